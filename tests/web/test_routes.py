"""The routes for scripts, and the guards."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

import stocktwin
from stocktwin.web.choices import CHOICES, keywords
from stocktwin.web.pages.files import TEMPLATES
from tests.serving import ITEMS, STOCK, TOKEN, desk_in, lines, of, sales, step, stocked
from tests.support import ROOT, refusal


def test_drafts_are_the_orders_of_plan_and_can_be_edited_approved_and_downloaded(desk):
    assert desk.get("/api/plans/latest").status == 404
    assert desk.ask("POST", "/api/plans", {}).status == 400
    (order,) = stocked(desk).plan(service=0.99)
    tables = [pd.read_csv(io.StringIO(one)) for one in (sales(), ITEMS, STOCK)]
    made = stocktwin.plan(tables[0], items=tables[1], stock=tables[2], service=0.99, jobs=1)
    assert lines(order) == lines(order, field="suggested") == dict(made.orders[["product", "quantity"]].to_numpy())
    assert (order["supplier"], order["site"], order["number"]) == ("Port", "Shop", made.orders["order"][0])

    address = f"/api/orders/{order['id']}"
    edited = desk.ask("PATCH", address, {"version": order["version"], "lines": of(Tea=123)}).json
    assert lines(edited) == lines(order) | {"Tea": 123}
    for method, path in (("PATCH", address), ("POST", f"{address}/approve")):  # from a second tab
        assert desk.ask(method, path, {"version": order["version"], "lines": of(Tea=1)}).status == 409
    for bad in (of(Tea=-1), of(Tea=1.5), of(Tea=True), of(Tea="7"), of(Rice=20, Mug=1), of(Tea=10**30), "Tea", [{}]):
        assert desk.ask("PATCH", address, {"version": edited["version"], "lines": bad}).status == 400
    assert desk.get(address).json == edited
    assert "(draft)" in PdfReader(io.BytesIO(desk.get(f"{address}.pdf").content)).pages[0].extract_text()

    approved = step(desk, order, "approve")
    assert desk.ask("PATCH", address, {"version": approved["version"], "lines": of(Tea=1)}).status == 409
    table = pd.read_csv(io.BytesIO(desk.get(f"{address}.csv").content)).set_index("product")
    assert table.loc["Tea", ["quantity", "unit_price", "amount", "due"]].tolist() == [123, 3, 369, "2024-04-01"]
    assert "369.00" in PdfReader(io.BytesIO(desk.get(f"{address}.pdf").content)).pages[0].extract_text()
    for path in (".xlsx", "/odoo.xlsx", "/erpnext.xlsx"):
        rows = CalamineWorkbook.from_filelike(io.BytesIO(desk.get(address + path).content)).get_sheet_by_index(0)
        assert any({"Tea", 123} <= set(row) for row in rows.to_python())
    assert {desk.get(f"/api/orders/{number}.pdf").status for number in (99, 10**30)} == {404}


def test_an_unreadable_file_or_a_failed_plan_leaves_the_last(desk):
    before = stocked(desk).plan()
    for role, content in (
        ("stock", "product,on_hand\nTea,many\n"),
        ("sales", b"\x00\x01\x02"),
        ("items", "a,b\n1,2\n"),
        ("stock", ""),
    ):
        answer = desk.upload(role, content)
        assert answer.status == 400 and str(desk.folder.root) not in answer.json["error"]
    assert "stock.csv, line 2" in desk.upload("stock", "product,on_hand\nTea,many\n").json["error"]
    assert desk.upload("secrets", STOCK).status == 404
    assert desk.plan() == before
    desk.ask("POST", "/api/plans", {"holidays": "Narnia"})
    assert "no country code" in desk.finished()["error"]
    assert desk.orders("draft") == before and "The last plan still stands" in desk.get("/").text


def test_every_route_needs_the_token_our_host_and_our_origin(desk):
    stocked(desk).plan()
    before = desk.get("/api/orders").json, desk.get("/history").text
    values = {
        "order": 1,
        "order_id": 1,
        "role": "stock",
        "step": "approve",
        "kind": "csv",
        "system": "odoo",
        "filename": "pages.js",
    }
    for rule in desk.client.application.url_map.iter_rules():
        path = rule.build(values, append_unknown=False)[1]
        for method in rule.methods - {"OPTIONS"}:
            for wrong in ("", "Bearer ", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"):
                assert desk.ask(method, path, {"version": 1}, Authorization=wrong).status == 401
            for host in ("evil.example", "127.0.0.1.evil.example", "evil.example@localhost", "10.0.0.1"):
                assert desk.ask(method, path, {"version": 1}, Host=host).status == 403
            if method in ("POST", "PATCH"):
                assert desk.ask(method, f"{path}?token={TOKEN}", {"version": 1}, Authorization="").status == 401
                for origin in ("http://evil.example", "null", "http://localhost:9"):
                    assert desk.ask(method, path, {"version": 1}, Origin=origin).status == 403
                for site in ("cross-site", "same-site"):
                    assert desk.ask(method, path, {"version": 1}, Sec_Fetch_Site=site).status == 403
    assert (desk.get("/api/orders").json, desk.get("/history").text) == before
    response = desk.client.get(f"/?token={TOKEN}")
    assert (
        "HttpOnly" in response.headers["Set-Cookie"]
        and "frame-ancestors" in response.headers["Content-Security-Policy"]
    )
    own = {"Authorization": "", "Origin": "http://localhost", "Sec_Fetch_Site": "same-origin"}
    assert desk.ask("POST", "/api/orders/1/approve", {"version": 1}, **own).status == 200


def test_behind_a_proxy_its_name_and_origin_are_ours(tmp_path):
    with desk_in(tmp_path, public_url="https://stock.example") as desk:
        assert desk.ask("POST", "/plan/cancel", Host="stock.example", Origin="https://stock.example").status == 303
        assert desk.ask("GET", "/", Host="other.example").status == 403
        assert "Secure" in desk.client.get(f"/?token={TOKEN}", headers={"Host": "stock.example"}).headers["Set-Cookie"]


def test_no_request_reaches_outside_the_folder(desk, tmp_path):
    (secret := tmp_path / "secret.csv").write_text(sales())
    for name in ("../../escaped.csv", "..\\..\\escaped.csv", str(tmp_path / "escaped.csv"), "..", "NUL.csv", "x" * 300):
        assert desk.upload("sales", sales(), name).status == 200
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("../../../escaped.csv", sales())
    assert desk.upload("sales", packed.getvalue(), "sales.zip").status == 200
    assert desk.upload("sales", f"extends: {ROOT / 'scenarios/paper.yaml'}\n", "net.yaml").status == 400
    assert desk.upload("stock", STOCK, sites=str(secret)).status == 200  # no choice, and so not read
    paths = "sales items stock suppliers purchases in_stock forecast calendar components targets sites settings out"
    for name in (*paths.split(), "pretrained_model", "pretrained", "scheduler"):
        assert desk.ask("POST", "/api/plans", {name: str(secret)}).status == 400
    for options in (
        {"service": "high"},
        {"service": 95},
        {"as_of": "soon"},
        {"columns": {"date": 1}},
        [],
        {"decimal": "x"},
    ):
        assert desk.ask("POST", "/api/plans", options).status == 400
    assert desk.get("/static/../../../pyproject.toml").status == desk.get("/static/..%2fapp.py").status == 404
    assert {path.name for path in tmp_path.iterdir()} == {"secret.csv", desk.folder.root.name}
    assert not list(desk.folder.scratch.iterdir())


def test_an_upload_has_a_limit(desk):
    desk.client.application.config["MAX_CONTENT_LENGTH"] = 500
    answer = desk.upload("sales", sales())
    assert answer.status == 413 and "200 MB" in answer.json["error"] and "200 MB" in desk.get("/files").text


def test_names_stay_text(desk):
    odd = {"Tea": "<script>x()</script>", "Rice": "=1+1", "Port": "<b>{{7*7}}&", "Shop": "'><i>"}
    files = {"sales": sales(), "items": ITEMS, "stock": STOCK}
    for old, new in odd.items():
        files = {role: text.replace(old, new) for role, text in files.items()}
    (order,) = stocked(desk, **files).plan()
    step(desk, order, "edit", lines=[{"product": odd["Tea"], "quantity": 5}])
    product = f"/product?site={odd['Shop']}&product=%3Cscript%3Ex()%3C/script%3E"
    for path in ("/", "/orders", "/orders/1", "/products", product, "/files", "/history", "/what-if", "/settings"):
        page = desk.get(path)
        assert page.status == 200 and not any(tag in page.text for tag in ("<script>x", "<b>", "<i>"))
    assert "&lt;b&gt;{{7*7}}&amp;" in desk.get("/").text
    assert ",'=1+1," in desk.get("/api/orders/1.csv").text
    with zipfile.ZipFile(io.BytesIO(desk.get("/api/orders/1.xlsx").content)) as book:
        assert "<f>1+1" not in book.read("xl/worksheets/sheet1.xml").decode()
    assert odd["Tea"] in PdfReader(io.BytesIO(desk.get("/api/orders/1.pdf").content)).pages[0].extract_text()


def test_a_question_becomes_a_choice_and_is_remembered(desk):
    vague = sales().replace("quantity", "A,B").replace("\n", ",1\n").replace("A,B,1", "A,B")
    assert "--quantity-column" in desk.upload("sales", vague).json["error"]
    page = desk.get("/files").text
    assert '<select name="quantity_column">' in page and "--quantity" not in page
    assert desk.form("/files/sales", step="answer", quantity_column="A").status == 303
    assert desk.upload("sales", vague).json["columns"]["quantity"] == "A"
    assert desk.upload("sales", sales()).json["columns"]["quantity"] == "quantity"  # the choice has lapsed
    assert desk.form("/settings", date_column="product").status == 400
    assert desk.form("/settings", service="98", review_days="14").status == 303
    assert desk.form("/settings", service="", review_days="7", was_review_days="14").status == 303  # an older tab
    assert 'name="service" value="98"' in desk.get("/settings").text


def test_the_templates_make_a_plan_and_every_choice_is_a_keyword(desk):
    assert stocked(desk, **{role: desk.get(f"/templates/{role}.csv").content for role in TEMPLATES}).plan() is not None
    known = {
        *stocktwin.plan.__wrapped__.__wrapped__.__annotations__,
        *stocktwin.importer.settings.ImportOptions.__annotations__,
    }
    assert {name.split(".")[-1] for name in CHOICES if not name.endswith("_column")} <= known
    assert keywords({"date_column": "When"}) == {"columns": {"date": "When"}}


def test_only_the_example_can_be_cleared(desk):
    desk.form("/example")
    assert desk.finished()["status"] == "done" and "Roastery" in desk.get("/").text
    assert desk.form("/example/clear").status == 303 and "Try the example shop" in desk.get("/").text
    assert stocked(desk).form("/example/clear").status == desk.form("/example").status == 409


def test_a_backup_opens_as_a_folder_and_a_newer_one_is_refused(desk, tmp_path):
    (order,) = stocked(desk).plan()
    edited = step(desk, order, "edit", lines=of(Tea=5))
    (tmp_path / "copy").mkdir()
    (copy := tmp_path / "copy/stocktwin.sqlite").write_bytes(desk.get("/api/backup.sqlite").content)
    with desk_in(copy.parent) as restored:
        assert restored.get("/orders/1").status == 200 and restored.plan() == [edited]
    with closing(sqlite3.connect(copy)) as db:
        db.execute("pragma user_version = 99")
    assert "Upgrade" in refusal("serve", copy.parent)
    copy.write_text(json.dumps(["no database"] * 99))
    assert "restore a backup" in refusal("serve", copy.parent)


@pytest.mark.parametrize(
    ("asked", "served", "cost"),
    [
        ({"kind": "late", "supplier": "Port", "value": "10"}, -1, 1),
        ({"kind": "demand", "value": "50"}, -1, 1),
        ({"kind": "target", "value": "70"}, -1, 1),
    ],
)
def test_what_if_is_beside_the_plan(desk, asked, served, cost):
    before = stocked(desk).plan()
    assert desk.form("/what-if", **asked).status == 303
    desk.finished()
    with closing(desk.folder.connect()) as db:
        found = json.loads(db.execute("select result from what_ifs").fetchone()[0])
    assert min(served * end for end in found["intervals"]["fill_rate"]) > 0
    assert min(cost * end for end in found["intervals"]["total_cost"]) > 0
    assert "As planned" in desk.get("/what-if").text and desk.orders("draft") == before
