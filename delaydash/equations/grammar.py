"""The closed grammar of expressions: text in, a tree out. Names are resolved later.

either     = both ("or" both)*
both       = comparison ("and" comparison)*
comparison = sum (("<" | "<=" | ">" | ">=") sum)*
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/")? signed)*
signed     = ("+" | "-") signed | atom (("^" | "**") signed)?
atom       = number | name | name "(" either ("," either)* ")" | "(" either ")"
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..errors import MistakeInText
from ..parameters import LARGEST
from ..text import DASHES, Excerpt, mistake_at
from ..wording import quote

MAX_NESTING = 40

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{_RAISED}][^\W{_RAISED}]*+")
_TOKEN = re.compile(
    rf"(?P<space>[\s\u200b]+)|(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(\.{NAME.pattern})?[\u0307\u0308]?['″]*)|(?P<raised>⁻?[{_RAISED}]+)"
    r"|(?P<sign>\*\*|[-+*/<>]=|&&|\|\||[-+*/^(),<>≤≥=&])"
)
_TWICE = r"(?P<twice>\^?2|²)?"
_LEIBNIZ = (
    re.compile(rf"d{_TWICE} *+(?P<of>{NAME.pattern})(\(t\))? *+/ *+d ?t(?(twice)(\^?2|²))(?!\w)"),
    re.compile(
        rf"d{_TWICE} *+/ *+dt(?(twice)(\^?2|²))(?!\w) *+(?P<open>\( *+)?(?P<of>{NAME.pattern})(?(open)(\(t\))? *+\))"
    ),
)
# What pasting from a paper brings. One character for one, so that positions stay right.
PLAIN = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("′’´", "'")
    | dict(zip("[]{}⩽⩾∼＝", "()()≤≥~=", strict=True))
)
_LOWERED = str.maketrans(_RAISED + "⁻", "0123456789-")
_SIGNS = {"**": "^", "<=": "≤", ">=": "≥", "&&": "&", "||": "|"}
_WORDS = {"and": "&", "or": "|"}
_LEVELS = {"either": "|", "both": "&", "comparison": "<≤>≥", "sum": "+-"}
_INNER = {"either": "both", "both": "comparison", "comparison": "sum"}
CONDITIONS = ("either", "both", "comparison")
_INSTEAD = {
    '"': "Leave out the quotes.",
    "|": "Write abs(x).",
    "√": "Write sqrt(x).",
    "%": "A remainder is mod(a, b), and a comment starts with #.",
    "\\": "Write names without it, and a fraction as (a)/(b).",
    "∫": "For a distributed delay write k(x), with a kernel k.",
}


class Tree(NamedTuple):
    """A chain such as a "sum" has one sign in `text` for each child; a "call" or a "name" has the name there."""

    kind: str  # number, name, call, sum, product, power, or one of CONDITIONS
    position: int
    text: str = ""
    children: tuple[Tree, ...] = ()
    last: tuple[int, int] = (0, 0)  # where a call's last argument begins and ends

    def walk(self) -> Iterator[Tree]:
        pending = [self]
        while pending:
            yield (tree := pending.pop())
            pending += tree.children[::-1]


class Names(NamedTuple):
    """What tells r(1 − x) from x(t − 1) and exp(x)."""

    declared: Collection[str] = ()
    numbers: Collection[str] = ()  # a bracket after one of these is a factor
    signals: Collection[str] = ()  # a bracket after one of these holds a time, unless it is a sum without t


class Mistake(Exception):
    """A fault at a position in one expression; `explain` says which expression."""

    def __init__(self, position: int, problem: str, missing: str = "", missing_kind: str = "parameter") -> None:
        super().__init__(problem)
        self.position, self.missing, self.missing_kind = position, missing, missing_kind

    def explain(self, where: str, text: str) -> MistakeInText:
        rest = text[self.position : self.position + 20].split("\n")[0].strip()
        near = f"near {quote(rest)}" if rest else "at the end"
        # An excerpt's place is given by its line and column instead.
        place = "" if isinstance(text, Excerpt) else f", position {self.position + 1}"
        token = _TOKEN.match(text, self.position)
        error = mistake_at(text, f"In {where}{place} ({near}): {self}", self.position, len(token[0]) if token else 1)
        error.missing, error.missing_kind = (self.missing,) if self.missing else (), self.missing_kind
        return error


class Token(NamedTuple):
    kind: str  # number, name, sign or end
    text: str
    position: int
    end: int


def _primed(name: str) -> str:
    """Newton's dots as primes. Letters such as ä and ö stay letters."""
    *stem, mark = list(unicodedata.normalize("NFD", name))
    if mark == "\u0307" or name[-1] in "ẍÿ\u0308":
        return "".join(stem) + ("'" if mark == "\u0307" else "''")
    return name.replace("″", "''")


def tokens(text: str, declared: Collection[str] = ()) -> list[Token]:
    """Every way of writing a derivative gives a name with primes."""
    text, position = text.translate(PLAIN), 0
    result: list[Token] = []
    while position < len(text):
        leibniz = _LEIBNIZ if text[position] == "d" and "dt" not in declared else ()
        found = next(filter(None, (pattern.match(text, position) for pattern in (*leibniz, _TOKEN))), None)
        if not found:
            letter = text[position]
            raise Mistake(position, f"{quote(letter)} is not allowed. {_INSTEAD.get(letter, '')}".strip())
        kind, word, place = str(found.lastgroup), found[0], found.span()
        if found.re is not _TOKEN:
            result.append(Token("name", found["of"] + ("''" if found["twice"] else "'"), *place))
        elif kind == "raised":
            result += [Token("sign", "^", *place), Token("number", word.translate(_LOWERED), *place)]
        elif kind == "name" and word not in declared:
            result.append(Token("sign", _WORDS[word], *place) if word in _WORDS else Token(kind, _primed(word), *place))
        elif kind != "space":
            result.append(Token(kind, _SIGNS.get(word, word), *place))
        position = found.end()
    return [*result, Token("end", "", len(text), len(text))]


def is_time(tree: Tree) -> bool:
    return (tree.kind, tree.text) == ("name", "t")


def starts_with_time(tree: Tree) -> bool:
    return is_time(tree) or (tree.kind == "sum" and starts_with_time(tree.children[0]))


class _Parser:
    def __init__(self, text: str, names: Names) -> None:
        self.text, self.names = text, names
        self.tokens = tokens(text, names.declared)[::-1]
        self.previous = self.tokens[-1]
        self.factor: Tree | None = None  # a bracket that was read as an argument, and turned out to be a factor
        self.depth = 0

    def advance(self) -> Token:
        self.previous = self.tokens.pop()
        return self.previous

    def take(self, *signs: str) -> str:
        following = self.tokens[-1]
        return self.advance().text if not self.factor and following.kind == "sign" and following.text in signs else ""

    def chain(self, kind: str) -> Tree:
        signs, children = [_LEVELS[kind][0]], []
        while signs[-1]:
            children.append(self.product() if kind == "sum" else self.chain(_INNER[kind]))
            signs.append(self.take(*_LEVELS[kind]))
        return children[0] if len(children) == 1 else Tree(kind, children[0].position, "".join(signs), tuple(children))

    def product(self) -> Tree:
        signs, children = ["*"], []
        while signs[-1]:
            children.append(self.signed())
            signs.append(self.take("*", "/") or self.implied(signs[-1], children[-1]))
        first = children[0]
        return first if len(children) == 1 else Tree("product", first.position, "".join(signs), tuple(children))

    def implied(self, sign: str, factor: Tree) -> str:
        """The sign of a product that is written without one, unless readers would differ on its meaning."""
        following = self.tokens[-1]
        if not (self.factor or following.kind == "name" or following.text == "("):
            return ""
        position = self.factor.position if self.factor else following.position
        glued = not self.text[position - 1].isspace()
        ahead = [token.kind if token.kind == "number" else token.text for token in self.tokens[-3:]]
        if not glued and (self.factor.kind == "number" if self.factor else ahead == [")", "number", "("]):
            raise Mistake(position, "if this numbers the equation, leave it out. A product needs '*' here.")
        if sign == "/" and glued:
            raise Mistake(position, "is this above or below the line? Write a/b*c, or a/(b*c).")
        while factor.kind == "sum" and len(factor.children) == 1:
            factor = factor.children[0]
        bare_power = factor.kind == "power" and self.text[:position].rstrip()[-1] not in f")]}}{_RAISED}"
        signed_exponent = bare_power and factor.children[1].kind == "sum" and factor.children[0].kind != "number"
        if signed_exponent or (bare_power and (glued and self.text[position] not in "([{")):
            raise Mistake(position, "is this part of the exponent? Write a^b*c, or a^(b*c).")
        return "*"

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
        if self.factor:
            tree, self.factor = self.factor, None
            return tree
        token = self.advance()
        if token.kind == "number":
            if abs(float(token.text)) > LARGEST:
                raise Mistake(token.position, f"the number is too large; the limit is {LARGEST:g}.")
            return Tree("number", token.position, token.text)
        if token.kind == "name":
            return self.call(token) if self.take("(") else Tree("name", token.position, token.text)
        if token.text == "(":
            tree = self.chain("either")
            self.close(token.position)
            return tree
        raise Mistake(token.position, "a number, a name or '(' should come here.")

    def call(self, name: Token) -> Tree:
        opened, arguments = self.previous.position, list[Tree]()
        while not arguments or self.take(","):
            begin = self.tokens[-1].position
            arguments.append(self.chain("either"))
        last = begin, self.previous.end
        self.close(opened)
        if len(arguments) == 1 and self.is_factor(name.text, arguments[0]):
            self.factor = arguments[0]._replace(position=opened)
            return Tree("name", name.position, name.text)
        return Tree("call", name.position, name.text, tuple(arguments), last)

    def is_factor(self, name: str, bracket: Tree) -> bool:
        if name in self.names.numbers:
            return name == "t" or not starts_with_time(bracket)
        several_terms = bracket.kind == "sum" and len(bracket.children) > 1
        return name in self.names.signals and several_terms and not self.has_time(bracket)

    def has_time(self, tree: Tree) -> bool:
        """Apart from the times of other signals, as in x(1 − x(t − 1))."""
        inner = () if tree.kind == "call" and tree.text in self.names.signals else tree.children
        return is_time(tree) or any(map(self.has_time, inner))

    def close(self, opened: int) -> None:
        if self.tokens[-1].kind == "end":
            raise Mistake(opened, "this bracket is never closed.")
        if not self.take(")"):
            raise self.surplus()

    def finish(self) -> None:
        if self.tokens[-1].kind != "end":
            raise self.surplus()

    def surplus(self) -> Mistake:
        token = self.tokens[-1]
        problems = {")": "this bracket was never opened.", ",": "a comma is out of place. Decimals take a point."}
        problems |= dict.fromkeys("<≤>≥&|", "a condition needs a place, as in if(x > 1, 2, 0).")
        problems |= dict.fromkeys(("=", "+=", "-=", "*=", "/="), f"{quote(token.text)} is out of place.")
        return Mistake(token.position, problems.get(token.text, "an operator is missing. Write products with '*'."))


def parse(text: str, names: Names, kind: str = "sum") -> Tree:
    parser = _Parser(text, names)
    tree = parser.chain(kind)
    parser.finish()
    return tree


def parse_list(text: str, names: Names) -> list[Tree]:
    parser = _Parser(text, names)
    trees = [parser.chain("sum")]
    while parser.take(","):
        trees.append(parser.chain("sum"))
    parser.finish()
    return trees


def parse_assignments(text: str, names: Names) -> list[tuple[Tree, str, Tree]]:
    """Such as "x = 0, y += 1": each target, sign and value."""
    parser, assignments = _Parser(text, names), list[tuple[Tree, str, Tree]]()
    while not assignments or parser.take(",", "&"):
        target = parser.atom()
        if not (sign := parser.take("=", "+=", "-=", "*=", "/=")):
            raise Mistake(parser.tokens[-1].position, "=, +=, -=, *= or /= should come here, as in x += 1.")
        assignments.append((target, sign, parser.chain("sum")))
    parser.finish()
    return assignments


def parse_equation(text: str, names: Names, derivative: str) -> Tree:
    """A right side; or a whole equation, such as m*x'' + c*x' = f, which is solved for the `derivative`."""
    parser = _Parser(text, names)
    left = parser.chain("sum")
    right = parser.chain("sum") if parser.take("=") else None
    parser.finish()
    return left if right is None else _solved(left, right, derivative)


def _solved(left: Tree, right: Tree, derivative: str) -> Tree:
    def is_it(tree: Tree) -> bool:
        return tree.text == derivative and (tree.kind == "name" or is_time(tree.children[0]))

    while not is_it(left):
        k = next((k for k, child in enumerate(left.children) if any(map(is_it, child.walk()))), None)
        if k is None or left.kind not in ("sum", "product") or left.text[k] == "/":
            raise Mistake(
                left.position, f"this cannot be solved for {derivative}. Write {derivative} alone on the left."
            )
        others = left.text[:k] + left.text[k + 1 :]
        signs = _LEVELS.get(left.kind, "*")[0] + others.translate(str.maketrans("+-*/", "-+/*"))
        if others:
            right = Tree(left.kind, right.position, signs, (right, *left.children[:k], *left.children[k + 1 :]))
        right = Tree("sum", right.position, "-", (right,)) if left.text[k] == "-" else right
        left = left.children[k]
    return right
