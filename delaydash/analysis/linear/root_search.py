"""The characteristic roots at one equilibrium, with the count that checks them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...models.equilibria import steady
from ...models.snapshot import Snapshot
from ...numerics import characteristic, roots
from ..support.budget import check
from .decoupling import decouple
from .linearisation import Linearisation
from .rightmost import slow_roots
from .tails import deciding_root

MAX_ROOTS = 5000

Box = tuple[float, ...]  # the least and greatest real part, and the greatest imaginary part

_NEXT_TO_AXIS = 1e8  # times the axis's own width: a second contour may count a root this near on its other side
_FLAT_BOX = 100  # rims: the height of a contour around real roots alone, which needs room to pass them
_FURTHEST_LEFT = 1e6  # times the inverse of the longest lag: a contour any longer takes too many points


class Roots(NamedTuple):
    linear: Linearisation
    values: np.ndarray  # Im ≥ 0, rightmost first
    unstable: int
    neutral: int
    rightmost: complex  # the deciding root
    tail_limited: bool
    counted: int  # by the argument principle in the region searched, conjugates included
    found: int  # in that region, likewise
    confirmed: bool  # whether the search was complete, and a second contour counts as many unstable roots


def find_roots(snapshot: Snapshot, equilibrium: steady.Equilibria, count: int, box: Box | None = None) -> Roots:
    """The `count` rightmost roots at the equilibrium, or all in the box."""
    search = _Searcher(linear := Linearisation.at(snapshot, equilibrium))
    found, neutral = search(1 if box else count), 0
    if not found.roots.all():
        free = steady.free_directions(snapshot.system, snapshot.vector(), equilibrium)
        if len(found.roots) <= free:
            found = search(free + 1)
        neutral = min(free, int(np.count_nonzero(found.roots == 0)))
    deciding = np.delete(found.roots, np.flatnonzero(found.roots == 0)[:neutral]) if neutral else found.roots
    if found.status != roots.COMPLETE and not len(deciding):
        raise DelayDashError(
            "The characteristic roots could not be counted: they lie too densely, as with lags that are very long "
            "compared with the model's fastest rate, or the model is too large."
        )
    rightmost, tail_limited = deciding_root(deciding, search.facts)

    unstable, confirmed = found.unstable, True
    if not len(found.roots) or found.roots[-1].real <= 0:
        unstable = _with_conjugates(found.roots[found.roots.real > 0])
        width = _NEXT_TO_AXIS * search.facts[characteristic.AXIS]
        confirmed = unstable == found.unstable or np.abs(found.roots.real).min() < width
    elif unstable < 0:
        raise DelayDashError("The equilibrium is unstable, with too many unstable roots to count.")
    found, shown = _in_box(search, box) if box else (found, found.roots[:count].copy())
    return Roots(
        linear=linear,
        values=shown,
        unstable=int(unstable),
        neutral=int(neutral),
        rightmost=rightmost,
        tail_limited=tail_limited,
        counted=found.counted,
        found=_with_conjugates(found.roots),
        confirmed=bool(confirmed) and found.status == roots.COMPLETE,
    )


class _Found(NamedTuple):
    roots: np.ndarray
    counted: int
    status: int
    unstable: int


class _Searcher:
    """Searches the states that lie on feedback loops, and adds the others' rates as roots."""

    def __init__(self, linear: Linearisation) -> None:
        self._core, self._rates = linear, np.empty(0)
        if linear.matrices.shape[2] > 2:
            ((_, self._core, (self._rates,)),) = decouple(linear, np.zeros(1, np.int64))
        self._work = self._core.workspace()
        self.facts = self._work.facts

    def __call__(self, wanted: int, *region: float) -> _Found:
        """The `wanted` rightmost roots, or all in the region (left, right, top), ordered from the right."""
        check()
        capacity = MAX_ROOTS + 2 if region else 4 * wanted + 300
        search = roots.allocate_search(capacity)
        limits = (capacity, *region) if region else (wanted, -math.inf, math.inf, math.inf)
        status, unstable = roots.find(self._work, search, self._core.matrices, self._core.kernels, *limits)
        found, counted = search.roots[: search.tally[roots.FOUND]], int(search.tally[roots.COUNTED])
        found.real[np.abs(found.real) <= self.facts[characteristic.AXIS]] = 0.0
        if not found.all() and np.count_nonzero(found == 0) == 1:
            (slow,) = found[found == 0] = slow_roots(self._core, np.zeros(1, np.int64))
            unstable += slow > 0 <= unstable
        if len(rates := self._rates):
            # Left of the last root found, the search knows nothing.
            complete = status == roots.COMPLETE and len(found) < wanted
            left, right = region[:2] or (-math.inf if complete else found.real.min(initial=math.inf), math.inf)
            inside = rates[(rates >= left) & (rates <= right)] + 0.0
            found, counted = np.concatenate([found, inside]), counted + len(inside)
            unstable += int((rates > 0).sum()) * (unstable >= 0)
        return _Found(found[np.lexsort((found.imag, -found.real))], counted, status, int(unstable))


def _with_conjugates(z: np.ndarray) -> int:
    return len(z) + int(np.count_nonzero(z.imag))


def _in_box(search: _Searcher, box: Box) -> tuple[_Found, np.ndarray]:
    """The search just around a box of the complex plane, and those of its roots that lie inside."""
    left, right, top = box
    if -left * search.facts[characteristic.LAG] > _FURTHEST_LEFT:
        raise DelayDashError(
            f"The box reaches too far left: {left:g} times the longest lag is below {-_FURTHEST_LEFT:g}, the limit."
        )
    # The contour runs just outside, so that a root on an edge is inside.
    rim = 1e-5 * min(right - left, search.facts[characteristic.SCALE])
    found = search(0, left - rim, right + rim, top + rim if top else _FLAT_BOX * rim)
    if found.status == roots.TOO_MANY:
        raise DelayDashError(f"The box {box} holds more than {MAX_ROOTS:,} roots, which is the limit.")
    if found.status != roots.COMPLETE:
        raise DelayDashError(f"The roots in the box {box} are too many or too close to count. Choose a smaller box.")
    z, slack = found.roots, 1e-12 * np.abs(found.roots)
    return found, z[(z.real >= left - slack) & (z.real <= right + slack) & (z.imag <= top + slack)]


def largest_residual(linear: Linearisation, z: np.ndarray) -> float:
    """The smallest singular value at the worst root, with each row in units of its terms. NumPy alone takes it."""
    with np.errstate(all="ignore"):
        transforms, radius = linear.transforms(z), abs(z)[:, None]
        value, slope = abs(transforms)
        rows = abs(linear.matrices[0]).sum(axis=2)
        sizes = radius + rows[0] + (value + slope * radius) @ rows[1:]
        matrices = linear.characteristic_matrix(z, transforms)[0] / np.where(sizes > 0, sizes, 1.0)[:, :, None]
    usable = np.isfinite(matrices).all(axis=(1, 2))  # far left, a transform may overflow
    return float(np.linalg.svd(matrices[usable], compute_uv=False)[:, -1].max(initial=0.0))
