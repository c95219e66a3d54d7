"""The compiled engine for lone sites, each with a fixed lead time from a supplier, whose customers do not wait.

A site's events do not depend on the policy, so a block of policies goes through each event together, in loops without
branches that the compiler turns into vector instructions. A block's state is one flat array of rows of BLOCK values:
with constant offsets the compiler can see that the rows do not overlap.
"""

from typing import NamedTuple

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.jit import kernel, step
from twin.common.timing import TICKS_PER_DAY
from twin.engines.layout import record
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

BLOCK = 400  # a block's busy rows fit the first-level cache, and no two lie 4 KB apart
VECTOR = 16  # blocks are padded to a multiple of this, as a scalar remainder costs more than the padding
ROWS = 10
# Stock is kept as running totals, so that each event changes one row. BOUGHT includes the opening stock.
SOLD, BOUGHT, TRIGGER, TARGET, PLACED, LOT, CAP, SENT, SENT_TRUCKS, ARRIVED = range(0, ROWS * BLOCK, BLOCK)
MISSED_ORDERS, MISSED_UNITS, MISSED_TRUCKS = range(0, 3 * BLOCK, BLOCK)
SITE = record("initial review min_order pack rounds lead_time truck first_stream streams ring")


class Site(NamedTuple):
    initial: int
    review: int  # ticks, or 0 for continuous review
    min_order: int
    pack: int
    rounds: bool  # do lots, packs, a minimum, a cap or trucks need the slower arithmetic?
    lead_time: int
    truck: int  # the capacity on the supplier's link
    truck_capacity: Ints  # by stream
    partial: Ints  # by stream
    warmup: int
    horizon: int


class Sites(NamedTuple):
    """Orders are [replication, order], site after site. `time`, `stream` and `bounds` may have one row for all."""

    terms: Array  # `SITE` records
    truck_capacity: Ints  # by stream
    partial: Ints  # by stream
    time: Ints
    stream: Array  # counted from the site's first
    quantity: Ints
    bounds: Ints  # where each site's orders begin
    warmup: int
    horizon: int


class Block(NamedTuple):
    """Integer arrays are int32 when no count can pass it, which doubles the speed."""

    rows: Array
    missed: Array  # [stream, rows of MISSED_…]
    bought: Array  # [instant modulo a power of two, policy]: BOUGHT at the end of that instant
    held: Floats  # units × ticks
    asked: Floats  # [stream, (orders, units, trucks, the first whole order)], the same for every policy
    instants: Ints


@step
def _padded(width: int) -> int:
    return (width + VECTOR - 1) & -VECTOR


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
def most_instants(time: Ints, bounds: Ints, spans: Ints, most: Ints) -> None:
    """For each site, a bound on how many different times of orders any of its `spans` of ticks holds."""
    for row in range(len(time)):
        for site in range(len(spans)):
            own = time[row, bounds[row, site] : bounds[row, site + 1]]
            first = count = 0
            for last in range(len(own)):
                count += last == 0 or own[last] > own[last - 1]
                while first < last and own[first] + spans[site] <= own[last]:
                    count -= own[first + 1] > own[first]
                    first += 1
                most[site] = max(most[site], count)


@step
def _minus(rows: Array, left: int, right: int) -> int:
    """Numba would widen the difference to 64 bits, and halve the lanes of whatever uses it."""
    difference: int = rows.dtype.type(left - right)
    return difference


@step
def _mask_below(rows: Array, left: int, right: int) -> int:
    """All bits or none. Booleans would be packed into narrow lanes and back."""
    mask: int = rows.dtype.type(-rows.dtype.type(left < right))
    return mask


@step
def _top_up(rows: Array, i: int, due: int, counted: int) -> None:
    """One policy's review, where orders need no rounding. `due` is a mask."""
    position = _minus(rows, rows[BOUGHT + i], rows[SOLD + i])
    orders = due & ~_mask_below(rows, rows[TRIGGER + i], position)
    rows[BOUGHT + i] += _minus(rows, rows[TARGET + i], position) & orders
    rows[PLACED + i] += counted & orders


@step
def _review_in_lots(site: Site, rows: Array, received: Array, below: int, counts: int, width: int) -> None:
    """Review the policies whose stock on hand is `below` this."""
    whole = rows.dtype.type
    counted = whole(counts)
    # Doubles, because processors have no vector division of integers. They are exact at these sizes.
    truck = float(site.truck or 1 << 62)
    for i in range(width):
        position = rows[BOUGHT + i] - rows[SOLD + i]
        orders = (received[i] - rows[SOLD + i] < below) & (position <= rows[TRIGGER + i])
        units = max(np.ceil((rows[TARGET + i] - position) / rows[LOT + i]) * rows[LOT + i], float(site.min_order))
        units = min(np.ceil(units / site.pack) * site.pack, float(rows[CAP + i])) * orders
        rows[BOUGHT + i] += whole(units)
        rows[PLACED + i] += counted * orders
        rows[SENT_TRUCKS + i] += counted * whole(np.ceil(units / truck))


@step
def _ship_whole(
    rows: Array, missed: Array, received: Array, quantity: int, excess: int, counts: int, tops_up: bool, width: int
) -> None:
    """Missed units count only the `excess` over the stream's first order, which spares a row where all are alike."""
    whole = rows.dtype.type
    units, counted, counted_excess = whole(quantity), whole(counts), whole(counts * excess)
    for i in range(width):
        short = _mask_below(rows, _minus(rows, received[i], rows[SOLD + i]), units)
        if tops_up:
            _top_up(rows, i, short, counted)
        rows[SOLD + i] += units & ~short
        missed[MISSED_ORDERS + i] += counted & short
        if excess:
            missed[MISSED_UNITS + i] += counted_excess & short


@step
def _take_order(
    site: Site, block: Block, received: Array, stream: int, quantity: int, counts: int, reviews: bool, width: int
) -> None:
    """With `reviews`, each policy that refuses the order reviews its stock."""
    rows, missed = block.rows, block.missed[stream]
    whole = rows.dtype.type
    units, counted = whole(quantity), whole(counts)
    block.asked[stream, 0] += counted
    block.asked[stream, 1] += counted * units
    if site.partial[stream]:
        for i in range(width):
            on_hand = whole(received[i] - rows[SOLD + i])
            shipped = min(on_hand, units)
            rows[SOLD + i] += shipped
            missed[MISSED_ORDERS + i] += counted * (on_hand < units)
            missed[MISSED_UNITS + i] += whole(counted * whole(units - shipped))
            missed[MISSED_TRUCKS + i] += counted * (on_hand == 0)
        return
    capacity = site.truck_capacity[stream]
    if capacity:
        trucks = whole(counted * ((units - 1) // capacity + 1))
        block.asked[stream, 2] += trucks
        for i in range(width):
            missed[MISSED_TRUCKS + i] += trucks * (whole(received[i] - rows[SOLD + i]) < units)
    block.asked[stream, 3] = block.asked[stream, 3] or quantity
    excess = quantity - int(block.asked[stream, 3])
    if reviews and site.rounds:
        _review_in_lots(site, rows, received, quantity, counts, width)
    # Constant arguments give each case a loop of its own.
    if site.rounds or not reviews:
        _ship_whole(rows, missed, received, quantity, excess, counts, False, width)
    elif excess:
        _ship_whole(rows, missed, received, quantity, excess, counts, True, width)
    else:
        _ship_whole(rows, missed, received, quantity, 0, counts, True, width)


@step
def _counted_ticks(site: Site, start: int, end: int) -> float:
    return float(max(min(end, site.horizon) - max(start, site.warmup), 0))


@step
def _slot(block: Block, instant: int) -> int:
    return instant & (len(block.bought) - 1)


@step
def _close_instant(
    site: Site, block: Block, received: Array, instant: int, counts: int, reviews: bool, width: int
) -> None:
    """Review, and hold stock until the next instant.

    Stock on hand is what was bought a lead time earlier, less what is sold. Only near the ends of the counted time does
    its integral differ from that of the position.
    """
    rows, held, now, then = block.rows, block.held, block.instants[instant], block.instants[instant + 1]
    whole = rows.dtype.type
    if reviews and site.rounds:
        _review_in_lots(site, rows, received, np.iinfo(rows.dtype).max, counts, width)
    due, counted = whole(-int(reviews and not site.rounds)), whole(counts)
    bought = block.bought[_slot(block, instant)]
    for i in range(width):
        _top_up(rows, i, due, counted)
        bought[i] = rows[BOUGHT + i]
    span = _counted_ticks(site, now, then)
    for i in range(width):
        held[i] += whole(rows[BOUGHT + i] - rows[SOLD + i]) * span
    shift = _counted_ticks(site, now + site.lead_time, then + site.lead_time) - span
    for i in range(width if shift else 0):
        held[i] += rows[BOUGHT + i] * shift


@step
def _switch(rows: Array, counter: int, bought: Array, was_on: bool, is_on: bool, width: int) -> bool:
    """The counter gains what is bought while it is on."""
    if was_on != is_on:
        for i in range(width):
            rows[counter + i] += bought[i] if was_on else -bought[i]
    return is_on


@step
def _replicate(site: Site, block: Block, time: Ints, stream: Array, quantity: Ints, width: int) -> None:
    rows, instants, opening = block.rows, block.instants, block.bought[_slot(block, -1)]
    for i in range(width):
        rows[SOLD + i], rows[BOUGHT + i], opening[i] = 0, site.initial, site.initial
        block.held[i] += site.initial * _counted_ticks(site, 0, site.lead_time)
    count = _list_instants(site, time, quantity, instants)
    order = underway = 0  # what was bought from the instant `underway` on has not arrived
    sending = arriving = False
    for instant in range(count + 1):
        now, before = instants[instant], block.bought[_slot(block, instant - 1)]
        counted = min(int(_counted_ticks(site, now, now + 1)), 1)  # not a boolean: see `_mask_below`
        sending = _switch(rows, SENT, before, sending, counted > 0, width)
        arriving = _switch(rows, ARRIVED, before, arriving, site.warmup <= now + site.lead_time < site.horizon, width)
        if instant == count:
            break
        while underway < instant and instants[underway] + site.lead_time <= now:
            underway += 1
        received, unreviewed = block.bought[_slot(block, underway - 1)], instant == 0
        while order < len(time) and time[order] <= now:
            if quantity[order]:
                # A refusal changes no stock. So its review finds nothing new unless stock fell, and can wait for the
                # next refusal or the instant's end unless a smaller order comes first.
                after = min(order + 1, len(time) - 1)
                reviews = unreviewed and not site.review and time[after] <= now and quantity[after] < quantity[order]
                _take_order(site, block, received, stream[order], quantity[order], counted, reviews, width)
                unreviewed = True
            order += 1
        _close_instant(site, block, received, instant, counted, not site.review or now % site.review == 0, width)


@step
def _weigh(weights: Floats, out: Floats, first: int, width: int, counts: Array, total: float, sign: float) -> None:
    """Add a counter of one link, which is total + sign × counts, to each output that weighs it."""
    for output in range(len(out)):
        weight, target = weights[output], out[output, first:]
        for i in range(width if weight else 0):
            target[i] += (total + sign * counts[i]) * weight


@step
def _settle(site: Site, block: Block, inbound: Floats, outbound: Floats, out: Floats, first: int, width: int) -> None:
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
        _weigh(inbound[counter], out, first, width, rows[row:], 0.0, 1.0)
    for i in range(width):
        block.held[i] = max(block.held[i], 0.0) / TICKS_PER_DAY  # huge sums may round to just below zero
    _weigh(inbound[HELD], out, first, width, block.held, 0.0, 1.0)
    for i in range(_padded(width)):
        rows[PLACED + i] = rows[SENT + i] = rows[SENT_TRUCKS + i] = rows[ARRIVED + i] = block.held[i] = 0
    for stream in range(len(site.partial)):
        missed, asked = block.missed[stream], block.asked[stream]
        orders, units, trucks, first_order = asked[0], asked[1], asked[2], int(asked[3])
        asked[0] = asked[1] = asked[2] = asked[3] = 0
        if not orders:
            continue
        for i in range(width):
            missed[MISSED_UNITS + i] += first_order * missed[MISSED_ORDERS + i]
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
            _weigh(outbound[stream, counter], out, first, width, missed[row:], total, sign)
        for i in range(_padded(width)):
            missed[MISSED_ORDERS + i] = missed[MISSED_UNITS + i] = missed[MISSED_TRUCKS + i] = 0


@step
def _run_site(sites: Sites, index: int, room: Block, levels: Ints, policies: int, weights: Floats, out: Floats) -> None:
    terms = sites.terms[index]
    streams = slice(terms.first_stream, terms.first_stream + terms.streams)
    site = Site(
        terms.initial, terms.review, terms.min_order, terms.pack, terms.rounds != 0, terms.lead_time, terms.truck,
        sites.truck_capacity[streams], sites.partial[streams], sites.warmup, sites.horizon,
    )  # fmt: skip
    block = Block(room.rows, room.missed, room.bought[: terms.ring], room.held, room.asked, room.instants)
    outbound, per_row = weights[len(sites.terms) + terms.first_stream :], len(sites.quantity) // len(out)
    for first in range(0, policies, BLOCK):
        width = min(BLOCK, policies - first)
        padded = _padded(width)
        for i in range(padded):
            policy = first + min(i, width - 1)
            block.rows[TRIGGER + i], block.rows[TARGET + i] = levels[0, policy], levels[1, policy]
            block.rows[LOT + i] = levels[2, policy]
            block.rows[CAP + i] = min(levels[3, policy], np.iinfo(block.rows.dtype).max)
        for number in range(len(sites.quantity)):
            row = number % len(sites.time)
            start, end = sites.bounds[row, index], sites.bounds[row, index + 1]
            time, stream = sites.time[row][start:end], sites.stream[row][start:end]
            _replicate(site, block, time, stream, sites.quantity[number][start:end], padded)
            if (number + 1) % per_row == 0:
                _settle(site, block, weights[index], outbound, out[number // per_row], first, width)


@kernel
def run_sites(sites: Sites, room: Block, levels: Ints, policies: Ints, weights: Floats, out: Floats) -> None:
    """Add the weighted tallies of each site's first `policies` to out[site, row, output, policy].

    The rows share the replications equally.
    """
    for index in range(len(sites.terms)):
        _run_site(sites, index, room, levels[index], policies[index], weights, out[index])
