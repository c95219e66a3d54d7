"""Long-run costs from inventory theory, as stockpyl 1.0.2's exact formulas give them."""

import pytest

import stocktwin
from tests.support import load, shop

DAYS, WARMUP = 5000, 200
BACKORDERS = {
    "shortage": "wait",
    "partial": True,
    "products": [{"name": "tea"}],
    "horizon_days": DAYS + WARMUP,
    "warmup_days": WARMUP,
}


def assert_within_interval(tmp_path, content, cost, fill_rate=None):
    result = stocktwin.simulate(load(tmp_path, content), engine="compiled", replications=40, seed=1, jobs=1)
    low, high = (bound / DAYS for bound in result.intervals["total_cost"])
    assert low <= cost <= high
    assert high - low < 0.01 * cost
    if fill_rate:
        assert result.intervals["fill_rate"][0] <= fill_rate <= result.intervals["fill_rate"][1]


@pytest.mark.parametrize(
    ("mean", "s", "up_to", "cost"), [(10, 6, 40, 35.0216), (21, 15, 65, 50.4060), (59, 51, 126, 76.6791)]
)
def test_periodic_min_max_of_zheng_and_federgruen(tmp_path, mean, s, up_to, cost):
    levels = {"reorder_point": s, "order_up_to": up_to, "holding_cost": 1, "order_cost": 64}
    assert_within_interval(
        tmp_path, shop({"quantity": f"poisson({mean})"}, levels, 1, backorder_cost=9, **BACKORDERS), cost
    )


@pytest.mark.parametrize(
    ("h", "p", "k", "rate", "lead_time", "r", "lot", "cost", "fill_rate"),
    [(20, 150, 100, 1.5, 2, 3, 5, 107.9236, 0.8666), (1, 9, 64, 10, 3, 26, 41, 37.2255, 0.8854)],
)
def test_continuous_fixed_quantity(tmp_path, h, p, k, rate, lead_time, r, lot, cost, fill_rate):
    levels = {
        "policy": "fixed-quantity",
        "reorder_point": r,
        "order_up_to": None,
        "order_quantity": lot,
        "holding_cost": h,
        "order_cost": k,
    }
    content = shop(
        {"every_days": f"exponential({1 / rate})", "quantity": 1}, levels, lead_time, backorder_cost=p, **BACKORDERS
    )
    assert_within_interval(tmp_path, content, cost, fill_rate)


def test_two_sites_in_series_of_clark_and_scarf(tmp_path):
    content = shop({"every_days": "exponential(0.25)", "quantity": 1}, backorder_cost=9, **BACKORDERS) | {
        "sites": [{"name": "Hub"}, {"name": "Shop", "sources": "Hub"}],
        "customers": [{"name": "Cafe", "sources": "Shop"}],
        "inventory": [
            {"site": "Shop", "policy": "base-stock", "order_up_to": 7, "holding_cost": 2},
            {"site": "Hub", "policy": "base-stock", "order_up_to": 9, "holding_cost": 1},
        ],
        "lanes": [{"from": "Port", "to": "Hub", "days": 2}, {"from": "Hub", "to": "Shop", "days": 1}],
    }
    assert_within_interval(tmp_path, content, 9.4756)
