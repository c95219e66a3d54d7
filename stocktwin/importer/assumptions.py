"""What an order export lacks, and the scenario that results from assuming it."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

from stocktwin.importer.customers import Placed
from stocktwin.importer.sites import unique_name
from stocktwin.simulation.made_up import MADE_UP_LEVELS, MADE_UP_LOST_COST, rounded, with_textbook_start
from twin.common import limits
from twin.common.arguments import require_share
from twin.common.arrays import Floats
from twin.common.errors import InputError, Origin
from twin.scenario.documents import Document, RawTable
from twin.scenario.loading import scenario_from
from twin.scenario.model import History, Scenario
from twin.scenario.rows import RawRow

_WARMUP_DAYS = 56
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
            "lost_sale_share": MADE_UP_LOST_COST,
            **({"price": f"a price of {self.price:g} where the export has none"} if lacks_prices else {}),
        }
        always = ["no purchase or transport cost", MADE_UP_LEVELS]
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


def build_scenario(facts: Facts, assumed: Assumptions, in_words: list[str]) -> Scenario:
    origin = Origin(facts.name)
    site_names = [site.values.get("name", "") for site in facts.sites]
    taken = set(site_names)
    supplier = unique_name("Supplier", taken)
    prices = [assumed.price if math.isnan(price) else round(price, 4) for price in facts.prices.tolist()]
    rows: dict[str, list[dict[str, Any]]] = {
        "products": [
            {"name": name, "price": price, "lost_sale_cost": rounded((assumed.lost_sale_share or 0) * price)}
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
                "holding_cost": rounded(assumed.holding_rate * price / 365),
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
    scenario = scenario_from(Document(RawRow(settings, origin), tables | {"sites": facts.sites}), facts.history)
    return with_textbook_start(scenario, assumed.starting_service, price_losses=assumed.lost_sale_share is None)
