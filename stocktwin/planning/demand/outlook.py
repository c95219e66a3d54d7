"""What was expected, at any past moment or today, of demand over any days ahead.

Where several moments are asked about at once, item i of n at moment m has the number m × n + i.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimizer.forecasting.rolling import Forecasts
from optimizer.forecasting.spread import Spreads
from twin.common.arrays import Array, Floats, Ints

Moments: TypeAlias = float | Floats  # days on the plan's clock


class Path(NamedTuple):
    """Demand from an origin on, as [step, item]. Further on, the last step's holds."""

    mean: Array
    usual: Array  # on ordinary days; it is `mean` itself where nothing drives demand
    booked: Array | None = None  # `mean` does not count it


@dataclass(frozen=True)
class Outlook:
    forecasts: Forecasts
    length: float  # of a period, in days
    weekdays: Floats  # [origin, 8]: the share of a step's demand that has come by each seventh of it
    sizes: NDArray[np.float32] | None  # [origin − first, (mean, variance), item] of an order; None for totals
    today: Path | None = None  # in the place of the last origin's, with what only the user knows
    causes: dict[str, Array] = field(default_factory=dict)  # of today's demand beyond the usual, as [step, item]
    _last: dict[bytes, "_View"] = field(default_factory=dict, init=False)

    def of(self, items: Ints) -> Self:
        """For the back-test, which knows nothing of `today`."""
        sizes = None if self.sizes is None else self.sizes[..., items]
        return replace(self, forecasts=self.forecasts.of(items), sizes=sizes, today=None, causes={})

    @property
    def step(self) -> float:
        """In days."""
        return self.length / self.forecasts.steps

    @property
    def has_bookings(self) -> bool:
        return self.today is not None and self.today.booked is not None

    def origin(self, day: float) -> int:
        return self.known_steps(day) // self.forecasts.steps

    def known_steps(self, day: float) -> int:
        return min(int(day / self.step + 1e-9), self.forecasts.end * self.forecasts.steps)

    def path(self, day: float) -> Path:
        """As forecast on `day`."""
        if self.today is not None and self.origin(day) == self.forecasts.end:
            return self.today
        return Path(*self.forecasts.path(self.known_steps(day)))

    def _view(self, day: Moments) -> "_View":
        days = np.atleast_1d(np.asarray(day, float))
        if (view := self._last.get(days.tobytes())) is None:
            self._last.clear()
            view = self._last[days.tobytes()] = _View(replace(self), days)
        return view

    def mean(self, day: Moments, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """Over `days` that begin `start` days after `day`, as forecast on `day`."""
        view = self._view(day)
        return np.maximum(view.within("total", view.window(items, start, days)), 0)

    def demand(self, day: Moments, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """The same, as [(mean, variance), item]."""
        view = self._view(day)
        window = view.window(items, start, days)
        mean = np.maximum(view.within("mean", window), 0)
        lift = (mean + 1e-9) / (np.maximum(view.within("usual", window), 0) + 1e-9) if view.is_driven else 1.0
        wait, periods = np.maximum(view.waits[items] + start, 0) / self.length, np.divide(days, self.length)
        variance = view.spreads.variance(items, mean, periods, wait, lift)
        if not self.has_bookings:
            return np.stack((mean, variance))
        total = np.maximum(view.within("total", window), mean)
        return np.stack((total, variance + 1e-3 * (total - mean)))

    def part(self, name: str, day: Moments, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """Of the same demand: what is `usual`, what is `ordered` by customers, or what one of the `causes` adds."""
        view = self._view(day)
        return view.within(name, view.window(items, start, days))

    def order_sizes(self, day: Moments) -> Floats:
        origins = np.array([self.origin(one) for one in np.atleast_1d(day)])
        if self.sizes is None:
            return np.repeat([[1.0], [0.0]], len(origins) * self.forecasts.mean.shape[2], axis=1)
        return np.concatenate(self.sizes[origins - self.forecasts.first], axis=1, dtype=float)


_Window: TypeAlias = list[
    tuple[Ints, Floats]
]  # for its start and its end: the cell, and the share of it that is to come


class _View:
    """The forecasts of some moments, side by side."""

    def __init__(self, outlook: Outlook, days: Floats) -> None:
        self._outlook, self._count = outlook, outlook.forecasts.mean.shape[2]
        self._steps = np.array([outlook.known_steps(day) for day in days.tolist()])
        self._paths = [outlook.path(day) for day in days.tolist()]
        origins = self._steps // outlook.forecasts.steps
        self.waits = np.repeat(days - origins * outlook.length, self._count)  # days since the origin
        self.is_driven = any(one.usual is not one.mean for one in self._paths)
        self._weekdays, self._arrays = outlook.weekdays[origins], dict[str, tuple[Array, Floats]]()

    @cached_property
    def spreads(self) -> Spreads:
        return self._outlook.forecasts.spreads(self._steps)

    def window(self, items: Ints, start: Floats | float, days: Floats | float) -> _Window:
        ends, is_even = [], np.allclose(self._weekdays, np.arange(8) / 7, rtol=0, atol=1e-12)
        first = (self.waits[items] + start) / self._outlook.step
        for moment in (first, first + np.divide(days, self._outlook.step)):
            whole = np.clip((moment + 1e-9).astype(np.int64), 0, len(self._paths[0].mean) - 1)
            share = np.maximum(moment - whole, 0)
            if not is_even:
                sevenths = 7 * (share % 1)
                cell = items // self._count * 8 + np.minimum(sevenths.astype(np.int64), 6)
                low, high = self._weekdays.ravel()[cell], self._weekdays.ravel()[cell + 1]
                share = np.floor(share) + low + (high - low) * (sevenths - cell % 8)
            ends.append((whole * len(self.waits) + items, 1 - share))
        return ends

    def within(self, name: str, window: _Window) -> Floats:
        name = "mean" if name == "total" and not self._outlook.has_bookings else name
        if name not in self._arrays:
            path = np.concatenate([self._part(name, one) for one in self._paths], axis=1)
            self._arrays[name] = path.ravel(), np.cumsum(path, axis=0, dtype=float).ravel()
        path, sums = self._arrays[name]
        before, until = (sums[cell] - left * path[cell] for cell, left in window)
        return np.asarray(until - before)

    def _part(self, name: str, path: Path) -> Array:
        if name in ("mean", "usual"):
            return path.mean if name == "mean" else path.usual
        booked = np.zeros_like(path.mean) if path.booked is None else path.booked
        return (
            np.maximum(path.mean, booked)
            if name == "total"
            else booked
            if name == "ordered"
            else self._outlook.causes[name]
        )
