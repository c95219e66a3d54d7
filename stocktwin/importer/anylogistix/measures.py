"""A workbook's money, times, distances and amounts, in Stocktwin's units."""

import re
from collections import defaultdict

from stocktwin.importer.anylogistix.book import Book, Row, unseen
from stocktwin.importer.anylogistix.names import Directory
from twin.scenario.distributions import Distribution, fixed

_MILE = 1.609344
# One of the first is so many of the last.
_KNOWN = (
    ("week", 7, "day"), ("day", 24, "hour"), ("hour", 60, "minute"), ("minute", 60, "second"),
    ("km", 1000, "m"), ("mile", _MILE, "km"), ("mi", _MILE, "km"), ("mph", _MILE, "km/h"), ("m/s", 3.6, "km/h"),
)  # fmt: skip
Rates = dict[str, dict[str, float]]


def _link(rates: Rates, one: str, factor: float, other: str) -> None:
    rates[one][other], rates[other][one] = factor, 1 / factor


def _ratio(row: Row, top: str, bottom: str) -> float:
    for column in (top, bottom):
        if row.number(column) <= 0:
            raise row.origin.error(column, "is not above 0. Give the amounts that equal each other.")
    return row.number(top) / row.number(bottom)


class Measures:
    """`pieces` counts a product in a smaller unit than the workbook's, where whole units need that."""

    def __init__(self, book: Book, directory: Directory) -> None:
        self._rates: Rates = defaultdict(dict)
        for known in _KNOWN:
            _link(self._rates, *known)
        for row in (*book.rows("Project Unit Conversions"), *book.rows("Project units conversions")):
            factor = _ratio(row, "coefficientTo", "coefficientFrom")
            _link(self._rates, row.required("unitFrom"), factor, row.required("unitTo"))
        self._units = {name: row.required("Unit") for name, row in directory.product_rows.items()}
        self._of_product: dict[str, Rates] = defaultdict(lambda: defaultdict(dict))
        for row in book.rows("Unit Conversions"):
            for name in directory.products.of(row, "Product"):
                factor = _ratio(row, "Amount to", "Amount from")
                _link(self._of_product[name], self._units[name], factor, row.required("Unit to"))
        self.currency = next(iter(directory.product_rows.values())).text("Currency")
        self.pieces = dict.fromkeys(self._units, 1)

    def factor(self, row: Row, column: str, unit: str, wanted: str, product: str = "") -> float:
        """How many of `wanted` one `unit` is."""
        found, waiting = {unit: 1.0}, [unit]
        for known in waiting:
            for other, rate in (self._rates[known] | self._of_product[product][known]).items():
                if other not in found:
                    found[other] = found[known] * rate
                    waiting.append(other)
        if wanted not in found:
            of = f" for '{product}'" if product else ""
            raise row.origin.error(column, f"nothing converts '{unit}' to '{wanted}'{of}. Add a unit conversion.")
        return found[wanted]

    def into(self, wanted: str, row: Row, column: str) -> float:
        """How many of `wanted` the unit in `column` is."""
        return self.factor(row, column, row.required(column), wanted)

    def money(self, row: Row, amount: float) -> float:
        return amount and amount * self.factor(row, "Currency", row.text("Currency") or self.currency, self.currency)

    def size(self, product: str, row: Row, column: str, unit: str | None = None) -> float:
        """Of one counted piece, in `unit` or else that of `column`. No unit means the product's own."""
        unit = (row.text(column) if unit is None else unit) or self._units[product]
        return self.factor(row, column, self._units[product], unit, product) / self.pieces[product]

    def per_piece(self, product: str, row: Row, column: str) -> float:
        return self.money(row, row.number(column)) / self.pieces[product]


def distribution(row: Row, column: str, text: str, scale: float = 1) -> Distribution:
    if not (random := re.fullmatch(r"([A-Za-z]+)\((.*)\)", text)):
        return fixed(scale * row.as_number(column, text or "0"))
    if random[1] not in ("Normal", "Uniform") or len(parts := random[2].split(",")) != 2:
        fix = "Use a fixed value, Normal or Uniform, and edit the scenario after the import."
        raise unseen(row.origin, column, f"the distribution {random[1]}", fix)
    first, second = (scale * row.as_number(column, part) for part in parts)
    # anyLogistix writes a normal distribution's deviation first.
    return (
        Distribution("normal", (second, first)) if random[1] == "Normal" else Distribution("uniform", (first, second))
    )
