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
    return result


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


def assembly(days=DAYS):
    base_stock = {"site": "Shop", "policy": "base-stock"}
    demand = {"product": "tea", "every_days": "exponential(0.25)", "quantity": 1}
    return shop(demand, backorder_cost=9, **BACKORDERS) | {
        "horizon_days": days + WARMUP,
        "products": [{"name": name} for name in ("tea", "leaf", "tin")],
        "inventory": [
            base_stock | {"product": "tea", "order_up_to": 7, "holding_cost": 2},
            base_stock | {"product": "leaf", "order_up_to": 9, "holding_cost": 0.7},
            base_stock | {"product": "tin", "order_up_to": 9, "holding_cost": 0.3},
        ],
        "production": [{"site": "Shop", "product": "tea", "days": 1}],
        "components": [{"product": "tea", "component": name} for name in ("leaf", "tin")],
    }


def test_assembly_costs_what_the_sites_in_series_do(tmp_path):
    assert_within_interval(tmp_path, assembly(), 9.4756)


def without_levels(content):
    return content | {"inventory": [row | {"order_up_to": None} for row in content["inventory"]]}


def test_optimize_finds_the_best_levels_of_the_assembly(tmp_path):
    best = stocktwin.optimize(load(tmp_path, without_levels(assembly(500))), keep_horizon=True)
    assert best.policy["order_up_to"].tolist() == [7, 9, 9]


PERISHABLES = [(2, 1, 7, 15.127, 0.047), (3, 1, 8, 14.721, 0.006), (2, 2, 9, 15.340, 0.032)]


def perishable(periods, lead_time, level, days=DAYS):
    """De Moor and others (2022)."""
    row = {"policy": "base-stock", "reorder_point": None, "order_up_to": level, "review_days": 1, "holding_cost": 1}
    tea = {"name": "tea", "cost": 3, "lost_sale_cost": 5, "waste_cost": 7, "shelf_life_days": periods - 1}
    times = {"horizon_days": days + WARMUP, "warmup_days": WARMUP}
    return shop({"quantity": "gamma(4, 2)"}, row, lead_time + 1, partial=True, products=[tea], **times)


@pytest.mark.parametrize(("periods", "lead_time", "level", "cost", "wasted"), PERISHABLES)
def test_perishables(tmp_path, periods, lead_time, level, cost, wasted):
    result = assert_within_interval(tmp_path, perishable(periods, lead_time, level), cost)
    low, high = (bound / DAYS for bound in result.intervals["units_wasted"])
    assert low - 0.0005 <= wasted <= high + 0.0005  # it is given to three places
    best = stocktwin.optimize(
        load(tmp_path, without_levels(perishable(periods, lead_time, level, 500))), keep_horizon=True
    )
    assert best.policy["order_up_to"].tolist() == [level]
