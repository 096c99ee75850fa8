"""How fast a model moves where it happens to be, which needs no equilibrium."""

from __future__ import annotations

import contextlib
import functools

import numpy as np

from ..equations.graph import Graph
from ..equations.system import System
from ..errors import DelayDashError
from ..models import Model
from ..numerics.batch import evaluate
from ..numerics.tape import Program
from . import inputs
from .budget import OutOfTime
from .history import begin
from .interruptions import rhythm
from .spectrum import Spectrum, spectrum


@functools.lru_cache(maxsize=32)
def _slopes(system: System) -> tuple[Program, np.ndarray, bool]:
    """A program whose extras are the Jacobian's entries, their rows and columns, and whether any depends on a state."""
    graph, variables = Graph(system.graph.nodes), system.state_nodes + system.lag_nodes
    entries = [
        (row, variables.index(node), slope)
        for row, output in enumerate(system.rates + system.signals)
        for node, slope in graph.gradient(output, variables).items()
    ]
    table = np.array(entries, np.int64).reshape(-1, 3)
    slopes = table[:, 2].tolist()
    return system.with_extras(graph, slopes), table[:, :2].T, not set(variables).isdisjoint(graph.needed(slopes))


def is_nonlinear(system: System) -> bool:
    return _slopes(system)[2]


def jacobians(system: System, vector: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By the present states and by the lagged ones, at rows of (t, states, convolutions). An undefined slope is 0."""
    (program, (rows, columns), _), n = _slopes(system), len(system.states)
    slopes = evaluate(program, vector, np.array(points, order="C"), program.extras)
    whole = np.zeros((len(points), program.outputs.size, program.outputs.size))
    whole[:, rows, columns] = np.where(np.abs(slopes) < 1e100, slopes, 0.0)
    return whole[:, :n, :n], whole[:, :n, n:] @ whole[:, n:, :n]


def leading_root(model: Model) -> Spectrum | None:
    """The spectrum with one root, if the model has an equilibrium to analyse."""
    if inputs.snapshot_of(model).system.forced:
        return None
    try:
        return spectrum(model, count=1)
    except OutOfTime:
        raise
    except DelayDashError:
        return None


def starting_time_scale(model: Model) -> float:
    """As `own_time_scale`, but so long that twenty of it show all steps, timed events and tables, and five periods."""
    with contextlib.suppress(DelayDashError):
        snapshot = inputs.snapshot_of(model)
        quiet, beat = rhythm(snapshot.system, snapshot.vector())
        return max(own_time_scale(model), quiet / 16, beat / 4)
    return 0.0


def own_time_scale(model: Model) -> float:
    """The time of the slowest change that shows at the start, in the model's own units; 0 if none does."""
    with contextlib.suppress(DelayDashError):
        beginning = begin(inputs.snapshot_of(model), None, None)
        system, vector, start = beginning.snapshot.system, beginning.vector, beginning.start
        point = np.r_[0.0, start, beginning.signals_at(np.zeros(1))[0]][None]
        rates = np.abs(np.linalg.eigvals(np.add(*jacobians(system, vector, point))))
        if rates.any():
            return float(1 / rates[rates > 1e-7 * rates.max()].min())  # a conserved total's zero is not exact
        speeds = np.abs(evaluate(system.program, vector, point, system.program.outputs[: len(start)])[0])
        if (moving := (start != 0) & (speeds > 0) & np.isfinite(speeds)).any():
            return float((np.abs(start[moving]) / speeds[moving]).max())
    return 0.0
