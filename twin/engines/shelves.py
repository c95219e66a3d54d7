"""Shelf life in the SimPy model."""

from bisect import insort
from itertools import accumulate

from twin.common.timing import TICKS_PER_WEEK, Step
from twin.engines.actors import Lots, Warehouse, World
from twin.engines.tally import WASTED
from twin.network.model import StockPoint


class Shelf(Warehouse):
    """A site's stock of a product that perishes. It ships oldest first, and its units keep their age on the road."""

    def __init__(self, world: World, point: StockPoint, rank: int) -> None:
        super().__init__(world, point, rank)
        self._life = point.life or 0
        self._lots: Lots = []
        self._shelve([(self._life, int(self.on_hand))], Step.DISCARD)

    @property
    def counted_position(self) -> int:
        """Less what would spoil unsold before the next order could arrive. All that is on order counts as one lot."""
        (cover, last_order), unsold = self.point.foresight, 0
        if self.sales_per_week:
            older = accumulate(units for _, units in self._lots)
            lots = [(last - self.world.now, units) for (last, _), units in zip(self._lots, older, strict=True)]
            for left, units in lots + [(last_order, self.position)] * (self.position > self.on_hand):
                if left < cover:
                    unsold = max(unsold, units - int(self.sales_per_week * (left / TICKS_PER_WEEK) + 0.5))
        return self.position - unsold

    def take(self, units: int) -> Lots:
        self.change_stock(-units)
        taken = []
        while units:
            last, count = self._lots.pop(0)
            if count > units:
                self._lots.insert(0, (last, count - units))
            taken.append((last, min(count, units)))
            units -= min(count, units)
        return taken

    def store(self, units: int, lots: Lots | None, is_late: bool) -> None:
        now = int(self.world.now)
        self.change_stock(units)
        self._shelve(lots or [(now + self._life, units)], Step.LATE_DISCARD if is_late else Step.DISCARD)
        self._discard(until=now - 1)  # spoilt on the way

    def _shelve(self, lots: Lots, step: Step) -> None:
        for last, units in lots:
            if units:
                insort(self._lots, (last, units))
            if units and last >= self.world.now:
                self.world.at(last, step, self.rank).callbacks.append(lambda _: self._discard(self.world.now))

    def _discard(self, until: float) -> None:
        if units := sum(count for last, count in self._lots if last <= until):
            self.take(units)
            if self.world.now >= self.world.warmup:
                self.roads[0].counts[WASTED] += units
            self.world.log_within("discarded", self.point, units)
            self.position_fell()
