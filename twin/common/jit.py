"""How kernels are compiled: cached on disk, without the GIL, and without reference counts, as they never allocate."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder of the user's is writable, and a shared one would run other people's code
        return cast(Function, numba.njit(**_OPTIONS)(function))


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
