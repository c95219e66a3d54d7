"""The folder with each order's PDF and workbook."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from stocktwin.output.purchase_orders.as_pdf import illegible_names, order_pdf
from stocktwin.output.purchase_orders.as_xlsx import order_xlsx
from stocktwin.output.purchase_orders.record import PurchaseOrder
from twin.common.errors import listing, warn
from twin.common.workers import Workers
from twin.files.writing import replacing

_WORTH_A_PROCESS, _ITS_SHARE = 100, 0.75  # orders, of about 30 ms each


def _drawn(orders: Sequence[PurchaseOrder]) -> dict[str, bytes]:
    kinds = {"pdf": order_pdf, "xlsx": order_xlsx}
    return {f"{order.number}.{suffix}": draw(order) for order in orders for suffix, draw in kinds.items()}


@contextmanager
def writing_documents(orders: Sequence[PurchaseOrder], folder: Path, jobs: int | None = 1) -> Iterator[None]:
    """Where there are many, another process draws most of them while the caller writes its own files."""
    with Workers(jobs) as workers:
        apart = int(_ITS_SHARE * len(orders)) * (workers.jobs > 1 and len(orders) >= _WORTH_A_PROCESS)
        theirs = workers.meanwhile(_drawn, orders[:apart]) if apart else None
        yield
        for name, content in (_drawn(orders[apart:]) | (theirs.result() if theirs else {})).items():
            with replacing(folder / name) as draft:
                draft.write_bytes(content)
    if names := dict.fromkeys(name for order in orders for name in illegible_names(order)):
        warn(
            f"The PDF orders have no glyph for some characters of these names: {listing(names)}. Send the xlsx of such "
            "an order, which has its names in full.",
            "export",
        )
