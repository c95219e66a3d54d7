"""What an earlier plan worked out, for as long as its result is kept. A step is reused only for the same content."""

import hashlib
import pickle
import weakref
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

Result = TypeVar("Result")


class _Digester(pickle.Pickler):
    """The pickle is only hashed, and never read."""

    fast = True  # equal content gives equal bytes, whichever objects it shares

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            content = value.tolist() if value.dtype == object else pickle.PickleBuffer(value.ravel().view(np.uint8))
            return tuple, ((value.shape, value.dtype.str, content),)
        if is_dataclass(value) and not isinstance(value, type):  # without what it has cached
            return tuple, (tuple(getattr(value, one.name) for one in fields(value) if one.init),)
        return NotImplemented


def digest(*content: object) -> bytes:
    hashed = hashlib.sha256()
    _Digester(SimpleNamespace(write=hashed.update), 5).dump(content)
    return hashed.digest()


class Memo:
    _latest: ClassVar[Callable[[], "Memo | None"]] = staticmethod(lambda: None)

    def __init__(self) -> None:
        latest = Memo._latest()
        self._earlier: dict[bytes, Any] = dict(latest._kept) if latest else {}
        self._kept: dict[bytes, Any] = {}

    def __reduce__(self) -> tuple[type[Self], tuple[()]]:
        return type(self), ()  # a copy of a plan needs none of it

    def __contains__(self, key: bytes) -> bool:
        return key in self._kept or key in self._earlier

    def get(self, key: bytes, compute: Callable[[], Result]) -> Result:
        """Nobody may change what it returns."""
        if key not in self._kept:
            self._kept[key] = self._earlier[key] if key in self._earlier else compute()
        result: Result = self._kept[key]
        return result

    def __call__(self, content: object, compute: Callable[[], Result]) -> Result:
        return self.get(digest(content), compute)

    def offer(self) -> None:
        """To the next plan."""
        self._earlier, Memo._latest = {}, weakref.ref(self)
