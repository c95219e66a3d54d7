"""A user's program, written against commit 5b268f4. It uses every public function, argument, command and flag.

It must keep working as it stands, so add to it and change nothing.
It runs in a copy of `files/`, which that commit wrote.
"""

import json
import shlex
from pathlib import Path

import pandas as pd

import stocktwin

DRAWS = {"seed": 1, "replications": 4, "jobs": 1, "scheduler": None}
RESULTS = ["total_cost", "revenue", "profit", "service_level", "fill_rate", "orders", "orders_lost"]


def has(thing, names):
    for name in names.split():
        getattr(thing, name)


def simulating():
    scenario = stocktwin.load(source="scenario.yaml")
    assert isinstance(scenario, stocktwin.Scenario) and scenario.name == "Two shops"
    has(scenario, "settings products suppliers sites customers inventory demand orders lanes disruptions")

    def rule(stock: stocktwin.StockState):
        has(stock, "day site product on_hand on_order owed")
        return max(30 - stock.position, 0)

    assert stocktwin.StockState(0.0, "Ulm", "tea", 5, 2, 1).position == 6
    rules = {"Köln": rule, ("Ulm", "tea"): rule}
    result = stocktwin.simulate(scenario=scenario, policy="policy.csv", rules=rules, engine="simpy", **DRAWS)
    assert isinstance(result, stocktwin.Result) and set(RESULTS) < set(result.to_dict())
    has(result, " ".join(RESULTS) + " replications costs intervals")
    has(result, "policy samples sites inventory customers lanes stock events")

    data = stocktwin.dataset(scenario=scenario, samples=8, engine="compiled", **DRAWS)
    again = stocktwin.evaluate(scenario, data.filter(like="."), "simpy", 1, seed=1, replications=4, scheduler=None)
    pd.testing.assert_frame_equal(again, data)
    assert len(stocktwin.evaluate(scenario=scenario, policies="dataset.csv", engine="compiled", jobs=1)) == 40

    checked = stocktwin.validate(scenario=scenario, policies="policy.csv", service=0.9, engine="simpy", **DRAWS)
    assert isinstance(checked, stocktwin.Validation) and checked.feasible and checked.to_dict()["policies"] == 1
    has(checked, "table differences replications service result")

    both = stocktwin.compare(scenarios=[scenario, "scenario.xlsx"], policy="policy.csv", engine="compiled", **DRAWS)
    assert isinstance(both, stocktwin.Comparison) and not both.differences["difference"].any()
    has(both, "table results to_dict")
    assert "stock" in stocktwin.figures(outcome=result, site="Ulm", product="tea")
    stocktwin.write_report(outcome=both, path="both.html", command="mine")

    try:
        stocktwin.load("nothing.yaml")
    except stocktwin.InputError as error:
        assert isinstance(error, ValueError) and issubclass(stocktwin.InputWarning, UserWarning)
    else:
        raise AssertionError("a missing file is bad input")


def searching():
    best = stocktwin.optimize(
        scenario="scenario.yaml", service=0.8, method="direct", budget=30, objective="profit", metric="fill_rate",
        per_site=True, demand_noise=0.1, holdout=0, engine="compiled", **DRAWS,
    )  # fmt: skip
    assert isinstance(best, stocktwin.Optimum) and best.feasible and isinstance(best.warnings, tuple)
    has(best, "method proven_optimal simulations service objective metric per_site reason")
    has(best, "current stress_test backtest progress")

    learnt = stocktwin.optimize(
        "scenario.yaml", 0.9, method="online", data="dataset.csv", algorithm="pso", samples=None, rounds=1, runs=2,
        generations=3, resume="resumed", jobs=1,
    )  # fmt: skip
    assert {"r2", "predicted", "best_dataset_row"} < set(learnt.to_dict())
    assert all(isinstance(text, str) for text in learnt.warnings)

    curve = stocktwin.frontier(
        scenario="scenario.yaml", levels=[0.8, 0.9], method="direct", budget=30, metric="service_level",
        per_site=False, demand_noise=None, **DRAWS,
    )  # fmt: skip
    assert isinstance(curve, stocktwin.Frontier) and len(curve.to_dict()["frontier"]) == 2
    has(curve, "table results current method reason metric simulations")

    proposals = stocktwin.suggest(
        data="dataset.csv", service=0.9, capacity=60, count=1, cost_column="total_cost",
        service_column="service_level", algorithm="pso", seed=1, jobs=1,
    )  # fmt: skip
    assert len(proposals) == 1 and "cost" in proposals.attrs["r2"]


def importing():
    summary = stocktwin.import_orders(
        orders="export.csv", out="again", sites=None, site_count=1, columns={"product": "Product"}, country=None,
        lead_time=3, holding_rate=0.2, order_cost=5, lost_sale_share=0.5, price=2, starting_service=0.9,
        date_order="ymd", decimal="point", encoding="utf-8", sheet=None, force=True,
    )  # fmt: skip
    assert (summary["rows_read"], summary["rows_used"], summary["products"]) == (84, 83, 2)
    assert {"skipped", "units", "first_date", "last_date", "customers", "sites", "placed", "columns"} < set(summary)
    best = stocktwin.optimize(summary["scenario"], 0.8, holdout=0.3, budget=20, replications=4, jobs=1)
    has(best.backtest, "start_day end_day optimized textbook")


READING = "--decimal point --encoding utf-8 --sheet first"
RUNNING = "--seed 1 --replications 4 --jobs 1 --json"
COMMANDS = [
    "new copy.yaml --from scenario.xlsx --force",
    f"run scenario.yaml --policy policy.csv --out a --events --demand-noise 0.1 --engine compiled {RUNNING} {READING}",
    f"compare scenario.yaml copy.yaml --policy policy.csv --out b --engine simpy {RUNNING} {READING}",
    f"dataset scenario.yaml --samples 5 --out c.csv --engine simpy {RUNNING}",
    f"validate scenario.yaml dataset.csv --service 0.9 --out d.csv --engine compiled {RUNNING} {READING}",
    "optimize scenario.yaml --service 0.8 --method direct --budget 20 --objective profit --metric fill_rate "
    f"--per-site --demand-noise 0 --holdout 0 --out e --engine compiled {RUNNING}",
    "optimize scenario.yaml --service 0.8 --data dataset.csv --algorithm ede --rounds 1 --runs 1 --generations 2 "
    f"{RUNNING} {READING}",
    f"optimize scenario.yaml --service 0.8 --method offline --samples 30 --runs 1 --generations 2 {RUNNING}",
    "frontier scenario.yaml --levels 0.8,0.9 --method direct --budget 20 --metric fill_rate --per-site "
    f"--demand-noise 0 --out f {RUNNING}",
    "suggest dataset.csv --service 0.9 --capacity 60 --out g.csv --count 1 --cost-column total_cost "
    f"--service-column service_level --algorithm pso --seed 1 --jobs 1 --json {READING}",
    "import export.csv --out h --site-count 1 --product-column Product --date-column Date --quantity-column Quantity "
    "--price-column 'Unit Price' --customer-column Customer --status-column Status --lead-time 3 --holding-rate 0.2 "
    "--order-cost 5 --lost-sale-share 0.5 --price 2 --starting-service 0.9 --date-order ymd --force --json "
    f"{READING}",
    "import towns.csv --out i --sites sites.csv --amount-column Paid --place-column A --state-column B "
    "--country-column C --country US --json",
]
# These need a cluster, or a minute. Their own tests run them.
ONLY_LISTED = {
    "reproduce": "--out --data --quick --seed --jobs --json --decimal --encoding --sheet",
    **dict.fromkeys(("run", "compare", "dataset", "validate", "optimize", "frontier"), "--scheduler"),
}


def commanding(run):
    """`run` takes a command's words, requires exit status 0, and returns what it printed."""
    Path("towns.csv").write_text("Date,Qty,Paid,A,B,C\n2024-01-01,2,8,Denver,CO,US\n")
    Path("sites.csv").write_text("name,latitude,longitude\nWest,40,-110\n")
    for command in COMMANDS:
        printed = run(*shlex.split(command))
        assert json.loads(printed) if "--json" in command else printed
    for command, flags in ONLY_LISTED.items():
        assert set(flags.split()) < set(run(command, "--help").split())
    assert run("--version").startswith("stocktwin ") and "optimize" in run("-h")
