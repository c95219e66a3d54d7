"""A plan's folder, its exports and settings, its help, and failures of the machine."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path

import pytest

import stocktwin
from optimizer.compiling import compiled
from stocktwin.cli import options
from stocktwin.cli.import_options import Importing
from stocktwin.importer.settings import ImportOptions, ImportSettings
from stocktwin.output import erp_exports
from stocktwin.planning.settings import with_settings
from tests.support import FAULTS, ROOT, STOCKTWIN, cli, cli_json, refusal, write
from twin.common.jit import kernel
from twin.files.result_folder import RECORD, replacing_results, require_ours
from twin.files.sheets import read_sheets
from twin.files.staging import WORKSPACE
from twin.files.writing import write_text

pytestmark = [pytest.mark.filterwarnings("ignore::stocktwin.InputWarning"), pytest.mark.xdist_group("outputs")]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits, links or signals")
PLAN = ("plan", "sales.csv", "--stock", "stock.csv", "--jobs", 1, "--out", "today")
AGAIN = ("plan", "--settings", "today/settings.yaml", "--jobs", 1, "--out", "today")
SETTINGS = Path("today/settings.yaml")
NEXT_WEEK = "product,2025-01-06,2025-01-13,2025-01-20,2025-01-27,2025-02-03\nTea,7,8,6,7,9\n"
OLD, NEW = ["a.csv", "result.json", "orders/1.pdf", "orders/2.pdf"], ["a.csv", "b.csv", "result.json", "orders/1.pdf"]


def contents(folder="today"):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    project = shutil.copytree(FAULTS / "output" / "out-folder", tmp_path_factory.mktemp("plan") / "project")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(project)
        cli(*PLAN, "--service", 0.9, "--as-of", "2025-02-05", "--export", "odoo", "--lead-time", 10)
    return project


@pytest.fixture
def project(planned, tmp_path, monkeypatch):
    """A moved copy of a folder with a plan in it."""
    monkeypatch.chdir(shutil.copytree(planned, tmp_path / "moved"))


@pytest.mark.parametrize("name", ["plan.xlsx", "orders.csv", "odoo.xlsx", "settings.yaml", "scenario-levels.csv"])
@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_users_file_is_refused_before_the_work(project, name, is_recorded):
    if not is_recorded:
        shutil.rmtree("today")
        Path("today").mkdir()
    write(Path("today"), "mine", name)
    before = contents()
    outcome = cli(*PLAN, "--export", "odoo", status=2)
    assert name in outcome.stderr and "--force" in outcome.stderr and not outcome.stdout
    assert contents() == before


def test_force_replaces_only_what_the_plan_writes(project):
    for name in ("orders.csv", "notes.txt", "odoo.csv"):
        write(Path("today"), "mine", name)
    assert "still there: odoo.csv" in cli(*PLAN, "--force").stderr
    assert {name for name, content in contents().items() if content == b"mine"} == {"notes.txt", "odoo.csv"}
    assert "odoo.xlsx" not in contents()


@posix
def test_a_full_disk_leaves_the_earlier_run(project):
    before, command = contents(), [*STOCKTWIN, *map(str, PLAN), "--stock", "stock2.csv"]
    limited = ["bash", "-c", 'ulimit -f 6; exec "$@"', "-", *command]
    ended = subprocess.run(limited, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert ended.returncode == 2 and "Traceback" not in ended.stderr and "Make room" in ended.stderr
    assert contents() == before


def run_into(folder, names, text):
    with replacing_results(folder, force=False):
        for name in names:
            write_text(folder / name, text)


def test_a_failed_first_run_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing_results(tmp_path / "a" / "b"):
        write_text(tmp_path / "a" / "b" / "orders.csv", "new")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def before_each_move(monkeypatch, action):
    def move(source, target, original=Path.replace):
        if source.suffix != ".tmp":
            action()
        return original(source, target)

    monkeypatch.setattr(Path, "replace", move)


def test_a_kill_at_any_step_leaves_one_run_and_room_for_a_retry(tmp_path, monkeypatch):
    folder, killed = tmp_path / "out", []
    run_into(folder, OLD, "old")
    with monkeypatch.context() as patch:
        before_each_move(patch, lambda: killed.append(shutil.copytree(folder, tmp_path / str(len(killed)))))
        run_into(folder, NEW, "new")
    assert len(killed) == 10 and set(contents(folder)) == {*NEW, RECORD}
    for left in killed:
        seen = {name: text for name, text in contents(left).items() if not name.startswith((WORKSPACE, RECORD))}
        assert len(set(seen.values())) <= 1 and ("result.json" not in seen or len(seen) == 4)
        run_into(left, NEW, "new")
        assert contents(left) == contents(folder)


@pytest.mark.parametrize("failing", [0, 3, 5, 9])
def test_a_locked_file_undoes_the_swap(tmp_path, monkeypatch, failing):
    run_into(tmp_path, OLD, "old")
    before, moves = contents(tmp_path), iter(range(99))

    def fail():
        if next(moves) == failing:
            raise PermissionError(errno.EACCES, "Permission denied")

    before_each_move(monkeypatch, fail)
    with pytest.raises(stocktwin.InputError, match="Close it"):
        run_into(tmp_path, NEW, "new")
    assert contents(tmp_path) == before


def test_ctrl_c_waits_for_the_swap(tmp_path, monkeypatch):
    before_each_move(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with pytest.raises(KeyboardInterrupt):
        run_into(tmp_path, NEW, "new")
    signal.signal(signal.SIGINT, usual)
    assert set(contents(tmp_path)) == {*NEW, RECORD}


def test_a_sub_folder_is_guarded_and_cleared(tmp_path):
    run_into(tmp_path, OLD, "old")
    write(tmp_path, "mine", "orders/1.pdf")
    with pytest.raises(stocktwin.InputError, match="was changed"):
        run_into(tmp_path, NEW, "new")
    write(tmp_path, "old", "orders/1.pdf")
    run_into(tmp_path, ["a.csv"], "new")
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", RECORD}


@posix
def test_nothing_outside_the_folder_is_touched(tmp_path):
    folder, outside = tmp_path / "out", write(tmp_path, "old", "mine.csv")
    run_into(folder, ["a.csv"], "old")
    (folder / "link").symlink_to(tmp_path)
    checksum = json.loads((folder / RECORD).read_text())["sha256"]["a.csv"]
    names = ["../mine.csv", str(outside), "link/mine.csv", "", "a\0"]
    write(folder, {"format": 1, "sha256": dict.fromkeys(names, checksum)}, RECORD)
    run_into(folder, ["b.csv"], "new")
    with pytest.raises(stocktwin.InputError, match="not a plain folder"):
        run_into(folder, ["link/mine.csv"], "new")
    (folder / "c.csv").mkdir()
    with pytest.raises(stocktwin.InputError, match="is a folder"):
        require_ours(folder, ["c.csv"])
    assert outside.read_text() == "old"


def plan_of(fault, *tables):
    folder = FAULTS / "output" / fault
    return stocktwin.plan(folder / "sales.csv", jobs=1, **{name: folder / f"{name}.csv" for name in tables})


def test_exports_hold_packs_and_minimums():
    made = plan_of("erp-packs", "items")
    odoo, levels = erp_exports.odoo(made), made.policy
    assert odoo["qty_multiple"].tolist() == [48, 1] and odoo["product_max_qty"][0] == levels["order_up_to"][0]
    assert odoo["product_max_qty"][1] - (odoo["product_min_qty"][1] - 1) == 200
    boxed, bulk = erp_exports.erpnext(made)["reorder_levels.warehouse_reorder_qty"]
    assert boxed in (48, 96) and bulk == 200
    invented, deleting = erp_exports.export_cautions(made, "erpnext", sites_are_given=False)
    assert "made up" in invented and "Warehouse" in invented and "deletes" in deleting

    unstocked = replace(made, policy=levels.assign(reorder_point=0, order_up_to=0))
    assert not erp_exports.odoo(unstocked)["product_max_qty"].any()
    assert not erp_exports.erpnext(unstocked)["reorder_levels.warehouse_reorder_qty"].any()


def test_exports_spell_names_as_the_erp_does(tmp_path):
    made = plan_of("names")
    spelt = replace(made._catalogue, spellings={"Mug large": "Mug  large", "North": "N  1"})
    made = replace(made, _facts=replace(made._facts, stated=spelt))
    for system, product, site in (("odoo", 1, 2), ("erpnext", 0, 1)):
        erp_exports.write_export(made, system, tmp_path)
        header, *rows = (row for _, row in read_sheets(tmp_path / f"{system}.xlsx")[system])
        assert {row[product] for row in rows} == {"Thé", "+5V cable", "<r>R&D</r>", "Mug  large"}
        assert {row[site] for row in rows} == {"N  1"}
        text = (tmp_path / f"{system}.csv").read_text(encoding="utf-8")
        assert text.startswith(",".join(header)) and "Mug  large" in text and "'+5V cable" in text
    (caution,) = erp_exports.export_cautions(made, "odoo", sites_are_given=False)
    assert "Import odoo.xlsx" in caution and "+5V cable" in caution


def test_settings_repeat_a_moved_plan(project):
    before = contents()
    assert "sales: ../sales.csv" in SETTINGS.read_text() and "jobs" not in SETTINGS.read_text()
    made = stocktwin.plan(settings=SETTINGS, jobs=1).to_dict()
    assert made | {"warnings": None} == json.loads(before["result.json"]) | {"warnings": None}
    cli(*AGAIN)
    assert {name for name, content in contents().items() if content != before[name]} <= {
        *("plan.xlsx", "odoo.xlsx", "report.html", RECORD)  # which hold the time, or the command
    }


def test_next_weeks_run_moves_on_and_keeps_edits(project):
    write(Path(), NEXT_WEEK, "new.csv")
    SETTINGS.write_text(SETTINGS.read_text().replace("service: 0.9", "service: 0.8  # agreed with Ann"))
    made = cli_json(*AGAIN, "new.csv", "--stock", "stock2.csv")
    assert (made["as_of"], made["service"]) == ("2025-02-10", 0.8) and "as_of is dropped" in made["warnings"][0]
    text = SETTINGS.read_text()
    assert "# agreed with Ann" in text and "../new.csv" in text and "../stock2.csv" in text and "as_of" not in text


def test_a_stored_date_holds_until_the_sales_pass_it(project, recwarn):
    def as_of(**given):
        return with_settings(stocktwin.plan, SETTINGS, given).get("as_of")

    write(Path(), Path("sales.csv").read_text().replace("Tea,7", "Tea,9"), "sales.csv")
    assert as_of() == "2025-02-05" and not recwarn
    write(Path(), NEXT_WEEK, "sales.csv")
    assert as_of() is None and as_of(as_of="2025-02-04") == "2025-02-04"
    SETTINGS.write_text(SETTINGS.read_text().replace("as_of: '2025-02-05'", "as_of: 2025-01-27"))
    with pytest.warns(stocktwin.InputWarning, match="leaves out the sales"):
        assert as_of() == "2025-01-27"
    cli(*AGAIN)
    assert as_of() == "2025-01-27"


def test_settings_have_the_types_of_the_keywords(project):
    text = (
        "sales: [sales.csv, stock.csv]\nper_site: yes\nsite_count: 2\nsheet: 007\ncolumns: {product: [A, B], date: D}"
    )
    path = write(Path(), text + "\nstock: gone.csv\nitems:", "mine.yaml")
    assert with_settings(
        stocktwin.plan, path, {"stock": "s", "sites": "t", "columns": {"date": "E"}, "sheet": None}
    ) == {
        "sales": [Path("sales.csv"), Path("stock.csv")],
        "per_site": True,
        "sheet": "007",
        "columns": {"product": ["A", "B"], "date": "E"},
        "stock": "s",
        "sites": "t",
    }


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("format: 2", "Upgrade"),
        ("servise: 0.9", "Did you mean 'service'"),
        ("service: high", "a number"),
        ("per_site: 3", "true or false"),
        ("as_of: monday", "a date"),
        ("items: [a, b]", "one file"),
        ("columns: SKU", "roles"),
        ("date_column: Day", "columns: {date: NAME}"),
        ("stock: gone.csv", "Correct the path"),
        ("force: true", "give --force"),
        ("scheduler: somewhere", "give --scheduler"),
        ("sheet: !!python/name:print", "not allowed"),
    ],
)
def test_bad_settings_name_the_line_and_the_fix(tmp_path, line, expected):
    said = refusal("plan", "--settings", write(tmp_path, f"sales: example\n{line}\n", "settings.yaml"))
    assert "settings.yaml, line 2" in said and expected in said


def test_a_plan_needs_sales():
    assert "--settings" in refusal("plan")


def flags_of(command):
    return re.findall(r"^  (--[\w-]+)", cli(command, "--help").stdout, re.MULTILINE)


def test_help_begins_with_the_everyday_flags_and_the_docs_name_them_all():
    flags = flags_of("plan")
    assert (
        " ".join(flags[:9]) == "--items --stock --suppliers --purchases --calendar --out --service --as-of --settings"
    )
    manual = " ".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert set(flags) - set(re.findall(r"--[\w-]+", manual)) == set()


def test_the_import_options_have_the_same_names_everywhere():
    names = {field.name for field in fields(ImportSettings)}
    assert names == set(ImportOptions.__annotations__) == {*Importing().options(), *vars(options.Reading())}
    flags = {f"--{name.replace('_', '-')}" for name in names - {"columns"}}
    assert flags <= set(flags_of("plan")) & set(flags_of("import"))


@pytest.mark.parametrize(
    ("error", "expected"),
    [(MemoryError(), "not enough memory"), (OSError(errno.EMFILE, "Too many open files"), "Too many open files")],
)
def test_a_machines_limit_ends_in_a_sentence(monkeypatch, error, expected):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(import_module("stocktwin.planning.plan"), "plan", fail)
    assert expected in refusal("plan", "example")


@pytest.mark.parametrize("compiling", [kernel, compiled])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, compiling):
    def double(number):
        return 2 * number

    def is_loaded():
        function = compiling(double)
        assert function(4) == 8
        return bool(function.stats.cache_hits)

    def one_bit_flipped(content):
        place = content.index(b"double", len(content) // 2)
        return content[:place] + b"e" + content[place + 1 :]

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert not is_loaded()
    for pattern, damage in (("*.nbi", lambda _: b""), ("*.nbc", lambda _: b""), ("*.nbc", one_bit_flipped)):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert not is_loaded() and is_loaded()
