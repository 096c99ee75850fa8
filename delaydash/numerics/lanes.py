"""Eight floats as one value, in vector registers. Numba does not vectorise loops this short by itself.

The eight are the nodes of one integration step, or eight noisy paths. These functions exist in compiled code only.
"""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_ROUNDER = 1.5 * 2.0**52
_LOG_2 = (0.693359375, -2.1219444005469057e-4)  # in two parts, of which the first multiplies exactly
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned_zeros(*counts: int) -> list[np.ndarray]:
    """Arrays of so many lanes each, none of which straddles two cache lines. That makes a step an eighth faster."""
    block, arrays = np.zeros((sum(counts) + 1) * WIDTH), []
    first = -block.ctypes.data // block.itemsize % WIDTH
    for count in counts:
        arrays.append(block[first : (first := first + count * WIDTH)])
    return arrays


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    single = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, _INDICES([0] * WIDTH))


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64"), arguments)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _series(builder: Any, x: Any, coefficients: list[float]) -> Any:
    value = _VECTOR([coefficients[-1]] * WIDTH)
    for coefficient in reversed(coefficients[:-1]):
        value = _call(builder, "fmuladd", [value, x, _VECTOR([coefficient] * WIDTH)])
    return value


def _exponential(builder: Any, x: Any) -> Any:
    """2ⁿ exp(r) with |r| ≤ log(2) / 2. Adding _ROUNDER leaves the whole number n in a float's lowest bits."""
    x = _larger(builder, _VECTOR([-700.0] * WIDTH), x)
    shifted = _series(builder, x, [_ROUNDER, 1 / math.log(2)])
    n = builder.fsub(shifted, _VECTOR([_ROUNDER] * WIDTH))
    for part in _LOG_2:
        x = _call(builder, "fmuladd", [n, _VECTOR([-part] * WIDTH), x])
    bits = builder.shl(builder.add(builder.bitcast(shifted, _BITS), _BITS([1023] * WIDTH)), _BITS([52] * WIDTH))
    return builder.fmul(_series(builder, x, [1 / math.factorial(k) for k in range(14)]), builder.bitcast(bits, _VECTOR))


def _log_1p(builder: Any, x: Any) -> Any:
    """With 1 + x = 2ⁿ (1 + f) and 1 + f within √2 of 1, this is n log(2) + 2 artanh(f / (2 + f))."""
    bits = builder.bitcast(_series(builder, x, [1.0, 1.0]), _BITS)
    n = builder.ashr(builder.sub(bits, _BITS([_BITS_OF_ROOT_HALF] * WIDTH)), _BITS([52] * WIDTH))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(n, _BITS([52] * WIDTH))), _VECTOR)
    power = builder.sitofp(builder.trunc(n, _INDICES), _VECTOR)
    unscaled = builder.fcmp_ordered("==", power, _VECTOR([0.0] * WIDTH))
    f = builder.select(unscaled, x, _series(builder, mantissa, [-1.0, 1.0]))
    s = builder.fdiv(f, _series(builder, f, [2.0, 1.0]))
    series = _series(builder, builder.fmul(s, s), [2 / k for k in range(1, 23, 2)])
    return _call(builder, "fmuladd", [s, series, _series(builder, power, [0.0, math.log(2)])])


def _operand(kind: Any) -> Any:
    return _LANES if kind == _LANES else types.float64


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.intp), generate


@intrinsic
def _store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(_spread(builder, arguments[2]), _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _operand(value)), generate


def _unary(build: Any) -> Any:
    @intrinsic
    def apply(_: Any, a: Any) -> Any:
        return _LANES(_operand(a)), lambda _c, builder, _s, arguments: build(builder, _spread(builder, arguments[0]))

    return apply


def _binary(build: Any) -> Any:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return build(builder, *(_spread(builder, argument) for argument in arguments))

        return _LANES(_operand(a), _operand(b)), generate

    return apply


def _reduction(combine: Any) -> Any:
    @intrinsic
    def apply(_: Any, a: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            value = arguments[0]
            for distance in (4, 2, 1):
                swapped = builder.shuffle_vector(value, value, _INDICES([i ^ distance for i in range(WIDTH)]))
                value = combine(builder, value, swapped)
            return builder.extract_element(value, ir.IntType(32)(0))

        return types.float64(_LANES), generate

    return apply


def _define(operation: Any, instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))

    def choose(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if _LANES in (a, b) else None

    overload(operation, jit_options={"forceinline": True})(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

load: Any = _load  # load(array, offset): the array is contiguous and the offset counts floats from its start
store: Any = _store  # store(array, offset, lanes or one float)
spread = _unary(lambda _builder, a: a)
absolute = _unary(lambda builder, a: _call(builder, "fabs", [a]))
square_root = _unary(lambda builder, a: _call(builder, "sqrt", [a]))
exponential = _unary(_exponential)  # of at most 709; never below 1e-305
log_1p = _unary(_log_1p)  # of a finite number above -1
larger = _binary(_larger)
largest = _reduction(_larger)
total = _reduction(lambda builder, a, b: builder.fadd(a, b))
