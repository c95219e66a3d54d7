"""A public anyLogistix model beside its published results, and what `optimize` saves on it."""

import json
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import stocktwin
from benchmarks.harness import DATA, command, run_parts

WORKBOOKS = DATA / "anylogistix"
# From github.com/vivasvana1/SparePartsInventory.
PUBLISHED = {
    "revenue": 496_920_901.91,
    "production": 370_989_304.39,
    "transport": 14_090_914.15,
    "holding": 9_135_352.70,
    "processing": 244_401.07 + 491_222.48,
    "fixed": 58_355.04,
    "total_cost": 395_009_549.82,
}


def _imported(name: str, folder: str) -> Path:
    command("import", WORKBOOKS / f"{name}.xlsx", "--out", folder)
    return Path(folder, "scenario.yaml")


def _figures(result: stocktwin.Result) -> dict[str, float]:
    return {"revenue": result.revenue, **result.costs, "total_cost": result.total_cost}


def costs() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ours = _figures(stocktwin.simulate(_imported("spare-parts-simulation", folder)))
    for name, theirs in PUBLISHED.items():
        print(f"{name}: {ours[name]:,.0f} against {theirs:,.0f}, {ours[name] / theirs - 1:+.3%}")


def saving() -> None:
    """At the fill rate of the workbook's own levels. SimPy runs both."""
    with tempfile.TemporaryDirectory() as folder:
        before = stocktwin.simulate(scenario := _imported("spare-parts-simulation", folder))
        for flags in ((), ("--keep-horizon",)):
            done = command(
                "optimize", scenario, "--metric", "fill_rate", "--service", before.fill_rate, *flags, "--json"
            )
            best = json.loads(done.output)
            after = stocktwin.simulate(scenario, pd.DataFrame(best["policy"]))
            print(f"optimize {' '.join(flags)}: {done.seconds:.0f} s, {best['long_run']}")
            for name in ("fill_rate", "on_time", "service_level"):
                print(f"  {name}: {getattr(before, name):.4%} → {getattr(after, name):.4%}")
            for name, value in _figures(after).items():
                print(f"  {name}: {_figures(before)[name]:,.0f} → {value:,.0f}", flush=True)


def singapore() -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = stocktwin.simulate(_imported("singapore-pooling", folder), engine="compiled")
    print(f"service level: {result.service_level:.2%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", stocktwin.InputWarning)
    run_parts(costs, saving, singapore)
