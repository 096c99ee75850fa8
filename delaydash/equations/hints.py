"""What to say about a name that a model uses but does not give.

It is offered as a new parameter, kernel or input only if it looks like nothing else: that advice always makes the model
load, and so must not be given where the model would then be wrong.
"""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..errors import MistakeInText
from ..rewrites import Edit, Rewrite
from ..text import Excerpt
from ..wording import quote
from .ambiguities import EXPONENTS
from .definition import Definition
from .glued import parts_of, written_apart
from .latex import plain_symbol
from .passage import Passage
from .trees import Names, Tree, is_time, starts_with_time
from .words import Mistake

NEUTRAL = "this is a delayed derivative, which makes a neutral equation. Those cannot be solved here."

_COMPLEX = (
    "Complex numbers are written as two real states: for z' = (a + b i) z, write x' = a x - b y and y' = b x + a y."
)
_OWN_LINE = "If it is a parameter after all, give it a value on a line of its own."
_APART = "Write products apart"

# Functions of other languages, which must not be offered as new kernels. By their names in lower case.
_INSTEAD = {
    "sech": "Write 1/cosh(x).",
    "coth": "Write 1/tanh(x).",
    "sec": "Write 1/cos(x).",
    "csc": "Write 1/sin(x).",
    "cot": "Write 1/tan(x).",
    "ceil": "Write -floor(-x).",
    "round": "Write floor(x + 0.5).",
    "erf": "A curve of a similar shape is tanh(1.2 x).",
    "power": "Write a^b.",
    "cbrt": "Write x^(1/3).",
    "lg": "Write log10(x).",
    "relu": "Write max(x, 0).",
    "sigmoid": "Write it out, as in sigmoid(z) = 1/(1 + exp(-z)).",
    "dirac": "A pulse is an event, as in at 5: x += 1.",
}
_INSTEAD |= dict.fromkeys(("int", "integral"), "For a distributed delay write k(x), with a kernel k.")
_INSTEAD |= dict.fromkeys(("heav", "unitstep", "heavisidetheta"), "Heaviside's function is step(…).")
_INSTEAD |= dict.fromkeys(("ifelse", "piecewise", "where"), "Write if(condition, a, b).")
_INSTEAD |= dict.fromkeys(("rand", "randn", "normal"), "Noise has a line of its own, as in noise x = 0.1.")
_INSTEAD |= dict.fromkeys(("conj", "re", "im", "real", "imag", "arg"), _COMPLEX)
_STEPS = ("H", "θ", "Θ")

_TIME_WORD = r"(?:second|minute|hour|day|week|month|year|hr|yr|wk)s?"
_UNIT = re.compile(
    rf"{_TIME_WORD}|sec|mins?|per|[a-z]{{3,}}s|cell|rad|deg|rpm|[kMG]?Hz|[kmµμunpc]?(?:[smgLlMV]|mol)|[dhKNJW]|IU|k?Pa"
)


class Known(NamedTuple):
    """The names that could have stood in a place."""

    names: Names
    states: Collection[str]
    values: Sequence[str]  # the states and named expressions that are allowed there
    parameters: Collection[str]
    calls: Sequence[str]
    kernels_allowed: bool
    value_lines: Mapping[str, bool]  # the texts that may be a number with a unit, and whether each ends its line


class _Advice(NamedTuple):
    sentence: str
    rewrites: tuple[Rewrite, ...] = ()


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
    if k is not None and (advice := _something_else(passage, k, known)):
        return Mistake(tree.position, f"{problem} {advice.sentence}", rewrites=advice.rewrites)
    timed = called and starts_with_time(tree.children[0])
    if called:
        choices = [*known.calls, *(known.values if timed else ())]
    else:
        choices = [*known.values]
        choices += [each for each in known.parameters if "." not in each or each.endswith((".mean", ".variance"))]
    rewrites: tuple[Rewrite, ...] = ()
    if near := _nearest(name, [each for each in choices if ("." in each) == ("." in name)]):
        problem += f" Did you mean {quote(near)}?"
        rewrites = (_replacement(passage, k, k, near),) if k is not None else ()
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
    missing, apart = [], dict[str, list[Edit]]()
    for passage, k in _unknown_words(definition, known):
        if advice := _something_else(passage, k, known):
            splits = [each for each in advice.rewrites if each.label.startswith(_APART)]
            for each in error.rewrites if splits else ():
                own = next((split for split in splits if _head(split) == _head(each)), splits[0])
                apart.setdefault(each.label, []).extend(own.edits)
        elif passage.word(k + 1).text != "(":
            missing.append(passage.word(k).text)
    if error.missing and error.missing_kind == "parameter":
        error.missing = tuple(dict.fromkeys([*error.missing, *missing]))
    error.rewrites = tuple(
        each._replace(edits=_without_overlaps([*each.edits, *apart.get(each.label, ())]))
        if each.label.startswith(_APART)
        else each
        for each in error.rewrites
    )


def _head(rewrite: Rewrite) -> str:
    return rewrite.label.partition(":")[0]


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


def _something_else(passage: Passage, k: int, known: Known) -> _Advice | None:
    """Advice on word k, if it looks like anything but a name that is yet to be given."""
    for recognise in (_other_function, _as_lag, _part_of_a_number, _imaginary_unit, _unit, _power, _glued):
        if advice := recognise(passage, k, known):
            return advice
    return None


def _replacement(passage: Passage, first: int, last: int, new: str) -> Rewrite:
    return Rewrite(f"Write {new}", (passage.edit(first, last, new),))


def _did_you_mean(passage: Passage, first: int, last: int, new: str, more: str = "") -> _Advice:
    return _Advice(f"Did you mean {quote(new)}? {more}".strip(), (_replacement(passage, first, last, new),))


def _other_function(passage: Passage, k: int, known: Known) -> _Advice | None:
    """np.exp(x), Sin(x), sech(x), H(t − 1), δ(t − 1), E^x and Pi."""
    name, after = passage.word(k).text, passage.word(k + 1).text
    library, _, function = name.rpartition(".")
    if name in ("Pi", "PI") or (library and function == "pi"):
        return _did_you_mean(passage, k, k, "pi", _OWN_LINE * (not library))
    if name == "E" and after == "^" and passage.word(k + 2).text in ("(", "-"):
        return _did_you_mean(passage, k, k, "e", _OWN_LINE)
    if after != "(":
        return None
    if function.lower() in (*known.names.functions, "min", "max", "step", "mod", "if") and function.lower() != name:
        return _did_you_mean(passage, k, k, function.lower())
    shifted = [passage.word(k + j).text for j in (2, 3)] == ["t", "-"]
    if name in _STEPS and (shifted or name != "θ"):
        own = f"Any other needs a line such as {name}(z) = z/(1 + z)."
        return _Advice(f"Heaviside's function is step(…). {own}", (_replacement(passage, k, k, "step"),))
    instead = _INSTEAD.get("dirac" if name in ("δ", "delta") and shifted else function.lower())
    return _Advice(instead) if instead else None


def _as_lag(passage: Passage, k: int, known: Known) -> _Advice | None:
    """x(t − τ), for the x_τ that many papers print; and x(t) for x_t."""
    found = re.fullmatch(r"(\w+?)(?:_?((?:τ|tau)\d?)|_t)", passage.word(k).text)
    if not found or found[1] not in known.states or ("_" not in found[0] and found[2] != "τ"):
        return None
    if found[2]:
        return _did_you_mean(passage, k, k, f"{found[1]}(t - {found[2]})")
    return _Advice(f"The time goes in brackets: {found[1]}(t), or {found[1]}(t - 1) with a lag.")


def _part_of_a_number(passage: Passage, k: int, known: Known) -> _Advice | None:
    """2.4 E-8, 2.4 e8 and 2.4x10^-8."""
    name, number = passage.word(k).text, passage.word(k - 1)
    if number.kind != "number":
        return None
    if re.fullmatch(r"[eE]\d{1,2}", name):
        return _did_you_mean(passage, k - 1, k, number.text + name, _OWN_LINE)
    signed = passage.word(k + 1).text in ("+", "-") and passage.is_integer(k + 2) and passage.is_glued(k + 2)
    if name in ("E", "x10", "X10") and signed:
        return _did_you_mean(
            passage, k - 1, k + 2, f"{number.text}e{passage.word(k + 1).text}{passage.word(k + 2).text}"
        )
    if name in ("x10", "X10") and passage.word(k + 1).text == "^":
        return _did_you_mean(passage, k - 1, k, f"{number.text}*10")
    if re.fullmatch(r"[xX]10\d{1,2}", name):
        return _did_you_mean(passage, k - 1, k, f"{number.text}e{name[3:]}")
    return None


def _imaginary_unit(passage: Passage, k: int, known: Known) -> _Advice | None:
    """i, 4j and iω."""
    name = passage.word(k).text
    rest = name[1:]
    is_factor = rest in known.names.declared or rest in ("ω", "α", "omega", "alpha", "Ω")
    if name in ("i", "j", "ı", "𝑖", "im") or (name[0] in "ij" and is_factor):
        return _Advice(f"{_COMPLEX} {_OWN_LINE}")
    return None


def _unit(passage: Passage, k: int, known: Known) -> _Advice | None:
    """1/14 days and 5 mg, where a unit is not understood."""
    names = [j for j, word in enumerate(passage.words) if word.kind == "name"]
    is_value = passage.text in known.value_lines and names[0] > 0 and passage.word(0).text != "("
    all_units = all(_UNIT.fullmatch(passage.word(j).text) for j in names)
    signs = {word.text for word in passage.words[names[0] :]}
    if not (is_value and all_units and "+" not in signs and passage.word(names[0]).text not in known.names.declared):
        is_time_word = re.fullmatch(_TIME_WORD, passage.word(k).text)
        return _Advice(f"Units are not converted, so leave it out. {_OWN_LINE}") if is_time_word else None
    first = names[0]
    while passage.word(first - 1).text in ("(", "/", "*") or passage.part(first - 2, first - 1) == "(1":
        first -= 1
    value, unit = (
        passage.part(0, first - 1),
        re.sub("^/", "1/", passage.part(first, len(passage.words) - 2).lstrip("* ")),
    )
    if len(passage.word(names[0]).text) == 1 and (
        (value == "1" and unit.startswith("1/")) or "*" in passage.part(first, first)
    ):
        return None  # 1/d and 2*h are formulas
    units = [f"1/{unit}", unit] if value.startswith("1/") and "/" not in unit else [unit]
    on_a_line = isinstance(passage.text, Excerpt) and known.value_lines[passage.text]
    texts = [f"{value}, in {each}" for each in units] if on_a_line else [value]
    rewrites = tuple(_replacement(passage, 0, len(passage.words) - 2, each) for each in texts)
    return _Advice(f"If it is a unit, write {quote(texts[0])}; units are not converted. {_OWN_LINE}", rewrites)


def _power(passage: Passage, k: int, known: Known) -> _Advice | None:
    """x2, which may be a square that was pasted."""
    name = passage.word(k).text
    if name[-1] in "234" and name[:-1] in known.names.signals:
        return _did_you_mean(passage, k, k, f"{name[:-1]}^{name[-1]}", _OWN_LINE)
    return None


def _glued(passage: Passage, k: int, known: Known) -> _Advice | None:
    """rN, βS(t), Kn and sinx."""
    name, after, names = passage.word(k).text, passage.word(k + 1).text, known.names
    misspelt = passage.partner.get(k + 1) == k + 3 and passage.word(k + 2).text != "t" and _nearest(name, known.calls)
    if _same_but_for_spelling(name, names.declared) or (misspelt and not name.endswith(misspelt)):
        return None
    numbers = {each for each in names.numbers if each != "e" or each in names.declared}
    endings = {*known.calls, *names.functions} if after == "(" else {"e"} if after in ("^", "-") else set()
    function = max((each for each in names.functions if name.startswith(each)), key=len, default="")
    argument = name[len(function) :]
    inner = [argument] if argument in (*names.signals, *numbers) else parts_of(argument, names.signals, numbers, ())
    if function and inner and after not in ("(", "^"):
        return _did_you_mean(passage, k, k, f"{function}({'*'.join(inner)})", _OWN_LINE)
    if not (parts := parts_of(name, names.signals, numbers, endings)):
        return None
    signs = {"*": f"{_APART}: "} | (
        {"^": f"{_APART}, and powers: "} if parts[-1] in EXPONENTS[:3] and parts[-1] in numbers else {}
    )
    rewrites, texts = [], []
    for sign, label in signs.items():
        last, text = written_apart(passage, k, parts, sign)
        rewrites.append(Rewrite(label + text, (passage.edit(k, last, text),)))
        texts.append(quote(text))
    return _Advice(f"Did you mean {' or '.join(texts)}? {_OWN_LINE}", tuple(rewrites))


def _same_but_for_spelling(name: str, known: Collection[str]) -> str:
    """The known name that differs only in its case, or in how it writes Greek letters."""
    folded = {plain_symbol(each).casefold(): each for each in known} | {each.casefold(): each for each in known}
    return folded.get(plain_symbol(name).casefold(), "")


def _nearest(name: str, known: Sequence[str]) -> str:
    folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.7)
    return _same_but_for_spelling(name, known) or (folded[close[0]] if close else "")
