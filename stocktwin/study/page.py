"""The study's page."""

from collections.abc import Iterator

import pandas as pd

from stocktwin.output import tables
from stocktwin.output.report import theme
from stocktwin.output.report.page import Block, Chart, Grid, Page, Section, Text, how_to_repeat
from stocktwin.study.experiments import Scale

_FORMATS = {"violation": ".2e", "mse": ".2e", "p_value": ".2g", "gap": ".2%", "best_level": "g", "paper_level": "g"}


def _grid(table: pd.DataFrame, title: str = "") -> Grid:
    texts = tables.formatted(table)
    for column in table.columns:
        for ending, style in _FORMATS.items():
            if column.endswith(ending):
                texts[column] = [
                    "" if pd.isna(value) else format(value, style) if value else "0" for value in table[column]
                ]
    return Grid(table, title, texts=texts)


def _curve(curves: pd.DataFrame, name: str, number: int) -> Chart:
    figure = theme.figure("Training samples", "R²")
    for kind, label in (("held_out", "Held out"), ("training", "Training")):
        column = f"{name}_r2_{kind}"
        figure.add_scatter(
            name=label, x=curves["samples"], y=curves[column], error_y={"array": curves[f"{column}_sd"], "thickness": 1}
        )
    marker = {"symbol": "diamond", "size": 11, "color": theme.INK}
    figure.add_scatter(name="Paper: above this", x=[400], y=[0.95], mode="markers", marker=marker)
    return Chart(
        f"curve_{name}",
        f"Figure {number}: the {name} forest",
        figure,
        "Mean and standard deviation over ten folds.",
        half=True,
    )


def _effects(effects: pd.DataFrame) -> Iterator[Chart]:
    for number, (algorithm, own) in enumerate(effects.groupby("algorithm", sort=False)):
        own = own.reset_index(drop=True)
        place = own.index + own.index // 4
        figure = theme.figure(
            "Level",
            "Mean rank (1 is best)",
            320,
            xaxis={
                "tickvals": place,
                "ticktext": own["level"].map("{:g}".format),
                "tickangle": -90,
                "tickfont_size": 11,
                "showgrid": False,
                "zeroline": False,
            },
        )
        for parameter, rows in own.groupby("parameter", sort=False):
            figure.add_scatter(name=parameter, x=place[rows.index], y=rows["mean_rank"], mode="lines+markers")
        chosen = own["paper_choice"].to_numpy()
        marker = {"symbol": "circle-open", "size": 15, "color": theme.INK}
        figure.add_scatter(
            name="Paper's choice", x=place[chosen], y=own["mean_rank"][chosen], mode="markers", marker=marker
        )
        yield Chart(f"effects_{number}", f"Figure 8: {algorithm}", figure, half=True)


def _gaps(best: pd.DataFrame, online: pd.DataFrame) -> Iterator[Chart]:
    for target, own in pd.concat([best, online.assign(algorithm="EDE, online")]).groupby("target", sort=False):
        figure = theme.bars(own["algorithm"].tolist(), "Gap to optimum (%)", 34, xaxis_tickformat=".1%")
        for name, column in (("This run", "cost"), ("Paper", "paper_cost")):
            figure.add_bar(
                name=name,
                x=own[column] / own["true_optimum"] - 1,
                y=list(range(len(own))),
                orientation="h",
                hoverinfo="x+name",
            )
        yield Chart(
            f"gaps_{round(100 * target)}",
            f"Service target {target:.0%}",
            figure,
            "No bar: no run met the target." * bool(own["cost"].isna().any()),
            half=True,
        )


def study_page(
    found: dict[str, pd.DataFrame], origin: str, scale: Scale, is_reduced: bool, seed: int, command: str
) -> str:
    judged = found["findings"]
    summary: list[Block] = [
        Text(f"{judged['holds'].sum()} of {len(judged)} findings of the paper hold in this run, on {origin}.", "lead"),
        Text(
            f"Each algorithm ran {scale.runs} times for each target, for {scale.generations} generations. Costs "
            f"are in USD.",
            "note",
        ),
        _grid(judged),
    ]
    if is_reduced:
        summary.append(Text("This is the reduced run. It shows the method; do not judge the paper by it.", "warning"))
    curves = found["figures-6-7-learning-curves"]
    sections = [
        Section("Findings", summary),
        Section("Learning curves", [_curve(curves, "cost", 6), _curve(curves, "service", 7)]),
        Section(
            "Tuning (Table 3)",
            [*_effects(found["figure-8-main-effects"]), _grid(found["table-4-settings"], "Table 4: the best levels")],
        ),
        Section(
            "On the forests",
            [
                Text(
                    "With the paper's settings. A predicted cost below the true optimum is the forests' error.", "note"
                ),
                _grid(found["table-5-on-the-forests"], "Table 5: mean predicted cost and violation"),
                _grid(found["table-6-t-tests"], "Table 6: t-tests against EDE"),
                _grid(found["table-7-ranks"], "Table 7: ranks"),
            ],
        ),
        Section(
            "On the twin",
            [
                _grid(found["table-8-on-the-twin"], "Table 8: mean simulated cost and violation"),
                _grid(found["table-8-errors"], "Table 8: the forests' mean squared errors"),
            ],
        ),
        Section(
            "Best policies",
            [
                *_gaps(found["table-9-best-policies"], found["table-10-online"]),
                _grid(_compact(found["table-9-best-policies"]), "Table 9: offline"),
                _grid(_compact(found["table-10-online"]), "Table 10: online"),
            ],
        ),
        how_to_repeat(command, seed, None),
    ]
    return Page("Liu and Nishi (2023), run again", "The paper's study", sections).html()


def _compact(table: pd.DataFrame) -> pd.DataFrame:
    levels = [column for column in table.columns if "." in column]
    policies = [
        "\u00a0".join(map(str, row)) if pd.notna(row[0]) else "none feasible" for row in table[levels].to_numpy(object)
    ]
    return table.drop(columns=levels).assign(**{"s₁ s₂ s₃ S₁ S₂ S₃": policies})
