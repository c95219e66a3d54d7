"""What a workbook's names stand for: facilities, products, periods, their groups, and wildcards."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta

from stocktwin.importer.anylogistix.book import Book, Row
from twin.common.errors import suggestion

_SHEETS = {
    "customers": ("Customers",),
    "sites": ("DCs and Factories", "Distribution Centers", "Factories"),
    "suppliers": ("Suppliers",),
}


class Names:
    """Names of one kind. Those of excluded rows are known, and stand for nothing."""

    def __init__(self, kind: str, own: Iterable[str], excluded: Iterable[str] = ()) -> None:
        self._kind = kind
        self._members: dict[str, list[str]] = {name: [] for name in excluded}
        self._own = dict.fromkeys(own)

    def add(self, name: str, members: Iterable[str]) -> None:
        self._members.setdefault(name, list(members))

    def add_groups(self, book: Book, sheet: str, *columns: str) -> None:
        for row in book.rows(sheet):
            self.add(row.required("Name"), [name for column in columns for name in book.members(row, sheet, column)])

    def of(self, row: Row, column: str, names: Iterable[str] | None = None) -> list[str]:
        waiting, seen, found = [row.required(column)] if names is None else list(names), set(), []
        for name in waiting:
            if name in seen:
                continue
            seen.add(name)
            if name in self._own:
                found.append(name)
            elif name in self._members:
                waiting += self._members[name]
            else:
                fix = suggestion(name, [*self._own, *self._members])
                raise row.origin.error(column, f"unknown {self._kind} '{name}'. {fix}")
        return found


class Directory:
    def __init__(self, book: Book) -> None:
        self._book = book
        self.rows, gone = {}, []
        for kind, sheets in _SHEETS.items():
            rows = [row for sheet in sheets for row in book.rows(sheet)]
            shut = [row.required("Name") for row in rows if not row.flag("Initially Open", empty=True)]
            if shut:
                book.note("sites that start closed left out", *shut)
            self.rows[kind] = [row for row in rows if row.required("Name") not in shut]
            gone += [*shut, *(row.text("Name") for sheet in sheets for row in book.rows(sheet, excluded=True))]
        self.customers, self.sites, self.suppliers = (
            dict.fromkeys(row.text("Name") for row in self.rows[kind]) for kind in _SHEETS
        )
        every = [row for rows in self.rows.values() for row in rows]
        self.facilities = Names("facility", (row.text("Name") for row in every), gone)
        for kind, rows in self.rows.items():
            self.facilities.add(f"(All {kind})", (row.text("Name") for row in rows))
        self.facilities.add("(All locations)", (row.text("Name") for row in every))
        self.facilities.add_groups(book, "Groups", "Customers", "Sites", "Suppliers", "Groups")
        self.locations = {row.required("Name"): row for row in book.rows("Locations")}
        at: dict[str, list[str]] = defaultdict(list)
        for row in every:
            at[row.text("Location")].append(row.text("Name"))
        for name in self.locations:
            self.facilities.add(name, at[name])
        self.facilities.add_groups(book, "Location Groups", "Locations")

        self.product_rows = {row.required("Name"): row for row in book.rows("Products")}
        self.products = Names("product", self.product_rows)
        self.products.add("(All products)", self.product_rows)
        self.products.add_groups(book, "Product Groups", "Products")
        for name, table in (("Products", self.product_rows), ("Periods", book.rows("Periods")), ("sites", self.sites)):
            if not table:
                raise book.origin.error("", f"has no {name}. Export a whole SIM or NO scenario, in English.")
        self._read_periods()

    def _read_periods(self) -> None:
        rows = self._book.rows("Periods")
        self.start = datetime.combine(min(row.moment("Start") for row in rows).date(), datetime.min.time())
        # A period includes its last day.
        self.spans = {
            row.required("Name"): (self.day(row.moment("Start")), self.day(row.moment("End")) // 1 + 1) for row in rows
        }
        self.horizon = max(end for _, end in self.spans.values())
        self._periods = Names("period", self.spans)
        self._periods.add("(All periods)", self.spans)
        self._periods.add_groups(self._book, "Period Groups", "Periods")

    def day(self, moment: datetime) -> float:
        return (moment - self.start) / timedelta(days=1)

    def when(self, row: Row) -> list[tuple[float, float]]:
        """The days in which a row holds, with periods that touch joined."""
        spans: list[tuple[float, float]] = []
        names = self._periods.of(row, "Time Period", [row.text("Time Period") or "(All periods)"])
        for start, end in sorted(self.spans[name] for name in names):
            spans.append((spans.pop()[0] if spans and start <= spans[-1][1] else start, end))
        return spans

    def share(self, row: Row) -> float:
        return sum(end - start for start, end in self.when(row)) / self.horizon

    def always(self, sheet: str) -> list[Row]:
        """The rows of a table that Stocktwin cannot change over time."""
        rows = self._book.rows(sheet)
        if any(self.share(row) < 1 for row in rows):
            self._book.note("rows for one period applied to all", sheet)
        return rows

    def pairs(self, row: Row, column: str) -> list[tuple[str, str]]:
        """The facilities in `column`, each with each of the row's products."""
        return [(name, one) for name in self.facilities.of(row, column) for one in self.products.of(row, "Product")]

    def by_pair(self, sheet: str, column: str) -> dict[tuple[str, str], Row]:
        """Which of two matching rows anyLogistix takes is not known. Here the narrower one wins, and then the first."""
        chosen: dict[tuple[str, str], Row] = {}
        for row, pairs in sorted(
            ((row, self.pairs(row, column)) for row in self.always(sheet)), key=lambda one: len(one[1])
        ):
            for pair in pairs:
                if chosen.setdefault(pair, row) is not row:
                    self._book.note("the narrowest row where several match", sheet)
        return chosen
