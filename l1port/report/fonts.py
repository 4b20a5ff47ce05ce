"""Users' names in pictures: as text, and in whichever installed font has their letters."""

from __future__ import annotations

import contextlib
import functools

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.text import Text

from l1port.report.text import printable


def _has(file: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(file).get_char_index(ord(letter)))
    except (OSError, RuntimeError):
        return False


@functools.cache
def _installed() -> list[font_manager.FontEntry]:
    """Matplotlib's own list misses what was installed after it was made."""
    manager = font_manager.fontManager
    for file in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(file)
    upright = [f for f in manager.ttflist if f.style == "normal" and "last" not in f.name.lower()]
    return sorted(upright, key=lambda font: (font.weight not in (400, "normal"), font.name))


@functools.cache
def _family(letter: str) -> str | None:
    """Of a font that can draw it: "" for the default one, None if there is none."""
    if _has(font_manager.findfont(font_manager.FontProperties()), letter):
        return ""
    return next((font.name for font in _installed() if _has(font.fname, letter)), None)


def literal(name: object) -> str:
    """A name that Matplotlib neither reads as mathematics nor drops from a legend."""
    # What no font can draw is spelt out, so that two names never look the same.
    drawable = (ascii(c)[1:-1] if _family(c) is None else c for c in printable(name))
    text = "".join(drawable).replace("$", r"\$")
    return (" " if text.startswith("_") else "") + (text if len(text) <= 40 else text[:39] + "…")


def choose_fonts(artist: Artist) -> None:
    for text in artist.findobj(Text):
        letters = (letter for letter in text.get_text() if not letter.isascii())
        if extra := list(dict.fromkeys(filter(None, map(_family, letters)))):
            text.set_fontfamily([*rcParams["font.family"], *extra])
