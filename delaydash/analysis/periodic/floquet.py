"""Floquet multipliers: the eigenvalues of the map that carries a small disturbance of a cycle through one period.

A disturbance is the states at time 0, each signal's past as far back as its kernel reads it, and the contents of the
kernels' filters. The filters hold a gamma's tail exactly, where cutting it off would add false multipliers.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...doubts import doubt
from ...numerics.radau import STAGES
from ..support.budget import check
from . import convolution
from .collocation import MOST_PIECES
from .linear_systems import factorised
from .mesh import RISES, Stencil
from .residual import NoCycle, Residual

COARSE = 4.0  # radians through which a disturbance may turn within a piece
MARGIN = 1e-6  # the error of a multiplier on a refined mesh: it must lie so far outside the circle to be unstable
ERROR_BY_TRIVIAL = 10  # times the error of the trivial multiplier, which is known: a bound on that of the others
WANTED = 12
WIDEST_RANGE = 1e12  # a multiplier so much smaller than the largest is lost in its rounding errors

_WORK, _WORK_BY_UNKNOWN = 0.1, 2e-4  # of a step of Arnoldi's method, fitted to its times in milliseconds
_LARGEST_DENSE = 160
_MOST_UNSTABLE = 200
_MOST_UNKNOWNS = 200_000
_NEAR_ONE = 0.02  # a multiplier as near as this disturbs the trivial one
_NEXT_TO_ONE = 1e-3  # and one as near as this makes Newton's matrix all but singular
_COEFFICIENTS = 1e-4  # their error on a coarse mesh
_DEEPEST_DECAY = 1000.0  # factors of e in a period that are resolved; a multiplier underflows before that
_SMALLEST = 1e-290  # of multipliers that keep their digits
_OWN_DECAY = 0.03  # relative: a multiplier so near to a tail's exponential is that one, which the model hardly shifts
_SLOW_TAIL = 0.01  # what a period leaves of an exponential that may rank among the model's own multipliers


class Floquet(NamedTuple):
    multipliers: np.ndarray  # largest first, without the trivial ones
    trivial_error: float  # by how much those miss 1
    angle: float  # the most that a disturbance can turn through in a period
    work: float  # of Arnoldi's method, as `BoundaryValueProblem.work` counts it

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(np.abs(self.multipliers) > 1 + MARGIN))

    @property
    def distance_from_1(self) -> float:
        """Of the multiplier that is nearest to 1, besides the trivial ones; at most 1."""
        return float(np.abs(self.multipliers - 1).min(initial=1.0))

    @property
    def is_degenerate(self) -> bool:
        """Whether a further multiplier is so near to 1 that the cycle is hardly isolated."""
        return self.distance_from_1 < _NEXT_TO_ONE

    @property
    def is_drowned(self) -> bool:
        """Whether the unit circle lies within the rounding errors of the largest, so that `unstable` may be too few."""
        return bool(np.abs(self.multipliers).max(initial=0.0) > WIDEST_RANGE)

    def growth(self, rank: int = 0) -> float:
        """The logarithm of the modulus of the multiplier that has so many larger ones."""
        return float(np.log(max(abs(self.multipliers[rank]) if rank < len(self.multipliers) else 0.0, 1e-300)))


def floquet(residual: Residual, trivial: int, radians: float = COARSE) -> Floquet:
    """The Floquet multipliers of a cycle, without the `trivial` ones at 1.

    They are computed on the cycle's own mesh, refined where a disturbance could change faster than the cycle does.
    """
    check()
    angles, decays = _speeds(residual) * residual.period * residual.mesh.lengths
    if not trivial:  # even the largest multiplier may then be tiny, as under a slow season
        angles = np.maximum(angles, decays * min(1.0, (_DEEPEST_DECAY + angles.sum()) / (decays.sum() or 1.0)))
    if angles.sum() > 4 * MOST_PIECES * radians:
        raise NoCycle("Disturbances oscillate too often in a period for the multipliers to be computed.")
    if angles.max() > radians:
        residual = residual.on(residual.mesh.split(np.ceil(angles / radians).clip(1, None)))
    # A forcing that only multiplies a disturbance leaves no trace in the solution, whose mesh may then miss it.
    for _ in range(6 if residual.equations.system.forced else 0):
        excess = _coefficient_errors(residual) * residual.mesh.regular / (_COEFFICIENTS * (radians / COARSE) ** STAGES)
        if excess.max() <= 1 or residual.mesh.pieces > MOST_PIECES:
            break
        residual = residual.on(residual.mesh.refined(excess))
    tails = _tail_decays(residual)
    values = _eigenvalues(monodromy := Monodromy(residual), trivial + int(np.count_nonzero(tails > _SLOW_TAIL)))
    values, error = _without_trivial(_without_tails(values, tails), trivial)
    if (largest := np.abs(values).max(initial=0.0)) > WIDEST_RANGE:
        values = values[np.abs(values) > largest / WIDEST_RANGE]  # the rounding errors would count as unstable
    return Floquet(
        multipliers=values[np.lexsort((-values.imag, -np.abs(values)))],
        trivial_error=error,
        angle=float(angles.sum()),
        work=monodromy.uses * (_WORK + _WORK_BY_UNKNOWN * monodromy.size),
    )


def _coefficient_errors(residual: Residual) -> np.ndarray:
    """[piece]: the relative error of the linearised equations' coefficients, times the piece's share of the period."""
    linear, mesh = residual.linear, residual.mesh
    values = np.hstack([each.reshape(mesh.size, -1) for each in (linear.now, linear.lagged, linear.sent)])
    sizes = np.abs(values).max(axis=0) + 1e-6 / residual.period
    return (mesh.errors(values) / sizes).max(axis=1) * mesh.lengths


def _speeds(residual: Residual) -> np.ndarray:
    """[2, piece]: how fast a disturbance could turn or grow, and how fast the slowest one decays.

    Both are for frozen coefficients, whatever phase the lags add.
    """
    linear, n, nodes = residual.linear, residual.y.shape[1], slice(2, None, STAGES // 2)
    phases = np.array([1, 1j, -1] if residual.signals.size else [1])[:, None, None, None]
    matrices = linear.now[nodes] + phases * (linear.lagged[nodes] @ linear.sent[nodes]).clip(-1e100, 1e100)
    if residual.equations.logged.any():
        # In a deep trough a convolution and its signal differ by many orders, so that their product means nothing.
        deep = np.ptp(residual.y * residual.equations.logged, axis=0).max() > 3
        matrices = linear.now[None, nodes] if deep else matrices
    rates = matrices[..., 0] if n == 1 else np.linalg.eigvals(matrices)
    turning = np.where(rates.real > -3 * np.abs(rates.imag), np.abs(rates.imag), 0.0)
    speeds = np.maximum(turning, rates.real).max(axis=(0, 2)), np.maximum(0.0, -rates.real.max(axis=(0, 2)))
    return np.reshape(speeds, (2, -1, 2)).max(axis=2)


class _Memory:
    """One kernel's part of a disturbance: for each of its signals, the past nodes and then the filters' contents."""

    def __init__(self, residual: Residual, kernel: int) -> None:
        mesh, part = residual.mesh, residual.equations.parts[kernel]
        self.signals = residual.equations.signals[kernel]
        self.stencil = residual.varying(kernel) or convolution.direct(part, mesh, residual.period)
        first = min(0, int(self.stencil.nodes.min()))
        self.bank = bank = convolution.filter_over(part, mesh, residual.period) if part.stages else None
        if bank:
            entering = mesh.stencil(mesh.times - part.delay / residual.period)
            first = min(first, int(entering.nodes.min()))
            self.entering = entering.matrix(first, mesh.size)
            passed = bank.passed @ self.entering if part.delay else np.pad(bank.passed, ((0, 0), (-first, 0)))
            self.stencil = Stencil.of_matrix(self.stencil.matrix(first, mesh.size) + passed, first)
        self.depth = -first
        self.reading = _past_columns(self.stencil, self.depth)
        # Each number in the size that it usually has, since Arnoldi's method does not balance them itself.
        self.sent = residual.linear.sent[:, self.signals]
        sizes = np.abs(self.sent).sum(axis=2)
        contents = np.tile(sizes.max(axis=0), (len(bank.kept) if bank else 0, 1))
        self.units = np.vstack([sizes[np.arange(first, 0) % mesh.size], contents])[..., None] + 1e-200

    def convolution(self, held: np.ndarray) -> np.ndarray:
        """What the past adds at each node."""
        added = self.reading @ held[: self.depth]
        return added + self.bank.released @ held[self.depth :] if self.bank else added

    def after(self, held: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The memory one period after it was `held`, if the disturbance took the course y[node, state, column]."""
        signals = np.concatenate([held[: self.depth], (self.sent @ y).reshape(len(y), -1)])
        if not self.bank:
            return signals[len(y) :]
        contents = self.bank.kept @ held[self.depth :] + self.bank.stored @ (self.entering @ signals)
        return np.concatenate([signals[len(y) :], contents])


def _past_columns(stencil: Stencil, depth: int) -> Any:
    """The stencil's matrix for the nodes before 0."""
    from scipy import sparse

    rows = len(stencil.nodes)
    if rows * depth < 50_000 or stencil.nodes.shape[1] > depth / 4:
        return stencil.matrix(-depth, rows)[:, :depth]
    row, term = (stencil.nodes < 0).nonzero()
    return sparse.csr_array((stencil.weights[row, term], (row, stencil.nodes[row, term] + depth)), (rows, depth))


class Monodromy:
    """The linear map that carries a disturbance through one period."""

    def __init__(self, residual: Residual) -> None:
        self._linear, self._nodes, self._states = residual.linear, *residual.y.shape
        self._memories = {kernel: _Memory(residual, kernel) for kernel in residual.equations.signals}
        self._ends = np.cumsum([self._states, *(memory.units.size for memory in self._memories.values())])
        self.size, self.uses = int(self._ends[-1]), 0
        if self.size > _MOST_UNKNOWNS:
            raise NoCycle("The lags span too many periods for the multipliers to be computed.")
        stencils = {kernel: memory.stencil for kernel, memory in self._memories.items()}
        self._solve = factorised(residual.linear.entries(stencils, periodic=False), residual.y.size)

    def __call__(self, disturbances: np.ndarray) -> np.ndarray:
        """The columns, a period later."""
        check()
        self.uses += 1
        start, *parts = np.split(disturbances.reshape(self.size, -1), self._ends[:-1])
        count, linear, memories = start.shape[1], self._linear, self._memories.values()
        forcing, held = np.zeros((self._nodes, self._states, count)), []
        for memory, part in zip(memories, parts, strict=True):
            shape = len(memory.units), memory.units.shape[1] * count
            held.append((part.reshape(*memory.units.shape[:2], count) * memory.units).reshape(shape))
            forcing += linear.lagged[:, :, memory.signals] @ memory.convolution(held[-1]).reshape(
                self._nodes, -1, count
            )
        forcing *= linear.period * linear.mesh.spans[..., None]
        forcing[:STAGES] -= RISES[:, :1, None] * start
        y = self._solve(forcing.reshape(-1, count)).reshape(forcing.shape)
        later = [
            (memory.after(part, y).reshape(*memory.units.shape[:2], count) / memory.units).reshape(-1, count)
            for memory, part in zip(memories, held, strict=True)
        ]
        return np.concatenate([y[-1], *later])


def _eigenvalues(monodromy: Monodromy, spare: int) -> np.ndarray:
    """All of a small matrix. Of a large one the largest, by Arnoldi's method, until one is inside the unit circle."""
    from scipy.sparse import linalg

    size, wanted = monodromy.size, WANTED + spare
    try:
        while size > _LARGEST_DENSE and 3 * wanted < size:
            operator = linalg.LinearOperator((size, size), monodromy, dtype=float)
            start = np.random.default_rng(0).normal(size=size)
            values = linalg.eigs(operator, wanted, v0=start, ncv=3 * wanted, tol=1e-11, maxiter=300)[0]
            if np.abs(values).min() < 1 - MARGIN:
                lone = np.abs(values[:, None] - values.conj()).min(axis=1) > 0  # the count may split a pair
                return np.concatenate([values, values[lone].conj()])
            if (wanted := 2 * wanted) > _MOST_UNSTABLE + spare:
                raise NoCycle(f"More than {_MOST_UNSTABLE // 2} multipliers lie outside the unit circle.")
        return np.linalg.eigvals(monodromy(np.eye(size))).astype(complex)
    except (linalg.ArpackError, np.linalg.LinAlgError):
        raise NoCycle("The multipliers are too large, or lie too densely, to be computed.") from None


def _tail_decays(residual: Residual) -> np.ndarray:
    """What a period leaves in each of the exponentials that together make up a long tail, for each signal."""
    rates = [
        part.rates.repeat(own.stop - own.start)
        for kernel, own in residual.equations.signals.items()
        if (part := residual.equations.parts[kernel]).stages == 1 and len(part.rates) > 1
    ]
    return np.exp(-residual.period * np.concatenate([[], *rates]))


def _without_tails(values: np.ndarray, decays: np.ndarray) -> np.ndarray:
    """The multipliers without those that belong to a kernel's long tail.

    Such a tail has a continuum of decay rates. The faint exponentials that stand for it show up as multipliers.
    """
    for decay in decays[decays > 0].tolist():
        gaps = np.abs(values - decay)
        if (
            len(values) > 1
            and gaps.min() < _OWN_DECAY * decay * min(1.0, -np.log(decay))
            and not values[gaps.argmin()].imag
        ):
            values = np.delete(values, gaps.argmin())
    return values


def _without_trivial(values: np.ndarray, trivial: int) -> tuple[np.ndarray, float]:
    """The multipliers without the `trivial` ones, and how far those are from 1.

    At a fold a multiplier meets the trivial one, and each then has the square root of the error. The polynomial with
    both as roots is still accurate, so the trivial factor is divided out of that.
    """
    if not trivial:
        return values, 0.0
    offsets = values[np.argsort(np.abs(values - 1))] - 1
    count = trivial + int(np.count_nonzero(np.abs(offsets[trivial : trivial + 1]) < _NEAR_ONE))
    if count < len(offsets) and offsets[count].imag and offsets[count] == offsets[count - 1].conj():
        count += 1
    if count == 1:
        return offsets[1:] + 1, abs(offsets[0])
    factors = np.poly(offsets[:count]).real
    return np.concatenate([np.roots(factors[:-trivial]), offsets[count:]]) + 1, float(np.abs(factors[-trivial:]).max())


def exponents(multipliers: np.ndarray, period: float | np.ndarray, precision: float = MARGIN) -> np.ndarray:
    """The Floquet exponents, with Im ≥ 0, and a real part of exactly 0 within `precision` of the unit circle."""
    growth = np.log(np.maximum(np.abs(multipliers), 1e-300))
    return (np.where(np.abs(growth) <= precision, 0.0, growth) + 1j * np.abs(np.angle(multipliers))) / period


def doubt_underflow(multipliers: np.ndarray) -> None:
    """Warn if even the largest multiplier has underflowed, so that its exponent is only a bound."""
    if len(multipliers) and np.abs(multipliers).max() < _SMALLEST:
        doubt(
            "A disturbance shrinks by more than can be computed within one period of the forcing. The true return "
            "time is shorter than the one given; `lyapunov` with a duration measures it."
        )
