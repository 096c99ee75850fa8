"""What to say about a name that a model uses but does not give.

It is offered as a new parameter, kernel or input only if it looks like nothing else: that advice always makes the model
load, and so must not be given where the model would then be wrong.
"""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence

from ..errors import MistakeInText
from ..rewrites import Edit, Rewrite
from ..wording import quote
from .definition import Definition
from .lookalikes import Known, nearest, replacement, something_else
from .passage import Passage
from .trees import Tree, is_time, starts_with_time
from .words import Mistake

NEUTRAL = "this is a delayed derivative, which makes a neutral equation. Those cannot be solved here."

_MOST_LOOKED_AT = 300  # unknown words in one step; the next step takes the others


def unknown(tree: Tree, text: str, known: Known) -> Mistake:
    name, called = tree.text, tree.kind == "call"
    if name.endswith("'") and name.rstrip("'") in known.states:
        if called and not is_time(tree.children[0]):
            return Mistake(tree.position, NEUTRAL)
        return Mistake(tree.position, f"the derivative {name} cannot stand here. Write out what it equals.")
    if name[0] == "d" and name[1:] in ("", "t", *known.states) and re.search(r"/ *+dt\b", text):
        return Mistake(tree.position, NEUTRAL)
    problem = f"{quote(name)} is not {'a function or a kernel' if called else 'a state or a parameter'}."
    passage = Passage(text, known.names.declared)
    k = next((k for k, word in enumerate(passage.words) if (word.position, word.text) == (tree.position, name)), None)
    if k is not None and (advice := something_else(passage, k, known)):
        return Mistake(tree.position, f"{problem} {advice.sentence}", rewrites=advice.rewrites)
    timed = called and starts_with_time(tree.children[0])
    if called:
        choices = [*known.calls, *(known.values if timed else ())]
    else:
        choices = [*known.values]
        choices += [each for each in known.parameters if "." not in each or each.endswith((".mean", ".variance"))]
    rewrites: tuple[Rewrite, ...] = ()
    if near := nearest(name, [each for each in choices if ("." in each) == ("." in name)]):
        problem += f" Did you mean {quote(near)}?"
        rewrites = (replacement(passage, k, k, near),) if k is not None else ()
    kind = _kind_of(tree, known)
    if called and not timed and (kind != "parameter" or name in ("f", "g", "F", "G", "S", "σ", "φ", "phi")):
        problem += f" A function needs a line such as {name}(z) = z/(1 + z)."
    return Mistake(tree.position, problem, name if name.isidentifier() and kind else "", kind, rewrites)


def _kind_of(tree: Tree, known: Known) -> str:
    """What a new name would be in this place: "parameter", "kernel" or "input"; empty if it can be none of them."""
    if tree.kind != "call":
        return "parameter"
    first = tree.children[0]
    if starts_with_time(first):
        return "input"
    if first.kind == "sum" and tree.text != "lag" and len(tree.children) == 1:
        return "parameter"
    delayed = any(
        each.kind == "call" and each.text in known.names.signals and not is_time(each.children[0])
        for each in first.walk()
    )
    return "kernel" if known.kernels_allowed and len(tree.children) < 3 and not delayed else ""


def complete(error: MistakeInText, definition: Definition, known: Known) -> None:
    """Extend what the error offers to the whole model, so that one step mends all mistakes of its kind."""
    missing, edits = dict[str, None](), {each.kind: list(each.edits) for each in error.rewrites if each.kind}
    words = (each for each in _unknown_words(definition, known) if each[0].word(each[1]).text not in missing)
    for passage, k in itertools.islice(words, _MOST_LOOKED_AT):
        if advice := something_else(passage, k, known):
            offered = {each.kind: each.edits for each in advice.rewrites}
            for kind in edits:  # a name that can be no power is a product all the same
                edits[kind] += offered.get(kind) or offered.get("product", ())
        elif passage.word(k + 1).text != "(":
            missing[passage.word(k).text] = None
    if error.missing and error.missing_kind == "parameter":
        error.missing = tuple(dict.fromkeys([*error.missing, *missing]))
    error.rewrites = tuple(
        each._replace(edits=_without_overlaps(edits[each.kind])) if each.kind else each for each in error.rewrites
    )


def _without_overlaps(edits: Sequence[Edit]) -> tuple[Edit, ...]:
    kept: dict[int, list[Edit]] = {}
    for edit in edits:
        others = kept.setdefault(id(edit.passage), [])
        others += [edit] * all(edit.last <= each.first or each.last <= edit.first for each in others)
    return tuple(edit for each in kept.values() for edit in each)


def _unknown_words(definition: Definition, known: Known) -> Iterator[tuple[Passage, int]]:
    tables = (*definition.equations, *definition.history, *definition.start, *definition.noise)
    texts = [(text, ()) for *_, text in (*tables, *definition.formulas)]
    for text, own in [*texts, *((text, arguments) for _, arguments, text in definition.expressions)]:
        with contextlib.suppress(Mistake):
            passage = Passage(text, known.names.declared)
            given = (known.names.declared, known.names.numbers, known.calls, own, ("dt", "pow"))
            for k, word in enumerate(passage.words):
                if word.kind == "name" and word.text.isidentifier() and not any(word.text in each for each in given):
                    yield passage, k
