"""Where the equations jump or have a kink along a profile. The mesh gets a break there."""

from __future__ import annotations

import numpy as np

from ...doubts import doubt
from ...equations.graph import JUMPS
from ...errors import DelayDashError
from ...numerics.batch import evaluate
from .mesh import BRACKET
from .residual import Residual

_PARTS, _ROUNDS = 32, 6  # of the search for a switch, which places it to 1e-10 of a period
_MOST_SWITCHES = 100  # in a period; each one and each of its delayed copies takes a piece of the mesh
_MOST_TAPS = 4  # a kernel of more lags spreads a switch out, so its delayed copies need no breaks
_JUMP = 1e-4  # of its range: a steep but smooth rate changes by less within 2e-10 of a period


class Untreatable(DelayDashError):
    """The model has something that the analysis of cycles does not cover."""


def breakpoints_of(residual: Residual) -> np.ndarray:
    """The breaking points of a cycle, as shares of its period: where the equations switch, and a single lag later."""
    equations = residual.equations
    program = equations.programs.switches
    if not program.extras.size:
        return np.empty(0)

    def computed(times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        inputs = residual.mesh.stencil(times)(residual.inputs)
        inputs[:, 0] = residual.period * times
        return np.nan_to_num(evaluate(program, equations.vector, inputs, wanted))

    # Starting a little before 0, to meet a switch at 0 itself.
    times = np.union1d(np.linspace(0, 1, 257), residual.mesh.times)[None] - 1e-3
    if not (computed(times[0], program.extras[equations.programs.kinks]) != 0).any(axis=0).all():
        doubt("The solution lies on a kink of the equations. Its multipliers use the mean of the two slopes.")
    for _ in range(_ROUNDS):
        values = computed(times.ravel(), program.extras).reshape(*times.shape, -1)
        flips = values[:, 1:] != values[:, :-1]
        row, place = flips.any(axis=2).nonzero()
        if not len(row):
            return np.empty(0)
        if len(row) > _MOST_SWITCHES:
            raise Untreatable(f"The equations switch more than {_MOST_SWITCHES} times in a period, which is the limit.")
        times = np.linspace(times[row, place], times[row, place + 1], _PARTS + 1, axis=1)
    stateful = times[flips[row, place][:, equations.programs.stateful].any(axis=1), 0]
    if len(stateful) and any(node[0] in JUMPS for node in equations.system.graph.nodes):  # a kink may be as steep
        before, after = (computed(stateful + side * 1e-10, program.outputs) for side in (-1, 1))
        amplitudes = np.ptp(computed(residual.mesh.times, program.outputs), axis=0)
        if (jumps := (np.abs(after - before) > _JUMP * amplitudes).any(axis=0)).any():
            raise Untreatable(
                f"Along the cycle {equations.system.describe(int(jumps.argmax()))} jumps where a state passes a "
                "threshold, and such cycles cannot be computed. Write the switch as a steep tanh, or simulate."
            )
    found = times[:, 0]
    lags = [part.taps[:, 0] for j, part in enumerate(equations.parts) if j not in residual.lags]
    delayed = np.concatenate([[0.0], *(each for each in lags if len(each) <= _MOST_TAPS)]) / residual.period
    found = np.sort((found[:, None] + delayed).ravel() % 1)
    return found[np.diff(found, append=found[0] + 1) > BRACKET / 4]


def encloses(breaks: np.ndarray, found: np.ndarray) -> bool:
    """Whether a mesh's breaks are where the switches now are."""
    gaps = np.abs((found[:, None] - breaks + 0.5) % 1 - 0.5)
    return bool((gaps.min(axis=1, initial=1.0) < 0.9 * BRACKET).all())
