"""What a method of deciding stability must answer.

Characteristic roots answer it for an equilibrium, in this folder, and Floquet multipliers for a periodically forced
model, in `forced`. `analysis.dispatch` chooses between them. Under forcing, "roots" are Floquet exponents.
"""

from __future__ import annotations

import abc
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...lazy import lazy
from ...models import Model
from ...models.snapshot import Snapshot
from ...wording import abridged
from ..linear.root_search import Box
from ..support.progress import with_progress
from ..support.result import Result, unique_columns
from .verdict import Outlook, remarks

NO_EQUILIBRIUM, MONOTONE, OSCILLATORY = -1, 0, 1  # regimes


class Scan(Protocol):
    """A model at many values of one or two parameters. A point is the first's value plus i times the second's."""

    snapshot: Snapshot
    paths: tuple[str, ...]
    stepped: list[bool]  # for each parameter, whether it takes whole numbers only
    key: Hashable  # in the cache

    def deciding_roots(self, points: np.ndarray) -> np.ndarray:
        """`Spectrum.rightmost` at each point; NaN where there is nothing to analyse."""

    def leading_roots(self, points: np.ndarray, count: int) -> np.ndarray:
        """[point, rank]: the rightmost roots with Im ≥ 0, and NaN where there are no more."""

    def moved_root(self, points: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        """What becomes of the spectrum's deciding root at each of some points next to its own; NaN where unknown."""


AnyScan = TypeVar("AnyScan", bound=Scan)


@dataclass(frozen=True)
class Method(Generic[AnyScan]):
    """The functions by which roots or multipliers answer each question. They take `analysed` snapshots."""

    spectrum: Callable[[Snapshot, int, Box | None], Spectrum]  # with so many roots, or with those in the box
    scan: Callable[[Model, Snapshot, tuple[str, ...]], AnyScan]  # along these paths
    crossings: Callable[[AnyScan, float, float], Crossings]  # from low to high
    map: Callable[[AnyScan, np.ndarray, np.ndarray], StabilityMap]  # over the values of both parameters
    most_points: int  # in a map


class Evidence(NamedTuple):
    counted: int  # by the argument principle in the region searched, conjugates included
    found: int  # in that region, likewise
    residual: float  # the largest relative change of the matrices that would make a reported root exact
    ok: bool  # the two agree, a second contour confirms the unstable count, and the residual is small


@dataclass(frozen=True, eq=False)
class Spectrum(Result, abc.ABC):
    """The roots of one solution, and the verdict on its stability."""

    roots: np.ndarray  # Im ≥ 0, rightmost first, a multiple root repeated
    unstable: int  # roots with Re > 0, conjugates included
    neutral: int  # zero roots that only say that the equilibrium is one of a continuum
    rightmost: complex  # the root that decides, after the neutral ones; or a rate on a kernel's cut
    tail_limited: bool  # that rate is the tail's own, and no root lies right of it
    equilibrium: np.ndarray  # NaN for a state that drifts and is left out
    _snapshot: Snapshot = field(repr=False)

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

    @lazy
    @with_progress
    def verdict(self) -> str:
        """In words. Where the model's history goes elsewhere than the roots suggest, it says so."""
        return "; ".join(self._in_words(self._outlook()))

    def _in_words(self, outlook: Outlook) -> list[str]:
        """The verdict's main sentence, and then the remarks on it."""
        text, *own = self._of_roots()
        return [text + (outlook.contradiction and f", but {outlook.contradiction}"), *own, *remarks(self._snapshot)]

    @property
    @abc.abstractmethod
    def evidence(self) -> Evidence:
        """The checks on the roots."""

    @abc.abstractmethod
    def _of_roots(self) -> list[str]:
        """What the roots alone say: a sentence, and any remarks."""

    @abc.abstractmethod
    def _outlook(self, patient: bool = True) -> Outlook:
        """How the history's course compares with them. Unless `patient`, it may say less."""

    def _columns(self) -> dict[str, Any]:
        return {"real": self.roots.real, "imag": self.roots.imag}


@dataclass(frozen=True)
class Crossing(abc.ABC):
    """A value of a parameter at which stability changes, or the number of unstable roots does."""

    value: float
    omega: float  # 0 for a real root
    direction: int  # +1 where the root moves right as the parameter grows
    kind: str  # "hopf"; "real"; or "fold", where the equilibrium ends. Under forcing "doubling" and "torus" too
    unstable_before: int  # unstable roots just below the value; -1 where there is no equilibrium
    unstable_after: int
    _scan: Scan = field(repr=False, compare=False)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega if self.omega else math.inf

    @property
    def criticality(self) -> str | None:
        """At a Hopf point "supercritical", "subcritical" or "degenerate"; None elsewhere."""
        return None

    @property
    def lyapunov(self) -> float:
        """At a Hopf point the first Lyapunov coefficient, for an eigenvector of length 1. Negative is supercritical."""
        return math.nan

    def amplitude(self, value: ArrayLike) -> np.ndarray:
        """[..., state]: the amplitude of a Hopf point's small cycle at these parameter values, to leading order.

        NaN on the side where there is none. A subcritical point's cycle is unstable.
        """
        return np.full((*np.shape(value), len(self._scan.snapshot.system.model_states)), np.nan)

    @property
    @abc.abstractmethod
    def equilibrium(self) -> np.ndarray:
        """The states there."""


class Region(NamedTuple):
    low: float
    high: float
    name: str  # of the equilibrium that the history leads to, such as "V = 0"


class Crossings(list[Crossing], Result):
    """The crossings, ascending. `ends` lists where the equilibrium or the kernel stops existing, folds aside.

    `regions` says which equilibrium holds where, if the history leads to more than one.
    """

    path: str
    ends: tuple[float, ...]
    regions: tuple[Region, ...]

    def __repr__(self) -> str:
        shown = abridged([f"{each.kind} at {each.value:.6g}" for each in self])
        regions = f"; the history's equilibrium changes, see the {len(self.regions)} .regions" * bool(self.regions)
        return f"<Crossings: {shown or 'none'}; {len(self)} along {self._along(self.path)}{regions}>"

    def _columns(self) -> dict[str, Any]:
        names = ("value", "omega", "direction", "kind", "period", "criticality", "unstable_before", "unstable_after")
        return {name: [getattr(crossing, name) for crossing in self] for name in names}


@dataclass(frozen=True, eq=False)
class Curve:
    """A bifurcation curve in a map, through exact points."""

    x: np.ndarray
    y: np.ndarray
    omega: np.ndarray
    kind: str  # as for a `Crossing`; or "jump", where the history crosses into another basin
    boundary: np.ndarray  # true where the curve borders the stable region

    @property
    def criticality(self) -> tuple[str | None, ...]:
        """For each point, as `Crossing.criticality`."""
        return (None,) * len(self.x)


class DoubleHopf(NamedTuple):
    x: float
    y: float
    omega1: float
    omega2: float


@dataclass(frozen=True, eq=False)
class StabilityMap(Result, abc.ABC):
    """Stability over a grid of two parameters.

    Arrays are indexed [iy, ix]. All but `unstable` are computed when first asked for.
    """

    x_path: str
    y_path: str
    x: np.ndarray
    y: np.ndarray
    unstable: np.ndarray  # roots with Re > 0; -1 where there is no equilibrium or no valid kernel

    def __repr__(self) -> str:
        shares = f"{self._stable.mean():.0%} stable, {(self.unstable > 0).mean():.0%} unstable"
        grid = f"{len(self.x)} values of {self._along(self.x_path)} by {len(self.y)} of {self._along(self.y_path)}"
        return f"<StabilityMap: {shares}; {grid}>"

    @property
    def regime(self) -> np.ndarray:
        """-1: no equilibrium; 0: stable and monotone; 1: stable and oscillatory; 1 + k: k unstable roots.

        A marginal point has no unstable root, and so counts as stable here. Its `return_time` is infinite.
        """
        stable = np.where(self._deciding.imag > 0, OSCILLATORY, MONOTONE)
        return np.where(self.unstable > 0, 1 + self.unstable, np.where(self.unstable < 0, NO_EQUILIBRIUM, stable))

    @property
    def return_time(self) -> np.ndarray:
        """Infinite where the equilibrium is not stable, NaN where there is none."""
        return np.where(self.unstable > 0, np.inf, return_time(self._deciding))

    @property
    def curves(self) -> list[Curve]:
        """The Hopf, real-root and fold curves, through exact points on the grid's lines."""
        return [curve for curve in self._traced[0] if curve.kind != "jump"]

    @property
    def jumps(self) -> list[Curve]:
        """Where the history crosses into the basin of another equilibrium, to half a cell."""
        return [curve for curve in self._traced[0] if curve.kind == "jump"]

    @property
    def double_hopf(self) -> list[DoubleHopf]:
        """Where two Hopf curves meet."""
        return list(self._traced[1])

    @property
    @abc.abstractmethod
    def equilibrium(self) -> np.ndarray:
        """[iy, ix, state]; NaN where there is none."""

    @property
    def region(self) -> np.ndarray:
        """The name of the equilibrium that the history leads to, such as "V = 0"; empty if there is only one."""
        return np.full(self.unstable.shape, "")

    @property
    @abc.abstractmethod
    def _deciding(self) -> np.ndarray:
        """The deciding root, at least where none is unstable."""

    @property
    @abc.abstractmethod
    def _traced(self) -> tuple[list[Curve], list[DoubleHopf]]:
        """All curves, and the points at which two Hopf curves meet."""

    @property
    def _stable(self) -> np.ndarray:
        """`Spectrum.stable` at each point."""
        return (self.unstable == 0) & (self._deciding.real < 0)

    @property
    def _nbytes(self) -> int:
        """Roughly what it keeps alive besides its own arrays."""
        return 0

    def _columns(self) -> dict[str, Any]:
        x, y = np.meshgrid(self.x, self.y)
        return unique_columns((self.x_path, x.ravel()), (self.y_path, y.ravel()), ("unstable", self.unstable.ravel()))


def return_time(roots: np.ndarray) -> np.ndarray:
    """The return time for each deciding root: infinite unless its real part is negative, and NaN for NaN."""
    with np.errstate(divide="ignore"):
        return np.where(roots.real >= 0, np.inf, -1 / roots.real)
