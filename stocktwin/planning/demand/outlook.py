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


class Bookings(NamedTuple):
    """Running sums from the end of the sales, as [day, column]. The last column is for the items without any."""

    column: Ints
    ordered: Floats
    beyond: Floats  # what the forecast does not already hold


@dataclass(frozen=True)
class Outlook:
    forecasts: Forecasts
    length: float  # of a period, in days
    weekdays: Floats  # [origin, 8]: the share of a step's demand that has come by each seventh of it
    sizes: NDArray[np.float32] | None  # [origin − first, (mean, variance), item] of an order; None for totals
    today: Path | None = None  # in the place of the last origin's, with what only the user knows
    bookings: Bookings | None = None
    causes: dict[str, Array] = field(default_factory=dict)  # of today's demand beyond the usual, as [step, item]
    _last: dict[bytes, "_View"] = field(default_factory=dict, init=False)

    def of(self, items: Ints) -> Self:
        """For the back-test, which knows nothing of `today`."""
        sizes = None if self.sizes is None else self.sizes[..., items]
        return replace(self, forecasts=self.forecasts.of(items), sizes=sizes, today=None, bookings=None, causes={})

    @property
    def before_today(self) -> tuple[object, ...]:
        """All that a back-test reads."""
        made, last = self.forecasts, self.forecasts.end * self.forecasts.steps
        arrays = made.mean, made.traits, made.coefficients, self.weekdays, self.sizes
        lifts = [one for one in made.lifts if one.first < last]
        return made.first, made.steps, made.reach, made.days, lifts, *(one[:-1] for one in arrays if one is not None)

    @property
    def step(self) -> float:
        """In days."""
        return self.length / self.forecasts.steps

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
        beyond = self.booked(day, items, start, days)[1]
        return np.asarray(np.maximum(self.part("mean", day, items, start, days), 0) + beyond)

    def booked(self, day: Moments, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """[(what customers have ordered, what of it is beyond the forecast), item]"""
        if self.bookings is None:
            return np.zeros((2, len(items)))
        column, first = self.bookings.column[items % len(self.bookings.column)], self._view(day).waits[items] + start

        def until(sums: Floats, moment: Floats) -> Floats:
            whole = np.clip(moment + 1e-9, 0, len(sums) - 2).astype(np.int64)
            low, high = sums[whole, column], sums[whole + 1, column]
            return np.asarray(low + (high - low) * np.clip(moment - whole, 0, 1))

        return np.stack([until(sums, first + days) - until(sums, first) for sums in self.bookings[1:]])

    def demand(self, day: Moments, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """The same, as [(mean, variance), item]."""
        view = self._view(day)
        window = view.window(items, start, days)
        mean = np.maximum(view.within("mean", window), 0)
        lift = (mean + 1e-9) / (np.maximum(view.within("usual", window), 0) + 1e-9) if view.is_driven else 1.0
        wait, periods = np.maximum(view.waits[items] + start, 0) / self.length, np.divide(days, self.length)
        variance = view.spreads.variance(items, mean, periods, wait, lift)
        if self.bookings is None:
            return np.stack((mean, variance))
        beyond = self.booked(day, items, start, days)[1]
        return np.stack((mean + beyond, variance + 1e-3 * beyond))

    def part(self, name: str, day: Moments, items: Ints, start: Floats | float, days: Floats | float) -> Floats:
        """Of the same demand: what is `usual`, or what one of the `causes` adds."""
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
        self._is_even = np.allclose(self._weekdays, np.arange(8) / 7, rtol=0, atol=1e-12)

    @cached_property
    def spreads(self) -> Spreads:
        return self._outlook.forecasts.spreads(self._steps)

    def window(self, items: Ints, start: Floats | float, days: Floats | float) -> _Window:
        ends = []
        first = (self.waits[items] + start) / self._outlook.step
        for moment in (first, first + np.divide(days, self._outlook.step)):
            whole = np.clip((moment + 1e-9).astype(np.int64), 0, len(self._paths[0].mean) - 1)
            share = np.maximum(moment - whole, 0)
            if not self._is_even:
                sevenths = 7 * (share % 1)
                cell = items // self._count * 8 + np.minimum(sevenths.astype(np.int64), 6)
                low, high = self._weekdays.ravel()[cell], self._weekdays.ravel()[cell + 1]
                share = np.floor(share) + low + (high - low) * (sevenths - cell % 8)
            ends.append((whole * len(self.waits) + items, 1 - share))
        return ends

    def within(self, name: str, window: _Window) -> Floats:
        if name not in self._arrays:
            path = np.concatenate([self._part(name, one) for one in self._paths], axis=1)
            self._arrays[name] = path.ravel(), np.cumsum(path, axis=0, dtype=float).ravel()
        path, sums = self._arrays[name]
        before, until = (sums[cell] - left * path[cell] for cell, left in window)
        return np.asarray(until - before)

    def _part(self, name: str, path: Path) -> Array:
        return path.mean if name == "mean" else path.usual if name == "usual" else self._outlook.causes[name]
