"""A report as one self-contained HTML page, and the same as Markdown with its pictures."""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from l1port.model.files import csv_text, note_stale, write_atomically
from l1port.report.text import Table, printable


class Picture(NamedTuple):
    name: str  # of its file, without the ending
    description: str
    png: bytes


class Code(NamedTuple):
    """Text whose lines and indents matter."""

    text: str

    def lines(self) -> list[str]:
        return [printable(line) for line in self.text.splitlines()]


Part = str | Table | Picture | Code | list[str]  # a list is shown as bullets


class Section(NamedTuple):
    title: str
    parts: Sequence[Part]


class Page(NamedTuple):
    title: str
    verdict: str | list[str]  # one paragraph or several
    ok: bool
    sections: Sequence[Section]

    @property
    def paragraphs(self) -> list[str]:
        return [self.verdict] if isinstance(self.verdict, str) else self.verdict


def pictured(title: str, name: str, caption: str, png: bytes, *more: Part) -> Section:
    return Section(title, [caption, Picture(name, title, png), *more])


def facts(title: str, values: Mapping[str, Any]) -> Table:
    return Table(
        [title, ""],
        [[name.replace("_", " "), str(value)] for name, value in values.items()],
        left=2,
    )


def _escaped(text: str) -> str:
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$]|^[#+=]|^-(?= ))", r"\\\1", plain)


def _markdown_part(part: Part) -> str:
    if isinstance(part, Code):
        return "\n".join(f"        {line}" for line in part.lines())  # code even after a list
    if isinstance(part, Picture):
        return f"![{_escaped(part.description)}]({part.name}.png)"
    if isinstance(part, Table):
        rule = ["---" if place < part.left else "--:" for place in range(len(part.header))]
        rows = [[_escaped(cell) for cell in row] for row in (part.header, *part.rows)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))
    if isinstance(part, list):
        return "\n".join(f"- {_escaped(item)}" for item in part)
    return _escaped(part)


def markdown(page: Page) -> str:
    blocks = [f"# {_escaped(page.title)}", *map(_escaped, page.paragraphs)]
    for section in page.sections:
        blocks += [f"## {_escaped(section.title)}", *map(_markdown_part, section.parts)]
    return "\n\n".join(blocks) + "\n"


def html(page: Page) -> str:
    loader = jinja2.PackageLoader("l1port.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "base64": lambda data: base64.b64encode(data).decode(),
        "printable": printable,
    }
    environment.tests |= {
        "table": lambda part: isinstance(part, Table),
        "code": lambda part: isinstance(part, Code),
        "picture": lambda part: isinstance(part, Picture),
    }
    return environment.get_template("page.html").render(page=page)


def write_tables(folder: Path, frames: Mapping[str, Any], possible: Sequence[str]) -> None:
    """As CSV files. Of the `possible` ones, it warns of any that an earlier run has left."""
    note_stale(*(folder / n for n in possible if n.endswith(".csv") and n[:-4] not in frames))
    for name, frame in frames.items():
        write_atomically(folder / f"{name}.csv", csv_text(frame))


def write_page(page: Page, folder: str | os.PathLike[str]) -> None:
    for section in page.sections:
        for part in section.parts:
            if isinstance(part, Picture):
                write_atomically(Path(folder) / f"{part.name}.png", part.png)
    write_atomically(Path(folder) / "report.md", markdown(page))
    write_atomically(Path(folder) / "report.html", html(page))
