"""`plan` with suppliers' terms, past purchases, offers, a spending limit and moves between sites."""

import numpy as np
import pandas as pd
import pytest

import stocktwin
from benchmarks.suppliers import CASES, optimum, planned_cost
from tests.support import kinds, plan, sheet

SALES = sheet(np.tile([[70], [35], [14]], 60))
TODAY = pd.Timestamp("2022-02-28")  # the Monday after them
ITEMS = pd.DataFrame({"product": SALES.index, "supplier": "Port", "unit_cost": 5, "price": 9, "lead_time_days": 7})


def ordering(on_hand, terms=None, items=ITEMS, **options):
    suppliers = None if terms is None else pd.DataFrame([{"supplier": "Port"} | terms])
    stock = pd.DataFrame({"product": SALES.index, "on_hand": on_hand})
    return plan(SALES, items=items, stock=stock, suppliers=suppliers, **options)


def units(made):
    return made.orders.groupby("product")["quantity"].sum().reindex(SALES.index, fill_value=0).to_numpy()


@pytest.mark.parametrize("case", [CASES[0], CASES[4]], ids=["order cost", "minimum"])
def test_two_products_cost_within_three_percent_of_the_optimum(case):
    assert 0.99 < planned_cost(case) / optimum(case, size=36) < 1.03


@pytest.mark.parametrize("seed", range(12))
def test_no_order_breaks_a_term(seed):
    rng, count = np.random.default_rng(seed), 9
    rates = rng.lognormal(2.5, 1, count)
    sales = sheet(np.tile(rates[:, None], 30), seed)
    items = pd.DataFrame({
        "product": sales.index, "supplier": np.repeat(["A", "B", "C"], 3), "unit_cost": rng.integers(1, 20, count),
        "price": 30, "lead_time_days": rng.integers(1, 20, count), "pack_size": rng.choice([1, 6, 10], count),
        "min_order": rng.choice([0, 0, 25], count), "weight": rng.integers(1, 4, count), "volume": 1,
    })  # fmt: skip
    today = pd.Timestamp(sales.columns[-1]) + pd.Timedelta(days=7 + int(rng.integers(2)))
    terms = pd.DataFrame({
        "supplier": ["A", "B", "C"], "order_cost": rng.choice([0, 30], 3), "min_order_value": rng.choice([0, 200], 3),
        "min_order_units": rng.choice([0, 80], 3), "truck_weight": rng.choice([700, 3000], 3),
        "truck_volume": rng.choice([250, 2000], 3), "free_freight_from": rng.choice([0, 900], 3),
        "order_days": ["Mon, Tue", *rng.choice(["Mon", "Tue, Fri", ""], 2)],
        "closed": ["", "", rng.choice(["", f"{today.date()} to {(today + pd.Timedelta(days=9)).date()}"])],
    }).set_index("supplier")  # fmt: skip
    given = {"items": items, "suppliers": terms.reset_index(), "as_of": today}
    given["stock"] = items[["product"]].assign(on_hand=rng.poisson(rates * rng.random(count) * 2))
    free = plan(sales, **given)
    limit = free.orders["cost"].sum() * rng.uniform(0.2, 0.9)
    limited = plan(sales, max_spend=limit, **given)
    assert len(free.orders) and limited.orders["cost"].sum() <= limit
    for made in (free, limited):
        lines = made.orders.merge(items.drop(columns="supplier"))
        assert (lines["quantity"] % lines["pack_size"] == 0).all() and (lines["quantity"] >= lines["min_order"]).all()
        needed = lines.eval("forecast + safety_stock - on_hand - on_order + top_up")
        assert needed.to_numpy(float) == pytest.approx(lines["quantity"].to_numpy(float), abs=0.11)
        for supplier, order in lines.groupby("supplier"):
            own = terms.loc[supplier]
            assert order["cost"].sum() >= own["min_order_value"] and order["quantity"].sum() >= own["min_order_units"]
            assert all(order["quantity"] @ order[size] <= own[f"truck_{size}"] for size in ("weight", "volume"))
            assert not own["closed"] and (today.day_name()[:3] in own["order_days"] or not own["order_days"])


def test_an_order_waits_where_that_is_cheaper_and_comes_on_the_date_given():
    terms = {"order_cost": 60, "min_order_value": 2000}
    made = ordering([500, 260, 110], terms)
    row = made.supplier_summary.iloc[0]
    assert made.orders.empty and row["value"] == 0
    weeks = (pd.Timestamp(row["next_order"]) - TODAY).days // 7
    left = [np.array([500, 260, 110]) - passed * np.array([70, 35, 14]) for passed in (weeks - 2, weeks + 1)]
    assert weeks > 2 and ordering(left[0], terms).orders.empty
    assert ordering(np.maximum(left[1], 0), terms).orders["cost"].sum() >= 2000


def test_a_minimum_is_reached_with_what_keeps():
    items = ITEMS.assign(shelf_life_days=[14, None, None])
    made = ordering([0, 0, 0], {"min_order_value": 5000}, items)
    assert made.orders["cost"].sum() >= 5000 and units(made)[0] <= 2 * 70 * 1.2


def test_a_closure_is_covered_beforehand():
    usual, closing = (ordering([80, 40, 16], {"closed": days}) for days in ("", "2022-03-05 to 2022-03-27"))
    weeks_more = (units(closing) - units(usual)) / [70, 35, 14]
    assert ((weeks_more > 2.7) & (weeks_more < 4.2)).all()
    assert closing.supplier_summary["next_order"][0] == "2022-03-28"


def test_the_rivals_keep_to_the_terms_too():
    present = ITEMS.assign(reorder_point=[200, 100, 50], order_up_to=[210, 110, 60])
    free, bound = (ordering([0, 0, 0], terms, present).backtest.results for terms in (None, {"min_order_value": 6000}))
    assert all(bound[name]["average_stock"] > 2 * free[name]["average_stock"] for name in ("textbook", "present"))


def test_a_scenario_brings_its_terms_to_the_plan(tmp_path):
    terms = pd.DataFrame([{"supplier": "Port", "min_order_value": 4000, "closed": "2022-06-01 to 2022-06-20"}])
    stock = ITEMS[["product"]].assign(on_hand=0)
    stocktwin.import_orders(SALES, tmp_path / "shop", items=ITEMS, stock=stock, suppliers=terms)
    made = plan(tmp_path / "shop" / "scenario.yaml", stock=stock)
    assert made.orders["cost"].sum() >= 4000 and made.scenario.terms[0].closed == ("2022-06-01 to 2022-06-20",)


def purchases(waits, supplier="Port", product="P0"):
    """One a week up to last week, each due after a week. A wait of None has not come."""
    ordered = TODAY - pd.to_timedelta(7 * np.arange(len(waits), 0, -1), "D")
    received = ordered + pd.to_timedelta(pd.array(waits, "Float64").to_numpy(float, na_value=np.nan), "D")
    dates = {"ordered": ordered, "due": ordered + pd.Timedelta(days=7), "received": received.where(received <= TODAY)}
    return pd.DataFrame({"supplier": supplier, "product": product, "quantity": 70} | dates)


def test_lead_times_and_losses_are_learnt_and_raise_the_levels():
    stated, seen = ordering([0, 0, 0]), ordering([0, 0, 0], purchases=purchases([7, 14, 21, None] * 15))
    row = seen.supplier_summary.iloc[0]
    assert row["lead_time_days"] == 7 and row["lead_time_seen"] == pytest.approx(14, abs=1)
    assert row["lead_time_sd"] == pytest.approx(5.7, abs=0.7) and row["share_received"] == pytest.approx(0.75, abs=0.04)
    assert (seen.policy["order_up_to"] > stated.policy["order_up_to"] + [105, 52, 21]).all()
    assert seen.backtest.results["plan"]["fill_rate"] > seen.backtest.results["textbook"]["fill_rate"] - 0.01


def test_one_late_order_says_less_than_many():
    items = ITEMS.assign(supplier=["Port", "Once", "Often"])
    records = [purchases([7] * 40), purchases([21, None, None], "Once", "P1")[:1], purchases([21] * 12, "Often", "P2")]
    summary = ordering([0, 0, 0], items=items, purchases=pd.concat(records)).supplier_summary
    seen = summary.set_index("supplier")["lead_time_seen"]
    assert seen["Port"] < 7.5 and 10 < seen["Once"] < seen["Often"] - 2 and seen["Often"] > 19


def test_an_order_that_is_long_overdue_is_chased_and_not_counted():
    made = ordering([0, 0, 0], purchases=purchases([7] * 20 + [None] + [7] * 10))
    assert made.orders["on_order"][0] == 0 and "70 that may never come" in made.orders["reason"][0]
    assert "Chase" in made.alerts.query("kind == 'overdue'")["detail"].item()
    just_placed = purchases([7] * 20 + [None]).assign(due=lambda rows: rows["due"] + pd.Timedelta(days=1))
    assert ordering([0, 0, 0], purchases=just_placed).orders["on_order"][0] == 70


def offered(**offer):
    return pd.concat([ITEMS, ITEMS[:1].assign(**offer)])


@pytest.mark.parametrize(("least", "is_taken"), [(300, True), (30_000, False)])
def test_a_price_break_is_taken_where_it_repays_the_holding(least, is_taken):
    line = ordering([70, 0, 0], items=offered(unit_cost=4.5, min_order=least)).orders.iloc[0]
    assert (line["quantity"] >= least) == is_taken and line["cost"] == line["quantity"] * (4.5 if is_taken else 5)


@pytest.mark.parametrize(("on_hand", "cost", "rushed"), [(0, 6, (50, 70)), (100, 6, (0, 0)), (0, 9.5, (0, 0))])
def test_a_faster_dearer_supplier_only_prevents_a_shortage_that_costs_more(on_hand, cost, rushed):
    made = ordering([on_hand, 0, 0], items=offered(supplier="Quick", unit_cost=cost, lead_time_days=1))
    bought = made.orders.query("product == 'P0'").groupby("supplier")["quantity"].sum()
    assert rushed[0] <= bought.get("Quick", 0) <= rushed[1] and bought["Port"] > 40


def test_a_limit_goes_to_what_earns_most_and_its_cost_is_said():
    made = ordering([70, 35, 14], items=ITEMS.assign(price=[5.5, 40, 9]), max_spend=200)
    assert 195 <= made.orders["cost"].sum() <= 200 and units(made)[0] == 0 and units(made)[1] >= 30
    assert "expected to lose" in next(one for one in made.warnings if one.kind == "max-spend")
    assert "max-spend" not in kinds(ordering([70, 35, 14], max_spend=10**6))
    assert ordering([70, 35, 14], max_spend=0).orders.empty


@pytest.mark.parametrize(("spare", "share", "moves"), [(5000, None, True), (300, None, False), (5000, 0.9, False)])
def test_excess_is_moved_before_buying_where_that_pays(spare, share, moves):
    sales = pd.concat([SALES[:1].reset_index().assign(site=site) for site in ("East", "West")])
    stock = pd.DataFrame({"site": ["East", "West"], "product": "P0", "on_hand": [spare, 20]})
    made = plan(sales, items=ITEMS[:1], stock=stock, transfer_cost=share)
    assert made.orders[["supplier", "site"]].to_numpy().tolist() == [["East" if moves else "Port", "West"]]
    assert 60 < made.orders["quantity"][0] < 200


QUICK = {"supplier": "Quick", "unit_cost": 6, "lead_time_days": 1}


@pytest.mark.parametrize(
    ("more", "terms", "rushed"),
    [
        ({}, None, 60),
        ({"shelf_life_days": 3}, None, 30),
        ({"weight": 1}, {"supplier": "Quick", "truck_weight": 25}, 25),
    ],
    ids=["whole", "shelf life", "truck"],
)
def test_a_rush_order_is_cut_to_what_holds_it_and_the_alert_counts_on_it(more, terms, rushed):
    made = ordering([0, 900, 900], terms, offered(**QUICK).assign(**more))
    bought = made.orders.groupby("supplier")["quantity"].sum()
    missed = made.alerts.query("kind == 'runs-out' and product == 'P0'")["value"].item() / 9
    assert bought["Quick"] == pytest.approx(rushed, abs=3) and missed == pytest.approx(70 - rushed, abs=4)


def test_a_price_break_gives_way_to_a_limit_or_a_truck():
    items = offered(unit_cost=4, min_order=500)
    assert "price break at 500" in ordering([70, 35, 14], items=items).orders["reason"][0]
    limited = ordering([70, 35, 14], items=items, max_spend=1500)
    small = ordering([70, 35, 14], {"truck_weight": 400}, items.assign(weight=1))
    for made in (limited, small):
        assert 80 < units(made)[0] < 120 and made.orders["cost"][0] == 5 * units(made)[0]


def test_equal_margins_share_a_limit():
    made = ordering([70, 35, 14], max_spend=5 * 90)
    assert (made.orders["safety_stock"] < 0).all() and len(made.orders) == 3


@pytest.mark.parametrize("received", [None, "2022-02-21"])
def test_an_order_for_a_later_date_is_no_mark_against_its_supplier(received):
    dates = {"ordered": pd.Timestamp("2021-11-02"), "due": pd.Timestamp(received or "2022-06-06")}
    later = purchases([7]).assign(**dates, received=pd.Timestamp(received))
    row = ordering([0, 0, 0], purchases=pd.concat([purchases([7] * 10), later])).supplier_summary.iloc[0]
    assert (row["lead_time_seen"], row["lead_time_sd"], row["share_received"]) == (7, 0, 1)


def test_a_shortage_while_the_supplier_is_closed_is_named():
    alerts = ordering([70, 900, 900], {"closed": "2022-02-20 to 2022-03-27"}).alerts.query("kind == 'runs-out'")
    assert alerts["value"].item() / 9 == pytest.approx(4 * 70, rel=0.06) and "2022-03-28" in alerts["detail"].item()


def test_a_price_that_stands_in_for_a_cost_is_named():
    assert "no-unit-cost" in kinds(ordering([0, 0, 0], {"min_order_value": 900}, ITEMS.drop(columns="unit_cost")))


def test_a_limit_is_spent_on_rush_orders_too():
    whole = ordering([0, 900, 900], items=offered(**QUICK)).orders["cost"].sum()
    made = ordering([0, 900, 900], items=offered(**QUICK), max_spend=whole - 30)
    assert whole - 36 <= made.orders["cost"].sum() <= whole - 30 and "max-spend" in kinds(made)


@pytest.mark.parametrize("terms", [None, {"order_cost": 3, "min_order_value": 100}])
def test_what_is_lost_before_a_delivery_is_not_bought(terms):
    items, calendar = ITEMS.assign(review_days=14), pd.DataFrame({"product": ["P0"], "date": TODAY, "booked": 900})
    empty, enough = ordering([0, 0, 0], terms, items), ordering([70, 35, 14], terms, items)
    booked = ordering([0, 0, 0], terms, items, calendar=calendar)
    assert units(empty) == pytest.approx(units(enough), abs=2) and units(booked)[0] < 2 * units(empty)[0]
    assert "that will be missed before it arrives" in booked.orders["reason"][0]


def test_one_order_just_overdue_teaches_no_losses_and_old_ones_are_named_in_the_reason():
    whole, unticked = (ordering([0, 0, 0], purchases=purchases([7, last, 7])) for last in (7, None))
    assert units(unticked)[1:].tolist() == units(whole)[1:].tolist()
    lossy = ordering([0, 0, 0], purchases=purchases([7, 7, 7, None] * 15))
    assert "% of what is ordered may never come" in lossy.orders["reason"][1]
