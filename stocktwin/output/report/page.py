"""A page as sections of blocks, rendered to one HTML file that needs no network."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from stocktwin.output import tables
from stocktwin.version import __version__

ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # lead, warning, note or command

    @property
    def pieces(self) -> list[str]:
        """Text and flags in turn, so that no line breaks within a flag."""
        return re.split(r"(--[a-z-]+(?: (?:[\d.]*\d|fill_rate|profit)\b)?)", self.text)


@dataclass(frozen=True)
class Tile:
    name: str
    value: float
    shown: str
    detail: str


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Chart:
    name: str  # its key in `stocktwin.figures`, and its id on the page
    title: str
    figure: go.Figure
    note: str = ""
    half: bool = False  # shares a row on a wide screen
    series: list[dict[str, Any]] | None = None  # the choices of the stock chart


@dataclass(frozen=True)
class Grid:
    """A table. `texts` are the cells as shown, where the usual formats do not fit."""

    frame: pd.DataFrame
    title: str = ""
    interactive: bool = False
    texts: pd.DataFrame | None = None

    @property
    def headings(self) -> list[tuple[str, bool]]:
        return [(tables.heading(name), tables.is_numeric(self.frame[name])) for name in self.frame.columns]

    @property
    def rows(self) -> list[list[str]]:
        return list((tables.formatted(self.frame) if self.texts is None else self.texts).to_numpy().tolist())


Block = Text | Tiles | Chart | Grid


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    status: str = ""

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]

    def html(self) -> str:
        environment = Environment(
            loader=FileSystemLoader(ASSETS),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        environment.filters["kind"] = lambda block: type(block).__name__
        data = {chart.name: json.loads(chart.figure.to_json()) | {"series": chart.series} for chart in self.charts}
        return environment.get_template("page.html").render(page=self, data=data, plotly=get_plotlyjs())


def how_to_repeat(command: str | None, seed: int | None, replications: int | None) -> Section:
    counted = f", {replications:,} replication{'s' * (replications != 1)}" if replications else ""
    facts = Text(f"Seed {seed}{counted}, " * (seed is not None) + f"Stocktwin {__version__}.")
    return Section(
        "How to repeat it", [Text(command, "command") if command else Text("This report was made from Python."), facts]
    )
