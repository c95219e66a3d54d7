"""`plan`'s time and memory: beside the release, when planning again, and at scale."""

import compileall
import os
import statistics
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import stocktwin
from benchmarks.harness import DATA, checkout, command, run_parts

KEY, SITES = ["site", "product"], 10


def _index(count: int) -> pd.MultiIndex:
    names = [f"S{number}" for number in range(SITES)], [f"P{number}" for number in range(count // SITES)]
    return pd.MultiIndex.from_product(names, names=KEY)


@contextmanager
def chain(count: int) -> Iterator[dict[str, Path]]:
    """Files of three years' weekly sales at ten sites, with a season and skewed rates, from 40 suppliers."""
    rng, weeks = np.random.default_rng(0), pd.date_range("2022-01-03", periods=156, freq="W-MON").strftime("%Y-%m-%d")
    means = rng.lognormal(0.5, 1.2, (count, 1)) * np.exp(0.3 * np.sin(np.arange(156) * 2 * np.pi / 52))
    index = _index(count)
    supplier, cost = np.arange(count // SITES) * 40 // (count // SITES), rng.lognormal(2, 0.7, count // SITES).round(2)
    terms = {"supplier": [f"V{one}" for one in supplier], "lead_time_days": 7 + 7 * (supplier % 2), "unit_cost": cost}
    tables = {
        "sales": pd.DataFrame(rng.poisson(means * rng.gamma(5, 0.2, means.shape)), index, weeks),
        "stock": pd.DataFrame({"on_hand": rng.poisson(rng.uniform(0, 6, count) * means[:, -1])}, index),
        "items": pd.DataFrame(terms, index.unique("product")),
    }
    with tempfile.TemporaryDirectory() as folder:
        for role, table in tables.items():
            table.to_csv(Path(folder, f"{role}.csv"))
        del tables, means
        yield {role: Path(folder, f"{role}.csv") for role in ("sales", "stock", "items")}


def _flags(files: dict[str, Path]) -> list[object]:
    return [files["sales"], *(one for role in files if role != "sales" for one in (f"--{role}", files[role]))]


def _planned(*arguments: object, source: Path | None = None) -> Any:
    with tempfile.TemporaryDirectory() as out:
        return command("plan", *arguments, "--out", out, ends=(0, 3), source=source)


def _beside(name: str, old: Path, arguments: list[object], rounds: int, target: str) -> None:
    runs = [[_planned(*arguments, source=source) for source in (old, None)] for _ in range(rounds)]
    then, now = (statistics.median(one.seconds for one in own) for own in zip(*runs, strict=True))
    sizes = [f"{one.megabytes:.0f} MB" for one in runs[-1]]
    print(
        f"{name}: {now:.1f} s, {sizes[1]} against {then:.1f} s, {sizes[0]}: {then / now:.2f}× (target {target})",
        flush=True,
    )


def release() -> None:
    """Whole commands that write their folder. Each starts with an empty cache of kernels."""
    with checkout() as old, tempfile.TemporaryDirectory() as cache:
        for source in (old, Path()):  # as pip leaves them
            for package in ("stocktwin", "twin", "optimizer"):
                compileall.compile_dir(source / package, quiet=1)
        os.environ["NUMBA_CACHE_DIR"] = cache
        _beside("the first plan example", old, ["example"], 1, "3×")
        _beside("plan example after that", old, ["example"], 5, "1.5×")
        if (vn2 := (DATA / "demand/vn2-sales.csv").absolute()).exists():
            _beside("VN2", old, [vn2, "--in-stock", vn2.with_name("vn2-in-stock.csv")], 3, "2×")
        with chain(20_000) as files:
            _beside("20,000 site-products", old, _flags(files), 1, "2×, within 1,500 MB")
        del os.environ["NUMBA_CACHE_DIR"]


def again() -> None:
    """In one process, as the pages do it. Each change is from the same first plan."""
    warnings.simplefilter("ignore", stocktwin.InputWarning)
    stocktwin.plan("example")
    with chain(int(os.environ.get("COUNT", 20_000))) as files:
        stock, items = (pd.read_csv(files[role]) for role in ("stock", "items"))
        row = {"site": ["S0"], "product": "P0"}
        changes = {
            "new stock": {"stock": stock.assign(on_hand=stock["on_hand"] // 2)},
            "an adjusted forecast": {"calendar": pd.DataFrame(row | {"date": "2025-01-06", "adjust": 2})},
            "a spending limit": {"max_spend": 100_000},
            "a product's target": {"targets": pd.DataFrame(row | {"service": 0.99})},
            "a supplier's lead time": {
                "items": items.assign(lead_time_days=items["lead_time_days"] + 3 * (items["supplier"] == "V1"))
            },
        }
        start, first = time.perf_counter(), stocktwin.plan(**files)
        whole, orders = time.perf_counter() - start, {}
        for name, change in changes.items():
            first._memo.offer()
            start, orders[name] = time.perf_counter(), stocktwin.plan(**files | change).orders
            seconds = time.perf_counter() - start
            print(f"{name}: {seconds:.1f} s against {whole:.1f} s, {whole / seconds:.1f}× (target 10×)", flush=True)
        del first
        is_same = stocktwin.plan(**files | changes["new stock"]).orders.equals(orders["new stock"])
        print(f"after new stock, the same orders as a whole plan: {is_same}")


def scale() -> None:
    runs = []
    for count in (20_000, 200_000):
        with chain(count) as files:
            runs.append(_planned(*_flags(files)))
        print(f"{count:,} site-products: {runs[-1].seconds:.0f} s, {runs[-1].megabytes:.0f} MB", flush=True)
    print(f"{runs[1].seconds / runs[0].seconds:.1f}× the time (target 12× at most, within 8,000 MB)")


def daily() -> None:
    """3,000 series of two years' days, with weekdays, promotions and holidays, ordered twice a week."""
    rng, index, days = np.random.default_rng(0), _index(3000), pd.date_range("2023-01-02", periods=728 + 28)
    promoted = np.repeat(rng.random((300, len(days) // 7)) < 0.06, 7, axis=1)
    means = rng.lognormal(0.5, 1, (3000, 1)) * (1 + 0.5 * (days.day_of_week >= 5)) * (1 + np.tile(promoted, (SITES, 1)))
    product, week = np.nonzero(promoted[:, ::7])
    tables = {
        "sales": pd.DataFrame(rng.poisson(means[:, :728]), index, days[:728].strftime("%Y-%m-%d")).reset_index(),
        "stock": pd.DataFrame({"on_hand": rng.poisson(5 * means[:, 728])}, index).reset_index(),
        "calendar": pd.DataFrame(
            {
                "product": index.unique("product")[product],
                "date": days[7 * week],
                "until": days[7 * week + 6],
                "promotion": 1,
            }
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        files = {role: Path(folder, f"{role}.csv") for role in tables}
        for role, table in tables.items():
            table.to_csv(files[role], index=False)
        done = _planned(*_flags(files), "--holidays", "US", "--lead-time", 2, "--review-days", 3)
    print(f"{done.seconds:.0f} s, {done.megabytes:.0f} MB")


def cluster() -> None:
    """Two Dask workers on this machine, of which one is killed while it tunes."""
    from distributed import Client, LocalCluster

    warnings.simplefilter("ignore", stocktwin.InputWarning)
    with chain(6000) as files, LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as local:
        start, alone = time.perf_counter(), stocktwin.plan(**files).orders
        seconds, client = time.perf_counter() - start, Client(local)

        def kill() -> None:
            while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
                time.sleep(0.05)
            os.kill(client.run(os.getpid, workers=busy[:1])[busy[0]], 9)
            print("a worker was killed")

        threading.Thread(target=kill, daemon=True).start()
        start, shared = time.perf_counter(), stocktwin.plan(**files, scheduler=local.scheduler_address).orders
        print(f"{time.perf_counter() - start:.0f} s against {seconds:.0f} s; the same orders: {shared.equals(alone)}")


if __name__ == "__main__":
    run_parts(release, again, scale, daily, cluster)
