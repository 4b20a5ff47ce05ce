"""What a run's rows add up to."""

from __future__ import annotations

import numpy as np
import pandas as pd

from l1port.backends.protocol import ACCURACY
from l1port.harness.bench.measure import BASELINE
from l1port.harness.bench.rows import Row
from l1port.harness.verdicts import GOOD, REFERENCE_WRONG

_TEXT = ["problem", "group", "backend", "verdict", "note"]
COLUMNS = (
    "problem group periods assets taus accuracy backend verdict error certified good claimed "
    "untrue "
    "time setup_time spread repeats ratio memory_mb note"
)


def to_frame(rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows).reindex(columns=COLUMNS.split())
    numbers = frame.columns.difference([*_TEXT, "periods", "assets", "taus"])
    frame[numbers] = frame[numbers].astype(float)
    return frame


def is_sound(frame: pd.DataFrame) -> bool:
    """Whether the homotopy passed everywhere. A rival that fails is just a result."""
    own = frame.verdict[frame.backend == BASELINE]
    return bool(own.isin(GOOD).all() and not (frame.verdict == REFERENCE_WRONG).any())


def by_backend(frame: pd.DataFrame) -> pd.DataFrame:
    """Per backend and accuracy setting, over the rows that it did not decline."""
    rows = []
    for (accuracy, backend), part in frame.groupby(["accuracy", "backend"], sort=False):
        ran = part[part.verdict != "skipped"]
        points = ran.taus.sum() or np.nan
        row = {
            "backend": backend,
            "accuracy": accuracy,
            "runs": len(ran),
            "skipped": len(part) - len(ran),
        }
        row |= {"no_answer": int(ran.time.isna().sum()), "certified": ran.certified.sum() / points}
        row |= {
            "within": ran.good.sum() / points,
            "claimed": int(ran.claimed.sum()),
            "untrue": int(ran.untrue.sum()),
        }
        row |= {"error": ran.error.dropna().median(), "worst_error": ran.error.max()}
        rows.append(row | {"ratio": ran.ratio.dropna().median(), "memory_mb": ran.memory_mb.max()})
    return pd.DataFrame(rows).sort_values("accuracy", kind="stable")


def headline(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows at the default accuracy and each problem's main grid, which is its first."""
    main = frame[frame.accuracy == ACCURACY]
    return main[main.taus == main.groupby("problem", sort=False).taus.transform("first")]


def fastest_peers(frame: pd.DataFrame) -> pd.DataFrame:
    """Per problem, the fastest other backend that answered at every tau, however inaccurately.

    small-eps is left out: it is this package's own kernel.
    """
    rows = []
    for problem, part in headline(frame).groupby("problem", sort=False):
        peers = part[~part.backend.isin([BASELINE, "small-eps"]) & (part.verdict != "failed")]
        peers, own = peers.dropna(subset="ratio"), part[part.backend == BASELINE].iloc[0]
        row = {"problem": problem, "group": own.group, "taus": own.taus, "time": own.time}
        if len(peers):
            best = peers.loc[peers.ratio.idxmin()]
            row |= {
                "time": best.time / best.ratio,  # of the homotopy's runs beside this peer's
                "peer": best.backend,
                "peer_time": best.time,
                "ratio": best.ratio,
                "error": best.error,
            }
        rows.append(row)
    columns = ["problem", "group", "taus", "time", "peer", "peer_time", "ratio", "error"]
    return pd.DataFrame(rows, columns=columns)


def break_even(frame: pd.DataFrame) -> pd.DataFrame:
    """Where grids of several sizes ran: the smallest from which on the path is the faster."""
    rows = []
    timed = frame[
        (frame.accuracy == ACCURACY) & (frame.backend != BASELINE) & (frame.verdict != "failed")
    ]
    for (problem, backend), part in timed.dropna(subset="ratio").groupby(
        ["problem", "backend"], sort=False
    ):
        if len(part) > 1:
            lost = part.taus[part.ratio <= 1].max()
            won = part.taus[~(part.taus <= lost)].min()
            shortest = part.loc[part.taus.idxmin()]
            rows.append((problem, backend, won, shortest.taus, shortest.ratio))
    return pd.DataFrame(rows, columns=["problem", "backend", "from_taus", "shortest", "ratio"])


def profile(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """Per backend, its time over the best on each default-accuracy run; infinite unless right."""
    runs = frame[frame.accuracy == ACCURACY]
    ratios = runs.ratio.where(runs.verdict.isin(GOOD)).fillna(np.inf)
    best = ratios.groupby([runs.problem, runs.taus]).transform("min")
    relative = (ratios / best).fillna(np.inf)
    return {
        str(name): np.sort(part.to_numpy())
        for name, part in relative.groupby(runs.backend, sort=False)
    }
