"""What a search returns."""

from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any

import pandas as pd

from optimizer.by_parts.archives import Archive
from stocktwin.simulation.made_up import has_made_up_levels
from stocktwin.words.phrases import METRIC_NAMES, amount, change, money, outcome, percent
from twin.common.arrays import Ints
from twin.common.errors import Caution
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
    warnings: list[Caution] = field(default_factory=list)
    picks: Ints | None = None  # the best of each archive, if they met the search's aim


@dataclass(frozen=True)
class LongRun:
    """An answer replayed over a horizon several times as long."""

    days: float
    service: float  # of the worst group, in the worse of the two replays
    saving: float | None  # against the current policy, over the days that the scenario counts
    target_holds: bool
    saving_holds: bool
    searched_again: bool = False

    @property
    def holds(self) -> bool:
        return self.target_holds and self.saving_holds


@dataclass(frozen=True)
class Backtest:
    """The last part of a history, replayed with levels tuned without it and with the textbook rule."""

    start_day: float
    end_day: float
    optimized: Result
    textbook: Result
    service: float  # of the worst group
    target_met: bool
    textbook_won: bool


@dataclass(frozen=True, eq=False)
class Optimum(Result):
    """The policy found, with its simulated results."""

    feasible: bool
    method: str
    proven_optimal: bool
    simulations: int
    service: float | None  # the target
    objective: str = field(repr=False)
    metric: str = field(repr=False)
    per_site: bool = field(repr=False)
    reason: str = field(repr=False)  # for the choice of method
    current: Result | None = field(repr=False)  # the scenario's own policy, on the same draws
    stress_test: Result | None = field(repr=False)  # with noise on fixed demand
    backtest: Backtest | None = field(repr=False)
    long_run: LongRun | None = field(repr=False)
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
        content |= {"policy": records(self.policy), "long_run": asdict(self.long_run) if self.long_run else None}
        content |= {
            name: headline(result) if (result := getattr(self, name)) else None for name in ("current", "stress_test")
        }
        if test := self.backtest:
            replay = {"start_day": test.start_day, "end_day": test.end_day, **headline(test.optimized)}
            replay |= {"target_met": test.target_met, "textbook_won": test.textbook_won}
            content["backtest"] = replay | {
                "textbook": headline(test.textbook) | {"policy": records(test.textbook.policy)}
            }
        if learning := self._learning:
            sign = -1 if self.objective == "profit" else 1
            best_row = None if learning.best_row is None else sign * learning.best_row
            content |= {"r2": learning.r2, "predicted": learning.predicted, "best_dataset_row": best_row}
        return content

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(text)}</p>" for text in (*verdict(self), *self.warnings)) + super()._repr_html_()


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
    long_runs: tuple[LongRun | None, ...]
    warnings: tuple[Caution, ...]

    def to_dict(self) -> dict[str, Any]:
        summaries = records(self.table[["target", "feasible", "proven_optimal", "cost_per_point"]])
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in ("method", "reason", "metric", "simulations")},
            "current": headline(self.current) if self.current else None,
            "warnings": list(self.warnings),
            "frontier": [
                row | result.to_dict() | {"policy": records(result.policy)}
                for row, result in zip(summaries, self.results, strict=True)
            ],
        }

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False, max_cols=20, float_format="{:,.4f}".format, na_rep=""))


def focus_row(frontier: pd.DataFrame) -> int:
    """The row that is shown in detail: the reachable target nearest to 95%."""
    return int(((frontier["target"] - 0.95).abs() + ~frontier["feasible"]).idxmin())


def verdict(best: Optimum) -> list[str]:
    """What the answer may claim, the weightiest first: on a history, that is the back-test."""
    metric = METRIC_NAMES[best.metric]
    target = f"the {metric} target of {percent(best.service or 0)}{' at every site' if best.per_site else ''}"
    quality = "most profitable" if best.objective == "profit" else "cheapest"
    sentences = [_backtest_verdict(best.backtest, best.metric, target if best.service else "")] if best.backtest else []
    if not best.feasible:
        sentences.append(f"No policy was shown to meet {target}. The closest {outcome(best)}.")
    elif best.proven_optimal:
        meeting = f" that meets {target}" * bool(best.service)
        scope = ", apart from negative reorder points" * any(text.kind == "floor" for text in best.warnings)
        kind = "policy with fixed levels" if best.current and len(best.current._run.scenario.levels) else "policy"
        sentences.append(f"This is proven to be the {quality} {kind}{meeting}{scope}. It {outcome(best)}.")
    elif not best.service:
        sentences.append(f"This is the {quality} policy that was found. It {outcome(best)}.")
    elif best._run.network.weeks:
        sentences.append(f"On reshuffled weeks of all the history, this policy meets {target}. It {outcome(best)}.")
    else:
        how = "on new random draws" if best.replications > 1 else "by simulation"
        sentences.append(f"This policy is confirmed {how} to meet {target}. It {outcome(best)}.")
    if best.long_run:
        sentences.append(f"Over {amount(best.long_run.days)} days its {metric} is {percent(best.long_run.service)}.")
    missed = not best.feasible or (best.backtest and not best.backtest.target_met)
    return sentences + ([] if missed else against_current(best, best.current, best.long_run, best.metric))


def _backtest_verdict(test: Backtest, metric: str, target: str) -> str:
    ours, theirs = test.optimized, test.textbook
    judged = f" {'met' if test.target_met else 'missed'} {target}" * bool(target)
    return (
        f"The back-test{judged}: levels tuned without the last "
        f"{test.end_day - test.start_day:,.0f} days of the history reached {percent(test.service)} on them, at a cost "
        f"of {money(ours, ours.total_cost)}. The textbook rule {'did better: it ' * test.textbook_won}reached "
        f"{percent(getattr(theirs, metric))} at {money(theirs, theirs.total_cost)}."
    )


def against_current(result: Result, current: Result | None, run: LongRun | None, metric: str) -> list[str]:
    """Nothing is claimed against levels that `import` made up, nor a saving that the long run does not bear out."""
    if not current or has_made_up_levels(current._run.scenario):
        return []
    if not run or run.saving is None or (run.saving_holds and not run.searched_again):
        return [change(result, current, "the current policy", metric)]
    settings = result._run.scenario.settings
    gap, days = money(result, abs(run.saving)), amount(settings.horizon_days - settings.warmup_days)
    how = "better" if run.saving > 0 else "worse"
    return [f"In the long run it does {gap} {how} than the current policy, in every {days} days."]


def status(result: Result, feasible: bool, proven: bool, test: Backtest | None = None) -> str:
    if not feasible:
        return "Short of the target"
    if isinstance(result, Optimum) and not result.service:
        return "Proven optimal" if proven else "Best found"
    if test:
        return "Back-test met the target" if test.target_met else "Missed the target in the back-test"
    return "Proven optimal" if proven else "Met on past weeks" if result._run.network.weeks else "Confirmed"
