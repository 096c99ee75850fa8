"""Time courses after the biomass is suddenly changed (Figs. 2 and 4), and how long recovery takes when it is large."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

import delaydash as dd

from ...analysis.simulation.simulate import Trajectory
from ...charts.course import EVEN_TIMES, RTOL, most_points, portrait_note, portrait_path
from ...charts.description import Axis, Chart, Color, Layer, Line, Points, Rule
from ...charts.memo import remembered, signature
from ...charts.numbers import readable
from ...errors import DelayDashError
from ...models import Model
from ..figure import you_are_here

FACTORS = (1e-3, 1e3)

_SAMPLES = 1500
_DOUBLINGS = 8


def disturbed(model: Model, factor: float, times: ArrayLike, rtol: float = RTOL, refine: int = 0) -> Trajectory:
    """The system rests at its equilibrium until the biomass is multiplied by `factor` at time 0."""
    rest = dd.equilibrium(model)
    return dd.simulate(model, times, history=rest, start=rest * (1, factor), rtol=rtol, refine=refine)


def course_charts(model: Model, factor: float, span: float) -> tuple[Chart, Chart, Chart]:
    """Biomass, nutrient and the phase portrait."""
    run = disturbed(model, factor, np.linspace(0, span, EVEN_TIMES), refine=most_points(model))
    rest = dd.equilibrium(model)
    names = "nutrient S", "biomass N"

    def course(state: int, color: Color) -> Chart:
        level = Rule(y=rest[state], dash="dashed", label="equilibrium", color="grey")
        line = Line(run.t, run.y[:, state], 2.2, label=names[state], color=color)
        return Chart(Axis("time", 0, span), Axis(names[state]), [line, level])

    phase = [
        Line(*portrait_path(run, run.y[:, 0], run.y[:, 1]), 1.5, name="path", color="green"),
        Points(*run.y[0], label="start", color="green"),
        Points(rest[0], rest[1], "x", 10, label="equilibrium", color="ink"),
    ]
    return course(1, "orange"), course(0, "blue"), Chart(Axis(names[0]), Axis(names[1]), phase, portrait_note(run))


def _recovery(model: Model, factor: float, tolerance: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Times and relative distances from the equilibrium, until the distance has long stayed below `tolerance`."""
    spectrum = dd.spectrum(model, count=1)
    if not spectrum.stable:
        raise DelayDashError("The equilibrium is not stable, so the system does not return to it.")
    margin = 3 * spectrum.return_time
    end = float(linear_recovery_time(spectrum.return_time, factor, tolerance)) + 2 * margin
    for _ in range(_DOUBLINGS):
        run = disturbed(model, factor, np.linspace(0, end, _SAMPLES), min(RTOL, tolerance / 1e4))
        distance = np.linalg.norm(run.y / spectrum.equilibrium - 1, axis=1)
        if (distance[run.t >= end - margin] < tolerance).all():
            return run.t, distance
        end *= 2
    raise DelayDashError(
        f"After a factor of {readable(factor)} the system has not returned by time {readable(end / 2)}."
    )


def recovery_time(model: Model, factor: float, tolerance: float) -> float:
    """The last time at which the relative distance from the equilibrium exceeds `tolerance`."""
    times, distance = _recovery(model, factor, tolerance)
    if not len(outside := np.flatnonzero(distance > tolerance)):
        return 0.0
    last = outside[-1]
    return float(np.interp(tolerance, distance[[last + 1, last]], times[[last + 1, last]]))


def linear_recovery_time(return_time: float, factor: ArrayLike, tolerance: float) -> NDArray[np.float64]:
    """What the return time predicts: the disturbance shrinks by the factor e in each."""
    return return_time * np.log(np.maximum(np.abs(np.asarray(factor, dtype=float) - 1) / tolerance, 1))


def _factors(count: int) -> NDArray[np.float64]:
    steps = np.linspace(-1, 1, count)
    return FACTORS[1] ** (steps * np.abs(steps))  # closest near 1, where the curves plunge


def recovery_charts(model: Model, factor: float, tolerance: float, sharp: bool = True) -> tuple[Chart, Chart]:
    """The recovery time against the size of the disturbance, and the way back from this one."""
    return_time = dd.spectrum(model).return_time
    measured = recovery_time(model, factor, tolerance)

    def curve() -> Line:
        factors = _factors(81 if sharp else 13)
        return Line(factors, [recovery_time(model, f, tolerance) for f in factors.tolist()], 2.6, label="measured")

    factors, linear = _factors(161), float(linear_recovery_time(return_time, factor, tolerance))
    estimate = linear_recovery_time(return_time, factors, tolerance)
    layers: list[Layer] = [
        remembered(("recovery curve", signature(model), tolerance), curve, sharp),
        Line(factors, estimate, dash="dashed", label="from the linear return time", color="red"),
        you_are_here(factor, measured),
    ]
    note = f"Here recovery takes {readable(measured)}, against a linear estimate of {readable(linear)}"
    if linear:
        note += (
            f": {readable(return_time * measured / linear, 3)} for each factor e, against {readable(return_time, 3)}"
        )
    x = Axis("factor on the biomass", min(FACTORS[0], factor), max(FACTORS[1], factor), log=True)
    summary = Chart(x, Axis(f"time to stay within {readable(100 * tolerance)}%", 0), layers, note + ".")

    times = _recovery(model, factor, tolerance)[0]
    run = disturbed(model, factor, times, min(RTOL, tolerance / 1e4), most_points(model))
    distance = np.linalg.norm(run.y / dd.equilibrium(model) - 1, axis=1)
    way: list[Layer] = [
        Line(run.t, distance, label="measured"),
        Line(
            times, abs(factor - 1) * np.exp(-times / return_time), dash="dashed", label="linear", color="red", fit=False
        ),
        Rule(y=tolerance, dash="dotted", label="recovered", color="ink"),
    ]
    y = Axis("relative distance", tolerance / 30, max(2 * distance.max(), math.e * tolerance), log=True)
    return summary, Chart(Axis("time", 0, times[-1]), y, way)
