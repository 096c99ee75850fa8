"""Places in an expression that careful readers could take in two ways.

The grammar gives each one meaning, which stored models rely on. A doubt says which, and how to write the others. Most
come from pasting, which puts exponents and citations on the line.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator

from ..rewrites import DoubtInText
from ..text import DASHES
from .brackets import is_no_past_time
from .lag_terms import signed_terms
from .passage import Passage, Reading
from .trees import Names, Tree, is_time

Doubts = Iterator[DoubtInText]

EXPONENTS = ("n", "m", "h", "p", "q", "k", "θ", "theta")  # the usual names of powers
_MOST_FACTORS = 3  # that are offered as an exponent


def in_words(passage: Passage, names: Names) -> Doubts:
    """The doubts that need no tree."""
    powers = _lone_e, _exponent_of_e, _power_of_ten, _exponential_in_a_number, _glued_exponent, _fraction
    for k in range(len(passage.words) - 1):
        for finder in (*powers, _state_in_a_number, _raised_dot, _citation, _value_at_start):
            yield from finder(passage, k, names)
        if passage.word(k).text in ("min", "max") and k + 1 in passage.partner and passage.word(k + 1).text == "(":
            yield from decimal_commas(passage, k + 2, passage.partner[k + 1] - 1, fewest=2)


def in_tree(passage: Passage, tree: Tree, names: Names, functions_of_time: Collection[str]) -> Doubts:
    """The doubts about brackets that are read as times, and about powers of the model's own e."""
    index = {word.position: k for k, word in reversed(list(enumerate(passage.words)))}
    for each in tree.walk():
        k = index.get(each.position, -1)
        if each.kind == "power" and passage.word(k).text == "e" and passage.word(k + 1).text == "^" and each.last[1]:
            yield from _power_of_own_e(passage, k, each, names)
        if each.kind == "call" and passage.word(k + 1).text == "(" and len(each.children) == 1:
            yield from _time_or_factor(passage, k, each, names, functions_of_time)


def _varies(word: str, names: Names) -> bool:
    return word == "t" or word in names.signals


def _exponentials(passage: Passage, first: int, factors: int) -> tuple[int, list[Reading]]:
    """exp of the words from `first` on, up to each of the factors that begin at `factors`; and the last such word."""
    ends = list(itertools.islice(passage.factor_ends(factors), _MOST_FACTORS))
    last = ends[-1] if ends else first
    rests = [passage.written[passage.word(end).end : passage.word(last).end] for end in ends]
    readings = [f"exp({passage.part(first, end)}){rest}" for end, rest in zip(ends, rests, strict=True)]
    return last, [Reading("an exponential", text) for text in readings]


def _lone_e(passage: Passage, k: int, names: Names) -> Doubts:
    """N e−N and 2.4 e-8, which have lost a power; and e x y, where e may be a parameter that was never given."""
    before, after = passage.word(k - 1), passage.word(k + 1)
    if passage.word(k).text != "e" or "e" in names.declared or after.text == "^":
        return
    euler = "the number e = 2.718"
    if before.kind == "number" and after.text in ("+", "-") and passage.is_integer(k + 2):
        digits = passage.word(k + 2).text
        if passage.word(k + 3).kind == "end" or passage.is_glued(k + 2):
            last, powers = _exponentials(passage, k + 1, k + 2)
            rest = passage.written[passage.word(k + 2).end : passage.word(last).end]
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
    elif (is_factor or after.text in ("(", "*")) and any(_varies(word.text, names) for word in passage.words):
        sign = after.text == "-"
        last, powers = _exponentials(passage, k + 1, k + 1 + sign) if sign or after.text == "(" else (k, [])
        rest = passage.written[passage.word(k).end : passage.word(last).end]
        free = next(name for number in itertools.count(1) if (name := f"e_{number}") not in names.declared)
        yield passage.doubt(
            k, last, Reading(euler, f"exp(1){rest}"), *powers[:2], Reading("a new parameter", free + rest)
        )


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


def _power_of_own_e(passage: Passage, k: int, power: Tree, names: Names) -> Doubts:
    """e^(-d tau) in a model that has an e of its own."""
    exponent = power.children[1]
    used = [each.text for each in exponent.walk() if each.kind in ("name", "call")]
    negative = any(each.kind == "sum" and each.text[0] == "-" for each in (exponent, *exponent.children[:1]))
    several = bool(used) and exponent.kind == "product"
    if "e" in names.declared and (negative or several or any(_varies(each, names) for each in used)):
        last = next(j for j, word in enumerate(passage.words) if word.end == power.last[1])
        text = passage.part(k + 3, last - 1) if passage.partner.get(k + 2) == last else passage.part(k + 2, last)
        own = Reading("a power of the model's own e", f"pow(e, {text})")
        yield passage.doubt(k, last, own, Reading("an exponential", f"exp({text})"))


def _power_of_ten(passage: Passage, k: int, names: Names) -> Doubts:
    """2.4*10-8, 10−8 and 1.5 × 106."""
    word, before = passage.word(k), passage.word(k - 1)
    if word.kind != "number" or not passage.is_integer(k) or before.text == "^":
        return
    scaled = before.text == "*" and passage.word(k - 2).kind == "number"
    if word.text == "10" and passage.word(k + 1).text == "-" and passage.is_integer(k + 2):
        glued, digits = passage.is_glued(k + 1) and passage.is_glued(k + 2), passage.word(k + 2).text
        alone = passage.word(k + 3).kind == "end" and before.text in ("", "-")
        pasted = passage.part(k + 1, k + 1) in DASHES
        if len(digits) < 3 and passage.word(k + 3).text != "^" and (scaled or (glued and (alone or pasted))):
            power = Reading("a power of ten", f"10^(-{digits})")
            yield passage.doubt(k, k + 2, Reading("a difference", f"10.0 - {digits}"), power)
    elif scaled and passage.part(k - 1, k - 1) in "×·⋅" and re.fullmatch(r"10[1-9]\d?", word.text):
        power = Reading("a power of ten", f"10^{word.text[2:]}")
        yield passage.doubt(k, k, Reading("that number", f"{word.text}.0"), power)


def _state_in_a_number(passage: Passage, k: int, names: Names) -> Doubts:
    """16E-12I, in a model that has an E."""
    found = re.fullmatch(r"([\d.]+)([eE])([-+])([1-9]\d*)", passage.word(k).text)
    if not found or found[2] not in names.declared or found[1] == "1":
        return
    factor, letter, sign, digits = found.groups()
    after = passage.word(k + 1)
    glued = passage.is_glued(k + 1) and (after.kind == "name" or after.text == "(")
    # 2.5E-3 is an ordinary way to write a small rate, and 16E-12 is not.
    unusual = letter in names.signals and float(factor) >= 10 and len(passage.words) > 2
    if glued or unusual:
        other = f"{factor}{letter.swapcase()}{sign}{digits}"
        number = other if letter.swapcase() not in names.declared else f"({factor}*10^({sign}{digits}))"
        terms = Reading(f"two terms, one with {letter}", f"{factor} {letter} {sign} {digits}" + " " * glued)
        yield passage.doubt(k, k, Reading("one number", number + " " * glued), terms)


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
    if opened >= k or not passage.is_glued(k + 1) or name not in names.numbers or name in ("t", "e"):
        return
    if passage.word(k + 2).text == "^":
        return
    caller = passage.word(opened - 1)
    delayed = caller.text in names.signals and passage.word(opened + 1).text == "t"
    quotient = any(word.text == "/" for word in passage.words[opened:k])
    in_a_hill_term = delayed and passage.word(opened - 2).text == "+" and passage.word(k + 2).text == ")"
    if name == "n" or (name in EXPONENTS and (delayed or quotient)) or in_a_hill_term:
        first = opened - (caller.kind == "name" and passage.is_glued(opened))
        base, exponent = passage.part(first, k), passage.part(k + 1, k + 1)
        power = f"{base}^{exponent}" + "*" * (passage.word(k + 2).text == "(")
        yield passage.doubt(first, k + 1, Reading("a product", f"{base}*{exponent}"), Reading("a power", power))


def _fraction(passage: Passage, k: int, names: Names) -> Doubts:
    """x^1/2 and w/2 pi."""
    signs = [passage.word(k + j).text for j in range(4)]
    if signs[:3] == ["^", "1", "/"] and passage.word(k + 3).kind in ("number", "name"):
        below = passage.part(k + 3, last := passage.factor_end(k + 3))
        yield passage.doubt(k, last, Reading("a quotient", f"/{below}"), Reading("a root", f"^(1/{below})"))
    elif signs[:2] == ["/", "2"] and signs[2] in ("pi", "π") and signs[3] != "^":
        yield passage.doubt(
            k, k + 2, Reading("half of π", f"/2*{signs[2]}"), Reading("a division by 2π", f"/(2 {signs[2]})")
        )


def _raised_dot(passage: Passage, k: int, names: Names) -> Doubts:
    """2·5, as The Lancet prints 2.5."""
    whole = passage.is_integer(k - 1) and passage.word(k + 1).kind == "number" and "." not in passage.word(k + 1).text
    if whole and passage.part(k, k) in "·⋅" and passage.is_glued(k) and passage.is_glued(k + 1):
        a, b = passage.word(k - 1).text, passage.word(k + 1).text
        if b != "10" and passage.word(k - 2).text != "^":
            yield passage.doubt(k - 1, k + 1, Reading("a product", f"{a}*{b}"), Reading("a decimal", f"{a}.{b}"))


def _citation(passage: Passage, k: int, names: Names) -> Doubts:
    """0.3[12] and 0.3¹²."""
    before, word, number = (passage.word(k + j) for j in (-1, 0, 1))
    if number.kind != "number":
        return
    value, first = passage.part(k - 1, k - 1), k == 1 and before.kind == "number"
    if passage.partner.get(k) == k + 2:
        cited = passage.part(k, k) == "[" and passage.is_integer(k + 1)
        is_factor = before.kind == "number" or before.text == ")" or before.text in names.numbers
        if is_factor and (cited or (first and passage.word(k + 3).kind == "end")):
            remark = Reading("a citation" if passage.is_integer(k + 1) else "a remark", value)
            yield passage.doubt(k - 1, k + 2, Reading("a product", f"{value}*{number.text}"), remark)
    raised = word.text == "^" and word.position == number.position and number.text.isdecimal()
    if raised and first and "." in value and passage.word(k + 2).kind == "end":
        yield passage.doubt(k - 1, k, Reading("a power", f"{value}^{number.text}"), Reading("a citation", value))


def _value_at_start(passage: Passage, k: int, names: Names) -> Doubts:
    """a(0), where a is a parameter."""
    name = passage.word(k).text
    if (
        name in names.numbers
        and name not in names.derived
        and [passage.word(k + j).text for j in (1, 2, 3)] == [*"(0)"]
    ):
        yield passage.doubt(k, k + 3, Reading("a product", f"{name}*0"), Reading(f"{name} itself", name))


def decimal_commas(passage: Passage, first: int, last: int, fewest: int) -> Doubts:
    """0,5 in the list from word `first` to `last`, which needs the `fewest` entries."""
    commas, k = [], first
    while k <= last:
        commas += [k] if passage.word(k).text == "," else []
        k = max(k, passage.partner.get(k, k)) + 1
    spaced = any(not passage.is_glued(k + 1) for k in commas)
    for k in commas if len(commas) >= fewest else ():
        if not (
            passage.is_integer(k - 1) and passage.is_integer(k + 1) and passage.is_glued(k) and passage.is_glued(k + 1)
        ):
            continue
        a, b = passage.word(k - 1).text, passage.word(k + 1).text
        # In min and max, two plain numbers in a row would be pointless.
        pointless = fewest > 1 and (k - 2 in (*commas, first - 1)) and (a == "0" or k + 2 in (*commas, last + 1))
        if spaced or pointless or (len(commas) == 1 and (a == "0" or int(a[:9]) >= int(b[:9]))):
            yield passage.doubt(k - 1, k + 1, Reading("two numbers", f"{a}, {b}"), Reading("a decimal", f"{a}.{b}"))


def _time_or_factor(passage: Passage, k: int, call: Tree, names: Names, functions_of_time: Collection[str]) -> Doubts:
    """c(t − 1) for a constant c, b(1 + sin(t)) for a b that varies with the time, and x (t/2)."""
    name, (bracket,), last = call.text, call.children, passage.partner[k + 1]
    spaced, text = not passage.is_glued(k + 1), passage.part(k + 1, last)
    product = Reading("a product", f"{name}*{text}")
    if name in names.derived:
        if bracket.kind == "sum" or (spaced and is_time(bracket)):
            yield passage.doubt(k, last, Reading(f"{name} itself, which is the same at all times", name), product)
    elif name in names.signals and any(map(is_time, bracket.walk())) and passage.partner.get(k + 2) != last - 1:
        if name in names.inputs and is_no_past_time(bracket, names, spaced):
            if spaced or name not in functions_of_time:
                yield passage.doubt(k, last, Reading(f"{name} at that time", f"{name}({text})"), product)
        elif spaced and not any(sign == "+" and is_time(term) for sign, term in signed_terms(bracket, "+")):
            yield passage.doubt(k, last, Reading(f"{name} at that time", name + text), product)
