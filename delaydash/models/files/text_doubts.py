"""What a model's text may not mean as it is read: its ambiguous places, and what it gives but never uses."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterator

from ...equations import ambiguities
from ...equations.grammar import parse_everything
from ...equations.passage import Passage
from ...equations.system import System
from ...equations.unused import unused_names
from ...equations.words import NAME, Mistake
from ...rewrites import DoubtInText, Edit, Rewrite, applicable, span_of
from ...text import Excerpt, line_and_column
from ...wording import listing
from .document import Document
from .paper_notation import PaperNotation
from .starred_names import star_doubts
from .statements import code_of
from .value_doubts import Context, in_value

MOST_DOUBTS = 20

_VALUES = ("parameters", "expressions", "kernels", "history", "start", "equilibrium")  # sections
_HISTORIES = ("φ", "ϕ", "phi", "ψ", "psi")  # as papers name them


def text_doubts(source: str, document: Document, system: System, notation: PaperNotation | None) -> list[DoubtInText]:
    """In the order of the text, each with its line and column. `notation` is None for TOML."""
    ambiguous = itertools.chain(
        _in_expressions(source, document, system, notation), star_doubts(code_of(source)) if notation else ()
    )
    found = list(itertools.islice(ambiguous, MOST_DOUBTS))
    found += _unused(document, system, notation)
    placed = {(span_of(each.place, source) or (len(source), 0), str(each)): each for each in found}
    return [
        DoubtInText(
            line_and_column(source, span[0]) * bool(span[1]) + each, each.place, applicable(each.rewrites, source)
        )
        for (span, _), each in sorted(placed.items())
    ]


def _in_expressions(
    source: str, document: Document, system: System, notation: PaperNotation | None
) -> Iterator[DoubtInText]:
    of_time = {*system.definition.of_time, *dict(system.definition.inputs)}
    lags = {each.text for each in system.lags.values()}
    for section, key, text in document.passages():
        name = key.partition("(")[0].strip()
        names = system.names_in(name)
        with contextlib.suppress(Mistake):  # a number such as a slider's end is read with other names
            passage = Passage(text, names.declared, source[text.start : text.end] if isinstance(text, Excerpt) else "")
            end = notation.line_ends.get(text.start) if notation and isinstance(text, Excerpt) else None
            context = Context(
                end=end if section != "kernels" else None,
                has_slider=name in document.parameters and section == "parameters",
                is_lag=name in lags or section == "kernels",
                lags=lags,
                beside_units=bool(notation and notation.time_units),
            )
            if section in _VALUES and (whole := list(in_value(passage, names, context))):
                yield from whole
                continue
            yield from ambiguities.in_words(passage, names)
            if section == "events" and passage.word(0).text == "at":
                yield from ambiguities.decimal_commas(passage, 1, passage.last, fewest=1)
            if section != "events" or text is not key:
                for tree in parse_everything(text, names):
                    yield from ambiguities.in_tree(passage, tree, names, of_time)
    for text in notation.kernel_texts.values() if notation else ():
        for listed in re.finditer(r"(?:lags|weights) *+= *+\(([^()]{1,2000})\)", text):
            passage = Passage(text.part(*listed.span(1)), ())
            yield from ambiguities.decimal_commas(passage, 0, passage.last, fewest=1)


def _unused(document: Document, system: System, notation: PaperNotation | None) -> Iterator[DoubtInText]:
    heads = {str(key): key for key in document.heads()}
    unused, given = [], dict(system.definition.history + system.definition.start)
    mentioned = {name for _, _, text in document.passages() for name in NAME.findall(text)}
    for name in system.named.keys() - mentioned if len(given) < len(system.states) else ():
        state = next(each for each in system.states if each not in given)
        if name in (*_HISTORIES, f"{state}0", f"{state}_0"):
            head = heads.get(f"{name}(t)", heads.get(name, name))
            advice = f"If it is the history, write history {state} = … in its place."
            yield DoubtInText(
                f"No equation uses {name}, and {state} starts at 0. {advice}", Edit(head, 0, len(head), "")
            )
    for name in unused_names(system):
        head = heads.get(name, name)
        state = re.sub(r"_?(0|₀|init|ini|start)$", "", name)
        if state not in system.states or state in given or name not in document.parameters:
            unused.append(head)
            continue
        place, entry = Edit(head, 0, len(head), f"{state}(0)"), document.parameters[name]
        advice = f"write {state}(0) in its place" if notation else f"give {state} under [history]"
        simple = notation and name not in mentioned and not entry.keys() & {"min", "max"}
        rewrites = [Rewrite(f"Start {state} there", (place,))] if simple else []
        yield DoubtInText(
            f"No equation uses {name}, so {state} starts at 0. To start it at that value, {advice}.", place, rewrites
        )
    if unused:
        subject = "it has" if len(unused) == 1 else "they have"
        sentence = f"No equation uses {listing(unused)}, so {subject} no effect on the states."
        yield DoubtInText(sentence, Edit(unused[0], 0, len(unused[0]), ""))
