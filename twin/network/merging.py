"""Merging the streams' orders into one timeline, in compiled code."""

import numpy as np

from twin.common.arrays import Ints
from twin.common.jit import kernel, step

AFTER_ALL = np.iinfo(np.int64).max  # the time that pads a replication with fewer orders


@step
def _is_before(time: int, scheduled: int, column: int, heap: Ints, place: int) -> bool:
    is_earlier = (scheduled < heap[place, 1]) | ((scheduled == heap[place, 1]) & (column < heap[place, 2]))
    return bool((time < heap[place, 0]) | ((time == heap[place, 0]) & is_earlier))


@step
def _sink(heap: Ints, size: int, place: int, time: int, scheduled: int, column: int, end: int) -> None:
    while 2 * place + 1 < size:
        child = 2 * place + 1
        other = min(child + 1, size - 1)
        child += _is_before(heap[other, 0], heap[other, 1], heap[other, 2], heap, child)
        if _is_before(time, scheduled, column, heap, child):
            break
        for field in range(4):
            heap[place, field] = heap[child, field]
        place = child
    heap[place, 0], heap[place, 1], heap[place, 2], heap[place, 3] = time, scheduled, column, end


@kernel
def merge_orders(times: Ints, bounds: Ints, heap: Ints, merged: Ints, order: Ints) -> None:
    """Sort each row of `times`, whose columns between `bounds` are sorted already. The last run is the history.

    Ties are first scheduled, first served: an order is scheduled when the one before it is placed. History follows.
    `order` gets places in the flattened `times`. `heap` is room for [run, (time, scheduled, column, end)].
    """
    runs, width = len(bounds) - 1, times.shape[1]
    for row in range(len(times)):
        own = times[row]
        for run in range(runs - 1, -1, -1):
            first, end = bounds[run], bounds[run + 1]
            _sink(heap, runs, run, own[first] if first < end else AFTER_ALL, AFTER_ALL * (run == runs - 1), first, end)
        for place in range(merged.shape[1]):
            time, scheduled, column, end = heap[0, 0], heap[0, 1], heap[0, 2] + 1, heap[0, 3]
            merged[row, place], order[row, place] = time, row * width + min(column, width) - 1
            if time < AFTER_ALL:
                _sink(heap, runs, 0, own[column] if column < end else AFTER_ALL, max(time, scheduled), column, end)
