"""Reading an event: when it happens, and what it sets."""

from __future__ import annotations

import functools
import re

from ..wording import quote
from .conditions import margin
from .definition import Event
from .grammar import parse, parse_assignments, parse_list
from .reader import OPERATIONS, PARAMETERS, PRESENT, Reader
from .trees import Tree, is_time
from .words import Mistake

_STOP = re.compile(r"^\s*+stop\s*+(?:,|$)|(?:,|\band\b)\s*+stop\s*+(?=,|$)", re.IGNORECASE)


def read_event(
    reader: Reader, kind: str, trigger: str, action: str
) -> tuple[Event, list[Tree], list[tuple[Tree, str, Tree]]]:
    """With the trees of its trigger and of its assignments."""
    where, graph, new = f"the event {quote(f'{kind} {trigger}')}", reader.graph, dict[int, int]()
    present = functools.partial(reader.build, scope=PRESENT)
    with reader.reading(trigger, where):
        if kind == "when" and re.search("(?<![<>])=", trigger):
            raise Mistake(trigger.index("="), "say from which side: write > or < in place of =.")
        if kind == "every" and (limit := re.search(r" (from|until|to|after|starting) +[\d.]", trigger)):
            hint = "To begin or end elsewhere, list the times after 'at', or write x += if(t < 48, 1, 0)."
            raise Mistake(limit.start(1), f"'every' takes only a period. {hint}")
        trees = parse_list(trigger, reader.names) if kind == "at" else [parse(trigger, reader.names, "either")]
        nodes = [margin(graph, tree, present) if kind == "when" else reader.build(tree, PARAMETERS) for tree in trees]
        for tree, time in zip(trees, map(graph.value, nodes), strict=True):
            if kind != "when" and time is not None and (time < 0 or (time, kind) == (0, "every")):
                raise Mistake(tree.position, "time starts at 0." if kind == "at" else "a period must be above 0.")
    with reader.reading(action, where):
        stop = _STOP.search(action)
        changes = action[: stop.start()] + " " * len(stop[0]) + action[stop.end() :] if stop else action
        assignments = parse_assignments(changes, reader.names) if changes.strip() or not stop else []
        for target, sign, value in assignments:
            if target.text not in reader.states or not all(map(is_time, target.children)):
                example = next(iter(reader.states))
                raise Mistake(target.position, f"an event can only change a state, such as {example}.")
            if (index := list(reader.states).index(target.text)) in new:
                raise Mistake(target.position, f"{target.text} is set twice in one event.")
            node = present(value)
            new[index] = node if sign == "=" else graph.apply(OPERATIONS[sign[0]], reader.states[target.text], node)
    text = " ".join(f"{kind} {trigger}: {action}".split())
    return Event(kind, tuple(nodes), tuple(new.items()), text, bool(stop)), trees, assignments
