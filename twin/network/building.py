"""From a scenario to its network."""

import json
from collections import Counter, defaultdict
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from weakref import WeakKeyDictionary

import numpy as np

from twin.common.arrays import Ints
from twin.common.errors import Origin, listing
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.network.baskets import Basket, basket_of
from twin.network.model import Link, Network, PastOrders, StockPoint, Stream, Surge, Weeks
from twin.network.routing import Router
from twin.network.shelf_life import check_shelf_lives
from twin.scenario.checks import site_tiers
from twin.scenario.model import History, Scenario, Timetable
from twin.scenario.production import bills_of, supplied_by_makers
from twin.scenario.schema import Buyer, Customer, Demand, Inventory, Product
from twin.scenario.supplier_terms import require_room, terms_for

_BUILT: WeakKeyDictionary[Scenario, Network] = WeakKeyDictionary()


def network_of(scenario: Scenario) -> Network:
    """Built once for each scenario, since geodesics are slow and a scenario never changes."""
    if scenario not in _BUILT:
        _BUILT[scenario] = _Builder(scenario).network()
    return _BUILT[scenario]


def whole_weeks(history: History) -> Weeks:
    """Weeks run from the first order's day. The last counts if it reaches the last weekday that ever has orders."""
    first = int(history.day.min())
    if history.end is not None:
        return Weeks(ticks(first), int(history.end - first) // 7)
    days = history.day.astype(np.int64) - first
    last_week, last_weekday = divmod(int(days.max()), 7)
    return Weeks(ticks(first), last_week + int(last_weekday == (days % 7).max()))


def _with_caps(scenario: Scenario) -> Timetable:
    """The levels by date, with each row's own cap and grace where they give none."""
    levels = scenario.levels
    if not len(levels):
        return levels
    values = levels.values.copy()
    own = np.array([(row.max_order or 0, row.grace_units) for row in scenario.inventory])[levels.point]
    values[:, -3:-1] = np.where(np.isnan(values[:, -3:-1]), own, values[:, -3:-1])
    return replace(levels, values=np.nan_to_num(values))


def _by_point(table: Timetable) -> dict[int, Ints]:
    """Rows of (tick, *values), in order of time."""
    table = table[np.lexsort((table.day, table.point))]
    rows = np.column_stack((np.rint(table.day * TICKS_PER_DAY), table.values)).astype(np.int64)
    points, starts = np.unique(table.point, return_index=True)
    return dict(zip(points.tolist(), np.split(rows, starts[1:]), strict=False))


class _Builder:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._router = Router(scenario)
        self._products = {
            one.name: one if scenario.settings.count_purchases else one.model_copy(update={"cost": 0})
            for one in scenario.products
        }
        self._rows = {(row.site, str(row.product)): row for row in supplied_by_makers(scenario)}
        self._sites = {site.name: site for site in scenario.sites}
        self._site_rows = {name: index for index, name in enumerate(self._sites)}
        self._suppliers = [supplier.name for supplier in scenario.suppliers]
        self._tiers = site_tiers(scenario)
        bills = bills_of(scenario)
        self._lines = {
            (row.site, str(row.product)): self._router.line(row, bills.get(str(row.product), ()))
            for row in scenario.production
        }
        self._stocked_at: dict[str | None, list[str]] = defaultdict(list)
        for row in sorted(scenario.inventory, key=lambda row: self._site_rows[row.site]):
            self._stocked_at[row.product].append(row.site)

    def network(self) -> Network:
        scenario, settings = self._scenario, self._scenario.settings
        resampled = settings.history == "resample" and len(scenario.orders) > 0
        network = Network(
            horizon=ticks(settings.horizon_days),
            warmup=ticks(settings.warmup_days),
            fixed_cost=settings.fixed_cost + sum(site.fixed_cost for site in scenario.sites),
            points=self._points(),
            streams=(*self._demand_streams(), *self._history_streams()),
            surges=tuple(
                Surge(
                    ticks(row.start_day),
                    ticks(row.start_day) + ticks(row.days),
                    row.demand_factor,
                    row.customer,
                    row.product,
                )
                for row in scenario.disruptions
                if row.demand_factor is not None
            ),
            weeks=whole_weeks(scenario.orders) if resampled else None,
            demand_noise=settings.demand_noise,
        )
        for index, row in enumerate(scenario.inventory):
            if row.initial_stock < 0 and index not in network.backlogs:
                problem = f"is owed to customers, but none orders '{row.product}' from '{row.site}'"
                raise row.origin.error("initial_stock", f"{problem}. Add their demand, or use 0.")
        check_shelf_lives(network)
        return network

    def _points(self) -> tuple[StockPoint, ...]:
        scenario, tiers = self._scenario, self._point_tiers()
        links = {
            key: (self._lines[key],)
            if key in self._lines
            else self._links(self._sites[row.site], self._products[key[1]], self._suppliers, row.origin, row)
            for key, row in self._rows.items()
        }
        costs = {product.name: product.cost for product in scenario.products}
        open_orders, changes = _by_point(scenario.open_orders), _by_point(_with_caps(scenario))
        points = tuple(
            StockPoint(
                row,
                self._sites[row.site],
                self._as_bought(row),
                (-tiers[key], self._site_rows[row.site]),
                self._losing(row, links[key]),
                tuple((time, units) for time, units in open_orders[index].tolist() if units)
                if index in open_orders
                else (),
                changes.get(index),
                value=costs[key[1]] if row.unit_cost is None else row.unit_cost,
            )
            for index, (row, key) in enumerate(zip(scenario.inventory, links, strict=True))
        )
        return self._in_baskets(points) if scenario.terms else points

    def _as_bought(self, row: Inventory) -> Product:
        product = self._products[str(row.product)]
        is_own = row.unit_cost is not None and self._scenario.settings.count_purchases
        return product.model_copy(update={"cost": row.unit_cost}) if is_own else product

    def _losing(self, row: Inventory, links: tuple[Link, ...]) -> tuple[Link, ...]:
        if not row.lost_share:
            return links
        if not any(link.source in self._suppliers for link in links):
            raise row.origin.error("lost_share", "is for what comes from a supplier, and this does not. Remove it.")
        return tuple(replace(link, lost_share=row.lost_share * (link.source in self._suppliers)) for link in links)

    def _in_baskets(self, points: tuple[StockPoint, ...]) -> tuple[StockPoint, ...]:
        given, members = terms_for(self._scenario), defaultdict(list)
        for point in points:
            for link in point.links:
                if (link.source, point.site.name) in given or (link.source, None) in given:
                    if len(point.links) > 1:
                        problem = f"'{point.site.name}' chooses among several sources of '{point.product.name}'"
                        raise point.inventory.origin.error(
                            "sources", f"{problem}, and '{link.source}' has terms. Name one."
                        )
                    members[link.source, point.site.name].append(point)
        baskets: dict[StockPoint, Basket] = {}
        for (supplier, site), own in members.items():
            terms = given.get((supplier, site)) or given[supplier, None]
            values, _, weight, volume, _ = np.array([one.measures for one in own]).T
            if terms.min_order_value and not values.any():
                raise terms.origin.error(
                    "min_order_value", "cannot be reached, as its products have no cost. Give one."
                )
            names, smallest = np.array([one.product.name for one in own]), [one.inventory.smallest_order for one in own]
            require_room(terms, names, np.array(smallest, float), values, {"weight": weight, "volume": volume})
            baskets |= dict.fromkeys(own, basket_of(self._scenario, terms, [one.inventory for one in own]))
        return tuple(replace(point, basket=baskets.get(point)) for point in points)

    def _point_tiers(self) -> dict[tuple[str, str], int]:
        """Its site's, or deeper where a product has sources or components of its own."""
        rows = self._rows
        above = {
            (site, product): [
                key for name in row.sources or self._sites[site].sources or () if (key := (name, product)) in rows
            ]
            for (site, product), row in rows.items()
        }
        above |= {key: [needed for needed, _ in line.needs] for key, line in self._lines.items()}
        tiers = {key: self._tiers[key[0]] for key in rows}
        try:
            for key in TopologicalSorter({key: own for key, own in above.items() if own}).static_order():
                tiers[key] = max([tiers[key], *(tiers[source] + 1 for source in above[key])])
        except CycleError as error:
            cycle = error.args[1]
            row = next(rows[key] for key in cycle if rows[key].sources)
            problem = f"form a cycle: {' → '.join(site for site, _ in cycle)}"
            raise row.origin.error("sources", f"{problem}. Let one of them order from a supplier instead.") from None
        return tiers

    def _links(
        self, buyer: Buyer, product: Product, usual: list[str], origin: Origin, row: Inventory | Demand | None
    ) -> tuple[Link, ...]:
        stocked = self._stocked_at[product.name]
        sources, named = usual, (row and row.sources) or buyer.sources
        if named:
            sources = [name for name in named if name not in self._sites or name in stocked]
        if not sources:
            among = f"none of its sources ({listing(named)})" if named else "no site"
            among = "no supplier" if isinstance(row, Inventory) and not named else among
            problem = f"'{buyer.name}' has no source for '{product.name}': {among} stocks it."
            raise origin.error("product", f"{problem} Add an inventory row, or change its `sources`.")
        return self._router.links(
            buyer, sources, product.name, row.lead_time_days if isinstance(row, Inventory) else None
        )

    def _demand_streams(self) -> list[Stream]:
        customers = {customer.name: customer for customer in self._scenario.customers}
        repeats: Counter[tuple[str, str | None]] = Counter()
        streams = []
        for row in self._scenario.demand:
            repeats[row.customer, row.product] += 1
            product = self._products[str(row.product)]
            streams.append(self._stream(customers[row.customer], product, row, repeats[row.customer, row.product]))
        return streams

    def _history_streams(self) -> list[Stream]:
        scenario, history = self._scenario, self._scenario.orders
        if not len(history):
            return []
        times = np.rint(history.day * TICKS_PER_DAY).astype(np.int64)
        pairs = history.customer * len(scenario.products) + history.product
        order = np.argsort(pairs, kind="stable")
        return [
            self._stream(
                scenario.customers[history.customer[rows[0]]],
                self._products[scenario.products[history.product[rows[0]]].name],
                PastOrders(times[rows], history.quantity[rows], rows),
                repeat=0,
            )
            for rows in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1)
        ]

    def _stream(self, customer: Customer, product: Product, orders: Demand | PastOrders, repeat: int) -> Stream:
        settings = self._scenario.settings
        terms = {
            name: getattr(settings, name)
            for name in ("shortage", "partial", "expires_days", "backorder_cost", "lost_sale_cost", "promise_days")
        }
        row = orders if isinstance(orders, Demand) else None
        links = self._links(customer, product, self._stocked_at[product.name], (row or customer).origin, row)
        if row and row.price is not None:
            product = product.model_copy(update={"price": row.price})
        for holder in (product, self._rows[links[0].source, product.name], orders):
            terms |= {name: value for name in terms if (value := vars(holder).get(name)) is not None}
        return Stream(
            customer.name,
            product,
            json.dumps([customer.name, product.name, repeat]),
            orders,
            waits=terms["shortage"] == "wait",
            partial=bool(terms["partial"]),
            expires=ticks(terms["expires_days"]) if terms["expires_days"] else None,
            backorder_cost=terms["backorder_cost"] or 0.0,
            lost_sale_cost=terms["lost_sale_cost"] or 0.0,
            links=links,
            sourcing=customer.sourcing,
            promise=ticks(terms["promise_days"]),
        )
