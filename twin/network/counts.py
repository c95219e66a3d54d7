"""Poisson counts from a table, ten times as fast as NumPy's."""

import math
from functools import lru_cache

import numpy as np

from twin.common.arrays import Floats, Ints
from twin.common.jit import kernel

MOST_MEAN = 500  # past it, the table is long and the chance of 0 is near the least that a float holds
_GUIDES = 128


@lru_cache(maxsize=4096)
def _table(mean: float) -> tuple[Floats, Ints]:
    """Cumulative chances, and the first count to try for each equal slice of them."""
    chances = np.cumprod(np.append(math.exp(-mean), mean / np.arange(1, int(mean + 10 * mean**0.5) + 20)))
    cumulative = np.append(np.cumsum(chances), np.inf)
    return cumulative, np.searchsorted(cumulative, np.arange(_GUIDES) / _GUIDES, side="right")


@kernel
def _look_up(cumulative: Floats, guides: Ints, values: Floats) -> None:
    for place in range(len(values)):
        count = guides[int(values[place] * len(guides))]
        while cumulative[count] <= values[place]:
            count += 1
        values[place] = count


def poisson_counts(mean: float, uniforms: Floats) -> Floats:
    values = uniforms.flatten()
    _look_up(*_table(mean), values)
    return values.reshape(uniforms.shape)
