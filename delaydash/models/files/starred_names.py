"""Names such as x*, whose star the grammar takes for a product. Only the line x* = 2 has a meaning: it is a guess."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from ...equations.passage import Reading, ambiguity
from ...equations.words import NAME
from ...rewrites import DoubtInText, Edit, Rewrite
from ...text import Excerpt

_STARRED = re.compile(rf"(?<![\w.])(?P<name>{NAME.pattern})(?P<star>\^?\*|\^\(\*\))(?!\*)(?=(?P<gap> *+)(?P<next>.?))")
_PER_TIME = re.compile(r"(?:\(t\))? *+/ *+dt\b")
_AT_A_TIME = re.compile(r"\( *+(?:t\b|0\))")


def _places(code: str) -> dict[str, dict[str, list[Edit]]]:
    """By name, where it is "given" with a star, where its star can be no product ("named"), and where "either"."""
    found: dict[str, dict[str, list[Edit]]] = defaultdict(lambda: defaultdict(list))
    for each in _STARRED.finditer(code):
        start, before = each.start(), code[max(0, each.start() - 40) : each.start()].rstrip(" ")[-1:]
        if each["next"] == "'" or (each["name"][0] == "d" and _PER_TIME.match(code, each.end())):
            role, start = "given", start + (each["next"] != "'")  # a state's own line
        elif each["next"] == "=":
            role = "given" if before in "\n;" or each["gap"] else ""
        elif each["star"] != "*" or each["next"] in ")/^,;":
            role = "named"
        elif each["next"] in "+-":
            deviation = re.compile(rf"-{re.escape(each['name'])}\b").match(code, each.end())  # as in x*-x
            role = "either" if each["gap"] or deviation else "if given"
        else:
            role = "if given" if each["gap"] or _AT_A_TIME.match(code, each.end()) else ""
        text = code[start : each.end()]
        found[code[start : each.end("name")]][role].append(Edit(Excerpt(text, start), 0, len(text), text))
    for places in found.values():
        places["either"] += places["if given"] if places["given"] else []
    return found


def _renamed(name: str, places: dict[str, list[Edit]]) -> list[Edit]:
    return [each._replace(new=f"{name}_star") for role in ("either", "named", "given") for each in places[role]]


def star_doubts(code: str) -> Iterator[DoubtInText]:
    """For a text that has been read."""
    for name, places in _places(code).items():
        if places["either"]:
            first, *others = places["either"]
            product = Reading("a product", f"{name} *", tuple(each._replace(new=f"{name} *") for each in others))
            renamed = Reading("a name of its own", f"{name}_star", tuple(_renamed(name, places)[1:]))
            yield ambiguity(first, product, renamed)


def star_advice(code: str, span: tuple[int, int]) -> tuple[str, Rewrite] | None:
    """A sentence and a rewrite, if the mistake at this place in the text is at such a name."""
    for name, places in _places(code).items():
        edits = _renamed(name, places)
        if any(isinstance(at := each.passage, Excerpt) and at.start - 1 <= span[0] <= at.end + 1 for each in edits):
            sentence = f"A name cannot have a star. Write {name}_star for {name}*."
            return sentence, Rewrite(f"Write {name}_star for {name}*", tuple(edits))
    return None
