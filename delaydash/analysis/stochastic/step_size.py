"""Whether a fixed time step suits a model, judged on its course without noise.

Euler's step turns a mode λ into one whose squared size changes by |1 + λ dt|² in a step, which raises its growth rate
by |λ|² dt / 2. Over the time for which the mode remembers its noise, that is the relative error of its variance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...doubts import collecting, doubt
from ...errors import DelayDashError, SimulationStopped
from ...models import Model
from ..dispatch import equilibrium_spectrum
from ..simulation.initial_data import InitialData
from ..simulation.jacobians import is_linear, jacobians
from ..simulation.simulate import integrate_from
from ..support.cache import CACHE

DEFAULT_STEP = 0.01

_BAD, _GOOD = 0.15, 0.02  # estimated errors: of a step that is too long, and of the one chosen instead
_MOST_STEPS = 1e7  # in a path, by our own choice
_SATURATION = 0.02  # of |λ|: with less damping, nonlinear terms set the size of an oscillation


@dataclass(frozen=True, eq=False)
class StepCheck:
    end: float
    rate: float  # the modes' relative error for each unit of the step
    t: np.ndarray  # the course without noise, as for drawing
    y: np.ndarray

    def error(self, dt: float) -> float:
        """The larger of the modes' error, and the share of its range by which a state bends within two steps."""
        t = self.t[self.t + 2 * dt <= self.t[-1]]
        error = self.rate * dt
        for y in self.y.T:
            bend = np.interp(t + 2 * dt, self.t, y) - 2 * np.interp(t + dt, self.t, y) + y[: len(t)]
            error = max(error, np.abs(bend).max(initial=0) / (np.ptp(y) + 0.01 * np.abs(y).max() + 1e-300))
        return float(error)

    def default(self, usual: float = DEFAULT_STEP, most_steps: float = _MOST_STEPS) -> float:
        """The usual step unless it is too long; then a round one that is good, as far as `most_steps` allow."""
        if self.end == 0 or max(self.error(usual), usual / self.end) <= _BAD:
            return usual
        power = math.ceil(math.log10(usual))
        shorter = (float(f"{digit}e{power - k}") for k in range(1, 40) for digit in (5, 2, 1))
        dt = usual
        for candidate in shorter:
            if candidate * most_steps < self.end:
                break
            dt = min(dt, candidate)
            if max(self.rate, 1 / self.end) * dt <= _GOOD * (1 + 1e-9) and self.error(dt) <= _GOOD * (1 + 1e-9):
                break
        return dt

    def judge(self, dt: float) -> None:
        steps = self.end / dt
        cut_short = _BAD * steps < 1 and not math.isclose(steps, round(steps))  # the end is read off a straight line
        if cut_short or self.error(dt) > _BAD:
            better = self.default(dt, math.inf)
            doubt(
                f"The time step {dt:.3g} is too long for this model, so the noisy paths may be far off, or unstable. "
                f"Take about {better:g}, which makes {self.end / better:,.0f} steps."
            )


def step_check(model: Model, initial: InitialData, end: float, cached: bool = True) -> StepCheck:
    """How the error of a fixed step depends on its size, judged by the run without noise.

    It may be `cached` if the history is the model's own or is identified by its value at time 0.
    """

    def compute() -> StepCheck:
        with collecting():  # doubts about these analyses are not about the ensemble
            return _check(model, initial, end)

    if not cached:
        return compute()
    history = initial.states_at(np.zeros(1)).tobytes(), initial.constant, initial.start.tobytes()
    return CACHE.fetch(("step", initial.snapshot.key(), history, end), compute, initial.snapshot.nbytes)


def _check(model: Model, initial: InitialData, end: float) -> StepCheck:
    system, start = initial.snapshot.system, initial.start
    if end == 0:
        return StepCheck(end, 0.0, np.zeros(1), start[None].copy())
    times = np.linspace(0, end, max(5, min(41, 2000 // len(start) ** 2)))
    t, y, points = np.zeros(1), start[None].copy(), np.r_[0.0, start, initial.signals_at(np.zeros(1))[0]][None]
    try:
        run = integrate_from(initial, times, 1e-4, 0.0, refine=2000)
        t, y = run.t, run.y
        points = np.column_stack([t, y, run.lagged])[np.searchsorted(t, times)]
    except DelayDashError as error:
        # Noise may keep the paths from whatever stopped this one. If not, they will say so themselves.
        if isinstance(error, SimulationStopped) and len(error.partial.t):
            part = error.partial
            points = np.column_stack([part.t, part.y, part.lagged])[np.isin(part.t, times)]
    least_damping = 0.0 if is_linear(system) else _SATURATION

    now, delayed = jacobians(system, initial.vector, points)
    modes, shapes = np.linalg.eig(now)
    # The lagged terms may damp a mode by as much as they act on it.
    coupling = np.abs(np.einsum("pij,pjk,pki->pi", np.linalg.pinv(shapes), delayed, shapes, optimize=len(start) > 8))
    fastest = np.maximum(np.abs(modes), np.abs(np.linalg.eigvals(now + delayed))).max(axis=1)
    rates = [
        np.median(_error_rate(modes, np.maximum(coupling, least_damping * np.abs(modes)), end).max(axis=1)),
        np.median(fastest) / 2,
        _BAD * np.quantile(fastest, 0.95, method="lower"),  # nowhere near the edge of stability for long
    ]
    if (roots := equilibrium_spectrum(model, count=1)) and math.isfinite(size := abs(roots.rightmost)):
        rates.append(_error_rate(np.array(roots.rightmost), 0.0 if roots.marginal else least_damping * size, end))
    return StepCheck(end, float(max(rates)), t, y)


def _error_rate(modes: np.ndarray, least_damping: np.ndarray | float, end: float) -> np.ndarray:
    damping = np.maximum(np.abs(modes.real), np.minimum(least_damping, np.abs(modes)))
    return np.abs(modes) ** 2 / (2 * np.maximum(damping, 1 / end))
