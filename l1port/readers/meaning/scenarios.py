"""Read the scenarios of a hedge."""

from __future__ import annotations

import re

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import is_number, is_word
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.messages import listing, quote, reading, warn
from l1port.readers.tables.columns import is_counter
from l1port.readers.tables.records import Records, open_rows, refuse_duplicates, to_records

_SCENARIO = re.compile(r"(scenario|state|case)s?([ _]?(id|name|no\.?))?|name|id|date|#|", re.I)
_SCENARIOS = re.compile(r"scenarios?|exposure|prob(ability|abilities)?", re.IGNORECASE)


def read_scenarios(
    file: File, *, table: str | None = None, spelling: Spelling = USUAL
) -> pd.DataFrame:
    """Read a table with a row for each scenario and no gaps. Its first column may name the rows."""
    with reading(file):
        rows, separator = open_rows(file, table, spelling.encoding, "scenarios")
        records = to_records(rows, separator, spelling.decimal, _SCENARIOS)
        if not any(records.header):
            raise InputError("The scenarios have no header. Add a row that names each column.")
        filled = [c for c, name in enumerate(records.header) if name or any(records.texts(c))]
        worded = [column for column in filled if _is_worded(records.texts(column))]
        named = [column for column in records.find(_SCENARIO) if column in (0, *worded)]
        counters = [column for column in filled[:2] if _counts(records, column)]
        keys = named + [column for column in worded if column == 0] + counters
        key = min(keys, key=counters.__contains__, default=None)
        index = _scenario_names(records, key)
        notes = [c for c in worded if c != key and not any(map(is_number, records.texts(c)))]
        if notes:
            warn(f"Left out columns with no numbers: {listing(records.header[c] for c in notes)}.")
        columns = [column for column in filled if column not in (key, *notes, *counters)]
        if not columns:
            raise InputError("The scenarios have no column of numbers.")
        names = [records.header[column] for column in columns]
        refuse_duplicates(names, (column + 1 for column in columns), "asset", "column")
        values = dict(zip(names, records.numbers(columns), strict=True))
        return pd.DataFrame(values, index=index.rename("scenario"), dtype=float)


def _counts(records: Records, column: int) -> bool:
    name, texts = records.header[column], records.texts(column)
    return words.is_numbering(texts) and bool(_SCENARIO.fullmatch(name) or is_counter(name, texts))


def _is_worded(texts: list[str]) -> bool:
    return 2 * sum(map(is_word, texts)) > len(texts)


def _scenario_names(records: Records, column: int | None) -> pd.Index:
    """The names in `column`, after dropping a last row of totals, or else 1, 2, 3."""
    if column is None:
        return pd.RangeIndex(1, len(records.rows) + 1)
    names = records.texts(column)
    if len(names) > 1 and re.fullmatch("total|sum|mean|average", names[-1], re.I):
        warn(f"Left out the last row, {quote(names.pop())}, which is not a scenario.")
        records.rows.popitem()
    refuse_duplicates(names, records.rows, "scenario", "row")
    return pd.Index(names)
