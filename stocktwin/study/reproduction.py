"""`reproduce`: run the experiments, and write their tables and page."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from stocktwin.search.journal import STUDY_MANIFEST, claim, digest, read_saved, require_no_online_search
from stocktwin.search.on_forests import ROUNDS, RUNS, SAMPLES, read_data
from stocktwin.search.problem import Problem
from stocktwin.search.training import no_feasible_row
from stocktwin.study.analysis import TABLE_NAMES, Evidence, findings, study_tables
from stocktwin.study.experiments import Experiments, Scale
from stocktwin.study.page import study_page
from stocktwin.study.published import TARGETS
from twin.common.errors import InputError
from twin.common.workers import Workers
from twin.files.result_folder import replacing_results
from twin.files.writing import write_csv, write_text
from twin.network.building import network_of
from twin.network.policies import column_names
from twin.runs.accounting import Goal
from twin.runs.evaluation import sampling
from twin.runs.policy_files import PolicySource
from twin.scenario.loading import BUNDLED, load_scenario

FULL = Scale(
    sizes=(50, 100, *range(200, 1801, 200)), generations=500, tuning_runs=10, runs=30, online_runs=(RUNS,) * ROUNDS
)
QUICK = Scale(sizes=(50, 100, 200, 400), generations=60, tuning_runs=1, runs=6, online_runs=(6, 6))
STUDY_FILES = ("report.html", "findings.csv", *(f"{name}.csv" for name in TABLE_NAMES))
_GENERATED = "generated"  # the seed says which runs; their digest would hang on the last bit of each cost


def _generated_label(manifest: Path, own_digest: str, experiments: Experiments) -> str:
    """The first release saved a digest for generated runs too, so its work must show whether it was on these."""
    saved: str = read_saved(manifest).get("settings", {}).get("data") if manifest.exists() else _GENERATED
    return saved if saved in (_GENERATED, own_digest) or experiments.began_on_this_data() else _GENERATED


def reproduce(
    out: Path, source: PolicySource | None, scale: Scale, seed: int, jobs: int | None, command: str
) -> pd.DataFrame:
    """Returns the paper's findings, each judged."""
    require_no_online_search(out)
    scenario = load_scenario(BUNDLED / "paper.yaml")
    network = network_of(scenario)
    how = sampling(network, "compiled", seed, None)
    with Workers(jobs) as workers:
        problem = Problem(network, Goal(), workers)
        if source is None:
            data = problem.simulate_dataset(problem.coding.space.fill(np.random.default_rng(seed), SAMPLES), how)
        else:
            given = read_data(scenario, problem, source)
            data = given.rows
            if fault := no_feasible_row(given.label, data, max(TARGETS)):
                raise InputError(fault)
        experiments = Experiments(scenario, problem, data, scale, seed, out / "steps")
        label = _generated_label(out / STUDY_MANIFEST, digest(data), experiments) if source is None else digest(data)
        claim(out / STUDY_MANIFEST, {"data": label, "seed": seed, "scale": asdict(scale)})
        evidence = Evidence(
            data,
            column_names(network),
            experiments.learning_curves(),
            experiments.tuning(),
            experiments.comparison(),
            experiments.online(),
            dict(experiments.optima().to_numpy().tolist()),
        )
    tables = study_tables(evidence)
    tables["findings"] = findings(tables)
    origin = f"{len(data):,} {'generated' if source is None else 'given'} runs"
    with replacing_results(out, STUDY_FILES):
        for name, table in tables.items():
            write_csv(out / f"{name}.csv", table)
        write_text(out / "report.html", study_page(tables, origin, scale, scale != FULL, seed, command))
    return tables["findings"]
