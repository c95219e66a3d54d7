"""The reports in headless Chromium, with the network blocked."""

import json
from contextlib import contextmanager

import pandas as pd
import pytest

import stocktwin
from stocktwin.study.experiments import Scale
from stocktwin.study.reproduction import reproduce
from stocktwin.words import phrases
from tests.support import cli_json, shop, write

HOSTILE = "</script><b>x"
pytestmark = pytest.mark.xdist_group("browser")


@contextmanager
def opened(browser, path, width=1280):
    page, faults = browser.new_page(offline=True, viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: faults.append(request.url) if request.url != path.as_uri() else None)
    page.goto(path.as_uri())
    page.wait_for_function(
        "() => [...document.querySelectorAll('.chart')].every((chart) => chart.querySelector('.main-svg'))"
    )
    yield page
    page.close()
    assert not faults


def two_sites(located):
    def place(name, latitude):
        return {"name": name} | ({"latitude": latitude, "longitude": 10} if located else {})

    return shop(horizon_days=60, name=HOSTILE, currency="<i>€") | {
        "suppliers": [place("Port", 54)],
        "sites": [place("North", 52), place(HOSTILE, 48)],
        "customers": [place("007", 51) | {"sources": ["North"]}, place("<b>Cafe", 47) | {"sources": [HOSTILE]}],
        "inventory": [
            {
                "site": site,
                "reorder_point": low,
                "order_up_to": 30,
                "capacity": 40,
                "initial_stock": 9,
                "holding_cost": 1,
            }
            for site, low in (("North", 5), (HOSTILE, 7))
        ],
        "demand": [
            {"customer": name, "every_days": 1, "quantity": "poisson(4)" if located else 4}
            for name in ("007", "<b>Cafe")
        ],
        "lanes": [{"from": "Port", "to": site, "days": 2} for site in ("North", HOSTILE)],
        "disruptions": [{"start_day": 20, "days": 1, "site": HOSTILE}],
    }


@pytest.mark.parametrize("command", ["run", "optimize", "online", "frontier", "compare"])
def test_each_report_works_offline_and_agrees_with_the_json(browser, tmp_path, command):
    scenario = write(tmp_path, two_sites(located=command in ("run", "compare")))
    arguments = {
        "run": ["run", scenario],
        "optimize": ["optimize", scenario, "--service", 0.9],
        "online": [
            "optimize",
            scenario,
            "--service",
            0.9,
            "--samples",
            60,
            "--rounds",
            1,
            "--runs",
            3,
            "--generations",
            20,
        ],
        "frontier": ["frontier", scenario, "--levels", "0.8,0.95"],
        "compare": ["compare", scenario, write(tmp_path, {"extends": "net.yaml", "disruptions": []}, "open.yaml")],
    }[command]
    result = cli_json(*arguments, "--jobs", 1, "--out", tmp_path / "out")
    result = (result.get("frontier") or result.get("scenarios") or [result])[-1]
    with opened(browser, tmp_path / "out" / "report.html", width=390 if command == "compare" else 1280) as page:
        for name in ("total_cost", "service_level", "fill_rate", "profit"):
            tile = page.locator(f"[data-result={name}]")
            assert (float(tile.get_attribute("data-value")), tile.inner_text()) == (
                result[name],
                phrases.shown(name, result[name]),
            )
        assert page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")

        on_hand = "() => document.getElementById('stock').data[1].y"
        before = page.evaluate(on_hand), page.evaluate("() => document.getElementById('stock').data[2].y")
        page.select_option("#stock-site", HOSTILE)
        assert (page.evaluate(on_hand), page.evaluate("() => document.getElementById('stock').data[2].y")) != before

        assert page.inner_text("h1") == HOSTILE and page.locator("main b, main i").count() == 0
        assert HOSTILE in page.locator("#network .textpoint").all_text_contents()
        assert HOSTILE in page.locator("#cost_by_site .ytick").all_text_contents()
        assert sorted(page.locator("#service_by_customer .ytick").all_text_contents()) == ["007", "<b>Cafe"]
        page.evaluate(
            "() => Plotly.Fx.hover('network', [{curveNumber: document.getElementById('network').data.length - "
            "1, pointNumber: 1}])"
        )
        assert page.locator("#network .hovertext").text_content().startswith(HOSTILE)


def test_the_study_writes_every_table_and_its_page_and_resumes(browser, tmp_path):
    data = stocktwin.dataset("paper", 300)
    scale = Scale(sizes=(20,), generations=3, tuning_runs=1, runs=2, online_runs=(2,))
    findings = reproduce(tmp_path, data, scale, 0, 1, "stocktwin reproduce")
    best = pd.read_csv(tmp_path / "table-9-best-policies.csv")
    assert len(best) == 18 and (best["cost"].dropna() >= best["true_optimum"][best["cost"].notna()]).all()
    assert best["true_optimum"][0] == pytest.approx(122_293_247.10)
    assert len(list(tmp_path.glob("*.csv"))) == 12 and "Table 10" in (tmp_path / "report.html").read_text()
    with opened(browser, tmp_path / "report.html") as page:
        assert page.inner_text(".lead").startswith(f"{findings['holds'].sum()} of 9")
        assert page.locator(".chart").count() == 10

    kept, lost = tmp_path / "steps" / "optima.json", tmp_path / "steps" / "runs-ede-0.94.json"
    written, rows = kept.stat().st_mtime_ns, json.loads(lost.read_text())
    lost.unlink()
    pd.testing.assert_frame_equal(reproduce(tmp_path, data, scale, 0, 1, ""), findings)
    assert (kept.stat().st_mtime_ns, json.loads(lost.read_text())) == (written, rows)
    with pytest.raises(stocktwin.InputError, match="seed"):
        reproduce(tmp_path, data, scale, 1, 1, "")


def test_the_policy_table_sorts_and_filters(browser, tmp_path):
    result = stocktwin.simulate("hub-network", engine="compiled", replications=2)
    stocktwin.write_report(result, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        grid = page.locator(".interactive").first
        for _ in range(2):
            grid.get_by_role("button", name="Order up to").click()
        assert "14,000" in grid.locator("tbody tr").first.inner_text()
        grid.locator("input").fill("waco")
        assert grid.locator("tbody tr:visible").count() == 3


def test_the_figures_are_there_for_python_and_notebooks(tmp_path):
    best = stocktwin.optimize(write(tmp_path, two_sites(located=False)), 0.9)
    figures = stocktwin.figures(best, site=HOSTILE)
    assert set(figures) == {"network", "stock", "cost_by_kind", "cost_by_site", "service_by_customer"}
    assert figures["stock"].data[3].y[0] == best.policy["order_up_to"][1]
    assert "proven" in best._repr_html_() and HOSTILE not in best._repr_html_()


@pytest.mark.parametrize("width", [1280, 390])
def test_a_plans_report_shows_the_chosen_item(browser, tmp_path, width):
    weeks = pd.date_range("2024-01-01", periods=20, freq="7D")
    sales = pd.DataFrame([[30] * 20, [3, 5] * 10], pd.Index(["007", HOSTILE], name="product"), weeks)
    made = stocktwin.plan(sales, stock=pd.DataFrame({"product": sales.index, "on_hand": 1}), jobs=1)
    stocktwin.write_report(made, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html", width) as page:
        assert page.locator("h2").all_inner_texts()[:2] == ["Today's orders", "The back-test"]
        assert page.inner_text("[data-result=units]") == str(made.orders["quantity"].sum())
        assert page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")
        page.select_option("#outlook-product", HOSTILE)
        assert page.evaluate("() => document.getElementById('outlook').data[0].y") == [3, 5] * 10
        assert HOSTILE in page.locator("td").all_inner_texts() and page.locator("main b").count() == 0
