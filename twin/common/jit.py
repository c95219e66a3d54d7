"""How kernels are compiled: cached on disk, without the GIL, and without reference counts, as they never allocate."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.serialize import dumps
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _CheckedCache:
    """Numba's cache files for one function. What is damaged is compiled again, and what cannot be saved is not."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a damaged pickle may raise anything
            checksum, packed = self._files.load((key, "checked"))
            if checksum == zlib.crc32(packed):  # damaged machine code would crash instead
                saved_key, code = pickle.loads(packed)
                return code if saved_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        packed = dumps((key, code))
        for prepare in (lambda: None, self.flush):  # a damaged index has to be emptied first
            with suppress(Exception):
                prepare()
                self._files.save((key, "checked"), (zlib.crc32(packed), packed))
                return


def kernel(function: Function) -> Function:
    try:
        cached: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder of the user's is writable, and a shared one would run other people's code
        return cast(Function, numba.njit(**_OPTIONS)(function))
    with suppress(AttributeError):  # NUMBA_DISABLE_JIT leaves a plain function
        cached._cache._cache_file = _CheckedCache(cached._cache._cache_file)
    return cast(Function, cached)


def step(function: Function) -> Function:
    """A step of a kernel, compiled into it."""
    return cast(Function, numba.njit(**_INLINED, **_OPTIONS)(function))


def step_with(field: str) -> Callable[[Function], Function]:
    """A step that does nothing, and is not even compiled, where its first argument has None in this field."""

    def decorate(function: Function) -> Function:
        compiled = step(function)

        def call(state: Any, *more: Any) -> None:
            compiled(state, *more)

        def skip(state: Any, *more: Any) -> None:
            pass

        def choose(state: Any, *more: Any) -> Callable[..., None]:
            return skip if state.types[state.fields.index(field)] == numba.none else call

        overload(call, jit_options=cast(Any, _INLINED | _OPTIONS), strict=False)(choose)
        return cast(Function, call)

    return decorate
