"""The search against known optima."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import stocktwin
from benchmarks.harness import run_parts

# Zipkin (2008), by lost-sale cost and for lead times 1 to 4: the optimum over all policies, and the best base stock.
ZIPKIN = {
    4: [(4.04, 4.16), (4.40, 4.64), (4.60, 4.98), (4.73, 5.20)],
    9: [(5.44, 5.55), (6.09, 6.32), (6.53, 6.86), (6.84, 7.27)],
    19: [(6.68, 6.73), (7.66, 7.84), (8.36, 8.60), (8.89, 9.23)],
    39: [(7.84, 7.86), (9.11, 9.19), (10.04, 10.22), (10.79, 11.06)],
}


def lost_sales(folder: Path, penalty: int, lead: int, policy: str, days: int) -> Path:
    content = {
        "horizon_days": days + 50,
        "warmup_days": 50,
        "partial": True,
        "lost_sale_cost": penalty,
        "suppliers": [{"name": "Port"}],
        "sites": [{"name": "Shop"}],
        "customers": [{"name": "Cafe"}],
        "inventory": [
            {"site": "Shop", "policy": policy, "review_days": 1, "holding_cost": 1, "lead_time_days": lead + 1}
        ],
        "demand": [{"customer": "Cafe", "every_days": 1, "quantity": "poisson(5)"}],
    }
    (path := folder / f"{policy}-{days}.yaml").write_text(json.dumps(content))
    return path


def zipkin_costs(folder: Path, penalty: int, lead: int, replications: int = 100) -> tuple[float, float]:
    """A day's cost of the best base stock, and of what `optimize` finds with a cap, on draws that it has not seen."""
    options, days = {"seed": 1, "replications": replications, "jobs": 1}, 5000
    levels = pd.DataFrame({"Shop.order_up_to": np.arange(5 * lead, 6 * lead + 20)})
    plain = stocktwin.evaluate(lost_sales(folder, penalty, lead, "base-stock", days), levels, **options)
    best = stocktwin.optimize(lost_sales(folder, penalty, lead, "capped-base-stock", 1000), jobs=1)
    capped = stocktwin.evaluate(lost_sales(folder, penalty, lead, "capped-base-stock", days), best.policy, **options)
    return plain["total_cost"].min() / days, capped["total_cost"][0] / days


def zipkin() -> None:
    errors, gaps = [], []
    with tempfile.TemporaryDirectory() as folder:
        for penalty, row in ZIPKIN.items():
            for lead, (optimum, published) in enumerate(row, 1):
                plain, capped = zipkin_costs(Path(folder), penalty, lead, 400)
                errors.append(abs(plain / published - 1))
                gaps.append(capped / optimum - 1)
                print(
                    f"p = {penalty}, L = {lead}: base stock {plain:.3f} ({published}), capped {capped:.3f} ({optimum})"
                )
    print(
        f"Base stocks differ by at most {max(errors):.2%}. Capped: {np.mean(gaps):.2%} above the optimum (target 1.2%)."
    )


if __name__ == "__main__":
    run_parts(zipkin)
