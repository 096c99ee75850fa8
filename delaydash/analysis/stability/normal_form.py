"""The normal form at Hopf points, z' = λz + c z|z|², whose Re c decides between a gentle and an abrupt onset.

The formula is that for ordinary differential equations (Kuznetsov, Elements of Applied Bifurcation Theory), with the
characteristic matrix for the resolvent. A convolution multiplies each frequency by its kernel's transform there. A lag
τ that depends on the states multiplies it by exp(−λτ), whose own derivatives enter by the product rule.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from ...equations.graph import Graph
from ...equations.system import System
from ...models.equilibria.frozen_lags import on_kink
from .parameter_scan import ParameterScan, Sample

_Mode = tuple[np.ndarray, np.ndarray]  # a disturbance v·exp(λt) at each point: v[point, state] and λ[point]
_DEGENERATE = 1e-8  # relative to the terms: the error of the Hopf point itself could change a smaller number's sign
_RESONANT = 1e10  # a condition number that leaves six digits: beyond it, the frequency is itself a root
_SINGULAR = 1e15  # likewise next to the neutral root, where the forcing vanishes with the determinant
_NEXT_TO_0 = 1e-6  # of the frequency: where the limit at 0 is taken
_SAME_LIMIT = 1e-2  # relative: across a pole the two sides have opposite signs instead


class NormalForm(NamedTuple):
    coefficient: np.ndarray  # c, for an eigenvector of length 1; NaN where it does not exist
    eigenvector: np.ndarray
    criticality: list[str]


class _Derivatives(NamedTuple):
    """Mixed derivatives of the equations along up to three directions, which are the bits of a set."""

    graph: Graph
    directions: list[list[int]]  # [direction][state]: inputs
    lags: dict[int, list[int]]  # [set][signal]: inputs, the convolutions' own mixed derivatives
    signals: dict[int, list[int]]
    rates: dict[int, list[int]]
    lengths: dict[int, list[int]]  # [set][varying lag]


@functools.lru_cache(maxsize=8)
def _derivatives(system: System) -> _Derivatives:
    graph = Graph(system.graph.nodes)
    directions = [[graph.input(("x", d, i)) for i in range(len(system.states))] for d in range(3)]
    lags = {s: [graph.input(("u", s, k)) for k in range(len(system.signals))] for s in range(1, 8)}
    lags[0] = system.lag_nodes
    signals, rates, lengths = {0: system.signals}, {0: system.rates}, {0: list(system.varying_lags.values())}
    for d in range(3):
        bit, moves = 1 << d, dict(zip(system.state_nodes, directions[d], strict=True))
        for earlier in range(bit):
            signals[earlier | bit] = graph.tangent(signals[earlier], moves)
            lengths[earlier | bit] = graph.tangent(lengths[earlier], moves)
            moves |= zip(lags[earlier], lags[earlier | bit], strict=True)
        rates[2 * bit - 1] = graph.tangent(rates[bit - 1], moves)
    return _Derivatives(graph, directions, lags, signals, rates, lengths)


def _shift(system: System, values: dict[int, Any], subset: int, z: np.ndarray) -> dict[int, np.ndarray]:
    """For each varying lag, the derivative of exp(−zτ) along one or two directions, relative to exp(−zτ)."""
    derivatives, lowest = _derivatives(system), subset & -subset
    whole, first, second = (
        derivatives.graph.evaluate(derivatives.lengths[each], values) for each in (subset, lowest, subset ^ lowest)
    )
    mixed = z * z if subset != lowest else 0.0
    return {kernel: mixed * first[k] * second[k] - z * whole[k] for k, kernel in enumerate(system.varying_lags)}


def _form(sample: Sample, *modes: _Mode) -> np.ndarray:
    """The second or third derivative of the right-hand side, applied to these disturbances."""
    system = sample.scan.snapshot.system
    graph, directions, lags, signals, rates, _ = _derivatives(system)
    values = {system.time: np.zeros(1)}
    values |= zip(system.parameter_nodes, sample.vectors.T, strict=True)
    values |= zip(system.state_nodes, sample.states.T, strict=True)
    for inputs, (vector, _) in zip(directions, modes, strict=False):
        values |= zip(inputs, vector.T, strict=True)
    delayed: dict[int, tuple[np.ndarray, list[Any]]] = {}  # [set]: its frequency, and the lags frozen
    for subset in range(1 << len(modes)):
        derived = graph.evaluate(signals[subset], values)
        if subset:
            frequency = np.sum([z for d, (_, z) in enumerate(modes) if subset >> d & 1], axis=0)
            transforms = sample.linear.transforms(frequency)[0]
            derived = [value * transforms[:, kernel] for value, kernel in zip(derived, system.lag_kernel, strict=True)]
            delayed[subset] = frequency, list(derived)
            for part in range(1, subset) if system.varying_lags else ():
                if part & subset == part:
                    factors = _shift(system, values, subset ^ part, delayed[part][0])
                    for k, kernel in enumerate(system.lag_kernel.tolist()):
                        derived[k] = derived[k] + delayed[part][1][k] * factors.get(kernel, 0.0)
        values |= zip(lags[subset], derived, strict=True)
    zero = np.zeros(len(modes[0][1]), complex)
    return np.column_stack([zero + value for value in graph.evaluate(rates[(1 << len(modes)) - 1], values)])


def _resolve(sample: Sample, z: np.ndarray, forcing: np.ndarray, worst: float = _RESONANT) -> np.ndarray:
    """The response to forcing·exp(zt); NaN at a resonance."""
    matrices = sample.linear.characteristic_matrix(z)[0]
    sizes = np.abs(sample.linear.matrices).sum(axis=1) + np.abs(z)[:, None, None] * np.eye(matrices.shape[1])
    singular = np.linalg.det(matrices) == 0
    matrices[singular] = np.eye(matrices.shape[1])
    inverse = np.linalg.inv(matrices)
    # The spectral radius of |inverse|·|terms| measures the conditioning whatever the states' units.
    singular |= np.abs(np.linalg.eigvals(np.abs(inverse) @ sizes)).max(axis=1) > worst
    return np.where(singular[:, None], np.nan, (inverse @ forcing[..., None])[..., 0])


def _offset(sample: Sample, q: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The shift of the cycle's mean.

    A conserved total makes the response at frequency 0 ambiguous. At any other it conserves the total, so the limit
    from both sides is the shift that keeps the cycle on the equilibrium's own total.
    """
    offset = _resolve(sample, 0 * z, _form(sample, (q, z), (q.conj(), -z)))
    if np.isnan(offset).any() and sample.neutral:
        up, down = (
            _resolve(sample, d, _form(sample, (q, z), (q.conj(), d - z)), _SINGULAR)
            for d in (_NEXT_TO_0 * z, -_NEXT_TO_0 * z)
        )
        # Along a continuum that nothing conserves, the response has a pole.
        sizes = np.abs(up + down) + np.abs(q) * _relative(up + down, q)
        finite = (np.abs(up - down) <= _SAME_LIMIT * sizes).all(axis=1)
        offset = np.where(finite[:, None], (up + down) / 2, np.nan)
    return offset


def _relative(vector: np.ndarray, q: np.ndarray) -> np.ndarray:
    """[point, 1]: the vector's typical size in units of the eigenvector's entries."""
    return np.nanmedian(np.where(q != 0, np.abs(vector / q), np.nan), axis=1, keepdims=True)


def _null_vectors(sample: Sample, z: np.ndarray, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The left and right one, and the singular values once rows and columns are scaled free of the states' units."""
    sizes = np.abs(sample.linear.matrices).sum(axis=1) + np.abs(z)[:, None, None] * np.eye(matrices.shape[1])
    rows, columns = np.ones((2, *matrices.shape[:2]))
    for _ in range(12):
        rows = 1 / np.einsum("kij,kj->ki", sizes, columns)
        columns = 1 / np.einsum("kij,ki->kj", sizes, rows)
    left, singular, right = np.linalg.svd(matrices * rows[:, :, None] * columns[:, None])
    q = right[:, -1].conj() * columns
    return left[:, :, -1].conj() * rows, q / np.linalg.norm(q, axis=1, keepdims=True), singular


def normal_form(scan: ParameterScan, points: np.ndarray, omega: np.ndarray) -> NormalForm:
    """The cubic coefficient of the Hopf normal form at each point, with the eigenvector and the criticality."""
    sample, z = scan.at(points), 1j * omega
    matrices, slopes = sample.linear.characteristic_matrix(z)
    p, q, singular = _null_vectors(sample, z, matrices)
    with np.errstate(all="ignore"):
        p = p / np.einsum("ki,kij,kj->k", p, slopes, q)[:, None]
        wave, mirror = (q, z), (q.conj(), -z)
        doubled = _resolve(sample, 2 * z, _form(sample, wave, wave)), 2 * z
        offset = _offset(sample, q, z), 0 * z
        forms = _form(sample, wave, wave, mirror), _form(sample, mirror, doubled), 2 * _form(sample, wave, offset)
        terms = p * np.array(forms) / 2
    coefficient = terms.sum(axis=(0, 2))
    if (system := scan.snapshot.system).varying_lags:
        coefficient = np.where(on_kink(system, sample.vectors, sample.states), np.nan, coefficient)
    decided = sample.valid & (np.abs(coefficient.real) > _DEGENERATE * np.abs(terms).sum(axis=(0, 2)))
    if singular.shape[1] > 1:
        decided &= singular[:, -2] > _DEGENERATE  # not two modes of one frequency
    words = np.where(decided, np.where(coefficient.real < 0, "supercritical", "subcritical"), "degenerate")
    return NormalForm(coefficient, q, words.tolist())
