"""Whether the bracket after a name is a factor, as in r (1 − x), or holds a time, as in x(t − 1)."""

from __future__ import annotations

from collections.abc import Iterator

from .trees import CONDITIONS, Names, Tree, is_time

# The functions that make a past time out of t, as floor(t) and max(t − 1, 0) do; and those that never do.
_SAMPLING = frozenset({"floor", "mod", "min", "max", "if"})
_MODULATING = frozenset({"sin", "cos", "tanh", "exp", "step", "heaviside", "Heaviside", "sign", "sgn"})


def is_factor(name: str, bracket: Tree, names: Names, spaced: bool, in_function: bool) -> bool:
    """`spaced` says whether a space stands before the bracket, and `in_function` whether all is in one such as sin."""
    if name in names.numbers:
        # K(t) and K(t − τ) look like the values of a K that varies, and so does K(0).
        at_start = name in names.derived and bracket.kind == "number" and float(bracket.text) == 0
        looks_delayed = _is_earlier_time(bracket) and not (spaced or in_function)
        return name == "t" or not (is_time(bracket) or looks_delayed or at_start)
    if name not in names.signals:
        return False
    if bracket.kind in CONDITIONS:
        return True
    if not _has_time(bracket, names):
        return _has_several_terms(bracket)
    return name not in names.inputs and is_no_past_time(bracket, names, spaced)


def is_no_past_time(bracket: Tree, names: Names, spaced: bool) -> bool:
    """Whether a bracket with t in it is of a form that lags never have: 1 + a sin(t), or 1 − t/T."""
    around = set(_calls_around_time(bracket, names))
    if around <= _MODULATING:
        # An input may name a time, as s does in x(s + 0.1 sin(t)).
        return not (_has_several_terms(bracket) and bracket.children[0].text in names.inputs)
    if not _has_several_terms(bracket) or not around.isdisjoint(_SAMPLING):
        return False
    first, terms = bracket.children[0], list(zip(bracket.text, bracket.children, strict=True))
    if any(
        (sign == "+" and is_time(term))
        or (sign == "-" and not term.children and not is_time(term) and term.text not in names.signals)
        for sign, term in terms
    ):
        return False  # it has t itself, or takes a constant lag off
    while first.kind == "product":
        first = first.children[0]
    # It is positive at t = 0, and would look into the future.
    positive = first.kind == "number" or (spaced and first.kind != "sum")
    return positive and not _has_time(bracket.children[0], names)


def _has_several_terms(tree: Tree) -> bool:
    return tree.kind == "sum" and len(tree.children) > 1


def _is_earlier_time(tree: Tree) -> bool:
    return _has_several_terms(tree) and is_time(tree.children[0]) and tree.text[1] == "-"


def _has_time(tree: Tree, names: Names) -> bool:
    return next(_calls_around_time(tree, names), None) is not None


def _calls_around_time(tree: Tree, names: Names, outermost: str = "") -> Iterator[str]:
    """For each t, the outermost function around it, or "". The times of other signals do not count: x(1 − x(t − 1))."""
    if is_time(tree):
        yield outermost
    elif not (tree.kind == "call" and tree.text in names.signals):
        natural = tree.kind == "power" and tree.children[0].text == "e"
        own = tree.text if tree.kind == "call" else "exp" if natural else "step" if tree.kind in CONDITIONS else ""
        for child in tree.children:
            yield from _calls_around_time(child, names, outermost or own)
