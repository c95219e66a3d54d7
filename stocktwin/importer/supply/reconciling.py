"""Orders that were placed from a plan, joined with the stock and purchases files so that none counts twice.

What happened first decides. A file cannot show an order that was placed after the file was given, nor a receipt.
A later file may, and where it does not say so plainly the buyer is asked. Until then the order counts once.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stocktwin.importer.tables.names import respelt_by_part
from stocktwin.words.phrases import count_of

IN_PURCHASES, IN_STOCK, ARRIVED = "purchases", "stock", "arrived"
_ENTERED_WITHIN = np.timedelta64(14, "D")  # of its date, an order is in the user's own system
_STOCK = ["site", "product", "on_hand", "on_order", "due", "backorders", "reserved", "received", "expires", "unit"]
_PURCHASES = ["order", "line", "site", "supplier", "product", "quantity", "ordered", "due", "received"]
_PURCHASES += ["received_quantity", "status", "unit"]
_GIVEN_UP = "closed"


class Receipt(NamedTuple):
    quantity: int
    date: np.datetime64
    when: int  # it was recorded: a moment on the same count as all other `when`s
    in_stock_file: bool  # the buyer says that the stock file of that time has it


@dataclass(frozen=True)
class PlacedLine:
    product: str
    quantity: int
    due: np.datetime64
    receipts: tuple[Receipt, ...] = ()
    takes: tuple[tuple[str, str, int], ...] = ()  # the site, product and units that each unit takes from our own stock

    @property
    def received(self) -> int:
        return sum(one.quantity for one in self.receipts)


@dataclass(frozen=True)
class Placed:
    id: int
    number: str
    supplier: str
    site: str
    date: np.datetime64
    when: int  # it was approved
    ended: int | None  # when it was cancelled, or received for good
    is_cancelled: bool
    lines: tuple[PlacedLine, ...]
    answers: dict[str, bool] = field(default_factory=dict)  # to the doubts about the present files, by kind


class Given(NamedTuple):
    table: pd.DataFrame  # as its reader returns it
    when: int
    day: np.datetime64 | None = None  # the first that was planned from it


class Doubt(NamedTuple):
    order: int
    kind: str
    question: str
    products: list[str]


class Arrival(NamedTuple):
    """What the purchases file has received beyond our own record."""

    order: int
    product: str
    quantity: int
    date: np.datetime64
    in_stock_file: bool


@dataclass
class Reconciled:
    """The tables have `plan`'s own headers, and are None where the file will do as it is."""

    stock: pd.DataFrame | None = None
    purchases: pd.DataFrame | None = None
    doubts: list[Doubt] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    settled: list[int] = field(default_factory=list)  # orders of which the purchases file expects no more


def reconciled(
    orders: list[Placed], stock: Given | None, purchases: Given | None, today: np.datetime64, heirs: dict[str, str]
) -> Reconciled:
    """`heirs` are the successors of products, under whose names a file may show them."""
    if not orders:
        return Reconciled()
    ledger = _Ledger(orders, stock, purchases, today, heirs)
    for order in orders:
        ledger.enter(order)
    return ledger.closed()


class _Ledger:
    def __init__(
        self,
        orders: list[Placed],
        stock: Given | None,
        purchases: Given | None,
        today: np.datetime64,
        heirs: dict[str, str],
    ) -> None:
        self._today, self._found, self._heirs = today, Reconciled(), heirs
        self._stock_day = today if stock is None or stock.day is None else min(stock.day, today)
        withdrawn = purchases.table.attrs["withdrawn"]() if purchases else []
        self._withdrawn = {(number.casefold(), self._name(product).casefold()) for number, product in withdrawn}
        self._counted, self._listed = (0 if one is None else one.when for one in (stock, purchases))
        self._stock = None if stock is None else _named_as(stock.table, orders).reset_index(drop=True)
        self._bought = [] if purchases is None else _named_as(purchases.table, orders).to_dict("records")
        self._stock_rows = (
            {} if self._stock is None else self._stock.groupby(["site", self._stock["product"].map(self._name)]).indices
        )
        self._on_order = np.zeros(0) if self._stock is None else self._stock["on_order"].to_numpy(float, copy=True)
        self._shown = self._on_order.copy()
        self._bought_rows: dict[str, list[dict[str, Any]]] = {}
        for row in self._bought:
            self._bought_rows.setdefault(self._name(row["product"]), []).append(row)
        self._numbers = {order.number.casefold() for order in orders}
        self._open: Counter[tuple[str, str]] = Counter()  # of ours, when the stock was counted
        for order in orders:
            for line in order.lines:
                self._open[order.site, self._name(line.product)] += self._open_when_counted(order, line)
        self._more_stock: list[dict[str, Any]] = []
        self._more_bought: list[dict[str, Any]] = []

    def _name(self, product: str) -> str:
        return self._heirs.get(product, product)

    def _in_stock_file(self, order: Placed, line: PlacedLine) -> list[int]:
        return [row for site in (order.site, "") for row in self._stock_rows.get((site, self._name(line.product)), ())]

    def _open_when_counted(self, order: Placed, line: PlacedLine) -> int:
        if not order.when < self._counted < (order.ended or np.inf):
            return 0
        return max(line.quantity - sum(one.quantity for one in line.receipts if one.when < self._counted), 0)

    def enter(self, order: Placed) -> None:
        doubted: dict[str, list[str]] = {IN_PURCHASES: [], IN_STOCK: [], ARRIVED: []}
        is_settled = order.ended is None
        for line in order.lines:
            rows = self._rows_of(order, line, doubted[IN_PURCHASES])
            rest, receipts, is_theirs = self._enter_purchases(order, line, rows)
            is_settled &= is_theirs and not rest
            if self._stock is not None:
                self._enter_stock(order, line, rest, receipts, bool(rows), doubted)
        self._found.settled += [order.id] * is_settled
        questions = {
            IN_PURCHASES: "The purchases file has a similar line for {}, under another number. Is it this order?",
            IN_STOCK: "The stock file has another quantity on order for {}. Does it include this order?",
            ARRIVED: "It was due before today, and the newer stock file does not have {} on order. Has it come?",
        }
        for kind, names in doubted.items():
            if names and kind not in order.answers and order.ended is None:
                named = names[0] + f" and {count_of(len(names) - 1, 'other line')}" * (len(names) > 1)
                self._found.doubts.append(Doubt(order.id, kind, questions[kind].format(named), names))

    def _rows_of(self, order: Placed, line: PlacedLine, doubted: list[str]) -> list[dict[str, Any]]:
        """Those of the purchases file that are this line: by its number, or else by its supplier and date."""
        rows = [
            row
            for row in self._bought_rows.get(self._name(line.product), ())
            if row["site"] in (order.site, "") and not row.get("is_ours") and self._listed > order.when
        ]
        own = [row for row in rows if row["order"].casefold() == order.number.casefold()]
        if not own and not order.is_cancelled:
            own = [
                row
                for row in rows
                if row["order"].casefold() not in self._numbers
                and (row["supplier"] in (order.supplier, "") or row["quantity"] == line.quantity)
                and order.date <= np.datetime64(row["ordered"], "D") <= order.date + _ENTERED_WITHIN
            ]
            totals: Counter[int] = Counter()
            for row in sorted(own, key=lambda row: row["ordered"]):
                totals[row["line"]] += row["quantity"]
            nearest = min(totals, key=lambda one: abs(totals[one] - line.quantity) >= 0.5, default=None)
            own = [row for row in own if row["line"] == nearest]
            if own and (
                abs(totals[own[0]["line"]] - line.quantity) >= 0.5 or own[0]["supplier"] not in (order.supplier, "")
            ):
                doubted.append(line.product)
                own = own if order.answers.get(IN_PURCHASES, True) else []
        for row in own:
            row["is_ours"] = True
        return own

    def _enter_purchases(
        self, order: Placed, line: PlacedLine, rows: list[dict[str, Any]]
    ) -> tuple[int, list[Receipt], bool]:
        """What is still open, all receipts, and whether the file's rows stand for the line: it knows as much as we."""
        receipts, come = list(line.receipts), round(sum(row["quantity"] for row in rows if row["has_come"]))
        if (more := come - line.received) > 0:
            date: Any = max(
                (row["received"] for row in rows if pd.notna(row["received"])), default=min(line.due, self._today)
            )
            day, shown = np.datetime64(date, "D"), self._shown[self._in_stock_file(order, line)].sum()
            is_awaited = shown == self._open[order.site, self._name(line.product)] > 0
            is_counted = self._counted > order.when and day <= self._stock_day and not is_awaited
            arrival = Arrival(order.id, line.product, more, day, bool(is_counted))
            self._found.arrivals.append(arrival)
            receipts.append(Receipt(more, arrival.date, self._listed, arrival.in_stock_file))
        is_withdrawn = (order.number.casefold(), self._name(line.product).casefold()) in self._withdrawn
        if (rows or is_withdrawn) and more >= 0 and order.ended is None:
            return round(sum(row["quantity"] for row in rows if row["is_open"])), receipts, True
        for row in rows:
            row["is_replaced"] = True
        rest = max(round(sum(row["quantity"] for row in rows) or line.quantity) - max(come, line.received), 0)
        own = {"order": order.number, "site": order.site, "supplier": order.supplier, "product": line.product}
        own |= {"ordered": order.date, "due": line.due, "line": 0}  # type: ignore[dict-item]
        # A plan takes a later day's receipt as still to come. Without a date it has come, and teaches no lead time.
        parts: list[dict[str, Any]] = [
            {"quantity": one.quantity, "received": one.date if one.date <= self._today else None, "has_come": True}
            for one in receipts
        ]
        # What the buyer cancels says nothing of the supplier.
        parts += [{"quantity": rest, "has_come": False}] * (rest > 0 and order.ended is None)
        self._more_bought += [own | part for part in parts]
        return rest * (order.ended is None), receipts, False

    def _enter_stock(
        self,
        order: Placed,
        line: PlacedLine,
        rest: int,
        receipts: list[Receipt],
        is_listed: bool,
        doubted: dict[str, list[str]],
    ) -> None:
        key, since = (
            {"site": order.site, "product": line.product},
            [one for one in receipts if one.when > self._counted],
        )
        self._more_stock += [
            key | {"on_hand": one.quantity} | (self._age_at_source(line) or {"received": one.date})
            for one in since
            if not one.in_stock_file
        ]
        is_unknown = order.when > self._counted  # to the stock file
        if is_unknown:
            taken = rest + sum(one.quantity for one in receipts)
            self._more_stock += [
                {"site": site, "product": name, "reserved": units * taken} for site, name, units in line.takes
            ]
        elif was_open := self._open_when_counted(order, line):
            rows = self._in_stock_file(order, line)
            shown, ours = self._shown[rows].sum(), self._open[order.site, self._name(line.product)]
            listed = sum(
                row["quantity"]
                for row in self._bought_rows.get(self._name(line.product), ())
                if row["is_open"] and row["site"] in (order.site, "")
            )
            if shown and shown not in (ours, listed, ours + listed):
                doubted[IN_STOCK].append(line.product)
                is_unknown = not order.answers.get(IN_STOCK, True)
            elif rest and not shown and not is_listed and line.due < self._today:
                doubted[ARRIVED].append(line.product)
            settled = max(was_open - rest, 0) * (not is_unknown)
            for row in rows:
                gone = min(self._on_order[row], settled)
                self._on_order[row], settled = self._on_order[row] - gone, settled - gone
        if is_unknown and rest:  # or it would pass for an order that the file does have
            self._more_stock.append(key | {"on_order": rest, "due": line.due})

    def _age_at_source(self, line: PlacedLine) -> dict[str, Any]:
        """What one of our own sites sends is as old as its oldest."""
        assert self._stock is not None
        sources = [site for site, name, _ in line.takes if name == line.product]
        rows = [row for site in sources for row in self._stock_rows.get((site, self._name(line.product)), ())]
        if not rows:
            return {}
        held = self._stock.iloc[rows].query("on_hand > 0")
        good = held[~(held["expires"] < self._stock_day)]
        return next(({name: good[name].min()} for name in ("expires", "received") if good[name].notna().any()), {})

    def closed(self) -> Reconciled:
        rows = pd.DataFrame([row for row in self._bought if not row.get("is_replaced")] + self._more_bought)
        if len(rows) or self._bought:
            rows = rows.reindex(columns=[*_PURCHASES, "has_come", "is_given_up"])
            rows["received_quantity"] = rows["quantity"].where(rows["has_come"] == 1, 0)
            rows["status"] = np.where(rows["is_given_up"] == 1, _GIVEN_UP, "")
            self._found.purchases = _typed(rows[_PURCHASES])
        if self._stock is not None:
            stock = self._stock.assign(on_order=self._on_order)
            self._found.stock = _typed(pd.concat([stock, pd.DataFrame(self._more_stock)]).reindex(columns=_STOCK))
        return self._found


def _named_as(table: pd.DataFrame, orders: list[Placed]) -> pd.DataFrame:
    """With the orders' spelling of the names."""
    names = {
        "site": {order.site for order in orders},
        "supplier": {order.supplier for order in orders},
        "product": {line.product for order in orders for line in order.lines},
    }
    return table.assign(**{key: respelt_by_part(table[key], known) for key, known in names.items() if key in table})


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    dates = {name: pd.to_datetime(table[name]) for name in ("ordered", "due", "received", "expires") if name in table}
    table = table.assign(**dates, unit=table["unit"].astype(object).fillna("")).reset_index(drop=True)
    table.attrs = {}
    return table if (table["unit"] != "").any() else table.drop(columns="unit")
