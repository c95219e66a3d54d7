"""Production and shelf life, on cases small enough to work out by hand."""

import pytest

import stocktwin
from tests.support import cli, kinds, load, refusal, shop, write

ONCE = {"every_days": 100, "first_day": 1, "shortage": "wait"}
ON_DEMAND = {"policy": "base-stock", "order_up_to": 0}


def factory(line=None, leaves=None, quantity=10, **more):
    """One order for tea on day 1, which is made from 2 leaves each. Leaves take 2 days."""
    return (
        shop(ONCE | {"quantity": quantity, "product": "tea", "partial": True}, horizon_days=30)
        | {
            "products": [{"name": "tea", "cost": 3, "price": 5}, {"name": "leaf", "cost": 0.5}],
            "sites": [{"name": "Shop", "inbound_cost": 0.1}],
            "inventory": [
                {"site": "Shop", "product": "tea", "order_cost": 7, "holding_cost": 1} | ON_DEMAND,
                {"site": "Shop", "product": "leaf"} | ON_DEMAND | (leaves or {}),
            ],
            "production": [{"site": "Shop", "product": "tea", "days": 1, "cost": 2} | (line or {})],
            "components": [{"product": "tea", "component": "leaf", "quantity": 2}],
        }
        | more
    )


def simulated(tmp_path, content):
    scenario = load(tmp_path, content)
    result, compiled = (stocktwin.simulate(scenario, engine=engine) for engine in ("simpy", "compiled"))
    assert compiled.costs == pytest.approx(result.costs)
    assert compiled.units_wasted == result.units_wasted
    return result


def happened(result, event):
    return result.events.query("event == @event")[["day", "quantity"]].to_numpy().tolist()


def test_making_waits_for_components_and_costs_no_purchase_or_holding(tmp_path):
    result = simulated(tmp_path, factory())
    assert (happened(result, "used"), happened(result, "made")) == ([[3, 20]], [[4, 10]])
    costs = {kind: cost for kind, cost in result.costs.items() if cost}
    assert costs == {"purchase": 10, "processing": 2, "ordering": 7, "production": 20}
    assert result.lanes["from"].tolist() == ["Port", "Shop"]


def test_an_order_starts_in_parts_with_one_set_up(tmp_path):
    result = simulated(tmp_path, factory(leaves={"initial_stock": 7}))
    assert happened(result, "made") == [[2, 3], [4, 7]]
    assert result.costs["ordering"] == 7


def test_batches_queue_on_a_limited_line(tmp_path):
    result = simulated(tmp_path, factory({"units_per_day": 1}, {"initial_stock": 7}))
    assert happened(result, "made") == [[1 + 3 + 1, 3], [4 + 7 + 1, 7]]


@pytest.mark.parametrize(("start", "made"), [(0.5, 6.5), (1.5, 7), (2, 2)])
def test_a_closed_site_makes_nothing(tmp_path, start, made):
    closure = [{"site": "Shop", "start_day": start, "days": 5}]
    result = simulated(tmp_path, factory(leaves={"initial_stock": 20}, disruptions=closure))
    assert happened(result, "made") == [[made, 10]]
    assert "unused-closure" not in kinds(result)


def test_a_shared_component_goes_to_the_oldest_order(tmp_path):
    content = factory(leaves={"max_order": 20, "review_days": 5, "first_review_day": 2})
    content["products"].append({"name": "chai"})
    content["inventory"].insert(0, {"site": "Shop", "product": "chai"} | ON_DEMAND)
    content["production"].insert(0, {"site": "Shop", "product": "chai"})
    content["components"].append({"product": "chai", "component": "leaf"})
    content["demand"].append({"customer": "Cafe", "product": "chai", "quantity": 5} | ONCE | {"first_day": 1.5})
    result = simulated(tmp_path, content)
    assert result.events.query("event == 'made'")[["day", "product"]].to_numpy().tolist() == [[5, "tea"], [9, "chai"]]
    assert len(result._run.network.parts) == 1


def perishable(life, **demand):
    """Ten units come to the hub on day 2, go on to the shop on day 3, and arrive there on day 5."""
    once = {"policy": "base-stock", "order_up_to": 10, "review_days": 100}
    return shop({"every_days": 100, "quantity": 4} | demand, horizon_days=20) | {
        "products": [{"name": "tea", "shelf_life_days": life, "waste_cost": 7}],
        "sites": [{"name": "Hub"}, {"name": "Shop", "sources": "Hub"}],
        "customers": [{"name": "Cafe", "sources": "Shop"}],
        "inventory": [{"site": "Hub"} | once, {"site": "Shop", "first_review_day": 3} | once],
        "lanes": [{"from": "Port", "to": "Hub", "days": 2}, {"from": "Hub", "to": "Shop", "days": 2}],
    }


@pytest.mark.parametrize(
    ("life", "day", "served", "discarded"),
    [(4, 6, 1, [6, 6]), (4, 6.001, 0, [6, 10]), (3, 5, 1, [5, 6]), (2.5, 5, 0, [5, 10])],
)
def test_age_counts_from_the_supplier_and_includes_the_last_instant(tmp_path, life, day, served, discarded):
    result = simulated(tmp_path, perishable(life, first_day=day))
    assert (result.service_level, happened(result, "discarded")) == (served, [discarded])
    assert (result.units_wasted, result.costs["waste"]) == (discarded[1], 7 * discarded[1])


def test_the_oldest_ships_first_and_a_review_sees_what_was_discarded(tmp_path):
    content = shop({"quantity": 3}, {"reorder_point": 9, "review_days": 1}, 1, horizon_days=3.5)
    result = simulated(tmp_path, content | {"products": [{"name": "tea", "shelf_life_days": 2}]})
    assert happened(result, "discarded") == [[2, 4]]
    assert [2, 7] in result.events.query("event == 'ordered' and to == 'Shop'")[["day", "quantity"]].to_numpy().tolist()


def with_more(content, **rows):
    return content | {name: [*content[name], row] for name, row in rows.items()}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_more(factory(), components={"product": "leaf", "component": "tea"}), "has a cycle: "),
        (with_more(factory(), components={"product": "tea", "component": "tea"}), "tea needs tea. Remove"),
        (
            with_more(factory(), products={"name": "tin"}, components={"product": "tea", "component": "tin"}),
            "does not stock its component 'tin'. Add an inventory row",
        ),
        (
            with_more(factory(), products={"name": "tin"}, production={"site": "Shop", "product": "tin"}),
            "makes 'tin', but does not stock it",
        ),
        (
            perishable(1.5),
            "shelf_life_days: 1.5 is shorter than the way of 'tea' to 'Cafe': 'Hub' → 'Shop' takes 2 days",
        ),
        (shop(lead_time=0, products=[{"name": "tea", "shelf_life_days": 0}]), "without end"),
    ],
)
def test_what_cannot_work_is_refused_with_its_place(tmp_path, content, words):
    message = " ".join(refusal("run", write(tmp_path, content)).split())
    assert words in message and "net.yaml, line" in message


def test_a_last_lane_longer_than_the_shelf_life_gets_a_warning(tmp_path):
    with pytest.warns(stocktwin.InputWarning, match="would spoil on the last lane"):
        load(tmp_path, with_more(perishable(4), lanes={"from": "Shop", "to": "Cafe", "days": 3}))


def test_the_bakery_is_optimized_compared_and_reported(tmp_path):
    best = stocktwin.optimize("bakery", 0.95, budget=150, replications=4, keep_horizon=True)
    assert best.feasible and best.units_wasted < best.current.units_wasted
    west, east = stocktwin.figures(best)["network"].layout.xaxis.range
    assert 6 < west < 6.95 and 7.63 < east < 8.5  # the map is of the region
    cli("new", tmp_path / "copy.xlsx", "--from", "bakery")
    cli("compare", "bakery", tmp_path / "copy.xlsx", "--replications", 2, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("Production", "Waste", "Units wasted", "the fill rate changes"))
    assert (
        stocktwin.compare(["bakery", tmp_path / "copy.xlsx"], replications=2).differences["difference"].abs().max() == 0
    )


@pytest.mark.parametrize(("named", "source"), [({}, "Shop"), ({"sources": "Port"}, "Port")])
def test_what_a_site_makes_comes_from_it_unless_a_supplier_is_named(tmp_path, named, source):
    content = factory()
    content["sites"].append({"name": "Kiosk"} | named)
    content["customers"] = [{"name": "Cafe", "sources": "Kiosk"}]
    content["inventory"].append({"site": "Kiosk", "product": "tea"} | ON_DEMAND)
    content["lanes"] = [*content["lanes"], {"from": source, "to": "Kiosk", "days": 1}]
    result = simulated(tmp_path, content)
    assert result.lanes.set_index("to").loc["Kiosk", "from"] == source
    assert (result.costs["production"], result.service_level) == (20 * (source == "Shop"), 1)
