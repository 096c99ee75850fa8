"""Typesetting of parsed equations. Only the parser's tokens reach the output, so a model cannot inject markup."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from .grammar import Tree

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = {
    name: unicodedata.lookup(f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {name.replace('mbd', 'md')}")
    for name in _GREEK_NAMES.split()
}
_COMMANDS = {letter: name for name, letter in _GREEK.items()} | {name: name for name in _GREEK}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _split(name: str) -> tuple[str, str]:
    """A name's stem and subscript: r1, r_1 and k_on have one."""
    found = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|([0-9]+))", name)
    return (found[1], found[2] or found[3]) if found else (name, "")


def plain_symbol(name: str) -> str:
    """The name as a slider shows it: beta2 is β₂."""
    stem, index = _split(name)
    return _GREEK.get(stem, stem) + index.translate(_LOWERED) if index.isdigit() or not index else name


def _word(word: str) -> str:
    if word in _COMMANDS:
        return f"\\{_COMMANDS[word]} "
    if word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha())):
        return word
    return "\\textit{" + word.replace("_", "\\_") + "}"


def symbol(name: str) -> str:
    stem, index = _split(re.sub("[₀-₉]", lambda digit: str(unicodedata.digit(digit[0])), name))
    return _word(stem) + (f"_{{{_word(index)}}}" if index else "")


def equation(
    state: str, tree: Tree, kernels: Sequence[str], lags: Mapping[str, str] | None = None, states: Collection[str] = ()
) -> str:
    """A kernel among `lags`, which holds their symbols, is a single delay: it shifts the time in the `states`."""
    return f"{{{symbol(state)}}}' = {_typeset(_shifted(tree, lags or {}, states, ''), kernels)}"


def lag_letter(names: Collection[str]) -> str:
    """τ, or another letter if one of the model's `names` is that."""
    taken = {plain_symbol(_split(name)[0]) for name in names}
    return next((each for each in "τTθ" if each not in taken), "lag")


def lag_symbols(single: Collection[str], kernels: Sequence[str], letter: str) -> dict[str, str]:
    """The symbol of each `single` delay among the kernels."""
    index = "{}_{{{}}}" if len(kernels) > 1 else "{}"
    return {name: index.format(_word(letter), _word(name.removeprefix("kernel") or name)) for name in single}


def _shifted(tree: Tree, lags: Mapping[str, str], states: Collection[str], lag: str) -> Tree:
    if tree.kind != "name":
        if tree.kind == "call" and tree.text in lags:
            return _shifted(tree.children[0], lags, states, lags[tree.text])
        return tree._replace(children=tuple(_shifted(child, lags, states, lag) for child in tree.children))
    owner, _, field = tree.text.rpartition(".")
    if owner in lags and field == "mean":
        return tree._replace(kind="typeset", text=lags[owner])
    if lag and (tree.text in states or tree.text == "t"):
        return tree._replace(kind="typeset", text=f"{symbol(tree.text) if tree.text in states else ''}(t - {lag})")
    return tree


def _kernel(name: str, kernels: Sequence[str]) -> str:
    return "\\xi " if len(kernels) == 1 else f"\\xi_{{{_word(name.removeprefix('kernel') or name)}}}"


def _grouped(tree: Tree, kernels: Sequence[str], *kinds: str) -> str:
    text = _typeset(tree, kernels)
    return f"\\left({text}\\right)" if tree.kind in kinds else text


def _factors(trees: Sequence[Tree], kernels: Sequence[str]) -> str:
    if len(trees) == 1:
        return _typeset(trees[0], kernels)
    text = ""
    for tree in trees:
        factor = _grouped(tree, kernels, "sum")
        factor = f"\\left({factor}\\right)" if factor.startswith("-") else factor
        text += ("" if not text else " \\cdot " if factor.lstrip("{")[0] in "0123456789." else "\\,") + factor
    return text


def _typeset(tree: Tree, kernels: Sequence[str]) -> str:
    children = tree.children
    if tree.kind == "typeset":
        return tree.text
    if tree.kind == "number":
        return re.sub(r"[eE]\+?(-?\d+)", r" \\cdot 10^{\1}", tree.text)
    if tree.kind == "name":
        owner, _, field = tree.text.rpartition(".")
        return f"\\operatorname{{{field.replace('_', '')}}}({_kernel(owner, kernels)})" if owner else symbol(field)
    if tree.kind == "power":
        return f"{{{_grouped(children[0], kernels, 'sum', 'product', 'power')}}}^{{{_typeset(children[1], kernels)}}}"
    if tree.kind == "sum":
        terms = [f"{sign} {_grouped(child, kernels, 'sum')}" for sign, child in zip(tree.text, children, strict=True)]
        if tree.text[0] == "+":
            terms[0] = _typeset(children[0], kernels)
        return " ".join(terms)
    if tree.kind == "product":
        sign = ""
        if children[0].kind == "sum" and children[0].text == "-" and children[0].children[0].kind != "sum":
            sign, children = "-", (children[0].children[0], *children[1:])
        above, below = ([c for s, c in zip(tree.text, children, strict=True) if s == side] for side in "*/")
        top = _factors(above, kernels)
        return sign + (f"\\frac{{{top}}}{{{_factors(below, kernels)}}}" if below else top)
    if tree.text in kernels:
        return f"\\left({_kernel(tree.text, kernels)} * {_grouped(children[0], kernels, 'sum', 'product')}\\right)"
    inside = ", ".join(_typeset(child, kernels) for child in children)
    if tree.text == "sqrt":
        return f"\\sqrt{{{inside}}}"
    if tree.text == "abs":
        return f"\\left|{inside}\\right|"
    return f"\\operatorname{{{tree.text}}}\\left({inside}\\right)"
