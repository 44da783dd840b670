"""Turns a kernel into machine code, and binds that to its arguments."""

import ctypes
import struct
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from llvmlite import ir

from ..garbage import without_garbage_collection
from . import machine
from .cache import cache_name, cached
from .layout import Layout
from .specialisation import substituted, with_parameters
from .vector import DOUBLE, INT64, SINGLE, Index, Pointer, Target, Uniform

_loaded: dict[str, Callable[[ctypes.Array], None]] = {}


def _leaves(item: Any) -> Iterator[Any]:
    if isinstance(item, tuple):
        for member in item:
            yield from _leaves(member)
    else:
        yield item


def _signature(item: Any) -> str:
    if isinstance(item, tuple):
        return f"{type(item).__name__}({','.join(map(_signature, item))})"
    if isinstance(item, np.ndarray) and item.flags.c_contiguous:
        return item.dtype.str
    if isinstance(item, int | np.integer):
        return "int"
    if isinstance(item, float):
        return "float"
    raise TypeError(f"a kernel takes numbers, contiguous arrays and tuples of them, not {item!r}")


def _word(item: Any) -> bytes:
    if isinstance(item, np.ndarray):
        return struct.pack("Q", item.ctypes.data)
    return struct.pack("d" if isinstance(item, float) else "q", item)


class Kernel:
    """Machine code that reads its arguments, and then the layout's parameters, from a list of words."""

    def __init__(self, name: str, build: Callable[[], ir.Module], example: tuple, parameters: tuple) -> None:
        if name not in _loaded:
            _loaded[name] = machine.loaded(cached(name, lambda: machine.object_code(build())))
        self.function, self.signature, self.parameters = _loaded[name], _signature(example), parameters

    def bind(self, *arguments: Any) -> Callable[[], None]:
        """A call with these arguments. It sees later changes to the contents of the arrays."""
        if _signature(arguments) != self.signature:
            raise TypeError(f"the kernel takes {self.signature}, not {_signature(arguments)}")
        words = b"".join(map(_word, _leaves((arguments, self.parameters))))
        call = partial(self.function, ctypes.create_string_buffer(words))
        call.arguments = arguments  # type: ignore[attr-defined]  # the words only have their addresses
        return call


def _module(body: Callable[[Callable[[Any], Any]], None], lanes: int, dtype: np.dtype) -> ir.Module:
    """`body` is given a function that reads the next argument, of the type of an example."""
    module, places = ir.Module(), count()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INT64.as_pointer()]), machine.ENTRY)
    function.attributes.alignstack = 64  # or spilled vectors would straddle cache lines
    function.attributes.add("nounwind")  # llvmlite writes the alignment only beside another attribute
    builder = Target.builder = ir.IRBuilder(function.append_basic_block("entry"))
    Target.lanes, Target.real = lanes, SINGLE if dtype == np.float32 else DOUBLE

    def word(kind: ir.Type) -> ir.Value:
        place = builder.gep(function.args[0], [INT64(next(places))])
        return builder.load(builder.bitcast(place, kind.as_pointer()))

    def read(example: Any) -> Any:
        if isinstance(example, tuple):
            return getattr(example, "_make", tuple)(map(read, example))
        if isinstance(example, np.ndarray):
            reals = {"f": SINGLE, "d": DOUBLE}
            return Pointer(word(reals.get(example.dtype.char, ir.IntType(8 * example.itemsize)).as_pointer()))
        return Uniform(word(DOUBLE)) if isinstance(example, float) else Index(word(INT64))

    with without_garbage_collection():
        body(read)
    builder.ret_void()
    return module


def compiled(kernel: Callable[..., None], layout: Layout, *example: Any) -> Kernel:
    """`kernel(layout, *arguments)`, for arguments of the types of `example`."""
    generic, parameters = with_parameters(kernel, layout), list[float]()
    substituted(generic, parameters.append)

    def body(read: Callable[[Any], Any]) -> None:
        arguments = read(example)
        kernel(substituted(generic, read), *arguments)

    name = cache_name(kernel, generic, _signature(example))
    return Kernel(name, partial(_module, body, layout.lanes, layout.dtype), example, tuple(parameters))


def compiled_for_type(kernel: Callable[..., None], dtype: np.dtype, *example: Any) -> Kernel:
    """`kernel(*arguments)`, which needs no layout, with the widest vectors of this type."""
    lanes = machine.native_lanes() * 8 // dtype.itemsize
    build = partial(_module, lambda read: kernel(*read(example)), lanes, dtype)
    return Kernel(cache_name(kernel, lanes, _signature(example)), build, example, ())
