"""The event kernel's state, and the steps that all its rules share."""

from typing import NamedTuple

from twin.common.arrays import Array, Floats, Ints
from twin.common.jit import step
from twin.common.timing import RANKS, TICKS_PER_DAY, Step
from twin.engines.layout import ENDLESS, NONE
from twin.engines.tally import HELD

MARK, LEVELS, CLOSURE, ARRIVAL, SERVE, EXPIRY, SERVE_AGAIN, MAKE = (one * RANKS for one in Step if one < Step.ORDER)
ORDER, DISCARD, REVIEW, SHARE, LATE_ARRIVAL, LATE_SERVE, LATE_MAKE, LATE_DISCARD = (
    one * RANKS for one in Step if one >= Step.ORDER
)
EVENTS, WAITERS = range(2)  # places in `State.used`
DAYS_PER_TICK = 1 / TICKS_PER_DAY


class NoRoomError(Exception):
    """The heap or the queue is full. The caller enlarges them and runs again, so no order is dropped."""


class NoTravelTimeError(Exception):
    """A link has sent more shipments than were drawn. The caller draws more and runs again."""


class State(NamedTuple):
    stocks: Array
    links: Array
    streams: Array
    heap: Array
    waiters: Array  # linked lists: each stock's queue, and its lots if it perishes
    used: Ints
    travel: Ints  # [random link, shipment]
    tally: Floats
    changes: Ints
    needs: Ints  # None without production, shelf life and baskets, which leaves those rules out of the build
    pauses: Ints
    baskets: Array
    members: Array
    marked: Floats  # [mark, link, counter]: the tally at each mark
    warmup: int
    horizon: int
    rich: bool  # a constant in each build of the kernel, so that plain networks do not pay for the rarer rules


@step
def schedule(state: State, time: int, priority: int, subject: int, amount: int) -> None:
    if time >= state.horizon:
        return
    heap, place = state.heap, state.used[EVENTS]
    if place == len(heap):
        raise NoRoomError
    state.used[EVENTS] += 1
    while place > 0 and is_before(time, priority, heap[(place - 1) >> 1].time, heap[(place - 1) >> 1].priority):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    event = heap[place]
    event.time, event.priority, event.subject, event.amount = time, priority, subject, amount


@step
def is_before(time: int, priority: int, other_time: int, other_priority: int) -> bool:
    return (time < other_time) | ((time == other_time) & (priority < other_priority))


@step
def drop_first_event(state: State) -> None:
    state.used[EVENTS] -= 1
    heap, size, place = state.heap, state.used[EVENTS], 0
    last = heap[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left, right = heap[child], heap[child + 1]
        child += (child + 1 < size) & is_before(right.time, right.priority, left.time, left.priority)
        if not is_before(heap[child].time, heap[child].priority, last.time, last.priority):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last


@step
def counted_days(state: State, since: int, now: int) -> float:
    return max(now - max(since, state.warmup), 0) * DAYS_PER_TICK


@step
def change_stock(state: State, index: int, units: int, now: int) -> None:
    stock = state.stocks[index]
    if stock.initial != ENDLESS:
        state.tally[stock.first_link, HELD] += stock.on_hand * counted_days(state, stock.held_since, now)
        stock.held_since = now
        stock.on_hand += units


@step
def new_waiter(state: State, link: int, stream: int, units: int, now: int) -> int:
    place = int(state.used[WAITERS])
    if place == len(state.waiters):
        raise NoRoomError
    state.used[WAITERS] += 1
    order = state.waiters[place]
    order.link, order.stream, order.placed, order.remaining, order.next = link, stream, now, units, NONE
    return place


@step
def append(state: State, index: int, first: int, last: int) -> None:
    stock = state.stocks[index]
    if stock.head == NONE:
        stock.head = first
    else:
        state.waiters[stock.tail].next = first
    stock.tail = last


@step
def lower_position(state: State, index: int, units: int, now: int) -> None:
    stock = state.stocks[index]
    stock.position -= units
    if stock.position <= stock.trigger and (stock.review | stock.review_due) == 0:
        stock.review_due = 1
        schedule(state, now, REVIEW + stock.rank, index, 0)


@step
def travel_time(state: State, link: int) -> int:
    road = state.links[link]
    if road.travel_row == NONE:
        return int(road.travel)
    if road.sent == state.travel.shape[1]:
        raise NoTravelTimeError
    road.sent += 1
    return int(state.travel[road.travel_row, road.sent - 1])


@step
def expect(state: State, link: int, amount: int, arrival: int, now: int) -> None:
    schedule(state, arrival, ARRIVAL if arrival > now else LATE_ARRIVAL, link, amount)


@step
def rounded_up(units: int, multiple: int) -> int:
    return units if multiple == 1 else (units + multiple - 1) // multiple * multiple
