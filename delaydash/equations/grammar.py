"""The closed grammar of expressions: text in, a tree out. Names are resolved later.

either     = both ("or" both)*
both       = comparison ("and" comparison)*
comparison = sum (("<" | "<=" | ">" | ">=") sum)*
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/")? signed)*
signed     = ("+" | "-") signed | atom (("^" | "**") signed)?
atom       = number | name | name "(" either ("," either)* ")" | "(" either ")"

As in print, a power may stand before an argument, x^2(t - 1), and a lone argument needs no brackets, sin x.
"""

from __future__ import annotations

import re

from ..parameters import LARGEST
from ..rewrites import Edit, Rewrite
from ..wording import quote
from .brackets import is_factor
from .trees import Names, Tree, is_time
from .words import MISPLACED_ERROR, RAISED, Mistake, Token, tokens

MAX_NESTING = 40
COMMAS = "Decimals take a point, and thousands no mark. An interval, a citation or an equation's number goes after #."

_LONGEST_POWER = 24  # tokens, between a name and its time
_LEVELS = {"either": "|", "both": "&", "comparison": "<≤>≥", "sum": "+-"}
_INNER = {"either": "both", "both": "comparison", "comparison": "sum"}


class _Parser:
    def __init__(self, text: str, names: Names) -> None:
        self.text, self.names = text, names
        self.tokens = tokens(text, names.declared)[::-1]
        self.previous = self.tokens[-1]
        self.factor: Tree | None = None  # a bracket that was read as an argument, and turned out to be a factor
        self.factor_position = 0
        self.depth = 0
        self.open_calls: list[str] = []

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
        position = self.factor_position if self.factor else following.position
        glued = not self.text[position - 1].isspace()
        ahead = [token.kind if token.kind == "number" else token.text for token in self.tokens[-3:]]
        if not glued and (self.factor.kind == "number" if self.factor else ahead == [")", "number", "("]):
            raise Mistake(position, "if this numbers the equation, leave it out. A product needs '*' here.")
        if glued and self.previous.text == ")" and self.time_follows(0) and self.is_signal(factor):
            raise Mistake(position, "is this a time or a factor? Give each state its own time, or write '*' here.")
        if sign == "/" and glued:
            raise Mistake(position, "is this above or below the line? Write a/b*c, or a/(b*c).")
        while factor.kind == "sum" and len(factor.children) == 1:
            factor = factor.children[0]
        bare_power = factor.kind == "power" and self.text[:position].rstrip()[-1] not in f")]}}{RAISED}"
        signed_exponent = bare_power and factor.children[1].kind == "sum" and factor.children[0].kind != "number"
        if signed_exponent or (bare_power and (glued and self.text[position] not in "([{")):
            raise Mistake(position, "is this part of the exponent? Write a^b*c, or a^(b*c).")
        return "*"

    def signed(self) -> Tree:
        position = self.factor_position if self.factor else self.tokens[-1].position
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise Mistake(position, f"the nesting is too deep; the limit is {MAX_NESTING} levels.")
        if sign := self.take("+", "-"):
            tree = Tree("sum", position, sign, (self.signed(),))
        else:
            tree = self.printed() or self.atom()
            if self.take("^"):
                begin = self.tokens[-1].position
                tree = Tree("power", position, children=(tree, self.signed()), last=(begin, self.previous.end))
        self.depth -= 1
        return tree

    def ahead(self, count: int) -> Token:
        return self.tokens[max(0, len(self.tokens) - 1 - count)]

    def time_follows(self, count: int) -> bool:
        """Whether (t) or (t − …) begins so many tokens ahead."""
        return [self.ahead(count + k).text for k in range(3)] in [["(", "t", sign] for sign in ")-+/"]

    def is_signal(self, tree: Tree) -> bool:
        """Whether it holds a signal that has no time of its own."""
        if tree.kind == "name":
            return tree.text in self.names.signals
        return not (tree.kind == "call" and tree.text in self.names.signals) and any(map(self.is_signal, tree.children))

    def printed(self) -> Tree | None:
        """x^2(t − 1), sin^2(x), sin^2 x or sin x, if one comes next."""
        name = self.ahead(0)
        function = name.text in self.names.functions
        if (
            self.factor
            or name.kind != "name"
            or not (function or name.text in self.names.signals or name.text in self.names.derived)
        ):
            return None
        length = self.power_length()
        self.refuse_unclear_power(function)
        after = self.ahead(1 + length)
        if function:
            whole = not length or self.ahead(2).text.isdigit()
            fits = whole and (after.kind in ("name", "number") or (length > 0 and after.text == "("))
        else:
            fits = length > 0 and self.time_follows(1 + length)
        if not fits:
            return None
        self.advance()
        exponent = None
        if self.take("^"):
            word = self.advance() if length == 2 else None
            exponent = Tree(word.kind, word.position, word.text) if word else self.atom()
        call = self.call(name) if self.take("(") else self.bare_call(name)
        return Tree("power", name.position, children=(call, exponent)) if exponent else call

    def refuse_unclear_power(self, function: bool) -> None:
        name, sign, exponent = (self.ahead(k).text for k in range(3))
        if sign == "^" and function and exponent.startswith("-"):
            problem = f"this may be an inverse or a reciprocal. Write a name such as asin(x), or 1/{name}(x)."
            raise Mistake(self.ahead(0).position, problem)
        lagged = exponent in self.names.signals and self.time_follows(3) and self.ahead(5).text != ")"
        if sign == "^" and lagged and not function:
            problem = f"whose time is this? Write {name}(t - …)^{exponent}, or {name}^({exponent}(t - …))."
            raise Mistake(self.ahead(3).position, problem)

    def power_length(self) -> int:
        """How many tokens a power such as ^2, ^n or ^(n + 1) takes after the next one; 0 if there is none."""
        first = self.ahead(2)
        if self.ahead(1).text != "^":
            return 0
        if first.text != "(":
            return 2 * (first.text in self.names.numbers or (first.kind == "number" and float(first.text) <= LARGEST))
        depth = 0
        for count in range(2, _LONGEST_POWER):
            depth += (self.ahead(count).text == "(") - (self.ahead(count).text == ")")
            if not depth:
                return count
        return 0

    def bare_call(self, name: Token) -> Tree:
        argument, following = self.atom(), self.ahead(0)
        more = following.kind in ("name", "number") or following.text in ("(", "*", "/", "^")
        if self.factor or (more and following.text not in self.names.functions):
            raise Mistake(name.position, f"where does the argument end? Put it in brackets: {name.text}(…).")
        return Tree("call", name.position, name.text, (argument,), (argument.position, self.previous.end))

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
        if token.text == "/" and self.text[token.position - 1 : token.position] == "+":
            raise Mistake(token.position, MISPLACED_ERROR)
        raise Mistake(token.position, "a number, a name or '(' should come here.")

    def call(self, name: Token) -> Tree:
        opened, arguments = self.previous.position, list[Tree]()
        self.open_calls.append(name.text)
        while not arguments or self.take(","):
            begin = self.tokens[-1].position
            arguments.append(self.chain("either"))
        last = begin, self.previous.end
        self.close(opened)
        self.open_calls.pop()
        spaced = self.text[opened - 1].isspace()
        in_function = any(each in self.names.functions for each in self.open_calls)
        if len(arguments) == 1 and is_factor(name.text, arguments[0], self.names, spaced, in_function):
            self.factor, self.factor_position = arguments[0], opened
            return Tree("name", name.position, name.text)
        if name.text == "pow" and "pow" not in self.names.declared:
            if len(arguments) != 2:
                raise Mistake(name.position, "pow takes 2 arguments, the base and the exponent.")
            return Tree("power", name.position, children=tuple(arguments), last=last)
        return Tree("call", name.position, name.text, tuple(arguments), last)

    def close(self, opened: int) -> None:
        if self.tokens[-1].kind == "end":
            raise Mistake(opened, "this bracket is never closed.")
        if not self.take(")"):
            raise self.surplus()

    def finish(self) -> None:
        if self.tokens[-1].kind != "end":
            raise self.surplus()

    def state_in_a_number(self) -> Mistake | None:
        """0.2E-0.1I, whose 0.2E-0 has been read as one number."""
        number, found = self.previous, re.fullmatch(r"([\d.]+)([eE])([-+])(\d+)", self.previous.text)
        if not found or found[2] not in self.names.declared or self.text[number.end : number.end + 1] != ".":
            return None
        factor, letter, sign, digits = found.groups()
        edit = Edit(self.text, number.position, number.end, f"{factor} {letter} {sign} {digits}")
        problem = f"this {letter} is read as part of a number. For the model's {letter}, write {factor} {letter}."
        return Mistake(number.position, problem, rewrites=(Rewrite(f"Write {factor} {letter}", (edit,)),))

    def surplus(self) -> Mistake:
        token = self.tokens[-1]
        problems = {")": "this bracket was never opened.", ",": f"a comma is out of place. {COMMAS}"}
        problems |= dict.fromkeys("<≤>≥&|", "a condition needs a place, as in if(x > 1, 2, 0).")
        problems |= dict.fromkeys(("=", "+=", "-=", "*=", "/="), f"{quote(token.text)} is out of place.")
        if token.kind == self.previous.kind == "number" and len(token.text) == 3 and token.text.isdigit():
            return Mistake(token.position, "write a number without spaces, or a product with '*'.")
        if mistake := self.state_in_a_number():
            return mistake
        power = ", and powers with '^'" * (token.kind == "number")
        missing = f"an operator is missing. Write products with '*'{power}."
        if token.kind == "number" and self.previous.text == ")" and self.previous.end == token.position:
            edits = {sign: (Edit(self.text, token.position, token.position, sign),) for sign in "^*"}
            rewrites = tuple(Rewrite(f"Write {sign}{token.text}", each) for sign, each in edits.items())
            return Mistake(token.position, missing, rewrites=rewrites)
        return Mistake(token.position, problems.get(token.text, missing))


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


def parse_everything(text: str, names: Names) -> list[Tree]:
    """The expressions in any text that has been read as a list, an equation or the assignments of an event."""
    parser = _Parser(text, names)
    trees = [parser.chain("either")]
    while parser.take(",", "=", "+=", "-=", "*=", "/="):
        trees.append(parser.chain("either"))
    return trees


def parse_assignments(text: str, names: Names) -> list[tuple[Tree, str, Tree]]:
    """Such as "x = 0, y += 1": each target, sign and value."""
    parser, assignments = _Parser(text, names), list[tuple[Tree, str, Tree]]()
    while not assignments or parser.take(",", "&"):
        target = parser.atom()
        if not (sign := parser.take("=", "+=", "-=", "*=", "/=")):
            raise Mistake(
                parser.tokens[-1].position,
                "=, +=, -=, *= or /= should come here, as in x += 1. To end the run, write stop.",
            )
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
        first = int(left.kind == "sum" and right.text == "0")  # so that it is not typeset as 0 − …
        if others:
            children = (right, *left.children[:k], *left.children[k + 1 :])
            right = Tree(left.kind, right.position, signs[first:], children[first:])
        right = Tree("sum", right.position, "-", (right,)) if left.text[k] == "-" else right
        left = left.children[k]
    return right
