import pytest

import stocktwin
from tests import generated
from tests.support import cli, load, refusal, shop, write
from twin.scenario.loading import bundled_names
from twin.scenario.model import fingerprint

GOOD = """\
format: 1
products:
  - {name: tea, cost: 3}
suppliers:
  - {name: Port, latitude: 34, longitude: -118}
sites:
  - {name: Elko, latitude: 40.8, longitude: -115.7}
customers:
  - {name: Denver, latitude: 39.7, longitude: -105}
inventory:
  - {site: Elko, reorder_point: 200, order_up_to: 600, capacity: 3000}
demand:
  - {customer: Denver, every_days: 3, quantity: 70}
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("format: 1", "format: 2", ["line 1", "format", "Upgrade"]),
        ("format: 1", "horizon_day: 9", ["line 1", "Did you mean 'horizon_days'"]),
        ("format: 1", "custmers: [{name: A}]", ["line 1", "Did you mean 'customers'"]),
        ("format: 1", "warmup_days: 365", ["warmup_days", "below horizon_days"]),
        ("format: 1", "name: !!python/object/apply:os.getcwd []", ["line 1", "tag"]),
        ("format: 1", "extends: net.yaml", ["line 1", "extends", "loop"]),
        ("format: 1", "extends: nowhere", ["line 1", "no such file", "paper"]),
        ("format: 1", "name: " + "[" * 500 + "]" * 500, ["nested deeper"]),
        ("format: 1", "lanes: missing.csv", ["line 1", "lanes", "missing.csv", "no such file"]),
        ("format: 1", "disruptions: [{start_day: 1, days: 2}]", ["line 1", "not of one kind"]),
        ("cost: 3}", "cost: 3", ["line 3", "broken YAML"]),
        ("cost: 3", "cost: -3", ["line 3", "cost", "0 or more"]),
        ("cost: 3", "cost: .inf", ["line 3", "cost", "finite"]),
        ("cost: 3", "cost: nan", ["line 3", "cost", "finite"]),
        ("cost: 3", "cost: 3, cost: 4", ["line 3", "cost", "twice"]),
        ("cost: 3}", "cost: 3}\n  - {name: tea}", ["line 4", "duplicate", "line 3"]),
        ("cost: 3}", "cost: 3}\n  - {name: rum}", ["line 12", "product", "missing"]),
        ("latitude: 40.8", "latitude: 200", ["line 7", "latitude", "at most 90"]),
        (", latitude: 40.8, longitude: -115.7", "", ["line 7", "no travel time"]),
        ("name: Elko,", "name: Elko, sources: Elko,", ["line 7", "sources", "cycle"]),
        ("name: Denver,", "name: Denver, sources: Elco,", ["line 9", "sources", "Did you mean 'Elko'"]),
        ("reorder_point: 200", "reorder_point: 700", ["line 11", "reorder_point", "above order_up_to"]),
        ("reorder_point: 200", "reorder_pt: 200", ["line 11", "Did you mean 'reorder_point'"]),
        ("reorder_point: 200", "reorder_point: 2.5", ["line 11", "whole number"]),
        ("reorder_point: 200,", "", ["line 11", "reorder_point", "missing"]),
        ("capacity: 3000", "capacity: 500", ["line 11", "order_up_to", "above the capacity"]),
        ("capacity: 3000", "policy: kanban", ["line 11", "policy", "min-max"]),
        ("every_days: 3", "every_days: 0", ["line 13", "every_days", "above 0"]),
        ("every_days: 3", "every_days: 0.0000001", ["line 13", "every_days", "limit"]),
        ("quantity: 70", "quantity: 1e30", ["line 13", "quantity", "out of range"]),
        ("every_days: 3, quantity: 70", "every_days: 0.01, quantity: 1e12", ["line 13", "quantity", "limit"]),
        ("quantity: 70", "quantity: normal(70, 7)", ["line 13", "quotes"]),
        ("quantity: 70", 'quantity: "norml(70, 7)"', ["line 13", "Did you mean 'normal'"]),
        ("quantity: 70", 'quantity: "uniform(9, 1)"', ["line 13", "low ≤ high"]),
        ("quantity: 70", 'quantity: "negative_binomial(9, 1)"', ["line 13", "impossible"]),
        ("quantity: 70", "quantity: \"__import__('os').getcwd()\"", ["line 13", "not a number"]),
    ],
)
def test_bad_input_names_the_file_the_line_the_field_and_the_fix(tmp_path, old, new, expected):
    message = refusal("run", write(tmp_path, GOOD.replace(old, new)))
    assert all(part in message for part in ["net.yaml", *expected]), message


def test_a_product_that_no_source_stocks(tmp_path):
    content = shop({"product": "rum"}, {"product": "tea"}, products=[{"name": "tea"}, {"name": "rum"}])
    assert "'Cafe' has no source for 'rum'" in refusal("run", write(tmp_path, content))


def test_an_alias_bomb_is_refused_and_ordinary_aliases_work(tmp_path):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))
    assert "limit" in refusal("run", write(tmp_path, bomb))
    merged = GOOD.replace("- {customer", "- &row {customer") + "  - {<<: *row, quantity: 5}\n"
    assert [(row.every_days.mean, row.quantity.mean) for row in load(tmp_path, merged).demand] == [(3, 70), (3, 5)]


def test_yaml_keeps_names_that_look_like_other_things(tmp_path):
    scenario = load(tmp_path, GOOD.replace("Elko", "007").replace("Denver", "NO").replace("tea", "1e3"))
    assert (scenario.sites[0].name, scenario.customers[0].name, scenario.products[0].name) == ("007", "NO", "1e3")


def test_extends_replaces_tables_whole_and_finds_files_beside_their_own_scenario(tmp_path):
    (tmp_path / "base").mkdir()
    write(tmp_path / "base", "Customer;Every Days;Quantity\nCafe;0,5;4\n", "demand.csv")
    write(tmp_path / "base", shop() | {"demand": "demand.csv"})
    scenario = load(tmp_path, {"extends": "base/net.yaml", "lanes": [{"from": "Port", "to": "Shop", "distance_km": 5}]})
    assert (scenario.demand[0].every_days.mean, scenario.lanes[0].days, scenario.settings.horizon_days) == (
        0.5,
        None,
        10,
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2024-01-01,Cafe,3\n2024-01-02,Caffe,3", "line 3, customer: unknown customer 'Caffe'"),
        ("2024-01-01,Cafe,-3", "line 2, quantity"),
        ("soon,Cafe,3", "line 2, date"),
        ("03/04/2024,Cafe,3", "date_order: dmy"),
    ],
)
def test_a_bad_history_names_its_row(tmp_path, rows, expected):
    write(tmp_path, f"date,customer,quantity\n{rows}\n", "orders.csv")
    assert expected in refusal("run", write(tmp_path, shop(orders="orders.csv")))


@pytest.mark.parametrize("ending", ["yaml", "xlsx"])
@pytest.mark.parametrize("name", bundled_names())
def test_new_from_a_bundled_scenario_gives_identical_results(tmp_path, name, ending):
    cli("new", tmp_path / f"copy.{ending}", "--from", name)
    copy, original = (
        stocktwin.simulate(source, engine="compiled", replications=2) for source in (tmp_path / f"copy.{ending}", name)
    )
    assert copy.to_dict() == original.to_dict()


@pytest.mark.parametrize("ending", ["yaml", "xlsx"])
@pytest.mark.parametrize("seed", range(6))
def test_any_scenario_survives_the_round_trip(tmp_path, seed, ending):
    source = write(tmp_path, generated.scenario(seed) | {"road_factor": 0.1 + 0.2, "name": "=1+1: #x"})
    text = source.read_text().replace('"C0"', '"=cmd|x"').replace('"S0"', '"007"').replace('"p"', '"NA"')
    source.write_text(text)
    cli("new", tmp_path / f"copy.{ending}", "--from", source)
    copy = stocktwin.load(tmp_path / f"copy.{ending}")
    assert (fingerprint(copy), copy.name) == (fingerprint(stocktwin.load(source)), "=1+1: #x")


def test_the_starter_workbook_has_notes_and_drop_downs_and_is_not_overwritten(tmp_path):
    import zipfile

    path = tmp_path / "start.xlsx"
    cli("new", path)
    with zipfile.ZipFile(path) as book:
        content = b"".join(book.read(name) for name in book.namelist())
    assert b"Cost per unit on hand per day" in content
    assert b"min-max,fixed-quantity,base-stock" in content
    assert b"<f>" not in content
    assert "--force" in refusal("new", path)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"orders": [{"day": 12, "customer": "Cafe", "quantity": 1}]}, "1 orders of the history lie past the horizon"),
        (
            {"orders": [{"day": 2, "customer": "Cafe", "quantity": 1}], "demand": [], "horizon_days": 99},
            "ends on day 2 of 99",
        ),
        ({"disruptions": [{"start_day": 10, "days": 1, "site": "Port"}]}, "has no effect"),
        ({"expires_days": 3}, "shortage: wait"),
    ],
)
def test_input_without_effect_gets_a_warning(tmp_path, changes, expected):
    with pytest.warns(stocktwin.InputWarning, match=expected):
        load(tmp_path, shop() | changes)
