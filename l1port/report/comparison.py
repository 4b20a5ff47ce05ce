"""A comparison for the terminal, for programs, and as a page."""

from __future__ import annotations

import contextlib
import os
import shlex
from pathlib import Path
from typing import Any

from l1port.harness.comparison import Comparison
from l1port.harness.verdicts import EQUIVALENT, GOOD, REFERENCE_WRONG
from l1port.homotopy.solver import solve_path
from l1port.model.errors import L1PortError
from l1port.model.files import csv_text, json_text, note_stale, write_atomically
from l1port.model.storage import save_problem
from l1port.report import text
from l1port.report.text import Table, counted, printable, table_text

FORMAT = "l1port-comparison"
VERSION = 1
PROBLEM_FILE = "problem.npz"
LIMITATIONS = [
    "Times are for this problem, grid and machine, on one thread. Trust the ratios within this "
    "run more than the times.",
    "The tolerance is absolute, in the units of the weights.",
    "Generic solvers give no exact zeros, so their support counts the trades larger than the "
    "tolerance.",
]


def _table(c: Comparison) -> Table:
    rows = []
    for row in c._summary():
        verdict = row["verdict"]
        if verdict not in (*GOOD, "skipped"):
            verdict += f" ({c.verdicts[row['backend']].count(verdict)} of {len(c.taus)})"
        is_reference = row["backend"] == c.reference
        rows.append(
            [
                row["backend"],
                "reference" if is_reference and verdict in GOOD else verdict,
                "-" if is_reference else text.error(row["weight_difference"]),
                *(text.seconds(row[name]) for name in ("time", "spread", "setup_time")),
                text.ratio(row["ratio"]),
            ]
        )
    return Table(
        ["backend", "verdict", "worst |dw|", "time", "spread", "set-up", f"x {c._baseline}"],
        rows,
        left=2,
    )


def _speed(c: Comparison) -> str:
    ratios = {row["backend"]: row["ratio"] for row in c._summary() if row["repeats"]}
    fastest, second = sorted(ratios, key=ratios.__getitem__)[:2]
    return (
        f"Use {fastest}: it is {text.ratio(ratios[second] / ratios[fastest])} times as fast as "
        f"the next, {second}."
    )


def conclusion(c: Comparison) -> str:
    """What happened, and what to do about it."""
    verdicts, tolerance = c.verdicts, c.settings["tolerance"]
    if c.ok:
        ties = sum(EQUIVALENT in at_tau for at_tau in zip(*verdicts.values(), strict=True))
        aside = (
            f", apart from {ties} where the optimum is not unique and they found equally good ones"
            * bool(ties)
        )
        return (
            f"All {len(verdicts)} backends that ran agree to {tolerance:g} at "
            f"{counted(len(c.taus), 'tau')}{aside}. {_speed(c)}"
        )
    if c.reference in c.skipped:
        return f"The reference, {c.reference}, cannot take this problem: choose another reference."
    own = verdicts[c.reference]
    if wrong := own.count(REFERENCE_WRONG):
        advice = (
            "please report it, with the saved problem"
            if c.reference == "homotopy"
            else "choose another reference"
        )
        return (
            f"The reference, {c.reference}, is wrong at {wrong} of {counted(len(own), 'tau')}: do "
            f"not use those weights, and {advice}."
        )
    if "failed" in own:
        return (
            f"The reference, {c.reference}, failed at {own.count('failed')} of "
            f"{counted(len(own), 'tau')}: choose another reference."
        )
    if len(verdicts) < 2:
        return "Nothing was compared: add a backend that can take this problem."
    faults = [
        f"{name} ({bad} of {counted(len(row), 'tau')})"
        for name, row in verdicts.items()
        if (bad := sum(verdict not in GOOD for verdict in row))
    ]
    advice = "try a tighter accuracy or a longer time limit"
    if (size := abs(c.solutions[c.reference].weights).max()) > 100:
        advice = f"raise the tolerance, which is absolute while the weights reach {size:.2g}"
    return (
        f"Do not rely on {', '.join(faults)}: keep to {c.reference}, whose weights are certified, "
        f"or {advice}."
    )


def _notes(c: Comparison) -> list[str]:
    notes = [f"{name} was skipped: {reason}" for name, reason in c.skipped.items()]
    for name, solution in c.solutions.items():
        lost = [
            w
            for w, v in zip(solution.native_status, c.verdicts[name], strict=True)
            if v == "failed"
        ]
        if lost and name not in c.skipped:
            notes.append(f"{name} failed: {lost[0]}")
    return notes


def comparison_text(c: Comparison) -> str:
    return "\n".join([table_text(_table(c)), "", *map(printable, [*_notes(c), conclusion(c)])])


def comparison_data(c: Comparison, source: str = "") -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "ok": c.ok,
        "conclusion": conclusion(c),
        "source": source,
        "periods": len(c.problem.y),
        "assets": list(c.problem.assets),
        "reference": c.reference,
        "taus": c.taus,
        "backends": c._summary(),
        "points": [finding._asdict() for found in c._findings.values() for finding in found],
        "settings": c.settings,
        "environment": c.environment,
    }


def replay_command(c: Comparison, folder: Path) -> str:
    flags = {"backends": ",".join(row["backend"] for row in c._summary()), "reference": c.reference}
    flags |= {
        name: repr(c.settings[name]) for name in ("tolerance", "accuracy") if c.settings[name]
    }
    words = [word for name, value in flags.items() for word in (f"--{name}", value)]
    return shlex.join(["l1port", "compare", str(folder / PROBLEM_FILE), *words])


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
    from l1port.report.page import Page, Picture, Section, facts, write_page
    from l1port.report.plots import errors_picture, weights_picture

    notes = _notes(c) + [f"Replay it with: {replay_command(c, Path())}"] * (not c.ok)
    sections = [Section("Backends", [_table(c), *([notes] if notes else [])])]
    with contextlib.suppress(L1PortError):  # the table already says that the homotopy failed
        path = solve_path(c.problem, tau_min=c.taus.min())
        answers = {name: s.weights for name, s in c.solutions.items() if name != "homotopy"}
        picture = Picture("weights", "Weights against tau", weights_picture(path, c.taus, answers))
        caption = (
            "Lines are the exact path. Marks are each backend's weights for the ten assets in "
            "colour."
        )
        sections.append(Section("Weights against tau", [caption, picture]))
    errors = {
        n: [f.weight_difference for f in found]
        for n, found in c._findings.items()
        if n != c.reference
    }
    picture = Picture(
        "errors", "Error against tau", errors_picture(c.taus, errors, c.settings["tolerance"])
    )
    sections.append(
        Section(
            "Error against tau",
            [f"Differences from {c.reference}; a gap is a failed solve.", picture],
        )
    )
    if c.timings:
        sections.append(Section("Time", [Picture("times", "Time per backend", _times_picture(c))]))
    size = {"periods": len(c.problem.y), "assets": len(c.problem.assets), "taus": len(c.taus)}
    settings = ({"data": source} if source else {}) | size | c.settings
    tables = [facts(title.capitalize(), values) for title, values in c.environment.items()]
    sections.append(
        Section("Settings, hardware and versions", [facts("Settings", settings), *tables])
    )
    sections.append(Section("Limitations", [LIMITATIONS]))
    write_page(
        Page(f"l1port comparison{': ' * bool(source)}{source}", conclusion(c), c.ok, sections),
        folder,
    )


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
