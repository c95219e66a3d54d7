"""Tuning and the back-test: one pass over the recent past, in which no review knows what came after it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optimizer.forecasting.history import SalesHistory
from stocktwin.catalogue.periods import GOLDEN
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.backtest.replay import MEASURES, are_plain, orders_from, slices_of
from stocktwin.planning.backtest.scoring import PlanBacktest, judged
from stocktwin.planning.backtest.slices import Slice, Tried, check_in_simpy, promises, replay_contenders, try_settings
from stocktwin.planning.backtest.textbook import rolling_moments, textbook_choices
from stocktwin.planning.backtest.tuning import Members, Today, Verdicts, judge_past, setting_today, tried_settings
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline, scored_periods
from stocktwin.planning.memo import Memo
from stocktwin.planning.ordering.baskets import tied_groups
from stocktwin.planning.ordering.objective import BY_COST, OWN_TARGET, Objective
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats, Ints
from twin.common.workers import Item, Workers

_FEWEST_REVIEWS = 3
_MOST_LEVELS = 3_000_000  # items × moments at which levels are set; past it, they are set less often
_ITEMS_IN_SIMPY, _MOST_IN_SIMPY = 8, 500
_ITEMS_WORTH_PROCESSES, _FEW_SLICES = 30_000, 4  # each process takes seconds to start, and 300 MB
_ITEMS_PER_SLICE = 300, 600  # a kernel's events should stay in the cache, while NumPy gains from wide arrays
_ITEMS_FOR_TEXTBOOK = 2000  # of each group, about, or up to twice as many
_SAME_SETTING = 0.01  # a large catalogue is not replayed again for less: see `_as_last_replayed`
# The lockstep engine makes up an order in Python, in a time that grows with the square of its lines. Up to this
# sum of those squares, that takes about a second, and spares a small shop half a minute of compiling.
_FEW_IN_BASKETS = 150


@dataclass(frozen=True)
class Reviews:
    """The moments at which the replay sets levels."""

    days: Floats  # and then today
    step: float
    settled: int  # the first that the opening stock no longer decides
    scored: int  # how many, at the end
    memory: float  # how many a full back-test has


def _reviews(terms: Terms, timeline: Timeline, first: int) -> Reviews:
    length, founders = timeline.period.length, timeline.founders
    span = timeline.end - first * length
    step = min(length, max(terms.review[founders].min(), 1, np.ceil(len(terms) * span / _MOST_LEVELS)))
    days = np.append(timeline.end - step * np.arange(int(span / step + 1e-9), 0, -1), timeline.now)
    settled = int(np.ceil(np.median((terms.lead + terms.review)[founders]) / step - 1e-9))
    memory = scored_periods(timeline) * length / step
    scored = min(round(memory), len(days) - 1 - settled)
    if scored > 2 * _FEWEST_REVIEWS * length / step:  # leave a short history a third to tune on
        scored = min(scored, max(2 * (len(days) - 1 - settled) // 3, 1))
    return Reviews(days, step, settled, scored, memory)


def tune_and_test(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    blind: Outlook | None,
    terms: Terms,
    objective: Objective,
    workers: Workers,
    memo: Memo,
) -> tuple[Floats, PlanBacktest | None]:
    """Each group's setting for today, and the back-test if the history is long enough for one."""
    reviews = _reviews(terms, timeline, outlook.forecasts.first)
    if len(reviews.days) == 1:
        return _settings_today(catalogue, timeline, outlook, terms, objective, {}, None), None
    past = _Past(catalogue, timeline, outlook, blind, terms, objective, reviews, workers, memo)
    tried, groups = past.tried(), [objective.group[chosen] for chosen in past.slices]

    def judge(group: int) -> Verdicts | None:
        members = Members([one.trials for one in tried], groups, group)
        target = objective.targets[group]
        return judge_past(members, target, reviews.settled, reviews.memory, reviews.step) if members else None

    tuned = [group for group, target in enumerate(objective.targets) if target or group == BY_COST]
    verdicts = memo(("verdicts", past.keys, reviews), lambda: {group: judge(group) for group in tuned})
    closing = np.concatenate([one.closing_position for one in tried])[np.argsort(np.concatenate(past.slices))]
    today = _settings_today(catalogue, timeline, outlook, terms, objective, verdicts, closing)
    if reviews.scored < _FEWEST_REVIEWS:
        return today, None

    settings = np.ones((len(reviews.days) - 1, len(objective.targets)))
    for group, own in verdicts.items():
        settings[:, group] = own.settings[: len(settings)] if own else 1
    measures = past.replayed(tried, settings)
    if not measures["plan"][:, MEASURES.index("orders")].any():
        return today, None
    return today, judged(measures, timeline, reviews.days[-1 - reviews.scored : -1], reviews.step, objective)


def _settings_today(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    terms: Terms,
    objective: Objective,
    verdicts: dict[int, Verdicts | None],
    closing: Ints | None,
) -> Floats:
    planned = objective.levels(terms, outlook, np.array([timeline.now]), tried_settings(objective))
    is_kept = ~catalogue.items.discontinued
    promised, expected = promises(planned, is_kept[None])
    surplus = np.zeros(promised.shape[1:])
    if catalogue.stock and closing is not None and objective.targets.any():
        replayed, real = map(planned.at(0).missed_with, (closing, catalogue.stock.position[:, None]))
        surplus = (replayed - real).T * is_kept
    today = Today(*(one.astype(np.float32) for one in (promised[0], expected[0], surplus)))
    groups = enumerate(objective.targets)
    return np.array([setting_today(verdicts.get(at), target, today, objective.group == at) for at, target in groups])


@dataclass
class _Past:
    """The catalogue in slices, each of which is cut only when a worker is ready for it."""

    catalogue: Catalogue
    timeline: Timeline
    outlook: Outlook
    blind: Outlook | None
    terms: Terms
    objective: Objective
    reviews: Reviews
    workers: Workers
    memo: Memo

    def __post_init__(self) -> None:
        items, timeline, baskets = self.catalogue.items, self.timeline, self.terms.baskets
        self._in_lockstep, self._in_python = (
            bool((np.bincount(baskets.of_item[baskets.has]) ** 2).sum() <= _FEW_IN_BASKETS),
            len(items) > _ITEMS_WORTH_PROCESSES,
        )
        is_wide = self._in_lockstep and are_plain(items) and len(items) > 2 * _ITEMS_PER_SLICE[1]
        self._tied = tied_groups(items, baskets)
        is_sampled = self._textbook_sample()
        sample, rest = (
            slices_of(items, np.where(own, self._tied, -1), _ITEMS_PER_SLICE[is_wide])
            for own in (is_sampled, ~is_sampled)
        )
        self.slices, self._with_textbook = sample + rest, [True] * len(sample) + [False] * len(rest)
        sales = timeline.period, timeline.sold_by, timeline.rows, timeline.history.sales, timeline.history.in_stock
        known = self.outlook.before_today, timeline.one_offs, self.reviews.days[:-1], self._in_lockstep
        self._shared = shared = self.memo.key(sales, known, self.catalogue.sites)
        self.keys = [
            self.memo.key(shared, chosen, items.of(chosen), baskets.of(chosen), self.objective.of(chosen), is_tried)
            for chosen, is_tried in zip(self.slices, self._with_textbook, strict=True)
        ]

    def _textbook_sample(self) -> Array:
        """By item. Two choices for each group are well tuned on a part of its items, which seldom changes."""
        group, place = self.objective.group, self._tied * GOLDEN % 1
        group = np.where(group == OWN_TARGET, np.bincount(group).argmax(), group)
        share = 0.5 ** np.floor(np.log2(np.maximum(np.bincount(group) / _ITEMS_FOR_TEXTBOOK, 1)))
        is_first = place == pd.Series(place).groupby(group).transform("min").to_numpy()
        return np.isin(self._tied, self._tied[(place < share[group]) | is_first])

    def _slice(self, chosen: Ints, *, as_sold: bool) -> Slice:
        timeline, days, first = self.timeline, self.reviews.days[:-1], self.outlook.forecasts.first
        own, rows = self.catalogue.items.of(chosen), timeline.rows.of(timeline.rows_of(chosen))
        names, origins = set(own.site), np.array([self.outlook.origin(day) for day in days], np.int64)
        sales, in_stock = timeline.history.sales[:, chosen], timeline.history.in_stock[:, chosen]
        return Slice(
            items=own,
            sites=[site.model_copy(update={"sources": None}) for site in self.catalogue.sites if site.name in names],
            baskets=self.terms.baskets.of(chosen),
            outlook=self.outlook.of(chosen),
            blind=self.blind.of(chosen) if self.blind and as_sold else None,
            objective=self.objective.of(chosen),
            moments=rolling_moments(SalesHistory(sales, in_stock, (), timeline.history.year), first)[origins - first],
            in_stock=in_stock[origins],
            orders=orders_from(timeline, rows if as_sold else timeline.without_one_offs(rows), chosen, days[0]),
            days=days,
            end=timeline.end,
            in_lockstep=self._in_lockstep,
        )

    def _spread(
        self, work: Callable[..., Item], keys: list[bytes], task: Callable[[int], tuple[Any, ...]], label: str
    ) -> list[Item]:
        """For each slice, unless that is remembered."""
        new = [at for at, key in enumerate(keys) if key not in self.memo]
        in_python = self._in_python and len(new) > _FEW_SLICES
        found = iter([*self.workers.map(work, map(task, new), count=len(new), label=label, in_python=in_python)])
        return [self.memo.get(key, found.__next__) for key in keys]

    def tried(self) -> list[Tried]:
        def task(at: int) -> tuple[Slice, bool]:
            return self._slice(self.slices[at], as_sold=False), self._with_textbook[at]

        return self._spread(try_settings, self.keys, task, "Tuning on the past")

    def _as_last_replayed(self, settings: Floats, windows: Ints, safety: Floats) -> tuple[Floats, Ints, Floats]:
        """Any change of one item moves the past's settings by a hair, for which all would be replayed again.

        Today's settings, and so the orders, do not hang on this.
        """

        def serves(last: tuple[Floats, Ints, Floats]) -> bool:
            if len(self.slices) <= _FEW_SLICES or not np.array_equal(last[1], windows):
                return False
            return bool(max(np.abs(last[0] / settings - 1).max(), np.abs(last[2] - safety).max()) < _SAME_SETTING)

        return self.memo.last(self.memo.key("settings", self._shared), (settings, windows, safety), serves)

    def replayed(self, tried: list[Tried], settings: Floats) -> dict[str, Floats]:
        items, reviews = self.catalogue.items, self.reviews
        record = np.sum([one.textbook for one in tried if one.textbook is not None], axis=0)
        choices = textbook_choices(record, self.objective.targets, reviews.settled, reviews.memory)
        settings, windows, safety = self._as_last_replayed(settings, *choices)
        samples = slices_of(items, self._tied, _ITEMS_IN_SIMPY)
        sample = samples[len(samples) // 2]
        # Baskets may tie a whole catalogue together, which would take SimPy long.
        if len(sample) <= _MOST_IN_SIMPY:
            self.memo(("checked", self.keys), lambda: check_in_simpy(self._slice(sample, as_sold=True), settings))

        def task(at: int) -> tuple[Any, ...]:
            return self._slice(self.slices[at], as_sold=True), settings, (windows, safety), tried[at].ready

        shared = self.memo.key(settings, windows, safety, self.blind and self.blind.before_today)
        runs = self._spread(replay_contenders, [self.memo.key(shared, one) for one in self.keys], task, "Back-testing")
        has_present = bool(np.isfinite(items.present_levels()[1]).any())
        names = "plan", "textbook", *["present"] * has_present, *["blind"] * bool(self.blind)
        return {name: np.sum([run[name] for run in runs], axis=0)[-reviews.scored :] for name in names}
