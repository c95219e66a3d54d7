"""`plan`: its steadiness on public sales, and its time and memory."""

import json
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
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


def scale() -> None:
    """Three years of weekly sales, with a season and skewed rates, at ten sites."""
    rng, weeks = np.random.default_rng(0), pd.date_range("2022-01-03", periods=156, freq="W-MON").strftime("%Y-%m-%d")
    with tempfile.TemporaryDirectory() as folder:
        vn2 = DATA / "demand/vn2-sales.csv"
        if vn2.exists():
            done = command(
                "plan", vn2, "--in-stock", vn2.with_name("vn2-in-stock.csv"), "--out", Path(folder, "vn2"), ends=(0, 3)
            )
            print(f"VN2: {done.seconds:.0f} s, {done.megabytes:.0f} MB", flush=True)
        for count in (2000, 20_000):
            means = rng.lognormal(0.5, 1.2, (count, 1)) * np.exp(0.3 * np.sin(np.arange(156) * 2 * np.pi / 52))
            index = pd.MultiIndex.from_product(
                [[f"S{n}" for n in range(10)], [f"P{n}" for n in range(count // 10)]], names=KEY
            )
            pd.DataFrame(rng.poisson(means * rng.gamma(5, 0.2, means.shape)), index, weeks).to_csv(
                Path(folder, "sales.csv")
            )
            pd.DataFrame({"on_hand": rng.poisson(2 * means[:, -1])}, index).to_csv(Path(folder, "stock.csv"))
            done = command(
                "plan",
                Path(folder, "sales.csv"),
                "--stock",
                Path(folder, "stock.csv"),
                "--out",
                Path(folder, str(count)),
            )
            print(f"{count:,} site-products: {done.seconds:.0f} s, {done.megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    run_parts(odd_sale, order_lines, scale)
