"""Orders as the supplier and the ERP get them."""

import datetime
import io
import json
import time
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

import stocktwin
from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.output.erp_exports import write_order_export
from stocktwin.output.purchase_orders import documents
from stocktwin.output.purchase_orders.as_pdf import order_pdf
from stocktwin.output.purchase_orders.as_xlsx import order_xlsx
from stocktwin.output.purchase_orders.for_erp import erpnext_orders, odoo_orders
from stocktwin.output.purchase_orders.from_plan import purchase_orders
from stocktwin.output.purchase_orders.record import OrderLine, PurchaseOrder
from stocktwin.output.workbooks import new_workbook, write_table
from tests.support import cli, refusal, sheet, write

TODAY, DUE = datetime.date(2026, 3, 2), datetime.date(2026, 3, 9)
TEA, MUG = OrderLine("Tea", 1200, 1.255, DUE), OrderLine("Mug", 3, 4.0, DUE)
ORDER = PurchaseOrder("PO-1", TODAY, "Acme", "North", (TEA, MUG), "1 Quay\nLeith", "a@acme.example", 25, "EUR")
TRANSFER = replace(ORDER, number="PO-2", supplier="Hub", address="", email="", is_transfer=True)


def of(*products):
    return replace(ORDER, lines=tuple(replace(MUG, product=product) for product in products))


def pages(order):
    return [page.extract_text() for page in PdfReader(io.BytesIO(order_pdf(order))).pages]


def rows(content):
    table = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    return [cells for row in table if (cells := [cell for cell in row if cell != ""])]


def test_the_pdf_has_all_that_a_supplier_needs():
    assert " ".join(pages(ORDER)[0].split()) == (
        "Purchase order PO-1 Date 2026-03-02 Supplier Acme 1 Quay Leith a@acme.example Deliver to North "
        "Product Quantity Unit price Amount Wanted by Tea 1,200 1.255 1,506.00 2026-03-09 Mug 3 4.00 12.00 2026-03-09 "
        "Goods 1,518.00 Freight 25.00 Total (EUR) 1,543.00 PO-1 Page 1 of 1"
    )


def test_the_workbook_has_the_same():
    assert rows(order_xlsx(ORDER)) == [
        ["Purchase order"],
        *(["Number", "PO-1"], ["Date", TODAY], ["Supplier", "Acme"], ["Address", "1 Quay\nLeith"]),
        *(["Email", "a@acme.example"], ["Deliver to", "North"]),
        ["Product", "Quantity", "Unit price", "Amount", "Wanted by"],
        *(["Tea", 1200, 1.255, 1506, DUE], ["Mug", 3, 4, 12, DUE]),
        *(["Goods", 1518], ["Freight", 25], ["Total (EUR)", 1543]),
    ]


def test_a_transfer_has_no_money():
    for text in (pages(TRANSFER)[0], str(rows(order_xlsx(TRANSFER)))):
        assert "Transfer order" in text and "Send from" in text and "Total units" in text
        assert not any(word in text for word in ("Purchase", "price", "Amount", "Freight", "1.255"))


def test_a_total_says_that_it_lacks_a_price():
    text = pages(replace(ORDER, lines=(replace(TEA, unit_price=None), MUG), freight=0))[0]
    assert "without the lines that have no price 12.00" in text and "Freight" not in text


def test_every_page_has_headings_and_its_number():
    names = [f"Item-{number:03}" for number in range(70)]
    texts = pages(of(*names))
    assert len(texts) == 3 and [word for text in texts for word in text.split() if "Item-" in word] == names
    for number, text in enumerate(texts, 1):
        assert "Product Quantity" in text and f"Page {number} of 3" in text and ("Total" in text) == (number == 3)


@pytest.mark.parametrize(("piece", "times"), [("long ", 800), ("茶", 90)], ids=["words", "no spaces"])
def test_a_long_name_wraps_and_loses_nothing(piece, times):
    text = "\n".join(pages(of(piece * times)))
    assert text.count(piece.strip()) == times
    assert max(map(len, text.splitlines())) < 90


@pytest.mark.parametrize(
    "name", ["Łódź Việt", "Ελαιόλαδο", "Гречка", "绿茶臺灣", "ほうじ茶", "김치", "النور", "שמן", "น้ำปลา", "चावल"]
)
def test_any_script_is_in_an_embedded_font(name):
    page = PdfReader(io.BytesIO(order_pdf(of(name)))).pages[0]
    assert name in "".join(filter(str.isprintable, page.extract_text()))  # a letter's second glyph has no text
    assert all(
        "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"] for font in page["/Resources"]["/Font"].values()
    )


def test_right_to_left_text_begins_at_the_right():
    assert "מל 750 שמן" in pages(of("שמן 750 מל"))[0]  # pypdf gives the words from left to right


def test_names_are_never_markup_or_formulas():
    names = ["<b>x</b> **y** {nb}", "=1+1", "007", "<r>a</r>", "http://a.example"]
    assert all(name in pages(of(*names))[0] for name in names)
    content = order_xlsx(replace(of(*names), supplier="=cmd()"))
    assert [row[0] for row in rows(content) if row[-1] == DUE] == names
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_a_character_without_a_glyph_is_warned_of_by_name(tmp_path):
    orders = [of("Salt ཚ", "Tab\tand\u200e mark", "茶")]
    with (
        pytest.warns(stocktwin.InputWarning, match=r"names: Salt ཚ\. Send"),
        documents.writing_documents(orders, tmp_path),
    ):
        pass
    assert "Salt �" in PdfReader(tmp_path / "PO-1.pdf").pages[0].extract_text()


def test_another_process_draws_the_same_documents(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "_WORTH_A_PROCESS", 2)
    orders = [replace(of("Tea"), number=f"PO-{number}") for number in range(4)]
    with documents.writing_documents(orders, tmp_path, jobs=2):
        pass
    assert [(tmp_path / f"{one.number}.pdf").read_bytes() for one in orders] == [*map(order_pdf, orders)]
    assert len([*tmp_path.glob("*.xlsx")]) == 4


def test_the_same_order_gives_the_same_bytes_later():
    order = of("Tea", "绿茶", "شاي")
    first = order_pdf(order), order_xlsx(order)
    order_pdf(of("红茶"))
    time.sleep(1.1)
    assert (order_pdf(order), order_xlsx(order)) == first


def test_orders_of_a_plan_never_show_the_selling_price():
    lines = pd.DataFrame(
        [
            ("PO-1", "Acme", "Hub", "7", 3, 0.38, 0.125, 9),
            ("PO-1", "Acme", "Hub", "Mug", 2, 18, np.nan, 9),
            ("PO-1", "Acme", "Hub", "Pot", 10, 40, 5, 9),
            ("PO-2", "Hub", "Shop", "Pot", 1, 5, 5, 9),
        ],
        columns=["order", "supplier", "site", "product", "quantity", "cost", "unit_cost", "price"],
    ).assign(due=str(DUE))
    catalogue = SimpleNamespace(
        items=SimpleNamespace(**lines, is_made=np.zeros(len(lines), bool)),
        spellings={"7": "007"},
        suppliers={("Acme", "Hub"): SupplierTerms(email="a@acme.example", address="Leith")},
        sales=SimpleNamespace(currencies={"EUR": "a header"}, units={}),
    )
    plan = SimpleNamespace(
        as_of=str(TODAY),
        orders=lines,
        supplier_summary=pd.DataFrame({"supplier": ["Acme"], "site": ["Hub"], "freight": [25]}),
        scenario=SimpleNamespace(settings=SimpleNamespace(currency="")),
        _catalogue=catalogue,
        _buyer="Us",
    )
    bought, moved = purchase_orders(plan)
    own = OrderLine("007", 3, 0.125, DUE), OrderLine("Mug", 2, None, DUE), OrderLine("Pot", 10, 4, DUE)
    assert bought == PurchaseOrder("PO-1", TODAY, "Acme", "Hub", own, "Leith", "a@acme.example", 25, "EUR", buyer="Us")
    assert "Ordered by Us" in pages(bought)[0] and ["Ordered by", "Us"] in rows(order_xlsx(bought))
    assert moved.is_transfer and moved.lines == (OrderLine("Pot", 1, None, DUE),)


def test_odoo_finds_an_order_and_its_lines_again():
    table = odoo_orders([ORDER, TRANSFER, replace(of("Mug", "Mug"), number="PO-3", site="South")])
    assert table["name"].fillna("").tolist() == ["PO-1", "", "PO-3", ""] and table["order_line/id"].is_unique
    assert table["picking_type_id"].dropna().tolist() == ["North: Receipts", "South: Receipts"]
    assert table.filter(like="order_line/").iloc[0, 1:].tolist() == ["Tea", 1200, 1.255, "2026-03-09 12:00:00"]
    again = odoo_orders([replace(ORDER, lines=(replace(MUG, quantity=9),))])
    assert (again["id"][0], again["order_line/id"][0]) == (table["id"][0], table["order_line/id"][1])
    assert "picking_type_id" not in again


def test_erpnext_gets_purchases_only(tmp_path):
    assert write_order_export([TRANSFER], "erpnext", tmp_path) == () and not list(tmp_path.iterdir())
    workbook, text = write_order_export([ORDER, TRANSFER], "erpnext", tmp_path)
    assert (tmp_path / text).read_text().splitlines() == [
        "ID,supplier,transaction_date,items.item_code,items.qty,items.rate,items.schedule_date,items.warehouse",
        "PO-1,Acme,2026-03-02,Tea,1200,1.255,2026-03-09,North",
        ",,,Mug,3,4.0,2026-03-09,North",
    ]
    assert rows((tmp_path / workbook).read_bytes())[2] == ["Mug", 3, 4, "2026-03-09", "North"]
    assert "items.rate" not in erpnext_orders([replace(ORDER, lines=(replace(MUG, unit_price=None),))])


def test_the_folder_is_replaced_with_the_plan(tmp_path):
    sheet(np.full((2, 10), 9)).to_csv(tmp_path / "sales.csv")
    items = write(tmp_path, "product,supplier,unit_cost\nP0,Acme,2\nP1,Bolt,3\n", "items.csv")
    stock, out = write(tmp_path, "product,on_hand\nP0,0\nP1,0\n", "stock.csv"), tmp_path / "plan"
    command = ["plan", tmp_path / "sales.csv", "--items", items, "--stock", stock, "--jobs", 1, "--out", out]
    cli(*command, "--export", "odoo")
    acme, bolt = json.loads((out / "result.json").read_text())["orders"]
    kept, stale = (out / "purchase-orders" / f"{line['order']}.pdf" for line in (acme, bolt))
    assert f"P0 {acme['quantity']} 2.00 {acme['cost']:.2f}" in PdfReader(kept).pages[0].extract_text()
    assert pd.read_csv(out / "odoo-purchase-orders.csv")["partner_id"].tolist() == ["Acme", "Bolt"]

    stock.write_text("product,on_hand\nP0,0\nP1,900\n")
    kept.write_text("signed")
    assert "was changed after" in refusal(*command) and stale.exists() and kept.read_text() == "signed"
    cli(*command, "--force")
    assert set(kept.parent.iterdir()) == {kept, kept.with_suffix(".xlsx")}
    assert not (out / "odoo-purchase-orders.csv").exists()


def test_any_text_and_number_of_a_sheet_reads_back(tmp_path):
    names = ["=1+1", " a<b>&c ", "_x0041_", "bell\a", "two\nlines", "007", None]
    with new_workbook(tmp_path / "book.xlsx") as book:
        table = pd.DataFrame({"name": names, "cost": [1e-9, 0.1, 2**40, -3, np.nan, 0, 1], "due": "2024-02-29"})
        write_table(book, book.add_worksheet("One"), table)
    _, *found = CalamineWorkbook.from_path(tmp_path / "book.xlsx").get_sheet_by_index(0).to_python()
    assert [row[0] or None for row in found] == names and {str(row[2]) for row in found} == {"2024-02-29"}
    assert [row[1] for row in found] == [1e-9, 0.1, 2**40, -3, "", 0, 1]
