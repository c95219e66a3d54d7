"""A scenario written as commented YAML, with large tables as CSV files beside it."""

import json
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twin.common.errors import InputError
from twin.files.writing import write_csv, write_text
from twin.scenario.model import Scenario, plain_tables
from twin.scenario.schema import DATED_FIELDS, FORMAT, LONG_TABLES, TABLES, Row, Settings

_MOST_ROWS_INLINE = 200
TABLE_NOTES = {
    "products": "What is sold.",
    "suppliers": "They have unlimited stock.",
    "sites": "Warehouses. Each orders from its nearest supplier, unless `sources` says otherwise.",
    "customers": "Each orders from the nearest site that stocks the product, unless `sources` says otherwise.",
    "inventory": "What each site stocks, and its policy. `stocktwin optimize` finds better levels.",
    "demand": "Recurring orders. every_days and quantity take a number or a distribution.",
    "orders": "An order history, beside or instead of demand.",
    "lanes": "Only where the distance from coordinates, or the default speed and costs, do not fit.",
    "disruptions": "A closed site or lane, or a surge or fall in demand.",
    "open_orders": "What is on the road on day 0.",
    "levels": "Levels that change by date, in place of those in the inventory table.",
    "production": "What a site makes instead of buying it. The inventory row's order_cost is the set-up cost.",
    "components": "What goes into a product that is made. The site that makes it must stock them.",
    "terms": "A supplier's terms for one order: all that a site orders from it at one review.",
}


def notes_of(model: type[Row]) -> dict[str, str]:
    return {field.alias or name: field.description for name, field in model.model_fields.items() if field.description}


def written_settings(scenario: Scenario) -> dict[str, Any]:
    """Without the options for reading tables, as the tables are written anew."""
    given = scenario.settings.model_dump(
        mode="json", exclude_unset=True, exclude_none=True, exclude={"decimal", "date_order", "encoding"}
    )
    return {"format": FORMAT} | given


def long_table(scenario: Scenario, name: str) -> pd.DataFrame:
    """With dates where days are whole and day 0 has one."""
    table, start = getattr(scenario, name), scenario.settings.start_date
    if start and (table.day % 1 == 0).all() and (name == "orders" or scenario.settings.history == "replay"):
        columns = {"date": np.datetime_as_string(np.datetime64(start) + table.day.astype("timedelta64[D]"))}
    else:
        columns = {"from_day" if name == "levels" else "day": table.day}
    if name == "orders":
        columns["customer"] = pd.Categorical.from_codes(table.customer, [row.name for row in scenario.customers])
        columns["product"] = pd.Categorical.from_codes(table.product, [row.name for row in scenario.products])
        return pd.DataFrame(columns | {"quantity": table.quantity})
    for key in ("site", "product"):
        columns[key] = np.array([getattr(row, key) for row in scenario.inventory], dtype=object)[table.point]
    for key, values in zip(DATED_FIELDS if name == "levels" else ["quantity"], table.values.T, strict=False):
        if not np.isnan(values).all():
            columns[key] = pd.array(values, dtype="Int64")
    return pd.DataFrame(columns)


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [{key: value for key, value in row.items() if not pd.isna(value)} for row in table.to_dict("records")]


def as_cell(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if awkward := [name for name in value if ";" in name]:
        raise InputError(f"'{awkward[0]}' cannot stand in a list within one cell. Rename it without the semicolon.")
    return "; ".join(value)


def _scalar(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_scalar, value))}]"
    if (
        isinstance(value, str)
        and re.fullmatch(r"[^\W\d][\w ./()-]*(?<! )", value)
        and value.lower() not in ("null", "true", "false", "yes", "no", "on", "off")
    ):
        return value
    if isinstance(value, str):  # YAML takes JSON's escapes, and needs them for more characters than JSON does
        return re.sub(
            r"[\x7f-\x9f\u2028\u2029\ufeff]",
            lambda match: f"\\u{ord(match[0]):04x}",
            json.dumps(value, ensure_ascii=False),
        )
    return json.dumps(value).removesuffix(".0")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 114)]


def side_files(scenario: Scenario, path: Path, prefix: str) -> dict[str, Path]:
    """The tables that go into files of their own."""
    return {
        name: path.with_name(f"{prefix}{name}.csv")
        for name in TABLES
        if len(getattr(scenario, name)) > (0 if name == "orders" else _MOST_ROWS_INLINE)
    }


def write_yaml(
    scenario: Scenario, path: Path, opening: str, prefix: str, notes: Mapping[str, str] | None = None
) -> None:
    """`notes` replace the usual comments on tables. Files of large tables begin with `prefix`."""
    lines = _comment(opening)
    for key, value in written_settings(scenario).items():
        if isinstance(value, list):
            lines += [f"{key}:  # {notes_of(Settings)[key]}", *(f"  - {_scalar(item)}" for item in value)]
        else:
            lines.append(f"{f'{key}: {_scalar(value)}':<30}  # {notes_of(Settings)[key]}")
    tables, files = plain_tables(scenario), side_files(scenario, path, prefix)
    for name, model in TABLES.items():
        lines += [
            "",
            *_comment((notes or {}).get(name, TABLE_NOTES[name])),
            *_comment(f"Fields: {', '.join(model.headers())}"),
        ]
        if name in files:
            cells = ({key: as_cell(value) for key, value in row.items()} for row in tables.get(name, ()))
            write_csv(
                files[name], long_table(scenario, name) if name in LONG_TABLES else pd.DataFrame(cells, dtype=object)
            )
            lines.append(f"{name}: {_scalar(files[name].name)}")
        else:
            tables |= {name: plain_rows(long_table(scenario, name))} if name in LONG_TABLES else {}
            rows = [", ".join(f"{key}: {_scalar(value)}" for key, value in row.items()) for row in tables.get(name, ())]
            lines += [f"{name}:", *(f"  - {{{row}}}" for row in rows)]
    write_text(path, "\n".join(lines) + "\n")
