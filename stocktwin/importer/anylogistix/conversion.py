"""From a workbook to a scenario whose `assumptions` name all that was left out or approximated."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from stocktwin.importer.anylogistix.book import Book, Row
from stocktwin.importer.anylogistix.demand import demand_factors, demand_rows
from stocktwin.importer.anylogistix.making import Making
from stocktwin.importer.anylogistix.measures import Measures
from stocktwin.importer.anylogistix.model import Model, Pair, raw
from stocktwin.importer.anylogistix.names import Directory
from stocktwin.importer.anylogistix.routes import Routes
from stocktwin.importer.anylogistix.stocking import expenses, policy_of
from stocktwin.importer.anylogistix.supply import Supplies
from twin.network.building import network_of
from twin.network.textbook import profile
from twin.scenario.documents import Document, RawTable
from twin.scenario.loading import scenario_from
from twin.scenario.model import Scenario
from twin.scenario.rows import RawRow

_OPENING_SDS = 3


def convert(path: Path) -> tuple[Scenario, dict[str, str]]:
    """The scenario, and the workbook's version and type."""
    book = Book(path)
    if not (kind := book.setting("Type")):
        raise book.origin.error("sheet Scenario settings", "has no row `Type`. Add one, with SIM or NO beside it.")
    if kind not in ("SIM", "NO"):
        fix = "In anyLogistix, make a copy of it as a simulation (SIM) or network optimization (NO), and export that."
        raise book.origin.error("", f"is a scenario of type '{kind}'. {fix}")
    names = Directory(book)
    model = Model(book, names, Measures(book, names), kind == "SIM")
    tables = _Converter(model).tables()
    settings = raw(
        book.origin,
        name=book.setting("Name") or path.stem,
        currency=model.measures.currency,
        start_date=names.start.date(),
        horizon_days=names.horizon,
        assumptions=book.notes() or None,
    )
    scenario = scenario_from(Document(settings, tables))
    network_of(scenario)  # so that what cannot run is refused now, with its place in the workbook
    version = book.setting("Export version", "alxsettings") or book.setting("Scenario Version")
    return scenario if model.is_simulation else _with_opening_stock(scenario), {"version": version, "type": kind}


def _with_opening_stock(scenario: Scenario) -> Scenario:
    facts = profile(network_of(scenario))
    needed = (facts.lead_demand + _OPENING_SDS * facts.lead_sd).tolist()
    rows = (
        row.model_copy(update={"initial_stock": row.initial_stock or math.ceil(units)})
        for row, units in zip(scenario.inventory, needed, strict=True)
    )
    return replace(scenario, inventory=tuple(rows))


class _Converter:
    def __init__(self, model: Model) -> None:
        self._model, self._book, self._names = model, model.book, model.names
        self._making, self._routes = Making(model), Routes(model)
        stock = self._names.by_pair("Inventory" if model.is_simulation else "Product Storages", "Facility")
        self._stock = {pair: row for pair, row in stock.items() if pair[0] in self._names.sites}
        if others := [name for name, _ in stock if name not in self._names.sites]:
            self._book.note("no stock at suppliers and customers", *others)
        self._supplies = Supplies(model, self._routes, self._making, set(self._stock))

    def tables(self) -> dict[str, RawTable]:
        demand = self._demand()
        if self._model.is_simulation and (idle := [pair for pair in self._stock if not self._supplies.use(pair)]):
            self._book.note("no stock of products that a site can neither make nor order", *(site for site, _ in idle))
        points = [pair for pair in self._supplies.used if pair[0] in self._names.sites]
        points.sort(key=lambda pair: list(self._names.sites).index(pair[0]))
        fixed_costs, rates = expenses(self._model, points)
        made = [pair for pair in points if pair in self._making.lines]
        places = {kind: [self._place(row) for row in rows] for kind, rows in self._names.rows.items()}
        for site in places["sites"]:
            site.values["fixed_cost"] = round(fixed_costs[site.values["name"]], 6)
        return {
            **places,
            "products": [self._product(name, row) for name, row in self._names.product_rows.items()],
            "inventory": [self._inventory(pair, rates[pair]) for pair in points],
            "demand": demand,
            "lanes": self._lanes(),
            "disruptions": list(demand_factors(self._model)),
            "production": [self._making.production_row(pair) for pair in made],
            "components": [
                row for name in dict.fromkeys(one for _, one in made) for row in self._making.component_rows(name)
            ],
        }

    def _demand(self) -> list[RawRow]:
        rows, unserved, every = [], [], list(demand_rows(self._model))
        for row in every:
            if self._supplies.use(pair := (row.values["customer"], row.values["product"])):
                rows.append(replace(row, values=row.values | {"sources": self._supplies.used[pair].sources}))
                if self._routes.least_load(rows[-1].values["sources"][0], *pair):
                    self._book.note("no minimum load on the way to customers")
            else:
                unserved.append("/".join(pair))
        fix = "Give each customer a source that stocks the product, and a path from it."
        if not rows:
            raise self._book.origin.error("Demand", f"none of its {len(every):,} rows can be served. {fix}")
        if unserved:
            share = f"{len(unserved):,} of {len(every):,} demand rows"
            self._book.warn(
                f"{share} left out of all figures, service too, as no source can serve them", fix, *unserved
            )
        return rows

    def _product(self, name: str, row: Row) -> RawRow:
        price, cost = (self._model.measures.per_piece(name, row, column) for column in ("Selling Price", "Cost"))
        return raw(row.origin, name=name, price=price, cost=cost)

    def _place(self, row: Row) -> RawRow:
        name = row.text("Name")
        own = (self._supplies.used.get((name, product)) for product in self._names.product_rows)
        kinds = Counter(supply.sourcing for supply in own if supply and len(supply.sources) > 1)
        if len(kinds) > 1:
            self._book.note("one kind of sourcing for all of a buyer's products", name)
        if "first-in-stock" in kinds:
            self._book.note("MultipleClosest as the closest source that can ship the whole order at once")
        latitude, longitude = self._routes.coordinates[name] or (None, None)
        sourcing = kinds.most_common(1)[0][0] if kinds else None
        return raw(row.origin, name=name, latitude=latitude, longitude=longitude, sourcing=sourcing)

    def _inventory(self, pair: Pair, rates: dict[str, float]) -> RawRow:
        row, sources = self._stock.get(pair), self._supplies.used[pair].sources
        load = self._routes.least_load(sources[0], *pair) if sources else 0
        terms: dict[str, Any]
        if not self._model.is_simulation:
            self._book.note("opening stock for one lead time, where Product Storages gives none")
            units = row.number("Initial Stock, units") * self._model.measures.pieces[pair[1]] if row else 0
            terms = {"initial_stock": round(units), "min_order": load}
        elif row:
            terms = policy_of(self._model, row, pair[1], load)
        else:
            self._book.note("ordering on demand where Inventory has no row", "/".join(pair))
            terms = {"policy": "base-stock", "order_up_to": 0, "min_order": load}
        origin = row.origin if row else self._book.origin
        return raw(origin, site=pair[0], product=pair[1], sources=sources or None, **terms, **rates)

    def _lanes(self) -> list[RawRow]:
        carried: dict[Pair, list[str]] = defaultdict(list)
        for (to, product), supply in self._supplies.used.items():
            for source in supply.sources:
                carried[source, to].append(product)
        return [lane for (source, to), products in carried.items() for lane in self._routes.lanes(source, to, products)]
