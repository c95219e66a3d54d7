"""How large a customer's order is."""

import numpy as np
from numpy.typing import NDArray

from stocktwin.planning.demand.timeline import Timeline

_SIZE_EVIDENCE = 0.3, 50  # orders that the catalogue's usual size is worth, at least and at most


_MOST_SCATTER = 3  # variance ÷ mean², as far as one item's speaks for the others
_SPREAD_EVIDENCE = 8  # and its usual spread


def order_sizes(timeline: Timeline, first: int) -> NDArray[np.float32]:
    """An item's own orders, filled up with the catalogue's as far as items are alike in this."""
    (rows, origins, signs), (periods, count) = timeline.ordinary_rows, timeline.sold.shape
    cell, size = origins * count + rows.item, rows.quantity.astype(float)
    running = [
        np.cumsum(np.bincount(cell, signs * values, (periods + 1) * count).reshape(-1, count), axis=0)[first:]
        for values in (np.ones(len(size)), size, size**2, np.log(size), np.log(size) ** 2)
    ]
    out = np.zeros((periods + 1 - first, 2, count), np.float32)
    for row, (orders, total, squares, logs, log_squares) in enumerate(zip(*running, strict=True)):
        seen, own = np.maximum(orders, 1), np.maximum(total / np.maximum(orders, 1), 1)
        free = max((seen - 1).sum(), 1)
        within = (log_squares - logs**2 / seen).sum() / free
        between = np.var((logs / seen)[orders > 0]) - np.mean(within / seen[orders > 0]) if orders.any() else 0
        evidence = np.clip(within / max(between, 1e-9), *_SIZE_EVIDENCE)
        usual = (orders * np.log(own)).sum() / max(orders.sum(), 1) + within / 2 * np.mean(1 / seen)
        mean = np.exp((orders * np.log(own) + evidence * usual) / (orders + evidence))
        scatter = np.maximum(squares / own**2 - orders, 0)
        pooled = np.minimum(scatter, _MOST_SCATTER * orders).sum() / free
        out[row] = mean, mean**2 * (scatter + _SPREAD_EVIDENCE * pooled) / (seen - 1 + _SPREAD_EVIDENCE)
    return out
