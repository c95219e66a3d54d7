"""Text of any script on a PDF's page, measured in millimetres. Nothing in it is taken for markup."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

from fpdf import FPDF
from fpdf.bidi import BidiParagraph
from fpdf.enums import TextDirection
from fpdf.fonts import TTFFont

from stocktwin.output.purchase_orders.fonts import JOINERS, covers, font_of, main_font, needs_shaping, subset

Direction = Literal["ltr", "rtl"]
_BASELINE = 0.8  # of the font's size, below the top of a cell
_RIGHT_TO_LEFT = ("R", "AL")
_BEFORE_UNIT = re.compile(r"[0-9][0-9.,]*(?=[A-Za-z])")
_THAI_VOWELS_BEFORE, _THAI_VOWELS_AFTER = "เแโใไ", "ะาำๅๆ"


class _Run(NamedTuple):
    """Text in one font and direction."""

    text: str
    font: Path
    level: int  # of Unicode's bidirectional algorithm; odd runs from right to left

    @property
    def is_shaped(self) -> bool:
        return bool(self.level % 2) or (not self.text.isascii() and any(map(needs_shaping, self.text)))


class Typesetter:
    """Sets `printable` text made of `characters`. The fonts wait in `scratch` until the PDF is written."""

    def __init__(self, pdf: FPDF, characters: set[str], scratch: Path) -> None:
        self._pdf = pdf
        self._widths: dict[tuple[_Run, float], float] = {}
        fonts = sorted({font_of(character) or main_font() for character in characters}, key=lambda font: font.name)
        self._families = {font: f"font{place}" for place, font in enumerate(fonts)}
        for font, family in self._families.items():
            path = scratch / f"{family}.ttf"
            path.write_bytes(subset(font, characters))
            pdf.add_font(family, fname=path)
            if isinstance(added := pdf.fonts[family], TTFFont):
                added.ttfont.recalcBBoxes = False  # they are right, and redoing them means compiling each glyph again
        pdf.c_margin = 0

    def width(self, text: str, size: float) -> float:
        return sum(self._width(run, size) for run in _runs(text, "ltr"))

    def put(self, x: float, baseline: float, text: str, size: float, direction: Direction = "ltr") -> None:
        for run in _runs(text, direction):
            self._select(run, size)
            if run.is_shaped:
                self._pdf.set_xy(x, baseline - _BASELINE * self._pdf.font_size)
                self._pdf.cell(text=run.text)
            else:
                self._pdf.text(x, baseline, run.text)  # many times quicker than a cell
            x += self._width(run, size)

    def wrapped(self, text: str, size: float, room: float) -> list[tuple[str, Direction]]:
        """Lines, each with the direction of its paragraph."""
        return [
            (line, _direction(paragraph))
            for paragraph in text.split("\n")
            for line in self._broken(paragraph, size, room)
        ]

    def _broken(self, paragraph: str, size: float, room: float) -> Iterator[str]:
        if self.width(paragraph, size) <= room:
            yield paragraph
            return
        line = ""
        for word in re.findall(r"[^ ]+ *", paragraph):
            for piece in [word] if self.width(word.rstrip(), size) <= room else _letters(word):
                if line and self.width((line + piece).rstrip(), size) > room:
                    yield line.rstrip()
                    line = ""
                line += piece
        yield line.rstrip()

    def _select(self, run: _Run, size: float) -> None:
        self._pdf.set_font(self._families[run.font], size=size)
        self._pdf.set_text_shaping(run.is_shaped, direction="rtl" if run.level % 2 else "ltr")

    def _width(self, run: _Run, size: float) -> float:
        if (run, size) not in self._widths:
            self._select(run, size)
            assert self._pdf.current_font is not None
            self._widths[run, size] = (
                self._pdf.get_string_width(run.text)
                if run.is_shaped
                else self._pdf.current_font.get_text_width(run.text, size, None)[1] / self._pdf.k
            )
        return self._widths[run, size]


def _direction(paragraph: str) -> Direction:
    """That of its first letter."""
    kinds = (kind for kind in map(unicodedata.bidirectional, paragraph) if kind in ("L", *_RIGHT_TO_LEFT))
    return "ltr" if next(kinds, "L") == "L" else "rtl"


@lru_cache(maxsize=4096)
def _runs(text: str, direction: Direction) -> tuple[_Run, ...]:
    """From left to right. The PDF library's own order misplaces a number within right-to-left text."""
    if text.isascii() and direction == "ltr":
        return (_Run(text, main_font(), 0),) if text else ()
    marked = zip(text, _fonts(text), _levels(text, direction), strict=True)
    runs = [_Run("".join(one[0] for one in same), *key) for key, same in groupby(marked, lambda one: one[1:])]
    for level in range(max((run.level for run in runs), default=0), 0, -1):  # rule L2 of Unicode's annex 9
        stretches = [list(same) for _, same in groupby(runs, lambda run: run.level >= level)]  # noqa: B023
        runs = [run for stretch in stretches for run in (stretch[::-1] if stretch[0].level >= level else stretch)]
    return tuple(runs)


def _fonts(text: str) -> Iterator[Path]:
    font, is_shaped = main_font(), False
    for character in text:
        # A mark is shaped only together with its letter, and a phrase is set more quickly in one piece.
        clings = is_shaped and (character in f" {JOINERS}" or _is_mark(character))
        if not (clings and covers(font, character)):
            font, is_shaped = font_of(character) or main_font(), needs_shaping(character)
        yield font


def _levels(text: str, direction: Direction) -> list[int]:
    if direction == "ltr" and not any(unicodedata.bidirectional(character) in _RIGHT_TO_LEFT for character in text):
        return [0] * len(text)
    # As letters, or Unicode's rules would put a word between the parts of "250g".
    text = _BEFORE_UNIT.sub(lambda number: "x" * len(number[0]), text)
    paragraph = BidiParagraph(text, base_direction=TextDirection.coerce(direction))
    known = {one.character_index: one.embedding_level for one in paragraph.get_characters_with_embedding_level()}
    levels = [int(direction == "rtl")]
    for place in range(len(text)):
        levels.append(known.get(place, levels[-1]))  # joiners have none of their own
    return levels[1:]


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M")


def _letters(word: str) -> list[str]:
    """Each with its marks and vowels, from which no line break may part it."""
    letters: list[str] = []
    for character in word:
        if letters and (_is_mark(character) or character in _THAI_VOWELS_AFTER or letters[-1] in _THAI_VOWELS_BEFORE):
            letters[-1] += character
        else:
            letters.append(character)
    return letters
