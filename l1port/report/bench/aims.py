"""l1port's own methods against one another, and the speeds that the `scaling` suite aims for."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from l1port.backends.vetting.hearing import GOOD
from l1port.bench import summary
from l1port.bench.lineup import AUTO, HOMOTOPY, NEWTON, is_peer
from l1port.bench.suites import AT_DEPTH
from l1port.report.comparison.doubts import marked
from l1port.report.page import Section
from l1port.report.text import Table, counted, ratio, seconds

MOST_OVERHEAD = 1.25  # auto's time over that of the faster of its two methods
_LEGEND = (
    "Gain: the homotopy's time over auto's. Overhead: auto's time over that of the faster of the "
    "homotopy and newton. Lead: the fastest peer's time over auto's."
)


class Aim(NamedTuple):
    """On `problem`, `slower` is to take `lead` times as long as `faster`, or longer."""

    problem: str
    taus: int
    faster: str
    slower: str
    lead: float


AIMS = (
    Aim("long-short, 3000 assets, 50 factors" + AT_DEPTH, 1, AUTO, HOMOTOPY, 50),
    Aim("factor rebalance, 3000 assets, 50 factors" + AT_DEPTH, 1, AUTO, HOMOTOPY, 20),
    Aim("dense rebalance, 2000 assets", 1, AUTO, HOMOTOPY, 20),
    Aim("dense rebalance, 2000 assets, 150 groups", 1, AUTO, HOMOTOPY, 20),
    Aim("252 x 500, 150 groups", 100, HOMOTOPY, "daqp", 5),
    Aim("48_industry_portfolios.csv to 1976-06-30", 100, HOMOTOPY, "spams", 3.5),
    Aim("100_portfolios_10x10.csv to 1976-06-30", 100, HOMOTOPY, "spams", 3.5),
)


def _answered(frame: pd.DataFrame) -> pd.DataFrame:
    """A peer counts however inaccurate it is, and our own methods only where they are right."""
    runs = summary.tightest(frame).dropna(subset="ratio")
    counts = runs.backend.map(is_peer) & (runs.verdict != "failed") | runs.verdict.isin(GOOD)
    return runs[counts]


def _own_methods(frame: pd.DataFrame) -> pd.DataFrame:
    """Per run of `auto`, its lead over the homotopy and the fastest peer, and its overhead."""
    rows = []
    for (problem, taus), part in _answered(frame).groupby(["problem", "taus"], sort=False):
        runs = part.set_index("backend")
        if AUTO not in runs.index:
            continue
        times = runs.ratio / runs.ratio[AUTO]
        peer = times[times.index.map(is_peer).astype(bool)].nsmallest(1)
        doubts = runs.doubt.reindex([HOMOTOPY, NEWTON, AUTO, *peer.index]).fillna("")
        rows.append(
            {
                "problem": problem,
                "taus": taus,
                "time": runs.time[AUTO],
                "gain": times.get(HOMOTOPY),
                "overhead": 1 / times.reindex([HOMOTOPY, NEWTON]).min(),
                "peer": "".join(peer.index),
                "lead": peer.min(),
                "doubtful": doubts.any(),
            }
        )
    columns = "problem taus time gain overhead peer lead doubtful"
    return pd.DataFrame(rows, columns=columns.split())


def _auto(runs: pd.DataFrame) -> Table:
    rows = [
        [
            row.problem,
            str(row.taus),
            marked(seconds(row.time), row.doubtful),
            ratio(row.gain),
            f"{row.overhead:.2f}" + " MISSED" * (row.overhead > MOST_OVERHEAD),
            f"{'LOSS ' * (row.lead < 1)}{ratio(row.lead)} ({row.peer})" if row.peer else "-",
        ]
        for row in runs.itertuples()
    ]
    return Table(["problem", "taus", "auto", "gain", "overhead", "lead"], rows)


def _aims(frame: pd.DataFrame, runs: pd.DataFrame) -> list[list[str]]:
    """A row for each aim whose problem ran, and then for those that apply to all of `runs`."""
    answered, rows = _answered(frame), []
    for aim in AIMS:
        ran = (frame.problem.str.lower() == aim.problem) & (frame.taus == aim.taus)
        if not ran.any():
            continue
        pair = answered[ran[answered.index]].set_index("backend").reindex([aim.slower, aim.faster])
        lead = pair.ratio.iloc[0] / pair.ratio.iloc[1]
        measured, result = "-", "not measured"
        if not pd.isna(lead):
            measured = marked(f"{lead:.3g}", pair.doubt.fillna("").any())
            result = "met" if lead >= aim.lead else "MISSED"
        words = f"{aim.faster} {aim.lead:g} times as fast as {aim.slower}"
        rows.append([words, f"{aim.problem}, {counted(aim.taus, 'tau')}", measured, result])
    everywhere = {
        f"auto's overhead at most {MOST_OVERHEAD:g}": runs.overhead.dropna() <= MOST_OVERHEAD,
        "auto ahead of every peer": runs.lead.dropna() >= 1,
    }
    for words, met in everywhere.items():
        if len(met):
            count = f"{met.sum()} of {len(met)}"
            rows.append([words, "every run", count, "met" if met.all() else "MISSED"])
    return rows


def own_sections(frame: pd.DataFrame) -> list[Section]:
    runs, sections = _own_methods(frame), []
    if rows := _aims(frame, runs):
        sections.append(Section("Aims", [Table(["aim", "on", "measured", "result"], rows, left=2)]))
    if len(runs):
        sections.append(Section("The homotopy, newton and auto", [_LEGEND, _auto(runs)]))
    return sections
