"""Eight floats as one value, in vector registers. Numba does not vectorise loops this short by itself.

The eight are the nodes of one integration step, or eight noisy paths. These functions exist in compiled code only.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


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
larger = _binary(_larger)
largest = _reduction(_larger)
total = _reduction(lambda builder, a, b: builder.fadd(a, b))
