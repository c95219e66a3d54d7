"""A buyer's two weeks in Chromium, on the real command."""

import io

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from pypdf import PdfReader

from benchmarks.serving import Server
from tests.serving import ITEMS, STOCK, lines, sales

pytestmark = pytest.mark.xdist_group("browser")


def test_two_weeks(browser, tmp_path):
    def vague(weeks):
        return sales(weeks).replace("\n", ",1\n").replace("quantity,1", "A,B")

    def upload(role, text, name):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        with page.expect_navigation():
            page.locator(f"form[action='/files/{role}'] [type=file]").set_input_files(file)

    def press(name, role="button"):
        check()
        with page.expect_navigation():
            page.get_by_role(role, name=name, exact=True).first.click()

    def planned(day):
        expect(page.get_by_role("heading", level=1)).to_contain_text(day, timeout=120_000)
        expect(page.locator("#planning")).to_have_count(0, timeout=120_000)

    def check():
        if (state := (page.url, page.locator("main").inner_text()[:60], page.locator("form").count())) not in seen:
            seen.add(state)
            found = Axe().run(page).response["violations"]
            assert not [
                (one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")
            ]
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    with Server(tmp_path) as server, browser.new_context(viewport={"width": 820, "height": 1000}) as context:
        page, seen, errors, hosts = context.new_page(), set(), [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        page.goto(server.address)
        assert "token" not in page.url
        check()
        upload("sales", vague(12), "export.csv")
        page.get_by_label("Quantity column").select_option("A")
        press("Answer and remember")
        expect(page.locator("#sales")).to_contain_text("Quantity: A")
        upload("items", ITEMS, "items.csv")
        upload("stock", STOCK, "stock.csv")
        press("Make the plan")
        planned("25 Mar 2024")

        press("Port", "link")
        other = context.new_page()
        other.goto(page.url)
        page.get_by_label("Quantity of Rice").focus()
        for key in ("1", "9", "0", "+", "Enter", "4", "0", "0", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#totals")).to_contain_text("1,600.00")
        expect(page.locator("#effect2")).to_contain_text("Expected cost")
        other.get_by_label("Quantity of Tea").fill("1")
        other.keyboard.press("Enter")
        expect(other.get_by_role("alert")).to_contain_text("another tab")
        other.close()
        press("Approve")
        with page.expect_download() as download:
            page.get_by_role("link", name="PDF").click()
        assert "1,600.00" in PdfReader(io.BytesIO(download.value.path().read_bytes())).pages[0].extract_text()
        page.get_by_label("Received of Tea").fill("150")
        press("Receive these quantities")

        press("Files", "link")
        upload("sales", vague(13), "next export.csv")
        upload("stock", "site,product,on_hand,on_order\nShop,Tea,150,250\nShop,Rice,5,200\nShop,Mug,9,0\n", "stock.csv")
        press("Plan again")
        planned("1 Apr 2024")
        assert set(lines(*server.orders("draft"))) == {"Mug"}
        press("Products", "link")
        press("Tea", "link")
        expect(page.locator(".tiles .value")).to_contain_text(["150", "250"])
        for name in ("What if", "Orders", "Settings", "History"):
            press(name, "link")
        check()
        assert not errors and hosts == {server.origin.split("/")[2]}
