"""What got slower or less accurate since an earlier run.

Seconds from two runs say little, so each backend is held against the others of its own run.
"""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from l1port.bench.cases import Case
from l1port.bench.lineup import HOMOTOPY, is_peer
from l1port.bench.rows import Row, doubt_of, read_row
from l1port.harness.timing.environment import identity
from l1port.model.errors import InputError
from l1port.model.posing.storage import content_key

SLOWER, LESS_ACCURATE = "slower", "less accurate"
FLOOR = 1.3  # ratios move by up to this factor between runs, however steady each run is
_QUORUM = 0.75  # of the witnesses; fewer may have become faster themselves
_ERROR_GROWTH = 10.0
_ERROR_FLOOR = 1e-3  # of the accuracy asked for: a smaller error is rounding

_Pairs = dict[str, tuple[Row, Row]]  # by backend, its row then and now


class Change(NamedTuple):
    problem: str
    taus: int
    accuracy: float
    backend: str
    kind: str
    factor: float | None  # of the time, against the witnesses
    evidence: str


@dataclass(frozen=True)
class Changes:
    found: list[Change]
    compared: int  # the settings of problems that both runs have
    undecided: int  # of those, where nothing shows whether the homotopy's speed changed

    @property
    def regressed(self) -> bool:
        return any(change.backend == HOMOTOPY for change in self.found)

    def to_dict(self) -> dict[str, Any]:
        counts = {"compared": self.compared, "undecided": self.undecided}
        return {"regressed": self.regressed, **counts, "changes": [c._asdict() for c in self.found]}


def _same_task(old: Row, new: Row) -> bool:
    """By the problem's numbers, or by its name and shape where the old row has no digest."""
    problem = ["content"] if "content" in old else ["problem", "periods", "assets"]
    return all(old.get(name) == new.get(name) for name in ["taus", "accuracy", "depth", *problem])


def _tasks(cases: Sequence[Case]) -> Iterator[Row]:
    for case in cases:
        problem = case.build()
        periods, assets = problem.design.dense.shape
        task = {"problem": case.name, "content": content_key(problem)} | case.key()
        for taus, accuracy in case.settings:
            yield task | {"periods": periods, "assets": assets, "taus": taus, "accuracy": accuracy}


def read_baseline(folder: Path, out: Path, cases: Sequence[Case]) -> list[Row]:
    """The rows in `folder`, oldest first, once it is clear that they can serve for `cases`."""
    if folder.resolve() == out.resolve():
        raise InputError("--baseline and --out are the same folder; give this run a new --out.")
    files = sorted((folder / "rows").glob("*.json"))
    rows = [row for file in files if (row := read_row(file, "it is left out of the baseline"))]
    if not rows:
        raise InputError(
            f"The baseline {folder} has no saved rows. Give the --out folder of an earlier run, "
            "with its folder rows."
        )
    own = [row for row in rows if row["backend"] == HOMOTOPY]
    if not any(_same_task(row, task) for task in _tasks(cases) for row in own):
        raise InputError(
            f"The baseline {folder} has no problem and setting in common with this run. Use the "
            "suite and the files that made it."
        )
    return sorted(rows, key=lambda row: row["finished"])


def _set_up(row: Row) -> tuple[Any, ...]:
    """A peer's options, and the versions of the packages that it is named after."""
    words = [word.partition("-")[0] for word in row["backend"].partition("[")[0].split(":")]
    packages = tuple("scikit-learn" if word == "sklearn" else word for word in words)
    return row.get("options"), {k: v for k, v in row["versions"].items() if k.startswith(packages)}


def _is_witness(old: Row, new: Row) -> bool:
    """Whether a backend can stand for the machine's speed: a peer that has changed cannot."""
    if not is_peer(new["backend"]):
        return new["backend"] == HOMOTOPY
    return _set_up(old) == _set_up(new) and ("code" not in old or old["code"] == new.get("code"))


def _is_timed(row: Row) -> bool:
    return "ratio" in row and row["verdict"] != "failed" and not doubt_of(row)


def _slowdowns(name: str, pairs: _Pairs) -> dict[str, tuple[float, float]]:
    """Per witness, the factor by which `name` fell behind it, and the factor that noise allows."""
    found = {}
    old, new = pairs[name]
    for other, (then, now) in pairs.items():
        rows = old, new, then, now
        if other != name and _is_witness(then, now) and all(map(_is_timed, rows)):
            noise = math.hypot(*((row["spread"] or 0.0) / row["time"] for row in rows))
            factor = (new["ratio"] / now["ratio"]) / (old["ratio"] / then["ratio"])
            found[other] = factor, max(FLOOR, math.exp(noise))
    return found


def _lost_accuracy(old: Row, new: Row) -> str:
    if "skipped" in (old["verdict"], new["verdict"]):
        return ""
    if "time" not in new and doubt_of(new):  # out of time, but on a busy machine
        return ""
    if "time" in old and "time" not in new:
        return "it no longer answers"
    for field, words in (("certified", "certified"), ("good", "within the accuracy")):
        if new[field] < old[field]:
            return f"{words} at {new[field]} of {new['taus']} taus, down from {old[field]}"
    if None not in (old["error"], new["error"]):
        usual = max(old["error"], _ERROR_FLOOR * new["accuracy"])
        if new["error"] > _ERROR_GROWTH * usual:
            return f"error {new['error']:.1e}, up from {old['error']:.1e}"
    return ""


def _changes(pairs: _Pairs) -> Iterator[Change]:
    for name, (old, new) in pairs.items():
        where = new["problem"], new["taus"], new["accuracy"], name
        slowdowns = _slowdowns(name, pairs)
        beyond = [other for other, (factor, noise) in slowdowns.items() if factor > noise]
        if beyond and len(beyond) >= _QUORUM * len(slowdowns):
            factor = statistics.median(factor for factor, _ in slowdowns.values())
            yield Change(*where, SLOWER, factor, f"against {', '.join(beyond)}")
        if evidence := _lost_accuracy(old, new):
            yield Change(*where, LESS_ACCURATE, None, evidence)


def _pairs(earlier: Sequence[Row], rows: Sequence[Row]) -> _Pairs:
    """A folder may hold several runs. The homotopy's latest row says which one counts."""
    same = [row for row in earlier if _same_task(row, rows[0])]
    own = [row for row in same if row["backend"] == HOMOTOPY]
    latest = {row["backend"]: row for row in same if own and identity(row) == identity(own[-1])}
    return {
        row["backend"]: (latest[row["backend"]], row) for row in rows if row["backend"] in latest
    }


def changes_since(earlier: Sequence[Row], rows: Sequence[Row]) -> Changes:
    """`earlier` has the oldest row first."""
    settings = defaultdict(list)
    for row in rows:
        settings[row["problem"], row["taus"], row["accuracy"]].append(row)
    common = [pairs for part in settings.values() if (pairs := _pairs(earlier, part))]
    found = [change for pairs in common for change in _changes(pairs)]
    found.sort(key=lambda change: change.backend != HOMOTOPY)
    return Changes(found, len(common), sum(not _slowdowns(HOMOTOPY, pairs) for pairs in common))
