"""Typesetting of parsed equations. Only the parser's tokens reach the output, so a model cannot inject markup."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from .graph import FUNCTIONS
from .lag_terms import has_plain_time
from .trees import CONDITIONS, Tree, is_time

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = {
    name: unicodedata.lookup(f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {name.replace('mbd', 'md')}")
    for name in _GREEK_NAMES.split()
}
_COMMANDS = {letter: name for name, letter in GREEK.items()} | {name: name for name in GREEK}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_RELATIONS = {"<": "<", ">": ">", "≤": "\\le", "≥": "\\ge", "&": "\\text{ and }", "|": "\\text{ or }"}
_ENCLOSED = {"sqrt": "\\sqrt{%s}", "abs": "\\left|%s\\right|", "floor": "\\left\\lfloor %s\\right\\rfloor "}


def _split(name: str) -> tuple[str, str]:
    """A name's stem and subscript: r1, r_1 and k_on have one."""
    found = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|([0-9]+))", name)
    return (found[1], found[2] or found[3]) if found else (name, "")


def plain_symbol(name: str) -> str:
    """The name as a slider shows it: beta2 is β₂."""
    stem, index = _split(name)
    return GREEK.get(stem, stem) + index.translate(_LOWERED) if index.isdigit() or not index else name


def _word(word: str) -> str:
    if word in _COMMANDS:
        return f"\\{_COMMANDS[word]} "
    if word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha())):
        return word
    return "\\textit{" + word.replace("_", "\\_") + "}"


def symbol(name: str) -> str:
    if name.endswith("'"):
        return f"{{{symbol(name.rstrip(chr(39)))}}}" + "'" * name.count("'")
    stem, index = _split(re.sub("[₀-₉]", lambda digit: str(unicodedata.digit(digit[0])), name))
    return _word(stem) + (f"_{{{_word(index)}}}" if index else "")


def lag_letter(names: Collection[str]) -> str:
    """τ, or another letter if one of the model's `names` is that."""
    return _free_letter("τTθ", names, "lag")


def _free_letter(letters: str, names: Collection[str], otherwise: str) -> str:
    taken = {plain_symbol(_split(name)[0]) for name in names}
    return next((each for each in letters if each not in taken), otherwise)


def lag_symbols(single: Collection[str], kernels: Sequence[str], letter: str) -> dict[str, str]:
    """The symbol of each `single` delay among the kernels."""
    index = "{}_{{{}}}" if len(kernels) > 1 else "{}"
    return {name: index.format(_word(letter), _word(name.removeprefix("kernel") or name)) for name in single}


@dataclass(frozen=True)
class Typesetter:
    kernels: Sequence[str]
    lags: Mapping[str, str | Tree]  # the symbol or the formula of each kernel that is a single delay
    signals: Collection[str]  # the names of what varies with the time: such a delay shifts it in them
    constants: Collection[str]  # the named expressions that do not vary, whatever time they are asked for
    functions: Collection[str]  # the model's own
    numbers: Mapping[Tree, float]  # for each call such as x(t − 15), the lag that its slider has now
    names: Collection[str]  # all that the model declares, which the kernels' letter must avoid

    def definition(self, name: str, tree: Tree, arguments: Sequence[str] = ()) -> str:
        left = f"{symbol(name)}({', '.join(map(symbol, arguments))})" if arguments else symbol(name)
        return f"{left} = {self.expression(tree)}"

    def event(
        self, kind: str, trigger: Sequence[Tree], assignments: Sequence[tuple[Tree, str, Tree]], stops: bool
    ) -> str:
        changes = []
        for target, sign, value in assignments:
            if sign != "=":
                operation, first = ("sum", "+") if sign[0] in "+-" else ("product", "*")
                value = Tree(operation, 0, first + sign[0], (target, value))
            changes.append(f"{symbol(target.text)} \\leftarrow {self.expression(value)}")
        changes += ["\\text{stop}"] * stops
        when = ", ".join(map(self.expression, trigger))
        return f"\\text{{{kind} }}{'t = ' * (kind == 'at')}{when}:\\quad " + ",\\; ".join(changes)

    def expression(self, tree: Tree) -> str:
        return self._typeset(self._shifted(tree, ""))

    def _lag(self, lag: str | Tree) -> str:
        return lag if isinstance(lag, str) else self._grouped(self._shifted(lag, ""), "sum")

    def _shifted(self, tree: Tree, lag: str) -> Tree:
        if tree.kind == "call":
            first, *others = tree.children
            if tree.text in self.constants:
                return Tree("name", tree.position, tree.text)
            if lag and tree.text in self.functions and tree.text in self.signals:  # its own line has t or a state
                return Tree("typeset", tree.position, f"\\left[{self.expression(tree)}\\right]_{{t - {lag}}}")
            if tree.text in self.lags and not others:
                return self._shifted(first, self._lag(self.lags[tree.text]))
            is_delay = tree.text == "delay" and len(others) == 1 and tree.text not in self.kernels
            if tree in self.numbers:
                signal = first if is_delay else Tree("name", 0, tree.text)
                return self._shifted(signal, self._typeset(Tree("number", 0, f"{self.numbers[tree]:.6g}")))
            if is_delay:
                return self._shifted(first, self._lag(others[0]))
            if lag and tree.text in self.signals and is_time(first):
                return self._shifted(Tree("name", 0, tree.text), lag)
        if tree.kind != "name":
            return tree._replace(children=tuple([self._shifted(child, lag) for child in tree.children]))
        owner, _, field = tree.text.rpartition(".")
        if owner in self.lags and field == "mean":
            mean = self.lags[owner]
            return tree._replace(kind="typeset", text=mean) if isinstance(mean, str) else self._shifted(mean, lag)
        if lag and (tree.text in self.signals or tree.text == "t"):
            return tree._replace(kind="typeset", text=f"{symbol(tree.text) if tree.text != 't' else ''}(t - {lag})")
        return tree

    def _kernel(self, name: str) -> str:
        index = name.removeprefix("kernel").removeprefix("lag_") or name
        letter = _word(_free_letter("ξψχw", {*self.names} - {*self.kernels}, "kernel"))
        return letter if len(self.kernels) == 1 else f"{letter.rstrip()}_{{{_word(index)}}}"

    def _grouped(self, tree: Tree, *kinds: str) -> str:
        text = self._typeset(tree)
        return f"\\left({text}\\right)" if tree.kind in (*kinds, *CONDITIONS) else text

    def _factors(self, trees: Sequence[Tree]) -> str:
        if len(trees) == 1:
            return self._typeset(trees[0])
        text = ""
        for before, tree in zip([None, *trees], trees, strict=False):
            factor = self._grouped(tree, "sum")
            factor = f"\\left({factor}\\right)" if factor.startswith("-") else factor
            # Without a dot, w (t − φ) would look like a delayed value.
            like_a_time = before and before.kind == "name" and factor.startswith("\\left(") and has_plain_time(tree)
            text += (
                "" if not text else " \\cdot " if like_a_time or factor.lstrip("{")[0] in "0123456789." else "\\,"
            ) + factor
        return text

    def _typeset(self, tree: Tree) -> str:
        children = tree.children
        if tree.kind == "typeset":
            return tree.text
        if tree.kind == "number":
            return re.sub(r"[eE]\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", tree.text)
        if tree.kind == "name":
            owner, _, field = tree.text.rpartition(".")
            return f"\\operatorname{{{field.replace('_', '')}}}({self._kernel(owner)})" if owner else symbol(field)
        if tree.kind == "power":
            scientific = ("number",) * ("e" in children[0].text.lower())
            base = self._grouped(children[0], "sum", "product", "power", *scientific)
            return f"{{{base}}}^{{{self._typeset(children[1])}}}"
        if tree.kind == "sum":
            terms = [f"{sign} {self._grouped(child, 'sum')}" for sign, child in zip(tree.text, children, strict=True)]
            if tree.text[0] == "+":
                terms[0] = self._grouped(children[0])
            return " ".join(terms)
        if tree.kind == "product":
            sign = ""
            if children[0].kind == "sum" and children[0].text == "-":
                sign, children = "-", (children[0].children[0], *children[1:])
            above, below = ([c for s, c in zip(tree.text, children, strict=True) if s == side] for side in "*/")
            top = self._factors(above[1:] if below and above[1:] and above[0].text == "1" else above)
            return sign + (f"\\frac{{{top}}}{{{self._factors(below)}}}" if below else top)
        if tree.kind in CONDITIONS:
            plain = "comparison" if tree.kind != "comparison" else ""
            sides = [self._typeset(child) if child.kind == plain else self._grouped(child) for child in children]
            return sides[0] + "".join(
                f" {_RELATIONS[s]} {side}" for s, side in zip(tree.text[1:], sides[1:], strict=True)
            )
        return self._call(tree.text, children)

    def _call(self, name: str, arguments: Sequence[Tree]) -> str:
        if name in self.kernels:
            survival = "".join(f"e^{{-{self._grouped(rate, 'sum')}\\,s}}" for rate in arguments[1:])
            return f"\\left({self._kernel(name)}{survival} * {self._grouped(arguments[0], 'sum', 'product')}\\right)"
        inside = [self._typeset(each) for each in arguments]
        if name in self.functions or (name in self.signals and name not in FUNCTIONS):
            small = not any("\\frac" in each for each in inside)
            return symbol(name) + ("(%s)" if small else "\\left(%s\\right)") % ", ".join(inside)
        if name == "if":
            rows = f"{inside[1]} & \\text{{if }} {inside[0]} \\\\ {inside[2]} & \\text{{otherwise}}"
            return f"\\left.\\begin{{cases}} {rows} \\end{{cases}}\\right\\rbrace "
        return _ENCLOSED.get(name, f"\\operatorname{{{name}}}\\left(%s\\right)") % ", ".join(inside)
