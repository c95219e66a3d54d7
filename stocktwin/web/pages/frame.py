"""What all pages share: the state of planning, figures in words, paging, and reading forms."""

import datetime
from dataclasses import dataclass
from typing import Any

from flask import Flask, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from stocktwin.web import choices
from stocktwin.web.context import db, last_plan, served
from stocktwin.web.store.history import Bearing, changes_since
from stocktwin.words import phrases

PAGE_ROWS = 100


@dataclass(frozen=True)
class Paging:
    total: int
    name: str = "page"
    size: int = PAGE_ROWS

    @property
    def pages(self) -> int:
        return max(-(-self.total // self.size), 1)

    @property
    def number(self) -> int:
        return min(max(request.args.get(self.name, 1, int), 1), self.pages)

    @property
    def sql(self) -> str:
        return f"limit {self.size} offset {(self.number - 1) * self.size}"

    def of(self, rows: list[Any]) -> list[Any]:
        return rows[(self.number - 1) * self.size :][: self.size]


def go_to(page: str, **values: Any) -> ResponseReturnValue:
    return redirect(url_for(page, **values), 303)


def text_of(name: str) -> str:
    return request.form.get(name, "")


def number_of(name: str, label: str) -> float:
    return choices.number(text_of(name), label)


def install(app: Flask) -> None:
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals |= {"planning": _planning, "here": _here, "last_plan": last_plan, "CHOICES": choices.CHOICES}
    app.jinja_env.filters["for_file"] = choices.for_file
    app.jinja_env.filters |= {
        "money": lambda value, sign="": "–" if value is None else f"{round(value, 2) + 0:{sign},.2f}".replace("-", "−"),
        "price": _price,
        "whole": lambda value: "–" if value is None else f"{round(value) + 0:,}".replace("-", "−"),
        "units": lambda value: "–" if value is None else phrases.units(value),
        "percent": lambda share: f"{share:.1%}",
        "count_of": phrases.count_of,
        "day": _day,
        "worded": choices.in_page_words,
        "asked_in": lambda messages: choices.asked_in(*messages),
        "words": lambda name: name.replace("_", " ").replace("-", " ").capitalize(),
    }


def _planning() -> dict[str, Any]:
    if "planning" not in g:
        plan = last_plan()
        changes = changes_since(db(), plan.run["moment"], Bearing.OUTDATES) if plan else []
        g.planning = (served().runner.latest(db()) or {}) | {"changes": changes}
    return dict(g.planning)


def _here(**changed: object) -> str:
    """This page's address, with other arguments."""
    kept = {name: own for name, own in request.args.items() if name != "token" and not name.startswith("_")}
    kept.pop("endpoint", None)
    return url_for(request.endpoint or "", **{**kept, **(request.view_args or {}), **changed})


def _price(value: float | None) -> str:
    return "–" if value is None else f"{value:,.2f}" if round(value, 2) == value else f"{value:,.6f}".rstrip("0")


def _day(date: str | None) -> str:
    if not date:
        return "–"
    day = datetime.date.fromisoformat(date[:10])
    return f"{day:%a} {day.day} {day:%b %Y}".replace(" ", "\N{NO-BREAK SPACE}")
