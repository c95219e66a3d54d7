"""The compiled engine for any network: the rules of `actors.py`, one policy at a time.

Customer orders come sorted. Everything else waits in a heap ordered by time and priority.
"""

from typing import NamedTuple

from twin.common.arrays import Array, Floats, Ints
from twin.common.jit import kernel, step, step_with
from twin.common.timing import BEFORE_THE_START, RANKS
from twin.engines.event_baskets import make_up_order
from twin.engines.event_lots import discard, put_back, set_aside, shelve, take_oldest
from twin.engines.event_making import make_at, order_made, start_waiting
from twin.engines.event_state import (
    ARRIVAL,
    CLOSURE,
    DISCARD,
    EVENTS,
    EXPIRY,
    LATE_ARRIVAL,
    LATE_DISCARD,
    LATE_MAKE,
    LATE_SERVE,
    LEVELS,
    MAKE,
    MARK,
    ORDER,
    REVIEW,
    SERVE,
    SERVE_AGAIN,
    SHARE,
    WAITERS,
    State,
    append,
    change_stock,
    counted_days,
    drop_first_event,
    expect,
    is_before,
    lower_position,
    new_waiter,
    rounded_up,
    schedule,
    travel_time,
)
from twin.engines.layout import NONE
from twin.engines.tally import (
    COUNTERS,
    FILLED,
    LATE,
    LOST_ORDERS,
    LOST_UNITS,
    ORDERS,
    RECEIVED,
    SERVED,
    SHIPMENTS,
    SHIPPED,
    TRUCKS,
    UNITS,
    WAITING,
)


@step
def _dispatch(state: State, link: int, units: int, now: int) -> None:
    road = state.links[link]
    change_stock(state, road.source, -units, now)
    if now >= state.warmup:
        state.tally[link, SHIPMENTS] += 1
        state.tally[link, SHIPPED] += units
        trucks = (units - 1) // road.truck_capacity + 1 if road.truck_capacity else 1
        state.tally[link, TRUCKS] += trucks


@step
def _ship_to_site(state: State, link: int, units: int, now: int) -> None:
    _dispatch(state, link, units, now)
    source, arrival = state.links[link].source, now + travel_time(state, link)
    if state.rich and arrival < now:  # it never comes
        schedule(state, now + max(~(arrival - now), 1), ARRIVAL, ~link, units)
    elif state.rich and state.stocks[source].perishes:
        take_oldest(state, source, units, link, arrival, now)
    else:
        expect(state, link, units, arrival, now)


@step
def _ship_to_customer(state: State, link: int, units: int, completes: bool, placed: int, now: int) -> None:
    _dispatch(state, link, units, now)
    if state.rich and state.stocks[state.links[link].source].perishes:
        take_oldest(state, state.links[link].source, units, NONE, now, now)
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
def _place_order(state: State, first_link: int, links: int, fullest: int, units: int, now: int) -> int:
    """Count the order on the link that it takes."""
    link = first_link
    if state.rich and fullest:
        most = -1
        for other in range(first_link, first_link + links):
            if _is_next(state, other) and state.stocks[state.links[other].source].on_hand > most:
                link, most = other, state.stocks[state.links[other].source].on_hand
    elif links > 1:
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
    place, source = new_waiter(state, link, stream, units, now), state.links[link].source
    append(state, source, place, place)
    state.stocks[source].blocked |= state.links[link].closed == 0
    return place


@step
def _review(state: State, index: int, now: int) -> None:
    stock = state.stocks[index]
    if stock.position > stock.trigger:
        return
    units = max(rounded_up(stock.target - stock.position, stock.lot), stock.min_order)
    units = rounded_up(units, stock.pack)
    if state.rich:
        units = min(units, stock.cap)
    stock.position += units
    link = _place_order(state, stock.first_link, stock.links, stock.fullest, units, now)
    source = state.links[link].source
    if state.rich and state.links[link].makes:
        order_made(state, link, units, now)
    elif state.rich and state.stocks[source].shares:
        _hold_to_share(state, link, units, now)
    else:
        shipped = min(units, state.stocks[source].on_hand) if _is_next(state, link) else 0
        if shipped:
            _ship_to_site(state, link, shipped, now)
        if shipped < units:
            _enqueue(state, link, NONE, units - shipped, now)
    lower_position(state, source, units, now)


@step_with("needs")
def _review_basket(state: State, basket: int, now: int) -> None:
    for member in range(state.baskets[basket].first, state.baskets[basket].stop):
        set_aside(state, state.members[member].stock, now)
    is_placed = make_up_order(state, basket, now)
    for member in range(state.baskets[basket].first, state.baskets[basket].stop):
        put_back(state, state.members[member].stock)
        stock, units = state.stocks[state.members[member].stock], state.members[member].units
        if is_placed and units:
            stock.position += units
            link = _place_order(state, stock.first_link, 1, 0, units, now)
            if _is_next(state, link):
                _ship_to_site(state, link, units, now)
            else:
                _enqueue(state, link, NONE, units, now)


@step
def _lose(state: State, link: int, units: int, placed: int) -> None:
    if placed >= state.warmup:
        state.tally[link, LOST_ORDERS] += 1
        state.tally[link, LOST_UNITS] += units


@step
def _customer_orders(state: State, stream: int, units: int, now: int) -> None:
    terms = state.streams[stream]
    link = _place_order(state, terms.first_link, terms.links, terms.fullest, units, now)
    source = state.links[link].source
    shipped = _shippable(state.stocks[source].on_hand, units, terms.partial) if _is_next(state, link) else 0
    if shipped:
        _ship_to_customer(state, link, shipped, shipped == units, now, now)
    if not state.rich or terms.waits or shipped:
        lower_position(state, source, units if terms.waits else shipped, now)
    if shipped == units:
        return
    if terms.waits:
        place = _enqueue(state, link, stream, units - shipped, now)
        if terms.expires:
            schedule(state, now + terms.expires, EXPIRY, place, 0)
    else:
        _lose(state, link, units - shipped, now)
        if state.stocks[source].review == 0 and not (state.rich and now < state.stocks[source].first_review):
            _review(state, source, now)


@step
def _serve_at(state: State, index: int, priority: int, now: int) -> None:
    if state.stocks[index].head != NONE:
        schedule(state, now, priority + RANKS - 1 - state.stocks[index].rank, index, 0)


@step
def _serve_queue(state: State, index: int, now: int) -> None:
    stock = state.stocks[index]
    stock.blocked = 0
    before, place = NONE, stock.head
    while place != NONE:
        order = state.waiters[place]
        if order.remaining and not state.links[order.link].closed:
            if state.rich and stock.shares and order.stream == NONE and _share(state, place, stock.on_hand, now):
                stock.blocked = 1
                return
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
    in_parts = order.stream == NONE or (state.rich and order.placed == BEFORE_THE_START)
    units = _shippable(on_hand, order.remaining, 1 if in_parts else state.streams[order.stream].partial)
    order.remaining -= units
    if units and order.stream == NONE:
        _ship_to_site(state, order.link, units, now)
    elif units:
        state.tally[order.link, WAITING] += units * counted_days(state, order.placed, now)
        _ship_to_customer(state, order.link, units, order.remaining == 0, order.placed, now)
        if not order.remaining and order.placed >= state.warmup:
            state.tally[order.link, LATE] += now - order.placed > state.links[order.link].promise


@step
def _expire(state: State, place: int, now: int) -> None:
    order = state.waiters[place]
    if order.remaining:
        source = state.links[order.link].source
        state.tally[order.link, WAITING] += order.remaining * counted_days(state, order.placed, now)
        _lose(state, order.link, order.remaining, order.placed)
        state.stocks[source].position += order.remaining
        order.remaining = 0
        _serve_at(state, source, SERVE_AGAIN, now)


@step
def _mark(state: State, mark: int, now: int) -> None:
    for index in range(len(state.stocks)):
        change_stock(state, index, 0, now)
    for link in range(len(state.tally)):
        for counter in range(COUNTERS):
            state.marked[mark, link, counter] = state.tally[link, counter]


@step
def _change_levels(state: State, index: int, change: int, now: int) -> None:
    stock, levels = state.stocks[index], state.changes[change]
    stock.trigger, stock.target, stock.lot, stock.cap = levels[1], levels[2], levels[3], levels[4]
    stock.grace, stock.sales_per_week = levels[5], levels[6]
    lower_position(state, index, 0, now)
    if change + 1 < stock.first_change + stock.changes:
        schedule(state, state.changes[change + 1, 0], LEVELS, index, change + 1)


@step
def _hold_to_share(state: State, link: int, units: int, now: int) -> None:
    index = state.links[link].source
    stock, place = state.stocks[index], new_waiter(state, link, NONE, units, now)
    if stock.first_to_share == NONE:
        stock.first_to_share = place
        schedule(state, now, SHARE + stock.rank, index, 0)
    else:
        state.waiters[stock.last_to_share].next = place
    stock.last_to_share = place


@step
def _take_up_together(state: State, index: int) -> None:
    stock = state.stocks[index]
    append(state, index, stock.first_to_share, stock.last_to_share)
    stock.first_to_share = NONE


@step
def _next_sharer(state: State, place: int, placed: int) -> int:
    """From `place` on, the first order of a site that was placed at that instant and can be shipped."""
    while place != NONE and state.waiters[place].placed == placed:
        order = state.waiters[place]
        if order.stream == NONE and order.remaining and not state.links[order.link].closed:
            return place
        place = order.next
    return NONE


@step
def _share(state: State, first: int, on_hand: int, now: int) -> bool:
    """Divide the stock among the sites' orders of one instant, unless it covers them all."""
    waiters, placed = state.waiters, state.waiters[first].placed
    wanted, place = 0, first
    while place != NONE:
        wanted += waiters[place].remaining
        place = _next_sharer(state, waiters[place].next, placed)
    if wanted <= on_hand:
        return False
    left, place = on_hand, first
    while place != NONE:
        exact = on_hand * (waiters[place].remaining / wanted)
        waiters[place].share = int(exact)
        state.links[waiters[place].link].credit += exact - int(exact)
        left -= int(exact)
        place = _next_sharer(state, waiters[place].next, placed)
    for _ in range(left):
        best, place = NONE, first
        while place != NONE:
            order = waiters[place]
            if order.share < order.remaining and (
                best == NONE or state.links[order.link].credit > state.links[waiters[best].link].credit
            ):
                best = place
            place = _next_sharer(state, order.next, placed)
        waiters[best].share += 1
        state.links[waiters[best].link].credit -= 1
    place = first
    while place != NONE:
        order = waiters[place]
        order.remaining -= order.share
        if order.share:
            _ship_to_site(state, order.link, order.share, now)
        place = _next_sharer(state, order.next, placed)
    return True


@step
def _receive(state: State, link: int, amount: int, is_late: bool, now: int) -> None:
    """An `amount` below 0 names a lot that has aged at another site."""
    index, units = state.links[link].to, amount
    if state.rich and amount < 0:
        units = state.waiters[~amount].remaining
    change_stock(state, index, units, now)
    state.tally[link, RECEIVED] += units * (now >= state.warmup)
    if state.rich and state.stocks[index].perishes:
        shelve(state, index, amount, LATE_DISCARD if is_late else DISCARD, now)
    _serve_at(state, index, LATE_SERVE if is_late else SERVE, now)
    if state.rich and state.stocks[index].workshop:
        make_at(state, state.stocks[index].workshop, LATE_MAKE if is_late else MAKE, now)


@step
def _take_first_event(state: State) -> None:
    event = state.heap[0]
    now, kind, subject, amount = event.time, event.priority & -RANKS, event.subject, event.amount
    drop_first_event(state)
    if state.rich and subject < 0 and kind == REVIEW:
        _review_basket(state, ~subject, now)
    elif state.rich and subject < 0 and kind == ARRIVAL:  # a delivery is given up
        lower_position(state, state.links[~subject].to, amount, now)
    elif kind == REVIEW:
        stock = state.stocks[subject]
        stock.review_due = 0
        set_aside(state, subject, now)
        _review(state, subject, now)
        put_back(state, subject)
        if stock.review:
            schedule(state, now + stock.review, REVIEW + stock.rank, subject, 0)
    elif (kind == ARRIVAL) | (kind == LATE_ARRIVAL):
        _receive(state, subject, amount, kind == LATE_ARRIVAL, now)
    elif kind == EXPIRY:
        _expire(state, subject, now)
    elif state.rich and kind == MARK:
        _mark(state, amount, now)
    elif state.rich and kind == LEVELS:
        _change_levels(state, subject, amount, now)
    elif state.rich and (kind == DISCARD) | (kind == LATE_DISCARD):
        discard(state, subject, now, now)
    elif state.rich and (kind == MAKE) | (kind == LATE_MAKE):
        start_waiting(state, subject, now)
    elif kind == CLOSURE:
        state.links[subject].closed += amount
        if state.rich and state.links[subject].makes:
            make_at(state, state.links[subject].source, MAKE, now)
        else:
            _serve_at(state, state.links[subject].source, SERVE, now)
    else:
        if state.rich and kind == SHARE:
            _take_up_together(state, subject)
        _serve_queue(state, subject, now)


@step
def _reset(state: State, opening: Array, levels: Ints, policy: int) -> None:
    state.used[EVENTS] = state.used[WAITERS] = 0
    for road in state.links:
        road.closed = road.sent = road.credit = road.free_at = 0
    for event in opening:
        schedule(state, event.time, event.priority, event.subject, event.amount)
    for index in range(len(state.stocks)):
        stock = state.stocks[index]
        stock.on_hand, stock.position = max(stock.initial, 0), stock.initial + stock.coming
        stock.held_since = stock.blocked = 0
        stock.head, stock.first_to_share, stock.review_due = NONE, NONE, 1
        if index < len(levels):
            own = levels[index]
            stock.trigger, stock.target, stock.lot, stock.cap = (
                own[0, policy],
                own[1, policy],
                own[2, policy],
                own[3, policy],
            )
            schedule(state, stock.first_review, REVIEW + stock.rank, index, 0)
        if state.rich:
            stock.grace, stock.sales_per_week = stock.first_grace, 0
        if state.rich and stock.perishes:
            stock.oldest = NONE
            shelve(state, index, stock.on_hand, DISCARD, 0)
        if state.rich and stock.changes:
            schedule(state, state.changes[stock.first_change, 0], LEVELS, index, stock.first_change)
        if state.rich and stock.initial < 0:
            _enqueue(state, stock.backlog_link, stock.backlog_stream, -stock.initial, BEFORE_THE_START)


@step
def _replicate(state: State, time: Ints, stream: Array, quantity: Ints) -> None:
    for order in range(len(time) + 1):
        now = time[order] if order < len(time) else state.horizon
        while state.used[EVENTS] and is_before(state.heap[0].time, state.heap[0].priority, now, ORDER):
            _take_first_event(state)
        if order < len(time) and quantity[order]:
            _customer_orders(state, stream[order], quantity[order], now)
    for index in range(len(state.stocks)):
        change_stock(state, index, 0, state.horizon)
    for place in range(state.used[WAITERS]):
        waiter = state.waiters[place]
        if waiter.stream != NONE:
            state.tally[waiter.link, WAITING] += waiter.remaining * counted_days(state, waiter.placed, state.horizon)


@step
def _weigh(tally: Floats, weights: Floats, out: Floats, policy: int) -> None:
    for link in range(len(weights)):
        for counter in range(COUNTERS):
            count = tally[link, counter]
            if count:
                for output in range(len(out)):
                    out[output, policy] += count * weights[link, counter, output]


class Work(NamedTuple):
    opening: Array
    levels: Ints
    time: Ints
    stream: Array
    quantity: Ints
    travel: Ints
    weights: Floats
    out: Floats
    tallies: Floats  # [replication, link, counter], for one policy; or empty


@step
def _run(blank: State, work: Work, rich: bool) -> None:
    """Add each policy's weighted tally to out[row, output, policy], whose rows share the replications equally."""
    time, quantity, out = work.time, work.quantity, work.out
    per_row = len(quantity) // len(out)
    for policy in range(work.levels.shape[2]):
        for number in range(len(quantity)):
            state = State(
                blank.stocks, blank.links, blank.streams, blank.heap, blank.waiters, blank.used,
                work.travel[number], work.tallies[number] if len(work.tallies) else blank.tally,
                blank.changes, blank.needs, blank.pauses, blank.baskets, blank.members, blank.marked,
                blank.warmup, blank.horizon, rich,
            )  # fmt: skip
            if number % per_row == 0:
                state.tally[:] = 0
            _reset(state, work.opening, work.levels, policy)
            _replicate(state, time[number % len(time)], work.stream[number % len(time)], quantity[number])
            if (number + 1) % per_row == 0:
                _weigh(state.tally, work.weights, out[number // per_row], policy)


@kernel
def run_plain(blank: State, work: Work) -> None:
    _run(blank, work, False)


@kernel
def run_rich(blank: State, work: Work) -> None:
    _run(blank, work, True)
