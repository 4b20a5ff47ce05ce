"""The sections on `auto`, and on each aim, met or missed."""

from __future__ import annotations

import pandas as pd

from l1port.bench.aims import MOST_OVERHEAD, measured_aims, own_methods
from l1port.report.bench.headline import marked
from l1port.report.page import Section
from l1port.report.text import Table, counted, ratio, seconds

_LEGEND = (
    "Gain: the homotopy's time over auto's. Overhead: auto's time over that of the faster of the "
    "homotopy and newton. Lead: the fastest peer's time over auto's."
)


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
    rows = [
        [
            f"{aim.faster} {aim.lead:g} times as fast as {aim.slower}",
            f"{aim.problem}, {counted(aim.taus, 'tau')}",
            "-" if lead is None else marked(f"{lead:.3g}", doubtful),
            "not measured" if lead is None else "met" if lead >= aim.lead else "MISSED",
        ]
        for aim, lead, doubtful in measured_aims(frame)
    ]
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
    runs = own_methods(frame)
    aims = Table(["aim", "on", "measured", "result"], _aims(frame, runs), left=2)
    return [
        *([Section("Aims", [aims])] if aims.rows else []),
        *([Section("The homotopy, newton and auto", [_LEGEND, _auto(runs)])] if len(runs) else []),
    ]
