"""Characteristic roots, and what they say about stability."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...models.equilibria import steady
from ...models.equilibria.frozen_lags import rows_at
from ...models.snapshot import Snapshot
from ...numerics import characteristic, roots
from ..attractors.equilibrium import equilibrium_in_use
from ..linear.decoupling import decouple
from ..linear.linearisation import Linearisation
from ..linear.tails import deciding_root, tail_remark
from ..simulation.forcing import given_period, is_periodic
from ..support import arguments
from ..support.budget import check
from ..support.cache import CACHE
from ..support.result import Result
from .verdict import Outlook, outlook

MAX_ROOTS = 5000
LARGEST_RESIDUAL = 1e-8


class Evidence(NamedTuple):
    counted: int  # by the argument principle in the region searched, conjugates included
    found: int  # in that region, likewise
    residual: float  # the largest relative change of the matrices that would make a reported root exact
    ok: bool  # the two agree, a second contour confirms the unstable count, and the residual is small


@dataclass(frozen=True, eq=False)
class Spectrum(Result):
    roots: np.ndarray  # Im ≥ 0, rightmost first, a multiple root repeated
    unstable: int  # roots with Re > 0, conjugates included
    neutral: int  # zero roots that only say that the equilibrium is one of a continuum
    rightmost: complex  # the root that decides, after the neutral ones; or a rate on a kernel's cut
    tail_limited: bool  # that rate is the tail's own, and no root lies right of it
    equilibrium: np.ndarray
    _linear: Linearisation = field(repr=False)
    _tally: tuple[int, int, bool] = field(repr=False)  # counted, found, confirmed
    _snapshot: Snapshot = field(repr=False)

    def __repr__(self) -> str:
        return f"<Spectrum: {self.verdict}; {len(self.roots)} roots, the deciding one {self.rightmost:.4g}>"

    def __getstate__(self) -> dict[str, Any]:
        """A model file's parameters cannot be pickled, so what needs them is worked out first."""
        return vars(self) | {"_outlook": self._outlook, "_snapshot": None}

    @property
    def stable(self) -> bool:
        return self.unstable == 0 and self.rightmost.real < 0

    @property
    def marginal(self) -> bool:
        """Neither stable nor unstable: the deciding root lies on the imaginary axis."""
        return self.unstable == 0 and not self.stable

    @property
    def return_time(self) -> float:
        """The time in which a small disturbance shrinks by the factor e; infinite unless stable."""
        return -1 / self.rightmost.real if self.stable else math.inf

    @property
    def oscillatory(self) -> bool:
        return self.rightmost.imag > 0

    @property
    def verdict(self) -> str:
        """In words. Where the model's history goes elsewhere than the roots suggest, it says so."""
        return self._in_words(self._outlook.contradiction)

    @lazy
    def _outlook(self) -> Outlook:
        try:
            return outlook(self._snapshot, self.equilibrium, self.stable, self.unstable > 0)
        except DelayDashError:
            return Outlook()  # the history is undefined, as a time course will say

    def _in_words(self, contradiction: str = "") -> str:
        text, semicolon, remark = self._of_roots().partition(";")
        return text + (contradiction and f", but {contradiction}") + semicolon + remark

    def _of_roots(self) -> str:
        if self.unstable:
            period = f"oscillates away with period {short(2 * math.pi / (self.rightmost.imag or 1))}"
            count = f"{self.unstable} root{'s' * (self.unstable > 1)} with Re λ > 0"
            return f"unstable, {period if self.oscillatory else 'departs without oscillations'}, {count}"
        if self.marginal:
            return "marginal: a root lies on the imaginary axis, so it is neither stable nor unstable"
        if math.isinf(self.rightmost.real):
            return "neutral: every nearby state is an equilibrium too"
        manner = f"{'settles' if self.neutral else 'returns'} {'with' if self.oscillatory else 'without'} oscillations"
        text = f"stable, {manner}, return time {short(self.return_time)}"
        if self.tail_limited:
            text += ", set by the kernel's tail"
        text += tail_remark(self._linear)
        return text + ("; the root 0 is neutral, as the equilibrium is one of a continuum" if self.neutral else "")

    @lazy
    def evidence(self) -> Evidence:
        counted, found, confirmed = self._tally
        residual = _residual(self._linear, self.roots)
        return Evidence(counted, found, residual, counted == found and confirmed and residual <= LARGEST_RESIDUAL)

    def _columns(self) -> dict[str, Any]:
        return {"real": self.roots.real, "imag": self.roots.imag}


def short(value: float) -> str:
    return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:.3g}"


def _residual(linear: Linearisation, z: np.ndarray) -> float:
    """The smallest singular value at the worst root, with each row in units of its terms. NumPy alone takes it."""
    with np.errstate(all="ignore"):
        transforms, radius = linear.transforms(z), abs(z)[:, None]
        value, slope = abs(transforms)
        rows = abs(linear.matrices[0]).sum(axis=2)
        sizes = radius + rows[0] + (value + slope * radius) @ rows[1:]
        matrices = linear.characteristic_matrix(z, transforms)[0] / np.where(sizes > 0, sizes, 1.0)[:, :, None]
    usable = np.isfinite(matrices).all(axis=(1, 2))  # far left, a transform may overflow
    return float(np.linalg.svd(matrices[usable], compute_uv=False)[:, -1].max(initial=0.0))


def spectrum(
    model: Model, count: int = 12, box: tuple[float, float, float] | None = None, *, period: float | None = None
) -> Spectrum:
    """The characteristic roots at the equilibrium, and what they say about its stability.

    For a periodically forced model it is about the solution with the forcing's period. The roots are then Floquet
    exponents, and the result also has the `multipliers`, the `period` and that `cycle`.

    Parameters
    ----------
    model : Model
    count : int
        How many of the rightmost roots to give.
    box : (re_min, re_max, im_max), optional
        Give all roots in this box instead. Stability and return time come from the whole spectrum either way.
    period : float, optional
        The forcing's period, if it is not found, or a multiple of it.

    Returns
    -------
    Spectrum
        With `roots`, `stable`, `unstable`, `return_time`, `verdict` and `evidence`.

    Raises
    ------
    NoEquilibrium
        If there is none to analyse.
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    count = arguments.whole(count, "count", 1, MAX_ROOTS)
    limits = None if box is None else _check_box(box)
    key = "spectrum", snapshot.key(), count, limits, (period := given_period(snapshot, period))
    if period or is_periodic(snapshot):
        from ..forced.spectrum import forced_spectrum  # which builds on this module

        if limits:
            raise DelayDashError("A forced model has multipliers in place of characteristic roots. Leave out the box.")
        return CACHE.fetch(key, lambda: forced_spectrum(snapshot, count, period), snapshot.nbytes)
    return CACHE.fetch(key, lambda: _compute(snapshot, count, limits), snapshot.nbytes)


def _check_box(box: Any) -> tuple[float, ...]:
    try:
        left, right, top = map(float, box)
    except (TypeError, ValueError):
        left = right = top = math.nan
    if not (-math.inf < left < right and top >= 0):
        raise DelayDashError(f"box must be (re_min, re_max, im_max) with re_min < re_max and im_max ≥ 0, not {box!r}.")
    return left, right, top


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
        check()
        capacity = MAX_ROOTS + 2 if region else 4 * wanted + 300
        search = roots.allocate_search(capacity)
        limits = (capacity, *region) if region else (wanted, -math.inf, math.inf, math.inf)
        status, unstable = roots.find(self._work, search, self._core.matrices, self._core.kernels, *limits)
        found, counted = search.roots[: search.tally[roots.FOUND]], int(search.tally[roots.COUNTED])
        found.real[np.abs(found.real) <= self.facts[characteristic.AXIS]] = 0.0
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


def _in_box(search: _Searcher, box: tuple[float, ...]) -> tuple[_Found, np.ndarray]:
    left, right, top = box
    if -left * search.facts[characteristic.LAG] > 1e6:
        raise DelayDashError(
            f"The box reaches too far left: re_min × the longest lag may be -1e6, not below ({left:g})."
        )
    # The contour runs just outside, so that a root on an edge is inside.
    rim = 1e-5 * min(right - left, search.facts[characteristic.SCALE])
    found = search(0, left - rim, right + rim, top + max(rim, 1e-3 * (top == 0) * (1e5 * rim)))
    if found.status == roots.TOO_MANY:
        raise DelayDashError(f"The box {box} holds more than {MAX_ROOTS:,} roots, which is the limit.")
    if found.status != roots.COMPLETE:
        raise DelayDashError(f"The roots in the box {box} are too many or too close to count. Choose a smaller box.")
    z, slack = found.roots, 1e-12 * np.abs(found.roots)
    return found, z[(z.real >= left - slack) & (z.real <= right + slack) & (z.imag <= top + slack)]


def _compute(snapshot: Snapshot, count: int, box: tuple[float, ...] | None) -> Spectrum:
    rest = equilibrium_in_use(snapshot)
    rows = snapshot.rows()
    if snapshot.system.varying_lags:
        rows = rows_at(snapshot.system, rows, snapshot.vector()[None], rest.states)
    linear = Linearisation(rest.matrices, rows, snapshot.table())
    search = _Searcher(linear)
    found = search(1 if box else count)
    neutral = 0
    if not found.roots.all():
        free = steady.free_directions(snapshot.system, snapshot.vector(), rest)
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
        confirmed = (
            unstable == found.unstable or np.abs(found.roots.real).min() < 1e8 * search.facts[characteristic.AXIS]
        )
    elif unstable < 0:
        raise DelayDashError("The equilibrium is unstable, with too many unstable roots to count.")
    found, shown = _in_box(search, box) if box else (found, found.roots[:count].copy())
    tally = found.counted, _with_conjugates(found.roots), bool(confirmed) and found.status == roots.COMPLETE
    return Spectrum(
        shown, int(unstable), int(neutral), rightmost, tail_limited, rest.states[0], linear, tally, snapshot
    )
