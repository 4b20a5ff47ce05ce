"""What every command shares: option groups, notices on stderr, and errors as exit codes."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import logging
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

from l1port.backends.user_code.faults import carried_traceback
from l1port.cli.shared.output import checking_stdout, notice, notice_lines
from l1port.model.errors import L1PortError, SolverError
from l1port.model.files import protecting


@contextlib.contextmanager
def progress(first: str = "preparing") -> Iterator[Callable[[str], None]]:
    """Say what is going on every few seconds, once the work has proved to be long."""
    doing, done, started = [first], threading.Event(), time.monotonic()

    def report() -> None:
        while not done.wait(5.0):
            notice(f"[{time.monotonic() - started:.0f} s] {doing[-1]}")

    threading.Thread(target=report, daemon=True).start()
    try:
        yield doing.append
    finally:
        done.set()


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Takes the share that is done. Where stderr is no terminal, it draws a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    if (console := Console(stderr=True)).is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda share: bar.update(task, completed=share)
    else:
        with progress(title) as doing:
            yield lambda share: doing(f"{title} [{'#' * int(20 * share):20}] {share:.0%}")


class _Notices(logging.Handler):
    """Each is said once, though one file may be read for several options."""

    def __init__(self) -> None:
        super().__init__()
        self._say = functools.cache(notice)

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())


@contextlib.contextmanager
def _reporting() -> Iterator[None]:
    log, handler = logging.getLogger("l1port"), _Notices()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(), checking_stdout():
            warnings.showwarning = lambda message, *_, **__: notice(f"Warning: {message}")
            yield
    except L1PortError as error:
        notice_lines(carried_traceback(error))
        notice(f"Error: {error}")
        raise typer.Exit(1 if isinstance(error, SolverError) else 2) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _files_among(arguments: dict[str, Any]) -> Iterator[Path]:
    """Whatever was given as a file: a path, or text such as that of --costs."""
    for name, value in arguments.items():
        for item in value if isinstance(value, list | tuple) else [value]:
            if name != "out" and isinstance(item, Path | str):
                yield Path(os.path.expanduser(item))


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Make a Typer command, in which a parameter that is a dataclass stands for all its fields."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(function)
    def run(**given: Any) -> None:
        inputs = list(_files_among(given))
        for name, group in groups.items():
            fields = {field.name: given.pop(field.name) for field in dataclasses.fields(group)}
            given[name] = group(**fields)
        with _reporting(), protecting(inputs):
            function(**given)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    run.__dict__.update(__signature__=inspect.Signature(keywords))
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    del run.__wrapped__
    return run
