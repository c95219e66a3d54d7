"""What commit 5b268f4 stored still opens, and what was written against it still runs."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import stocktwin
from tests.released import program
from tests.support import cli, cli_json, refusal

ONLINE = ["--service", 0.9, "--method", "online", "--samples", 40, "--rounds", 3, "--runs", 3, "--generations", 200]
pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("files"), tmp_path / "files"))


@pytest.mark.parametrize("part", [program.simulating, program.searching, program.importing])
def test_the_functions(part):
    part()


@pytest.mark.xdist_group("gazetteer")
def test_the_commands():
    program.commanding(lambda *words: cli(*words).stdout)


@pytest.mark.parametrize(
    ("arguments", "saved"),
    [
        ("scenario.yaml", "run.json"),
        ("scenario.xlsx", "run.json"),
        ("scenario.yaml --policy policy.csv", "result.json"),
    ],
)
def test_scenarios_and_policies_give_the_stored_results(arguments, saved):
    now, then = cli_json("run", *arguments.split()), json.loads(Path(saved).read_text(encoding="utf-8"))
    assert [now[name] for name in program.RESULTS] == pytest.approx([then[name] for name in program.RESULTS])
    assert {kind: now["costs"][kind] for kind in then["costs"]} == pytest.approx(then["costs"])


def test_the_dataset_validates():
    differences = stocktwin.validate("scenario.yaml", "dataset.csv").differences
    assert differences["matching"].to_dict() == dict.fromkeys(program.RESULTS, 40)


def test_the_imported_folder_opens_whole():
    scenario = stocktwin.load("imported/scenario.yaml")
    assert scenario.orders.quantity.sum() == pd.read_csv("export.csv").query("Status == 'Shipped'")["Quantity"].sum()
    assert [row.name for row in scenario.products] == ["Café", "Tea"] and len(scenario.inventory) == 4
    assert stocktwin.simulate(scenario, replications=2, jobs=1).service_level > 0.8


@pytest.mark.parametrize(
    ("scenario", "folder", "more"),
    [("scenario.yaml", "search", []), ("starter", "random-search", ["--replications", 5])],
)
def test_an_interrupted_search_resumes(scenario, folder, more):
    before = pd.read_csv(f"{folder}/simulated.csv")
    cli("optimize", scenario, *ONLINE, *more, "--jobs", 1, "--out", folder)
    after = pd.read_csv(f"{folder}/simulated.csv")
    pd.testing.assert_frame_equal(after.head(len(before)), before)
    assert before["round"].max() < after["round"].max()


def test_an_interrupted_study_resumes():
    steps = {path: path.read_bytes() for path in Path("study/steps").iterdir()}
    assert len(cli_json("reproduce", "--quick", "--out", "study", "--jobs", 1)["findings"]) == 9
    assert all(path.read_bytes() == content for path, content in steps.items())
    assert len(list(Path("study/steps").iterdir())) > len(steps)


def test_a_study_of_other_runs_does_not_resume_on_generated_ones():
    step = Path("study/steps/curve-50.json")
    saved = json.loads(step.read_text())
    saved["rows"][1]["service"] += 0.01
    step.write_text(json.dumps(saved))
    manifest = Path("study/study.json")
    manifest.write_text(manifest.read_text().replace('"data": "', '"data": "0'))
    assert "other settings (data)" in refusal("reproduce", "--quick", "--out", "study", "--jobs", 1)


def test_a_plan_folder_runs_and_is_replaced(monkeypatch):
    """Commit 2d5a91d wrote it. Its report.html, of 5 MB, is left out."""
    monkeypatch.chdir("planned")
    assert cli_json("run", "plan/scenario.yaml", "--policy", "plan/policy.csv", "--replications", 5)["fill_rate"] > 0.7
    then = pd.read_csv("plan/odoo.csv")
    cli("plan", "sales.csv", "--stock", "stock.csv", "--export", "odoo", "--jobs", 1, "--out", "plan")
    now = pd.read_csv("plan/odoo.csv")
    assert list(now)[: len(then.columns)] == list(then) and now["id"].equals(then["id"])
