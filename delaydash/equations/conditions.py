"""Conditions such as 0 < x < 1 or y > 2, as nodes of the graph. `build` gives the node of a side."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence

from ..numerics.tape import MAX, MIN, MUL, SUB
from .graph import Graph
from .trees import CONDITIONS, Tree
from .words import Mistake

Build = Callable[[Tree], int]


def truth(graph: Graph, tree: Tree, build: Build) -> int:
    """1 where the condition holds, and 0 elsewhere."""
    if tree.kind == "comparison":
        return joined(graph, MUL, [graph.less(*sides) for sides in _sides(tree, build)])
    parts = [truth(graph, child, build) for child in _condition(tree).children]
    if tree.kind == "both":
        return joined(graph, MUL, parts)
    return graph.apply(SUB, graph.one, joined(graph, MUL, [graph.apply(SUB, graph.one, part) for part in parts]))


def margin(graph: Graph, tree: Tree, build: Build) -> int:
    """Positive where the condition holds."""
    if tree.kind == "comparison":
        return joined(graph, MIN, [graph.apply(SUB, b, a) for a, b, _ in _sides(tree, build)])
    parts = [margin(graph, child, build) for child in _condition(tree).children]
    return joined(graph, MIN if tree.kind == "both" else MAX, parts)


def joined(graph: Graph, operation: int, nodes: Sequence[int]) -> int:
    return functools.reduce(functools.partial(graph.apply, operation), nodes)


def _sides(tree: Tree, build: Build) -> Iterator[tuple[int, int, bool]]:
    """Of each comparison in a chain: the lesser side, the greater one, and whether it is strict."""
    sides = [build(child) for child in tree.children]
    for sign, (a, b) in zip(tree.text[1:], itertools.pairwise(sides), strict=True):
        yield (a, b, sign == "<") if sign in "<≤" else (b, a, sign == ">")


def _condition(tree: Tree) -> Tree:
    if tree.kind not in CONDITIONS:
        raise Mistake(tree.position, "a comparison should come here, such as t > 1.")
    return tree
