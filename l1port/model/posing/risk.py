"""Risk models, a covariance matrix or a factor model, and their square roots."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Axis, Floats, Labels, finite, frozen, quoted, vector
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, is_pandas
from l1port.model.posing.design import Design
from l1port.types import Table, Vector

# Relative to the variances, double precision leaves flaws below the first. Those below the second
# are taken for rounding, whatever the digits show, and those above the third never are.
_ARITHMETIC, _SURELY_ROUNDING, _COARSEST = 1e-13, 1e-8, 0.02
# Below this share of an asset's variance, a Cholesky pivot may hide a singular matrix.
_LEAST_PIVOT = 1e-6
# A constant series gets a standard deviation from its mean's rounding: below this share of others'.
_CONSTANT = 1e-14
# Fewer distinct entries may be evenly spaced by design.
_MANY_VALUES = 30
_TILE = 128
# A repaired correlation matrix keeps this least eigenvalue, so no mix of assets seems riskless.
_REPAIRED = 1e-5


class _Indefinite(InputError):
    """The one flaw that `repaired` mends."""


def square(value: Any, name: str, axis: Axis | None = None) -> tuple[Floats, Axis]:
    """A finite square matrix, with its rows in the order of its columns or both in `axis`'s."""
    value, noun = as_pandas(value, name), axis[0] if axis else "asset"
    S, rows, (_, labels) = arrays.table(value, name, "row")
    if len(S) != S.shape[1]:
        raise InputError(f"{name} must be square, but has shape {S.shape}.")
    given = list(rows[1])
    if given != list(range(len(S))) or (
        is_pandas(value, "DataFrame") and set(given) == set(labels)
    ):
        spelt = given if set(given) == set(labels) else [str(label) for label in given]
        order = np.argsort(arrays.positions(spelt, (noun, labels), f"The index of {name}"))
        S = S if spelt == list(labels) else S[order]
    if axis is None:
        return S, (noun, labels)
    if is_pandas(value, "DataFrame") and not isinstance(axis[1], range):
        order = np.argsort(arrays.positions(labels, axis, name))
        S = S[np.ix_(order, order)]
    arrays.check_shape(S, name, [axis, axis])
    return S, axis


def _rounding(S: Floats) -> Floats:
    """The most that each entry lost, if the matrix was written with so many decimals or digits."""
    sample = S.ravel()[:: S.size // 5000 + 1]
    sample = np.unique(abs(np.append(sample, S.diagonal())))
    sample = sample[sample > 0].tolist()
    digits = next((n for n in range(1, 14) if all(float(f"{x:.{n}g}") == x for x in sample)), 0)
    if not digits:
        return abs(S) * 2.0**-22 * bool((S.astype(np.float32) == S).all())
    places = next((n for n in range(-20, 40) if all(round(x, n) == x for x in sample)), 40)
    return np.maximum(0.5 * 10.0**-places, abs(S) * 5 * 10.0**-digits) * (digits > 1)


def _step(S: Floats) -> float:
    """The spacing of the entries, if they have one. It outlasts a change of units; digits don't."""
    values = np.unique(abs(S[:300, :300]))
    gaps = np.diff(values)
    gaps = gaps[gaps > _ARITHMETIC * values[-1]]
    if len(gaps) < _MANY_VALUES:
        return 0.0
    steps = gaps / gaps.min()
    return float(gaps.min()) if abs(steps - steps.round()).max() < 0.01 else 0.0


def _allowed(S: Floats, size: Floats) -> Floats:
    """The error that each entry may have, relative to `size`. Correlations may be what was cut."""
    lost = np.maximum(_rounding(S), _step(S) / 2) / size
    return np.clip(np.maximum(lost, _step(S / size) / 2), _SURELY_ROUNDING, _COARSEST)


def _without_noise(S: Floats) -> Floats:
    """With zeros for an asset whose returns were constant, such as cash."""
    top = S.diagonal().max()
    constant = (S.diagonal() <= _CONSTANT**2 * top) & (S.diagonal() > 0)
    if not constant.any():
        return S
    return np.where((constant | constant[:, None]) & (abs(S) <= _CONSTANT * top), 0.0, S)


def _is_symmetric(S: Floats, sd: Floats) -> bool:
    """To rounding. Tiles keep the transposed reads within the cache."""
    for top in range(0, len(S), _TILE):
        for left in range(top, len(S), _TILE):
            rows, columns = slice(top, top + _TILE), slice(left, left + _TILE)
            skew = S[rows, columns] - S[columns, rows].T
            if skew.any() and (abs(skew) > _ARITHMETIC * np.outer(sd[rows], sd[columns])).any():
                return False
    return True


def _cholesky(S: Floats) -> Floats | None:
    """The root of a matrix with no flaw and no doubt about its rank, as most are."""
    from scipy.linalg import lapack

    variances = S.diagonal()
    if variances.min() <= _CONSTANT**2 * variances.max() or not _is_symmetric(
        S, np.sqrt(variances)
    ):
        return None
    lower, failed = lapack.dpotrf(S.T, lower=True)
    sound = not failed and (lower.diagonal() ** 2 > _LEAST_PIVOT * variances).all()
    return frozen(lower.T) if sound else None


def root(S: Floats, name: str, axis: Axis) -> Floats:
    """R with R'R = S, and a row for each direction that has any risk."""
    if (R := _cholesky(S)) is not None:
        return R
    arrays.refuse(
        S.diagonal(), S.diagonal() < 0, f"The variance in {name}", [axis], "none may be negative"
    )
    S = _without_noise(S)
    sd = np.sqrt(S.diagonal())
    sd = np.where(sd > 0, sd, np.median(sd[sd > 0]) if sd.any() else abs(S).max() ** 0.5 or 1.0)
    size = np.outer(sd, sd)
    C, log = S / size, logging.getLogger("l1port")
    if (skew := abs(C - C.T)).max() > _ARITHMETIC:
        excess = skew - 2 * _allowed(S, size)
        i, j = map(int, np.unravel_index((excess if excess.max() > 0 else skew).argmax(), S.shape))
        flaw = (
            f"{name} is not symmetric: for {quoted(axis[1][i])} and {quoted(axis[1][j])} it has "
            f"{S[i, j]:.6g} and {S[j, i]:.6g}, which differ by {abs(S[i, j] - S[j, i]):.3g}."
        )
        if excess.max() > 0:
            raise InputError(f"{flaw} Check that its rows and columns are in one order.")
        log.warning("%s That is rounding, so their mean is used.", flaw)
    C = (C + C.T) / 2
    if (R := _cholesky(C)) is not None:
        return frozen(R * sd)
    values, vectors = np.linalg.eigh(C)
    noise = max(_ARITHMETIC, 2e-15 * len(C) ** 0.5 * values[-1])
    if (negative := values < -10 * noise).any():
        reach = abs(vectors[:, negative])
        spectrum = np.linalg.eigvalsh((S + S.T) / 2)
        flaw = (
            f"{name} is not positive semidefinite: its least eigenvalue is {spectrum[0]:.3g}, "
            f"beside a largest of {spectrum[-1]:.3g}."
        )
        if (-values[negative] > (reach * (_allowed(S, size) @ reach)).sum(axis=0)).any():
            raise _Indefinite(
                f"{flaw} That is more than rounding. Estimate it from periods without gaps, or "
                "shrink it, as sklearn.covariance.LedoitWolf does. In a command, --repair takes "
                "the nearest valid matrix with the same variances."
            )
        log.warning("%s That is rounding, so such eigenvalues count as zero.", flaw)
    kept = values > noise
    R = (vectors[:, kept] * np.sqrt(values[kept])).T * sd * (S.diagonal() > 0)
    return frozen(np.ascontiguousarray(R if kept.any() else np.zeros((1, len(S)))))


def _nearest_correlations(C: Floats) -> Floats:
    """Higham's (2002) alternating projections. However early they stop, the result is valid."""
    shifted = C.copy()
    for _ in range(200):
        values, vectors = np.linalg.eigh(shifted)
        near = (vectors * np.maximum(values, _REPAIRED)) @ vectors.T
        if abs(miss := 1 - near.diagonal()).max() < _REPAIRED / 10:
            break
        shifted += np.diag(miss)
    return (near + near.T) / 2 / np.sqrt(np.outer(near.diagonal(), near.diagonal()))


def repaired(S: Floats, name: str, axis: Axis) -> Floats:
    """S, or if it is not positive semidefinite, a near matrix that is, with the same variances."""
    log = logging.getLogger("l1port")
    try:
        root(S, name, axis)
    except _Indefinite:
        size = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
        C = np.divide(S + S.T, 2 * size, out=np.eye(len(S)), where=size > 0)
    else:
        log.info("%s needs no repair.", name)
        return S
    near = _nearest_correlations(C)
    i, j = map(int, np.unravel_index(abs(near - C).argmax(), S.shape))
    moved = np.linalg.norm(near * size - S) / np.linalg.norm(S)
    log.warning(
        "%s",
        f"{name} was repaired, with the same variances. It moved by {100 * moved:.3g}% (Frobenius "
        f"norm). The correlation that moved most, of {quoted(axis[1][i])} and "
        f"{quoted(axis[1][j])}, went from {C[i, j]:.4g} to {near[i, j]:.4g}.",
    )
    return near * size


class FactorModel:
    """The covariance ``B F B' + diag(specific)``, which is never formed.

    Parameters
    ----------
    loadings : array or DataFrame, assets by factors
    covariance : array or DataFrame, factors by factors; it may be singular
    specific : variances, as a number, an array, or a Series or mapping by asset; zero is allowed

    Examples
    --------
    >>> FactorModel([[1.1], [0.9], [0.0]], [[0.04]], [0.09, 0.05, 0.0])
    <FactorModel: 3 assets, 1 factors>
    """

    def __init__(
        self, loadings: Table | Sequence[float], covariance: Table | float, specific: Vector
    ) -> None:
        given = as_pandas(loadings, "loadings")
        if is_pandas(given, "Series"):
            given = given.to_frame()
        if not is_pandas(given, "DataFrame"):
            given = arrays.floats(given, "loadings")
            given = given[:, None] if given.ndim == 1 else given
        B, (_, factors), assets = arrays.table(given.T, "loadings", "factor")
        axis = ("factor", factors if isinstance(factors, range) else tuple(factors.tolist()))  # type: ignore[attr-defined]
        matrix = [[covariance]] if np.isscalar(covariance) else covariance
        F, _ = square(matrix, "The factor covariance", axis)
        variances = finite(vector(specific, "specific", assets), "specific", assets)
        arrays.refuse(
            variances, variances < 0, "specific", [assets], "a variance is never negative"
        )
        self.assets: Labels = assets[1]
        diagonal = frozen(np.sqrt(variances)) if variances.any() else None
        self.design = Design(frozen(root(F, "The factor covariance", axis) @ B), diagonal)
        self._factors = len(B)
        # Beside unlabelled loadings its labels align nothing, but others must not contradict them.
        self.as_given = specific if isinstance(assets[1], range) else None

    def __repr__(self) -> str:
        return f"<FactorModel: {len(self.assets)} assets, {self._factors} factors>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"_assets": "assets", "_design": "design", "_specific": "as_given"}  # since 0.2
        self.__dict__.update({renamed.get(name, name): value for name, value in state.items()})


def risk_design(covariance: Any) -> tuple[Design, Axis]:
    """R with R'R = the covariance, and its assets."""
    if isinstance(covariance, FactorModel):
        return covariance.design, ("asset", covariance.assets)
    S, assets = square(covariance, "covariance")
    return Design(root(S, "covariance", assets)), assets
