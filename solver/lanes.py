"""Sixteen 32-bit floats that a kernel treats as one number, so that its arithmetic is on the vector units.

The rows of a lattice are too short for the compiler's own vector loops, whose set-up would cost more than
their work. Here each operation is one vector instruction, which LLVM splits up on a narrower processor.
Arithmetic, comparisons, `min` and `max` work lane by lane, and a plain number stands for itself in
every lane. A comparison gives a mask, which `&` combines.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from solver.compiling import inline

ir: Any = cgutils.ir  # the builder of LLVM code that Numba itself uses
intrinsic: Callable[[Callable], Callable] = extending.intrinsic  # its callers leave out the first argument

_INLINED: Any = {"forceinline": True, "_nrt": False}

LANES = 16
Lanes = Any  # in annotations: sixteen floats, or a mask

_FLOATS, _MASK = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, LANES)


class _Vector(types.Type):
    def __init__(self, name: str, layout: ir.Type) -> None:
        super().__init__(name)
        self.layout = layout


@register_model(_Vector)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.layout)


_floats, _mask = _Vector("lanes", _FLOATS), _Vector("lane_mask", _MASK)


def rows(*shape: int) -> np.ndarray:
    """Zeros, aligned for whole vectors. A `load` may overhang either end of the array by two vectors."""
    size, margin = math.prod(shape), 2 * LANES
    whole = np.zeros(size + 3 * margin, np.float32)
    first = margin + -whole.__array_interface__["data"][0] // whole.itemsize % LANES
    return whole[first : first + size].reshape(shape)


def _as_vector(context: Any, builder: ir.IRBuilder, value: ir.Value, kind: types.Type) -> ir.Value:
    if isinstance(kind, _Vector):
        return value
    return _in_every_lane(builder, _FLOATS, context.cast(builder, value, kind, types.float32))


def _in_every_lane(builder: ir.IRBuilder, layout: ir.Type, number: ir.Value) -> ir.Value:
    one = builder.insert_element(layout(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(one, one, _INDICES(None))


def _instruction(result: types.Type, emit: Callable[..., ir.Value], *kinds: types.Type) -> tuple:
    """What `intrinsic` needs, for code that is emitted from vectors."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: list) -> ir.Value:
        return emit(
            builder, *(_as_vector(context, builder, *pair) for pair in zip(values, kinds, strict=True))
        )

    return result(*kinds), generate


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *values: ir.Value, **options: Any) -> ir.Value:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values, **options)


def _define(function: Callable, result: types.Type, emit: Callable[..., ir.Value]) -> None:
    """Give one of Python's functions of two numbers its meaning for vectors."""
    instruction = intrinsic(lambda _, left, right: _instruction(result, emit, left, right))

    @overload(function, jit_options=_INLINED)
    def for_vectors(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        if isinstance(left, _Vector) or isinstance(right, _Vector):
            return lambda left, right: instruction(left, right)
        return None


_FUSED = ("contract",)  # a product and a sum may become one instruction
_define(operator.add, _floats, lambda code, a, b: code.fadd(a, b, flags=_FUSED))
_define(operator.sub, _floats, lambda code, a, b: code.fsub(a, b, flags=_FUSED))
_define(operator.mul, _floats, lambda code, a, b: code.fmul(a, b, flags=_FUSED))
_define(operator.truediv, _floats, lambda code, a, b: code.fdiv(a, b))
_define(operator.lt, _mask, lambda code, a, b: code.fcmp_ordered("<", a, b))
_define(operator.le, _mask, lambda code, a, b: code.fcmp_ordered("<=", a, b))
_define(operator.gt, _mask, lambda code, a, b: code.fcmp_ordered(">", a, b))
_define(operator.ge, _mask, lambda code, a, b: code.fcmp_ordered(">=", a, b))
_define(operator.and_, _mask, lambda code, a, b: code.and_(a, b))
_define(min, _floats, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_define(max, _floats, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))


def _address(context: Any, builder: ir.IRBuilder, signature: Any, values: list) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, row: Any, first: Any) -> Lanes:
    """The numbers of `row` from `first` on. Nothing checks the bounds."""
    return _floats(row, types.intp), lambda *site: site[1].load(_address(*site), align=4, typ=_FLOATS)


@intrinsic
def save(_: Any, row: Any, first: Any, lanes: Any) -> Any:
    """Write over the numbers of `row` from `first` on."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: list) -> None:
        vector = _as_vector(context, builder, values[2], lanes)
        builder.store(vector, _address(context, builder, signature, values), align=4)

    return types.none(row, types.intp, lanes), generate


@intrinsic
def splat(_: Any, number: Any) -> Lanes:
    return _instruction(_floats, lambda code, vector: vector, number)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Lanes:
    """It serves for plain numbers too, so that one formula can serve for both."""
    if isinstance(mask, types.Boolean):
        return chosen(mask, chosen, chosen), lambda _, code, __, values: code.select(*values)
    return _instruction(_floats, lambda code, *vectors: code.select(*vectors), mask, chosen, otherwise)


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""
    name, zero = f"llvm.vector.reduce.fadd.v{LANES}f32", ir.FloatType()(-0.0)
    return _instruction(
        types.float32, lambda code, a: _call(code, name, zero.type, zero, a, fastmath=("reassoc",)), lanes
    )


@intrinsic
def greatest(_: Any, lanes: Any) -> Any:
    name = f"llvm.vector.reduce.fmax.v{LANES}f32"
    return _instruction(
        types.float32, lambda code, a: _call(code, name, ir.FloatType(), a, fastmath=("nnan",)), lanes
    )


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """The mask as an integer, whose lowest bit is the first lane's."""
    return _instruction(
        types.int64, lambda code, a: code.zext(code.bitcast(a, ir.IntType(LANES)), ir.IntType(64)), mask
    )


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    return types.int64(types.int64), lambda _, code, __, values: code.cttz(values[0], ir.IntType(1)(1))


@intrinsic
def count_bits(_: Any, number: Any) -> Any:
    return types.int64(types.int64), lambda _, code, __, values: code.ctpop(values[0])


@intrinsic
def _below(_: Any, first: Any, count: Any) -> Lanes:
    """Which of the integers from `first` on lie from 0 until `count`, in one unsigned comparison."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, values: list) -> ir.Value:
        first, count = (_in_every_lane(builder, _INDICES, builder.trunc(each, _INDEX)) for each in values)
        return builder.icmp_unsigned("<", builder.add(first, _INDICES(list(range(LANES)))), count)

    return _mask(types.int64, types.int64), generate


@intrinsic
def _ramp(_: Any) -> Lanes:
    return _floats(), lambda *_: _FLOATS([float(lane) for lane in range(LANES)])


@inline
def counting_from(first: int) -> Lanes:
    return _ramp() + first


@inline
def among(start: int, first: int, last: int) -> Lanes:
    """Which of the indices from `start` on lie from `first` to `last`."""
    return _below(start - first, max(last + 1 - first, 0))


@inline
def size_of(lanes: Lanes) -> Lanes:
    return max(lanes, 0.0 - lanes)


@inline
def blocks(first: int, last: int) -> range:
    """The starts of the aligned vectors that cover the indices from `first` to `last`."""
    return range(first & -LANES, last + 1, LANES)


@inline
def mix(weights: np.ndarray, terms: np.ndarray, scale: float, shift: float, out: np.ndarray) -> None:
    """out = scale · weights @ terms + shift, all in 32 bits, for rows that are whole pairs of vectors."""
    for row in range(0, len(out), 2):  # two rows of two vectors keep the multipliers busy
        other = min(row + 1, len(out) - 1)
        for i in range(0, min(terms.shape[1], out.shape[1]), 2 * LANES):
            a = b = c = d = splat(0.0)
            for k in range(len(terms)):
                left, right = load(terms[k], i), load(terms[k], i + LANES)
                weight, other_weight = weights[np.uintp(row), k], weights[np.uintp(other), k]
                a, b, c, d = (
                    a + left * weight,
                    b + right * weight,
                    c + left * other_weight,
                    d + right * other_weight,
                )
            save(out[row], i, a * scale + shift)
            save(out[row], i + LANES, b * scale + shift)
            save(out[other], i, c * scale + shift)
            save(out[other], i + LANES, d * scale + shift)
