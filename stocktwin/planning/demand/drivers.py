"""From the calendar to the drivers whose effects are learnt."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from optimizer.forecasting.effects import Driver
from optimizer.forecasting.history import group_sums
from optimizer.forecasting.lifts import WEEKDAY, Influences
from stocktwin.catalogue.calendar import PLANNED
from stocktwin.planning.demand.dates import Dates, Layer
from stocktwin.planning.demand.timeline import Timeline
from twin.common.arrays import Array, Ints
from twin.common.errors import listing, warn

PROMOTION, PRICE, AFTER, RIVALS, HOLIDAY = "promotion", "price", "after a promotion", "other promotions", "holiday"
CUT_PRICE = 0.1  # as a logarithm: a lower price counts as a promotion
_PRICE_RANGE = -0.7, 1.2  # of a cut, likewise: beyond it, a price is more likely of another unit
_REGULAR_DRIFT = 0.3, 0.1  # the most that the regular price rises and falls in a year, towards the price
_USUAL_DAYS = 91  # the half-life of a driver's usual value
_FURTHER_CUT, _NEARLY_ALWAYS = 0.25, 0.9  # beyond the deepest past one; of the periods
_MOST_HOLIDAYS = 20  # that have an effect of their own


def influences_of(timeline: Timeline) -> Influences | None:
    dates = timeline.calendar
    if dates is None:
        return None
    promotion, (cut, is_planned) = dates.layer(PROMOTION), _price_cuts(dates)
    drivers = [*_weekdays(dates), *_holidays(dates), *_own(dates)]
    marked = np.zeros(timeline.steps_sold.shape, bool)
    for one in drivers:
        if one.kind != WEEKDAY and one.is_planned:
            marked |= (one.values != 0)[: dates.past, one.column]
    if promotion is not None:
        values = _as_events(promotion, dates, PROMOTION)
        drivers += _with_its_sequels(dates, Driver(PROMOTION, values, promotion.column, 1))
        marked |= (values > 0)[: dates.past, promotion.column]
    if PROMOTION in dates.catalogue.calendar.in_sales:
        marked |= dates.as_sold(PROMOTION).values[: dates.past] > 0
    if cut is not None:
        drivers += _with_its_sequels(dates, Driver(PRICE, cut, np.arange(cut.shape[1]), 2, is_planned))
        marked |= cut[: dates.past] > CUT_PRICE
    closed = dates.layer("closed")
    if closed is None and timeline.steps == 1 and not any(one.values.any() for one in drivers):
        return None
    return Influences(
        drivers=tuple(one for one in drivers if one.values.any()),
        steps=timeline.steps,
        sales=timeline.steps_sold,
        known=timeline.steps_known,
        marked=timeline.in_any_step(marked),
        open=None if closed is None else Driver("closed", 1 - closed.filled(), closed.column),
        reach=_reach(dates, [one.kind for one in drivers if not one.is_planned]),
    )


def _reach(dates: Dates, names: list[str]) -> float:
    """Each past review is taken to have known them as far ahead as today's calendar does."""
    columns = dates.catalogue.calendar.columns
    ends = [np.fmax(columns[name].first, columns[name].last).max() for name in names if name in columns]
    return max(float(dates.place(np.array(ends)).min()) + 1 - dates.past, 0) if ends else 0


def _for_all(dates: Dates, values: Array) -> tuple[Array, Ints]:
    return values.astype(np.float32)[:, None], np.zeros(len(dates.catalogue.items), np.int64)


def _weekday(dates: Dates) -> Array:
    return np.asarray((pd.Timestamp(dates.start).weekday() + np.arange(dates.count)) % 7)


def _weekdays(dates: Dates) -> Iterator[Driver]:
    for day in range(7 * (dates.step.days == 1)):
        yield Driver(WEEKDAY, *_for_all(dates, _weekday(dates) == day), 1)


def _later(values: Array, steps: int) -> Array:
    """Moved by so many steps, either way."""
    moved = np.roll(values, steps, axis=0)
    moved[: max(steps, 0)] = moved[len(moved) + min(steps, 0) :] = 0
    return moved


def _as_events(layer: Layer, dates: Dates, name: str) -> Array:
    """A usual one is 1, be it a yes or a percentage. A coming one counts as no more or less than any past one."""
    values = layer.values
    past = values[: dates.past][values[: dates.past] != 0]
    if len(past):
        usual = np.median(np.abs(past))
        values = np.where(values == 1, usual, values) if usual > 1 else values
        past = values[: dates.past][values[: dates.past] != 0]
        values = np.clip(np.clip(values, past.min(), past.max()) / usual, -4, 4) * (values != 0)
    if name == PROMOTION and len(past) > _NEARLY_ALWAYS * layer.covered[: dates.past].sum() > dates.past / 2:
        warn(
            "Nearly every period counts as promoted, so little is learnt. Write no or 0 where there was none.",
            "promotion",
        )
    return np.asarray(values * layer.covered, np.float32)


def _holidays(dates: Dates) -> Iterator[Driver]:
    """All share an effect, as do the steps beside them. Each adds its own, by its name or else by its weekday."""
    named = {name: dates.painted(rows) for name, rows in dates.catalogue.calendar.holidays.items()}
    plain = dates.layer(HOLIDAY)
    if not (layers := [*named.values(), *filter(None, [plain])]):
        return
    column = np.unique(np.stack([one.column for one in layers]), axis=1, return_inverse=True)[1].ravel()
    firsts = np.unique(column, return_index=True)[1]
    flags = [(one.filled() > 0)[:, one.column[firsts]].astype(np.float32) for one in layers]
    every = np.max(flags, axis=0)
    yield Driver(HOLIDAY, every, column, 1)
    for steps in (-1, 1):
        yield Driver(HOLIDAY, _later(every, steps) * (1 - every), column, 0.3)
    own = sorted(flags[: len(named)], key=lambda one: -one[: dates.past].sum())[:_MOST_HOLIDAYS]
    if dates.step.days == 1:
        own += [every * (_weekday(dates) == day)[:, None].astype(np.float32) for day in range(7)]
    yield from (Driver(HOLIDAY, one, column, 0.5) for one in own)


def _with_its_sequels(dates: Dates, driver: Driver) -> Iterator[Driver]:
    """The week after it, and its effect on the products that are most alike at the same site."""
    yield driver
    values, week = driver.values, max(round(7 / dates.step.length), 1)
    lately = np.asarray(sum(_later(values, steps) for steps in range(1, week + 1)) / week, np.float32)
    is_on = values > (0 if driver.kind == PROMOTION else CUT_PRICE)
    yield Driver(AFTER, lately * ~is_on, driver.column, 0.3 * driver.size, driver.is_planned)
    yield Driver(driver.kind, lately * is_on, driver.column, 0, driver.is_planned)
    items = dates.catalogue.items
    if len(np.unique(driver.column)) > len(set(items.site)):
        groups = [one for one in items.groups.T if 1 < len(set(one)) < len(set(items.product))]
        finest = max(groups, key=lambda names: len(set(names)), default=items.site)
        group = pd.factorize(pd.MultiIndex.from_arrays([items.site, finest]))[0]
        own, others = values[:, driver.column] * items.sells, np.bincount(group, items.sells)[group] - items.sells
        rivals = (group_sums(own, group).astype(np.float32)[:, group] - own) / np.maximum(others, 1).astype(np.float32)
        if driver.kind == PROMOTION:  # when all are promoted at once, none takes from another
            rivals *= ~is_on[:, driver.column]
        yield Driver(RIVALS, rivals, np.arange(len(items)), 0, driver.is_planned)


def _price_cuts(dates: Dates) -> tuple[Array | None, bool]:
    """log(regular price ÷ price) by item, and whether past reviews are taken to have known it."""
    calendar, items = dates.catalogue.calendar, dates.catalogue.items
    if (layer := dates.layer(PRICE)) is None:
        return None, False
    prices, covered, _ = layer.by_item()
    has_plans = PRICE in calendar.columns
    if not has_plans and _lacks_prices(dates):
        return None, False
    promotion = dates.layer(PROMOTION)
    is_promoted = np.zeros(prices.shape, bool) if promotion is None else promotion.filled()[:, promotion.column] > 0
    is_regular = (covered > 0) & ~is_promoted
    # A calendar that lists only the cuts leaves the regular price to the item list.
    is_sparse = covered[: dates.past].sum(axis=0) < 0.5 * (dates.past - (covered > 0).argmax(axis=0))
    listed = np.where(items.has_price & (items.price > 0), items.price, prices.max(axis=0))
    is_fixed = (is_sparse | ~is_regular[: dates.past].any(axis=0)) & (PRICE not in calendar.in_sales)
    first = np.take_along_axis(prices, is_regular.argmax(axis=0)[None], axis=0)[0]
    regular = np.log(np.maximum(np.where(is_fixed | (first == 0), listed, first), 1e-9))
    rise, fall = (share * dates.step.length / 365 * ~is_fixed for share in _REGULAR_DRIFT)
    cuts, logs = np.zeros(prices.shape, np.float32), np.log(np.maximum(prices, 1e-9))
    for step in range(dates.past):
        cuts[step] = np.clip(regular - logs[step], *_PRICE_RANGE) * covered[step]
        regular -= np.clip(cuts[step], -rise, fall * ~is_promoted[step])
    standing = _standing_prices(dates, np.where(is_regular & ~is_fixed, logs, np.nan)[: dates.past])
    coming = slice(dates.past, None)
    given, usual = (np.clip(regular - one, *_PRICE_RANGE) for one in (logs[coming], standing))
    cuts[coming] = given * covered[coming] + np.nan_to_num(usual) * (1 - covered[coming])
    cuts[np.abs(cuts) < 1e-4] = 0
    if (
        cuts[: dates.past].any()
        and (beyond := cuts[coming] > (deepest := cuts[: dates.past].max() + _FURTHER_CUT)).any()
    ):
        names = listing(dict.fromkeys(items.product[beyond.any(axis=0)]), 5)
        warn(
            f"The calendar cuts the price of {names} far deeper than any past one, and counts as a cut of "
            f"{1 - np.exp(-deepest):.0%}. Correct the price, or add an `adjust`.",
            "price",
        )
        cuts[coming] = np.minimum(cuts[coming], deepest)
    return cuts, has_plans or promotion is not None


def _standing_prices(dates: Dates, logs: Array) -> Array:
    """What holds where the calendar gives none: the last, if it has held for four weeks, or else the usual high one."""
    month, quarter = (pd.DataFrame(logs[-max(round(days / dates.step.length), 2) :]) for days in (28, 91))
    has_held = (month.max() - month.min() < 0.01) & (month.count() > len(month) / 2)
    return np.asarray(month.mean().where(has_held, quarter.quantile(0.75, interpolation="higher")))


def _lacks_prices(dates: Dates) -> bool:
    """Prices that are missing where nothing sold were worked out from the sales, and vary with the size of orders."""
    covered = dates.as_sold(PRICE).covered[: dates.past] > 0
    out = dates.catalogue.stock_outs
    is_out = np.zeros(covered.shape, bool)
    is_out[np.clip(dates.place(out.date), 0, dates.past - 1), out.item] = True
    selling = np.logical_or.accumulate(covered) & np.logical_or.accumulate(covered[::-1])[::-1] & ~is_out
    selling &= np.asarray(covered.any(axis=1))[:, None]  # a day on which all is closed has no rows
    return bool((selling & ~covered).sum() > 0.01 * selling.sum())


def _own(dates: Dates) -> Iterator[Driver]:
    """One that is mostly 0 or not given marks planned events. Any other counts against its usual value."""
    for name in dates.catalogue.calendar.columns:
        if name not in PLANNED and (layer := dates.layer(name)) is not None:
            is_event = (layer.values * layer.covered != 0)[: dates.past].mean(axis=0).max() < 0.5
            values = _as_events(layer, dates, name) if is_event else _against_the_usual(layer, dates)
            yield Driver(name, values, layer.column, 0, is_event)
            yield Driver(name, _later(values, 1), layer.column, 0, is_event)


def _against_the_usual(layer: Layer, dates: Dates) -> Array:
    given = pd.DataFrame(np.where(layer.covered > 0, layer.values, np.nan))
    values = np.nan_to_num((given - given.ewm(halflife=_USUAL_DAYS / dates.step.length).mean()).to_numpy(np.float32))
    values[np.abs(values) < 1e-6 * np.abs(layer.values).max()] = 0
    return np.asarray(np.clip(values / (np.sqrt(np.mean(values[values != 0] ** 2)) if values.any() else 1), -4, 4))
