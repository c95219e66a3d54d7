"""What the drivers did to the forecast: in each line's reason, in charts, and where nothing could be learnt."""

from collections.abc import Iterator

import numpy as np

from optimizer.forecasting.effects import Driver
from optimizer.forecasting.lifts import WEEKDAY, Influences
from stocktwin.catalogue.calendar import PLANNED
from stocktwin.planning.demand.drivers import AFTER, CUT_PRICE, HOLIDAY, PRICE, PROMOTION, RIVALS
from stocktwin.planning.demand.launches import BORROWED_DAYS, peers
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.overrides import ADJUSTED, BOOKED, CLOSED
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.orders import Situation
from stocktwin.planning.ordering.terms import Terms
from stocktwin.words.cautions import caution
from stocktwin.words.phrases import units
from twin.common.arrays import Array, Floats
from twin.common.errors import Caution

_WORDS = {
    PROMOTION: "the promotion",
    PRICE: "the price",
    AFTER: "the time after a promotion",
    RIVALS: "offers on similar products",
    HOLIDAY: "holidays",
    ADJUSTED: "your adjustment",
    BOOKED: "booked orders",
    CLOSED: "closed days",
}
_WORTH_SAYING = 0.05  # of the expected demand


def causes_in_words(facts: Situation, terms: Terms, expected: Floats) -> dict[int, str]:
    """By item, such as `40 more for the promotion`, over the days that its order covers."""
    outlook, found = facts.outlook, dict[int, list[str]]()
    window = facts.timeline.now, terms.seller, terms.offset, terms.cover[terms.owner]
    parts = {name: outlook.part(name, *window) for name in outlook.causes} | {BOOKED: outlook.booked(*window)[1]}
    for name, added in zip(parts, map(terms.summed, parts.values()), strict=True):
        for item in np.flatnonzero(np.abs(added) >= np.maximum(_WORTH_SAYING * expected, 0.5)).tolist():
            change = f"{units(abs(added[item]))} {'more' if added[item] > 0 else 'fewer'}"
            found.setdefault(item, []).append(f"{change} for {_WORDS.get(name, name)}")
    return {item: ", ".join(parts) for item, parts in found.items()}


def borrowings(facts: Situation) -> dict[int, str]:
    """By new item: where its forecast comes from."""
    catalogue, timeline, found = facts.catalogue, facts.timeline, {}
    for item, like, *_ in zip(*vars(catalogue.launches).values(), strict=True):
        if timeline.demand.age[-1, item] * timeline.period.length < BORROWED_DAYS:
            lenders, are_launches = (np.array([like]), False) if like >= 0 else peers(item, timeline, catalogue)
            names = list(dict.fromkeys(catalogue.items.product[lenders]))
            others = f" and {len(names) - 2} more" * (len(names) > 2)
            found[int(item)] = "the launch of " * are_launches + (", " if others else " and ").join(names[:2]) + others
    return {item: text for item, text in found.items() if text}


def drivers_used(outlook: Outlook, influences: Influences | None) -> list[str]:
    if influences is None or outlook.forecasts.effects is None:
        return []
    kinds = [
        one.kind
        for one, own in zip(influences.drivers, outlook.forecasts.effects, strict=True)
        if np.abs(own).max() > 0.01
    ]
    names = {WEEKDAY: "weekdays", PROMOTION: "promotions", PRICE: "prices", HOLIDAY: "holidays"}
    return [names.get(kind, kind) for kind in dict.fromkeys(kinds) if kind not in (AFTER, RIVALS)]


def _firsts(influences: Influences | None) -> dict[str, Driver]:
    """Each kind's own driver, without those of the steps beside it."""
    drivers = influences.drivers[::-1] if influences else ()
    return {one.kind: one for one in drivers if one.kind not in (WEEKDAY, AFTER, RIVALS)}


def events_of(influences: Influences | None, timeline: Timeline) -> dict[str, Array]:
    """[period, item] for a chart, by the name to show."""
    events = {}
    for kind, driver in _firsts(influences).items():
        if driver.is_planned or kind == PRICE:
            is_on = driver.values > (CUT_PRICE if kind == PRICE else 0)
            name = "Price cut" if kind == PRICE else kind.capitalize() if kind in PLANNED else kind
            events[name] = timeline.in_any_step(is_on)[:, driver.column]
    return events


def about_drivers(influences: Influences | None) -> Iterator[Caution]:
    if influences is None:
        return
    past = len(influences.sales)
    if new := [kind for kind, driver in _firsts(influences).items() if not driver.values[:past].any()]:
        yield caution("unlearnt-driver", new)
