"""Expressions as they are written: what the grammar gives, and what is both computed and typeset."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

CONDITIONS = ("either", "both", "comparison")


class Tree(NamedTuple):
    """A chain such as a "sum" has one sign in `text` for each child; a "call" or a "name" has the name there."""

    kind: str  # number, name, call, sum, product, power, or one of CONDITIONS
    position: int
    text: str = ""
    children: tuple[Tree, ...] = ()
    last: tuple[int, int] = (0, 0)  # where a call's last argument, or a power's exponent, begins and ends

    def walk(self) -> Iterator[Tree]:
        pending = [self]
        while pending:
            yield (tree := pending.pop())
            pending += tree.children[::-1]


class Names(NamedTuple):
    """What tells r(1 − x) from x(t − 1) and exp(x)."""

    declared: Collection[str] = ()
    numbers: Collection[str] = ()  # parameters, constants and t: a bracket after one of these is a factor
    signals: Collection[str] = ()  # what varies: a bracket after one of these may hold a time
    functions: Collection[str] = ()  # these take one argument, with brackets or without
    derived: Collection[str] = ()  # the numbers that are named expressions, such as w = 2 pi f
    inputs: Collection[str] = ()  # the signals that depend on the time alone, and so have a value at any time


def is_time(tree: Tree) -> bool:
    return (tree.kind, tree.text) == ("name", "t")


def starts_with_time(tree: Tree) -> bool:
    return is_time(tree) or (tree.kind == "sum" and starts_with_time(tree.children[0]))
