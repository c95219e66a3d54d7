"""Warnings about input that the simulation does not act on: demand that is rounded away, and unused lanes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from twin.common.arrays import Floats, Ints
from twin.common.errors import listing, warn
from twin.network.building import network_of
from twin.network.model import Network, Surge
from twin.network.shelf_life import warn_of_stale_deliveries
from twin.scenario.distributions import Distribution
from twin.scenario.model import Scenario
from twin.scenario.production import supplied_by_makers
from twin.scenario.schema import Buyer, Demand, Lane, Row, Site

MATERIAL_SHIFT = 0.05  # of the mean quantity
_DRAWS = 8192
_MOST_NAMED = 5


def warn_of_idle_network(scenario: Scenario) -> None:
    warn_of_rounding(scenario)
    _warn_of_unused_routes(scenario)
    network = network_of(scenario)
    warn_of_stale_deliveries(scenario, network)
    stuck = [one for one in network.points if (one.inventory.reorder_point or 0) < 0 and one.key not in network.owing]
    if stuck:
        names = listing(("/".join(point.key) for point in stuck), _MOST_NAMED)
        warn(f"No order waits at {names}, so a reorder point below 0 is never reached. Use 0 or more.", "never-orders")


def warn_of_rounding(scenario: Scenario) -> None:
    if moved := list(_moved_means(network_of(scenario))):
        more = f"; and {len(moved) - _MOST_NAMED:,} more" if len(moved) > _MOST_NAMED else ""
        warn(
            f"Orders are rounded to whole units and never negative, which changes the mean quantity: "
            f"{'; '.join(moved[:_MOST_NAMED])}{more}. Count in a smaller unit, order less often, or use "
            "poisson or negative_binomial, which draw whole units.",
            "rounded-demand",
        )


def _moved_means(network: Network) -> Iterator[str]:
    noise = network.demand_noise
    factors_of = cache(lambda customer, product=None: _factors(network.surges, customer, product, network.horizon))
    histories: dict[str, list[Ints]] = defaultdict(list)
    for stream in network.streams:
        row = stream.orders
        if not isinstance(row, Demand):
            histories[stream.customer].append(row.quantity)
            continue
        for factor in factors_of(stream.customer, stream.product.name):
            stated, shift = row.quantity.mean * factor, _row_shift(row.quantity, factor, noise)
            if abs(shift) > MATERIAL_SHIFT * stated:
                name = _located(f"{stream.product.name} for '{stream.customer}'", row)
                yield _describe(name, stated, shift, factor, noise)
                break
    for customer, pieces in histories.items():
        for factor in factors_of(customer):
            if not noise and factor % 1 == 0:
                continue
            past = np.concatenate(pieces)
            quantities = np.tile(past * factor, -(-_DRAWS // len(past))).astype(np.float64)
            stated, shift = float(quantities.mean()), _shift(quantities, noise)
            if abs(shift) > MATERIAL_SHIFT * stated:
                yield _describe(f"the history of '{customer}'", stated, shift, factor, noise)
                break


def _describe(name: str, stated: float, shift: float, factor: float, noise: float) -> str:
    causes = [f"demand_factor {factor:g}"] * (factor != 1) + [f"demand_noise {noise:g}"] * (noise > 0)
    cause = f" with {' and '.join(causes)}" if causes else ""
    return f"{name} from {stated:.3g} to about {max(round(stated + shift, 2), 0):.3g}{cause}"


def _factors(surges: Sequence[Surge], customer: str, product: str | None, horizon: int) -> list[float]:
    """Each factor that the customer's orders meet. Surges that overlap multiply."""
    own = [surge for surge in surges if surge.customer in (None, customer) and surge.product in (None, product)]
    changes = sorted({0, *(time for surge in own for time in (surge.start, surge.end) if time < horizon)})
    factors = (np.prod([surge.factor for surge in own if surge.start <= time < surge.end]) for time in changes)
    return list(dict.fromkeys(float(factor) for factor in factors if factor))


@lru_cache(maxsize=4096)
def _row_shift(quantity: Distribution, factor: float, noise: float) -> float:
    """0 where it cannot be material, which spares the draws for most rows of a large network."""
    is_whole = quantity.kind in ("poisson", "negative_binomial") or (not quantity.is_random and quantity.mean % 1 == 0)
    seldom_negative = noise <= 0.4 and (quantity.kind != "normal" or quantity.sd <= 0.4 * quantity.mean)
    is_large = quantity.mean * factor * MATERIAL_SHIFT > 0.6
    if (is_whole and factor % 1 == 0 and not noise) or (is_large and seldom_negative):
        return 0.0
    return _shift(quantity.sample(np.random.default_rng(0), _DRAWS) * factor, noise)


def _shift(quantities: Floats, noise: float) -> float:
    """The mean of what `draws` makes of each quantity, less the quantity. Pairing them cancels most sampling error."""
    scale = np.random.default_rng(1).normal(1, noise, len(quantities)) if noise else 1.0
    whole = np.maximum(np.floor(quantities * np.maximum(scale, 0) + 0.5), 0)
    return float((whole - quantities * scale).mean())


def _warn_of_unused_routes(scenario: Scenario) -> None:
    network = network_of(scenario)
    routes = {
        (link.to if link.recipe else link.source, to, product)
        for link in network.links
        for to in (link.to, None)
        for product in (link.product, None)
    }
    if lanes := _uncompared(
        scenario, [lane for lane in scenario.lanes if (lane.source, lane.to, lane.product) not in routes]
    ):
        names = listing((_located(f"'{lane.source}' to '{lane.to}'", lane) for lane in lanes), _MOST_NAMED)
        warn(
            f"Nothing travels on these lanes: {names}. A lane does not make a source: name its start in the "
            "buyer's `sources`, and give both ends the product, or remove the lane.",
            "unused-lane",
        )
    closures = [
        _located(f"'{row.site}'" if row.site else f"'{row.source}' to '{row.to}'", row)
        for row in scenario.disruptions
        if row.demand_factor is None and (row.site or row.source, row.to, row.product) not in routes
    ]
    if closures:
        warn(
            f"These closures change nothing, as nothing is sent that way: {listing(closures, _MOST_NAMED)}. "
            "Check the buyers' `sources`, or remove the closures.",
            "unused-closure",
        )


def _uncompared(scenario: Scenario, lanes: list[Lane]) -> list[Lane]:
    """A lane that lost the comparison for the nearest source has had its effect."""
    network = network_of(scenario)
    buyers: dict[str, Buyer] = {row.name: row for row in (*scenario.sites, *scenario.customers)}
    suppliers = {row.name for row in scenario.suppliers}
    own_sources = {(row.site, row.product): row.sources for row in supplied_by_makers(scenario)}
    own_sources |= {(row.customer, row.product): row.sources for row in scenario.demand}
    bought: dict[str, set[str]] = defaultdict(set)
    for link in network.links:
        bought[link.to].update([] if link.recipe else [link.product])

    def is_compared(source: str, buyer: Buyer, product: str) -> bool:
        is_supplier, named = source in suppliers, own_sources.get((buyer.name, product)) or buyer.sources
        is_allowed = source in named if named else is_supplier == isinstance(buyer, Site)
        return buyer.sourcing == "nearest" and is_allowed and (is_supplier or (source, product) in network.point_index)

    return [
        lane
        for lane in lanes
        if not any(
            is_compared(lane.source, buyers[lane.to], one) for one in bought[lane.to] if lane.product in (None, one)
        )
    ]


def _located(name: str, row: Row) -> str:
    return f"{name} ({row.origin.label})" if row.origin.label else name
