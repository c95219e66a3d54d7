"""The compiled engine for any network: the rules of `actors.py`, one policy at a time.

Customer orders come sorted. Everything else waits in a heap ordered by time and priority.
"""

from typing import NamedTuple

from twin.common.arrays import Array, Floats, Ints
from twin.common.timing import RANKS, TICKS_PER_DAY, Step
from twin.engines.jit import kernel, step
from twin.engines.layout import ENDLESS, NONE
from twin.engines.tally import COUNTERS, Count

ORDERS, UNITS, SERVED, FILLED, LOST_ORDERS, LOST_UNITS, WAITING, SHIPMENTS, SHIPPED, TRUCKS, RECEIVED, HELD = map(
    int, Count
)
CLOSURE, ARRIVAL, SERVE, EXPIRY, SERVE_AGAIN, ORDER, REVIEW, LATE_ARRIVAL, LATE_SERVE = (one * RANKS for one in Step)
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
    waiters: Array  # a linked list for each stock
    used: Ints
    travel: Ints  # [random link, shipment]
    tally: Floats
    warmup: int
    horizon: int


@step
def _schedule(state: State, time: int, priority: int, subject: int, amount: int) -> None:
    if time >= state.horizon:
        return
    heap, place = state.heap, state.used[EVENTS]
    if place == len(heap):
        raise NoRoomError
    state.used[EVENTS] += 1
    while place > 0 and _is_before(time, priority, heap[(place - 1) >> 1].time, heap[(place - 1) >> 1].priority):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    event = heap[place]
    event.time, event.priority, event.subject, event.amount = time, priority, subject, amount


@step
def _is_before(time: int, priority: int, other_time: int, other_priority: int) -> bool:
    return (time < other_time) | ((time == other_time) & (priority < other_priority))


@step
def _drop_first_event(state: State) -> None:
    state.used[EVENTS] -= 1
    heap, size, place = state.heap, state.used[EVENTS], 0
    last = heap[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left, right = heap[child], heap[child + 1]
        child += (child + 1 < size) & _is_before(right.time, right.priority, left.time, left.priority)
        if not _is_before(heap[child].time, heap[child].priority, last.time, last.priority):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last


@step
def _counted_days(state: State, since: int, now: int) -> float:
    return max(now - max(since, state.warmup), 0) * DAYS_PER_TICK


@step
def _change_stock(state: State, index: int, units: int, now: int) -> None:
    stock = state.stocks[index]
    if stock.initial != ENDLESS:
        state.tally[stock.first_link, HELD] += stock.on_hand * _counted_days(state, stock.held_since, now)
        stock.held_since = now
        stock.on_hand += units


@step
def _dispatch(state: State, link: int, units: int, now: int) -> None:
    road = state.links[link]
    _change_stock(state, road.source, -units, now)
    if now >= state.warmup:
        state.tally[link, SHIPMENTS] += 1
        state.tally[link, SHIPPED] += units
        trucks = (units - 1) // road.truck_capacity + 1 if road.truck_capacity else 1
        state.tally[link, TRUCKS] += trucks


@step
def _ship_to_site(state: State, link: int, units: int, now: int) -> None:
    _dispatch(state, link, units, now)
    road = state.links[link]
    travel = road.travel
    if road.travel_row != NONE:
        if road.sent == state.travel.shape[1]:
            raise NoTravelTimeError
        travel = state.travel[road.travel_row, road.sent]
        road.sent += 1
    _schedule(state, now + travel, ARRIVAL if travel else LATE_ARRIVAL, link, units)


@step
def _ship_to_customer(state: State, link: int, units: int, completes: bool, placed: int, now: int) -> None:
    _dispatch(state, link, units, now)
    if placed >= state.warmup:
        state.tally[link, SERVED] += completes
        state.tally[link, FILLED] += units * (placed == now)


@step
def _is_next(state: State, link: int) -> bool:
    return bool((state.links[link].closed | state.stocks[state.links[link].source].blocked) == 0)


@step
def _shippable(on_hand: int, wanted: int, partial: int) -> int:
    return wanted if wanted <= on_hand else on_hand * partial


@step
def _place_order(state: State, first_link: int, links: int, units: int, now: int) -> int:
    """Count the order on the link that it takes."""
    link = first_link
    if links > 1:
        for other in range(first_link, first_link + links):
            if _is_next(state, other) and state.stocks[state.links[other].source].on_hand >= units:
                link = other
                break
    if now >= state.warmup:
        state.tally[link, ORDERS] += 1
        state.tally[link, UNITS] += units
    return link


@step
def _enqueue(state: State, link: int, stream: int, units: int, now: int) -> int:
    place = int(state.used[WAITERS])
    if place == len(state.waiters):
        raise NoRoomError
    state.used[WAITERS] += 1
    order, stock = state.waiters[place], state.stocks[state.links[link].source]
    order.link, order.stream, order.placed, order.remaining, order.next = link, stream, now, units, NONE
    if stock.head == NONE:
        stock.head = place
    else:
        state.waiters[stock.tail].next = place
    stock.tail = place
    stock.blocked |= state.links[link].closed == 0
    return place


@step
def _lower_position(state: State, index: int, units: int, now: int) -> None:
    stock = state.stocks[index]
    stock.position -= units
    if stock.position <= stock.trigger and (stock.review | stock.review_due) == 0:
        stock.review_due = 1
        _schedule(state, now, REVIEW + stock.rank, index, 0)


@step
def _review(state: State, index: int, now: int) -> None:
    stock = state.stocks[index]
    if stock.position > stock.trigger:
        return
    units = max(_rounded_up(stock.target - stock.position, stock.lot), stock.min_order)
    units = _rounded_up(units, stock.pack)
    stock.position += units
    link = _place_order(state, stock.first_link, stock.links, units, now)
    source = state.links[link].source
    shipped = min(units, state.stocks[source].on_hand) if _is_next(state, link) else 0
    if shipped:
        _ship_to_site(state, link, shipped, now)
    if shipped < units:
        _enqueue(state, link, NONE, units - shipped, now)
    _lower_position(state, source, units, now)


@step
def _rounded_up(units: int, multiple: int) -> int:
    return units if multiple == 1 else (units + multiple - 1) // multiple * multiple


@step
def _lose(state: State, link: int, units: int, placed: int) -> None:
    if placed >= state.warmup:
        state.tally[link, LOST_ORDERS] += 1
        state.tally[link, LOST_UNITS] += units


@step
def _customer_orders(state: State, stream: int, units: int, now: int) -> None:
    terms = state.streams[stream]
    link = _place_order(state, terms.first_link, terms.links, units, now)
    source = state.links[link].source
    shipped = _shippable(state.stocks[source].on_hand, units, terms.partial) if _is_next(state, link) else 0
    if shipped:
        _ship_to_customer(state, link, shipped, shipped == units, now, now)
    _lower_position(state, source, units if terms.waits else shipped, now)
    if shipped == units:
        return
    if terms.waits:
        place = _enqueue(state, link, stream, units - shipped, now)
        if terms.expires:
            _schedule(state, now + terms.expires, EXPIRY, place, 0)
    else:
        _lose(state, link, units - shipped, now)
        if state.stocks[source].review == 0:
            _review(state, source, now)


@step
def _serve_at(state: State, index: int, priority: int, now: int) -> None:
    if state.stocks[index].head != NONE:
        _schedule(state, now, priority + RANKS - 1 - state.stocks[index].rank, index, 0)


@step
def _serve_queue(state: State, index: int, now: int) -> None:
    stock = state.stocks[index]
    stock.blocked = 0
    before, place = NONE, stock.head
    while place != NONE:
        order = state.waiters[place]
        if order.remaining and not state.links[order.link].closed:
            _serve_waiter(state, place, stock.on_hand, now)
            if order.remaining:
                stock.blocked = 1
                return
        if order.remaining:
            before = place
        elif before == NONE:
            stock.head = order.next
        else:
            state.waiters[before].next = order.next
        place = order.next
    stock.tail = before


@step
def _serve_waiter(state: State, place: int, on_hand: int, now: int) -> None:
    order = state.waiters[place]
    units = _shippable(on_hand, order.remaining, 1 if order.stream == NONE else state.streams[order.stream].partial)
    order.remaining -= units
    if units and order.stream == NONE:
        _ship_to_site(state, order.link, units, now)
    elif units:
        state.tally[order.link, WAITING] += units * _counted_days(state, order.placed, now)
        _ship_to_customer(state, order.link, units, order.remaining == 0, order.placed, now)


@step
def _expire(state: State, place: int, now: int) -> None:
    order = state.waiters[place]
    if order.remaining:
        source = state.links[order.link].source
        state.tally[order.link, WAITING] += order.remaining * _counted_days(state, order.placed, now)
        _lose(state, order.link, order.remaining, order.placed)
        state.stocks[source].position += order.remaining
        order.remaining = 0
        _serve_at(state, source, SERVE_AGAIN, now)


@step
def _take_first_event(state: State) -> None:
    event = state.heap[0]
    now, kind, subject, amount = event.time, event.priority & -RANKS, event.subject, event.amount
    _drop_first_event(state)
    if kind == REVIEW:
        stock = state.stocks[subject]
        stock.review_due = 0
        _review(state, subject, now)
        if stock.review:
            _schedule(state, now + stock.review, REVIEW + stock.rank, subject, 0)
    elif (kind == ARRIVAL) | (kind == LATE_ARRIVAL):
        _change_stock(state, state.links[subject].to, amount, now)
        state.tally[subject, RECEIVED] += amount * (now >= state.warmup)
        _serve_at(state, state.links[subject].to, SERVE if kind == ARRIVAL else LATE_SERVE, now)
    elif kind == EXPIRY:
        _expire(state, subject, now)
    elif kind == CLOSURE:
        state.links[subject].closed += amount
        _serve_at(state, state.links[subject].source, SERVE, now)
    else:
        _serve_queue(state, subject, now)


@step
def _reset(state: State, closures: Array, levels: Ints, policy: int) -> None:
    state.used[EVENTS] = state.used[WAITERS] = 0
    for road in state.links:
        road.closed = road.sent = 0
    for change in closures:
        _schedule(state, change.time, CLOSURE, change.subject, change.amount)
    for index in range(len(state.stocks)):
        stock = state.stocks[index]
        stock.on_hand = stock.position = stock.initial
        stock.held_since = stock.blocked = 0
        stock.head, stock.review_due = NONE, 1
        if index < len(levels):
            stock.trigger, stock.target, stock.lot = (
                levels[index, 0, policy],
                levels[index, 1, policy],
                levels[index, 2, policy],
            )
            _schedule(state, 0, REVIEW + stock.rank, index, 0)


@step
def _replicate(state: State, time: Ints, stream: Array, quantity: Ints) -> None:
    for order in range(len(time) + 1):
        now = time[order] if order < len(time) else state.horizon
        while state.used[EVENTS] and _is_before(state.heap[0].time, state.heap[0].priority, now, ORDER):
            _take_first_event(state)
        if order < len(time) and quantity[order]:
            _customer_orders(state, stream[order], quantity[order], now)
    for index in range(len(state.stocks)):
        _change_stock(state, index, 0, state.horizon)
    for place in range(state.used[WAITERS]):
        waiter = state.waiters[place]
        if waiter.stream != NONE:
            state.tally[waiter.link, WAITING] += waiter.remaining * _counted_days(state, waiter.placed, state.horizon)


@step
def _weigh(tally: Floats, weights: Floats, out: Floats, policy: int) -> None:
    for link in range(len(weights)):
        for counter in range(COUNTERS):
            count = tally[link, counter]
            if count:
                for output in range(len(out)):
                    out[output, policy] += count * weights[link, counter, output]


@kernel
def run_events(
    blank: State,
    closures: Array,
    levels: Ints,
    time: Ints,
    stream: Array,
    quantity: Ints,
    travel: Ints,
    weights: Floats,
    out: Floats,
) -> None:
    """Add each policy's weighted tally to out[row, output, policy], whose rows share the replications equally.

    `blank.tally` is left holding the last row's tally.
    """
    per_row = len(quantity) // len(out)
    for policy in range(levels.shape[2]):
        for number in range(len(quantity)):
            state = State(
                blank.stocks, blank.links, blank.streams, blank.heap, blank.waiters, blank.used,
                travel[number], blank.tally, blank.warmup, blank.horizon,
            )  # fmt: skip
            if number % per_row == 0:
                state.tally[:] = 0
            _reset(state, closures, levels, policy)
            _replicate(state, time[number % len(time)], stream[number % len(time)], quantity[number])
            if (number + 1) % per_row == 0:
                _weigh(state.tally, weights, out[number // per_row], policy)
