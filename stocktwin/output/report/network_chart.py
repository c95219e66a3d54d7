"""The network on a map or, without coordinates, as a diagram by tier.

The map is an ordinary plot of longitude and latitude, since Plotly's own maps load their outlines from the web.
"""

import json
from collections import defaultdict

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from stocktwin.output.report import theme
from stocktwin.output.report.page import ASSETS, Chart
from stocktwin.words import phrases
from twin.common.errors import listing
from twin.network.building import network_of
from twin.runs.results import Result
from twin.scenario.checks import site_tiers
from twin.scenario.model import Scenario

Positions = dict[str, tuple[float, float]]
_WIDTH_CLASSES = 8  # lanes share a trace for each width, so thousands stay fast
_MOST_LABELS = 20
_PADDING = 2.5  # degrees, which usually bring a coast or a border into view; a regional network gets less
_SERVICE_COLOURS = [[0, theme.VERMILION], [0.5, "#F2D8A7"], [1, theme.BLUE]]


def network_chart(result: Result) -> Chart:
    scenario = result._run.scenario
    places = (*scenario.suppliers, *scenario.sites, *scenario.customers)
    positions = {
        place.name: (place.longitude, place.latitude)
        for place in places
        if place.longitude is not None and place.latitude is not None
    }
    located_customers = sum(customer.name in positions for customer in scenario.customers)
    is_map = all(site.name in positions for site in scenario.sites) and 2 * located_customers > len(scenario.customers)
    note = "Lanes are as wide as their flow in units."
    if is_map:
        figure = _map(positions)
        if missing := [place.name for place in places if place.name not in positions]:
            note += f" Not shown, for lack of a location: {listing(missing, 5)}."
        note += " Outlines: Natural Earth."
    else:
        figure, positions = _diagram(scenario, result.lanes)
    _add_lanes(figure, result.lanes, positions)
    _add_places(figure, result, positions, is_map)
    return Chart("network", "", figure, note)


def _map(positions: Positions) -> go.Figure:
    points = np.array(list(positions.values()))
    low, high = points.min(axis=0), points.max(axis=0)
    padding = np.maximum(0.1 * (high - low), min(0.3 * (high - low).max(), _PADDING) or _PADDING)
    low, high = low - padding, high + padding
    stretch = 1 / max(np.cos(np.radians((low[1] + high[1]) / 2)), 0.3)
    figure = theme.figure(
        "", "", 600, dragmode="pan", meta={"aspect": max(stretch * (high[1] - low[1]) / (high[0] - low[0]), 0.45)}
    )
    figure.update_xaxes(visible=False, range=[low[0], high[0]])
    figure.update_yaxes(visible=False, range=[low[1], high[1]], scaleanchor="x", scaleratio=stretch)
    outlines = json.loads((ASSETS / "outlines.json").read_text(encoding="utf-8"))
    for name, colour in (("states", "#E1E6EA"), ("borders", "#B8C2CC"), ("coasts", "#9AA5B1")):
        flat = [value for line in outlines[name] for value in (*line, None, None)]
        figure.add_scatter(
            x=flat[0::2],
            y=flat[1::2],
            mode="lines",
            line={"color": colour, "width": 1},
            hoverinfo="skip",
            showlegend=False,
        )
    return figure


def _diagram(scenario: Scenario, lanes: pd.DataFrame) -> tuple[go.Figure, Positions]:
    tiers = site_tiers(scenario) | {
        point.site.name: -point.rank[0]
        for point in sorted(network_of(scenario).points, key=lambda point: -point.rank[0])
    }
    last = max(tiers.values()) + 1
    columns = defaultdict(list)
    for name, tier in (tiers | {customer.name: last for customer in scenario.customers}).items():
        columns[tier].append(name)
    main_source = dict(lanes.sort_values("units")[["to", "from"]].to_numpy().tolist())
    positions: Positions = {}
    for tier in sorted(columns):  # each place sits near its main source, so few lanes cross
        names = sorted(columns[tier], key=lambda name: -positions.get(main_source.get(name, ""), (0, 0))[1])
        positions |= {name: (tier, 1 - (row + 0.5) / len(names)) for row, name in enumerate(names)}
    figure = theme.figure("", "", int(np.clip(170 + 34 * max(map(len, columns.values())), 300, 760)))
    labels = ["Suppliers", *(f"Tier {tier}" for tier in range(1, last)), "Customers"]
    figure.update_xaxes(
        tickvals=list(range(last + 1)), ticktext=labels, range=[-0.5, last + 0.5], showgrid=False, zeroline=False
    )
    figure.update_yaxes(visible=False, range=[0, 1.04])
    return figure, positions


def _add_lanes(figure: go.Figure, lanes: pd.DataFrame, positions: Positions) -> None:
    lanes = lanes[(lanes["units"] > 0) & lanes["from"].isin(positions) & lanes["to"].isin(positions)]
    for width, own in lanes.groupby(np.rint(_WIDTH_CLASSES * lanes["units"] / lanes["units"].max())):
        ends = [
            end
            for source, to in zip(own["from"], own["to"], strict=True)
            for end in (positions[source], positions[to], (None, None))
        ]
        line = {"color": f"rgba(82, 96, 109, {0.45 if len(lanes) < 200 else 0.18})", "width": max(width, 0.6)}
        figure.add_scatter(
            x=[x for x, _ in ends], y=[y for _, y in ends], mode="lines", line=line, hoverinfo="skip", showlegend=False
        )


def _label_side(kind: str, x: float, left: float, right: float) -> str:
    """Towards the middle, so that the edge does not clip it."""
    across = (x - left) / (right - left)
    return (
        f"{'bottom' if kind == 'Suppliers' else 'top'} "
        f"{'right' if across < 0.15 else 'left' if across > 0.85 else 'center'}"
    )


def _add_places(figure: go.Figure, result: Result, positions: Positions, is_map: bool) -> None:
    left, right = figure.layout.xaxis.range

    def add(kind: str, notes: dict[str, str], marker: dict[str, object], labelled: bool) -> None:
        names = [name for name in notes if name in positions]
        figure.add_scatter(
            name=kind,
            x=[positions[name][0] for name in names],
            y=[positions[name][1] for name in names],
            mode="markers+text" if labelled and len(names) <= _MOST_LABELS else "markers",
            text=[theme.plain(name) for name in names] if labelled else None,
            textposition=[_label_side(kind, positions[name][0], left, right) for name in names] if labelled else None,
            textfont={"size": 12, "shadow": "auto"},
            cliponaxis=is_map and not labelled,
            hovertext=[f"{theme.plain(name)}<br>{notes[name]}" for name in names],
            hoverinfo="text",
            marker=marker | {"line": {"color": theme.INK if kind == "Customers" else "white", "width": 0.6}},
        )

    sent = result.lanes.groupby("from")["units"].sum()
    scenario = result._run.scenario
    for kind, places, marker in (
        ("Suppliers", scenario.suppliers, {"symbol": "diamond", "size": 17, "color": theme.GREEN}),
        ("Sites", scenario.sites, {"symbol": "square", "size": 13, "color": theme.INK}),
    ):
        add(
            kind,
            {place.name: f"{phrases.amount(sent.get(place.name, 0))} units shipped" for place in places},
            marker,
            True,
        )
    # The worst are drawn last, on top.
    customers = result.customers.dropna(subset="service_level").sort_values("service_level", ascending=False)
    customers = customers[customers["customer"].isin(positions)]
    scale = {
        "orientation": "h",
        "y": 0 if is_map else -0.12,
        "yanchor": "top",
        "thickness": 10,
        "len": 0.7,
        "tickformat": ".0%",
        "nticks": 5,
        "outlinewidth": 0,
    }
    add(
        "Customers",
        {
            row.customer: f"Service level {phrases.percent(row.service_level)} of {phrases.amount(row.orders)} orders"
            for row in customers.itertuples()
        },
        {
            "size": 11 if len(customers) < 100 else 7 if len(customers) < 1500 else 5,
            "color": customers["service_level"].round(4).tolist(),
            "colorscale": _SERVICE_COLOURS,
            "cmin": min(0.9, customers["service_level"].quantile(0.02)) if len(customers) else 0,
            "cmax": 1,
            "colorbar": scale | {"title": {"text": "Customer's service level", "side": "bottom"}},
        },
        not is_map,
    )
    figure.data = (*figure.data[:-3], figure.data[-1], *figure.data[-3:-1])  # customers go beneath suppliers and sites
