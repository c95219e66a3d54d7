"""The study's experiments. Each is made of steps that are saved as they finish, so that a study resumes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimizer.algorithms import ALGORITHMS
from optimizer.algorithms.base import Settings
from optimizer.surrogates.forest_search import Dataset, Search, Surrogate, r2_scores, run_searches, train
from optimizer.surrogates.rounds import Schedule, learn
from optimizer.surrogates.taguchi import l16
from stocktwin.search.frontier import frontier
from stocktwin.search.journal import FORMAT, read_saved
from stocktwin.search.problem import Problem
from stocktwin.study.published import FACTORS, TARGETS
from twin.common.workers import TRACKER
from twin.files.writing import write_json
from twin.runs.evaluation import Sampling
from twin.scenario.model import Scenario

Rows = list[dict[str, Any]]
FOLDS = 10
_TUNING, _COMPARING, _ONLINE = range(3)  # keep the experiments' seeds apart


@dataclass(frozen=True)
class Scale:
    sizes: tuple[int, ...]  # of the learning curves' training sets
    generations: int
    tuning_runs: int
    runs: int
    online_runs: tuple[int, ...]


class Experiments:
    def __init__(
        self, scenario: Scenario, problem: Problem, data: Dataset, scale: Scale, seed: int, folder: Path
    ) -> None:
        self._scenario, self._problem, self._data = scenario, problem, data
        self._scale, self._seed, self._folder = scale, seed, folder
        self._workers = problem.workers

    def _steps(self, label: str, steps: dict[str, Callable[[], Rows]]) -> pd.DataFrame:
        rows: Rows = []
        for name, compute in TRACKER.get()(steps.items(), label, len(steps)):
            path = self._folder / f"{name}.json"
            if not path.exists():
                write_json(path, {"format": FORMAT, "rows": compute()})
            rows += read_saved(path)["rows"]
        return pd.DataFrame(rows)

    def _each_pairing(self, name: str, compute: Callable[[str, int], Rows]) -> dict[str, Callable[[], Rows]]:
        return {
            f"{name}-{algorithm}-{target}": partial(compute, algorithm, row)
            for row, target in enumerate(TARGETS)
            for algorithm in ALGORITHMS
        }

    @cached_property
    def _surrogate(self) -> Surrogate:
        return train(self._data, self._seed, self._workers)

    def _settings(self, algorithm: str, **changes: Any) -> Settings:
        return replace(ALGORITHMS[algorithm].settings, generations=self._scale.generations, **changes)

    def _search(self, surrogate: Surrogate, searches: Sequence[Search]) -> Dataset:
        found = run_searches(surrogate, self._problem.coding.space, searches, self._workers)
        return surrogate.predict(np.array([one.best.policy for one in found]))

    def _simulate(self, policies: np.ndarray[Any, Any]) -> Dataset:
        return self._problem.simulate_dataset(policies, Sampling("simpy", self._seed, range(1)))

    def learning_curves(self) -> pd.DataFrame:
        most = len(self._data) - -(-len(self._data) // FOLDS)
        sizes = sorted({min(size, most) for size in self._scale.sizes})
        return self._steps("Learning curves", {f"curve-{size}": partial(self._curve, size) for size in sizes})

    def began_on_this_data(self) -> bool:
        """By the first step's scores for service, which is a ratio of counts and so repeats exactly."""
        if not (path := self._folder / f"curve-{self._scale.sizes[0]}.json").exists():
            return not any(self._folder.glob("*.json"))
        saved, own = (
            [row["service"] for row in rows] for rows in (read_saved(path)["rows"], self._curve(self._scale.sizes[0]))
        )
        return bool(np.allclose(saved, own))

    def _curve(self, size: int) -> Rows:
        folds = np.array_split(np.random.default_rng(self._seed).permutation(len(self._data)), FOLDS)
        rows = []
        for number, held in enumerate(folds):
            kept = np.concatenate(folds[number + 1 :] + folds[:number])[:size]
            surrogate = train(self._data[kept], self._seed, self._workers)
            for kind, part in (("training", self._data[kept]), ("held_out", self._data[held])):
                rows.append(
                    {"samples": size, "fold": number, "kind": kind} | r2_scores(surrogate.predict(part.policies), part)
                )
        return rows

    def tuning(self) -> pd.DataFrame:
        return self._steps("Taguchi tuning", self._each_pairing("tuning", self._tune))

    def _tune(self, algorithm: str, row: int) -> Rows:
        factors = FACTORS[algorithm]
        designs = [
            {name: values[level] for (name, values), level in zip(factors.items(), levels, strict=False)}
            for levels in l16()
        ]
        plan = [(number, run) for number in range(len(designs)) for run in range(self._scale.tuning_runs)]
        searches = [
            Search(
                algorithm,
                self._settings(algorithm, **designs[number]),
                TARGETS[row],
                (self._seed, _TUNING, row, number, run),
            )
            for number, run in plan
        ]
        found = self._search(self._surrogate, searches)
        return [
            {"algorithm": algorithm, "target": TARGETS[row], "design": number, "cost": cost, "service": service}
            for (number, _), cost, service in zip(plan, found.cost.tolist(), found.service.tolist(), strict=True)
        ]

    def comparison(self) -> pd.DataFrame:
        return self._steps(
            "Comparing the algorithms",
            self._each_pairing("runs", lambda name, row: self._runs(self._surrogate, name, row, _COMPARING)),
        )

    def _runs(self, surrogate: Surrogate, algorithm: str, row: int, experiment: int) -> Rows:
        seeds = [
            (self._seed, experiment, row, list(ALGORITHMS).index(algorithm), run) for run in range(self._scale.runs)
        ]
        predicted = self._search(
            surrogate, [Search(algorithm, self._settings(algorithm), TARGETS[row], seed) for seed in seeds]
        )
        return _rows(predicted, self._simulate(predicted.policies), algorithm=algorithm, target=TARGETS[row])

    def online(self) -> pd.DataFrame:
        return self._steps(
            "Online learning", {f"online-{target}": partial(self._learn, row) for row, target in enumerate(TARGETS)}
        )

    def _learn(self, row: int) -> Rows:
        """The rounds of Algorithm 3, then as round 0 more runs on the forests that it leaves."""
        schedule = Schedule("ede", self._settings("ede"), self._scale.online_runs, self._seed)
        data, rows = self._data, []
        for number, one in enumerate(
            learn(self._problem.coding.space, TARGETS[row], self._data, self._simulate, schedule, self._workers), 1
        ):
            data += one.simulated
            rows += _rows(one.predicted, one.simulated, target=TARGETS[row], round=number)
        return rows + [
            run | {"round": 0} for run in self._runs(train(data, self._seed, self._workers), "ede", row, _ONLINE)
        ]

    def optima(self) -> pd.DataFrame:
        def solve() -> Rows:
            table = frontier(self._scenario, TARGETS, method="exact", jobs=self._workers.jobs).table
            return list(table[["target", "total_cost"]].to_dict("records"))

        return self._steps("Proving the optima", {"optima": solve})


def _rows(predicted: Dataset, simulated: Dataset, **labels: Any) -> Rows:
    columns = {
        "policy": simulated.policies, "cost": simulated.cost, "service": simulated.service,
        "predicted_cost": predicted.cost, "predicted_service": predicted.service,
    }  # fmt: skip
    return [
        labels | {name: values[index].tolist() for name, values in columns.items()} for index in range(len(simulated))
    ]
