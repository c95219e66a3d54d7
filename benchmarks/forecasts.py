"""`plan`'s forecasts beside seasonal naive and Chronos-2, and what it makes of drivers with a known effect."""

import time
import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
import pandas as pd

import stocktwin
from benchmarks.harness import DATA, run_parts
from benchmarks.planning import KEY, WHOLE_UNITS_ALLOW, histories

MOST_SERIES = 300  # that are scored: Chronos-2 is slow


def _cases() -> Iterator[tuple[str, pd.DataFrame, dict[str, pd.DataFrame], pd.DataFrame, int, int]]:
    """Name, sales with gaps for what is not known, `plan`'s inputs, drivers, the season, and the periods scored."""
    for name, sales, known, tables in histories():
        season = 12 if name == "carparts" else 52 if len(known.columns) > 66 else 1
        yield name, known, tables | {"sales": sales.reset_index()}, pd.DataFrame(), season, 4
    for folder in sorted(DATA.glob("trade/*/")):
        sales = pd.read_csv(folder / "sales.csv", dtype=dict.fromkeys(KEY, str))
        if len(sales.columns) > 4:
            known = sales.pivot(index=KEY, columns="date", values="quantity")
            is_daily = (pd.to_datetime(known.columns[1]) - pd.to_datetime(known.columns[0])).days == 1
            tables = {
                "sales": sales,
                "in_stock": known.notna().reset_index(),
                "calendar": sales.drop(columns="quantity"),
            }
            yield folder.name, known, tables, sales.drop(columns="quantity"), *((7, 7) if is_daily else (52, 4))


def _seasonal_naive(past: np.ndarray, season: int, ahead: int) -> np.ndarray:
    """[(mean, low, high), series, period], with a normal band from its own errors."""
    past = pd.DataFrame(past).ffill(axis=1).fillna(0).to_numpy()
    mean = past[:, -season:][:, np.arange(ahead) % season]
    spread = 1.28 * np.sqrt(np.mean((past[:, season:] - past[:, :-season]) ** 2, axis=1, keepdims=True))
    return np.stack((mean, np.floor(mean - spread), np.ceil(mean + spread)))


def _chronos(pipeline: object, known: pd.DataFrame, drivers: pd.DataFrame, origin: int, ahead: int) -> np.ndarray:
    wide = {
        name: drivers.pivot(index=KEY, columns="date", values=name).reindex_like(known) for name in drivers.columns[3:]
    }
    inputs = [
        {
            "target": row[:origin],
            "past_covariates": {name: own.to_numpy(float)[at, :origin] for name, own in wide.items()},
            "future_covariates": {name: own.to_numpy(float)[at, origin : origin + ahead] for name, own in wide.items()},
        }
        for at, row in enumerate(known.to_numpy(float))
    ]
    found = np.maximum(np.stack(pipeline.predict(inputs, prediction_length=ahead, context_length=512))[:, 0], 0)
    return np.stack((found[:, 1:-1].mean(axis=1), np.floor(found[:, 2]), np.ceil(found[:, -3])))


def accuracy() -> None:
    """From three past mornings: the absolute error ÷ the sales, and what the 80% band holds."""
    pipeline = None
    if find_spec("chronos"):
        from chronos import Chronos2Pipeline

        pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2")
    for name, known, tables, drivers, season, ahead in _cases():
        known, truths, found = known.iloc[:: -(-len(known) // MOST_SERIES)], [], {}
        for origin in (len(known.columns) - ahead - back * (ahead + 1) for back in range(3)):
            dates = known.columns[origin : origin + ahead]
            made = stocktwin.plan(as_of=dates[0], jobs=1, **tables).forecast.pivot(index=KEY, columns="date")
            ours = [made[part].reindex(known.index, columns=dates).fillna(0) for part in ("mean", "low", "high")]
            rivals = {
                "plan": np.stack(ours),
                "seasonal naive": _seasonal_naive(known.to_numpy(float)[:, :origin], season, ahead),
            }
            rivals |= {"Chronos-2": _chronos(pipeline, known, drivers, origin, ahead)} if pipeline else {}
            truths.append(known[dates].to_numpy(float))
            found = {key: [*found.get(key, []), own] for key, own in rivals.items()}
        truth, figures = np.hstack(truths), []
        is_large = np.isfinite(truth) & (np.concatenate(found["plan"], axis=2)[0] >= WHOLE_UNITS_ALLOW)
        for key, own in found.items():
            mean, low, high = np.concatenate(own, axis=2)
            inside = ((low <= truth) & (truth <= high))[is_large if is_large.sum() > 30 else np.isfinite(truth)]
            figures.append(f"{key} {np.nansum(np.abs(mean - truth)) / np.nansum(truth):.1%}, {inside.mean():.0%}")
        print(f"{name}: {'; '.join(figures)}", flush=True)


def _generated(rng: np.random.Generator, lifts: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Weekly rows for `lifts`, which are [product, week], with skewed rates."""
    means = rng.lognormal(3, 0.8, (len(lifts), 1)) * lifts
    product, week = np.indices(means.shape).reshape(2, -1)
    dates = pd.Timestamp("2022-01-03") + pd.to_timedelta(7 * week, "D")
    units = rng.poisson(means * rng.gamma(16, 1 / 16, means.shape)).ravel()
    more = {name: np.broadcast_to(own, means.shape).ravel() for name, own in columns.items()}
    return pd.DataFrame({"date": dates, "product": [f"P{one}" for one in product], "quantity": units} | more)


def drivers() -> None:
    """40 products over two years: the uplift that is found, and the back-test's cost with a driver that is noise."""
    warnings.simplefilter("ignore", stocktwin.InputWarning)
    rng = np.random.default_rng(0)
    for uplift in (0.3, 1, 4):
        flags = rng.random((40, 104)) < 0.08
        calendar = pd.DataFrame({"date": ["2024-01-15"], "promotion": 1})
        sales = _generated(rng, 1 + uplift * flags, promotion=flags.astype(int))
        week = stocktwin.plan(sales, calendar=calendar, jobs=1).forecast.query("date == '2024-01-15'")
        errors = ((week["mean"] / week["ordinary"] - 1) / uplift - 1).abs()
        print(
            f"an uplift of {uplift:.0%}: off by {errors.median():.1%} for the middle item, {errors.max():.1%} at most"
        )
    for kind, noise in (("numbers", rng.normal(size=(40, 117))), ("flags", 1 * (rng.random((40, 117)) < 0.2))):
        rows = _generated(rng, np.ones((40, 117)), noise=noise)
        sales, calendar = rows[rows["date"] < "2024"].drop(columns="noise"), rows.drop(columns="quantity")
        plain, noisy = (
            stocktwin.plan(sales, lost_sale_share=0.02, jobs=1, **more).backtest.results["plan"]["total_cost"]
            for more in ({}, {"calendar": calendar})
        )
        print(f"random {kind} change the cost by {noisy / plain - 1:+.2%}")


def pretrained() -> None:
    """The time of a first run, and of next week's. Set STOCKTWIN_CACHE to an empty folder."""
    _, sales, _, _ = next(one for one in histories() if one[0] == "superstore")
    for words, periods in (("first run", -1), ("next week", None)):
        start = time.perf_counter()
        stocktwin.plan(sales.iloc[:, :periods].reset_index(), pretrained=True)
        print(f"{len(sales)} series of {len(sales.columns)} weeks, {words}: {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    run_parts(accuracy, drivers, pretrained)
