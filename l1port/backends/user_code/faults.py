"""Where a backend's own code went wrong."""

from __future__ import annotations

import contextlib
import importlib
import os
import traceback
from pathlib import Path
from typing import TypeVar

E = TypeVar("E", bound=BaseException)
# l1port, and the standard library's frames through which it imports a user's code.
_OURS = (
    f"{Path(__file__).parents[2]}{os.sep}",
    "<frozen importlib.",
    importlib.__file__,
    contextlib.__file__,
)
_CARRIED = "_l1port_traceback"


def one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def own_traceback(error: BaseException) -> str:
    """The traceback from the first frame that is not l1port's, or "" if there is none.

    An error that stands for another, perhaps one in another process, gives that one's.
    """
    if hasattr(error, _CARRIED):
        return str(getattr(error, _CARRIED))
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename.startswith(_OURS):
        frames = frames.tb_next
    if frames is None and not isinstance(error, SyntaxError):  # which names its own place
        return ""
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def carried_traceback(error: BaseException) -> str:
    """The traceback that `standing_for` put on an error, or ""."""
    return str(getattr(error, _CARRIED, ""))


def standing_for(cause: BaseException, error: E) -> E:
    """`error`, carrying the traceback of `cause` as text, which survives pickling."""
    setattr(error, _CARRIED, own_traceback(cause))
    return error
