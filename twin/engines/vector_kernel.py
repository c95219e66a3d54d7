"""The compiled engine for one site with a fixed lead time from a supplier, whose customers do not wait.

Its events do not depend on the policy, so a block of policies goes through each event together, in loops without
branches that the compiler turns into vector instructions. A block's state is one flat array of rows of BLOCK values:
with constant offsets the compiler can see that the rows do not overlap.
"""

from typing import NamedTuple

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.jit import kernel, step
from twin.common.timing import TICKS_PER_DAY
from twin.engines.tally import (
    FILLED,
    HELD,
    LOST_ORDERS,
    LOST_UNITS,
    ORDERS,
    RECEIVED,
    SERVED,
    SHIPMENTS,
    SHIPPED,
    TRUCKS,
    UNITS,
)

BLOCK = 320  # a block's busy rows fit the first-level cache; 512 is a third slower
VECTOR = 16  # blocks are padded to a multiple of this, as a scalar remainder costs more than the padding
ROWS = 11
ON_HAND, ON_ORDER, ON_ORDER_BEFORE, TRIGGER, TARGET, LOT, PLACED, SENT, SENT_TRUCKS, ARRIVED, CAP = range(
    0, ROWS * BLOCK, BLOCK
)
MISSED_ORDERS, MISSED_UNITS, MISSED_TRUCKS = range(0, 3 * BLOCK, BLOCK)


class Site(NamedTuple):
    initial: int
    review: int  # ticks, or 0 for continuous review
    min_order: int
    pack: int
    rounds: bool  # do lots, packs, a minimum, a cap or trucks need the slower arithmetic?
    lead_time: int
    truck_capacity: Ints  # of the supplier's link, then of each stream's
    partial: Ints  # by stream
    warmup: int
    horizon: int


class Block(NamedTuple):
    """Integer arrays are int32 when no count can pass it, which doubles the speed."""

    rows: Array
    missed: Array  # [stream, rows of MISSED_…]
    due: Array  # [instant modulo a power of two, policy]: units that arrive by that instant
    held: Floats
    asked: Floats  # [stream, (orders, units, trucks)], the same for every policy
    instants: Ints


@step
def _list_instants(site: Site, time: Ints, quantity: Ints, instants: Ints) -> int:
    """The times of orders and reviews, closed by the horizon."""
    instants[0], count, review = 0, 1, site.review
    for order in range(len(time) + 1):
        now = time[order] if order < len(time) else site.horizon
        while site.review and review < now:
            instants[count] = review
            count += review > instants[count - 1]
            review += site.review
        instants[count] = now
        count += now > instants[count - 1] and (order == len(time) or quantity[order] > 0)
    return count - 1


@kernel
def most_instants(time: Ints, span: int) -> int:
    """A bound on how many different times of orders any `span` of ticks holds."""
    most = 0
    for row in range(len(time)):
        first = count = 0
        for last in range(time.shape[1]):
            count += last == 0 or time[row, last] > time[row, last - 1]
            while first < last and time[row, first] + span <= time[row, last]:
                count -= time[row, first + 1] > time[row, first]
                first += 1
            most = max(most, count)
    return most


@step
def _receive(rows: Array, due: Array, width: int) -> None:
    for i in range(width):
        rows[ON_HAND + i] += due[i]
        rows[ON_ORDER + i] -= due[i]
        rows[ON_ORDER_BEFORE + i] = rows[ON_ORDER + i]
        due[i] = 0


@step
def _review(site: Site, rows: Array, stock: int, counts: bool, width: int) -> None:
    """Review the policies whose stock on hand is below `stock`."""
    whole = rows.dtype.type
    below, counted = whole(stock), whole(counts)
    if not site.rounds:
        for i in range(width):
            on_hand, on_order = rows[ON_HAND + i], rows[ON_ORDER + i]
            orders = (on_hand < below) & (whole(on_hand + on_order) <= rows[TRIGGER + i])
            rows[ON_ORDER + i] = whole(rows[TARGET + i] - on_hand) if orders else on_order
            rows[PLACED + i] += counted * orders
        return
    # Doubles, because processors have no vector division of integers. They are exact at these sizes.
    truck = float(site.truck_capacity[0] or 1 << 62)
    for i in range(width):
        position = rows[ON_HAND + i] + rows[ON_ORDER + i]
        orders = (rows[ON_HAND + i] < below) & (position <= rows[TRIGGER + i])
        units = max(np.ceil((rows[TARGET + i] - position) / rows[LOT + i]) * rows[LOT + i], float(site.min_order))
        units = min(np.ceil(units / site.pack) * site.pack, float(rows[CAP + i])) * orders
        rows[ON_ORDER + i] += whole(units)
        rows[PLACED + i] += counted * orders
        rows[SENT_TRUCKS + i] += counted * whole(np.ceil(units / truck))


@step
def _ship_or_refuse(site: Site, block: Block, stream: int, quantity: int, counts: bool, width: int) -> None:
    rows, missed = block.rows, block.missed[stream]
    whole = rows.dtype.type
    units, counted = whole(quantity), whole(counts)
    block.asked[stream, 0] += counted
    block.asked[stream, 1] += counted * units
    if site.partial[stream]:
        for i in range(width):
            on_hand = rows[ON_HAND + i]
            shipped = min(on_hand, units)
            rows[ON_HAND + i] = whole(on_hand - shipped)
            missed[MISSED_ORDERS + i] += counted * (on_hand < units)
            missed[MISSED_UNITS + i] += whole(counted * whole(units - shipped))
            missed[MISSED_TRUCKS + i] += counted * (on_hand == 0)
        return
    capacity = site.truck_capacity[1 + stream]
    if capacity:
        trucks = whole(counted * ((units - 1) // capacity + 1))
        block.asked[stream, 2] += trucks
        for i in range(width):
            missed[MISSED_TRUCKS + i] += trucks * (rows[ON_HAND + i] < units)
    counted_units = whole(counted * units)
    for i in range(width):
        short = rows[ON_HAND + i] < units
        rows[ON_HAND + i] -= units * (not short)
        missed[MISSED_ORDERS + i] += counted * short
        missed[MISSED_UNITS + i] += counted_units * short


@step
def _counted_days(site: Site, start: int, end: int) -> float:
    return max(end - max(start, site.warmup), 0) / TICKS_PER_DAY


@step
def _close_instant(site: Site, block: Block, instant: int, landing: int, width: int) -> None:
    """Send what was ordered, to be on hand at the instant `landing`, and hold stock until the next instant."""
    rows, held = block.rows, block.held
    whole = rows.dtype.type
    now = block.instants[instant]
    arrival = now + site.lead_time
    due = block.due[landing & (len(block.due) - 1)]
    days, days_early = (
        _counted_days(site, now, block.instants[instant + 1]),
        _counted_days(site, arrival, block.instants[landing]),
    )
    counts_sent, counts_arrived = now >= site.warmup, site.warmup <= arrival < site.horizon
    for i in range(width):
        units = whole(rows[ON_ORDER + i] - rows[ON_ORDER_BEFORE + i])
        due[i] += units
        rows[SENT + i] += units * counts_sent
        rows[ARRIVED + i] += units * counts_arrived
    for i in range(width):
        held[i] += rows[ON_HAND + i] * days + whole(rows[ON_ORDER + i] - rows[ON_ORDER_BEFORE + i]) * days_early


@step
def _replicate(site: Site, block: Block, time: Ints, stream: Array, quantity: Ints, width: int) -> None:
    rows, instants = block.rows, block.instants
    for i in range(width):
        rows[ON_HAND + i], rows[ON_ORDER + i] = site.initial, 0
    count = _list_instants(site, time, quantity, instants)
    order = landing = 0
    for instant in range(count):
        now = instants[instant]
        counted = now >= site.warmup
        _receive(rows, block.due[instant & (len(block.due) - 1)], width)
        unreviewed = instant == 0
        while order < len(time) and time[order] <= now:
            if quantity[order]:
                # A refusal changes no stock, so its review can come first. It finds nothing new unless stock fell.
                if unreviewed and not site.review:
                    _review(site, rows, quantity[order], counted, width)
                _ship_or_refuse(site, block, stream[order], quantity[order], counted, width)
                unreviewed = True
            order += 1
        if not site.review or now % site.review == 0:
            _review(site, rows, np.iinfo(rows.dtype).max, counted, width)
        while landing < count and (landing <= instant or instants[landing] < now + site.lead_time):
            landing += 1
        _close_instant(site, block, instant, landing, width)
    _receive(rows, block.due[count & (len(block.due) - 1)], width)  # leaves `due` empty for the next replication


@step
def _weigh(weights: Floats, out: Floats, first: int, width: int, counts: Array, total: float, sign: float) -> None:
    """Add a counter of one link, which is total + sign × counts, to each output that weighs it."""
    for output in range(len(out)):
        weight, target = weights[output], out[output, first:]
        for i in range(width if weight else 0):
            target[i] += (total + sign * counts[i]) * weight


@step
def _settle(site: Site, block: Block, weights: Floats, out: Floats, first: int, width: int) -> None:
    """Weigh the block's counts, link by link, and clear them."""
    rows = block.rows
    trucks_sent = SENT_TRUCKS if site.rounds else PLACED
    for counter, row in (
        (ORDERS, PLACED),
        (SHIPMENTS, PLACED),
        (UNITS, SENT),
        (SHIPPED, SENT),
        (TRUCKS, trucks_sent),
        (RECEIVED, ARRIVED),
    ):
        _weigh(weights[0, counter], out, first, width, rows[row:], 0.0, 1.0)
    _weigh(weights[0, HELD], out, first, width, block.held, 0.0, 1.0)
    for i in range(width):
        rows[PLACED + i] = rows[SENT + i] = rows[SENT_TRUCKS + i] = rows[ARRIVED + i] = block.held[i] = 0
    for stream in range(len(block.missed)):
        missed, asked = block.missed[stream], block.asked[stream]
        orders, units, trucks = asked[0], asked[1], asked[2]
        if not orders:
            continue
        unsent = MISSED_TRUCKS if site.partial[stream] else MISSED_ORDERS
        for counter, row, total, sign in (
            (ORDERS, MISSED_ORDERS, orders, 0.0),
            (UNITS, MISSED_UNITS, units, 0.0),
            (LOST_ORDERS, MISSED_ORDERS, 0.0, 1.0),
            (LOST_UNITS, MISSED_UNITS, 0.0, 1.0),
            (SERVED, MISSED_ORDERS, orders, -1.0),
            (SHIPMENTS, unsent, orders, -1.0),
            (FILLED, MISSED_UNITS, units, -1.0),
            (SHIPPED, MISSED_UNITS, units, -1.0),
            (TRUCKS, MISSED_TRUCKS if trucks else unsent, trucks or orders, -1.0),
        ):
            _weigh(weights[1 + stream, counter], out, first, width, missed[row:], total, sign)
        asked[0] = asked[1] = asked[2] = 0
        for i in range(width):
            missed[MISSED_ORDERS + i] = missed[MISSED_UNITS + i] = missed[MISSED_TRUCKS + i] = 0


@kernel
def run_blocks(
    site: Site, block: Block, levels: Ints, time: Ints, stream: Array, quantity: Ints, weights: Floats, out: Floats
) -> None:
    """Add each policy's weighted tally to out[row, output, policy], whose rows share the replications equally."""
    per_row = len(quantity) // len(out)
    for first in range(0, levels.shape[1], BLOCK):
        width = min(BLOCK, levels.shape[1] - first)
        padded = (width + VECTOR - 1) & -VECTOR
        for i in range(padded):
            policy = first + min(i, width - 1)
            block.rows[TRIGGER + i], block.rows[TARGET + i] = levels[0, policy], levels[1, policy]
            block.rows[LOT + i] = levels[2, policy]
            block.rows[CAP + i] = min(levels[3, policy], np.iinfo(block.rows.dtype).max)
        for number in range(len(quantity)):
            _replicate(site, block, time[number % len(time)], stream[number % len(time)], quantity[number], padded)
            if (number + 1) % per_row == 0:
                _settle(site, block, weights, out[number // per_row], first, width)
