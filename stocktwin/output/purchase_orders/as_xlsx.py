"""An order as one sheet, ready to print, in which a name stays text."""

import datetime
import io
import math
import unicodedata
from typing import Any

import xlsxwriter

from stocktwin.output.purchase_orders.record import PurchaseOrder
from stocktwin.output.workbooks import BAND, dated

_A4 = 9
_NAME_WIDTH, _FIGURE_WIDTH, _LINE_HEIGHT = 46, 15, 15
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "label": {"bold": True},
    "text": {"num_format": "@", "text_wrap": True, "align": "left"},
    "first heading": {"bold": True, "bg_color": BAND},
    "heading": {"bold": True, "bg_color": BAND, "align": "right"},
    "order date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "date": {"num_format": "yyyy-mm-dd"},
    "units": {"num_format": "#,##0"},
    "all units": {"num_format": "#,##0", "bold": True},
    "price": {"num_format": "#,##0.00####"},
    "amount": {"num_format": "#,##0.00"},
    "sum": {"num_format": "#,##0.00", "bold": True},
}


def order_xlsx(order: PurchaseOrder) -> bytes:
    """The same order gives the same bytes."""
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        dated(book, order.date)
        sheet = book.add_worksheet(order.title)
        styles = {name: book.add_format(style | {"valign": "top"}) for name, style in _STYLES.items()}
        sheet.set_column(0, 0, _NAME_WIDTH)
        sheet.set_column(1, len(order.headings) - 1, _FIGURE_WIDTH)
        headings_row = _write_opening(sheet, styles, order) + 1
        _write_lines(sheet, styles, order, headings_row)
        sheet.hide_gridlines(2)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(headings_row)
        sheet.set_footer(f"&L{order.number.replace('&', '&&')}&RPage &P of &N")
    return packed.getvalue()


def _write_opening(sheet: Any, styles: dict[str, Any], order: PurchaseOrder) -> int:
    """Returns the first free row."""
    sheet.write_string(0, 0, order.title, styles["title"])
    facts: dict[str, str | datetime.date] = {
        "Number": order.number,
        "Date": order.date,
        order.supplier_label: order.supplier,
        "Address": order.address,
        "Email": order.email,
        "Deliver to": order.site,
        "Ordered by": order.buyer,
    }
    row, last = 2, len(order.headings) - 1
    for label, fact in facts.items():
        if not fact:
            continue
        sheet.write_string(row, 0, label, styles["label"])
        sheet.merge_range(row, 1, row, last, "", styles["text"])
        if isinstance(fact, datetime.date):
            sheet.write_datetime(row, 1, fact, styles["order date"])
        else:
            sheet.write_string(row, 1, fact, styles["text"])
            sheet.set_row(row, _height(fact, last * _FIGURE_WIDTH))  # merged cells do not grow by themselves
        row += 1
    return row


def _height(text: str, room: int) -> int:
    widths = (sum(1 + (unicodedata.east_asian_width(one) in "WF") for one in line) for line in text.splitlines())
    return _LINE_HEIGHT * sum(max(math.ceil(1.1 * width / room), 1) for width in widths)


def _write_lines(sheet: Any, styles: dict[str, Any], order: PurchaseOrder, row: int) -> None:
    last, shows_prices = len(order.headings) - 1, order.shows_prices
    for column, heading in enumerate(order.headings):
        sheet.write_string(row, column, heading, styles["heading" if column else "first heading"])
    for line in order.lines:
        row += 1
        sheet.write_string(row, 0, line.label, styles["text"])
        sheet.write_number(row, 1, line.quantity, styles["units"])
        if shows_prices and line.unit_price is not None:
            sheet.write_number(row, 2, line.unit_price, styles["price"])
            sheet.write_number(row, 3, line.amount, styles["amount"])
        sheet.write_datetime(row, last, line.wanted, styles["date"])
    sums = [] if shows_prices else [("Total units", float(order.units), "all units")]
    sums += [(label, amount, "sum") for label, amount in order.sums.items()]
    for place, (label, figure, style) in enumerate(sums, row + 2):
        sheet.write_string(place, 0, label, styles["label"])
        sheet.write_number(place, last - 1, figure, styles[style])
