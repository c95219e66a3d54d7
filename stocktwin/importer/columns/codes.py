"""Names and codes as the user's file writes them."""

import re

import numpy as np

from twin.files.table import Table, as_text, plain_name

_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?E\+(\d\d)", re.IGNORECASE)
_LONG = 12  # digits, from which a spreadsheet shows only the first six


def spellings_in(table: Table, headers: list[str]) -> dict[str, str]:
    """Our name → its commonest spelling. A name that is joined from several columns has none."""
    if len(headers) != 1:
        return {}
    column = table.columns[headers[0]]
    rarest_first = np.argsort(np.bincount(column.codes, minlength=len(column.distinct)), kind="stable")
    return {plain_name(text): text for text in (as_text(column.distinct[code]) for code in rarest_first.tolist())}


def require_whole_codes(table: Table, header: str) -> None:
    """Different barcodes that a spreadsheet has rounded would become one product."""
    column = table.columns[header]
    texts = [as_text(cell) for cell in column.distinct]
    rounded = [text for text in texts if (match := _SCIENTIFIC.fullmatch(text)) and len(match[1] or "") < int(match[2])]
    long = [text for text in texts if len(text) >= _LONG and text.isdecimal()]
    if len(long) > 1 and all(len(text.rstrip("0")) <= 6 for text in long):  # rounded, then saved in full
        rounded += long
    if rounded:
        raise table.origin(int(np.argmax(column.codes == texts.index(rounded[0])))).error(
            header,
            f"'{rounded[0]}' is a long code that a spreadsheet such as Excel has rounded, so different products may "
            "share it. Export the file again and keep that column as text, or use a column of other names.",
        )
