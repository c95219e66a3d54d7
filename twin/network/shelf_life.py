"""Can perishable goods reach the customer in time?"""

from collections.abc import Iterator

from twin.common import limits
from twin.common.errors import listing, warn
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.network.model import Link, Network, Stream
from twin.network.routing import Router
from twin.scenario.model import Scenario


def _quickest_ways(network: Network) -> Iterator[tuple[Stream, Link, float, list[str]]]:
    """For each stream of a perishable product: its link, the least age on shipping, and the sites on that way."""
    ways: dict[tuple[str, str], tuple[float, list[str]]] = {}
    for point in sorted((one for one in network.points if one.life is not None), key=lambda one: -one.rank[0]):
        options = [(link, ways.get((link.source, link.product))) for link in point.links]
        ways[point.key] = min(
            (before[0] + link.days.mean, [*before[1], link.to]) if before else (0.0, [link.to])
            for link, before in options
        )
    for stream in network.streams:
        if stream.product.shelf_life_days is not None:
            link = min(stream.links, key=lambda link: ways[link.source, link.product])
            yield stream, link, *ways[link.source, link.product]


def check_shelf_lives(network: Network) -> None:
    for stream, _, age, sites in _quickest_ways(network):
        if ticks(age) > ticks(life := stream.product.shelf_life_days or 0):
            way = " → ".join(f"'{site}'" for site in sites)
            raise stream.product.origin.error(
                "shelf_life_days",
                f"{life:g} is shorter than the way of '{stream.product.name}' to '{stream.customer}': {way} takes "
                f"{age:.3g} days. Raise it, shorten the lanes, or supply '{sites[-1]}' directly.",
            )
    for point in network.points:
        if point.life is not None and not point.inventory.review_days:
            cycle = point.life + min(link.days.mean for link in point.links) * TICKS_PER_DAY
            if cycle * limits.ORDERS_PER_REPLICATION < network.horizon:
                problem = f"'{point.site.name}' would discard and order '{point.product.name}' without end"
                fix = "Raise it, or give that site review_days or a lead time."
                raise point.product.origin.error("shelf_life_days", f"is so short that {problem}. {fix}")


def warn_of_stale_deliveries(scenario: Scenario, network: Network) -> None:
    """An order is served when it ships, so the last lane discards nothing."""
    if not (ways := list(_quickest_ways(network))):
        return
    router = Router(scenario)
    stale = [
        one for one, link, age, _ in ways if age + router.days_to_customer(link) > (one.product.shelf_life_days or 0)
    ]
    if stale:
        names = listing(dict.fromkeys(f"'{one.product.name}' for '{one.customer}'" for one in stale), 5)
        warn(
            f"{stale[0].product.origin.label}, shelf_life_days: is shorter than the way to the customer, so {names} "
            "would spoil on the last lane, which still counts as served. Raise it, or use a nearer site.",
            "stale-delivery",
        )
