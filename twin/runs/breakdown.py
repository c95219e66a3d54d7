"""A mean tally as tables by site, stock point, customer and lane."""

import numpy as np
import pandas as pd

from twin.common.arrays import Floats
from twin.common.timing import TICKS_PER_DAY
from twin.engines.actors import Trace
from twin.engines.tally import Count
from twin.network.model import Network
from twin.runs.accounting import FIGURES, RATIOS, Ledger, results_from

_SERVICE = ["service_level", "fill_rate", "orders", "orders_lost", "on_time"]


class Breakdown:
    """A replenishment is charged to the site that orders it, except for the sender's outbound processing."""

    def __init__(self, network: Network, tally: Floats) -> None:
        self._network = network
        supply_links = sum(len(point.links) for point in network.points)
        links = pd.DataFrame(Ledger(network).by_link(tally).T, columns=FIGURES)
        for name in ("source", "to", "product", "distance_km"):
            links[name] = [getattr(link, name) for link in network.links]
        for counter in (Count.SHIPMENTS, Count.SHIPPED, Count.TRUCKS):
            links[counter.name.lower()] = tally[:, counter]
        is_supply = np.arange(len(links)) < supply_links
        links["average_stock"] = tally[:, Count.HELD] / ((network.horizon - network.warmup) / TICKS_PER_DAY)
        links["replenishments"] = tally[:, Count.ORDERS] * is_supply
        links["site"] = links["to"].where(is_supply, links["source"])
        self._links, self._sales = links, links[~is_supply]

    def _by_point(self) -> pd.DataFrame:
        keys = pd.MultiIndex.from_tuples([point.key for point in self._network.points], names=["site", "product"])
        sums = (
            self._links.groupby(["site", "product"])[[*FIGURES, "average_stock", "replenishments"]].sum().reindex(keys)
        )
        outbound = self._links.groupby(["source", "product"])["outbound"].sum()
        return sums.assign(outbound=outbound.reindex(keys, fill_value=0).to_numpy())

    def inventory(self) -> pd.DataFrame:
        return _priced(self._by_point(), 0.0).drop(columns="fixed").reset_index()

    def sites(self, fixed_costs: dict[str, float]) -> pd.DataFrame:
        sums = self._by_point().groupby("site").sum().reindex(list(fixed_costs), fill_value=0)
        return _priced(sums, np.array(list(fixed_costs.values()), float)).reset_index()

    def customers(self) -> pd.DataFrame:
        sums = self._sales.groupby("to", sort=False)[list(FIGURES)].sum().rename_axis("customer")
        return _priced(sums, 0.0)[[*_SERVICE, "revenue"]].assign(units_ordered=sums["units"]).reset_index()

    def lanes(self) -> pd.DataFrame:
        lanes = self._links[[not link.recipe for link in self._network.links]].groupby(["source", "to"], sort=False)
        table = lanes[["shipped", "shipments", "trucks", "transport"]].sum()
        table.insert(0, "distance_km", lanes["distance_km"].first().astype(float))
        return table.reset_index().rename(columns={"source": "from", "shipped": "units"})


def _priced(sums: pd.DataFrame, fixed_cost: float | Floats) -> pd.DataFrame:
    table = pd.DataFrame(results_from({name: sums[name].to_numpy(float) for name in FIGURES}, fixed_cost), sums.index)
    table.loc[table["orders"] == 0, list(RATIOS)] = np.nan
    return table.join(sums.drop(columns=list(FIGURES)))


def stock_table(trace: Trace) -> pd.DataFrame:
    levels = np.concatenate([np.array(rows, np.int64) for rows in trace.stock.values()])
    keys = np.repeat(np.array(list(trace.stock), dtype=object), [len(rows) for rows in trace.stock.values()], axis=0)
    table = pd.DataFrame({"day": levels[:, 0] / TICKS_PER_DAY, "site": keys[:, 0], "product": keys[:, 1]})
    table[["on_hand", "on_order", "owed", "short"]] = levels[:, 1:]
    return table


def event_table(trace: Trace) -> pd.DataFrame:
    table = pd.DataFrame(trace.events or [], columns=["day", "event", "from", "to", "product", "quantity"])
    table = table.sort_values("day", kind="stable", ignore_index=True)
    return table.assign(day=table["day"] / TICKS_PER_DAY)
