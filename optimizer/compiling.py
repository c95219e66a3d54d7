"""Compiling with Numba, cached on disk where that is possible."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True}


class _CheckedCache:
    """As in twin/common/jit.py, which this package may not import: a damaged cache is compiled again."""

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


def part(function: Function) -> Function:
    """Only compiled code may call it."""
    return cast(Function, numba.njit(**_OPTIONS, **_UNWRAPPED)(function))


def compiled(function: Function) -> Function:
    """It may not allocate."""
    try:
        cached: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder of the user's is writable, and a shared one would run other people's code
        return cast(Function, numba.njit(**_OPTIONS)(function))
    with suppress(AttributeError):  # NUMBA_DISABLE_JIT leaves a plain function
        cached._cache._cache_file = _CheckedCache(cached._cache._cache_file)
    return cast(Function, cached)
