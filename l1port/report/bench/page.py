"""A benchmark run for the terminal and as a page."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from l1port.bench import summary
from l1port.bench.baseline import Changes
from l1port.bench.first_solve import FirstSolve
from l1port.bench.lineup import HOMOTOPY
from l1port.bench.run import BenchRun
from l1port.bench.suites import ONE_TAU
from l1port.homotopy.solver import solve_path
from l1port.model.errors import L1PortError
from l1port.model.files import csv_text, write_atomically
from l1port.report.bench import baseline as bench_baseline
from l1port.report.bench import plots as bench_plots
from l1port.report.bench.headline import (
    conclusion,
    first_solve_parts,
    group_limit_parts,
    marked,
    peers_parts,
)
from l1port.report.bench.machines import machine_parts
from l1port.report.page import Page, Picture, Section, facts, write_page
from l1port.report.plots import errors_picture, weights_picture
from l1port.report.text import Table, counted, error, figure, printable, ratio, table_text

_LIMITATIONS = [
    "l1port's authors wrote the harness and set up the rivals. Each set-up is one short file in "
    "l1port/backends.",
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
    "small-eps runs on the homotopy's own kernel, so it does not count as a peer.",
]
# What --out may write.
FILES = ("results.csv", "first-solves.json", "rows/*.json", "report.html", "report.md", "*.png")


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


def bench_text(
    run: BenchRun, first: Sequence[FirstSolve] = (), changes: Changes | None = None
) -> str:
    frame = summary.to_frame(run.rows)
    parts: list[str | Table] = [
        *peers_parts(frame),
        *group_limit_parts(frame),
        _backends(frame),
        *(bench_baseline.parts(changes) if changes else []),
        _verdict(frame, first, changes),
    ]
    return "\n\n".join(table_text(p) if isinstance(p, Table) else printable(p) for p in parts)


def _verdict(frame: pd.DataFrame, first: Sequence[FirstSolve], changes: Changes | None) -> str:
    return conclusion(frame, first) + (f" {bench_baseline.verdict(changes)}" if changes else "")


def _showcase(run: BenchRun) -> list[Section]:
    """The first problem at its first setting."""
    rows = [row for row in run.rows[: len(run.backends)] if "errors" in row]
    taus, name, sections = np.array(rows[0]["grid"]), rows[0]["problem"], []
    others = [row for row in rows if row["backend"] != HOMOTOPY]
    with contextlib.suppress(L1PortError):  # the verdict already says that the homotopy failed
        path = solve_path(run.cases[0].build(), tau_min=taus.min())
        answers = {
            row["backend"]: np.array(row["weights"], dtype=float)
            for row in others
            if "weights" in row
        }
        picture = Picture("weights", "Weights against tau", weights_picture(path, taus, answers))
        sections.append(
            Section(
                "Weights against tau",
                [
                    f"On {name}: lines are the exact path, and marks each backend's weights.",
                    picture,
                ],
            )
        )
    png = errors_picture(
        taus, {row["backend"]: row["errors"] for row in others}, rows[0]["accuracy"]
    )
    return [
        *sections,
        Section("Error against tau", [f"On {name}.", Picture("errors", "Error against tau", png)]),
    ]


def _break_even(frame: pd.DataFrame) -> Section:
    rows = [
        [
            row.problem,
            row.backend,
            marked(
                "none measured" if np.isnan(row.from_taus) else f"{row.from_taus:.0f}", row.doubtful
            ),
            marked(f"{ratio(row.ratio)} at {counted(row.shortest, 'tau')}", row.doubtful),
        ]
        for row in summary.break_even(frame).itertuples()
    ]
    table = Table(
        ["problem", "backend", "the path wins from this many taus", "ratio on the shortest grid"],
        rows,
        left=2,
    )
    return Section(
        "When one path beats solving point by point",
        [table if rows else "This suite has one grid size per problem."],
    )


def _unanswered(frame: pd.DataFrame) -> list[Section]:
    noted = (
        frame[frame.note.fillna("") != ""].groupby(["backend", "note"], sort=False).problem.unique()
    )
    rows = [
        [
            backend,
            ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3),
            note[:200],
        ]
        for (backend, note), names in noted.items()
    ]
    return [
        Section("Runs with no answer", [Table(["backend", "problems", "why"], rows, left=3)])
    ] * bool(rows)


def save_bench(
    run: BenchRun,
    folder: str | os.PathLike[str],
    command: str,
    first: Sequence[FirstSolve] = (),
    changes: Changes | None = None,
) -> None:
    frame = summary.to_frame(run.rows)
    write_atomically(Path(folder) / "results.csv", csv_text(frame))

    def pictured(title: str, name: str, caption: str) -> Section:
        png = getattr(bench_plots, f"{name}_picture")(frame, run.backends)
        return Section(title, [caption, Picture(name, title, png)])

    days = sorted(row["finished"][:10] for row in run.rows)
    settings = {
        "command": command,
        "measured": " to ".join(dict.fromkeys([days[0], days[-1]])),
    } | run.settings
    legend = (
        "Shares are of all taus in the runs not skipped. Certified: the certificate holds at the "
        "accuracy asked for. "
        'Within: the weights agree or are equivalent at that accuracy. Untrue: "solved", yet '
        "inaccurate. An undecided tau is neither within nor untrue. A * marks a figure that "
        "rests in part on doubtful times."
    )
    timed = (
        "Median time of solve(Problem(...), taus), on a grid over three decades below tau0 or at "
        f"the one tau {ONE_TAU:g} tau0, in the rounds that both ran. The ratio is the peer's "
        "time over the homotopy's. A peer counts if it answered at every tau, however inaccurately."
    )
    limits = group_limit_parts(frame)
    sections = [
        Section("Against the fastest peer", [timed, *peers_parts(frame)]),
        *([Section("Against the baseline", bench_baseline.parts(changes))] if changes else []),
        *([Section("The cost of group limits", limits)] if limits else []),
        Section("The first solve in a process", first_solve_parts(first)),
        Section("Every backend", [legend, _backends(frame)]),
        pictured(
            "Time on each problem",
            "scaling",
            "At the default accuracy. A mark in the shaded part beats the homotopy, and a faint "
            "one is doubtful. A backend that gave no answer has none.",
        ),
        *_showcase(run),
        pictured("Time against grid length", "grids", "At the default accuracy."),
        pictured(
            "Time at the accuracy reached",
            "accuracy",
            "A mark per run, at every accuracy setting. A faint one is doubtful.",
        ),
        pictured(
            "Performance profile",
            "profile",
            "At the default accuracy. Higher and further left is better. Doubtful times count too.",
        ),
        _break_even(frame),
        *_unanswered(frame),
        Section(
            "Settings, hardware and versions",
            [facts("Settings", settings | {"rows_resumed": run.resumed}), *machine_parts(run.rows)],
        ),
        Section("Limitations", [_LIMITATIONS]),
    ]
    ok = summary.is_sound(frame) and not (changes and changes.regressed)
    write_page(Page("l1port benchmark", _verdict(frame, first, changes), ok, sections), folder)
