"""Folders of long work that can be resumed. A manifest says what the work is, so that other work is never mixed in."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimizer.surrogates.forest_search import Dataset
from optimizer.surrogates.rounds import Round
from stocktwin.search.problem import Problem
from twin.common.errors import InputError, listing
from twin.files.protection import unprotected, will_write
from twin.files.writing import write_csv, write_json
from twin.network.policies import column_names
from twin.runs.policy_files import open_policies, whole_levels

FORMAT = 1
SEARCH_MANIFEST = "search.json"
STUDY_MANIFEST = "study.json"


def require_no_search(folder: Path) -> None:
    """Neither an online search nor a study, which is made of searches."""
    require_no_online_search(folder)
    require_no_study(folder)


def require_no_study(folder: Path) -> None:
    if (folder / STUDY_MANIFEST).exists():
        raise InputError(f"{folder}: holds a study, whose results this would replace. Choose another --out.")


def require_no_online_search(folder: Path) -> None:
    if (folder / SEARCH_MANIFEST).exists():
        raise InputError(f"{folder}: holds an online search, whose results this would replace. Choose another --out.")


def digest(data: Dataset) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in (data.policies, data.cost, data.service))).hexdigest()


def read_saved(path: Path) -> dict[str, Any]:
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        version = saved["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged, or is not Stocktwin's. Remove it, or choose another --out.") from None
    if version != FORMAT:
        raise InputError(f"{path}: has format {version}, but this version reads format {FORMAT}. Upgrade Stocktwin.")
    return dict(saved)


def begun_metric(folder: Path | None) -> str | None:
    """That of the online search in the folder, which goes on with it even where the default has changed."""
    if not folder or not (folder / SEARCH_MANIFEST).exists():
        return None
    with unprotected():
        metric: str | None = read_saved(folder / SEARCH_MANIFEST).get("settings", {}).get("metric")
    return metric


def claim(manifest: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """Start the work of `settings` in the manifest's folder, or check that it is the work begun there."""
    settings = json.loads(json.dumps(settings))
    if not manifest.exists():
        write_json(manifest, {"format": FORMAT, "settings": settings})
    saved = read_saved(manifest)
    if changed := [name for name in settings if saved.get("settings", {}).get(name) != settings[name]]:
        raise InputError(
            f"{manifest.parent}: holds work with other settings ({listing(changed)}). "
            "Repeat its command to resume it, or choose another --out."
        )
    return saved


class Journal:
    """Every policy that the online method has simulated. Round 0 is the generated dataset.

    `simulated.csv` is replaced whole after each batch, so it always holds whole rounds.
    """

    def __init__(self, problem: Problem, folder: Path | None, settings: dict[str, Any]) -> None:
        self._problem, self._folder = problem, folder
        goal = problem.goal
        self._sign, cost = (-1, "profit") if goal.objective == "profit" else (1, "total_cost")
        self._results = cost, f"worst_site_{goal.metric}" if goal.sites else goal.metric
        self.sample = Dataset(np.empty((0, len(problem.network.columns)), np.int64), np.empty(0), np.empty(0))
        self.rounds: list[Round] = []
        if folder:
            require_no_study(folder)
            will_write(folder / SEARCH_MANIFEST, folder / "simulated.csv")
            if (folder / "simulated.csv").exists() and not (folder / SEARCH_MANIFEST).exists():
                raise InputError(f"{folder}: has a simulated.csv of unknown origin. Choose another --out.")
            self._manifest = claim(folder / SEARCH_MANIFEST, settings)
            if (folder / "simulated.csv").exists():
                self._read(folder / "simulated.csv")

    def add_sample(self, data: Dataset) -> None:
        self.sample += data
        self._save()

    def add_round(self, finished: Round) -> None:
        self.rounds.append(finished)
        if self._folder and finished.adoption_rates is not None:
            write_json(
                self._folder / SEARCH_MANIFEST, self._manifest | {"adoption_rates": finished.adoption_rates.tolist()}
            )
        self._save()

    def table(self, *, with_sample: bool) -> pd.DataFrame:
        pieces = [self._frame(number, one.simulated, one.predicted) for number, one in enumerate(self.rounds, 1)]
        return pd.concat([self._frame(0, self.sample, None)] * with_sample + pieces, ignore_index=True)

    def _frame(self, number: int, simulated: Dataset, predicted: Dataset | None) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for prefix, data in (("", simulated), ("predicted_", predicted)):
            values = (np.nan, np.nan) if data is None else (self._sign * data.cost, data.service)
            columns |= {prefix + name: value for name, value in zip(self._results, values, strict=True)}
        levels = pd.DataFrame(
            self._problem.coding.decode(simulated.policies), columns=column_names(self._problem.network)
        )
        return levels.assign(**columns, round=number)

    def _save(self) -> None:
        if self._folder:
            write_csv(self._folder / "simulated.csv", self.table(with_sample=True))

    def _read(self, path: Path) -> None:
        with unprotected():
            table = open_policies(path)
        names = column_names(self._problem.network)
        predictions: Sequence[str] = [f"predicted_{name}" for name in self._results]
        if list(table.columns) != [*names, *self._results, *predictions, "round"]:
            raise InputError(f"{path}: its columns have been changed. Restore the file, or choose another --out.")
        vectors = self._problem.coding.encode(whole_levels(table, names))
        simulated, predicted = (
            Dataset(
                vectors,
                self._sign * table.required_numbers(cost, allow_empty=lax),
                table.required_numbers(service, allow_empty=lax),
            )
            for (cost, service), lax in ((self._results, False), (predictions, True))
        )
        number = table.required_numbers("round")
        rates = np.array(self._manifest["adoption_rates"]) if "adoption_rates" in self._manifest else None
        self.sample = simulated[number == 0]
        self.rounds = [
            Round(predicted[number == one], simulated[number == one], rates) for one in range(1, int(number.max()) + 1)
        ]
