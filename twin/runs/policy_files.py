"""Reading policies in either shape, from a file or a DataFrame."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from twin.common import limits
from twin.common.arrays import Ints
from twin.common.errors import InputError, listing, suggestion
from twin.files.options import TableOptions
from twin.files.reading import read_table, table_from_frame
from twin.files.table import Table, header_key
from twin.network.building import network_of
from twin.network.model import Network
from twin.network.policies import column_names, required_policy, undated
from twin.runs.accounting import RESULTS
from twin.scenario.checks import check_inventory, check_size, level_fault, require_name, require_unique
from twin.scenario.model import Scenario
from twin.scenario.rows import RawRow, checked_row, raw_rows
from twin.scenario.schema import LEVEL_FIELDS, LEVELS, POLICY_FIELDS, Inventory

FORMAT = 1  # of policy files and datasets; one without a `format` column has this version
PLAN_NOTES = ("demand_per_day", "safety_stock", "days_of_cover")  # what `plan` writes beside the levels
PolicySource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table


@dataclass(frozen=True)
class Candidates:
    scenario: Scenario  # with whatever else a plan changes, such as the kind of policy
    policies: Ints
    table: Table
    other_headers: list[str]  # results and the user's own columns


def split_header(header: str) -> tuple[str, str] | None:
    """`Elko.Reorder Point` → (`Elko`, `reorder_point`); None for a column that holds no level."""
    owner, _, field = header.rpartition(".")
    return (owner.strip(), header_key(field)) if owner and header_key(field) in POLICY_FIELDS else None


def open_policies(source: PolicySource, options: TableOptions | None = None) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        table = table_from_frame(source)
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"policies: a {type(source).__name__} holds no policies. Give a DataFrame or the path of a file."
        )
    else:
        known = {*Inventory.headers(), *RESULTS}
        table = read_table(
            Path(source), lambda header: bool(split_header(header)) or header_key(header) in known, options
        )
    if not len(table):
        raise InputError(f"{table.label}: has no rows. Add at least one policy.")
    for header in [header for header in table.columns if header_key(header) == "format"]:
        if (other := np.flatnonzero(table.required_numbers(header) != FORMAT)).size:
            raise table.origin(int(other[0])).error(
                header, f"this version reads format {FORMAT} only. Upgrade Stocktwin."
            )
        del table.columns[header]
    return table


def read_policies(scenario: Scenario, source: PolicySource) -> Candidates:
    table = open_policies(source)
    if not any(map(split_header, table.columns)) and "site" in map(header_key, table.columns):
        planned = _with_plan(scenario, table)
        return Candidates(planned, required_policy(network_of(planned))[None], table, [])
    scenario = undated(scenario)
    network = network_of(scenario)
    headers = _match_columns(table, network)
    policies = whole_levels(table, headers)
    _check_levels(table, headers, network, policies)
    return Candidates(scenario, policies, table, [header for header in table.columns if header not in set(headers)])


def _loosely(name: str) -> str:
    return re.sub(r"\s*/\s*", "/", " ".join(name.casefold().split()))


def _match_columns(table: Table, network: Network) -> list[str]:
    """The table's header for each entry of a policy vector."""
    names = column_names(network)
    long_names = ["{}/{}.{}".format(*network.points[index].key, field) for index, field in network.columns]
    exact = {name: place for spelling in (long_names, names) for place, name in enumerate(spelling)}
    loose = {_loosely(name): place for name, place in exact.items()}
    found: dict[int, str] = {}
    for header in table.columns:
        if split := split_header(header):
            name = ".".join(split)
            place = exact.get(name, loose.get(_loosely(name)))
            if place is None:
                raise table.header_origin.error(header, f"is no level of this scenario. {suggestion(name, names)}")
            if found.setdefault(place, header) != header:
                raise table.header_origin.error(header, "is there twice. Remove one column.")
    if missing := [name for place, name in enumerate(names) if place not in found]:
        raise table.header_origin.error(listing(missing, 6), "missing column. Add it, with a level for each policy.")
    return [found[place] for place in range(len(names))]


def whole_levels(table: Table, headers: Iterable[str]) -> Ints:
    columns = []
    for header in headers:
        values = table.required_numbers(header)
        least = -limits.QUANTITY if header_key(header).endswith("reorder_point") else 0
        bad = (values < least) | (values > limits.QUANTITY) | (values != np.floor(values))
        if bad.any():
            row = int(np.argmax(bad))
            fix = f"Use a whole number from {least:,} to {limits.QUANTITY:,}."
            raise table.origin(row).error(header, f"{values[row]:g} is not a stock level. {fix}")
        columns.append(values.astype(np.int64))
    return np.array(columns).T  # each level's values side by side, as the engines and the table of results want them


def check_level_columns(
    table: Table, headers: dict[str, str], levels: dict[str, Ints], capacity: int | None, smallest_order: int = 1
) -> None:
    """Check one stock point's columns, each given by field."""
    low = levels.get("reorder_point", 0)
    top = levels["order_up_to"] if "order_up_to" in levels else low + levels["order_quantity"]
    suspects = (top <= low) | (top > (2 * limits.QUANTITY if capacity is None else capacity))
    suspects |= levels.get("max_order", smallest_order) < smallest_order
    for row in np.flatnonzero(suspects).tolist():
        if fault := level_fault(
            {field: int(values[row]) for field, values in levels.items()}, capacity, smallest_order
        ):
            raise table.origin(row).error(headers[fault[0]], fault[1])


def _check_levels(table: Table, headers: list[str], network: Network, policies: Ints) -> None:
    for index, point in enumerate(network.points):
        places = network.columns_of(index)
        own_headers = {field: headers[place] for field, place in places.items()}
        check_level_columns(
            table,
            own_headers,
            {field: policies[:, place] for field, place in places.items()},
            point.inventory.capacity,
            point.inventory.smallest_order,
        )


def _with_plan(scenario: Scenario, table: Table) -> Scenario:
    """Rows that the plan leaves out keep the scenario's policy."""
    rows = {(row.site, row.product): row for row in scenario.inventory}
    emptied = dict.fromkeys(key for header in table.columns if (key := header_key(header)) in LEVEL_FIELDS)
    table = replace(
        table, columns={name: own for name, own in table.columns.items() if header_key(name) not in PLAN_NOTES}
    )
    changed = [_planned_row(raw, rows, emptied) for raw in raw_rows(table, Inventory.headers())]
    require_unique((((row.site, row.product), row) for row in changed), "site")
    planned = replace(scenario, inventory=tuple((rows | {(row.site, row.product): row for row in changed}).values()))
    check_size(planned)
    named = {(row.site, row.product) for row in changed if emptied}
    return undated(planned, [index for index, key in enumerate(rows) if key in named])


def _planned_row(raw: RawRow, rows: dict[tuple[str, str | None], Inventory], emptied: dict[str, None]) -> Inventory:
    given = checked_row(Inventory, raw)
    if (given.site, given.product) not in rows:
        products = [str(product) for site, product in rows if site == given.site]
        require_name(raw.origin, "site", given.site, {site for site, _ in rows}, "stocking site")
        if given.product is None and len(products) > 1:
            raise raw.error("product", f"is missing. Name one of: {listing(products)}.")
        require_name(raw.origin, "product", given.product or products[0], products, f"product at {given.site}")
        given = given.model_copy(update={"product": products[0]})
    base = rows[given.site, given.product]
    if "policy" in raw.values and given.policy != base.policy:
        emptied = dict.fromkeys((*LEVEL_FIELDS, *LEVELS[base.policy]))
    row = base.model_copy(update=emptied | {name: getattr(given, name) for name in given.model_fields_set})
    check_inventory(row)
    return row


def other_columns(candidates: Candidates) -> pd.DataFrame:
    """What the file holds beside policies. Results are renamed `given_…`; all else stays as it was written."""
    table, columns = candidates.table, {}
    for header in candidates.other_headers:
        key = header_key(header)
        if re.fullmatch(rf"(given_)*({'|'.join(RESULTS)})(_low|_high)?", key):
            columns[f"given_{key}"] = table.required_numbers(header, allow_empty=True)
        else:
            columns[header] = _as_written(table, header)
    return pd.DataFrame(columns, index=range(len(candidates.policies)))


def _as_written(table: Table, header: str) -> pd.Series:
    """Numbers where writing them out again loses nothing, so that 007 stays text."""
    text = pd.Series(table.text(header))
    numbers = pd.to_numeric(text, errors="coerce")
    return numbers if (numbers.astype(str) == text).all() else text
