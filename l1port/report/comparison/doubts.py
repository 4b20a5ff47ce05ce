"""How the tables of `compare` and `bench` mark a time that is not to be trusted."""

from __future__ import annotations

from l1port.report.text import Table

MARK = "†"  # the HTML page highlights any cell that holds it
_MEANING = (
    f"{MARK} Rests on a doubtful time: one from fewer than three repeats, a busy machine or a wide "
    "spread."
)


def marked(text: str, doubt: object) -> str:
    return f"{text} {MARK}" if doubt and text != "-" else text


def footnote(part: object, advice: str) -> list[str]:
    """What follows a part of a report: the meaning of the mark, if it is a table that has one."""
    if isinstance(part, Table) and any(MARK in cell for row in part.rows for cell in row):
        return [f"{_MEANING} {advice}"]
    return []
