"""`settings.yaml`: the files and options of a run, to repeat it.

Its keys and their types are read from `plan`'s signature, so a new keyword needs nothing here.
"""

import inspect
import io
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast, get_args, get_origin, get_type_hints
from unicodedata import is_normalized

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap
from ruamel.yaml.error import YAMLError

from stocktwin.importer.example import EXAMPLE
from stocktwin.importer.for_planning import read_catalogue
from stocktwin.importer.settings import FilePath, ImportOptions, ImportSettings, PlanInputs
from twin.common.errors import InputError, Origin, suggestion, warn
from twin.files.encoding import detect_encoding
from twin.files.protection import unprotected
from twin.files.writing import write_text
from twin.scenario.loading import bundled_names
from twin.scenario.yaml_text import Node, read_yaml

Options: TypeAlias = dict[str, Any]  # by the names of `plan`'s keywords, with the command's `export`
Planner = TypeVar("Planner", bound=Callable[..., Any])

SETTINGS_FILE = "settings.yaml"
_FORMAT = 1
_NOT_STORED = ("settings", "out", "force", "json", "jobs", "scheduler")  # they do not shape the plan
_STAMP, _LATER = "as_of_stamp", "after --as-of"
_RIVALS = {"sites": "site_count", "site_count": "sites"}
_OPENING = "Repeat this plan with `stocktwin plan --settings` and this file. Paths start from its folder."
_STAMP_NOTE = "as_of lapses once the sales go further than this"
_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class _Kind:
    """What a key holds."""

    wanted: str
    read: Callable[[str], Any]
    takes_list: bool = False


_TEXT = _Kind("one name or word", str)
_FILE, _FILES = _Kind("the path of one file", Path), _Kind("a path, or a list of paths", Path, takes_list=True)
_COLUMNS = _Kind("a column's name, or a list of them", str, takes_list=True)
_BY_ROLE = _Kind("roles with their columns, such as `columns: {product: SKU}`", str)
_KINDS = {  # by the name of a type that the keyword takes
    "Mapping": _BY_ROLE,
    "Sequence": _Kind("a text, or a list of them", str, takes_list=True),
    "date": _Kind("a date such as 2024-01-31", lambda text: str(date.fromisoformat(text))),
    "bool": _Kind("true or false", lambda text: _SWITCHES[text.lower()]),
    "float": _Kind("a number such as 0.95", float),
    "int": _Kind("a whole number", int),
}


def repeatable(plan: Planner) -> Planner:
    """Fills the arguments that a call leaves out, or gives as None, from its `settings`."""

    @wraps(plan)
    def repeating(sales: Any = None, **given: Any) -> Any:
        if (path := given.pop("settings", None)) is None:
            return plan(sales, **given)
        options = with_settings(plan, path, given | {"sales": sales})
        return plan(**{name: value for name, value in options.items() if name != "export" or name in given})

    return cast(Planner, repeating)


def with_settings(plan: Callable[..., Any], file: FilePath, given: Options) -> Options:
    """The file's options, overruled by those that are given."""
    path, kinds = Path(file), _kinds(plan)
    given = {name: value for name, value in given.items() if value is not None}
    nodes = _entries(path, kinds)
    stamp = nodes.pop(_STAMP, Node(None, 0)).value
    overruled = {*given, *(_RIVALS.get(name) for name in given)} - {"columns"}
    stored: Options = {}
    for name, node in nodes.items():
        value = _value(node, kinds[name], path, name)
        if name not in overruled:
            stored[name] = _located(value, path, node, name) if kinds[name] in (_FILE, _FILES) else value
    options = stored | given
    if "columns" in stored:
        options["columns"] = stored["columns"] | dict(given.get("columns", {}))
    if "as_of" in stored and "sales" in options and not _date_holds(options, stamp, _at(path, nodes["as_of"])):
        del options["as_of"]
    return options


def write_settings(
    plan: Callable[..., Any], path: Path, options: Options, sales: Mapping[str, Any], *, revise: bool
) -> None:
    """`sales` is the summary of those that were read. With `revise`, the comments of the file at `path` stay."""
    content: Options = {"format": _FORMAT}
    for name, kind in _kinds(plan).items():
        if (value := options.get(name)) is None:
            continue
        if kind in (_FILE, _FILES):
            paths = [_portable(Path(one), path.parent) for one in (value if isinstance(value, list) else [value])]
            value = paths if len(paths) > 1 else paths[0]
        content[name] = str(value)[:10] if name == "as_of" else value
    if "as_of" in content:
        content[_STAMP] = _stamp(content["as_of"], sales)
    document = _commented(path) if revise else None
    if document is None:
        document = CommentedMap()
        document.yaml_set_start_comment(_OPENING)
    for name in set(document) - set(content):
        del document[name]
    document.update({name: value for name, value in content.items() if document.get(name) != value})
    if _STAMP in content and _STAMP not in document.ca.items:
        document.yaml_add_eol_comment(_STAMP_NOTE, _STAMP)
    yaml, text = YAML(pure=True), io.StringIO()
    yaml.width, yaml.allow_unicode = 10_000, is_normalized("NFC", str(content))  # reading composes unescaped accents
    yaml.dump(document, text)
    write_text(path, text.getvalue())


def _kinds(plan: Callable[..., Any]) -> dict[str, _Kind]:
    hints = get_type_hints(inspect.unwrap(plan)) | get_type_hints(ImportOptions) | {"export": str}
    return {name: _kind(hint) for name, hint in hints.items() if name not in (*_NOT_STORED, "options", "return")}


def _kind(hint: Any) -> _Kind:
    types = {getattr(get_origin(one) or one, "__name__", "") for one in get_args(hint) or [hint]}
    if "PathLike" in types:
        return _FILES if "Sequence" in types else _FILE
    return next((kind for name, kind in _KINDS.items() if name in types), _TEXT)


def _at(path: Path, node: Node) -> Origin:
    return Origin(f"{path}, line {node.line}")


def _entries(path: Path, kinds: Mapping[str, _Kind]) -> dict[str, Node]:
    with unprotected():  # next week's run reads it in order to write it again
        root = read_yaml(path)
    if not isinstance(root.value, dict):
        raise _at(path, root).error("", f"holds no settings. Give the {SETTINGS_FILE} that `plan --out` wrote.")
    nodes = {name: node for name, node in root.value.items() if node.value is not None}
    if (version := nodes.pop("format", None)) and version.value != str(_FORMAT):
        is_later = isinstance(version.value, str) and version.value.isdecimal() and version.value.strip("0")
        fix = "Upgrade Stocktwin." if is_later else f"Write `format: {_FORMAT}`."
        raise _at(path, version).error("format", f"is not {_FORMAT}, the format that this version reads. {fix}")
    for name, node in root.value.items():
        if name in _NOT_STORED:
            raise _at(path, node).error(name, f"is not kept in settings. Remove the line, and give --{name}.")
        if name not in (*kinds, "format", _STAMP):
            role = name.removesuffix("_column")
            fix = f"Write `columns: {{{role}: NAME}}`." if role != name else suggestion(name, kinds)
            raise _at(path, node).error(name, f"is not a setting. {fix}")
    return nodes


def _value(node: Node, kind: _Kind, path: Path, name: str) -> Any:
    if kind is _BY_ROLE and isinstance(node.value, dict):
        return {role: _value(one, _COLUMNS, path, role) for role, one in node.value.items() if one.value is not None}
    if kind.takes_list and isinstance(node.value, list) and node.value:
        return [_value(one, _Kind(kind.wanted, kind.read), path, name) for one in node.value]
    if kind is not _BY_ROLE and isinstance(node.value, str):
        with suppress(ValueError, KeyError):
            return kind.read(node.value)
    found = f"'{node.value}'" if isinstance(node.value, str) else "this"
    raise _at(path, node).error(name, f"{found} does not fit. Give {kind.wanted}.")


def _located(value: Path | list[Path], path: Path, node: Node, name: str) -> Path | list[Path]:
    if isinstance(value, list):
        return [cast(Path, _located(one, path, node, name)) for one in value]
    found = (path.resolve() if path.is_symlink() else path).parent / os.path.expanduser(value)  # noqa: PTH111
    if os.path.exists(found):  # noqa: PTH110 (Path.exists may raise)
        short = Path(os.path.normpath(found))
        return short if short.resolve() == found.resolve() else found
    if name == "sales" and str(value) in (EXAMPLE, *bundled_names()):
        return value
    instead = "the sales" if name == "sales" else f"--{name.replace('_', '-')}"
    raise _at(path, node).error(
        name, f"there is no {found}. Correct the path, which starts from this file's folder, or give {instead}."
    )


def _portable(file: Path, folder: Path) -> str:
    """From the folder, unless the two share only the root, and so would not be moved together."""
    if not file.exists():  # a bundled name
        return str(file)
    if Path(os.path.realpath(file)).parts[:2] != folder.resolve().parts[:2]:
        return file.absolute().as_posix()
    as_given = Path(os.path.relpath(file, folder))  # keeps a link, which may lead to newer sales next week
    leads_there = (folder / as_given).resolve() == file.resolve()
    return (as_given if leads_there else Path(os.path.relpath(file.resolve(), folder.resolve()))).as_posix()


def _commented(path: Path) -> CommentedMap | None:
    try:
        document = YAML(pure=True).load(path.read_text(encoding=detect_encoding(path, None)))
    except (OSError, ValueError, YAMLError):
        return None
    return document if isinstance(document, CommentedMap) else None


def _stamp(as_of: str, sales: Mapping[str, Any]) -> str:
    rows, units = sales["skipped"].get(_LATER, 0), sales["units_skipped"].get(_LATER, 0)
    return f"{as_of} left out {rows} rows of {units} units"


def _date_holds(options: Options, stamp: object, origin: Origin) -> bool:
    """A date that a run stored lapses when the sales move on. One that the user typed holds, though not silently."""
    as_of = options["as_of"]
    is_typed = not str(stamp).startswith(as_of)
    sales = _sales_before(options)
    if sales and (_LATER not in sales["skipped"] or _stamp(as_of, sales) == stamp):
        return True
    if is_typed and sales:
        warn(f"{origin.label}: as_of leaves out the sales from {as_of} on. Remove it to plan from their end.", "as-of")
    elif not is_typed:
        warn(
            f"{origin.label}: as_of is dropped, since the sales have moved on from {as_of}. The plan is for the day "
            "after they end. Give --as-of for another day.",
            "as-of",
        )
    return is_typed


def _sales_before(options: Options) -> dict[str, Any] | None:
    """A silent trial reading: the plan's own says what there is to say."""
    settings = ImportSettings(
        **{name: value for name, value in options.items() if name in ImportOptions.__annotations__}
    )
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        catalogue = Context().run(
            read_catalogue, options["sales"], settings, PlanInputs(np.datetime64(options["as_of"]))
        )
        return catalogue.sales.summary()
    return None
