"""l1port's own methods against one another, and the speeds that the `scaling` suite aims for."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from l1port.backends.vetting.hearing import GOOD
from l1port.bench import summary
from l1port.bench.lineup import AUTO, HOMOTOPY, NEWTON, is_peer
from l1port.bench.suites import AT_DEPTH

MOST_OVERHEAD = 1.25  # auto's time over that of the faster of its two methods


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


def own_methods(frame: pd.DataFrame) -> pd.DataFrame:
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


def measured_aims(frame: pd.DataFrame) -> list[tuple[Aim, float | None, bool]]:
    """The aims whose problem ran, each with its lead if both answered, and whether in doubt."""
    answered, found = _answered(frame), []
    for aim in AIMS:
        ran = (frame.problem.str.lower() == aim.problem) & (frame.taus == aim.taus)
        if not ran.any():
            continue
        runs = answered[ran[answered.index]]
        pair = runs.set_index("backend").reindex([aim.slower, aim.faster])
        lead = pair.ratio.iloc[0] / pair.ratio.iloc[1]
        found.append((aim, None if pd.isna(lead) else lead, bool(pair.doubt.fillna("").any())))
    return found
