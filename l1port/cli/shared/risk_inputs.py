"""From the files of a risk model to what `mean_variance` takes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from l1port.cli.shared.options import Risk
from l1port.model.errors import InputError
from l1port.model.posing.risk import FactorModel, repaired, root
from l1port.readers import vocabulary as words
from l1port.readers.containers.files import Spelling
from l1port.readers.meaning.by_asset import Universe, open_records
from l1port.readers.meaning.matrices import read_matrix
from l1port.readers.meaning.risk import measure, read_by_asset
from l1port.readers.meaning.risk_units import Part, divisor_for, typical
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.roles import Wanted

_FORMS = (
    "Give either --covariance, or --loadings with --factor-covariance and one of "
    "--specific-variance and --specific-volatility, or --correlation with --volatilities."
)


class _Files(NamedTuple):
    """The covariance B F B' + diag(specific), or just F, before the units are settled."""

    origin: Path
    universe: Universe
    parts: dict[str, Part]
    F: pd.DataFrame
    B: pd.DataFrame | None = None
    specific: pd.Series | None = None
    taken: tuple[str, ...] = ()  # the columns of `origin` that the matrix has


def spelling(options: Mapping[str, Any]) -> Spelling:
    """The reading options that apply to every file."""
    return Spelling(options["decimal"], options["encoding"])


def _part(file: Path, read: pd.DataFrame | pd.Series, sizes: Any) -> Part:
    return Part(file.name, typical(np.asarray(sizes)), read.attrs["stated"])


def _universe(names: pd.Index, options: Mapping[str, Any]) -> Universe:
    only, but = (words.matched(options[key] or [], names) for key in ("columns", "exclude"))
    wanted = Wanted(only, but)
    kept = list(filter(wanted.keeps, names))
    wanted.check_found()
    return Universe(kept, list(names))


def _square(file: Path, about: str, options: Mapping[str, Any]) -> tuple[pd.DataFrame, Universe]:
    table, spelt = options["table"], spelling(options)
    S = read_matrix(file, symmetric=True, about=about, table=table, spelling=spelt)
    universe = _universe(S.index, options)
    return S.loc[universe.assets, universe.assets], universe


def _usable(S: pd.DataFrame, name: str, repair: bool | None) -> pd.DataFrame:
    if not repair:
        return S
    return pd.DataFrame(repaired(S.to_numpy(), name, ("asset", list(S))), S.index, S.columns)


def _warn_of_correlations(file: Path, S: pd.DataFrame) -> None:
    if len(S) > 1 and (np.diag(S) == 1).all():
        warn(
            f"{file.name}: Every variance is 1, as in a correlation matrix. It was taken as a "
            "covariance. Correlations go to --correlation, with --volatilities."
        )


def _covariance(file: Path, risk: Risk, options: Mapping[str, Any]) -> _Files:
    S, universe = _square(file, "cov", options)
    _warn_of_correlations(file, S)
    parts = {"risk": _part(file, S, abs(np.diag(S)) ** 0.5)}
    S = _usable(S, "The covariance", risk.repair)
    return _Files(file, universe, parts, S, taken=tuple(universe.known))


def _correlation(file: Path, other: Path, risk: Risk, options: Mapping[str, Any]) -> _Files:
    C, universe = _square(file, "corr", options)
    C = C / (100 if np.allclose(np.diag(C), 100) else 1)
    if (faulty := abs(np.diag(C) - 1) > 1e-3).any():
        name = C.index[faulty][0]
        raise InputError(
            f"{file.name}: {quote(name)} has a correlation of {C.at[name, name]:g} with itself, "
            "not 1. A covariance goes to --covariance."
        )
    taken = tuple(universe.known)
    used = taken if other == file else ()
    sd = read_by_asset(other, "volatilities", universe, taken=used, spelling=spelling(options))
    C = _usable(C, "The correlation matrix", risk.repair)
    # Rounding shows in the correlations' digits, but not in the product's.
    R = root(C.to_numpy(), "The correlation matrix", ("asset", list(C))) * sd.to_numpy()
    S = pd.DataFrame(R.T @ R, C.index, C.columns)
    return _Files(file, universe, {"risk": _part(other, sd, sd)}, S, taken=taken)


def _on_factors(B: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
    """Assets by `factors`, which are taken in order where either file gives them no names."""
    for turned in B, B.T:
        names = words.matched(turned.columns, factors, dressed=True)
        if set(names) == set(factors):
            return turned.set_axis(names, axis=1)[factors]
    if B.shape[1] == len(factors) and any(map(words.is_numbering, (list(B), factors))):
        assume("Took the factors in order, since one of the files does not name them.")
        return B.set_axis(factors, axis=1)
    raise InputError(
        f"The loadings are on {listing(B.columns)}, but the factor covariance has "
        f"{listing(factors)}. Name them alike, and remove any other column of numbers."
    )


def _specific_inside(file: Path, taken: tuple[str, ...], spelt: Spelling) -> str:
    """Which measure of specific risk the loadings' own file has."""
    with reading(file):
        header = open_records(file, "specific risks", None, spelt).header
    said = [measure(n) for n in header if n not in taken and "specific" in words.senses(n)]
    if not any(said):
        raise InputError(_FORMS)
    return "volatilities" if "volatilities" in said else "variances"


def _factor_model(file: Path, other: Path, risk: Risk, options: Mapping[str, Any]) -> _Files:
    table, kind, spelt = options["table"], options["kind"], spelling(options)
    F = read_matrix(other, symmetric=True, spelling=spelt)
    _warn_of_correlations(other, F)
    B = read_matrix(
        file, symmetric=False, factors=list(F), about="load", table=table, spelling=spelt
    )
    taken = tuple(B.columns)
    with reading(file):
        B = _on_factors(B, list(F))
    universe = _universe(B.index, options)
    B = B.loc[universe.assets]
    source = risk.specific_variance or risk.specific_volatility or file
    what = "variances" if risk.specific_variance else "volatilities"
    if not (risk.specific_variance or risk.specific_volatility):
        what = _specific_inside(file, taken, spelt)
    used = taken if source == file else ()
    own = read_by_asset(source, f"specific {what}", universe, taken=used, kind=kind, spelling=spelt)
    variances = own if what == "variances" else own**2
    shared = abs((B.to_numpy() @ F.to_numpy() * B.to_numpy()).sum(axis=1))
    parts = {"risk": _part(other, F, shared**0.5), "specific": _part(source, own, variances**0.5)}
    F = _usable(F, "The factor covariance", risk.repair)
    return _Files(file, universe, parts, F, B, variances, taken)


def _read(risk: Risk, options: Mapping[str, Any]) -> _Files:
    given = {name for name, value in vars(risk).items() if value is not None}
    given -= {"means", "benchmark", "risk_aversion", "repair"}
    if risk.covariance and len(given) == 1:
        return _covariance(risk.covariance, risk, options)
    if risk.correlation and risk.volatilities and len(given) == 2:
        return _correlation(risk.correlation, risk.volatilities, risk, options)
    specific = given - {"loadings", "factor_covariance"}
    at_most_one = specific < {"specific_variance", "specific_volatility"}
    if risk.loadings and risk.factor_covariance and at_most_one:
        return _factor_model(risk.loadings, risk.factor_covariance, risk, options)
    raise InputError(_FORMS)


def read_risk(
    risk: Risk, options: Mapping[str, Any], target: float | None
) -> tuple[Any, pd.Series | None, Universe, Path]:
    """The covariance or factor model, the means, the assets, and the file to name it after."""
    if (kind := options["kind"]) not in ("auto", "decimal", "percent"):
        raise InputError(f"With a risk model, --kind is decimal or percent, not {kind!r}.")
    origin, universe, parts, F, B, specific, taken = _read(risk, options)
    mean = None
    if risk.means:
        used = taken if risk.means == origin else ()
        mean = read_by_asset(risk.means, "means", universe, taken=used, spelling=spelling(options))
        parts["means"] = _part(risk.means, mean, mean)
    divisor = divisor_for(parts, kind, risk.risk_aversion is not None and target is None, target)
    by = {role: 1 if part.stated else divisor for role, part in parts.items()}
    model: Any = F / by["risk"] ** 2
    if B is not None and specific is not None:
        model = FactorModel(B, model, specific / by["specific"] ** 2)
    return model, None if mean is None else mean / by["means"], universe, origin
