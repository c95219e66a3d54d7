"""Drivers taken out of the past, so that the level is that of ordinary days, and put back into the forecast."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.effects import Driver, Singles, fitted_effects, lifts_of
from optimizer.forecasting.history import Corrections, SalesHistory

WEEKDAY = "weekday"
_YEARS_USED, _HALF_LIFE_YEARS = 3, 1.0
_BLOCK_PERIODS, _BLOCK_DAYS = 13, 21  # over which a series' level is taken to stand still
_TELLING_LIFT = 0.7  # as a logarithm: a period that was moved so far says half as much about the level
_LEVEL_HALF_LIFE = 4  # periods
_FAR_OUT = 4.0  # standard deviations: more than that, once an event is taken out, is still the event


@dataclass(frozen=True)
class Lifts:
    """Factors on ordinary demand, as [step − first, series], from the effects that were known at one origin."""

    first: int
    usual: Singles  # of the weekday alone
    far: Singles  # with the drivers that are planned
    near: Singles  # with all

    def of(self, series: Ints) -> Self:
        far = self.far[:, series]
        return replace(
            self, usual=self.usual[:, series], far=far, near=far if self.near is self.far else self.near[:, series]
        )

    def seen_from(self, step: int, count: int, reach: float) -> tuple[Singles, Singles]:
        """The usual and the expected factors of `count` steps, where the drivers are known until the step `reach`."""
        rows = slice(step - self.first, step - self.first + count)
        is_near = (step + np.arange(count) < reach)[:, None]
        return self.usual[rows], self.far[rows] if self.near is self.far else np.where(
            is_near, self.near[rows], self.far[rows]
        )


@dataclass(frozen=True)
class Influences:
    """A period has `steps` steps. Arrays are [step, series]."""

    drivers: tuple[Driver, ...]
    steps: int
    sales: Singles
    known: Bools
    marked: Bools  # [period, series]: with a promotion, a holiday or another event
    open: Driver | None  # the share of each coming step
    reach: float  # how many steps ahead the drivers that are not planned are known

    def trusted(self, history: SalesHistory, corrections: Corrections) -> Bools:
        """The steps that show demand. A corrected week's days do not, unless an event may explain them."""
        periods = history.known.copy()
        periods[corrections.period, corrections.series] &= self.marked[corrections.period, corrections.series]
        return self.known & np.repeat(periods, self.steps, axis=0)

    def effects(self, history: SalesHistory, origin: int) -> Floats:
        """[driver, series], from what was known at the origin."""
        then = history.at(origin)
        stop, year = len(then) * self.steps, then.year * self.steps
        block = _BLOCK_DAYS if year > 300 else _BLOCK_PERIODS
        first = max(stop - round(_YEARS_USED * year), 0)
        first += (stop - first) % block * (stop - first > 4 * block)
        sales = self.sales[first:stop] if self.steps > 1 else then.sales[first:].astype(np.float32)
        holding = history.corrections.of(history.corrections.hold_at(origin))
        known = self.trusted(history, holding)[first:stop] if self.steps > 1 else then.known[first:]
        more = (0, -(stop - first) % block), (0, 0)
        sales, known = np.pad(sales, more), np.pad(known, more)
        weights = 0.5 ** (np.arange(len(sales))[::-1] / (_HALF_LIFE_YEARS * year))
        groups = [np.unique(one, return_inverse=True)[1] for one in then.groupings(then.age[-1] > 0)]
        return fitted_effects(self.drivers, sales, known, first, block, weights, groups)

    def lifts(self, effects: Floats, stop: int) -> Lifts:
        """From the start until the period `stop`. The weekdays' factors average 1."""
        steps = slice(0, stop * self.steps)
        kinds = (
            np.array([[one.kind == WEEKDAY, one.is_planned] for one in self.drivers], bool).reshape(-1, 2).T[..., None]
        )
        usual, far = (lifts_of(self.drivers, effects * chosen, steps) for chosen in kinds)
        near = far if kinds[1].all() else lifts_of(self.drivers, effects, steps)
        week = lifts_of(self.drivers, effects * kinds[0], slice(0, 7)).mean(axis=0)
        for one in {id(one): one for one in (usual, far, near)}.values():
            one /= week
        return Lifts(0, usual, far, near)

    def ahead(self, lifts: Lifts, period: int) -> Lifts:
        """From `period` on, and without what closures take away."""
        first = period * self.steps
        share = 1 if self.open is None else self.open.at(slice(first, len(lifts.far)))
        far = lifts.far[first:] * share
        return Lifts(
            first, lifts.usual[first:].copy(), far, far if lifts.near is lifts.far else lifts.near[first:] * share
        )

    def ordinary(self, history: SalesHistory, lifts: Lifts, periods: int) -> SalesHistory:
        """The first `periods` as they would have sold on ordinary days. What a large lift leaves is mostly error."""
        steps = slice(0, periods * self.steps)
        known = self.known[steps] if self.steps > 1 else np.ones_like(self.known[steps])
        moved, usual, days = (
            (one * known).reshape(periods, self.steps, -1).sum(axis=1) + 1e-6
            for one in (lifts.near[steps], lifts.usual[steps], np.float32(1))
        )
        sales, telling = history.sales.copy(), 1 / (1 + (np.log(moved / usual) / _TELLING_LIFT) ** 2)
        fade, (total, weight, squares, checks) = 0.5 ** (1 / _LEVEL_HALF_LIFE), np.zeros((4, sales.shape[1]))
        for now in range(periods):
            own, level = sales[now] * days[now] / moved[now], total / np.maximum(weight, 1e-9)
            most = np.where(
                self.marked[now] & (checks > 2), level + _FAR_OUT * np.sqrt(squares / (checks + 1e-9)) + 2, np.inf
            )
            calm = level + telling[now] * (np.minimum(own, most) - level)
            sales[now] = np.where(weight > 0, calm, own)
            counts = history.known[now]
            is_checked = counts & (weight > 0)
            squares, checks = 0.97 * squares + (sales[now] - level) ** 2 * is_checked, 0.97 * checks + is_checked
            total, weight = fade * total + sales[now] * counts, fade * weight + counts
        return replace(history, sales=sales)
