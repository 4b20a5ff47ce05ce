"""A backend as a command runs it: with its options, in any process, and with readable faults."""

from __future__ import annotations

from typing import Any

from l1port.backends.registry import canonical_name, is_built_in, resolve
from l1port.backends.solving import solve
from l1port.backends.user_code.faults import one_line, own_traceback, standing_for
from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats
from l1port.model.errors import InfeasibleError, L1PortError, SolverError, UnsupportedError
from l1port.model.posing.problem import Problem


class Guarded:
    """It holds a name and not an instance, so it pickles whether or not the backend does."""

    supports_all_terms = True  # the backend inside is asked

    def __init__(self, backend: str, options: dict[str, Any]) -> None:
        self.backend, self.options = canonical_name(backend), options
        self.name = resolve(backend, **options).name

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        solver = resolve(self.backend, **self.options)
        try:
            return solve(problem, taus, solver)
        except (UnsupportedError, InfeasibleError):
            raise
        except (Exception, SystemExit) as error:
            ours = is_built_in(self.backend) or not own_traceback(error)
            if ours and isinstance(error, L1PortError):
                raise
            fault = SolverError(f"{self.name} raised {one_line(error)}")
            raise standing_for(error, fault) from error
