"""From a model's text to its graph and its programs. Built-in models and model files both take this path."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import DelayDashError
from ..numerics.tape import Program
from ..text import mistake_at
from ..wording import quote
from .assembly import assemble
from .definition import Definition, Event, Formula, Survival
from .events import read_event
from .grammar import parse, parse_equation
from .graph import INPUT, Graph
from .latex import Typesetter
from .reader import ANYTHING, PARAMETERS, PRESENT, TIME, Delay, Reader
from .spreading import Spreading
from .steady_state import substituted
from .trees import Names, Tree
from .watched_terms import find_switches

__all__ = ["Definition", "Event", "System", "build"]

Recipe = tuple[Callable[..., "System"], tuple[Any, ...]]


class System:
    """A parsed definition. Its lists of nodes are in the order of the states.

    `definition.kernels` names all kernels: the declared ones, then one for each lag such as t − tau, and then one for
    each survival k(e, m). `formulas`, `varying_lags` and `survivals` go by the index there. `named` has the nodes of
    the named expressions. `events` leaves out those that stop a run, which only `simulate` obeys.

    A `derived` system may have other states than the model's `model_states`. Its first ones are the model's at
    `places`. If it holds only once the inputs are over, `with_inputs` is the system that leads up to it.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition, self._recipe = definition, (build, (definition,))
        self._reader = reader = Reader(definition)
        self.graph = graph = reader.graph
        self.time, self.states, self.state_nodes = reader.time, tuple(reader.states), list(reader.states.values())
        self._read_equations()
        self._read_beginning()
        self.guess = [node or graph.zero for node in self._read_table("equilibrium", PARAMETERS)]
        self.conditions = [reader.read(text, "a condition", ANYTHING) for text, _ in definition.conditions]
        events = [read_event(reader, *each) for each in definition.events]
        self.written_events: tuple[Event, ...] = tuple(event for event, _, _ in events)
        self.events = tuple(event for event in self.written_events if not event.stops)
        self._event_trees = [(event.kind, trigger, changes, event.stops) for event, trigger, changes in events]
        self._number_kernels()
        self.varying_named = tuple(name for name, node in self.named.items() if reader.uses(node))
        reader.check_size(self.rates + self.signals + self.noise)

        used = {node[1] for node in graph.nodes if node[0] == INPUT}
        self.parameters = tuple(path for path in definition.parameters if path in used or "." not in path)
        self.parameters += tuple(survival.share for survival in self.survivals.values())
        self.parameter_nodes = [graph.input(path) for path in self.parameters]
        self._read_formulas()

        self.has_formula = any(graph.value(node) is None for node in self.guess)
        self.model_states, self.places = self.states, tuple(range(len(self.states)))
        self.left_out_drift = True  # False if some of the states that are left out are only free to
        self.with_inputs = self
        self.origin = 0.0  # the model's own time at a run's time 0
        self._assemble()

    def __reduce__(self) -> Recipe:
        """A copy is made again from the text, so that it is the very system that the caches know."""
        return self._recipe

    def derived(self, recipe: Recipe, graph: Graph, **changes: Any) -> System:
        """A system with other lists of nodes, from an extended copy of the graph. `recipe` is the call that makes it.

        It takes the same parameters.
        """
        other = object.__new__(System)
        with_inputs = other if self.with_inputs is self else self.with_inputs
        vars(other).update(vars(self), graph=graph, with_inputs=with_inputs, _recipe=recipe)
        vars(other).update(changes)
        other.lag_bounds = np.searchsorted(other.lag_kernel, np.arange(len(other.definition.kernels) + 1))
        other._assemble()
        return other

    @property
    def outputs(self) -> list[int]:
        """The nodes that make up the equations: the rates, the signals and the lags that vary."""
        return [*self.rates, *self.signals, *self.varying_lags.values()]

    @property
    def own_pasts(self) -> dict[int, int]:
        """By a convolution's node, its signal before time 0, where a named expression's history makes that differ."""
        return {node: self._pasts[node] for node in self.lag_nodes if node in self._pasts} if self._pasts else {}

    @property
    def event_nodes(self) -> list[int]:
        """All that the written events compute: when they happen, and what they set."""
        return [node for event in self.written_events for node in (*event.nodes, *dict(event.assignments).values())]

    @property
    def triggers(self) -> list[int]:
        """The conditions of the `when` events."""
        return [event.nodes[0] for event in self.events if event.kind == "when"]

    @property
    def left_out(self) -> list[str]:
        """The model's states that this system does without."""
        return [state for k, state in enumerate(self.model_states) if k not in self.places]

    def widened(self, values: np.ndarray) -> np.ndarray:
        """From a last axis for this system's states to one for the model's, with NaN for those that are left out."""
        if self.states == self.model_states:
            return values
        whole = np.full((*values.shape[:-1], len(self.model_states)), np.nan)
        whole[..., self.places] = values[..., : len(self.places)]
        return whole

    def _assemble(self) -> None:
        graph = self.graph
        self.forced = self.time in graph.needed(self.outputs)
        past = [*self.history, *self.own_pasts.values()]
        self.constant_history = self.time not in graph.needed(past)
        self.signals_use_time = self.time in graph.needed(self.signals)
        extended = Graph(graph.nodes)
        switches = find_switches(extended, self.signals + self.rates, self.time, self.state_nodes + self.lag_nodes)
        self.program = assemble(self, extended, [], derivatives=True, switches=switches)
        given = self.given
        numbers = [graph.value(node) for node in self.history + given]
        self.fixed_initial_data = None if None in numbers else np.array(numbers, float).reshape(1, 2, -1)
        extended = Graph(graph.nodes)
        switches = find_switches(extended, past + self.signals, self.time, self.state_nodes)
        switches = [each for each in switches if set(self.state_nodes).isdisjoint(extended.needed([each.argument]))]
        self.history_program = assemble(self, extended, self.history + given, derivatives=False, switches=switches)

    def inputs_at(self, t: Any, vector: Iterable[Any], states: Iterable[Any]) -> dict[int, Any]:
        """The values of the time, the parameters and the states by their nodes, as `Graph.evaluate` takes them."""
        return dict(zip([self.time, *self.parameter_nodes, *self.state_nodes], [t, *vector, *states], strict=True))

    def names_in(self, name: str) -> Names:
        """What the names are within the line for `name`."""
        return self._reader.names_in(name)

    def describe(self, output: int) -> str:
        """Which equation an output of the program (a rate, then the signals) belongs to."""
        if output >= len(self.states):
            node = self.lag_nodes[output - len(self.states)]
            output = next((i for i, rate in enumerate(self.rates) if node in self.graph.needed([rate])), 0)
        return f"the equation for {self.states[output]}"

    def latex(self, single: Mapping[str, str], constant_lags: Mapping[str, float]) -> list[str]:
        """By kernel: the symbols of the `single` delays, and the present values of lags written as numbers."""
        reader, spread = self._reader, self.definition.spread
        declared = {name: reader.kernels[name] for name in single if name not in self.lags}
        typesetter = Typesetter(
            [name for name in reader.kernels if name not in self.lags or name in spread],
            {name: delay.tree or single[name] for name, delay in declared.items()},
            {name for name, node in (reader.states | reader.named).items() if reader.uses(node)},
            {name for name in self.named if name not in self.varying_named},
            reader.functions,
            {call: lag for name, lag in constant_lags.items() for _, call in self.lags[name].places},
            reader.names.declared,
        )
        equations = [(f"{state}'", tree) for state, tree in zip(self.states, self.trees, strict=True)]
        named = [(name, own) for name, own, _ in self.definition.expressions if name in self._named_trees]
        return [
            *(typesetter.definition(name, tree) for name, tree in equations if name not in self.states),
            *(typesetter.definition(name, self._named_trees[name], own) for name, own in named),
            *(typesetter.event(*trees) for trees in self._event_trees),
        ]

    def flows(self, graph: Graph, state: int) -> list[int]:
        """The gains and losses of a state: its equation's terms, or those of a lone product multiplied out once."""
        tree = self.trees[state]
        while tree.kind == "name" and tree.text in self._named_trees:
            tree = self._named_trees[tree.text]
        terms = tree.children if tree.kind == "sum" else (tree,)
        if tree.kind == "product":
            for k, (sign, factor) in enumerate(zip(tree.text, tree.children, strict=True)):
                if sign == "*" and factor.kind == "sum" and len(factor.children) > 1:
                    before, after = tree.children[:k], tree.children[k + 1 :]
                    terms = tuple(tree._replace(children=(*before, term, *after)) for term in factor.children)
        reader = self._reader.on(graph)
        return [reader.build(term, ANYTHING) for term in terms]

    def with_extras(self, graph: Graph, extras: Sequence[int], more_parameters: Sequence[int] = ()) -> Program:
        """A program without derivatives that also computes `extras`, nodes of an extended copy of the graph."""
        return assemble(self, graph, extras, derivatives=False, more_parameters=more_parameters)

    def with_rates(
        self, graph: Graph, rates: list[int], sizes: list[int], extras: Sequence[int], more_parameters: Sequence[int]
    ) -> Program:
        """A program with derivatives for other `rates`, whose rounding errors go by the given `sizes`."""
        return assemble(self, graph, extras, True, more_parameters, rates=rates, magnitudes=sizes)

    def _read_equations(self) -> None:
        """The rates and the noise: as written, and once more if a lag in them is spread."""
        definition, reader, noise = self.definition, self._reader, dict(self.definition.noise)
        texts = [(state, text, f"the equation for {state.rstrip(chr(39))}") for state, text in definition.equations]
        texts += [(state, noise.get(state, "0"), f"the noise of {state}") for state in self.states]
        trees, nodes = [], []
        for state, text, where in texts:
            with reader.reading(text, where):
                trees.append(parse_equation(text, reader.names, f"{state}'"))
                nodes.append(reader.build(trees[-1], ANYTHING))
        self._name_lags()
        self._named_trees: dict[str, Tree] = dict(reader.trees)
        self.named = {name: reader.named[name] for name, arguments, _ in definition.expressions if not arguments}
        if definition.spread:
            spreading = Spreading(reader, definition.spread)
            self._named_trees = {name: tree for name, tree in reader.trees.items() if not spreading.absorbs(name)}
            trees = [spreading.convolved(tree) for tree in trees]
            reader.kernels |= self.lags
            for k, (_, text, where) in enumerate(texts):
                with reader.reading(text, where):
                    nodes[k] = reader.build(trees[k], ANYTHING)
            for name in filter(spreading.absorbs, list(self.named)):
                self._spread_named(name, spreading)
        count = len(self.states)
        self.trees, self.rates, self.noise = trees[:count], nodes[:count], nodes[count:]

    def _spread_named(self, name: str, spreading: Spreading) -> None:
        """Convolve a named expression as the equations do. One that is too large to write out is no output."""
        try:
            self.named[name] = self._reader.build(spreading.convolved(self._reader.trees[name]), ANYTHING)
        except DelayDashError:
            del self.named[name]

    def _name_lags(self) -> None:
        """One lag such as t − tau has the kernel "lag". Several are named after their parameters, or numbered."""
        reader = self._reader
        self.lags: dict[str, Delay] = {}
        for node, delay in reader.lags.items():
            operation, parameter, _ = self.graph.nodes[node]
            names = ["lag"] if len(reader.lags) == 1 else []
            names += [f"lag_{parameter}"] if operation == INPUT and parameter.isidentifier() else []
            choices = itertools.chain(names, (f"lag{k}" for k in itertools.count(1)))
            delay.name = next(name for name in choices if name not in reader.names.declared and name not in self.lags)
            self.lags[delay.name] = delay
        self.lag_entries: dict[str, str] = {}  # the kernel of each of the definition's
        for text in self.definition.lag_entries:
            with reader.reading(text, "the lag to spread"):
                entry = reader.lags.get(reader.build(parse(text, reader.names), PRESENT))
            if not entry or reader.uses(entry.lag or 0):
                problem = "it depends on the time or a state" if entry else "no equation has it as a lag"
                raise mistake_at(text, f"{quote(text)} cannot be spread: {problem}. A new kernel needs a new name.")
            if entry.name in self.lag_entries.values():
                raise mistake_at(text, f"The lag {quote(text)} is spread twice.")
            self.lag_entries[text] = entry.name

    def _read_table(self, table: str, scope: int) -> list[int | None]:
        texts = dict(getattr(self.definition, table))
        return [self._reader.read(texts[s], f"the {table} of {s}", scope) if s in texts else None for s in self.states]

    def _read_beginning(self) -> None:
        """Without a history of its own, the state x' has the slope of that of x."""
        history, implied = dict(zip(self.states, self._read_table("history", TIME), strict=True)), []
        for state, node in history.items():
            if node is None and (lower := history.get(state[:-1])) is not None and state.endswith("'"):
                history[state] = self.graph.tangent([lower], {self.time: self.graph.one})[0]
                implied.append((state, f"the slope of {state[:-1]}"))
        self.definition = dataclasses.replace(self.definition, history=(*self.definition.history, *implied))
        self.history = [node or self.graph.zero for node in history.values()]
        self.start = self._read_table("start", TIME)

    @property
    def given(self) -> list[int]:
        """The nodes of the states at time 0: each one's start, or else its history."""
        return [history if start is None else start for history, start in zip(self.history, self.start, strict=True)]

    def _number_kernels(self) -> None:
        reader = self._reader
        delays = [*(reader.kernels | self.lags).values(), *reader.survivals.values()]
        self.definition = dataclasses.replace(self.definition, kernels=tuple(delay.name for delay in delays))
        needed = set(self.graph.needed(self.rates + self.noise + self.conditions))
        # Each convolution's kernel, signal and node, also of those that only named expressions read.
        self.all_lags = [(j, s.node, node) for j, delay in enumerate(delays) for s, node in delay.signals.items()]
        self._pasts = {node: s.past for delay in delays for s, node in delay.signals.items() if s.past != s.node}
        self.named_pasts = reader.pasts
        lags = [lag for lag in self.all_lags if lag[2] in needed]
        self.lag_kernel = np.array([j for j, _, _ in lags], np.int64)
        self.lag_bounds = np.searchsorted(self.lag_kernel, np.arange(len(delays) + 1))
        self.signals = [signal for _, signal, _ in lags]
        self.lag_nodes = [node for _, _, node in lags]
        self.varying_lags: dict[int, int] = {j: d.lag for j, d in enumerate(delays) if d.lag and reader.uses(d.lag)}
        self.survivals = {
            j: Survival(delays.index(delay.base), self._formula(delay.mortality, delay.text), f"{delay.name}.share")
            for j, delay in enumerate(delays)
            if delay.base
        }
        self._numbers = dict[tuple[str, str], tuple[int, str]]()
        for owner, number, text in self.definition.formulas:
            if owner in self.lag_entries:
                node = reader.read(text, f"the {number} of {owner}", PARAMETERS)
                self._numbers[self.lag_entries[owner], number] = node, text
            else:
                self._numbers[owner, number] = reader.formulas[owner, number], text

    def _read_formulas(self) -> None:
        """The kernels' numbers that follow from parameters. For a varying lag, that is its value at the start."""
        graph, names = self.graph, self.definition.kernels
        numbers = self._numbers | {
            (name, "mean"): (delay.lag, delay.text)
            for name, delay in self.lags.items()
            if delay.lag and graph.value(delay.lag) is None
        }
        self.formulas: dict[int, dict[str, Formula]] = {}
        for (name, number), (node, text) in numbers.items():
            if (j := names.index(name)) in self.varying_lags and number == "mean":
                start = substituted(graph, self.given, {self.time: graph.zero})
                beginning = dict(zip([self.time, *self.state_nodes], [graph.zero, *start], strict=True))
                formula = self._formula(substituted(graph, [node], beginning)[0], text)._replace(parameter="")
            else:
                formula = self._formula(node, text)
            self.formulas.setdefault(j, {})[number] = formula
        tied = {names[j] for j in self.formulas}
        for formula in (each for formulas in self.formulas.values() for each in formulas.values()):
            if path := next((path for path in formula.paths if path.partition(".")[0] in tied), ""):
                raise mistake_at(formula.text, f"A lag cannot follow {path}, whose kernel has formulas itself.")
        # A scan along one of these leaves the equilibrium where it is.
        others = [*self.rates, *self.signals, *self.noise, *self.history, *self.given, *self.guess, *self.conditions]
        others += self._pasts.values()
        others += self.event_nodes
        elsewhere = set(graph.needed([*others, *self.varying_lags.values()])) if self.formulas else set()
        in_lags = {path for formulas in self.formulas.values() for each in formulas.values() for path in each.paths}
        self.only_in_lags = frozenset(path for path in in_lags if graph.input(path) not in elsewhere)

    def _formula(self, node: int, text: str) -> Formula:
        nodes = self.graph.nodes
        paths = tuple(nodes[each][1] for each in self.graph.needed([node]) if nodes[each][0] == INPUT)
        return Formula(node, text, paths, paths[0] if nodes[node][0] == INPUT and "." not in paths[0] else "")


@functools.lru_cache(maxsize=64)
def build(definition: Definition) -> System:
    return System(definition)
