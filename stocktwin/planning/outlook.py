"""What was expected, at any past moment or today, of demand over any days ahead."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optimizer.forecasting.rolling import Forecasts
from stocktwin.planning.timeline import Timeline
from twin.common.arrays import Floats, Ints

_SIZE_EVIDENCE = 0.3, 50  # orders that the catalogue's usual size is worth, at least and at most
_SPREAD_EVIDENCE = 8  # and its usual spread


@dataclass(frozen=True)
class Outlook:
    forecasts: Forecasts
    length: float  # of a period, in days
    weekdays: Floats
    sizes: NDArray[np.float32] | None  # [origin − first, (mean, variance), item] of an order; None for totals

    def of(self, items: Ints) -> Self:
        return replace(
            self, forecasts=self.forecasts.of(items), sizes=None if self.sizes is None else self.sizes[..., items]
        )

    def origin(self, day: float) -> int:
        return min(int(day / self.length + 1e-9), self.forecasts.first + len(self.forecasts.mean) - 1)

    def demand(self, day: float, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """[(mean, variance), item] over `days` that begin `start` days after `day`, as forecast on `day`."""
        origin = self.origin(day)
        path = self.forecasts.mean[origin - self.forecasts.first]
        sums = np.cumsum(path, axis=0, dtype=float)
        wait = np.broadcast_to((day + start) / self.length - origin, items.shape)
        periods = np.broadcast_to(np.divide(days, self.length), items.shape)

        def until(moment: Floats) -> Floats:
            whole = np.clip(np.floor(moment + 1e-9).astype(np.int64), 0, len(path) - 1)
            part = np.maximum(moment - whole, 0)
            share = np.floor(part) + np.interp(7 * (part % 1), np.arange(8), self.weekdays[origin])
            return np.asarray(sums[whole, items] + (share - 1) * path[whole, items])

        mean = np.maximum(until(wait + periods) - until(wait), 0)
        return np.stack((mean, self.forecasts.variance(origin, items, mean, periods, np.maximum(wait, 0))))

    def order_sizes(self, day: float) -> Floats:
        if self.sizes is None:
            return np.repeat([[1.0], [0.0]], self.forecasts.mean.shape[2], axis=1)
        return np.asarray(self.sizes[self.origin(day) - self.forecasts.first], float)


def order_sizes(timeline: Timeline, first: int) -> NDArray[np.float32]:
    """An item's own orders, filled up with the catalogue's as far as items are alike in this."""
    rows, (periods, count) = timeline.rows, timeline.history.sales.shape
    cell, size = (rows["period"].to_numpy() + 1) * count + rows["item"].to_numpy(), rows["quantity"].to_numpy(float)
    running = [
        np.cumsum(np.bincount(cell, values, (periods + 1) * count).reshape(-1, count), axis=0)[first:]
        for values in (np.ones(len(size)), size, size**2, np.log(size), np.log(size) ** 2)
    ]
    out = np.zeros((periods + 1 - first, 2, count), np.float32)
    for row, (orders, total, squares, logs, log_squares) in enumerate(zip(*running, strict=True)):
        seen, own = np.maximum(orders, 1), np.maximum(total / np.maximum(orders, 1), 1)
        free = max((seen - 1).sum(), 1)
        within = (log_squares - logs**2 / seen).sum() / free
        between = np.var((logs / seen)[orders > 0]) - np.mean(within / seen[orders > 0]) if orders.any() else 0
        evidence = np.clip(within / max(between, 1e-9), *_SIZE_EVIDENCE)
        usual = (orders * np.log(own)).sum() / max(orders.sum(), 1) + within / 2 * np.mean(1 / seen)
        mean = np.exp((orders * np.log(own) + evidence * usual) / (orders + evidence))
        scatter = np.maximum(squares / own**2 - orders, 0)
        out[row] = mean, mean**2 * (scatter + _SPREAD_EVIDENCE * scatter.sum() / free) / (seen - 1 + _SPREAD_EVIDENCE)
    return out


def own_period(timeline: Timeline, own: pd.DataFrame) -> float:
    """The days that each of the user's figures is for. A few scattered dates say nothing of that."""
    dates, usual = np.unique(own["date"].to_numpy("datetime64[D]")), (timeline.sold_by or timeline.period).length
    if len(dates) < 2:
        return usual
    gaps = np.diff([timeline.clock(date) for date in dates])
    is_regular = len(dates) > 2 and gaps.max() < 1.2 * gaps.min()
    return float(gaps.min() if is_regular or (dates == dates.astype("datetime64[M]")).all() else min(gaps.min(), usual))


def with_own_forecast(outlook: Outlook, timeline: Timeline, own: pd.DataFrame) -> Outlook:
    """Today's forecast, with the user's figures (item, date, cell) for the days that they cover."""
    mean = outlook.forecasts.mean.copy()
    dates, date_of = np.unique(own["date"].to_numpy("datetime64[D]"), return_inverse=True)
    starts = np.array([timeline.clock(date) for date in dates]) / outlook.length - len(timeline.history)
    length = own_period(timeline, own) / outlook.length
    gaps = np.diff(starts, append=starts[-1] + length)
    ends = starts + np.where(gaps < 1.2 * length, gaps, length)
    for ahead in range(mean.shape[1]):
        overlap = np.maximum(np.minimum(ends, ahead + 1) - np.maximum(starts, ahead), 0)
        covered = np.bincount(own["item"], overlap[date_of], mean.shape[2])
        given = np.bincount(own["item"], own["cell"] * (overlap / (ends - starts))[date_of], mean.shape[2])
        mean[-1, ahead] = given + np.maximum(1 - covered, 0) * mean[-1, ahead]
    traits = outlook.forecasts.traits.copy()
    traits[-1, 0] = np.where(timeline.history.age[-1] > 0, traits[-1, 0], 1 + 0.25 * mean[-1, 0])
    return replace(outlook, forecasts=replace(outlook.forecasts, mean=mean, traits=traits))
