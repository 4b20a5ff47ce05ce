"""From the files and options of `bench` to problems by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from l1port.backends.user_code.loose import load_problems
from l1port.cli.shared.inputs import CAPS, UNSET, load, refuse
from l1port.cli.shared.options import Goal, Reading, Risk, Terms
from l1port.model.arrays import repeated
from l1port.model.errors import InputError
from l1port.model.posing.storage import is_saved_problem, load_problem
from l1port.readers.meaning.returns import has_choice_of_tables, read_window


def _each(files: Sequence[Path], reading: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Returns by file name. `table` applies to the files that have several tables."""
    if not files:
        refuse(reading, "without FILES")
    tables: dict[str, pd.DataFrame] = {}
    for file in files:
        table = reading["table"] if has_choice_of_tables(file, reading["encoding"]) else None
        name = str(file) if file.name in tables else file.name
        tables[name] = read_window(file, **{**reading, "table": table}, missing="keep")
    return tables


def own_problems(
    files: Sequence[Path],
    places: Sequence[str],
    is_own: bool,
    reading: Reading,
    goal: Goal,
    risk: Risk,
    terms: Terms,
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The user's problems, and the returns that a suite is to cut windows from.

    Returns are one problem, as in `compare`, if `is_own` says so or an option states one.
    """
    saved = [file for file in files if is_saved_problem(file)]
    data, names = [file for file in files if file not in saved], [file.name for file in saved]
    capped = {f: load_problem(f)[0].within(terms.max_gross, terms.max_turnover) for f in saved}
    found = [(f.name if names.count(f.name) == 1 else str(f), capped[f]) for f in saved]
    found += [pair for place in places for pair in load_problems(place).items()]
    stated = vars(goal) | vars(risk) | vars(terms)
    if found and not data and not any(vars(risk).values()):
        refuse(stated, "with saved problems or --problems", "" if places else CAPS)
        stated = {}
    tables = {}
    if any(value not in UNSET for value in stated.values()) or (data and (is_own or saved)):
        loaded = load(data, reading.options(), goal, risk, terms, demo=True)
        found.append((loaded.source.partition(": ")[0], loaded.problem))
    else:
        tables = _each(data, reading.options())
    if twice := repeated([name for name, _ in found]):
        raise InputError(f"Two problems are called {twice[0]!r}; give each its own name.")
    return dict(found), tables
