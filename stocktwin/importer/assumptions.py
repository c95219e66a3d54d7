"""What an order export lacks, and the scenario that results from assuming it."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from stocktwin.importer.customers import Placed
from stocktwin.importer.sites import unique_name
from twin.common import limits
from twin.common.arguments import require_share
from twin.common.arrays import Floats
from twin.common.errors import InputError, Origin
from twin.network.building import network_of
from twin.network.policies import with_policy
from twin.network.textbook import Profile, profile, safety_factor, textbook_policy
from twin.scenario.documents import Document, RawTable
from twin.scenario.loading import scenario_from
from twin.scenario.model import History, Scenario
from twin.scenario.rows import RawRow
from twin.scenario.schema import Product

_WARMUP_DAYS = 56
_LEAST_LOST_SHARE = 0.02
NOTES = {
    "products": "price is the export's mean. ASSUMED: lost_sale_cost. The purchase cost is left at 0, so total_cost "
    "is the cost of stocking, and profit is before the cost of goods. If you add a cost, add it to lost_sale_cost "
    "too, or refusing orders will look like a saving; and set warmup_days to 0, or stock bought in the warm-up is "
    "free.",
    "suppliers": "ASSUMED: one supplier with unlimited stock.",
    "inventory": "ASSUMED: holding_cost (per unit per day), order_cost, initial_stock, and the policy, which is the "
    "textbook rule. Put in your own levels to compare with them.",
    "lanes": "ASSUMED: days, the lead time from the supplier.",
    "orders": "The export's usable rows. Each replication draws whole weeks from them.",
}


@dataclass(frozen=True)
class Assumptions:
    lead_time: float = 7
    holding_rate: float = 0.25
    order_cost: float = 20
    lost_sale_share: float | None = None  # worked out for each product
    price: float = 10
    starting_service: float = 0.95

    def __post_init__(self) -> None:
        require_share("--starting-service", self.starting_service)
        for name, value in vars(self).items():
            most = {"lead_time": limits.DAYS, "holding_rate": 5, "lost_sale_share": 100}.get(name, 1e12)
            if value is not None and not 0 <= value <= most:
                example = " A share of 25% is written 0.25." * (name == "holding_rate")
                raise InputError(
                    f"--{name.replace('_', '-')}: {value:g} is out of range. Use 0 to {most:,.0f}.{example}"
                )

    def in_words(self, given: set[str], lacks_prices: bool) -> list[str]:
        """Those that the user has not `given`."""
        words = {
            "lead_time": f"a lead time of {self.lead_time:g} days",
            "holding_rate": f"holding at {self.holding_rate:.0%} of the price a year",
            "order_cost": f"an order cost of {self.order_cost:g}",
            "lost_sale_share": f"a lost unit at {_LEAST_LOST_SHARE:.0%} of its price, or more for slow products",
            **({"price": f"a price of {self.price:g} where the export has none"} if lacks_prices else {}),
        }
        always = ["no purchase or transport cost", "the textbook rule as the current policy"]
        return [text for name, text in words.items() if name not in given] + always


@dataclass(frozen=True)
class Facts:
    name: str
    start: date
    history: History
    products: list[str]
    prices: Floats  # NaN where unknown
    customers: list[Placed]
    sites: list[RawRow]


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def build_scenario(facts: Facts, assumed: Assumptions, in_words: list[str]) -> Scenario:
    origin = Origin(facts.name)
    site_names = [site.values.get("name", "") for site in facts.sites]
    taken = set(site_names)
    supplier = unique_name("Supplier", taken)
    prices = [assumed.price if math.isnan(price) else round(price, 4) for price in facts.prices.tolist()]
    rows: dict[str, list[dict[str, Any]]] = {
        "products": [
            {"name": name, "price": price, "lost_sale_cost": _rounded((assumed.lost_sale_share or 0) * price)}
            for name, price in zip(facts.products, prices, strict=True)
        ],
        "suppliers": [{"name": supplier}],
        "customers": [
            {
                "name": unique_name(one.name, taken),
                **dict(zip(("latitude", "longitude"), one.coordinates or (), strict=False)),
            }
            for one in facts.customers
        ],
        "inventory": [
            {
                "site": site,
                "product": name,
                "holding_cost": _rounded(assumed.holding_rate * price / 365),
                "order_cost": assumed.order_cost,
            }
            for site in site_names
            for name, price in zip(facts.products, prices, strict=True)
        ],
        "lanes": [{"from": supplier, "to": site, "days": assumed.lead_time} for site in site_names],
    }
    settings = {
        "name": facts.name,
        "horizon_days": 365 + _WARMUP_DAYS,
        "warmup_days": _WARMUP_DAYS,
        "start_date": facts.start,
        "history": "resample",
        "shortage": "lost",
        "assumptions": in_words,
    }
    tables: dict[str, RawTable] = {name: [RawRow(row, origin) for row in own] for name, own in rows.items()}
    return _with_textbook_policy(
        scenario_from(Document(RawRow(settings, origin), tables | {"sites": facts.sites}), facts.history), assumed
    )


def _with_textbook_policy(scenario: Scenario, assumed: Assumptions) -> Scenario:
    network = network_of(scenario)
    facts, safety = profile(network), safety_factor(assumed.starting_service)
    planned = with_policy(scenario, network, textbook_policy(network, facts, assumed.starting_service))
    rows = [
        row.model_copy(update={"initial_stock": ((row.reorder_point or 0) + (row.order_up_to or 0)) // 2})
        for row in planned.inventory
    ]
    products = scenario.products if assumed.lost_sale_share is not None else _worth_stocking(scenario, facts, safety)
    return replace(planned, products=products, inventory=tuple(rows))


def _worth_stocking(scenario: Scenario, facts: Profile, safety: float) -> tuple[Product, ...]:
    """A lost unit must cost more than stocking one does, or the cheapest plan drops slow and dear products."""
    dearest: dict[str | None, float] = defaultdict(float)
    for row, rate, spread, lot in zip(scenario.inventory, facts.rate, facts.lead_sd, facts.lot, strict=True):
        if rate:
            per_unit = row.holding_cost * (max(safety, 0) * spread + lot / 2) / rate + row.order_cost / lot
            dearest[row.product] = max(dearest[row.product], per_unit)
    return tuple(
        row.model_copy(
            update={
                "lost_sale_cost": _rounded(np.clip(2.5 * dearest[row.name], _LEAST_LOST_SHARE * row.price, row.price))
            }
        )
        for row in scenario.products
    )
