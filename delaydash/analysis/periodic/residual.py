"""A model's equations along a periodic profile, and their linearisation there.

The profile y holds the logarithms of the states that stay positive. A trough of any depth then keeps its digits.
"""

from __future__ import annotations

import numpy as np

from ...errors import DelayDashError
from ...lazy import lazy
from ...models.equilibria import probes
from ...models.snapshot import Snapshot
from ...numerics.batch import evaluate
from ...numerics.radau import STAGES
from . import convolution
from .mesh import RISES, Mesh, Stencil
from .programs import programs_of

_KERNEL_TOLERANCE = 1e-10  # below the precision of Newton's method
_LEAST_AMPLITUDE = 1e-4  # of a state's size: a smaller one does not set its scale
_MOST_ENTRIES = 20_000_000

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # of a sparse matrix: rows, columns, values. Repeated ones add up


class NoCycle(DelayDashError):
    """No cycle could be computed from where the search began."""


class Equations:
    """A model's equations at one set of parameters. `duration` is how long a past the kernels must serve."""

    def __init__(self, snapshot: Snapshot, logged: np.ndarray, duration: float) -> None:
        self.snapshot, self.system, self.logged = snapshot, snapshot.system, logged
        self.programs, self.vector = programs_of(snapshot.system), snapshot.vector()
        self.parts = snapshot.realise(_KERNEL_TOLERANCE, duration)
        bounds = self.system.lag_bounds.tolist()
        # For each kernel in use, its signals.
        self.signals = {j: slice(*bounds[j : j + 2]) for j in range(len(self.parts)) if bounds[j] < bounds[j + 1]}


class Residual:
    """The equations evaluated at the nodes of a profile y[node, state]."""

    def __init__(self, equations: Equations, mesh: Mesh, y: np.ndarray, period: float) -> None:
        self.equations, self.mesh, self.y, self.period = equations, mesh, y, period
        program, vector, n = equations.programs.plain, equations.vector, y.shape[1]
        self.inputs = np.zeros((mesh.size, 1 + program.outputs.size))  # time, states, convolutions
        self.x, lagged = self.inputs[:, 1 : 1 + n], self.inputs[:, 1 + n :]
        self.inputs[:, 0], self.x[:] = period * mesh.times, np.where(equations.logged, np.exp(y), y)
        self.signals = evaluate(program, vector, self.inputs, program.outputs[n:])
        self.lags: dict[int, np.ndarray] = {}
        if equations.programs.varying:
            lags = evaluate(program, vector, self.inputs, program.extras)
            if not ((lags >= 0) & (lags < 1e6 * period)).all():
                raise NoCycle("A lag turns negative or undefined along the cycle.")
            self.lags = dict(zip(equations.programs.varying, lags.T, strict=True))
        self.stencils = {}
        for j, own in equations.signals.items():
            self.stencils[j] = self.varying(j) or convolution.periodic(equations.parts[j], mesh, period)
            lagged[:, own] = self.stencils[j](self.signals[:, own])
        self.units = np.where(equations.logged, self.x, 1.0)  # dx/dy
        self.rates = evaluate(program, vector, self.inputs, program.outputs[:n]) / self.units

    def on(self, mesh: Mesh) -> Residual:
        return Residual(self.equations, mesh, self.mesh.stencil(mesh.times)(self.y), self.period)

    def varying(self, kernel: int, slope: bool = False) -> Stencil | None:
        """The kernel's stencil, if it is a single lag that varies."""
        if kernel not in self.lags:
            return None
        return self.mesh.stencil(self.mesh.times - self.lags[kernel] / self.period, slope)

    @lazy
    def defect(self) -> np.ndarray:
        """[node, state]: by how much the profile misses the equations, over the length of a piece."""
        return self.mesh.rises(self.y) - self.period * self.mesh.spans * self.rates

    @lazy
    def linear(self) -> Linearised:
        return Linearised(self)


class Linearised:
    """δy' = A δy + B δu, where δu is the convolution of the signals' change C δy. Each state is in its `scale`."""

    def __init__(self, residual: Residual) -> None:
        equations, self.mesh, self.period = residual.equations, residual.mesh, residual.period
        programs, n, m = equations.programs, residual.y.shape[1], residual.signals.shape[1]
        self.signals = equations.signals
        if residual.mesh.size * (n + m) ** 2 > _MOST_ENTRIES:
            raise NoCycle(f"The cycle is too sharp for a model of {n} states.")
        values = evaluate(programs.slopes, equations.vector, residual.inputs, programs.slopes.extras)
        whole = np.zeros((residual.mesh.size, n + m + len(residual.lags), n + m))
        whole[:, programs.entries[0], programs.entries[1]] = values[:, n:]
        now, lagged, sent = whole[:, :n, :n], whole[:, :n, n:], whole[:, n : n + m, :n]
        for k, j in enumerate(programs.varying):
            if (own := self.signals.get(j)) and (stencil := residual.varying(j, slope=True)):
                # A longer lag reads the signal earlier.
                pull = lagged[:, :, own] @ stencil(residual.signals[:, own])[..., None] / residual.period
                now -= pull * whole[:, n + m + k, None, :n]
        if not np.isfinite(whole).all():
            raise NoCycle("The equations have no derivative somewhere along the cycle.")
        diagonal = np.arange(n)
        self.scale = _scales(residual, values[:, :n], now[:, diagonal, diagonal])
        units = residual.units * self.scale
        self.now, self.lagged = now * units[:, None] / units[..., None], lagged / units[..., None]
        self.now[:, diagonal, diagonal] -= residual.rates * equations.logged
        self.sent = sent * units[:, None]

    def entries(self, stencils: dict[int, Stencil], periodic: bool) -> Entries:
        """The derivative of the scaled defect by the scaled profile. Nodes before 0 wrap round or are left out."""
        mesh, n = self.mesh, len(self.scale)
        rows, steps = n * np.arange(mesh.size)[:, None], -self.period * mesh.spans

        def inside(nodes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return nodes % mesh.size, weights if periodic else weights * (nodes >= 0)

        nodes, weights = inside(mesh.piece_nodes.repeat(STAGES, axis=0), np.tile(RISES, (mesh.pieces, 1)))
        each = np.arange(n)[:, None, None]
        parts = [(rows + each, n * nodes + each, weights[None].repeat(n, axis=0))]
        state, source = self.now.any(axis=0).nonzero()
        parts.append((rows + state, rows + source, steps * self.now[:, state, source]))
        for j, own in self.signals.items():
            lagged, sent = self.lagged[:, :, own], self.sent[:, own]
            state, signal, source = (lagged.any(axis=0)[..., None] & sent.any(axis=0)).nonzero()
            nodes, weights = inside(*stencils[j])
            if len(state) * nodes.size > _MOST_ENTRIES:
                raise NoCycle(f"The cycle is too sharp for a model of {n} states with this kernel.")
            gains, sources = (steps * lagged[:, state, signal]).T[..., None], sent[:, signal, source].T[:, nodes]
            parts.append((rows + state[:, None, None], n * nodes + source[:, None, None], gains * weights * sources))
        return joined(parts)


def joined(parts: list[Entries]) -> Entries:
    """One list of entries, from parts whose rows and columns broadcast to the shape of their values."""
    total = sum(values.size for _, _, values in parts)
    rows, columns, values, first = np.empty(total, int), np.empty(total, int), np.empty(total), 0
    for part in parts:
        for whole, piece in zip((rows, columns, values), part, strict=True):
            whole[first : first + part[2].size].reshape(part[2].shape)[...] = piece
        first += part[2].size
    return rows, columns, values


def _scales(residual: Residual, terms: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """Each state's amplitude, but no less than its size and the rounding of its equation's terms let us resolve."""
    low, high, weights = residual.y.min(axis=0), residual.y.max(axis=0), residual.mesh.weights
    rounding = (
        1e-6 * (weights @ np.where(np.isfinite(terms), terms, 0.0)) / (1 / residual.period + weights @ abs(damping))
    )
    plain = np.maximum(np.maximum(high - low, rounding), _LEAST_AMPLITUDE * np.maximum(high, -low))
    return probes.sizes_of(np.where(residual.equations.logged, (high - low).clip(_LEAST_AMPLITUDE, 1.0), plain))
