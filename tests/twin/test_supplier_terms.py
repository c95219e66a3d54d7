"""A supplier's terms in the twin, on cases worked by hand. Both engines must give each answer."""

import pytest

import stocktwin
from tests.support import cli_json, kinds, load, write


def store(terms, tea=None, jam=None, days=12, **more):
    """Tea sells 4 a day and jam 1. Both start full, and an order comes the next morning."""
    rows = [
        {"product": "tea", "reorder_point": 4, "order_up_to": 16, "initial_stock": 16} | (tea or {}),
        {"product": "jam", "reorder_point": 1, "order_up_to": 10, "initial_stock": 10} | (jam or {}),
    ]
    return {
        "horizon_days": days,
        "count_purchases": False,
        "products": [{"name": "tea", "cost": 3, "weight": 1}, {"name": "jam", "cost": 10, "weight": 2}],
        "suppliers": [{"name": "Port"}],
        "sites": [{"name": "Shop"}],
        "customers": [{"name": "Cafe"}],
        "inventory": [row | {"site": "Shop", "review_days": 1, "lead_time_days": 1} for row in rows],
        "demand": [
            {"customer": "Cafe", "product": name, "every_days": 1, "first_day": 0.5, "quantity": units}
            for name, units in (("tea", 4), ("jam", 1))
        ],
        "terms": [{"supplier": "Port"} | terms],
    } | more


def simulated(folder, content):
    slow, fast = (stocktwin.simulate(load(folder, content), engine=engine) for engine in ("simpy", "compiled"))
    assert fast.to_dict()["costs"] == slow.to_dict()["costs"] and fast.fill_rate == slow.fill_rate
    return slow


def first_order(result):
    placed = result.events.query("event == 'ordered' and `from` == 'Port'")
    first = placed[placed["day"] == placed["day"].min()]
    return first["day"].min(), dict(zip(first["product"], first["quantity"], strict=True))


@pytest.mark.parametrize(
    ("content", "day", "units"),
    [
        pytest.param(store({"order_cost": 7}), 3, {"tea": 12, "jam": 3}, id="jam rides along"),
        pytest.param(store({"order_cost": 7}, jam={"order_cost": 1}), 3, {"tea": 12}, id="unless its line costs"),
        pytest.param(store({"min_order_value": 90}), 3, {"tea": 14, "jam": 5}, id="the packs needed next"),
        pytest.param(
            store({"min_order_value": 90}, {"holding_cost": 1}, {"holding_cost": 0.001}),
            3,
            {"tea": 12, "jam": 6},
            id="the packs cheapest to hold",
        ),
        pytest.param(store({"min_order_units": 16}), 3, {"tea": 13, "jam": 3}, id="a minimum in units"),
        pytest.param(store({"truck_weight": 14}), 3, {"tea": 10, "jam": 2}, id="one truck"),
        pytest.param(store({"truck_weight": 9, "truck_cost": 5}), 3, {"tea": 12, "jam": 3}, id="two trucks"),
        pytest.param(store({"truck_weight": 19, "truck_cost": 5}), 3, {"tea": 13, "jam": 3}, id="a truck is filled"),
        pytest.param(store({"order_days": "Fri"}), 4, {"tea": 16, "jam": 4}, id="an order day"),
        pytest.param(store({"closed": ["3 to 5"]}), 6, {"tea": 16, "jam": 6}, id="a closure"),
        pytest.param(store({"order_cost": 7}, {"grace_units": 4}), 4, {"tea": 16, "jam": 4}, id="grace"),
    ],
)
def test_the_first_order(tmp_path, content, day, units):
    assert first_order(simulated(tmp_path, content)) == (day, units)


@pytest.mark.parametrize(
    ("terms", "ordering", "transport"),
    [
        ({"order_cost": 7}, 21, 0),
        ({"order_cost": 7, "free_freight_from": 66}, 0, 0),
        ({"order_cost": 7, "free_freight_from": 1000}, 21, 0),
        ({"truck_weight": 9, "truck_cost": 5}, 0, 30),
    ],
)
def test_three_orders_are_charged_once_each(tmp_path, terms, ordering, transport):
    costs = simulated(tmp_path, store(terms)).to_dict()["costs"]
    assert (costs["ordering"], costs["transport"]) == (ordering, transport)


def test_lost_deliveries_are_given_up_and_ordered_again(tmp_path):
    content = store({"order_cost": 1}, {"lost_share": 0.25, "reorder_point": 20, "order_up_to": 24}, days=1000)
    events = stocktwin.simulate(load(tmp_path, content), replications=2).events.query("product == 'tea'")
    counts = events[events["from"] == "Port"]["event"].value_counts()
    assert counts["given up"] / counts["ordered"] == pytest.approx(0.25, abs=0.05)
    assert counts["given up"] + counts["received"] == pytest.approx(counts["ordered"], abs=3)


def test_run_counts_the_terms_and_optimize_claims_no_proof(tmp_path):
    content = store({"order_cost": 7}, {"holding_cost": 0.1}, {"holding_cost": 0.1}, days=60)
    assert cli_json("run", write(tmp_path, content))["costs"]["ordering"] == 7 * 19
    best = stocktwin.optimize(load(tmp_path, content), service=0.9, jobs=1)
    assert not best.proven_optimal and "shared-orders" in kinds(best)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"truck_weight": 10, "min_order_units": 11}, "min_order_units.*holds at most 10.*Lower the minimum"),
        ({"truck_weight": 10, "min_order_value": 51}, "min_order_value.*holds at most 50"),
        ({"truck_weight": 1.5}, "truck_weight.*does not hold 1 of jam"),
        ({"order_days": "Someday"}, "order_days.*no weekday"),
        ({"closed": ["9 to 3"]}, "closed.*ends before it begins"),
        ({"closed": ["2026-08-03 to 2026-08-21"]}, "closed.*start_date"),
        ({"supplier": "Pot"}, "supplier.*Port"),
    ],
)
def test_terms_that_no_order_can_keep(tmp_path, terms, words):
    with pytest.raises(stocktwin.InputError, match=words):
        stocktwin.simulate(load(tmp_path, store(terms)))


def test_an_own_rule_cannot_share_an_order(tmp_path):
    with pytest.raises(stocktwin.InputError, match="shares its supplier's order"):
        stocktwin.simulate(load(tmp_path, store({"order_cost": 7})), rules={"Shop": lambda state: 1})
