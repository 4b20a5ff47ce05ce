"""What a run's rows add up to."""

from __future__ import annotations

import numpy as np
import pandas as pd

from l1port.backends.vetting.hearing import GOOD, REFERENCE_WRONG
from l1port.bench.lineup import AUTO, HOMOTOPY, is_peer
from l1port.bench.rows import Row, doubt_of
from l1port.bench.suites import GROUPED

_TEXT = ["problem", "group", "backend", "verdict", "note", "doubt"]
_CLOSE = 2.0  # a doubtful time within this factor of the best may truly be the best
COLUMNS = (
    "problem group periods assets taus accuracy backend verdict error certified good claimed "
    "untrue time setup_time spread repeats ratio memory_mb note doubt breakpoints"
)


def to_frame(rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame([row | {"doubt": doubt_of(row)} for row in rows])
    frame = frame.reindex(columns=COLUMNS.split())
    numbers = frame.columns.difference([*_TEXT, "periods", "assets", "taus"])
    frame[numbers] = frame[numbers].astype(float)
    return frame


def tightest(frame: pd.DataFrame) -> pd.DataFrame:
    """Each problem's rows at the finest accuracy that it was run at."""
    return frame[frame.accuracy == frame.groupby("problem").accuracy.transform("min")]


def is_sound(frame: pd.DataFrame) -> bool:
    """Whether the homotopy passed everywhere. A rival that fails is just a result."""
    own = frame.verdict[frame.backend == HOMOTOPY]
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
            "no_answer": int(ran.time.isna().sum()),
            "certified": ran.certified.sum() / points,
            "within": ran.good.sum() / points,
            "claimed": int(ran.claimed.sum()),
            "untrue": int(ran.untrue.sum()),
            "error": ran.error.dropna().median(),
            "worst_error": ran.error.max(),
            "doubtful": int((ran.doubt != "").sum()),
            "ratio": ran.ratio.dropna().median(),
            "memory_mb": ran.memory_mb.max(),
        }
        rows.append(row)
    return pd.DataFrame(rows).sort_values("accuracy", kind="stable")


def _against_fastest(part: pd.DataFrame) -> Row:
    own = part[part.backend == HOMOTOPY].iloc[0]
    row = {"time": own.time, "doubt": own.doubt, "lost": False}
    others = part[part.backend.map(is_peer)]
    peers = others[others.verdict != "failed"].dropna(subset="time")
    if peers.empty:
        return row
    # Ratios, since after a resume the times may come from different races.
    pace = peers.ratio if peers.ratio.notna().all() else peers.time
    best = peers.loc[pace.idxmin()]
    row |= {"peer": best.backend, "peer_time": best.time, "error": best.error}
    if np.isnan(best.ratio):  # the homotopy gave no answer
        return row | {"lost": True, "doubt": best.doubt}
    rivals = pd.concat([peers[pace <= _CLOSE * pace.min()], others[others.time.isna()]])
    doubts = (f"{rival.doubt} ({rival.backend})" for rival in rivals.itertuples() if rival.doubt)
    doubt = best.doubt or next(doubts, "")
    return row | {
        "time": best.time / best.ratio,  # of the homotopy's runs beside this peer's
        "ratio": np.nan if doubt else best.ratio,
        "apparent": best.ratio,
        "lost": best.ratio < 1,
        "doubt": doubt,
    }


def grid_sizes(frame: pd.DataFrame) -> list[int]:
    """Those that ran, the commonest first, and of equally common ones the longest."""
    problems = frame.groupby("taus").problem.nunique()
    return sorted(problems.index, key=lambda taus: (-problems[taus], -taus))


def fastest_peers(frame: pd.DataFrame) -> pd.DataFrame:
    """Per grid and problem, the fastest peer that answered at every tau, however inaccurately.

    Where its time is doubtful there is no `ratio`: the next peer's would flatter the homotopy.
    """
    main = tightest(frame)
    rows = [
        {"problem": problem, "group": part.group.iloc[0], "taus": taus} | _against_fastest(part)
        for taus in grid_sizes(main)
        for problem, part in main[main.taus == taus].groupby("problem", sort=False)
    ]
    columns = "problem group taus time peer peer_time ratio apparent error lost doubt"
    return pd.DataFrame(rows, columns=columns.split())


def curves(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Per problem, the timed rows on the grid with the most accuracies, or else the longest.

    If only some problems have several accuracies, the others are left out.
    """
    counts = frame.groupby(["problem", "taus"], sort=False).accuracy.nunique()
    wanted = counts[counts > 1] if counts.max() > 1 else counts
    timed, found = frame.dropna(subset="time"), {}
    for problem, part in wanted.groupby("problem", sort=False):
        _, (_, taus) = max(zip(part, part.index, strict=True))
        found[problem] = timed[(timed.problem == problem) & (timed.taus == taus)]
    return found


def advice(frame: pd.DataFrame) -> pd.DataFrame:
    """Per curve and accuracy, the backends that reach it at every tau, each by its fastest run.

    What counts is the error reached, whatever accuracy that run was asked for. Fastest first.
    `auto` is left out, since it only repeats one of two others.
    """
    found = []
    for runs in curves(frame).values():
        answered = runs[(runs.verdict != "failed") & (runs.backend != AUTO)]
        for wanted in sorted(runs.accuracy.unique(), reverse=True):
            passed = answered.verdict.isin(GOOD) & (answered.accuracy <= wanted)
            good = answered[passed | (answered.error <= wanted)]
            pace = "ratio" if good.ratio.notna().all() else "time"
            found.append(good.sort_values(pace).drop_duplicates("backend").assign(wanted=wanted))
    return pd.concat(found) if found else frame.assign(wanted=0.0)[:0]


def breakpoint_costs(frame: pd.DataFrame) -> pd.DataFrame:
    """The homotopy's seconds per breakpoint under group limits, on the longest grid."""
    own = frame[(frame.group == GROUPED) & (frame.backend == HOMOTOPY)].dropna(subset="breakpoints")
    own = own[own.taus == own.taus.max()]
    return own.assign(cost=own.time / own.breakpoints)


def break_even(frame: pd.DataFrame) -> pd.DataFrame:
    """Where grids of several sizes ran: the smallest from which on the path is the faster."""
    rows = []
    timed = tightest(frame[(frame.backend != HOMOTOPY) & (frame.verdict != "failed")])
    timed = timed.dropna(subset="ratio")
    for (problem, backend), part in timed.groupby(["problem", "backend"], sort=False):
        if len(part) > 1:
            lost = part.taus[part.ratio <= 1].max()
            won = part.taus[~(part.taus <= lost)].min()
            shortest = part.loc[part.taus.idxmin()]
            rows.append((problem, backend, won, shortest.taus, shortest.ratio))
    return pd.DataFrame(rows, columns=["problem", "backend", "from_taus", "shortest", "ratio"])


def profile(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """Per backend, its time over the best on each of the `tightest` runs; infinite unless right."""
    runs = tightest(frame)
    ratios = runs.ratio.where(runs.verdict.isin(GOOD)).fillna(np.inf)
    best = ratios.groupby([runs.problem, runs.taus]).transform("min")
    relative = (ratios / best).fillna(np.inf)
    by_name = relative.groupby(runs.backend, sort=False)
    return {str(name): np.sort(part.to_numpy()) for name, part in by_name}
