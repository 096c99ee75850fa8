"""Turning a lag such as t − tau into a convolution, once it is spread.

Those who were born at one time share one past, so a term's factors with that lag are convolved as one:
S·I(t − τ)/(1 + I(t − τ)) becomes S·(ξ * I/(1 + I)). Factors of parameters alone stay outside.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from ..errors import DelayDashError
from .definition import MAX_OPERATIONS
from .reader import ANYTHING, CALLS, PRESENT, Reader
from .trees import CONDITIONS, Tree, is_time

_DEEPEST = 150  # levels of a tree, with the named expressions in it
_NOW = ""  # among the lags of a tree, for whatever in it varies and has no spread lag


class Spreading:
    """For the lags whose kernels have the given names."""

    def __init__(self, reader: Reader, names: Collection[str]) -> None:
        self._reader, self._size = reader, 0
        self._kernels = {node: delay.name for node, delay in reader.lags.items() if delay.name in names}
        self._lagged = {node for lag in self._kernels for node in reader.lags[lag].signals.values()}
        for node, (operation, a, b) in enumerate(reader.graph.nodes):
            if operation >= 0 and (a in self._lagged or b in self._lagged):
                self._lagged.add(node)
        self._lags: dict[int, frozenset[str]] = {}  # by the id of each part of the tree at hand

    def absorbs(self, name: str) -> bool:
        """Whether a named expression is written out where it is used, since it holds such a lag."""
        return self._reader.named.get(name) in self._lagged

    def convolved(self, tree: Tree) -> Tree:
        marked = self._marked(tree, 0)
        self._lags.clear()
        return self._gathered(marked)

    def _marked(self, tree: Tree, depth: int) -> Tree:
        """With a tree of the kind "delayed" for each value at one of these lags."""
        reader, self._size = self._reader, self._size + 1
        if self._size > MAX_OPERATIONS or depth > _DEEPEST:
            raise DelayDashError("Written out, the named expressions are too large for this lag to be spread.")
        name = tree.text if tree.kind in ("name", "call") and tree.text not in reader.functions else ""
        if self.absorbs(name):
            return self._marked(reader.trees[name], depth + 1)
        if tree.kind == "call" and name and name not in reader.kernels:
            signal, lag = Tree("name", tree.position, name), None
            if name in reader.names.signals and not is_time(tree.children[0]):
                when = tree.children[0]
                lag = reader.lag_in(when) if not reader.uses(reader.build(when, ANYTHING)) & ~PRESENT else None
            elif name == "delay" and name not in reader.named:
                signal, lag = tree.children
            if lag and (kernel := self._kernels.get(reader.build(lag, PRESENT))):
                return Tree("delayed", tree.position, kernel, (signal,))
        return tree._replace(children=tuple([self._marked(child, depth + 1) for child in tree.children]))

    def _lags_of(self, tree: Tree) -> frozenset[str]:
        if id(tree) not in self._lags:
            reader, found = self._reader, {tree.text} if tree.kind == "delayed" else set()
            if tree.kind == "name":
                found |= {_NOW} if reader.uses(reader.build(tree, ANYTHING)) else set()
            elif tree.kind != "delayed":
                found = found.union(*[self._lags_of(child) for child in tree.children])
            if tree.kind == "call" and tree.text in reader.functions:
                found |= {_NOW} if reader.uses(reader.named[tree.text]) else set()
            elif tree.kind == "call" and (tree.text not in CALLS or tree.text in (*reader.kernels, "delay")):
                found.add(_NOW)
            self._lags[id(tree)] = frozenset(found)
        return self._lags[id(tree)]

    def _gathered(self, tree: Tree) -> Tree:
        lags = self._lags_of(tree)
        if lags <= {_NOW}:
            return tree
        if tree.kind == "product":
            return self._gathered_product(tree)
        # A convolution is linear, so a sum's terms may stay apart.
        if len(lags) == 1 and tree.kind not in ("sum", *CONDITIONS):
            return _convolution(min(lags), tree)
        return tree._replace(children=tuple([self._gathered(child) for child in tree.children]))

    def _gathered_product(self, tree: Tree) -> Tree:
        factors, negative = [], False
        for sign, factor in _factors(tree, "*"):
            negative ^= sign == "-"
            factors += [] if sign == "-" else [(sign, factor)]
        groups: dict[object, list[tuple[str, Tree]]] = {}
        for k, (sign, factor) in enumerate(factors):
            lags = self._lags_of(factor)
            groups.setdefault(next(iter(lags)) if len(lags) == 1 and _NOW not in lags else k, []).append((sign, factor))
        result = []
        for kernel, group in groups.items():
            sign, factor = group[0]
            if isinstance(kernel, str) and (len(group) > 1 or sign == "/" or factor.kind in CONDITIONS):
                result.append(("*", _convolution(kernel, _product(group))))
            elif (factor.kind, factor.text) != ("number", "1"):
                result.append((sign, self._gathered(factor)))
        return Tree("sum", tree.position, "-", (_product(result),)) if negative else _product(result)


def _factors(tree: Tree, sign: str) -> Iterator[tuple[str, Tree]]:
    """Also those in brackets. A minus sign comes as a factor of its own, with the sign "-"."""
    if tree.kind == "product":
        for own, child in zip(tree.text, tree.children, strict=True):
            yield from _factors(child, "*" if own == sign else "/")
    elif tree.kind == "sum" and len(tree.children) == 1:
        yield from [("-", tree)] if tree.text == "-" else []
        yield from _factors(tree.children[0], sign)
    else:
        yield sign, tree


def _product(factors: list[tuple[str, Tree]]) -> Tree:
    if all(sign == "/" for sign, _ in factors):
        factors = [("*", Tree("number", 0, "1")), *factors]
    signs, trees = zip(*factors, strict=True)
    return trees[0] if len(trees) == 1 else Tree("product", trees[0].position, "".join(signs), trees)


def _convolution(kernel: str, tree: Tree) -> Tree:
    return Tree("call", tree.position, kernel, (_undelayed(tree),))


def _undelayed(tree: Tree) -> Tree:
    if tree.kind == "delayed":
        return tree.children[0]
    return tree._replace(children=tuple([_undelayed(child) for child in tree.children]))
