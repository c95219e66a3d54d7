"""From sales to demand: what is not taken as sold, and from which review on that could be known."""

from dataclasses import replace

import numpy as np

from optimizer.forecasting.history import NEVER, Corrections, SalesHistory, group_sums, runs_of
from optimizer.forecasting.one_offs import find_one_offs
from optimizer.forecasting.peers import short_periods
from optimizer.forecasting.silences import Spells, find_silences
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.timeline import ADJUSTED, MOSTLY, Timeline, closed_shares
from stocktwin.planning.memo import Memo
from twin.common.arrays import Array, Floats

CALENDAR_CLOSED = "closed by the calendar"
LONGEST_SILENCE = 92  # days of a closure or a stock-out; a longer silence is an end, or a season
_OFF_SEASON_DAYS = 28  # an item's silence that came at the same time last year, and lasted so long, is its season
_JUDGED_BY_DAYS, _FEWEST_JUDGED_BY = 182, 12
_FEWEST_CLOSED = 0.25  # of a week's trade; less is a holiday


def corrected(timeline: Timeline, catalogue: Catalogue, marked: Array | None, memo: Memo) -> Timeline:
    """Where two kinds name one cell, the later is the better explanation, and the user's word is the best.

    `marked` periods, such as those of a promotion, are no one-offs.
    """
    history, adjusted = timeline.history, _cells_with(timeline, "adjust")
    spells, unfinished, closed, odd = memo(
        ("corrections", history, timeline.rows, timeline.period, timeline.sold_by),
        lambda: (
            _silences(history, timeline.period.length, _OFF_SEASON_DAYS),
            _unfinished(timeline),
            _closed(timeline),
            _one_offs(timeline),
        ),
    )
    found = {
        "sold-out": _sold_out(timeline, catalogue, spells),
        "unfinished": unfinished,
        "closed": closed,
        "one-off": odd if marked is None else odd.of(~marked[odd.period, odd.series]),
    }
    found = {kind: own.of(~adjusted[own.period, own.series]) for kind, own in found.items()}
    history = replace(timeline.history, corrections=Corrections.joined(list(found.values())))
    told = {
        CALENDAR_CLOSED: _as_told(timeline, _cells_with(timeline, "closed")),
        ADJUSTED: _as_told(timeline, adjusted),
    }
    return replace(
        timeline, history=history, corrections=found | told, explained=adjusted if marked is None else adjusted | marked
    )


def _cells_with(timeline: Timeline, name: str) -> Array:
    """[period, item]: where the calendar adjusts the sales, or says closed."""
    dates = timeline.calendar
    if dates is None or (layer := dates.layer(name)) is None:
        return np.zeros(timeline.sold.shape, bool)
    cells = layer.covered[: dates.past, layer.column] if name == "adjust" else closed_shares(dates)
    return timeline.in_any_step(cells)


def _as_told(timeline: Timeline, cells: Array) -> Corrections:
    """The history already has these, so they are only listed."""
    history = timeline.history
    period, series = np.nonzero(cells & np.logical_or.accumulate(timeline.sold > 0))
    counted = np.where(history.in_stock[period, series], history.sales[period, series], np.nan)
    return Corrections(period, series, counted, period + 1, np.full(len(period), NEVER))


def _silences(history: SalesHistory, length: float, off_season_days: float) -> Spells:
    memory = max(round(_JUDGED_BY_DAYS / length), _FEWEST_JUDGED_BY)
    return find_silences(history, memory, max(round(off_season_days / length), 2))


def _sold_out(timeline: Timeline, catalogue: Catalogue, spells: Spells) -> Corrections:
    """A silence was a stock-out once the item sells again, or if it lasts until today and there is none on hand."""
    history, length = timeline.history, timeline.period.length
    is_empty = catalogue.stock.on_hand <= 0 if catalogue.stock else np.zeros(len(catalogue.items), bool)
    is_shown = (spells.stop < len(history)) | (is_empty & ~catalogue.items.discontinued)[spells.series]
    periods = (spells.stop - spells.first) * is_shown
    spell, period = runs_of(spells.first, periods * (periods * length <= LONGEST_SILENCE))
    since = np.minimum(spells.stop + 1, len(history))[spell]
    return Corrections(period, spells.series[spell], np.full(len(spell), np.nan), since, np.full(len(spell), NEVER))


def _unfinished(timeline: Timeline) -> Corrections:
    """A last total that fell short for all items. Once another follows it, it was complete."""
    history = timeline.history
    periods = short_periods(history) if timeline.sold_by == timeline.period else np.zeros(0, np.int64)
    row, series = np.nonzero(history.known[periods])
    return Corrections(periods[row], series, np.full(len(row), np.nan), periods[row] + 1, periods[row] + 2)


def _closed(timeline: Timeline) -> Corrections:
    """Silences of a whole site, by the day where the sales have days. A part of a period is made up in proportion."""
    history, site = timeline.history, timeline.history.groups[0]
    steps = 1 if timeline.sold_by == timeline.period else timeline.period.days
    rows, length = timeline.rows, timeline.period.length / steps
    trade = np.zeros((len(history) * steps, site.max() + 1))
    # By roots, so that one large order does not make silence look likely.
    np.add.at(trade, (np.rint(rows.day / length).astype(np.int64), site[rows.item]), np.sqrt(rows.quantity))
    has_stock = np.repeat(group_sums(history.in_stock, site) > 0, steps, axis=0)
    totals = trade**2 / np.maximum(np.repeat(group_sums(history.age > 0, site), steps, axis=0), 1)
    spells = _silences(SalesHistory(totals, has_stock, (), history.year * steps), length, LONGEST_SILENCE + 7)
    found, longest = [], int(LONGEST_SILENCE / length)
    for at, first, stop, noticed in zip(*vars(spells).values(), strict=True):
        shares = _shares_of_trade(trade[:, at], first, min(stop, first + longest), steps)
        periods = first // steps + np.arange(len(shares))
        members = np.flatnonzero((site == at) & (history.age[(first - 1) // steps] > 0))
        if len(members) < 2:  # the silence of a lone item is the item's
            continue
        row, member = np.nonzero(history.in_stock[periods][:, members] & (shares > 0)[:, None])
        cell, share = (periods[row], members[member]), shares[row]
        counted = np.where(share > MOSTLY, np.nan, history.sales[cell] / np.maximum(1 - share, MOSTLY))
        # It is a closure once it has lasted long enough, and no longer when it has lasted too long.
        enough = np.append(periods + 1, NEVER)[np.searchsorted(np.cumsum(shares), _FEWEST_CLOSED)]
        since = np.maximum(cell[0] + 1, max(-(-noticed // steps), enough))
        until = -(-(first + longest + 1) // steps) if stop - first > longest else NEVER
        found.append(Corrections(*cell, counted, since, np.full(len(row), until)).of(since < until))
    return Corrections.joined(found)


def _shares_of_trade(trade: Floats, first: int, stop: int, steps: int) -> Floats:
    """What the steps from `first` to `stop` usually make of each period that they touch."""
    earlier, own = np.arange(max(first - 13 * steps, 0), first), np.arange(first, stop)
    usual = np.bincount(earlier % steps, trade[earlier], steps) + 1e-12
    return np.bincount(own // steps - first // steps, (usual / usual.sum())[own % steps].round(9)).astype(float)


def _one_offs(timeline: Timeline) -> Corrections:
    """A named customer's second order of the kind within a year makes both demand."""
    found, rows = find_one_offs(timeline.history), timeline.rows
    until = found.until.copy()
    for place, (period, item) in enumerate(zip(found.period, found.series, strict=True)):
        if (line := _largest_line(timeline, period, item)) is not None and rows.buyer[line] >= 0:
            own = timeline.rows_of(np.array([item]))
            again = own[(rows.buyer[own] == rows.buyer[line]) & (2 * rows.quantity[own] >= rows.quantity[line])]
            apart = np.abs(rows.period[again] - period)
            until[place] = (rows.period[again][(apart > 0) & (apart <= timeline.history.year)] + 1).min(
                initial=until[place]
            )
    return replace(found, until=until).of(found.since < until)


def _largest_line(timeline: Timeline, period: int, item: int) -> int | None:
    """If it makes most of the period's sales."""
    own = timeline.rows_in(period, item)
    line = int(own[timeline.rows.quantity[own].argmax()])
    return line if 2 * timeline.rows.quantity[line] > timeline.sold[period, item] else None
