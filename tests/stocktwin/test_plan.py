"""`plan` against generated demand whose truth is known, and against its own files."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import stocktwin
from benchmarks.theory import ZIPKIN, lost_sales
from stocktwin.planning.backtest import replay, running
from tests.support import cli, cli_json, kinds, plan, refusal, sheet, write
from twin.files.sheets import read_sheets

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")


def order_lines(seed=0, days=500, products=12):
    rng = np.random.default_rng(seed)
    rows = days * 3
    dates = np.datetime64("2023-01-02") + np.sort(rng.integers(days, size=rows))
    names = rng.choice([f"P{number}" for number in range(products)], rows)
    return pd.DataFrame({"order id": range(rows), "order date": dates, "sku": names, "qty": 1 + rng.poisson(3, rows)})


def test_later_sales_change_no_earlier_level_or_order(monkeypatch):
    sales = sheet(np.linspace(2, 30, 40)[:, None] * np.ones(70))
    changed = sales.copy()
    changed.iloc[:, 62:] = 3 * changed.iloc[::-1, 62:].to_numpy()
    stock = pd.DataFrame({"product": sales.index, "on_hand": 5})
    one, other = (plan(own, stock=stock, as_of=sales.columns[62]) for own in (sales, changed))
    assert one.policy.equals(other.policy) and one.orders.equals(other.orders) and len(one.orders)

    replayed = []
    monkeypatch.setattr(replay.Replay, "check_in_simpy", lambda self, levels: replayed.append(levels))
    tables = [plan(own).backtest.table for own in (sales, changed)]
    before, after = (np.stack(list(vars(levels).values())) for levels in replayed)
    assert (before[:, :-7] == after[:, :-7]).all() and (before[:, -7] != after[:, -7]).any()
    earlier = tables[0]["date"] < sales.columns[62]
    assert earlier.any() and tables[0][earlier].equals(tables[1][earlier])


def test_the_back_test_has_the_levels_that_plan_set_then(monkeypatch):
    sales, replayed = sheet(np.linspace(2, 30, 12)[:, None] * np.linspace(1, 2, 60)), []
    monkeypatch.setattr(running, "_ITEMS_IN_SIMPY", 12)
    monkeypatch.setattr(replay.Replay, "check_in_simpy", lambda self, levels: replayed.append(levels))
    plan(sales)
    then = plan(sales, as_of=sales.columns[-5]).policy
    assert replayed[0].order_up_to[-5, :, 0].tolist() == then["order_up_to"].tolist()


@pytest.mark.parametrize("products", [1, 30])
def test_it_follows_a_trend_and_a_season(products):
    weeks = np.arange(169)
    truth = (40 + 0.3 * weeks) * (1 + 0.5 * np.sin(2 * np.pi * weeks / 52.18)) * np.linspace(1, 2, products)[:, None]
    made = plan(sheet(truth[:, :156]))
    forecast = (
        made.forecast.pivot(index="product", columns="date", values="mean")
        .loc[[f"P{n}" for n in range(products)]]
        .to_numpy()
    )
    assert np.abs(forecast / truth[:, 156:] - 1).mean() < 0.06  # the last quarter's mean would be 50% off
    assert 0.93 < made.backtest.service < 0.985 and made.feasible


def test_a_trend_is_followed_without_a_year_of_sales():
    forecast = plan(sheet(np.tile(20 + 3 * np.arange(30), (8, 1)))).forecast.groupby("date")["mean"].mean()
    assert forecast.iloc[:4].mean() == pytest.approx(20 + 3 * 31.5, rel=0.06) and forecast.is_monotonic_increasing


@pytest.mark.parametrize(("penalty", "lead"), [(4, 2), (9, 4), (19, 1), (39, 3)])
def test_steady_demand_costs_within_3_percent_of_the_optimum(tmp_path, penalty, lead):
    terms = {"lead_time_days": lead, "review_days": 1, "holding_cost": 1, "lost_sale_cost": penalty}
    made = plan(sheet(np.full(700, 5), freq="D"), items=pd.DataFrame([{"product": "P0"} | terms]))
    levels = made.policy[["order_up_to", "max_order"]].assign(site="Shop")
    scenario = lost_sales(tmp_path, penalty, lead, "capped-base-stock", 5000)
    cost = stocktwin.evaluate(scenario, levels, replications=40, jobs=1)["total_cost"][0] / 5000
    assert cost < 1.03 * ZIPKIN[penalty][lead - 1][0]


def test_the_band_holds_four_fifths():
    rng = np.random.default_rng(1)
    means = (
        rng.uniform(20, 200, (60, 1))
        * rng.gamma(6, 1 / 6, (60, 73))
        * np.exp(np.cumsum(rng.normal(0, 0.04, (60, 73)), axis=1))
    )
    sales = sheet(means)
    band = plan(sales.iloc[:, :60]).forecast.set_index(["product", "date"])
    sold = sales.stack().reindex(band.index)
    assert 0.75 < sold.between(band["low"], band["high"]).mean() < 0.88


def test_stock_outs_launches_and_dying_items():
    means = np.full((3, 60), 20.0)
    means[0, 52:], means[1, :55], means[2, 30:] = 0, 0, 0
    sales = sheet(means, names=["out", "new", "gone"])
    in_stock = pd.DataFrame(True, sales.index, sales.columns)
    in_stock.iloc[0, 52:] = False
    made = plan(sales, in_stock=in_stock, stock=pd.DataFrame({"product": ["gone", "stray"], "on_hand": 40}))
    rate = 7 * made.policy.set_index("product")["demand_per_day"]
    assert rate[["out", "new"]].tolist() == pytest.approx([20, 20], rel=0.25) and rate["gone"] < 0.5
    alerts = set(zip(made.alerts["product"], made.alerts["kind"], strict=True))
    assert alerts >= {("new", "launch"), ("gone", "dead-stock"), ("stray", "dead-stock"), ("out", "runs-out")}
    assert made.alerts["value"].is_monotonic_decreasing


@pytest.mark.parametrize("weeks", [1, 3, 8])
def test_a_thin_history_falls_back_and_says_so(weeks):
    made = plan(sheet(np.full(weeks, 30)), period="week")
    assert 45 < made.policy["order_up_to"][0] < 130 and kinds(made) >= {"thin-data", "no-season", "no-stock"}
    assert (made.backtest is None) == ("untested" in kinds(made)) == (weeks < 8) and not len(made.orders)


def test_order_lines_are_held_to_a_target_on_orders():
    made = plan(order_lines(), service=0.95)
    assert made.metric == "service_level" and 0.93 < made.backtest.results["plan"]["service_level"] < 0.985
    assert plan(order_lines(), metric="fill_rate").backtest.results["plan"]["fill_rate"] > 0.93


def test_service_is_bought_where_it_is_cheap_unless_each_site_must_have_it():
    sales = sheet(np.full((40, 70), 6)).assign(site=["Cheap", "Dear"] * 20)
    items = sales[["site"]].assign(holding_cost=[0.01, 0.2] * 20)
    shared, each = (plan(sales, items=items, service=0.9, per_site=own) for own in (False, True))
    tops = [one.policy.groupby("site")["order_up_to"].mean() for one in (shared, each)]
    assert tops[0]["Cheap"] > tops[0]["Dear"] + 2 and tops[0]["Dear"] >= 12  # its mean demand over two weeks
    assert abs(tops[1]["Cheap"] - tops[1]["Dear"]) < 1.5
    assert 0.88 < each.backtest.service < 0.93


def test_orders_keep_minimums_and_packs_and_a_hub_plans_for_its_sites():
    sales = sheet(np.full((2, 40), 20), names=["Tea", "Tea"]).assign(site=["North", "South"])
    items = pd.DataFrame(
        {"site": ["North", "South", "Hub"], "supplier": ["Hub", "Hub", "Estate"], "lead_time_days": [2, 2, 21]}
    )
    items = items.assign(product="Tea", unit_cost=2, pack_size=[1, 6, 50], min_order=[0, 0, 100])
    stock = pd.DataFrame(
        {"product": "Tea", "site": ["North", "South", "Hub"], "on_hand": [10, 0, 60], "on_order": [5, 0, 0]}
    )
    made = plan(sales, items=items, stock=stock.assign(due=["2021-10-01", None, None], backorders=[0, 4, 0]))
    orders, levels = made.orders.set_index("site"), made.policy.set_index("site")
    assert orders["quantity"]["North"] == levels["order_up_to"]["North"] - 15
    assert orders["quantity"]["South"] == -(-(levels["order_up_to"]["South"] + 4 - 5) // 6) * 6  # 5 are lost meanwhile
    assert orders["quantity"]["Hub"] % 50 == 0 and orders["cost"]["Hub"] == 2 * orders["quantity"]["Hub"] >= 200
    assert (orders["due"]["Hub"], orders["supplier"]["North"]) == ("2021-11-01", "Hub")
    assert levels["demand_per_day"]["Hub"] == pytest.approx(40 / 7, rel=0.1) and made.backtest.service > 0.92
    assert "overdue" in set(made.alerts["kind"])


def test_an_order_cost_gives_lots_and_present_levels_are_replayed():
    terms = {"holding_cost": 0.01, "order_cost": 50, "lost_sale_cost": 5, "reorder_point": 20, "order_up_to": 60}
    made = plan(sheet(np.full(80, 35)), items=pd.DataFrame([{"product": "P0"} | terms]))
    low, high = made.policy.loc[0, ["reorder_point", "order_up_to"]]
    assert high - low == pytest.approx((2 * 50 * 5 / 0.01) ** 0.5, rel=0.15) and made.service is None
    assert made.backtest.results["present"]["total_cost"] > 2 * made.backtest.results["plan"]["total_cost"]


def test_an_own_forecast_takes_the_place_of_ours():
    sales = sheet(np.full((2, 30), 10))
    own = pd.DataFrame(100, pd.Index(["P0", "New"], name="product"), pd.date_range("2021-08-02", periods=4, freq="7D"))
    made = plan(sales, forecast=own)
    first = made.forecast.groupby("product")["mean"].first()
    assert first[["P0", "New"]].tolist() == [100, 100] and first["P1"] < 13 and "own-forecast" in kinds(made)
    assert (made.policy.set_index("product")["order_up_to"][["P0", "New"]] > 190).all()


def test_a_clear_miss_exits_3(tmp_path):
    means = np.full((60, 60), 10) * (np.arange(60) >= np.arange(60)[:, None] - 3) * 1.1 ** np.arange(60)[:, None]
    sheet(means).to_csv(tmp_path / "sales.csv")
    made = cli_json("plan", tmp_path / "sales.csv", "--service", 0.99, "--jobs", 1, status=3)
    assert not made["feasible"] and made["backtest"]["interval"][1] < 0.99


def test_simpy_checks_the_back_test(monkeypatch):
    monkeypatch.setattr(replay, "run_simpy", lambda *given, real=replay.run_simpy: 1.01 * real(*given))
    with pytest.raises(RuntimeError, match="disagree"):
        plan(sheet(np.full(20, 5)))


def test_slices_do_not_change_the_plan(monkeypatch):
    sales = sheet(np.full((6, 30), 8))
    whole = plan(sales)
    monkeypatch.setattr(running, "slices_of", lambda items, tied, most: replay.slices_of(items, tied, 2))
    assert stocktwin.plan(sales, jobs=2).policy.equals(whole.policy)


def test_the_files_agree_and_names_stay_text(tmp_path):
    names = ["=cmd()", "007", "<b>Tea"]
    sheet(np.full((3, 30), 9), freq="MS", names=names).to_csv(tmp_path / "sales.csv")
    stock, out = write(tmp_path, "product,on_hand\n007,1\n=cmd(),0\n<b>Tea,900\n", "stock.csv"), tmp_path / "plan"
    command = ["plan", tmp_path / "sales.csv", "--stock", stock, "--jobs", 1, "--out", out]
    made = cli_json(*command, "--export", "odoo")
    assert made == json.loads((out / "result.json").read_text()) and {"plan", "textbook"} < set(made["backtest"])
    orders, levels = (pd.read_csv(out / f"{name}.csv", dtype={"product": str}) for name in ("orders", "policy"))
    assert orders["product"].tolist() == ["007", "'=cmd()"] and orders["quantity"].tolist() == [
        row["quantity"] for row in made["orders"]
    ]
    assert [row[2] for _, row in read_sheets(out / "plan.xlsx")["Orders"]] == ["Product", "007", "=cmd()"]
    assert b"<f>" not in zipfile.ZipFile(out / "plan.xlsx").read("xl/worksheets/sheet1.xml")
    assert pd.read_csv(out / "odoo.csv")["product_min_qty"].tolist() == (levels["reorder_point"] + 1).tolist()
    assert pd.read_csv(out / "forecast.csv")["date"][:2].tolist() == ["2023-08-01", "2023-09-01"]

    assert (
        cli_json("run", out / "scenario.yaml", "--policy", out / "policy.csv", "--replications", 5)["fill_rate"] > 0.7
    )
    strike = write(
        out, "extends: scenario.yaml\ndisruptions: [{start_day: 0, days: 90, site: Supplier}]", "strike.yaml"
    )
    assert cli_json("compare", out / "scenario.yaml", strike)["scenarios"][1]["differences"]["fill_rate"] < -0.1
    cli(*command, "--export", "erpnext")
    assert (
        not (out / "odoo.csv").exists()
        and pd.read_csv(out / "erpnext.csv")["reorder_levels.warehouse_reorder_qty"].min() >= 1
    )


@pytest.mark.parametrize("sales", [order_lines(days=140), sheet(np.full((3, 20), 9))], ids=["lines", "totals"])
def test_an_imported_scenario_plans_like_its_sales(tmp_path, sales):
    summary = stocktwin.import_orders(sales, tmp_path / "net")
    direct, again = plan(sales), plan(summary["scenario"])
    assert again.as_of == direct.as_of and again.policy.equals(direct.policy)
    assert "would be lost" in refusal("plan", summary["scenario"], "--out", tmp_path / "net")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--service 95", "write 0.95"),
        ("--metric service_level", "cannot count orders"),
        ("--as-of tomorrow", "--as-of: 'tomorrow' is not a date"),
        ("--as-of 2001-01-01", "after --as-of"),
        ("--as-of 2031-01-01", "over a year after"),
        ("--review-days 0", "--review-days"),
        ("--export sap --out x", "odoo"),
    ],
)
def test_bad_flags(tmp_path, flags, expected):
    sheet(np.full(9, 5)).to_csv(tmp_path / "sales.csv")
    assert expected in refusal("plan", tmp_path / "sales.csv", *flags.split())


def test_the_example_is_copied_but_never_over_a_users_file(tmp_path):
    (tmp_path / "stock.csv").write_text("mine")
    assert "already exists" in refusal("new", tmp_path, "--from", "example")
    assert [path.name for path in tmp_path.iterdir()] == ["stock.csv"]


def test_a_distant_delivery_does_not_hold_back_todays_order():
    sales, stock = sheet(np.full(30, 30)), pd.DataFrame([{"product": "P0", "on_hand": 0}])
    waiting = plan(
        sales,
        stock=stock.assign(on_order=500, due="2022-06-01"),
        items=stock.assign(category="Tea")[["product", "category"]],
    )
    assert waiting.orders["quantity"].tolist() == plan(sales, stock=stock).orders["quantity"].tolist() != []
    assert "distant-delivery" in set(waiting.alerts["kind"])


def test_a_transfer_is_due_once_its_source_has_the_goods():
    sales = sheet(np.full(30, 35)).assign(site="Shop")
    items = pd.DataFrame(
        {"product": "P0", "site": ["Shop", "Hub"], "supplier": ["Hub", "Mill"], "lead_time_days": [2, 21]}
    )
    made = plan(sales, items=items, stock=items[["product", "site"]].assign(on_hand=[15, 0]))
    assert made.orders.set_index("site")["due"].to_dict() == {"Hub": "2021-08-23", "Shop": "2021-08-25"}
    assert made.alerts.query("kind == 'runs-out'")["site"].tolist() == ["Shop"]
    assert "from 1 supplier, and request" in made._repr_html_()


def test_scattered_figures_of_an_own_forecast_are_each_for_one_period():
    own = pd.DataFrame({"product": ["P0", "P1"], "date": ["2021-08-09", "2021-09-06"], "forecast": [140, 50]})
    means = plan(sheet(np.full((2, 30), 10)), forecast=own).forecast.query("product == 'P0'")["mean"].tolist()
    assert means[1] == 140 and max(means[0], *means[2:]) < 13
