"""A benchmark run for the terminal and as a page."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

import numpy as np
import pandas as pd

from l1port.harness.bench import summary
from l1port.harness.bench.measure import BASELINE
from l1port.harness.bench.run import BenchRun
from l1port.harness.verdicts import GOOD
from l1port.homotopy.solver import solve_path
from l1port.model.errors import L1PortError
from l1port.model.files import csv_text, write_atomically
from l1port.report import bench_plots
from l1port.report.page import Page, Picture, Section, facts, write_page
from l1port.report.plots import errors_picture, weights_picture
from l1port.report.text import Table, counted, error, figure, printable, ratio, seconds, table_text

_LIMITATIONS = [
    "l1port's authors wrote the harness and set up the rivals. Each set-up is one short file in "
    "l1port/backends.",
    "One machine, one thread per solver. A ratio is of medians from interleaved runs in one "
    "process; a run longer than the time budget is timed once.",
    "Errors are measured from the homotopy's weights. The certificate judges those too, from the "
    "problem alone. Errors and accuracies are shares of the weights' scale.",
    "The homotopy and lars_path stop at the grid's smallest tau; cvxcla cannot, and traces its "
    "whole path.",
    "A backend that met the time limit has no time and no ratio. It may well finish given longer.",
    "Memory is the rise in resident memory during the warm-up, on Linux only. A process may use "
    "half of the machine's.",
    "small-eps runs on the homotopy's own kernel, so it does not count as a peer.",
]


def conclusion(frame: pd.DataFrame) -> str:
    own = frame[frame.backend == BASELINE]
    if not summary.is_sound(frame):
        blamed = frame.problem[
            (frame.verdict == "reference-wrong")
            | frame.index.isin(own.index[~own.verdict.isin(GOOD)])
        ]
        return (
            "The homotopy failed or is blamed by the certificate on "
            f"{', '.join(blamed.unique())}. Do not rely on it there."
        )
    words = (
        f"The homotopy is certified at all {own.taus.sum():,} points of "
        f"{counted(own.problem.nunique(), 'problem')}."
    )
    peers = summary.fastest_peers(frame).dropna(subset="ratio")
    if len(peers):
        words += (
            f" The fastest peer takes {ratio(peers.ratio.min())} to {ratio(peers.ratio.max())} "
            "times as long."
        )
    if len(lost := peers[peers.ratio < 1]):
        words += f" The homotopy loses on {', '.join(lost.problem)}."
    untrue, claimed = int(frame.untrue.sum()), int(frame.claimed[frame.backend != BASELINE].sum())
    return (
        f'{words} Other backends said "solved" {claimed:,} times, {untrue:,} of them outside the '
        "accuracy asked for."
    )


def _peers(frame: pd.DataFrame) -> Table:
    """Synthetic problems one by one; of each other group, the one where the lead is least."""
    rows = []
    for group, part in summary.fastest_peers(frame).groupby("group", sort=False):
        shown = part if group == "synthetic" else part.sort_values("ratio").head(1)
        for row in shown.itertuples():
            name = row.problem + f" (least lead of {len(part)})" * (len(shown) < len(part))
            peer = row.peer if isinstance(row.peer, str) else "none answered"
            rows.append(
                [
                    name,
                    peer,
                    str(row.taus),
                    seconds(row.time),
                    seconds(row.peer_time),
                    ratio(row.ratio),
                    error(row.error),
                ]
            )
    return Table(
        ["problem", "fastest peer", "taus", "homotopy", "peer", "ratio", "peer's error"],
        rows,
        left=2,
    )


def _backends(frame: pd.DataFrame) -> Table:
    rows = [
        [
            row.backend,
            f"{row.accuracy:.0e}",
            *map(str, (row.runs, row.skipped, row.no_answer)),
            *(figure(share, ".1%") for share in (row.certified, row.within)),
            f"{row.untrue} of {row.claimed}",
            error(row.error),
            error(row.worst_error),
            ratio(row.ratio),
            figure(row.memory_mb, ".0f"),
        ]
        for row in summary.by_backend(frame).itertuples()
    ]
    header = (
        "backend, asked, runs, skipped, no answer, certified, within, untrue, median error, "
        "worst error, median ratio, peak MB"
    )
    return Table(header.split(", "), rows)


def bench_text(run: BenchRun) -> str:
    frame = summary.to_frame(run.rows)
    return "\n\n".join(
        [table_text(_peers(frame)), table_text(_backends(frame)), printable(conclusion(frame))]
    )


def _showcase(run: BenchRun) -> list[Section]:
    """The first problem at its first setting."""
    rows = [row for row in run.rows[: len(run.backends)] if "errors" in row]
    taus, name, sections = np.array(rows[0]["grid"]), rows[0]["problem"], []
    others = [row for row in rows if row["backend"] != BASELINE]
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
            "none measured" if np.isnan(row.from_taus) else f"{row.from_taus:.0f}",
            f"{ratio(row.ratio)} at {counted(row.shortest, 'tau')}",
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


def save_bench(run: BenchRun, folder: str | os.PathLike[str], command: str) -> None:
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
    machines = {str((row["hardware"], row["versions"])): row for row in run.rows}.values()
    tables = [
        facts(key.capitalize(), row[key]) for row in machines for key in ("hardware", "versions")
    ]
    legend = (
        "Shares are of all taus in the runs not skipped. Certified: the certificate holds at the "
        "accuracy asked for. "
        'Within: the weights agree or are equivalent at that accuracy. Untrue: "solved", yet '
        "inaccurate. An undecided tau is neither within nor untrue."
    )
    timed = (
        "Median time of solve(Problem(...), taus) over three decades below tau0, in the rounds "
        "that both ran. A peer counts "
        "if it answered at every tau, however inaccurately."
    )
    sections = [
        Section("Against the fastest peer", [timed, _peers(frame)]),
        Section("Every backend", [legend, _backends(frame)]),
        *_showcase(run),
        pictured(
            "Time against size and grid length",
            "scaling",
            "At the default accuracy. A line ends where its backend gave no answer.",
        ),
        pictured(
            "Time at the accuracy reached", "accuracy", "A mark per run, at every accuracy setting."
        ),
        pictured(
            "Performance profile",
            "profile",
            "At the default accuracy. Higher and further left is better.",
        ),
        _break_even(frame),
        *_unanswered(frame),
        Section(
            "Settings, hardware and versions",
            [facts("Settings", settings | {"rows_resumed": run.resumed}), *tables],
        ),
        Section("Limitations", [_LIMITATIONS]),
    ]
    write_page(
        Page("l1port benchmark", conclusion(frame), summary.is_sound(frame), sections), folder
    )
