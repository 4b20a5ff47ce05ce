"""Telling a name that today's universe merely lacks from one that is misspelt."""

from __future__ import annotations

import difflib
import re
from collections.abc import Hashable, Iterable

_ALIKE = 0.65  # one wrong letter in three is 0.67


def _letters(label: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(label).casefold())


def _words(label: Hashable) -> list[str]:
    """The parts of a name such as NYSE:GE or GE US Equity."""
    return re.split(r"[\W_]+", str(label).casefold())


def _resembles(one: str, other: str) -> bool:
    """Also where one has a suffix, or two letters have changed places."""
    shorter, longer = sorted((one, other), key=len)
    if (len(shorter) > 2 and longer.startswith(shorter)) or sorted(one) == sorted(other):
        return True
    match = difflib.SequenceMatcher(None, one, other)
    return match.real_quick_ratio() > _ALIKE and match.ratio() > _ALIKE


def likely_typo(
    strangers: Iterable[Hashable], absent: Iterable[Hashable]
) -> tuple[Hashable, Hashable] | None:
    """One of a table's `strangers`, and an asset `absent` from it that was probably meant."""
    spelt = [(asset, _letters(asset), _words(asset)) for asset in absent]
    for stranger in strangers:
        letters, words = _letters(stranger), _words(stranger)
        for asset, own, own_words in spelt:
            if own in words or letters in own_words or _resembles(letters, own):
                return stranger, asset
    return None
