"""Every shape of sheet as one with a row for each figure, and its dates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import holds_numbers, is_empty, labels, where
from stocktwin.importer.columns.headings import with_headings
from stocktwin.importer.columns.roles import SALES, WORDS, Roles, find_roles, number_columns, period_headers, unclaimed
from stocktwin.importer.columns.vocabulary import mentions, named, pattern
from stocktwin.importer.settings import Given
from twin.common.arrays import Array
from twin.files.dates import month_number, parse_period
from twin.files.table import Column, Table, as_text

_ACROSS, _FIGURES = "the columns' headers", "the cells"
_LEEWAY = pd.Timedelta(weeks=2)  # between a count of weeks and the calendar's years


@dataclass(frozen=True)
class Shaped:
    table: Table  # with a row for each figure
    roles: Roles
    source: Table
    source_rows: Array
    is_wide: bool = False
    is_outline: Array | None = None  # the headings and totals of a grouped report


def reshaped(table: Table, given: Given, *, long_only: bool = False) -> Shaped:
    periods = [] if long_only or "date" in given or "quantity" in given else period_headers(table)
    months = [header for header in table.columns if not header.isdigit() and month_number(header)]
    keys = replace(table, columns={name: own for name, own in table.columns.items() if name not in (*periods, *months)})
    roles = find_roles(keys if periods or len(months) > 2 else table, given)
    if periods and (len(periods) > 1 or "date" not in roles):
        return _unpivoted(table, periods, _row_keys(keys, roles), "date")
    if len(months) > 2 and "_year" in roles:
        return _unpivoted(table, months, _row_keys(keys, roles) | {"year": roles["_year"]}, "month")
    if not long_only and ("date" in roles or "year" in roles) and "quantity" not in roles:
        # "Product A" is one of several products, where "Product" would name each row's.
        guessed = [
            one
            for one in roles.get("product", ())
            if "product" not in given and not named([one], SALES["product"]["names"])
        ]
        products = [
            one
            for one in table.columns
            if one in (*number_columns(table, roles), *guessed) and holds_numbers(table, one)
        ]
        products = [one for one in products if not pattern("total").fullmatch(one)]
        if sum(mentions(one, WORDS["sales"]) and not mentions(one, "total") for one in table.columns) == 1:
            products = []
        when = labels(
            table, *(one for role in ("date", "year", "month", "week", "day", "site") for one in roles.get(role, ()))
        )
        if len(products) > 1 and set(roles.get("product", ())) <= set(products) and len(when.categories) == len(table):
            kept = {role: own for role, own in roles.items() if role not in ("product", "amount", "price")}
            return _unpivoted(table, products, kept, "product")
    if grouped := with_headings(table, roles):
        return Shaped(grouped[0], grouped[1], table, np.arange(len(table)), is_outline=grouped[2])
    return Shaped(table, roles, table, np.arange(len(table)))


def _row_keys(keys: Table, roles: Roles) -> Roles:
    """What names a wide sheet's rows. A lone column of names is the product's, whatever its header."""
    roles = {
        role: own for role, own in roles.items() if role not in ("date", "quantity", "amount", "order", "in_stock")
    }
    names = [one for one in unclaimed(keys, roles) if not holds_numbers(keys, one) and not is_empty(keys, one)]
    return roles | ({"product": names} if "product" not in roles and len(names) == 1 else {})


def _unpivoted(table: Table, across: list[str], roles: Roles, role: str) -> Shaped:
    rows = np.repeat(np.arange(len(table), dtype=np.int32), len(across))
    columns = {name: own for name, own in table.columns.items() if name not in across}
    if "site" in roles and "product" in roles:  # a pivot table names a site on its first row only
        site = columns[roles["site"][0]]
        is_named = where(labels(table, *roles["site"]), bool) | ~where(labels(table, *roles["product"]), bool)
        columns[roles["site"][0]] = Column(
            site.distinct, site.codes[np.maximum.accumulate(np.arange(len(table)) * is_named)]
        )
    columns = {name: Column(own.distinct, own.codes[rows]) for name, own in columns.items()}
    pieces = [table.columns[header] for header in across]
    merged, distinct = pd.factorize(np.concatenate([np.array(own.distinct, dtype=object) for own in pieces]))
    merged = merged.astype(np.int32)
    starts = np.cumsum([0, *(len(own.distinct) for own in pieces)])
    codes = np.stack([merged[own.codes + start] for own, start in zip(pieces, starts, strict=False)], axis=1)
    columns[_ACROSS] = Column(across, np.tile(np.arange(len(across), dtype=np.int32), len(table)))
    columns[_FIGURES] = Column(distinct.tolist(), codes.ravel())
    long = Table(
        table.label,
        table.row_word,
        table.header_number,
        table.row_numbers[rows],
        columns,
        table.options,
        table.usual_mark,
    )
    return Shaped(long, roles | {role: [_ACROSS], "quantity": [_FIGURES]}, table, rows, is_wide=True)


def read_dates(table: Table, roles: Roles) -> tuple[Array, str | None]:
    """Each row's moment, and the kind of period where the file names periods and not days."""
    if "date" in roles:
        column = table.columns[roles["date"][0]]
        periods = [parse_period(cell) if cell != "" else None for cell in column.distinct[:50]]
        if 2 * sum(map(bool, periods)) <= sum(cell != "" for cell in column.distinct[:50]):
            return table.dates(roles["date"][0]), None
        periods = [parse_period(cell) if cell != "" else None for cell in column.distinct]
        firsts = np.array([one[0] if one else None for one in periods], "datetime64[s]")
        return firsts[column.codes], next(one[1] for one in periods if one)
    parts = [role for role in ("year", "month", "day") if role in roles] if "month" in roles else ["year", "week"]
    if "week" in roles and "day" not in roles:
        parts = ["year", "week"]
    values = {role: _calendar_numbers(table, roles[role][0], role) for role in parts}
    if "week" in values:
        runs_on = (values["week"] > 53).any()  # from the first year
        year = np.full(len(table), np.nanmin(values["year"])) if runs_on else values["year"]
        fourth = pd.to_datetime({"year": year, "month": 1, "day": 4}, errors="coerce")  # always in ISO week 1
        dates = fourth + pd.to_timedelta(7 * (values["week"] - 1) - fourth.dt.day_of_week, "D")
        if runs_on:
            dates = dates.where(
                ((dates - _LEEWAY).dt.year <= values["year"]) & ((dates + _LEEWAY).dt.year >= values["year"])
            )
    else:
        if np.isnan(values["month"]).any():
            values["month"] = _counted_on(table.numbers(roles["month"][0]), values["year"], values["month"])
        dates = pd.to_datetime({"day": 1} | values, errors="coerce")
    return dates.to_numpy("datetime64[s]"), None if "day" in values else parts[1]


def _counted_on(number: Array, year: Array, month: Array) -> Array:
    """The months of a count that runs on past 12, if each year begins where it would."""
    first_years = (year - (number - 1) // 12)[np.isfinite(number + year)]
    return np.where(np.isnan(month), (number - 1) % 12 + 1, month) if len(set(first_years)) == 1 else month


def _calendar_numbers(table: Table, header: str, role: str) -> Array:
    if role != "month":
        return table.numbers(header)
    column = table.columns[header]
    return np.asarray(np.array([month_number(as_text(cell)) or np.nan for cell in column.distinct])[column.codes])
