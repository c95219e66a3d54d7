"""The flags that say how to read a planner's files. `import` and `plan` share them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from stocktwin.cli.options import flag

SALES_HELP = "Sales: CSV, xlsx, xls, ods, Parquet, zip, gzip, or folders of them."
SalesFiles = Annotated[list[Path], typer.Argument(help=SALES_HELP)]


def _column(what: str) -> Any:
    return flag(f"The column of {what}.", "NAME")


@dataclass(frozen=True)
class Importing:
    items: Annotated[Path | None, flag("Each product's supplier, lead time, costs, pack and levels.", "FILE")] = None
    stock: Annotated[Path | None, flag("What is on hand and on order.", "FILE")] = None
    suppliers: Annotated[Path | None, flag("Each supplier's minimums, trucks, order days and closures.", "FILE")] = None
    purchases: Annotated[Path | None, flag("Past and open purchase orders, with their receipts.", "FILE")] = None
    in_stock: Annotated[Path | None, flag("Which periods had stock, in the shape of the sales.", "FILE")] = None
    sites: Annotated[Path | None, flag("A table of your sites, with name and location.", "FILE")] = None
    site_count: Annotated[int | None, flag("Propose this many sites instead.", "N")] = None
    product_column: Annotated[list[str] | None, _column("the product; repeat it to join several")] = None
    date_column: Annotated[str | None, _column("the date")] = None
    quantity_column: Annotated[str | None, _column("the quantity")] = None
    site_column: Annotated[str | None, _column("the warehouse or store")] = None
    price_column: Annotated[str | None, _column("the price of one unit")] = None
    amount_column: Annotated[str | None, _column("the price of the whole row")] = None
    customer_column: Annotated[str | None, _column("the customer; by default each place is one")] = None
    place_column: Annotated[str | None, _column("the town")] = None
    state_column: Annotated[str | None, _column("the state")] = None
    country_column: Annotated[str | None, _column("the country")] = None
    status_column: Annotated[str | None, _column("cancellations and returns")] = None
    country: Annotated[str | None, flag("The country, where the export names none.", "NAME")] = None
    period: Annotated[str | None, flag("What a row is; detected by default.", "lines|day|week|month|quarter")] = None
    negative_demand: Annotated[bool, flag("Issues are booked as negative.", name="--negative-demand")] = False
    demand_when: Annotated[
        list[str] | None, flag("Only such rows are demand, as in Direction=Out; repeat it for several.", "COLUMN=VALUE")
    ] = None
    row_per_unit: Annotated[bool, flag("Each row is one unit.", name="--row-per-unit")] = False
    single_product: Annotated[bool, flag("All rows are of one product.", name="--single-product")] = False
    keep_fees: Annotated[bool, flag("Keep products named like postage or fees.", name="--keep-fees")] = False
    accept_loss: Annotated[bool, flag("Go on though over 10% of units are unreadable.", name="--accept-loss")] = False
    lead_time: Annotated[float | None, flag("Days from the supplier to a site (7).", "DAYS")] = None
    holding_rate: Annotated[float | None, flag("A year's holding cost as a share of the value (0.25).", "SHARE")] = None
    order_cost: Annotated[float | None, flag("The cost of one replenishment order.", "MONEY")] = None
    lost_sale_share: Annotated[float | None, flag("A lost unit's cost as a share of its price.", "SHARE")] = None
    price: Annotated[float | None, flag("The price of a unit, where the export has none (10).", "MONEY")] = None
    starting_service: Annotated[float | None, flag("The target of the textbook starting policy (0.95).", "A")] = None
    date_order: Annotated[str | None, flag("Is 03/04 in April (dmy) or in March (mdy)?", "dmy|mdy|ymd")] = None

    def options(self) -> dict[str, Any]:
        """As the Python functions take them."""
        columns = {
            name.removesuffix("_column"): own for name, own in vars(self).items() if name.endswith("_column") and own
        }
        return {name: own for name, own in vars(self).items() if not name.endswith("_column")} | {"columns": columns}
