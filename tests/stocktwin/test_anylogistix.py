"""Workbooks in both of anyLogistix's layouts: small ones written here, and public ones with published results."""

import copy

import pytest
import xlsxwriter

import stocktwin
from tests.support import cli, cli_json, kinds, reference_file, refusal


def spread(kind, **labelled):
    cells = [
        cell for label, value in labelled.items() for cell in (label, *(value if isinstance(value, list) else [value]))
    ]
    return [kind, *cells]


def value(number):
    return ["Value", "Value", number]


def periodic(every, quantity):
    return spread("PeriodicDemand", **{"Order interval, days": value(every), "Quantity": value(quantity)})


def min_max(low, high):
    return spread("InventoryPolicyMinMaxSafetyStock", Max=high, Min=low, **{"Safety stock": 5})


BY_VOLUME = spread("TransportationCostCalculatorVolumeDistance", **{"Cost per unit": 0.01, "Amount unit": "m³"})
MAKE = spread("ProductionTypeMake", **{"Production time per unit": value(6), "Time unit": "minute"})
STOCK = {"Initial Stock, units": 40, "Periodic Check": True, "Period": 1, "Time Unit": "day"}
COMMON = {
    "Periods": [{"Name": "Year", "Start": "2024-01-01", "End": "2024-01-30", "Demand Coefficient": 1}],
    "Locations": [{"Name": f"{name} place", "Latitude": 0, "Longitude": east} for east, name in enumerate("PFC")],
    "Customers": [{"Name": "Cafe,  East", "Location": "C place"}],
    "Suppliers": [{"Name": "Port", "Location": "P place"}],
    "Products": [
        {"Name": "tea", "Unit": "pcs", "Selling Price": 5, "Cost": 3, "Currency": "USD"},
        {"Name": "leaf", "Unit": "kg", "Selling Price": 0, "Cost": 9, "Currency": "EUR"},
    ],
    "Unit Conversions": [{"Product": "(All products)", "Amount from": 10, "Amount to": 1, "Unit to": "m³"}],
}
ORDERS = {"Customer": "(All customers)", "Product": "tea", "Backorder Policy": "NotAllowed"}
SPREAD = COMMON | {
    "Agenda": [["Sheets"]],
    "Scenario settings": [["Property", "Value"], ["Name", "Tea"], ["Scenario Version", "3.3.1"], ["Type", "SIM"]],
    "Project Unit Conversions": [{"unitFrom": "USD", "unitTo": "EUR", "coefficientFrom": 1, "coefficientTo": 0.9}],
    "Factories": [{"Name": "Works", "Location": "F place", "Capacity": 500}],
    "Demand": [ORDERS | {"Demand Type": periodic(2, 10), "Revenue": 6}],
    "Inventory": [{"Facility": "(All sites)", "Product": "(All products)", "Policy Type": min_max(15, 35)} | STOCK],
    "Sourcing": [
        {"ID": f"S{n}", "Delivery Destination": to, "Product": "(All products)", "Type": "SourcingTypeSingleClosest"}
        for n, to in enumerate(("Cafe,  East", "Works"))
    ],
    "Sourcing Sources": [{"Sourcing ID": "S0", "Contents": "Works"}, {"Sourcing ID": "S1", "Contents": "Port"}],
    "Paths": [{"From": "(All locations)", "To": "(All locations)", "Cost Calculation": BY_VOLUME, "Straight": True}],
    "Production": [{"Site": "Works", "Product": "tea", "Type": MAKE, "BOM": "Blend", "Production Cost": 2}],
    "BOM": [{"ID": "B1", "Name": "Blend", "End Product": "tea", "Quantity": 4}],
    "BOM Components": [{"BOM ID": "B1", "Product": "leaf", "Quantity": 1}],
    "Facility Expenses": [
        {"Facility": "Works", "Expense Type": "otherCost", "Value": cost, "Time Unit": unit}
        for cost, unit in ((40, "day"), (70, "week"))
    ],
    "Fleet Size": [{"Facility": "Works", "Vehicle Type": "Truck", "Amount": 2}],
}
FROM_SIX = (
    "PeriodicDemandWithFirstOccurence[firstOccurenceDateTime::2024-01-01T06:00;period::1.0;quantity::Normal(2.0,30.0)]"
)
INLINE = COMMON | {
    "ALXSettings": [["Property", "Value"], ["Export version", "2.9.2"]],
    "Scenario settings": [["type", "SIM"], ["name", "Tea"]],
    "Products": COMMON["Products"][:1],
    "DCs and Factories": [{"Name": "Shop", "Location": "F place"}, {"Name": "Old", "Inclusion Type": "Exclude"}],
    "Groups": [{"Name": "Shops", "Sites": "List 4"}],
    "Groups List Contents": [{"List 4": "Shop"}, {"List 4": "Old"}],
    "Demand": [ORDERS | {"Demand Type": FROM_SIX}],
    "Inventory": [
        {"Facility": "Shops", "Product": "tea", "Policy Type": "InventoryPolicyRegular[q::25.0]"}
        | STOCK
        | {"First periodic check": "2011-03-06T03:00"}
    ],
    "Sourcing": [
        {"Delivery Destination": to, "Product": "tea", "Type": "SourcingTypeSingleClosest", "Sources": source}
        for to, source in (("Cafe,  East", "Shops"), ("Shop", "Port"))
    ],
    "Paths": [
        {"From": "(All locations)", "To": "(All locations)", "Distance": 100, "Distance Unit": "km"}
        | {"Cost Calculation": "TransportationCostCalculatorDistance[kmCost::2.0;fixedCost::0.0]"}
    ],
    "Events": [["Name", "Event Type"]],
}  # fmt: skip


def workbook(folder, sheets):
    book = xlsxwriter.Workbook(folder / "model.xlsx")
    for name, rows in sheets.items():
        sheet = book.add_worksheet(name)
        if isinstance(rows[0], dict):
            widths = {key: len(cell) if isinstance(cell, list) else 1 for row in rows for key, cell in row.items()}
            head = [f"Col {n}" if n else key for key, width in widths.items() for n in range(width)]
            rows = [[row.get(key) for key in widths] for row in rows]
            rows = [head, *([one for c in row for one in (c if isinstance(c, list) else [c])] for row in rows)]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    book.close()
    return folder / "model.xlsx"


def imported(folder, path):
    summary = cli_json("import", path, "--out", folder / "out")
    return stocktwin.load(summary["scenario"]), " ".join(summary["assumptions"])


def test_a_spread_workbook_with_a_bill_of_materials(tmp_path):
    scenario, notes = imported(tmp_path, workbook(tmp_path, SPREAD))
    assert [(row.component, row.quantity) for row in scenario.components] == [("leaf", 1)]  # a quarter of a kg
    assert [row.cost for row in scenario.products] == [3, 9 / 0.9 / 4]
    assert [(row.reorder_point, row.order_up_to) for row in scenario.inventory] == [(20, 40), (80, 160)]
    assert scenario.production[0].units_per_day == 240
    result = stocktwin.simulate(scenario)
    assert (result.revenue, result.costs["fixed"], result.costs["production"]) == (14 * 10 * 6, 30 * 50, 7 * 20 * 2)
    sold = result.lanes.set_index("to").loc["Cafe,  East"]
    assert sold["transport"] == pytest.approx(140 * 0.1 * 0.01 * 111.319491)  # a degree of their equator
    assert "sheet Fleet Size left out (1 row)" in notes and "without its Capacity" in notes and "leaf in 4ths" in notes
    assert "assumed" in kinds(result) and "Fleet Size" in " ".join(result.warnings)


def test_an_inline_workbook(tmp_path):
    scenario, notes = imported(tmp_path, workbook(tmp_path, INLINE))
    assert (scenario.demand[0].quantity.parameters, scenario.demand[0].first_day) == ((30, 2), 0.25)
    assert [site.name for site in scenario.sites] == ["Shop"] and "Events" not in notes
    bought = stocktwin.simulate(scenario, replications=2).events.query("event == 'ordered' and to == 'Shop'")
    assert bought[["day", "quantity"]].to_numpy().tolist() == [[day + 0.125, 25] for day in range(30)]


def changed(sheets, sheet, column, cell):
    sheets = copy.deepcopy(sheets)
    sheets[sheet][0][column] = cell
    return sheets


@pytest.mark.parametrize(
    ("sheets", "sheet", "column", "cell", "words"),
    [
        (
            INLINE,
            "Demand",
            "Demand Type",
            "PeriodicDemand[period::1.0;quantity::Triangular(1.0,9.0,3.0)]",
            "Triangular has not",
        ),
        (INLINE, "Demand", "Demand Type", "HistoricDemand", "'HistoricDemand' has not been seen"),
        (
            INLINE,
            "Inventory",
            "Policy Type",
            "InventoryPolicyRQ[r::1.0;q::2.0]",
            "'InventoryPolicyRQ' has not been seen",
        ),
        (INLINE, "Sourcing", "Type", "SourcingTypeSplitByRatio", "'SourcingTypeSplitByRatio' has not been seen"),
        (
            SPREAD,
            "Demand",
            "Demand Type",
            spread("PeriodicDemand", Quantity=["Normal", "Mean", 3]),
            "Normal in this layout",
        ),
        (SPREAD, "Demand", "Customer", "Cafe, East", "Did you mean 'Cafe,  East'?"),
        (SPREAD, "Inventory", "Policy Type", min_max(15, 9), "Max of 9 is below its Min of 15"),
        (SPREAD, "Production", "Production Cost", "1,5", "'1,5' is not a number"),
    ],
)
def test_what_is_not_known_is_refused_by_name(tmp_path, sheets, sheet, column, cell, words):
    path = workbook(tmp_path, changed(sheets, sheet, column, cell))
    with pytest.raises(stocktwin.InputError) as error:
        stocktwin.import_orders(path, tmp_path / "out")
    assert f"sheet {sheet}, row 2, {column}: " in str(error.value) and words in str(error.value)
    assert not (tmp_path / "out").exists()


def test_demand_that_nothing_serves_is_a_warning_and_the_first_assumption(tmp_path):
    sheets = SPREAD | {"Customers": [*SPREAD["Customers"], {"Name": "Inn", "Location": "C place"}]}
    sheets["Sourcing"] = [*SPREAD["Sourcing"], SPREAD["Sourcing"][0] | {"ID": "S2", "Delivery Destination": "Inn"}]
    summary = cli_json("import", workbook(tmp_path, sheets), "--out", tmp_path / "out")
    assert all("1 of 2 demand rows left out" in summary[name][0] for name in ("assumptions", "warnings"))


def test_costs_and_emissions_without_effect_are_named(tmp_path):
    sheets = changed(SPREAD, "Production", "CO2 per product", 3)
    sheets = changed(sheets, "Paths", "Cost Calculation", [*BY_VOLUME, "CO2 per unit", 0.2])
    notes = imported(tmp_path, workbook(tmp_path, changed(sheets, "Facility Expenses", "Expense Type", "initialCost")))[
        1
    ]
    assert all(words in notes for words in ("its CO2 per product", "Paths without their CO2", "no initialCost"))


def test_the_type_is_found_in_untidy_settings_or_else_asked_for(tmp_path):
    path = workbook(tmp_path, SPREAD | {"Scenario settings": [["Name", "Tea"]]})
    assert "Scenario settings: has no row `Type`" in refusal("import", path, "--out", tmp_path / "out")
    path = workbook(tmp_path, SPREAD | {"Scenario settings": [[None, " type ", "SIM "]]})
    assert cli_json("import", path, "--out", tmp_path / "out")["anylogistix"]["type"] == "SIM"


def test_other_commands_and_flags_say_what_to_do(tmp_path):
    path = workbook(tmp_path, SPREAD)
    assert all("stocktwin import" in refusal(command, path) for command in ("run", "plan"))
    assert "Leave out --lead-time" in refusal("import", path, "--lead-time", 3, "--out", tmp_path / "out")


def test_spare_parts_match_the_published_results(tmp_path):
    scenario, notes = imported(tmp_path, reference_file("anylogistix/spare-parts-simulation.xlsx"))
    result = stocktwin.simulate(scenario, engine="compiled")
    assert result.revenue == pytest.approx(496_920_901.91, rel=0.001)
    assert result.total_cost == pytest.approx(395_009_549.82, rel=0.005)
    assert result.costs["fixed"] == pytest.approx(58_355.04)
    assert result.costs["processing"] == pytest.approx(244_401.07 + 491_222.48, rel=0.005)
    assert all(word in notes for word in ("road distances", "minimum loads", "Tariffs"))


def test_singapore_runs(tmp_path):
    scenario, _ = imported(tmp_path, reference_file("anylogistix/singapore-pooling.xlsx"))
    result = stocktwin.simulate(scenario, engine="compiled", replications=2)
    assert result.costs["purchase"] == 6 * 950 * 366
    assert result.revenue == pytest.approx(result.costs["purchase"], rel=0.001)


def test_a_network_optimization_has_no_levels(tmp_path):
    imported(tmp_path, reference_file("anylogistix/spare-parts-network-optimization.xlsx"))
    path = tmp_path / "out/scenario.yaml"
    assert "stocktwin optimize" in refusal("run", path)
    cli("optimize", path, "--service", 0.9, "--budget", 20, "--keep-horizon")
