"""Habits of real files that must not be misread: each as a file, and then as a kind."""

import numpy as np
import pandas as pd
import pytest

import stocktwin
from stocktwin.importer.for_planning import read_catalogue
from stocktwin.importer.settings import ImportSettings, PlanInputs
from tests.support import FAULTS, write
from twin.common.errors import InputError
from twin.files.dates import parse_date, parse_period

FILES = FAULTS / "files"
pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
TWO = "date,product,qty\n2025-01-06,A,3\n2025-01-07,B,5\n"


def fault(name, **options):
    tables = {role: path for role in ("items", "stock") if (path := FILES / name / f"{role}.csv").exists()}
    return read_catalogue(FILES / name / "sales.csv", ImportSettings(**tables | options), PlanInputs())


@pytest.fixture
def read(tmp_path):
    def run(sales, as_of=None, **options):
        tables = {
            role: write(tmp_path, options[role], f"{role}.csv") for role in {"items", "stock", "in_stock"} & {*options}
        }
        settings, today = ImportSettings(**options | tables), as_of and np.datetime64(as_of)
        return read_catalogue(write(tmp_path, sales, "sales.csv"), settings, PlanInputs(today))

    return run


def sold(catalogue):
    units = pd.Series(catalogue.sales.rows.quantity).groupby(catalogue.items.product[catalogue.item_of_sale])
    return units.sum().to_dict()


def dated(cells, count=28, freq="D", start="2025-01-06"):
    return "".join(f"{day:%Y-%m-%d},{cells}\n" for day in pd.date_range(start, periods=count, freq=freq))


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("direction", {"demand_when": "Sens=1"}, {"units": 149}),
        ("grouped-report", {}, {"units": 161, "products": 2, "skipped": {"total row": 3, "heading": 2}}),
        ("running-month", {}, {"units": 1260, "period": "month", "last_date": "2024-12-31"}),
        ("chinese-dates", {}, {"units": 151, "rows_used": 28}),
        ("future-order", {}, {"last_date": "2025-12-26", "skipped": {"stray date": 1}}),
        ("stray-date", {}, {"last_date": "2025-03-30", "units": 840}),
    ],
)
def test_each_file_gives_its_right_sales(name, options, expected):
    summary = fault(name, **options).sales.summary()
    assert {name: summary[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("direction", '--demand-when "Sens=1"'),
        ("two-currencies", r"line 3, unit_cost: is in \$, but .*line 2, unit_cost is in ¥"),
        ("rounded-codes", "line 2, sku: '5.90123E.12' is a long code that a spreadsheet"),
    ],
)
def test_each_doubtful_file_stops(name, expected):
    with pytest.raises(InputError, match=expected):
        fault(name)


def test_each_file_gives_its_right_items_and_stock():
    plants = fault("plant-and-store", negative_demand=True)
    assert (plants.items.site.tolist(), plants.stock.on_hand.tolist()) == (["PL01", "PL02"], [20, 30])
    assert sold(fault("sales-in-dozens"))["A"] == 13 * 20
    assert fault("working-days").items.lead_time_days.tolist() == [28, 28]
    assert fault("reserved").stock.on_hand.tolist() == [10, 40]
    assert fault("sparse-in-stock", in_stock=FILES / "sparse-in-stock" / "out.csv").stock_outs.days.tolist() == [1, 1]
    items = fault("blank-description").items
    assert (items.unit_cost.tolist(), items.supplier.tolist()) == ([18, 3], ["Acme", "Acme"])
    rows = fault("part-credit").sales.rows
    assert rows.quantity[rows.buyer == 1].tolist() == [10]


def ledger(header, out, into):
    return f"date,sku,{header},qty\n" + dated(f"A,{out},5") + dated(f"A,{into},50", 3, "7D")


@pytest.mark.parametrize(
    "column",
    [
        ("Movement Type", "OUT", "IN"),
        ("E/S", "S", "E"),
        ("Richtung", "A", "E"),
        ("Flag", "O", "I"),
        ("What", "Issue", "Receipt"),
        ("Is inbound", "no", "yes"),
        ("Is receipt", "", "x"),
        ("区分", "出庫", "入庫"),
    ],
)
def test_known_directions_are_read(read, column):
    assert sold(read(ledger(*column))) == {"A": 140}


@pytest.mark.parametrize("column", [("Direction", "2", "1"), ("Type", "X", "Y"), ("D/C", "C", "D"), ("K", "1", "0")])
def test_other_directions_are_asked_for(read, column):
    with pytest.raises(InputError, match="--demand-when"):
        read(ledger(*column))
    assert sold(read(ledger(*column), demand_when=[f"{column[0]}={column[1]}"])) == {"A": 140}


@pytest.mark.parametrize("column", [("Promo", "0", "1"), ("Channel", "Outbound", "Inbound"), ("Size", "S", "E")])
def test_other_columns_split_nothing(read, column):
    assert sold(read(ledger(*column))) == {"A": 290}


def in_units(*units):
    return "date,product,qty,uom\n" + "".join(f"2025-01-{10 + n},A,2,{unit}\n" for n, unit in enumerate(units))


@pytest.mark.parametrize(
    ("units", "stock_unit", "expected"),
    [
        (["Each", "Pair", "gross", "Dozen(s)"], "", (318, 3)),
        (["pcs", "Box of 12", "6-pack", "Case/24", "Caja de 10"], "dz", (106, 36)),
        (["Dozen", "doz"], "Units", (48, 3)),
        (["Dozen", "doz"], "", (48, 3)),
        (["Dozen", "doz"], "Dozen", (4, 3)),
        (["Pair", "pairs"], "", (4, 3)),
        (["Box", "boxes"], "BX", (4, 3)),
        (["kg", "kg", "t"], "t", (2004, 3000)),
    ],
)
def test_units_are_converted(read, units, stock_unit, expected):
    catalogue = read(in_units(*units), stock=f"product,on hand,unit\nA,3,{stock_unit}\n")
    assert (sold(catalogue)["A"], catalogue.stock.on_hand[0]) == expected


@pytest.mark.parametrize(("units", "stock_unit"), [(["Each", "Box"], ""), (["kg", "Each"], ""), (["Each"], "Box")])
def test_units_that_do_not_convert_stop_it(read, units, stock_unit):
    with pytest.raises(InputError, match=r"A is counted both in .* cannot be converted"):
        read(in_units(*units), stock=f"product,on hand,unit\nA,3,{stock_unit}\n")


PRICED = "date,product,qty,price,currency\n2025-01-06,A,3,5,{}\n2025-01-07,B,5,6,{}\n"


@pytest.mark.parametrize(
    ("sales", "items", "both"),
    [
        (PRICED.format("USD", "CAD"), "product,lead time\nA,1\n", "USD.*CAD"),
        (PRICED.format("EUR", "EUR"), "product,unit cost\nA,$1\n", r"\$.*EUR"),
        (TWO, "product,unit cost\nA,750 JPY\nB,5 zł\n", "zł.*JPY"),
        (TWO, "product,unit_cost_usd,Price (€)\nA,1,2\n", "€.*usd"),
        (TWO, "product,unit cost,Währung\nA,1,CHF\nB,1,EUR\n", "EUR.*CHF"),
    ],
)
def test_two_currencies_stop_it(read, sales, items, both):
    with pytest.raises(InputError, match=both):
        read(sales, items=items)


def test_one_currency_may_be_written_in_several_ways(read):
    assert read(PRICED.format("USD", "usd"), items="product,Cost (US$)\nA,$1\n").items.unit_cost[0] == 1
    assert read(PRICED.format("USD", "CAD"), items="product,price\nA,€1\nB,2 EUR\n").items.price.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Lead time in business days", 10),
        ("lead_time_workdays", 10),
        ("Lieferzeit (Arbeitstage)", 10),
        ("Plazo de entrega (días hábiles)", 10),
        ("Prazo de entrega em dias úteis", 10),
        ("Délai (jours ouvrés)", 10),
        ("Lead time", "10 working days"),
        ("Lead time (days)", "2 weeks"),
        ("Lead time,Lead time unit", "2,weeks"),
        ("Lead time (hours)", 336),
    ],
)
def test_lead_times_are_in_calendar_days(read, header, cell):
    assert read(TWO, items=f"product,{header}\nA,{cell}\n").items.lead_time_days[0] == 14


def test_an_empty_product_column_is_not_one_product(read):
    with pytest.raises(InputError, match="'sku' is empty"):
        read("date,sku,qty\n" + dated(",5"))


def test_what_is_reserved_comes_off_once(read):
    assert read(TWO, stock="product,on hand,allocated,backorders\nA,9,2,1\n").stock.on_hand[0] == 6
    assert read(TWO, stock="product,available,committed\nA,9,2\n").stock.on_hand[0] == 9


@pytest.mark.parametrize(
    ("freq", "listed", "first", "days"),
    [
        ("D", "2025-01-13,A,0\n2025-01-20,A,0\n", "2025-01-13", [1, 1]),
        ("D", "2025-01-13,A,0\n2025-01-20,A,1\n2025-01-27,A,0\n", "2025-01-13", [7, 7]),
        ("7D", "2025-01-13,A,0\n2025-02-17,A,0\n", "2025-01-13", [7, 7]),
        ("7D", "2025-01-15,A,0\n2025-02-20,A,0\n", "2025-01-15", [1, 1]),
        ("MS", "2025-03-01,A,0\n2025-07-01,A,0\n", "2025-03-01", [30.4375] * 2),
        ("ME", "2025-03-31,A,0\n2025-07-31,A,0\n", "2025-03-01", [30.4375] * 2),
        ("MS", "2025-03-11,A,0\n2025-07-19,A,0\n", "2025-03-11", [1, 1]),
    ],
)
def test_a_time_without_stock_lasts_one_period(read, freq, listed, first, days):
    out = read("date,sku,qty\n" + dated("A,5", freq=freq), in_stock="date,sku,in stock\n" + listed).stock_outs
    assert (str(out.date[0]), out.days.tolist()) == (first, days)


@pytest.mark.parametrize("codes", [("5,90123E+12", "A"), ("5901230000000", "4006380000000")])
def test_rounded_codes_stop_it_in_any_table(read, codes):
    with pytest.raises(InputError, match="rounded"):
        read(TWO, stock="product;on hand\n{};1\n{};2\n".format(*codes))


@pytest.mark.parametrize(
    "text",
    [
        ",,Date,Qty\nGarden,,,\n,Hose,,\n,,2025-01-06,2\n,Total Hose,,2\n,Rake,,\n,,2025-01-07,3\n,Total Rake,,3\n"
        "Total Garden,,,5\n",
        "Item,Date,Qty\nHose,,\n,2025-01-06,2\nRake,,\n,2025-01-07,3\n",
        "Date,Qty\nHose,\n2025-01-06,1\n2025-01-07,1\nTotal,2\nRake,\n2025-01-07,3\nTotal,3\n",
    ],
)
def test_headings_name_the_products(read, text):
    assert sold(read(text)) == {"Hose": 2, "Rake": 3}


@pytest.mark.parametrize(("header", "count", "last"), [("month", 12, "2024-12-31"), ("week", 52, "2024-12-29")])
def test_periods_may_be_counted_on_over_years(read, header, count, last):
    rows = "".join(f"A,{2023 + n // count},{n + 1},5\n" for n in range(2 * count))
    assert read(f"sku,year,{header},qty\n{rows}").sales.summary()["last_date"] == last


@pytest.mark.parametrize(
    "text",
    [
        "2025年3月3日(月)",
        "２０２５年０３月０３日",
        "令和7年3月3日 月曜日",
        "2025/03/03（月） 14:30",
        "2025年3月3日 下午3:20",
        "2025년 3월 3일 월요일",
        "2025. 3. 3.",
        "2025. 3. 3. 오후 12:20:05",
    ],
)
def test_east_asian_dates(read, text):
    assert str(read(f"日付,商品名,数量\n{text},茶,1\n").sales.rows.date[0]) == "2025-03-03"


def test_east_asian_periods():
    assert parse_period("2025년 3월") == parse_period("2025年3月") == (parse_date("2025-03-01", "dmy"), "month")
    assert parse_period("2025年第10周") == (parse_date("2025-03-03", "dmy"), "week")


@pytest.mark.parametrize(
    ("credits", "units"),
    [
        ("2025-01-08,C,-500,\n2025-01-20,C,-490,\n", 15),
        ("2025-01-08,C,990,Credit note\n", 15),
        ("2025-01-08,C,-1002,\n", 3),
        ("2025-01-08,D,-990,\n", 1005),
        ("2025-03-08,C,-990,\n", 1005),
    ],
)
def test_part_credits_come_off_that_customers_orders(read, credits, units):
    text = "date,customer,qty,type\n2025-01-06,C,1000,Invoice\n2025-01-07,C,5,Invoice\n" + credits
    assert sold(read(text)) == {"product": units}


DAILY = "date,sku,qty\n" + dated("A,5", 60) + dated("B,5", 60)  # to 6 March


def test_stray_dates_are_left_out_and_named(read):
    with pytest.warns(stocktwin.InputWarning, match=r"sales.csv, line 122 \(2025-06-03\)"):
        sales = read(DAILY + "2025-06-03,A,4\n2052-01-07,B,5\n2015-01-07,A,5\n", stock="site,sku,qty\nX,A,1\n").sales
    assert (sales.period.name, str(sales.rows.date[0]), str(sales.end)) == ("day", "2025-01-06", "2025-03-07")
    assert (len(sales.strays), sales.strays[0]) == (3, ("X", "A", np.datetime64("2025-06-03"), 4))
    assert len(read(DAILY + "2025-06-03,A,4\n2025-09-03,A,4\n", as_of="2025-07-01").sales.strays) == 1
    assert read("date,sku,qty\n" + dated("A,5", 20, "7D") + "2025-11-05,A,5\n").sales.period.name == "week"


@pytest.mark.parametrize(
    "text",
    [
        DAILY + dated("A,5", 2, start="2025-06-03") + dated("B,5", 2, start="2025-06-03"),
        DAILY + dated("A,5", 60, start="2026-01-06") + "2027-01-06,A,5\n",
        "date,sku,qty\n" + dated("A,5", 6) + "2025-04-01,A,5\n",
        "date,sku,qty\n" + dated("A,5", 8, "9D") + dated("A,5", 8, "25D", "2025-04-01") + "2026-01-10,A,5\n",
    ],
    ids=["reopening", "seasonal", "short", "sparse"],
)
def test_other_gaps_are_not_stray(read, text):
    assert not read(text).sales.strays


def test_an_items_own_aims(read):
    listed = "product,service level,min stock,active\nA,95%,4,yes\nC,95,2,no\nD,0.95,0,\n"
    items = read(TWO, items=listed).items
    assert items.product.tolist() == ["A", "B", "C"] and items.is_listed.tolist() == [True, False, True]
    np.testing.assert_array_equal(items.service, [0.95, np.nan, 0.95])
    assert (items.min_stock.tolist(), items.discontinued.tolist()) == ([4, 0, 2], [False, False, True])
    assert np.isnan(items.reorder_point).all() and read(TWO).items.is_listed.all()
    for header, cell in [("discontinued", "1"), ("Status", "Obsolete")]:
        assert read(TWO, items=f"product,{header}\nA,{cell}\nB,\n").items.discontinued.tolist() == [True, False]


@pytest.mark.parametrize(
    ("header", "cell"),
    [*(("service", cell) for cell in ("0", "1", "100", "150%", "1.65")), ("min_stock", 1.5), ("discontinued", "soon")],
)
def test_a_bad_aim_names_its_place(read, header, cell):
    with pytest.raises(InputError, match=f"line 2, {header}: "):
        read(TWO, items=f"product,{header}\nA,{cell}\n")


def test_min_stock_may_be_the_reorder_point(read, tmp_path):
    items = read(TWO, items="product,Min stock,Max stock\nA,4,9\n").items
    assert (items.reorder_point[0], items.min_stock[0]) == (4, 0)
    items = read(TWO, items="product,Min stock,ROP,Max stock\nA,4,6,9\n").items
    assert (items.reorder_point[0], items.min_stock[0]) == (6, 4)
    listed = write(tmp_path, "product,Min stock\nA,4\n", "items.csv")
    summary = stocktwin.import_orders(tmp_path / "sales.csv", tmp_path / "net", items=listed)
    assert stocktwin.load(summary["scenario"]).inventory[0].reorder_point == 4


def test_spellings_are_the_files_own(read):
    sales = "date,site,sku,qty\n" + "".join(f"2025-01-06,Main  St,{name},1\n" for name in ("Mug  large", "7", "T  1"))
    catalogue = read(sales, items="sku,price\n007,1\nT 1,1\n", stock="sku,qty\nMUG large,1\nNew  one,1\n")
    assert catalogue.spellings == {"Main St": "Main  St", "Mug large": "Mug  large", "7": "007", "New one": "New  one"}


def test_money_is_not_rounded_for_a_plan(read):
    small, large = (
        read(f"date,sku,qty,price\n2025-01-06,A,3,{1.23456 * factor:.12f}\n", lost_sale_share=0.37).items
        for factor in (1e-3, 7)
    )
    for name in ("price", "holding_cost", "lost_sale_cost"):
        assert getattr(large, name) == pytest.approx(7000 * getattr(small, name), rel=1e-9)


@pytest.mark.parametrize("step", ["twin.files.reading.build_table", "stocktwin.importer.sales.reading.common_rows"])
def test_too_little_memory_is_an_error_about_the_file(read, monkeypatch, step):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(step, fail)
    with pytest.raises(InputError, match=r"sales\.csv: is too large for the memory"):
        read(TWO)
