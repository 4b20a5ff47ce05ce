"""The exact solution for every tau, and the ways to pick a portfolio from it."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import l1port
from l1port.model.answers.breakpoints import Breakpoints
from l1port.model.answers.caps import best_within, checked_caps, pick_within, shortfall
from l1port.model.answers.events import Event, path_events
from l1port.model.answers.portfolio import Portfolio, figures
from l1port.model.arrays import Floats, frozen, one_tau, whole_number
from l1port.model.checking.certificate import Certificate
from l1port.model.checking.path_certificate import certify_path
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Solver = Callable[[Problem], "Path"]
RULES = ("best-fit", "sparsest")


class NotOnPath(InputError):
    """The request makes sense, but this path has no such point."""


def _runs(counts: np.ndarray) -> str:
    """Such as "3 to 7, 9"."""
    values = np.unique(counts)
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


class Path:
    """What `solve_path` returns: weights that are linear in tau between breakpoints.

    Attributes
    ----------
    problem : the one that was solved
    taus : the breakpoints
        They fall strictly from tau0, above which nothing bends, to where the path was told to stop.
    multipliers : array, breakpoints by rows of A, then of G, then any caps
        With them, ``2 R'(R w - y) + tau * costs * sign(trades) + [A; G]' nu = 0`` for every
        weight that is neither at its holding nor at a bound.
    """

    def __init__(self, problem: Problem, points: Breakpoints, solver: Solver | None = None) -> None:
        self.problem = problem
        self.solver = solver  # what traced it, and so can trace a variant of its problem
        self.taus = frozen(points.taus)
        self.multipliers = frozen(points.multipliers)
        self.points = points

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_points" in state:  # from 0.2, where there was only one way to get a path
            state = vars(Path(state["problem"], state["_points"], l1port.solve_path))
        self.__dict__.update(state)

    @property
    def ray(self) -> Floats | None:
        """Where no limit bounds a reward: how the weights grow with tau above tau0."""
        return self.points.ray

    def __len__(self) -> int:
        return len(self.taus)

    def __repr__(self) -> str:
        return (
            f"<Path: {len(self)} breakpoints, tau from {self.taus[0]:.6g} to {self.taus[-1]:.6g}>"
        )

    @cached_property
    def weights(self) -> Floats:
        """Breakpoints by assets, made dense on first use."""
        return frozen(self.points.dense(0, len(self)))

    @cached_property
    def events(self) -> tuple[tuple[Event, ...], ...]:
        """For each breakpoint, the `(kind, name)` of what changes as tau falls past it."""
        return path_events(self.problem, self.points)

    @cached_property
    def figures(self) -> dict[str, np.ndarray]:
        """Every figure of `tradeoff`, and a few more, by name."""
        blocks = [figures(self.problem, weights) for _, weights in self.points.blocks()]
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    def at_point(self, point: int) -> Portfolio:
        return self.at(self.taus[point])

    def lacking(self, request: str, offer: str) -> InputError:
        """The error for a request that this path cannot meet."""
        early = f" It stops early, at tau = {self.taus[-1]:.6g}." if self.taus[-1] > 0 else ""
        return NotOnPath(f"The path has no portfolio with {request}; it offers {offer}.{early}")

    def at(self, tau: float) -> Portfolio:
        """The optimal portfolio at any tau from the end of the path upward."""
        tau = one_tau(tau)
        if tau < self.taus[-1]:
            raise InputError(
                f"tau = {tau:.6g} is below the end of this path, {self.taus[-1]:.6g}; "
                "solve it again with a smaller tau_min or a larger max_assets."
            )
        return Portfolio(self.problem, tau, self.points.at(tau)[0])

    def _first_with(self, count: int, noun: str) -> Portfolio:
        counts = self.figures[noun]
        matches = np.flatnonzero(counts == whole_number(count, f"The number of {noun}"))
        if not len(matches):
            raise self.lacking(
                f"exactly {count} {noun[: -1 if count == 1 else None]}", f"{_runs(counts)} {noun}"
            )
        return self.at_point(matches[0])

    def with_assets(self, k: int) -> Portfolio:
        """The first breakpoint, going down in tau, with exactly k non-zero weights."""
        return self._first_with(k, "assets")

    def with_trades(self, k: int) -> Portfolio:
        """The first breakpoint, going down in tau, that changes exactly k holdings."""
        return self._first_with(k, "trades")

    def between(self, low: int, high: int, rule: str = "best-fit") -> Portfolio:
        """Of `with_assets(k)` for each k from low to high, the best fit or the sparsest."""
        if rule not in RULES:
            raise InputError(f"rule must be 'best-fit' or 'sparsest', not {rule!r}.")
        whole_number(high, "high", whole_number(low, "low"))
        counts, points = np.unique(self.figures["assets"], return_index=True)
        points = points[(low <= counts) & (counts <= high)]
        if not len(points):
            raise self.lacking(f"{low} to {high} assets", f"{_runs(counts)} assets")
        return self.at_point(points[0] if rule == "sparsest" else self.best_fit(points))

    def best_fit(self, points: np.ndarray) -> int:
        """The loss never rises along the path; of equal losses the earliest has the least cost.

        It falls by tau for each unit of penalty, which a large constant in it cannot blur.
        """
        last, found = points.max(), self.figures
        falls = (
            np.diff((found["cost"] - found["reward"])[: last + 1])
            * (self.taus[:last] + self.taus[1 : last + 1])
            / 2
        )
        to_come = np.append(np.cumsum(falls[::-1])[::-1], 0.0)
        return int(points[to_come[points] <= 1e-13 * found["loss_per_period"][last]].min())

    def long_only(self, *, off_path: bool = False) -> Portfolio:
        """The best-fitting corner with no short position: in the paper's problem, the start."""
        return self.at_most(shorts=0, off_path=off_path)

    def at_most(
        self,
        *,
        shorts: int | None = None,
        gross: float | None = None,
        turnover: float | None = None,
        cost: float | None = None,
        risk: float | None = None,
        off_path: bool = False,
    ) -> Portfolio:
        """The path's best fit within these caps, or with `risk` its cheapest portfolio within them.

        `gross` is ``sum(|w|)``, `turnover` is ``sum(|w - holdings|)``, and `cost` and `risk` are a
        `Portfolio`'s. Those four are met exactly, between breakpoints. If a portfolio off the path
        does better, a warning says so. `off_path` returns that one: the caps become constraints.
        """
        caps = checked_caps(shorts=shorts, gross=gross, turnover=turnover, cost=cost, risk=risk)
        if off_path:
            return best_within(self, caps)
        picked = pick_within(self, caps)
        if doubt := shortfall(self, picked, caps):
            logging.getLogger("l1port").warning("%s", doubt)
        return picked

    def verify(self, tolerance: float = 1e-8) -> Certificate:
        """Certify every segment and the ray above tau0. Returns the worst, true if optimal."""
        return certify_path(self.problem, self.points, tolerance)

    def tradeoff(self) -> pd.DataFrame:
        """Per breakpoint: tau, assets, shorts, trades, gross exposure, loss per period and cost.

        A problem from a risk model has its risk too, and any expected return.
        """
        import pandas as pd

        hidden = (
            ["loss", "turnover"]
            + ["reward"] * (self.problem.terms.reward is None)
            + ["risk"] * (self.problem.outlook is None)
        )
        return pd.DataFrame({"tau": self.taus, **self.figures}).drop(columns=hidden)

    def to_frame(self) -> pd.DataFrame:
        """The weights, indexed by tau, with a column per asset."""
        import pandas as pd

        index = pd.Index(self.taus, name="tau")
        return pd.DataFrame(self.weights, index=index, columns=list(self.problem.assets), copy=True)

    def plot(self, ax: Axes | None = None, chosen: Portfolio | None = None) -> Axes:
        """Draw the weights against tau on `ax`, or on a new pyplot figure, and mark a portfolio."""
        from l1port.report.plots import draw_path, own_axes

        draw_path(ax := own_axes(ax), self, chosen=chosen)
        return ax
