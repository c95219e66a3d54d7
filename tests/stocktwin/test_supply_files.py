"""Reading suppliers, offers and purchases."""

import numpy as np
import pandas as pd
import pytest

from stocktwin.importer.for_planning import read_catalogue
from stocktwin.importer.importing import import_orders
from stocktwin.importer.settings import ImportSettings, PlanInputs
from stocktwin.importer.tables.days import weekdays_in
from twin.common.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::twin.common.errors.InputWarning")
SALES = pd.DataFrame(
    [
        (day, site, name, 3)
        for day in pd.date_range("2026-03-01", "2026-03-31")
        for site in "NS"
        for name in ("Tea", "Rum")
    ],
    columns=["date", "site", "product", "quantity"],
)
ITEMS = "product,supplier,unit_cost,weight\nTea,Acme,2,1\nRum,Bolt,10,2\n"
STOCK = "site,product,on_hand\nN,Tea,5\n"


@pytest.fixture
def files(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return {name: tmp_path / f"{name}.csv" for name in texts}

    return write


@pytest.fixture
def read(files):
    return lambda as_of=None, **texts: read_catalogue(
        SALES, ImportSettings(**files(**texts)), PlanInputs(as_of and np.datetime64(as_of))
    )


def place(catalogue, site, product):
    return int(np.flatnonzero((catalogue.items.site == site) & (catalogue.items.product == product))[0])


def offers(catalogue, site):
    rows = pd.DataFrame(vars(catalogue.offers))
    return rows[rows["item"] == place(catalogue, site, "Tea")].drop(columns="item").to_numpy().tolist()


def history(catalogue):
    own = catalogue.purchases
    states = np.where(own.has_come, own.received.astype(str), np.where(own.is_given_up, "given up", "open"))
    return list(zip(catalogue.items.product[own.item], own.quantity.tolist(), states.tolist(), strict=True))


def test_a_sites_row_wins_field_by_field(read):
    text = (
        "Vendor,Site,Freight,Minimum order (EUR),Order days,Closed,Lead time (weeks),E-Mail\n"
        'ACME,,30,500,"Mon, Thu",2026-08-03 to 2026-08-21,2,a@example.com\n'
        "acme,,,,,24.12.2026-02.01.2027; 1 May 2026,,\nAcme,s,0,,daily,,1,\nAkme,,1,,,,,\n"
    )
    with pytest.warns(InputWarning, match="'Akme' .nearest: 'Acme'"):
        catalogue = read(items=ITEMS, suppliers=text)
    assert set(catalogue.suppliers) == {("Acme", "N"), ("Acme", "S")}
    north, south = (catalogue.suppliers["Acme", site] for site in "NS")
    assert (north.order_cost, north.order_days, south.order_cost, south.order_days) == (30, (0, 3), 0, ())
    assert (south.min_order_value, south.email) == (500, "a@example.com")
    assert [f"{first} {last}" for first, last in south.closed] == [
        "2026-05-01 2026-05-01",
        "2026-08-03 2026-08-21",
        "2026-12-24 2027-01-02",
    ]
    assert south.origin.label.endswith("line 4")
    assert catalogue.items.lead_time_days.tolist() == [7, 14, 7, 7]


def test_the_only_supplier_is_everyones():
    table = pd.DataFrame({"supplier": ["Acme"], "lead_time_days": [3], "truck_cost": [90]})
    catalogue = read_catalogue(SALES, ImportSettings(suppliers=table), PlanInputs())
    assert set(catalogue.items.supplier) == {"Acme"}
    assert "lead_time_days" not in catalogue.assumed
    assert catalogue.suppliers["Acme", "N"].truck_cost == 90


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mo/Do", (0, 3)),
        ("Mon-Fri", (0, 1, 2, 3, 4)),
        ("Tuesdays and Thurs", (1, 3)),
        ("de lunes a miércoles", (0, 1, 2)),
        ("segunda-feira e sexta-feira", (0, 4)),
        ("mar., jeu.", (1, 3)),
        ("Sat – Mon", (0, 5, 6)),
        ("Mon-Wed-Fri", (0, 2, 4)),
        ("every other Monday", None),
        ("1,4", None),
    ],
)
def test_weekdays(text, days):
    assert weekdays_in(text) == days


def test_sizes_are_in_kilos_and_cubic_metres(read):
    catalogue = read(
        items="product,supplier,Weight (g),volume_l\nTea,Acme,250,2\nRum,Acme,1.5 kg,750 ml\n",
        suppliers="supplier,Truck capacity (m³),Truck capacity (t)\nAcme,30,7.5\n",
    )
    assert catalogue.items.weight[:2].tolist() == [1.5, 0.25]
    assert catalogue.items.volume[:2].tolist() == [0.00075, 0.002]
    terms = catalogue.suppliers["Acme", "N"]
    assert (terms.truck_weight, terms.truck_volume) == (7500, 30)


@pytest.mark.parametrize(
    ("items", "suppliers", "expected"),
    [
        (ITEMS, "truck_weight,min_order_value\nAcme,100,201", "line 2, min_order_value: .* at most 200"),
        (ITEMS, "truck_weight,min_order_units\nBolt,100,51", "min_order_units: .* at most 50"),
        ("product,supplier,weight,moq\nTea,Acme,2,60", "truck_weight\nAcme,100", "does not hold 60 of Tea"),
        (ITEMS, "truck_volume\nAcme,10", "needs the volume of Tea"),
        ("product,supplier\nTea,Acme", "free_freight_from\nAcme,10", "needs the value of Tea"),
        (ITEMS, "closed\nAcme,2026-08-21 to 2026-08-03", "line 2, closed: ends on"),
        (ITEMS, "closed\nAcme,August", "not a list of dates"),
        (ITEMS, "closed\nAcme,Aug 2026", "not a list of dates"),
        (ITEMS, "closed\nAcme,03/08/2026", "--date-order"),
        (ITEMS, "order_days\nAcme,often", "not a list of weekdays"),
        (ITEMS, "order_cost\nAcme,1\nAcme,2", "line 3, order_cost: this supplier already"),
        (ITEMS, "minimum order\nAcme,100", "money or units"),
        (ITEMS, "order_cost\nZed,1", "None matches"),
        ("site,product,supplier\nS,Tea,N", "order_cost\nN,5", "one of your sites"),
        ("product,supplier,cost\nTea,Acme,$2", "order_cost\nAcme,€5", "two currencies"),
    ],
)
def test_contradictory_terms_are_refused(read, items, suppliers, expected):
    with pytest.raises(InputError, match=expected):
        read(items=f"{items}\n", suppliers=f"supplier,{suppliers}\n")


def test_offers_are_complete(read):
    catalogue = read(
        items="site,product,supplier,unit_cost,min_order,pack_size,lead_time_days,price\n"
        ",Tea,Acme,2,,6,4,\n,Tea,,1.8,120,,,5\n,Tea,Bolt,2.1,,,,\nS,Tea,Bolt,,,,,\n",
        suppliers="supplier,lead_time_days\nBolt,2\n",
    )
    assert offers(catalogue, "N") == [["Acme", 2, 0, 6, 4], ["Acme", 1.8, 120, 6, 4], ["Bolt", 2.1, 0, 1, 2]]
    assert offers(catalogue, "S") == []
    items, north, south = catalogue.items, place(catalogue, "N", "Tea"), place(catalogue, "S", "Tea")
    assert (items.supplier[north], items.unit_cost[north], items.price[north]) == ("Acme", 2, 5)
    assert (items.supplier[south], items.unit_cost[south], items.lead_time_days[south]) == ("Bolt", 2.1, 2)
    assert ("Bolt", "N") in catalogue.suppliers
    assert read(items=ITEMS).offers is None


def test_a_sites_own_offers(read):
    catalogue = read(items="site,product,supplier,cost,moq,pack\n,Tea,Acme,3,,6\nN,Tea,,2,,\nN,Tea,,1,50,\n")
    assert offers(catalogue, "N") == [["Acme", 2, 0, 6, 7], ["Acme", 1, 50, 6, 7]]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Tea,Acme,2,5\nTea,Bolt,2,6", "line 3, price: this product already"),
        ("Tea,Acme,2,5\nTea,Acme,3,5", "line 3, product: this product already"),
        ("Tea,Acme,2,5\nTea,N,2,5", "line 3, supplier: N is one of your sites"),
    ],
)
def test_contradictory_offers_are_refused(read, rows, expected):
    with pytest.raises(InputError, match=expected):
        read(items=f"product,supplier,cost,price\n{rows}\n")


EXPORTS = {
    "Odoo": "Order Reference,Vendor,Deliver To,Confirmation Date,Expected Arrival,Status,Order Lines/Product,"
    "Order Lines/Quantity,Order Lines/Received Qty\n"
    "P1,Acme,N: Receipts,2026-03-20 09:00:00,2026-04-03 09:00:00,Locked,[Rum] Dark rum,10,10\n"
    ",,,,,,[Tea] Green,100,60\n"
    "P2,Acme,N: Receipts,,2026-04-03,RFQ Sent,[Rum] Dark rum,7,0\n,,,,,,[Tea] Green,7,0\n"
    "P3,Acme,N: Receipts,,2026-04-03,Cancelled,[Rum] Dark rum,7,0\n",
    "ERPNext analysis": "Date,Required By,Purchase Order,Status,Supplier,Item Code,Qty,Received Qty,Pending Qty,"
    "Received Qty Amount,Warehouse\n2026-03-20,2026-04-03,P1,To Receive and Bill,Acme,Rum,10,10,0,100,N\n"
    "2026-03-20,2026-04-03,P1,To Receive and Bill,Acme,Tea,100,60,40,120,N\nTotal,,,,,,110,70,40,220,\n",
    "ERPNext": "ID,Supplier,Date,Required By,Status,ID (Items),Item Code (Items),Required By (Items),Quantity (Items),"
    "Received Qty (Items),Target Warehouse (Items)\n"
    "P1,Acme,2026-03-20,2026-04-01,To Receive,a1,Rum,2026-04-01,10,10,N\n"
    ",,,,,a2,Tea,2026-04-03,100,60,N\nP2,Acme,2026-03-21,2026-04-01,Draft,a3,Tea,2026-04-01,5,0,N\n",
    "SAP": "Purchasing Document;Item;Document Date;Supplier/Supplying Plant;Material;Plant;Deletion Indicator;"
    "Order Quantity;Still to be delivered (value);Still to be delivered (qty);Delivery Date\n"
    "P1;10;20.03.2026;100001 Acme;Rum;N;;10;0,00;0;23.03.2026\n"
    "P1;20;20.03.2026;100001 Acme;Tea;N;;100;80,00;40;03.04.2026\n"
    "P1;30;20.03.2026;100001 Acme;Tea;N;L;9;0,00;0;03.04.2026\n",
    "sheet": "PO,Date,Shop,SKU,Ordered,Received,ETA\nP1,2026-03-20,n,rum,10,10,\n"
    "P1,2026-03-20,n,tea,100,60,2026-04-03\n",
}


@pytest.mark.parametrize("system", EXPORTS)
def test_exports_of_purchases(read, system):
    catalogue = read(items=ITEMS, stock=STOCK, purchases=EXPORTS[system])
    assert history(catalogue) == [("Rum", 10, "NaT"), ("Tea", 60, "NaT"), ("Tea", 40, "open")]
    coming = [str(column[0]) for column in vars(catalogue.stock.open_orders).values()][:6]
    assert coming == [str(place(catalogue, "N", "Tea")), "40", "2026-04-03", "2026-03-20", "Acme", "P1"]


RECEIPTS = "order,site,product,ordered,quantity,received,received_quantity,status\n"


@pytest.mark.parametrize("second", ["100", "", "40"])
def test_several_receipts_of_a_line(read, second):
    text = f"{RECEIPTS}1,N,Tea,2026-03-02,100,2026-03-09,60,\n1,N,Tea,2026-03-02,{second},2026-03-25,30,\n"
    catalogue = read(purchases=text)
    assert history(catalogue) == [("Tea", 60, "2026-03-09"), ("Tea", 30, "2026-03-25"), ("Tea", 10, "open")]
    assert len(set(catalogue.purchases.line)) == 1
    assert catalogue.stock is None


def test_nothing_later_is_known(read):
    text = (
        f"{RECEIPTS}1,N,Tea,2026-03-02,100,2026-03-25,90,Closed\n2,N,Rum,2026-03-22,5,,,\n"
        "3,N,Rum,2026-03-02,8,2026-03-05,,\n4,N,Rum,2026-03-02,9,,,Cancelled by supplier\n"
    )
    rest = [("Rum", 8, "2026-03-05"), ("Rum", 9, "given up")]
    assert history(read("2026-03-20", purchases=text)) == [("Tea", 100, "open"), *rest]
    assert history(read(purchases=text)) == [
        ("Tea", 90, "2026-03-25"),
        ("Tea", 10, "given up"),
        ("Rum", 5, "open"),
        *rest,
    ]


def test_nothing_on_order_counts_twice(read):
    catalogue = read(
        stock="site,product,on_hand,on_order\nN,Tea,5,50\nN,Rum,5,10\n",
        purchases="site,product,quantity,unit,ordered\nN,Tea,30,,2026-03-28\nN,Tea,7,,2025-01-15\n"
        "N,Rum,1,dozen,2026-03-28\nS,Gin,4,,2026-03-28\n",
    )
    coming = catalogue.stock.open_orders
    assert list(zip(catalogue.items.product[coming.item], coming.quantity, strict=True)) == [
        ("Tea", 30), ("Tea", 7), ("Rum", 12), ("Gin", 4), ("Tea", 20),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1,N,Tea,,5,,,", "line 2, ordered: is empty"),
        ("1,N,Tea,2026-03-02,,,,", "line 2, quantity: is empty"),
        ("1,N,Tea,2026-03-02,5,soon,,", "'soon' is not a date"),
        ("1,N,Tea,2026-03-02,5,2026-03-01,,", "before the order's date"),
    ],
)
def test_bad_purchases_are_refused(read, row, expected):
    with pytest.raises(InputError, match=expected):
        read(purchases=f"{RECEIPTS}{row}\n")


def test_files_without_rows(read):
    catalogue = read(items=ITEMS, stock=STOCK, purchases=RECEIPTS, suppliers="supplier,order_days,closed\n")
    assert (catalogue.suppliers, history(catalogue)) == ({}, [])


def test_import_takes_the_first_offer(files, tmp_path):
    given = files(
        items=f"{ITEMS}Tea,Bolt,3,\n", stock=STOCK, purchases=EXPORTS["sheet"], suppliers="supplier,lead time\nAcme,3\n"
    )
    result = import_orders(SALES, tmp_path / "out", **given)
    assert "the first of several offers for Tea" in result["assumptions"]
