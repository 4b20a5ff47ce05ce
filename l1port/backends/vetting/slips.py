"""The usual reasons why a sound solver's weights are off: another tau, few digits, a lost limit."""

from __future__ import annotations

import numpy as np

from l1port.backends.vetting.exact import EXACT, exact_answer
from l1port.backends.vetting.hearing import GOOD, hearings
from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats, quoted
from l1port.model.checking.conflict import CAPPED, row_names
from l1port.model.posing.problem import Problem

# A rough solver is right at no tau, but a slip that removes this much of its error is no accident.
_CLOSER = 100.0
_FAR = 1000.0  # tolerances: a smaller breach may be mere roughness


def _conventions(periods: int) -> list[tuple[float, str]]:
    """Factors on tau, each with the objective that amounts to it."""
    mean = f"with the loss divided by the number of periods, {periods}"
    return [
        (2.0, "at twice the tau, as when the loss has a factor 1/2"),
        (0.5, "at half the tau, as when a solver's lambda is tau / 2 and its loss has no 1/2"),
        (periods, mean),
        (2.0 * periods, f"{mean}, and by 2 as in glmnet and scikit-learn"),
        (periods - 1.0, f"{mean}, less 1 as in a sample covariance"),
    ]


def _other_tau(problem: Problem, taus: Floats, W: Floats, error: float, allowed: float) -> str:
    closest, conventions = [], _conventions(len(problem.design.dense))
    if problem.outlook:  # a risk model has no periods to divide by
        conventions = conventions[:2]
    for factor, words in conventions:
        exact = exact_answer(problem, factor * taus)
        theirs = {EXACT: exact, "theirs": Solution(exact.taus, W)}
        advice = f"{words}: give it tau * {1 / factor:.6g}."
        if factor >= 1:
            advice = f"{words}: give it tau / {factor:g}."
        if all(at.verdict("theirs") in GOOD for at in hearings(problem, theirs, EXACT, allowed)):
            return f"would be right {advice}"
        closest.append((float(np.nan_to_num(abs(W - exact.weights), nan=np.inf).max()), advice))
    left, advice = min(closest)
    return f"would be within {left:.1e} {advice}" if left * _CLOSER < error else ""


def _few_digits(W: Floats, error: float) -> str:
    values = np.unique(W[W != 0])[:1000].tolist()
    for digits in range(2, 9):
        if all(float(f"{value:.{digits}g}") == value for value in values):
            words = f"have only {digits} digits, which explains their error: write all 17."
            return words if error <= 10.0 ** (1 - digits) * abs(W).max() else ""
    return ""


def _breach(p: Problem, W: Floats, least: float) -> str:
    """The limit that they break most, if that is by more than `least` in a weight."""
    rows, sides = np.vstack([p.A, p.G]), np.concatenate([p.a, p.h])
    excess = W @ rows.T - sides
    excess[:, : len(p.a)] = abs(excess[:, : len(p.a)])
    found = [
        (cap.total(W).max() - cap.most, 1.0, f"the cap on {CAPPED[cap.name]}") for cap in p.caps
    ]
    found += zip(excess.max(axis=0), abs(rows).max(axis=1), row_names(p), strict=True)
    for side, beyond in ("lower", p.lower - W.min(axis=0)), ("upper", W.max(axis=0) - p.upper):
        found.append(
            (beyond.max(), 1.0, f"the {side} bound of {quoted(p.assets[beyond.argmax()])}")
        )
    amount, size, name = max(found, key=lambda one: one[0] / (one[1] or np.inf))
    return f"break {name} by {amount:.2g}: does the solver get it?" if amount > least * size else ""


def likely_slip(problem: Problem, solution: Solution, allowed: float) -> str:
    """What the weights "..." if a usual slip explains why they are not optimal, or nothing."""
    answered = np.isfinite(solution.weights).all(axis=1)
    taus, W = solution.taus[answered], solution.weights[answered]
    if not answered.any():
        return ""
    error = float(abs(W - exact_answer(problem, taus).weights).max())
    if not error > allowed:
        return ""
    slip = _other_tau(problem, taus, W, error, allowed) or _few_digits(W, error)
    return slip or _breach(problem, W, max(_FAR * allowed, error / _CLOSER))
