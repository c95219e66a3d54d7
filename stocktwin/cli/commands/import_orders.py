"""`stocktwin import`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import session, show


def command(
    orders: Annotated[Path, typer.Argument(help="An order export: CSV, TSV, xlsx, xls or ods.")],
    out: Annotated[Path, o.flag("The folder to write the scenario to.", "DIR")],
    sites: Annotated[Path | None, o.flag("A table of your sites, with name and location.", "FILE")] = None,
    site_count: Annotated[int | None, o.flag("Propose this many sites instead (1).", "N")] = None,
    product_column: Annotated[
        list[str] | None, o.flag("The product's column; repeat it to join several.", "NAME")
    ] = None,
    date_column: Annotated[str | None, o.flag("The order date's column.", "NAME")] = None,
    quantity_column: Annotated[str | None, o.flag("The quantity's column.", "NAME")] = None,
    price_column: Annotated[str | None, o.flag("The column of the price of one unit.", "NAME")] = None,
    amount_column: Annotated[str | None, o.flag("The column of the price of the whole row.", "NAME")] = None,
    customer_column: Annotated[
        str | None, o.flag("The customer's column; by default each town is one.", "NAME")
    ] = None,
    place_column: Annotated[str | None, o.flag("The town's column.", "NAME")] = None,
    state_column: Annotated[str | None, o.flag("The state's column.", "NAME")] = None,
    country_column: Annotated[str | None, o.flag("The country's column.", "NAME")] = None,
    status_column: Annotated[str | None, o.flag("The column that marks cancelled orders and returns.", "NAME")] = None,
    country: Annotated[str | None, o.flag("The country, where the export names none.", "NAME")] = None,
    lead_time: Annotated[float | None, o.flag("Days from the supplier to a site (7).", "DAYS")] = None,
    holding_rate: Annotated[
        float | None, o.flag("A year's holding cost as a share of the price (0.25).", "SHARE")
    ] = None,
    order_cost: Annotated[float | None, o.flag("The cost of one replenishment order (20).", "MONEY")] = None,
    lost_sale_share: Annotated[float | None, o.flag("A lost unit's cost as a share of its price.", "SHARE")] = None,
    price: Annotated[float | None, o.flag("The price of a unit, where the export has none (10).", "MONEY")] = None,
    starting_service: Annotated[float | None, o.flag("The target of the textbook starting policy (0.95).", "A")] = None,
    date_order: Annotated[str | None, o.flag("Is 03/04 in April (dmy) or in March (mdy)?", "dmy|mdy|ymd")] = None,
    force: o.Force = False,
    as_json: o.Json = False,
    *,
    reading: o.Reading,
) -> None:
    """Turn an order export into a scenario."""
    from stocktwin.cli import printing
    from stocktwin.importer.importing import import_orders
    from stocktwin.search.journal import require_no_study

    columns = {
        "date": date_column, "product": product_column, "quantity": quantity_column, "price": price_column,
        "amount": amount_column, "customer": customer_column, "place": place_column, "state": state_column,
        "country": country_column, "status": status_column,
    }  # fmt: skip
    named = {role: name for role, name in columns.items() if name}
    with session(folder=out):
        require_no_study(out)
        summary = import_orders(
            orders, out, sites=sites, site_count=site_count, columns=named,
            country=country, lead_time=lead_time, holding_rate=holding_rate, order_cost=order_cost,
            lost_sale_share=lost_sale_share, price=price, starting_service=starting_service,
            date_order=date_order, force=force, **vars(reading),
        )  # fmt: skip
        show(as_json, lambda: summary, lambda: printing.imported(summary, out))
