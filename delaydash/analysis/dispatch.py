"""Is this state stable? The public questions, each put to the method that suits the model: roots or multipliers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..models import Model
from ..models.inputs import after_last_input
from ..models.snapshot import Changes, Snapshot
from .attractors.drift import analysed, doubt_left_out
from .forced.method import by_multipliers
from .linear.root_search import MAX_ROOTS, Box
from .simulation.forcing import given_period, is_periodic
from .stability.base import Crossings, Method, Scan, Spectrum, StabilityMap
from .stability.method import BY_ROOTS
from .stability.root_locus import ReturnTimes, RootLoci, find_return_times, find_root_loci
from .support import arguments
from .support.cache import CACHE


def method_for(snapshot: Snapshot, period: float | None = None) -> Method[Any]:
    """Multipliers if the model is forced periodically, or the user says so by a `period`; otherwise roots."""
    if period is None and not snapshot.system.forced:
        return BY_ROOTS
    period = given_period(snapshot := after_last_input(snapshot), period)
    return by_multipliers(period) if period or is_periodic(snapshot) else BY_ROOTS


def scan_of(model: Model, scanned: Changes, period: float | None = None) -> tuple[Method[Any], Scan]:
    """The model's method, and its scan of the parameters whose values are given by path."""
    snapshot = arguments.snapshot_of(model)
    method, snapshot = _method_and_equations(snapshot, period, scanned)
    doubt_left_out(snapshot)
    return method, method.scan(model, snapshot, tuple(scanned))


def _method_and_equations(
    snapshot: Snapshot, period: float | None, scanned: Changes | None = None
) -> tuple[Method[Any], Snapshot]:
    """The method and the `analysed` snapshot, from which a forcing may be gone with a state that is left out."""
    method, equations = method_for(snapshot, period), analysed(snapshot, scanned)
    return method if equations.system.forced else BY_ROOTS, equations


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
    count, limits = arguments.whole(count, "count", 1, MAX_ROOTS), None if box is None else _checked_box(box)
    period = given_period(after_last_input(snapshot), period)

    def compute() -> Spectrum:
        method, equations = _method_and_equations(snapshot, period)
        return method.spectrum(equations, count, limits)

    return CACHE.fetch(("spectrum", snapshot.key(), count, limits, period), compute, snapshot.nbytes)


def equilibrium_spectrum(model: Model, count: int = 12) -> Spectrum | None:
    """The spectrum, if the model has an equilibrium with roots. For callers that can do without it."""
    try:
        return spectrum(model, count) if method_for(arguments.snapshot_of(model)) is BY_ROOTS else None
    except DelayDashError:
        return None


def _checked_box(box: Any) -> Box:
    try:
        left, right, top = map(float, box)
    except (TypeError, ValueError):
        left = right = top = math.nan
    if not (-math.inf < left < right and top >= 0):
        raise DelayDashError(f"box must be (re_min, re_max, im_max) with re_min < re_max and im_max ≥ 0, not {box!r}.")
    return left, right, top


def crossings(model: Model, path: str, low: float, high: float, *, period: float | None = None) -> Crossings:
    """Every value of a parameter at which a root crosses the imaginary axis.

    For a periodically forced model they are the values at which a multiplier crosses the unit circle, of the kinds
    "doubling", "torus", "real" and "fold". Each then has that `multiplier` too.

    Parameters
    ----------
    model : Model
    path : str
        The parameter, such as ``"beta"`` or ``"kernel.mean"``.
    low, high : float
        Its range.
    period : float, optional
        The forcing's period, if it is not found, or a multiple of it.

    Returns
    -------
    Crossings
        A list, ascending. Each entry has a `value`, `kind`, `omega`, `direction` and `criticality`.
    """
    low, high = arguments.ascending_range(model, path, low, high)
    method, scan = scan_of(model, {path: np.linspace(low, high, 3)}, period)
    key = "crossings", scan.key, low, high
    found = CACHE.fetch(key, lambda: method.crossings(scan, low, high), scan.snapshot.nbytes)
    own = Crossings(found)  # the caller may change a list
    vars(own).update(vars(found))
    return own


def stability_map(
    model: Model, x: tuple[str, ArrayLike], y: tuple[str, ArrayLike], *, period: float | None = None
) -> StabilityMap:
    """Count the unstable roots over a grid of two parameters.

    For a periodically forced model it counts the multipliers outside the unit circle, and has the largest as
    `multiplier`. The forcing's period may depend on the parameters.

    Parameters
    ----------
    model : Model
    x, y : (str, array_like)
        A parameter's path and its values.
    period : float, optional
        The forcing's period, if it is not found, or a multiple of it.

    Returns
    -------
    StabilityMap
        With the arrays `unstable`, `regime`, `return_time` and `region`, and the exact `curves`.
    """
    xs, ys = (axes := arguments.axes(model, x, y)).values()
    method, scan = scan_of(model, axes, period)
    if len(xs) * len(ys) > method.most_points:
        raise DelayDashError(
            f"A map of {len(xs):,} × {len(ys):,} points is too large for this model; "
            f"the limit is {method.most_points:,}."
        )
    key = "stability_map", scan.key, xs.tobytes(), ys.tobytes()
    return CACHE.fetch(key, lambda: method.map(scan, xs, ys), lambda chart: chart._nbytes)


def return_times(model: Model, path: str, values: ArrayLike) -> ReturnTimes:
    """The deciding root and the return time along a parameter.

    For a periodically forced model, the root is a Floquet exponent, as in `spectrum`.

    Parameters
    ----------
    model : Model
    path : str
        The parameter, such as ``"beta"`` or ``"kernel.mean"``.
    values : array_like

    Returns
    -------
    ReturnTimes
        With `return_time`, `oscillatory`, `rightmost` and `switches`.
    """
    axis = arguments.axes(model, (path, values))
    _, scan = scan_of(model, axis)
    key = "return_times", scan.key, axis[path].tobytes()
    return CACHE.fetch(key, lambda: find_return_times(scan, axis[path]), scan.snapshot.nbytes)


def root_loci(model: Model, path: str, values: ArrayLike, count: int = 6) -> RootLoci:
    """The rightmost roots along a parameter, joined into branches.

    Parameters
    ----------
    model : Model
    path : str
        The parameter, such as ``"beta"`` or ``"kernel.mean"``.
    values : array_like
    count : int
        How many roots at each value.

    Returns
    -------
    RootLoci
        With ``roots[value, branch]``.
    """
    axis = arguments.axes(model, (path, values))
    count = arguments.whole(count, "count", 1, min(200, int((1e7 / len(axis[path])) ** 0.5)))
    _, scan = scan_of(model, axis)
    key = "root_loci", scan.key, axis[path].tobytes(), count
    return CACHE.fetch(key, lambda: find_root_loci(scan, axis[path], count), scan.snapshot.nbytes)
