"""A network over several of its horizons, in which levels must do without one-off help."""

import uuid
from dataclasses import replace

from twin.network.model import Link, Network, PastOrders, Surge
from twin.scenario.schema import Demand


def can_stretch(network: Network) -> bool:
    """A history that is replayed has an end, and so has demand that all stops within the horizon."""
    orders = [stream.orders for stream in network.streams]
    if any(isinstance(one, PastOrders) for one in orders):
        return network.weeks is not None
    return any(isinstance(one, Demand) and one.until_day is None for one in orders)


def later_on(network: Network, times: int) -> Network:
    """As given, but counted only after its own horizon has passed."""
    return replace(_repeated(network, times, 0), warmup=network.horizon)


def from_empty(network: Network, times: int, start_up: int) -> Network:
    """Without opening stock or warm-up, so that all is paid for. Customers stay away for the ticks of `start_up`."""
    long = _repeated(network, times, start_up)
    # A capped site keeps its opening stock: its orders may never catch up from nothing.
    points = tuple(
        replace(one, inventory=one.inventory.model_copy(update={"initial_stock": 0}), open_orders=())
        if not one.is_capped
        else one
        for one in long.points
    )
    return replace(long, warmup=0, points=points, surges=(*long.surges, Surge(0, start_up, 0, None)))


def _repeated(network: Network, times: int, delay: int) -> Network:
    """Disruptions recur once in each horizon."""
    horizon = network.horizon

    def spans(start: int, end: int) -> list[tuple[int, int]]:
        shifts = range(delay, delay + times * horizon, horizon) if start < horizon else ()
        return [(start + shift, min(end, horizon) + shift) for shift in shifts]

    def links(own: tuple[Link, ...]) -> tuple[Link, ...]:
        return tuple(
            replace(link, closures=tuple(span for one in link.closures for span in spans(*one)))
            if link.closures
            else link
            for link in own
        )

    return replace(
        network,
        horizon=delay + times * horizon,
        points=tuple(replace(point, links=links(point.links)) for point in network.points),
        streams=tuple(replace(stream, links=links(stream.links)) for stream in network.streams),
        surges=tuple(replace(one, start=a, end=b) for one in network.surges for a, b in spans(one.start, one.end)),
        token=uuid.uuid4().hex,
    )
