"""A periodically forced model at many values of its parameters."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...models import Model
from ...parameters import Count
from ..periodic import response
from ..periodic.breakpoints import breakpoints_of
from ..periodic.bvp import REMEMBERED_PERIODS, BoundaryValueProblem, Orbit, require_no_events
from ..periodic.collocation import solve
from ..periodic.conserved import totals_of
from ..periodic.floquet import COARSE, MARGIN, Floquet, floquet
from ..periodic.mesh import Mesh
from ..periodic.programs import programs_of
from ..periodic.residual import Equations, NoCycle, Residual
from ..simulation.forcing import Forcing, given_period
from ..stability.parameter_scan import numeric_parameter
from ..support import arguments


class Response(NamedTuple):
    """The solution with the forcing's period, at one point."""

    floquet: Floquet
    residual: Residual

    @property
    def period(self) -> float:
        return self.residual.period

    @property
    def mean(self) -> np.ndarray:
        return self.residual.mesh.weights @ self.residual.x


class ForcedScan:
    """A point is a complex number, as in `ParameterScan`. The period follows the parameters."""

    def __init__(self, model: Model, period: float | None, *paths: str) -> None:
        self.snapshot, self.paths = arguments.snapshot_of(model), paths
        self.stepped = [isinstance(numeric_parameter(model, path), Count) for path in paths]
        if len(set(paths)) < len(paths):
            raise DelayDashError(f"The two axes must be different parameters, but both are {paths[0]}.")
        require_no_events(self.snapshot)
        self.forcing = Forcing.of(self.snapshot, given_period(self.snapshot, period))
        self.key: Hashable = self.snapshot.key(without=paths), paths, self.forcing
        self.size, self.linear = len(self.snapshot.system.states), programs_of(self.snapshot.system).linear
        self.failure: DelayDashError | None = None  # the latest
        self._conserves: bool | None = None

    def at(self, point: complex, near: Response | None = None, fine: bool = False) -> Response | None:
        """None where the values are not allowed, or no solution is found. `near` is the answer at a nearby point."""
        changes = dict(zip(self.paths, (point.real, point.imag), strict=False))
        if not self.snapshot.scan({path: np.array([value]) for path, value in changes.items()}, 1)[2][0]:
            return None
        try:
            return (self._of_linear if self.linear else self._of_nonlinear)(changes, near, COARSE / (1 + fine))
        except DelayDashError as failure:
            self.failure = failure
            return None

    def _of_linear(self, changes: dict[str, float], near: Response | None, turn: float) -> Response:
        """The multipliers do not depend on the solution, so it is not computed."""
        snapshot, mesh = self.snapshot.at(changes), Mesh.even(round(2 * COARSE / turn))
        period = self.forcing.period(snapshot)
        equations = Equations(snapshot, np.zeros(self.size, bool), REMEMBERED_PERIODS * period)
        residual = Residual(equations, mesh, np.zeros((mesh.size, self.size)), period)
        if len(breaks := breakpoints_of(residual)):
            residual = residual.on(Mesh(mesh.knots, breaks))
        laws = totals_of(snapshot, np.ones(self.size), period) if self._conserves is not False else None
        self._conserves = bool(laws)
        return Response(floquet(residual, len(laws.pivots) if laws else 0, turn), residual)

    def _of_nonlinear(self, changes: dict[str, float], near: Response | None, turn: float) -> Response:
        """A solution is followed from its neighbour. Where it loses its stability, the history is asked again."""
        snapshot = self.snapshot.at(changes)
        period = self.forcing.period(snapshot)
        with contextlib.suppress(NoCycle):
            if near:
                problem = BoundaryValueProblem(snapshot, near.residual.x, period)
                guess = Orbit(near.residual.mesh, problem.profile(near.residual.x), math.log(period))
                residual = solve(problem, guess, patience=9).residual
                spectrum = floquet(residual, problem.trivial, turn)
                growing = spectrum.multipliers[: spectrum.unstable]
                # Past a multiplier of +1 another solution of this period may have taken over.
                if not ((growing.imag == 0) & (growing.real > 0)).any() and not (
                    problem.laws and any(problem.laws.transit)
                ):
                    return Response(spectrum, residual)
        found = response.with_period(snapshot, period)
        return Response(floquet(found.solution.residual, found.problem.trivial, turn), found.solution.residual)

    def on_the_circle(
        self, ends: tuple[complex, complex], answers: tuple[Response, Response], rank: int, precision: float
    ) -> tuple[complex, Response] | None:
        """Between two points, where the multiplier of that rank has modulus 1. None if it jumps past that."""
        from scipy.optimize import brentq  # slow to import

        known = dict(zip((0.0, 1.0), answers, strict=True))
        # Without damping the stable side has its multipliers on the circle itself.
        level = MARGIN if min(each.floquet.growth(rank) for each in answers) > -MARGIN else 0.0

        def excess(share: float) -> float:
            if share not in known:
                near = known[min(known, key=lambda other: abs(other - share))]
                if not (found := self.at(ends[0] + share * (ends[1] - ends[0]), near, fine=precision < 1e-6)):
                    raise ValueError
                known[share] = found
            return math.tanh(known[share].floquet.growth(rank) - level)

        try:
            share = brentq(excess, 0.0, 1.0, xtol=precision)
        except ValueError:
            return None
        return (ends[0] + share * (ends[1] - ends[0]), known[share]) if abs(excess(share)) < 0.02 else None
