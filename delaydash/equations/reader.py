"""From trees to nodes of the graph: what each name means, and where it may stand."""

from __future__ import annotations

import contextlib
import copy
import graphlib
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..numerics import tape
from ..numerics.tape import ADD, DIV, MUL, POW, SUB
from ..parameters import LARGEST
from ..text import mistake_at
from ..wording import listing, quote
from .conditions import joined, truth
from .definition import MAX_KERNELS, MAX_OPERATIONS, Definition
from .grammar import parse
from .graph import FUNCTIONS, Graph
from .hints import NEUTRAL, complete, unknown
from .lag_terms import has_plain_time, lag_text, signed_terms
from .lookalikes import Known
from .steady_state import substituted
from .trees import CONDITIONS, Names, Tree, is_time, starts_with_time
from .words import Mistake, tokens

# What a node depends on, beside the parameters. A scope is the sum of what is allowed.
TIME, STATES, LAGS = 1, 2, 4
PARAMETERS, PRESENT, ANYTHING = 0, TIME | STATES, TIME | STATES | LAGS

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_JUMPS = {"step": Graph.step, "heaviside": Graph.step, "Heaviside": Graph.step, "floor": Graph.floor}
_JUMPS |= {"sign": Graph.sign, "sgn": Graph.sign}
_ARGUMENTS = {"min": 2, "max": 2, "mod": 2, "delay": 2, "if": 3}
CALLS = tuple(dict.fromkeys([*FUNCTIONS, "log10", "log2", *_JUMPS, *_ARGUMENTS]))
OPERATIONS = {"+": ADD, "-": SUB, "*": MUL, "/": DIV}
_TOO_LARGE = f"written out, the expressions are too large; the limit is {MAX_OPERATIONS:,} operations."


class Signal(NamedTuple):
    """What a kernel convolves. The two nodes differ if it holds a named expression with a history of its own."""

    node: int
    past: int  # before time 0


@dataclass(eq=False)
class Delay:
    """A kernel: a declared one, that of a lag such as t − tau, or either with survival."""

    name: str = ""
    lag: int | None = None  # the node of its mean, if the text has an expression for that
    tree: Tree | None = None  # of that expression
    base: Delay | None = None
    mortality: int = 0
    text: str = ""  # of the lag or the mortality
    signals: dict[Signal, int] = field(default_factory=dict)  # the node of each one's convolution
    places: list[tuple[str, Tree]] = field(default_factory=list)  # each expression and call that has this lag


class _Line(NamedTuple):
    part: str  # "value" for a named expression or a function, "history" for its history, or a kernel's number
    text: str
    where: str


class Reader:
    def __init__(self, definition: Definition) -> None:
        self.definition, self.graph = definition, Graph()
        self.time = self.graph.input("t")
        self.states = {state: self.graph.input(state) for state, _ in definition.equations}
        self.kernels = {name: Delay(name) for name in definition.kernels}
        self.lags: dict[int, Delay] = {}  # by the lag's node
        self.survivals: dict[tuple[str, int], Delay] = {}
        self.named: dict[str, int] = {}
        self.trees: dict[str, Tree] = {}  # of the named expressions and the functions
        self.pasts: dict[str, int] = {}  # before time 0, of the named expressions for which that differs
        self._in_past = False  # whether names are being read as those
        self.functions = {name: arguments for name, arguments, _ in definition.expressions if arguments}
        self.tables = dict(definition.inputs)
        self.formulas: dict[tuple[str, str], int] = {}  # by the kernel and its number
        self._parameters = dict.fromkeys(definition.parameters)
        self._bound: dict[str, int] = {}  # the arguments of the function being read
        self._text, self._work = "", 0
        self._uses: list[int] = []
        self._sources = {self.time: TIME} | dict.fromkeys(self.states.values(), STATES)
        signals = {*self.states, *(name for name, arguments, _ in definition.expressions if not arguments)}
        declared = {*signals, *self._parameters, *self.kernels, *self.functions, *self.tables}
        numbers = {*self._parameters, *(CONSTANTS.keys() - declared), "t"}
        signals, unary = {*signals, *self.tables}, set(CALLS).difference(_ARGUMENTS, declared, ["step"])
        self._numbers, self._signals = numbers.difference(CALLS), signals.difference(CALLS)
        self._derived, self._inputs = set[str](), set(self.tables)
        self.names = Names(declared, self._numbers, self._signals, unary, self._derived, self._inputs)
        self._read_named()

    def on(self, graph: Graph) -> Reader:
        """A reader that builds on a copy of the graph."""
        twin = copy.copy(self)
        twin.graph, twin._uses, twin._work = graph, list(self._uses), 0
        return twin

    def uses(self, node: int) -> int:
        for index in range(len(self._uses), node + 1):
            operation, a, b = self.graph.nodes[index]
            self._uses.append(self._uses[a] | self._uses[b] if operation >= 0 else self._sources.get(index, 0))
        return self._uses[node]

    @contextlib.contextmanager
    def reading(self, text: str, where: str) -> Iterator[None]:
        self._text = text
        try:
            yield
        except Mistake as mistake:
            error = mistake.explain(where, text)
            if error.missing or error.rewrites:
                complete(error, self.definition, self._known(ANYTHING, CALLS))
            raise error from None

    def read(self, text: str, where: str, scope: int) -> int:
        with self.reading(text, where):
            return self.build(parse(text, self.names), scope)

    def names_in(self, name: str) -> Names:
        """The names within the line for `name`, where a function's arguments come first."""
        names, own = self.names, self.functions.get(name)
        if not own:
            return names
        return names._replace(
            declared={*names.declared, *own},
            numbers={*names.numbers, *own},
            functions={*names.functions} - {*own},
            derived={*names.derived} - {*own},
        )

    def _read_named(self) -> None:
        """Tables, named expressions, functions and the kernels' formulas, each after those that it uses.

        Only then is it known which names in it are numbers, and so what their brackets mean.
        """
        for name, data in self.tables.items():
            self.named[name] = self.graph.table(self.time, *np.frombuffer(data).reshape(2, -1))
        lines = {name: [_Line("value", text, f"the line for {name}")] for name, _, text in self.definition.expressions}
        formulas = [each for each in self.definition.formulas if each[0] in self.kernels]
        formulas += [(name, "history", text) for name, text in self.definition.history if name not in self.states]
        for name, number, text in formulas:
            lines.setdefault(name, []).append(_Line(number, text, f"the {number} of {name}"))
        for name in self._in_order(lines):
            self._bound = {each: self.graph.input((name, each)) for each in self.functions.get(name, ())}
            for part, text, where in lines[name]:
                with self.reading(text, where):
                    self._read_line(name, part, text)
            if name in self._signals:
                self._classify(name)
        self._bound = {}

    def _in_order(self, lines: dict[str, list[_Line]]) -> list[str]:
        needs: dict[str, dict[str, None]] = {name: {} for name in lines}
        for name, parts in lines.items():
            own = self.functions.get(name, ())
            for _, text, where in parts:
                with self.reading(text, where):
                    used = (word.text.partition(".")[0] for word in tokens(text, self.names_in(name).declared))
                    needs[name] |= dict.fromkeys(each for each in used if each in lines and each not in own)
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][1:]
            problem = "is defined by itself" if len(circle) == 1 else "are defined by each other"
            hint = " For an exponential, write exp(…)." * ("e" in circle)
            hint += f" A unit goes after a comma, as in 2, in 1/{circle[0]}." * (circle in (["d"], ["h"], ["s"]))
            raise mistake_at(lines[circle[0]][0].text, f"{listing(circle)} {problem}.{hint}") from None

    def _read_line(self, name: str, part: str, text: str) -> None:
        tree = parse(text, self.names_in(name))
        if part == "value":
            node = self.named[name] = self.build(tree, PRESENT if self._bound else ANYTHING)
            self.trees[name] = tree
            if not self.uses(node) & LAGS and (past := self._build_past(tree, node)) != node:
                self.pasts[name] = past
        elif part == "history":
            self._give_history(name, self.build(tree, TIME))
        else:
            self.formulas[name, part] = self.build(tree, PRESENT if part == "mean" else PARAMETERS)
        if part == "mean":
            kernel = self.kernels[name]
            kernel.lag, kernel.tree, kernel.text = self.formulas[name, part], tree, str(text)

    def _give_history(self, name: str, history: int) -> None:
        """What depends on the time alone is an input, and switches at time 0. Anything else stays autonomous."""
        graph = self.graph
        if self.uses(self.named[name]) & ~TIME:
            self.pasts[name] = history
        else:
            self.named[name] = graph.choose(graph.less(self.time, graph.zero), history, self.named[name])

    def _build_past(self, tree: Tree, node: int) -> int:
        """The node of a tree without lags before time 0, given the one that it has from then on."""
        if not self.pasts:
            return node
        self._in_past = True
        try:
            return self.build(tree, PRESENT)
        finally:
            self._in_past = False

    def _named_node(self, name: str) -> int:
        return self.pasts.get(name, self.named[name]) if self._in_past else self.named[name]

    def _classify(self, name: str) -> None:
        uses = self.uses(self.named[name])
        if not uses and name not in self.definition.of_time:
            self._signals.remove(name)
            self._numbers.add(name)
            self._derived.add(name)
        elif not uses & ~TIME:
            self._inputs.add(name)

    def build(self, tree: Tree, scope: int) -> int:
        graph = self.graph
        if tree.kind == "number":
            return graph.constant(float(tree.text))
        if tree.kind == "name":
            return self._within(self._resolve(tree, scope), tree, scope)
        if tree.kind == "call":
            node = self._within(self._call(tree, scope), tree, scope)
        elif tree.kind == "power":
            node = graph.apply(POW, *[self.build(child, scope) for child in tree.children])
        elif tree.kind in CONDITIONS:
            node = self._truth(tree, scope)
        else:
            node = graph.zero if tree.kind == "sum" else graph.one
            for sign, child in zip(tree.text, tree.children, strict=True):
                node = graph.apply(OPERATIONS[sign], node, self.build(child, scope))
        if not abs(graph.value(node) or 0) <= LARGEST:
            raise Mistake(tree.position, f"this constant is undefined or too large; the limit is {LARGEST:g}.")
        return node

    def _within(self, node: int, tree: Tree, scope: int) -> int:
        if not (beyond := self.uses(node) & ~scope):
            return node
        if beyond & LAGS and scope == PRESENT:
            problem = "a delayed value cannot stand inside another delay, nor in a function or an event."
            raise Mistake(tree.position, problem)
        allowed = "numbers, parameters and t" if scope else "numbers and parameters"
        raise Mistake(tree.position, f"{quote(tree.text)} cannot be used here, only {allowed}.")

    def _truth(self, tree: Tree, scope: int) -> int:
        return truth(self.graph, tree, lambda side: self.build(side, scope))

    def _resolve(self, tree: Tree, scope: int) -> int:
        name = tree.text
        owner, _, number = name.partition(".")
        if name in self._bound or name in self.states:
            return self._bound.get(name, self.states.get(name, 0))
        if number == "mean" and (owner, number) in self.formulas:
            return self.formulas[owner, number]
        if name in self._parameters or name == "t":
            return self.graph.input(name)
        if name in self.named and name not in self.functions:
            return self._named_node(name)
        if name in self.kernels:
            example = f"{name}({next(iter(self.states))})"
            hint = f"{example} or {name}.mean" if scope & LAGS else f"{name}.mean"
            raise Mistake(tree.position, f"{quote(name)} is a kernel. Write {hint}.")
        if name in CONSTANTS:
            return self.graph.constant(CONSTANTS[name])
        if name in self.functions or (name in CALLS and name not in ("delay", "step")):
            raise Mistake(tree.position, f"{quote(name)} is a function and needs brackets, as in {name}(x).")
        raise self._unknown(tree, scope)

    def _call(self, tree: Tree, scope: int) -> int:
        name, arguments, graph = tree.text, tree.children, self.graph
        if name in self.kernels:
            return self._convolution(tree, scope)
        if name in self.functions:
            _count(tree, len(self.functions[name]))
            places = [graph.input((name, each)) for each in self.functions[name]]
            values = [self.build(each, scope) for each in arguments]
            return self._with(tree, self._named_node(name), dict(zip(places, values, strict=True)))
        if name in self.named or (name in self.states and name not in CALLS):
            _count(tree, 1)
            return self._at_time(tree, scope)
        if name not in CALLS:
            if name in self.names.numbers:
                varying = f"If it is to vary, write {name}(t) = … in place of its value."
                problem = f"{quote(name)} is a number, not a function. Write products with '*'. {varying}"
                raise Mistake(tree.position, problem)
            raise self._unknown(tree, scope)
        if name in ("min", "max"):
            if len(arguments) < 2:
                raise Mistake(tree.position, f"{name} takes two or more arguments.")
            return joined(graph, FUNCTIONS[name], [self.build(each, scope) for each in arguments])
        _count(tree, _ARGUMENTS.get(name, 1))
        if name == "delay":
            return self._delayed(tree, arguments[0], arguments[1])
        if name == "if":
            return graph.choose(self._truth(arguments[0], scope), *[self.build(each, scope) for each in arguments[1:]])
        node, *others = (self.build(each, scope) for each in arguments)
        if name == "mod":
            return graph.mod(node, *others)
        if name in _JUMPS:
            return _JUMPS[name](graph, node)
        if name in FUNCTIONS:
            return graph.apply(FUNCTIONS[name], node)
        return graph.apply(DIV, graph.apply(tape.LOG, node), graph.constant(math.log(int(name[3:]))))

    def _with(self, call: Tree, node: int, replacements: dict[int, int]) -> int:
        self._work += len(self.graph.needed([node]))
        if self._work > MAX_OPERATIONS:
            raise Mistake(call.position, _TOO_LARGE)
        return substituted(self.graph, [node], replacements)[0]

    def _at_time(self, call: Tree, scope: int) -> int:
        """Such as x(t), x(t − tau), y(t/2) or u(t − 1)."""
        name, (when,) = Tree("name", call.position, call.text), call.children
        node = self._resolve(name, scope)
        if is_time(when):
            return node
        if not self.uses(node) & ~TIME:
            time = self.build(when, scope)
            if call.text in self.tables or self.uses(time) & TIME or self.graph.value(time) is not None:
                return self._with(call, node, {self.time: time})
        elif not starts_with_time(when) and (advice := self._no_time(call)):
            raise advice
        elif (lag := self.lag_in(when)) is not None:
            return self._delayed(call, name, lag)
        either = f"Write {call.text}*(…) for a product, or delay({call.text}, 1) with the lag in place of the 1."
        raise Mistake(call.position, f"this is not a time such as t - 1. {either}")

    def _no_time(self, call: Tree) -> Mistake | None:
        """For f(x), where f is a named expression that was meant as a function, and for N(a t − N(t − 1))."""
        name, (when,) = call.text, call.children
        uses = self.uses(self.build(when, ANYTHING))
        if name in self.trees and when.kind != "sum" and uses & (STATES | LAGS) and not uses & TIME:
            advice = f"To apply it to an argument, begin its line with {name}(x) =. For a product, write {name}*(…)."
            return Mistake(call.position, f"{name} is a named expression, not a function. {advice}")
        if uses & LAGS and when.kind == "sum":
            return Mistake(
                call.position, f"a delayed value cannot stand inside another delay. For a product, write {name}*(…)."
            )
        return None

    def lag_in(self, when: Tree) -> Tree | None:
        """t less this time, with the t cancelled where it stands alone."""
        if when.kind == "name" and when.text in self.trees and when.text not in self.functions:
            when = self.trees[when.text]
        terms = list(signed_terms(when, "-"))
        if (k := next((k for k, (sign, term) in enumerate(terms) if sign == "-" and is_time(term)), None)) is not None:
            del terms[k]
        elif self.uses(self.build(when, PRESENT)) & TIME and (
            len(terms) == 1 or any(has_plain_time(t) for _, t in terms)
        ):
            terms.insert(0, ("+", Tree("name", when.position, "t")))
        else:
            return None
        return Tree("sum", when.position, "".join(sign for sign, _ in terms), tuple(term for _, term in terms))

    def _delayed(self, call: Tree, signal: Tree, lag: Tree) -> int:
        inner, node = self._signal(signal), self.build(lag, PRESENT)
        if (self.graph.value(node) or 0) < 0:
            hint = f" For a product, write {call.text}*(…)." * (len(call.children) == 1)
            raise Mistake(call.position, f"this lag is negative, so it would look into the future.{hint}")
        if not lag.children and lag.kind == "sum":
            return inner.node
        if node not in self.lags:
            self._make_room(call)
            written = " ".join(self._text[slice(*call.last)].split())
            self.lags[node] = Delay(lag=node, tree=lag, text=written if call.text == "delay" else lag_text(written))
        self.lags[node].places.append((self._text, call))
        return self._through(self.lags[node], inner)

    def _signal(self, tree: Tree) -> Signal:
        for each in tree.walk():
            if each.text.endswith("'") and each.text not in self.states and each.text.rstrip("'") in self.states:
                raise Mistake(each.position, NEUTRAL)
        node = self.build(tree, PRESENT)
        return Signal(node, self._build_past(tree, node))

    def _through(self, delay: Delay, signal: Signal) -> int:
        if signal not in delay.signals:
            delay.signals[signal] = self.graph.input((delay, signal))
            self._sources[delay.signals[signal]] = LAGS
        return delay.signals[signal]

    def _convolution(self, call: Tree, scope: int) -> int:
        graph, kernel = self.graph, self.kernels[call.text]
        if len(call.children) > 2:
            raise Mistake(call.position, f"{call.text} takes one argument, or a second one for the death rate.")
        signal = self._signal(call.children[0])
        if len(call.children) == 1:
            return self._through(kernel, signal)
        mortality = self.build(call.children[1], PARAMETERS)
        if kernel.lag is not None and self.uses(kernel.lag):
            share = graph.apply(tape.EXP, graph.negate(graph.apply(MUL, mortality, kernel.lag)))
            return graph.apply(MUL, share, self._through(kernel, signal))
        if (key := (call.text, mortality)) not in self.survivals:
            self._make_room(call)
            name, text = f"{call.text}~{len(self.survivals) + 1}", str(self._text[slice(*call.last)])
            self.survivals[key] = Delay(name, base=kernel, mortality=mortality, text=text)
        survival = self.survivals[key]
        return graph.apply(MUL, graph.input(f"{survival.name}.share"), self._through(survival, signal))

    def _make_room(self, call: Tree) -> None:
        if len(self.definition.kernels) + len(self.lags) + len(self.survivals) >= MAX_KERNELS:
            raise Mistake(call.position, f"there are too many different lags and kernels; the limit is {MAX_KERNELS}.")

    def check_size(self, outputs: Iterable[int]) -> None:
        """Each output is differentiated on its own, so what they share counts for each."""
        for size in itertools.accumulate(len(self.graph.needed([node])) for node in outputs):
            if size > MAX_OPERATIONS:
                raise mistake_at("", f"Once {_TOO_LARGE}")

    def _unknown(self, tree: Tree, scope: int) -> Mistake:
        fitting = [each for each in CALLS if _ARGUMENTS.get(each, 1) == len(tree.children) and tree.text != "lag"]
        return unknown(tree, self._text, self._known(scope, fitting))

    def _known(self, scope: int, calls: Iterable[str]) -> Known:
        nodes, definition = self.states | self.named, self.definition
        values = [name for name in nodes if name not in self.functions and not self.uses(nodes[name]) & ~scope]
        lines = [text for _, text in (*definition.history, *definition.start)]
        lines += [text for _, arguments, text in definition.expressions if not arguments]
        value_lines = {text: False for _, _, text in definition.formulas} | dict.fromkeys(lines, True)
        calls = [*self.kernels, *self.functions, *calls]
        return Known(self.names, self.states, values, self._parameters, calls, bool(scope & LAGS), value_lines)


def constant_value(text: str, where: str) -> float | None:
    """The value of an expression that names nothing of a model's. `where` is for the message of a mistake."""
    reader = Reader(Definition((), (), ()))
    return reader.graph.value(reader.read(text, where, PARAMETERS))


def _count(call: Tree, wanted: int) -> None:
    if len(call.children) != wanted:
        raise Mistake(call.position, f"{call.text} takes {'one argument' if wanted == 1 else f'{wanted} arguments'}.")
