"""The homotopy as Python sees it: a problem in, a path or a clear error out."""

from __future__ import annotations

import logging

import numpy as np

from l1port.homotopy import rewards
from l1port.homotopy.driver import Stops, Task, Traced, load_kernel, run, start_only, task_for
from l1port.homotopy.kernel.status import DRIFTED, INFEASIBLE, RUNNING, STALLED
from l1port.model.answers.breakpoints import WHOLE_EVERY, Breakpoints
from l1port.model.answers.path import Path
from l1port.model.arrays import Floats, listed, one_tau, whole_number
from l1port.model.checking.conflict import explain_conflict
from l1port.model.checking.low_target import warn_of_low_target
from l1port.model.errors import InputError, SolverError
from l1port.model.posing.pieces import Pieces, cut, plain
from l1port.model.posing.problem import Problem, check_problem

__all__ = ["load_kernel", "path_until", "solve_path", "trace_grid", "try_grid"]

_CAUSES = {
    STALLED: "rounding keeps it from getting past a tie",
    DRIFTED: "its residuals grew beyond repair",
}


_ADVICE = "Check the data's scaling, and please report it with the file from Problem.save."
_MOST_REACHES = 12
# By attempt. Once the weights run to millions of books, a variance lost in rounding is none too.
_RISKLESS = {0: 1e-9, 5: 1e-7}


def _task(p: Problem, pieces: Pieces | None) -> Task:
    """Of a problem in which no move gains. Of any other, it has the constraints right."""
    if pieces is None:
        return task_for(p, p)
    return task_for(plain(p, pieces, abs(pieces.slope)), p, pieces.owner[len(p.costs) :])


def _conflict(p: Problem) -> Floats | None:
    """Weights on the constraint rows that prove them inconsistent, if they are."""
    traced = start_only(_task(p, None if p.is_plain else cut(p)))
    return traced.prices() if traced.status == INFEASIBLE else None


def _breakpoints(p: Problem, traced: Traced) -> Breakpoints:
    taus, multipliers, starts, columns, values = traced.record
    points, rows = traced.points, len(traced.ranges.widths)
    if traced.status == DRIFTED:  # keep what came before the last sound check
        points = int((taus[:points] >= 2 * traced.scalars["t_checked"]).sum())
    if points == 0:
        raise SolverError(
            f"The homotopy could not find its start: {_CAUSES[traced.status]}. {_ADVICE}"
        )
    return Breakpoints(
        taus=taus[:points],
        multipliers=traced.ranges.spread(multipliers[: points * rows].reshape(points, rows)),
        prices=traced.prices(),
        base=np.clip(p.holdings, p.lower, p.upper),
        starts=starts[: points + 1],
        columns=columns[: starts[points]],
        values=values[: starts[points]],
        whole_every=WHOLE_EVERY,
    )


def _refuse_riskless_gain(p: Problem, least: float) -> None:
    """`least` is the share of its assets' risk below which a mix has none."""
    if p.caps or not (np.isinf(p.lower) | np.isinf(p.upper)).any():
        return
    moves = rewards.directions(p)
    if (pieces := cut(moves)).slope.min() >= 0:
        return
    points = _rewarded(moves, pieces, (0.0, len(p.costs)))[1]
    W = points.dense(0, len(points.taus))
    risks, gains = np.linalg.norm(p.design.times(W), axis=1), -moves.penalties(W).sum(axis=1)
    free = (risks <= least * abs(W) @ p.design.lengths()) & (gains > 1e-9 * p.steepness.max())
    if (free := free & (abs(W).sum(axis=1) > 0.01)).any():
        move = abs(W[free][-1])
        order = np.argsort(-move, kind="stable")[: np.count_nonzero(move > 1e-6)]
        raise InputError(
            f"A mix of {listed([p.assets[j] for j in order.tolist()])} gains a reward with no "
            "risk, and nothing limits its size. Bound those weights, or cap the gross exposure."
        )


def _rewarded(p: Problem, pieces: Pieces, stops: Stops) -> tuple[Traced, Breakpoints]:
    """Widen the reach until it hides nothing. Finding a ray takes the whole path."""
    reach, known, whole = rewards.first_reach(p, pieces), rewards.Known(), (0.0, len(p.costs))
    for attempt in range(_MOST_REACHES):
        until = (max(known.low, 0.0), len(p.costs)) if attempt else stops
        traced = run(rewards.within_reach(p, pieces, reach), *until)
        if traced.status == INFEASIBLE:
            if (proof := _conflict(p)) is not None:
                raise explain_conflict(p, proof, _conflict)
        else:
            found = rewards.released(p, _breakpoints(p, traced), known)
            if isinstance(found, Breakpoints):
                return traced, _first_within(found, stops[1]) if attempt else found
            if traced.status != RUNNING:
                break
            if attempt in _RISKLESS:
                _refuse_riskless_gain(p, _RISKLESS[attempt])
            known = found if attempt or stops == whole else known
        reach *= rewards.GROWTH
    raise SolverError(f"The homotopy could not find where the reward stops paying. {_ADVICE}")


def _first_within(points: Breakpoints, max_assets: int) -> Breakpoints:
    """Down to the first segment with more assets."""
    if max_assets >= len(points.base):
        return points
    if points.held_at_start() > max_assets:
        return points.down_to(points.taus[0])
    held = points.dense(0, len(points.taus)) != 0
    over = np.flatnonzero((held[:-1] | held[1:]).sum(axis=1) > max_assets)
    return points.down_to(points.taus[over[0]]) if len(over) else points


def path_until(problem: Problem, tau_min: float, max_assets: int) -> Path:
    pieces = None if problem.is_plain else cut(problem)
    if pieces is not None and pieces.slope.min() < 0:
        traced, points = _rewarded(problem, pieces, (tau_min, max_assets))
    else:
        traced = run(_task(problem, pieces), tau_min, max_assets)
        if traced.status == INFEASIBLE:
            raise explain_conflict(problem, traced.prices(), _conflict)
        points = _breakpoints(problem, traced)
    path = Path(problem, points.down_to(tau_min), _whole_path)
    if traced.status != RUNNING:
        tau = float(path.taus[-1])
        raise SolverError(
            f"The homotopy stopped at tau = {tau:.6g}: {_CAUSES[traced.status]}. "
            f"This error's `path` is valid down to there. {_ADVICE}",
            tau,
            path,
        )
    if (traced.is_dwarfed or points.whole_every == 1) and not path.verify():  # or it was joined
        raise SolverError(
            "The homotopy cannot be exact here: y, or the weights at a large tau, are so large "
            "that their rounding hides the rest. With risk_aversion on a singular covariance, "
            "take a larger ridge. With a reward, take tighter bounds."
        )
    return path


def _whole_path(problem: Problem) -> Path:
    return path_until(problem, 0.0, len(problem.costs))


def solve_path(problem: Problem, *, tau_min: float = 0.0, max_assets: int | None = None) -> Path:
    """The exact solution for every tau from infinity down to `tau_min`.

    With `max_assets`, the path stops before its first segment with more non-zero weights than
    that. It always includes its start.

    Raises
    ------
    InfeasibleError
        If no portfolio meets the constraints.
    InputError
        If a reward can be had without risk and without limit.
    SolverError
        If rounding stops the path. The error carries the valid part.

    Examples
    --------
    >>> solve_path(Problem([[1.0, 0.0], [0.0, 1.0]], [2.0, 1.0])).taus
    array([4., 2., 0.])
    """
    check_problem(problem)
    tau_min, most = one_tau(tau_min, "tau_min"), len(problem.assets)
    if max_assets is not None:
        most = min(most, whole_number(max_assets, "max_assets", 1))
    path = path_until(problem, tau_min, most)
    if max_assets is not None and (held := path.points.held_at_start()) > most:
        message = "The path starts with %d assets, more than max_assets = %d, so it ends there."
        logging.getLogger("l1port").warning(message, held, most)
    if problem.wording.own_target:
        warn_of_low_target(problem, path.taus, path.multipliers, trace_grid)
    return path


def try_grid(p: Problem, taus: Floats, patience: int = 0) -> tuple[int, Floats, Floats]:
    """The kernel's status, weights and multipliers. Unless it is RUNNING, the path says more.

    With `patience`, it gives up after so many events.
    """
    pieces = None if p.is_plain else cut(p)
    if pieces is None or pieces.slope.min() >= 0:
        task, gains = _task(p, pieces), False
    else:
        task, gains = rewards.within_reach(p, pieces, rewards.first_reach(p, pieces)), True
    traced = run(task._replace(patience=patience) if patience else task, 0.0, len(p.costs), taus)
    status, nu = traced.status, traced.ranges.spread(traced.multipliers)
    if gains:
        if status == INFEASIBLE:
            status = STALLED if _conflict(p) is None else status
        elif status == RUNNING and rewards.binds(p, taus, nu).any():
            status = STALLED
        nu = np.delete(nu, len(p.a), axis=1)
    return STALLED if status == RUNNING and traced.is_dwarfed else status, traced.weights, nu


def trace_grid(problem: Problem, taus: Floats) -> tuple[Floats, Floats]:
    """The weights and multipliers at `taus`, a read-only array, from one path to the smallest."""
    status, weights, multipliers = try_grid(problem, taus)
    if status != RUNNING:  # go again, keeping the breakpoints
        points = path_until(problem, float(taus.min()), len(problem.assets)).points
        weights, multipliers = map(np.array, zip(*map(points.at, taus), strict=True))
    return weights, multipliers
