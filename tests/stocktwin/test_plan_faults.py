"""Made-up shops on which a line once went wrong. Unless said otherwise a product sells 20 a week and has 40 on hand."""

import numpy as np
import pandas as pd
import pytest

from tests.support import FAULTS, kinds, plan, sheet

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")


def planned(name, sales="sales.csv", service=0.95, **options):
    folder = next(FAULTS.glob(f"*/{name}"))
    tables = {key: folder / f"{key}.csv" for key in ("items", "stock") if (folder / f"{key}.csv").exists()}
    return plan(folder / sales, service=service, **tables | options)


def levels(made):
    return made.policy.set_index("product")["order_up_to"]


def ordered(made):
    return made.orders.groupby("product")["quantity"].sum()


def weekly(made):
    return 7 * made.policy.set_index("product")["demand_per_day"]


def alerts(made):
    return set(zip(made.alerts["product"], made.alerts["kind"], strict=True))


def corrected(made, kind):
    return made.corrections[made.corrections["kind"] == kind]


@pytest.mark.parametrize("service", [None, 0.95])
@pytest.mark.parametrize(("name", "odd"), [("delists", "P0"), ("weekly", "A"), ("lines", "A")])
def test_one_huge_order_moves_nothing(name, odd, service):
    made, without = (planned(f"huge-order-{name}", sales, service) for sales in ("sales.csv", "sales_without.csv"))
    assert (levels(made) - levels(without)).abs().max() <= 2 and 19 < weekly(made)[odd] < 22
    assert 62 <= levels(made)[odd] <= (70 if service else 90) and 20 <= ordered(made)[odd] <= 30
    assert corrected(made, "one-off")["product"].tolist() == [odd] and (odd, "outlier") in alerts(made)
    assert "leaves out a one-off" in made.orders.set_index("product")["reason"][odd] and not len(without.corrections)
    if made.metric == "fill_rate":  # the back-test still counts what was sold
        assert made.backtest.results["plan"]["fill_rate"] < 0.9 < without.backtest.results["plan"]["fill_rate"]


def test_a_large_order_every_quarter_is_demand():
    means = np.full((2, 104), 20.0)
    means[0, 5::13] += 1000
    made, alone = plan(sheet(means)), plan(sheet(means).iloc[1:])
    assert not len(made.corrections) and made.forecast.query("product == 'P0'")["mean"].sum() > 1000
    assert levels(made)["P1"] == pytest.approx(levels(alone)["P1"], rel=0.08)


@pytest.mark.parametrize(("second", "count"), [("C9", 0), ("C8", 2)])
def test_two_large_orders_are_demand_if_one_customer_placed_both(second, count):
    sales = pd.read_csv(FAULTS / "demand/huge-order-lines/sales_without.csv")
    large = pd.DataFrame({"date": ["2025-09-03", "2025-12-03"], "order id": [998, 999], "customer": ["C9", second]})
    made = plan(pd.concat([sales, large.assign(product="A", qty=1000)]))
    assert corrected(made, "one-off")["date"].tolist() == large["date"].tolist()[:count]


def test_a_peak_that_all_share_or_that_comes_every_year_is_demand():
    shared, yearly = np.full((8, 40), 20.0), np.full((8, 110), 20.0)
    shared[:, 35], yearly[0, 3::52] = 150, 300
    assert not any(len(plan(sheet(means)).corrections) for means in (shared, yearly))


def test_a_step_is_followed_and_its_losses_buy_no_stock():
    made = planned("step-up")
    assert 280 < levels(made)["Tea"] < 370 and not len(made.corrections) and not len(made.alerts)


@pytest.mark.parametrize("flat", [0, 40])
def test_an_item_keeps_its_own_season(flat):
    folder = FAULTS / "demand/season-only"
    sales = pd.read_csv(folder / "sales.csv", index_col=0)
    others = sheet(np.full((flat, sales.shape[1]), 20.0), names=[f"F{n}" for n in range(flat)])
    sales = pd.concat([sales, others.set_axis(sales.columns, axis=1)]).rename_axis("product")
    made = plan(sales, items=folder / "items.csv", stock=folder / "stock.csv", service=0.95)
    forecast = made.forecast.pivot(index="product", columns="date", values="mean")
    assert forecast.loc["A"].iloc[0] < 2 and forecast.loc["A"].iloc[1:4].between(45, 55).all()
    assert 50 <= ordered(made)["A"] <= 70 and forecast.drop("A").stack().between(17, 24).all()
    assert not len(made.corrections)


def test_silence_without_stock_is_a_stock_out_and_with_stock_a_fall():
    made = planned("sold-out")
    assert 20 <= ordered(made)["A"] <= 25 and 62 <= levels(made)["B"] <= 70 and ("A", "sold-out") in alerts(made)
    assert corrected(made, "sold-out")["counted"].tolist() == [pytest.approx(21, abs=2)] * 6
    stocked = planned("sold-out", stock=pd.DataFrame({"product": ["A", "B"], "on_hand": 40}))
    assert weekly(stocked)["A"] < 6 and "A" not in ordered(stocked) and not len(stocked.corrections)


def test_a_stock_out_that_has_ended_is_found_too():
    means = np.full((2, 40), 30.0)
    means[0, 33:39] = 0
    made = plan(sheet(means))
    assert len(corrected(made, "sold-out")) == 6 and weekly(made)["P0"] == pytest.approx(30, rel=0.12)


def test_a_closure_is_no_fall_in_demand():
    made, told = planned("closure"), planned("closure", in_stock=FAULTS / "demand/closure/in_stock.csv")
    assert (ordered(made) - ordered(told)).abs().max() <= 1 and ordered(made).between(21, 25).all()
    assert "closed" in kinds(made) - kinds(told) and set(made.corrections["kind"]) == {"closed"}


def test_a_closure_of_some_days_is_made_up_by_the_usual_weekdays():
    days = pd.bdate_range("2025-01-06", "2025-06-27")
    days = days[(days < "2025-06-11") | (days > "2025-06-24")]
    made = plan(pd.concat(pd.DataFrame({"date": days, "product": name, "quantity": 10}) for name in "AB"))
    assert weekly(made).tolist() == pytest.approx([50, 50], rel=0.02)
    assert set(made.corrections["kind"]) == {"closed"} and set(made.corrections["counted"]) == {50}


def test_stray_dates_are_named_and_left_out():
    future, swapped = planned("future-order"), planned("stray-date")
    assert future.as_of == "2025-12-27" and ordered(future).between(20, 30).all()
    assert any("line 262" in text for text in future.warnings) and ordered(swapped)["Tea"] == pytest.approx(131, abs=2)
    assert swapped.corrections.to_numpy().tolist() == [["Warehouse", "Tea", "2025-07-03", "stray-date", 10, 0]]


@pytest.mark.parametrize("as_of", ["2025-04-03", "2025-04-07", "2025-04-08"])
def test_the_days_after_an_export_are_unknown(as_of):
    made = planned("quiet-days", as_of=as_of)
    assert ordered(made)["Tea"] == pytest.approx(131, abs=2) and "stale-sales" in kinds(made)
    assert corrected(made, "unfinished")["date"].min() == "2025-03-31"


@pytest.mark.parametrize("freq", ["W-MON", "MS"])
def test_an_unfinished_last_period_is_not_learnt_from(freq):
    means = np.full((5, 30), 100.0)
    means[:, -1] = 35
    made = plan(sheet(means, freq=freq))
    assert made.forecast["mean"].between(88, 112).all() and "unfinished" in kinds(made)
    assert len(corrected(made, "unfinished")) == 5


def test_a_later_launch_changes_no_earlier_review():
    before, after = (planned("later-launch", sales).backtest.table for sales in ("before.csv", "with-launch.csv"))
    earlier = before["date"] < before["date"].max()
    pd.testing.assert_frame_equal(before[earlier], after[earlier])


@pytest.mark.parametrize(("due", "least", "most"), [("01-19", 20, 25), ("01-17", 12, 20), ("01-12", 0, 0)])
def test_an_open_order_counts_only_for_the_days_after_it_comes(due, least, most):
    stock = pd.read_csv(FAULTS / "orders/postponed-po/stock.csv").replace("2026-01-19", f"2026-{due}")
    assert least <= ordered(planned("postponed-po", stock=stock)).get("A", 0) <= most


def test_a_hub_that_is_short_sends_fair_shares_today():
    orders = planned("hub-short").orders.query("supplier == 'Hub'")
    today = orders[orders["due"] == "2025-12-31"].set_index("site")["quantity"]
    assert today[["N", "S", "E"]].tolist() == pytest.approx([6, 13, 31], abs=1) and today.sum() == 50
    assert orders["due"].value_counts().to_dict() == {"2025-12-31": 3, "2026-01-21": 3}


@pytest.mark.parametrize("service", [None, 0.95])
def test_a_minimum_is_ordered_and_no_more(service):
    made = planned("minimum-order", service=service)
    assert ordered(made).to_dict() == {"A": 100, "B": 5000}
    assert made.alerts.query("kind == 'large-minimum'")["detail"].str.contains("4.7 years").tolist() == [True]


def test_the_rival_knows_each_items_costs():
    costs = {name: own["total_cost"] for name, own in planned("one-z", service=None).backtest.results.items()}
    assert costs["textbook"] == pytest.approx(costs["present"], rel=0.08)  # each item's z, for the true demand
    assert costs["plan"] == pytest.approx(costs["present"], rel=0.03)


@pytest.mark.parametrize("periods", [2, 3, 5])
@pytest.mark.parametrize(("freq", "days"), [("W-MON", 7), ("MS", 30.4)])
def test_a_very_short_history_gives_its_rate(freq, days, periods):
    made = plan(sheet(np.full((2, periods), 400), freq=freq))
    assert (made.policy["demand_per_day"] * days).tolist() == pytest.approx([400, 400], rel=0.15)


def test_whole_orders_of_busy_items_meet_their_target():
    rng, rows = np.random.default_rng(0), 12 * 2 * 500
    dates = np.datetime64("2023-01-02") + rng.integers(500, size=rows)
    sales = pd.DataFrame({"date": dates, "product": rng.choice(list("ABCDEFGHIJKL"), rows), "order": np.arange(rows)})
    made = plan(sales.assign(quantity=rng.geometric(0.3, rows)), service=0.95)
    assert made.metric == "service_level" and 0.94 < made.backtest.service < 0.975
