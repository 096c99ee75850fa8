"""The closed grammar of equations: text in, a tree out. Names are resolved later.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name ("." name)? | name "(" sum ("," sum)* ")" | "(" sum ")"
"""

from __future__ import annotations

import re
from typing import NamedTuple

from ..errors import DelayDashError
from ..parameters import LARGEST
from ..text import DASHES
from ..wording import quote

MAX_NESTING = 40

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{_RAISED}][^\W{_RAISED}]*")
_TOKEN = re.compile(
    rf"(?P<space>[\s\u200b]+)|(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(\.{NAME.pattern})?)|(?P<raised>⁻?[{_RAISED}]+)|(?P<sign>\*\*|[-+*/^(),])"
)
# What pasting from a paper brings. One character for one, so that positions stay right.
_PLAIN = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys("×·⋅∗", "*") | dict.fromkeys("÷∕", "/"))
_LOWERED = str.maketrans(_RAISED + "⁻", "0123456789-")


class Tree(NamedTuple):
    """A "sum" or "product" has one sign in `text` for each child; a "call" or a "name" has the name there."""

    kind: str  # number, name, call, sum, product or power
    position: int
    text: str = ""
    children: tuple[Tree, ...] = ()


class Mistake(Exception):
    """A fault at a position in one expression; `explain` says which expression."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position

    def explain(self, where: str, text: str) -> DelayDashError:
        excerpt = text[self.position : self.position + 20].strip()
        near = f"near {quote(excerpt)}" if excerpt else "at the end"
        return DelayDashError(f"In {where}, position {self.position + 1} ({near}): {self}")


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str) -> list[_Token]:
    text, tokens, position = text.translate(_PLAIN), [], 0
    while position < len(text):
        found = _TOKEN.match(text, position)
        if not found:
            hint = {"=": " Give the right-hand side alone.", "[": " Use round brackets.", "{": " Use round brackets."}
            raise Mistake(position, f"{quote(text[position])} is not allowed.{hint.get(text[position], '')}")
        if found.lastgroup == "raised":
            tokens += [_Token("sign", "^", position), _Token("number", found[0].translate(_LOWERED), position)]
        elif found.lastgroup != "space":
            tokens.append(_Token(str(found.lastgroup), "^" if found[0] == "**" else found[0], position))
        position = found.end()
    return [*tokens, _Token("end", "", len(text))]


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)[::-1]
        self.depth = 0

    def take(self, *signs: str) -> str:
        return self.tokens.pop().text if self.tokens[-1].kind == "sign" and self.tokens[-1].text in signs else ""

    def chain(self, kind: str) -> Tree:
        allowed = "+-" if kind == "sum" else "*/"
        signs, children = [allowed[0]], []
        while signs[-1]:
            children.append(self.chain("product") if kind == "sum" else self.signed())
            signs.append(self.take(*allowed))
        return children[0] if len(children) == 1 else Tree(kind, children[0].position, "".join(signs), tuple(children))

    def signed(self) -> Tree:
        position = self.tokens[-1].position
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise Mistake(position, f"the nesting is too deep; the limit is {MAX_NESTING} levels.")
        if sign := self.take("+", "-"):
            tree = Tree("sum", position, sign, (self.signed(),))
        else:
            tree = self.atom()
            if self.take("^"):
                tree = Tree("power", position, children=(tree, self.signed()))
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        token = self.tokens.pop()
        if token.kind == "number":
            if abs(float(token.text)) > LARGEST:
                raise Mistake(token.position, f"the number is too large; the limit is {LARGEST:g}.")
            return Tree("number", token.position, token.text)
        if token.kind == "name":
            if not self.take("("):
                return Tree("name", token.position, token.text)
            arguments = [self.chain("sum")]
            while self.take(","):
                arguments.append(self.chain("sum"))
            self.close(token.position + len(token.text))
            return Tree("call", token.position, token.text, tuple(arguments))
        if token.text == "(":
            tree = self.chain("sum")
            self.close(token.position)
            return tree
        raise Mistake(token.position, "a number, a name or '(' should come here.")

    def close(self, opened: int) -> None:
        if self.tokens[-1].kind == "end":
            raise Mistake(opened, "this bracket is never closed.")
        if not self.take(")"):
            raise self.surplus()

    def surplus(self) -> Mistake:
        token = self.tokens[-1]
        problems = {")": "this bracket was never opened.", ",": "a comma is out of place. Decimals take a point."}
        return Mistake(token.position, problems.get(token.text, "an operator is missing. Write products with '*'."))


def parse(text: str) -> Tree:
    parser = _Parser(text)
    tree = parser.chain("sum")
    if parser.tokens[-1].kind != "end":
        raise parser.surplus()
    return tree
