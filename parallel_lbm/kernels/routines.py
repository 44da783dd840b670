"""Plain loops over arrays, compiled by Numba once for all cases and cached beside the kernels."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

from .compiler import _toolchain, cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])


def inlined(function: Function) -> Function:
    """A helper that only routines call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def routine(function: Function) -> Function:
    """Compiled at its first call, for the types of that call's arguments, which later calls must keep."""
    built: list[Callable[..., Any]] = []

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not built:
            built.append(_build(function, tuple(map(numba.typeof, arguments))))
        return built[0](*arguments)

    return cast(Function, call)


def _build(function: Callable[..., Any], types: tuple[Any, ...]) -> Callable[..., Any]:
    def build(cached: bool) -> Callable[..., Any]:
        dispatcher = numba.njit(cache=cached, error_model="numpy", no_cfunc_wrapper=True)(function)
        dispatcher.compile(types)
        dispatcher.disable_compile()
        return dispatcher

    if (directory := cache_directory()) is None:
        return build(cached=False)
    # As for the kernels: Numba's own key does not see the helpers in other files.
    key = hashlib.sha256(repr((function.__module__, str(types), _toolchain())).encode()).hexdigest()[:24]
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory / f"{function.__name__}_{key}")
    try:
        return build(cached=True)
    except Exception:  # a damaged cache or a full disk; a fault in the routine is raised again
        return build(cached=False)
    finally:
        numba.config.CACHE_DIR = previous
