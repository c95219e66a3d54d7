"""Simulating the policies of a file, and checking them against its own results and a service target."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.simulation.running import ScenarioSource, as_scenario, checked_sampling, result_of, usual_metric
from stocktwin.words.cautions import about_scenario, caution
from twin.common.arguments import require_choice, require_share
from twin.common.arrays import Floats
from twin.common.errors import Caution, InputError, collecting, raised
from twin.common.statistics import ROUNDING, half_width, least_service, looks, ratio_of_sums
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.model import Network
from twin.network.policies import column_names
from twin.runs.accounting import FIGURES, RATIOS, RESULTS
from twin.runs.evaluation import measure, python_seconds
from twin.runs.policy_files import PolicySource, other_columns, read_policies
from twin.runs.results import FORMAT, Result, records, result_table

_GROWTH = 4  # × the replications, from look to look: that halves the interval
_MOST_REPLICATIONS = 10_000
_MOST_SECONDS = 40  # of estimated work in one look


@dataclass(frozen=True, eq=False)
class Validation:
    """`table` has a row per policy. `differences` has a row for each result that the file had too."""

    table: pd.DataFrame
    differences: pd.DataFrame
    replications: int
    service: float | None
    result: Result | None  # in detail, when there is one policy
    metric: str
    warnings: tuple[Caution, ...]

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
            **({"service": self.service, "metric": self.metric, "feasible": self.feasible} if self.service else {}),
            "differences": dict(zip(self.differences.index, records(self.differences), strict=True)),
            "rows": records(self.table),
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        return str((self.differences.to_html() if len(self.differences) else "") + self.table.to_html(max_rows=20))


@collecting()
def validate(
    scenario: ScenarioSource,
    policies: PolicySource,
    service: float | None = None,
    *,
    metric: str | None = None,
    engine: str = "simpy",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Simulate policies from elsewhere. Each one's `verdict` on `service` is met, missed or undecided.

    Unless `replications` is given, more are added for the policies that are undecided.
    """
    scenario = as_scenario(scenario)
    metric = metric or usual_metric(scenario)
    require_choice("--metric", metric, RATIOS)
    if service is not None:
        require_share("--service", service)
    given = read_policies(scenario, policies)
    others = other_columns(given)
    network = network_of(given.scenario)
    how = checked_sampling(network, engine, seed, replications)
    if service and network.is_random and len(how.replications) == 1:
        raise InputError("--replications: one draw cannot show that a random scenario meets --service. Use 2 or more.")
    open_rows, pieces, result = np.arange(len(given.policies)), [], None
    with Workers(jobs, scheduler) as workers:
        for risk in looks():
            levels = given.policies[open_rows]
            if len(given.policies) == 1:
                result = result_of(given.scenario, levels[0], how, workers)
            batches = [result._run.replicated.figures[..., None]] if result else measure(network, levels, how, workers)
            piece = pd.concat([_judged(network, figures, metric, service, risk) for figures in batches])
            pieces.append(piece.set_index(open_rows))
            open_rows = open_rows[piece["verdict"] == "undecided"] if service else open_rows[:0]
            more = replace(how, replications=range(_GROWTH * len(how.replications)))
            too_many = len(more.replications) > _MOST_REPLICATIONS
            if (
                replications
                or not len(open_rows)
                or too_many
                or python_seconds(network, more, len(open_rows)) > _MOST_SECONDS
            ):
                break
            how = more
    results = pd.concat(pieces)
    table = pd.DataFrame(given.policies, columns=column_names(network)).join(
        results[~results.index.duplicated(keep="last")]
    )
    table = pd.concat([table, others.rename(columns=lambda name: f"given_{name}" if name in table else name)], axis=1)
    count = len(how.replications)
    doubts = [caution("no-loss-seen" if service == 1 else "undecided", replications=count, policies=len(open_rows))]
    warnings = raised(result.warnings if result else about_scenario(given.scenario), doubts * bool(len(open_rows)))
    return Validation(table, _differences(table), count, service, result, metric, warnings)


def _judged(network: Network, figures: Floats, metric: str, target: float | None, risk: float) -> pd.DataFrame:
    """A row for each policy of [replication, figure, policy]."""
    table = result_table(network, [figures])
    if not target:
        return table
    good, total = (figures[:, FIGURES.index(name)] for name in RATIOS[metric])
    low, values = ratio_of_sums(good, total)
    high = low
    if network.is_random:
        low, high = least_service(good, total, risk), high + half_width(values, risk) * (target < 1)
    met, missed = low >= target - ROUNDING, high < target - ROUNDING
    return table.assign(feasible=met, verdict=np.select([met, missed], ["met", "missed"], "undecided"))


def _differences(table: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for name in RESULTS:
        if f"given_{name}" in table and len(gaps := (table[name] - table[f"given_{name}"]).abs().dropna()):
            tolerance = 0.01 if name in ("total_cost", "revenue", "profit") else 1e-9
            rows[name] = len(gaps), int((gaps <= tolerance).sum()), float(gaps.max()), float(gaps.mean())
    return pd.DataFrame.from_dict(rows, orient="index", columns=["compared", "matching", "largest", "mean"])
