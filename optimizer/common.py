"""Array types, and what the methods ask of whoever runs them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Item = TypeVar("Item")


class Pool(Protocol):
    jobs: int

    def map(
        self,
        function: Callable[..., Item],
        tasks: Iterable[tuple[Any, ...]],
        *,
        label: str = "",
        in_python: bool = False,
    ) -> Iterator[Item]:
        """The results of `function(*task)`, in order. Work `in_python` holds the GIL."""
