"""Taking a time such as t − a − b apart, to find its lag."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from .trees import Tree, is_time, starts_with_time
from .words import tokens


def signed_terms(tree: Tree, sign: str) -> Iterator[tuple[str, Tree]]:
    """Those of a sum, with their signs. Brackets stay unless they begin with t."""
    if tree.kind != "sum":
        yield sign, tree
        return
    for own, child in zip(tree.text, tree.children, strict=True):
        combined = "+" if own == sign else "-"
        yield from signed_terms(child, combined) if starts_with_time(child) else [(combined, child)]


def has_plain_time(tree: Tree) -> bool:
    """Whether t is there outside any call."""
    return is_time(tree) or (tree.kind != "call" and any(map(has_plain_time, tree.children)))


def lag_text(time: str) -> str:
    """The lag as one would write it: "a + b" for "t - a - b"."""
    cuts, depth = [(0, "+", 0)], 0  # where each term's sign begins, that sign, and where it ends
    for before, word in itertools.pairwise(tokens(time)):
        depth += (before.text == "(") - (before.text == ")")
        if word.text in ("+", "-") and not depth and (before.kind != "sign" or before.text == ")"):
            cuts.append((word.position, word.text, word.end))
    ends = [start for start, _, _ in cuts[1:]] + [len(time)]
    terms = [(sign, time[first:last].strip()) for (_, sign, first), last in zip(cuts, ends, strict=True)]
    if ("+", "t") not in terms:
        return f"t - ({time})"
    terms.remove(("+", "t"))
    return " ".join(f"{'+' if sign == '-' else '-'} {term}" for sign, term in terms).removeprefix("+ ")
