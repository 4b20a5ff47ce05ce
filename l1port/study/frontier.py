"""The efficient frontier, net of fees, as one path.

With the variance as the loss, the fees as the costs and the means as the reward, the portfolio at
tau is the best at a risk aversion of 2 / tau. Between two corners its net return is linear in tau,
and its variance is linear in tau squared. So every pick has a closed form.
"""

from __future__ import annotations

import logging
import re
from typing import TYPE_CHECKING

import numpy as np

from l1port.homotopy.solver import solve_path
from l1port.model import arrays
from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats
from l1port.model.errors import InputError
from l1port.model.posing.mean_variance import as_frontier, mean_variance
from l1port.model.posing.problem import FRONTIER
from l1port.model.posing.risk import FactorModel
from l1port.types import Groups, Rows, Table, Vector

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_ROUNDING = 1e-10
_COLUMNS = ("risk", "expected_return", "cost", "assets", "gross", "turnover")


def _reaching(values: Floats, wanted: float, scale: Floats) -> float:
    """Where on `scale` rising `values` first reach `wanted`. The last segment may be extended."""
    above = min(int(np.searchsorted(np.maximum.accumulate(values), wanted)), len(values) - 1)
    if above == 0 or values[above] <= values[above - 1]:
        return float(scale[above])
    share = (wanted - values[above - 1]) / (values[above] - values[above - 1])
    return float(scale[above - 1] + share * (scale[above] - scale[above - 1]))


class Frontier:
    """What `frontier` returns. Risks are standard deviations, and returns are net of fees.

    With a benchmark they are the tracking error and the active return.

    Attributes
    ----------
    path : the exact path behind it, at ``tau = 2 / risk_aversion``
        `compare` and `benchmark` take ``path.problem``.
    """

    def __init__(self, path: Path) -> None:
        if not isinstance(path, Path) or path.problem.wording.formulation != FRONTIER:
            raise InputError("That is no frontier's path; call frontier(covariance, mean).")
        if path.taus[-1] > 0:
            raise InputError("A frontier needs the whole path, with no tau_min or max_assets.")
        self.path = path

    def __repr__(self) -> str:
        _, risks, returns = self._curve()
        end = "no end" if self.path.ray is not None else f"{returns[-1]:.4g} at {risks[-1]:.4g}"
        return (
            f"<Frontier: {len(self.path)} corners, from a return of {returns[0]:.4g} at a risk of "
            f"{risks[0]:.4g} to {end}>"
        )

    def _curve(self) -> tuple[Floats, Floats, Floats]:
        """Tau, risk and return at the corners, rising. A point on any ray comes last."""
        path, found = self.path, self.path.figures
        curve = np.array([path.taus, found["risk"], found["expected_return"]])[:, ::-1]
        if path.ray is not None:
            book = abs(path.at(path.taus[0]).weights).max() or 1.0
            far = path.at(2 * path.taus[0] + book / abs(path.ray).max())
            curve = np.column_stack([curve, [far.tau, far.risk, far.expected_return]])
        return curve[0], curve[1], curve[2]

    def _rounding(self) -> tuple[float, float]:
        """Of a risk and of a return, at the foot of the frontier."""
        p = self.path.problem
        assert p.outlook is not None
        sizes = abs(self.path.at(0.0).weights) + abs(p.outlook.benchmark) + abs(p.holdings)
        sizes *= _ROUNDING
        return float(sizes.sum() * p.design.lengths().max()), float(sizes @ p.steepness)

    def min_risk(self) -> Portfolio:
        """The least risk; of several such portfolios, the one with the most return."""
        return self.path.at(0.0)

    def at(
        self,
        *,
        risk: float | None = None,
        expected_return: float | None = None,
        risk_aversion: float | None = None,
    ) -> Portfolio:
        """The most return within `risk`, the least risk with at least `expected_return`, or the
        best ``return - risk_aversion / 2 * variance``. Give one of the three.
        """
        if sum(pick is not None for pick in (risk, expected_return, risk_aversion)) != 1:
            raise InputError("Give exactly one of risk, expected_return and risk_aversion.")
        if risk_aversion is not None:
            return self.path.at(2 / arrays.positive(risk_aversion, "risk_aversion"))
        (taus, risks, returns), ends = self._curve(), self.path.ray is None
        if risk is not None:
            if (risk := arrays.number(risk, "risk")) < risks[0] - self._rounding()[0]:
                raise InputError(
                    f"No portfolio has a risk as low as {risk:g}: the least is {risks[0]:.6g}."
                )
            if (risk := min(risk, risks[-1]) if ends else risk) > 1e100:
                raise InputError(f"This frontier has no end, and a risk of {risk:g} is too large.")
            return self.path.at(_reaching(risks**2, risk**2, taus**2) ** 0.5)
        wanted = arrays.number(expected_return, "expected_return")
        if ends and wanted > returns[-1] + self._rounding()[1]:
            raise InputError(
                f"No portfolio has an expected return of {wanted:g}: the most is "
                f"{returns[-1]:.6g}, at a risk of {risks[-1]:.6g}."
            )
        return self.path.at(_reaching(returns, min(wanted, returns[-1]) if ends else wanted, taus))

    def max_sharpe(self, risk_free: float = 0.0) -> Portfolio:
        """The best ``(expected_return - risk_free) / risk``; of equals, that with most return."""
        (taus, risks, returns), (no_risk, no_return) = self._curve(), self._rounding()
        excess = returns - arrays.number(risk_free, "risk_free")
        if self.path.ray is None and excess[-1] <= no_return:
            raise InputError(
                f"No portfolio beats the risk-free rate of {risk_free:g}, so none has a best "
                f"Sharpe ratio: the most return is {returns[-1]:.6g}."
            )
        if risks[0] <= no_risk and excess[0] > no_return:
            raise InputError(
                f"The Sharpe ratio has no bound: a portfolio with no risk returns "
                f"{returns[0]:.6g}, above the risk-free rate of {risk_free:g}. Give that as the "
                "risk-free rate, or pick by risk."
            )
        # The ratio rises while this is negative. It is linear in tau between corners.
        past = taus * excess - 2 * risks**2
        past[abs(past) <= 1e-9 * risks**2 + no_risk**2 + taus * no_return] = 0.0
        if (beyond := np.flatnonzero(past > 0)).size:
            pair = slice(beyond[0] - 1, beyond[0] + 1)
            return self.path.at(_reaching(past[pair], 0.0, taus[pair]))
        if self.path.ray is None:
            return self.path.at(taus[-1])
        if past[-1] > past[-2]:
            return self.path.at(_reaching(past[-2:], 0.0, taus[-2:]))
        limit = np.sqrt(2 * (returns[-1] - returns[-2]) / (taus[-1] - taus[-2]))
        if past[-1] < 0:
            raise InputError(
                f"At a risk-free rate of {risk_free:g} the Sharpe ratio only approaches "
                f"{limit:.4g} as the positions grow without bound. Add limits, or pick by risk."
            )
        message = "However far it is scaled up, this portfolio keeps the best Sharpe ratio, %.4g."
        logging.getLogger("l1port").warning(message, limit)
        return self.path.at(taus[-1])

    def to_frame(self, weights: bool = False) -> pd.DataFrame:
        """A row per corner, from the least risk up: its figures, or its weights by asset."""
        import pandas as pd

        if weights:
            return self.path.to_frame()[::-1].reset_index(drop=True)
        with np.errstate(divide="ignore"):
            aversions = {"risk_aversion": 2 / self.path.taus}
        figures = {name: self.path.figures[name] for name in _COLUMNS} | aversions
        return pd.DataFrame(figures).rename(columns={"cost": "fees"})[::-1].reset_index(drop=True)

    def plot(self, ax: Axes | None = None, chosen: Portfolio | None = None) -> Axes:
        """Draw return against risk on `ax`, or on a new pyplot figure, and mark a portfolio."""
        from l1port.report.frontier import draw_frontier
        from l1port.report.plots import own_axes

        draw_frontier(ax := own_axes(ax), self, chosen)
        return ax


def frontier(
    covariance: Table | FactorModel,
    mean: Vector,
    *,
    fees: Vector | None = 0.0,
    sell_fees: Vector | None = None,
    short_fees: Vector | None = None,
    holdings: Vector | None = None,
    benchmark: Vector | None = None,
    budget: float | None = 1.0,
    lower: Vector | None = None,
    upper: Vector | None = None,
    G: Rows | None = None,
    h: Vector | None = None,
    groups: Groups | None = None,
    max_gross: float | None = None,
    max_turnover: float | None = None,
) -> Frontier:
    """Every portfolio that has the most expected return, net of fees, for its risk.

    Parameters
    ----------
    covariance : array, DataFrame or FactorModel; it may be singular
    mean : expected returns, for the same period as the covariance
    fees, sell_fees : paid once per unit bought or sold, from `holdings`; 10 basis points are 0.001
    short_fees : paid per unit held short, for that period
    benchmark : weights to measure both risk and return against

    The other arguments are as in `mean_variance`.

    Examples
    --------
    >>> curve = frontier([[0.04, 0.0], [0.0, 0.01]], [0.08, 0.03], lower=0)
    >>> curve.max_sharpe().weights.round(2)
    array([0.4, 0.6])
    """
    if mean is None:
        raise InputError("A frontier needs mean, the assets' expected returns.")
    try:
        problem = mean_variance(
            covariance,
            mean,
            costs=0.0 if fees is None else fees,
            sell_costs=sell_fees,
            short_costs=short_fees,
            holdings=holdings,
            benchmark=benchmark,
            budget=budget,
            lower=lower,
            upper=upper,
            G=G,
            h=h,
            groups=groups,
            max_gross=max_gross,
            max_turnover=max_turnover,
        )
    except InputError as error:  # in the caller's own words
        error.args = (re.sub(r"(?<![\w'])(sell_|short_)?costs\b", r"\1fees", str(error)),)
        raise
    return Frontier(solve_path(as_frontier(problem)))
