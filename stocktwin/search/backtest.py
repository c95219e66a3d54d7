"""Tuning on the earlier part of a history, and replaying the rest."""

from dataclasses import dataclass, replace

import numpy as np

from stocktwin.search.outcomes import Backtest
from stocktwin.search.problem import Problem
from stocktwin.simulation.running import result_of
from twin.common.arrays import Ints
from twin.common.timing import TICKS_PER_DAY
from twin.network.building import network_of, whole_weeks
from twin.network.textbook import textbook_policy
from twin.runs.evaluation import sampling
from twin.scenario.model import Scenario, with_settings

HOLDOUT = 0.25
FEWEST_WEEKS = 8


@dataclass(frozen=True)
class Split:
    tuning: Scenario
    replay: Scenario  # the earlier part is its warm-up, so that stock is where the policy would have brought it


def split_history(scenario: Scenario, holdout: float) -> Split | None:
    """None when the history is too short."""
    weeks = whole_weeks(scenario.orders)
    if weeks.count < FEWEST_WEEKS:
        return None
    day = weeks.start / TICKS_PER_DAY + 7 * int(np.clip(round(weeks.count * (1 - holdout)), 1, weeks.count - 1))
    tuning = with_settings(replace(scenario, orders=scenario.orders.before(day)), history="resample")
    end = int(scenario.orders.day.max()) + 1
    return Split(tuning, with_settings(scenario, history="replay", demand_noise=0, warmup_days=day, horizon_days=end))


def run_backtest(split: Split, problem: Problem, policy: Ints, target: float, seed: int) -> Backtest:
    textbook = textbook_policy(problem.network, problem.facts, target)
    how = sampling(network_of(split.replay), "compiled", seed, None)
    optimized, by_the_book = (result_of(split.replay, one, how, problem.workers) for one in (policy, textbook))
    return Backtest(split.replay.settings.warmup_days, split.replay.settings.horizon_days, optimized, by_the_book)
