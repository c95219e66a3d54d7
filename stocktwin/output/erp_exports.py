"""A plan's levels as the files that Odoo and ERPNext import."""

import hashlib
import json
from collections.abc import Callable

import numpy as np
import pandas as pd

from stocktwin.planning.advice.result import Plan
from twin.network.building import network_of


def odoo(plan: Plan) -> pd.DataFrame:
    """For stock.warehouse.orderpoint. It orders strictly below Min, and updates a rule only by its external id."""
    levels = plan.policy
    keys = (json.dumps(key).encode() for key in zip(levels["site"], levels["product"], strict=True))
    return pd.DataFrame(
        {
            "id": [f"stocktwin_{hashlib.sha256(key).hexdigest()[:20]}" for key in keys],
            "product_id": levels["product"],
            "location_id": levels["site"],
            "product_min_qty": np.minimum(levels["reorder_point"] + 1, levels["order_up_to"]),
            "product_max_qty": levels["order_up_to"],
            "trigger": "auto",
        }
    )


def erpnext(plan: Plan) -> pd.DataFrame:
    """For Item. It has no maximum, and orders the larger of the quantity and the shortfall."""
    network = network_of(plan.scenario)
    is_transfer = [(point.links[0].source, point.product.name) in network.point_index for point in network.points]
    levels = plan.policy.assign(kind=np.where(is_transfer, "Transfer", "Purchase")).sort_values(
        "product", kind="stable"
    )
    return pd.DataFrame(
        {
            "ID": levels["product"].mask(levels["product"].duplicated(), ""),
            "reorder_levels.warehouse": levels["site"],
            "reorder_levels.warehouse_reorder_level": levels["reorder_point"],
            "reorder_levels.warehouse_reorder_qty": levels["order_up_to"] - levels["reorder_point"],
            "reorder_levels.material_request_type": levels["kind"],
        }
    )


EXPORTS: dict[str, Callable[[Plan], pd.DataFrame]] = {"odoo": odoo, "erpnext": erpnext}
