"""Drivers, the buyer's word, and weekdays: generated sales with a known truth."""

import numpy as np
import pandas as pd
import pytest

from stocktwin import InputError, write_report
from tests.support import cli, kinds, plan, refusal

START = pd.Timestamp("2022-01-03")
WEEK = np.array([0.7, 0.7, 0.8, 0.9, 1.2, 2.0, 0.7])


def day(number):
    return str((START + pd.Timedelta(days=number)).date())


def long(means, seed=0, step=7, noise=0.15, **columns):
    """Rows for `means`, and for further columns, as [product, period]."""
    rng, means = np.random.default_rng(seed), np.atleast_2d(means)
    product, period = np.indices(means.shape).reshape(2, -1)
    units = rng.poisson(means * rng.gamma(noise**-2, noise**2, means.shape)).ravel()
    more = {name: np.broadcast_to(own, means.shape).ravel() for name, own in columns.items()}
    dates = (START + pd.to_timedelta(step * period, "D")).strftime("%Y-%m-%d")
    return pd.DataFrame({"date": dates, "product": [f"P{one}" for one in product], "quantity": units} | more)


def rows(*entries):
    return pd.DataFrame(list(entries))


def means(made, product="P0"):
    return made.forecast[made.forecast["product"] == product].set_index("date")["mean"]


def empty(count, **more):
    return pd.DataFrame({"product": [f"P{one}" for one in range(count)], "on_hand": 0} | more)


@pytest.fixture(scope="module")
def promoted():
    """A promotion sells three times 50, and the next week a fifth less. P7 has had none."""
    flags = np.random.default_rng(1).random((8, 104)) < 0.1
    flags[7], flags[:, -3:] = False, False
    flags[0, -1] = True
    after = np.roll(flags, 1, axis=1) & ~flags
    return long(50 * np.where(flags, 3, np.where(after, 0.8, 1)), promotion=flags.astype(int))


@pytest.fixture(scope="module")
def with_promotion(promoted):
    calendar = rows(*({"date": day(7 * 105), "product": name, "promotion": 1} for name in ("P1", "P7")))
    return plan(promoted, calendar=calendar, stock=empty(8, on_order=50, due=day(7 * 104)), lost_sale_share=0.5)


def test_a_known_uplift_and_its_dip_are_found_also_for_an_item_without_its_own(with_promotion):
    for product in ("P1", "P7"):
        own = means(with_promotion, product).to_numpy()
        assert own[1] / own[4] == pytest.approx(3, rel=0.15)
        assert own[2] / own[4] == pytest.approx(0.8, abs=0.08)
        assert own[4] == pytest.approx(50, rel=0.12)


def test_last_weeks_promotion_neither_raises_the_level_nor_is_a_one_off(with_promotion):
    assert means(with_promotion).iloc[4] == pytest.approx(50, rel=0.12)
    assert with_promotion.corrections.empty


def test_no_cap_holds_back_the_order_for_a_promotion_and_the_reason_names_it(with_promotion):
    lines = with_promotion.orders.set_index("product")
    assert lines.loc["P1", "quantity"] > 150 > lines.loc["P2", "quantity"]
    assert "more for the promotion" in lines.loc["P1", "reason"]
    assert "promotion" not in lines.loc["P2", "reason"]


def test_the_back_test_says_what_the_drivers_gained_and_the_chart_marks_them(with_promotion, tmp_path):
    assert with_promotion.backtest.results["blind"]["extra_cost_interval"][0] > 0
    write_report(with_promotion, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "without the drivers had" in page
    assert '"Promotion"' in page


def test_neither_coming_rows_nor_past_bookings_reach_the_back_test(promoted, with_promotion):
    answers = promoted[["date", "product"]].assign(booked=promoted["quantity"])
    told = plan(promoted, calendar=answers, lost_sale_share=0.5)
    pd.testing.assert_frame_equal(told.backtest.table, with_promotion.backtest.table)


def test_a_first_and_only_promotion_is_learnt_at_once():
    flags = np.arange(60) == 59
    made = plan(long(40 * np.where(flags, 8, 1), promotion=flags.astype(int)))
    assert means(made).iloc[3] == pytest.approx(40, rel=0.15)
    assert made.corrections.empty


def test_a_price_cut_follows_the_elasticity_and_takes_from_its_group():
    cut = np.random.default_rng(2).choice([1, 1, 1, 0.8, 0.7], (6, 120))
    rival = np.vstack((cut[1], cut[0], cut[3], cut[2], cut[5], cut[4]))
    sales = long(80 * cut**-2.0 * rival**0.8, price=4 * cut)
    items = pd.DataFrame({"product": [f"P{one}" for one in range(6)], "category": list("aabbcc")})
    made = plan(sales, items=items, calendar=rows({"date": day(7 * 122), "product": "P0", "price": 4 * 0.7}))
    ratios = [means(made, name).iloc[2] / means(made, name).iloc[5] for name in ("P0", "P1", "P2")]
    assert ratios == pytest.approx([0.7**-2, 0.7**0.8, 1], rel=0.15)


@pytest.mark.parametrize("has_plans", [False, True])
def test_a_price_that_is_missing_where_nothing_sold_gives_nothing_away(has_plans):
    sales = long(np.full((30, 80), 0.8))
    calendar = {"calendar": rows({"date": day(7 * 81), "product": "P0", "price": 2})} if has_plans else {}
    paid = np.where(sales["quantity"] > 0, 2 * 0.9 ** sales["quantity"], np.nan)  # a discount on larger orders
    items = empty(30).drop(columns="on_hand").assign(price=2, lost_sale_cost=0.3)
    plain, priced = plan(sales, items=items), plan(sales.assign(price=paid), items=items, **calendar)
    assert priced.backtest.results["plan"]["total_cost"] > 0.97 * plain.backtest.results["plan"]["total_cost"]
    assert priced.forecast["mean"].sum() == pytest.approx(plain.forecast["mean"].sum(), rel=0.05)


def test_a_driver_of_the_users_own_is_learnt_and_noise_changes_little():
    rng = np.random.default_rng(3)
    heat, noise = rng.normal(size=(2, 124))
    sales, dates = long(np.tile(60 * np.exp(0.3 * heat[:120]), (10, 1))), [day(7 * week) for week in range(124)]
    heat[120:] = [1.5, -1.5, 0, 0]
    plain, warm, noisy = (
        plan(sales, lost_sale_share=0.3, **more)
        for more in ({}, *({"calendar": pd.DataFrame({"date": dates, "weather": one})} for one in (heat, noise)))
    )
    assert means(warm).iloc[0] / means(warm).iloc[1] == pytest.approx(np.exp(0.9), rel=0.15)
    assert noisy.policy["order_up_to"].sum() == pytest.approx(plain.policy["order_up_to"].sum(), rel=0.02)


def test_each_item_has_its_own_weekdays_and_easter_moves():
    easter_mondays = [(pd.Timestamp(one) - START).days for one in ("2022-04-18", "2023-04-10", "2024-04-01")]
    pattern = np.stack([np.resize(WEEK, 815), np.resize(WEEK[::-1], 815)])
    pattern[:, easter_mondays[:2]] *= 3
    made = plan(long(60 * pattern, step=1), holidays="de-by", review_days=7)
    assert means(made)["2024-04-13"] / means(made)["2024-04-09"] == pytest.approx(2 / 0.7, rel=0.1)
    assert means(made, "P1")["2024-04-09"] / means(made, "P1")["2024-04-13"] == pytest.approx(2 / 0.7, rel=0.1)
    assert means(made)["2024-04-01"] / means(made)["2024-04-15"] == pytest.approx(3, rel=0.2)


@pytest.fixture(scope="module")
def steady():
    return long(np.full((3, 40), 30))


def test_the_buyers_word_on_coming_periods(steady):
    calendar = rows(
        {"date": day(7 * 41), "product": "P0", "booked": 400},
        {"date": day(7 * 41), "product": "P1", "booked": 5},
        {"date": day(7 * 42), "until": day(7 * 44 - 1), "product": "P2", "adjust": 1.5},
        {"date": day(7 * 45), "closed": "yes"},
        {"date": day(7 * 46), "until": day(7 * 46 + 1), "closed": "yes"},
    )
    plain, told = plan(steady), plan(steady, calendar=calendar, stock=empty(3), service=0.6)
    assert told.forecast.set_index(["product", "date"]).loc[("P0", day(7 * 41)), ["mean", "low"]].tolist() == [400, 400]
    assert told.orders.set_index("product").loc["P0", "quantity"] >= 400
    ratios = means(told, "P2") / means(plain, "P2")
    assert ratios.iloc[:8].tolist() == pytest.approx([1, 1, 1.5, 1.5, 1, 0, 5 / 7, 1], abs=0.02)
    assert means(told, "P1").iloc[1] == pytest.approx(means(plain, "P1").iloc[1], rel=0.02)


def test_adjust_overrules_a_correction_or_makes_one(steady):
    sales = steady.copy()
    sales.loc[38, "quantity"], sales.loc[78, "quantity"] = 900, 70
    assert plan(sales).corrections["kind"].tolist() == ["one-off"]
    made = plan(
        sales, calendar=rows(*({"date": day(7 * 38), "product": f"P{one}", "adjust": 1 - one} for one in (0, 1)))
    )
    assert made.corrections[["product", "kind", "sold"]].to_numpy().tolist() == [["P1", "adjusted", 70]]
    assert means(made).iloc[0] > 45
    assert means(made, "P1").iloc[0] == pytest.approx(30, rel=0.1)


def test_past_closures_do_not_lower_the_level():
    pattern = np.tile(np.resize(20 * WEEK, 140), (2, 1))
    pattern[:, -9:-7] = pattern[:, -2:] = 0
    sales = long(pattern, step=1)
    calendar = rows(*({"date": day(first), "until": day(first + 1), "closed": 1} for first in (131, 138)))
    made = plan(sales, calendar=calendar)
    assert means(made).iloc[:7].sum() == pytest.approx(140, rel=0.08)
    assert set(made.corrections["kind"]) == {"closed"}


def test_rows_that_match_nothing_or_teach_nothing_are_named(steady):
    made = plan(
        steady, calendar=rows({"date": day(287), "product": "P11", "promotion": 1}, {"date": day(287), "promotion": 1})
    )
    assert "'P11' (row" in next(text for text in made.warnings if text.kind == "unmatched-names")
    assert "unlearnt-driver" in kinds(made)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("product,promotion\nP0,1", "needs a column date"),
        ("date,promotion\nsoon,1", "line 2, date: 'soon' is not a date"),
        ("date,until,closed\n2022-12-05,2022-12-01,1", "before the row's date"),
        ("date,adjust\n2022-12-05,+20%", "Write the factor"),
        ("date,adjust\n2022-12-05,-1", "out of range"),
        ("date,closed\n2022-12-05,perhaps", "neither yes nor no"),
        ("date,booked\n2022-12-05,5", "Name the one"),
        ("date,product,price\n2022-12-05,P0,2\n2022-12-05,P0,3", "line 3, price: 3 contradicts"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_place(steady, tmp_path, text, words):
    (tmp_path / "calendar.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        plan(steady, calendar=tmp_path / "calendar.csv")


def test_the_command_keeps_the_calendar_in_its_settings(steady, tmp_path):
    steady.to_csv(sales := tmp_path / "sales.csv", index=False)
    (calendar := tmp_path / "calendar.csv").write_text(f"Start;SKU;Factor\n{day(280)};P0;2,5")
    assert "no region" in refusal("plan", sales, "--holidays", "DE-XX")
    cli("plan", sales, "--calendar", calendar, "--holidays", "US", "--out", tmp_path / "a", "--service", 0.5)
    cli("plan", "--settings", tmp_path / "a/settings.yaml", "--out", tmp_path / "b")
    first = pd.read_csv(tmp_path / "b/forecast.csv").iloc[0]
    assert first["mean"] == pytest.approx(2.5 * first["ordinary"], rel=0.2)


def test_a_booking_within_a_period_is_wanted_on_its_own_day(steady):
    calendar = rows({"date": day(291), "product": "P0", "booked": 700})
    made = plan(steady, calendar=calendar, stock=empty(3), lead_time=10)
    assert made.orders.set_index("product").loc["P0", "quantity"] >= 700


def test_a_value_unlike_any_before_is_held_to_the_past(promoted, with_promotion):
    sales = promoted.assign(promotion=promoted["promotion"].map({0: "No promo", 1: "Flyer"}))
    made = plan(sales, calendar=rows({"date": day(7 * 105), "product": "P1", "promotion": 20}))
    assert means(made, "P1").iloc[1] == pytest.approx(means(with_promotion, "P1").iloc[1], rel=0.02)


def test_a_closure_raises_no_false_alert_and_an_unmet_booking_a_true_one(steady):
    calendar = rows(
        {"date": day(280), "until": day(300), "closed": 1}, {"date": day(308), "product": "P0", "booked": 9}
    )
    made = plan(steady, calendar=calendar, stock=empty(3), items=rows({"product": "P0", "discontinued": "yes"}))
    assert made.alerts[["product", "kind"]].to_numpy().tolist() == [["P0", "runs-out"]]
