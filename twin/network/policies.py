"""Policies as vectors, as a plan (a row per site and product), and as candidates (a row per policy)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from twin.common.arrays import Ints
from twin.network.model import Network
from twin.scenario.model import Scenario
from twin.scenario.schema import LEVEL_FIELDS


def column_names(network: Network) -> list[str]:
    """The names of a policy vector's entries, as a dataset has them."""
    several = len({point.product.name for point in network.points}) > 1
    owners = ["/".join(point.key) if several else point.site.name for point in network.points]
    return [f"{owners[index]}.{field}" for index, field in network.columns]


def own_policy(network: Network) -> Ints | None:
    """The scenario's policy, if every inventory row has one."""
    levels = [getattr(network.points[index].inventory, field) for index, field in network.columns]
    return None if None in levels else np.array(levels, np.int64)


def required_policy(network: Network, excused: frozenset[tuple[str, str]] = frozenset()) -> Ints:
    levels = []
    for index, field in network.columns:
        point = network.points[index]
        level = getattr(point.inventory, field)
        if level is None and point.key not in excused:
            raise point.inventory.origin.error(field, "is missing. Give it, or let `stocktwin optimize` find a policy.")
        levels.append(level or 0)
    return np.array(levels, np.int64)


def _levels(network: Network, policy: Ints, index: int) -> dict[str, int]:
    return {field: int(policy[place]) for field, place in network.columns_of(index).items()}


def plan_table(network: Network, policy: Ints) -> pd.DataFrame:
    rows = [
        {"site": point.site.name, "product": point.product.name, "policy": point.inventory.policy}
        | _levels(network, policy, index)
        for index, point in enumerate(network.points)
    ]
    fields = [field for field in LEVEL_FIELDS if field != "order_quantity" or any(field in row for row in rows)]
    return pd.DataFrame(rows, columns=["site", "product", "policy", *fields]).astype(dict.fromkeys(fields, "Int64"))


def with_policy(scenario: Scenario, network: Network, policy: Ints) -> Scenario:
    rows = (row.model_copy(update=_levels(network, policy, index)) for index, row in enumerate(scenario.inventory))
    return replace(scenario, inventory=tuple(rows))
