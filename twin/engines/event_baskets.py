"""A supplier's terms in the event kernel: the rules of `baskets.py`. The members hold the order in the making."""

import math

from twin.common.jit import step
from twin.engines.event_state import State, rounded_up
from twin.engines.tally import FREIGHTS, LOADS
from twin.network.baskets import MANY_TRUCKS, SLACK, STEPS, Measure

VALUE, UNITS, WEIGHT, VOLUME, HOLDING = map(int, Measure)


@step
def _total(state: State, basket: int, measure: int) -> float:
    total = 0.0
    for member in range(state.baskets[basket].first, state.baskets[basket].stop):
        total += state.members[member].units * state.members[member].measures[measure]
    return total


@step
def _load(state: State, basket: int) -> float:
    truck = state.baskets[basket].truck
    return float(max(_total(state, basket, WEIGHT) / truck[WEIGHT], _total(state, basket, VOLUME) / truck[VOLUME]))


@step
def _free(state: State, basket: int, trucks: int, measure: int) -> float:
    return float(trucks * state.baskets[basket].truck[measure] - _total(state, basket, measure) + SLACK)


@step
def _span(state: State, member: int) -> int:
    stock = state.stocks[state.members[member].stock]
    return int(max(stock.target - stock.trigger, stock.lot))


@step
def _surplus(state: State, member: int, more: int) -> float:
    line = state.members[member]
    stock = state.stocks[line.stock]
    return float((stock.position + line.units + more / 2 - stock.target) / _span(state, member))


@step
def _step(state: State, member: int, lacking: float, measure: int) -> int:
    line = state.members[member]
    usual = max(_span(state, member) // STEPS, line.units // STEPS)
    wanted = math.ceil(min(1.0 * usual, lacking / line.measures[measure]))
    return rounded_up(max(wanted, 1), state.stocks[line.stock].pack)


@step
def _size(state: State, basket: int, low_only: bool) -> None:
    for member in range(state.baskets[basket].first, state.baskets[basket].stop):
        line = state.members[member]
        stock = state.stocks[line.stock]
        lacking = (stock.trigger + 1 if low_only else stock.target) - stock.position
        line.units = 0
        if lacking > 0 and (stock.position <= stock.trigger or (line.rides_along and not low_only)):
            line.units = min(rounded_up(max(rounded_up(lacking, stock.lot), line.smallest), stock.pack), stock.cap)


@step
def _trim(state: State, basket: int, trucks: int, measure: int) -> None:
    while _free(state, basket, trucks, measure) < 0:
        last, most = 0, -math.inf
        for member in range(state.baskets[basket].first, state.baskets[basket].stop):
            line = state.members[member]
            if line.units * line.measures[measure] and _surplus(state, member, 0) > most:
                last, most = member, _surplus(state, member, 0)
        line = state.members[last]
        line.units -= _step(state, last, -_free(state, basket, trucks, measure), measure)
        line.units *= line.units >= line.smallest


@step
def _topped_up(state: State, basket: int, trucks: int, measure: int, goal: float, must: bool) -> bool:
    while True:
        lacking = goal - _total(state, basket, measure)
        if lacking <= SLACK:
            return True
        weight, volume = _free(state, basket, trucks, WEIGHT), _free(state, basket, trucks, VOLUME)
        best, best_units, least_cost, least_wait = 0, 0, math.inf, math.inf
        for member in range(state.baskets[basket].first, state.baskets[basket].stop):
            line = state.members[member]
            stock = state.stocks[line.stock]
            if stock.target <= 0 or not line.measures[measure]:
                continue
            top = line.ceiling if must else min(line.ceiling, stock.target + _span(state, member) // 2)
            room = 1.0 * (min(stock.cap, top - stock.position) - line.units)
            room = min(room, weight / line.measures[WEIGHT]) if line.measures[WEIGHT] else room
            room = min(room, volume / line.measures[VOLUME]) if line.measures[VOLUME] else room
            least = stock.pack if line.units else line.smallest
            units = min(max(_step(state, member, lacking, measure), least), math.floor(room / stock.pack) * stock.pack)
            wait = _surplus(state, member, units) + (not line.units and not line.rides_along)
            cost = wait * line.measures[HOLDING] / line.measures[measure]
            if units >= least and (cost < least_cost or (cost == least_cost and wait < least_wait)):
                best, best_units, least_cost, least_wait = member, units, cost, wait
        if not best_units:
            return False
        state.members[best].units += best_units


@step
def _is_due(state: State, basket: int) -> bool:
    urgency = 0.0
    for member in range(state.baskets[basket].first, state.baskets[basket].stop):
        stock = state.stocks[state.members[member].stock]
        used = max(stock.trigger + 1 - stock.position, 0) / (stock.grace + 1)
        urgency += used * used
    return urgency >= 1


@step
def make_up_order(state: State, basket: int, now: int) -> bool:
    """False if there is none to place."""
    if not _is_due(state, basket):
        return False
    terms, trucks = state.baskets[basket], 1
    for low_only in (True, False):
        _size(state, basket, low_only)
        load = _load(state, basket)
        trucks = max(trucks, math.ceil(load - SLACK) if low_only else math.floor(load + 0.5)) if terms.several else 1
    for measure in (WEIGHT, VOLUME):
        _trim(state, basket, trucks, measure)
    # The two minimums, free freight, and the last truck. As one loop, the top-up is compiled once.
    for stage in range(4):
        measure, goal = VALUE, terms.free_from * terms.charges
        if stage < 2:
            measure, goal = stage, terms.least[stage]
        elif stage == 3:
            by_weight = _total(state, basket, WEIGHT) / terms.truck[WEIGHT] >= _load(state, basket)
            measure = WEIGHT if by_weight else VOLUME
            fills = (terms.charges or terms.several) and _load(state, basket) >= trucks - 0.5
            goal = trucks * terms.truck[measure] if fills else 0.0
        for member in range(terms.first, terms.stop):
            state.members[member].kept = state.members[member].units
        room = MANY_TRUCKS if terms.several and stage < 2 else trucks
        if not _topped_up(state, basket, room, measure, goal, stage < 2):
            if stage < 2:
                return False
            for member in range(terms.first, terms.stop if stage == 2 else terms.first):
                state.members[member].units = state.members[member].kept
        trucks = max(trucks, math.ceil(_load(state, basket) - SLACK)) if stage == 1 else trucks
    if not _total(state, basket, UNITS):
        return False
    if now >= state.warmup:
        link = state.stocks[state.members[terms.first].stock].first_link
        state.tally[link, FREIGHTS] += not 0 < terms.free_from <= _total(state, basket, VALUE) + SLACK
        state.tally[link, LOADS] += max(math.ceil(_load(state, basket) - SLACK), 1)
    return True
