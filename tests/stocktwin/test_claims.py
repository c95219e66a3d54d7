"""What the product calls proven, confirmed or a saving survives a check by other means."""

import html
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import stocktwin
from benchmarks.verdicts import erlang_case, is_confirmed
from stocktwin.search import frontier as frontier_module
from stocktwin.simulation import running, validation
from tests.support import FAULTS, cli, cli_json, kinds, load, shop, write
from twin.common.statistics import FALSE_PASS, least_service, looks
from twin.runs import replication
from twin.scenario.model import with_settings

CLAIMS = FAULTS / "claims"
QUICK = {"budget": 300, "replications": 20, "jobs": 1}


def later_service(path, policy):
    """In years 3 to 8."""
    scenario = with_settings(stocktwin.load(path), horizon_days=8 * 365, warmup_days=2 * 365)
    return stocktwin.simulate(scenario, policy, engine="compiled", seed=7, replications=200, jobs=1).service_level


def test_a_proof_is_of_the_cheapest_policy():
    table = stocktwin.frontier(CLAIMS / "false-proof.yaml", [0.995, 1], per_site=True).table
    cheaper = stocktwin.simulate(CLAIMS / "false-proof.yaml", CLAIMS / "false-proof-cheaper.csv")
    assert table["total_cost"][0] <= cheaper.total_cost == pytest.approx(15_891, abs=1)
    assert stocktwin.optimize(CLAIMS / "near-miss.yaml", 0.995, per_site=True).total_cost == pytest.approx(7931, abs=1)


def test_a_row_taken_from_a_higher_target_has_no_proof(tmp_path, monkeypatch):
    def failing_the_first(*arguments, solve=frontier_module.solve):
        first, second = solve(*arguments)
        return [replace(first, answer=replace(first.answer, feasible=False, proven=False)), second]

    monkeypatch.setattr(frontier_module, "solve", failing_the_first)
    scenario = load(tmp_path, shop(None, {"capacity": 20, "holding_cost": 1}))
    table = stocktwin.frontier(scenario, [0.5, 1], keep_horizon=True).table
    assert table["feasible"].all() and table["proven_optimal"].tolist() == [False, True]


def test_packs_do_not_overfill_a_site():
    best = stocktwin.optimize(CLAIMS / "pack-overfills.yaml", 1)
    assert best.proven_optimal and best.total_cost == pytest.approx(264.60) and best.stock["on_hand"].max() <= 30
    overfilling = pd.DataFrame([{"site": "Shop", "reorder_point": 0, "order_up_to": 26}])
    assert "overfills" in kinds(stocktwin.simulate(CLAIMS / "pack-overfills.yaml", overfilling))


def test_service_is_a_ratio_of_sums_everywhere():
    policy = pd.DataFrame([{"site": "Depot", "reorder_point": 3, "order_up_to": 6}])
    path, options = CLAIMS / "slow-demand.yaml", {"engine": "compiled", "replications": 300}
    result, table = stocktwin.simulate(path, policy, **options), stocktwin.evaluate(path, policy, **options)
    samples = result.samples
    assert result.service_level == pytest.approx(1 - samples["orders_lost"].sum() / samples["orders"].sum())
    assert samples["service_level"].isna().equals(samples["orders"] == 0) and (samples["orders"] == 0).any()
    assert [result.sites["fill_rate"][0], table["fill_rate"][0]] == pytest.approx([result.fill_rate] * 2)
    assert (table["fill_rate_low"][0], table["fill_rate_high"][0]) == pytest.approx(result.intervals["fill_rate"])
    assert result.fill_rate < samples["fill_rate"].mean() - 0.05


@pytest.mark.parametrize("name", ["opening-stock", "opening-stock-random"])
def test_levels_hold_after_the_opening_stock_is_gone(name):
    path = CLAIMS / f"{name}.yaml"
    best, one_off = (
        stocktwin.optimize(path, 0.95, keep_horizon=keep, **QUICK if "random" in name else {}) for keep in (False, True)
    )
    assert best.feasible and not best.proven_optimal and "searched-again" in kinds(best)
    assert later_service(path, best.policy) >= 0.95 and one_off.long_run is None
    assert one_off.total_cost <= best.total_cost


def test_levels_that_cannot_last_are_not_feasible(tmp_path):
    content = shop(None, {"initial_stock": 50, "capacity": 10}, lead_time=5)
    best = stocktwin.optimize(load(tmp_path, content), 0.95)
    assert not best.feasible and "cannot-hold" in kinds(best)
    assert stocktwin.optimize(load(tmp_path, content), 0.95, keep_horizon=True).proven_optimal


@pytest.mark.parametrize("has_levels", [True, False])
def test_nothing_is_saved_by_buying_in_the_warm_up(tmp_path, has_levels):
    text = (CLAIMS / "warm-up.yaml").read_text().replace("capacity: 2000", "capacity: 1700")
    path = write(tmp_path, text if has_levels else text.replace("reorder_point: 28, order_up_to: 200, ", ""))
    best = stocktwin.optimize(path, 0.95, budget=600)
    assert best.policy["order_up_to"][0] < 600 and "searched-again" in kinds(best)  # the EOQ is 283
    assert "saves" not in best._repr_html_()


def test_nothing_is_saved_by_buying_in_the_warm_up_under_random_demand(tmp_path):
    path = write(tmp_path, (CLAIMS / "warm-up.yaml").read_text().replace("quantity: 4", "quantity: poisson(4)"))
    best = stocktwin.optimize(path, 0.95, jobs=1)
    assert best.feasible and best.policy["order_up_to"][0] < 600 and "searched-again" in kinds(best)


def test_the_first_levels_stay_where_a_longer_search_gains_next_to_nothing():
    best, one_off = (stocktwin.optimize("starter", 0.95, keep_horizon=keep, jobs=1) for keep in (False, True))
    assert best.feasible and "saving-fades" in kinds(best) and "saves" not in best._repr_html_()
    assert best.total_cost == pytest.approx(one_off.total_cost, rel=0.001)
    assert later_service("starter", best.policy) >= 0.9475


def test_what_cannot_be_extended_gets_a_warning(tmp_path):
    orders = [{"day": day, "customer": "Cafe", "quantity": 2} for day in range(10)]
    assert "not-extended" in kinds(stocktwin.optimize(load(tmp_path, shop(orders=orders)), 0.8))
    closed = shop(disruptions=[{"start_day": 3, "days": 1, "site": "Port"}])
    assert "disruptions-recur" in kinds(stocktwin.optimize(load(tmp_path, closed), 0.8))


def test_a_dropped_product_is_named_from_its_service():
    best = stocktwin.optimize(CLAIMS / "dropped-product.yaml", 0.95)
    assert [text.facts["subjects"] for text in best.warnings if text.kind == "dropped"] == [("Shop/gold",)]


def test_a_missed_target_is_not_given_as_the_reason_for_dropping(tmp_path):
    best = stocktwin.optimize(
        load(tmp_path, shop(None, {"initial_stock": 0, "capacity": 3, "reorder_point": 0, "order_up_to": 3})), 0.9
    )
    assert not best.feasible and "dropped" in kinds(best) and "target is met" not in " ".join(best.warnings)


def imported(tmp_path, name):
    cli("import", CLAIMS / f"{name}.csv", "--out", tmp_path / "net")
    return tmp_path / "net" / "scenario.yaml"


def test_new_and_dead_products_are_named_and_the_back_test_knows_no_future(tmp_path):
    best = stocktwin.optimize(imported(tmp_path, "new-and-dead"), 0.95, **QUICK)
    named = {text.kind: text.facts.get("subjects") for text in best.warnings}
    assert (named["new-products"], named["dead-products"]) == (("New",), ("Old",))
    assert best.policy.set_index("product")["order_up_to"]["New"] >= 15
    assert best.backtest.optimized.service_level == pytest.approx(4 / 7) and "reshuffled" in named


def test_a_failed_back_test_is_the_headline(tmp_path):
    shown = cli(
        "optimize", imported(tmp_path, "step-up"), "--service", 0.95, "--budget", 300, "--out", tmp_path / "out"
    )
    report = (tmp_path / "out" / "report.html").read_text()
    assert shown.stdout.startswith("The back-test missed") and "textbook rule did better" in shown.stdout
    assert ">Missed the target in the back-test<" in report
    assert "saves" not in shown.stdout and "confirmed" not in shown.stdout.lower()


def test_no_saving_is_claimed_against_made_up_levels(tmp_path):
    shown = cli("optimize", imported(tmp_path, "step-up"), "--service", 0.9, "--holdout", 0, "--budget", 100).stdout
    assert "Textbook start" in shown and "current" not in shown.lower()


@pytest.mark.parametrize("seed", range(3))
def test_validate_adds_replications_until_it_can_tell(seed):
    arguments = CLAIMS / "undecided.yaml", CLAIMS / "undecided-policy.csv", 0.95
    checked = stocktwin.validate(*arguments, seed=seed, engine="compiled")
    assert checked.feasible and checked.replications > 30
    few = stocktwin.validate(*arguments, seed=seed, engine="compiled", replications=4)
    assert few.table["verdict"][0] == "undecided" and not few.feasible and "undecided" in kinds(few)


@pytest.mark.parametrize("replications", [None, 30])
def test_no_losses_in_a_sample_prove_nothing(replications):
    files = CLAIMS / "rare-loss.yaml", CLAIMS / "rare-loss-policy.csv"
    checked = stocktwin.validate(*files, 1, seed=3, replications=replications)
    assert not checked.feasible and checked.table["verdict"][0] == ("undecided" if replications else "missed")


def test_validate_simulates_one_policy_once(tmp_path, monkeypatch):
    runs = []
    monkeypatch.setattr(validation, "measure", None)
    monkeypatch.setattr(running, "replicate", lambda *given: runs.append(1) or replication.replicate(*given))
    checked = stocktwin.validate(load(tmp_path, shop()), pd.DataFrame([{"site": "Shop"}]), 0.5)
    assert len(runs) == 1 and checked.table["service_level"][0] == checked.result.service_level == 6 / 9


def test_the_closest_policy_is_the_closest():
    best = stocktwin.optimize("starter", 1, **QUICK)
    rival = pd.DataFrame([{"site": "Elko", "reorder_point": 700, "order_up_to": 1000}])
    ours, theirs = (stocktwin.evaluate("starter", one, seed=5, replications=1000) for one in (best.policy, rival))
    assert not best.feasible and ours["orders_lost"][0] <= theirs["orders_lost"][0]


def test_no_advice_to_give_what_is_given():
    late = [
        text
        for text in stocktwin.simulate(CLAIMS / "backorders.yaml", engine="compiled").warnings
        if text.kind == "late-orders"
    ]
    assert len(late) == 1 and "backorder_cost" not in late[0]


def test_a_policy_just_short_of_its_target_is_seldom_confirmed(tmp_path):
    cases = [erlang_case(seed, tmp_path) for seed in range(40)]
    assert sum(is_confirmed(one, truth + 1e-9, seed, 30) for seed, (one, truth) in enumerate(cases)) <= 2
    assert all(is_confirmed(one, truth - 0.1, seed, 200) for seed, (one, truth) in enumerate(cases[:5]))


@pytest.mark.parametrize(("stock_outs", "length"), [(0.02, 1), (0.05, 10), (0.3, 8), (5, 3)])
def test_the_bound_keeps_its_rate_over_many_looks_at_lumpy_losses(stock_outs, length):
    rng, trials = np.random.default_rng(0), 4000
    passed = np.zeros(trials, bool)
    for risk, count in zip(islice(looks(), 6), (30, 60, 120) * 2, strict=True):
        lost = rng.poisson(length * rng.poisson(stock_outs, (count, trials)))
        passed |= least_service(365.0 - lost, np.full(lost.shape, 365.0), risk) >= 1 - stock_outs * length / 365
    assert passed.mean() <= FALSE_PASS and sum(islice(looks(), 1000)) == pytest.approx(FALSE_PASS)


@pytest.mark.parametrize("quantity", [4, "poisson(4)"])
def test_simpy_replays_every_answer(tmp_path, monkeypatch, quantity):
    monkeypatch.setattr(replication, "run_simpy", lambda *given, real=replication.run_simpy: 2 * real(*given))
    with pytest.raises(RuntimeError, match="disagree"):
        stocktwin.optimize(load(tmp_path, shop({"quantity": quantity})), 0.5, budget=20, keep_horizon=True, jobs=1)


@pytest.mark.parametrize(
    "command",
    [
        "run X",
        "optimize X --service 0.5",
        "frontier X --levels 0.5,0.7",
        "compare X X",
        "validate X plan.csv",
        "dataset X --samples 2",
    ],
)
def test_every_command_gives_its_warnings_in_every_form(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, shop(assumptions=["the moon"], expires_days=2), "X")
    write(tmp_path, "site\nShop\n", "plan.csv")
    has_report = command.split()[0] not in ("validate", "dataset")
    arguments = [*command.split(), "--out", "out" if has_report else "out.csv"]
    warnings = cli_json(*arguments)["warnings"]
    assert all(any(word in text for text in warnings) for word in ("the moon", "no order waits"))
    assert [line[9:] for line in cli(*arguments).stderr.splitlines() if line.startswith("Warning: ")] == warnings
    if has_report:
        page = html.unescape((tmp_path / "out" / "report.html").read_text())
        assert page.count("<strong>Warning.") == len(warnings) and "the moon" in page


def test_a_frontier_that_reaches_no_target_still_has_a_report(tmp_path):
    scenario = write(tmp_path, shop(None, {"initial_stock": 0, "capacity": 12}))
    cli("frontier", scenario, "--levels", "0.95,0.99", "--out", tmp_path / "out", status=3)
    assert ">Short of the target<" in (tmp_path / "out" / "report.html").read_text()


def test_whole_forests_search_as_the_paper_does(monkeypatch):
    from stocktwin.search import on_forests

    trees = []
    monkeypatch.setattr(
        on_forests, "learn", lambda *given, real=on_forests.learn: trees.append(given[4].trees) or real(*given)
    )
    for whole in (False, True):
        stocktwin.optimize(
            "paper", 0.8, samples=30, rounds=1, runs=1, generations=2, whole_forests=whole, keep_horizon=True, jobs=1
        )
    assert trees == [20, None]
