"""A table with a row for each product or supplier and a column for each field, such as the item list."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.cells import holds_dates, holds_numbers, is_number, labels, where
from stocktwin.importer.columns.codes import require_whole_codes, spellings_in
from stocktwin.importer.columns.money import currencies_of, currency_columns, require_one_currency
from stocktwin.importer.columns.roles import SALES, WORDS
from stocktwin.importer.columns.units import unit_column, unit_labels
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, keys, mentions, named, pattern, says, without_unit
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.names import respelt
from stocktwin.importer.tables.sizes import SIZES, may_hold, names_a_unit, size_unit_column, without_size_unit
from stocktwin.importer.tables.values import DATES, DURATIONS, field_values, refuse, time_unit_column
from twin.common.errors import listing, suggestion, warn
from twin.files.currencies import currency_in_header
from twin.files.options import TableOptions
from twin.files.sources import concatenated, read_tables
from twin.files.table import Table

_KEYS = {"product": SALES["product"]["names"], "site": SALES["site"]["names"] + ", location"}
_TEXTS = {"product", "site", "supplier", "email", "address", "order_days", "closed", "closed_until"}
_TEXTS |= {"replaces", "like", "component", "order", "line", "status", "is_received", "is_deleted", "is_closed"}
_MONEY = ["unit_cost", "price", "holding_cost", "lost_sale_cost", "order_cost", "waste_cost"]
_MONEY += ["min_order_value", "minimum", "free_freight_from", "truck_cost"]


class Fields(NamedTuple):
    table: Table
    # A column for each field, NaN or "" where it is not given; `unit`; the keys as written, such as `site spelling`;
    # and `place`, each row's number in the table. `attrs` has its `currencies`, and its `size_units`:
    # whether each weight or volume names one.
    frame: pd.DataFrame
    headers: dict[str, str]


def read_fields(source: Source, fields: Mapping[str, str], kind: str, options: TableOptions, sales: Sales) -> Fields:
    subject = "supplier" if kind == "suppliers" else "product"
    fields = _with_usual_names(fields, subject, sales)
    known = {key for names in fields.values() for key in keys(names)}
    table = concatenated(read_tables(source, lambda header: key_of(_of_line(header)) in known, options, kind))
    headers = _headers(table, fields, sales)
    groups = named((one for one in table.columns if one not in headers.values()), WORDS["groups"])
    if subject not in headers or not (set(headers) - {subject, "site"} or (groups and kind == "items")):
        wanted = subject if subject not in headers else f"one of {listing(list(fields)[2:], 20)}"
        raise table.header_origin.error(
            "", f"--{kind} needs a column {wanted}. Its columns are: {listing(table.columns, 30)}."
        )
    require_whole_codes(table, headers[subject])
    frame = _named_rows(table, fields, headers, subject)
    if kind != "purchases":  # whose orders also have lines of text
        refuse(
            table, frame, frame[subject] == "", headers[subject], f"is empty. Name the {subject}, or remove the row."
        )
    rows, naming = frame["place"].to_numpy(), currency_columns(table)
    currencies = currencies_of(table, [headers[one] for one in _MONEY if one in headers], naming, rows)
    require_one_currency(currencies)
    values = {field: field_values(table, frame, field, headers.get(field)) for field in fields if field not in _TEXTS}
    frame = pd.concat([frame, pd.DataFrame(values, frame.index)], axis=1)
    for number, header in enumerate(groups):
        frame[f"group {number}"] = np.asarray(labels(table, header), dtype=object)[rows]
    counted = headers.get("on_hand", headers.get("quantity", "stock"))
    frame["unit"] = np.asarray(unit_labels(table, counted).map(lambda name: name.strip("-–")), dtype=object)[rows]
    frame.attrs["currencies"] = currencies
    frame.attrs["size_units"] = {one: names_a_unit(table, headers[one], one) for one in SIZES if one in headers}
    units = [
        *(size_unit_column(table, headers[one], one) for one in SIZES if one in headers),
        unit_column(table, counted),
        *(time_unit_column(table, headers[one]) for one in DURATIONS if one in headers),
    ]
    _warn_of_unread(table, [*headers.values(), *groups, *naming, *filter(None, units)], fields)
    return Fields(table, frame, headers)


def _with_usual_names(fields: Mapping[str, str], subject: str, sales: Sales) -> dict[str, str]:
    usual = {
        "product": f"{sales.columns.get('product', 'product')}, {_KEYS['product']}",
        "site": _KEYS["site"],
        "supplier": KNOWN["items"]["supplier"],
    }
    # A bill's components may be sold too, so they are told apart from its products first.
    first = ["component"] * ("component" in fields)
    return {name: f"{fields.get(name, '')}, {usual.get(name, '')}" for name in (*first, subject, "site", *fields)}


def _headers(table: Table, fields: Mapping[str, str], sales: Sales) -> dict[str, str]:
    headers: dict[str, str] = {}
    for field, names in fields.items():
        free = [header for header in table.columns if header not in headers.values()]
        found = [
            *(one for one in free if key_of(one) == key_of(field)),
            *named(free, names),
            *(one for one in free if key_of(_bare(one, field)) in keys(names)),
        ]
        found = [one for one in found if _fits(table, one, field)]
        if found and "ordered" in fields:  # a line's own date or site wins over its order's
            alike = [one for one in found if key_of(_of_line(one)) == key_of(found[0])]
            found = [one for one in alike if pattern("line column").search(one)] + found
        if field == "product" and "component" not in fields:
            found = _naming_the_sold(table, found, fields, sales) or found
        elif field == "site":
            found = _best_matches(table, found, [site.name for site in sales.sites]) or found
        elif field == "discontinued":
            found += [*named(free, WORDS["current"]), *_telling_statuses(table, free)]
        if found:
            headers[field] = found[0]
    return headers


def _fits(table: Table, header: str, field: str) -> bool:
    """Tells apart the fields that share a header, such as `Received` or `Still to be delivered (value)`."""
    if field in SIZES:
        return may_hold(table, header, field)
    if field in ("quantity", "received_quantity", "outstanding") and mentions(header, WORDS["worth"]):
        return False
    if field == "order":
        return not pattern("line column").search(header)
    if field in (*DATES, "received_quantity") and named([_of_line(header)], WORDS["events"]):
        texts = [text for text in labels(table, header).categories if text]
        if texts and all(_is_answer(text) for text in texts):
            return False
        return field not in DATES or not holds_numbers(table, header) or holds_dates(table, header, as_numbers=True)
    return True


def _is_answer(text: str) -> bool:
    return text in ("0", "1") if is_number(text) else says(text, "yes") or says(text, "no")


def _of_line(header: str) -> str:
    """`Order Lines/Product/Display Name` → `Product`."""
    return pattern("line column").sub("", header).removesuffix("/Display Name")


def _bare(header: str, field: str) -> str:
    """Without the unit or the currency that a header of this field may name."""
    header = _of_line(header)
    if field in SIZES:
        return without_size_unit(header, field)
    if field in _MONEY and (mark := currency_in_header(header)):
        header = header.replace(mark, " ")
    return without_unit(header) if field in (*DURATIONS, "holding_cost") else header.strip().removesuffix(" in")


def _telling_statuses(table: Table, headers: list[str]) -> list[str]:
    return [
        header
        for header in named(headers, WORDS["statuses"])
        if any(says(text, "ended") or says(text, "current") for text in labels(table, header).categories)
    ]


def _best_matches(table: Table, headers: list[str], names: Sequence[str], least_share: float = 0) -> list[str]:
    """Those of the columns that hold any of the names, the one with the most first."""
    matches = {}
    for header in dict.fromkeys(headers):
        own = pd.Series(labels(table, header).categories, dtype=object)
        if (count := int(respelt(own, names).isin(names).sum())) > least_share * min(len(own), len(names)):
            matches[header] = count
    return sorted(matches, key=lambda header: -matches[header])


def _naming_the_sold(table: Table, headers: list[str], fields: Mapping[str, str], sales: Sales) -> list[str]:
    """A list may give both codes and names, where the sales give only one of them, and under any header."""
    likely = [
        one
        for one in table.columns
        if (mentions(one, SALES["product"]["words"]) or named([one], WORDS["item_names"]))
        and not mentions(one, SALES["product"]["unless"])
    ]
    apart = ", ".join((WORDS["groups"], fields.get("replaces", ""), fields.get("like", "")))
    likely = [one for one in (*headers, *likely) if not named([one], apart)]
    if matching := _best_matches(table, likely, sales.products):
        return matching
    of_fields = ", ".join(names for field, names in fields.items() if field != "product")
    others = [one for one in table.columns if not named([without_unit(one)], of_fields) and not named([one], of_fields)]
    return _best_matches(table, others, sales.products, least_share=0.5)


def _named_rows(table: Table, fields: Mapping[str, str], headers: dict[str, str], subject: str) -> pd.DataFrame:
    """The names in each row that is no total."""
    columns, blank = dict[str, Any](place=np.arange(len(table))), pd.Series(np.full(len(table), "", object))
    for field in (one for one in fields if one in _TEXTS):
        own = [headers[field]] if field in headers else []
        columns[field] = pd.Series(np.asarray(labels(table, *own), dtype=object)) if own else blank
        if field in _KEYS:
            columns[f"{field} spelling"] = columns[field].map(spellings_in(table, own) | {"": ""}) if own else blank
    frame = pd.DataFrame(columns)
    frame = frame[
        ~where(frame[subject], pattern("total").fullmatch) & ~where(frame["site"], pattern("total").fullmatch)
    ]
    if not (frame[subject] != "").all():
        frame = frame[
            (frame[subject] != "")
            | ~where(labels(table, next(iter(table.columns))), pattern("subtotal").fullmatch)[frame["place"]]
        ]
    return frame


def _warn_of_unread(table: Table, read: list[str], fields: Mapping[str, str]) -> None:
    if unread := [one for one in table.columns if one not in read and not named([one], WORDS["descriptions"])]:
        close = suggestion(unread[0].lower().replace(" ", "_"), fields)
        warn(
            (
                f"{table.label}: these columns are not read: {listing(unread)}. "
                f"{close if close.startswith('Did') else ''}"
            ).strip(),
            "unread-columns",
        )
