"""The scenario, checked and complete."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import Caution
from twin.scenario.rows import RawRow, checked_row
from twin.scenario.schema import (
    LONG_TABLES,
    TABLES,
    Component,
    Customer,
    Demand,
    Disruption,
    Inventory,
    Lane,
    Product,
    Production,
    Settings,
    Site,
    Supplier,
    Terms,
)

_FIRST_TABLES = ("products", "suppliers", "sites", "customers", "inventory", "demand", "lanes", "disruptions")


@dataclass(frozen=True, eq=False)
class History:
    """An order history in the order of its rows. `customer` and `product` index the scenario's tables."""

    day: Floats
    customer: Ints
    product: Ints
    quantity: Ints
    end: float | None = None  # the day until which it was observed; by default that of its last order

    def __len__(self) -> int:
        return len(self.day)

    def before(self, day: float) -> "History":
        kept = self.day < day
        return History(self.day[kept], self.customer[kept], self.product[kept], self.quantity[kept], day)


@dataclass(frozen=True, eq=False)
class Timetable:
    """Open orders, or levels by date. `point` indexes the inventory table, and NaN is a value that was left out."""

    day: Floats = field(default_factory=lambda: np.empty(0))
    point: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))  # [row, (quantity,) or DATED_FIELDS]

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, rows: Array) -> "Timetable":
        return Timetable(self.day[rows], self.point[rows], self.values[rows])


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A supply chain and its policy, as `stocktwin.load` returns it. It cannot be changed in place."""

    settings: Settings
    products: tuple[Product, ...]
    suppliers: tuple[Supplier, ...]
    sites: tuple[Site, ...]
    customers: tuple[Customer, ...]
    inventory: tuple[Inventory, ...]
    demand: tuple[Demand, ...]
    orders: History
    lanes: tuple[Lane, ...]
    disruptions: tuple[Disruption, ...]
    open_orders: Timetable = field(default_factory=Timetable)
    levels: Timetable = field(default_factory=Timetable)
    production: tuple[Production, ...] = ()
    components: tuple[Component, ...] = ()
    terms: tuple[Terms, ...] = ()
    files: frozenset[Path] = frozenset()  # that it was read from
    _cautions: list[Caution] = field(default_factory=list)  # from reading it, for its results to repeat

    @property
    def name(self) -> str:
        return self.settings.name

    def __repr__(self) -> str:
        counts = ", ".join(f"{table}: {len(getattr(self, table))}" for table in ("products", "sites", "customers"))
        return f"<Scenario {self.name!r}, {counts}>"


def with_settings(scenario: Scenario, **changes: Any) -> Scenario:
    given = scenario.settings.model_dump(exclude_unset=True) | changes
    return replace(scenario, settings=checked_row(Settings, RawRow(given, scenario.settings.origin)))


def plain_tables(scenario: Scenario) -> dict[str, list[dict[str, Any]]]:
    """Every table but the long ones, with the fields that differ from their defaults."""
    return {
        name: [row.model_dump(mode="json", by_alias=True, exclude_defaults=True) for row in getattr(scenario, name)]
        for name in TABLES
        if name not in LONG_TABLES
    }


def fingerprint(scenario: Scenario, ignored: Collection[str] = ()) -> str:
    """Equal for scenarios with the same content, wherever their files are, and whatever fields later versions add."""
    settings = scenario.settings.model_dump(mode="json", exclude_defaults=True, exclude={"name", "extends", *ignored})
    tables = {name: rows for name, rows in plain_tables(scenario).items() if rows or name in _FIRST_TABLES}
    digest = hashlib.sha256(json.dumps([settings, tables], sort_keys=True).encode())
    history = scenario.orders
    levels = scenario.levels
    for _ in ("sales_per_week", "grace_units"):  # like any other field that is left out
        if len(levels) and np.isnan(levels.values[:, -1]).all():
            levels = replace(levels, values=levels.values[:, :-1])
    dated = [column for table in (scenario.open_orders, levels) for column in vars(table).values()]
    for column in (history.day, history.customer, history.product, history.quantity, *dated):
        digest.update(column.tobytes())
    return digest.hexdigest()
