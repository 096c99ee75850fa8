"""Watching the imaginary axis while parameters vary: how many roots are past it, and which are about to cross."""

from __future__ import annotations

import math

import numpy as np

from .characteristic import AXIS, SCALE, Characteristic, evaluate, prepare, tired
from .contour import NOWHERE, count_unstable, newton
from .jit import entry, inline, inner
from .transforms import modulus, reciprocal

NEAR = 8  # roots watched at each point
QUIET, CROSSES, UNCLEAR = range(3)


@inline
def _drift(c: Characteristic, z: complex) -> complex:
    """To first order, how far the root z of a nearby system has moved in this one."""
    slope = evaluate(c, z, False)[1]
    return 0j if math.isinf(slope.real) else -reciprocal(slope)


@inline
def _track(c: Characteristic, z: complex, nothing: np.ndarray) -> complex:
    return newton(c, z, False, nothing, 2 * (modulus(z) + c.facts[SCALE]))


@entry
def survey(
    c: Characteristic, matrices: np.ndarray, kernels: np.ndarray, points: np.ndarray, neighbours: np.ndarray, watch: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point: the unstable count, up to `watch` roots near the axis, and its clearance.

    The clearance is how many steps to the `neighbours` (one for each axis) the quickest root needs to reach the axis.
    """
    counts = np.empty(points.size, np.int64)
    near = np.empty((points.size, watch), np.complex128)
    clearance = np.empty(points.size)
    speeds = np.empty(watch)
    for i in range(points.size):
        prepare(c, matrices, kernels, points[i])
        counts[i] = count_unstable(c, near[i])
        clearance[i], axis = math.inf, c.facts[AXIS]
        for k in range(watch):
            speeds[k] = 0.0
            if not math.isnan(near[i, k].real):
                near[i, k] = _track(c, near[i, k], near[i, :0])
        for direction in range(neighbours.shape[1] if watch else 0):
            prepare(c, matrices, kernels, neighbours[i, direction])
            for k in range(watch):
                if not math.isnan(near[i, k].real):
                    drift = _drift(c, near[i, k])
                    speeds[k] += abs(drift.real) + 0.1 * abs(drift.imag)
        for k in range(watch):
            if speeds[k] > axis:
                clearance[i] = min(clearance[i], abs(near[i, k].real) / speeds[k])
        if tired(c) or counts[i] < 0:
            return counts[: i + 1], near[: i + 1], clearance[: i + 1]
    return counts, near, clearance


@inner
def _follow(
    first: Characteristic, second: Characteristic, third: Characteristic, side: int, root: complex, path: np.ndarray
) -> int:
    """Follow a root from one of an interval's three points (start, middle, end) to the others."""
    systems, moved, axis = (first, second, third), 0.0, second.facts[AXIS]
    for other in range(3):
        path[other] = root
        if other != side:
            path[other] += _drift(systems[other], root)
            moved = max(moved, modulus(path[other] - root))
    if abs(root.real) > 3 * moved or max(moved, abs(root.real)) <= axis:
        return QUIET
    for other in range(3):
        if other != side:
            path[other] = _track(systems[other], path[other], path[:0])
    bend = path[1] - 0.5 * (path[0] + path[2])
    start, middle, end = path[0].real, path[1].real, path[2].real
    if max(abs(start), abs(middle), abs(end)) <= axis:
        return QUIET
    least = min(abs(start), abs(middle), abs(end))
    if not modulus(bend) <= 0.3 * modulus(path[2] - path[0]) + 0.3 * least:
        return UNCLEAR
    if (start > systems[0].facts[AXIS]) != (end > systems[2].facts[AXIS]):
        one_kind = (path[0].imag == 0) == (path[2].imag == 0)
        return CROSSES if one_kind and abs(end - start) > 10 * abs(bend.real) else UNCLEAR
    # The real part cannot hide a return trip to the axis if it bends by much less than its distance from it.
    return QUIET if (middle > axis) == (start > axis) and least > 2 * abs(bend.real) else UNCLEAR


@entry
def assess(
    systems: tuple, matrices: np.ndarray, kernels: np.ndarray, counts: np.ndarray, near: np.ndarray, triples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each interval, given as three surveyed points: QUIET, UNCLEAR, or CROSSES with that one root's path."""
    verdicts = np.empty(triples.shape[0], np.int64)
    paths = np.empty((triples.shape[0], 3), np.complex128)
    path = np.empty(3, np.complex128)
    for i in range(triples.shape[0]):
        for side in range(3):
            prepare(systems[side], matrices, kernels, triples[i, side])
            paths[i, side] = NOWHERE
        verdict, change = QUIET, 0
        for side in range(3):
            for root in near[triples[i, side]]:
                if verdict == UNCLEAR or math.isnan(root.real):
                    continue
                if modulus(root - paths[i, side]) <= 1e-7 * modulus(root) + 1e-9 * systems[1].facts[SCALE]:
                    continue
                outcome = _follow(systems[0], systems[1], systems[2], side, root, path)
                if outcome == CROSSES and verdict == QUIET:
                    verdict = CROSSES
                    change = (2 if path[1].imag else 1) * (1 if path[2].real > path[0].real else -1)
                    paths[i, 0], paths[i, 1], paths[i, 2] = path[0], path[1], path[2]
                elif outcome != QUIET:
                    verdict = UNCLEAR
        start, middle, end = counts[triples[i, 0]], counts[triples[i, 1]], counts[triples[i, 2]]
        verdicts[i] = verdict if end - start == change and middle in (start, end) else UNCLEAR
    return verdicts, paths


@entry
def track(
    c: Characteristic, matrices: np.ndarray, kernels: np.ndarray, points: np.ndarray, guesses: np.ndarray
) -> np.ndarray:
    """The root next to each guess, or NaN."""
    roots = np.empty(points.size, np.complex128)
    for i in range(points.size):
        prepare(c, matrices, kernels, points[i])
        roots[i] = _track(c, guesses[i], roots[:0])
    return roots
