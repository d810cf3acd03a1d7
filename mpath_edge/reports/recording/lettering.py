"""Making users' text fit for a picture: drawable, and short enough."""

import logging
import textwrap
from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

log = logging.getLogger(__name__)


class Lettering:
    """Finds installed fonts for the letters in `texts`, and spells out those that none has."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.fonts: list[str] = []
        letters = {letter for text in texts for letter in text if letter.isprintable()}
        self._absent = letters - _letters_in(font_manager.findfont("DejaVu Sans"), letters)
        for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
            if not self._absent:
                break
            # A last-resort font has every letter, as a box.
            if font.style != "normal" or font.name.startswith(("Last Resort", ".LastResort")):
                continue
            if found := _letters_in(font.fname, self._absent):
                self.fonts.append(font.name)
                self._absent -= found
        if self._absent:
            log.warning(
                "No installed font has %s, so the picture shows their codes. Install one, such as "
                "Noto, and delete matplotlib's fontlist-*.json cache.",
                " ".join(sorted(self._absent)[:8]),
            )

    def fit(self, text: str, inches: float, size: float, lines: int = 1) -> str:
        """Wrap, then drop the middle: long names tend to differ at their ends."""
        text = "".join(map(self._drawable, " ".join(text.split())))
        font = FontProperties(family=["DejaVu Sans", *self.fonts], size=size)
        for length in range(min(len(text), int(inches * 200 / size)), 3, -1):
            rows = _shortened(text, length, lines)
            if max(_inches(row, font) for row in rows) <= inches:
                return "\n".join(rows)
        return text[:3]

    def _drawable(self, letter: str) -> str:
        plain = letter.isprintable() and letter not in self._absent
        return letter if plain else letter.encode("unicode_escape").decode()


def _shortened(text: str, length: int, lines: int) -> list[str]:
    rows = textwrap.wrap(text, length, break_on_hyphens=False)
    if len(rows) <= lines:
        return rows
    head = text[: (length - 1) // 2] if lines == 1 else ""
    return [*rows[: lines - 1], f"{head}…{text[len(head) + 1 - length :].lstrip()}"]


def _inches(text: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def _letters_in(font_file: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
