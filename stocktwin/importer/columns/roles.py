"""Which column of an export holds what: by the user's word, a known layout, the header, and the content."""

from collections.abc import Sequence
from itertools import pairwise

from stocktwin.importer.columns.cells import (
    holds_dates,
    holds_months,
    holds_numbers,
    holds_whole_numbers,
    is_date,
    is_empty,
    is_number,
    labels,
)
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, keys, mentions, named, pattern, words_of
from stocktwin.importer.settings import Given
from twin.common.errors import InputError, listing, suggestion, warn
from twin.files.reading import Recognizer
from twin.files.table import Table

Roles = dict[str, list[str]]  # only a product and a status may have several columns
SALES, WORDS = KNOWN["sales"], KNOWN["words"]
CALENDAR = ("year", "month", "week", "day")
_KINDS = 50  # of transaction, at most


def _listed(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def recognizer(given: Given) -> Recognizer:
    known = {key for role in SALES.values() for key in keys(role["names"])}
    known |= {key_of(name) for names in given.values() for name in _listed(names)}
    return lambda header: key_of(header) in known


def _named(table: Table, role: str, name: str) -> str:
    for same in (str, str.casefold, key_of):
        for header in table.columns:
            if same(header) == same(name.strip()):
                return header
    raise table.header_origin.error(
        f"--{role}-column", f"there is no column '{name}'. {suggestion(name, table.columns)}"
    )


def _fits(table: Table, header: str, role: str) -> bool:
    if role == "date":
        return holds_dates(table, header, as_numbers=True)
    if role in ("quantity", "price", "amount", "latitude", "longitude"):
        return holds_numbers(table, header)
    if role == "site" and words_of(header) == ("d", "c"):  # debit or credit, and no distribution centre
        return False
    if role == "kind":
        cells = [str(cell).replace("_", " ") for cell in table.columns[header].distinct[:_KINDS]]
        return any(pattern(kind).fullmatch(cell) for kind in ("outwards", "credit") for cell in cells)
    return not is_empty(table, header)


def find_roles(table: Table, given: Given) -> Roles:
    for role, names in given.items():
        if role not in SALES or (role != "product" and len(_listed(names)) > 1):
            raise InputError(f"columns: '{role}' is not a role, or has several columns. {suggestion(role, SALES)}")
    roles = {role: [_named(table, role, name) for name in _listed(names)] for role, names in given.items() if names}
    for layout in KNOWN["layouts"].values():
        if set(keys(layout["signs"])) <= set(map(key_of, table.columns)):
            roles = {role: named(unclaimed(table, roles), name)[:1] for role, name in layout["roles"].items()} | roles
    for role, known in SALES.items():
        fitting = [header for header in named(unclaimed(table, roles), known["names"]) if _fits(table, header, role)]
        if fitting and named(fitting[:1], known.get("vague", "")):
            clear = [one for one in (*fitting, *_likely(table, roles, role)) if not named([one], known["vague"])]
            # A code beats a description, unless it numbers the rows.
            is_code = not named(fitting[:1], WORDS["groups"]) and len(table.columns[fitting[0]].distinct) < len(table)
            fitting = [one for one in clear if not (is_code and named([one], WORDS["descriptions"]))] or fitting
        if role == "month":  # a number beside the month's name may count on past 12
            fitting.sort(key=lambda header: not holds_months(table, header))
        if role not in roles and fitting:
            roles[role] = fitting if role == "status" else fitting[:1]
    for role, known in SALES.items():
        if role not in roles and "words" in known:
            roles[role] = _likely(table, roles, role)[:1]
    roles = {role: headers for role, headers in roles.items() if headers}
    if "site" not in given:
        _plant_over_storage(table, roles)
    if "quantity" in roles and "price" not in roles and "amount" not in roles:
        values = [one for one in named(unclaimed(table, roles), WORDS["values"]) if holds_numbers(table, one)]
        roles |= {"price": values[:1]} if values else {}  # read as an amount if it grows with the quantity
    _date_by_content(table, roles)
    if not ("latitude" in roles and "longitude" in roles):
        roles = {role: headers for role, headers in roles.items() if role not in ("latitude", "longitude")}
    return roles


def _plant_over_storage(table: Table, roles: Roles) -> None:
    """An ERP numbers its storage locations within each plant, so that many plants have a 0001."""
    stores = named(roles.get("site", ()), WORDS["storage"])
    plants = named(unclaimed(table, roles), WORDS["plants"] + ", division" * ("movement" in roles))
    if stores and plants and not is_empty(table, plants[0]):
        recur = len(labels(table, plants[0], *stores).categories) > len(labels(table, *stores).categories)
        roles |= {"site": plants[:1]} if recur or "movement" in roles else {}


def _likely(table: Table, roles: Roles, role: str) -> list[str]:
    """Headers that hold one of the role's words, the likeliest first."""

    def is_likely(header: str) -> bool:
        if not mentions(header, SALES[role]["words"]) or mentions(header, SALES[role]["unless"]):
            return False
        return not {words_of(header)[0], words_of(header)[-1]} & set(keys(WORDS["inwards"]))

    likely = [one for one in unclaimed(table, roles) if is_likely(one) and _fits(table, one, role)]
    return sorted(likely, key=lambda one: not mentions(one, WORDS["orders"]))


def unclaimed(table: Table, roles: Roles) -> list[str]:
    taken = {header for headers in roles.values() for header in headers}
    return [header for header in table.columns if header not in taken]


def _date_by_content(table: Table, roles: Roles) -> None:
    if "date" not in roles:
        calendar = [roles[role][0] for role in CALENDAR if role in roles]
        dated = [header for header in (*calendar, *unclaimed(table, roles)) if holds_dates(table, header)]
        roles |= {"date": dated} if len(dated) == 1 else {}
    if "date" in roles or not ("year" in roles and ("month" in roles or "week" in roles)):
        roles |= {f"_{role}": roles.pop(role) for role in CALENDAR if role in roles}


def period_headers(table: Table) -> list[str]:
    """Those that name a day or a period. A bare number counts only as 20240131 or as a spreadsheet's day number."""
    dated = [header for header in table.columns if is_date(header)]
    numbers = sorted(float(header) for header in dated if is_number(header) and header.isdigit())
    gaps = {later - earlier for earlier, later in pairwise(numbers)}
    return dated if not numbers or numbers[0] > 1e7 or (len(numbers) > 3 and gaps <= {1, 7, 28, 29, 30, 31}) else []


def number_columns(table: Table, roles: Roles) -> list[str]:
    """Unclaimed ones that could hold units."""
    return [
        one for one in unclaimed(table, roles) if holds_numbers(table, one) and not mentions(one, WORDS["bystanders"])
    ]


def _could_be_products(table: Table, roles: Roles) -> list[str]:
    def could(header: str) -> bool:
        if len({*table.columns[header].distinct} - {""}) < 2 or holds_dates(table, header):
            return False
        if mentions(header, WORDS["identifiers"]):  # unless it numbers the rows
            return len(table.columns[header].distinct) < len(table) and not mentions(header, "zip, postal, phone")
        return not mentions(header, WORDS["bystanders"]) and not holds_numbers(table, header)

    return [
        header for header in unclaimed(table, roles) if could(header) and not named([header], SALES["site"]["names"])
    ]


def complete_roles(table: Table, roles: Roles, *, row_per_unit: bool, single_product: bool) -> Roles:
    """Settles the quantity by content, or raises one error with all that is missing."""
    missing = []
    if "date" not in roles and "year" not in roles:
        missing.append(_no_date(table, roles))
    if row_per_unit:
        roles.pop("quantity", None)
    elif "quantity" not in roles and (problem := _quantity_by_content(table, roles)):
        missing.append(problem)
    if single_product:
        roles.pop("product", None)
    elif "product" not in roles and (candidates := _could_be_products(table, roles)):
        missing.append(
            f"No product column was recognized, but {listing(map(repr, candidates))} could be one. Name it with "
            "--product-column, or give --single-product."
        )
    elif "product" not in roles and (blank := _blank_product_column(table)):
        missing.append(f"'{blank}' is empty. Export the products' names, or give --single-product.")
    if missing:
        raise table.header_origin.error("", f"{' '.join(missing)} The columns are: {listing(table.columns, 30)}.")
    return roles


def _blank_product_column(table: Table) -> str | None:
    headers = [one for one in named(table.columns, SALES["product"]["names"]) if is_empty(table, one)]
    return next((one for one in headers if not named([one], f"{SALES['product']['vague']}, description")), None)


def _no_date(table: Table, roles: Roles) -> str:
    if dated := [header for header in unclaimed(table, roles) if holds_dates(table, header, as_numbers=True)]:
        return f"No date column was recognized. Name one of {listing(map(repr, dated))} with --date-column."
    about_items = [*KNOWN["items"].values(), KNOWN["stock"]["on_hand"]]
    if sum(bool(named(unclaimed(table, roles), names)) for names in about_items) > 1:
        raise table.header_origin.error(
            "",
            "this is an item list, not a history of sales. Give it with --items or --stock, beside a file of "
            "dated sales.",
        )
    return "No column holds dates. Add one, or head each period's column by its first day, such as 2024-01-31."


def _quantity_by_content(table: Table, roles: Roles) -> str | None:
    if unread := [
        one for one in named(unclaimed(table, roles), SALES["quantity"]["names"]) if not is_empty(table, one)
    ]:
        cell = next((one for one in table.columns[unread[0]].distinct if one != "" and not is_number(one)), None)
        if cell is not None:
            return (
                f"'{unread[0]}' holds cells such as '{cell}', which are not numbers. Correct them, name another column "
                "with --quantity-column, or give --row-per-unit."
            )
    candidates = number_columns(table, roles)
    if "price" not in roles and not candidates:  # "Sales" are units as often as money
        candidates = [header for header in roles.get("amount", ()) if mentions(header, "sales, ventas, vendas, ventes")]
    if len(candidates) == 1 and holds_whole_numbers(table, candidates[0]):
        roles["quantity"] = candidates
        roles |= {"_amount": roles.pop("amount")} if roles.get("amount") == candidates else {}
        warn(
            f"{table.label}: '{candidates[0]}' was taken as the units sold. If it is not, give --quantity-column or "
            "--row-per-unit."
        )
    elif candidates:
        return (
            f"No quantity column was recognized. Name one of {listing(map(repr, candidates))} with --quantity-column, "
            "or give --row-per-unit."
        )
    elif "date" in roles or "year" in roles:
        warn(f"{table.label}: has no quantity column, so each row counts as one unit. --row-per-unit confirms that.")
    return None
