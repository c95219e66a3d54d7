"""Seeded scenarios that mix every feature. Times are coarse, so that events often coincide."""

import random

QUANTITIES = [
    "normal(6, 4)", "lognormal(5, 3)", "gamma(5, 3)", "negative_binomial(4, 3)",
    "poisson(3)", "exponential(4)", "uniform(0, 9)", "triangular(1, 3, 12)",
]  # fmt: skip


def some(rng, **choices):
    """Each field with probability one half."""
    return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.5}


def inventory_row(rng, site, product):
    low = rng.randint(0, 20)
    levels = rng.choice(
        [
            {"reorder_point": low, "order_up_to": low + rng.choice([0, 1, 8, 25])},
            {"policy": "fixed-quantity", "reorder_point": low, "order_quantity": rng.randint(1, 15)},
            {"policy": "base-stock", "order_up_to": low},
        ]
    )
    row = {"site": site, "product": product, "initial_stock": rng.randint(0, 30), "holding_cost": 0.3, "order_cost": 7}
    return (
        row
        | levels
        | some(rng, review_days=[0.5, 1, 3])
        | (some(rng, min_order=[5, 12], pack_size=[2, 6]) if rng.random() < 0.5 else {})
    )


def scenario(seed):
    """Every third one is simple enough for the vector kernel, and half of the others use each set of rarer rules."""
    content = common_rules(seed)
    if seed % 3 and seed % 2:
        add_rarer_rules(content, random.Random(-seed))
    if seed % 3 and seed % 4 < 2:
        add_making_and_perishing(content, random.Random(seed + 0.5))
    if seed % 3 and seed % 5 < 3:
        add_supplier_terms(content, random.Random(seed + 0.25))
    if seed % 3 and seed % 4 < 2:
        add_paces(content, random.Random(seed + 0.75))
    return content


def add_paces(content, rng):
    """Reviews that look ahead to what will spoil."""
    levels = content.setdefault("levels", [])
    for row in content["inventory"]:
        own = {
            name: row[name]
            for name in ("site", "product", "reorder_point", "order_up_to", "order_quantity")
            if name in row
        }
        levels.append(own | {"from_day": 1} | ({"max_order": row["max_order"]} if "max_order" in row else {}))
    for row in levels:
        row |= some(rng, sales_per_week=[3, 10, 30])


def add_supplier_terms(content, rng):
    """Most of what a supplier sends comes from that one alone, as terms need."""
    made = {(row["site"], row["product"]) for row in content.get("production", ())}
    for row in content["products"]:
        row |= {"weight": rng.choice([0.5, 1, 1.3]), "volume": rng.choice([0, 0.2, 2])}
    for row in content["inventory"]:
        if (row["site"], row["product"]) not in made:
            site = next(one for one in content["sites"] if one["name"] == row["site"])
            sources = row.get("sources", site["sources"])
            if bought := [name for name in sources if name in "UV"]:
                row |= {"sources": bought[:1]} | some(rng, lost_share=[0.3], unit_cost=[1.7])
            row |= some(rng, grace_units=[2, 9], order_cost=[0], holding_cost=[0, 0.1])
    for row in content.get("levels", ()):
        row |= some(rng, grace_units=[0, 5])
    content["terms"] = [
        {"supplier": supplier}
        | site
        | some(rng, order_cost=[11], min_order_value=[20, 30], min_order_units=[8, 15], free_freight_from=[45, 70])
        | some(rng, truck_weight=[24, 40], truck_volume=[36], truck_cost=[6])
        | some(rng, order_days=["Mon, Thu", "Tue"], closed=["4 to 9", "0; 12 to 13"])
        for supplier, site in (("U", {}), ("V", {"site": "S0"}), ("U", {"site": "S0"}))
    ]
    if "truck_cost" in (row := content["terms"][1]):
        row |= some(rng, min_order_units=[70])  # more than a truck


def add_rarer_rules(content, rng):
    sites = {row["name"]: row for row in content["sites"]}
    for row in (*content["sites"], *content["customers"]):
        row |= some(rng, sourcing=["most-stock"])
    for row in content["sites"]:
        row |= some(rng, allocation=["fair-share"])
    for row in (content, *content["demand"]):
        row |= some(rng, promise_days=[0, 0.5, 2])
    for row in content["demand"]:
        row |= some(rng, until_day=[15, 99])
    for row in content["disruptions"]:
        row |= some(rng, product=["p"])
    content["lanes"] += [
        {"from": lane["from"], "to": lane["to"], "product": "p", "days": 1.5} for lane in content["lanes"][::3]
    ]
    first = content["demand"][0]
    buyer = next(row for row in content["customers"] if row["name"] == first["customer"])
    buyer.setdefault("sourcing", "first-in-stock")
    content["open_orders"], content["levels"] = [], []
    for row in content["inventory"]:
        point = {"site": row["site"], "product": row["product"]}
        row |= some(rng, max_order=[12, 15], first_review_day=[1, 2.5], lead_time_days=[0, 1, "poisson(2)"])
        row |= some(rng, sources=[sites[row["site"]]["sources"][-1:]])
        if row.get("policy") == "base-stock" and rng.random() < 0.5:
            row |= {"policy": "capped-base-stock", "max_order": 13}
        if "reorder_point" in row and rng.random() < 0.3:
            row["reorder_point"] -= 12
        if (row["site"], row["product"]) == (buyer["sources"][0], first["product"]):
            row["initial_stock"] = -rng.randint(1, 20)
        for _ in range(rng.randint(0, 2)):
            content["open_orders"].append(point | {"day": rng.choice([0, 1, 2.5, 99]), "quantity": rng.randint(0, 20)})
        for day in rng.sample([0, 3, 7.5, 12, 99], rng.randint(0, 3)):
            more = rng.randint(0, 15)
            levels = {
                name: row[name] + more for name in ("reorder_point", "order_up_to", "order_quantity") if name in row
            }
            content["levels"].append(point | {"from_day": day} | levels | some(rng, max_order=[14, 30]))


def add_making_and_perishing(content, rng):
    """Components are shared and nested, and some are sold or perish themselves."""
    bills = {"p": {"a": 1, "b": 2}, "q": {"b": 1, "p": 1}, "a": {"b": 3}, "c": {}}
    content["products"] += [{"name": name, "cost": 1} for name in "abc"]
    names, sites = [row["name"] for row in content["products"]], [row["name"] for row in content["sites"]]
    content["inventory"] += [inventory_row(rng, site, name) for site in sites for name in "abc"]
    content["demand"].append(
        {"customer": "C0", "product": rng.choice("abc"), "every_days": 1, "quantity": 3, "shortage": "wait"}
        | some(rng, price=[9], sources=[content["customers"][0]["sources"][-1:]])
    )
    for row in content["products"]:
        row |= some(rng, shelf_life_days=[2, 4.5, 6, 9]) | {"waste_cost": 1.5}
    content["production"] = []
    for row in content["inventory"]:
        row |= some(rng, inbound_cost=[0, 0.4], outbound_cost=[0.5])
        if row["product"] in bills and not {"sources", "lead_time_days"} & set(row) and rng.random() < 0.5:
            content["production"].append(
                {"site": row["site"], "product": row["product"], "cost": 0.8}
                | some(rng, days=[0.5, 2, "poisson(1)"], units_per_day=[4, 7, 40])
            )
    content["components"] = [
        {"product": name, "component": part, "quantity": units}
        for name in names
        if any(row["product"] == name for row in content["production"])
        for part, units in bills[name].items()
    ]
    # Long enough for the longest way, but only just, so that some goods spoil on the road.
    lanes = [lane for lane in content["lanes"] if lane["from"] in sites and lane["to"] in sites]
    for lane in lanes:
        lane["days"] = rng.choice([0, 0, 0.5, "poisson(0.5)"])
    for row in content["inventory"]:
        row |= {"lead_time_days": 0.5} if "lead_time_days" in row else {}


def common_rules(seed):
    rng = random.Random(seed)
    is_simple = seed % 3 == 0
    products = ["p", "q"][: rng.randint(1, 2)]
    suppliers, sites, customers = (
        ["U", "V"],
        [f"S{n}" for n in range(rng.randint(1, 4))],
        [f"C{n}" for n in range(rng.randint(1, 4))],
    )

    def buyer(name, options):
        sourcing = {} if is_simple else some(rng, sourcing=["first-in-stock"])
        return {"name": name, "sources": rng.sample(options, rng.randint(1, min(3, len(options))))} | sourcing

    def terms():
        shortage = (
            {}
            if is_simple
            else some(rng, shortage=["wait", "wait", "lost"], expires_days=[0.5, 1, 3], partial=[True, False])
        )
        return shortage | some(rng, backorder_cost=[0.7], lost_sale_cost=[2])

    site_rows = [
        buyer(site, suppliers + ([] if is_simple else sites[:n] * 2))
        | {"inbound_cost": 0.1, "outbound_cost": 0.2, "fixed_cost": 5}
        for n, site in enumerate(sites)
    ]
    customer_rows = [buyer(customer, sites) for customer in customers]
    days = [0, 0.3, 1, 2, 4.5] + ([] if is_simple else ["exponential(2)", "normal(1, 2)", "poisson(1)"])
    lanes = [
        {"from": source, "to": row["name"], "distance_km": rng.randint(10, 2000)}
        | some(rng, days=days, cost_per_shipment=[3], cost_per_truck_km=[0.02], truck_capacity=[4, 9], speed_kmh=[80])
        for row in site_rows + customer_rows
        for source in dict.fromkeys(row["sources"])
    ]
    closures = [
        {"site": rng.choice(suppliers + sites)},
        {key: value for key, value in rng.choice(lanes).items() if key in ("from", "to")},
    ]
    changes = [{"demand_factor": rng.choice([0, 0.5, 3])} | some(rng, customer=customers)] + (
        [] if is_simple else closures * 2
    )
    rng.shuffle(site_rows)
    return (
        terms()
        | some(rng, warmup_days=[3, 7.5], history=["resample"], demand_noise=[0, 0.2])
        | {
            "horizon_days": rng.choice([20, 33.3, 60]),
            "fixed_cost": 100,
            "cost_per_unit_km": 0.001,
            "products": [{"name": name, "cost": 2.5, "price": 4} for name in products],
            "suppliers": [{"name": name} for name in suppliers],
            "sites": site_rows,
            "customers": customer_rows,
            "inventory": [inventory_row(rng, site, product) for site in sites for product in products],
            "demand": [
                {
                    "customer": rng.choice(customers),
                    "product": rng.choice(products),
                    "every_days": rng.choice([0.1, 0.3, 1, 1, 2, "exponential(1)", "poisson(1)"]),
                    "quantity": rng.choice([1, 5, 11, rng.choice(QUANTITIES), rng.choice(QUANTITIES)]),
                }
                | some(rng, first_day=[0, 2.5, 100])
                | terms()
                for _ in range(rng.randint(1, 6))
            ],
            "orders": [
                {
                    "day": rng.randint(0, 50) / 2,
                    "customer": rng.choice(customers),
                    "product": rng.choice(products),
                    "quantity": rng.randint(0, 9),
                }
                for _ in range(rng.choice([0, 25]))
            ],
            "lanes": lanes,
            "disruptions": [
                {"start_day": rng.randint(0, 15), "days": rng.choice([1, 4, 9.5])} | change
                for change in changes
                if rng.random() < 0.5
            ],
        }
    )


def catalogue(seed, size=24):
    """Two sites with many products. Some have no customers, and for one the orders wait."""
    rng, products = random.Random(seed), [f"p{n}" for n in range(size)]
    intervals = [0.5, 1, 3] + ["exponential(2)"] * (seed % 4 > 1)
    demand = [
        {"customer": rng.choice("AB"), "product": product, "every_days": rng.choice(intervals)}
        | {"quantity": rng.choice(QUANTITIES), "lost_sale_cost": 9}
        | some(rng, partial=[True])
        for product in products * 2
    ]
    demand[0]["shortage"] = "wait"
    return {
        "horizon_days": 30,
        "warmup_days": 3,
        "history": "resample" if seed % 4 == 3 else "replay",
        "products": [{"name": name, "cost": 2.5, "price": 4} for name in products],
        "suppliers": [{"name": "U"}],
        "sites": [{"name": "S"}, {"name": "T"}],
        "customers": [{"name": "A", "sources": "S"}, {"name": "B", "sources": "T"}],
        "inventory": [
            inventory_row(rng, site, product) | {"lead_time_days": rng.choice([0, 1, 4.5])}
            for site in "ST"
            for product in products
        ],
        "demand": demand,
        "orders": [
            {"day": day / 2, "customer": "A", "product": rng.choice(products), "quantity": rng.randint(0, 9)}
            for day in range(50)
        ],
    }
