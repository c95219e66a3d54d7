"""An order, with only what its supplier may see."""

import datetime
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal


@dataclass(frozen=True)
class OrderLine:
    product: str
    quantity: int
    unit_price: float | None
    wanted: datetime.date
    unit: str = ""  # of the quantity, where that is not plain

    @property
    def label(self) -> str:
        return self.product + f" ({self.unit})" * bool(self.unit)

    @property
    def amount(self) -> float | None:
        """Rounded as an invoice is: half a cent goes up."""
        if self.unit_price is None:
            return None
        return float((Decimal(str(self.unit_price)) * self.quantity).quantize(Decimal("0.01"), ROUND_HALF_UP))


@dataclass(frozen=True)
class PurchaseOrder:
    number: str
    date: datetime.date
    supplier: str
    site: str
    lines: tuple[OrderLine, ...]
    address: str = ""  # the supplier's, like the email
    email: str = ""
    freight: float = 0
    currency: str = ""
    is_transfer: bool = False  # the supplier is one of the user's own sites
    buyer: str = ""  # the user's company
    mark: str = ""  # such as "draft"

    @property
    def title(self) -> str:
        return ("Transfer order" if self.is_transfer else "Purchase order") + f" ({self.mark})" * bool(self.mark)

    @property
    def supplier_label(self) -> str:
        return "Send from" if self.is_transfer else "Supplier"

    @property
    def shows_prices(self) -> bool:
        return not self.is_transfer and any(line.unit_price is not None for line in self.lines)

    @property
    def headings(self) -> tuple[str, ...]:
        return ("Product", "Quantity", *(("Unit price", "Amount") if self.shows_prices else ()), "Wanted by")

    @property
    def units(self) -> int:
        return sum(line.quantity for line in self.lines)

    @property
    def sums(self) -> dict[str, float]:
        """The amounts below the lines, by their labels."""
        currency = f" ({self.currency})" if self.currency else ""
        if not self.shows_prices:
            return {f"Freight{currency}": self.freight} if self.freight and not self.is_transfer else {}
        goods = round(sum(line.amount or 0 for line in self.lines), 2)
        is_whole = all(line.unit_price is not None for line in self.lines)
        total = f"Total{currency}" if is_whole else f"Total{currency}, without the lines that have no price"
        parts = {"Goods": goods, "Freight": self.freight} if self.freight else {}
        return parts | {total: round(goods + self.freight, 2)}
