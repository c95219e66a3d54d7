"""Shelf life in the event kernel: the rules of `shelves.py`.

A lot is a waiter whose `placed` is the last instant at which it may ship. A stock's lots are linked, oldest first.
"""

from twin.common.jit import step_with
from twin.common.timing import TICKS_PER_WEEK
from twin.engines.event_state import State, change_stock, expect, lower_position, new_waiter, schedule
from twin.engines.layout import NONE
from twin.engines.tally import WASTED


@step_with("needs")
def shelve(state: State, index: int, amount: int, discarding: int, now: int) -> None:
    """Note what has just come into stock: `amount` fresh units, or the lot ~`amount`."""
    stock, lots = state.stocks[index], state.waiters
    lot = ~amount if amount < 0 else new_waiter(state, NONE, NONE, amount, now + stock.life)
    before, after = NONE, stock.oldest
    while after != NONE and lots[after].placed <= lots[lot].placed:
        before, after = after, lots[after].next
    lots[lot].next = after
    if before == NONE:
        stock.oldest = lot
    else:
        lots[before].next = lot
    if lots[lot].placed < now:  # spoilt on the way
        discard(state, index, now - 1, now)
    else:
        schedule(state, lots[lot].placed, discarding + stock.rank, index, 0)


@step_with("needs")
def take_oldest(state: State, index: int, units: int, link: int, arrival: int, now: int) -> None:
    """With a `link`, the lots travel on it and keep their age."""
    stock = state.stocks[index]
    while units:
        lot = state.waiters[stock.oldest]
        taken = min(units, lot.remaining)
        lot.remaining -= taken
        units -= taken
        if link != NONE and taken:
            expect(state, link, ~new_waiter(state, NONE, NONE, taken, lot.placed), arrival, now)
        if not lot.remaining:
            stock.oldest = lot.next


@step_with("needs")
def discard(state: State, index: int, until: int, now: int) -> None:
    stock, units = state.stocks[index], 0
    while stock.oldest != NONE and state.waiters[stock.oldest].placed <= until:
        units += state.waiters[stock.oldest].remaining
        stock.oldest = state.waiters[stock.oldest].next
    if units:
        change_stock(state, index, -units, now)
        state.tally[stock.first_link, WASTED] += units * (now >= state.warmup)
        lower_position(state, index, units, now)


@step_with("needs")
def set_aside(state: State, index: int, now: int) -> None:
    """Take what would spoil unsold off the position, and note it as `unsold` for the review to put back."""
    stock = state.stocks[index]
    if not stock.perishes or not stock.sales_per_week:
        return
    lot, units = stock.oldest, 0
    while lot != NONE and state.waiters[lot].placed - now < stock.cover:
        units += state.waiters[lot].remaining
        sold = int(stock.sales_per_week * ((state.waiters[lot].placed - now) / TICKS_PER_WEEK) + 0.5)
        stock.unsold, lot = max(stock.unsold, units - sold), state.waiters[lot].next
    if stock.position > stock.on_hand and stock.last_order < stock.cover:
        sold = int(stock.sales_per_week * (stock.last_order / TICKS_PER_WEEK) + 0.5)
        stock.unsold = max(stock.unsold, stock.position - sold)
    stock.position -= stock.unsold


@step_with("needs")
def put_back(state: State, index: int) -> None:
    stock = state.stocks[index]
    stock.position += stock.unsold
    stock.unsold = 0
