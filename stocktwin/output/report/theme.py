"""The look that all figures share. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from collections.abc import Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go

BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, INK = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#8A949E", "#1F2933",
)  # fmt: skip
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY)
_LONGEST_LABEL = 22
_AXIS = {
    "automargin": True,
    "ticklabelstandoff": 5,
    "gridcolor": "#E8ECEF",
    "linecolor": "#C5CDD4",
    "zerolinecolor": "#C5CDD4",
    "title": {"standoff": 8, "font": {"size": 13}},
}
_TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 16, "t": 16, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"align": "left", "namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def plain(text: str) -> str:
    """Plotly reads tags in any text, so a user's is escaped."""
    return escape(text, quote=False)


def figure(x_title: str, y_title: str, height: int = 340, **layout: Any) -> go.Figure:
    titles = {"xaxis_title_text": x_title, "yaxis_title_text": y_title}
    return go.Figure(layout={"template": _TEMPLATE, "height": height}).update_layout(**titles, **layout)


def bars(labels: Sequence[str], x_title: str, thickness: int = 26, **layout: Any) -> go.Figure:
    """A frame for horizontal bars at y = 0, 1, …: as categories, a name such as 007 would turn into a number."""
    short = [plain(label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…") for label in labels]
    axis = {
        "tickvals": list(range(len(labels))),
        "ticktext": short,
        "range": [len(labels) - 0.4, -0.6],
        "showgrid": False,
        "zeroline": False,
    }
    return figure(x_title, "", 120 + thickness * len(labels), yaxis=axis, **layout)


def in_money(title: str, currency: str) -> str:
    return f"{title} ({plain(currency) or 'currency units'})"
