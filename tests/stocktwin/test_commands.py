import subprocess
import sys

import pandas as pd
import pytest

import stocktwin
from tests.support import cli, cli_json, load, refusal, shop, write
from twin.runs.accounting import COST_KINDS, RESULTS

TWO_PRODUCTS = shop(products=[{"name": "tea"}, {"name": "rum"}]) | {
    "inventory": [
        {
            "site": "Shop",
            "product": "tea",
            "policy": "fixed-quantity",
            "reorder_point": 2,
            "order_quantity": 5,
            "capacity": 12,
        },
        {"site": "Shop", "product": "rum", "policy": "base-stock", "order_up_to": 5},
    ],
    "demand": [{"customer": "Cafe", "product": name, "every_days": 1, "quantity": 4} for name in ("tea", "rum")],
}


def test_help_loads_neither_numba_nor_scikit_learn():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "stocktwin", "--help"], capture_output=True, text=True, check=True
    )
    assert "optimize" in shown.stdout and "typer" in shown.stderr
    assert not any(name in shown.stderr for name in ("numba", "sklearn", "pandas"))


def test_every_public_name_loads():
    assert [getattr(stocktwin, name).__name__ for name in stocktwin.__all__] == stocktwin.__all__


def test_run_gives_the_documented_fields_and_files(tmp_path):
    result = cli_json("run", "starter", "--out", tmp_path, "--events", "--jobs", 1)
    assert list(result["costs"]) == list(COST_KINDS)
    assert sum(result["costs"].values()) == pytest.approx(result["total_cost"])
    assert result["replications"] == 30
    assert all(result["intervals"][name][0] <= result[name] <= result["intervals"][name][1] for name in RESULTS)
    assert pd.read_csv(tmp_path / "by-customer.csv")["orders"].sum() == pytest.approx(result["orders"])
    assert {"report.html", "stock.csv", "events.csv", "by-site.csv"} < {path.name for path in tmp_path.iterdir()}


def test_a_lone_draw_is_called_one():
    shown = cli("run", "starter", "--replications", 1)
    assert "one draw" in shown.stderr and "single random draw" in shown.stdout
    assert cli_json("run", "starter", "--replications", 1)["intervals"]["total_cost"] is None


def test_a_dataset_keeps_its_bounds_and_validates_on_simpy(tmp_path):
    scenario, data = write(tmp_path, TWO_PRODUCTS), tmp_path / "data.csv"
    cli("dataset", scenario, "--samples", 64, "--out", data)
    table = pd.read_csv(data)
    assert list(table.columns) == [
        "Shop/tea.reorder_point",
        "Shop/tea.order_quantity",
        "Shop/rum.order_up_to",
        *RESULTS,
    ]
    assert (table.iloc[:, 0] + table.iloc[:, 1]).max() == 12 and table.iloc[:, 1].min() == 1
    assert 12 <= table.iloc[:, 2].max() < 60  # derived: two days' lead time and a day's order are 12 units
    assert cli_json("validate", scenario, data)["differences"]["total_cost"]["matching"] == 64


def test_validate_keeps_what_the_file_held_and_counts_differences(tmp_path):
    scenario = write(tmp_path, shop())
    policies = write(
        tmp_path, "id;shop.Reorder Point;Shop.order_up_to;Orders Lost\n007;2;10;3\n=1;20;30;5\n", "policies.csv"
    )
    summary = cli_json("validate", scenario, policies, "--service", 0.9, "--out", tmp_path / "out.csv")
    assert summary["differences"] == {"orders_lost": {"compared": 2, "matching": 1, "largest": 5, "mean": 2.5}}
    table = pd.read_csv(tmp_path / "out.csv", dtype={"id": str})
    assert table[["id", "given_orders_lost", "feasible"]].to_numpy().tolist() == [["007", 3, False], ["'=1", 5, True]]
    assert "would be lost" in refusal("validate", scenario, policies, "--out", policies)
    cli(
        "validate",
        scenario,
        write(tmp_path, "site,reorder_point,order_up_to\nShop,2,10\n", "plan.csv"),
        "--service",
        0.9,
        status=3,
    )


def test_a_plan_may_cover_some_rows_and_change_their_kind(tmp_path):
    plan = pd.DataFrame([{"site": "Shop", "product": "rum", "policy": "min-max", "reorder_point": 1, "order_up_to": 9}])
    policy = stocktwin.simulate(load(tmp_path, TWO_PRODUCTS), plan).policy.fillna(-1)
    assert policy.iloc[:, 2:].to_numpy().tolist() == [["fixed-quantity", 2, -1, 5], ["min-max", 1, 9, -1]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Shop.reorder_point\n1\n", "line 1, Shop.order_up_to: missing column"),
        ("Shop.reorder_point,Shap.order_up_to\n1,2\n", "Did you mean 'Shop.order_up_to'"),
        ("Shop.reorder_point,Shop.order_up_to\n1,2\n3,2\n", "line 3, Shop.reorder_point: 3 is above order_up_to"),
        ("Shop.reorder_point,Shop.order_up_to\n1,51\n", "line 2, Shop.order_up_to: 51 is above the capacity"),
        ("Shop.reorder_point,Shop.order_up_to\n-5,-1\n", "line 2, Shop.order_up_to: -1 is not a stock level"),
        ("Shop.reorder_point,Shop.order_up_to\nmany,5\n", "line 2, Shop.reorder_point: 'many'"),
        ("Shop.reorder_point,Shop.order_up_to,format\n1,5,2\n", "format 1 only"),
        ("site,reorder_point,order_up_to\nShip,1,5\n", "line 2, site: unknown stocking site 'Ship'"),
        ("site,reorder_point,order_up_to\nShop,,5\n", "line 2, reorder_point: is missing"),
        ("site,reorder_point,order_up_to\nShop,1,5\nShop,2,6\n", "line 3, site: 'Shop / tea' is a duplicate"),
    ],
)
def test_bad_policy_files(tmp_path, text, expected):
    assert expected in refusal(
        "validate", write(tmp_path, shop(None, {"capacity": 50})), write(tmp_path, text, "policies.csv")
    )


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("run papr", "paper"),
        ("run paper --policy nothing.csv", "nothing.csv: no such file"),
        ("run paper --engine fast", "simpy or compiled"),
        ("run paper --jobs 0", "--jobs"),
        ("run paper --seed -1", "--seed"),
        ("run starter --replications 0", "--replications"),
        ("optimize paper --service 95", "write 0.95"),
        ("optimize paper --service nan", "--service"),
        ("optimize paper --service 0.9 --method exakt", "Did you mean 'exact'"),
        ("optimize paper --service 0.9 --method direct --algorithm pso", "--algorithm"),
        ("optimize paper --service 0.9 --method offline --budget 10", "too few rows"),
        ("optimize paper --service 0.9 --method exact --budget 300", "more than the budget"),
        ("optimize starter --service 0.9 --method exact", "random"),
        ("dataset paper --samples 999999999999 --out x.csv", "--samples"),
        ("compare paper", "two or more"),
    ],
)
def test_bad_options(arguments, expected):
    assert expected in refusal(*arguments.split())


def test_compare_pairs_the_draws():
    compared = stocktwin.compare(["hub-network", "port-closure", "hub-network"], replications=12)
    rows = compared.differences.set_index(["scenario", "result"])
    assert (rows.loc["Hub network (3)"] == 0).all().all()
    assert (rows.loc["Port closure", "orders"] == 0).all()
    assert rows.loc["Port closure", "service_level"]["high"] < 0
    unpaired = sum(
        high - low for one in list(compared.results.values())[:2] for low, high in [one.intervals["revenue"]]
    )
    paired = compared.results["Port closure"].samples["revenue"] - compared.results["Hub network"].samples["revenue"]
    width = (rows["high"] - rows["low"])["Port closure", "revenue"]
    assert 0 < width < unpaired and width == pytest.approx(2 * 2.201 * paired.sem(), rel=1e-3)
