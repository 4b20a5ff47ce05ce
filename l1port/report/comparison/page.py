"""A comparison for the terminal, for programs, and as a page."""

from __future__ import annotations

import contextlib
import os
import shlex
from pathlib import Path
from typing import Any

from l1port.backends.vetting.hearing import GOOD
from l1port.harness.comparison import Comparison
from l1port.homotopy.solver import solve_path
from l1port.model.errors import L1PortError
from l1port.model.files import csv_text, json_text, note_stale, write_atomically
from l1port.model.posing.storage import save_problem
from l1port.report import text
from l1port.report.comparison.conclusion import conclusion, notes, tracebacks
from l1port.report.comparison.doubts import footnote, marked
from l1port.report.text import Table, printable, table_text

FORMAT = "l1port-comparison"
VERSION = 1
PROBLEM_FILE = "problem.npz"
LIMITATIONS = [
    "Times are for this problem, grid and machine, on one thread. Trust the ratios within this "
    "run more than the times.",
    "The certificate measures backward errors. Where it passes two answers that differ, only a "
    "clearly worse objective blames one; otherwise the verdict is undecided.",
    "Generic solvers give no exact zeros, so their support counts the trades larger than the "
    "tolerance.",
]
_WEIGHTS_CAPTION = (
    "Lines are the exact path. Marks are each backend's weights for the ten assets in colour."
)
_REMEASURE = "Time it again with a larger time budget on an idle machine."
# What --out may write.
FILES = (PROBLEM_FILE, "comparison.json", "comparison.csv", "report.html", "report.md", "*.png")


def _is_timed(c: Comparison) -> bool:
    """Weights from a file were only judged."""
    return "weights" not in c.settings


def _backends_table(c: Comparison) -> Table:
    rows, doubts = [], c.details.doubts
    for row in c.rows():
        name, verdict = row["backend"], row["verdict"]
        if verdict not in (*GOOD, "skipped"):
            verdict += f" ({c.verdicts[name].count(verdict)} of {len(c.taus)})"
        ratio_in_doubt = name != c.baseline and (name in doubts or c.baseline in doubts)
        rows.append(
            [
                name,
                "reference" if name == c.reference and verdict in GOOD else verdict,
                "-" if name == c.reference else text.error(row["weight_difference"]),
                marked(text.seconds(row["time"]), name in doubts),
                text.seconds(row["spread"]),
                text.seconds(row["setup_time"]),
                marked(text.ratio(row["ratio"]), ratio_in_doubt),
            ]
        )
    header = ["backend", "verdict", "worst |dw|", "time", "spread", "set-up", f"x {c.baseline}"]
    return Table(header, rows, left=2)


def _taus_table(c: Comparison) -> Table:
    figures = "weight_difference", "objective_gap", "infeasibility", "optimality"
    rows = [
        [f"{found.tau:.6g}", found.verdict, *(text.error(getattr(found, f)) for f in figures)]
        for found in list(c.details.findings.values())[-1]
    ]
    return Table(["tau", "verdict", "|dw|", "objective gap", *figures[2:]], rows, left=2)


def _table(c: Comparison) -> Table:
    return _backends_table(c) if _is_timed(c) else _taus_table(c)


def comparison_text(c: Comparison) -> str:
    traces = [line for trace in tracebacks(c) for line in (*trace.splitlines(), "")]
    lines = map(printable, [*traces, *notes(c), conclusion(c)])
    table = _table(c)
    return "\n".join([table_text(table), *footnote(table, _REMEASURE), "", *lines])


def comparison_data(c: Comparison, source: str = "") -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "ok": c.ok,
        "conclusion": conclusion(c),
        "notes": notes(c),
        "tracebacks": c.details.tracebacks,
        "source": source,
        "periods": len(c.problem.design.dense),
        "assets": list(c.problem.assets),
        "reference": c.reference,
        "taus": c.taus,
        "backends": c.rows(),
        "points": [finding._asdict() for found in c.details.findings.values() for finding in found],
        "settings": c.settings,
        "environment": c.environment,
    }


def replay_command(c: Comparison, folder: Path) -> str:
    flags = [("tolerance", repr(c.settings["tolerance"]))] if c.settings["tolerance_given"] else []
    if _is_timed(c):
        spelt = {row["backend"]: row["backend"] for row in c.rows()} | c.details.spellings
        flags += [("backends", ",".join(spelt.values())), ("reference", spelt[c.reference])]
        flags += [
            ("option", f"{spelt[backend]}.{name}={value}")
            for backend, options in c.settings["options"].items()
            for name, value in options.items()
        ]
    else:
        flags.append(("weights", c.settings["weights"]))
    words = [word for name, value in flags for word in (f"--{name}", value)]
    command = "compare" if _is_timed(c) else "certify"
    return shlex.join(["l1port", command, str(folder / PROBLEM_FILE), *words])


def _times_picture(c: Comparison) -> bytes:
    from l1port.report.plots import canvas, literal, png

    figure, ax = canvas(height=1.2 + 0.4 * len(c.timings))
    places, timings = range(len(c.timings)), c.timings.values()
    ax.plot([t.total for t in timings], places, "o", label="in all")
    ax.plot([t.setup for t in timings], places, "|", markersize=12, label="set-up")
    ax.set(xscale="log", xlabel="median seconds for the whole grid", ylim=(len(places) - 0.5, -0.5))
    ax.set_yticks(places, [literal(name) for name in c.timings])
    figure.legend(loc="outside right upper", frameon=False)
    return png(figure)


def _write_report(c: Comparison, folder: Path, source: str) -> None:
    from l1port.report.page import Code, Page, Part, Picture, Section, facts, pictured, write_page
    from l1port.report.plots import errors_picture, weights_picture

    table, remarks = _table(c), notes(c)
    if not c.ok:
        remarks.append(f"Replay it with: {replay_command(c, Path())}")
    parts: list[Part] = [table, *footnote(table, _REMEASURE)]
    if remarks:
        parts.append(remarks)
    parts += map(Code, tracebacks(c))
    sections = [Section("Backends" if _is_timed(c) else "Verdicts", parts)]

    with contextlib.suppress(L1PortError):  # the table already says that the homotopy failed
        path = solve_path(c.problem, tau_min=c.taus.min())
        answers = {name: s.weights for name, s in c.solutions.items() if name != "homotopy"}
        png = weights_picture(path, c.taus, answers)
        sections.append(pictured("Weights against tau", "weights", _WEIGHTS_CAPTION, png))
    errors = {
        name: [finding.weight_difference for finding in found]
        for name, found in c.details.findings.items()
        if name != c.reference
    }
    png = errors_picture(c.taus, errors, c.settings["tolerance"])
    caption = f"Differences from {c.reference}; a gap is a failed solve that left no iterate."
    sections.append(pictured("Error against tau", "errors", caption, png))
    if c.timings:
        sections.append(Section("Time", [Picture("times", "Time per backend", _times_picture(c))]))

    periods, assets = c.problem.design.dense.shape
    size = {"periods": periods, "assets": assets, "taus": len(c.taus)}
    tables = [facts("Settings", ({"data": source} if source else {}) | size | c.settings)]
    tables += [facts(title.capitalize(), values) for title, values in c.environment.items()]
    sections.append(Section("Settings, hardware and versions", tables))
    sections.append(Section("Limitations", [LIMITATIONS if _is_timed(c) else LIMITATIONS[1:]]))
    title = f"l1port comparison: {source}" if source else "l1port comparison"
    write_page(Page(title, conclusion(c), c.ok, sections), folder)


def save_comparison(c: Comparison, folder: str | os.PathLike[str], source: str = "") -> None:
    out = Path(folder)
    if not c.ok:
        save_problem(c.problem, out / PROBLEM_FILE, c.taus)
    else:
        note_stale(out / PROBLEM_FILE)
    weights = {name: solution.weights for name, solution in c.solutions.items()}
    write_atomically(
        out / "comparison.json", json_text(comparison_data(c, source) | {"weights": weights}, None)
    )
    write_atomically(out / "comparison.csv", csv_text(c.to_frame()))
    _write_report(c, out, source)
