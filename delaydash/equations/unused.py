"""The parameters and kernels that a model gives, but that have no effect on anything that it computes."""

from __future__ import annotations

from .graph import INPUT
from .system import System


def unused_names(system: System) -> list[str]:
    """A use in a history, an event, the noise, a guess or a named expression that varies counts as well."""
    graph, kernels = system.graph, system.definition.kernels
    nodes = [*system.rates, *system.noise, *system.history, *system.given, *system.guess, *system.event_nodes]
    nodes += system.named_pasts.values()
    nodes += [system.named[name] for name in system.varying_named]
    needed: set[int] = set()
    used: set[str] = set()
    while not needed.issuperset(nodes):  # a kernel's numbers may be formulas, also of another kernel's
        needed = set(graph.needed(nodes))
        inputs = [graph.nodes[node][1] for node in needed if graph.nodes[node][0] == INPUT]
        used = {name.partition(".")[0] for name in inputs if isinstance(name, str)}
        used |= {kernels[j] for j, _, node in system.all_lags if node in needed}
        used |= {kernels[each.base] for j, each in system.survivals.items() if kernels[j] in used}
        nodes += [signal for _, signal, node in system.all_lags if node in needed]
        nodes += [each.node for j, own in system.formulas.items() if kernels[j] in used for each in own.values()]
        nodes += [lag for j, lag in system.varying_lags.items() if kernels[j] in used]
        nodes += [each.mortality.node for j, each in system.survivals.items() if kernels[j] in used]
    given = [path for path in system.definition.parameters if "." not in path]
    if system.lags:  # a kernel beside x(t − tau) may be meant to spread that lag
        given += [name for j, name in enumerate(kernels) if name not in system.lags and j not in system.survivals]
    return [name for name in given if name not in used]
