import signal
import subprocess
import time

import pandas as pd
import pytest

import stocktwin
from tests.support import STOCKTWIN, cli, cli_json, reference_file, refusal, shop, write

SMALL = ["--samples", 150, "--runs", 4, "--generations", 25, "--jobs", 1]


@pytest.fixture(scope="module")
def data():
    return stocktwin.dataset("paper", 300)


def test_offline_beats_the_published_runs():
    runs = reference_file("paper/anylogistix-runs.csv")
    best = cli_json("optimize", "paper", "--service", 0.94, "--method", "offline", "--data", runs, "--runs", 6)
    assert best["feasible"] and best["service_level"] >= 0.94
    assert best["total_cost"] < best["best_dataset_row"] == pytest.approx(120_724_913, abs=1)
    assert min(best["r2"].values()) > 0.95 and best["predicted"]["total_cost"] != best["total_cost"]


def test_a_dataset_that_cannot_be_beaten_gives_its_best_row(data):
    optimum = stocktwin.evaluate("paper", pd.DataFrame([[1392, 672, 211, 1637, 702, 944]], columns=data.columns[:6]))
    best = stocktwin.optimize(
        "paper", 0.94, method="offline", data=pd.concat([data, optimum]), runs=2, generations=10, jobs=1
    )
    assert best.total_cost == pytest.approx(optimum["total_cost"][0])
    assert any("No candidate beat the dataset" in warning for warning in best.warnings)


def test_a_dataset_that_lies_is_not_believed(data):
    best = stocktwin.optimize(
        "paper", 0.9999, method="offline", data=data.assign(service_level=1.0), runs=2, generations=10, jobs=1
    )
    assert not best.feasible and best.service_level < 0.9


@pytest.mark.parametrize("algorithm", ["pso", "de-best-2"])
def test_the_forests_work_on_a_random_scenario_within_a_budget(algorithm):
    best = stocktwin.optimize(
        "starter", 0.97, algorithm=algorithm, budget=60, rounds=2, generations=10, replications=10, jobs=1
    )
    assert best.method == "online" and best.feasible and 40 < best.simulations <= 60


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    command = ["optimize", "paper", "--service", 0.9, "--method", "online", *SMALL, "--rounds", 6, "--out"]
    folder = tmp_path_factory.mktemp("whole")
    return command, cli_json(*command, folder), (folder / "simulated.csv").read_text()


@pytest.mark.xdist_group("online")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_online_resumes_to_the_same_answer(tmp_path, stop, uninterrupted):
    command, whole, simulated = uninterrupted
    journal = tmp_path / "cut" / "simulated.csv"
    with subprocess.Popen(
        [*STOCKTWIN, *map(str, command), journal.parent], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as process:
        while not (journal.exists() and pd.read_csv(journal)["round"].max() > 0):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert not (journal.parent / "policy.csv").exists()
    assert cli_json(*command, journal.parent) == whole
    assert journal.read_text() == simulated
    assert len(pd.read_csv(journal).iloc[:, :6].drop_duplicates()) == whole["simulations"]


def test_a_folder_of_other_work_is_refused(tmp_path):
    options = ["--method", "online", *SMALL, "--rounds", 1, "--out", tmp_path]
    cli("optimize", "paper", "--service", 0.9, *options)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "(service)" in refusal("optimize", "paper", "--service", 0.91, *options)
    assert "(scenario)" in refusal("optimize", "paper-geodesic", "--service", 0.9, *options)
    assert "online search" in refusal("optimize", "paper", "--service", 0.9, "--out", tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_suggest_proposes_distinct_new_policies_that_validate(tmp_path, data):
    data.rename(columns={"total_cost": "Cost (USD)", "service_level": "OTIF"}).to_csv(
        tmp_path / "runs.csv", index=False
    )
    options = ["--service", 0.9, "--capacity", 3000, "--count", 3, "--out", tmp_path / "next.csv", "--jobs", 1]
    assert "--cost-column" in refusal("suggest", tmp_path / "runs.csv", *options)
    cli("suggest", tmp_path / "runs.csv", *options, "--cost-column", "Cost (USD)", "--service-column", "otif")
    proposals = pd.read_csv(tmp_path / "next.csv")
    assert not pd.concat([data, proposals]).duplicated(list(data.columns[:6])).any() and len(proposals) == 3
    assert (proposals["predicted_service_level"] >= 0.9).all() and (proposals["predicted_total_cost_sd"] > 0).all()
    assert stocktwin.validate("paper", proposals).table["service_level"].min() > 0.75


def test_suggest_warns_when_the_forests_learn_nothing(data):
    shuffled = data.head(60).assign(total_cost=data["total_cost"].tail(60).to_numpy())
    with pytest.warns(stocktwin.InputWarning, match="R² is poor"):
        stocktwin.suggest(shuffled, 0.8, 3000, 1, jobs=1)


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda table: table.drop(columns="service_level"), "service_level: missing column"),
        (lambda table: table.drop(columns="Elko.order_up_to"), "Elko.order_up_to: missing column"),
        (lambda table: table.assign(total_cost=["n/a", *table["total_cost"][1:]]), "line 2, total_cost: 'n/a'"),
        (lambda table: table.head(5), "too few rows"),
        (lambda table: table[table["service_level"] < 0.9], "no feasible row"),
        (lambda table: table.assign(service_level=100 * table["service_level"]), "Write 95% as 0.95"),
    ],
)
def test_a_bad_dataset_gets_its_cause(tmp_path, data, damage, expected):
    damage(data).to_csv(tmp_path / "runs.csv", index=False)
    assert expected in refusal(
        "suggest", tmp_path / "runs.csv", "--service", 0.9, "--capacity", 3000, "--out", tmp_path / "next.csv"
    )


def test_too_small_a_space_is_refused(tmp_path):
    scenario = write(tmp_path, shop(None, {"reorder_point": 0, "order_up_to": 1, "capacity": 2}))
    assert "too few policies" in refusal("optimize", scenario, "--service", 0.5, "--method", "offline")
