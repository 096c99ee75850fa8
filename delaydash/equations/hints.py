"""What to say about a name that a model uses but does not give."""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..wording import quote
from .definition import Definition
from .grammar import Names, Tree, is_time, parse, starts_with_time
from .latex import plain_symbol
from .words import Mistake

NEUTRAL = "this is a delayed derivative, which makes a neutral equation. Those cannot be solved here."

# Functions of other languages, which must not be offered as new kernels.
_INSTEAD = {
    "pow": "Write a^b.",
    "sech": "Write 1/cosh(x).",
    "coth": "Write 1/tanh(x).",
    "sec": "Write 1/cos(x).",
    "cot": "Write 1/tan(x).",
    "ceil": "Write -floor(-x).",
    "round": "Write floor(x + 0.5).",
    "erf": "A curve of a similar shape is tanh(1.2 x).",
} | dict.fromkeys(("int", "integral"), "For a distributed delay write k(x), with a kernel k.")
_STEPS = ("H", "θ", "Θ")


class Known(NamedTuple):
    """The names that could have stood in a place."""

    states: Collection[str]
    values: Sequence[str]  # the states and named expressions that are allowed there
    parameters: Collection[str]
    calls: Sequence[str]
    kernels_allowed: bool


def unknown(tree: Tree, text: str, known: Known) -> Mistake:
    name, called = tree.text, tree.kind == "call"
    if name.endswith("'") and name.rstrip("'") in known.states:
        if called and not is_time(tree.children[0]):
            return Mistake(tree.position, NEUTRAL)
        return Mistake(tree.position, f"the derivative {name} cannot stand here. Write out what it equals.")
    if name[0] == "d" and name[1:] in ("", "t", *known.states) and re.search(r"/ *+dt\b", text):
        return Mistake(tree.position, NEUTRAL)
    problem = f"{quote(name)} is not {'a function or a kernel' if called else 'a state or a parameter'}."
    if instead := _instead(name, called, known):
        return Mistake(tree.position, f"{problem} {instead}")
    timed = called and starts_with_time(tree.children[0])
    if called:
        choices = [*known.calls, *(known.values if timed else ())]
    else:
        choices = [*known.values]
        choices += [each for each in known.parameters if "." not in each or each.endswith((".mean", ".variance"))]
    problem += _nearest(name, [each for each in choices if ("." in each) == ("." in name)], split=not called)
    problem += " Heaviside's function is step(…)." * (called and name in _STEPS)
    kind = "parameter"
    if called and (tree.children[0].kind != "sum" or timed or name == "lag" or len(tree.children) > 1):
        kind = "input" if timed else "kernel"
    possible = name.isidentifier() and (kind != "kernel" or (known.kernels_allowed and len(tree.children) < 3))
    return Mistake(tree.position, problem, name if possible else "", kind)


def missing_parameters(definition: Definition, names: Names, calls: Collection[str]) -> Iterator[str]:
    """All of them, so that they can be given at once."""
    texts = [(text, ()) for _, text in (*definition.equations, *definition.history, *definition.noise)]
    for text, own in [*texts, *((text, arguments) for _, arguments, text in definition.expressions)]:
        with contextlib.suppress(Mistake):
            for tree in parse(text, names).walk():
                known = any(tree.text in each for each in (names.declared, names.numbers, calls, own, ("dt",)))
                known |= bool(_as_lag(tree.text, names.signals))
                if tree.kind == "name" and tree.text.isidentifier() and not known:
                    yield tree.text


def _as_lag(name: str, states: Collection[str]) -> str:
    """x(t − τ), for the x_τ that many papers print."""
    state, _, lag = name.rpartition("_")
    return f"{state}(t - {lag})" if state in states and re.fullmatch(r"(τ|tau)\d?", lag) else ""


def _instead(name: str, called: bool, known: Known) -> str:
    if not called:
        return f"Did you mean {quote(lag)}?" if (lag := _as_lag(name, known.states)) else ""
    library, _, function = name.rpartition(".")
    if library and function in known.calls:
        return f"Did you mean {quote(function)}?"
    return _INSTEAD.get(function, "")


def _nearest(name: str, known: Sequence[str], split: bool) -> str:
    """A sentence with a near name; or with the known names that this one is run together from, as in βSI."""
    folded = {plain_symbol(each).casefold(): each for each in known} | {each.casefold(): each for each in known}
    near = folded.get(plain_symbol(name).casefold())
    if split and not near and len(name) < 20:
        parts = re.findall("|".join(map(re.escape, sorted([*known, "t"], key=len, reverse=True))), name)
        near = "*".join(parts) if "".join(parts) == name else None
    if not near and (close := difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.7)):
        near = folded[close[0]]
    return f" Did you mean {quote(near)}?" if near else ""
