"""Shelf life in the SimPy model."""

from bisect import insort

from twin.common.timing import Step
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
