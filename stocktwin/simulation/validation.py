"""Simulating the policies of a file, and checking them against its own results and a service target."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from stocktwin.simulation.running import ScenarioSource, as_scenario, checked_sampling, policy_table, result_of
from twin.common.arguments import require_share
from twin.common.errors import InputError
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.runs.accounting import RESULTS
from twin.runs.policy_files import PolicySource, other_columns, read_policies
from twin.runs.results import FORMAT, Result, records

ROUNDING = 1e-12  # a service level this close to its target meets it


@dataclass(frozen=True, eq=False)
class Validation:
    """`table` has a row per policy. `differences` has a row for each result that the file had too."""

    table: pd.DataFrame
    differences: pd.DataFrame
    replications: int
    service: float | None
    result: Result | None  # in detail, when there is one policy

    @property
    def feasible(self) -> bool | None:
        """Does any policy meet the target? None without a target."""
        return bool(self.table["feasible"].any()) if self.service else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **(self.result.to_dict() if self.result else {}),
            "policies": len(self.table),
            "replications": self.replications,
            **({"service": self.service, "feasible": self.feasible} if self.service else {}),
            "differences": dict(zip(self.differences.index, records(self.differences), strict=True)),
            "rows": records(self.table),
        }

    def _repr_html_(self) -> str:
        return str((self.differences.to_html() if len(self.differences) else "") + self.table.to_html(max_rows=20))


def validate(
    scenario: ScenarioSource,
    policies: PolicySource,
    service: float | None = None,
    *,
    engine: str = "simpy",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Simulate policies from elsewhere. Under randomness, feasible means that the 95% lower bound meets `service`."""
    if service is not None:
        require_share("--service", service)
    given = read_policies(as_scenario(scenario), policies)
    others = other_columns(given)
    network = network_of(given.scenario)
    how = checked_sampling(network, engine, seed, replications)
    if service and network.is_random and len(how.replications) == 1:
        raise InputError("--replications: one draw cannot show that a random scenario meets --service. Use 2 or more.")
    with Workers(jobs, scheduler) as workers:
        table = policy_table(network, given.policies, how, workers)
        result = result_of(given.scenario, given.policies[0], how, workers) if len(table) == 1 else None
    if service:
        table["feasible"] = table.get("service_level_low", table["service_level"]) >= service - ROUNDING
    table = pd.concat([table, others.rename(columns=lambda name: f"given_{name}" if name in table else name)], axis=1)
    return Validation(table, _differences(table), len(how.replications), service, result)


def _differences(table: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for name in RESULTS:
        if f"given_{name}" in table and len(gaps := (table[name] - table[f"given_{name}"]).abs().dropna()):
            tolerance = 0.01 if name in ("total_cost", "revenue", "profit") else 1e-9
            rows[name] = len(gaps), int((gaps <= tolerance).sum()), float(gaps.max()), float(gaps.mean())
    return pd.DataFrame.from_dict(rows, orient="index", columns=["compared", "matching", "largest", "mean"])
