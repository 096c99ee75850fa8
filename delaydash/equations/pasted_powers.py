"""Doubts about exponents, which pasting puts on the line. Each finder looks at what begins with word k."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from ..rewrites import DoubtInText
from ..text import DASHES
from .passage import Passage, Reading
from .trees import Names, Tree

Doubts = Iterator[DoubtInText]

EXPONENTS = ("n", "m", "h", "θ", "theta", "α", "alpha")  # the usual names of powers, the likeliest first
_HILL_TERM = re.compile(r"/ *+\((?:1|\w++[ ^]n) *+\+ *+\w++[ ^]n\)")
_MOST_FACTORS = 3  # that are offered as an exponent


def _varies(word: str, names: Names) -> bool:
    return word == "t" or word in names.signals


def _exponentials(passage: Passage, first: int, factors: int) -> tuple[int, list[Reading]]:
    """exp of the words from `first` on, up to each of the factors that begin at `factors`; and the last such word."""
    ends = list(itertools.islice(passage.factor_ends(factors), _MOST_FACTORS))
    last = ends[-1] if ends else first
    rests = [passage.after(end, last) for end in ends]
    readings = [f"exp({passage.part(first, end)}){rest}" for end, rest in zip(ends, rests, strict=True)]
    return last, [Reading("an exponential", text) for text in readings]


def _lone_e(passage: Passage, k: int, names: Names) -> Doubts:
    """N e−N and 2.4 e-8, which have lost a power; and e x y, where e may be a parameter that was never given."""
    before, after = passage.word(k - 1), passage.word(k + 1)
    if passage.word(k).text != "e" or "e" in names.declared or after.text == "^":
        return
    euler = "the number e = 2.718"
    is_mantissa = before.kind == "number" and passage.word(k - 2).text != "^"
    if is_mantissa and after.text in ("+", "-") and passage.is_integer(k + 2):
        digits = passage.word(k + 2).text
        if passage.word(k + 3).kind == "end" or passage.is_glued(k + 2):
            last, powers = _exponentials(passage, k + 1, k + 2)
            rest = passage.after(k + 2, last)
            yield passage.doubt(
                k - 1,
                last,
                Reading(f"a sum with {euler}", f"{before.text} exp(1) {after.text} {digits}{rest}"),
                Reading("a power of ten", f"{before.text}e{after.text}{digits} {rest.lstrip()}".rstrip()),
                *(each._replace(text=f"{before.text} {each.text}") for each in powers),
            )
            return
    is_factor = before.kind in ("name", "number") or before.text in (")", "*") or after.kind == "name"
    if after.text == "-" and passage.is_glued(k + 1) and (passage.is_glued(k + 2) or is_factor):
        last, powers = _exponentials(passage, k + 1, k + 2)
        yield passage.doubt(
            k, last, Reading(f"a difference with {euler}", f"exp(1) - {passage.part(k + 2, last)}"), *powers
        )
    elif (is_factor or after.text in ("(", "*", "-")) and any(_varies(word.text, names) for word in passage.words):
        sign = after.text == "-"
        last, powers = _exponentials(passage, k + 1, k + 1 + sign) if sign or after.text == "(" else (k, [])
        rest = passage.after(k, last)
        free = next(name for number in itertools.count(1) if (name := f"e_{number}") not in names.declared)
        yield passage.doubt(
            k, last, Reading(euler, f"exp(1){rest}"), *powers[:2], Reading("a new parameter", free + rest)
        )


def _flattened_beside_own_e(passage: Passage, k: int, names: Names) -> Doubts:
    """e b e−d τ. In a model with an e of its own, only a pasted dash between two factors is odd."""
    if (
        passage.word(k).text != "e"
        or "e" not in names.declared
        or not (passage.word(k - 1).kind == "name" or passage.word(k - 1).text == ")")
    ):
        return
    pasted = passage.word(k + 1).text == "-" and passage.part(k + 1, k + 1) in DASHES
    if pasted and passage.is_glued(k + 1) and passage.is_glued(k + 2) and passage.word(k + 2).kind == "name":
        last, powers = _exponentials(passage, k + 1, k + 2)
        yield passage.doubt(k, last, Reading("a difference", f"e - {passage.part(k + 2, last)}"), *powers)


def _exponent_of_e(passage: Passage, k: int, names: Names) -> Doubts:
    """e^-x/K and e^a*t."""
    if (passage.word(k).text, passage.word(k + 1).text) != ("e", "^") or "e" in names.declared:
        return
    first = k + 2 + (passage.word(k + 2).text == "-")
    end = passage.factor_end(first)
    bare = passage.word(first).kind == "name" or (passage.word(first).kind == "number" and first > k + 2)
    if bare and passage.word(end + 1).text in ("*", "/") and passage.is_glued(end + 1):
        last, (short, *longer) = _exponentials(passage, k + 2, first)
        if longer and passage.word(end + 2).text != "(":
            yield passage.doubt(k, last, short._replace(meaning="a short exponent"), *longer)


def power_of_own_e(passage: Passage, k: int, power: Tree, names: Names) -> Doubts:
    """e^(-d tau) in a model that has an e of its own."""
    exponent = power.children[1]
    used = [each.text for each in exponent.walk() if each.kind in ("name", "call")]
    negative = any(each.kind == "sum" and each.text[0] == "-" for each in (exponent, *exponent.children[:1]))
    several = bool(used) and exponent.kind == "product"
    if "e" in names.declared and (negative or several or any(_varies(each, names) for each in used)):
        last = next(j for j in itertools.count(k) if passage.words[j].end >= power.last[1])
        text = passage.part(k + 3, last - 1) if passage.partner.get(k + 2) == last else passage.part(k + 2, last)
        own = Reading("a power of the model's own e", f"pow(e, {text})")
        yield passage.doubt(k, last, own, Reading("an exponential", f"exp({text})"))


def _power_of_ten(passage: Passage, k: int, names: Names) -> Doubts:
    """2.4*10-8, 10−8, 1.5 × 106, and x/2.4 × 10^8."""
    word, before, sign, digits = (passage.word(k + j) for j in (0, -1, 1, 2))
    if not word.text.startswith("10") or not passage.is_integer(k) or before.text == "^":
        return
    scaled = before.text == "*" and passage.word(k - 2).kind == "number" and passage.word(k - 3).text != "^"
    printed = scaled and passage.part(k - 1, k - 1) != "*"
    below = scaled and passage.word(k - 3).text == "/"

    def doubt(last: int, taken: Reading, exponent: str, *others: Reading) -> DoubtInText:
        if not below:
            return passage.doubt(k, last, taken, *others)
        mantissa = passage.word(k - 2).text
        readings = [each._replace(text=f"{mantissa}*{each.text}") for each in (taken, *others)]
        return passage.doubt(
            k - 2, last, *readings, Reading("one number below the line", f"({mantissa}*10^{exponent})")
        )

    if word.text != "10":
        if printed and re.fullmatch(r"10[1-9]\d?", word.text):
            power = Reading("a power of ten", f"10^{word.text[2:]}")
            yield doubt(k, Reading("that number", f"{word.text}.0"), word.text[2:], power)
    elif sign.text == "^":
        if printed and below:
            exponent = passage.code[digits.position : passage.word(last := passage.factor_end(k)).end]
            exponent = digits.text if digits.position == sign.position else exponent  # it is raised
            yield doubt(last, Reading("a factor above the line", f"10^{exponent}"), exponent)
    elif (
        (sign.text == "-" or (sign.text == "+" and printed))
        and re.fullmatch(r"\d\d?(\.\d+)?", digits.text)
        and passage.word(k + 3).text != "^"
    ):
        glued, pasted = passage.is_glued(k + 1) and passage.is_glued(k + 2), passage.part(k + 1, k + 1) in DASHES
        alone = passage.word(k + 3).kind == "end" and before.text in ("", "-", "<", ">", "≤", "≥", "=")
        if scaled or (glued and pasted) or (alone and (glued or pasted)):
            exponent = f"({sign.text}{digits.text})"
            taken = Reading("a difference" if sign.text == "-" else "a sum", f"10.0 {sign.text} {digits.text}")
            yield doubt(k + 2, taken, exponent, Reading("a power of ten", f"10^{exponent}"))


def _reciprocal(passage: Passage, k: int, names: Names) -> Doubts:
    """(1 + x)−1 and τ−1 x, which have lost the height of their exponent."""
    base, exponent = passage.word(k), passage.word(k + 2).text
    if passage.word(k + 1).text != "-" or not (passage.is_glued(k + 1) and passage.is_glued(k + 2)):
        return
    if exponent not in ("1", "2", "n") or passage.word(k + 3).text in ("^", "/", "(") or exponent in names.signals:
        return
    first = min(k, passage.partner.get(k, k))
    stands_out = passage.part(k + 1, k + 1) in DASHES or " - " in passage.code
    is_factor = passage.word(first - 1).kind in ("name", "number") or passage.word(first - 1).text == ")"
    if base.text == ")":
        called = passage.word(first - 1).kind == "name" and passage.word(first - 1).text not in names.numbers
        is_needless = passage.word(first - 1).text in ("", "+", "=")  # as a bracket, unless it has a power
        likely = (
            (is_factor or is_needless) and not called and [passage.word(first + j).text for j in (1, 2)] == ["1", "+"]
        )
    else:  # nobody writes a factor 1
        followed = passage.word(k + 3).kind == "name" or (is_factor and " - " in passage.code)
        likely = base.text in names.numbers and base.text not in ("t", "e") and exponent == "1" and followed
    if likely and stands_out:
        text = passage.part(first, k)
        yield passage.doubt(
            first, k + 2, Reading("a difference", f"{text} - {exponent}"), Reading("a power", f"{text}^(-{exponent})")
        )


def _exponential_in_a_number(passage: Passage, k: int, names: Names) -> Doubts:
    """3e−2t, which may have been 3 e^(−2t)."""
    found, after = re.fullmatch(r"([\d.]+)e-([1-9]\d?)", passage.word(k).text), passage.word(k + 1)
    pasted = any(dash in passage.part(k, k) for dash in DASHES)
    if (
        found
        and "e" not in names.declared
        and passage.is_glued(k + 1)
        and after.kind == "name"
        and (pasted or after.text == "t")
    ):
        factor = passage.part(k + 1, last := passage.factor_end(k + 1))
        power = Reading("an exponential", f"{found[1]} exp(-{found[2]} {factor})")
        yield passage.doubt(k, last, Reading(f"a number times {factor}", f"{found[0]}*{factor}"), power)


def _glued_exponent(passage: Passage, k: int, names: Names) -> Doubts:
    """x(t − τ)n and (N/K)θ."""
    name, opened = passage.word(k + 1).text, passage.partner.get(k, k)
    if opened >= k or name not in names.numbers or name in ("t", "e") or passage.word(k + 2).text == "^":
        return
    caller = passage.word(opened - 1)
    first = opened - (caller.kind == "name" and passage.is_glued(opened))
    delayed = caller.text in names.signals and passage.word(opened + 1).text == "t"
    fits = delayed or any(word.text == "/" for word in passage.words[opened:k])
    # As in 1/(1 + x(t − τ)n), where a factor would have been written first.
    in_a_hill_term = fits and passage.word(first - 1).text in ("+", "-") and passage.word(k + 2).text == ")"
    if passage.is_glued(k + 1):
        likely = name == "n" or in_a_hill_term or (fits and name in EXPONENTS)
    else:
        likely = in_a_hill_term and name in EXPONENTS[:3]
    if likely:
        base, exponent = passage.part(first, k), passage.part(k + 1, k + 1)
        power = f"{base}^{exponent}" + "*" * (passage.word(k + 2).text == "(")
        yield passage.doubt(first, k + 1, Reading("a product", f"{base}*{exponent}"), Reading("a power", power))


def _spaced_hill_exponent(passage: Passage, k: int, names: Names) -> Doubts:
    """x n/(K n + x n), where each factor n would have been written first."""
    base, exponent, after = (passage.word(k + j) for j in range(3))
    is_base = base.text in names.signals or base.text in names.numbers
    fits = is_base and exponent.text == "n" and "n" in names.numbers and after.text in ("+", ")", "/")
    if fits and _HILL_TERM.search(passage.code):
        text = passage.part(k, k)
        yield passage.doubt(k, k + 1, Reading("a product", f"{text}*n"), Reading("a power", f"{text}^n"))


def _exponent_before_a_lag(passage: Passage, k: int, names: Names) -> Doubts:
    """x n (t − τ), as xⁿ(t − τ) is pasted."""
    state, name, *bracket = (passage.word(k + j).text for j in range(5))
    if state in names.signals and name in EXPONENTS and name in names.numbers and bracket == [*"(t-"]:
        time = passage.part(k + 2, last := passage.partner.get(k + 2, k + 2))
        yield passage.doubt(
            k, last, Reading("a product", f"{state} {name}*{time}"), Reading("a power", f"{state}{time}^{name}")
        )


FINDERS = (
    _lone_e,
    _flattened_beside_own_e,
    _exponent_of_e,
    _power_of_ten,
    _reciprocal,
    _exponential_in_a_number,
    _glued_exponent,
    _spaced_hill_exponent,
    _exponent_before_a_lag,
)
