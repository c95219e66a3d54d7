"""An order on A4 pages, measured in millimetres."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from fpdf import FPDF

from stocktwin.output.purchase_orders.fonts import has_glyph, printable, tidied
from stocktwin.output.purchase_orders.record import OrderLine, PurchaseOrder
from stocktwin.output.purchase_orders.typesetting import Direction, Typesetter

_LEFT, _RIGHT, _TOP, _BOTTOM, _FOOTER = 18, 192, 20, 274, 285
_TITLE, _LARGE, _BODY, _SMALL = 20, 12, 9.5, 8.5  # points
_LEADING, _PADDING, _GAP = 5, 1.2, 2
_NARROWEST = 19  # of a column of figures
_INK, _GREY, _ACCENT, _BAND, _RULE = (20, 20, 20), (95, 95, 95), (28, 68, 104), (221, 232, 240), (205, 205, 205)
_DELIVER_TO, _UNITS, _PAGE = "Deliver to", "Total units", "Page {} of {}"


def order_pdf(order: PurchaseOrder) -> bytes:
    """The same order gives the same bytes."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        return _Pages(order, Path(scratch)).drawn()


def illegible_names(order: PurchaseOrder) -> list[str]:
    """Those with a character that no font has."""
    names = [order.supplier, order.address, order.email, order.site, order.buyer]
    names += [line.label for line in order.lines]
    return [name for name in names if not name.isascii() and not all(map(has_glyph, tidied(name)))]


def _cells(line: OrderLine, with_prices: bool) -> list[str]:
    prices = ["", ""] if line.unit_price is None else [_price(line.unit_price), f"{line.amount:,.2f}"]
    return [printable(line.label), f"{line.quantity:,}", *(prices if with_prices else ()), str(line.wanted)]


def _price(value: float) -> str:
    """With as many decimals as it has, so that the amount can be checked."""
    whole, decimals = f"{value:,.6f}".split(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


class _Pages:
    def __init__(self, order: PurchaseOrder, scratch: Path) -> None:
        self.order, self.number, self.y = order, printable(order.number), float(_TOP)
        with_prices = order.shows_prices
        self.rows = [_cells(line, with_prices) for line in order.lines]
        self.parties = {
            order.supplier_label: [printable(text) for text in (order.supplier, order.address, order.email)],
            _DELIVER_TO: [printable(order.site), printable(order.buyer and f"Ordered by {order.buyer}")],
        }
        self.sums = {printable(label): f"{amount:,.2f}" for label, amount in order.sums.items()}
        if not order.shows_prices:
            self.sums = {_UNITS: f"{order.units:,}"} | self.sums

        self.pdf = FPDF(format="A4")
        self.pdf.set_auto_page_break(False)
        self.pdf.alias_nb_pages("")  # or "{nb}" in a name would become the number of pages
        self.pdf.set_title(f"{order.title} {self.number}")
        self.pdf.set_creation_date(datetime.datetime.combine(order.date, datetime.time(), datetime.UTC))
        self.type = Typesetter(self.pdf, self._characters(), scratch)
        self.edges = self._right_edges()

    def _characters(self) -> set[str]:
        fixed = (self.order.title, self.number, _PAGE, "Date 0123456789-", *self.order.headings)
        groups = (fixed, self.parties, *self.parties.values(), *self.rows, self.sums, self.sums.values())
        return set("".join(text for group in groups for text in group)) - {"\n"}

    def _right_edges(self) -> list[float]:
        """Each column of figures is as wide as it must be, and the products have the rest."""
        edges: list[float] = [_RIGHT - _GAP]
        _, *columns = (list(column) for column in zip(self.order.headings, *self.rows, strict=True))
        columns[-2] += self.sums.values()
        for column in reversed(columns):
            widest = self.type.width(max(column, key=len), _BODY)
            edges.insert(0, edges[0] - max(widest, _NARROWEST) - 2 * _GAP)
        return edges

    def drawn(self) -> bytes:
        self.pdf.add_page()
        self._opening()
        self._headings()
        for place, row in enumerate(self.rows, 1):
            # The sums never stand alone on a page.
            self._row(row, keep=(len(self.sums) + 1) * (_LEADING + _PADDING) if place == len(self.rows) else 0)
        self._sums()
        self._footers()
        return bytes(self.pdf.output())

    def _opening(self) -> None:
        self.pdf.set_text_color(_ACCENT)
        self.type.put(_LEFT, _TOP + 6, self.order.title, _TITLE)
        self.pdf.set_text_color(_INK)
        self._put_right(_RIGHT, _TOP + 1, self.number, _LARGE)
        self._put_right(_RIGHT, _TOP + 6.5, f"Date {self.order.date}", _BODY)
        self._rule(_TOP + 11, _ACCENT)
        half = (_RIGHT - _LEFT) / 2
        for place, (label, (name, *details)) in enumerate(self.parties.items()):
            x, y = _LEFT + place * half, _TOP + 19.0
            self.pdf.set_text_color(_GREY)
            self.type.put(x, y, label, _SMALL)
            self.pdf.set_text_color(_INK)
            for text, size in ((name, _LARGE), *((detail, _BODY) for detail in details if detail)):
                for line, direction in self.type.wrapped(text, size, half - 4 * _GAP):
                    y += _LEADING * size / _BODY
                    self.type.put(x, y, line, size, direction)
            self.y = max(self.y, y + 8)

    def _headings(self) -> None:
        self.pdf.set_fill_color(_BAND)
        self.pdf.rect(_LEFT, self.y, _RIGHT - _LEFT, _LEADING + 2 * _PADDING, "F")
        self.pdf.set_fill_color(_INK)
        self.pdf.set_text_color(_ACCENT)
        self.y += _PADDING
        self._line((self.order.headings[0], "ltr"), self.order.headings[1:])
        self.y += _PADDING
        self.pdf.set_text_color(_INK)

    def _row(self, row: list[str], keep: float) -> None:
        """`keep` is the room that must be left below it."""
        name, *figures = row
        lines = self.type.wrapped(name, _BODY, self.edges[0] - _LEFT - _GAP)
        height = len(lines) * _LEADING + 2 * _PADDING + keep
        if self.y + height > _BOTTOM and height < (_BOTTOM - _TOP) / 2:
            self._next_page()
        self.y += _PADDING
        for place, line in enumerate(lines):
            if self.y + _LEADING > _BOTTOM:  # a name so long that it is split
                self._next_page()
            self._line(line, () if place else figures)
        self.y += _PADDING
        self._rule(self.y, _RULE)

    def _line(self, name: tuple[str, Direction], figures: Sequence[str]) -> None:
        baseline = self.y + 0.73 * _LEADING
        self.type.put(_LEFT + _GAP, baseline, name[0], _BODY, name[1])
        for edge, figure in zip(self.edges[1:], figures, strict=False):
            self._put_right(edge, baseline, figure, _BODY)
        self.y += _LEADING

    def _next_page(self) -> None:
        self.pdf.add_page()
        self.type.put(_LEFT, _TOP, f"{self.order.title} {self.number}", _LARGE)
        self._put_right(_RIGHT, _TOP, f"Date {self.order.date}", _BODY)
        self.y = _TOP + _LEADING
        self._headings()

    def _sums(self) -> None:
        if self.y + len(self.sums) * (_LEADING + _PADDING) > _BOTTOM:
            self._next_page()
        for label, amount in self.sums.items():
            self.y += _LEADING + _PADDING
            self.pdf.set_text_color(_ACCENT if label.startswith("Total") else _INK)
            self._put_right(self.edges[-3], self.y, label, _BODY)
            self._put_right(self.edges[-2], self.y, amount, _BODY)

    def _footers(self) -> None:
        count = self.pdf.pages_count
        self.pdf.set_text_color(_GREY)
        for page in range(1, count + 1):
            self.pdf.page = page
            self.pdf.current_font_is_set_on_page = False  # the page ended in another font or size
            self.type.put(_LEFT, _FOOTER, self.number, _SMALL)
            self._put_right(_RIGHT, _FOOTER, _PAGE.format(page, count), _SMALL)

    def _put_right(self, edge: float, baseline: float, text: str, size: float) -> None:
        self.type.put(edge - self.type.width(text, size), baseline, text, size)

    def _rule(self, y: float, colour: tuple[int, int, int]) -> None:
        self.pdf.set_draw_color(colour)
        self.pdf.line(_LEFT, y, _RIGHT, y)
