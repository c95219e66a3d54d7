"""A plan as the workbook that a buyer opens."""

from pathlib import Path

from stocktwin.output.workbooks import MOST_ROWS, new_workbook, write_table
from stocktwin.planning.advice.result import Plan, about_backtest, about_corrections, about_objective, about_orders

_NOTE_WIDTH, _LINE_HEIGHT = 120, 15


def write_plan_workbook(plan: Plan, path: Path) -> None:
    sheets = {
        "Orders": plan.orders,
        "Suppliers": plan.supplier_summary,
        "Levels": plan.policy,
        "Forecast": plan.forecast,
        "Alerts": plan.alerts,
    }
    sheets |= {"Corrections": plan.corrections}
    sheets |= {"Back-test": plan.backtest.table} if plan.backtest else {}
    notes = [
        about_orders(plan),
        about_objective(plan),
        about_corrections(plan),
        *about_backtest(plan),
        f"The forecast uses {plan.method}.",
        *plan.warnings,
    ]
    notes += [
        f"{name} has more rows than a sheet holds; its CSV file has them all."
        for name, one in sheets.items()
        if len(one) > MOST_ROWS
    ]
    with new_workbook(path) as book:
        for name, table in sheets.items():
            write_table(book, book.add_worksheet(name), table.head(MOST_ROWS))
        sheet = book.add_worksheet("Notes")
        sheet.set_column(0, 0, _NOTE_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
        for row, note in enumerate(notes):
            sheet.set_row(row, _LINE_HEIGHT * (1 + len(note) // (_NOTE_WIDTH - 10)) + 6)
            sheet.write_string(row, 0, note)
