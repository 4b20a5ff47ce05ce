"""From the files of a risk model to what `mean_variance` takes."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from l1port.cli.options import Risk
from l1port.model.errors import InputError
from l1port.model.risk import FactorModel
from l1port.readers.meaning.risk import read_by_asset, read_matrix
from l1port.readers.messages import listing
from l1port.readers.tables.roles import Wanted
from l1port.readers.vocabulary import matched

# Per cent squared beside decimals is a factor of 10,000.
_OTHER_UNITS = 500


def for_assets(values: pd.Series, assets: Sequence[str], file: object, noun: str) -> pd.Series:
    """A file may cover more assets than the problem has, but no fewer."""
    values = values.set_axis(matched(values.index, assets))
    if absent := [name for name in assets if name not in values.index]:
        unnamed = ("asset_1" in values.index) != ("asset_1" in assets)
        advice = " Name the assets in every file, or in none." * unnamed
        raise InputError(f"{file}: no {noun} is given for {listing(absent)}.{advice}")
    if len(unused := values.index.difference(assets)):
        logging.getLogger("l1port").info("%s: %s are not needed.", file, listing(unused))
    return values[list(assets)]


def _chosen(table: pd.DataFrame, reading: Mapping[str, Any]) -> list[str]:
    wanted = Wanted(reading["columns"] or [], reading["exclude"] or [])
    kept = list(filter(wanted.keeps, table.index))
    wanted.check_found()
    return kept


def _check_units(model: FactorModel) -> None:
    """Vendors give factor covariances in per cent squared, which a matrix's file does not say."""
    dense, own = model._design
    if own is None:
        return
    shared = np.linalg.norm(dense, axis=0)
    if not (both := (shared > 0) & (own > 0)).any():
        return
    sizes = np.median(shared[both]) ** 2, np.median(own[both]) ** 2
    if max(sizes) > _OTHER_UNITS * min(sizes):
        logging.getLogger("l1port").warning(
            "A typical asset has a variance of %.3g from the factors and %.3g of its own. Check "
            "that the files are in the same units: per cent squared is 10,000 times a decimal.",
            *sizes,
        )


def read_risk(
    risk: Risk, reading: Mapping[str, Any], spelling: Mapping[str, Any]
) -> tuple[Any, pd.Index, Path]:
    """The covariance or factor model, its assets, and the file that it is named after."""
    specific = risk.specific_variance or risk.specific_volatility
    parts = risk.loadings, risk.factor_covariance, specific
    if risk.covariance is not None and not any(parts):
        S = read_matrix(risk.covariance, symmetric=True, table=reading["table"], **spelling)
        left_out = S.index.difference(_chosen(S, reading))
        S = S.drop(index=left_out, columns=left_out, errors="ignore")
        return S, S.columns, risk.covariance
    both = risk.specific_variance and risk.specific_volatility
    if risk.covariance or both or not (risk.loadings and risk.factor_covariance and specific):
        raise InputError(
            "Give either --covariance, or --loadings with --factor-covariance and one of "
            "--specific-variance and --specific-volatility."
        )
    B = read_matrix(risk.loadings, symmetric=False, table=reading["table"], **spelling)
    F = read_matrix(risk.factor_covariance, symmetric=True, **spelling)
    if set(B.index) == set(F.index) != set(B.columns):
        B = B.T
    unnamed = B.columns[0] == "factor_1" or F.columns[0] == "asset_1"
    B, what = B.loc[_chosen(B, reading)], "variances" if risk.specific_variance else "volatilities"
    own = read_by_asset(specific, f"specific {what}", **spelling)
    own = for_assets(own, B.index, specific, "specific risk")
    own = own if risk.specific_variance else own * own.abs()  # a negative one is still refused
    model = FactorModel(B, F.to_numpy() if unnamed else F, own)
    _check_units(model)
    return model, B.index, risk.loadings
