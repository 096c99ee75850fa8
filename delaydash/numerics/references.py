"""Named tuples by reference, between compiled functions.

Numba passes a tuple field by field, and an array as seven or more numbers. For the tuples of arrays used here, that
copying takes longer than the arithmetic.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """A pointer to a named tuple on a caller's stack. It must not outlive that call."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"&{target}")

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def referred(kind: Any) -> Any:
    """The type as which a compiled function receives a value of this type."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return referred(kind.target[kind.target.fields.index(name)]) if name in kind.target.fields else None


@lower_cast(types.BaseNamedTuple, Reference)
def _refer(context: Any, builder: Any, source: Any, kind: Reference, value: Any) -> Any:
    pointer = cgutils.alloca_once(builder, value.type)
    builder.store(value, pointer)
    # Empty assembly hides where the pointer leads, so that no invariant load can move ahead of the store.
    return builder.asm(ir.FunctionType(pointer.type, [pointer.type]), "", "=r,0,~{memory}", [pointer], True)


def _load(builder: Any, pointer: Any, kind: Any) -> Any:
    """Number by number, each marked as invariant: otherwise every write to an array would force a new load."""
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    whole = kind(ir.Undefined)
    for index, part in enumerate(kind.elements):
        whole = builder.insert_value(
            whole, _load(builder, cgutils.gep_inbounds(builder, pointer, 0, index), part), index
        )
    return whole


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, value: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    pointer, field = cgutils.gep_inbounds(builder, value, 0, index), kind.target[index]
    return (
        pointer if isinstance(field, types.BaseNamedTuple) else _load(builder, pointer, context.get_value_type(field))
    )
