"""Lossless compression of values that are sent again at every step.

A value's leading bytes seldom change in a step, and in walls and reservoirs none does. So the values are
XORed with their predecessors, in blocks of 64 bytes. A block's bytes are sorted by significance, and the
8-byte words of zeros at its end are dropped. The code is a byte for each block, which counts the words that
it keeps, and then those words. It is the same for any width of vector.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from .compiler import compiled_for_type
from .vector import BYTES, INT32, INT64, Index, Pointer, Target, call, loop

BLOCK, WORD = 64, 8  # bytes
BYTE = ir.IntType(8)
AS_BYTES, AS_WORDS = ir.VectorType(BYTE, BLOCK), ir.VectorType(INT64, BLOCK // WORD)


def _address(pointer: Pointer, kind: ir.Type) -> ir.Value:
    return Target.builder.bitcast(pointer.code, kind.as_pointer())


def _load(pointer: Pointer) -> ir.Value:
    return Target.builder.load(_address(pointer, AS_WORDS), align=1)


def _store(pointer: Pointer, value: ir.Value) -> None:
    Target.builder.store(value, _address(pointer, value.type), align=1)


def _transposed(words: ir.Value, rows: int) -> ir.Value:
    """Their bytes, as a matrix with so many rows."""
    builder, order = Target.builder, np.arange(BLOCK).reshape(rows, -1).T.ravel().tolist()
    before = builder.bitcast(words, AS_BYTES)
    after = builder.shuffle_vector(before, before, ir.Constant(ir.VectorType(INT32, BLOCK), order))
    return builder.bitcast(after, AS_WORDS)


def _counter(start: Index) -> Pointer:
    with Target.builder.goto_entry_block():
        counter = Pointer(Target.builder.alloca(INT64))
    _store(counter, start.code)
    return counter


def encode(values: Pointer, previous: Pointer, code: Pointer, blocks: Index, size: Pointer) -> None:
    """`previous` becomes `values`, and `size` gets the number of bytes in the code."""
    builder, count, end = Target.builder, BLOCK // BYTES[Target.real], _counter(blocks)
    for n in loop(0, blocks):
        block = _load(values + n * count)
        change = _transposed(builder.xor(block, _load(previous + n * count)), count)
        _store(previous + n * count, block)
        has_bits = builder.bitcast(builder.icmp_unsigned("!=", change, AS_WORDS(None)), BYTE)
        kept = builder.sub(BYTE(AS_WORDS.count), call("llvm.ctlz.i8", BYTE, has_bits, ir.IntType(1)(0)))
        _store(code + n, kept)
        start = end.integer(0)
        _store(code + start, change)
        _store(end, (start + WORD * Index(builder.zext(kept, INT64))).code)
    _store(size, end.integer(0).code)


def decode(values: Pointer, code: Pointer, blocks: Index) -> None:
    """`values` hold their predecessors at first."""
    builder, count, end = Target.builder, BLOCK // BYTES[Target.real], _counter(blocks)
    for n in loop(0, blocks):
        start, kept = end.integer(0), code.integer(n)
        bits = builder.trunc(builder.sub(builder.shl(INT64(1), kept.code), INT64(1)), BYTE)
        is_kept = builder.bitcast(bits, ir.VectorType(ir.IntType(1), AS_WORDS.count))
        change = _transposed(builder.select(is_kept, _load(code + start), AS_WORDS(None)), BLOCK // count)
        _store(values + n * count, builder.xor(_load(values + n * count), change))
        _store(end, (start + WORD * kept).code)


def _bound(kernel: Callable[..., None], values: np.ndarray, *others: Any) -> Callable[[], None]:
    return compiled_for_type(kernel, values.dtype, values, *others).bind(values, *others)


def _blocks(count: int, dtype: np.dtype) -> int:
    return -(-count * dtype.itemsize // BLOCK)


def _longest_code(blocks: int) -> np.ndarray:
    return np.zeros(blocks * (1 + BLOCK), np.uint8)


class Encoder:
    """A call gives the code of the first `count` values. One `Decoder` must get every code in turn."""

    @staticmethod
    def room_for(count: int, dtype: np.dtype) -> np.ndarray:
        """In whole blocks, as `values` must be."""
        return np.zeros(_blocks(count, dtype) * BLOCK // dtype.itemsize, dtype)

    def __init__(self, values: np.ndarray, count: int) -> None:
        blocks, previous = _blocks(count, values.dtype), self.room_for(count, values.dtype)
        self._code, self._size = _longest_code(blocks), np.zeros(1, np.int64)
        self._encode = _bound(encode, values, previous, self._code, blocks, self._size)

    def __call__(self) -> np.ndarray:
        self._encode()
        return self._code[: self._size[0]]


class Decoder:
    """A call renews `values` from what has been put at the start of `code`."""

    def __init__(self, count: int, dtype: np.dtype) -> None:
        blocks = _blocks(count, dtype)
        self.values, self.code = Encoder.room_for(count, dtype), _longest_code(blocks)
        self._decode = _bound(decode, self.values, self.code, blocks)

    def __call__(self) -> None:
        self._decode()
