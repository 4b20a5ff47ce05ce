"""Who is right at one tau."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from l1port.backends.vetting.exact import EXACT, exact_answer, weight_scale
from l1port.model.answers.solution import Solution
from l1port.model.checking.certificate import TOLERANCE, Conditions
from l1port.model.checking.evidence import Answer
from l1port.model.checking.uniqueness import is_other_optimum
from l1port.model.posing.problem import Problem

AGREES, EQUIVALENT, UNDECIDED = "agrees", "equivalent", "undecided"
INACCURATE, REFERENCE_WRONG, FAILED = "inaccurate", "reference-wrong", "failed"
VERDICTS = (AGREES, EQUIVALENT, UNDECIDED, INACCURATE, REFERENCE_WRONG, FAILED)
GOOD = (AGREES, EQUIVALENT)
# The certificate follows the tolerance, as a share of the weights' scale, within these limits.
_STRICTEST, _LAXEST = TOLERANCE, 1e-2


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index)


class Hearing:
    """The answers at one tau. The certified ones are witnesses, for others and against them."""

    def __init__(
        self, answers: Mapping[str, Answer], reference: str, tolerance: float, scale: float
    ) -> None:
        self.answers, self.scale = answers, scale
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

    def verdict(self, name: str) -> str:
        answer, reference = self.answers[name], self.reference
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


def hearings(
    problem: Problem,
    solutions: Mapping[str, Solution],
    reference: str,
    tolerance: float | None,
    share: float = TOLERANCE,
) -> Iterator[Hearing]:
    """One for each tau. `tolerance` is absolute; None is `share` of the weights' scale.

    Where the homotopy is no contestant, its weights still join the witnesses. Otherwise two
    backends that share a fault would pass wherever the certificate is blind to it.
    """
    conditions, taus = Conditions(problem), solutions[reference].taus
    heard = {**solutions, EXACT: solutions.get(EXACT) or exact_answer(problem, taus)}
    for i, scale in enumerate(weight_scale(conditions, heard[EXACT].weights).tolist()):
        allowed = share * scale if tolerance is None else tolerance
        strictness = min(max(allowed / scale, _STRICTEST), _LAXEST)
        answers = {
            name: Answer(conditions, float(taus[i]), solution.weights[i], strictness)
            for name, solution in heard.items()
        }
        yield Hearing(answers, reference, allowed, scale)
