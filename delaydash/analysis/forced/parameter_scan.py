"""A periodically forced model at many values of its parameters."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...models import Model
from ...models.snapshot import Snapshot
from ..attractors.forced_response import with_period
from ..equilibria.conservation import conservation_laws
from ..periodic.breakpoints import breakpoints_of
from ..periodic.bvp import REMEMBERED_PERIODS, BoundaryValueProblem, Orbit, require_no_events
from ..periodic.collocation import solve
from ..periodic.floquet import COARSE, Floquet, doubt_underflow, exponents, floquet
from ..periodic.mesh import Mesh
from ..periodic.residual import Equations, NoCycle, Residual
from ..periodic.unit_circle import MESH_DAMPING, passage
from ..simulation.forcing import Forcing
from ..simulation.jacobians import is_linear
from ..stability.base import Spectrum
from ..support import arguments
from ..support.blas import quietly
from ..support.progress import Level, report
from ..support.ranges import changes_at

_COARSE_ERROR = 1e-6  # of a multiplier on the usual mesh
_FROM_HISTORY = 32  # points of a scan that are simulated, at some ten milliseconds each
_SAME_EXTREMES = 0.02  # of the amplitude: the nodes of a mesh miss a peak by less
_COEXISTING = (
    "Several stable solutions have the forcing's period here. At some points the scan may show another than the "
    "one that the history reaches."
)


class Response(NamedTuple):
    """The solution with the forcing's period, at one point."""

    floquet: Floquet
    residual: Residual

    @property
    def period(self) -> float:
        return self.residual.period

    def is_like(self, other: Response) -> bool:
        """Whether the two have the same extremes; or the same largest multiplier, as copies a whole turn apart have."""
        if math.isclose(self.floquet.growth(), other.floquet.growth(), rel_tol=MESH_DAMPING):
            return True
        ours, theirs = (np.array([each.x.min(axis=0), each.x.max(axis=0)]) for each in (self.residual, other.residual))
        sizes = np.ptp(ours, axis=0) + self.residual.units.mean(axis=0) * self.residual.linear.scale
        return bool((np.abs(ours - theirs) <= _SAME_EXTREMES * sizes).all())

    @property
    def roots(self) -> np.ndarray:
        """The Floquet exponents with Im ≥ 0, rightmost first."""
        doubt_underflow(multipliers := self.floquet.multipliers)
        return exponents(multipliers[multipliers.imag >= 0], self.period)


class ForcedScan:
    """The `Scan` of Floquet multipliers. The period follows the parameters."""

    def __init__(self, model: Model, snapshot: Snapshot, paths: tuple[str, ...], period: float | None) -> None:
        self.snapshot, self.paths, self.stepped = snapshot, paths, arguments.check_scanned(model, *paths)
        require_no_events(snapshot)
        self.forcing = Forcing.of(snapshot, period)
        self.key: Hashable = snapshot.key(without=paths), paths, self.forcing
        self.linear = is_linear(snapshot.system)
        self.failure: str | None = None  # why the latest point without a solution has none

    def deciding_roots(self, points: np.ndarray) -> np.ndarray:
        return self.leading_roots(points, 1)[:, 0]

    def leading_roots(self, points: np.ndarray, count: int) -> np.ndarray:
        found = np.full((len(points), count), complex(np.nan, np.nan))
        for row, response in zip(found, self.along(points), strict=True):
            roots = response.roots[:count] if response else ()
            row[: len(roots)] = roots
        return found

    def moved_root(self, points: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        moved = np.full(len(points), complex(np.nan, np.nan))
        for k, response in enumerate(self.along(points, fine=True)):
            if response and len(roots := response.roots):
                moved[k] = roots[np.abs(roots - spectrum.rightmost).argmin()]
        return moved

    def along(self, points: np.ndarray, fine: bool = False) -> Iterator[Response | None]:
        """The solution at each point, each followed from the one before.

        Several may be stable at once, and `spectrum` is about the one that the history reaches. So in a short scan
        each is found from the history too, and in a long one a sample, with a warning if that differs.
        """
        near: Response | None = None
        stride = math.ceil(len(points) / _FROM_HISTORY)
        for done, point in enumerate(points.tolist(), 1):
            is_checked = near is not None and not (self.linear or fine or done % stride)
            with quietly():
                near = self.at(point, near, fine)
                own = self.at(point) if is_checked and near and not near.floquet.unstable else None
            if own and near and not own.is_like(near):
                near = own
                if stride > 1:
                    doubt(_COEXISTING)
            report(done / len(points), Level.POINTS)
            yield near

    def at(self, point: complex, near: Response | None = None, fine: bool = False) -> Response | None:
        """The solution at a point; None where the values are not allowed, or none is found.

        `near` is the solution at a nearby point, and `fine` asks for multipliers from a mesh twice as fine.
        """
        changes = changes_at(self.paths, point)
        if not self.snapshot.allows(changes).all():
            return None
        try:
            radians = COARSE / (1 + fine)
            return self._of_linear(changes, radians) if self.linear else self._of_nonlinear(changes, near, radians)
        except DelayDashError as failure:
            self.failure = str(failure)
            return None

    def _of_linear(self, changes: dict[str, float], radians: float) -> Response:
        """The multipliers of a linear model, along a solution of 0: they do not depend on it."""
        size = len(self.snapshot.system.states)
        snapshot, mesh = self.snapshot.at(changes), Mesh.even(round(2 * COARSE / radians))
        period = self.forcing.period(snapshot)
        equations = Equations(snapshot, np.zeros(size, bool), REMEMBERED_PERIODS * period)
        residual = Residual(equations, mesh, np.zeros((mesh.size, size)), period)
        if len(breaks := breakpoints_of(residual)):
            residual = residual.on(Mesh(mesh.knots, breaks))
        laws = conservation_laws(snapshot, np.ones(size), period)
        return Response(floquet(residual, len(laws.pivots) if laws else 0, radians), residual)

    def _of_nonlinear(self, changes: dict[str, float], near: Response | None, radians: float) -> Response:
        """The periodic solution, continued from `near`.

        It is found anew from a time course if that fails, a real multiplier exceeds 1, or a total is in transit.
        """
        snapshot = self.snapshot.at(changes)
        period = self.forcing.period(snapshot)
        with contextlib.suppress(NoCycle):
            if near:
                problem = BoundaryValueProblem(snapshot, near.residual.x, period)
                guess = Orbit(near.residual.mesh, problem.profile(near.residual.x), math.log(period))
                residual = solve(problem, guess, patience=9).residual
                spectrum = floquet(residual, problem.trivial, radians)
                growing = spectrum.multipliers[: spectrum.unstable]
                # Past a multiplier of +1 another solution of this period may have taken over.
                if not ((growing.imag == 0) & (growing.real > 0)).any() and not (
                    problem.laws and any(problem.laws.transit)
                ):
                    return Response(spectrum, residual)
        found = with_period(snapshot, period)
        return Response(floquet(found.solution.residual, found.problem.trivial, radians), found.solution.residual)

    def on_the_circle(
        self, ends: tuple[complex, complex], answers: tuple[Response, Response], rank: int, precision: float
    ) -> tuple[complex, Response] | None:
        """The point between two at which the multiplier of that rank has modulus 1, with its solution; None if the
        multiplier jumps past that.
        """
        known = dict(zip((0.0, 1.0), answers, strict=True))

        def spectrum_at(share: float) -> Floquet:
            if share not in known:
                near = known[min(known, key=lambda other: abs(other - share))]
                point = ends[0] + share * (ends[1] - ends[0])
                found = self.at(point, near, fine=True) if precision < _COARSE_ERROR else None
                found = found or self.at(point, near)  # a finer mesh may be past the limit where this one is not
                if not found:
                    raise NoCycle
                known[share] = found
            return known[share].floquet

        try:
            share = passage(spectrum_at, rank, precision)
        except NoCycle:
            return None
        return None if share is None else (ends[0] + share * (ends[1] - ends[0]), known[share])
