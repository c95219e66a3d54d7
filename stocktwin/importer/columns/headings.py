"""Reports that name each product once, in a heading above its rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import is_date, is_filled_in, labels, where
from stocktwin.importer.columns.roles import SALES, Roles
from stocktwin.importer.columns.vocabulary import named, pattern
from twin.common.arrays import Array
from twin.common.errors import warn
from twin.files.table import Column, Table, as_text

_HEADINGS = "the headings"


def with_headings(table: Table, roles: Roles) -> tuple[Table, Roles, Array] | None:
    """The table with its headings as a product column, its roles, and which rows are headings or their totals."""
    # Many headings among the dates keep their column from being taken for dates.
    roles = {"date": named(table.columns, SALES["date"]["names"])[:1]} | roles
    if "quantity" not in roles or not roles["date"] or (has_quantity := is_filled_in(table, *roles["quantity"])).all():
        return None
    dates, product = labels(table, *roles["date"]), roles.get("product", [])
    is_detail = has_quantity & where(dates, lambda text: text and not pattern("subtotal").fullmatch(text))
    if not is_detail.any() or any(is_filled_in(table, header)[is_detail].any() for header in product):
        return None
    outline = product or [one for one in table.columns if not is_filled_in(table, one)[is_detail].any()]
    titles = labels(table, *outline)
    if not product and (titles == "").all():  # the headings may stand among the dates
        titles = dates
    is_outline = ~is_detail & where(titles, lambda text: text and (titles is not dates or not is_date(text)))
    if not is_outline[: is_detail.argmax()].any():
        return None
    names = _innermost(titles, is_outline, has_quantity)
    if not product:
        warn(f"{table.label}: the headings above its rows were taken as the products. If not, give --product-column.")
    codes, distinct = pd.factorize(names)
    columns = table.columns | {_HEADINGS: Column([as_text(name) for name in distinct], codes)}
    return replace(table, columns=columns), roles | {"product": [_HEADINGS]}, is_outline


def _innermost(titles: pd.Categorical, is_outline: Array, has_quantity: Array) -> Array:
    """Each row's heading. Headings may nest, and a total closes the last one."""
    names, opened = np.full(len(titles), "", dtype=object), list[str]()
    rows = np.flatnonzero(is_outline)
    for row, end in zip(rows, [*rows[1:], len(titles)], strict=True):
        title = titles[row]
        names_last = bool(opened) and opened[-1] in title and pattern("subtotal").fullmatch(title)
        is_total = names_last or (has_quantity[row] and (end == row + 1 or pattern("subtotal").fullmatch(title)))
        if is_total and not (end > row + 1 and not opened):
            del opened[-1:]
        else:
            opened.append(title)
        names[row + 1 : end] = opened[-1] if opened else ""
    return names
