"""Forecasts from every origin of a recent stretch, each made from the periods before it alone.

The season, the learnt model and the spread are fitted anew at set origins, counted from the history's start. So a
forecast is the same whether its origin is today or lies in a back-test.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from optimizer.common import Floats, Ints
from optimizer.forecasting.blending import Blend, Member
from optimizer.forecasting.days import Days, days_of
from optimizer.forecasting.effects import Singles
from optimizer.forecasting.history import SalesHistory
from optimizer.forecasting.learning import Learner
from optimizer.forecasting.lifts import WEEKDAY, Influences, Lifts
from optimizer.forecasting.season import seasonal_indices
from optimizer.forecasting.smoothing import Smoothed, smoothed
from optimizer.forecasting.spread import TRAITS, Spreads, Windows, fitted_coefficients

Result = TypeVar("Result")
_DAMPING = 0.95  # of a trend, from one period to the next
_LEARNT_SHARE = 0.75  # of the forecast; an average of two methods is safer than either
_WINDOWS = ((0, 1), (0, 3), (2, 1), (0, 6), (8, 1))  # periods until each begins, and its periods
_MOST_ERRORS = 10_000  # of each window: plenty for eight coefficients
_FEW_SERIES = 8  # so many are believed by half: among fewer, one series' errors would become the others' spread
_SERIES_SAY = 2.0  # all the errors of one series weigh as much as so many errors
_FITS_A_YEAR = 4


@dataclass(frozen=True)
class Forecasts:
    """Arrays are [origin − first, …]. With `lifts`, `mean` is that of ordinary days."""

    first: int
    mean: Singles  # […, period ahead, series]
    traits: Singles  # […, (dispersion, memory, selling), series]
    coefficients: Floats
    has_season: bool = False
    has_learnt: bool = False
    weight: float | None = None  # of any other member, at the last origin
    steps: int = 1  # in a period
    lifts: tuple[Lifts, ...] = ()  # each holds until the next begins
    reach: float = 0
    effects: Floats | None = None  # [driver, series], at the last origin
    days: Days | None = None

    @property
    def end(self) -> int:
        return self.first + len(self.mean) - 1

    def of(self, series: Ints) -> Self:
        own = {"lifts": tuple(one.of(series) for one in self.lifts), "days": self.days and self.days.of(series)}
        return replace(self, mean=self.mean[..., series], traits=self.traits[..., series], effects=None, **own)  # type: ignore[arg-type]

    def path(self, step: int) -> tuple[Singles, Singles]:
        """As known at that step: the mean and that of ordinary days, as [step from its origin on, series]."""
        origin = step // self.steps
        mean = self.mean[origin - self.first]
        if not self.lifts:
            return mean, mean
        level = np.repeat(mean / np.float32(self.steps), self.steps, axis=0)
        if self.days is not None:
            level[step % self.steps :] *= self.days.nudges(step, len(level) - step % self.steps)
        lifts = next(one for one in self.lifts[::-1] if one.first <= step)
        usual, expected = lifts.seen_from(origin * self.steps, len(level), step + self.reach)
        return np.vstack((level * expected, level[-1:])), np.vstack((level * usual, level[-1:]))

    def spreads(self, steps: Ints) -> Spreads:
        """As known at each of these steps, side by side."""
        rows, days = steps // self.steps - self.first, None
        if self.days is not None:
            levels, dispersions = self.mean[rows, 0] / self.steps, self.days.dispersion[steps - self.days.first]
            days = np.stack((levels.ravel(), dispersions.ravel()), dtype=float)
        coefficients = np.repeat(self.coefficients[rows].T, self.mean.shape[2], axis=1)
        return Spreads(np.concatenate(self.traits[rows], axis=1, dtype=float), coefficients, days)


def refits(periods: int, year: float) -> list[int]:
    """Four a year, and more while the history is young."""
    origins = [1]
    while (later := origins[-1] + int(np.clip(origins[-1] // 4, 3, max(round(year / _FITS_A_YEAR), 3)))) <= periods:
        origins.append(later)
    return origins


class Doer(Protocol):
    """Calls `work` with each task, perhaps at once. For the same history and `facts`, an earlier result will do."""

    def __call__(
        self, work: Callable[[int], Result], tasks: Sequence[int], facts: Callable[[int], object]
    ) -> list[Result]: ...


def one_by_one(work: Callable[[int], Result], tasks: Sequence[int], facts: Callable[[int], object]) -> list[Result]:
    return [*map(work, tasks)]


class _Stretch(NamedTuple):
    """The forecasts between two fits."""

    mean: Singles
    traits: Singles
    has_season: bool
    has_learnt: bool
    lifts: Lifts | None
    effects: Floats | None


def rolling_forecasts(
    history: SalesHistory,
    first: int,
    ahead: int,
    do: Doer = one_by_one,
    influences: Influences | None = None,
    member: Member | None = None,
    asked_from: int = 0,
) -> Forecasts:
    """From the origins `first` to the end, at least `ahead` periods each. The `member` joins at `asked_from`."""
    end, starts = len(history), refits(len(history), history.year)
    starts = starts[np.searchsorted(starts, first, side="right") - 1 :]
    steps = np.arange(max(ahead, *map(sum, _WINDOWS)))
    # Today's effects are learnt anew, or the last promotion's sales would pass for the ordinary level.
    has_events = influences is not None and any(one.kind != WEEKDAY for one in influences.drivers)
    bounds = pairwise([*sorted({*starts, *[end] * has_events}), end + 1])
    origins = {begin: np.arange(max(begin, first), stop) for begin, stop in bounds if stop > first}

    def forecast(begin: int) -> _Stretch:
        return _stretch(history, influences, begin, min(begin, starts[-1]), origins[begin], steps)

    def corrected(begin: int) -> object:
        return (
            "stretch",
            begin,
            origins[begin],
            len(steps),
            history.corrections.of(history.corrections.since <= origins[begin][-1]),
        )

    parts = do(forecast, list(origins), corrected)
    mean, traits = np.concatenate([one.mean for one in parts]), np.concatenate([one.traits for one in parts])
    made = Forecasts(first, mean, traits, np.zeros((len(mean), TRAITS)), parts[-1].has_season, parts[-1].has_learnt)
    if influences:
        lifts = tuple(one.lifts for one in parts if one.lifts)
        made = replace(made, steps=influences.steps, reach=influences.reach, lifts=lifts, effects=parts[-1].effects)
    del parts
    if member:
        blend = Blend(member)
        for begin, own in origins.items():
            series, revised, columns = _revisions(history, min(begin, starts[-1]), own)
            ordinary = _ordinary(history, influences, begin, own, steps)[0]
            seen = ordinary.versions(series, revised, own[-1])
            for origin, at in zip(own.tolist(), columns, strict=True):
                if origin >= asked_from:
                    mean[origin - first] = blend.joined(
                        seen, origin, at, mean[origin - first], traits[origin - first, 0]
                    )
        made = replace(made, weight=float(blend.weights.max()))

    def spread(start: int) -> Floats:
        return _spread(history.at(start), made, max(start - first, 0))

    def erred(start: int) -> object:
        return (
            "spread",
            start,
            first,
            len(steps),
            history.corrections.of(history.corrections.since <= start),
            made.weight,
        )

    for start, coefficients in zip(starts, do(spread, starts, erred), strict=True):
        made.coefficients[max(start - first, 0) :] = coefficients
    if influences and influences.steps > 1:
        expected = np.concatenate([made.path(origin * made.steps)[0][: made.steps] for origin in range(first, end + 1)])
        day = first * made.steps
        at_once = history.corrections.of(history.corrections.since <= history.corrections.period + 1)
        known = influences.trusted(history, at_once)[day:]
        made = replace(made, days=days_of(day, influences.sales[day:], known, expected, mean[:, 0], traits[0, 0]))
    return made


def _ordinary(
    history: SalesHistory, influences: Influences | None, begin: int, origins: Ints, steps: Ints
) -> tuple[SalesHistory, Lifts | None, Floats | None]:
    """The history as it would have been on ordinary days, then the lifts ahead and the effects behind them."""
    if not influences:
        return history, None, None
    effects, last = influences.effects(history, begin), int(origins[-1])
    lifts = influences.lifts(effects, last + 1 + len(steps))
    return influences.ordinary(history, lifts, last), influences.ahead(lifts, int(origins[0])), effects


def _stretch(
    history: SalesHistory, influences: Influences | None, begin: int, start: int, origins: Ints, steps: Ints
) -> _Stretch:
    count, last = history.sales.shape[1], int(origins[-1])
    ordinary, lifts, effects = _ordinary(history, influences, begin, origins, steps)
    series, revised, columns = _revisions(history, start, origins)
    indices = seasonal_indices(ordinary.at(start))
    season = indices.take(series, axis=1)[(np.arange(last + 1 + len(steps)) - start) % len(indices)]
    seen = ordinary.versions(series, revised, last)
    smooth = smoothed(seen, season[:last], count)
    learner = Learner(seen, smooth, season, count, start)
    mean, traits = (np.zeros((len(origins), rows, count), np.float32) for rows in (len(steps), 3))
    has_learnt = learner.fit()
    for row, (origin, own) in enumerate(zip(origins.tolist(), columns, strict=True)):
        path = _smoothed_path(smooth, origin, own, steps)
        if has_learnt:
            path += _LEARNT_SHARE * (learner.predict(origin, own, steps) - path)
        mean[row] = path * season[origin + steps, :count]
        traits[row] = [one[origin, own] for one in (smooth.dispersion, smooth.memory, smooth.selling[:, 0])]
    return _Stretch(mean, traits, bool((indices != 1).any()), has_learnt, lifts, effects)


def _revisions(history: SalesHistory, start: int, origins: Ints) -> tuple[Ints, Ints, Ints]:
    """Every series as it was corrected at `start`, then a further version for each change of mind about its past.

    Returns each version's series and origin, and the version that holds as [one of `origins`, series].
    """
    own, count = history.corrections, history.sales.shape[1]
    late = own.since > own.period + 1
    changes = np.column_stack((np.append(own.since[late], own.until), np.append(own.series[late], own.series)))
    when, series = np.unique(changes[(changes[:, 0] > start) & (changes[:, 0] <= origins[-1])], axis=0).T
    columns = np.tile(np.arange(count), (len(origins), 1))
    np.maximum.at(columns, (np.maximum(when - origins[0], 0), series), count + np.arange(len(series)))
    return np.append(np.arange(count), series), np.append(np.full(count, start), when), np.maximum.accumulate(columns)


def _smoothed_path(smooth: Smoothed, origin: int, series: Ints, steps: Ints) -> Floats:
    reach = (_DAMPING - _DAMPING ** (steps + 1)) / (1 - _DAMPING)
    level = smooth.level[origin, series] + reach[:, None] * smooth.slope[origin, series]
    return np.asarray(np.maximum(level, 0.02 * smooth.averages[origin, 5, series]))


def _spread(history: SalesHistory, made: Forecasts, count: int) -> Floats:
    """From the past year's forecasts among the first `count`, over several windows whose outcome is known by now."""
    first, traits, skipped = made.first, made.traits, max(count - max(round(history.year), 26), 0)
    mean = usual = made.mean[:count]
    if made.lifts:
        usual = usual[:, : max(map(sum, _WINDOWS))]
        mean = np.zeros_like(usual)
        for past in range(skipped, count):
            path = made.path((first + past) * made.steps)[0][: mean.shape[1] * made.steps]
            mean[past] = path.reshape(mean.shape[1], made.steps, -1).sum(axis=1)
    pieces = []
    for wait, periods in _WINDOWS:
        rows = np.arange(skipped, count - wait - periods + 1)
        spans = first + wait + rows[:, None] + np.arange(periods)
        expected = mean[rows, wait : wait + periods].sum(axis=1)
        usable = history.known[spans].all(axis=1) & (expected > 0)
        row, series = np.nonzero(usable & (history.fingerprints[spans[:, 0]] * usable.sum() < _MOST_ERRORS))
        demand = history.sales[spans[row], series[:, None]].sum(axis=1)
        window = expected[row, series], *np.tile([[periods], [wait]], len(row)), *traits[rows[row], :, series].T
        lift = expected[row, series] / (usual[rows, wait : wait + periods].sum(axis=1)[row, series] + 1e-30)
        pieces.append(np.stack((series, demand, *window, lift)))
    owners, demand, *windows = np.concatenate(pieces, axis=1)
    if not len(demand):
        return np.zeros(TRAITS)
    voters = len(np.unique(owners))
    weight = min(_SERIES_SAY * voters / len(demand), 1 / len(_WINDOWS))
    return fitted_coefficients(Windows(*windows), demand, weight) * voters**2 / (voters**2 + _FEW_SERIES**2)
