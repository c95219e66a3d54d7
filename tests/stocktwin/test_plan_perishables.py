"""`plan` on steady sales of 10 a day, with and without a shelf life."""

import numpy as np
import pandas as pd
import pytest

import stocktwin

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
TERMS = {
    "tins": {"order_cost": 50},
    "cheese": {"order_cost": 50, "shelf_life_days": 20},
    "milk": {"shelf_life_days": 3},
    "cream": {"shelf_life_days": 8, "min_order": 600},
}


@pytest.fixture(scope="module")
def plan():
    days, rng = pd.date_range("2024-01-01", periods=280), np.random.default_rng(0)
    sales = pd.concat(
        pd.DataFrame({"date": days, "product": name, "quantity": rng.poisson(10, len(days))}) for name in TERMS
    )
    usual = {"unit_cost": 2, "lost_sale_cost": 3, "lead_time_days": 1}
    items = pd.DataFrame([{"product": name} | usual | own for name, own in TERMS.items()])
    return stocktwin.plan(sales, items=items, stock=pd.DataFrame({"product": list(TERMS), "on_hand": 0}), period="day")


def test_orders_stay_within_what_sells_in_time(plan):
    ordered = plan.orders.set_index("product")["quantity"]
    assert ordered["tins"] > 500
    assert 80 < ordered["cheese"] <= 200
    assert 25 <= ordered["milk"] <= 35
    assert "cream" not in ordered


def test_alerts_name_what_cannot_work(plan):
    found = set(zip(plan.alerts["product"], plan.alerts["kind"], strict=True))
    assert {pair for pair in found if pair[1] in ("spoils", "short-life")} == {
        ("cream", "spoils"),
        ("milk", "short-life"),
    }


def test_the_back_test_counts_waste_at_the_unit_cost(plan):
    ours, theirs = (plan.backtest.results[name] for name in ("plan", "textbook"))
    assert 0 < ours["units_wasted"] < theirs["units_wasted"] / 5
    assert ours["costs"]["waste"] == pytest.approx(2 * ours["units_wasted"])
    assert {row.name: row.shelf_life_days for row in plan.scenario.products}["milk"] == 3


def milk(terms, **options):
    days = pd.date_range("2024-01-01", periods=400)
    sales = pd.DataFrame({"date": days, "site": "Shop", "product": "milk"})
    sales["quantity"] = np.random.default_rng(0).negative_binomial(20, 0.5, len(days))
    items = pd.DataFrame(terms).assign(product="milk", unit_cost=1, price=2, review_days=2)
    return stocktwin.plan(sales, items=items, service=0.95, period="day", **options)


def through_a_hub(transfer, life):
    sites = {"site": ["Shop", "Hub"], "supplier": ["Hub", "Farm"]}
    return milk(sites | {"lead_time_days": [transfer, 2], "shelf_life_days": life})


def test_a_hub_passes_perishables_on_fresh():
    ours, theirs = through_a_hub(2, 5).backtest.results.values()
    assert ours["fill_rate"] > 0.94 and ours["units_wasted"] < 1.2 * theirs["units_wasted"]


def test_a_life_that_ends_between_sites_is_refused():
    with pytest.raises(
        stocktwin.InputError, match=r"--items, shelf_life_days: 4 is shorter than the 6 days .* to Shop"
    ):
        through_a_hub(6, 4)


def test_stock_that_will_spoil_holds_back_no_order():
    little, much = (
        milk({"lead_time_days": [5], "shelf_life_days": 4}, stock=pd.DataFrame({"product": ["milk"], "on_hand": units}))
        for units in (80, 400)
    )
    assert much.orders["quantity"].tolist() == pytest.approx(little.orders["quantity"].tolist(), abs=3)
    assert much.orders["quantity"].sum() > 35
    usual, own = (stocktwin.simulate(one.scenario, replications=2).units_wasted for one in (little, much))
    assert own - usual == pytest.approx(400 - 80, abs=20)  # so the levels come down again when it has spoilt
