"""Who gets which product from whom: the sheet Sourcing, or Product Flows."""

from collections import defaultdict
from dataclasses import dataclass

from stocktwin.importer.anylogistix.making import Making
from stocktwin.importer.anylogistix.model import Model, Pair
from stocktwin.importer.anylogistix.routes import Routes

SOURCING = {
    "SourcingTypeSingleClosest": "nearest",
    "SourcingTypeMultipleClosest": "first-in-stock",
    "SourcingTypeMultipleMostInventory": "most-stock",
}


@dataclass(frozen=True)
class Supply:
    sources: list[str]  # the closest first; none for what is made
    sourcing: str = "nearest"


class Supplies:
    """Sources count only if a path leads from them, and if they can get the product themselves."""

    def __init__(self, model: Model, routes: Routes, making: Making, stocked: set[Pair]) -> None:
        self._model, self._routes, self._making, self._stocked = model, routes, making, stocked
        self._allowed = self._sourcing() if model.is_simulation else self._flows()
        self._found: dict[Pair, Supply | None] = {}
        self._open: set[Pair] = set()
        self.used: dict[Pair, Supply] = {}

    def _sourcing(self) -> dict[Pair, Supply]:
        book, names = self._model.book, self._model.names
        rows = names.by_pair("Sourcing", "Delivery Destination")
        by_row = {
            id(row): Supply(
                names.facilities.of(row, "Sources", book.members(row, "Sourcing", "Sources")),
                SOURCING[row.parameters("Type", SOURCING).kind],
            )
            for row in book.rows("Sourcing")
        }
        return {pair: by_row[id(row)] for pair, row in rows.items()}

    def _flows(self) -> dict[Pair, Supply]:
        allowed: dict[Pair, Supply] = defaultdict(lambda: Supply([]))
        for row in self._model.names.always("Product Flows"):
            for pair in self._model.names.pairs(row, "Destination"):
                allowed[pair].sources.extend(self._model.names.facilities.of(row, "Source"))
        self._model.book.note("every site open, and each buyer served by the closest source that Product Flows allows")
        return dict(allowed)

    def _has(self, source: str, to: str, product: str) -> bool:
        names, pair = self._model.names, (source, product)
        if source == to or source in names.customers or not self._routes.path(source, to, product):
            return False
        if source in names.suppliers:
            if to in names.customers:
                self._model.book.note("no deliveries from a supplier straight to a customer", source)
            return to in names.sites
        if pair in self._open:
            self._model.book.note("sites that supply each other do so one way only", source, to)
            return False
        may_stock = pair in self._stocked or pair in self._making.lines or not self._model.is_simulation
        return may_stock and self.of(pair) is not None

    def of(self, pair: Pair) -> Supply | None:
        """None where the product cannot be had."""
        if pair in self._making.lines:
            return Supply([])
        if pair not in self._found:
            (to, product), allowed = pair, self._allowed.get(pair, Supply([]))
            self._open.add(pair)
            sources = [name for name in dict.fromkeys(allowed.sources) if self._has(name, to, product)]
            self._open.remove(pair)
            if len(sources) > 1:
                paths = {name: path for name in sources if (path := self._routes.path(name, to, product))}
                sources.sort(key=lambda name: self._routes.distance(paths[name], name, to))
            sources = sources[:1] if allowed.sourcing == "nearest" else sources
            self._found[pair] = Supply(sources, allowed.sourcing) if sources else None
        return self._found[pair]

    def use(self, pair: Pair) -> bool:
        """Adds the pair and all that it draws on to `used`, if the product can be had."""
        if (supply := self.of(pair)) is None:
            return False
        if pair not in self.used:
            self.used[pair] = supply
            for source in supply.sources:
                if source in self._model.names.sites:
                    self.use((source, pair[1]))
            for name, need in self._making.bills[pair[1]].items() if pair in self._making.lines else ():
                if not self.use((pair[0], name)):
                    problem = f"'{pair[0]}' makes '{pair[1]}', but has no source and path for '{name}'"
                    raise need.row.origin.error("Product", f"{problem}. Add them.")
        return True
