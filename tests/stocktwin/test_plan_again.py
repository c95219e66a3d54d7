"""A plan that reuses the last one's work is the plan that would have been made afresh."""

import pickle

import numpy as np
import pandas as pd
import pytest

from optimizer.forecasting import rolling
from stocktwin.planning.backtest import running
from stocktwin.planning.memo import just_once
from tests.support import plan, sheet

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
SALES = sheet(np.linspace(5, 40, 6)[:, None] * np.ones(30))
SALES.iloc[5, -3:] = 0  # which is a stock-out if there is none on hand
STOCK, ITEMS = (pd.DataFrame(own, SALES.index) for own in ({"on_hand": 30}, {"lead_time_days": 7, "unit_cost": 2}))
ROW = {"product": ["P4"]}


@pytest.fixture(scope="module")
def first():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "_ITEMS_PER_SLICE", (2, 2))
        yield plan(SALES, stock=STOCK, items=ITEMS)


@pytest.mark.parametrize(
    ("change", "refits", "replays"),
    [
        ({"stock": STOCK + 25}, 0, 0),
        ({"stock": STOCK * 0}, 1, 0),
        ({"calendar": pd.DataFrame(ROW | {"date": "2021-08-09", "adjust": 3})}, 0, 0),
        ({"targets": pd.DataFrame(ROW | {"service": 0.999})}, 0, 1),
        ({"items": ITEMS.assign(lead_time_days=[7, 7, 7, 7, 7, 14])}, 0, 1),
        ({"calendar": pd.DataFrame(ROW | {"date": "2021-06-07", "adjust": 3})}, None, 3),
        ({"sales": SALES.mask(SALES.iloc[0, 20] == SALES, 1)}, None, 3),
    ],
)
def test_it_redoes_only_what_a_change_touches(first, monkeypatch, change, refits, replays):
    def counted(module, name):
        work, calls = getattr(module, name), []
        monkeypatch.setattr(module, name, lambda *given: calls.append(1) or work(*given))
        return calls

    inputs = {"sales": SALES, "stock": STOCK, "items": ITEMS} | change
    with just_once():
        fresh = plan(**inputs)
    first._memo.offer()
    fitted, replayed = counted(rolling, "_stretch"), counted(running, "try_settings")
    again = plan(**inputs)
    assert again.to_dict() == fresh.to_dict() != first.to_dict() and again.forecast.equals(fresh.forecast)
    assert len(replayed) == replays and (refits is None or len(fitted) == refits)


def test_a_file_that_changed_is_read_again_and_warnings_are_repeated(tmp_path):
    (path := tmp_path / "sales.csv").write_text((SALES + 0.5).to_csv())
    first = plan(path)
    assert plan(path).warnings == first.warnings and any("not whole" in text for text in first.warnings)
    first._memo.offer()
    path.write_text((SALES * 2).to_csv())
    assert plan(path).policy["demand_per_day"].sum() > 1.5 * first.policy["demand_per_day"].sum()
    assert pickle.loads(pickle.dumps(first)).policy.equals(first.policy)


def test_a_large_catalogue_replays_only_the_changed_suppliers_slices(monkeypatch):
    monkeypatch.setattr(running, "_ITEMS_PER_SLICE", (50, 50))
    monkeypatch.setattr(running, "_ITEMS_FOR_TEXTBOOK", 100)
    sales = sheet(np.full((400, 24), 20))
    stock = pd.DataFrame({"on_hand": 30}, sales.index)
    terms = {"supplier": np.resize([*"ABCDEFGH"], 400), "unit_cost": 2, "price": 3, "min_stock": 0}
    items = pd.DataFrame(terms, sales.index)
    first, calls = plan(sales, stock=stock, items=items), []
    items.iloc[[8, 200, 360], -1] = 200
    with just_once():
        fresh = plan(sales, stock=stock, items=items)
    first._memo.offer()
    replay = running.replay_contenders
    monkeypatch.setattr(running, "replay_contenders", lambda *given: calls.append(1) or replay(*given))
    again = plan(sales, stock=stock, items=items)
    assert again.orders.equals(fresh.orders) and not again.orders.equals(first.orders) and 1 <= len(calls) <= 2
    costs = [one.backtest.results["plan"]["total_cost"] for one in (again, fresh, first)]
    assert abs(costs[0] - costs[1]) < 0.1 * abs(costs[2] - costs[1])
