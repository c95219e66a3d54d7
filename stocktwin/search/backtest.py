"""Tuning on the earlier part of a history, and replaying the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stocktwin.search.outcomes import Backtest
from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from stocktwin.simulation.made_up import MADE_UP_LOST_COST, assumes, with_textbook_start
from stocktwin.simulation.running import result_of
from stocktwin.words.cautions import caution
from twin.common.arrays import Ints
from twin.common.errors import Caution
from twin.common.statistics import ROUNDING, ratio_of_sums
from twin.common.timing import TICKS_PER_DAY
from twin.network.building import network_of, whole_weeks
from twin.network.policies import undated
from twin.network.textbook import textbook_policy
from twin.runs.evaluation import sampling
from twin.scenario.model import Scenario, Timetable, with_settings

HOLDOUT = 0.25
FEWEST_WEEKS = 8
_STARTING_SERVICE = 0.95  # as `import` has it
_SILENT_GAPS = 4  # a product that sells at random stays silent for so many of its usual gaps one time in fifty


@dataclass(frozen=True)
class Split:
    tuning: Scenario
    replay: Scenario  # the earlier part is its warm-up, so that stock is where the policy would have brought it


def split_history(scenario: Scenario, holdout: float) -> Split | None:
    """None when the history is too short. Levels and opening stock may know the held-out part, so both are redone."""
    scenario = replace(undated(scenario), open_orders=Timetable())
    weeks = whole_weeks(scenario.orders)
    if weeks.count < FEWEST_WEEKS:
        return None
    day = weeks.start / TICKS_PER_DAY + 7 * int(np.clip(round(weeks.count * (1 - holdout)), 1, weeks.count - 1))
    earlier = with_settings(replace(scenario, orders=scenario.orders.before(day)), history="resample")
    tuning = with_textbook_start(earlier, _STARTING_SERVICE, price_losses=assumes(scenario, MADE_UP_LOST_COST))
    end = int(scenario.orders.day.max()) + 1
    whole = replace(tuning, orders=scenario.orders)
    return Split(tuning, with_settings(whole, history="replay", demand_noise=0, warmup_days=day, horizon_days=end))


def run_backtest(split: Split, problem: Problem, policy: Ints, request: Request) -> Backtest:
    textbook = textbook_policy(problem.network, problem.facts, request.service or _STARTING_SERVICE)
    how = sampling(network_of(split.replay), "compiled", request.seed, None)
    results = [result_of(split.replay, one, how, problem.workers) for one in (policy, textbook)]
    ours, theirs = (
        float(ratio_of_sums(*one._run.replicated.service(request.metric, request.per_site))[0].min()) for one in results
    )
    our_cost, their_cost = (-one.profit if request.objective == "profit" else one.total_cost for one in results)
    target = request.service - ROUNDING
    won = (min(theirs, target), -their_cost) > (min(ours, target), -our_cost)
    settings = split.replay.settings
    return Backtest(settings.warmup_days, settings.horizon_days, results[0], results[1], ours, ours >= target, won)


def about_products(scenario: Scenario) -> Iterator[Caution]:
    """Those that came or went during the history, which shuffled weeks treat as always there."""
    history = scenario.orders
    days = pd.Series(history.day).groupby(history.product).agg(["min", "max", "nunique"])
    end, late = history.day.max(), HOLDOUT * np.ptp(history.day)
    silence, usual_gap = end - days["max"], (days["max"] - days["min"]) / (days["nunique"] - 1)
    for kind, rows in (
        ("new-products", end - days["min"] < late),
        ("dead-products", (silence > late) & (silence > _SILENT_GAPS * usual_gap)),
    ):
        if rows.any():
            busiest = days[rows].sort_values("nunique", ascending=False, kind="stable").index
            yield caution(kind, (scenario.products[index].name for index in busiest))
