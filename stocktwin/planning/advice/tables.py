"""The tables of levels and forecasts."""

import numpy as np
import pandas as pd

from optimizer.forecasting.levels import quantiles
from stocktwin.catalogue.items import Items
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline, coming_periods
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.terms import Terms

BAND = 0.1, 0.9


def forecast_table(items: Items, timeline: Timeline, outlook: Outlook, length: float) -> pd.DataFrame:
    """In periods of `length` days."""
    first = timeline.end + (timeline.now - timeline.end) // length * length
    starts = first + length * np.arange(round(coming_periods(timeline) * outlook.length / length))
    own = np.flatnonzero(items.sells)
    moments = np.stack([outlook.demand(timeline.end, own, start - timeline.end, length) for start in starts], axis=2)
    mean, variance = moments.reshape(2, -1)
    band = quantiles(mean, variance, np.tile(BAND, (len(mean), 1)))
    keys = items.keys(np.repeat(own, len(starts)))
    dates = np.tile(np.datetime_as_string(timeline.dates(starts)), len(own))

    if outlook.bookings:
        booked = np.column_stack([outlook.booked(timeline.end, own, one - timeline.end, length)[0] for one in starts])
        band = np.maximum(band, np.rint(booked).astype(np.int64).reshape(-1, 1))
    table = keys.assign(date=dates, mean=mean.round(3), low=band[:, 0], high=band[:, 1])
    if not outlook.causes and not outlook.bookings:
        return table
    usual = np.column_stack([outlook.part("usual", timeline.end, own, one - timeline.end, length) for one in starts])
    return table.assign(ordinary=usual.ravel().round(3))


def policy_table(items: Items, timeline: Timeline, outlook: Outlook, terms: Terms, levels: Levels) -> pd.DataFrame:
    days = (terms.lead + terms.review)[terms.owner]
    rate = terms.summed(outlook.mean(timeline.now, terms.seller, terms.offset, days) / days)
    low, high, cap, *_ = vars(levels).values()
    return items.keys().assign(
        policy="min-max",
        reorder_point=low,
        order_up_to=high,
        max_order=pd.Series(cap, dtype="Int64").where(cap > 0),
        demand_per_day=rate.round(3),
        safety_stock=np.maximum(np.minimum(low + 1, high) - rate * terms.cover, 0).round(1),
        days_of_cover=np.divide(high, rate, out=np.full(len(rate), np.nan), where=rate > 0).round(1),
    )
