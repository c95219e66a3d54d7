"""Checks of the production and components tables."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from twin.common.errors import listing, warn
from twin.scenario.checks import require_name, require_unique
from twin.scenario.model import Scenario
from twin.scenario.schema import Component, Inventory


def line_name(site: str) -> str:
    """Where what a site makes comes from, in the event log."""
    return f"{site} (production)"


def bills_of(scenario: Scenario) -> dict[str, list[Component]]:
    bills: dict[str, list[Component]] = defaultdict(list)
    for row in scenario.components:
        bills[row.product].append(row)
    return dict(bills)


def supplied_by_makers(scenario: Scenario) -> list[Inventory]:
    """The inventory rows. Where no source is named, a product that sites make comes from those."""
    makers: dict[str | None, list[str]] = defaultdict(list)
    for line in scenario.production:
        makers[line.product].append(line.site)
    free = {site.name for site in scenario.sites if not site.sources}
    return [
        row.model_copy(update={"sources": tuple(own)})
        if (own := makers.get(row.product)) and row.site in free and row.site not in own and not row.sources
        else row
        for row in scenario.inventory
    ]


def check_production(scenario: Scenario) -> None:
    products, sites = ({row.name: row for row in table} for table in (scenario.products, scenario.sites))
    for part in scenario.components:
        require_name(part.origin, "product", part.product, products, "product")
        require_name(part.origin, "component", part.component, products, "product")
    require_unique((((row.product, row.component), row) for row in scenario.components), "component")
    _require_no_cycle(bills := bills_of(scenario))
    stocked = {(row.site, row.product): row for row in scenario.inventory}
    senders = {row.name: row for row in (*scenario.suppliers, *scenario.sites)}
    for row in scenario.production:
        require_name(row.origin, "site", row.site, sites, "site")
        require_name(row.origin, "product", product := str(row.product), products, "product")
        if namesake := senders.get(line_name(row.site)):
            raise namesake.origin.error("name", f"is kept for what '{row.site}' makes. Rename it.")
        if not (stock := stocked.get((row.site, product))):
            fix = "Add an inventory row, whose policy says when to make it."
            raise row.origin.error("product", f"'{row.site}' makes '{product}', but does not stock it. {fix}")
        for part in bills.get(product, ()):
            if (row.site, part.component) not in stocked:
                problem = f"'{row.site}' makes '{product}', but does not stock its component '{part.component}'"
                raise part.origin.error("component", f"{problem}. Add an inventory row for it at that site.")
        if stock.sources or stock.lead_time_days:
            warn(
                f"{stock.origin.label}: sources and lead_time_days have no effect, as '{row.site}' makes '{product}'. "
                "Give the days in its production row.",
                "made-not-bought",
            )
    require_unique((((row.site, str(row.product)), row) for row in scenario.production), "product")
    if idle := sorted(set(bills) - {row.product for row in scenario.production}):
        warn(
            f"{bills[idle[0]][0].origin.label}: no site makes {listing(idle, 5)}, so no components are used for it. "
            "Add a production row.",
            "unused-bill",
        )


def _require_no_cycle(bills: dict[str, list[Component]]) -> None:
    try:
        TopologicalSorter({name: [row.component for row in rows] for name, rows in bills.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        row = next(row for row in bills[cycle[0]] if row.component == cycle[1])
        problem = f"the bill has a cycle: {' needs '.join(cycle)}"
        raise row.origin.error("component", f"{problem}. Remove one of these rows.") from None
