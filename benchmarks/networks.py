"""Generated networks of any size."""

import json
from pathlib import Path

import numpy as np
import pandas as pd


def write_network(
    folder: Path,
    products: int,
    sites: int,
    customers: int,
    days: int = 365,
    *,
    hub: bool = False,
    basket: int | None = None,
) -> Path:
    """Each customer orders a Poisson quantity of each product every day, or of a `basket` of them."""
    rng = np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)

    def places(prefix: str, count: int) -> pd.DataFrame:
        spread = {"latitude": rng.uniform(31, 46, count).round(3), "longitude": rng.uniform(-120, -78, count).round(3)}
        return pd.DataFrame({"name": [f"{prefix} {number}" for number in range(count)]} | spread)

    product_table = pd.DataFrame(
        {"name": [f"Product {number}" for number in range(products)], "cost": rng.uniform(2, 40, products).round(2)}
    )
    product_table = product_table.assign(price=1.5 * product_table["cost"], lost_sale_cost=1.02 * product_table["cost"])
    site_table, customer_table = places("Site", sites), places("Customer", customers)
    customer_table["sources"] = site_table["name"].to_numpy()[np.arange(customers) % sites]
    if hub:
        site_table["sources"] = ["Port", *["Site 0"] * (sites - 1)]
    size = 60 * max(customers // sites, 1) * (basket or products) // products + 20
    inventory = [
        {
            "site": site,
            "product": row.name,
            "reorder_point": level,
            "order_up_to": 3 * level,
            "initial_stock": 2 * level,
            "holding_cost": row.cost / 1000,
            "order_cost": 15,
        }
        for site in site_table["name"]
        for level in [size * (sites if hub and site == "Site 0" else 1)]
        for row in product_table.itertuples()
    ]
    demand = [
        {"customer": customer, "product": product, "every_days": 1, "quantity": f"poisson({rng.uniform(2, 20):.1f})"}
        for customer in customer_table["name"]
        for product in rng.choice(product_table["name"], basket or products, replace=False)
    ]
    tables = {
        "products": product_table,
        "sites": site_table,
        "customers": customer_table,
        "inventory": pd.DataFrame(inventory),
        "demand": pd.DataFrame(demand),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    settings = {
        "horizon_days": days,
        "speed_kmh": 20,
        "suppliers": [{"name": "Port", "latitude": 33.77, "longitude": -118.19}],
    }
    (folder / "scenario.yaml").write_text(json.dumps(settings | {name: f"{name}.csv" for name in tables}))
    return folder / "scenario.yaml"
