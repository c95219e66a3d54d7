"""What an earlier plan worked out, for as long as its result is kept. A step is reused only for the same content."""

import hashlib
import pickle
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar

import numpy as np

Result = TypeVar("Result")
_KEEPS = ContextVar("keeps", default=True)


class _Digester(pickle.Pickler):
    """The pickle is only hashed, and never read."""

    fast = True  # equal content gives equal bytes, whichever objects it shares

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            content = (
                value.tolist() if value.dtype == object else pickle.PickleBuffer(value.ravel().view(np.uint8).data)
            )
            return tuple, ((value.shape, value.dtype.str, content),)
        if is_dataclass(value) and not isinstance(value, type):  # without what it has cached
            return tuple, (tuple(getattr(value, one.name) for one in fields(value) if one.init),)
        return NotImplemented


def _digest(*content: object) -> bytes:
    hashed = hashlib.sha256()
    _Digester(SimpleNamespace(write=hashed.update), 5).dump(content)
    return hashed.digest()


@contextmanager
def just_once() -> Iterator[None]:
    """No further plan will follow, so none keeps anything."""
    token = _KEEPS.set(False)
    try:
        yield
    finally:
        _KEEPS.reset(token)


class Memo:
    _latest: ClassVar[Callable[[], "Memo | None"]] = staticmethod(lambda: None)

    def __init__(self) -> None:
        latest, self.keeps = Memo._latest(), _KEEPS.get()
        self._earlier: dict[bytes, Any] = latest._earlier | latest._kept if latest and self.keeps else {}
        self._kept: dict[bytes, Any] = {}

    def __reduce__(self) -> tuple[Callable[[], None], tuple[()]]:
        return type(None), ()  # a copy of a plan needs none of it

    def __contains__(self, key: bytes) -> bool:
        return key in self._kept or key in self._earlier

    def key(self, *content: object) -> bytes:
        return _digest(*content) if self.keeps else b""

    def get(self, key: bytes, compute: Callable[[], Result]) -> Result:
        """Nobody may change what it returns."""
        if not self.keeps:
            return compute()
        if key not in self._kept:
            self._kept[key] = self._earlier[key] if key in self._earlier else compute()
        result: Result = self._kept[key]
        return result

    def __call__(self, content: object, compute: Callable[[], Result]) -> Result:
        return self.get(self.key(content), compute)

    def last(self, key: bytes, value: Result, serves: Callable[[Result], bool]) -> Result:
        """What the earlier plan had under this key, if that still `serves`, or else `value`."""
        if key in self._earlier and serves(self._earlier[key]):
            value = self._earlier[key]
        if self.keeps:
            self._kept[key] = value
        return value

    def give_up(self) -> None:
        self.keeps, self._earlier, self._kept = False, {}, {}

    def offer(self, *, is_done: bool = True) -> None:
        """To the next plan. Once this one is done, what it did not use is let go."""
        self._earlier, Memo._latest = {} if is_done else self._earlier, weakref.ref(self)
