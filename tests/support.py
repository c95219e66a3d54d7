"""What the tests share."""

import copy
import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import stocktwin
from benchmarks.harness import DATA
from stocktwin.cli import app

RUNS_SLOW_TESTS = bool(os.environ.get("STOCKTWIN_SLOW"))
ROOT = Path(__file__).parents[1]
FAULTS = ROOT / "tests" / "faults"
STOCKTWIN = [sys.executable, "-m", "stocktwin"]


def reference_file(name):
    """Other people's data is not in the repository."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the public file {name} is not there; see docs/development.md")
    return path


def shop(demand=None, inventory=None, lead_time=2, **more):
    """One supplier, one site and one customer, who orders 4 a day for 10 days."""
    return {
        "horizon_days": 10,
        "products": [{"name": "tea", "cost": 3, "price": 5}],
        "suppliers": [{"name": "Port"}],
        "sites": [{"name": "Shop"}],
        "customers": [{"name": "Cafe"}],
        "inventory": [{"site": "Shop", "reorder_point": 2, "order_up_to": 10, "initial_stock": 10} | (inventory or {})],
        "demand": [{"customer": "Cafe", "every_days": 1, "quantity": 4} | (demand or {})],
        "lanes": [{"from": "Port", "to": "Shop", "days": lead_time}],
    } | copy.deepcopy(more)


def write(folder, content, name="net.yaml"):
    """JSON is YAML."""
    path = folder / name
    path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1), encoding="utf-8")
    return path


def load(folder, content):
    return stocktwin.load(write(folder, content))


def cli(*arguments, status=0):
    outcome = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert outcome.exit_code == status, outcome.stderr
    return outcome


def cli_json(*arguments, status=0):
    return json.loads(cli(*arguments, "--json", status=status).stdout)


def refusal(*arguments):
    return cli(*arguments, status=2).stderr


def kinds(outcome):
    return {text.kind for text in outcome.warnings}


def sheet(means, seed=0, freq="W-MON", names=None):
    """Poisson sales with these means, which are [product, period]."""
    units = np.random.default_rng(seed).poisson(np.atleast_2d(means))
    index = pd.Index(names or [f"P{number}" for number in range(len(units))], name="product")
    return pd.DataFrame(
        units, index, pd.date_range("2021-01-04", periods=units.shape[1], freq=freq).strftime("%Y-%m-%d")
    )


def plan(sales, **options):
    return stocktwin.plan(sales, jobs=1, **options)
