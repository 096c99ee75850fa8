"""Expressions as a graph of shared operations, with their exact derivatives.

A node is an index, and operands always come before their result, so every pass is a plain loop. Nothing is
rearranged algebraically: what is computed is what was written, with the same domain and the same rounding.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import tape
from ..numerics.tape import ADD, DIV, GATE, MUL, POW, SUB

CONSTANT, INPUT, COLUMN = -1, -2, -3

JUMPS = (tape.ABOVE, tape.SIGN, tape.FLOOR, tape.ROW)  # constant but for jumps, which their first operand sets off
_FLAT = frozenset((*JUMPS, tape.STEP, tape.HOLD, tape.ITEM))

FUNCTIONS = {
    "exp": tape.EXP, "log": tape.LOG, "ln": tape.LOG, "sqrt": tape.SQRT, "abs": tape.ABS,
    "sin": tape.SIN, "cos": tape.COS, "tan": tape.TAN, "asin": tape.ASIN, "acos": tape.ACOS, "atan": tape.ATAN,
    "arcsin": tape.ASIN, "arccos": tape.ACOS, "arctan": tape.ATAN,
    "sinh": tape.SINH, "cosh": tape.COSH, "tanh": tape.TANH, "min": tape.MIN, "max": tape.MAX,
}  # fmt: skip


def _unless_undefined(operand: Any, result: Any) -> Any:
    return np.where(np.isnan(operand), np.nan, result)[()]


def _row(a: Any, column: np.ndarray) -> Any:
    return _unless_undefined(a, np.searchsorted(column, np.real(a), "right") - 1)


def _item(row: Any, column: np.ndarray) -> Any:
    return _unless_undefined(row, column.take(np.nan_to_num(np.real(row)).astype(int), mode="clip"))


_BINARY: dict[int, Callable[..., Any]] = {
    MUL: np.multiply, ADD: np.add, SUB: np.subtract, DIV: np.divide, POW: np.power,
    tape.MIN: np.minimum, tape.MAX: np.maximum, tape.ROW: _row, tape.ITEM: _item,
    GATE: lambda a, b: _unless_undefined(a, np.where(a == 0, 0.0, b)), tape.HOLD: lambda a, b: _unless_undefined(b, a),
}  # fmt: skip
_UNARY: dict[int, Callable[..., Any]] = {
    tape.ABS: np.abs, tape.SQRT: np.sqrt, tape.EXP: np.exp, tape.LOG: np.log, tape.SIN: np.sin, tape.COS: np.cos,
    tape.TAN: np.tan, tape.ASIN: np.arcsin, tape.ACOS: np.arccos, tape.ATAN: np.arctan, tape.SINH: np.sinh,
    tape.COSH: np.cosh, tape.TANH: np.tanh, tape.STEP: lambda a: np.heaviside(a, 0.5),
    tape.ABOVE: lambda a: np.heaviside(np.real(a), 0.0), tape.SIGN: lambda a: np.sign(np.real(a)),
    tape.FLOOR: lambda a: np.floor(np.real(a)),
}  # fmt: skip


def compute(operation: int, a: Any, b: Any) -> Any:
    """An operation in NumPy. One that takes a single operand ignores b."""
    return _BINARY[operation](a, b) if operation in _BINARY else _UNARY[operation](a)


class Graph:
    def __init__(self, nodes: Iterable[tuple[int, Any, Any]] = ()) -> None:
        # (operation, operand, operand), (CONSTANT, value, 0), (INPUT, name, 0) or (COLUMN, bytes, 0). Bytes remember
        # their hash, so a copy of the graph costs the same however long its tables are.
        self.nodes = list(nodes)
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
                return self.constant(compute(operation, self.nodes[a][1], self.nodes[b][1]))
        if operation == GATE and (self.zero in (a, b) or a == self.one):
            return b if a == self.one else self.zero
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

    def less(self, a: int, b: int, strict: bool = True) -> int:
        """1 where a < b, or a ≤ b if not `strict`; else 0."""
        if strict:
            return self.apply(tape.ABOVE, self.apply(SUB, b, a))
        return self.apply(SUB, self.one, self.less(b, a))

    def step(self, a: int) -> int:
        """1 from 0 on, and 0 below."""
        return self.less(self.zero, a, strict=False)

    def sign(self, a: int) -> int:
        return self.apply(tape.SIGN, a)

    def floor(self, a: int) -> int:
        return self.apply(tape.FLOOR, a)

    def mod(self, a: int, b: int) -> int:
        """The remainder, with the sign of b."""
        return self.apply(SUB, a, self.apply(MUL, b, self.floor(self.apply(DIV, a, b))))

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        """`then` where the condition is 1, `otherwise` where it is 0. The other one may be undefined there."""
        opposite = self.apply(SUB, self.one, condition)
        return self.apply(ADD, self.apply(GATE, condition, then), self.apply(GATE, opposite, otherwise))

    def table(self, a: int, times: ArrayLike, values: ArrayLike) -> int:
        """Linear between the rows, and held beyond the ends. The times ascend; one that is repeated makes a jump."""
        x, y = np.asarray(times, float), np.asarray(values, float)
        widths = np.diff(x)
        slopes = np.r_[0.0, np.divide(np.diff(y), widths, out=np.zeros(len(widths)), where=widths > 0), 0.0]
        # A row within a straight stretch would only cost the integrator a step.
        bends = np.r_[True, (np.diff(slopes) != 0) | np.r_[False, widths == 0]] & np.r_[True, widths > 0, True]

        stretches = np.array([np.r_[-np.inf, x], np.r_[x[0], x], np.r_[y[0], y], slopes])[:, bends]
        edges, *lines = (self._intern((COLUMN, column.tobytes(), 0)) for column in stretches)
        start, level, slope = (self.apply(tape.ITEM, self.apply(tape.ROW, a, edges), column) for column in lines)
        return self.apply(ADD, level, self.apply(MUL, slope, self.apply(SUB, a, start)))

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
            case tape.GATE if second:
                return a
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
        if operation < 0 or operation in _FLAT:
            return []
        return [(b, True)] if operation == GATE else [(a, False), (b, True)][: 1 + (operation in _BINARY)]

    def carry(self, node: int, second: bool, change: int, absolute: bool = False) -> int:
        """What a change of one operand does to a node, to first order."""
        if self.nodes[node][0] == GATE:
            return self.apply(GATE, self.nodes[node][1], change)
        slope = self.partial(node, second)
        return self.apply(MUL, self.apply(tape.ABS, slope) if absolute else slope, change)

    def gradient(self, output: int, variables: Iterable[int]) -> dict[int, int]:
        """The output's derivatives with respect to those of the input nodes `variables` that it depends on."""
        order, wanted = self.needed([output]), set(variables)
        if any(self.nodes[node][0] == GATE for node in order):
            # Backwards, the 0 of a closed gate would be multiplied by the undefined slopes behind it.
            slopes = {node: self.tangent([output], {node: self.one})[0] for node in order if node in wanted}
            return {node: slope for node, slope in slopes.items() if slope != self.zero}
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
                rates[node] = self.sum(self.carry(node, s, rates[o]) for o, s in moving)
        return [rates.get(node, self.zero) for node in outputs]

    def magnitudes(self, outputs: Sequence[int], inexact: Mapping[int, int]) -> list[int]:
        """First-order bounds on the outputs' rounding errors, in units of epsilon, given those of some inputs."""
        bounds = dict(inexact)
        for node in self.needed(outputs):
            if moving := [(operand, second) for operand, second in self._operands(node) if operand in bounds]:
                terms = [self.carry(node, s, bounds[o], absolute=True) for o, s in moving]
                # A product's own rounding is no larger than what its operands bring.
                own = [] if self.nodes[node][0] in (MUL, DIV, GATE) else [self.apply(tape.ABS, node)]
                bounds[node] = self.sum(terms + own)
        return [bounds.get(node, self.zero) for node in outputs]

    def evaluate(self, outputs: Sequence[int], inputs: Mapping[int, Any]) -> list[Any]:
        """The outputs in NumPy, for work that is rare or complex-valued."""
        values = dict(inputs)
        with np.errstate(all="ignore"):
            for node in self.needed(outputs):
                operation, a, b = self.nodes[node]
                if operation == COLUMN:
                    values[node] = np.frombuffer(a)
                elif operation != INPUT:
                    values[node] = a if operation == CONSTANT else compute(operation, values[a], values[b])
        return [values[node] for node in outputs]
