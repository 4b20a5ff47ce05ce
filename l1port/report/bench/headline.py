"""What a benchmark run says first: the homotopy against the fastest peer, won or lost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from l1port.backends.vetting.hearing import GOOD
from l1port.bench import summary
from l1port.bench.first_solve import FirstSolve
from l1port.bench.lineup import HOMOTOPY
from l1port.bench.suites import SHAPES
from l1port.report.text import Table, counted, error, ratio, seconds

_DOUBTFUL = (
    "* Doubtful: from fewer than three repeats, a busy machine or a wide spread. It gives no "
    "ratio. Run the same command on an idle machine to measure it again."
)
_MOST_NAMED = 12  # problems in one sentence


def marked(text: str, doubt: object) -> str:
    return f"{text}*" if doubt and text != "-" else text


def _named(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + f"; and {more} more" * (more > 0)


def _on_one_grid(peers: pd.DataFrame) -> str:
    sentences = []
    if len(ratios := peers.ratio.dropna()):
        span = " to ".join(dict.fromkeys([ratio(ratios.min()), ratio(ratios.max())]))
        sentences.append(f"the fastest peer takes {span} times as long")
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


def conclusion(frame: pd.DataFrame, first: Sequence[FirstSolve] = ()) -> str:
    own = frame[frame.backend == HOMOTOPY]
    if not summary.is_sound(frame):
        blamed = frame.problem[
            (frame.verdict == "reference-wrong")
            | frame.index.isin(own.index[~own.verdict.isin(GOOD)])
        ]
        return (
            "The homotopy failed or is blamed by the certificate on "
            f"{', '.join(blamed.unique())}. Do not rely on it there."
        )
    sentences = [
        f"The homotopy is certified at all {own.taus.sum():,} points of "
        f"{counted(own.problem.nunique(), 'problem')}."
    ]
    peers = summary.fastest_peers(frame).dropna(subset="apparent")
    if len(peers):
        sentences += [_on_one_grid(part) for _, part in peers.groupby("taus", sort=False)]
        sentences.append(_steady_state(first))
    untrue, claimed = int(frame.untrue.sum()), int(frame.claimed[frame.backend != HOMOTOPY].sum())
    sentences.append(
        f'Other backends said "solved" {claimed:,} times, {untrue:,} of them outside the '
        "accuracy asked for."
    )
    return " ".join(sentences)


def _result(row: Any) -> str:
    if not isinstance(row.peer, str):
        return "-"
    if row.doubt:
        return f"{'LOSS?' if row.lost else 'doubtful'} {row.doubt}"
    return "LOSS" if row.lost else "win"


def peers_parts(frame: pd.DataFrame) -> list[str | Table]:
    """Each shape, and of any other group its losses, or else the problem with the least lead."""
    peers, rows, doubtful = summary.fastest_peers(frame), [], False
    for (_, group), part in peers.groupby(["taus", "group"], sort=False):
        shown, aside = part, ""
        if group not in SHAPES and part.lost.any():
            shown = part[part.lost]
            aside = f" ({len(shown)} of {len(part)} lost)"
        elif group not in SHAPES:
            shown, aside = part.sort_values("apparent").head(1), f" (least lead of {len(part)})"
        doubtful |= (shown.doubt != "").any()
        rows += [
            [
                row.problem + aside * (len(shown) < len(part)),
                row.peer if isinstance(row.peer, str) else "none answered",
                _result(row),
                str(row.taus),
                marked(seconds(row.time), row.doubt),
                marked(seconds(row.peer_time), row.doubt),
                ratio(row.ratio),
                error(row.error),
            ]
            for row in shown.itertuples()
        ]
    header = "problem, fastest peer, result, taus, homotopy, peer, ratio, peer's error"
    return [Table(header.split(", "), rows, left=3), *[_DOUBTFUL] * bool(doubtful)]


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
        return [table, "These costs have no ratio, since a time is doubtful (*)."]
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
