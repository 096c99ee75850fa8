"""Recognising what an unknown name may be besides a new one: a product, a unit, or another language's function."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..rewrites import Rewrite
from ..text import Excerpt
from ..wording import quote
from .glued import parts_of, with_lags, written_apart
from .latex import GREEK, plain_symbol
from .passage import Passage, value_and_unit
from .pasted_powers import EXPONENTS
from .trees import Names
from .words import unpadded

_COMPLEX = (
    "Complex numbers are written as two real states: for z' = (a + b i) z, write x' = a x - b y and y' = b x + a y."
)
_OWN_LINE = "If it is a parameter after all, give it a value on a line of its own."
_LONGEST_VALUE = 40  # words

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
    rf"{_TIME_WORD}|sec|mins?|per|[a-z]{{3,}}s|cell|rad|deg|rpm|[kMG]?Hz|[kmµμunpc]?(?:[smgLlMV]|mol)|[dhKNJW]|IU|k?Pa|capita|[kMµμnp]?(?:F|Ω|ohm)|USD|EUR|[cmµμ]?m[23]"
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


class Advice(NamedTuple):
    sentence: str
    rewrites: tuple[Rewrite, ...] = ()


def something_else(passage: Passage, k: int, known: Known) -> Advice | None:
    """Advice on word k, if it looks like anything but a name that is yet to be given."""
    for recognise in (
        _other_function,
        _as_lag,
        _part_of_a_number,
        _imaginary_unit,
        _unit,
        _power,
        _glued_function,
        _glued,
    ):
        if advice := recognise(passage, k, known):
            return advice
    return None


def replacement(passage: Passage, first: int, last: int, new: str) -> Rewrite:
    return Rewrite(f"Write {unpadded(new)}", (passage.edit(first, last, new),))


def _did_you_mean(passage: Passage, first: int, last: int, new: str, more: str = "") -> Advice:
    return Advice(f"Did you mean {quote(new)}? {more}".strip(), (replacement(passage, first, last, new),))


def _other_function(passage: Passage, k: int, known: Known) -> Advice | None:
    """np.exp(x), Sin(x), sech(x), H(t − 1), δ(t − 1), E^x and Pi."""
    name, after = passage.word(k).text, passage.word(k + 1).text
    library, _, function = name.rpartition(".")
    if name in ("Pi", "PI") or (library and function == "pi"):
        return _did_you_mean(passage, k, k, "pi", _OWN_LINE * (not library))
    if name == "E" and after == "^" and passage.word(k + 2).text in ("(", "-"):
        return _did_you_mean(passage, k, k, "e", _OWN_LINE)
    if re.fullmatch(r"d[WB](_?[t\d])?", name) and name[1] not in known.names.declared:
        return Advice(_INSTEAD["rand"])
    if after != "(":
        return None
    builtin = function.lower() in (*known.names.functions, "min", "max", "step", "mod", "if", "pow")
    if builtin and function.lower() != name and name not in ("Asin", "Acos", "Atan"):  # those have an amplitude
        return _did_you_mean(passage, k, k, function.lower())
    shifted = [passage.word(k + j).text for j in (2, 3)] == ["t", "-"]
    if name in _STEPS and (shifted or name != "θ"):
        own = f"Any other needs a line such as {name}(z) = z/(1 + z)."
        return Advice(f"Heaviside's function is step(…). {own}", (replacement(passage, k, k, "step"),))
    instead = _INSTEAD.get("dirac" if name in ("δ", "delta") and shifted else function.lower())
    return Advice(instead) if instead else None


def _as_lag(passage: Passage, k: int, known: Known) -> Advice | None:
    """x(t − τ), for the x_τ that many papers print; and x(t) for x_t."""
    found = re.fullmatch(r"(\w+?)(?:_?((?:τ|tau)\d?)|_t)", passage.word(k).text)
    if not found or found[1] not in known.states or ("_" not in found[0] and found[2] != "τ"):
        return None
    if found[2]:
        return _did_you_mean(passage, k, k, f"{found[1]}(t - {found[2]})")
    return Advice(f"The time goes in brackets: {found[1]}(t), or {found[1]}(t - 1) with a lag.")


def _part_of_a_number(passage: Passage, k: int, known: Known) -> Advice | None:
    """2.4 E-8, 2.4 e8, 2.4x10^-8, 1_000, and Fortran's 2.4D-8."""
    name, number = passage.word(k).text, passage.word(k - 1)
    if number.kind != "number":
        return None
    glued = passage.is_glued(k)
    if re.fullmatch(r"[eE]\d{1,2}", name) or (glued and "." in number.text and re.fullmatch(r"[dD]\d{1,2}", name)):
        return _did_you_mean(passage, k - 1, k, f"{number.text}e{name[1:]}", _OWN_LINE)
    if glued and re.fullmatch(r"(_\d{3})+", name):
        return _did_you_mean(passage, k - 1, k, number.text + name.replace("_", ""))
    signed = passage.word(k + 1).text in ("+", "-") and passage.is_integer(k + 2) and passage.is_glued(k + 2)
    if signed and (
        name in ("E", "x10", "X10") or (name in ("d", "D") and glued and passage.is_glued(k + 1) and "." in number.text)
    ):
        return _did_you_mean(
            passage, k - 1, k + 2, f"{number.text}e{passage.word(k + 1).text}{passage.word(k + 2).text}"
        )
    if name in ("x10", "X10") and passage.word(k + 1).text == "^":
        return _did_you_mean(passage, k - 1, k, f"{number.text}*10")
    if re.fullmatch(r"[xX]10\d{1,2}", name):
        return _did_you_mean(passage, k - 1, k, f"{number.text}e{name[3:]}")
    return None


def _imaginary_unit(passage: Passage, k: int, known: Known) -> Advice | None:
    """i, 4j and iω."""
    name = passage.word(k).text
    rest = name[1:]
    is_factor = rest in known.names.declared or rest in ("ω", "α", "omega", "alpha", "Ω")
    if name in ("i", "j", "ı", "𝑖", "im", "πi", "πj") or (name[0] in "ij" and is_factor):
        return Advice(f"{_COMPLEX} {_OWN_LINE}")
    return None


def _unit(passage: Passage, k: int, known: Known) -> Advice | None:
    """1/14 days, 5 mg and 0.3 (fixed), where words follow a value."""
    last, numeric = passage.last, (*known.names.functions, "pi", "π")
    is_value = last < _LONGEST_VALUE and passage.text in known.value_lines
    words = [
        j
        for j in range(last + 1 if is_value else 0)
        if passage.word(j).kind == "name" and passage.word(j).text not in numeric
    ]
    if not words or not words[0] or passage.word(words[0]).text in known.names.declared:
        is_time_word = re.fullmatch(_TIME_WORD, passage.word(k).text)
        return Advice(f"Units are not converted, so leave it out. {_OWN_LINE}") if is_time_word else None
    first = passage.unit_start(words[0], ("(", "/", "*"))
    value, tail = passage.part(0, first - 1), passage.part(first, last)
    if not first or "+" in tail:
        return None
    if any(re.fullmatch(r"percent|(thousand|million|billion)s?", passage.word(j).text) for j in words):
        return Advice("Write the number out, as 2e6 for 2 million, and 0.02 for 2 percent.")
    if not all(_UNIT.fullmatch(passage.word(j).text) for j in words):
        is_remark = (
            re.fullmatch(r"\([a-zA-Z]{5}[\w .]*\)", tail)
            and not passage.is_glued(first)
            and passage.word(k).text not in GREEK
        )
        return (
            Advice(f"A remark goes after #. {_OWN_LINE}", (replacement(passage, 0, last, value),))
            if is_remark
            else None
        )
    if len(passage.word(words[0]).text) == 1 and (tail[0] == "*" or (value, tail[0]) == ("1", "/")):
        return None  # 2*h and 1/d are formulas
    value, unit = value_and_unit(value, tail.lstrip("* "))
    units = [f"1/{unit}", unit] if "/" in value and unit.isalpha() else [unit]
    on_a_line = isinstance(passage.text, Excerpt) and known.value_lines[passage.text]
    texts = [f"{value}, in {each}" for each in units] if on_a_line else [value]
    rewrites = tuple(replacement(passage, 0, last, each) for each in texts)
    return Advice(f"If it is a unit, write {quote(unpadded(texts[0]))}; units are not converted. {_OWN_LINE}", rewrites)


def _power(passage: Passage, k: int, known: Known) -> Advice | None:
    """x2, x2y and W2/3, which may be powers that were pasted."""
    found, names = re.fullmatch(r"(\w+?)([1-4])(\D*)", passage.word(k).text), known.names
    if not found or found[1] not in names.signals or found[1] + found[2] in names.declared:
        return None
    base, exponent, factor = found.groups()
    below = passage.word(k + 2).text
    is_fraction = passage.word(k + 1).text == "/" and passage.is_glued(k + 1) and below in ("2", "3", "4")
    if is_fraction and not factor and exponent < below:
        return _did_you_mean(passage, k, k + 2, f"{base}^({exponent}/{below})", _OWN_LINE)
    if exponent == "1" or (factor and factor not in names.signals):
        return None
    power = f"{base}^{exponent}"
    last, text = written_apart(passage, k, [power, factor], "*", ()) if factor else (k, power)
    return _did_you_mean(passage, k, last, text, _OWN_LINE)


def _glued_function(passage: Passage, k: int, known: Known) -> Advice | None:
    """sinx, ln2 and sin2(x)."""
    name, after, names = passage.word(k).text, passage.word(k + 1), known.names
    function = max((each for each in names.functions if name.startswith(each)), key=len, default="")
    digits, rest = re.split(r"(?<=\d)(?!\d)|^(?!\d)", name[len(function) :], maxsplit=1)
    factors = (
        [rest] if rest in names.signals or rest in names.numbers else parts_of(rest, names.signals, names.numbers, ())
    )
    if not function or after.text == "^" or (rest and not factors):
        return None
    is_wave = function[:3] in ("sin", "cos", "tan")
    if not rest and is_wave and (after.text == "(" or after.kind == "name"):
        return _did_you_mean(passage, k, k, f"{function}^{digits}")
    if after.text == "(":
        return None
    texts = [f"{function}({'*'.join(filter(None, [digits, *factors]))})"]
    texts += [f"{function}({'*'.join(factors)})^{digits}"] if is_wave and digits and rest else []
    rewrites = tuple(replacement(passage, k, k, each) for each in texts)
    return Advice(f"Did you mean {' or '.join(map(quote, texts))}? {_OWN_LINE}", rewrites)


def _glued(passage: Passage, k: int, known: Known) -> Advice | None:
    """rN, βS(t), Acos(t) and Kn."""
    name, after, names = passage.word(k).text, passage.word(k + 1).text, known.names
    endings = {*known.calls, *names.functions} if after == "(" else {"e"} if after in ("^", "-") else set()
    numbers = {each for each in names.numbers if each != "e" or each in names.declared}
    if not (parts := parts_of(name, names.signals, numbers, endings)) or _same_but_for_spelling(name, names.declared):
        return None
    lone_argument = passage.partner.get(k + 1) == k + 3 and passage.word(k + 2).text != "t"
    if lone_argument and parts[-1] not in endings and nearest(name, known.calls):
        return None  # rather a misspelt function, such as ex(x)
    parts = with_lags(parts, known.states)
    signs = {"product": "*"} | ({"power": "^"} if parts[-1] in EXPONENTS[:3] and parts[-1] in numbers else {})
    rewrites, texts = [], []
    for kind, sign in signs.items():
        last, text = written_apart(passage, k, parts, sign, names.functions)
        rewrites.append(Rewrite(f"Write {text}, and likewise elsewhere", (passage.edit(k, last, text),), kind))
        texts.append(quote(text))
    if parts[0] == "e" and "e" not in names.declared and after not in ("(", "^"):
        rewrites.append(replacement(passage, k, k, text := f"exp({'*'.join(parts[1:])})"))
        texts.append(quote(text))
    return Advice(f"Did you mean {' or '.join(texts)}? {_OWN_LINE}", tuple(rewrites))


def _same_but_for_spelling(name: str, known: Collection[str]) -> str:
    """The known name that differs only in its case, or in how it writes Greek letters."""
    folded = {plain_symbol(each).casefold(): each for each in known} | {each.casefold(): each for each in known}
    return folded.get(plain_symbol(name).casefold(), "")


def nearest(name: str, known: Sequence[str]) -> str:
    """The known name that this one may be a slip for; empty if there is none."""
    folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.7)
    return _same_but_for_spelling(name, known) or (folded[close[0]] if close else "")
