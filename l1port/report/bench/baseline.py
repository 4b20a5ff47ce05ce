"""A benchmark run beside an earlier one, in words and as a table."""

from __future__ import annotations

from l1port.bench.baseline import FLOOR, Changes
from l1port.bench.lineup import HOMOTOPY
from l1port.report.text import Table, counted, ratio


def verdict(changes: Changes) -> str:
    own = [change for change in changes.found if change.backend == HOMOTOPY]
    settings = counted(changes.compared, "setting")
    if own:
        kinds = " or ".join(dict.fromkeys(change.kind for change in own))
        places = len({(change.problem, change.taus, change.accuracy) for change in own})
        words = f"The homotopy is {kinds} than in the baseline at {places} of {settings}."
    elif changes.undecided < changes.compared:
        words = f"The homotopy is no slower or less accurate than in the baseline, over {settings}."
    else:
        words = f"The homotopy is no less accurate than in the baseline, over {settings}."
    if changes.undecided:
        words += (
            f" Its speed could not be judged at {changes.undecided} of them, for want of sound "
            "times of it and of an unchanged peer in both runs."
        )
    return words


def parts(changes: Changes) -> list[str | Table]:
    method = (
        "A backend is slower if it fell behind three quarters of the unchanged others, by more "
        f"than the spreads explain and by a factor over {FLOOR:g}. Only ratios within each run "
        "are used, and no doubtful time."
    )
    rows = [
        [
            change.problem,
            change.backend,
            change.kind,
            change.evidence,
            str(change.taus),
            f"{change.accuracy:.0e}",
            ratio(change.factor),
        ]
        for change in changes.found
    ]
    header = ["problem", "backend", "change", "evidence", "taus", "asked", "times as long"]
    return [method, Table(header, rows, left=4) if rows else "No such change was found."]
