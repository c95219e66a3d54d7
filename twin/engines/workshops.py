"""Production in the SimPy model."""

from dataclasses import dataclass

import simpy

from twin.common.timing import Step, apart
from twin.engines.actors import Order, Road, Stock, Warehouse, World


@dataclass
class Line:
    makes: Warehouse
    components: list[tuple[Warehouse, int]]
    pace: float  # ticks for each unit
    pauses: list[tuple[int, int]]
    free_at: int = 0

    def after_working(self, start: int, work: int) -> int:
        """Work rests while the site is closed."""
        for closes, opens in self.pauses:
            if start < opens and closes < start + work:
                start, work = opens, work - max(closes - start, 0)
        return start + work


class Workshop(Stock):
    """The source of all that one site makes. Its orders start oldest first, as far as their components are there."""

    def __init__(self, world: World, rank: int, horizon: int) -> None:
        super().__init__(world, rank)
        self._horizon = horizon
        self._lines: dict[Road, Line] = {}

    def add_line(self, makes: Warehouse, components: list[tuple[Warehouse, int]], pace: float) -> None:
        road = makes.roads[0]
        self._lines[road] = Line(makes, components, pace, apart(road.link.closures))
        for component, _ in components:
            component.wake_workshop = self.serve_at

    def accept(self, order: Order) -> None:
        for component, each in self._lines[order.road].components:
            component.owed += order.remaining * each
            component.record()
            component.position_fell()
        self._start(order)
        if order.remaining:
            self.queue.append(order)
            self.world.log("waits", order.road.link, order.remaining)

    def lane_changed(self) -> None:
        self.serve_at(Step.MAKE)

    def serve_at(self, step: Step) -> None:
        if self.queue:
            self.world.at(self.world.now, step, self.rank).callbacks.append(self._start_waiting)

    def _start_waiting(self, _: simpy.Event) -> None:
        for order in list(self.queue):
            self._start(order)
            if not order.remaining:
                self.queue.remove(order)

    def _start(self, order: Order) -> None:
        road, line, now = order.road, self._lines[order.road], int(self.world.now)
        units = min([order.remaining, *(int(component.on_hand) // each for component, each in line.components)])
        if road.closed or not units:
            return
        order.remaining -= units
        self.world.log("started", road.link, units)
        for component, each in line.components:
            component.owed -= units * each
            component.take(units * each)
            self.world.log_within("used", component.point, units * each)
        work = int(min(units * line.pace + 0.5, self._horizon))
        line.free_at = min(line.after_working(max(now, line.free_at), work), self._horizon)
        line.makes.expect(road, units, None, line.after_working(line.free_at, next(road.travel_times)) - now)
