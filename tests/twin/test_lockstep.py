"""The lockstep engine counts what SimPy counts."""

import numpy as np
import pytest

from tests.support import load
from twin.common.timing import ticks
from twin.engines.lockstep import Lockstep, PointOrders, takes
from twin.engines.simpy_model import run_simpy
from twin.engines.tally import Count
from twin.network.building import network_of
from twin.network.draws import draw_orders
from twin.network.policies import required_policy

NAMES, DAYS = ["a", "b", "c", "d"], [0, 6.5, 20, 21]
FIELDS = "reorder_point", "order_up_to", "max_order", "grace_units"


def scenario(rng, levels):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    terms = {"supplier": "Port", "order_cost": 5, "min_order_value": pick(0, 150), "free_freight_from": pick(0, 200)}
    terms |= pick({}, {"truck_weight": 90}, {"truck_weight": 40, "truck_cost": 9}, {"order_days": "Mon, Thu"})
    return {
        "horizon_days": 40,
        "start_date": "2024-01-03",
        "partial": pick(True, False),
        "products": [{"name": name, "cost": pick(1, 4), "weight": pick(1, 2)} for name in NAMES],
        "suppliers": [{"name": "Port"}, {"name": "Mill"}],
        "sites": [{"name": "Shop"}],
        "customers": [{"name": "Cafe"}],
        "terms": pick([], [terms]),
        "lanes": [{"from": name, "to": "Shop", "days": 2} for name in ("Port", "Mill")],
        "inventory": [
            {
                "site": "Shop",
                "product": name,
                "sources": ["Mill" if name == "d" else "Port"],
                "reorder_point": 0,
                "order_up_to": 0,
            }
            | {"initial_stock": pick(0, 20), "review_days": pick(1, 3, 6.5), "first_review_day": pick(0, 0.5, 2)}
            | {"lead_time_days": pick(0, 1, 2.5, 7, "gamma(3, 2)"), "lost_share": pick(0, 0, 0.3)}
            | {"min_order": pick(0, 7), "pack_size": pick(1, 1, 4), "holding_cost": pick(0.1, 0.3)}
            for name in NAMES
        ],
        "levels": [
            {"site": "Shop", "product": name, "from_day": day}
            | {
                field: int(levels[field][row, point])
                for field in FIELDS
                if field != "max_order" or levels[field][row, point]
            }
            for row, day in enumerate(DAYS)
            for point, name in enumerate(NAMES)
        ],
        "orders": [
            {"customer": "Cafe", "product": name, "day": int(rng.integers(80)) / 2, "quantity": int(rng.integers(1, 9))}
            for name in NAMES * 30
        ],
    }


@pytest.mark.parametrize("seed", range(24))
def test_it_counts_what_simpy_counts_in_each_run(tmp_path, seed):
    rng, shape = np.random.default_rng(seed), (len(DAYS), len(NAMES), 2)
    low = rng.integers(0, 25, shape)
    columns = low, low + rng.integers(0, 20, shape), rng.choice([0, 13], shape), rng.choice([0, 5], shape)
    levels = dict(zip(FIELDS, columns, strict=True))
    runs = [{name: own[..., run] for name, own in levels.items()} for run in range(2)]
    networks = [network_of(load(tmp_path, scenario(np.random.default_rng(seed), own))) for own in runs]
    assert takes(networks[0])
    engine, drawn = Lockstep(networks[0], 0), draw_orders(networks[0], 0, range(1))
    points = np.array([NAMES.index(stream.product.name) for stream in networks[0].streams])
    orders = PointOrders(points[drawn.stream[0]], drawn.time[0], drawn.quantity[0])
    tallies = engine.by_period(np.array([*map(ticks, DAYS)]), levels, orders.in_rounds())
    for run, network in enumerate(networks):
        expected = run_simpy(network, required_policy(network), 0, 0)
        for counts, links in zip(tallies, (np.arange(len(NAMES)), engine.customer_links), strict=True):
            for counter in set(Count) - {Count.SHIPMENTS, Count.TRUCKS}:
                own = np.broadcast_to(counts.get(counter, 0), shape)[..., run].sum(axis=0)
                np.testing.assert_allclose(own, expected[links, counter], atol=1e-9, err_msg=counter.name)
