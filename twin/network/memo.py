"""What is worked out once for a network, and kept for as long as it lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from twin.network.model import Network

Value = TypeVar("Value")


def per_network(work: Callable[[Network], Value]) -> Callable[[Network], Value]:
    known: WeakKeyDictionary[Network, Value] = WeakKeyDictionary()

    @wraps(work)
    def remembered(network: Network) -> Value:
        if network not in known:
            known[network] = work(network)
        return known[network]

    return remembered
