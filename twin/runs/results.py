"""The result of simulating one policy."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from twin.common.arrays import Floats, Ints
from twin.common.errors import Caution
from twin.common.statistics import half_width, interval
from twin.engines.actors import Trace
from twin.engines.simpy_model import Rules, run_simpy
from twin.network.building import network_of
from twin.network.model import Network
from twin.network.policies import plan_table
from twin.runs.accounting import COST_KINDS, COUNTS, FIGURES, RATIOS, RESULTS, estimates, results_from
from twin.runs.breakdown import Breakdown, event_table, stock_table
from twin.runs.evaluation import Sampling, slices
from twin.runs.replication import Replicated
from twin.scenario.model import Scenario

FORMAT = 1  # of results saved as JSON


@dataclass(frozen=True)
class Run:
    """All that it takes to simulate a policy again, and what came of it."""

    scenario: Scenario
    policy: Ints
    how: Sampling
    replicated: Replicated
    rules: Rules | None = None

    @property
    def network(self) -> Network:
        return network_of(self.scenario)

    @cached_property
    def estimates(self) -> dict[str, tuple[Floats, Floats]]:
        return estimates(self.replicated.figures, self.network.fixed_cost)


@dataclass(frozen=True, eq=False)
class Result:
    """Means over the replications, and service as a ratio of sums, with 95% intervals. Tables are made on demand."""

    total_cost: float
    revenue: float
    profit: float
    service_level: float
    fill_rate: float
    orders: float
    orders_lost: float
    on_time: float
    units_wasted: float
    replications: int
    costs: dict[str, float] = field(repr=False)
    intervals: dict[str, tuple[float, float] | None] = field(repr=False)
    warnings: tuple[Caution, ...] = field(repr=False)
    _run: Run = field(repr=False)

    @cached_property
    def policy(self) -> pd.DataFrame:
        """A row per site and product, as in `policy.csv`."""
        return plan_table(self._run.network, self._run.policy)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The results of each replication. One without orders has no service."""
        figures = dict(zip(FIGURES, self._run.replicated.figures.T, strict=True))
        table = pd.DataFrame(results_from(figures, self._run.network.fixed_cost))
        table.loc[table["orders"] == 0, list(RATIOS)] = np.nan
        return table.rename_axis("replication")

    @cached_property
    def sites(self) -> pd.DataFrame:
        """Costs and service by site. The network's own fixed cost belongs to no site."""
        return self._breakdown.sites({site.name: site.fixed_cost for site in self._run.scenario.sites})

    @cached_property
    def inventory(self) -> pd.DataFrame:
        """Costs, service and average stock by site and product."""
        return self._breakdown.inventory()

    @cached_property
    def customers(self) -> pd.DataFrame:
        """Service by customer."""
        return self._breakdown.customers()

    @cached_property
    def lanes(self) -> pd.DataFrame:
        """Flow and transport cost by lane."""
        return self._breakdown.lanes()

    @cached_property
    def stock(self) -> pd.DataFrame:
        """Stock over time in the first replication, replayed in SimPy."""
        return stock_table(self._replay(Trace(events=None)))

    @cached_property
    def events(self) -> pd.DataFrame:
        """The event log of the first replication, replayed in SimPy."""
        return event_table(self._replay(Trace(events=[])))

    @cached_property
    def _breakdown(self) -> Breakdown:
        return Breakdown(self._run.network, self._run.replicated.tally / self.replications)

    def _replay(self, trace: Trace) -> Trace:
        run = self._run
        for piece in slices(run.network):
            run_simpy(piece.network, run.policy[piece.columns], run.how.seed, run.how.replications[0], run.rules, trace)
        return trace

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format": FORMAT,
            "scenario": self._run.scenario.name,
            **headline(self),
            "costs": self.costs,
            "replications": self.replications,
            "intervals": {name: list(bounds) if bounds else None for name, bounds in self.intervals.items()},
            "seed": self._run.how.seed,
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"mean": headline(self)})
        if self.replications > 1:
            table[["95% low", "95% high"]] = [self.intervals[name] for name in RESULTS]
        shown = table.to_html(float_format=lambda value: f"{value:,.4f}" if abs(value) <= 1 else f"{value:,.0f}")
        return str(shown + self.policy.to_html(index=False, max_rows=30, na_rep=""))


def headline(result: Result) -> dict[str, float]:
    return {name: getattr(result, name) for name in RESULTS}


def paired_difference(result: Result, baseline: Result, name: str) -> tuple[float, tuple[float, float] | None]:
    (mean, own), (base, others) = (one._run.estimates[name] for one in (result, baseline))
    gap = float(mean - base)
    if None in (result.intervals[name], baseline.intervals[name]):
        return gap, None
    return gap, interval(gap, own - others, is_random=max(len(own), len(others)) > 1)


def result_fields(run: Run) -> dict[str, Any]:
    means = {name: float(mean) for name, (mean, _) in run.estimates.items()}
    counts = {name: round(means[name]) for name in COUNTS if len(run.replicated) == 1}
    return {
        **{name: means[name] for name in RESULTS},
        **counts,
        "replications": len(run.replicated),
        "costs": {kind: means[kind] for kind in COST_KINDS},
        "intervals": {name: interval(means[name], run.estimates[name][1], run.network.is_random) for name in RESULTS},
        "warnings": (),
        "_run": run,
    }


def result_table(network: Network, batches: Iterable[Floats]) -> pd.DataFrame:
    """A row for each policy of `evaluation.measure`. With replications, `…_low` and `…_high` bound each mean."""
    columns: dict[str, list[Floats]] = {name: [] for name in RESULTS}
    replications = 1
    for figures in batches:
        replications = len(figures)
        estimated = estimates(figures, network.fixed_cost)
        for name in RESULTS:
            mean, own = estimated[name]
            columns[name].append(mean)
            if replications > 1:
                width = half_width(own)
                columns.setdefault(f"{name}_low", []).append(mean - width)
                columns.setdefault(f"{name}_high", []).append(mean + width)
    counts = COUNTS if replications == 1 else ()
    return pd.DataFrame(
        {
            name: np.concatenate(pieces, dtype=np.int64 if name in counts else float, casting="unsafe")
            for name, pieces in columns.items()
        },
        copy=False,
    )


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows of plain values, with None for what is missing."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return list(json.loads(json.dumps(rows, default=lambda value: value.item())))
