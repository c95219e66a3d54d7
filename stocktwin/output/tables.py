"""Results as tables for people to read, the same in the terminal and the report."""

import re
from collections.abc import Mapping

import pandas as pd

from stocktwin.planning.advice.result import Plan
from stocktwin.search.outcomes import Frontier, status
from stocktwin.simulation.comparison import Comparison
from stocktwin.words import phrases
from twin.runs.accounting import RESULTS
from twin.runs.results import Result
from twin.scenario.schema import POLICY_FIELDS

_SHARES = re.compile(r".*(service_level|fill_rate|on_time)(_low|_high|_sd)?|target")


def heading(name: str) -> str:
    """Our own column names become words. A user's names stay as they are."""
    if not re.fullmatch(r"[a-z_ ]+|rank_[\d.]+", name):
        return name
    return re.sub(r"\b(mse|Ede|sd)\b", lambda word: word[0].upper(), name.replace("_", " ").capitalize())


def is_numeric(column: pd.Series) -> bool:
    is_figure = column.dtype.kind in "iuf"
    return bool(
        is_figure
        or (len(column) and column.astype(str).str.fullmatch(r"([-+]?\d[\d,.e+%-]*( (to|points|\().*)?)?").all())
    )


def _cell(name: str, value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return phrases.percent(value) if _SHARES.fullmatch(name) else phrases.amount(value)
    return str(value)


def formatted(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: [_cell(name, value) for value in frame[name].tolist()] for name in frame.columns})


def side_by_side(results: Mapping[str, Result], predicted: Mapping[str, float] | None = None) -> pd.DataFrame:
    perishes = any(point.life is not None for one in results.values() for point in one._run.network.points)
    names = [name for name in RESULTS if perishes or name != "units_wasted"]
    columns = {"": [heading(name) for name in names]}
    if predicted:
        guesses = {name.removeprefix("worst_site_"): value for name, value in predicted.items()}
        columns["Predicted"] = [phrases.shown(name, guesses[name]) if name in guesses else "" for name in names]
    for title, result in results.items():
        columns[title] = [phrases.with_span(result, name, phrases.shown(name, getattr(result, name))) for name in names]
    return pd.DataFrame(columns)


def policies(results: Mapping[str, Result]) -> pd.DataFrame:
    """Each result's levels beside the others', under its title."""
    plans = {title: result.policy.set_index(["site", "product"]) for title, result in results.items()}
    first, *others = plans.values()
    same_kinds = all(plan["policy"].equals(first["policy"]) for plan in others)
    columns = {"policy": first["policy"]} if same_kinds and (first["policy"] != "min-max").any() else {}
    for field in POLICY_FIELDS if same_kinds else ("policy", *POLICY_FIELDS):
        for title, plan in plans.items():
            if field in plan and plan[field].notna().any():
                columns[f"{heading(field)}, {title}" if title else field] = plan[field]
    table = pd.concat(columns, axis=1, sort=False).reset_index()
    return table if table["product"].nunique() > 1 else table.drop(columns="product")


def frontier(curve: Frontier) -> pd.DataFrame:
    table = curve.table[
        [
            "target",
            "total_cost",
            "cost_per_point",
            *dict.fromkeys(["service_level", "fill_rate", curve.metric]),
            "profit",
        ]
    ]
    rows = zip(curve.results, curve.table["feasible"], curve.table["proven_optimal"], strict=True)
    return table.assign(status=[status(*row) for row in rows])


def differences(comparison: Comparison) -> pd.DataFrame:
    rows = comparison.differences
    table = pd.DataFrame({"scenario": rows["scenario"], "result": rows["result"].map(heading)})
    table["difference"] = [phrases.shown_change(row.result, row.difference) for row in rows.itertuples()]
    if (rows["low"] < rows["high"]).any():
        table["95% interval"] = [
            f"{phrases.shown_change(row.result, row.low).removesuffix(' points')} to "
            f"{phrases.shown_change(row.result, row.high)}"
            if row.low <= row.high
            else ""
            for row in rows.itertuples()
        ]
    return table if len(comparison.results) > 2 else table.drop(columns="scenario")


CONTENDERS = {
    "plan": "This plan",
    "textbook": "Textbook rule",
    "present": "Present levels",
    "blind": "Without the drivers",
}


def by_supplier(plan: Plan) -> pd.DataFrame:
    table = plan.supplier_summary.sort_values("value", ascending=False, kind="stable")
    return table.loc[:, table.notna().any() & (table != 0).any()]


def contenders(plan: Plan) -> pd.DataFrame:
    names = [*dict.fromkeys([plan.metric, "fill_rate"]), "total_cost", "average_stock"]
    results = plan.backtest.results if plan.backtest else {}
    names += ["units_wasted"] * any(own["units_wasted"] for own in results.values())
    return pd.DataFrame([{"": CONTENDERS[name]} | {key: own[key] for key in names} for name, own in results.items()])
