"""How the kernel is compiled and cached. With `NUMBA_DISABLE_JIT=1` it runs as plain Python."""

from __future__ import annotations

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from l1port.homotopy.unit import Unit


def source_digest() -> str:
    """A key for the cache, which by itself notices edits to the entry point's file alone."""
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


class _Notice(event.Listener):
    """Explains the wait. Numba sends the event only when its cache has nothing to offer."""

    def __init__(self, dispatcher: object, outlook: str) -> None:
        self.dispatcher = dispatcher
        self.outlook = outlook

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            print(f"l1port: compiling the homotopy ({self.outlook})", file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


def _private_folder() -> str:
    """A temporary folder that only this user can write, since the cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"l1port-cache-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    shared = os.name == "posix" and found.st_mode & 0o077
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != user or shared:
        raise PermissionError(folder)
    return str(folder)


def _enable_cache(dispatcher: Any) -> bool:
    """Numba tries the install and then the user's cache folder; the temporary folder comes last."""
    configured = numba.config.CACHE_DIR
    try:
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            numba.config.CACHE_DIR = _private_folder()
            dispatcher.enable_caching()
    except (OSError, RuntimeError):
        return False
    finally:
        numba.config.CACHE_DIR = configured
    return True


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call, free of the GIL, and keep the result on disk."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(
        nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=Unit
    )(function)
    outlook = "once; later runs use the cache"
    if not _enable_cache(dispatcher):
        outlook = "on every run: set NUMBA_CACHE_DIR to a writable folder"
    event.register("numba:compile", _Notice(dispatcher, outlook))
    return dispatcher
