"""From a model's text to its graph and its programs. Built-in models and model files both take this path."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics import tape
from ..numerics.tape import ADD, DIV, MUL, POW, SUB, Program
from ..parameters import LARGEST
from ..wording import quote, suggest
from .assembly import assemble
from .grammar import Mistake, Tree, parse
from .graph import CONSTANT, FUNCTIONS, Graph
from .switches import find_switches

Table = tuple[tuple[str, str], ...]

_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_OPERATIONS = {"+": ADD, "-": SUB, "*": MUL, "/": DIV}
_CALLS = (*FUNCTIONS, "log10", "log2")


@dataclass(frozen=True)
class Definition:
    """A model as text. The tables pair a state with an expression."""

    parameters: tuple[str, ...]  # paths such as "beta" or "lag.mean"
    kernels: tuple[str, ...]
    equations: Table
    history: Table = ()
    start: Table = ()
    equilibrium: Table = ()  # a guess: numbers, or formulas in the parameters
    noise: Table = ()
    conditions: Table = ()  # an expression that must be positive at the equilibrium, and what to say if it is not


class System:
    """A parsed definition. Its lists of nodes are in the order of the states."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.states = tuple(state for state, _ in definition.equations)
        self.graph = graph = Graph()
        self.time = graph.input("t")
        self.state_nodes = [graph.input(state) for state in self.states]
        self._names = dict.fromkeys([*self.states, *definition.parameters, "t"])
        self._lags: dict[tuple[int, int], int] = {}
        self.trees: list[Tree] = []
        self.rates = [self._read(text, f"the equation for {state}", "state") for state, text in definition.equations]
        self._equation_trees = list(self.trees)
        self.noise = self._read_table("noise", "state", graph.zero)
        self.history = self._read_table("history", "time", graph.zero)
        starts = dict(definition.start)
        self.start = [self._read(starts[s], f"the start of {s}", "time") if s in starts else None for s in self.states]
        self.guess = self._read_table("equilibrium", "parameter", graph.zero)
        self.conditions = [self._read(text, "a condition", "state") for text, _ in definition.conditions]

        lags = sorted(self._lags.items(), key=lambda item: item[0][0])
        self.lag_kernel = np.array([kernel for (kernel, _), _ in lags], np.int64)
        self.lag_bounds = np.searchsorted(self.lag_kernel, np.arange(len(definition.kernels) + 1))
        self.signals = [signal for (_, signal), _ in lags]
        self.lag_nodes = [node for _, node in lags]
        used = {node[1] for node in graph.nodes if node[0] < CONSTANT}
        self.parameters = tuple(path for path in definition.parameters if path in used or "." not in path)
        self.parameter_nodes = [graph.input(path) for path in self.parameters]

        self.forced = self.time in graph.needed(self.rates + self.signals)
        self.constant_history = self.time not in graph.needed(self.history)
        self.signals_use_time = self.time in graph.needed(self.signals)
        self.has_formula = any(graph.value(node) is None for node in self.guess)
        extended = Graph(graph.nodes)
        switches = find_switches(extended, self.signals + self.rates, self.time, self.state_nodes + self.lag_nodes)
        self.program = assemble(self, extended, [], derivatives=True, switches=switches)
        given = [history if start is None else start for history, start in zip(self.history, self.start, strict=True)]
        numbers = [graph.value(node) for node in self.history + given]
        self.fixed_beginning = None if None in numbers else np.array(numbers, float).reshape(1, 2, -1)
        extended = Graph(graph.nodes)
        switches = find_switches(extended, self.history + self.signals, self.time, self.state_nodes)
        switches = [each for each in switches if set(self.state_nodes).isdisjoint(extended.needed([each.argument]))]
        self.history_program = assemble(self, extended, self.history + given, derivatives=False, switches=switches)

    def describe(self, output: int) -> str:
        """Which equation an output of the program (a rate, then the signals) belongs to."""
        if output >= len(self.states):
            node = self.lag_nodes[output - len(self.states)]
            output = next((i for i, rate in enumerate(self.rates) if node in self.graph.needed([rate])), 0)
        return f"the equation for {self.states[output]}"

    def _read_table(self, table: str, scope: str, default: int) -> list[int]:
        texts = dict(getattr(self.definition, table))
        return [self._read(texts[s], f"the {table} of {s}", scope) if s in texts else default for s in self.states]

    def _read(self, text: str, where: str, scope: str) -> int:
        try:
            self.trees.append(parse(text))
            return self._build(self.graph, self.trees[-1], scope)
        except Mistake as mistake:
            raise mistake.explain(where, text) from None

    def _build(self, graph: Graph, tree: Tree, scope: str) -> int:
        """The scope is what may appear: "parameter", also "time", also the states ("signal"), also lags ("state")."""
        if tree.kind == "number":
            return graph.constant(float(tree.text))
        if tree.kind == "name":
            return self._resolve(graph, tree, scope)
        if tree.kind == "call":
            node = self._call(graph, tree, scope)
        elif tree.kind == "power":
            node = graph.apply(POW, *(self._build(graph, child, scope) for child in tree.children))
        else:
            node = graph.zero if tree.kind == "sum" else graph.one
            for sign, child in zip(tree.text, tree.children, strict=True):
                node = graph.apply(_OPERATIONS[sign], node, self._build(graph, child, scope))
        if not abs(graph.value(node) or 0) <= LARGEST:
            raise Mistake(tree.position, f"this constant is undefined or too large; the limit is {LARGEST:g}.")
        return node

    def _resolve(self, graph: Graph, tree: Tree, scope: str) -> int:
        name = tree.text
        if name in self._names:
            if (scope in ("time", "parameter") and name in self.states) or (scope, name) == ("parameter", "t"):
                raise Mistake(tree.position, f"{quote(name)} cannot be used here, only numbers and parameters.")
            return graph.input(name)
        if name in self.definition.kernels:
            example = f"{name}({self.states[0]})"
            raise Mistake(tree.position, f"{quote(name)} is a kernel. Write {example} or {name}.mean.")
        if name in _CONSTANTS:
            return graph.constant(_CONSTANTS[name])
        if name in _CALLS:
            raise Mistake(tree.position, f"{quote(name)} is a function and needs brackets.")
        raise Mistake(tree.position, f"{quote(name)} is not a state or a parameter. {suggest(name, self._names)}")

    def _call(self, graph: Graph, tree: Tree, scope: str) -> int:
        name, kernels = tree.text, self.definition.kernels
        if name not in kernels and name not in _CALLS:
            hint = suggest(name, [*kernels, *_CALLS])
            if name in self.states:
                hint = f"For a delay, apply a kernel to the state: {(*kernels, 'lag')[0]}({name})."
            elif name in self._names:
                hint = "Write products with '*'."
            raise Mistake(tree.position, f"{quote(name)} is not a function or a kernel. {hint}")
        several = name in ("min", "max")
        if several != (len(tree.children) > 1):
            raise Mistake(tree.position, f"{name} takes {'two or more arguments' if several else 'one argument'}.")
        if name in kernels:
            if scope != "state":
                place = "inside another one. Give the inner one a state of its own" if scope == "signal" else "here"
                raise Mistake(tree.position, f"a convolution cannot stand {place}.")
            key = kernels.index(name), self._build(graph, tree.children[0], "signal")
            return self._lags.setdefault(key, graph.input(key))
        node, *others = (self._build(graph, child, scope) for child in tree.children)
        if name not in FUNCTIONS:
            return graph.apply(DIV, graph.apply(tape.LOG, node), graph.constant(math.log(int(name[3:]))))
        for other in others or [node]:
            node = graph.apply(FUNCTIONS[name], node, other)
        return node

    def flows(self, graph: Graph, state: int) -> list[int]:
        """The gains and losses of a state: its equation's terms, or those of a lone product multiplied out once."""
        tree = self._equation_trees[state]
        terms = tree.children if tree.kind == "sum" else (tree,)
        if tree.kind == "product":
            for k, (sign, factor) in enumerate(zip(tree.text, tree.children, strict=True)):
                if sign == "*" and factor.kind == "sum" and len(factor.children) > 1:
                    before, after = tree.children[:k], tree.children[k + 1 :]
                    terms = tuple(tree._replace(children=(*before, term, *after)) for term in factor.children)
        return [self._build(graph, term, "state") for term in terms]

    def with_extras(self, graph: Graph, extras: Sequence[int], more_parameters: Sequence[int] = ()) -> Program:
        """A program without derivatives that also computes `extras`, nodes of an extended copy of the graph."""
        return assemble(self, graph, extras, derivatives=False, more_parameters=more_parameters)

    def with_rates(
        self, graph: Graph, rates: list[int], sizes: list[int], extras: Sequence[int], more_parameters: Sequence[int]
    ) -> Program:
        """A program with derivatives for other `rates`, whose rounding errors go by the given `sizes`."""
        return assemble(self, graph, extras, True, more_parameters, rates=rates, magnitudes=sizes)


@functools.lru_cache(maxsize=64)
def build(definition: Definition) -> System:
    return System(definition)
