"""Alerts about an item's sales."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stocktwin.catalogue.stock import Stock
from stocktwin.planning.advice.alerts.found import LONG_DAYS, Facts, Found
from stocktwin.planning.advice.corrections import recent, when
from stocktwin.planning.demand.corrections import LONGEST_SILENCE
from stocktwin.words.phrases import count_of, units

_NEW_DAYS = 56
_FAR_OUT, _TIMES_FORECAST, _FEWEST_UNITS = 6, 4, 10  # standard deviations; and a sale must be large in itself
_TIMES_LARGEST = 2.5  # of the item's earlier periods


def about_sales(facts: Facts, borrowed: dict[int, str]) -> Iterator[Found]:
    """`borrowed` says where each new item's forecast comes from."""
    timeline, outlook, active = facts.timeline, facts.outlook, ~facts.items.discontinued
    history, length = timeline.demand, outlook.length
    age, lately = history.age[-1], max(round(_NEW_DAYS / length), 2)
    sold = history.sales[-lately:].sum(axis=0)
    rows = np.flatnonzero((age > 0) & (age <= lately) & (len(history) > 2 * lately) & active & (facts.tops > 0))
    rows = np.setdiff1d(rows, list(borrowed)).astype(np.int64)
    since = timeline.dates((len(history) - age[rows]) * length)
    details = [
        f"New: it has sold {sold[row]:,.0f} since {date}, so its level of {facts.tops[row]:,} rests on little."
        for row, date in zip(rows, since, strict=True)
    ]
    yield Found("launch", rows, facts.at_stake[rows], details)

    rows = np.array([row for row in borrowed if active[row]], np.int64)
    details = [f"New: its forecast follows {borrowed[row]}, until its own sales take over." for row in rows.tolist()]
    yield Found("launch", rows, facts.at_stake[rows], details)

    window = timeline.now, np.arange(len(age)), facts.terms.lead, facts.terms.review
    is_paused = outlook.mean(*window) <= outlook.part("usual", *window) / 2 - 1e-9  # as for a closure
    rows, least = np.flatnonzero((facts.tops == 0) & (sold > 0) & active & ~is_paused), facts.terms.smallest
    details = [
        f"Sold {sold[row]:,.0f} in the last {lately * length:.0f} days, but too little is expected to repay "
        + (f"an order of {least[row]:,}" if least[row] > 1 else "keeping it")
        + ". A min_stock keeps it in stock."
        for row in rows
    ]
    yield Found("not-stocked", rows, sold[rows], details)

    largest: dict[int, tuple[float, str]] = {}
    for period in range(max(len(history) - lately, outlook.forecasts.first), len(history)):
        (mean, variance), sold = (
            outlook.demand(period * length, np.arange(len(age)), 0.0, length),
            history.sales[period],
        )
        is_far = (
            (sold > mean + _FAR_OUT * np.sqrt(variance)) & (sold > _TIMES_FORECAST * mean) & (sold >= _FEWEST_UNITS)
        )
        is_far &= sold > _TIMES_LARGEST * history.sales[:period].max(axis=0, initial=0)
        is_far &= 2 * history.sales[period + 1 :].sum(axis=0) < sold * max(len(history) - period - 1, 1)  # not a step
        is_far &= ~timeline.explained[period]
        date = timeline.dates(np.array([period * length]))[0]
        for row in np.flatnonzero(is_far & (history.age[period] > 3) & active).tolist():
            text = (
                f"Sold {sold[row]:,.0f} in the {timeline.period.name} from {date}, where {units(mean[row])} were "
                "expected. It counts as demand, so give it an `adjust` of 0 if it will not come again."
            )
            largest[row] = max(largest.get(row, (0, "")), (sold[row] - mean[row], text))
    excess = np.array([own for own, _ in largest.values()])
    yield Found("outlier", np.array(list(largest), np.int64), excess, [text for _, text in largest.values()])


def about_corrections(facts: Facts, corrections: pd.DataFrame) -> Iterator[Found]:
    timeline, places = facts.timeline, pd.MultiIndex.from_frame(facts.items.keys())
    own = recent(corrections, timeline)
    own = own.assign(item=places.get_indexer(pd.MultiIndex.from_frame(own[["site", "product"]])))
    odd = own[(own["kind"] == "one-off") & ~facts.items.discontinued[own["item"]]]
    first_sales = timeline.dates((len(timeline.sold) + 1 - timeline.history.age[-1]) * timeline.period.length)
    odd = odd[odd["date"] >= np.datetime_as_string(first_sales)[odd["item"]]]  # a launch often begins with a peak
    details = [
        f"The {row.sold:,.0f} sold {when(row, timeline)} were taken as a one-off, and no stock is kept for another."
        for row in odd.itertuples()
    ]
    yield Found("outlier", odd["item"].to_numpy(), (odd["sold"] - odd["counted"]).to_numpy(), details)

    silent = np.argmax(timeline.sold[::-1] > 0, axis=0)  # periods since each item's last sale
    began = np.datetime_as_string(timeline.dates((len(timeline.sold) - silent) * timeline.period.length))
    out = own[(own["kind"] == "sold-out") & (own["date"] >= began[own["item"]])].groupby("item")["counted"].sum()
    details = [
        f"None on hand, and none sold for {count_of(silent[row], timeline.period.name)}. It is taken to be sold out, "
        "and is ordered at its usual rate. If it is gone for good, mark it as discontinued."
        for row in out.index
    ]
    yield Found("sold-out", out.index.to_numpy(np.int64), out.to_numpy(), details)


def long_silences(facts: Facts, stock: Stock) -> Iterator[Found]:
    """Too long to be taken as a stock-out, though it may well be one."""
    sold, length = facts.timeline.sold, facts.outlook.length
    silent, before = np.argmax(sold[::-1] > 0, axis=0), max(round(_NEW_DAYS / length), 4)
    spell = np.maximum(len(sold) - silent - 1 - np.arange(before)[:, None], 0)
    usual = np.take_along_axis(sold, spell, axis=0)
    is_long = (silent * length > LONGEST_SILENCE) & (silent * length <= LONG_DAYS) & facts.timeline.demand.in_stock[-1]
    rows = np.flatnonzero(is_long & usual.all(axis=0) & (stock.on_hand <= 0) & ~facts.items.discontinued)
    details = [
        f"None on hand, and none sold for {count_of(silent[row], facts.timeline.period.name)}, so it is taken to have "
        "ended. If it was only sold out, name those periods with --in-stock."
        for row in rows
    ]
    yield Found("sold-out", rows, usual.mean(axis=0)[rows], details)
