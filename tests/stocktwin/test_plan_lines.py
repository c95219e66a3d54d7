"""What must hold for every line of a plan, on generated catalogues and on a real one."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from stocktwin.planning.backtest.tuning import pooled, weighed
from tests.support import plan, reference_file, sheet

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
OBJECTIVES = pytest.mark.parametrize("service", [None, 0.95])
MONEY = ["unit_cost", "price", "order_cost"]


def shop(seed, count=40, weeks=70):
    """Fast and slow, steady and lumpy, with packs, minimums and order costs. P0 is steady and plain."""
    rng = np.random.default_rng(seed)
    rates, shapes = rng.lognormal(2, 1.3, (count, 1)), rng.choice([0.4, 3, 50], (count, 1))
    rates[0], shapes[0] = 30, 50
    sales = sheet(rates * rng.gamma(shapes, 1 / shapes, (count, weeks)), seed)
    cost, is_plain = rng.lognormal(1.5, 1, count).round(2), np.arange(count) < count // 2
    items = pd.DataFrame(
        {
            "unit_cost": cost,
            "price": (cost * rng.uniform(1.1, 2, count)).round(2),
            "lead_time_days": rng.choice([3, 7, 14], count),
            "pack_size": np.where(is_plain, 1, rng.choice([1, 6], count)),
            "min_order": np.where(is_plain, 0, rng.choice([0, 50], count)),
            "order_cost": np.where(is_plain, 0, rng.choice([0, 5], count)),
        },
        sales.index,
    )
    stock = {
        "on_hand": rng.poisson(rates[:, 0] * rng.uniform(0.2, 2, count)) + 1,
        "on_order": rng.poisson(rates[:, 0] / 2),
    }
    return {"sales": sales, "items": items, "stock": pd.DataFrame(stock, sales.index)}


def figures(tables, **options):
    made = plan(**tables, **options)
    table = made.policy.set_index("product")[["order_up_to"]]
    return table.assign(order=made.orders.groupby("product")["quantity"].sum()).fillna(0)


@pytest.fixture(scope="module", params=[None, 0.95])
def usual(request):
    return shop(1), request.param, figures(shop(1), service=request.param)


def assert_barely_moved(before, after, times=1):
    moved = (after - before).abs()
    assert moved.sum() < times * 0.03 * before.sum() and (moved / before)[before >= 30].max() < times * 0.15


@pytest.mark.parametrize("change", ["spike", "two weeks", "step", "stop", "erratic"])
def test_one_items_history_barely_moves_the_others(usual, change):
    tables, service, before = usual
    sales, weeks = tables["sales"].copy(), np.arange(70)
    factors = {
        "spike": 1 + 60 * (weeks == 67),
        "two weeks": 1 + 30 * np.isin(weeks, (55, 56)),
        "step": 1 + 4 * (weeks > 58),
        "stop": weeks < 55,
        "erratic": np.where(weeks % 7, 0, 7),
    }
    sales.iloc[0] *= factors[change]
    after = figures(tables | {"sales": sales}, service=service)["order_up_to"]
    # A lasting change is demand, and the others share their target with it.
    assert_barely_moved(
        before["order_up_to"].drop("P0"), after.drop("P0"), 1 if change == "spike" else 4 if service else 1.5
    )
    assert change != "spike" or after["P0"] < 1.1 * before["order_up_to"]["P0"]


@OBJECTIVES
def test_one_huge_sale_barely_moves_a_real_catalogue(service):
    sales = pd.read_csv(reference_file("demand/m5-sales.csv"), index_col=["site", "product"]).iloc[:80, -90:]
    steady, spiked = (sales.std(axis=1) / sales.mean(axis=1)).idxmin(), sales.copy()
    spiked.loc[steady, sales.columns[-6]] += round(60 * sales.loc[steady].mean())
    before, after = (
        plan(own, service=service, lost_sale_share=None if service else 0.3).policy.set_index(["site", "product"])[
            "order_up_to"
        ]
        for own in (sales, spiked)
    )
    assert_barely_moved(before.drop(steady), after.drop(steady))
    assert after[steady] < 1.4 * before[steady]


def test_names_order_and_currency_change_nothing(usual):
    tables, service, before = usual
    names = {name: f"Z{97 * number % 41}" for number, name in enumerate(tables["sales"].index)}
    other = {key: table.rename(names).sample(frac=1, random_state=len(key)) for key, table in tables.items()}
    other["items"][MONEY] *= 137.3
    after = figures(other, service=service).rename({new: old for old, new in names.items()})
    pd.testing.assert_frame_equal(after.loc[before.index], before, check_index_type=False)


def test_more_stock_never_raises_an_order(usual):
    tables, service, before = usual
    for column, more in (("on_hand", 3), ("on_order", 20)):
        stock = tables["stock"].assign(**{column: tables["stock"][column] + more})
        after = figures(tables | {"stock": stock}, service=service)
        assert (after["order"] <= before["order"]).all() and after["order"].sum() < before["order"].sum()


@pytest.mark.parametrize(("column", "factor"), [("lead_time_days", 2), ("price", 1.5)])
def test_a_longer_lead_time_or_a_higher_margin_never_lowers_a_level(usual, column, factor):
    tables, service, before = usual
    items, chosen = tables["items"].copy(), tables["items"].index[::3]
    items.loc[chosen, column] *= factor
    rise = (figures(tables | {"items": items}, service=service) - before)["order_up_to"][chosen]
    assert (rise >= 0).all() and (rise.sum() > 0) == (service is None or column != "price")


@OBJECTIVES
def test_later_sales_change_no_earlier_review_whatever_is_corrected(service):
    tables = shop(2, 35)
    tables["sales"].iloc[0, 58], tables["sales"].iloc[1, 55:60], tables["sales"].iloc[:, 59] = 2000, 0, 0
    later = tables["sales"].copy()
    later.iloc[:, 60:] = 0
    later.iloc[0, 61::3], later.iloc[5:, 66:], later.loc["New"] = 2000, 9, 50 * (np.arange(70) > 62)
    one, other = (
        plan(own, items=tables["items"], service=service, metric="fill_rate") for own in (tables["sales"], later)
    )
    assert ("one-off" in set(one.corrections["kind"])) > (
        "P0" in set(other.corrections.query("kind == 'one-off'")["product"])
    )
    earlier = one.backtest.table["date"] < later.columns[60]
    pd.testing.assert_frame_equal(one.backtest.table[earlier], other.backtest.table[earlier])


@OBJECTIVES
def test_the_figures_add_up_and_the_reason_gives_them(service):
    tables = shop(3)
    tables["stock"] = tables["stock"].assign(due=["2022-05-20", None] * 20, backorders=[0, 0, 0, 30] * 10)
    tables["items"] = tables["items"].assign(shelf_life_days=[None, None, None, None, 20] * 8)
    orders = plan(**tables, service=service).orders
    assert len(orders) > 20 and orders["top_up"].min() == 0 < orders["top_up"].max()
    assert np.allclose(orders.eval("forecast + safety_stock - on_hand - on_order + top_up"), orders["quantity"])
    terms = tables["items"].loc[orders["product"]].reset_index()
    assert (orders["top_up"] < np.maximum(terms["pack_size"], terms["min_order"] + terms["pack_size"])).all()
    for line in orders.itertuples():
        assert line.reason.count(". ") == 0 and f"with {abs(line.on_hand):,} " in line.reason
        assert (f"; it adds {line.top_up} to" in line.reason) == bool(line.top_up)


def test_the_default_is_the_newsvendors_level_for_the_margin():
    sales = sheet(np.full((3, 150), 40))
    items = pd.DataFrame({"unit_cost": 100, "price": [102, 200, 100], "lead_time_days": 0}, sales.index)
    made = plan(sales, items=items)
    ratios = np.array([2, 100]) / (np.array([2, 100]) + 100 * 0.25 * 7 / 365)
    assert made.policy["order_up_to"][:2].tolist() == pytest.approx(poisson.ppf(ratios, 40).tolist(), rel=0.1)
    assert made.objective == {"lowest_cost": 2, "own_service": 0, "service": 1} and made.service == 0.95
    assert "lowest cost of holding, ordering and lost sales for 2 items" in made._repr_html_()


def test_a_steady_item_is_not_starved_because_it_is_dear():
    sales = sheet(np.full((30, 80), 20))
    items = pd.DataFrame({"unit_cost": [5000] + [2] * 29, "lead_time_days": 14}, sales.index)
    dear = plan(sales, items=items, service=0.95).policy.iloc[0]
    assert dear["order_up_to"] >= 21 * dear["demand_per_day"] > 55


@pytest.mark.parametrize("own", [0.8, 0.99])
def test_an_items_own_service_is_what_it_gets(own):
    sales = sheet(np.full((25, 80), 20))
    made = plan(sales, items=pd.DataFrame({"service": own, "lead_time_days": 14}, sales.index), service=0.95)
    assert 0.4 * (1 - own) < 1 - made.backtest.results["plan"]["fill_rate"] < 1.3 * (1 - own)


def test_a_minimum_stock_is_kept_and_a_discontinued_item_is_not_ordered():
    sales = sheet([[20] * 40, [20] * 40, [0.05] * 40, [20] * 40, [20] * 40])
    items = pd.DataFrame({"min_stock": [100, 0, 3, 0], "discontinued": ["no", "yes", "no", "no"]}, sales.index[:4])
    made = plan(sales, items=items, stock=pd.DataFrame({"on_hand": [30, -5, 0, 0, 0]}, sales.index))
    levels, orders = made.policy.set_index("product"), made.orders.set_index("product")
    assert 100 <= levels["safety_stock"]["P0"] <= 101 and orders["safety_stock"]["P0"] >= 100
    assert levels["order_up_to"]["P1"] == 0 and "P1" not in orders.index and orders["quantity"]["P2"] >= 3
    assert made.alerts.query("kind == 'unlisted'")["product"].tolist() == ["P4"] and "P1" not in set(
        made.alerts["product"]
    )


def test_no_item_and_no_period_has_much_say_in_a_verdict():
    def verdict(values):
        return pooled([*weighed(values, np.ones(30), 0.75, 0, 1e9)][-1])[0]

    spread, one_item, one_period = np.full((30, 1, 50), 0.01), np.zeros((30, 1, 50)), np.zeros((30, 1, 50))
    one_item[..., 0], one_period[-1] = 1e6, 1e6
    assert [verdict(own) for own in (spread, one_item, one_period)] == pytest.approx([0.5, 0.03, 0.75 / 30])
