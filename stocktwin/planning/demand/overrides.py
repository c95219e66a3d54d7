"""Today's forecast with what only the user knows: launches, their own forecast, adjustments and booked orders."""

from dataclasses import replace

import numpy as np

from optimizer.forecasting.history import group_sums
from optimizer.forecasting.lifts import WEEKDAY, Influences
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.stock import OwnForecast
from stocktwin.planning.demand.dates import Dates
from stocktwin.planning.demand.launches import with_launches
from stocktwin.planning.demand.outlook import Bookings, Outlook, Path
from stocktwin.planning.demand.timeline import Timeline
from twin.common.arrays import Array

ADJUSTED, BOOKED, CLOSED = "adjust", "booked", "closed"


def as_known_today(
    outlook: Outlook, timeline: Timeline, catalogue: Catalogue, influences: Influences | None
) -> Outlook:
    if not (catalogue.calendar or catalogue.own_forecast or len(catalogue.launches.item)):
        return outlook
    outlook = with_launches(outlook, timeline, catalogue)
    path, dates = outlook.path(timeline.end), timeline.calendar
    mean, usual = path
    causes = {} if influences is None else _causes(outlook, influences, path)
    if catalogue.own_forecast:
        given, covered = _own_forecast(outlook, timeline, catalogue.own_forecast, usual)
        mean, usual = (given + (1 - covered) * one for one in (mean, usual))
        causes = {name: (1 - covered) * one for name, one in causes.items()}
        traits = outlook.forecasts.traits.copy()
        is_new = (timeline.demand.age[-1] == 0) & covered.any(axis=0)
        traits[-1, 0] = np.where(is_new, 1 + 0.25 * mean[: timeline.steps].sum(axis=0), traits[-1, 0])
        outlook = replace(outlook, forecasts=replace(outlook.forecasts, traits=traits))
    if dates is not None:
        coming = slice(dates.past, dates.past + len(mean))
        if (adjust := dates.layer(ADJUSTED)) is not None:
            causes[ADJUSTED] = mean * (adjust.filled(1)[coming, adjust.column] - 1)
            mean = mean + causes[ADJUSTED]
        if BOOKED in catalogue.calendar.columns:
            outlook = replace(outlook, bookings=_bookings(timeline, dates, mean[:-1]))
    causes = {name: one.astype(np.float32) for name, one in causes.items() if one.any()}
    return replace(outlook, today=Path(mean, usual), causes=causes)


def _bookings(timeline: Timeline, dates: Dates, mean: Array) -> Bookings:
    """Each on its own days. One without `until` on the first day of a period is for the whole period."""
    rows, step = dates.catalogue.calendar.columns[BOOKED], dates.step
    rows = rows.of(rows.value > 0)
    place = dates.place(rows.first)
    last = np.where(step.after(dates.start, place) == rows.first, step.after(dates.start, place + 1) - 1, rows.first)
    last = np.where(np.isnat(rows.last), last, rows.last)
    booked, column = np.unique(dates.item_of(rows), return_inverse=True)
    days = np.arange(int(len(mean) * step.length) + 1.0)
    known, at = np.unique(np.append(rows.first, last + 1), return_inverse=True)
    first, stop = (np.array([timeline.clock(date) for date in known]) - timeline.end)[at].reshape(2, -1)
    ordered, coming = np.zeros((len(booked) + 1, len(days))), stop > 0
    shares = np.clip((days - first[coming, None]) / (stop - first)[coming, None], 0, 1)
    np.add.at(ordered, column[coming], rows.value[coming, None] * (shares - shares[:, :1]))
    daily, steps = np.diff(ordered.T, axis=0), ((days[:-1] + 0.5) / step.length).astype(np.int64)
    usual = np.pad(mean[: steps[-1] + 1, booked], ((0, 0), (0, 1)))
    share = 1 - usual / np.maximum(group_sums(daily.T, steps).T, np.maximum(usual, 1e-9))
    columns = np.full(mean.shape[1], len(booked))
    columns[booked] = np.arange(len(booked))
    return Bookings(columns, ordered.T, np.pad(np.cumsum(daily * share[steps], axis=0), ((1, 0), (0, 0))))


def _causes(outlook: Outlook, influences: Influences, path: Path) -> dict[str, Array]:
    """What the drivers add together is shared among their kinds by their logarithms."""
    first, effects = outlook.forecasts.end * influences.steps, outlook.forecasts.effects
    steps, logs = slice(first, first + len(path.mean)), dict[str, Array]()
    assert effects is not None
    is_near = (np.arange(len(path.mean)) < influences.reach)[:, None]
    for driver, effect in zip(influences.drivers, effects.astype(np.float32), strict=True):
        if driver.kind != WEEKDAY and driver.values[steps].any():
            logs[driver.kind] = logs.get(driver.kind, 0) + driver.at(steps) * effect * (is_near | driver.is_planned)
    is_open = 1 if influences.open is None else influences.open.at(steps)
    total = sum(logs.values(), np.zeros_like(path.mean))
    each = np.where(np.abs(total) > 1e-4, (path.mean - path.usual * is_open) / (total + 1e-30), path.usual * is_open)
    causes = {name: each * own for name, own in logs.items()} | {CLOSED: path.usual * (is_open - 1)}
    for own in causes.values():
        own[-1] = 0
    return causes


def own_period(timeline: Timeline, own: OwnForecast) -> float:
    """The days that each of the user's figures is for. A few scattered dates say nothing of that."""
    dates, usual = np.unique(own.date), (timeline.sold_by or timeline.period).length
    if len(dates) < 2:
        return usual
    gaps = np.diff([timeline.clock(date) for date in dates])
    is_regular = len(dates) > 2 and gaps.max() < 1.2 * gaps.min()
    return float(gaps.min() if is_regular or (dates == dates.astype("datetime64[M]")).all() else min(gaps.min(), usual))


def _own_forecast(outlook: Outlook, timeline: Timeline, own: OwnForecast, usual: Array) -> tuple[Array, Array]:
    """[step, item]: the user's units, and the share of the step that they cover. Weeks follow our weekdays."""
    dates, date_of = np.unique(own.date, return_inverse=True)
    starts = (np.array([timeline.clock(date) for date in dates]) - timeline.end) / outlook.step
    length = own_period(timeline, own) / outlook.step
    gaps = np.diff(starts, append=starts[-1] + length)
    ends = starts + np.where(gaps < 1.2 * length, gaps, length)
    shape: Array = np.ones(usual.shape)
    if timeline.steps > 1 and length >= timeline.steps:
        week = outlook.forecasts.lifts[-1].usual
        shape = week[np.arange(len(usual)) % timeline.steps]
    given, covered = np.zeros((2, *usual.shape))
    for step in range(len(usual)):
        overlap = np.maximum(np.minimum(ends, step + 1) - np.maximum(starts, step), 0)
        covered[step] = np.bincount(own.item, overlap[date_of], usual.shape[1])
        given[step] = np.bincount(own.item, own.units * (overlap / (ends - starts))[date_of], usual.shape[1])
    return given * shape, np.minimum(covered, 1)
