"""The folder with each order's PDF and workbook."""

from collections.abc import Sequence
from pathlib import Path

from stocktwin.output.purchase_orders.as_pdf import illegible_names, order_pdf
from stocktwin.output.purchase_orders.as_xlsx import order_xlsx
from stocktwin.output.purchase_orders.record import PurchaseOrder
from twin.common.errors import listing, warn
from twin.files.writing import replacing


def write_documents(orders: Sequence[PurchaseOrder], folder: Path) -> None:
    for order in orders:
        for suffix, content in (("pdf", order_pdf(order)), ("xlsx", order_xlsx(order))):
            with replacing(folder / f"{order.number}.{suffix}") as draft:
                draft.write_bytes(content)
    if names := dict.fromkeys(name for order in orders for name in illegible_names(order)):
        warn(
            f"The PDF orders have no glyph for some characters of these names: {listing(names)}. Send the xlsx of such "
            "an order, which has its names in full.",
            "export",
        )
