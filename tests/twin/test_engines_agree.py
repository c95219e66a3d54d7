from collections import Counter

import numpy as np
import pandas as pd
import pytest

import stocktwin
from tests import generated
from tests.support import load, shop
from twin.engines.compiled import Experiment
from twin.engines.lone_sites import vectorizes
from twin.engines.simpy_model import run_simpy
from twin.engines.tally import COUNTERS, Count
from twin.network.building import network_of
from twin.network.policies import own_policy
from twin.runs import evaluation
from twin.runs.accounting import RESULTS
from twin.scenario.production import line_name
from twin.scenario.schema import LEVELS, TABLES

SEEDS = range(240)
DAYS = [Count.HELD, Count.WAITING]


def assert_same_tally(actual, expected):
    np.testing.assert_array_equal(np.delete(actual, DAYS, axis=1), np.delete(expected, DAYS, axis=1))
    np.testing.assert_allclose(actual[:, DAYS], expected[:, DAYS], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_kernel_counts_what_simpy_counts(tmp_path, seed):
    network = network_of(load(tmp_path, generated.scenario(seed)))
    policy, replications = own_policy(network), range(2)
    expected = [run_simpy(network, policy, seed, number) for number in replications]
    for actual, tally in zip(Experiment(network, seed, replications).tallies(policy), expected, strict=True):
        assert_same_tally(actual, tally)
    for part in network.parts:
        rows = [network.links.index(link) for link in part.network.links]
        identity = np.eye(len(rows) * COUNTERS).reshape(len(rows), COUNTERS, -1)
        experiment, policies = (
            Experiment(part.network, seed, replications),
            np.array([policy + 1, policy])[:, part.columns],
        )
        for actual, tally in zip(experiment.measure(policies, identity), expected, strict=True):
            assert_same_tally(actual[:, 1].reshape(-1, COUNTERS), tally[rows])
        pooled = experiment.measure(policies, identity, pooled=True)
        assert_same_tally(pooled[0, :, 1].reshape(-1, COUNTERS), sum(expected)[rows])


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_units_are_conserved_and_stock_is_never_negative(tmp_path, seed):
    scenario = load(tmp_path, generated.scenario(seed))
    result = stocktwin.simulate(scenario, replications=2, jobs=1)
    events, stock = result.events, result.stock
    assert (stock[["on_hand", "on_order", "owed"]] >= 0).all().all()
    for row, point in zip(scenario.inventory, network_of(scenario).points, strict=True):
        own = events[events["product"] == row.product]
        sent, got = (
            Counter(own[own[end] == row.site].groupby("event")["quantity"].sum().to_dict()) for end in ("from", "to")
        )
        came, started, needed = got["received"] + got["made"], 0, 0
        for part in (part for part in scenario.components if part.component == row.product):
            line = events[(events["from"] == line_name(row.site)) & (events["product"] == part.product)]
            started += part.quantity * line.loc[line["event"] == "started", "quantity"].sum()
            needed += part.quantity * line.loc[line["event"] == "ordered", "quantity"].sum()
        assert sent["used"] == started
        last = stock[(stock["site"] == row.site) & (stock["product"] == row.product)].iloc[-1]
        assert last["on_hand"] == max(row.initial_stock, 0) + came - sent["shipped"] - sent["used"] - sent["discarded"]
        assert (
            last["on_order"] == sum(units for _, units in point.open_orders) + got["ordered"] - came - got["given up"]
        )
        assert (
            last["owed"]
            == max(-row.initial_stock, 0)
            + sent["ordered"]
            + needed
            - started
            - sent["shipped"]
            - sent["lost"]
            - sent["expired"]
        )
    table = stocktwin.evaluate(scenario, pd.DataFrame([{"site": "S0", "product": "p"}]), replications=2)
    assert table.loc[0, list(RESULTS)].tolist() == pytest.approx([getattr(result, name) for name in RESULTS], rel=1e-9)
    assert result.sites["total_cost"].sum() + 100 == pytest.approx(result.total_cost)


def test_the_generated_scenarios_reach_both_kernels_and_every_event(tmp_path):
    kernels, events = Counter(), Counter()
    for seed in SEEDS[:40]:
        scenario = load(tmp_path, generated.scenario(seed))
        kernels.update(vectorizes(part.network) for part in network_of(scenario).parts)
        events.update(set(stocktwin.simulate(scenario, replications=2, jobs=1).events["event"]))
    assert min(kernels[True], kernels[False]) > 20
    assert (
        min(
            events[name]
            for name in (
                "ordered",
                "shipped",
                "received",
                "waits",
                "lost",
                "expired",
                "closed",
                "reopened",
                "made",
                "used",
                "discarded",
                "given up",
            )
        )
        > 3
    )


def test_the_generated_scenarios_use_every_field():
    used = set()
    for content in map(generated.scenario, SEEDS):
        used |= {(name, key) for name in TABLES for row in content.get(name, ()) for key in row}
        used |= {
            value
            for name in TABLES
            for row in content.get(name, ())
            for value in row.values()
            if isinstance(value, str)
        }
    wanted = {(name, key) for name, model in TABLES.items() for key in model.headers()}
    unsimulated = {"latitude", "longitude", "place", "date", "capacity", "cost_per_unit_km"}
    assert {pair for pair in wanted - used if pair[1] not in unsimulated} == {
        (name, "lost_sale_cost") for name in ("products", "inventory")
    }
    assert used >= {*list(LEVELS)[1:], "fair-share", "most-stock", "first-in-stock"}


@pytest.mark.parametrize("name", ["hub-network", "paper-uncertain"])
def test_results_do_not_change_with_jobs_or_batch(name):
    alone = stocktwin.dataset(name, 150, replications=9, jobs=1)
    pd.testing.assert_frame_equal(stocktwin.dataset(name, 150, replications=9, jobs=3), alone, check_exact=True)
    pd.testing.assert_frame_equal(
        stocktwin.evaluate(name, alone.iloc[[7]], replications=9), alone.iloc[[7]], check_exact=True
    )


def test_a_network_simulated_in_slices_gives_the_same_results(monkeypatch):
    whole = stocktwin.simulate("hub-network", engine="compiled", replications=3)
    monkeypatch.setattr(evaluation, "ORDERS_PER_SLICE", 100)
    sliced = stocktwin.simulate("hub-network", engine="compiled", replications=3)
    assert len(evaluation.slices(sliced._run.network)) == 3
    for table in ("samples", "inventory", "customers"):
        pd.testing.assert_frame_equal(getattr(sliced, table), getattr(whole, table), rtol=1e-12)
    assert sliced._run.replicated.site_counts == pytest.approx(whole._run.replicated.site_counts)


def test_a_batch_of_several_blocks_equals_simpy(tmp_path):
    scenario = load(tmp_path, shop({"quantity": "poisson(4)"}, {"capacity": 40, "holding_cost": 1}, horizon_days=30))
    compiled = stocktwin.dataset(scenario, 700, replications=2, jobs=1)
    pd.testing.assert_frame_equal(
        stocktwin.evaluate(scenario, compiled, "simpy", 1, replications=2), compiled, rtol=1e-9
    )


@pytest.mark.parametrize("shortage", ["lost", "wait"])
def test_quantities_past_32_bits_are_exact(tmp_path, shortage):
    big = 10**11
    levels = {"reorder_point": 2 * big, "order_up_to": 10 * big, "initial_stock": 10 * big}
    large = stocktwin.evaluate(
        load(tmp_path, shop({"quantity": 4 * big}, levels, shortage=shortage)), pd.DataFrame([{"site": "Shop"}])
    )
    small = stocktwin.simulate(load(tmp_path, shop(shortage=shortage)))
    assert (large["revenue"][0], large["orders_lost"][0]) == (small.revenue * big, small.orders_lost)


def test_queues_and_travel_times_grow_instead_of_dropping_orders(tmp_path):
    content = shop(
        {"every_days": 0.01, "quantity": 1, "expires_days": 50},
        {"reorder_point": 0, "order_up_to": 1},
        "uniform(20, 30)",
        shortage="wait",
        horizon_days=60,
    )
    network = network_of(load(tmp_path, content))
    expected = run_simpy(network, own_policy(network), 0, 0)
    assert expected[0, Count.SHIPMENTS] > 5000
    assert_same_tally(Experiment(network, 0, range(1)).tallies(own_policy(network))[0], expected)


@pytest.mark.parametrize("seed", range(30))
def test_the_vector_kernel_ships_in_part_and_caps_orders(tmp_path, seed):
    rng = np.random.default_rng(seed)
    row = {"site": "Shop", "reorder_point": 20, "order_up_to": 45, "initial_stock": 9, "review_days": 1 + seed % 3}
    row |= {"max_order": int(rng.integers(8, 30)), "pack_size": int(rng.choice([1, 4]))} if seed % 4 else {}
    demand = [
        {"customer": name, "every_days": every, "quantity": "poisson(6)", "partial": bool(rng.random() < 0.7)}
        for name, every in (("A", 1), ("B", "exponential(2)"))
    ]
    content = {"horizon_days": 60, "warmup_days": 5, "suppliers": [{"name": "Port"}], "sites": [{"name": "Shop"}]}
    content |= {"customers": [{"name": "A"}, {"name": "B"}], "inventory": [row], "demand": demand}
    network = network_of(load(tmp_path, content | {"lanes": [{"from": "Port", "to": "Shop", "days": seed % 5}]}))
    shape = len(network.links), len(Count)
    assert vectorizes(network)
    counted = Experiment(network, seed, range(1)).measure(
        own_policy(network)[None], np.eye(np.prod(shape)).reshape(*shape, -1)
    )
    assert_same_tally(counted.reshape(shape), run_simpy(network, own_policy(network), seed, 0))
