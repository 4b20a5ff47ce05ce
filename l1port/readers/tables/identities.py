"""Whose row it is, in a long table. A ticker is only a label where the table has an identity."""

from __future__ import annotations

import re
from collections import Counter
from unicodedata import normalize

import numpy as np
import pandas as pd

from l1port.model.arrays import Ints
from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.kinds import TEXT, shape_of
from l1port.readers.containers.grid import Coded
from l1port.readers.messages import assume, listing, option, quote, warn
from l1port.readers.tables.finding import Table
from l1port.readers.tables.headers import Header
from l1port.readers.tables.roles import Wanted, find_column, is_text


def label_columns(
    table: Table, header: Header, columns: list[int], periods: pd.Index | None, wanted: Wanted
) -> list[int]:
    """The columns that could name each row's asset, the likeliest first. None in a wide table."""
    if periods is None or header.fields or len(columns) < 2:
        return []
    given = []
    if wanted.identity is not None:
        given = find_column({c: header.name(c) for c in columns}, wanted.identity, "identity")
    named = [c for c in columns[:200] if words.ASSET.fullmatch(header.name(c))]
    order = ("ticker", "identity", "code", "name")
    named.sort(key=lambda c: [not words.named(role).fullmatch(header.name(c)) for role in order])
    texts = [c for c in columns[:40] if TEXT in map(shape_of, table.sampled(c))]
    texts = [c for c in texts if c in named or is_text(table, c)]
    if len(periods.unique()) > 0.75 * len(periods):
        has_field = any(words.field_of(header.name(column)) for column in columns[:200])
        sure = [c for c in named if c in texts or words.named("identity").fullmatch(header.name(c))]
        return given + (sure if has_field else [])
    if not header.names and len(columns) == 2 and not texts:
        texts = [c for c in columns[:1] if all(map(str.isdecimal, table.distinct(c)))]
    return list(dict.fromkeys(given + named + texts))


def _repeats(found: Coded, rows: Ints) -> bool:
    return not pd.Index(rows * len(found.texts) + found.codes).is_unique


def _identity(table: Table, header: Header, labels: list[int], rows: Ints) -> int | None:
    """A column of lasting codes. One that merely counts the rows, or is shared, is none."""
    if found := [c for c in labels if words.named("identity").fullmatch(header.name(c))]:
        return found[0]
    for column in (c for c in labels[1:] if words.named("code").fullmatch(header.name(c))):
        coded = table.coded(column)
        few = 2 * len(coded.texts) <= len(rows)
        if few and "" not in coded.texts and not _repeats(coded, rows):
            return column
    return None


def _with_issues(table: Table, header: Header, found: Coded) -> Coded:
    for column, name in enumerate(header.names):
        if words.named("issue").fullmatch(name):
            issues = table.coded(column)
            count = len(issues.texts)
            codes, pairs = pd.factorize(found.codes * count + issues.codes)
            if len(pairs) > len(found.texts):
                names = [f"{found.texts[p // count]} {issues.texts[p % count]}" for p in pairs]
                return Coded(codes, names)
    return found


def _by_last_label(found: Coded, labels: Coded, rows: Ints, what: str) -> Coded:
    """Name each identity by its last label. One that a later owner took keeps its code too."""
    pairs, distinct = pd.factorize(found.codes * len(labels.texts) + labels.codes)
    owner, label = np.divmod(distinct, len(labels.texts))
    latest = np.zeros(len(distinct), int)
    np.maximum.at(latest, pairs, rows)
    used = pd.DataFrame({"owner": owner, "label": label, "row": latest}).sort_values("row")
    used = used.loc[[bool(labels.texts[at]) for at in used.label]]
    last = used.drop_duplicates("owner", keep="last")
    if last.duplicated(["label", "row"]).any():  # share classes, side by side under one ticker
        return found
    newest = last.groupby("label").row.transform("max") == last.row
    names = list(found.texts)
    for owner, label, plain in zip(last.owner, last.label, newest, strict=True):
        names[owner] = labels.texts[label] + ("" if plain else f" ({found.texts[owner]})")
    advice = f"by {quote(what)}; {option('identity')} overrules it"
    if not newest.all():
        earlier = listing(names[owner] for owner in last.owner[~newest])
        warn(f"{earlier} had a name that passed to another. They are told apart {advice}.")
    if len(renamed := used.owner[used.duplicated("owner")].unique()):
        assume(f"{listing(names[owner] for owner in renamed)} changed name, but are one {advice}.")
    return Coded(found.codes, names if max(Counter(names).values()) == 1 else found.texts)


def owners(table: Table, header: Header, labels: list[int], rows: Ints, wanted: Wanted) -> Coded:
    """The asset of each row. `rows` holds each row's place among the periods."""
    key = labels[0] if wanted.identity else _identity(table, header, labels, rows)
    if key is None:
        tried = (c for c in labels[:4] if len(labels) == 1 or not _repeats(table.coded(c), rows))
        found = table.coded(next(tried, labels[0]))
    else:
        found = _with_issues(table, header, table.coded(key))
    if "" in found.texts:
        row = table.first_row(found.codes == found.texts.index(""))
        raise InputError(f"Row {row + 1} names no asset. Fill it in.")
    tickers = [c for c in labels if c != key and words.named("ticker").fullmatch(header.name(c))]
    _refuse_respellings(table, found, rows)
    if key is not None and tickers:
        found = _by_last_label(found, table.coded(tickers[0]), rows, header.name(key))
    table.sheet.check_legible(found.texts)
    return found


def _refuse_respellings(table: Table, found: Coded, rows: Ints) -> None:
    """Names that differ only in case or punctuation, and never share a date, are one asset."""
    seen: dict[str, int] = {}
    for one, name in enumerate(found.texts):
        other = seen.setdefault(re.sub(r"\W", "", normalize("NFKC", name).casefold()), one)
        if other == one or np.isin(rows[found.codes == one], rows[found.codes == other]).any():
            continue
        first, second = (
            f"{quote(found.texts[at])} in row {table.first_row(found.codes == at) + 1}"
            for at in (other, one)
        )
        raise InputError(f"{first} and {second} look like one asset. Spell them alike.")
