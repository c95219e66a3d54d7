import pandas as pd
import pytest

import stocktwin
from tests.support import RUNS_SLOW_TESTS, cli, reference_file
from twin.network.building import network_of
from twin.network.policies import column_names

# Tables 9 and 10 of the paper: s₁ s₂ s₃ S₁ S₂ S₃, the cost in ten thousands, and the service in percent.
TABLES = [
    (1458, 1472, 1992, 2492, 1746, 2132, 12367, 95.00),
    (1452, 800, 672, 2482, 1151, 672, 12334, 95.06),
    (1443, 1854, 1093, 2493, 2039, 2273, 12346, 95.00),
    (1446, 1604, 466, 2494, 2738, 2264, 12391, 95.00),
    (1495, 883, 998, 2311, 1160, 1575, 12356, 95.30),
    (1443, 855, 1433, 2464, 1667, 2155, 12360, 95.00),
    (1447, 764, 660, 1640, 879, 1096, 11986, 94.05),
    (1456, 676, 699, 1649, 1710, 755, 11981, 94.05),
    (1446, 697, 632, 1650, 815, 1537, 11998, 94.05),
    (1450, 692, 598, 1643, 1975, 668, 11975, 94.05),
    (1446, 790, 676, 1649, 868, 678, 11976, 94.05),
    (1321, 1048, 972, 2213, 1380, 1518, 12072, 94.14),
    (1213, 698, 495, 1558, 812, 2586, 11687, 93.13),
    (1222, 747, 573, 1552, 1054, 835, 11659, 93.13),
    (1225, 1033, 517, 1558, 1500, 1688, 11681, 93.13),
    (1209, 741, 515, 1538, 798, 1810, 11649, 93.13),
    (1200, 694, 1437, 1542, 799, 1646, 11676, 93.13),
    (1309, 1458, 722, 1635, 1964, 1333, 11695, 93.13),
    (1436, 1007, 950, 2287, 1108, 963, 12346, 95.30),
    (1448, 680, 585, 1637, 828, 636, 11970, 94.05),
    (1205, 761, 818, 1542, 891, 2015, 11656, 93.13),
]
ENGINES = ["simpy", "compiled"]


def policies():
    return pd.DataFrame([row[:6] for row in TABLES], columns=column_names(network_of(stocktwin.load("paper"))))


@pytest.mark.parametrize("engine", ENGINES)
def test_the_anylogistix_runs_match(tmp_path, engine):
    runs = reference_file("paper/anylogistix-runs.csv")
    step = 10 if engine == "simpy" and not RUNS_SLOW_TESTS else 1
    header, *rows = runs.read_text().splitlines()
    (tmp_path / "runs.csv").write_text("\n".join([header, *rows[::step]]))
    cli("validate", "paper", tmp_path / "runs.csv", "--engine", engine, "--out", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert len(table) == 2000 / step
    assert (table["orders_lost"] == table["given_orders_lost"]).all()
    assert (table["revenue"] == table["given_revenue"]).all()
    assert (table["total_cost"] - table["given_total_cost"]).abs().max() < 0.01


@pytest.mark.parametrize("engine", ENGINES)
def test_tables_9_and_10(engine):
    table = stocktwin.evaluate("paper", policies(), engine, jobs=1)
    assert (table["total_cost"] / 1e4).tolist() == pytest.approx([row[6] for row in TABLES], abs=1)
    assert (100 * table["service_level"]).round(2).tolist() == [row[7] for row in TABLES]


def test_geodesic_distances_keep_the_service_and_nearly_the_cost():
    road, geodesic = (stocktwin.evaluate(name, policies()) for name in ("paper", "paper-geodesic"))
    assert geodesic["service_level"].equals(road["service_level"])
    assert (geodesic["total_cost"] / road["total_cost"] - 1).abs().between(1e-6, 0.0011).all()


def test_waiting_orders_are_nearly_all_served():
    assert stocktwin.evaluate("paper-waiting", policies())["service_level"].min() > 0.99
