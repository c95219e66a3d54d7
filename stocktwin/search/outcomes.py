"""What a search returns."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from optimizer.by_parts.archives import Archive
from stocktwin.words.phrases import METRIC_NAMES, outcome, percent
from twin.runs.results import FORMAT, Result, headline, records


@dataclass(frozen=True)
class Learning:
    """What the offline and online methods add. Objectives are costs, or profits negated."""

    algorithm: str
    r2: dict[str, float]
    rows: int
    best_row: float | None  # the objective of the dataset's best feasible row
    candidates: pd.DataFrame  # simulated beside predicted
    adoption_rates: pd.DataFrame | None  # by generation
    predicted: dict[str, float] | None = None  # for the answer; None when it is a row of the dataset


@dataclass(frozen=True)
class Searched:
    archives: list[Archive]  # one for each part, or one for the whole network
    simulations: int
    progress: pd.DataFrame | None = None
    learning: Learning | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Backtest:
    """The last part of a history, unseen by the search, replayed with the answer and with the textbook rule."""

    start_day: float
    end_day: float
    optimized: Result
    textbook: Result


@dataclass(frozen=True, eq=False)
class Optimum(Result):
    """The policy found, with its simulated results."""

    feasible: bool
    method: str
    proven_optimal: bool
    simulations: int
    service: float  # the target
    objective: str = field(repr=False)
    metric: str = field(repr=False)
    per_site: bool = field(repr=False)
    reason: str = field(repr=False)  # for the choice of method
    warnings: tuple[str, ...] = field(repr=False)
    current: Result | None = field(repr=False)  # the scenario's own policy, on the same draws
    stress_test: Result | None = field(repr=False)  # with noise on fixed demand
    backtest: Backtest | None = field(repr=False)
    progress: pd.DataFrame | None = field(repr=False)
    _learning: Learning | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        plain = (
            "feasible",
            "method",
            "proven_optimal",
            "simulations",
            "service",
            "objective",
            "metric",
            "per_site",
            "reason",
        )
        content = super().to_dict() | {name: getattr(self, name) for name in plain}
        content |= {"policy": records(self.policy), "warnings": list(self.warnings)}
        content |= {
            name: headline(result) if (result := getattr(self, name)) else None for name in ("current", "stress_test")
        }
        if test := self.backtest:
            replay = {"start_day": test.start_day, "end_day": test.end_day, **headline(test.optimized)}
            content["backtest"] = replay | {
                "textbook": headline(test.textbook) | {"policy": records(test.textbook.policy)}
            }
        if learning := self._learning:
            sign = -1 if self.objective == "profit" else 1
            best_row = None if learning.best_row is None else sign * learning.best_row
            content |= {"r2": learning.r2, "predicted": learning.predicted, "best_dataset_row": best_row}
        return content

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(text)}</p>" for text in (verdict(self), *self.warnings)) + super()._repr_html_()


@dataclass(frozen=True, eq=False)
class Frontier:
    """`table` has a row for each target. `cost_per_point` is what each point of service since the row above costs."""

    table: pd.DataFrame
    results: tuple[Result, ...]  # one for each row
    current: Result | None
    method: str
    reason: str
    metric: str
    simulations: int

    def to_dict(self) -> dict[str, Any]:
        summaries = records(self.table[["target", "feasible", "proven_optimal", "cost_per_point"]])
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in ("method", "reason", "metric", "simulations")},
            "current": headline(self.current) if self.current else None,
            "frontier": [
                row | result.to_dict() | {"policy": records(result.policy)}
                for row, result in zip(summaries, self.results, strict=True)
            ],
        }

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False, max_cols=20, float_format="{:,.4f}".format, na_rep=""))


def verdict(best: Optimum) -> str:
    target = (
        f"the {METRIC_NAMES[best.metric]} target of {percent(best.service)}{' at every site' if best.per_site else ''}"
    )
    if not best.feasible:
        return f"No policy was found that meets {target}. The closest {outcome(best)}."
    if best.proven_optimal:
        quality = "most profitable" if best.objective == "profit" else "cheapest"
        return f"This is proven to be the {quality} policy that meets {target}. It {outcome(best)}."
    how = "on new random draws" if best.replications > 1 else "by simulation"
    return f"This policy is confirmed {how} to meet {target}. It {outcome(best)}."
