"""Inputs are never overwritten, a folder holds one run, and what is written opens elsewhere."""

import codecs
import os
import shutil
import stat
from pathlib import Path

import pandas as pd
import pytest

import stocktwin
from stocktwin.output import saving
from tests.support import ROOT, cli, cli_json, refusal, shop, write
from twin.files.result_folder import RECORD
from twin.files.writing import write_csv

NET = "overwrite/net.yaml"
EXPORT = "Date,Product,Quantity\n2024-01-01,tea,2\n2024-01-09,tea,3\n"
OPTIMIZE = ("optimize", NET, "--service", 0.9, "--jobs", 1, "--out")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests" / "faults" / "claims", tmp_path / "claims"))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def names(folder):
    return {path.name for path in Path(folder).iterdir()} - {RECORD}


@pytest.mark.parametrize(
    "command",
    [
        f"run {NET} --out overwrite",
        f"run {NET} --out overwrite/new/..",
        f"run {NET} --out linked",
        f"run {NET} --policy plans/result.csv --out plans",
        f"optimize {NET} --service 0.9 --out overwrite",
        f"compare {NET} extends/base.yaml --policy plans/comparison.csv --out plans",
        f"dataset {NET} --samples 4 --out overwrite/demand.csv",
        f"dataset {NET} --samples 4 --out hard.csv",
        "dataset extends/child.yaml --samples 4 --out extends/base.yaml",
        f"validate {NET} plans/result.csv --out overwrite/stock.csv",
        "suggest plans/result.csv --service 0.9 --capacity 9 --out plans/result.csv",
        "reproduce --quick --data plans/findings.csv --out plans",
        f"new {NET} --from extends/child.yaml --force",
        "import plans/orders.csv --out plans --force",
        "import export.csv --sites plans/skipped.csv --out plans --force",
    ],
)
def test_an_input_is_never_overwritten(command):
    Path("linked").symlink_to("overwrite")
    Path("hard.csv").hardlink_to("overwrite/demand.csv")
    Path("plans").mkdir()
    for name in ("result", "comparison", "findings"):
        write(Path("plans"), "site,reorder_point,order_up_to\nShop,3,12\n", f"{name}.csv")
    write(Path("plans"), "name\nShop\n", "skipped.csv")
    write(Path("plans"), EXPORT, "orders.csv")
    write(Path(), EXPORT, "export.csv")
    before = contents()
    outcome = cli(*command.split(), status=2)
    assert "would be lost" in outcome.stderr and not outcome.stdout
    assert contents() == before


def test_the_functions_protect_their_inputs():
    write(Path("overwrite"), EXPORT, "orders.csv")
    before = contents()
    with pytest.raises(stocktwin.InputError, match="would be lost"):
        stocktwin.write_report(stocktwin.simulate("extends/base.yaml"), "overwrite/demand.csv")
    with pytest.raises(stocktwin.InputError, match="would be lost"):
        stocktwin.import_orders("overwrite/orders.csv", "overwrite", force=True)
    assert contents() == before


def test_a_reused_folder_holds_one_run_and_what_it_read():
    cli(*OPTIMIZE, "plan")
    assert names("plan") == set(saving.OPTIMUM_FILES)
    policy = Path("plan/policy.csv").read_bytes()
    cli("run", NET, "--policy", "plan/policy.csv", "--events", "--out", "plan")
    assert names("plan") == {*saving.RUN_FILES, *saving.EVENT_FILES, "policy.csv"}
    assert Path("plan/policy.csv").read_bytes() == policy
    cli("frontier", NET, "--levels", 0.9, "--jobs", 1, "--out", "plan")
    assert names("plan") == set(saving.FRONTIER_FILES)
    cli("compare", NET, "extends/base.yaml", "--out", "plan")
    assert names("plan") == set(saving.COMPARISON_FILES)


def test_a_users_own_and_edited_files_stay():
    cli(*OPTIMIZE, "plan")
    for name in ("policy.csv", "frontier.csv"):
        write(Path("plan"), "mine", name)
    cli("run", NET, "--out", "plan")
    assert names("plan") == {*saving.RUN_FILES, "policy.csv", "frontier.csv"}


@pytest.mark.skipif(os.name != "posix", reason="modes are POSIX")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_a_replaced_file_keeps_its_mode(mode):
    path = write(Path(), "old", "table.csv")
    path.chmod(mode)
    write_csv(path, pd.DataFrame({"a": [1]}))
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (mode, "a\n1\n")


@pytest.mark.parametrize(("header", "cell", "marked"), [("a", "b", False), ("Köln", 1, True), ("a", "Café", True)])
def test_only_csv_with_accents_has_a_byte_order_mark(header, cell, marked):
    write_csv(Path("table.csv"), pd.DataFrame({header: [cell]}))
    assert Path("table.csv").read_bytes() == codecs.BOM_UTF8 * marked + f"{header}\n{cell}\n".encode()


def test_a_journal_with_accents_resumes_and_goes_on():
    scenario = write(Path(), shop(inventory={"capacity": 40}))
    write(Path(), scenario.read_text().replace("Shop", "Köln"))
    command = ["optimize", scenario, "--service", 0.9, "--method", "online", "--samples", 30, "--rounds", 2]
    command += ["--runs", 2, "--generations", 2, "--jobs", 1, "--out", "search"]
    whole, journal = cli_json(*command), Path("search/simulated.csv")
    saved = journal.read_bytes()
    assert saved.startswith("\ufeffKöln".encode())
    journal.write_bytes(b"".join(line for line in saved.splitlines(True) if not line.endswith(b",2\n")))
    assert cli_json(*command)["policy"] == whole["policy"]
    assert journal.read_bytes().endswith(b",2\n")


@pytest.mark.parametrize(
    ("manifest", "command"),
    [
        ("search.json", "reproduce --quick"),
        ("study.json", f"run {NET}"),
        ("study.json", f"compare {NET} extends/base.yaml"),
        ("study.json", f"frontier {NET}"),
        ("study.json", f"optimize {NET} --service 0.9"),
        ("study.json", f"optimize {NET} --service 0.9 --method online"),
        ("study.json", "import step-up.csv --force"),
    ],
)
def test_long_work_keeps_its_folder(manifest, command):
    Path("work").mkdir()
    write(Path("work"), {"format": 1, "settings": {}}, manifest)
    held = "an online search" if manifest == "search.json" else "a study"
    assert f"holds {held}" in refusal(*command.split(), "--out", "work")
    assert names("work") == {manifest}


@pytest.mark.parametrize(
    ("status", "reason"),
    [
        ("Unpaid, cancelled", "cancelled order"),
        ("Unpaid cancelled", "cancelled order"),
        ("Not shipped - cancelled", "cancelled order"),
        ("Partially paid / voided", "cancelled order"),
        ("Undeliverable, returned", "return"),
        ("Not cancelled", None),
        ("Uncancelled", None),
        ("Un-cancelled", None),
        ("Paid, not yet cancelled", None),
        ("NOT_CANCELLED", None),
        ("Non-cancellable", None),
        ("partially_refunded", None),
    ],
)
@pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
def test_a_negation_covers_only_its_own_part_of_a_status(status, reason):
    export = write(Path(), f'Date,Quantity,Status\n2024-01-01,2,Sent\n2024-01-09,3,"{status}"\n', "export.csv")
    assert stocktwin.import_orders(export, "imported")["skipped"] == ({reason: 1} if reason else {})
