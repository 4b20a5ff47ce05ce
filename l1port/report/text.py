"""Figures and tables as plain text. Users' text is never read as markup."""

from __future__ import annotations

import io
import math
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """Cells are text. The first `left` columns are words, and the others figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1


def printable(text: object) -> str:
    """Spell out control characters, which could steer a terminal or break a line."""
    return "".join(
        repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text)
    )


def figure(value: Any, spec: str = ".4g") -> str:
    return "-" if value is None or math.isnan(value) else format(value, spec)


def error(value: Any) -> str:
    return "0" if value == 0 else figure(value, ".1e")


def ratio(value: Any) -> str:
    return figure(
        value, ",.0f" if value and value >= 99.5 else ".3g" if value and value >= 1 else ".2g"
    )


def seconds(value: Any) -> str:
    if value is None or math.isnan(value):
        return "-"
    return (
        f"{ratio(value)} s"
        if value >= 0.9995
        else f"{value * 1e3:.{3 if value >= 1e-4 else 2}g} ms"
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table_text(table: Table) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(
        box=box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True),
        show_edge=False,
        padding=(0, 1, 0, 0),
        pad_edge=False,
    )
    for place, title in enumerate(table.header):
        grid.add_column(Text(printable(title)), justify="left" if place < table.left else "right")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    output = io.StringIO()
    Console(file=output, width=10_000, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())
