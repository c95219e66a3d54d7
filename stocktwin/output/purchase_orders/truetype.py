"""A font with PostScript outlines, redrawn as TrueType.

In a PDF the former needs an encoding of its own, from which not all readers can copy or search the text.
"""

import io
from functools import lru_cache
from typing import Any

import uharfbuzz as hb
from fontTools.fontBuilder import FontBuilder
from fontTools.misc.timeTools import timestampSinceEpoch
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen

_FIXED_TIME = timestampSinceEpoch(0)
_TOLERANCE = 1  # in the font's units, which are a thousandth of its size


def as_truetype(face: hb.Face, name: str, characters: set[str]) -> bytes:
    """With those of the characters that it has, and no rules of shaping."""
    font = hb.Font(face)
    glyph_of = {code: glyph for code in sorted(map(ord, characters)) if (glyph := font.get_nominal_glyph(code))}
    names = {0: ".notdef"} | {glyph: f"glyph{glyph}" for glyph in glyph_of.values()}
    outlines = {glyph: _outline(face, glyph) for glyph in names}
    extents = font.get_font_extents("ltr")

    builder = FontBuilder(face.upem, isTTF=True)
    builder.updateHead(created=_FIXED_TIME, modified=_FIXED_TIME)
    builder.setupGlyphOrder(list(names.values()))
    builder.setupCharacterMap({code: names[glyph] for code, glyph in glyph_of.items()})
    builder.setupGlyf({names[glyph]: outline for glyph, outline in outlines.items()})
    builder.setupHorizontalMetrics(
        {names[glyph]: (font.get_glyph_h_advance(glyph), outline.xMin) for glyph, outline in outlines.items()}
    )
    builder.setupHorizontalHeader(ascent=extents.ascender, descent=extents.descender)
    builder.setupNameTable({"familyName": name, "fullName": name, "psName": name}, mac=False)
    builder.setupOS2(fsType=0)
    builder.setupPost(keepGlyphNames=False)
    packed = io.BytesIO()
    builder.save(packed)
    return packed.getvalue()


@lru_cache(maxsize=8192)
def _outline(face: hb.Face, glyph: int) -> Any:
    pen = TTGlyphPen(None)
    hb.Font(face).draw_glyph_with_pen(glyph, Cu2QuPen(pen, _TOLERANCE, reverse_direction=True))
    return pen.glyph()
