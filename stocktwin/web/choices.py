"""The keywords of `plan` as choices on a page."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from stocktwin.importer.settings import FORMATS, UPLOADS, ImportOptions, ImportSettings
from stocktwin.planning.ranges import morning, require_ranges
from twin.common.errors import InputError, suggestion

Options: TypeAlias = dict[str, Any]  # by the names of `plan`'s keywords
Form: TypeAlias = Mapping[str, list[str]]


@dataclass(frozen=True)
class Choice:
    label: str
    kind: str  # number, percent, text, date, switch, one, column or conditions
    hint: str = ""
    options: tuple[tuple[str, str], ...] = ()


def _one_of(label: str, **options: str) -> Choice:
    return Choice(label, "one", options=tuple(options.items()))


PLANNING = {
    "service": Choice("Service target", "percent", "Without it: the lowest cost where margins are known, else 95%."),
    "metric": _one_of("What the target counts", fill_rate="Units", service_level="Orders", on_time="Orders on time"),
    "per_site": Choice("Each site must meet the target", "switch"),
    "review_days": Choice("Days between orders", "number", "Where the items file gives none: 7."),
    "as_of": Choice("Day of ordering", "date", "By default the day after the sales end. New sales clear it."),
    "max_spend": Choice("Spending limit", "number", "For all purchase orders of the day."),
    "holidays": Choice("Public holidays", "text", "A country or region, such as US or DE-BY."),
    "transfer_cost": Choice("Cost of moving stock between sites", "percent", "Of its value. By default 10%."),
    "buyer": Choice("Your company", "text", "Its name and address, for the purchase orders."),
}
ASSUMING = {
    "lead_time": Choice("Lead time in days", "number", "By default 7."),
    "holding_rate": Choice("Holding cost a year", "percent", "Of the value. By default 25%."),
    "order_cost": Choice("Cost of an order line", "number", "By default 0."),
    "lost_sale_share": Choice("Cost of a lost sale", "percent", "Of the price. By default the margin."),
    "price": Choice("Price of a unit", "number", "By default 10."),
}
_COLUMNS = "date", "product", "quantity", "site", "price", "amount", "customer", "status", "place", "state", "country"
READING = {f"{role}_column": Choice(f"{role.capitalize()} column", "column") for role in _COLUMNS} | {
    "period": _one_of(
        "What a row is", lines="A sale", day="A day", week="A week", month="A month", quarter="A quarter"
    ),
    "date_order": _one_of(
        "Order of dates", dmy="Day first: 03/04 is 3 April", mdy="Month first: 03/04 is March 4", ymd="Year first"
    ),
    "decimal": _one_of("Decimal mark", point="Point: 1,500.25", comma="Comma: 1.500,25"),
    "encoding": Choice("Encoding", "text", "Such as utf-8 or cp1252."),
    "sheet": Choice("Sheet of the sales", "text"),
    "country": Choice("Country", "text"),
    "demand_when": Choice("Rows that are demand", "conditions"),
    "negative_demand": Choice("Sales are booked as negative", "switch"),
    "row_per_unit": Choice("Each row is one unit", "switch"),
    "single_product": Choice("All rows are of one product", "switch"),
    "keep_fees": Choice("Keep products named like fees", "switch"),
    "accept_loss": Choice("Go on without the unreadable rows", "switch"),
}
BY_FILE = {
    f"{role}.{name}": replace(READING[name], label=f"{READING[name].label} in the {role.replace('_', '-')} file")
    for role in UPLOADS
    for name in FORMATS
}
CHOICES = PLANNING | ASSUMING | READING | BY_FILE
_FOR_SCRIPTS = {"jobs": int, "starting_service": float, "columns": dict}
_TYPES = {"number": float, "percent": float, "switch": bool, "conditions": list}
_TYPE_NAMES = {float: "a number", int: "a whole number", bool: "true or false", str: "a text", list: "a list of texts"}
_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")
_FLAG_WITH_VALUE = re.compile(r"--(date-order|decimal) \w+ or (--\1 )?\w+")


def asked_in(*messages: str) -> list[str]:
    """The choices that these name by their flags."""
    names = (flag.replace("-", "_") for message in messages for flag in _FLAG.findall(message))
    return [name for name in dict.fromkeys(names) if name in CHOICES]


def for_file(name: str, role: str) -> str:
    """How one file writes its dates and numbers says nothing of the others."""
    return f"{role}.{name}" if name in FORMATS else name


def in_page_words(message: str) -> str:
    def worded(found: re.Match[str]) -> str:
        if choice := CHOICES.get(found[1].replace("-", "_")):
            return f"“{choice.label}”"
        return f"the {found[1]} file"

    text = _FLAG.sub(worded, _FLAG_WITH_VALUE.sub(r"--\1", message))
    text = re.sub(r"\b([Gg]ive|[Aa]dd) “", lambda found: ("Set" if found[1].istitle() else "set") + " “", text)
    return "The" + text[3:] if message.startswith("--") and text.startswith("the") else text


def from_form(form: Form) -> Options:
    """The choices that the form has, with None for those that it leaves to Stocktwin."""
    return {name: _read(CHOICES[name], [one for one in form[name] if one.strip()]) for name in form if name in CHOICES}


def _read(choice: Choice, texts: list[str]) -> Any:
    if not texts:
        return None
    if choice.kind == "conditions" or (choice.kind == "column" and len(texts) > 1):
        return texts
    if choice.kind == "switch":
        return texts[-1].lower() in ("on", "true", "yes", "1") or None
    if choice.kind in ("number", "percent"):
        return round(number(texts[-1], choice.label) / (100 if choice.kind == "percent" else 1), 12)
    return texts[-1] if choice.kind == "column" else texts[-1].strip()


def number(text: str, label: str) -> float:
    if not re.fullmatch(r"[-+]?(\d{1,18}(\.\d*)?|\.\d+)(e[-+]?\d\d?)?", text.strip(), re.ASCII):
        raise InputError(f"{label}: '{text}' is not a number. Write it as 1250.5.")
    return float(text)


def keywords(chosen: Options) -> Options:
    """As `plan` takes them, checked. A request can name no file, model or cluster this way."""
    options: Options = {}
    for name, value in chosen.items():
        if name not in CHOICES and name not in _FOR_SCRIPTS:
            raise InputError(
                f"{name}: is not taken here. Files are uploaded, and no keyword may name a path or an address. "
                f"{suggestion(name, [*CHOICES, *_FOR_SCRIPTS])}"
            )
        if value is not None:
            _require_type(name, value)
            options[name] = value
    columns = {name.removesuffix("_column"): options.pop(name) for name in list(options) if name.endswith("_column")}
    if columns := columns | options.pop("columns", {}):
        options["columns"] = columns
    for role, name in (key.split(".") for key in BY_FILE if key in options):
        options[name] = ",".join(filter(None, (options.get(name), f"{role}={options.pop(f'{role}.{name}')}")))
    require_ranges(*map(options.get, ("service", "metric", "review_days", "max_spend", "transfer_cost")))
    morning(options.get("as_of"))
    import_settings(options).table_options("sales")
    return options


def _require_type(name: str, value: Any) -> None:
    def is_texts(own: Any) -> bool:
        return isinstance(own, str) or (isinstance(own, list) and all(isinstance(one, str) for one in own))

    wanted = _FOR_SCRIPTS.get(name) or _TYPES.get(CHOICES[name].kind, str)
    if wanted is dict:
        fits = isinstance(value, dict) and all(map(is_texts, value.values()))
    elif wanted is list or name.endswith("_column"):
        fits = is_texts(value)
    else:
        fits = type(value) is wanted or (wanted is float and type(value) is int and abs(value) < 10**18)
    if not fits:
        raise InputError(f"{name}: does not fit. Give {_TYPE_NAMES.get(wanted, 'roles with their columns')}.")


def import_settings(options: Options) -> ImportSettings:
    return ImportSettings(**{name: own for name, own in options.items() if name in ImportOptions.__annotations__})
