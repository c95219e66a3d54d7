"""The sheets Production and BOM."""

import math
from dataclasses import dataclass
from fractions import Fraction

from stocktwin.importer.anylogistix.book import Row, unseen
from stocktwin.importer.anylogistix.model import Model, Pair, raw
from twin.scenario.rows import RawRow

_FINEST = 1000  # pieces in a unit


@dataclass(frozen=True)
class Need:
    row: Row
    units: Fraction  # in one unit of the product


class Making:
    """Reading it settles `Measures.pieces`, so it comes before any other amount is read."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.lines = model.names.by_pair("Production", "Site")
        self.bills: dict[str, dict[str, Need]] = {}
        bills = {row.required("Name"): row for row in model.book.rows("BOM")}
        used: dict[str, dict[str, Fraction]] = {}
        for (_, product), row in self.lines.items():
            if (name := row.text("BOM")) and name not in bills:
                raise row.origin.error("BOM", f"unknown bill '{name}'. Add it to the sheet BOM.")
            bill = self._bill(bills[name]) if name else {}
            if used.setdefault(product, own := {part: need.units for part, need in bill.items()}) != own:
                raise row.origin.error("BOM", f"'{product}' has another bill elsewhere. Give each product one.")
            self.bills[product] = bill
        for row in bills.values():  # a bill that no production row names has no effect
            row.read.update(("end product", "quantity", "components"))
        self._count_in_pieces()

    def _bill(self, row: Row) -> dict[str, Need]:
        book = self._model.book
        if book.is_inline and book.members(row, "BOM", "Components"):
            raise unseen(
                row.origin,
                "Components",
                "a bill with components in this layout",
                "Export it from version 2.15 or later.",
            )
        parts = [one for one in book.rows("BOM Components") if one.text("BOM ID") == row.text("ID")]
        if parts and row.number("Quantity") <= 0:
            raise row.origin.error("Quantity", "is not above 0. Give the amount that the components make.")
        return {
            name: Need(part, Fraction(part.number("Quantity") / row.number("Quantity")))
            for part in parts
            for name in self._model.names.products.of(part, "Product")
            if part.number("Quantity")
        }

    def _count_in_pieces(self) -> None:
        """A component that is used in fractions is counted in a smaller unit. The passes follow a bill's levels."""
        pieces = self._model.measures.pieces
        for _ in self.bills:
            for product, bill in self.bills.items():
                for name, need in bill.items():
                    finer = (need.units / pieces[product]).limit_denominator(_FINEST * pieces[product]).denominator
                    pieces[name] = min(math.lcm(pieces[name], finer), _FINEST * pieces[product])
        if finer_units := [f"{name} in {count}ths" for name, count in pieces.items() if count > 1]:
            self._model.book.note("components counted in smaller units, so that bills are whole", *finer_units)

    def production_row(self, pair: Pair) -> RawRow:
        row, measures, rate = self.lines[pair], self._model.measures, None
        if self._model.is_simulation:
            given = row.parameters("Type", ("ProductionTypeMake",))
            if self._model.book.is_inline and given.cells:
                raise unseen(
                    row.origin,
                    "Type",
                    "production with parameters in this layout",
                    "Export it from version 2.15 or later.",
                )
            if time := row.as_number("Type", given.drawn("Production time per unit") or "0"):
                if not (unit := given.text("Time unit")):
                    raise row.origin.error("Type", "has a production time without its unit. Give the Time unit.")
                rate = measures.pieces[pair[1]] / (time * measures.factor(row, "Type", unit, "day"))
                self._model.book.note("a line for each product, whose orders are in stock once they are complete")
        cost = measures.per_piece(pair[1], row, "Production Cost")
        return raw(row.origin, site=pair[0], product=pair[1], units_per_day=rate, cost=cost)

    def component_rows(self, product: str) -> list[RawRow]:
        rows, pieces = [], self._model.measures.pieces
        for name, need in self.bills[product].items():
            exact = need.units * pieces[name] / pieces[product]
            if not math.isclose(whole := max(round(exact), 1), exact, rel_tol=1e-6):
                self._model.book.note("components rounded to whole units", name)
            rows.append(raw(need.row.origin, product=product, component=name, quantity=whole))
        return rows
