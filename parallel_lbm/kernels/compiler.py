"""Turns a kernel into machine code with Numba, and keeps that code on disk."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding
from numba.core import cgutils, types
from numba.extending import intrinsic

from .layout import Layout
from .vector import DOUBLE, SINGLE, Index, Pointer, Target


def native_lanes() -> int:
    """Doubles in this CPU's widest vector, unless PARALLEL_LBM_LANES chooses."""
    if chosen := os.environ.get("PARALLEL_LBM_LANES"):
        if chosen not in ("2", "4", "8"):
            raise ValueError(f"PARALLEL_LBM_LANES must be 2, 4 or 8, not {chosen!r}")
        return int(chosen)
    features = _cpu_features().split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _cpu_features() -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on some ARM systems
        return ""


@cache
def _toolchain() -> str:
    """Everything but the layout that compiled code depends on."""
    sources = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.rglob("*.py"))]
    return repr((sources, numba.__version__, sys.version, binding.get_host_cpu_name(), _cpu_features()))


def cache_directory() -> Path | None:
    """The first place that this user can write to. It is never inside the installation."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    preferred = Path(os.environ.get("PARALLEL_LBM_CACHE") or Path(user_cache) / "parallel_lbm")
    fallback = Path(tempfile.gettempdir()) / f"parallel_lbm-{os.getuid()}"
    for directory in (preferred, fallback):
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so a temporary folder that someone else made is no place for it.
            trusted = directory is preferred or directory.lstat().st_uid == os.getuid()
            if trusted and os.access(directory, os.W_OK):
                return directory
        except OSError:
            continue
    return None


def cache_name(function: Callable[..., Any], *details: Any) -> str:
    """Of a folder for this code alone, from all that it depends on.

    Numba's own key sees only one file, and its index of several entries is not safe for processes to share.
    """
    identity = repr((function.__module__, function.__name__, *details, _toolchain()))
    return f"{function.__name__}_{hashlib.sha256(identity.encode()).hexdigest()[:24]}"


def built_in_cache(name: str, build: Callable[[bool], Callable[..., Any]]) -> Callable[..., Any]:
    """`build` is told whether Numba may cache."""
    if (directory := cache_directory()) is None:
        return build(False)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory / name)
    try:
        return build(True)
    except Exception:  # a damaged cache or a full disk; a fault in the code is raised again
        return build(False)
    finally:
        numba.config.CACHE_DIR = previous


def _entry(arguments: Any) -> None:
    _body(arguments)  # type: ignore[name-defined]  # noqa: F821  (each copy of this function gets its own)


def _unpack(context: Any, kind: Any, value: Any) -> Any:
    """Numba's arguments as a kernel sees them: arrays as pointers, and tuples as tuples."""
    if isinstance(kind, types.Array):
        return Pointer(context.make_array(kind)(context, Target.builder, value).data)
    if isinstance(kind, types.Integer):
        return Index(value)
    members = zip(kind, cgutils.unpack_tuple(Target.builder, value), strict=True)
    items = [_unpack(context, *member) for member in members]
    return kind.instance_class(*items) if hasattr(kind, "instance_class") else items


@cache
def _compile(kernel: Callable[..., None], layout: Layout, argument_types: Any) -> Callable[[Any], None]:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        Target.builder, Target.lanes = builder, layout.lanes
        attributes = builder.function.attributes
        attributes.alignstack = 64  # or spilled vectors would straddle cache lines
        attributes.add("nounwind")  # llvmlite writes the alignment only beside another attribute
        Target.real = SINGLE if layout.model.single else DOUBLE
        kernel(layout, *_unpack(context, argument_types, values[0]))

    def body(_context: Any, arguments: Any) -> Any:
        return types.void(arguments), emit

    name = cache_name(kernel, layout, str(argument_types))
    entry = FunctionType(_entry.__code__, {"_body": intrinsic(body), "__name__": __name__}, name)
    entry.__qualname__ = name

    def build(cached: bool) -> Callable[[Any], None]:
        return numba.njit(cache=cached, no_cfunc_wrapper=True, _nrt=False)(entry).compile((argument_types,))

    return built_in_cache(name, build)


def compiled(kernel: Callable[..., None], layout: Layout, *example: Any) -> Callable[[tuple[Any, ...]], None]:
    """`kernel(layout, *arguments)` as a function of one tuple, whose types must be those of `example`."""
    return _compile(kernel, layout, numba.typeof(example))
