"""The errors that l1port raises on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from l1port.model.answers.path import Path


class L1PortError(Exception):
    """Base of every l1port error."""


class InputError(L1PortError, ValueError):
    """An argument or a file is wrong. The message names the cause and the place."""


class UnsupportedError(InputError):
    """A backend cannot take this problem. `compare` skips it and gives the reason."""


class InfeasibleError(L1PortError):
    """No portfolio meets the constraints. The message names those that conflict."""


class SolverError(L1PortError):
    """A solver could not go on.

    From the homotopy, `tau` is the smallest tau reached and `path` the valid part down to it.
    Both are None when not even the start was found.
    """

    def __init__(self, message: str, tau: float | None = None, path: Path | None = None) -> None:
        super().__init__(message)
        self.tau = tau
        self.path = path
