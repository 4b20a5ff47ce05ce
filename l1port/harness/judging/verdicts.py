"""A comparison's verdicts, with the figures behind them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from l1port.backends.vetting.exact import remark_on
from l1port.backends.vetting.hearing import Hearing, hearings
from l1port.model.answers.solution import Solution
from l1port.model.checking.certificate import TOLERANCE
from l1port.model.posing.problem import Problem


class Finding(NamedTuple):
    """One backend at one tau. Differences are from the reference, and NaN without both answers.

    The weight difference of a solve that a limit stopped is that of its last iterate.
    """

    backend: str
    tau: float
    verdict: str
    weight_difference: float
    objective_gap: float  # relative; negative where the backend's objective is the lower
    infeasibility: float
    optimality: float
    certified: bool
    support_difference: float  # assets that just one of the two trades by over the tolerance
    status: str
    native_status: str
    tolerance: float  # on the weights, absolute


def _finding(name: str, solution: Solution, i: int, hearing: Hearing) -> Finding:
    answer = hearing.answers[name]
    p, base, tolerance = answer.conditions.problem, hearing.reference, hearing.tolerance
    traded = [abs(a.weights - p.holdings) > tolerance for a in (answer, base)]
    size = max(base.objective, 1e-12 * float(p.y @ p.y), 1e-300)
    both, distance = answer.finite and base.finite, answer.distance(base)
    if not answer.finite and solution.iterates is not None:
        distance = float(abs(solution.iterates[i] - base.weights).max())
    return Finding(
        backend=name,
        tau=answer.tau,
        verdict=hearing.verdict(name),
        weight_difference=distance,
        objective_gap=(answer.objective - base.objective) / size,
        infeasibility=answer.certificate.infeasibility if answer.finite else np.nan,
        optimality=answer.certificate.optimality if answer.finite else np.nan,
        certified=answer.certificate.optimal,
        support_difference=int((traded[0] != traded[1]).sum()) if both else np.nan,
        status=solution.status[i],
        native_status=solution.native_status[i],
        tolerance=tolerance,
    )


class Findings(dict[str, list[Finding]]):
    """Per backend, a finding per tau. `remark` says why the tolerance tests nothing, if so."""

    remark = ""


def judge(
    problem: Problem,
    solutions: Mapping[str, Solution],
    reference: str,
    tolerance: float | None,
    *,
    share: float = TOLERANCE,
) -> Findings:
    """Judge every backend, the reference too. `tolerance` is absolute; None is `share` of scale."""
    findings, scales = Findings({name: [] for name in solutions}), []
    for i, hearing in enumerate(hearings(problem, solutions, reference, tolerance, share)):
        scales.append(hearing.scale)
        for name, solution in solutions.items():
            findings[name].append(_finding(name, solution, i, hearing))
    findings.remark = "" if tolerance is None else remark_on(tolerance, np.array(scales))
    return findings


def largest_difference(findings: Iterable[Finding]) -> float:
    return float(np.fmax.reduce([finding.weight_difference for finding in findings]))
