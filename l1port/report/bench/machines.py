"""The one block of hardware and versions of a benchmark run."""

from __future__ import annotations

from collections.abc import Sequence

from l1port.bench.rows import Row
from l1port.harness.timing.environment import identity
from l1port.report.page import Part, facts
from l1port.report.text import Table


def _merged(rows: Sequence[Row], block: str) -> dict[str, str]:
    """Every value that a fact had. A row lists only the BLAS libraries loaded by its time."""
    merged = {}
    for name in dict.fromkeys(name for row in rows for name in row[block]):
        values = {str(row[block].get(name, "none")) for row in rows}
        if name == "blas":
            libraries = {one for text in values for one in text.split(", ") if one}
            values = {", ".join(sorted(libraries))}
        merged[name] = " / ".join(sorted(values))
    return merged


def machine_parts(rows: Sequence[Row]) -> list[Part]:
    merged = {block: _merged(rows, block) for block in ("hardware", "versions")}
    parts: list[Part] = [facts(block.capitalize(), values) for block, values in merged.items()]
    problems: dict[str, dict[str, None]] = {}
    for row in rows:
        differences = [
            f"{name} {value}"
            for block, values in identity(row).items()
            for name, value in sorted(values.items())
            if str(value) != merged[block][name]
        ]
        problems.setdefault(", ".join(differences), {})[row["problem"]] = None
    if len(problems) == 1:
        return parts
    warning = (
        "The workers differ. Each ratio comes from one machine, but seconds from different "
        "machines cannot be compared."
    )
    where = [[machine, "; ".join(names)] for machine, names in problems.items()]
    return [*parts, warning, Table(["machine", "problems"], where, left=2)]
