"""The Noto fonts that pip installed, cut down to the characters of one document.

HarfBuzz cuts them, so that the PDF library, which is slow to parse a large font, sees only small ones.
"""

import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path

import uharfbuzz as hb

from stocktwin.output.purchase_orders.truetype import as_truetype

REPLACEMENT = "\N{REPLACEMENT CHARACTER}"
JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"
_LATIN = "NotoSans[wght].ttf"  # with Greek and Cyrillic


@cache
def main_font() -> Path:
    return Path(str(files("manimgx_fonts") / _LATIN))


def _fonts() -> Iterator[Path]:
    """By preference."""
    yield main_font()
    yield Path(str(files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf"))  # Chinese and Korean too
    yield from sorted(main_font().parent.glob("NotoSans[A-Z]*.ttf"))
    yield from main_font().parent.glob("NotoEmoji*.ttf")


@cache
def _face(font: Path) -> hb.Face:
    return hb.Face(hb.Blob(font.read_bytes()))


@cache
def _characters(font: Path) -> hb.Set:
    return _face(font).unicodes


def covers(font: Path, character: str) -> bool:
    return ord(character) in _characters(font)


@cache
def font_of(character: str) -> Path | None:
    return next((font for font in _fonts() if covers(font, character)), None)


def tidied(text: str) -> str:
    """With composed accents, and without control characters. Line breaks and joiners stay."""
    lines = (" ".join(line.split()) for line in unicodedata.normalize("NFC", text).splitlines())
    return "\n".join("".join(filter(_counts, line)) for line in lines if line)


def _counts(character: str) -> bool:
    if character in JOINERS:
        return True
    is_selector = "VARIATION SELECTOR" in unicodedata.name(character, "")
    return unicodedata.category(character) not in ("Cc", "Cf") and not is_selector


def has_glyph(character: str) -> bool:
    return character == "\n" or font_of(character) is not None


def printable(text: str) -> str:
    return "".join(character if has_glyph(character) else REPLACEMENT for character in tidied(text))


@cache
def needs_shaping(character: str) -> bool:
    """Whether its form or place may depend on its neighbours."""
    if unicodedata.category(character) in ("Mn", "Mc", "Me", "Cf"):
        return True
    return font_of(character) != main_font() and unicodedata.east_asian_width(character) not in ("W", "F", "H", "A")


def subset(font: Path, characters: set[str]) -> bytes:
    """The regular weight as TrueType, with those of the characters that the font has."""
    if font.suffix == ".otf":
        return as_truetype(_face(font), font.stem, {one for one in characters if not one.isascii()} | {" "})
    wanted = hb.SubsetInput()
    parts = unicodedata.normalize("NFKD", "".join(characters))  # shaping takes some vowels apart, as in Thai
    wanted.unicode_set.update({ord(character) for character in (*characters, *parts)})
    wanted.flags = hb.SubsetFlags.NO_HINTING | hb.SubsetFlags.NOTDEF_OUTLINE
    wanted.pin_all_axes_to_default(_face(font))
    if not any(needs_shaping(character) for character in characters if covers(font, character)):
        wanted.drop_table_tag_set.update({int.from_bytes(tag) for tag in (b"GSUB", b"GPOS", b"GDEF", b"STAT", b"BASE")})
    return bytes(hb.subset(_face(font), wanted).blob.data)
