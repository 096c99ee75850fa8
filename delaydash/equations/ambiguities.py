"""Places in an expression that careful readers could take in two ways.

The grammar gives each one meaning, which stored models rely on. A doubt says which, and how to write the others.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from .brackets import is_no_past_time
from .lag_terms import signed_terms
from .passage import Passage, Reading
from .pasted_powers import FINDERS, Doubts, power_of_own_e
from .trees import Names, Tree, is_time


def in_words(passage: Passage, names: Names) -> Doubts:
    """The doubts that need no tree. Each finder looks at what begins with word k."""
    for k in range(passage.last + 1):
        for finder in _FINDERS:
            yield from finder(passage, k, names)
        if passage.word(k).text in ("min", "max") and k + 1 in passage.partner and passage.word(k + 1).text == "(":
            yield from decimal_commas(passage, k + 2, passage.partner[k + 1] - 1, fewest=2)


def in_tree(passage: Passage, tree: Tree, names: Names, functions_of_time: Collection[str]) -> Doubts:
    """The doubts about brackets that are read as times, and about powers of the model's own e."""
    index = {word.position: k for k, word in reversed(list(enumerate(passage.words)))}
    for each in tree.walk():
        k = index.get(each.position, -1)
        if each.kind == "power" and passage.word(k).text == "e" and passage.word(k + 1).text == "^" and each.last[1]:
            yield from power_of_own_e(passage, k, each, names)
        if each.kind == "call" and passage.word(k + 1).text == "(" and len(each.children) == 1:
            yield from _time_or_factor(passage, k, each, names, functions_of_time)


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


def _name_in_a_number(passage: Passage, k: int, names: Names) -> Doubts:
    """2e1, in a model that has an e1."""
    found = re.fullmatch(r"([\d.]+)([eE])(\d+)", passage.word(k).text)
    if found and found[1] != "1" and (name := found[2] + found[3]) in names.declared:
        number = Reading("one number", f"{found[1]}{found[2]}+{found[3]}")
        yield passage.doubt(k, k, number, Reading(f"a product with {name}", f"{found[1]} {name}"))


def _dash_between_numbers(passage: Passage, k: int, names: Names) -> Doubts:
    """(7-14) and t − 2–5, which may be ranges, and 0.3 +- 0.1."""
    low, sign, high, after = (passage.word(k + j) for j in range(4))
    before = passage.word(k - 1).text
    if (
        low.kind != "number"
        or before in ("^", "/", "*")
        or passage.word(k - 2).text == "^"
        or not passage.is_glued(k + 2)
    ):
        return
    if (sign.text, high.text, after.kind) == ("+", "-", "number"):
        difference = Reading("a difference", f"{low.text} - {after.text}")
        yield passage.doubt(k, k + 3, difference, Reading("the value without its error", low.text))
    elif sign.text == "-" and high.kind == "number" and passage.is_glued(k + 1) and float(low.text) < float(high.text):
        alone = before == "(" and after.text == ")"
        if alone or (
            passage.part(k + 1, k + 1) == "–" and after.kind != "name" and after.text not in ("(", "*", "/", "^")
        ):
            middle = Reading("the middle of a range", f"{(float(low.text) + float(high.text)) / 2:.12g}")
            yield passage.doubt(k, k + 2, Reading("a difference", f"{low.text} - {high.text}"), middle)


def _equation_number(passage: Passage, k: int, names: Names) -> Doubts:
    """(2b) at the end of a line, after a space."""
    last = passage.last
    if k + 3 != last or passage.is_glued(k) or not re.fullmatch(r"\(\d\d?[a-f]\)", text := passage.part(k, last)):
        return
    if passage.ends_a_factor(k - 1, names.numbers):
        value = passage.part(k - 1, k - 1)
        yield passage.doubt(
            k - 1, last, Reading("a factor", f"{value}*{text}"), Reading("the equation's number", value)
        )


def _amplitude(passage: Passage, k: int, names: Names) -> Doubts:
    """asin(x), in a model that has an a."""
    name = passage.word(k).text
    has_no_factor = passage.word(k - 1).text in ("", "+", "-", "=")
    if name in ("asin", "acos") and "a" in names.numbers and name not in names.declared and has_no_factor:
        yield passage.doubt(
            k, k, Reading("an inverse function", f"arc{name[1:]}"), Reading("a product", f"a {name[1:]}")
        )


def _positive_part(passage: Passage, k: int, names: Names) -> Doubts:
    """[x − 1]+ before another sign."""
    opened = passage.partner.get(k, k)
    if opened >= k or passage.word(k + 1).text != "+" or passage.word(k + 2).text not in ("+", "-"):
        return
    caller = passage.word(opened - 1).text
    if passage.is_glued(k + 1) and not (
        passage.is_glued(k + 2) or caller in names.signals or caller in names.functions
    ):
        rectified = Reading("its positive part", f" max({passage.part(opened + 1, k - 1)}, 0)")
        yield passage.doubt(opened, k + 1, Reading("a plain bracket", passage.part(opened, k)), rectified)


def _fraction(passage: Passage, k: int, names: Names) -> Doubts:
    """x^1/2, y^1-α, w/2 pi and x/1 + x^n."""
    signs = [passage.word(k + j).text for j in range(4)]
    if signs[:3] == ["^", "1", "/"] and passage.word(k + 3).kind in ("number", "name"):
        below = passage.part(k + 3, last := passage.factor_end(k + 3))
        yield passage.doubt(k, last, Reading("a quotient", f"/{below}"), Reading("a root", f"^(1/{below})"))
    elif signs == ["^", "-", "1", "/"] and passage.is_integer(k + 4):
        below = passage.word(k + 4).text
        yield passage.doubt(k, k + 4, Reading("a quotient", f"^(-1)/{below}"), Reading("a root", f"^(-1/{below})"))
    elif (
        signs[:3] == ["^", "1", "-"]
        and signs[3] in names.numbers
        and passage.word(k).end <= passage.word(k + 1).position
        and passage.is_glued(k + 2)
        and passage.is_glued(k + 3)
    ):
        yield passage.doubt(
            k, k + 3, Reading("a difference", f" - {signs[3]}"), Reading("a power", f"^(1 - {signs[3]})")
        )
    elif signs[:3] == ["/", "1", "+"] and (ends := list(passage.factor_ends(k + 3))):
        term = passage.part(k + 3, ends[-1])
        yield passage.doubt(
            k, ends[-1], Reading("a division by 1", f" + {term}"), Reading("a fraction", f"/(1 + {term})")
        )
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
        if passage.ends_a_factor(k - 1, names.numbers) and (cited or (first and passage.word(k + 3).kind == "end")):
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
    commas = [k for k in passage.outermost(first, last) if passage.word(k).text == ","]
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
            thousands = [Reading("thousands", a + b)] * (len(b) == 3 and a != "0")
            yield passage.doubt(
                k - 1, k + 1, Reading("two numbers", f"{a}, {b}"), *thousands, Reading("a decimal", f"{a}.{b}")
            )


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
            as_time = f"({text})" if _runs_backward(bracket, names) else text
            yield passage.doubt(k, last, Reading(f"{name} at that time", name + as_time), product)
        elif name not in names.inputs and _runs_backward(bracket, names):
            yield passage.doubt(k, last, Reading(f"{name} at that time", f"{name}({text})"), product)


def _runs_backward(bracket: Tree, names: Names) -> bool:
    """Whether it is like r − a t, which is seldom a time."""
    (sign, first), *others = signed_terms(bracket, "+")
    is_parameter = sign == "+" and first.kind == "name" and first.text in names.numbers and not is_time(first)
    return is_parameter and all(sign == "-" for sign, _ in others)


_FINDERS = (
    *FINDERS,
    _state_in_a_number,
    _fraction,
    _raised_dot,
    _citation,
    _value_at_start,
    _amplitude,
    _positive_part,
    _name_in_a_number,
    _dash_between_numbers,
    _equation_number,
)
