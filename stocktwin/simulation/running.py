"""The entry points that simulate: one policy in detail, or many as a table."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.simulation.coding import network_coding
from stocktwin.words.cautions import cautioned
from twin.common import limits
from twin.common.arguments import require_whole
from twin.common.arrays import Ints
from twin.common.errors import InputError, collecting, raised, suggestion, warn
from twin.common.workers import Workers
from twin.engines.ordering import Rule
from twin.engines.simpy_model import Rules
from twin.network.building import network_of
from twin.network.idle import warn_of_idle_network, warn_of_rounding
from twin.network.model import Network
from twin.network.policies import column_names, required_policy, undated, with_policy
from twin.runs.accounting import RESULTS
from twin.runs.evaluation import Sampling, measure, sampling
from twin.runs.policy_files import PolicySource, read_policies
from twin.runs.replication import replicate
from twin.runs.results import Result, Run, result_fields, result_table
from twin.scenario.loading import load_scenario
from twin.scenario.model import Scenario, with_settings

ScenarioSource = Scenario | str | os.PathLike[str]


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a YAML file or a workbook, or by the name of a bundled one, such as "paper"."""
    with collecting(apart=True):
        scenario = load_scenario(source)
        network_of(scenario)  # a missing source or distance is found now
        warn_of_idle_network(scenario)
        scenario._cautions.extend(raised())
    return scenario


def as_scenario(source: ScenarioSource) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def planned(source: ScenarioSource, policy: PolicySource | None) -> Scenario:
    """The scenario with one policy in the place of its own."""
    scenario = as_scenario(source)
    if policy is None:
        return scenario
    given = read_policies(scenario, policy)
    if len(given.policies) > 1:
        raise InputError(f"{given.table.label}: holds {len(given.policies):,} policies. Keep one, or use `validate`.")
    return with_policy(given.scenario, network_of(given.scenario), given.policies[0])


def with_noise(scenario: Scenario, noise: float | None) -> Scenario:
    if noise is not None and not 0 <= noise <= 1:
        raise InputError(f"--demand-noise: {noise:g} is out of range. Use a share from 0 to 1, such as 0.1 for 10%.")
    if noise is not None:
        scenario = with_settings(scenario, demand_noise=noise)
        warn_of_rounding(scenario)
    return scenario


def usual_metric(scenario: Scenario) -> str:
    """Where orders have a promise, a target is on keeping it."""
    if scenario.settings.metric:
        return scenario.settings.metric
    promised = "promise_days" in scenario.settings.model_fields_set
    return "on_time" if promised or any(row.promise_days is not None for row in scenario.demand) else "service_level"


def checked_sampling(network: Network, engine: str, seed: int, replications: int | None) -> Sampling:
    how = sampling(network, engine, seed, replications)
    if network.is_random and len(how.replications) == 1:
        warn("This is one draw of a random scenario, not its mean. Use more --replications for means and intervals.")
    return how


def result_of(scenario: Scenario, policy: Ints, how: Sampling, workers: Workers, rules: Rules | None = None) -> Result:
    replicated = replicate(network_of(scenario), policy, how, workers, rules)
    return cautioned(Result(**result_fields(Run(scenario, policy, how, replicated, rules))))


@collecting()
def simulate(
    scenario: ScenarioSource,
    policy: PolicySource | None = None,
    *,
    rules: Mapping[Any, Rule] | None = None,
    engine: str = "simpy",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Simulate the scenario's policy, or the one in the file or DataFrame `policy`.

    `rules` maps a site, or a (site, product) pair, to your own policy: a function from a `StockState` to the units to
    order. A random scenario runs 30 replications unless told otherwise.
    """
    scenario = planned(scenario, policy)
    network = network_of(scenario)
    how = checked_sampling(network, engine, seed, replications)
    by_point = _rules_by_point(network, rules or {})
    if by_point and engine != "simpy":
        raise InputError('rules: only the SimPy model can call Python. Use engine="simpy".')
    if shared := [point.key for point in network.points if point.basket and point.key in by_point]:
        problem = f"{shared[0]!r} shares its supplier's order, which a rule for one product cannot do"
        raise InputError(f"rules: {problem}. Remove that rule, or the supplier's row in `terms`.")
    with Workers(jobs, scheduler) as workers:
        return result_of(scenario, required_policy(network, frozenset(by_point)), how, workers, by_point)


def _rules_by_point(network: Network, rules: Mapping[Any, Rule]) -> Rules:
    by_point = {}
    for owner, rule in sorted(rules.items(), key=lambda item: isinstance(item[0], tuple)):  # a pair overrides its site
        keys = [key for key in network.point_index if owner in (key, key[0])]
        if not keys:
            known = [name for key in network.point_index for name in (key[0], str(key))]
            raise InputError(
                f"rules: {owner!r} is no site, or site and product, with stock. {suggestion(str(owner), known)}"
            )
        by_point.update(dict.fromkeys(keys, rule))
    return by_point


def policy_table(network: Network, policies: Ints, how: Sampling, workers: Workers) -> pd.DataFrame:
    results = result_table(network, measure(network, policies, how, workers))
    return pd.concat([pd.DataFrame(policies, columns=column_names(network), copy=False), results], axis=1)


def evaluate(
    scenario: ScenarioSource,
    policies: PolicySource,
    engine: str = "compiled",
    jobs: int | None = None,
    *,
    seed: int = 0,
    replications: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Simulate many policies on the same draws. Returns a row for each: its levels, then its results."""
    given = read_policies(as_scenario(scenario), policies)
    network = network_of(given.scenario)
    how = checked_sampling(network, engine, seed, replications)
    with Workers(jobs, scheduler) as workers:
        table = policy_table(network, given.policies, how, workers)
    if isinstance(policies, pd.DataFrame) and len(policies) == len(table):
        table.index = policies.index
    return table


def dataset(
    scenario: ScenarioSource,
    samples: int,
    *,
    engine: str = "compiled",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Simulate a space-filling sample of the policies with 0 ≤ s ≤ S ≤ capacity."""
    network = network_of(undated(as_scenario(scenario)))
    require_whole("--samples", samples, 1, limits.DATASET_CELLS // (len(network.columns) + 3 * len(RESULTS)))
    how = checked_sampling(network, engine, seed, replications)
    coding = network_coding(network)
    with Workers(jobs, scheduler) as workers:
        return policy_table(
            network, coding.decode(coding.space.fill(np.random.default_rng(seed), samples)), how, workers
        )
