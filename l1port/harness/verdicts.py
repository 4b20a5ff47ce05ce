"""Who is right, tau by tau."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from l1port.harness.uniqueness import is_other_optimum
from l1port.model.arrays import Floats
from l1port.model.certificate import Certificate, Conditions
from l1port.model.problem import Problem
from l1port.model.solution import Solution

AGREES, EQUIVALENT, INACCURATE = "agrees", "equivalent", "inaccurate"
REFERENCE_WRONG, FAILED = "reference-wrong", "failed"
VERDICTS = (AGREES, EQUIVALENT, INACCURATE, REFERENCE_WRONG, FAILED)
GOOD = (AGREES, EQUIVALENT)
_CERTIFY = 1e-6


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
    support_difference: (
        float  # assets that one trades by more than the tolerance, and the other not
    )
    status: str
    native_status: str


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index)


class _Answer:
    def __init__(
        self, conditions: Conditions, tau: float, weights: Floats, tolerance: float
    ) -> None:
        self.conditions, self.tau, self.weights = conditions, tau, weights
        self.finite = bool(np.isfinite(weights).all())
        self.certificate: Certificate = conditions.certify(tau, weights, max(tolerance, _CERTIFY))
        with np.errstate(all="ignore"):
            self.objective = conditions.problem.objective(weights, tau)

    def distance(self, other: _Answer) -> float:
        return float(abs(self.weights - other.weights).max())

    def flaw(self) -> tuple[float, float]:
        """The tightest tolerance that the certificate grants, and the objective for a tie."""
        best = self.certificate.tolerance
        while best > 1e-14:
            found = self.conditions.certify(self.tau, self.weights, best / 10)
            if not found:
                return min(best, max(found.infeasibility, found.optimality)), self.objective
            best /= 10
        return best, self.objective


def _verdict(answer: _Answer, reference: _Answer, trusted: bool, tolerance: float) -> str:
    if not answer.finite:
        return FAILED
    if answer.distance(reference) <= tolerance:
        return AGREES if trusted else REFERENCE_WRONG
    if not answer.certificate:
        return INACCURATE
    if not reference.certificate:
        return REFERENCE_WRONG
    if is_other_optimum(
        answer.conditions, answer.tau, reference.weights, answer.weights, tolerance
    ):
        return EQUIVALENT
    # Both pass, yet they differ: the problem is sensitive, and the one further off is wrong.
    return INACCURATE if answer.flaw() >= reference.flaw() else REFERENCE_WRONG


def judge(
    problem: Problem, solutions: Mapping[str, Solution], reference: str, tolerance: float
) -> dict[str, list[Finding]]:
    """A finding per backend and tau. The reference is judged too."""
    conditions = Conditions(problem)
    findings: dict[str, list[Finding]] = {name: [] for name in solutions}
    for i, tau in enumerate(solutions[reference].taus.tolist()):
        answers = {
            name: _Answer(conditions, tau, s.weights[i], tolerance) for name, s in solutions.items()
        }
        base = answers[reference]
        trusted = any(a.certificate and a.distance(base) <= tolerance for a in answers.values())
        verdicts = {name: _verdict(a, base, trusted, tolerance) for name, a in answers.items()}
        if base.finite and REFERENCE_WRONG in verdicts.values():
            verdicts[reference] = REFERENCE_WRONG
        traded = abs(base.weights - problem.holdings) > tolerance
        scale = max(base.objective, 1e-12 * float(problem.y @ problem.y), 1e-300)
        for name, answer in answers.items():
            differ = (abs(answer.weights - problem.holdings) > tolerance) != traded
            certificate = answer.certificate
            finding = Finding(
                backend=name,
                tau=tau,
                verdict=verdicts[name],
                weight_difference=answer.distance(base),
                objective_gap=(answer.objective - base.objective) / scale,
                infeasibility=certificate.infeasibility if answer.finite else np.nan,
                optimality=certificate.optimality if answer.finite else np.nan,
                certified=certificate.optimal,
                support_difference=int(differ.sum()) if answer.finite and base.finite else np.nan,
                status=solutions[name].status[i],
                native_status=solutions[name].native_status[i],
            )
            findings[name].append(finding)
    return findings


def largest_difference(findings: Iterable[Finding]) -> float:
    return float(np.fmax.reduce([finding.weight_difference for finding in findings]))
