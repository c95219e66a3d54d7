"""Tuning and the back-test: one pass over the recent past, in which no review knows what came after it."""

from dataclasses import dataclass

import numpy as np

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.backtest.replay import MEASURES, orders_from, slices_of
from stocktwin.planning.backtest.scoring import PlanBacktest, judged
from stocktwin.planning.backtest.slices import Slice, replay_contenders, try_settings
from stocktwin.planning.backtest.textbook import rolling_moments, textbook_choices
from stocktwin.planning.backtest.tuning import Trials, tuned_settings
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline, scored_periods
from stocktwin.planning.ordering.objective import Objective
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints
from twin.common.workers import Workers

_FEWEST_REVIEWS = 3
_MOST_LEVELS = 3_000_000  # items × moments at which levels are set; past it, they are set less often
_ITEMS_IN_SIMPY, _MOST_IN_SIMPY = 25, 500
_ITEMS_WORTH_PROCESSES = 2000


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
) -> tuple[Floats, PlanBacktest | None]:
    """Each group's setting for today, and the back-test if the history is long enough for one."""
    items, first = catalogue.items, outlook.forecasts.first
    reviews = _reviews(terms, timeline, first)
    origins = np.array([outlook.origin(day) for day in reviews.days[:-1]], np.int64)
    moments, in_stock = rolling_moments(timeline.history, first), timeline.history.in_stock[origins]
    position = catalogue.stock.position if catalogue.stock else None

    def slice_of(chosen: Ints) -> Slice:
        own, rows = items.of(chosen), timeline.rows.of(timeline.rows_of(chosen))
        names = set(own.site)
        return Slice(
            items=own,
            sites=[site.model_copy(update={"sources": None}) for site in catalogue.sites if site.name in names],
            baskets=terms.baskets.of(chosen),
            outlook=outlook.of(chosen),
            blind=blind and blind.of(chosen),
            objective=objective.of(chosen),
            moments=moments[..., chosen][origins - first],
            position=None if position is None else position[chosen],
            in_stock=in_stock[:, chosen],
            sold=orders_from(timeline, rows, chosen, reviews.days[0]),
            ordinary=orders_from(timeline, timeline.without_one_offs(rows), chosen, reviews.days[0]),
            days=reviews.days,
            end=timeline.end,
        )

    slices, in_python = slices_of(items, terms.baskets), len(items) > _ITEMS_WORTH_PROCESSES
    pieces, order = [*map(slice_of, slices)], np.argsort(np.concatenate(slices))
    ours, theirs = zip(
        *workers.map(try_settings, zip(pieces), label="Tuning on the past", in_python=in_python), strict=True
    )
    by_field = zip(*(vars(one).values() for one in ours), strict=True)
    trials = Trials(*(np.concatenate(own, axis=-1)[..., order] for own in by_field))
    settings = tuned_settings(trials, objective, reviews.settled, reviews.memory, reviews.step)
    if reviews.scored < _FEWEST_REVIEWS:
        return settings[-1], None

    textbook = textbook_choices(np.sum(theirs, axis=0), objective.targets, reviews.settled, reviews.memory)
    samples = slices_of(items, terms.baskets, _ITEMS_IN_SIMPY)
    if len(sample := samples[len(samples) // 2]) <= _MOST_IN_SIMPY:  # baskets may tie a whole catalogue together
        replay_contenders(slice_of(sample), settings, textbook, in_simpy=True)
    tasks = ((piece, settings, textbook) for piece in pieces)
    runs = list(workers.map(replay_contenders, tasks, label="Back-testing", in_python=in_python))
    names = [
        "plan",
        "textbook",
        *["present"] * bool(np.isfinite(items.present_levels()[1]).any()),
        *["blind"] * bool(blind),
    ]
    measures = {name: np.sum([run[name] for run in runs], axis=0)[-reviews.scored :] for name in names}
    if not measures["plan"][:, MEASURES.index("orders")].any():
        return settings[-1], None
    return settings[-1], judged(measures, timeline, reviews.days[-1 - reviews.scored : -1], reviews.step, objective)
