"""A backend that knows only the ten arrays gets an equivalent plain problem, or is skipped."""

from __future__ import annotations

from collections.abc import Callable

from l1port.model.answers.solution import Solution
from l1port.model.errors import UnsupportedError
from l1port.model.posing.pieces import cut, folded, plain, with_implied_bounds
from l1port.model.posing.problem import Problem


def solve_in_pieces(p: Problem, name: str, solve: Callable[[Problem], Solution]) -> Solution:
    terms = ", ".join(name for name, term in p.terms._asdict().items() if term is not None)
    pieces = cut(p)
    if (pieces.width[pieces.slope < 0] == float("inf")).any():
        pieces = cut(with_implied_bounds(p))
    if (pieces.width[pieces.slope < 0] == float("inf")).any():
        raise UnsupportedError(f"{name} does not support a reward that no bound or cap limits.")
    try:
        answer = solve(plain(p, pieces, pieces.slope))
    except UnsupportedError as error:
        raise UnsupportedError(f"{error} It would get {terms} as bounded variables.") from error
    ours: dict[str, object] = {"weights": folded(p, pieces, answer.weights), "assets": p.assets}
    ours["iterates"] = None if answer.iterates is None else folded(p, pieces, answer.iterates)
    return Solution.unchecked(**vars(answer) | ours)
