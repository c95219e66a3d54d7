"""A supplier's terms in the SimPy model: all that a site buys from it is reviewed, and ordered, together."""

import math
from dataclasses import dataclass

from twin.common.timing import Step
from twin.engines.actors import Process, Warehouse, World
from twin.engines.tally import FREIGHTS, LOADS
from twin.network.baskets import MANY_TRUCKS, SLACK, STEPS, Basket, Measure
from twin.network.model import StockPoint


@dataclass
class Line:
    """A product's part of the order that is being made up."""

    point: StockPoint
    most: int | None  # in one order
    position: int
    trigger: int
    target: int
    lot: int = 1
    units: int = 0

    def __post_init__(self) -> None:
        self.pack, self.smallest = self.point.inventory.pack_size, self.point.inventory.smallest_order
        self.cap = self.most // self.pack * self.pack if self.most else math.inf
        self.span, self.measures = max(self.target - self.trigger, self.lot), self.point.measures

    def packed(self, units: float) -> int:
        return math.ceil(units / self.pack) * self.pack

    def step(self, lacking: float, measure: Measure) -> int:
        """A pack, or more of them where packs are small against the order, and no more than is lacking."""
        wanted = min(max(self.span // STEPS, self.units // STEPS), math.ceil(lacking / self.measures[measure]))
        return self.packed(max(wanted, 1))

    def surplus(self, more: int) -> float:
        """Beyond its level, halfway through `more` units, as a share of its span: a measure of time."""
        return (self.position + self.units + more / 2 - self.target) / self.span


class Buyer:
    def __init__(self, world: World, basket: Basket, warehouses: list[Warehouse], horizon: int) -> None:
        self._world, self._terms, self._warehouses = world, basket, warehouses
        world.process(self._review_at(basket.reviews(horizon), max(one.rank for one in warehouses)))

    def _review_at(self, times: list[int], rank: int) -> Process:
        for time in times:
            yield self._world.at(time, Step.REVIEW, rank)
            lines = [Line(one.point, one.cap, one.counted_position, *one.rule()) for one in self._warehouses]
            if self._is_due(lines) and (cart := Cart(self._terms, lines)).made_up():
                self._place(cart)

    def _is_due(self, lines: list[Line]) -> bool:
        """A product that has used up its grace makes the order due, and so do several that have used up a part."""
        urgency = 0.0
        for line, warehouse in zip(lines, self._warehouses, strict=True):
            used = max(line.trigger + 1 - line.position, 0) / (warehouse.grace + 1)
            urgency += used * used
        return urgency >= 1

    def _place(self, cart: "Cart") -> None:
        counts = self._warehouses[0].roads[0].counts
        if self._world.now >= self._world.warmup:
            counts[FREIGHTS] += cart.pays_freight
            counts[LOADS] += cart.loads
        for line, warehouse in zip(cart.lines, self._warehouses, strict=True):
            if line.units:
                warehouse.order(line.units)


class Cart:
    """An order that is being made up."""

    def __init__(self, terms: Basket, lines: list[Line]) -> None:
        self._terms, self.lines, self._trucks = terms, lines, 1

    @property
    def pays_freight(self) -> bool:
        return not 0 < self._terms.free_from <= self._total(Measure.VALUE) + SLACK

    @property
    def loads(self) -> int:
        return max(math.ceil(self._load() - SLACK), 1)

    def made_up(self) -> bool:
        """False if no order can keep to the terms."""
        terms, lines = self._terms, self.lines
        must = 0
        if terms.truck_cost:
            self._size(low_only=True)
            must = math.ceil(self._load() - SLACK)
        self._size(low_only=False)
        self._trucks = max(must, math.floor(self._load() + 0.5), 1) if terms.truck_cost else 1
        for measure in (Measure.WEIGHT, Measure.VOLUME):
            self._trim(measure)
        trucks, self._trucks = self._trucks, MANY_TRUCKS if terms.truck_cost else 1
        if not all(self._topped_up(one, terms.least[one], must=True) for one in (Measure.VALUE, Measure.UNITS)):
            return False
        self._trucks = max(trucks, math.ceil(self._load() - SLACK))
        if terms.order_cost and self._total(Measure.VALUE) < terms.free_from - SLACK:
            kept = [line.units for line in lines]
            if not self._topped_up(Measure.VALUE, terms.free_from, must=False):
                for line, units in zip(lines, kept, strict=True):
                    line.units = units
        if (terms.order_cost or terms.truck_cost) and self._load() >= self._trucks - 0.5:
            measure = max((Measure.WEIGHT, Measure.VOLUME), key=lambda one: self._total(one) / terms.truck[one])
            self._topped_up(measure, self._trucks * terms.truck[measure], must=False)
        return self._total(Measure.UNITS) > 0

    def _size(self, *, low_only: bool) -> None:
        """What is at its reorder point, and what costs nothing to add. `low_only` is what lifts the first above it."""
        for line in self.lines:
            joins = line.position <= line.trigger or (line.point.rides_along and not low_only)
            lacking = (line.trigger + 1 if low_only else line.target) - line.position
            wanted = -(-lacking // line.lot) * line.lot
            line.units = int(min(line.packed(max(wanted, line.smallest)), line.cap)) if joins and lacking > 0 else 0

    def _total(self, measure: Measure) -> float:
        total = 0.0
        for line in self.lines:
            total += line.units * line.measures[measure]
        return total

    def _load(self) -> float:
        """In trucks."""
        if not self._terms.has_truck:
            return 0.0
        return max(self._total(one) / self._terms.truck[one] for one in (Measure.WEIGHT, Measure.VOLUME))

    def _free(self, measure: Measure) -> float:
        if self._terms.truck[measure] == math.inf:
            return math.inf
        return self._trucks * self._terms.truck[measure] - self._total(measure) + SLACK

    def _trim(self, measure: Measure) -> None:
        """The packs that are needed last stay behind."""
        while (free := self._free(measure)) < 0:
            line = max((one for one in self.lines if one.units * one.measures[measure]), key=lambda one: one.surplus(0))
            line.units -= line.step(-free, measure)
            line.units *= line.units >= line.smallest

    def _topped_up(self, measure: Measure, goal: float, *, must: bool) -> bool:
        """With the packs that cost least to hold for what they add. Unless it `must`, by half a span at most."""
        while (lacking := goal - self._total(measure)) > SLACK:
            offers = []
            for place, line in enumerate(self.lines):
                if (
                    line.target > 0
                    and line.measures[measure]
                    and (units := self._addable(line, lacking, measure, must))
                ):
                    wait = line.surplus(units) + (not line.units and not line.point.rides_along)
                    offers.append((wait * line.measures[Measure.HOLDING] / line.measures[measure], wait, place, units))
            if not offers:
                return False
            *_, place, units = min(offers)
            self.lines[place].units += units
        return True

    def _addable(self, line: Line, lacking: float, measure: Measure, must: bool) -> int:
        top = line.point.ceiling if must else min(line.point.ceiling, line.target + line.span // 2)
        room = min(line.cap, top - line.position) - line.units
        for limit in (Measure.WEIGHT, Measure.VOLUME):
            room = min(room, self._free(limit) / line.measures[limit]) if line.measures[limit] else room
        least = line.pack if line.units else line.smallest
        units = min(max(line.step(lacking, measure), least), math.floor(room / line.pack) * line.pack)
        return units if units >= least else 0
