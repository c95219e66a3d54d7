"""Sources by product, the opening state, caps, levels by date, sharing and promises, on cases worked by hand."""

import pandas as pd
import pytest

import stocktwin
from benchmarks.theory import ZIPKIN, zipkin_costs
from tests import generated
from tests.support import FAULTS, cli, cli_json, kinds, load, refusal, shop, write
from twin.scenario.model import fingerprint


def fault(tmp_path, name, *changes):
    text = (FAULTS / "rules" / f"{name}.yaml").read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return load(tmp_path, text)


def orders_of(result, site="Shop"):
    events = result.events
    return events[(events["event"] == "ordered") & (events["to"] == site)][["day", "quantity"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "changes",
    [
        ("tea, policy", "tea, sources: Estate, policy", "cups, policy", "cups, sources: Pottery, policy"),
        ("days: 20", "days: 20, product: tea", "days: 2}", "days: 2, product: cups}"),
        ("tea, policy", "tea, lead_time_days: 20, policy"),
        ("days: 2}", "days: 2}, {from: Pottery, to: Shop, product: tea, days: 21}"),
    ],
)
def test_each_product_has_its_own_source_or_lead_time(tmp_path, changes):
    result = stocktwin.simulate(fault(tmp_path, "source-per-product", *changes))
    assert (result.orders - result.orders_lost, result.orders) == (74, 118)


def test_a_disruption_of_one_product_spares_the_others_and_wins_over_a_general_one(tmp_path):
    changes = ("site: Pottery, product: tea", "demand_factor: 2", "demand_factor: 1, product: tea")
    rows = "[" + ", ".join(f"{{start_day: 0, days: 99, {change}}}" for change in changes) + "]"
    table = stocktwin.simulate(
        fault(tmp_path, "source-per-product", "lanes:", f"disruptions: {rows}\nlanes:")
    ).inventory
    assert table["orders_lost"].tolist() == [54, 0]


def test_a_backlog_is_ordered_at_once_and_cleared_first(tmp_path):
    result = stocktwin.simulate(fault(tmp_path, "opening-backlog", "horizon", "backorder_cost: 1\nhorizon"))
    assert orders_of(result)[0] == [0, 22] and result.stock.set_index("day")["owed"][[0, 1, 2]].tolist() == [10, 14, 0]
    assert (result.orders, result.costs["shortage"]) == (9, 10 * 2 + 4)


def test_open_orders_count_in_the_position_and_sell_on_their_day(tmp_path):
    coming = [{"site": "Shop", "quantity": 4, "date": "2024-01-02"}, {"site": "Shop", "quantity": 4, "day": 2}]
    result = stocktwin.simulate(
        load(tmp_path, shop(None, {"initial_stock": 0}, start_date="2024-01-01", open_orders=coming))
    )
    assert orders_of(result)[0] == [2, 10] and result.events.query("event == 'lost'")["day"].iloc[0] == 3


def test_a_cap_cuts_to_whole_packs_and_the_first_review_can_wait(tmp_path):
    row = {"initial_stock": 0, "max_order": 7, "pack_size": 3, "review_days": 2, "first_review_day": 1}
    assert orders_of(stocktwin.simulate(load(tmp_path, shop(None, row))))[:2] == [[1, 6], [3, 6]]


def test_levels_by_date_cause_a_review_and_give_way_to_a_policy(tmp_path):
    levels = [
        {"site": "Shop", "from_day": day, "reorder_point": low, "order_up_to": low + 9}
        for day, low in ((0, 1), (0.5, 20))
    ]
    scenario = load(tmp_path, shop(None, {"reorder_point": None, "order_up_to": None}, levels=levels))
    result = stocktwin.simulate(scenario)
    assert orders_of(result)[0] == [0.5, 19] and stocktwin.figures(result)["stock"].data[2].y == (1, 1, 20, 20)
    with pytest.warns(stocktwin.InputWarning, match="levels by date"):
        fixed = stocktwin.simulate(scenario, pd.DataFrame([{"site": "Shop", "reorder_point": 2, "order_up_to": 10}]))
        best = stocktwin.optimize(scenario, 0.5, keep_horizon=True)
    assert fixed.service_level == 6 / 9 and best.current.total_cost == result.total_cost
    assert stocktwin.simulate(scenario, best.policy).total_cost == best.total_cost


def test_the_search_takes_reorder_points_below_zero():
    best = stocktwin.optimize(FAULTS / "rules" / "negative-reorder-point.yaml", 0.5)
    assert best.policy.loc[0, ["reorder_point", "order_up_to"]].tolist() == [-7, 7]
    assert best.total_cost == pytest.approx(4950, abs=1) and best.proven_optimal and "floor" not in kinds(best)


def test_a_proof_says_where_it_left_out_negative_levels(tmp_path):
    content = shop(
        None, {"capacity": 10, "holding_cost": 1}, sites=[{"name": "Hub"}, {"name": "Shop", "sources": "Hub"}]
    )
    content["inventory"].append({"site": "Hub", "capacity": 10, "lead_time_days": 1})
    content |= {"customers": [{"name": "Cafe", "sources": "Shop"}], "lanes": [{"from": "Hub", "to": "Shop", "days": 1}]}
    best = stocktwin.optimize(load(tmp_path, content), 0.5, keep_horizon=True)
    assert "floor" in kinds(best) and "apart from negative reorder points" in best._repr_html_()


@pytest.mark.parametrize("stock", [70, 61])
def test_fair_shares_favour_no_row(tmp_path, stock):
    hub = "site: Hub, policy: base-stock, order_up_to: "
    changes = "{name: Hub}", "{name: Hub, allocation: fair-share}", f"{hub}70", f"{hub}{stock}"
    north, south = stocktwin.simulate(fault(tmp_path, "fair-share", *changes)).customers["fill_rate"]
    assert north == pytest.approx(south, abs=0.001) and north < 0.95
    assert stocktwin.simulate(fault(tmp_path, "fair-share")).customers["fill_rate"].diff()[1] < -0.3


def test_most_stock_takes_the_fullest_source(tmp_path):
    content = shop(sites=[{"name": "Shop"}, {"name": "Big"}], customers=[{"name": "Cafe", "sourcing": "most-stock"}])
    content["inventory"].append(
        {"site": "Big", "reorder_point": 0, "order_up_to": 0, "initial_stock": 17, "lead_time_days": 1}
    )
    events = stocktwin.simulate(load(tmp_path, content)).events
    assert events.query("event == 'ordered' and to == 'Cafe'")["from"].tolist()[:4] == ["Big", "Big", "Shop", "Big"]


@pytest.mark.parametrize(("promise", "on_time"), [(0, 0), (1.9, 0), (2, 7 / 9)])
def test_on_time_counts_orders_shipped_within_their_promise(tmp_path, promise, on_time):
    row = {"reorder_point": 0, "order_up_to": 0, "initial_stock": 0}
    result = stocktwin.simulate(load(tmp_path, shop({"promise_days": promise}, row, shortage="wait")))
    assert (result.on_time, result.service_level) == (on_time, 7 / 9)


def test_a_promise_is_what_the_papers_waiting_case_is_held_to():
    best = cli_json("optimize", "paper-waiting", "--service", 0.95, "--budget", 200)
    assert best["metric"] == "on_time" and best["on_time"] >= 0.95 and best["fill_rate"] > 0.2


def test_without_a_target_shortage_needs_a_price(tmp_path):
    assert "lost_sale_cost" in refusal("optimize", write(tmp_path, shop()))
    priced = write(tmp_path, shop(None, {"capacity": 20, "holding_cost": 0.1}, lost_sale_cost=9))
    assert (
        "proven to be the cheapest policy." in cli("optimize", priced, "--keep-horizon", "--out", tmp_path / "o").stdout
    )


@pytest.mark.parametrize(("penalty", "lead"), [(9, 4), (19, 1)])
def test_zipkins_lost_sales(tmp_path, penalty, lead):
    optimum, base_stock = ZIPKIN[penalty][lead - 1]
    plain, capped = zipkin_costs(tmp_path, penalty, lead)
    assert plain == pytest.approx(base_stock, rel=0.005) and optimum * 0.995 < capped < optimum * 1.016


@pytest.mark.parametrize("name", ["copy.yaml", "copy.xlsx"])
@pytest.mark.parametrize("seed", [1, 5, 7])
def test_every_rule_survives_being_written_and_read(tmp_path, seed, name):
    source = write(tmp_path, generated.scenario(seed))
    cli("new", tmp_path / name, "--from", source)
    assert fingerprint(stocktwin.load(tmp_path / name)) == fingerprint(stocktwin.load(source))


LEVELS = {"site": "Shop", "from_day": 3, "reorder_point": 1, "order_up_to": 5}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            shop(open_orders=[{"site": "Shop", "product": "tee", "day": 1, "quantity": 1}]),
            "product: unknown product 'tee'. Did",
        ),
        (
            shop(open_orders=[{"site": "Shop", "date": "2024-01-01", "quantity": 1}]),
            "date: needs the setting start_date",
        ),
        (shop(open_orders=[{"site": "Shop", "quantity": 1}]), "is missing"),
        (shop(levels=[LEVELS, LEVELS]), "from_day: Shop / tea already has levels for day 3"),
        (shop(levels=[LEVELS | {"reorder_point": 9}]), "reorder_point: 9 is above order_up_to"),
        (shop(levels=[LEVELS | {"order_up_to": None}]), "order_up_to: is missing"),
        (shop(None, {"min_order": 5, "max_order": 4}), "max_order: 4 is below the smallest order"),
        (shop(None, {"pack_size": 5, "min_order": 6, "max_order": 9}), "allow (10)"),
        (shop(None, {"sources": "Hub"}, sites=[{"name": "Shop"}, {"name": "Hub"}]), "'Shop' has no source for 'tea'"),
        (shop(None, {"sources": "Shop"}), "sources: form a cycle"),
        (shop(None, {"policy": "capped-base-stock", "reorder_point": None}), "max_order: is missing"),
    ],
)
def test_bad_input_names_its_place_and_fix(tmp_path, content, expected):
    message = refusal("run", write(tmp_path, content))
    assert expected in message and "net.yaml, line" in message


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_refused_order_causes_one_capped_order(tmp_path, engine):
    content = shop({"every_days": 5}, {"initial_stock": 0, "reorder_point": 9, "max_order": 1, "order_cost": 1})
    assert stocktwin.simulate(load(tmp_path, content), engine=engine).costs["ordering"] == 2  # on days 0 and 5
