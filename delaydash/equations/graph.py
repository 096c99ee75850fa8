"""Expressions as a graph of shared operations, with their exact derivatives.

A node is an index, and operands always come before their result, so every pass is a plain loop. Nothing is
rearranged algebraically: what is computed is what was written, with the same domain and the same rounding.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..numerics import tape
from ..numerics.tape import ADD, DIV, MUL, POW, SUB

CONSTANT, INPUT = -1, -2

FUNCTIONS = {
    "exp": tape.EXP, "log": tape.LOG, "ln": tape.LOG, "sqrt": tape.SQRT, "abs": tape.ABS,
    "sin": tape.SIN, "cos": tape.COS, "tan": tape.TAN, "asin": tape.ASIN, "acos": tape.ACOS, "atan": tape.ATAN,
    "arcsin": tape.ASIN, "arccos": tape.ACOS, "arctan": tape.ATAN,
    "sinh": tape.SINH, "cosh": tape.COSH, "tanh": tape.TANH, "min": tape.MIN, "max": tape.MAX,
}  # fmt: skip

_BINARY: dict[int, Callable[..., Any]] = {
    MUL: np.multiply, ADD: np.add, SUB: np.subtract, DIV: np.divide, POW: np.power,
    tape.MIN: np.minimum, tape.MAX: np.maximum,
}  # fmt: skip
_UNARY: dict[int, Callable[..., Any]] = {
    tape.ABS: np.abs, tape.SQRT: np.sqrt, tape.EXP: np.exp, tape.LOG: np.log, tape.SIN: np.sin, tape.COS: np.cos,
    tape.TAN: np.tan, tape.ASIN: np.arcsin, tape.ACOS: np.arccos, tape.ATAN: np.arctan, tape.SINH: np.sinh,
    tape.COSH: np.cosh, tape.TANH: np.tanh, tape.STEP: lambda a: np.heaviside(a, 0.5),
}  # fmt: skip


def _compute(operation: int, a: Any, b: Any) -> Any:
    return _BINARY[operation](a, b) if operation in _BINARY else _UNARY[operation](a)


class Graph:
    def __init__(self, nodes: Iterable[tuple[int, Any, Any]] = ()) -> None:
        self.nodes = list(nodes)  # (operation, operand, operand), or (CONSTANT, value, 0), or (INPUT, name, 0)
        self._index = {node: k for k, node in enumerate(self.nodes)}
        self.zero, self.one = self.constant(0), self.constant(1)

    def _intern(self, node: tuple[int, Any, Any]) -> int:
        index = self._index.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def constant(self, value: float) -> int:
        return self._intern((CONSTANT, float(value), 0))

    def input(self, name: Any) -> int:
        return self._intern((INPUT, name, 0))

    def value(self, node: int) -> float | None:
        return self.nodes[node][1] if self.nodes[node][0] == CONSTANT else None

    def apply(self, operation: int, a: int, b: int | None = None) -> int:
        b = a if b is None else b
        if self.nodes[a][0] == self.nodes[b][0] == CONSTANT:
            with np.errstate(all="ignore"):
                return self.constant(_compute(operation, self.nodes[a][1], self.nodes[b][1]))
        if operation in (ADD, MUL) and a > b:
            a, b = b, a
        if (operation, a) in ((ADD, self.zero), (MUL, self.one)):
            return b
        if (operation, b) in ((SUB, self.zero), (DIV, self.one), (POW, self.one)):
            return a
        if operation == POW and self.value(b) == 2:
            operation, b = MUL, a
        return self._intern((operation, a, b))

    def negate(self, a: int) -> int:
        return self.apply(SUB, self.zero, a)

    def sum(self, terms: Iterable[int]) -> int:
        result = self.zero
        for term in terms:
            result = self.apply(ADD, result, term)
        return result

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The outputs and all they are computed from, in order."""
        seen, pending = set(), list(outputs)
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                if self.nodes[node][0] >= 0:
                    pending += self.nodes[node][1:]
        return sorted(seen)

    def partial(self, node: int, second: bool) -> int:
        """The derivative of a node with respect to its first or second operand."""
        operation, a, b = self.nodes[node]
        do, one = self.apply, self.one
        match operation:
            case tape.ADD:
                return one
            case tape.SUB:
                return self.constant(-1) if second else one
            case tape.MUL:
                return a if second else b
            case tape.DIV:
                return self.negate(do(DIV, node, b)) if second else do(DIV, one, b)
            case tape.POW if second:
                return do(MUL, node, do(tape.LOG, a))
            case tape.POW:
                # With the exponent 0 the derivative is 0, also at base 0, where a power of -1 would make it NaN.
                is_zero = do(SUB, one, do(tape.ABS, self._sign(b)))
                return do(MUL, b, do(POW, a, do(ADD, do(SUB, b, one), is_zero)))
            case tape.MIN | tape.MAX:
                return do(tape.STEP, do(SUB, a, b) if second == (operation == tape.MIN) else do(SUB, b, a))
            case tape.ABS:
                return self._sign(a)
            case tape.SQRT:
                return do(DIV, self.constant(0.5), node)
            case tape.EXP:
                return node
            case tape.LOG:
                return do(DIV, one, a)
            case tape.SIN:
                return do(tape.COS, a)
            case tape.COS:
                return self.negate(do(tape.SIN, a))
            case tape.TAN:
                return do(ADD, one, do(MUL, node, node))
            case tape.ASIN | tape.ACOS:
                sign = one if operation == tape.ASIN else self.constant(-1)
                return do(DIV, sign, do(tape.SQRT, do(SUB, one, do(MUL, a, a))))
            case tape.ATAN:
                return do(DIV, one, do(ADD, one, do(MUL, a, a)))
            case tape.SINH:
                return do(tape.COSH, a)
            case tape.COSH:
                return do(tape.SINH, a)
            case tape.TANH:
                return do(SUB, one, do(MUL, node, node))
        return self.zero

    def _sign(self, a: int) -> int:
        return self.apply(SUB, self.apply(MUL, self.constant(2), self.apply(tape.STEP, a)), self.one)

    def _operands(self, node: int) -> list[tuple[int, bool]]:
        operation, a, b = self.nodes[node]
        return [] if operation < 0 or operation == tape.STEP else [(a, False), (b, True)][: 1 + (operation in _BINARY)]

    def gradient(self, output: int, variables: Iterable[int]) -> dict[int, int]:
        """The output's derivatives with respect to those of the input nodes `variables` that it depends on."""
        order, wanted = self.needed([output]), set(variables)
        varying = set(wanted)
        for node in order:
            if any(operand in varying for operand, _ in self._operands(node)):
                varying.add(node)
        adjoint = {output: self.one}
        for node in reversed(order):
            for operand, second in self._operands(node) if node in adjoint else ():
                if operand in varying:
                    term = self.apply(MUL, adjoint[node], self.partial(node, second))
                    adjoint[operand] = self.apply(ADD, adjoint.get(operand, self.zero), term)
        return {node: slope for node, slope in adjoint.items() if node in wanted}

    def tangent(self, outputs: Sequence[int], directions: Mapping[int, int]) -> list[int]:
        """The outputs' derivatives when each input node in `directions` changes at the given rate."""
        rates = dict(directions)
        for node in self.needed(outputs):
            moving = [(operand, second) for operand, second in self._operands(node) if operand in rates]
            if moving:
                rates[node] = self.sum(self.apply(MUL, self.partial(node, s), rates[o]) for o, s in moving)
        return [rates.get(node, self.zero) for node in outputs]

    def magnitudes(self, outputs: Sequence[int], inexact: Mapping[int, int]) -> list[int]:
        """First-order bounds on the outputs' rounding errors, in units of epsilon, given those of some inputs."""
        bounds = dict(inexact)
        for node in self.needed(outputs):
            if moving := [(operand, second) for operand, second in self._operands(node) if operand in bounds]:
                terms = [self.apply(MUL, self.apply(tape.ABS, self.partial(node, s)), bounds[o]) for o, s in moving]
                # A product's own rounding is no larger than what its operands bring.
                own = [] if self.nodes[node][0] in (MUL, DIV) else [self.apply(tape.ABS, node)]
                bounds[node] = self.sum(terms + own)
        return [bounds.get(node, self.zero) for node in outputs]

    def evaluate(self, outputs: Sequence[int], inputs: Mapping[int, Any]) -> list[Any]:
        """The outputs in NumPy, for work that is rare or complex-valued."""
        values = dict(inputs)
        with np.errstate(all="ignore"):
            for node in self.needed(outputs):
                operation, a, b = self.nodes[node]
                if operation != INPUT:
                    values[node] = a if operation == CONSTANT else _compute(operation, values[a], values[b])
        return [values[node] for node in outputs]
