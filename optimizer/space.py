"""The policies that may be chosen: whole numbers within bounds, some of them in ordered pairs (Eqs. 6 to 8)."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Ints

Vectors = TypeVar("Vectors", bound=NDArray[Any])


@dataclass(frozen=True, eq=False)
class Space:
    """`pairs` holds rows (i, j) that require x[i] ≤ x[j]. The two share their upper bound, and x[i] may reach lower."""

    lower: Ints
    upper: Ints
    pairs: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))

    def __post_init__(self) -> None:
        if self.lower.shape != self.upper.shape or (self.lower > self.upper).any():
            raise ValueError("each variable needs a lower bound that is at most its upper bound")
        low, high = self.pairs.T
        if (self.upper[low] != self.upper[high]).any() or (self.lower[low] > self.lower[high]).any():
            raise ValueError("the two variables of a pair must have the same bounds, but the first may reach lower")

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def units(self) -> list[tuple[int, ...]]:
        """The pairs, then the variables that stand alone."""
        alone = np.setdiff1d(np.arange(len(self)), self.pairs)
        return [*map(tuple, self.pairs.tolist()), *((index,) for index in alone.tolist())]

    @cached_property
    def _unit_sizes(self) -> list[int]:
        spans = (self.upper - self.lower + 1).tolist()
        return [
            math.comb(spans[unit[-1]] + len(unit) - 1, len(unit)) + (spans[unit[0]] - spans[unit[-1]]) * spans[unit[-1]]
            for unit in self.units
        ]

    @property
    def size(self) -> int:
        """How many policies there are."""
        return math.prod(self._unit_sizes)

    def repair(self, vectors: Vectors) -> Vectors:
        """Swap the values of each pair that is out of order, in place."""
        low, high = self.pairs.T
        first, second = vectors[:, low], vectors[:, high]
        vectors[:, low], vectors[:, high] = np.minimum(first, second), np.maximum(first, second)
        return vectors

    def uniform(self, rng: np.random.Generator, count: int) -> Ints:
        """Eq. 10, before repair."""
        return self._scaled(rng.random((count, len(self))))

    def _scaled(self, shares: NDArray[np.float64]) -> Ints:
        return self.lower + (shares * (self.upper - self.lower + 1)).astype(np.int64)

    def fill(self, rng: np.random.Generator, count: int) -> Ints:
        """A space-filling sample: scrambled Sobol points, folded so that pairs are in order."""
        from scipy.stats import qmc

        if len(self) > qmc.Sobol.MAXDIM:
            return self.repair(self._scaled(qmc.LatinHypercube(len(self), rng=rng).random(count)))
        return self.repair(self._scaled(qmc.Sobol(len(self), rng=rng).random_base2((count - 1).bit_length())[:count]))

    def enumerate(self, start: int, stop: int) -> Ints:
        """The policies with these numbers, in a fixed order that reaches each exactly once."""
        numbers = np.arange(start, stop)
        vectors = np.empty((len(numbers), len(self)), np.int64)
        for unit, size in zip(self.units, self._unit_sizes, strict=True):
            numbers, digit = np.divmod(numbers, size)
            if len(unit) == 2:
                # Row h of the triangle holds h + 1 policies, and `extra` more where the first reaches lower.
                extra = int(self.lower[unit[1]] - self.lower[unit[0]])
                high = ((np.sqrt(8 * digit + (2 * extra + 1) ** 2) - 1) / 2).astype(np.int64) - extra
                vectors[:, unit[0]], vectors[:, unit[1]] = digit - high * (high + 1) // 2 - high * extra, high
            else:
                vectors[:, unit[0]] = digit
        return vectors + self.lower


def unseen(policies: Ints, seen: set[bytes], most: int | None = None) -> Ints:
    """The first distinct policies that are not in `seen`, which gains them."""
    fresh: list[int] = []
    for index, policy in enumerate(policies):
        if len(fresh) == most:
            break
        if (key := policy.tobytes()) not in seen:
            seen.add(key)
            fresh.append(index)
    return policies[fresh]
