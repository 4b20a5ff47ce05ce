"""How often a backend is timed, and which saved times are taken again."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Sequence

import numpy as np

from l1port.bench.lineup import HOMOTOPY, is_peer
from l1port.bench.rows import Row, doubt_of
from l1port.harness.timing.race import FEW_REPEATS, FEWEST_REPEATS, Trial

_HEADLINE_REPEATS = 5
_CONTENDS = 3.0  # times the fastest peer's time: within it, a peer may yet prove the fastest
_HOPELESS = 10.0  # beyond it, neither a cold start nor a busy machine explains the gap
_CHEAP = 0.25  # seconds: a shorter run is repeated whatever its chances
_DEAR = 1.0  # seconds: a longer warm-up is hardly slowed by being the first run


def _seconds(trial: Trial) -> float:
    if timing := trial.timing:
        return timing.total
    return trial.warm_up.times[0][1] if trial.warm_up else math.inf


def _answered(trial: Trial) -> bool:
    return trial.solution is not None and bool(np.isfinite(trial.solution.weights).all())


def _least_ratio(rows: Sequence[Row]) -> float:
    peers = [row for row in rows if is_peer(row["backend"]) and row["verdict"] != "failed"]
    return min((row.get("ratio", math.inf) for row in peers), default=math.inf)


def fewest_repeats(
    trial: Trial, trials: Sequence[Trial], saved: Sequence[Row], built_in: Collection[str]
) -> int:
    """The timed runs that `trial` needs, by the race so far. The homotopy is the first trial."""
    peers = [_seconds(t) for t in trials if is_peer(t.name) and _answered(t)]
    fastest = min([*peers, _least_ratio(saved) * _seconds(trials[0])])
    seconds = _seconds(trial)
    if trial.name == HOMOTOPY or seconds <= _CONTENDS * fastest:
        return _HEADLINE_REPEATS
    if seconds <= _CHEAP:
        return FEWEST_REPEATS
    # Only a built-in peer is known to compile nothing in its warm-up.
    warm = trial.name in built_in and is_peer(trial.name) and seconds > _DEAR
    return 0 if warm and seconds > _HOPELESS * fastest else 1


def worth_keeping(rows: Sequence[Row]) -> list[Row]:
    """Of one problem's and setting's saved rows, those whose time is sound or cannot matter."""
    fastest = _least_ratio(rows)
    homotopy_ran = any(row["backend"] == HOMOTOPY and "time" in row for row in rows)

    def keep(row: Row) -> bool:
        if homotopy_ran and "time" in row and "ratio" not in row:
            words = "Row %s has no field ratio; it is measured again."
            logging.getLogger("l1port").warning(words, row["key"])
            return False
        if not (doubt := doubt_of(row)):
            return True
        behind = _CONTENDS if doubt == FEW_REPEATS else _HOPELESS
        out_of_reach = row.get("ratio", 0.0) > behind * fastest
        return row["backend"] != HOMOTOPY and out_of_reach and row["time"] > _CHEAP

    return [row for row in rows if keep(row)]
