"""Laying drawn weeks of a history end to end, in compiled code."""

from twin.common.arrays import Ints
from twin.common.jit import kernel


@kernel
def lay_weeks(past: Ints, bounds: Ints, drawn: Ints, shift: int, week: int, horizon: int, out: Ints) -> int:
    """Fill out[(time, stream, quantity), replication, order] as far as it has room, and return the room needed.

    `bounds` are each week's first order in `past`, and `shift` moves the history's first week to the first one drawn.
    """
    needed = 0
    for row in range(len(drawn)):
        count = 0
        for place in range(drawn.shape[1]):
            source = drawn[row, place]
            for order in range(bounds[source], bounds[source + 1]):
                time = past[0, order] + shift + week * (place - source)
                if 0 <= time < horizon:
                    if count < out.shape[2]:
                        out[0, row, count], out[1, row, count], out[2, row, count] = (
                            time,
                            past[1, order],
                            past[2, order],
                        )
                    count += 1
        needed = max(needed, count)
    return needed
