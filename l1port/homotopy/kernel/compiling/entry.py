"""An entry point of the kernel: compiled on its first call, and cached on disk."""

from __future__ import annotations

import contextlib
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

from l1port.homotopy.kernel.compiling import ENTRY_OPTIONS, PRIVATE


def source_digest() -> str:
    """A key for the cache, which by itself notices edits to the entry point's file alone."""
    digest = hashlib.sha256(f"{numba.config.BOUNDSCHECK} {PRIVATE}".encode())
    for file in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


class _Notice(event.Listener):
    """Explains the wait. Numba sends the event only when its cache has nothing to offer."""

    def __init__(self, dispatcher: object, words: str) -> None:
        self.dispatcher, self.words, self.compiled = dispatcher, words, False

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            self.compiled = True
            print(f"l1port: compiling {self.words}", file=sys.stderr, flush=True)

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


def _dispatcher(function: Callable[..., Any], cache: bool) -> Any:
    return numba.njit(nogil=True, error_model="numpy", cache=cache, **ENTRY_OPTIONS)(function)


def _caching(function: Callable[..., Any]) -> Any:
    """Numba tries the install and then the user's cache folder; the temporary folder comes last."""
    configured = numba.config.CACHE_DIR
    try:
        try:
            return _dispatcher(function, True)
        except RuntimeError:
            numba.config.CACHE_DIR = _private_folder()
            return _dispatcher(function, True)
    except (OSError, RuntimeError):
        return None
    finally:
        numba.config.CACHE_DIR = configured


def _loads(dispatcher: Any, types: tuple[Any, ...], words: str) -> bool:
    """Compile, or load from the cache. False if the cache is at fault."""
    notice = _Notice(dispatcher, words)
    try:
        with event.install_listener("numba:compile", notice):
            dispatcher.compile(types)
    except Exception:  # unpickling a damaged file can raise anything
        if notice.compiled and not dispatcher.signatures:
            raise
    return bool(dispatcher.signatures)  # it may have compiled, and only failed to save


def entry_point(
    function: Callable[..., Any], name: str, what: str, arguments: tuple[Any, ...]
) -> Callable[..., Any]:
    """Compile `function` for the types of `arguments`, free of the GIL.

    It is cached under `name`, and the user is told that `what` is being compiled.
    """
    if numba.config.DISABLE_JIT:
        return function
    function.__qualname__ = name = f"{name}_{'private' if PRIVATE else 'public'}"
    types = tuple(numba.typeof(argument) for argument in arguments)
    for _ in range(2):
        if (dispatcher := _caching(function)) is None:
            break
        if _loads(dispatcher, types, f"{what} (once; later runs use the cache)"):
            return dispatcher
        for damaged in Path(dispatcher.stats.cache_path).glob(f"*.{name}-*.nb[ic]"):
            with contextlib.suppress(OSError):
                damaged.unlink()
    dispatcher = _dispatcher(function, False)
    _loads(dispatcher, types, f"{what} (on every run: set NUMBA_CACHE_DIR to a writable folder)")
    return dispatcher
