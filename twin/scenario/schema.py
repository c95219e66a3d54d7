"""Scenario format 1: the settings and the row of each table. Descriptions become a starter's notes."""

import datetime
import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from twin.common import limits
from twin.common.errors import Origin
from twin.scenario.distributions import Distribution, fixed, parse_distribution

FORMAT = 1


def _word(value: Any) -> Any:
    return value.strip().lower().replace("_", "-").replace(" ", "-") if isinstance(value, str) else value


def _names(value: Any) -> Any:
    return tuple(name.strip() for name in value.split(";") if name.strip()) if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """Accepts 1e3 and 5.0."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return value
    return int(number) if math.isfinite(number) and number.is_integer() else value


def _interval(value: Distribution) -> Distribution:
    if value.mean < 1e-9:
        raise ValueError("the interval between orders is zero. Use a number of days above 0.")
    return value


_written = PlainSerializer(Distribution.written)
Name = Annotated[str, Field(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_names), Field(min_length=1)]
Money = Annotated[float, Field(ge=0, le=limits.MONEY)]
Days = Annotated[float, Field(ge=0, le=limits.DAYS)]
Span = Annotated[float, Field(gt=1e-9, le=limits.DAYS)]
Speed = Annotated[float, Field(gt=0)]
Units = Annotated[int, Field(ge=0, le=limits.QUANTITY), BeforeValidator(_whole)]
Position = Annotated[int, Field(ge=-limits.QUANTITY, le=limits.QUANTITY), BeforeValidator(_whole)]
Lot = Annotated[int, Field(ge=1, le=limits.QUANTITY), BeforeValidator(_whole)]
RandomDays = Annotated[Distribution, PlainValidator(lambda value: parse_distribution(value, limits.DAYS)), _written]
RandomUnits = Annotated[
    Distribution, PlainValidator(lambda value: parse_distribution(value, limits.QUANTITY)), _written
]
Shortage = Annotated[Literal["lost", "wait"], BeforeValidator(_word)]
Sourcing = Annotated[Literal["nearest", "first-in-stock", "most-stock"], BeforeValidator(_word)]
PolicyKind = Annotated[Literal["min-max", "fixed-quantity", "base-stock", "capped-base-stock"], BeforeValidator(_word)]
Allocation = Annotated[Literal["oldest-first", "fair-share"], BeforeValidator(_word)]


def _field(default: Any, description: str, **more: Any) -> Any:
    return Field(default, description=description, **more)


class Row(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    origin: Origin = Field(Origin(), exclude=True, repr=False)

    @classmethod
    def headers(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items() if name != "origin"]


class Settings(Row):
    format: Annotated[int, BeforeValidator(_whole)] = _field(FORMAT, "The version of this file's format.")
    name: str = _field("", "The title of results and reports.")
    currency: str = _field("", "Shown beside money, such as USD.")
    extends: str | None = _field(None, "Another scenario to start from.")
    horizon_days: Span = _field(365, "Days to simulate, the warm-up included.")
    warmup_days: Days = _field(0, "Days at the start that are not counted.")
    start_date: datetime.date | None = _field(None, "The date of day 0; by default the first order's.")
    fixed_cost: Money = _field(0, "Charged once for the whole network.")
    road_factor: float = _field(1.2, "Road distance ÷ geodesic distance.", gt=0, le=100)
    history: Annotated[Literal["replay", "resample"], BeforeValidator(_word)] = _field(
        "replay", "Replay the orders table, or draw whole weeks from it."
    )
    demand_noise: float = _field(0, "Normal noise on every order's quantity: 0.1 is an sd of 10%.", ge=0, le=1)
    count_purchases: bool = _field(True, "Are products' costs part of the total cost?")
    metric: Literal["service_level", "fill_rate", "on_time"] | None = _field(
        None, "What a service target counts by default."
    )
    shortage: Shortage = _field(
        "lost", "Default for demand: is an order that stock cannot cover lost, or does it wait?"
    )
    expires_days: Span | None = _field(None, "Default for demand: days after which a waiting order is lost.")
    partial: bool = _field(False, "Default for demand: may an order ship in parts?")
    promise_days: Days = _field(0, "Default for demand: days within which an order counts as on time.")
    backorder_cost: Money = _field(0, "Default for demand: cost per unit per day waiting.")
    lost_sale_cost: Money = _field(0, "Default for demand: cost per unit lost.")
    speed_kmh: Speed = _field(50, "Default for lanes: speed, round the clock.")
    cost_per_unit_km: Money = _field(0, "Default for lanes: cost per unit per km.")
    cost_per_shipment: Money = _field(0, "Default for lanes: cost per shipment.")
    cost_per_truck_km: Money = _field(0, "Default for lanes: cost per truck per km.")
    truck_capacity: Lot | None = _field(None, "Default for lanes: units per truck.")
    assumptions: Names | None = _field(None, "Inputs that were assumed; results repeat them as a warning.")
    decimal: Literal["point", "comma"] | None = _field(None, "The decimal mark of tables, where it is ambiguous.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = _field(None, "Is 03/04 in April (dmy) or in March (mdy)?")
    encoding: str | None = _field(None, "The code page of CSV files that are not Unicode.")


class Product(Row):
    name: Name = _field(..., "A unique name.")
    cost: Money = _field(0, "Purchase cost per unit.")
    price: Money = _field(0, "Revenue per unit shipped to a customer.")
    lost_sale_cost: Money | None = _field(None, "Cost per unit lost, where a demand row gives none.")
    shelf_life_days: Days | None = _field(None, "Days for which a unit may ship, from its purchase or making.")
    waste_cost: Money = _field(0, "Cost per unit discarded.")
    weight: Money = _field(0, "Of a unit, for a supplier's truck_weight.")
    volume: Money = _field(0, "Of a unit, for a supplier's truck_volume.")


class Located(Row):
    name: Name = _field(..., "A unique name.")
    latitude: float | None = _field(None, "Degrees north.", ge=-90, le=90)
    longitude: float | None = _field(None, "Degrees east.", ge=-180, le=180)
    place: str | None = _field(None, "A town instead of coordinates, such as Elko, NV, US.")


class Supplier(Located):
    pass


class Buyer(Located):
    sources: Names | None = _field(None, "Whom it may order from, separated by semicolons.")
    sourcing: Sourcing = _field("nearest", "How it chooses among its sources.")


class Site(Buyer):
    fixed_cost: Money = _field(0, "Charged once.")
    inbound_cost: Money = _field(0, "Cost per unit received.")
    outbound_cost: Money = _field(0, "Cost per unit shipped.")
    allocation: Allocation = _field("oldest-first", "How it divides scarce stock among the sites that it supplies.")


class Customer(Buyer):
    pass


class Inventory(Row):
    site: Name = _field(..., "A name from the sites table.")
    product: Name | None = _field(None, "May be left out when there is one product.")
    policy: PolicyKind = _field("min-max", "The rule for ordering.")
    reorder_point: Position | None = _field(None, "Order when the position is at or below this (s, or r).")
    order_up_to: Units | None = _field(None, "The level to order up to (S).")
    order_quantity: Lot | None = _field(None, "The lot of a fixed-quantity policy (Q).")
    review_days: Span | None = _field(None, "Days between reviews; continuous if left out.")
    min_order: Units = _field(0, "The smallest order.")
    pack_size: Lot = _field(1, "Orders are rounded up to a multiple of this.")
    initial_stock: Position = _field(0, "Units on hand on day 0; below 0, units owed to customers.")
    capacity: Units | None = _field(None, "The most that the policy may order up to.")
    holding_cost: Money = _field(0, "Cost per unit on hand per day.")
    order_cost: Money = _field(0, "Cost per replenishment order.")
    max_order: Lot | None = _field(None, "The largest order, which is cut to whole packs.")
    first_review_day: Days = _field(0, "No order is placed before this day.")
    sources: Names | None = _field(None, "Whom this product comes from, instead of the site's sources.")
    lead_time_days: RandomDays | None = _field(None, "A number or a distribution, instead of the lane's days.")
    lost_sale_cost: Money | None = _field(None, "Cost per unit lost at this site, instead of the product's.")
    inbound_cost: Money | None = _field(None, "Cost per unit received, instead of the site's.")
    outbound_cost: Money | None = _field(None, "Cost per unit shipped, instead of the site's.")
    unit_cost: Money | None = _field(None, "Purchase cost per unit, instead of the product's.")
    lost_share: float = _field(0, "The share of a supplier's deliveries that never come.", ge=0, lt=1)
    grace_units: Units = _field(0, "With terms: how far below the reorder point it alone makes an order due.")

    @property
    def smallest_order(self) -> int:
        return -(-max(self.min_order, 1) // self.pack_size) * self.pack_size


class Demand(Row):
    customer: Name = _field(..., "A name from the customers table.")
    product: Name | None = _field(None, "May be left out when there is one product.")
    every_days: Annotated[RandomDays, AfterValidator(_interval)] = _field(
        ..., "Days between orders: a number, or a distribution such as exponential(2)."
    )
    quantity: RandomUnits = _field(..., "Units per order: a number, or a distribution such as normal(70, 7).")
    first_day: Days | None = _field(None, "The day of the first order; by default after one interval.")
    until_day: Days | None = _field(None, "No order is placed from this day on.")
    shortage: Shortage | None = _field(None, "Is an order that stock cannot cover lost, or does it wait?")
    expires_days: Span | None = _field(None, "Days after which a waiting order is lost.")
    partial: bool | None = _field(None, "May an order ship in parts?")
    backorder_cost: Money | None = _field(None, "Cost per unit per day waiting.")
    lost_sale_cost: Money | None = _field(None, "Cost per unit lost.")
    promise_days: Days | None = _field(None, "Days within which an order counts as on time.")
    sources: Names | None = _field(None, "The sites that it may order from, instead of the customer's sources.")
    price: Money | None = _field(None, "Revenue per unit, instead of the product's price.")

    def count_within(self, horizon: float) -> float:
        """About how many orders it places."""
        days = horizon if self.until_day is None else max(min(horizon, self.until_day) - (self.first_day or 0), 0)
        return days / self.every_days.mean


class Order(Row):
    """Only names the columns of a history: `twin.scenario.history` reads those as arrays."""

    date: str | None = _field(None, "The order's date.")
    day: Days | None = _field(None, "Days since day 0, instead of a date.")
    customer: Name = _field(..., "A name from the customers table.")
    product: Name | None = _field(None, "May be left out when there is one product.")
    quantity: Units = _field(..., "Units ordered.")


class OpenOrder(Row):
    """Like `Order`, this and `DatedLevels` only name columns."""

    site: Name = _field(..., "A name from the sites table.")
    product: Name | None = _field(None, "May be left out when there is one product.")
    quantity: Units = _field(..., "Units on the road on day 0.")
    day: Days | None = _field(None, "The day on which they arrive.")
    date: str | None = _field(None, "Their date of arrival, instead of a day.")


class DatedLevels(Row):
    from_day: Days | None = _field(None, "They hold from this day until the next row of the site and product.")
    date: str | None = _field(None, "The date from which they hold, instead of a day.")
    site: Name = _field(..., "A name from the sites table.")
    product: Name | None = _field(None, "May be left out when there is one product.")
    reorder_point: Position | None = _field(None, "As in the inventory table.")
    order_up_to: Units | None = _field(None, "As in the inventory table.")
    order_quantity: Lot | None = _field(None, "As in the inventory table.")
    max_order: Lot | None = _field(None, "As in the inventory table, whose value holds if this is left out.")
    grace_units: Units | None = _field(None, "As in the inventory table, whose value holds if this is left out.")
    sales_per_week: Units | None = _field(None, "Reviews do not count stock that would spoil unsold at this pace.")


class Lane(Row):
    source: Name = _field(..., "A supplier or site.", alias="from")
    to: Name = _field(..., "A site or customer.")
    distance_km: float | None = _field(None, "By default the geodesic × road_factor.", ge=0, le=1e6)
    days: RandomDays | None = _field(None, "Travel time: a number or a distribution; by default distance ÷ speed.")
    speed_kmh: Speed | None = _field(None, "Speed, round the clock.")
    cost_per_unit_km: Money | None = _field(None, "Cost per unit per km.")
    cost_per_shipment: Money | None = _field(None, "Cost per shipment.")
    cost_per_truck_km: Money | None = _field(None, "Cost per truck per km.")
    truck_capacity: Lot | None = _field(None, "Units per truck.")
    product: Name | None = _field(None, "The one product that this row is for; by default all.")


class Disruption(Row):
    start_day: Days = _field(..., "The day on which it begins.")
    days: Span = _field(..., "How long it lasts.")
    site: Name | None = _field(None, "A site or supplier that is closed.")
    source: Name | None = _field(None, "The start of a lane that is closed.", alias="from")
    to: Name | None = _field(None, "The end of a lane that is closed.")
    demand_factor: float | None = _field(None, "Multiplies order quantities.", ge=0, le=1e6)
    customer: Name | None = _field(None, "The customer whose demand changes; by default all.")
    product: Name | None = _field(None, "The one product that it concerns; by default all.")


class Production(Row):
    site: Name = _field(..., "The site that makes the product instead of buying it.")
    product: Name | None = _field(None, "May be left out when there is one product.")
    days: RandomDays = _field(fixed(0), "From the end of a batch's turn on the line until it is in stock.")
    units_per_day: float | None = _field(None, "What the line can make; unlimited if left out.", ge=1e-6, le=1e15)
    cost: Money = _field(0, "Cost per unit made, without its components.")


class Component(Row):
    product: Name = _field(..., "What is made.")
    component: Name = _field(..., "A product that goes into it.")
    quantity: Annotated[Lot, Field(le=limits.COMPONENTS)] = _field(1, "Units of it in one unit of the product.")


class Terms(Row):
    supplier: Name = _field(..., "A name from the suppliers table.")
    site: Name | None = _field(None, "The one site that this row is for; by default all.")
    order_cost: Money = _field(0, "Cost of an order, however many products it has.")
    min_order_value: Money = _field(0, "The least that an order may be worth, at cost.")
    min_order_units: Units = _field(0, "The fewest units in an order.")
    free_freight_from: Money = _field(0, "A value from which the order cost is waived.")
    truck_weight: Money = _field(0, "The most that a truck carries.")
    truck_volume: Money = _field(0, "The most that a truck holds.")
    truck_cost: Money = _field(0, "Cost of each truck. Without it, an order is at most one truck.")
    order_days: str | None = _field(None, "The weekdays on which it takes orders, such as Mon, Thu.")
    closed: Names | None = _field(None, "When it takes none, such as 2026-08-03 to 2026-08-21, or 30 to 48 in days.")


TABLES: dict[str, type[Row]] = {
    "products": Product,
    "suppliers": Supplier,
    "sites": Site,
    "customers": Customer,
    "inventory": Inventory,
    "demand": Demand,
    "orders": Order,
    "lanes": Lane,
    "disruptions": Disruption,
    "open_orders": OpenOrder,
    "levels": DatedLevels,
    "production": Production,
    "components": Component,
    "terms": Terms,
}
LONG_TABLES = ("orders", "open_orders", "levels")  # may have millions of rows, and are kept as arrays

# The fields of an inventory row that each kind of policy decides.
LEVELS = {
    "min-max": ("reorder_point", "order_up_to"),
    "fixed-quantity": ("reorder_point", "order_quantity"),
    "base-stock": ("order_up_to",),
    "capped-base-stock": ("order_up_to", "max_order"),
}
LEVEL_FIELDS = ("reorder_point", "order_up_to", "order_quantity")
POLICY_FIELDS = (*LEVEL_FIELDS, "max_order")  # the cap is a level of one kind of policy, and a limit on the others


DATED_FIELDS = (*POLICY_FIELDS, "grace_units", "sales_per_week")
