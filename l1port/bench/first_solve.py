"""What the first solve in a fresh process costs: imports, loading the kernel, and the solve."""

from __future__ import annotations

import contextlib
import json
import logging
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from l1port.bench.lineup import HOMOTOPY
from l1port.bench.rows import Row
from l1port.bench.run import BenchRun
from l1port.bench.summary import fastest_peers, to_frame
from l1port.bench.worker import solver_environment
from l1port.harness.timing.load import load_so_far
from l1port.harness.timing.race import doubt_about
from l1port.model.files import json_text, write_atomically

_HEADER = {"format": "l1port-bench-first-solves", "version": 1}
_IMPORTS = 60.0  # seconds allowed beyond the time limit
_SCRIPT = """
import pathlib, pickle, sys, time
file = pathlib.Path(sys.argv[1])
request = file.read_bytes()
started = time.perf_counter()
import l1port
problem, taus, backend, options, runner = pickle.loads(request)
if runner:
    runner.install()
l1port.solve(problem, taus, backend, **options)
file.write_text(repr(time.perf_counter() - started))
"""


class FirstSolve(NamedTuple):
    backend: str
    problem: str
    taus: int
    time: float
    steady_time: float
    doubt: str


def _once(request: bytes, limit: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "exchange"
        file.write_bytes(request)
        subprocess.run(
            [sys.executable, "-P", "-c", _SCRIPT, file],
            env=solver_environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=limit,
            check=True,
        )
        return float(file.read_text())


def _measure(run: BenchRun, row: Row, repeats: int) -> tuple[float, str]:
    """The median over fresh processes, and any doubt about it."""
    case = next(case for case in run.cases if case.name == row["problem"])
    runner = run.runners[row["backend"]]
    options = runner.options_at(row["accuracy"])
    own = runner if runner.packed else None  # whose import the others are spared
    request = pickle.dumps((case.build(), row["grid"], runner.backend, options, own))
    before = load_so_far()
    times = [_once(request, run.settings["time_limit"] + _IMPORTS) for _ in range(repeats)]
    busy = load_so_far().since(before).was_busy()
    low, middle, high = np.percentile(times, [25, 50, 75]).tolist()
    return middle, doubt_about(middle, high - low, repeats, busy)


def _saved(file: Path) -> dict[str, float]:
    """The sound times of an earlier run, by the key of the row. They are cheap to take again."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        saved = json.loads(file.read_bytes())
        if _HEADER.items() <= saved.items():
            return {key: float(time) for key, time in saved["times"].items()}
    return {}


def first_solves(run: BenchRun, folder: Path, repeats: int) -> list[FirstSolve]:
    """For the homotopy and each peer that is fastest somewhere, on its smallest problem."""
    if run.settings["dask"]:  # this machine is not the one that was measured
        return []
    file, found = folder / "first-solves.json", []
    sound = _saved(file)
    for name in [HOMOTOPY, *fastest_peers(to_frame(run.rows)).peer.dropna().unique()]:
        rows = [row for row in run.rows if row["backend"] == name and "time" in row]
        if not rows:
            continue
        row = min(rows, key=lambda row: (row["periods"] * row["assets"], row["taus"]))
        key = row["key"]
        try:
            time, doubt = (sound[key], "") if key in sound else _measure(run, row, repeats)
        except (subprocess.SubprocessError, ValueError):
            logging.getLogger("l1port").warning("%s gave no answer in a fresh process.", name)
            continue
        if not doubt:
            sound[key] = time
        found.append(FirstSolve(name, row["problem"], row["taus"], time, row["time"], doubt))
    if sound:
        write_atomically(file, json_text(_HEADER | {"times": sound}))
    return found
