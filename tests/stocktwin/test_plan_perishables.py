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
