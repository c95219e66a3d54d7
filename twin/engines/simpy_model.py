"""One replication in SimPy: set the actors up, run them, and collect what they counted."""

from collections.abc import Callable, Iterator, Mapping
from itertools import repeat
from numbers import Real

import numpy as np

from twin.common import limits
from twin.common.arrays import Floats, Ints
from twin.common.errors import InputError
from twin.common.timing import BEFORE_THE_START, TICKS_PER_DAY, ticks
from twin.engines.actors import Customer, Order, Road, Stock, Trace, Warehouse, World
from twin.engines.baskets import Buyer
from twin.engines.ordering import Rule, StockState
from twin.engines.shelves import Shelf
from twin.engines.workshops import Workshop
from twin.network.draws import Randomness, draw_orders, travel_ticks
from twin.network.model import Link, Network

Rules = Mapping[tuple[str, str], Rule]  # by site and product


def run_simpy(
    network: Network, policy: Ints, seed: int, replication: int, rules: Rules | None = None, trace: Trace | None = None
) -> Floats:
    """The tally of one policy in one replication."""
    world = World(network.warmup, trace)
    randomness = Randomness(seed)
    warehouses = [
        (Warehouse if point.life is None else Shelf)(world, point, rank)
        for point, rank in zip(network.points, network.review_ranks, strict=True)
    ]
    stocks: dict[tuple[str, str], Stock] = {warehouse.point.key: warehouse for warehouse in warehouses}
    workshops = {
        one.site.name: Workshop(world, one.rank[1], network.horizon) for one in network.points if one.links[0].recipe
    }
    roads = {}
    for link in network.links:
        if (link.source, link.product) not in stocks:
            stocks[link.source, link.product] = workshops[link.to] if link.recipe else Stock(world)
        roads[link] = Road(world, link, stocks[link.source, link.product], _travel_times(link, randomness, replication))

    for index, warehouse in enumerate(warehouses):
        point = warehouse.point
        warehouse.roads = [roads[link] for link in point.links]
        warehouse.expect_open_orders()
        if recipe := point.links[0].recipe:
            components = [(warehouses[network.point_index[key]], each) for key, each in point.links[0].needs]
            workshops[point.site.name].add_line(warehouse, components, recipe.pace)
        if rules and point.key in rules:
            warehouse.decide = _ask_user(warehouse, rules[point.key])
        else:
            warehouse.adopt({name: int(policy[place]) for name, place in network.columns_of(index).items()})
            if point.changes is not None:
                world.process(warehouse.follow(point.changes.tolist()))
    for basket, members in network.baskets.items():
        Buyer(world, basket, [warehouses[index] for index in members], network.horizon)
    customers = {
        stream: Customer(world, stream, [roads[link] for link in stream.links], orders)
        for stream, orders in zip(network.streams, _orders_by_stream(network, seed, replication), strict=True)
    }
    for index, (stream, link) in network.backlogs.items():
        warehouses[index].queue.append(Order(customers[stream], roads[link], BEFORE_THE_START, warehouses[index].owed))

    world.run(until=network.horizon)
    for warehouse in warehouses:
        warehouse.change_stock(0)
        for order in warehouse.queue:
            if isinstance(order.buyer, Customer):
                order.buyer.waited(order, order.remaining)
    return np.array([road.counts for road in roads.values()])


def _orders_by_stream(network: Network, seed: int, replication: int) -> list[list[tuple[int, int, int]]]:
    orders = draw_orders(network, seed, range(replication, replication + 1))
    by_stream: list[list[tuple[int, int, int]]] = [[] for _ in network.streams]
    rows = zip(orders.stream[0].tolist(), orders.time[0].tolist(), orders.quantity[0].tolist(), strict=True)
    for rank, (stream, time, units) in enumerate(rows):
        if units:
            by_stream[stream].append((rank, time, units))
    return by_stream


def _travel_times(link: Link, randomness: Randomness, replication: int) -> Iterator[int]:
    if not link.is_random:
        yield from repeat(ticks(link.days.mean))
    used = 0
    while True:
        count = max(64, 4 * used)
        yield from travel_ticks(link, randomness, [replication], count)[0, used:].tolist()
        used = count


def _ask_user(warehouse: Warehouse, rule: Rule) -> Callable[[int], int]:
    def decide(_: int) -> int:
        day, (site, product) = warehouse.world.now / TICKS_PER_DAY, warehouse.point.key
        units: object = rule(StockState(day, site, product, int(warehouse.on_hand), warehouse.on_order, warehouse.owed))
        if not isinstance(units, Real) or not 0 <= float(units) <= limits.QUANTITY or float(units) % 1:
            raise InputError(
                f"The rule for {site} returned {units!r} on day {day:g}. Return whole units, or 0 for no order."
            )
        return int(float(units))

    return decide
