"""The rows of large sheets, as XML. XlsxWriter makes the rest of the workbook, but takes a call for each cell."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from twin.common.arrays import Array

_LONGEST_TEXT, _ROWS_AT_ONCE = 32_767, 20_000
_UNWRITABLE = re.compile("_(?=x[0-9a-fA-F]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")  # ECMA-376 writes these as _xHHHH_
_STYLES = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]*? style="(\d+)"')


def with_rows(packed: io.BytesIO, sheets: Mapping[int, Sequence[pd.Series]], out: io.BytesIO) -> None:
    """Adds columns of numbers or text below the headings of the sheets with these numbers, from 0."""
    parts = {f"xl/worksheets/sheet{number + 1}.xml": columns for number, columns in sheets.items()}
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        for member in source.infolist():
            content = source.read(member)
            if not (columns := parts.get(member.filename)):
                target.writestr(member, content)
                continue
            head, end, tail = content.decode().partition("</sheetData>")
            corner = f"{xl_col_to_name(len(columns) - 1)}{len(columns[0]) + 1}"
            head = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', head, count=1)
            styles = [style for first, last, style in _STYLES.findall(head) for _ in range(int(first), int(last) + 1)]
            with target.open(member, "w") as file:
                file.write(head.encode())
                file.writelines(one.encode() for one in _rows(columns, styles))
                file.write((end + tail).encode())


def _rows(columns: Sequence[pd.Series], styles: list[str]) -> Iterator[str]:
    cells = "".join(f'<c r="{xl_col_to_name(at)}{{0}}" s="{style}"{{{at + 1}}}' for at, style in enumerate(styles))
    row, endings = f'<row r="{{0}}">{cells}</row>'.format, [*map(_endings, columns)]
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        own = (one[first : first + _ROWS_AT_ONCE] for one in endings)
        yield "".join(map(row, map(str, range(first + 2, first + 2 + _ROWS_AT_ONCE)), *own))


def _endings(column: pd.Series) -> Array:
    """Of each cell's element. Text is an inline string, and so never a formula."""
    codes, values = pd.factorize(column)
    if pd.api.types.is_numeric_dtype(column):
        endings = [f"><v>{one:.16G}</v></c>" if np.isfinite(one) else "/>" for one in map(float, values)]
    else:
        texts = (_UNWRITABLE.sub(lambda one: f"_x{ord(one[0]):04X}_", escape(text[:_LONGEST_TEXT])) for text in values)
        endings = [f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>' for text in texts]
    return np.asarray(np.array([*endings, "/>"], object)[codes])
