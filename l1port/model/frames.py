"""Tables from polars, Arrow and whatever else Narwhals knows, as pandas objects.

They have no index, so their labels stand in a column: of dates, or of text.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from l1port.model.errors import InputError

_PLAIN = (np.ndarray, np.generic, float, int, str, list, tuple, Mapping, type(None))
# Numbers label the rows only under such a name, as in 197107.
_LABELS = re.compile(
    r"[Dd]ate|DATE|[Pp]eriod|[Mm]onth|[Ww]eek|[Yy]ear|[Dd]ay|[Tt]ime(stamp)?|__index_level_0__"
    r"|(?i:yyyymm(dd)?|permno|asset|ticker|scenario)"
)
# What pandas, polars and R call the column of row numbers. "index" may also be what is tracked.
_COUNTERS = re.compile(r"(?i:index|level_0|row_?(nr|id|index|number)?|unnamed: 0|)")
_DECIMAL = re.compile(r"-?\d{1,3}[.,]\d+%?")


def is_pandas(value: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def as_pandas(value: Any, name: str) -> Any:
    """Another library's table as a DataFrame, indexed by its labels. Anything else is returned."""
    if isinstance(value, _PLAIN) or is_pandas(value, "DataFrame") or is_pandas(value, "Series"):
        return value
    import narwhals as nw
    import pandas as pd

    if type(value).__name__ in ("RecordBatch", "Table") and hasattr(value, "column_names"):
        value = sys.modules["pyarrow"].table(value)
        if len(set(value.column_names)) < value.num_columns:
            raise InputError(f"{name} has a column twice; give each column its own name.")
        indexes = (value.schema.pandas_metadata or {}).get("index_columns", ())
        if any(column in value.column_names for column in indexes):
            return value.to_pandas()
    table = nw.from_native(value, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        return value
    kinds = table.schema
    labels = [column for column, kind in kinds.items() if not _is_number(kind, nw)]
    counts = [c for c, kind in kinds.items() if kind.is_integer() and _is_count(c, table, nw)]
    if not (len(labels) == 1 and table[labels[0]].n_unique() == len(table)):
        named = [column for column in counts if _LABELS.fullmatch(column)]
        labels += named if labels or named else counts[:1]
    if len(labels) > 1:
        raise InputError(
            f"{name} has more than one column of labels: {', '.join(map(repr, labels))}. "
            "Keep one, and a column for each asset; pivot a long table."
        )
    numbers = {c: table[c].cast(nw.Float64).to_numpy() for c in kinds if c not in labels + counts}
    index = None
    for column in labels:
        cells = table[column].to_list()
        if not _LABELS.fullmatch(column) and any(map(_DECIMAL.fullmatch, map(str, cells[:20]))):
            raise InputError(f"{name} holds the numbers of {column!r} as text; cast them.")
        dated = kinds[column] in (nw.Date, nw.Datetime)
        index = pd.DatetimeIndex(cells) if dated else pd.Index(cells)
    return pd.DataFrame(numbers, index)


def _is_count(name: str, table: Any, nw: Any) -> bool:
    """Whether whole numbers label or number the rows, which may since be filtered or reordered.

    Under whatever name, polars numbers rows in an unsigned type, which no returns have.
    """
    if _LABELS.fullmatch(name):
        return True
    cells, others = table[name], [kind for c, kind in table.schema.items() if c != name]
    if cells.dtype in (nw.UInt32, nw.UInt64) and any(kind.is_float() for kind in others):
        return True
    return bool(_COUNTERS.fullmatch(name) and cells.min() >= 0 and cells.n_unique() == len(cells))


def refuse_label_columns(frame: Any, name: str) -> None:
    """A DataFrame's labels belong in its index. Left among the columns, they would be an asset."""
    whole = [str(column) for column, kind in frame.dtypes.items() if kind.kind in "iu"]
    for column in whole if len(whole) < frame.shape[1] else ():
        if _LABELS.fullmatch(column) or _COUNTERS.fullmatch(column):
            raise InputError(
                f"{name} has the column {column!r} of whole numbers, which looks like labels and "
                f"not an asset. Use set_index({column!r}), or if it is one, cast it to float."
            )


def _is_number(kind: Any, nw: Any) -> bool:
    """A column of nothing but nulls has no type."""
    return bool(kind.is_numeric() or kind in (nw.Boolean, nw.Unknown))
