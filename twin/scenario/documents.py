"""One scenario file, YAML or workbook, as raw settings and tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from twin.common import limits
from twin.common.errors import InputError, Origin, suggestion, warn
from twin.files.checks import require_file
from twin.files.options import TableOptions
from twin.files.reading import build_table, read_table
from twin.files.sheets import NumberedRow, filled, is_anylogistix, is_workbook, read_sheets
from twin.files.table import Table, as_text, header_key
from twin.scenario.rows import RawRow, checked_row, raw_rows, recognizer, require_known
from twin.scenario.schema import FORMAT, TABLES, Settings
from twin.scenario.yaml_text import Node, read_yaml

RawTable = Table | list[RawRow]


@dataclass(frozen=True)
class Document:
    settings: RawRow
    tables: dict[str, RawTable]
    history_options: TableOptions | None = None  # those of the file that gave the orders


ParentFinder = Callable[[RawRow], Document | None]  # from a file's own settings to the scenario that it extends


def read_document(path: Path, find_parent: ParentFinder) -> Document:
    """The parent is read before the file's tables, as it may say how to read them."""
    require_file(path, limits.TABLE_BYTES)
    return _from_workbook(path, find_parent) if is_workbook(path) else _from_yaml(path, find_parent)


def _inheriting(settings: RawRow, parent: Document | None) -> RawRow:
    """The settings with whatever they leave out taken from the parent, except the name."""
    own = {key: value for key, value in settings.values.items() if key != "extends"}
    if parent is None:
        return replace(settings, values=own)
    inherited = {key: value for key, value in parent.settings.values.items() if key != "name"}
    return RawRow(inherited | own, settings.origin, parent.settings.field_origins | settings.field_origins)


def _document(settings: RawRow, tables: dict[str, RawTable], parent: Document | None) -> Document:
    if parent is None:
        return Document(settings, tables, table_options(settings))
    history_options = table_options(settings) if "orders" in tables else parent.history_options
    return Document(settings, parent.tables | tables, history_options)


def table_options(settings: RawRow) -> TableOptions:
    keys = ("decimal", "date_order", "encoding")
    given = checked_row(Settings, replace(settings, values={key: settings.values.get(key) for key in keys}))
    try:
        return TableOptions(given.decimal, given.date_order, given.encoding, in_scenario=True)
    except InputError as error:
        raise settings.error("encoding", str(error)) from None


def _require_format(settings: RawRow) -> None:
    version = str(settings.values.get("format") or FORMAT)
    if version not in (str(FORMAT), f"{FORMAT}.0"):
        raise settings.error("format", f"is {version}, but this version reads format {FORMAT}. Upgrade Stocktwin.")


def _from_yaml(path: Path, find_parent: ParentFinder) -> Document:
    root = read_yaml(path)
    if not isinstance(root.value, dict):
        raise InputError(f"{path}, line {root.line}: is not a scenario. `stocktwin new PATH` writes one to start from.")
    settings = _yaml_row(path, Node({key: node for key, node in root.value.items() if key not in TABLES}, root.line))
    settings = replace(settings, origin=Origin(str(path)))
    _require_format(settings)
    require_known(settings, [*Settings.headers(), *TABLES])
    parent = find_parent(settings)
    settings = _inheriting(settings, parent)
    options = table_options(settings)
    tables = {name: _yaml_table(path, name, node, options) for name, node in root.value.items() if name in TABLES}
    return _document(settings, tables, parent)


def _yaml_table(path: Path, name: str, node: Node, options: TableOptions) -> RawTable:
    origin = Origin(f"{path}, line {node.line}")
    if isinstance(node.value, dict):
        raise origin.error(name, "is not a table. Give a list of rows, each after `- `, or the path of a file.")
    if not isinstance(node.value, str):
        return [_yaml_row(path, row) for row in node.value or []]
    file = path.parent / node.value
    try:
        require_file(file, limits.TABLE_BYTES)
    except InputError as error:
        raise origin.error(name, str(error)) from None
    return read_table(file, recognizer(TABLES[name].headers()), options, usual_sheet=name)


def _yaml_row(path: Path, node: Node) -> RawRow:
    row = RawRow({}, Origin(f"{path}, line {node.line}"))
    if not isinstance(node.value, dict):
        raise row.origin.error("", "is not a row. Write fields, such as `- {name: Elko}`.")
    for key, child in node.value.items():
        row.field_origins[key] = Origin(f"{path}, line {child.line}")
        value: Any = [item.value for item in child.value] if isinstance(child.value, list) else child.value
        if isinstance(value, dict) or (isinstance(value, list) and not all(isinstance(item, str) for item in value)):
            require_known(replace(row, values={key: None}), _ALL_FIELDS)
            raise row.error(key, "holds nested fields. Give a single value.")
        row.values[key] = value
    return row


_ALL_FIELDS = [*TABLES, *Settings.headers(), *(header for model in TABLES.values() for header in model.headers())]


def _from_workbook(path: Path, find_parent: ParentFinder) -> Document:
    if is_anylogistix(path):
        raise InputError(f"{path}: is an anyLogistix workbook. Convert it first: stocktwin import {path} --out DIR")
    known = ["settings", *TABLES]
    sheets = {}
    for name, rows in read_sheets(path).items():
        key = header_key(name)
        if key in known and key not in sheets:
            sheets[key] = (f"{path}, sheet {name}", rows)
        elif not name.startswith("_") and key != "notes":
            fix = f"{suggestion(key, known)} Begin its name with _ to keep it as notes."
            raise InputError(f"{path}, sheet {name}: unknown sheet. {fix}")
    settings, parent = _sheet_settings(*sheets.pop("settings", (str(path), [])), find_parent)
    _require_format(settings)
    settings = _inheriting(settings, parent)
    options = table_options(settings)
    tables: dict[str, RawTable] = {}
    for key, (label, rows) in sheets.items():
        table = build_table(label, "row", rows, recognizer(TABLES[key].headers()), options)
        if len(table):  # a starter has a sheet for every table, and a bare header must not replace an inherited one
            tables[key] = table
    return _document(settings, tables, parent)


def _sheet_settings(label: str, rows: list[NumberedRow], find_parent: ParentFinder) -> tuple[RawRow, Document | None]:
    """Read each `name, value` row as a table of one cell, so that values are understood as in any table."""
    known = Settings.headers()
    pairs = [(number, [cell for cell in row if filled([cell])]) for number, row in rows if filled(row)]
    keyed = [(number, header_key(as_text(cells[0])), cells[1:]) for number, cells in pairs]
    stated = {key: as_text(values[0]).strip() for _, key, values in keyed if values}
    as_stated = RawRow(stated, Origin(label), {key: Origin(f"{label}, row {number}") for number, key, _ in keyed})
    parent = find_parent(as_stated)
    options = table_options(_inheriting(as_stated, parent))
    settings = RawRow({}, Origin(label))
    for number, key, values in keyed:
        is_heading = not settings.field_origins and key not in known and (not values or stated[key].lower() == "value")
        if is_heading or (key == "name" and stated.get(key, "").lower() == "value" and not settings.field_origins):
            continue
        origin = Origin(f"{label}, row {number}")
        if key in settings.field_origins:
            raise origin.error(key, "is given twice. Remove one.")
        require_known(RawRow({key: None}, origin), known)
        settings.field_origins[key] = origin
        if len(values) > 1:
            warn(f"{origin.label}: only the first value of {key} is read.")
        if values:
            table = build_table(label, "row", [(number, [key]), (number, values[:1])], recognizer([key]), options)
            settings.values.update(raw_rows(table, known)[0].values)
    return settings, parent
