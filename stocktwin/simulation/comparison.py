"""What-if scenarios side by side, on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.simulation.running import ScenarioSource, checked_sampling, planned, result_of
from twin.common.errors import Caution, InputError, collecting, warn
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.policies import required_policy
from twin.runs.accounting import RESULTS
from twin.runs.policy_files import PolicySource
from twin.runs.results import FORMAT, Result, headline, paired_difference


@dataclass(frozen=True, eq=False)
class Comparison:
    """`differences` holds each later scenario minus the first, paired by replication, with 95% intervals."""

    results: dict[str, Result]
    differences: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame([{"scenario": name, **headline(result)} for name, result in self.results.items()])

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return tuple(dict.fromkeys(text for result in self.results.values() for text in result.warnings))

    def to_dict(self) -> dict[str, Any]:
        scenarios = {name: result.to_dict() | {"scenario": name} for name, result in self.results.items()}
        for name, rows in self.differences.groupby("scenario"):
            scenarios[name]["differences"] = {row.result: row.difference for row in rows.itertuples()}
            scenarios[name]["difference_intervals"] = {
                row.result: None if np.isnan(row.low) else [row.low, row.high] for row in rows.itertuples()
            }
        return {
            "format": FORMAT,
            "baseline": next(iter(scenarios)),
            "scenarios": list(scenarios.values()),
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        return "".join(
            table.to_html(index=False, float_format="{:,.4f}".format) for table in (self.table, self.differences)
        )


@collecting()
def compare(
    scenarios: Sequence[ScenarioSource],
    policy: PolicySource | None = None,
    *,
    engine: str = "compiled",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Simulate each scenario with its own policy, or all with `policy`, and compare them with the first."""
    if isinstance(scenarios, str) or len(scenarios) < 2:
        raise InputError("compare needs a baseline and at least one other scenario. Give two or more.")
    loaded = [planned(source, policy) for source in scenarios]
    if len({(one.settings.horizon_days - one.settings.warmup_days, one.settings.currency) for one in loaded}) > 1:
        warn("The scenarios differ in the days that they count or in their currency, so their totals do not compare.")
    results: dict[str, Result] = {}
    with Workers(jobs, scheduler) as workers:
        for number, scenario in enumerate(loaded, 1):
            network = network_of(scenario)
            how = checked_sampling(network, engine, seed, replications)
            name = f"{scenario.name} ({number})" if scenario.name in results else scenario.name
            results[name] = result_of(scenario, required_policy(network), how, workers)
    (_, baseline), *others = results.items()
    rows = [
        (scenario_name, name, mean, *(bounds or (np.nan, np.nan)))
        for scenario_name, result in others
        for name in RESULTS
        if name != "units_wasted" or any(one.units_wasted for one in results.values())
        for mean, bounds in [paired_difference(result, baseline, name)]
    ]
    return Comparison(results, pd.DataFrame(rows, columns=["scenario", "result", "difference", "low", "high"]))
