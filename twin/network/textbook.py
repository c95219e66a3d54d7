"""Each stock point's demand and lead time in a few numbers, and what inventory theory makes of them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from twin.common import limits
from twin.common.arrays import Floats, Ints
from twin.common.timing import TICKS_PER_DAY
from twin.network.draws import draw_orders
from twin.network.model import Link, Network
from twin.scenario.schema import LEVELS

_CAP_OVER_MEAN = 1.3  # a cap at the mean demand of a period could never catch up
_LIFE_PER_LOT = 0.5  # the rest of a shelf life goes on safety stock and the way
_QUEUED_LOTS = 3  # that an order may find on a busy line, its own included


@dataclass(frozen=True)
class Profile:
    """Arrays by stock point. An upstream point's demand is that of all the customers below it."""

    rate: Floats  # units a day
    lead_demand: Floats  # mean over the lead time and the review period
    lead_sd: Floats
    lot: Floats  # the economic order quantity, and at least a day's demand
    wait: Floats  # days until a replenishment is in, at the worst
    ceiling: Ints  # the capacity, or else a level above any that is worth trying


def profile(network: Network) -> Profile:
    rows = np.empty((len(network.points), 6))
    for part in network.parts:
        rows[[network.point_index[point.key] for point in part.network.points]] = _profile_part(part.network)
    return Profile(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3], rows[:, 4], rows[:, 5].astype(np.int64))


def _daily_demand(part: Network) -> tuple[Floats, Floats]:
    """Units by stream and day, over a few replications end to end; and each stream's largest order."""
    days = -(-part.horizon // TICKS_PER_DAY)
    orders = draw_orders(part, 0, range(-4, 0) if part.has_random_demand and days < 2000 else range(-1, 0))
    day = orders.time // TICKS_PER_DAY + days * np.arange(len(orders.quantity))[:, None]
    stream = np.broadcast_to(orders.stream, day.shape)
    # Streams with the same sources are one for this purpose, which keeps the array small.
    routes = {
        route: index
        for index, route in enumerate(dict.fromkeys(_route(part, index) for index in range(len(part.streams))))
    }
    route_of = np.array([routes[_route(part, index)] for index in range(len(part.streams))] or [0])
    daily, largest = np.zeros((len(routes), day.size and days * len(day))), np.zeros(len(routes))
    np.add.at(daily, (route_of[stream], day), orders.quantity)
    np.maximum.at(largest, route_of[stream], orders.quantity)
    return daily, largest


def _route(part: Network, stream: int) -> tuple[int, ...]:
    return tuple(part.point_index[link.source, link.product] for link in part.streams[stream].links)


def _upstream(part: Network, link: Link) -> list[tuple[int, int]]:
    return [(part.point_index[key], units) for key, units in link.needs if key in part.point_index]


def _profile_part(part: Network) -> Floats:
    horizon = part.horizon / TICKS_PER_DAY
    daily, largest_order = _daily_demand(part)
    usual = np.zeros((len(part.points), max(daily.shape[1], 1)))  # from those who try this point first
    possible, largest = np.zeros_like(usual), np.zeros(len(part.points))
    for route, units, most in zip(
        dict.fromkeys(_route(part, index) for index in range(len(part.streams))), daily, largest_order, strict=True
    ):
        usual[route[0], : len(units)] += units
        possible[list(route), : len(units)] += units
        largest[list(route)] = np.maximum(largest[list(route)], most)

    rows = np.empty((len(part.points), 6))
    longest_waits = _longest_waits(part)
    for index in np.argsort(part.review_ranks):
        point = part.points[index]
        row, link = point.inventory, point.links[0]
        review, rate = row.review_days or 0, usual[index].mean()
        per_order = row.order_cost + link.cost_per_shipment + link.cost_per_truck
        economic = np.sqrt(2 * per_order * rate / max(row.holding_cost, 1e-12))
        lasts = horizon if point.life is None else min(horizon, _LIFE_PER_LOT * point.life / TICKS_PER_DAY)
        lot = max(min(economic, rate * lasts), rate, row.min_order, row.pack_size)
        on_line = lot * link.recipe.pace / TICKS_PER_DAY if link.recipe else 0
        cover = min(link.days.mean + on_line + review, horizon)
        wait = min(longest_waits[index] + _QUEUED_LOTS * on_line + review, horizon)
        need = possible[index].mean() * wait + 4 * possible[index].std() * np.sqrt(max(wait, 1))
        ceiling = max(
            1.25 * need + largest[index] + 2 * lot,
            (row.order_up_to or 0)
            + (row.order_quantity or 0)
            + (row.reorder_point or 0) * (row.policy == "fixed-quantity"),
        )
        lead_sd = np.sqrt(cover * usual[index].var() + (rate * link.days.sd) ** 2)
        top = min(np.ceil(ceiling), limits.QUANTITY) if row.capacity is None else row.capacity
        rows[index] = rate, rate * cover, lead_sd, lot, wait, top
        for place, supply in enumerate(point.links):
            for source, units in _upstream(part, supply):
                usual[source] += units * usual[index] * (place == 0)
                possible[source] += units * possible[index]
                largest[source] += units * (lot + largest[index])
    return rows


def _longest_waits(part: Network) -> Floats:
    """Days that a replenishment may take when nothing upstream is in stock and the worst closure strikes."""
    waits = np.zeros(len(part.points))
    for index in np.argsort(part.review_ranks)[::-1]:
        for link in part.points[index].links:
            sources = (source for source, _ in _upstream(part, link))
            upstream = max((waits[one] + (part.points[one].inventory.review_days or 0) for one in sources), default=0)
            closed = sum(end - start for start, end in link.closures) / TICKS_PER_DAY
            waits[index] = max(waits[index], upstream + link.days.mean + 3 * link.days.sd + closed)
    return waits


def textbook_policies(network: Network, facts: Profile, safety: Floats, lots: Floats) -> Ints:
    """Safety stock plus EOQ, within the ceilings: a policy for each row of `safety` (z) and `lots` (× EOQ)."""
    lot = np.clip(np.rint(facts.lot * lots), 1, np.maximum(facts.ceiling, 1))
    reorder_point = np.clip(np.ceil(facts.lead_demand + safety * facts.lead_sd), 0, facts.ceiling)
    periods = np.array([point.inventory.review_days or 1 for point in network.points])
    cap = np.broadcast_to(np.maximum(_CAP_OVER_MEAN * facts.rate * periods * lots, lot), reorder_point.shape)
    policies = np.empty((len(reorder_point), len(network.columns)), np.int64)
    for index, point in enumerate(network.points):
        low, size, top = reorder_point[:, index], lot[:, index], facts.ceiling[index]
        levels = {
            "min-max": (low, np.minimum(low + size, top)),
            "fixed-quantity": (np.minimum(low, top - size), size),
            "base-stock": (low,),
            "capped-base-stock": (
                low,
                np.maximum(np.minimum(np.ceil(cap[:, index]), top), point.inventory.smallest_order),
            ),
        }[point.inventory.policy]
        for field, values in zip(LEVELS[point.inventory.policy], levels, strict=True):
            policies[:, network.columns[index, field]] = values
    return policies


def safety_factor(service: float) -> float:
    """The normal z of a service target, kept finite for a target of 1."""
    return float(ndtri(min(service, 0.9999)))


def textbook_policy(network: Network, facts: Profile, service: float) -> Ints:
    """The rule as a planner would apply it: safety stock for `service`, and lots of one EOQ."""
    policy: Ints = textbook_policies(network, facts, np.array([[safety_factor(service)]]), np.ones((1, 1)))[0]
    return policy
