"""Picking from a path under caps, and whether a portfolio off the path would do better."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from l1port.model.answers.portfolio import Portfolio, figures
from l1port.model.arrays import Floats, number, whole_number
from l1port.model.errors import InfeasibleError, InputError
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem

if TYPE_CHECKING:
    from l1port.model.answers.path import Path

Caps = Mapping[str, float]
WORDS = {
    "shorts": "{} short positions",
    "gross": "a gross exposure of {}",
    "turnover": "a turnover of {}",
    "cost": "a cost of {}",
    "risk": "a risk of {}",
}
_ROUNDING = 1e-12
_OFF_PATH = "try path --off-path, or at_most(..., off_path=True) in Python"


def checked_caps(**given: Any) -> Caps:
    caps = {name: value for name, value in given.items() if value is not None}
    if not caps:
        raise InputError(f"at_most needs one or more of {', '.join(WORDS)}.")
    return {name: (whole_number if name == "shorts" else number)(caps[name], name) for name in caps}


def _asked(caps: Caps) -> str:
    texts = (
        "at most " + WORDS[name].format(cap)
        if name == "shorts"
        else WORDS[name].format(f"at most {cap:g}")
        for name, cap in caps.items()
    )
    return " and ".join(texts)


def _within(found: Mapping[str, Floats], caps: Caps, slack: float = 0.0) -> Any:
    return np.all([found[name] <= cap * (1 + slack) for name, cap in caps.items()], axis=0)


def pick_within(path: Path, caps: Caps) -> Portfolio:
    """The best fit on the path, or under a cap on risk the least cost."""
    if path.ray is not None:  # along which the figures bend too, and may fall
        p = path.problem
        path = type(path)(p, path.points.with_ray_points(np.array([0 * p.costs, p.holdings])))
    found, cheapest = path.figures, "risk" in caps
    points = np.flatnonzero(_within(found, caps, _ROUNDING))
    corner = None if cheapest else _last_corner(path, caps)
    if corner is not None and not (path.taus[points] <= corner.tau).any():
        return _onward(path, corner.tau, path.taus[path.taus < corner.tau][0], caps) or corner
    dip = _first_dip(path, caps) if cheapest else None
    if dip is not None and not (path.taus[points] >= dip.tau).any():
        return _onward(path, dip.tau, path.taus[path.taus > dip.tau][-1], caps) or dip
    if not len(points):
        if (inside := _inside_a_segment(path, caps)) is not None:
            return inside
        spans = {name: f"{found[name].min():.6g} to {found[name].max():.6g}" for name in caps}
        error = path.lacking(_asked(caps), " and ".join(WORDS[n].format(spans[n]) for n in caps))
        if _has_best(path.problem, caps) and not _is_traded_off(path.problem, caps):
            error.args = (f"{error} There may be one off it: {_OFF_PATH}.",)
        raise error
    edge = points[0] if cheapest else points[-1]
    if cheapest and edge == 0 and path.ray is not None:
        return _up_the_ray(path, caps)
    beyond = edge + (-1 if cheapest else 1)
    if 0 <= beyond < len(path) and (
        further := _onward(path, path.taus[edge], path.taus[beyond], caps)
    ):
        return further
    return path.at_point(edge if cheapest else path.best_fit(points))


def _onward(path: Path, within: float, beyond: float, caps: Caps) -> Portfolio | None:
    """The furthest portfolio toward `beyond` that is within the caps, if that is any further."""
    if not (smooth := {name: cap for name, cap in caps.items() if name != "shorts"}):
        return None
    further = _reach(path, within, beyond, smooth)
    moved = abs(further.tau - within) > 1e-9 * abs(beyond - within)
    allowed = np.count_nonzero(further.weights < 0) <= caps.get("shorts", np.inf)
    return further if moved and allowed else None


def _up_the_ray(path: Path, caps: Caps) -> Portfolio:
    """Risk grows without bound along it."""
    top = path.taus[0]
    rise = top or 1.0
    while _within(figures(path.problem, path.at(top + rise).weights[None]), caps)[0]:
        rise *= 4
    return _onward(path, top, top + rise, caps) or path.at(top)


def _last_corner(path: Path, caps: Caps) -> Portfolio | None:
    """Of the points inside a segment where gross or turnover bends, the last within the caps.

    They bend where a weight or a trade changes sign: no event, unless the penalty bends too.
    With a reward, a count of shorts may likewise be met only between two such changes.
    """
    p, corners = path.problem, []
    bending = {*caps, "gross"} if "shorts" in caps and p.terms.reward is not None else caps
    for name, level in ("gross", 0.0 * p.holdings + 0.0), ("turnover", p.holdings):
        if name not in bending or (p.costs.all() and (level == p.holdings).all()):
            continue
        W, taus, signs = path.weights, path.taus, np.sign(path.weights - level)
        for i, j in np.argwhere(signs[:-1] * signs[1:] < 0):
            share = (level[j] - W[i, j]) / (W[i + 1, j] - W[i, j])
            w, tau = W[i] + share * (W[i + 1] - W[i]), taus[i] + share * (taus[i + 1] - taus[i])
            w[j] = level[j]
            if tau > taus[i + 1] and _within(figures(p, w[None]), caps, _ROUNDING)[0]:
                corners.append(Portfolio(p, float(tau), w))
    return min(corners, key=lambda corner: corner.tau, default=None)


def _first_dip(path: Path, caps: Caps) -> Portfolio | None:
    """With a ridge or a reward, risk can be least inside a segment: the first within the caps."""
    if _is_only_risk(path.problem):
        return None
    W, taus, ends = path.weights, path.taus, path.figures["loss_per_period"]
    middles = figures(path.problem, (W[:-1] + W[1:]) / 2)["loss_per_period"]
    bends = 4 * (ends[:-1] + ends[1:] - 2 * middles)  # of the parabola through the three
    for i in np.flatnonzero(bends > 2 * abs(np.diff(ends))):
        tau = taus[i] + (0.5 + (ends[i] - ends[i + 1]) / bends[i]) * (taus[i + 1] - taus[i])
        if taus[i + 1] < tau < taus[i]:
            dip = path.at(tau)
            if _within(figures(path.problem, dip.weights[None]), caps)[0]:
                return dip
    return None


def _inside_a_segment(path: Path, caps: Caps) -> Portfolio | None:
    """Caps on risk and on trading may leave only a stretch between two breakpoints."""
    if "risk" not in caps or len(caps) == 1 or path.figures["risk"].min() > caps["risk"]:
        return None
    cheapest = pick_within(path, {"risk": caps["risk"]})
    return (
        cheapest
        if _within(figures(path.problem, cheapest.weights[None]), caps, _ROUNDING)[0]
        else None
    )


def _reach(path: Path, within: float, beyond: float, caps: Caps) -> Portfolio:
    """Bisect: each figure is convex along a segment, but a weight can change sign there."""
    (one, other), (first, last) = (
        (path.at(tau).weights for tau in (within, beyond)),
        (within, beyond),
    )
    for _ in range(56):
        middle = (within + beyond) / 2
        w = one + (middle - first) / (last - first) * (other - one)
        if _within(figures(path.problem, w[None]), caps, -4e-16)[0]:
            within = middle
        else:
            beyond = middle
    return path.at(within)


def _is_traded_off(p: Problem, caps: Caps) -> bool:
    """Whether the penalty is a multiple of each capped figure, so that the path holds the best."""
    even = p.is_plain and p.costs[0] > 0 and (p.costs == p.costs[0]).all()
    gross = even and not p.holdings.any()
    same = {"cost": p.terms.reward is None, "turnover": even, "gross": gross, "risk": True}
    same["shorts"] = gross and caps.get("shorts") == 0 and p.budget is not None
    return all(same[name] for name in caps)


def _is_only_risk(p: Problem) -> bool:
    """Whether the loss has no ridge and no reward."""
    if (outlook := p.outlook) is None:
        return p.design.diagonal is None
    plain = Design(p.design.dense, outlook.specific)
    same = np.array_equal(plain.lengths(), p.design.lengths())
    return same and np.array_equal(p.y, plain.times(outlook.benchmark))


def _is_cut_short(path: Path, picked: Portfolio, caps: Caps) -> bool:
    if caps.keys() & {"risk", "shorts"} or not 0 < picked.tau == path.taus[-1]:
        return False
    return all(path.figures[name][-1] < cap * (1 - 1e-9) for name, cap in caps.items())


def _fits_better(one: Portfolio, other: Portfolio) -> bool:
    """The gain is built up from the move, since the losses may share a large constant."""
    p = one.problem
    change, fit = p.design.times(one.weights - other.weights), p.design.times(other.weights)
    gain = change @ (2 * (p.y - fit) - change)
    return bool(gain > 1e-6 * min(other.loss, float(fit @ fit)) + 1e-24 * (p.y @ p.y))


def _has_best(p: Problem, caps: Caps) -> bool:
    """A count of short positions is no convex constraint, and capped risk must be the loss."""
    if "risk" in caps and not (_is_only_risk(p) and ("cost" not in caps or not p.reward.any())):
        return False
    return not caps.get("shorts")


def best_within(path: Path, caps: Caps) -> Portfolio:
    """The caps become constraints, but for those on cost and risk, which that path then meets."""
    p = path.problem
    if not _has_best(p, caps):
        raise InputError(
            f"The best portfolio with {_asked(caps)} is not known. It is with no short positions "
            "or any number, and under a cap on risk with no ridge or risk aversion."
        )
    capped = p.within(caps.get("gross"), caps.get("turnover"))
    if "shorts" in caps:
        if (p.upper < 0).any():
            raise InfeasibleError("The upper bounds force a short position.")
        capped = capped.with_parts(lower=np.maximum(p.lower, 0.0))
    assert path.solver is not None
    other = path.solver(capped if "risk" in caps else capped.with_terms(reward=None))
    rest = {name: caps[name] for name in ("cost", "risk") if name in caps}
    best = pick_within(other, rest) if rest else other.at(0.0)
    return Portfolio(p, best.tau * ("risk" in caps), best.weights)


def shortfall(path: Path, picked: Portfolio, caps: Caps) -> str:
    """What to tell a user whose pick is not, or may not be, the best portfolio under its caps."""
    p, cheapest = path.problem, "risk" in caps
    if _is_cut_short(path, picked, caps):
        return (
            f"The path stops early, at tau = {picked.tau:.6g}, before it reaches the cap. For the "
            f"best fit with {_asked(caps)}, solve it with a smaller tau_min or a larger max_assets."
        )
    if not cheapest and path.taus[-1] == 0 and not _fits_better(path.at(0.0), picked):
        return ""
    start = f"This is the {'cheapest' if cheapest else 'best fit'} with {_asked(caps)} on the path"
    if not _has_best(p, caps):
        return f"{start}; one off it may do better."
    if _is_traded_off(p, caps):
        return ""
    best = best_within(path, caps)
    if cheapest:
        ours, least = (p.penalties(one.weights).sum() for one in (picked, best))
        better, figure = ours - least > 1e-6 * p.steepness @ abs(picked.weights), "penalty"
    else:
        better, figure, ours, least = _fits_better(best, picked), "loss", picked.loss, best.loss
    return (
        f"{start}, but not of all: its {figure} is {ours:.4g} where {least:.4g} is possible. "
        "Get that one with --off-path (off_path=True in Python)."
    ) * bool(better)
