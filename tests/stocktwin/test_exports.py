"""Files as shops, ERPs and planners really save them give their right results."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import stocktwin
from tests.support import FAULTS, cli, cli_json, reference_file, refusal, write
from twin.scenario.model import fingerprint

EXPORTS = FAULTS / "exports"
pytestmark = [pytest.mark.xdist_group("gazetteer"), pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")]


@pytest.fixture
def imported(tmp_path):
    def run(source, *flags):
        source = write(tmp_path, source, "sales.csv") if "\n" in str(source) else EXPORTS / source
        summary = cli_json("import", source, *flags, "--out", tmp_path / "net", "--force")
        scenario = stocktwin.load(summary["scenario"])
        assert scenario.orders.quantity.sum() == summary["units"] + summary["units_added"]
        assert summary["rows_read"] == summary["rows_used"] + sum(summary["skipped"].values())
        prices = {row.name: row.price for row in scenario.products}
        return summary | {"prices": prices, "net": scenario, "said": " ".join(summary["warnings"])}

    return run


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("sap-mb51.csv --negative-demand", {"units": 190, "products": 2, "sites": ["P1"]}),
        ("shopify-lines.csv", {"units": 13, "products": 3}),
        ("shopify-cancelled.csv", {"units": 3}),
        ("fractional.csv", {"units": 170}),
        ("reversed-order.csv", {"units": 132, "period": "lines"}),
        ("countries.csv", {"units": 45}),
        ("country-codes.csv", {"units": 35, "placed": {"country": 7}}),
        ("product-missed.csv", {"products": 3}),
        ("portuguese.csv", {"prices": {"Boné": 45, "Casaco": 320, "Meia": 15}}),
        ("warehouses.csv", {"sites": ["North", "South"], "units": 685}),
        ("monthly.csv", {"period": "month", "units": 7244, "last_date": "2024-12-31"}),
        ("pack-price.csv", {"prices": {"Tabs": 12}, "units": 290}),
        ("amazon-item-price.tsv", {"prices": {"CAP": 10}}),
        ("rate-price.csv", {"prices": {"K1": 600, "K2": 900}}),
        ("woo.csv", {"prices": {"Mug": 10, "Pot": 30}, "units": 9}),
        ("wide-weeks.csv", {"units": 54, "products": 2, "sites": ["1", "2", "3"], "period": "week"}),
        ("wide-products.csv", {"units": 71, "products": 3, "period": "day"}),
        ("daily", {"units": 12}),
        ("orders.csv.zip", {"units": 15}),
        ("orders.csv.gz", {"units": 15}),
        ("year-month.csv", {"units": 157, "period": "month", "sites": ["A", "B"]}),
        ("no-quantity.csv", {"units": 5, "products": 2}),
        ("two-row-header.csv", {"units": 13}),
        ("postgres.csv", {"rows_used": 2}),
        ("cet.csv", {"rows_used": 2}),
        ("ymd-month.csv --date-order ymd", {"first_date": "2024-01-05"}),
        ("hidden-sheet.xlsx", {"rows_read": 28}),
    ],
)
def test_each_export_gives_its_right_result(imported, command, expected):
    summary = imported(*command.split())
    assert {name: summary[name] for name in expected} == expected


def test_what_is_doubtful_is_said(imported):
    assert "each row counts as one unit" in imported("no-quantity.csv")["said"]
    assert "hidden" in imported("hidden-rows.xlsx")["said"]
    assert {row.name for row in imported("country-codes.csv")["net"].customers if row.longitude > 0} >= {
        "DE",
        "IN",
        "IL",
    }
    monthly = imported("monthly.csv")["net"]
    assert 70 <= monthly.inventory[0].reorder_point <= 80 and monthly.settings.metric == "fill_rate"


LOSSY = "Order,Date,SKU,Qty\n" + "".join(f"{n},2024-01-{n:02},A,10\n" for n in range(1, 21))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("sap-mb51.csv", ["--negative-demand"]),
        ("stock-list.csv", ["item list", "--items"]),
        (LOSSY + "21,soon,A,30\n", ["line 22", "13%", "--accept-loss"]),
        ("Date,Thing,Qty\n2024-01-01,a,1\n2024-01-02,b,1\n", ["'Thing'", "--product-column", "--single-product"]),
        (
            "A,B,Thing,X,Y\n2024-01-01,2024-01-02,a,1,2\n2024-01-01,2024-01-03,b,1,3\n",
            ["--date-column", "--quantity-column", "--product-column"],
        ),
    ],
)
def test_it_stops_and_names_all_that_settles_it(tmp_path, source, expected):
    path = write(tmp_path, source, "sales.csv") if "\n" in source else EXPORTS / source
    message = refusal("import", path, "--out", tmp_path / "net")
    assert all(text in message for text in expected) and not (tmp_path / "net").exists()


def test_a_loss_is_repeated_in_later_results(imported):
    summary = imported(LOSSY + "21,soon,A,10\n")
    assert summary["units_skipped"] == {"no date": 10} and "4.8%" in summary["said"]
    assert "4.8% of the export's units" in cli("run", summary["scenario"], "--replications", 2).stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Order Reference,Order Date,Customer,Order Lines/Product,Order Lines/Quantity,Total\n"
            "S1,2024-01-02,A,Desk,2,90\n,,,Lamp,3,\n",
            {"units": 5, "products": 2},
        ),
        (
            "ID,Customer,Date,Status,Item Code (Items),Quantity (Items),Rate (Items)\n"
            "S1,A,2024-01-02,Cancelled,X,2,5\n,,,,Y,3,5\nS2,A,2024-01-03,Paid,X,1,5\n,,,,Y,6,7\n",
            {"units": 7, "prices": {"X": 5, "Y": 7}},
        ),
        (
            "Date,Item,Qty\n2024-01-02,Mug,2\n2024-01-02,POSTAGE,1\n2024-01-03,Bank Charges,1\n2024-01-03,Baby "
            "carriage,1\n",
            {"units": 3, "products": 2},
        ),
        (
            "Date,Item,Qty,Customer\n2024-01-02,Big\u00a0Mug,2,\n2024-01-03,Ｂig  Mug,1,\nTotal,,3,\n",
            {"units": 3, "products": 1, "skipped": {"total row": 1}},
        ),
        (
            "Artikel;Jan 2024;Feb 2024;Summe\nA;1;2;3\nB;;4;4\nGesamt;1;6;7\n",
            {"units": 7, "period": "month", "products": 2},
        ),
        ("Jahr;KW;Artikel;Menge\n2024;1;A;5\n2024;2;A;6\n", {"first_date": "2024-01-01", "last_date": "2024-01-14"}),
        (
            "date,store,item,sales\n2024-01-31,1,7,5\n2024-02-29,1,7,6\n2024-03-31,1,7,0\n",
            {"units": 11, "period": "month"},
        ),
        ("Date de facture;Désignation;Qté livrée\n13/01/2024;Thé;5\n", {"units": 5, "prices": {"Thé": 10}}),
        (
            "Date,SKU,Qty,Price\n" + "".join(f"2024-01-0{n},A,{n},{4 * n}\n" for n in (1, 2, 5, 6, 9)),
            {"prices": {"A": 4}},
        ),
    ],
)
def test_usual_shapes_and_habits(imported, text, expected):
    summary = imported(text)
    assert {name: summary[name] for name in expected} == expected


def test_outliers_are_named_and_no_site_lies_between_continents(imported):
    assert "5,000 of A on 2024-01-25" in imported(LOSSY + "21,2024-01-25,A,5000\n")["said"]
    site = imported("date,lat,lon,qty\n2024-01-01,40.7,-74,5\n2024-01-02,52.5,13.4,6\n")["net"].sites[0]
    assert (site.latitude, site.longitude) == (52.5, 13.4)


@pytest.mark.parametrize("seed", range(6))
def test_long_wide_and_split_forms_give_one_scenario(tmp_path, seed):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2023-01-02", periods=20, freq=["D", "W-MON", "MS"][seed % 3]).strftime("%Y-%m-%d")
    index = pd.MultiIndex.from_product([["North", "South"], ["007", "Tea", "Thé"]], names=["site", "product"])
    wide = pd.DataFrame(rng.poisson(rng.uniform(1, 30, (6, 1)), (6, 20)), index, dates)
    long = wide.rename_axis(columns="date").stack().rename("quantity").reset_index().sample(frac=1, random_state=seed)
    (tmp_path / "split").mkdir()
    for site, rows in long.groupby("site"):
        rows.iloc[:, :: 1 if site == "North" else -1].to_csv(tmp_path / "split" / f"{site}.csv", index=False)
    with zipfile.ZipFile(tmp_path / "halves.zip", "w") as archive:
        archive.writestr("a.csv", wide.iloc[:, :10].to_csv())
        archive.writestr("b.csv", wide.iloc[:, 10:].to_csv(sep=";"))
    (tmp_path / "sold.csv.gz").write_bytes(gzip.compress(long[long["quantity"] > 0].to_csv(index=False).encode()))
    long.to_parquet(tmp_path / "long.parquet", index=False)
    across = long.pivot(index=["date", "site"], columns="product", values="quantity").reset_index()
    forms = [wide, long, across, *(tmp_path / name for name in ("split", "halves.zip", "sold.csv.gz", "long.parquet"))]
    summaries = [stocktwin.import_orders(form, tmp_path / f"net{number}") for number, form in enumerate(forms)]
    assert len({fingerprint(stocktwin.load(one["scenario"])) for one in summaries}) == 1
    assert summaries[0]["units"] == wide.to_numpy().sum()


WEEKS = "site,product,2024-01-01,2024-01-08,2024-01-15,2024-01-22\n"
SALES = WEEKS + "North,007,7,7,0,7\nSouth,007,1,2,1,0\nNorth,Tea,9,9,9,9\n"
ITEMS = """SKU;Warehouse;Vendor;Lead time (weeks);Unit cost;Order cost;Lost sale cost;MOQ;Pack size;Min;Max
7;;Hub;1;2,5;3;4;0;1;5;20
7;Hub;Acme;3;2,5;3;4;10;5;30;90
tea;;Estate;2;1;3;6;0;6;10;40
Tee;;Estate;2;1;3;4;0;6;10;40
"""


def test_the_other_tables_replace_assumptions(imported, tmp_path):
    stock = (
        "product,site,on hand,on order,due,backorders\n007,North,5,0,,\n007,North,1,8,2024-01-31,\nTea,North,0,0,,4\n"
    )
    tables = ["--items", write(tmp_path, ITEMS, "items.csv"), "--stock", write(tmp_path, stock, "stock.csv")]
    summary = imported(SALES, *tables, "--holding-rate", 0.365)
    net = summary["net"]
    rows = {(row.site, row.product): row for row in net.inventory}
    assert summary["sites"] == ["North", "South", "Hub"] and "'Tee' (nearest: 'Tea')" in summary["said"]
    assert [rows["North", "007"].sources, rows["Hub", "007"].sources] == [("Hub",), ("Acme",)]
    assert (rows["Hub", "007"].min_order, rows["Hub", "007"].order_up_to, rows["North", "Tea"].holding_cost) == (
        10,
        90,
        0.001,
    )
    assert (rows["North", "007"].initial_stock, rows["North", "Tea"].initial_stock) == (6, -4)
    assert (net.open_orders.day.tolist(), net.open_orders.values.tolist()) == ([2], [[8]])
    assert summary["assumptions"] == ["no transport cost", "totals by week spread evenly over their days"]
    result = stocktwin.simulate(net, replications=2)
    assert (
        result.events.query("event == 'received' and to == 'Hub'")["day"].iloc[0] == 21 and not result.costs["purchase"]
    )


def test_periods_without_stock_are_not_periods_without_demand(imported, tmp_path):
    flags = write(tmp_path, WEEKS + "North,007,true,true,false,true\n", "flags.csv")
    assert imported(SALES, "--in-stock", flags)["units_added"] == 7
    assert (
        imported("week,sku,units,in stock\n2024-01-01,A,6,1\n2024-01-08,A,1,0\n2024-01-15,A,8,1\n")["units_added"] == 6
    )


@pytest.mark.parametrize(
    ("flag", "text", "expected"),
    [
        ("--items", "product,lead time\nTea,soon\n", "line 2, lead time: 'soon' is not a number"),
        ("--items", "product,lead time\nTea,1\nTea,2\n", "line 3, product: this product already has a row"),
        ("--items", "product,lead time\nRum,1\n", "None matches"),
        ("--items", "product,holding cost\nTea,25%\n", "--holding-rate"),
        ("--stock", "product,on hand\n007,1\n", "Add a site column"),
        ("--stock", "product,colour\nTea,red\n", "on_hand"),
        ("--in-stock", WEEKS + "North,Tea,1,1,maybe,1\n", "'maybe' is neither"),
    ],
)
def test_a_bad_side_table_names_its_place(tmp_path, flag, text, expected):
    sales = write(tmp_path, SALES, "sales.csv")
    assert expected in refusal("import", sales, flag, write(tmp_path, text, "side.csv"), "--out", tmp_path / "net")


@pytest.mark.parametrize("name", ["superstore", "carparts"])
def test_real_sheets_import_with_their_exact_totals(imported, name):
    path = reference_file(f"demand/{name}-sales.csv")
    assert imported(path)["units"] == pd.read_csv(path).iloc[:, 2:].to_numpy().sum()


@pytest.mark.parametrize(
    ("headers", "cells", "role", "expected"),
    [
        ("Item,In Qty,Out Qty,Balance Qty", "Tea,0,{},90", "quantity", "Out Qty"),
        ("Item,Qty In,Qty Issued", "Tea,0,{}", "quantity", "Qty Issued"),
        ("item_nbr,unit_sales", "7,{}", "quantity", "unit_sales"),
        ("Particulars,Stock Item,Qty", "Acme,Tea,{}", "product", "Stock Item"),
        ("Código,Nome do Produto,Qtd", "{0},Chá,{0}", "product", "Nome do Produto"),
        ("Reference,Description,Qty", "S{0},Tea,{0}", "product", "Description"),
        ("Reference,Description,Qty", "T1,Tea,{0}", "product", "Reference"),
        ("Category,ProductKey,Qty", "Drinks,7,{}", "product", "ProductKey"),
        ("Category,Product Brand,Qty", "Drinks,Acme,{}", "product", "Category"),
        ("Item,Material,Posting Date,Qty", "1,Tea,2024-03-01,{}", "product", "Material"),
        ("sku,qty,total,product sales", "Tea,{0},1,{0}0", "amount", "product sales"),
        ("sku,qty,Valor", "Tea,{0},{0}0", "amount", "Valor"),
        ("sku,qty,Valor", "Tea,{0},10", "price", "Valor"),
        ("sku,value", "Tea,{}", "quantity", "value"),
    ],
)
def test_of_two_likely_columns_the_right_one_is_read(imported, headers, cells, role, expected):
    rows = "".join(f"2024-03-{day + 12},{cells.format(day)}\n" for day in range(1, 7))
    assert imported(f"Date,{headers}\n{rows}")["columns"][role] == expected


def test_unreadable_quantities_do_not_become_one_unit_a_row(tmp_path):
    sales = write(tmp_path, "date,sku,qty\n2024-03-13,Tea,2 boxes\n2024-03-14,Tea,1 pallet\n", "sales.csv")
    assert "'2 boxes'" in refusal("import", sales, "--out", tmp_path / "net")


@pytest.mark.parametrize(
    ("header", "usual", "other", "units"),
    [
        ("type", "Order", "Refund,4", 8),
        ("type", "Purchase", "Refund,4", 8),
        ("Belegart", "Rechnung", "Gutschrift,4", 8),
        ("Belegart", "Rechnung", "Gutschrift,-5", 3),
        ("Transaction Type", "Issue", "Receipt,40", 8),
        ("Vch Type", "Sales", "Purchase,40", 8),
        ("Tipo", "Salida", "Entrada,40", 8),
        ("Type", "DEBIT", "TRANSFER,4", 12),
    ],
)
def test_the_type_of_transaction_tells_what_is_demand(imported, header, usual, other, units):
    text = f"date,sku,{header},qty\n2024-03-13,Tea,{usual},3\n2024-03-14,Tea,{usual},5\n2024-03-15,Tea,{other}\n"
    assert imported(text)["units"] == units


def test_numbers_may_name_their_pieces_and_currency(imported):
    summary = imported("date;sku;qty;rate\n2024-03-13;Tea;3 Nos;2,50/Nos\n2024-03-14;Mug;5 pcs;R$ 1.200,00\n")
    assert (summary["units"], summary["prices"]) == (8, {"Mug": 1200, "Tea": 2.5})


def test_a_single_digit_may_have_its_minus_behind_it(imported):
    text = "Material;Posting Date;Qty in unit of entry\nA;13.03.2024;5-\nA;14.03.2024;7-\nA;15.03.2024;12-\n"
    assert imported(text, "--negative-demand")["units"] == 24


@pytest.mark.parametrize("headers", ["ProductID,ProductName", "Internal Reference,Name", "ID,Nome do Produto"])
def test_an_item_list_is_matched_by_the_column_that_the_sales_use(imported, tmp_path, headers):
    items = write(tmp_path, f"{headers},UnitPrice,UnitsInStock\n1,Tea,18,39\n2,Mug,19,17\n", "items.csv")
    summary = imported("date,product,qty\n2024-03-13,Tea,3\n2024-03-14,Mug,5\n", "--items", items, "--stock", items)
    assert summary["prices"] == {"Mug": 19, "Tea": 18}


def test_the_circumstances_of_sales_are_not_products(imported, tmp_path):
    summary = imported("Store,Date,Sales,Customers,Open\n1,2024-03-13,50,9,1\n1,2024-03-14,60,8,1\n")
    assert (summary["units"], summary["products"]) == (110, 1)
    sales = write(tmp_path, "Date,Weekly_Sales,CPI\n2024-03-13,50,211\n2024-03-20,60,212\n", "weeks.csv")
    assert "--quantity-column" in refusal("import", sales, "--out", tmp_path / "other")
