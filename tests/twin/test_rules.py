"""Small cases worked out on paper. The engines are held equal elsewhere, so these read SimPy's event log."""

import numpy as np
import pytest

import stocktwin
from tests.generated import QUANTITIES
from tests.support import load, shop
from twin.scenario.distributions import parse_distribution

IDLE = {"policy": "base-stock", "reorder_point": None, "order_up_to": 0}  # orders only what it owes


def log(tmp_path, content, event, to, **options):
    events = stocktwin.simulate(load(tmp_path, content), **options).events
    rows = events[(events["event"] == event) & (events["to"] == to)]
    return list(zip(rows["day"], rows["quantity"], strict=True))


def history(*orders, **more):
    rows = [{"day": day, "customer": customer, "quantity": quantity} for day, customer, quantity in orders]
    return shop(**more) | {"demand": [], "orders": rows, "customers": [{"name": "A"}, {"name": "B"}]}


def test_every_cost(tmp_path):
    """Stock runs 10, 6, 2, 2 and then 6, 2, 2 twice: 8 are ordered on days 2, 5 and 8, and lost on 3, 6 and 9."""
    content = shop(None, {"holding_cost": 0.5, "order_cost": 7}, fixed_cost=100, lost_sale_cost=2)
    content["sites"][0] |= {"fixed_cost": 11, "inbound_cost": 0.25, "outbound_cost": 1}
    content["lanes"][0] |= {
        "distance_km": 100,
        "cost_per_unit_km": 0.01,
        "cost_per_shipment": 5,
        "cost_per_truck_km": 0.1,
        "truck_capacity": 3,
    }
    result = stocktwin.simulate(load(tmp_path, content))
    assert result.costs == pytest.approx(
        {
            "fixed": 111,
            "purchase": 16 * 3,
            "transport": 3 * (8 + 5 + 3 * 10),
            "processing": 16 * 0.25 + 24,
            "holding": 20,
            "ordering": 21,
            "shortage": 24,
            "production": 0,
            "waste": 0,
        }
    )
    assert (result.orders, result.orders_lost, result.revenue, result.fill_rate) == (9, 3, 120, 24 / 36)


def test_nothing_before_the_warm_up_is_counted(tmp_path):
    result = stocktwin.simulate(load(tmp_path, shop(None, {"holding_cost": 1}, warmup_days=7)))
    assert (result.orders, result.orders_lost, result.costs["purchase"], result.costs["holding"]) == (3, 1, 24, 10)


def test_three_steps_of_a_tenth_meet_the_longer_interval_which_goes_first(tmp_path):
    content = shop(None, IDLE | {"initial_stock": 3}, horizon_days=0.35) | {
        "customers": [{"name": "A"}, {"name": "B"}],
        "demand": [
            {"customer": "A", "every_days": 0.1, "quantity": 1},
            {"customer": "B", "every_days": 0.3, "quantity": 1},
        ],
    }
    assert log(tmp_path, content, "lost", "A") == [(0.3, 1)]
    assert log(tmp_path, content, "shipped", "B") == [(0.3, 1)]


def test_a_refusal_is_reviewed_before_the_next_order(tmp_path):
    content = history((1, "A", 8), (1, "B", 5), (1, "A", 2))
    assert log(tmp_path, content, "ordered", "Shop") == [(1, 8)]


@pytest.mark.parametrize(
    ("levels", "ordered"),
    [
        ({"policy": "fixed-quantity", "reorder_point": 8, "order_up_to": None, "order_quantity": 3}, [(1, 9)]),
        ({"policy": "base-stock", "reorder_point": None}, [(1, 9)]),
        ({"min_order": 13, "pack_size": 6}, [(1, 18)]),
        ({"review_days": 4}, [(4, 9)]),
        ({"reorder_point": 1, "order_up_to": 1, "min_order": 5}, []),
    ],
)
def test_policies(tmp_path, levels, ordered):
    assert log(tmp_path, history((1, "A", 9), inventory=levels), "ordered", "Shop") == ordered


def test_no_waiting_order_is_overtaken_until_it_expires(tmp_path):
    content = history((1, "A", 20), (2, "B", 1), lead_time=9, shortage="wait", expires_days=3)
    assert log(tmp_path, content, "expired", "A") == [(4, 20)]
    assert log(tmp_path, content, "shipped", "B") == [(4, 1)]


def test_an_arrival_beats_an_expiry_in_the_same_instant(tmp_path):
    content = history((1, "A", 20), lead_time=3, shortage="wait", expires_days=3, backorder_cost=1)
    result = stocktwin.simulate(load(tmp_path, content))
    assert (result.service_level, result.fill_rate, result.costs["shortage"]) == (1, 0, 60)


@pytest.mark.parametrize(("shortage", "shipped", "lost"), [("lost", [(1, 10)], 1), ("wait", [(1, 10), (3, 5)], 0)])
def test_partial_shipments(tmp_path, shortage, shipped, lost):
    content = history((1, "A", 15), shortage=shortage, partial=True)
    assert log(tmp_path, content, "shipped", "A") == shipped
    assert stocktwin.simulate(load(tmp_path, content)).orders_lost == lost


def test_an_order_passes_up_and_down_lanes_of_zero_days_in_one_instant(tmp_path):
    content = history((1, "A", 5), shortage="wait") | {
        "sites": [{"name": "Hub"}, {"name": "Shop", "sources": ["Hub"]}],
        "customers": [{"name": "A", "sources": "Shop"}],
        "inventory": [{"site": "Hub"} | IDLE, {"site": "Shop"} | IDLE],
        "lanes": [{"from": "Port", "to": "Hub", "days": 0}, {"from": "Hub", "to": "Shop", "days": 0}],
    }
    assert log(tmp_path, content, "shipped", "A") == [(1, 5)]
    assert stocktwin.simulate(load(tmp_path, content)).fill_rate == 1


def test_first_in_stock_tries_sources_in_order_and_falls_back_on_the_first(tmp_path):
    content = history((1, "A", 2), (2, "A", 5), (3, "A", 9)) | {
        "sites": [{"name": "Far"}, {"name": "Shop"}],
        "customers": [{"name": "A", "sources": "Shop; Far", "sourcing": "first-in-stock"}],
        "inventory": [{"site": "Far", "initial_stock": 6} | IDLE, {"site": "Shop", "initial_stock": 3} | IDLE],
        "lanes": [{"from": "Port", "to": site, "days": 1} for site in ("Far", "Shop")],
    }
    events = stocktwin.simulate(load(tmp_path, content)).events.query("event != 'ordered'")
    assert events[["event", "from"]].to_numpy().tolist() == [["shipped", "Shop"], ["shipped", "Far"], ["lost", "Shop"]]


def test_a_closed_supplier_ships_when_it_reopens(tmp_path):
    content = history((1, "A", 9), disruptions=[{"start_day": 1, "days": 4, "site": "Port"}])
    assert log(tmp_path, content, "received", "Shop") == [(7, 9)]


def test_orders_on_a_closed_lane_stand_aside(tmp_path):
    content = history(
        (1, "A", 2), (2, "B", 2), shortage="wait", disruptions=[{"start_day": 0, "days": 5, "from": "Shop", "to": "A"}]
    )
    assert (log(tmp_path, content, "shipped", "A"), log(tmp_path, content, "shipped", "B")) == ([(5, 2)], [(2, 2)])


def test_a_surge_multiplies_quantities(tmp_path):
    content = shop(horizon_days=5, disruptions=[{"start_day": 2, "days": 2, "demand_factor": 2.5}])
    assert log(tmp_path, content, "ordered", "Cafe") == [(1, 4), (2, 10), (3, 10), (4, 4)]


def test_resampling_keeps_weekdays_and_weeks_together(tmp_path):
    orders = [
        (3 + 7 * week + offset, customer, week + 1) for week in range(6) for offset, customer in ((0, "A"), (2, "B"))
    ]
    content = history(*orders, history="resample", horizon_days=350)
    first, second = (log(tmp_path, content, "ordered", customer, replications=2) for customer in "AB")
    assert [day for day, _ in first] == list(range(3, 350, 7))
    assert second == [(day + 2, quantity) for day, quantity in first]
    assert {quantity for _, quantity in first} == {1, 2, 3, 4, 5, 6}


def test_a_customers_draws_depend_on_nothing_else_in_the_scenario(tmp_path):
    content = shop({"every_days": "exponential(1)", "quantity": "poisson(5)"})
    grown = shop(None, {"order_up_to": 50}, customers=[{"name": "New"}, {"name": "Cafe"}])
    grown["demand"] = [content["demand"][0] | {"customer": "New"}, *content["demand"]]
    orders = log(tmp_path, content, "ordered", "Cafe")
    assert log(tmp_path, grown, "ordered", "Cafe") == orders != log(tmp_path, grown, "ordered", "New")
    assert log(tmp_path, content, "ordered", "Cafe", seed=1) != orders


@pytest.mark.parametrize("text", QUANTITIES)
def test_distributions_have_their_stated_moments_and_stable_prefixes(text):
    distribution = parse_distribution(text, 1e9)
    many = distribution.sample(np.random.default_rng(0), 200_000)
    assert (many.mean(), many.std()) == pytest.approx((distribution.mean, distribution.sd), rel=0.015)
    assert (distribution.sample(np.random.default_rng(0), 64) == many[:64]).all()


def test_a_users_rule_can_do_what_min_max_does(tmp_path):
    scenario = load(tmp_path, shop())
    own = stocktwin.simulate(scenario, rules={"Shop": lambda stock: 10 - stock.position if stock.position <= 2 else 0})
    assert own.to_dict() == stocktwin.simulate(scenario).to_dict()
    with pytest.raises(stocktwin.InputError, match="returned -1 on day 0"):
        stocktwin.simulate(scenario, rules={("Shop", "tea"): lambda stock: -1})
