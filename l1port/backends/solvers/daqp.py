"""DAQP on the dual, on a working set, or on all the pieces at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import daqp
import numpy as np
from scipy.linalg import lapack

from l1port.backends.set_up.options import Rival, checked_choice, checked_options
from l1port.backends.set_up.pieces import pieces
from l1port.backends.set_up.scaled import Point, Scaled
from l1port.backends.set_up.working_set import WorkingSet
from l1port.backends.ten_arrays import solve_in_pieces
from l1port.model.answers import solution
from l1port.model.arrays import Floats
from l1port.model.posing.design import triangle
from l1port.model.posing.problem import Problem

Solver = Callable[[float], Point]
_FORMULATIONS = ("auto", "primal", "dual", "working-set")
_EQUALITY, _SOFT = 5, 8
_INFEASIBLE, _CYCLING, _UNFINISHED = -1, -2, -4
_INFINITE = 1e30
_FEW = 200  # assets
_STATUS = {
    1: (solution.SOLVED, "optimal"),
    2: (solution.INACCURATE, "soft optimal"),
    -1: (solution.INFEASIBLE, "infeasible"),
    -2: (solution.FAILED, "cycling"),
    -3: (solution.FAILED, "unbounded"),
    -4: (solution.ITERATION_LIMIT, "iteration limit"),
    -5: (solution.FAILED, "non-convex"),
    -6: (solution.INFEASIBLE, "inconsistent equalities"),
    -7: (solution.TIME_LIMIT, "time limit"),
}


def _point(flag: int, x: Floats | None = None, multipliers: Floats | None = None) -> Point:
    status, words = _STATUS.get(min(flag, 2), (solution.FAILED, f"exit flag {flag}"))
    if status in (solution.INFEASIBLE, solution.FAILED):
        return Point(status, words)
    return Point(status, words, x, multipliers)


def _primal(s: Scaled, first: float, settings: dict[str, Any]) -> Solver:
    """Set up the problem in pieces at t = `first`, and give the function to solve it at any t."""
    p, gram = pieces(s), 2 * s.gram
    count = len(p.owner)
    sense = np.zeros(count + len(p.sides), np.intc)
    sense[count : count + s.equalities] = _EQUALITY
    # A cost on filling pieces out of turn, as no optimum does, keeps a definite Hessian definite.
    spectrum = np.linalg.eigvalsh(gram) if len(gram) <= len(s.y) else np.zeros(1)
    least = spectrum[0] * (spectrum[0] > 1e-8 * spectrum[-1])
    shared = (gram - least * np.eye(len(gram)))[p.owner][:, p.owner]
    q = p.direction * (gram @ p.start - 2 * s.pull)[p.owner] + least * p.inner
    model = daqp.Model()
    model.settings = ({"eps_prox": 0.0} if least else {}) | settings
    ready, _ = model.setup(
        np.ascontiguousarray(shared * np.outer(p.direction, p.direction) + least * np.eye(count)),
        q + first * p.slope,
        np.ascontiguousarray(p.rows),
        np.minimum(np.append(p.width, p.sides), _INFINITE),
        np.maximum(np.append(np.zeros(count), p.floors(s.equalities)), -_INFINITE),
        sense,
    )

    def solve_at(t: float) -> Point:
        if ready < 0:
            return _point(ready)
        model.update(f=q + t * p.slope)
        z, _, flag, info = model.solve()
        return _point(flag, p.trades(z), info["lam"][count:])

    return solve_at


def _fewest_rows(s: Scaled) -> tuple[Floats, Floats]:
    """R and y, or for tall data a square pair with the same loss but for a constant."""
    if len(s.y) <= len(s.costs):
        return s.R, s.y
    factor, failed = lapack.dpotrf(s.gram)
    if not failed and factor.diagonal().min() > 1e-3 * factor.diagonal().max():
        return factor, lapack.dtrtrs(factor, s.pull, trans=1)[0]
    R, y = triangle(s.R, s.y)  # slower, and safe at any rank
    return R[:-1], y[:-1]


def _dual(s: Scaled, first: float, settings: dict[str, Any]) -> Solver:
    """Minimise |u|^2 / 4 - y'u - sides'v with |R'u + C'v| <= t * costs. Its multipliers are x.

    A bound on x caps a multiplier, which makes that row soft. An inequality's v is not positive.
    """
    (R, y), m, sides = _fewest_rows(s), s.equalities, s.sides
    signed, limits = len(sides) - m, s.problem.has_limits
    sense, start = np.zeros(signed + len(s.costs), np.intc), np.zeros(len(s.costs))
    if limits:
        start = np.clip(0.0, s.lower, s.upper)
        y, sides = y - R @ start, sides - s.C @ start
        room = np.pad([start - s.lower, s.upper - start], ((0, 0), (signed, 0)))
        sense[signed:] = _SOFT * (np.isfinite(s.lower) | np.isfinite(s.upper))
    # The signed variables come first, where DAQP takes simple bounds.
    up, down = np.zeros(len(sense)), np.full(len(sense), -_INFINITE)
    buys, sells = (s.upper > start, s.lower < start) if limits else (True, True)

    def bounds(t: float) -> dict[str, Floats]:
        np.multiply(t, s.costs, out=up[signed:], where=buys)
        np.multiply(-t, s.costs, out=down[signed:], where=sells)
        return {"bupper": up, "blower": down}

    up[signed:] = _INFINITE
    model = daqp.Model()
    # Only v needs proximal steps. A smaller weight on them loses digits, and is no faster.
    step = -1e-2 if signed else -1e-5 if limits else -1e-3
    # A soft row's slack is off by up to rho_soft * dual_tol, and its multiplier by 1 / rho_soft.
    softness = {"rho_soft": 1e6, "dual_tol": 1e-17} if limits else {}
    model.settings = {"eps_prox": step if len(sides) else 0.0} | softness | settings
    ready, _ = model.setup(
        np.diag(np.repeat([0.0, 0.5, 0.0], [signed, len(y), m])),
        -np.concatenate([sides[m:], y, sides[:m]]),
        np.ascontiguousarray(np.concatenate([s.C[m:], R, s.C[:m]]).T),
        **bounds(first),
        sense=sense,
    )
    if ready >= 0 and sense.any():
        room = np.minimum(room, 1e9)
        model.soft_weights(w_l=room[0], w_u=room[1])

    if ready >= 0 and limits:
        # Infeasible limits leave the dual unbounded, which shows only as a long first solve.
        model.settings = {"iter_limit": min(settings["iter_limit"], 3 * len(sense) + 200)}
        if model.solve()[2] == _UNFINISHED and pieces(s).feasible_point(m) is None:
            ready = _INFEASIBLE
        model.settings = {"iter_limit": settings["iter_limit"]}

    def solve_at(t: float) -> Point:
        if ready < 0:
            return _point(ready)
        model.update(**bounds(t))
        z, _, flag, info = model.solve()
        x, v = info["lam"][signed:], z[signed + len(y) :]
        if limits:
            x, v = x + start, np.concatenate([v, z[:signed]])
            if flag > 0:
                slopes = 2 * (R @ (x - start) - y) @ R - v @ s.C
                flag = 1 if _miss(s, t, x, slopes) <= 10 * settings["primal_tol"] else 2
        return _point(flag, x, -v)

    return solve_at


def _miss(s: Scaled, t: float, x: Floats, slopes: Floats) -> float:
    """The most by which x breaks a row, or moves in a proximal gradient step."""
    over, ahead = s.C @ x - s.sides, x - slopes
    moved = np.clip(ahead - np.clip(ahead, -t * s.costs, t * s.costs), s.lower, s.upper) - x
    return float(np.concatenate([over, -over[: s.equalities], abs(moved)]).max())


def _subproblem(
    equalities: int,
    settings: dict[str, Any],
    H: Floats,
    rows: Floats,
    sides: Floats,
    width: Floats,
    guess: Floats,
    soft: bool,
) -> Callable[[Floats], Point]:
    """The working set's `SetUp`."""
    n, model = len(H), daqp.Model()
    high = np.concatenate([np.minimum(width, _INFINITE), sides])
    low = np.concatenate(
        [np.zeros(n), sides[:equalities], np.full(len(sides) - equalities, -_INFINITE)]
    )
    sense = np.zeros(len(high), np.intc)
    sense[n:] = _SOFT * soft
    if not soft:
        sense[n : n + equalities] = _EQUALITY
    # LAPACK factorises far faster than DAQP, which then gets the variables in which H is I.
    factor, failed = lapack.dpotrf(H.T)
    inverse = None
    if n > 100 and not failed and factor.diagonal().min() > 1e-3 * factor.diagonal().max():
        inverse = np.ascontiguousarray(lapack.dtrtri(factor, overwrite_c=True)[0])
        H, rows = np.eye(n), np.concatenate([inverse, rows @ inverse])
    model.settings = {"eps_prox": -1e-5} | settings
    ready = None

    def solve(f: Floats) -> Point:
        nonlocal ready
        if inverse is not None:
            f = f @ inverse
        if ready is None:
            ready, _ = model.setup(H, f, rows, high, low, sense, dual_start=None if soft else guess)
        elif ready >= 0:
            model.update(f=f)
        if ready < 0:
            return _point(ready)
        z, _, flag, info = model.solve()
        if flag == _CYCLING and model.setup(H, f, rows, high, low, sense)[0] >= 0:  # start cold
            z, _, flag, info = model.solve()
        z, box = z if inverse is None else inverse @ z, info["lam"][:n]
        z = np.where(box < 0, 0.0, np.where(box > 0, width, z))
        return _point(flag, z, info["lam"][n:])

    return solve


def _working_set(s: Scaled, first: float, settings: dict[str, Any]) -> Solver:
    set_up = partial(_subproblem, s.equalities, settings)
    return WorkingSet(s, set_up, settings["primal_tol"]).solve_at


def _in_turn(s: Scaled, way: Callable[[int], Solver], count: int) -> Solver:
    """Each of `count` ways takes the taus at which those before it lose their footing."""
    way(0)  # counted as set-up
    feasible = cache(lambda: pieces(s).feasible_point(s.equalities) is not None)

    def solve_at(t: float) -> Point:
        for i in range(count):
            point = way(i)(t)
            # The dual cannot see an infeasibility, and any form can imagine one.
            if point.status == solution.INFEASIBLE:
                point = point._replace(status=solution.FAILED) if feasible() else point
            elif point.status != solution.SOLVED and not feasible():
                point = _point(_INFEASIBLE)
            if point.status not in (solution.INACCURATE, solution.FAILED):
                break
        return point

    return solve_at


def _equalities_conflict(s: Scaled) -> bool:
    """The dual is then unbounded, which proximal steps do not notice. The primal says so."""
    if not s.equalities:
        return False
    A, a = s.C[: s.equalities], s.sides[: s.equalities]
    return bool(abs(A @ np.linalg.lstsq(A, a)[0] - a).max() > 1e-9)


def _choose(problem: Problem, taus: int) -> str:
    """See `benchmarks/test_formulations.py`."""
    (periods, assets), factors = problem.design.dense.shape, problem.design.diagonal is not None
    if not problem.is_plain:
        return "working-set"
    if assets <= _FEW:  # the loop's own work would outweigh the solver's
        return "dual"
    if factors or (assets >= 3 * periods and taus <= 10):
        return "working-set"
    # Inequalities couple the assets, so along a grid it pays to keep one factorisation.
    coupled = len(problem.h) and taus > 10 and periods < assets
    return "working-set" if problem.has_limits and not coupled else "dual"


class Daqp(Rival):
    name = "daqp"
    supports_all_terms = True

    def configure(self, formulation: str = "auto", **native: Any) -> dict[str, Any]:
        self.formulation = checked_choice(formulation, "formulation", _FORMULATIONS)
        tolerances = {"primal_tol": self.accuracy * 1e-3, "eta_prox": self.accuracy * 1e-5}
        self.settings = tolerances | {"iter_limit": 100_000}
        return checked_options(native, daqp.Model().settings)

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        formulation, settings = self.formulation, self.settings | native
        if formulation == "auto":  # the others cannot do without their own proximal steps
            formulation = "primal" if "eps_prox" in native else _choose(problem, len(taus))
        if formulation == "dual" and not problem.is_plain:
            return solve_in_pieces(problem, self.name, lambda p: self.run(p, taus, native))
        tall = len(problem.y) > len(problem.costs)
        with_gram = formulation == "primal" or (formulation == "dual" and tall)
        s = Scaled(problem, with_gram, taus)
        first = s.t(taus).max()
        auto, few = self.formulation == "auto", len(s.costs) <= _FEW
        ways = [_dual if formulation == "dual" and not _equalities_conflict(s) else _primal]
        if formulation == "working-set":
            if not (auto and few):
                return s.sweep(taus, _working_set(s, first, settings))
            ways = [_working_set, _primal]
        elif auto and formulation == "dual":
            ways += [_primal, _working_set] if few else [_working_set]
        return s.sweep(taus, _in_turn(s, cache(lambda i: ways[i](s, first, settings)), len(ways)))
