"""Sites that share nothing with any other, laid out for the vector kernel."""

import math

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.jit import kernel
from twin.common.timing import ticks
from twin.engines.layout import is_plain_but_for_caps
from twin.engines.vector_kernel import BLOCK, ROWS, SITE, Block, Sites, most_instants, run_sites
from twin.network.draws import Orders
from twin.network.memo import per_network
from twin.network.model import Network

_LONGEST_PIPELINE = 1 << 14  # instants within a lead time; past it the vector kernel's memory outgrows its gain


@per_network
def vectorizes(network: Network) -> bool:
    if len(network.points) > 1 or len(network.points[0].links) > 1 or network.links[0].is_random:
        return False
    point, streams = network.points[0], network.streams
    if not is_plain_but_for_caps(network) or point.open_orders or any(link.closures for link in network.links):
        return False
    if any(stream.waits or (stream.partial and stream.links[0].truck_capacity) for stream in streams):
        return False
    # Under continuous review, these two make the number of reviews in an instant depend on the policy.
    return bool(point.inventory.review_days) or not (point.is_capped or any(stream.partial for stream in streams))


@per_network
def _terms(network: Network) -> tuple[Array, Ints, Ints, Ints]:
    """The `SITE` records; then each stream's site, truck capacity and whether it takes parts."""
    owners = np.array([network.point_index[one.links[0].source, one.links[0].product] for one in network.streams], int)
    counts = np.bincount(owners, minlength=len(network.points))
    terms = []
    for point, first, count in zip(network.points, counts.cumsum() - counts, counts, strict=True):
        row, truck = point.inventory, point.links[0].truck_capacity or 0
        rounds = row.policy == "fixed-quantity" or max(row.min_order, row.pack_size) > 1 or truck or point.is_capped
        terms.append((
            row.initial_stock, ticks(row.review_days or 0), row.min_order, row.pack_size, bool(rounds),
            ticks(point.links[0].days.mean), truck, first, count, 0,
        ))  # fmt: skip
    trucks = np.array([one.links[0].truck_capacity or 0 for one in network.streams], np.int64)
    return np.array(terms, SITE), owners, trucks, np.array([one.partial for one in network.streams], np.int64)


@kernel
def _sort_by_site(time: Ints, stream: Array, quantity: Ints, owners: Ints, into: Sites, units: Floats) -> None:
    """Keeps each site's orders in their order, and adds up its `units`. Padding is left out where it can be."""
    is_shared = len(time) < len(quantity)
    for row in range(len(time)):
        bounds = into.bounds[row]  # shifted by one, so that filling moves each start to its place
        for order in range(time.shape[1]):
            bounds[owners[stream[row, order]] + 2] += is_shared or quantity[row, order] > 0
        for site in range(2, len(bounds)):
            bounds[site] += bounds[site - 1]
        for order in range(time.shape[1]):
            if is_shared or quantity[row, order]:
                site = owners[stream[row, order]]
                place = bounds[site + 1]
                bounds[site + 1] += 1
                into.time[row, place] = time[row, order]
                into.stream[row, place] = stream[row, order] - into.terms[site].first_stream
                for number in range(row, len(quantity), len(time)):
                    into.quantity[number, place] = quantity[number, order]
                    units[site] += quantity[number, order]


class LoneSites:
    """`network` is a union of parts that each `vectorizes`."""

    def __init__(self, network: Network, orders: Orders) -> None:
        terms, owners, trucks, partial = _terms(network)
        drawn, count = (orders.time, orders.stream, orders.quantity), len(terms)
        bounds, units = np.zeros((len(orders.time), count + 2), np.int64), np.zeros(count)
        time, stream, quantity = map(np.empty_like, drawn) if count > 1 else drawn
        self._sites = Sites(
            terms := terms.copy(), trucks, partial, time, stream, quantity, bounds, network.warmup, network.horizon
        )
        if count > 1:
            _sort_by_site(*drawn, owners, self._sites, units)
        else:
            bounds[:, 1], units[0] = time.shape[1], quantity.sum(dtype=float)
        pipeline, review = np.zeros(count, np.int64), np.where(terms["review"], terms["review"], np.iinfo(np.int64).max)
        most_instants(time, bounds, np.ascontiguousarray(terms["lead_time"]), pipeline)
        pipeline += terms["lead_time"] // review + 4
        terms["ring"] = 1 << np.frexp(pipeline - 1)[1].astype(np.int64)
        self.fits = pipeline.max() <= _LONGEST_PIPELINE
        self.bytes = sum(one.nbytes for one in (time, stream, quantity, bounds, terms)) + 4096
        self._instants = int(time.shape[1] + network.horizon // review.min() + 4)
        self._units, self._stock = units.max(), int((terms["initial"] + terms["min_order"] + terms["pack"]).max())

    def run(self, levels: Ints, counts: Ints, weights: Floats, out: Floats) -> None:
        terms = self._sites.terms
        peak = self._stock + 2 * max(int(levels[:, :3].max(initial=0)), -int(levels[:, 0].min(initial=0)))
        whole = np.int32 if self._units + peak * len(self._sites.quantity) < 2**31 - 1 else np.int64
        streams = int(terms["streams"].max())
        room = Block(
            rows=_aligned((ROWS * BLOCK,), whole),
            missed=_aligned((streams, 3 * BLOCK), whole),
            bought=_aligned((int(terms["ring"].max()), BLOCK), whole),
            held=_aligned((BLOCK,), np.float64),
            asked=np.zeros((streams, 4)),
            instants=np.empty(self._instants, np.int64),
        )
        run_sites(self._sites, room, levels, counts, weights, out)


def _aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> Array:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(shape)
