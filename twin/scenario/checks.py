"""Checks that span fields and tables."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from twin.common import limits
from twin.common.errors import Origin, suggestion, warn
from twin.scenario.model import Scenario
from twin.scenario.schema import LEVEL_FIELDS, LEVELS, POLICY_FIELDS, Demand, Disruption, Inventory, Row, Settings


def check_scenario(scenario: Scenario) -> None:
    settings = scenario.settings
    if settings.warmup_days >= settings.horizon_days:
        raise settings.origin.error("warmup_days", "leaves no day to count. Keep it below horizon_days.")
    if not scenario.demand and not len(scenario.orders):
        raise settings.origin.error("demand", "is missing. Add a demand table or an orders table.")
    _check_references(scenario)
    site_tiers(scenario)
    for row in scenario.inventory:
        check_inventory(row)
    check_size(scenario)


def warn_of_idle_input(scenario: Scenario) -> None:
    """Valid input that does not do what its author most likely meant."""
    settings, days = scenario.settings, scenario.orders.day
    place, horizon = settings.origin.label, settings.horizon_days
    if settings.history == "replay" and len(days):
        if late := int((days >= horizon).sum()):
            warn(f"{place}: {late:,} orders of the history lie past the horizon. Raise horizon_days to replay them.")
        elif not scenario.demand and horizon - days.max() > max(28, horizon / 5):
            warn(
                f"{place}: the history ends on day {days.max():.0f} of {horizon:g}. Lower horizon_days, or use "
                f"`history: resample`."
            )
    for row in scenario.disruptions:
        if row.start_day >= horizon:
            warn(f"{row.origin.label}: the disruption begins past the horizon, and has no effect.")
    terms: list[Settings | Demand] = [settings, *scenario.demand]
    for stock in scenario.inventory:
        if stock.first_review_day >= horizon:
            warn(f"{stock.origin.label}: first_review_day lies past the horizon, so this site never orders.")
    owes = any(stock.initial_stock < 0 for stock in scenario.inventory)
    if (
        not owes
        and all(one.shortage != "wait" for one in terms)
        and any(one.expires_days or one.backorder_cost for one in terms)
    ):
        warn(f"{place}: expires_days and backorder_cost have no effect, as no order waits. Set `shortage: wait`.")


def require_name(origin: Origin, field: str, name: str, known: Collection[str], kind: str) -> None:
    if name not in known:
        raise origin.error(field, f"unknown {kind} '{name}'. {suggestion(name, known)}")


def require_unique(keyed: Iterable[tuple[Hashable, Row]], field: str) -> None:
    first: dict[Hashable, Row] = {}
    for key, row in keyed:
        if first.setdefault(key, row) is not row:
            shown = " / ".join(key) if isinstance(key, tuple) else key
            raise row.origin.error(
                field, f"'{shown}' is a duplicate of {first[key].origin.label}. Rename or remove one."
            )


def _check_references(scenario: Scenario) -> None:
    products, suppliers, sites, customers = (
        dict.fromkeys(row.name for row in table)
        for table in (scenario.products, scenario.suppliers, scenario.sites, scenario.customers)
    )
    senders, receivers = suppliers | sites, sites | customers
    for buyers, known, kind in ((scenario.sites, senders, "supplier or site"), (scenario.customers, sites, "site")):
        for buyer in buyers:
            for source in buyer.sources or ():
                require_name(buyer.origin, "sources", source, known, kind)
    for stock in scenario.inventory:
        require_name(stock.origin, "site", stock.site, sites, "site")
        require_name(stock.origin, "product", str(stock.product), products, "product")
        for source in stock.sources or ():
            require_name(stock.origin, "sources", source, senders, "supplier or site")
    require_unique((((row.site, row.product), row) for row in scenario.inventory), "site")
    for demand in scenario.demand:
        require_name(demand.origin, "customer", demand.customer, customers, "customer")
        require_name(demand.origin, "product", str(demand.product), products, "product")
        for source in demand.sources or ():
            require_name(demand.origin, "sources", source, sites, "site")
        if not demand.quantity.is_random and not demand.quantity.mean.is_integer():
            raise demand.origin.error("quantity", f"{demand.quantity.mean} is not a whole number. Use a smaller unit.")
    for lane in scenario.lanes:
        require_name(lane.origin, "from", lane.source, senders, "supplier or site")
        require_name(lane.origin, "to", lane.to, receivers, "site or customer")
        require_name(lane.origin, "product", lane.product or next(iter(products)), products, "product")
    require_unique((((lane.source, lane.to, *filter(None, [lane.product])), lane) for lane in scenario.lanes), "to")
    for row in scenario.disruptions:
        _check_disruption(row)
        for field, name, known, kind in (
            ("site", row.site, senders, "supplier or site"),
            ("from", row.source, senders, "supplier or site"),
            ("to", row.to, receivers, "site or customer"),
            ("customer", row.customer, customers, "customer"),
            ("product", row.product, products, "product"),
        ):
            if name is not None:
                require_name(row.origin, field, name, known, kind)


def _check_disruption(row: Disruption) -> None:
    given = {name for name in ("site", "source", "to", "demand_factor", "customer") if getattr(row, name) is not None}
    if given not in ({"site"}, {"source", "to"}, {"demand_factor"}, {"demand_factor", "customer"}):
        fix = "Give a closed `site`, a closed lane (`from` and `to`), or a `demand_factor`, each in a row of its own."
        raise row.origin.error("", f"the disruption is not of one kind. {fix}")


def site_tiers(scenario: Scenario) -> dict[str, int]:
    """Each supplier's and site's longest chain of sources; suppliers are tier 0."""
    sites = {site.name: site for site in scenario.sites}
    tiers = {supplier.name: 0 for supplier in scenario.suppliers}
    try:
        for name in TopologicalSorter({name: site.sources or () for name, site in sites.items()}).static_order():
            if name in sites:
                tiers[name] = 1 + max((tiers[source] for source in sites[name].sources or ()), default=0)
    except CycleError as error:
        cycle = error.args[1]
        problem = f"form a cycle: {' → '.join(cycle)}. Let one of them order from a supplier instead."
        raise sites[cycle[0]].origin.error("sources", problem) from None
    return tiers


def check_inventory(row: Inventory) -> None:
    if row.policy == "fixed-quantity" and row.capacity == 0:
        raise row.origin.error("capacity", "leaves no room for a lot. Use 1 or more.")
    if fault := policy_fault(row, {name: value for name in POLICY_FIELDS if (value := getattr(row, name)) is not None}):
        raise row.origin.error(*fault)


def policy_fault(row: Inventory, levels: Mapping[str, int], *, complete: bool = False) -> tuple[str, str] | None:
    """The field at fault and the problem, if these are no levels for the row. Unless `complete`, all may be absent."""
    used = LEVELS[row.policy]
    for name in LEVEL_FIELDS:
        if name in levels and name not in used:
            return name, f"a {row.policy} policy does not use it. Remove it, or change `policy`."
    missing = [name for name in used if name not in levels and (name != "max_order" or row.max_order is None)]
    if missing and (complete or any(name in levels for name in LEVEL_FIELDS)):
        return missing[0], f"is missing. A {row.policy} policy needs {' and '.join(used)}."
    return level_fault(levels, row.capacity, row.smallest_order)


def level_fault(levels: Mapping[str, int], capacity: int | None, smallest_order: int = 1) -> tuple[str, str] | None:
    """The field at fault and the problem, if the levels contradict each other or the capacity."""
    if levels.get("max_order", smallest_order) < smallest_order:
        problem = f"{levels['max_order']} is below the smallest order that min_order and pack_size allow"
        return "max_order", f"{problem} ({smallest_order}). Raise it, or lower them."
    low = levels.get("reorder_point", 0)
    if "order_quantity" in levels:
        field, top, shown = "order_quantity", low + levels["order_quantity"], "reorder_point + order_quantity = "
        if top == low:
            return field, "is 0. Use 1 or more."
    else:
        field, top, shown = "order_up_to", levels.get("order_up_to", 0), ""
    if low > top:
        return "reorder_point", f"{low} is above order_up_to ({top}). Lower it, or raise order_up_to."
    if capacity is not None and top > capacity:
        return field, f"{shown}{top} is above the capacity ({capacity}). Lower it, or raise the capacity."
    return None


def check_size(scenario: Scenario) -> None:
    settings, history = scenario.settings, scenario.orders
    horizon = settings.horizon_days
    counts = [(row.count_within(horizon), row.origin, "every_days") for row in scenario.demand]
    counts += [(horizon / row.review_days, row.origin, "review_days") for row in scenario.inventory if row.review_days]
    if len(history):
        repeats = horizon / max(7.0, history.day.max() - history.day.min()) if settings.history == "resample" else 1
        counts.append((len(history) * repeats, settings.origin, "orders"))
    total = sum(count for count, _, _ in counts)
    if total > limits.ORDERS_PER_REPLICATION:
        _, origin, field = max(counts, key=lambda entry: entry[0])
        raise origin.error(
            field,
            f"a replication would have about {total:,.0f} orders and reviews, over the limit of "
            f"{limits.ORDERS_PER_REPLICATION:,}. Use longer intervals or a shorter horizon_days.",
        )
