"""Recognising a model that was written for another program, to say how it is written here."""

from __future__ import annotations

import re
from collections.abc import Callable

from ...errors import MistakeInText
from ...rewrites import Edit, Rewrite
from ...text import Excerpt, mistake_at

_EXAMPLE = "dx/dt = -a x(t - tau)"

_MATHEMATICA = (
    r"\bN?DSolve|\[t[^\]\n]{0,40}+\] *+==|\\\[[A-Z]|/; *+t|\b(?:Sin|Cos|Tanh?|Exp|Log|Sqrt|Abs|Max|Min|If|UnitStep)\[",
    "This looks like Mathematica. Write each equation on a line of its own, with a single = and with functions in "
    f"lower case: x'[t] == -a x[t - tau] becomes {_EXAMPLE}, Exp[x] becomes exp(x), and x[t /; t <= 0] == 1 becomes "
    "x(0) = 1. Leave out NDSolve and the braces.",
)
_LATEX = (
    r"\\[a-zA-Z]{2}[a-zA-Z]*+|^ *+\$",
    r"This looks like LaTeX. Write it as it would be printed: \frac{dx}{dt} or \dot{x} becomes dx/dt, \frac{a}{b} "
    r"becomes (a)/(b), \tau becomes tau, and x_{1} becomes x_1. Leave out \left, \right, $ and &, "
    f"as in {_EXAMPLE}.",
)
_XPPAUT = (
    r"^ *+(?:init|aux|number|wiener|global|p|i) ++[-\w]++ *+[={,]|^ *+done *+$|^ *+@ *+\w++ *+=|\) *+then *+\(",
    "This looks like XPPAUT. Its equations, its par lines and delay(x, tau) can stay. Write x(0) = 1 for init x=1, "
    "y = … for aux y=…, a = 1 for number a=1, step for heav, and if(c, a, b) for if(c)then(a)else(b). Leave out the "
    "lines with @ and done.",
)
_MATLAB = (
    r"\b(?:dde23|ddesd|ode(?:45|23|15s))\b|\bylag|\bZ\( *+(?::|\d++ *+[,)])|^ *+function ++\[?\w|(?:[^\W\d]|\))\.[*^/]"
    r"|@\( *+t|\bd\w++\(\d\) *+=|^ *+d[xy]dt *+= *+\[",
    "This looks like MATLAB. Give each state a name and a line of its own, and write its lag out: dydt(1) = -a*Z(1,1) "
    f"becomes {_EXAMPLE}, with tau = … for the entry of lags, and x(0) = … for the history. Write * for .*, and # "
    "before a comment.",
)
_R = (
    r"\blagvalue\(|^ *+d\w++ *+<-",
    f"This looks like R. Give each state a line of its own: dx <- -a * lagvalue(t - tau) becomes {_EXAMPLE}.",
)
_PARTIAL = (
    r"∂(?:²|\^2)? ?\w*+ *+/ *+∂ ?[^\Wt\d]|∇",
    "This is a partial differential equation, which cannot be solved here. Give each place a state of its own.",
)
_NO_STROKE = (
    r"^ *+(?:d[^\W\d]\w{0,9}?\s?dt *+=|∂_?t|(?:diff|D)\(|\w{1,9}_t *+=|d\w\[\d\]|\w++'(?:\(t\))? *+==)",
    f"Write a derivative with its stroke and a single =, as in {_EXAMPLE}.",
)
_DIFFERENTIALS = (
    r"^ *+d\w++(?:\(t\))? *+=[^\n]*(?<![/\w])dt\b",
    "Write the drift and the noise on lines of their own: dx = -x dt + s dW becomes dx/dt = -x and noise x = s.",
)


def in_another_language(source: str, has_equations: bool) -> MistakeInText | None:
    """A mistake that says how to write a text here, if it is recognised. It is for one that has been refused."""
    text = re.sub(r'#[^\n]*+|"[^"\n]*+"|^ *+(?:%|//)[^\n]*+', lambda found: " " * len(found[0]), source, flags=re.M)
    without_equations = () if has_equations else (_NO_STROKE, _DIFFERENTIALS)
    for sign, advice in (_MATHEMATICA, _LATEX, _XPPAUT, _MATLAB, _R, _PARTIAL, *without_equations):
        if found := re.search(sign, text, re.MULTILINE):
            return mistake_at(Excerpt(found[0], found.start()).part(), advice)
    if "∂" in text:
        advice = "A derivative in time takes a plain d, as in dx/dt."
        return _with_rewrite(text, "∂", lambda _: "d", advice, "Write d for ∂")
    if species := re.findall(r"(?:\bd|d/dt *+)\[(\w++)\]|\[(\w++)\]['′’] *+=", text)[:100]:
        names = "|".join({first or second for first, second in species})
        sign = rf"(?P<d>(?<!\w)d(?=\[\w++\] *+/ *+dt))?\[(?P<name>{names})\]"
        advice = "Write a concentration without its square brackets, as in dA/dt = -k A B."
        return _with_rewrite(text, sign, _without_brackets, advice, "Leave out the brackets")
    if found := re.search(r"\bd\[[^\]\n]{1,20}\] *+/ *+dt", text):
        advice = "Name a concentration by letters, digits and _ alone, without square brackets, as in dCa/dt."
        return mistake_at(Excerpt(found[0], found.start()), advice)
    return None


def _without_brackets(found: re.Match[str]) -> str:
    """The name, with a space where it would run into another."""
    before, after = found.string[found.start() - 1 : found.start()], found.string[found.end() : found.end() + 1]
    return (found["d"] or " " * (before.isalnum() or before == "]")) + found["name"] + " " * after.isalnum()


def _with_rewrite(text: str, sign: str, new: Callable[[re.Match[str]], str], advice: str, label: str) -> MistakeInText:
    edits = tuple(Edit(Excerpt(each[0], each.start()), 0, len(each[0]), new(each)) for each in re.finditer(sign, text))
    mistake = mistake_at(edits[0].passage, advice)
    mistake.rewrites = (Rewrite(label, edits),)
    return mistake
