"""The linearised equations, as the root finders take them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...models.equilibria.frozen_lags import rows_at
from ...models.equilibria.steady import Equilibria
from ...models.snapshot import Snapshot
from ...numerics import characteristic
from ...numerics.transforms import transform_many
from ..support.budget import check
from ..support.threads import in_chunks, joined


def chunk(states: int, table: int, cost: float = 1.0) -> int:
    """How many points take a few milliseconds, where each costs `cost` contour counts."""
    return max(1, int(1500 / (cost * (1 + states**3 / 16 + min(table, 100) / 4))))


class Linearisation(NamedTuple):
    """Linearisations as numerics takes them. An array with a single entry serves all points."""

    matrices: np.ndarray  # [point, 1 + kernel, n, n]
    kernels: np.ndarray  # [point, kernel, 4]
    table: np.ndarray

    @classmethod
    def at(cls, snapshot: Snapshot, equilibrium: Equilibria) -> Linearisation:
        """The snapshot's equations linearised at one equilibrium, with each varying lag frozen at its value there."""
        rows = snapshot.rows()
        if snapshot.system.varying_lags:
            rows = rows_at(snapshot.system, rows, snapshot.vector()[None], equilibrium.states)
        return cls(equilibrium.matrices, rows, snapshot.table())

    def take(self, index: np.ndarray) -> Linearisation:
        """The linearisations at these points."""
        matrices, kernels = (each[index] if len(each) > 1 else each for each in self[:2])
        return Linearisation(matrices, kernels, self.table)

    def workspace(self) -> characteristic.Characteristic:
        return characteristic.allocate(self.matrices.shape[2], self.kernels.shape[1], self.table)

    def run(self, function: Callable[..., Any], cost: float, *columns: np.ndarray) -> Any:
        """Call a compiled function on slices of the columns, each time with a workspace of its own.

        It may return after fewer rows than it was given.
        """

        def on_slice(part: slice) -> Any:
            rest, done = [column[part] for column in columns], []
            while True:
                done.append(function(self.workspace(), self.matrices, self.kernels, *rest))
                rest = [column[len(done[-1][0]) :] for column in rest]
                if not len(rest[0]):
                    return joined(done)
                check()

        return in_chunks(on_slice, len(columns[0]), chunk(self.matrices.shape[2], len(self.table), cost))

    def transforms(self, z: np.ndarray) -> np.ndarray:
        """[L or L', point, kernel], for one z at each point."""
        values = np.empty((2, len(z), self.kernels.shape[1]), complex)
        for j in range(self.kernels.shape[1]):
            # Copies, since numba would compile anew for read-only arrays.
            values[:, :, j] = transform_many(self.kernels[:, j].copy(), self.table, z.copy())
        return values

    def characteristic_matrix(self, z: np.ndarray, known: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """λI − A₀ − Σ Aⱼ Lⱼ(λ) and its derivative, for one λ at each point. `known` is `transforms(z)`, if at hand."""
        identity, transforms = np.eye(self.matrices.shape[2]), self.transforms(z) if known is None else known
        value, slope = (transforms[..., None, None] * self.matrices[:, 1:]).sum(axis=2)
        return z[:, None, None] * identity - self.matrices[:, 0] - value, identity - slope
