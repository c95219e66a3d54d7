"""Edits survive, and an approved order counts exactly once, whatever later files show."""

import io
import re
import zipfile
from contextlib import closing

import pandas as pd
import pytest

import stocktwin
from stocktwin.web.store.snapshot import Snapshot
from tests.serving import ITEMS, NEXT_WEEK, STOCK, TODAY, desk_in, lines, of, sales, step, stocked

TEA = "/product?site=Shop&product=Tea"
BOUGHT = "order,site,supplier,product,quantity,ordered,due,received,received_quantity\n"


def held(desk, product="Tea", site="Shop", exported=True):
    """On hand and on order, as a new plan has them. The export must give that plan's suggestions."""
    drafts = desk.plan()
    if exported:
        with desk.folder.room() as room:
            zipfile.ZipFile(io.BytesIO(desk.get("/api/export.zip").content)).extractall(room)
            made = stocktwin.plan(settings=room / "settings.yaml", jobs=1)
        ours = {(one["site"], name): own for one in drafts for name, own in lines(one, field="suggested").items()}
        assert ours == made.orders.groupby(["site", "product"])["quantity"].sum().to_dict()
    with closing(desk.folder.connect()) as db:
        item = Snapshot.latest(desk.folder, db).item(site, product)
    return item["on_hand"], item["on_order"]


def with_tea(on_hand, on_order):
    return f"site,product,on_hand,on_order\nShop,Tea,{on_hand},{on_order}\nShop,Rice,900,0\nShop,Mug,500,0\n"


@pytest.fixture(scope="module")
def approved(tmp_path_factory):
    with desk_in(tmp_path_factory.mktemp("approved")) as desk:
        (draft,) = stocked(desk, stock=with_tea(70, 0)).plan()
        step(desk, draft, "edit", lines=of(Tea=100))
        return desk.folder, step(desk, draft, "approve")


@pytest.fixture
def order(desk, approved):
    """Of 100 of Tea, beside 70 on hand."""
    with closing(approved[0].connect()) as source, closing(desk.folder.connect()) as target:
        source.backup(target)
    return approved[1]


def test_edits_survive_new_files_and_plans(desk):
    (first,) = stocked(desk).plan()
    step(desk, first, "edit", lines=of(Tea=0, Rice=500))
    desk.upload("sales", sales(13))
    desk.upload("stock", STOCK.replace("Rice,40", "Rice,900").replace("Tea,70", "Tea,100"))
    (second,) = desk.plan()
    assert (second["id"], second["date"], lines(second)) == (first["id"], NEXT_WEEK, {"Rice": 500})
    assert set(lines(second, field="suggested")) == {"Tea"} and "Earlier edit" in desk.get("/").text
    assert desk.plan() == [second]  # with its version, so that an open page can go on
    history = desk.get("/history?q=Rice").text
    assert re.search(rf"a script.*Edited a line.*>{lines(first)['Rice']} → 500 .*suggested", history, re.DOTALL)


def test_an_approved_order_is_not_made_again_until_it_is_cancelled(desk):
    (draft,) = stocked(desk).plan()
    step(desk, draft, "approve")
    assert held(desk) == (70, lines(draft)["Tea"]) and not desk.orders("draft")
    step(desk, draft, "cancel")
    (again,) = desk.plan()
    assert lines(again) == lines(draft) and again["number"] == draft["number"] + "-2"


def test_what_was_cut_today_is_not_drafted_again(desk):
    (draft,) = stocked(desk).plan()
    step(desk, draft, "edit", lines=of(Tea=0))
    step(desk, draft, "approve")
    assert lines(*desk.plan()) == {}


def test_an_order_approved_while_a_plan_runs_is_not_drafted_again(desk):
    (draft,) = stocked(desk).plan()
    desk.runner.meanwhile = lambda: desk.orders("draft") and step(desk, draft, "approve")
    assert desk.plan() == []


def test_receipts_move_it_to_the_shelf_once(desk, order):
    step(desk, order, "receive", lines=of(Tea=30), date=TODAY)
    assert held(desk) == (100, 70)
    desk.upload("stock", with_tea(100, 70))
    assert held(desk) == (100, 70)
    desk.upload("stock", with_tea(170, 0))
    assert step(desk, order, "receive", date=NEXT_WEEK, in_stock_file=True)["status"] == "received"
    assert held(desk) == (170, 0)


@pytest.mark.parametrize(
    ("stock", "bought", "expected"),
    [
        ((70, 100), None, (70, 100)),
        ((70, 0), None, (70, 100)),
        (None, "{number},Shop,Port,Tea,100,2024-03-25,2024-04-01,,", (70, 100)),
        ((70, 100), "ERP-7,Shop,Port,Tea,100,2024-03-26,2024-04-01,,", (70, 100)),
        ((70, 140), "{number},Shop,Port,Tea,100,2024-03-25,,,\nERP-1,Shop,Port,Tea,40,2024-03-20,,,", (70, 140)),
        ((130, 40), "{number},Shop,Port,Tea,100,2024-03-25,,2024-03-25,60", (130, 40)),
        ((70, 100), "{number},Shop,Port,Tea,100,2024-03-25,,2024-03-25,100", (170, 0)),
        ((170, 0), "ERP-7,Shop,Port,Tea,100,2024-03-25,,2024-03-25,100", (170, 0)),
    ],
)
def test_later_files_that_show_it_do_not_double_it(desk, order, stock, bought, expected):
    if stock:
        desk.upload("stock", with_tea(*stock))
    if bought:
        assert desk.upload("purchases", BOUGHT + bought.format(**order)).status == 200
    assert held(desk) == held(desk, exported=False) == expected
    assert ">Question<" not in desk.get("/").text
    assert bool(desk.orders("received")) == (expected[1] == 0)


def test_it_is_followed_under_a_successor_and_when_the_erp_cancels_it(desk, order):
    desk.upload("items", ITEMS.replace("\n", ",\n").replace("size,", "size,replaces") + "Chai,Port,7,3,8,1,Tea\n")
    bought = (
        f"order,product,quantity,ordered,status\nOld,Mug,5,2024-01-01,completed\n{order['number']},Chai,100,{TODAY},"
    )
    desk.upload("purchases", bought + "open")
    desk.upload("stock", with_tea(70, 100).replace("Tea", "Chai"))
    assert held(desk, "Chai") == (70, 100)
    desk.upload("purchases", bought + "cancelled")
    assert held(desk, "Chai") == (70, 0) and desk.orders("cancelled")


def test_cancelling_the_rest_does_not_count_against_the_supplier(desk, order):
    step(desk, order, "receive", lines=of(Tea=1), date=NEXT_WEEK)
    step(desk, order, "cancel")
    desk.upload("sales", sales(13))
    assert lines(*desk.plan())["Tea"] < 120


def test_what_an_earlier_stock_file_has_on_order_is_another_order(desk):
    (draft,) = stocked(desk, stock=with_tea(20, 30)).plan()
    step(desk, draft, "edit", lines=of(Tea=30))
    step(desk, draft, "approve")
    assert held(desk) == (20, 60)


@pytest.mark.parametrize(
    ("kind", "files", "meanwhile", "answer", "then"),
    [
        ("stock", {"stock": with_tea(70, 125)}, (70, 125), "no", (70, 225)),
        ("purchases", {"purchases": BOUGHT + "ERP-7,Shop,Port,Tea,90,2024-03-25,,,"}, (70, 90), "no", (70, 190)),
        ("purchases", {"purchases": BOUGHT + "7,Shop,Port Ltd,Tea,100,2024-03-25,,,"}, (70, 100), "no", (70, 200)),
        ("arrived", {"sales": sales(14), "stock": with_tea(40, 0)}, (40, 100), "yes", (40, 0)),
    ],
)
def test_where_it_is_unclear_the_buyer_is_asked(desk, order, kind, files, meanwhile, answer, then):
    for role, content in files.items():
        desk.upload(role, content)
    assert held(desk) == meanwhile and f'name="kind" value="{kind}"' in desk.get("/").text
    desk.form(f"/orders/{order['id']}/answer", kind=kind, answer=answer)
    desk.finished()
    assert held(desk) == then and ">Question<" not in desk.get("/").text


def test_an_approved_transfer_is_set_aside_at_its_source(desk):
    items = "site,product,supplier,lead_time_days\nShop,Tea,Hub,2\nHub,Tea,Port,7\n"
    drafts = stocked(desk, items=items, stock=with_tea(0, 0) + "Hub,Tea,900,0\n").plan()
    (transfer,) = (one for one in drafts if one["supplier"] == "Hub")
    step(desk, transfer, "approve")
    assert held(desk, site="Hub") == (900 - lines(transfer)["Tea"], 0)
    assert "Transfer" in desk.get(f"/api/orders/{transfer['id']}.pdf").content.decode("latin-1")


def test_overrides_change_the_order_survive_uploads_and_can_be_taken_back(desk):
    spiked = sales(20).replace("2024-03-11,Shop,Tea,70", "2024-03-11,Shop,Tea,4000")
    calendar = "date,until,product,holiday,adjust\n2024-05-01,,,May Day,\n2024-05-27,2024-06-02,Rice,,2\n"
    usual = lines(*stocked(desk, sales=spiked, calendar=calendar).plan())
    correction = dict(
        re.findall(r'hidden" name="(\w+)" value="([^"]*)"', desk.get(TEA).text.split("Count it as sold")[0])
    )
    assert (correction["date"], correction["until"]) == ("2024-03-11", "2024-03-17")
    coming = {"date": "2024-05-27", "until": "2024-06-02"}
    for number, fields in enumerate(
        [
            correction,
            {"kind": "adjust", "value": "50"} | coming,
            {"kind": "booked", "value": "300"} | coming,
            {"kind": "service", "value": "99.99"},
        ],
        1,
    ):
        assert desk.form(TEA, **fields).status == 303
        desk.finished()
        desk.upload("sales", spiked)
        held(desk)
        assert lines(*desk.orders("draft"))["Tea"] != usual["Tea"]
        desk.form(TEA, kind="remove", id=str(number))
        desk.finished()
        assert lines(*desk.orders("draft")) == usual
    assert desk.form(TEA, kind="promotion", value="", **coming).status == 303
    assert desk.form(TEA, kind="promotion", value="", date="2024-06-01", until="2024-06-09").status == 400
    assert desk.finished()["status"] == "done"


def test_cutting_a_line_of_a_rare_order_costs_more_though_it_covers_the_lead_time(desk):
    (draft,) = stocked(desk, suppliers="supplier,order_cost\nPort,60\n").plan()
    step(desk, draft, "edit", lines=of(Tea=lines(draft)["Tea"] // 2))
    assert lines(draft)["Tea"] > 400 and re.search(
        r"Expected cost: \s*<span[^>]*>[\d.]+ more", desk.get("/orders/1").text
    )


def test_an_edit_shows_its_cost_its_price_break_and_the_terms(desk):
    items = ITEMS.replace("\n", ",,2\n").replace("size,,2", "size,min_order,weight") + "Tea,Port,7,2.95,8,1,2000,2\n"
    suppliers = "supplier,min_order_value,truck_weight,truck_cost\nPort,200,3000,0.01\n"
    (draft,) = stocked(desk, items=items, suppliers=suppliers).plan(max_spend=5000)

    def page(**quantities):
        step(desk, draft, "edit", lines=of(**quantities))
        return " ".join(re.sub("<[^>]*>", " ", desk.get("/orders/1").text).split())

    cost, lost = map(
        float, re.search(r"Expected cost: ([\d.]+) more , with (\d+) more units", text := page(Tea=0, Rice=10)).groups()
    )
    assert "180.00 short" in text and cost == pytest.approx(3 * lost, rel=0.05)  # Rice's margin
    text = page(Tea=2000)
    assert "2.95 5,900.00" in text and "Takes 2 trucks" in text and "920.00 over" in text


def test_a_question_a_receipt_and_lateness_concern_single_lines(desk):
    items = ITEMS.replace("Rice,Port,7", "Rice,Port,21")
    (order,) = stocked(desk, items=items).plan()
    rice = lines(step(desk, order, "approve"))["Rice"]
    stocked(desk, sales=sales(14), items=items).plan()
    assert "Late order" in desk.get("/").text
    desk.form(f"/orders/{order['id']}/answer", kind="arrived", answer="yes")
    desk.finished()
    assert held(desk, "Rice") == (40, rice) and held(desk) == (70, 0) and "Late order" not in desk.get("/").text


def test_a_receipt_after_the_last_sales_teaches_no_lead_time(desk, order):
    step(desk, order, "receive", date=NEXT_WEEK)
    assert held(desk) == (170, 0)
    with closing(desk.folder.connect()) as db:
        assert Snapshot.latest(desk.folder, db).supplier("Port", "Shop")["lead_time_seen"] in (None, 7)


def test_an_answer_about_one_file_leaves_the_others_as_they_were_read(desk):
    stocked(desk, items=ITEMS.replace("7,3,8", "7,3.25,8"))
    assert desk.upload("calendar", "date,product,booked\n04/02/2024,Tea,900\n", date_order="mdy").status == 200
    german = "product;on_hand;expires\nTea;70;05.01.2027\nRice;40;\nMug;1.200;\n"
    assert desk.upload("stock", german).status == 400 and '<select name="stock.decimal">' in desk.get("/files").text
    desk.form("/files/stock", step="answer", **{"stock.decimal": "comma", "stock.date_order": "dmy"})
    assert held(desk, "Mug") == (1200, 0) and lines(*desk.orders("draft"))["Tea"] > 800
    assert desk.upload("stock", german).status == 200 and "in the stock file" in desk.get("/settings").text


def test_an_order_names_the_unit(desk):
    (order,) = stocked(desk, stock="product,on_hand,unit\nTea,70,kg\nRice,40,each\nMug,500,each\n").plan()
    sheet = pd.read_excel(io.BytesIO(desk.get(f"/api/orders/{order['id']}.xlsx").content), engine="calamine")
    assert {"Tea (kg)", "Rice"} <= set(sheet.iloc[:, 0])
