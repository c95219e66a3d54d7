"""Production in the event kernel: the rules of `workshops.py`."""

from twin.common.jit import step, step_with
from twin.engines.event_lots import take_oldest
from twin.engines.event_state import (
    State,
    append,
    change_stock,
    expect,
    lower_position,
    new_waiter,
    schedule,
    travel_time,
)
from twin.engines.layout import NONE


@step
def _after_working(state: State, link: int, start: int, work: int) -> int:
    line = state.links[link]
    for pause in range(line.first_pause, line.first_pause + line.pauses):
        closes, opens = state.pauses[pause, 0], state.pauses[pause, 1]
        if start < opens and closes < start + work:
            start, work = opens, work - max(closes - start, 0)
    return start + work


@step
def _start(state: State, link: int, wanted: int, now: int) -> int:
    """As many units as the components allow."""
    line = state.links[link]
    units, needs = 0 if line.closed else wanted, range(line.first_need, line.first_need + line.needs)
    for need in needs:
        units = min(units, state.stocks[state.needs[need, 0]].on_hand // state.needs[need, 1])
    if units:
        for need in needs:
            index, used = state.needs[need, 0], units * state.needs[need, 1]
            change_stock(state, index, -used, now)
            if state.stocks[index].perishes:
                take_oldest(state, index, used, NONE, now, now)
        work = int(min(units * line.pace + 0.5, state.horizon))
        line.free_at = min(_after_working(state, link, max(now, line.free_at), work), state.horizon)
        expect(state, link, units, _after_working(state, link, line.free_at, travel_time(state, link)), now)
    return units


@step_with("needs")
def order_made(state: State, link: int, units: int, now: int) -> None:
    line = state.links[link]
    for need in range(line.first_need, line.first_need + line.needs):
        lower_position(state, state.needs[need, 0], units * state.needs[need, 1], now)
    left = units - _start(state, link, units, now)
    if left:
        place = new_waiter(state, link, NONE, left, now)
        append(state, line.source, place, place)


@step_with("needs")
def make_at(state: State, workshop: int, priority: int, now: int) -> None:
    if state.stocks[workshop].head != NONE:
        schedule(state, now, priority + state.stocks[workshop].rank, workshop, 0)


@step_with("needs")
def start_waiting(state: State, workshop: int, now: int) -> None:
    queue = state.stocks[workshop]
    place, queue.head = queue.head, NONE
    while place != NONE:
        order = state.waiters[place]
        order.remaining -= _start(state, order.link, order.remaining, now)
        following, order.next = order.next, NONE
        if order.remaining:
            append(state, workshop, place, place)
        place = following
