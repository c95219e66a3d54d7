"""Policies as vectors, as a plan (a row per site and product), and as candidates (a row per policy)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from twin.common.arrays import Ints
from twin.common.errors import warn
from twin.network.model import Network, StockPoint
from twin.scenario.model import Scenario
from twin.scenario.schema import POLICY_FIELDS


def column_names(network: Network) -> list[str]:
    """The names of a policy vector's entries, as a dataset has them."""
    several = len({point.product.name for point in network.points}) > 1
    owners = ["/".join(point.key) if several else point.site.name for point in network.points]
    return [f"{owners[index]}.{field}" for index, field in network.columns]


def _opening_level(point: StockPoint, field: str) -> int | None:
    if point.changes is not None and point.changes[0, 0] == 0:
        return int(point.changes[0, 1 + POLICY_FIELDS.index(field)])
    level: int | None = getattr(point.inventory, field)
    return level


def own_policy(network: Network) -> Ints | None:
    """The scenario's policy on day 0, if every inventory row has one."""
    levels = [_opening_level(network.points[index], field) for index, field in network.columns]
    return None if None in levels else np.array(levels, np.int64)


def required_policy(network: Network, excused: frozenset[tuple[str, str]] = frozenset()) -> Ints:
    levels = []
    for index, field in network.columns:
        point = network.points[index]
        level = _opening_level(point, field)
        if level is None and point.key not in excused:
            raise point.inventory.origin.error(field, "is missing. Give it, or let `stocktwin optimize` find a policy.")
        levels.append(level or 0)
    return np.array(levels, np.int64)


def undated(scenario: Scenario, points: Sequence[int] | None = None) -> Scenario:
    """Without the levels by date of these stock points, or of all, so that other levels can take their place."""
    dropped = np.isin(scenario.levels.point, range(len(scenario.inventory)) if points is None else points)
    if not dropped.any():
        return scenario
    warn("Fixed levels take the place of the scenario's levels by date, which are set aside.", "undated")
    return replace(scenario, levels=scenario.levels[~dropped])


def _levels(network: Network, policy: Ints, index: int) -> dict[str, int]:
    return {field: int(policy[place]) for field, place in network.columns_of(index).items()}


def plan_table(network: Network, policy: Ints) -> pd.DataFrame:
    rows = [
        {"site": point.site.name, "product": point.product.name, "policy": point.inventory.policy}
        | {"max_order": point.inventory.max_order}
        | _levels(network, policy, index)
        for index, point in enumerate(network.points)
    ]
    decided = {"reorder_point", "order_up_to", *(field for _, field in network.columns)}
    fields = [field for field in POLICY_FIELDS if field in decided]
    return pd.DataFrame(rows, columns=["site", "product", "policy", *fields]).astype(dict.fromkeys(fields, "Int64"))


def with_policy(scenario: Scenario, network: Network, policy: Ints) -> Scenario:
    rows = (row.model_copy(update=_levels(network, policy, index)) for index, row in enumerate(scenario.inventory))
    return replace(scenario, inventory=tuple(rows))
