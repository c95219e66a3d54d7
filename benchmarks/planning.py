"""`plan`: its steadiness on public sales."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import stocktwin
from benchmarks.harness import DATA, command, run_parts

KEY = ["site", "product"]
WHOLE_UNITS_ALLOW = 3  # units a period; below that, a band of whole units holds far more than it is asked to


def _sheet(path: Path) -> pd.DataFrame | None:
    return pd.read_csv(path, dtype=dict.fromkeys(KEY, str)).set_index(KEY).copy() if path.exists() else None


def histories() -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame, dict[str, pd.DataFrame]]]:
    """Each one's name, its sales, the same with gaps for stock-outs, and its other tables."""
    warnings.simplefilter("ignore", stocktwin.InputWarning)
    for path in sorted(DATA.glob("demand/*-sales.csv")):
        name = path.name.removesuffix("-sales.csv")
        sales, in_stock, groups = (
            _sheet(path.with_name(f"{name}-{part}.csv")) for part in ("sales", "in-stock", "groups")
        )
        tables = {key: one.reset_index() for key, one in (("in_stock", in_stock), ("items", groups)) if one is not None}
        yield name, sales, sales if in_stock is None else sales.where(in_stock.astype(bool)), tables


def odd_sale() -> None:
    """60 times its mean is added to the last or the fourth last period of the steadiest item."""
    for name, sales, known, tables in histories():
        year = known.iloc[:, -52:].dropna()
        steady = (year.std(axis=1) / year.mean(axis=1)).idxmin()
        for aim in ({"lost_sale_share": 0.3}, {"service": 0.95}):
            spiked = [sales.copy(), sales.copy()]
            for own, back in zip(spiked, (1, 4), strict=True):
                own.loc[steady, sales.columns[-back]] += round(60 * year.loc[steady].mean())
            before, *after = (
                stocktwin.plan(own.reset_index(), jobs=1, **aim, **tables).policy.set_index(KEY)["order_up_to"]
                for own in (sales, *spiked)
            )
            others = before.drop(steady)
            moved = (pd.concat(after, axis=1).drop(steady).T - others).abs().T
            worst = (moved.max(axis=1) / others)[others >= 30].max()
            print(
                f"{name}, {aim}: its level {before[steady]} → {[int(one[steady]) for one in after]}; the others "
                f"{moved.sum().max() / others.sum():.2%}, at most {worst:.1%}",
                flush=True,
            )


def order_lines() -> None:
    for column in ("Sub-Category", "Product ID"):
        done = command(
            "plan",
            DATA / "orders/superstore.csv",
            "--product-column",
            column,
            "--service",
            0.95,
            "--json",
            ends=(0, 3),
        )
        test = json.loads(done.output)["backtest"]
        figures = [
            f"{name} {test[name]['service_level']:.2%} at {test[name]['total_cost']:,.0f}"
            for name in ("plan", "textbook")
        ]
        print(f"Superstore by {column}: {', '.join(figures)}; {done.seconds:.0f} s", flush=True)


if __name__ == "__main__":
    run_parts(odd_sale, order_lines)
