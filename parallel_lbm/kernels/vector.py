"""Values and control flow that write vector machine code while ordinary Python runs over them.

A kernel is a Python function that runs once, at compile time. Arithmetic on a `Pack` emits one
instruction for a whole vector of sites. Python's own `for` and `if` therefore cost nothing in the
result: they unroll over directions and components. `loop`, `when` and `branch` are the ones that stay.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


class Target:
    """The function that is being written. Numba compiles one at a time."""

    builder: ir.IRBuilder
    lanes: int


def _splat(scalar: ir.Value) -> ir.Value:
    vector = ir.Constant(ir.VectorType(scalar.type, Target.lanes), None)
    first = Target.builder.insert_element(vector, scalar, INT32(0))
    return Target.builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, Target.lanes), None))


def _constant(kind: ir.Type, values: list[Any]) -> ir.Value:
    return ir.Constant(ir.VectorType(kind, Target.lanes), values)


def _doubles(value: Pack | float) -> ir.Value:
    return value.code if isinstance(value, Pack) else _constant(DOUBLE, [float(value)] * Target.lanes)


def _integer(value: Index | int) -> ir.Value:
    return value.code if isinstance(value, Index) else INT64(value)


def _call(name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(Target.builder.module, signature, name)
    return Target.builder.call(function, arguments)


def is_number(value: Any, number: float) -> bool:
    """Whether `value` is known at compile time to be `number`."""
    return isinstance(value, int | float) and value == number


class Emitted:
    def __init__(self, code: ir.Value) -> None:
        self.code = code

    def __bool__(self) -> bool:
        raise TypeError("this value is only known at run time: use when(), branch() or where()")


class Condition(Emitted):
    """True or false: once for an `Index`, or lane by lane for a `Pack`."""

    def __and__(self, other: Condition) -> Condition:
        return Condition(Target.builder.and_(self.code, other.code))

    def __invert__(self) -> Condition:
        return Condition(Target.builder.not_(self.code))

    def any(self) -> Condition:
        bits = Target.builder.bitcast(self.code, ir.IntType(Target.lanes))
        return Condition(Target.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def where(self, chosen: Pack | float, otherwise: Pack | float) -> Pack:
        return Pack(Target.builder.select(self.code, _doubles(chosen), _doubles(otherwise)))

    def choose(self, chosen: Index | int, otherwise: Index | int) -> Index:
        """`where`, for integers."""
        return Index(Target.builder.select(self.code, _integer(chosen), _integer(otherwise)))


class Pack(Emitted):
    """One double for each of a vector's sites. Terms times 0 and factors of 1 emit nothing."""

    def __init__(self, code: ir.Value, factors: tuple[Pack, Pack] | None = None) -> None:
        super().__init__(code)
        self.factors = factors  # so that adding a product is always one fused instruction

    @staticmethod
    def of(value: Pack | float) -> Pack:
        return value if isinstance(value, Pack) else Pack(_doubles(value))

    def __add__(self, other: Pack | float) -> Pack:
        if is_number(other, 0):
            return self
        other = Pack.of(other)
        for product, term in ((other, self), (self, other)):
            if product.factors:
                codes = [value.code for value in (*product.factors, term)]
                return Pack(_call(f"llvm.fmuladd.v{Target.lanes}f64", self.code.type, *codes))
        return Pack(Target.builder.fadd(self.code, other.code))

    def __mul__(self, other: Pack | float) -> Any:
        if is_number(other, 0):
            return 0
        if is_number(other, 1) or is_number(other, -1):
            return self if is_number(other, 1) else -self
        return Pack(Target.builder.fmul(self.code, _doubles(other)), (self, Pack.of(other)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Pack:
        factors = (self.factors[0], -self.factors[1]) if self.factors else None
        return Pack(Target.builder.fneg(self.code), factors)

    def __sub__(self, other: Pack | float) -> Pack:
        return self + -other

    def __rsub__(self, other: float) -> Pack:
        return -self + other

    def __truediv__(self, other: Pack | float) -> Pack:
        return Pack(Target.builder.fdiv(self.code, _doubles(other)))

    def __rtruediv__(self, other: float) -> Pack:
        return Pack.of(other) / self

    def __lt__(self, other: Pack | float) -> Condition:
        return Condition(Target.builder.fcmp_ordered("<", self.code, _doubles(other)))

    def __gt__(self, other: Pack | float) -> Condition:
        return Pack.of(other) < self

    def __pow__(self, exponent: float) -> Pack:
        if exponent == 2:
            return self * self
        if exponent == 0.5:
            return Pack(_call(f"llvm.sqrt.v{Target.lanes}f64", self.code.type, self.code))
        return NotImplemented

    def clip(self, min: Pack | float | None = None, max: Pack | float | None = None) -> Pack:
        """As NumPy's, so that the physics also runs on arrays."""
        raised = self if min is None else (self < min).where(min, self)
        return raised if max is None else (raised > max).where(max, raised)


class Bits(Emitted):
    """An integer of flags for each of a vector's sites."""

    def test(self, flags: int) -> Condition:
        masked = Target.builder.and_(self.code, _constant(self.code.type.element, [flags] * Target.lanes))
        return Condition(Target.builder.icmp_unsigned("!=", masked, ir.Constant(self.code.type, None)))


class Index(Emitted):
    """An integer that is known at run time."""

    def __add__(self, other: Index | int) -> Index:
        return Index(Target.builder.add(self.code, _integer(other)))

    def __sub__(self, other: Index | int) -> Index:
        return Index(Target.builder.sub(self.code, _integer(other)))

    def __mul__(self, other: Index | int) -> Index:
        return Index(Target.builder.mul(self.code, _integer(other)))

    __radd__, __rmul__ = __add__, __mul__

    def __mod__(self, other: int) -> Index:
        return Index(Target.builder.urem(self.code, _integer(other)))

    def __lt__(self, other: Index | int) -> Condition:
        return Condition(Target.builder.icmp_signed("<", self.code, _integer(other)))

    def __ge__(self, other: Index | int) -> Condition:
        return ~(self < other)

    def at_most(self, limit: Index | int) -> Index:
        return (self < limit).choose(self, limit)

    def as_lanes(self) -> Condition:
        """True in lane n where bit n is set."""
        bits = Target.builder.trunc(self.code, ir.IntType(Target.lanes))
        return Condition(Target.builder.bitcast(bits, ir.VectorType(ir.IntType(1), Target.lanes)))

    def first_lanes(self) -> Condition:
        """True in as many lanes as this number."""
        numbers = _constant(INT64, list(range(Target.lanes)))
        return Condition(Target.builder.icmp_signed("<", numbers, _splat(self.code)))


class Pointer(Emitted):
    """A place in a flat array. `pointer[n]` is the vector that starts n items on, unchecked."""

    def __add__(self, offset: Index | int) -> Pointer:
        return Pointer(Target.builder.gep(self.code, [_integer(offset)]))

    def _vector(self, offset: Index | int) -> ir.Value:
        kind = ir.VectorType(self.code.type.pointee, Target.lanes)
        return Target.builder.bitcast((self + offset).code, kind.as_pointer())

    def __getitem__(self, offset: Index | int) -> Pack:
        if isinstance(self.code.type.pointee, ir.IntType):
            whole = Target.builder.load(self._vector(offset), align=1)
            return Pack(Target.builder.sitofp(whole, ir.VectorType(DOUBLE, Target.lanes)))
        return Pack(Target.builder.load(self._vector(offset), align=8))

    def __setitem__(self, offset: Index | int, value: Pack | float) -> None:
        Target.builder.store(_doubles(value), self._vector(offset), align=8)

    def bits(self, offset: Index | int) -> Bits:
        return Bits(Target.builder.load(self._vector(offset), align=4))

    def integer(self, offset: Index | int) -> Index:
        return Index(Target.builder.sext(Target.builder.load((self + offset).code), INT64))

    def broadcast(self, offset: Index | int) -> Pack:
        return Pack(_splat(Target.builder.load((self + offset).code)))

    def set_item(self, offset: Index | int, value: Pack) -> None:
        """Store the first lane alone."""
        Target.builder.store(Target.builder.extract_element(value.code, INT32(0)), (self + offset).code)

    def prefetch(self, offset: Index | int) -> None:
        """Start to fetch into the second-level cache. Any address is safe."""
        address = Target.builder.bitcast((self + offset).code, ir.IntType(8).as_pointer())
        _call("llvm.prefetch.p0", ir.VoidType(), address, INT32(0), INT32(2), INT32(1))


def variables(count: int, initial: float = 0.0) -> Pointer:
    """Room for `count` vectors that outlive a loop's body, at offsets 0, lanes, 2 lanes…"""
    vectors = cgutils.alloca_once(Target.builder, ir.ArrayType(DOUBLE, count * Target.lanes))
    pointer = Pointer(Target.builder.bitcast(vectors, DOUBLE.as_pointer()))
    for n in range(count):
        pointer[n * Target.lanes] = initial
    return pointer


def loop(start: Index | int, stop: Index | int, step: Index | int = 1) -> Iterator[Index]:
    """`range` at run time."""
    builder = Target.builder
    with cgutils.for_range_slice(builder, _integer(start), _integer(stop), _integer(step)) as (index, _):
        yield Index(index)
    # Bodies are long already: unrolling them would only cost compile time and instruction cache.
    module = builder.module
    options = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    identity = module.add_metadata([ir.MetaDataString(module, builder.block.name), options])
    identity.operands = (identity, options)
    index.incomings[-1][1].terminator.set_metadata("llvm.loop", identity)


@contextmanager
def when(condition: Condition) -> Iterator[None]:
    """`if` at run time."""
    with Target.builder.if_then(condition.code):
        yield


def branch(condition: Condition | bool) -> Iterator[bool]:
    """`for flag in branch(condition)` compiles its body once for each value that the flag can take."""
    if isinstance(condition, bool):
        yield condition
        return
    with Target.builder.if_else(condition.code) as arms:
        for flag, arm in zip((True, False), arms, strict=True):
            with arm:
                yield flag
