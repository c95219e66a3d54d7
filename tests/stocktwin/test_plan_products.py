"""New products, successors, components, and the age of stock."""

import numpy as np
import pandas as pd
import pytest

import stocktwin
from stocktwin import InputError
from stocktwin.output.purchase_orders.from_plan import purchase_orders
from tests.stocktwin.test_plan_calendar import WEEK, day, long, means, rows
from tests.support import load, plan, shop

TODAY = 7 * 60


def lines(made):
    return made.orders.groupby("product")["quantity"].sum()


@pytest.fixture(scope="module")
def sales():
    """P2 to P4 were launched in turn, at twice their later rate for four weeks."""
    rates = np.array([[100.0], [10], [30], [30], [30]]) * np.ones(60)
    for product, first in ((2, 10), (3, 25), (4, 40)):
        rates[product, :first] = 0
        rates[product, first : first + 4] *= 2
    return long(rates)


def test_a_new_product_borrows_from_its_like_or_its_groups_launches_and_not_before_its_date(sales):
    items = rows(
        *({"product": f"P{one}", "category": "old" if one < 2 else "young"} for one in range(5)),
        {"product": "Twin", "like": "P0"},
        {"product": "Later", "like": "P0", "launch": day(TODAY + 35)},
        {"product": "Kin", "category": "young", "launch": day(TODAY + 7)},
        {"product": "Unsold"},
    )
    made = plan(sales, items=items, stock=rows({"product": "P0", "on_hand": 0}))
    assert means(made, "Twin").tolist() == pytest.approx(means(made).tolist(), rel=0.01)
    assert means(made, "Later").iloc[4:6].tolist() == pytest.approx([0, 100], abs=10)
    assert means(made, "Kin").iloc[[0, 2, 8]].tolist() == pytest.approx([0, 60, 30], rel=0.3)
    assert lines(made)["Twin"] >= 100
    assert 60 <= lines(made)["Kin"] < 150
    assert not {"Later", "Unsold"} & set(lines(made).index)
    assert "its forecast follows P0" in made.orders.set_index("product").loc["Twin", "reason"]


def test_its_own_sales_soon_take_over(sales):
    own = long(np.where(np.arange(60) < 56, 0, 20)).assign(product="Twin")
    made = plan(pd.concat([sales, own]), items=rows({"product": "Twin", "like": "P0"}))
    assert 20 < means(made, "Twin").iloc[0] < 40


def test_a_successor_takes_over_the_sales_and_the_stock(sales):
    stock = rows({"product": "P0", "on_hand": 120}, {"product": "P1", "on_hand": 0})
    before = plan(sales, stock=stock).orders.set_index("product")
    items = rows({"product": "B", "replaces": "A"}, {"product": "A", "replaces": "p0"}, {"product": "P0"})
    split = rows({"product": "P0", "on_hand": 100}, {"product": "B", "on_hand": 20}, {"product": "P1", "on_hand": 0})
    after = plan(sales, stock=split, items=items).orders.set_index("product")
    assert after.loc["B", ["quantity", "on_hand"]].tolist() == [before.loc["P0", "quantity"], 120]
    assert not {"P0", "A"} & set(after.index)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ([{"product": "N", "like": "P00"}], "Did you mean 'P0'"),
        ([{"product": "P0", "replaces": "P1"}, {"product": "P1", "replaces": "P0"}], "replacing itself"),
        ([{"product": "A", "replaces": "P0"}, {"product": "B", "replaces": "P0"}], "all replace 'P0'"),
    ],
)
def test_a_kinship_that_cannot_be_is_refused(sales, items, words):
    with pytest.raises(InputError, match=words):
        plan(sales, items=rows(*items))


BILL = pd.DataFrame(
    [("P0", "P1", 2), ("P0", "Box", 1), ("Box", "Card", 3)], columns=["product", "component", "quantity"]
)


def test_demand_passes_down_the_bill(sales):
    stock = pd.DataFrame({"product": ["P0", "P1", "Box", "Card"], "on_hand": [0, 150, 500, 0]})
    made = plan(sales, components=BILL, stock=stock)
    rates = made.policy.set_index("product")["demand_per_day"]
    assert rates[["P1", "Box", "Card"]].tolist() == pytest.approx([210 / 7, 100 / 7, 300 / 7], rel=0.1)
    kits = made.orders[made.orders["product"] == "P0"]
    assert kits["quantity"].iloc[0] == 75  # all that the 150 on hand make
    assert lines(made)["P1"] >= 2 * kits["quantity"].sum() - 150 + 210
    assert made.backtest.results["plan"]["fill_rate"] > 0.9
    assert "P0" not in {line.product for order in purchase_orders(made) for line in order.lines}


def test_a_kits_promotion_reaches_its_components_in_time(sales):
    items = rows({"product": "P0", "lead_time_days": 7})
    calendar = rows({"date": day(TODAY + 14), "product": "P0", "booked": 1000})
    levels = [plan(sales, components=BILL, items=items, **more).policy for more in ({}, {"calendar": calendar})]
    assert np.diff([one.set_index("product").loc["P1", "order_up_to"] for one in levels])[0] > 1700


@pytest.mark.parametrize(
    ("row", "words"),
    [(("Card", "P0", 1), "cycle"), (("P2", "Card", 0.5), "smaller unit"), (("P0", "Box", 1), "already")],
)
def test_a_bad_bill_is_refused(sales, row, words):
    with pytest.raises(InputError, match=words):
        plan(sales, components=pd.concat([BILL, pd.DataFrame([row], columns=BILL.columns)], ignore_index=True))


def test_a_scenarios_bill_is_worked_out(tmp_path):
    content = shop(start_date="2024-01-01", demand={"product": "tea"}, inventory={"product": "tea"}) | {"demand": []}
    content["products"].append({"name": "leaf"})
    content["inventory"].append({"site": "Shop", "product": "leaf", "reorder_point": 1, "order_up_to": 2})
    content["orders"] = [{"day": one, "customer": "Cafe", "product": "tea", "quantity": 4} for one in range(70)]
    content |= {"production": [{"site": "Shop", "product": "tea"}], "horizon_days": 70}
    content["components"] = [{"product": "tea", "component": "leaf", "quantity": 5}]
    assert plan(load(tmp_path, content)).policy["demand_per_day"].tolist() == pytest.approx([4, 20], rel=0.05)


@pytest.fixture(scope="module")
def fresh():
    def planned(life, *stock, weekdays=1):
        items = rows({"product": "P0", "lead_time_days": 1, "shelf_life_days": life, "unit_cost": 1, "price": 2})
        sales = long(np.resize(20.0 * weekdays * np.ones(7), 68), step=1, noise=0.01)  # today is a Saturday
        return plan(sales, items=items, stock=rows(*({"product": "P0"} | one for one in stock)), review_days=1)

    return planned


def test_stock_that_will_spoil_is_not_counted(fresh):
    young, old = (fresh(4, {"on_hand": 45, "received": day(68 - age)}) for age in (0, 3))
    dated = fresh(4, {"on_hand": 45, "expires": day(68)})
    assert old.orders["on_hand"].tolist() == pytest.approx([20], abs=2)
    assert lines(old)["P0"] == lines(dated)["P0"] >= lines(young).get("P0", 0) + 10
    assert "spoils" in set(old.alerts["kind"]) - set(young.alerts["kind"])
    assert old._stock_ahead[1, 0] == pytest.approx(lines(old)["P0"] - 20, abs=3)


def test_the_oldest_sells_first(fresh):
    made = fresh(
        4, {"on_hand": 15, "expires": day(68)}, {"on_hand": 10, "expires": day(71)}, {"on_hand": 9, "expires": day(67)}
    )
    assert made.orders["on_hand"].tolist() == [25]


def test_a_days_life_orders_for_tomorrow_whatever_there_is_today(fresh):
    orders = [
        lines(fresh(1, {"on_hand": 0, "on_order": units, "due": day(68)}, weekdays=WEEK))["P0"] for units in (0, 200)
    ]
    assert orders[0] == orders[1] == pytest.approx(14, abs=2)


@pytest.mark.parametrize(("life", "best"), [(2, 2.22), (3, 2.40), (4, 2.47)])
def test_hendrixs_cases_are_within_2_percent_of_the_optimum(life, best, tmp_path):
    """Today's rule is run in the twin on the true demand."""
    items = rows({"product": "P0", "lead_time_days": 1, "shelf_life_days": life, "unit_cost": 0.5, "price": 1})
    made = plan(long(np.full(1400, 5), step=1, noise=1e-3), items=items.assign(holding_cost=0), review_days=1)
    high, cap = (int(made.policy[name].iloc[0]) for name in ("order_up_to", "max_order"))
    rule = {"reorder_point": high - 1, "order_up_to": high, "max_order": cap}
    content = shop(
        {"quantity": "poisson(5)", "first_day": 0.5}, rule | {"review_days": 1}, 1, horizon_days=3000, partial=True
    )
    content["products"] = [{"name": "tea", "cost": 0.5, "price": 1, "shelf_life_days": life}]
    content["levels"] = [{"from_day": 0, "site": "Shop", "sales_per_week": 35} | rule]
    result = stocktwin.simulate(load(tmp_path, content | {"shortage": "lost"}), engine="compiled", replications=40)
    assert 0.98 * best < result.profit / 3000 < 1.01 * best


def test_a_coming_successor_takes_over_on_its_launch(sales):
    made = plan(sales, items=rows({"product": "N", "replaces": "P0", "launch": day(TODAY + 35)}))
    assert [*means(made).iloc[4:6], *means(made, "N").iloc[4:6]] == pytest.approx([100, 0, 0, 100], abs=10)


def test_expired_components_make_nothing_and_a_limit_buys_whole_kits(sales):
    bill = pd.DataFrame({"product": "P0", "component": ["D", "E"], "quantity": [2, 1]})
    stock, items = rows({"product": "D", "on_hand": 1000, "expires": day(0)}), rows({"product": "D"}, {"product": "E"})
    made = plan(
        sales[sales["product"] == "P0"], components=bill, stock=stock, items=items.assign(unit_cost=1), max_spend=300
    )
    assert lines(made)[["D", "E"]].tolist() == pytest.approx([200, 100], abs=20)
    assert (made.orders["due"] > day(TODAY)).all()


def test_planning_a_day_again_does_not_order_a_capped_item_twice(sales):
    stock = pd.DataFrame({"product": sales["product"].unique(), "on_hand": 0})
    first = plan(sales, stock=stock, lead_time=28).orders
    assert plan(
        sales, stock=stock, lead_time=28, purchases=first[["product", "quantity", "due"]].assign(ordered=day(TODAY))
    ).orders.empty


def test_a_hub_does_not_pass_on_what_would_spoil_at_its_sites():
    sales = long(np.full(68, 10.0), step=1, noise=0.01).query("product == 'P0'").assign(site="Shop")
    items = rows({"site": "Shop", "supplier": "Hub"}, {"site": "Hub", "supplier": "Port"})
    items = items.assign(product="P0", lead_time_days=2, shelf_life_days=21)
    stock = rows({"site": "Shop", "on_hand": 20}, {"site": "Hub", "on_hand": 300, "expires": day(72)})
    sent = plan(sales, items=items, stock=stock.assign(product="P0")).orders.query("site == 'Shop'")
    assert len(sent) == 2 and sent["quantity"].iloc[0] <= 55 < sent["quantity"].sum()
