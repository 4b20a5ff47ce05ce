"""Who is right, tau by tau."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from l1port.harness.evidence import Answer
from l1port.harness.grids import exact_answer
from l1port.harness.tolerances import remark_on, weight_scale
from l1port.harness.uniqueness import is_other_optimum
from l1port.model.certificate import TOLERANCE, Conditions
from l1port.model.problem import Problem
from l1port.model.solution import Solution

AGREES, EQUIVALENT, UNDECIDED = "agrees", "equivalent", "undecided"
INACCURATE, REFERENCE_WRONG, FAILED = "inaccurate", "reference-wrong", "failed"
VERDICTS = (AGREES, EQUIVALENT, UNDECIDED, INACCURATE, REFERENCE_WRONG, FAILED)
GOOD = (AGREES, EQUIVALENT)
EXACT = "homotopy"
# The certificate follows the tolerance, as a share of the weights' scale, within these limits.
_STRICTEST, _LAXEST = TOLERANCE, 1e-2


class Finding(NamedTuple):
    """One backend at one tau. Differences are from the reference, and NaN without both answers."""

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


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index)


class _Hearing:
    """The answers at one tau. The certified ones are witnesses, for others and against them."""

    def __init__(self, answers: Mapping[str, Answer], reference: str, tolerance: float) -> None:
        self.witnesses = [answer for answer in answers.values() if answer.certificate]
        self.reference, self.tolerance = answers[reference], tolerance
        self.reference_is_wrong = self._is_wrong(self.reference)
        exact = answers[EXACT]
        self.reference_is_disputed = exact in self.witnesses and not (
            self._are_same(exact, self.reference) or self._are_equivalent(exact, self.reference)
        )

    def _are_same(self, one: Answer, other: Answer) -> bool:
        return one.distance(other) <= self.tolerance

    def _are_equivalent(self, one: Answer, other: Answer) -> bool:
        return other.finite and is_other_optimum(
            one.conditions, one.tau, one.weights, other.weights, self.tolerance
        )

    def _is_wrong(self, answer: Answer) -> bool:
        """Whether all that lies within the tolerance of it is uncertified, or beaten from afar."""
        near = [witness for witness in self.witnesses if self._are_same(witness, answer)]
        far = [witness for witness in self.witnesses if witness not in near]
        return all(
            any(rival.beats(friend) and not self._are_equivalent(rival, friend) for rival in far)
            for friend in near
        )

    def verdict(self, answer: Answer) -> str:
        reference = self.reference
        if not answer.finite:
            return FAILED
        same = self._are_same(answer, reference)
        if not same and self._is_wrong(answer):
            return INACCURATE
        if self.reference_is_wrong:
            return REFERENCE_WRONG
        if self.reference_is_disputed:
            return UNDECIDED
        if same:
            return AGREES
        return EQUIVALENT if self._are_equivalent(reference, answer) else UNDECIDED


def _finding(name: str, solution: Solution, i: int, answer: Answer, hearing: _Hearing) -> Finding:
    p, base, tolerance = answer.conditions.problem, hearing.reference, hearing.tolerance
    traded = [abs(a.weights - p.holdings) > tolerance for a in (answer, base)]
    size = max(base.objective, 1e-12 * float(p.y @ p.y), 1e-300)
    both = answer.finite and base.finite
    return Finding(
        backend=name,
        tau=answer.tau,
        verdict=hearing.verdict(answer),
        weight_difference=answer.distance(base),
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
    """Judge every backend, the reference too. `tolerance` is absolute; None is `share` of scale.

    Where the homotopy is no contestant, its weights still join the witnesses. Otherwise two
    backends that share a fault would pass wherever the certificate is blind to it.
    """
    conditions, taus = Conditions(problem), solutions[reference].taus
    heard = {**solutions, EXACT: solutions.get(EXACT) or exact_answer(problem, taus)}
    scale = weight_scale(conditions, heard[EXACT].weights)
    allowed = share * scale if tolerance is None else np.full(len(taus), tolerance)
    strictness = np.clip(allowed / scale, _STRICTEST, _LAXEST).tolist()
    findings = Findings({name: [] for name in solutions})
    findings.remark = "" if tolerance is None else remark_on(tolerance, scale)
    for i, tau in enumerate(taus.tolist()):
        answers = {
            name: Answer(conditions, tau, solution.weights[i], strictness[i])
            for name, solution in heard.items()
        }
        hearing = _Hearing(answers, reference, float(allowed[i]))
        for name, solution in solutions.items():
            findings[name].append(_finding(name, solution, i, answers[name], hearing))
    return findings


def largest_difference(findings: Iterable[Finding]) -> float:
    return float(np.fmax.reduce([finding.weight_difference for finding in findings]))
