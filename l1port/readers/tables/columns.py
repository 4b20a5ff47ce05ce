"""The columns of a table by asset: the one with the names, and the one with a given meaning."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.kinds import DATE, shape_of
from l1port.readers.cells.numbers import is_amount, is_number
from l1port.readers.messages import assume, listing, quote
from l1port.readers.tables.records import Records


class Meaning(NamedTuple):
    """What a column is wanted for, in the senses that `vocabulary.senses` finds in a name."""

    word: str  # a name that would do
    any_of: str
    never: str = ""
    prefer: str = ""  # each in turn narrows a choice of several

    def allows(self, name: str) -> bool:
        return words.senses(name).isdisjoint(self.never.split())

    def among(self, names: Mapping[int, str]) -> list[int]:
        said = {at: words.senses(name) for at, name in names.items() if self.allows(name)}
        found = [at for at in said if said[at].intersection(self.any_of.split())]
        for sense in self.prefer.split():
            found = [at for at in found if sense in said[at]] or found
        return found


_NO_RISK = "statistic floor cap weight cost"
MEANINGS = {
    "means": Meaning("mean", "return", f"volatility variance {_NO_RISK}", "expected"),
    "volatilities": Meaning(
        "volatility", "volatility", f"variance specific {_NO_RISK}", "expected"
    ),
    "specific variances": Meaning(
        "specific variance", "specific variance", "", "specific variance"
    ),
    "specific volatilities": Meaning(
        "specific risk", "specific volatility", "", "specific volatility"
    ),
    "costs": Meaning("cost", "cost fee buy sell short"),
    "fees": Meaning("fee", "cost fee buy sell short"),
    "prices": Meaning("price", ""),
    "floors": Meaning("min", "floor"),
    "caps": Meaning("max", "cap"),
    "holdings": Meaning("weight", "weight", "floor cap benchmark"),
    "weights": Meaning("weight", "weight", "floor cap benchmark"),
    "benchmark weights": Meaning("benchmark", "benchmark", "return volatility variance floor cap"),
}


def is_counter(name: str, texts: Sequence[str]) -> bool:
    """Whether a column numbers the rows, as pandas and R do, perhaps before some were removed."""
    named = words.UNNAMED.fullmatch(name) or words.PERIOD.fullmatch(name)
    return (bool(named) and all(map(str.isdecimal, texts))) or (
        name == "X" and words.is_numbering(texts)
    )


def is_label(name: str, texts: Sequence[str]) -> bool:
    """Whether a column holds no quantity, though it may hold digits: counts, codes or dates."""
    named = any(kind.fullmatch(name) for kind in (words.ASSET, words.DATE, words.UNNAMED))
    whole = [text.removesuffix(".0") for text in texts]
    counts = is_counter(name, whole) and words.is_numbering(whole)
    return counts or is_counter(name, texts) or (named and not any(map(is_amount, texts)))


def name_column(
    header: Sequence[str], columns: Mapping[int, list[str]], known: Sequence[str] = ()
) -> int | None:
    """Which of `columns` names the rows: the one with most `known` names, or else the likeliest."""

    def rank(column: int) -> tuple[int, ...]:
        name, texts = header[column], columns[column]
        return (
            -len(set(known).intersection(words.matched(texts, known, quietly=True))),
            words.is_numbering(texts),
            not words.named("ticker").fullmatch(name),
            not words.ASSET.fullmatch(name),
            len(set(texts)) < len(texts),
            all(map(is_number, texts)),
            is_counter(name, texts),
        )

    def may_name(column: int) -> bool:
        texts = [*filter(None, columns[column])][:50]
        is_value = any(map(is_amount, texts)) and all(map(is_number, texts))
        is_other = is_value or set(map(shape_of, texts)) == {DATE}
        return any(texts) and (not is_other or bool(words.ASSET.fullmatch(header[column])))

    return min(filter(may_name, columns), key=rank, default=None)


def numeric_columns(records: Records, taken: Collection[str] = ()) -> dict[int, str]:
    """The names of the columns with numbers, by place, but for those `taken` for another use."""
    return {
        at: name
        for at, name in enumerate(records.header)
        if name not in taken and any(is_number(cells[at]) for cells in records.rows.values())
    }


def column_for(records: Records, what: str, taken: Collection[str] = ()) -> int:
    """The column for one of MEANINGS."""
    named = MEANINGS[what].among(numeric_columns(records, taken))
    column = only_column(records, named, what)
    if not MEANINGS[what].allows(name := records.header[column]) or name in taken:
        raise InputError(
            f"By its name, {quote(name)} does not hold the {what}. "
            f"Name the column that does {MEANINGS[what].word!r}."
        )
    return column


def side_of(name: str) -> str:
    """One of buy, sell and short, or nothing for a column that serves any."""
    said = words.senses(name) & {"buy", "sell", "short"}
    return "short" if "short" in said else min(said) if len(said) == 1 else ""


def columns_by_side(records: Records, what: str, side: str) -> dict[str, int]:
    """The column of costs or fees for `side`, and with that for buying, any for the others."""
    header, word = records.header, MEANINGS[what].word
    named = MEANINGS[what].among(numeric_columns(records)) or [only_column(records, [], what)]
    sides = {at: side_of(header[at]) for at in named}
    kinds = {at: words.senses(header[at]) & {"cost", "fee"} for at in named}
    for group in ("", "buy"), ("sell",), ("short",):  # a table may have both costs and fees
        among = [kinds[at] for at in sides if sides[at] in group]
        if any(word in kind for kind in among) and any(k and word not in k for k in among):
            gone = (*group, "sell") if "buy" in group else group
            rivals = [at for at in sides if sides[at] in gone and kinds[at]]
            sides = {at: s for at, s in sides.items() if at not in rivals or word in kinds[at]}
    if side != "buy":
        own = [at for at in sides if sides[at] == side] or [at for at in sides if not sides[at]]
        sides = dict.fromkeys(own, side)
    found: dict[str, int] = {}
    for at, each in sides.items():
        if (first := found.setdefault(each or side, at)) != at:
            raise InputError(
                f"Cannot tell which of {listing([header[first], header[at]])} holds the "
                f"{each or side} {what}. Keep one column for each side."
            )
    if side not in found:
        raise InputError(
            f"No column holds the {side} {what}, only {listing(header[at] for at in named)}. Add "
            f"one named '{side} {word}'. A single side goes to --sell-{what} or --short-{what}."
        )
    if what == "fees" and "short" in found and words.YEARLY.search(name := header[found["short"]]):
        raise InputError(f"{quote(name)} is per year. Give short fees per period of the returns.")
    if any(map(side_of, header)) or len(numeric_columns(records)) > 1:
        for each, at in found.items():
            label = f"{each} {what}" if side_of(header[at]) else what
            assume(f"Took the {label} from column {quote(header[at] or at + 1)}.")
    return found


def only_column(records: Records, named: list[int], what: str, advice: str = "") -> int:
    """The one that is `named` for the purpose, or the only one that could serve."""
    header, numeric = records.header, numeric_columns(records)
    if len(header) == 2 and numeric and len(named) != 1:
        return max(numeric, key=lambda c: (any(map(is_amount, records.texts(c))), c))
    if len(header) < 2 or not numeric:
        raise InputError(f"Expected the {what} as two columns or two rows: names, then numbers.")
    figures = [at for at, name in numeric.items() if not is_label(name, records.texts(at))]
    found = named or figures
    if len(found) != 1 or (not named and words.senses(header[found[0]]) - {"money"}):
        raise InputError(
            f"Cannot tell which of {listing(name or at + 1 for at, name in enumerate(header))} "
            f"holds the {what}. Name exactly one column {MEANINGS[what].word!r}{advice}."
        )
    if len(figures) > 1 or not named:
        assume(f"Took the {what} from column {quote(header[found[0]] or found[0] + 1)}.")
    return found[0]
