"""Input is read as its author meant it, or there is a warning."""

import warnings

import pytest
import xlsxwriter

import stocktwin
from tests.support import ROOT, shop, write
from twin.common.errors import collecting, raised
from twin.scenario.loading import bundled_names

CLAIMS = ROOT / "tests" / "faults" / "claims"


def cautions(source):
    with collecting(), warnings.catch_warnings(action="ignore"):
        stocktwin.load(source)
        return {caution.kind: caution for caution in raised()}


def surge(factor, start_day=2):
    return {"start_day": start_day, "days": 3, "demand_factor": factor}


def test_demand_that_rounds_to_zero_is_named():
    assert "line 7) from 0.4 to about 0.02" in cautions(CLAIMS / "rounds-to-zero.yaml")["rounded-demand"]


@pytest.mark.parametrize(
    ("quantity", "more", "moved"),
    [
        ("normal(20, 40)", {}, "from 20 to about 2"),
        ("uniform(0.5, 0.7)", {}, "from 0.6 to about 1"),
        (1, {"disruptions": [surge(1.3)]}, "from 1.3 to about 1 with demand_factor 1.3"),
        (4, {"disruptions": [surge(0.5), surge(0.25, 3)]}, "from 0.5 to about 1 with demand_factor 0.125"),
        (100, {"demand_noise": 1}, "from 100 to about 108 with demand_noise 1"),
        (10, {"disruptions": [surge(1.3)], "orders": [{"day": 3, "customer": "Cafe", "quantity": 1}]}, "history"),
        ("poisson(0.01)", {}, None),
        ("normal(4, 1)", {}, None),
        (1, {"demand_noise": 0.2}, None),
        (1, {"disruptions": [surge(0), surge(2, 6)]}, None),
    ],
)
def test_every_cause_of_a_moved_mean(tmp_path, quantity, more, moved):
    found = cautions(write(tmp_path, shop({"quantity": quantity}, **more)))
    assert moved in found["rounded-demand"] if moved else not found


def test_an_unused_lane_and_its_closure_are_named():
    found = cautions(CLAIMS / "unused-lane.yaml")
    assert "'Hub' to 'Shop'" in found["unused-lane"] and "'Port'" not in found["unused-lane"]
    assert "'Hub' to 'Shop'" in found["unused-closure"]


@pytest.mark.parametrize("closed", [{"from": "Far", "to": "Shop"}, {"site": "Far"}])
def test_a_lane_that_was_compared_is_used_but_closing_it_is_idle(tmp_path, closed):
    content = shop(suppliers=[{"name": "Port"}, {"name": "Far"}], disruptions=[{"start_day": 1, "days": 2} | closed])
    content["lanes"].append({"from": "Far", "to": "Shop", "days": 9})
    assert set(cautions(write(tmp_path, content))) == {"unused-closure"}


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_do_not_warn(name):
    assert not cautions(name)


def test_an_imported_scenario_does_not_warn():
    assert not cautions(ROOT / "tests" / "released" / "files" / "imported" / "scenario.yaml")


def test_the_decimal_mark_is_inherited():
    assert stocktwin.load(CLAIMS / "extends" / "child.yaml").demand[0].quantity.mean == 2000


@pytest.mark.filterwarnings("ignore:.*history ends")
def test_date_order_and_encoding_are_inherited(tmp_path):
    write(tmp_path, shop(date_order="dmy", encoding="cp1251", customers=[{"name": "Я"}]) | {"demand": []}, "base.yaml")
    (tmp_path / "orders.csv").write_text("date,customer,quantity\n03/04/2024,Я,1\n", encoding="cp1251")
    child = stocktwin.load(write(tmp_path, {"extends": "base.yaml", "orders": "orders.csv"}))
    assert str(child.settings.start_date) == "2024-04-03"


def test_a_workbook_inherits_for_its_settings_and_tables(tmp_path):
    write(tmp_path, shop(decimal="comma"), "base.yaml")
    sheets = {
        "settings": [["fixed_cost", "3.000"], ["extends", "base.yaml"]],
        "demand": [["customer", "every_days", "quantity"], ["Cafe", 1, "2.000"]],
    }
    with xlsxwriter.Workbook(tmp_path / "child.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    child = stocktwin.load(tmp_path / "child.xlsx")
    assert (child.settings.fixed_cost, child.demand[0].quantity.mean) == (3000, 2000)


def test_a_parents_tables_keep_its_options(tmp_path):
    write(tmp_path, "customer;every_days;quantity\nCafe;1;2.000\n", "demand.csv")
    orders = [{"date": "03/04/2024", "customer": "Cafe", "quantity": 1}]
    write(tmp_path, shop(decimal="comma", date_order="dmy", orders=orders) | {"demand": "demand.csv"}, "base.yaml")
    child = stocktwin.load(write(tmp_path, {"extends": "base.yaml", "decimal": "point", "date_order": "mdy"}))
    assert (child.demand[0].quantity.mean, str(child.settings.start_date)) == (2000, "2024-04-03")
