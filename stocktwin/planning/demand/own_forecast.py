"""The user's own forecast in the place of ours."""

from dataclasses import replace

import numpy as np

from stocktwin.catalogue.stock import OwnForecast
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline


def own_period(timeline: Timeline, own: OwnForecast) -> float:
    """The days that each of the user's figures is for. A few scattered dates say nothing of that."""
    dates, usual = np.unique(own.date), (timeline.sold_by or timeline.period).length
    if len(dates) < 2:
        return usual
    gaps = np.diff([timeline.clock(date) for date in dates])
    is_regular = len(dates) > 2 and gaps.max() < 1.2 * gaps.min()
    return float(gaps.min() if is_regular or (dates == dates.astype("datetime64[M]")).all() else min(gaps.min(), usual))


def with_own_forecast(outlook: Outlook, timeline: Timeline, own: OwnForecast) -> Outlook:
    """Today's forecast, with the user's figures for the days that they cover."""
    mean = outlook.forecasts.mean.copy()
    dates, date_of = np.unique(own.date, return_inverse=True)
    starts = np.array([timeline.clock(date) for date in dates]) / outlook.length - len(timeline.history)
    length = own_period(timeline, own) / outlook.length
    gaps = np.diff(starts, append=starts[-1] + length)
    ends = starts + np.where(gaps < 1.2 * length, gaps, length)
    for ahead in range(mean.shape[1]):
        overlap = np.maximum(np.minimum(ends, ahead + 1) - np.maximum(starts, ahead), 0)
        covered = np.bincount(own.item, overlap[date_of], mean.shape[2])
        given = np.bincount(own.item, own.units * (overlap / (ends - starts))[date_of], mean.shape[2])
        mean[-1, ahead] = given + np.maximum(1 - covered, 0) * mean[-1, ahead]
    traits = outlook.forecasts.traits.copy()
    traits[-1, 0] = np.where(timeline.demand.age[-1] > 0, traits[-1, 0], 1 + 0.25 * mean[-1, 0])
    return replace(outlook, forecasts=replace(outlook.forecasts, mean=mean, traits=traits))
