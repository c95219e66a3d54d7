"""What was expected, at any past moment or today, of demand over any days ahead."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from optimizer.forecasting.rolling import Forecasts, rolling_forecasts
from stocktwin.planning.demand.order_sizes import order_sizes
from stocktwin.planning.demand.timeline import Timeline, coming_periods, first_origin
from twin.common.arrays import Floats, Ints
from twin.common.workers import TRACKER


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


_MOST_AHEAD = 53  # periods; further on, the last one's forecast holds


def forecast_demand(timeline: Timeline, most_days: float) -> Outlook:
    """From every past review on. No order must see more than `most_days` through."""
    length, first = timeline.period.length, first_origin(timeline)
    stale = int((timeline.now - timeline.end) / length)
    ahead = min(max(coming_periods(timeline), int(np.ceil(most_days / length))) + stale, _MOST_AHEAD)

    def track(refits: list[int]) -> Iterable[int]:
        return TRACKER.get()(refits, "Forecasting", len(refits))

    forecasts = rolling_forecasts(timeline.history, first, ahead, track)
    return Outlook(forecasts, length, timeline.weekdays, None if timeline.sold_by else order_sizes(timeline, first))
