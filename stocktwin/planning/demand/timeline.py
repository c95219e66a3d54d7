"""Sales in the periods that are forecast: the file's own, or weeks for order lines and daily totals.

The plan's clock counts days from the first period's start, and gives every month the same length.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from optimizer.forecasting.history import Corrections, SalesHistory, runs_of
from stocktwin.catalogue.periods import PERIODS, Period, spread
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.dates import Dates
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError

_FEWEST_DAYS_IN_WEEKS = 28  # a shorter history is forecast by the day
_SHORT_DAYS = 14  # of cover or of shelf life; over more, the weekdays even out
MOST_AHEAD = 53  # periods; further on, the last one's forecast holds
ADJUSTED = "adjusted"
MOSTLY = 0.5  # of a period without stock makes it say little about demand


@dataclass(frozen=True)
class Rows:
    """The sales' rows with any units, in the order of their days."""

    item: Ints
    period: Ints
    day: Floats  # on the clock
    quantity: Ints
    buyer: Ints

    def of(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Timeline:
    period: Period
    start: np.datetime64
    today: np.datetime64
    sold: Floats  # [period, item]
    history: SalesHistory  # the same, raised where a period had no stock on some days
    rows: Rows
    sold_by: Period | None  # the file's period; None for order lines
    corrections: dict[str, Corrections] = field(default_factory=dict)  # those of `history`, by kind
    # The rest is for drivers and weekdays. A step is a day where the forecast is by the day, and else a period.
    calendar: Dates | None = None
    steps: int = 1  # in a period
    steps_sold: Array = field(default_factory=lambda: np.zeros((0, 0)))  # [step, item], as the user has adjusted it
    explained: Array = field(default_factory=lambda: np.zeros((0, 0), bool))  # [period, item]: by an event or the user
    steps_known: Array = field(default_factory=lambda: np.zeros((0, 0), bool))

    @property
    def end(self) -> float:
        return len(self.history) * self.period.length

    @cached_property
    def now(self) -> float:
        return self.clock(self.today)

    def clock(self, date: np.datetime64) -> float:
        count = int((date - self.start).astype(int) // self.period.length) + 1
        while (first := self.period.after(self.start, count)) > date:
            count -= 1
        return float((count + (date - first) / (self.period.after(self.start, count + 1) - first)) * self.period.length)

    def dates(self, days: Array) -> Array:
        count = np.floor(days / self.period.length + 1e-9).astype(np.int64)
        first, later = (self.period.after(self.start, count + step) for step in (0, 1))
        return np.asarray(
            first + np.rint((days / self.period.length - count) * (later - first).astype(int)).astype(np.int64)
        )

    def in_any_step(self, flags: Array) -> Array:
        """From [step, item] to [period, item]."""
        return np.asarray(flags.reshape(len(flags) // self.steps, self.steps, -1).any(axis=1))

    def snapped(self, days: Floats) -> Floats:
        """30, 31 or 61 days are whole months."""
        months = np.rint(days / PERIODS["month"].length)
        is_whole = (np.abs(days - months * PERIODS["month"].length) <= 0.05 * days) & bool(self.period.months)
        return np.where(is_whole, months * PERIODS["month"].length, days)

    @cached_property
    def weekdays(self) -> Floats:
        """[origin, 8]: the share of a period's demand that has come by each seventh of it, as known at each origin."""
        counts = np.zeros((len(self.history) + 1, 7))
        if self.period == PERIODS["week"] and self.sold_by != self.period:
            rows, origins, signs = self.ordinary_rows
            np.add.at(counts, (origins, rows.day.astype(int) % 7), signs * np.sqrt(rows.quantity))
        seen = np.cumsum(counts, axis=0)
        mean = seen.mean(axis=1, keepdims=True) + 1e-9
        # Chance alone makes weekdays differ, so only what goes beyond it is kept.
        trust = np.clip(1 - 2 * mean / (seen.var(axis=1, keepdims=True) + 1e-9), 0, 1)
        shares = trust * seen / mean + 1 - trust
        return np.column_stack((np.zeros(len(shares)), np.cumsum(shares, axis=1) / shares.sum(axis=1, keepdims=True)))

    @cached_property
    def ordinary_rows(self) -> tuple[Rows, Ints, Ints]:
        """Rows, with an origin at which each begins to count (1), or ceases to because it was a one-off (−1)."""
        rows, odd = self.rows, self.one_offs
        found = self._places_in(odd, rows)
        row, own = np.flatnonzero(found >= 0), odd.of(found[found >= 0])
        back = own.until <= len(self.sold)
        signs = np.repeat([1, -1, 1], [len(rows.item), len(row), back.sum()])
        origins = np.concatenate((rows.period + 1, own.since, own.until[back]))
        return rows.of(np.concatenate((np.arange(len(rows.item)), row, row[back]))), origins, signs

    @cached_property
    def _by_item(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.rows.item, kind="stable")
        return order, np.searchsorted(self.rows.item[order], np.arange(self.sold.shape[1] + 1))

    def rows_of(self, items: Ints) -> Ints:
        order, firsts = self._by_item
        return np.sort(order[runs_of(firsts[items], firsts[items + 1] - firsts[items])[1]])

    def rows_in(self, period: int, item: int) -> Ints:
        own = self.rows_of(np.array([item]))
        return np.asarray(own[self.rows.period[own] == period])

    def without_one_offs(self, rows: Rows) -> Rows:
        """Scaled down to a usual period where they looked like a one-off at once, whatever came of it later."""
        odd = self.one_offs.of(self.one_offs.since == self.one_offs.period + 1)
        found = self._places_in(odd, rows)
        shares = np.append(odd.counted / self.sold[odd.period, odd.series], 1)[found]
        quantity = np.rint(rows.quantity * shares).astype(np.int64)
        return replace(rows, quantity=quantity).of(quantity > 0)

    @cached_property
    def one_offs(self) -> Corrections:
        """With what the user has scaled down or left out."""
        odd, told = (self.corrections.get(kind, Corrections.joined()) for kind in ("one-off", ADJUSTED))
        told = replace(told, counted=np.nan_to_num(told.counted))
        return Corrections.joined([odd, told.of(told.counted < self.sold[told.period, told.series])])

    def _places_in(self, cells: Corrections, rows: Rows) -> Ints:
        count = self.sold.shape[1]
        return np.asarray(pd.Index(cells.period * count + cells.series).get_indexer(rows.period * count + rows.item))

    @cached_property
    def founders(self) -> Array:
        """The items that the first review knew. What holds for the whole catalogue is set from them alone."""
        sold = self.history.sales > 0
        return np.asarray(sold[: max(first_origin(self), int(sold.any(axis=1).argmax()) + 1)].any(axis=0) | ~sold.any())

    @cached_property
    def demand(self) -> SalesHistory:
        """The history as it is corrected today."""
        return self.history.at(len(self.history))

    def orders(self, rows: Rows) -> tuple[Ints, Floats, Ints]:
        """Item, time and units of the orders that these rows stand for. They come at noon, after the day's review."""
        item, day, quantity = rows.item, rows.day, rows.quantity
        if self.sold_by != self.period or self.period.days == 1:
            return item, day + 0.5, quantity
        days = round(self.period.length)
        starts = (rows.period * days).astype("datetime64[D]")
        phases = (self.history.fingerprints[rows.period, item] * 2**20).astype(np.int64)
        row, dates, units = spread(starts, quantity, phases, Period(days=days))
        return item[row], day[row] + ((dates - starts[row]).astype(int) + 0.5) * self.period.length / days, units


def timeline_of(catalogue: Catalogue, as_of: np.datetime64 | None, review_days: float | None = None) -> Timeline:
    sales, items = catalogue.sales, catalogue.items
    today, end = sales.end if as_of is None else as_of, sales.end
    dates = sales.rows.date
    start, period = dates.min(), sales.period
    if (today - end).astype(int) > 366:
        raise InputError(
            f"--as-of: {today} is over a year after the sales end, on {end - 1}. Give newer sales, or an earlier date."
        )
    if period is None or period.days == 1:
        days = int((end - start).astype(int))
        period = PERIODS["week" if days >= _FEWEST_DAYS_IN_WEEKS else "day"]
        start += days % period.days

    periods = period.place(dates, start)
    day = (dates - start).astype(float) if period.days else periods * period.length
    rows = Rows(catalogue.item_of_sale, periods, day.astype(float), sales.rows.quantity, sales.rows.buyer)
    rows = rows.of(np.flatnonzero((rows.period >= 0) & (rows.quantity > 0)))
    count = int(period.place(np.array([end - 1]), start)[0]) + 1
    has_days = sales.period in (None, PERIODS["day"])
    is_driven = bool(catalogue.calendar) or (has_days and _weekdays_matter(catalogue, review_days))
    step = PERIODS["day"] if is_driven and has_days else period
    steps = round(period.length / step.length)
    cells = (rows.period if steps == 1 else rows.day.astype(np.int64)) * len(items) + rows.item
    units = np.bincount(cells, rows.quantity, count * steps * len(items)).reshape(-1, len(items)).astype(float)
    missing = _without_stock(catalogue, step, start, len(units))
    calendar = Dates(catalogue, step, start, len(units), len(units) + steps * (MOST_AHEAD + 1)) if is_driven else None
    counted, missing = _as_told(calendar, units, missing)

    def by_period(values: Array) -> Floats:
        return values if steps == 1 else values.reshape(count, steps, -1).sum(axis=1, dtype=float)

    if steps > 1:  # what sold on such a day is not all that was wanted
        counted = counted * (missing <= MOSTLY)
    share = by_period(missing) / steps
    in_stock = share <= MOSTLY
    demand = by_period(counted) / np.where(in_stock, 1 - share, 1) if share.any() else by_period(counted)
    groups = [pd.factorize(names)[0] for names in (items.site, items.product, *items.groups.T)]
    history = SalesHistory(demand, in_stock, groups, 365.25 / period.length)
    timeline = Timeline(period, start, today, by_period(units), history, rows, sales.period)
    if calendar is None:
        return timeline
    by_step = {"steps_sold": counted.astype(np.float32), "steps_known": missing <= MOSTLY}
    return replace(timeline, calendar=calendar, steps=steps, **by_step)  # type: ignore[arg-type]


def _weekdays_matter(catalogue: Catalogue, review_days: float | None) -> bool:
    items, terms = catalogue.items, catalogue.suppliers.values()
    reviews = np.nan_to_num(items.review_days, nan=review_days or 7)
    is_short = (np.fmin(reviews + items.lead_time_days, items.shelf_life_days) < _SHORT_DAYS) | (reviews < 7)
    return bool(is_short.any()) or any(len(one.order_days) > 1 for one in terms)


def _without_stock(catalogue: Catalogue, step: Period, start: np.datetime64, count: int) -> Floats:
    """[step, item]: the share of it."""
    out, missing = catalogue.stock_outs, np.zeros((count, len(catalogue.items)))
    spans = np.maximum(np.rint(out.days / step.length), 1).astype(np.int64)
    first = out.date + np.minimum(out.days, step.length).astype(np.int64) // 2
    row, when = runs_of(step.place(first, start), spans)
    row, when = row[(when >= 0) & (when < count)], when[(when >= 0) & (when < count)]
    np.add.at(missing, (when, out.item[row]), np.minimum(out.days[row] / step.length, 1))
    return np.minimum(missing, 1)


def closed_shares(calendar: Dates) -> Array:
    """[past step, item]. A weekday that is mostly closed is left to the weekdays' pattern."""
    if (closed := calendar.layer("closed")) is None:
        return np.zeros((calendar.past, 1))
    shares = closed.filled()[: calendar.past]
    for day in range(min(7, calendar.past) * (calendar.step.days == 1)):
        shares[day::7] *= shares[day::7].mean(axis=0) <= MOSTLY
    return shares[:, closed.column]


def _as_told(calendar: Dates | None, units: Floats, missing: Floats) -> tuple[Floats, Floats]:
    """The units that count and the share of each step that does not, with the user's closures and adjustments."""
    if calendar is None:
        return units, missing
    missing = np.minimum(missing + closed_shares(calendar), 1)
    if (adjust := calendar.layer("adjust")) is not None:
        factor, covered = (one[: calendar.past, adjust.column] for one in (adjust.filled(1), adjust.covered))
        is_left_out = (covered > 0) & (adjust.values[: calendar.past, adjust.column] == 0)
        return np.where(is_left_out, 0, units * factor), np.where(is_left_out, 1, missing * (covered == 0))
    return units, missing


_SCORED_DAYS, _FEWEST_SCORED = 182, 12  # half a year, or so many periods if that is more
_TUNED_DAYS = 364  # before those
_FIRST_ORIGIN = 2  # periods that the first forecast rests on


def first_origin(timeline: Timeline) -> int:
    periods = scored_periods(timeline) + max(round(_TUNED_DAYS / timeline.period.length), _FEWEST_SCORED)
    return max(len(timeline.history) - periods, min(_FIRST_ORIGIN, len(timeline.history)))


def scored_periods(timeline: Timeline) -> int:
    return max(round(_SCORED_DAYS / timeline.period.length), _FEWEST_SCORED)


def coming_periods(timeline: Timeline) -> int:
    return 13 if timeline.period.days else 6
