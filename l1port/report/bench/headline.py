"""What a benchmark run says first: the homotopy against the fastest peer, won or lost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from l1port.backends.vetting.hearing import GOOD
from l1port.bench import summary
from l1port.bench.cases import OWN
from l1port.bench.first_solve import FirstSolve
from l1port.bench.lineup import HOMOTOPY
from l1port.bench.suites import AT_DEPTH, SHAPES
from l1port.report.comparison.doubts import marked
from l1port.report.text import Table, counted, ratio, seconds

_MOST_GRIDS = 2  # in the table; on others, only losses are shown
_MOST_NAMED = 12  # problems in one sentence


def _named(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def _on_one_grid(peers: pd.DataFrame) -> str:
    sentences = []
    if len(ratios := peers.ratio.dropna()):
        span = " to ".join(dict.fromkeys([ratio(ratios.min()), ratio(ratios.max())]))
        sentences.append(f"the fastest peer takes {span} times as long as the homotopy")
    sound, doubtful = peers[peers.doubt == ""], peers[peers.doubt != ""]
    if lost := [f"{r.problem} ({ratio(r.ratio)})" for r in sound.itertuples() if r.lost]:
        sentences.append(f"the homotopy loses on {_named(lost)}")
    if len(doubtful):
        problems = counted(len(doubtful), "problem")
        sentences.append(f"there is no figure for {problems} with doubtful times")
    if lost := list(doubtful.problem[doubtful.lost]):
        sentences.append(f"the homotopy seems to lose on {_named(lost)}")
    first, *rest = sentences
    opening = f"At {counted(peers.taus.iloc[0], 'tau')} {first}."
    return " ".join([opening, *(f"{words[0].upper()}{words[1:]}." for words in rest)])


def _steady_state(first: Sequence[FirstSolve]) -> str:
    words = "Ratios are steady-state"
    costs = [f"{seconds(solve.time)} for {solve.backend}" for solve in first if not solve.doubt]
    if costs and first[0].backend == HOMOTOPY and not first[0].doubt:
        return f"{words}: the first solve in a process takes {', '.join(costs)}."
    return f"{words}: they leave out what the first solve in a process costs."


def _who_is_right(frame: pd.DataFrame) -> str:
    own = frame[frame.backend == HOMOTOPY]
    others = frame[(frame.backend != HOMOTOPY) & (frame.verdict != "skipped")]
    misses = (~others.verdict.isin(GOOD)).groupby(others.backend, sort=False).agg(["sum", "size"])
    always = [name for name, count, _ in misses.itertuples() if not count]
    missed = [f"{name} ({count} of {runs})" for name, count, runs in misses.itertuples() if count]
    words = (
        f"The homotopy is certified at all {own.taus.sum():,} points of "
        f"{counted(own.problem.nunique(), 'problem')}."
    )
    if always:
        words += f" Right in every run: {', '.join(always)}."
    if missed:
        words += f" Runs with a miss or no answer in time: {', '.join(missed)}."
    return words + (
        f' Other backends said "solved" {int(others.claimed.sum()):,} times, '
        f"{int(others.untrue.sum()):,} of them outside the accuracy asked for."
    )


def conclusion(frame: pd.DataFrame, first: Sequence[FirstSolve] = ()) -> list[str]:
    """Who is right, and then for each grid who is fastest and where the homotopy loses."""
    if not summary.is_sound(frame):
        own = (frame.backend == HOMOTOPY) & ~frame.verdict.isin(GOOD)
        blamed = ", ".join(frame.problem[own | (frame.verdict == "reference-wrong")].unique())
        return [
            f"The homotopy failed or is blamed by the certificate on {blamed}. "
            "Do not rely on it there."
        ]
    peers = summary.fastest_peers(frame).dropna(subset="apparent")
    usual = summary.grid_sizes(frame)[:_MOST_GRIDS]
    parts = peers.groupby("taus", sort=False)
    grids = [_on_one_grid(part) for taus, part in parts if taus in usual or part.lost.any()]
    speed = [*grids, _steady_state(first)] if grids else []
    return [_who_is_right(frame), *speed]


def _against(row: Any) -> str:
    """Such as "3.1 x (spams)"."""
    if not isinstance(row.peer, str):
        return "no peer answered"
    lead = marked(f"{ratio(row.apparent)} x", row.doubt) if row.apparent > 0 else "no answer"
    return f"{'LOSS ' * row.lost}{lead} ({row.peer})"


def peers_table(frame: pd.DataFrame) -> Table:
    """A row per problem, with the homotopy's time and the fastest peer on each grid.

    Of a file's windows or a family, it has the losses, or else the problem with the least lead.
    """
    peers = summary.fastest_peers(frame)
    shown = set(peers.problem[peers.group.isin((*SHAPES, OWN)) | peers.lost])
    for _, part in peers.groupby("group"):
        if not shown & set(part.problem):
            shown.add(part.sort_values("apparent").problem.iloc[0])
    usual = summary.grid_sizes(frame)[:_MOST_GRIDS]
    peers = peers[peers.problem.isin(shown) & (peers.taus.isin(usual) | peers.lost)]
    cells: dict[str, dict[str, list[str]]] = {}
    for row in peers.itertuples():
        problem, deep, _ = row.problem.partition(AT_DEPTH)
        time = marked(seconds(row.time), row.doubt)
        cells.setdefault(problem, {})[counted(row.taus, "tau") + deep] = [time, _against(row)]
    grids = list(dict.fromkeys(grid for row in cells.values() for grid in row))
    grids.sort(key=lambda grid: (-int(grid.split()[0].replace(",", "")), grid))
    header = ["problem", *(title for grid in grids for title in (grid, "fastest peer"))]
    rows = [
        [name, *(cell for grid in grids for cell in row.get(grid, ["", ""]))]
        for name, row in cells.items()
    ]
    return Table(header, rows)


def advice_parts(frame: pd.DataFrame) -> list[str | Table]:
    """Which backend to use at which accuracy."""

    def named(row: Any) -> str:
        other = row.accuracy != row.wanted and row.backend != HOMOTOPY
        asked = f", asked for {row.accuracy:.0e}" if other else ""
        return f"{row.backend} ({marked(seconds(row.time), row.doubt)}{asked})"

    rows, winners = [], set()
    for (problem, wanted), part in summary.advice(frame).groupby(["problem", "wanted"], sort=False):
        best, *others = part.itertuples()
        winners.add(best.backend)
        rows.append([problem, f"{wanted:.0e}", named(best), named(others[0]) if others else "none"])
    words = "For each error that you can accept, the fastest backend that stays within it:"
    if len(winners) == 1:
        words = f"Use {winners.pop()} at every accuracy: no backend that reaches it is faster."
    return [words, Table(["problem", "error within", "use", "next best"], rows, left=4)]


def group_limit_parts(frame: pd.DataFrame) -> list[str | Table]:
    costs = summary.breakpoint_costs(frame)
    if costs.empty:
        return []
    rows = [
        [
            row.problem,
            f"{row.breakpoints:,.0f}",
            marked(seconds(row.time), row.doubt),
            marked(seconds(row.cost), row.doubt),
        ]
        for row in costs.itertuples()
    ]
    table = Table(["problem", "breakpoints", "homotopy", "per breakpoint"], rows)
    if len(costs) < 2:
        return [table]
    if (costs.doubt != "").any():
        return [table, "These costs have no ratio, since a time is doubtful."]
    few, many = costs.iloc[0], costs.iloc[-1]
    return [
        table,
        f"A breakpoint costs {ratio(many.cost / few.cost)} times as much on {many.problem} as on "
        f"{few.problem}.",
    ]


def first_solve_parts(first: Sequence[FirstSolve]) -> list[str | Table]:
    words = (
        "All other times are steady-state: they follow a warm-up. The first solve in a fresh "
        "process also pays for the imports, and the homotopy's for loading its cached kernel. "
        "Compiling that kernel, once per installation, is not included."
    )
    rows = [
        [
            solve.backend,
            f"{solve.problem}, {counted(solve.taus, 'tau')}",
            solve.doubt,
            marked(seconds(solve.time), solve.doubt),
            seconds(solve.steady_time),
        ]
        for solve in first
    ]
    table = Table(["backend", "problem", "doubt", "first solve", "later solves"], rows, left=3)
    return [words, table if rows else "It was not measured in this run."]
