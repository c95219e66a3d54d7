"""Demand for products with few sales or none, borrowed from a like product or from their group's past launches."""

from dataclasses import replace

import numpy as np

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.outlook import Outlook, Path
from stocktwin.planning.demand.timeline import Timeline
from twin.common.arrays import Array, Floats, Ints

BORROWED_DAYS = 91  # over which a product's own forecast takes over
_LENDER_WORTH = 1.0  # periods of its own sales
_MEMORY = 3  # periods that a borrowed forecast is as sure as
_LEAD_IN_DAYS = 28  # what first sold so soon after the history's start was there before it
_FEWEST_LAUNCHES, _MOST_LAUNCHES = 2, 200


def with_launches(outlook: Outlook, timeline: Timeline, catalogue: Catalogue) -> Outlook:
    launches, forecasts, history = catalogue.launches, outlook.forecasts, timeline.demand
    if not len(launches.item):
        return outlook
    path, steps, end = outlook.path(timeline.end), timeline.steps, len(history)
    mean, usual, traits = path.mean.astype(float), path.usual.astype(float), forecasts.traits.copy()
    lifts = forecasts.lifts[-1].seen_from(end * steps, len(mean) - 1, np.inf) if forecasts.lifts else None
    span = max(BORROWED_DAYS / outlook.length, 3)
    for item, like, date, ends in zip(*vars(launches).values(), strict=True):
        age = int(history.age[-1, item])
        began = end - age if age or np.isnat(date) else min(max(timeline.clock(date) / outlook.length, 0), 1e6)
        began = max(began, end) if not age else began  # a launch that is overdue has not begun
        if age >= span:
            continue
        lenders = np.array([like]) if like >= 0 else peers(item, timeline, catalogue)[0]
        if not len(lenders):
            continue
        past, coming = _borrowed(outlook, timeline, path, lenders, like < 0, began)
        known, rate = history.known[end - age :, item], max(coming[: int(began - end + 2) * steps + steps].mean(), 1e-9)
        prior = _LENDER_WORTH * (past.mean() if age else rate * steps) + 1e-9
        coming *= (history.sales[end - age :, item] @ known + prior) / (past @ known + prior)
        is_launched = np.clip(np.arange(1, len(coming) + 1) - (began - end) * steps, 0, 1)
        coming *= is_launched
        if ends:
            mean[:, like], usual[:, like] = (one[:, like] * (1 - is_launched) for one in (mean, usual))
        own = (age / span) ** 2
        usual[:, item] = own * usual[:, item] + (1 - own) * coming
        lift = np.append(lifts[1][:, item] / lifts[0][:, item], 1) if lifts else 1
        mean[:, item] = usual[:, item] * lift
        if age < _MEMORY:
            traits[-1, :, item] = np.median(forecasts.traits[-1][:, lenders], axis=1)
            traits[-1, 0, item] = max(traits[-1, 0, item], 1 + 0.05 * steps * coming.max())
            traits[-1, 1, item] = _MEMORY
    return replace(outlook, forecasts=replace(forecasts, traits=traits), today=Path(mean, usual))


def peers(item: int, timeline: Timeline, catalogue: Catalogue) -> tuple[Ints, bool]:
    """The past launches that are most like this one, or failing those the products; and whether they are launches."""
    items, age, length = catalogue.items, timeline.demand.age[-1], timeline.period.length
    sells = (age > 0) & (np.arange(len(age)) != item)
    is_launch = sells & (age <= len(timeline.sold) - _LEAD_IN_DAYS / length) & (age * length >= _LEAD_IN_DAYS)
    alike = [names == names[item] for names in items.groups.T if names[item]]
    for group in (*sorted(alike, key=np.sum), sells):
        for kin, fewest in ((is_launch, _FEWEST_LAUNCHES), (is_launch, 1), (sells, 1)):
            for near in (items.site == items.site[item], sells):
                if len(found := np.flatnonzero(group & kin & near)) >= fewest:
                    return found[np.argsort(age[found], kind="stable")[:_MOST_LAUNCHES]], kin is is_launch
    return np.zeros(0, np.int64), False


def _borrowed(
    outlook: Outlook, timeline: Timeline, path: Path, lenders: Ints, by_age: bool, began: float
) -> tuple[Floats, Floats]:
    """What the lenders sold in each period since `began`, and what they suggest for each coming step."""
    history, steps = timeline.demand, timeline.steps
    end, ages = len(history), history.age[-1, lenders]
    seen = np.arange(min(int(began), end), end)
    if not by_age or (ages * outlook.length > (end * outlook.length - _LEAD_IN_DAYS)).any():
        coming = np.median(path.usual[:, lenders], axis=1) if len(lenders) > 1 else path.usual[:, lenders[0]]
        sold = np.where(history.known[seen][:, lenders], history.sales[seen][:, lenders], coming[:steps].sum())
        return np.median(sold, axis=1), coming.astype(float)
    curve = _launch_curve(
        history.sales[:, lenders], history.known[:, lenders], ages, round(BORROWED_DAYS / outlook.length)
    )
    later = np.clip(end - began + np.arange(len(path.usual)) / steps, 0, len(curve) - 1).astype(np.int64)
    week = path.usual[:steps, lenders].sum(axis=1) + 1e-9
    return curve[np.minimum(np.arange(len(seen)), len(curve) - 1)], curve[later] * np.resize(
        week / week.sum(), len(later)
    )


def _launch_curve(sales: Floats, known: Array, ages: Ints, count: int) -> Floats:
    """By period since the first sale: the launches' mean shape, at the size of the middle one."""
    periods = len(sales) - ages + np.arange(min(max(count, 3), ages.max()))[:, None]
    cells = np.minimum(periods, len(sales) - 1), np.arange(len(ages))
    seen = known[cells] & (periods < len(sales))
    sizes = (sales[cells] * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1) + 1e-9
    shape = ((sales[cells] / sizes * seen).sum(axis=1) + 0.2) / (seen.sum(axis=1) + 0.2)
    return np.asarray(shape * np.median(sizes))
