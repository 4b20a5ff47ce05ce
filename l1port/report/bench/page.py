"""A benchmark run for the terminal and as a page."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from l1port.bench import summary
from l1port.bench.benchmark import Benchmark
from l1port.bench.cases import ONE_TAU
from l1port.bench.lineup import AUTO, HOMOTOPY
from l1port.bench.run import BenchRun
from l1port.homotopy.solver import solve_path
from l1port.model.errors import L1PortError
from l1port.model.files import csv_text, write_atomically
from l1port.report.bench import baseline as bench_baseline
from l1port.report.bench import plots
from l1port.report.bench.aims import own_sections
from l1port.report.bench.headline import (
    advice_parts,
    conclusion,
    first_solve_parts,
    group_limit_parts,
    peers_table,
)
from l1port.report.bench.machines import machine_parts
from l1port.report.comparison.doubts import footnote, marked
from l1port.report.page import Page, Part, Section, facts, pictured, write_page
from l1port.report.plots import errors_picture, weights_picture
from l1port.report.text import Table, counted, error, figure, printable, ratio, table_text

_LIMITATIONS = [
    "l1port's authors wrote the harness and set up the rivals. Each set-up is one short file in "
    "l1port/backends/solvers.",
    "One thread per solver. A ratio is of medians from interleaved runs in one process. A rival "
    "far behind the fastest peer may be timed once, and is then marked as doubtful.",
    "Errors are measured from the homotopy's weights. The certificate judges those too, from the "
    "problem alone. Errors and accuracies are shares of the weights' scale.",
    "The homotopy and lars_path stop at the grid's smallest tau; cvxcla cannot, and traces its "
    "whole path.",
    "A backend that met the time limit has no time and no ratio. It may well finish given longer. "
    "One that met it at a single tau is not run on that problem's later grids.",
    "Memory is the rise in resident memory during the warm-up, on Linux only. A process may use "
    "half of the machine's.",
    "newton, auto and small-eps are l1port's own, so they do not count as peers.",
]
_PEERS = (
    "The homotopy's median time for solve(Problem(...), taus), and how many times as long the "
    f"fastest peer takes. A grid spans three decades below tau0; one tau is {ONE_TAU:g} tau0 "
    "unless said. A peer counts if it answered at every tau, however inaccurately. Every run "
    "is in results.csv."
)
_CURVES = (
    "A mark for each accuracy asked for; lower and further left is better. Yellow marks a "
    "doubtful time, and a mark off its curve the last iterates of a failed run."
)
_COLUMNS = (
    "Shares are of all taus in the runs not skipped. Certified: the certificate holds at the "
    "accuracy asked for. Within: the weights agree or are equivalent at that accuracy. Untrue: "
    '"solved", yet inaccurate. An undecided tau is neither within nor untrue.'
)
_REMEASURE = (
    "The ratios in the conclusion leave such times out. Run the same command on an idle machine to "
    "measure them again."
)
# What --out may write.
FILES = ("results.csv", "first-solves.json", "rows/*.json", "report.html", "report.md", "*.png")


def _with_footnotes(parts: Iterable[Part]) -> list[Part]:
    return [one for part in parts for one in (part, *footnote(part, _REMEASURE))]


def _backends(frame: pd.DataFrame) -> Table:
    rows = [
        [
            row.backend,
            f"{row.accuracy:.0e}",
            *map(str, (row.runs, row.skipped, row.no_answer, row.doubtful)),
            *(figure(share, ".1%") for share in (row.certified, row.within)),
            f"{row.untrue} of {row.claimed}",
            error(row.error),
            error(row.worst_error),
            marked(ratio(row.ratio), row.doubtful),
            figure(row.memory_mb, ".0f"),
        ]
        for row in summary.by_backend(frame).itertuples()
    ]
    header = (
        "backend, asked, runs, skipped, no answer, doubtful, certified, within, untrue, "
        "median error, worst error, median ratio, peak MB"
    )
    return Table(header.split(", "), rows)


def bench_text(result: Benchmark) -> str:
    frame = result.to_frame()
    parts: list[Part] = [
        peers_table(frame),
        *advice_parts(frame),
        _backends(frame),
        *(bench_baseline.parts(result.changes) if result.changes else []),
        *_verdict(result),
    ]
    parts = _with_footnotes(parts)
    return "\n\n".join(table_text(p) if isinstance(p, Table) else printable(p) for p in parts)


def _verdict(result: Benchmark) -> list[str]:
    changes = [bench_baseline.verdict(result.changes)] if result.changes else []
    return conclusion(result.to_frame(), result.first_solves) + changes


def _showcase(run: BenchRun) -> list[Section]:
    """The first problem at its first setting."""
    rows = [row for row in run.rows[: len(run.backends)] if "errors" in row]
    taus, name, sections = np.array(rows[0]["grid"]), rows[0]["problem"], []
    others = {row["backend"]: row for row in rows if row["backend"] != HOMOTOPY}
    with contextlib.suppress(L1PortError):  # the verdict already says that the homotopy failed
        path = solve_path(run.cases[0].build(), tau_min=taus.min())
        kept = {b: np.array(row["weights"], float) for b, row in others.items() if "weights" in row}
        caption = f"On {name}: lines are the exact path, and marks each backend's weights."
        png = weights_picture(path, taus, kept)
        sections.append(pictured("Weights against tau", "weights", caption, png))
    png = errors_picture(taus, {b: row["errors"] for b, row in others.items()}, rows[0]["accuracy"])
    return [*sections, pictured("Error against tau", "errors", f"On {name}.", png)]


def _break_even(frame: pd.DataFrame) -> list[Part]:
    """Only where another method wins on a short grid. `auto` is often the homotopy itself."""
    found = summary.break_even(frame)
    lines = [
        f"On {row.problem}, {row.backend} is faster at {counted(row.shortest, 'tau')}. The path "
        + ("never wins." if np.isnan(row.from_taus) else f"wins at {row.from_taus:.0f}.")
        for row in found[(found.ratio <= 1) & (found.backend != AUTO)].itertuples()
    ]
    return [lines] if lines else []


def _unanswered(frame: pd.DataFrame) -> list[Section]:
    noted = frame[frame.note.fillna("") != ""].groupby("backend", sort=False)
    rows = [
        [name, str(len(part)), " ".join(note[:200] for note in part.note.value_counts().index[:2])]
        for name, part in noted
    ]
    table = Table(["backend", "runs", "the commonest reasons"], rows, left=3)
    return [Section("Runs with no answer", [table])] if rows else []


def save_bench(result: Benchmark, folder: str | os.PathLike[str], command: str) -> None:
    run, frame, changes = result.run, result.to_frame(), result.changes
    write_atomically(Path(folder) / "results.csv", csv_text(frame))

    days = sorted(row["finished"][:10] for row in run.rows)
    measured = " to ".join(dict.fromkeys([days[0], days[-1]]))
    settings = {"command": command, "measured": measured} | run.settings
    limits, finest = group_limit_parts(frame), "At each problem's finest accuracy."
    accuracy = plots.accuracy_picture(frame, run.backends)
    scaling = plots.scaling_picture(frame, run.backends)
    grids = plots.grids_picture(frame, run.backends)
    profile = plots.profile_picture(frame, run.backends)
    shaded = f"{finest} Shaded marks beat the homotopy."
    higher = f"{finest} Higher and further left is better."
    sections = [
        Section("Against the fastest peer", [peers_table(frame), _PEERS]),
        *own_sections(frame),
        *([Section("Against the baseline", bench_baseline.parts(changes))] if changes else []),
        pictured(
            "Time against the error reached", "accuracy", _CURVES, accuracy, *advice_parts(frame)
        ),
        Section("Every backend", [_COLUMNS, _backends(summary.tightest(frame))]),
        pictured("Time on each problem", "scaling", shaded, scaling),
        *_showcase(run),
        pictured("Time against grid length", "grids", finest, grids, *_break_even(frame)),
        pictured("Performance profile", "profile", higher, profile),
        *([Section("The cost of group limits", limits)] if limits else []),
        Section("The first solve in a process", first_solve_parts(result.first_solves)),
        *_unanswered(frame),
        Section(
            "Settings, hardware and versions",
            [facts("Settings", settings | {"rows_resumed": run.resumed}), *machine_parts(run.rows)],
        ),
        Section("Limitations", [_LIMITATIONS]),
    ]
    sections = [Section(title, _with_footnotes(parts)) for title, parts in sections]
    write_page(Page("l1port benchmark", _verdict(result), result.ok, sections), folder)
