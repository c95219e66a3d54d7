"""A product's charts, as coordinates for the SVG of `chart.html`."""

import sqlite3
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.words.phrases import units
from twin.common.arrays import Array, Floats

_LEFT, _RIGHT, _TOP, _BELOW = 56, 884, 12, 28
_MOST_TICKS = 8


@dataclass
class Chart:
    first: np.datetime64
    last: np.datetime64
    most: float
    height: int
    paths: list[tuple[str, str]] = field(default_factory=list)  # style and outline
    marks: list[tuple[str, float, float, str]] = field(default_factory=list)  # style, x, y and what it is
    legend: dict[str, str] = field(default_factory=dict)  # by style

    def __post_init__(self) -> None:
        power = 10 ** np.floor(np.log10(max(self.most, 1) / 4))
        self.step = next(one * power for one in (1, 2, 5, 10) if 5 * one * power >= max(self.most, 1))
        self.most = np.ceil(max(self.most, 1) / self.step - 1e-9) * self.step

    def x(self, dates: Array) -> Floats:
        share = (dates - self.first).astype(int) / max((self.last - self.first).astype(int), 1)
        return np.asarray(np.round(_LEFT + (_RIGHT - _LEFT) * share, 1))

    def y(self, values: Array) -> Floats:
        return np.asarray(np.round(_TOP + (self.height - _BELOW - _TOP) * (1 - np.maximum(values, 0) / self.most), 1))

    def line(self, style: str, name: str, dates: Array, values: Floats) -> None:
        """It breaks where a value is missing."""
        known = np.isfinite(values)
        steps = zip(self.x(dates)[known], self.y(values)[known], np.append(False, known[:-1])[known], strict=True)
        self.paths.append((style, "".join(f"L{x},{y}" if joins else f"M{x},{y}h0" for x, y, joins in steps)))
        self.legend[style] = name

    def mark(self, style: str, name: str, date: object, value: float, text: str) -> None:
        if self.first <= (day := np.datetime64(str(date))) <= self.last:
            self.marks.append((style, float(self.x(np.array(day))), float(self.y(np.array(value))), text))
            self.legend |= {style: name} if name else {}

    @property
    def levels(self) -> list[tuple[float, str]]:
        return [(float(self.y(one)), units(one)) for one in np.arange(0, self.most + self.step / 2, self.step)]

    @property
    def ticks(self) -> list[tuple[float, str]]:
        is_short = (self.last - self.first).astype(int) < 130
        dates = pd.date_range(self.first, self.last, freq="W-MON" if is_short else "MS")
        dates = dates[:: max(-(-len(dates) // _MOST_TICKS), 1)]
        labels = [f"{one.day} {one:%b}" if is_short else f"{one:%b %Y}" for one in dates]
        return [
            (x, own) for x, own in zip(self.x(dates.to_numpy("datetime64[D]")), labels, strict=True) if x < _RIGHT - 16
        ]


def demand_chart(summary: dict[str, Any], series: dict[str, Floats], corrections: Sequence[sqlite3.Row]) -> Chart:
    past, coming = (np.array(summary[name], "datetime64[D]") for name in ("past", "coming"))
    dates, heights = np.append(past, coming), np.append(series["sold"], series["mean"])
    chart = Chart(dates[0], dates[-1], max(np.nanmax(heights), series["high"].max()), 280)
    chart.line("band", "80% band", np.append(coming, coming[::-1]), np.append(series["high"], series["low"][::-1]))
    chart.line("sold", "Sales", past, series["sold"])
    if "ordinary" in series and not np.allclose(series["ordinary"], series["mean"], rtol=0.005):
        chart.line("ordinary", "On ordinary days", coming, series["ordinary"])
    chart.line("mean", "Forecast", coming, series["mean"])
    for at in np.flatnonzero(np.isfinite(heights)):
        chart.mark("point", "", dates[at], heights[at], f"{dates[at]}: {units(heights[at])}")
    events = [(name.removeprefix("event "), own) for name, own in series.items() if name.startswith("event ")]
    for number, (name, flags) in enumerate(events):
        for at in np.flatnonzero(flags * np.isfinite(heights)):
            chart.mark(f"event{number % 3}", name, dates[at], heights[at], f"{name}, {dates[at]}")
    for row in corrections:
        text = f"{row['kind']}, {row['date']}: {units(row['sold'])} counted as {units(row['counted'])}"
        chart.mark("corrected", "Corrected to", row["date"], min(row["counted"], chart.most), text)
    return chart


def stock_chart(today: str, stock: Floats, arrivals: Sequence[tuple[str, int]]) -> Chart:
    dates, by_day = np.datetime64(today) + np.arange(len(stock)), Counter[str]()
    chart = Chart(dates[0], dates[-1], float(stock.max()), 170)
    chart.line("stock", "Stock in the evening", dates, stock)
    for date, quantity in arrivals:
        by_day[date] += quantity
    for date, quantity in by_day.items():
        height = stock[np.clip((np.datetime64(date) - dates[0]).astype(int), 0, len(stock) - 1)]
        chart.mark("delivery", "Delivery", date, height, f"{date}: {quantity:,} arrive")
    return chart
