"""The opening view: the critical mean delay against the spread of the delay."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import delaydash as dd

from ... import kernels, models
from ...analysis.stability.previews import sketched_map
from ...charts.description import Axis, Chart, Layer, Line, Points
from ...charts.labels import scan_label
from ...charts.memo import remembered, signature
from ...charts.numbers import Range, readable, round_up, snapped
from ...charts.regimes import regime_layers
from ...charts.script import kernel_source, linspace_source
from ...models import Model
from ...views.paper import Paper, Setting
from ...views.preset import Preset
from .taylor import taylor_branches

_SHARP_GRID = (161, 121)
_COARSE_GRID = (9, 11)
_BRANCH_START = 2 + np.geomspace(1e-5, 0.1, 8)  # values of αv at which the second branch rises steeply
_SMALLEST = 1e-3  # of an axis: a kernel with a spread needs a positive mean
_WIDEST = {kernels.TwoPoint: 1.0, kernels.Uniform: 1 / 3}  # variance over mean², when the shortest lag is 0
_TAYLOR_NOTE = (
    "The paper's Fig. 1 expands the kernel for small v. Its second branch belongs to that expansion alone: "
    "the exact equation has no crossing there."
)


def coefficients(model: Model) -> tuple[float, float] | None:
    """α and β of λ² + βλ + αL(λ) = 0 in the model's own time, for the models whose equation has that form."""
    if isinstance(model, models.ScaledVolterra):
        return model.alpha, model.beta
    if isinstance(model, models.Volterra):
        return model.alpha * model.time_scale**2, model.beta * model.time_scale
    return None


@dataclass(frozen=True)
class _Plane:
    """The axes for a kernel's family: the variance times `factor` and the mean, or else its own two parameters."""

    model: Model
    paths: tuple[str, str]
    labels: tuple[str, str]
    limits: tuple[Range, Range]
    point: tuple[float, float]
    factor: float = 1.0

    def axis(self, dimension: int, count: int) -> tuple[float, float, int]:
        low, high = self.limits[dimension]
        factor = 1.0 if dimension else self.factor
        from_zero = low == 0 and self.paths[dimension] != "kernel.variance"
        return (high * _SMALLEST if from_zero else low) / factor, high / factor, count


def _plane(setting: Setting) -> _Plane:
    model, kernel = setting.model, setting.model.get("kernel")
    dd.equilibrium(model)  # without one there is no map, and the refusal says why
    if isinstance(kernel, kernels.Laplace | kernels.Empirical):
        x, y = (
            ("kernel.rate", "kernel.peak")
            if isinstance(kernel, kernels.Laplace)
            else ("kernel.stretch", "kernel.shift")
        )
        labels = scan_label(model, x, y), scan_label(model, y, x)
        return _Plane(model, (x, y), labels, (setting.ranges[x], setting.ranges[y]), (model.get(x), model.get(y)))
    if isinstance(kernel, kernels.Discrete | kernels.Erlang):
        model = model.copy({"kernel": kernels.Gamma(mean=kernel.mean, variance=kernel.variance)})
    factor, _ = coefficients(model) or (1.0, None)
    spread = factor * kernel.variance
    return _Plane(
        model,
        ("kernel.variance", "kernel.mean"),
        ("spread of the delay, αv" if coefficients(model) else "variance of the delay, v", "mean delay T"),
        ((0, 6 if spread <= 6 else round_up(1.1 * spread)), (0, setting.ranges["kernel.mean"][1])),
        (spread, kernel.mean),
        factor,
    )


def _has_taylor(plane: _Plane) -> bool:
    return isinstance(plane.model.get("kernel"), kernels.Gamma) and coefficients(plane.model) is not None


def _backdrop(plane: _Plane, sharp: bool) -> list[Layer]:
    columns, rows = _SHARP_GRID if sharp else _COARSE_GRID
    x, y = np.linspace(*plane.axis(0, columns)), np.linspace(*plane.axis(1, rows))
    axes = (plane.paths[0], x), (plane.paths[1], y)
    chart = dd.stability_map(plane.model, *axes) if sharp else sketched_map(plane.model, *axes)
    layers = regime_layers(chart, plane.factor)
    if _has_taylor(plane) and (pair := coefficients(plane.model)):
        spread = np.sort(np.concatenate([np.linspace(*plane.limits[0], 121), _BRANCH_START]))
        boundary, second = taylor_branches(*pair, spread / plane.factor)
        layers += [
            Line(spread, boundary, label="paper's boundary", color="red", dash="dashed"),
            Line(spread, second, label="paper's second branch", color="purple", dash="dotted"),
        ]
    return layers


def critical_delay_chart(setting: Setting) -> Chart:
    plane = _plane(setting)
    moved = [*plane.paths, "kernel.half_width"]
    key = signature(plane.model, moved), plane.limits
    backdrop = remembered(("critical delay map", key), lambda: _backdrop(plane, setting.sharp), setting.sharp)
    note = _TAYLOR_NOTE if _has_taylor(plane) else ""
    if plane.model is not setting.model:
        note = "This kernel is one of the gamma family, whose map this is; a click switches to gamma."
    (left, right), (bottom, top) = plane.limits
    if plane.paths[1] != "kernel.mean":  # the marker often rests at 0
        bottom -= 0.03 * (top - bottom)
    marker = Points(*plane.point, label="you are here", color="ink", size=14)
    return Chart(Axis(plane.labels[0], left, right), Axis(plane.labels[1], bottom, top), [*backdrop, marker], note)


def _pick(setting: Setting, x: float, y: float) -> dict[str, Any]:
    plane = _plane(setting)
    least_x, least_y = plane.axis(0, 0)[0], plane.axis(1, 0)[0]
    x, y = max(snapped(x / plane.factor), least_x), max(snapped(y), least_y)
    family = type(plane.model.get("kernel"))
    if family is kernels.Gamma:
        return {"kernel": kernels.Gamma(mean=y, variance=x)}
    if family in _WIDEST:
        return {"kernel.mean": y, "kernel.half_width": min(snapped(math.sqrt(x / _WIDEST[family])), y)}
    return dict(zip(plane.paths, (x, y), strict=True))


def _script(setting: Setting) -> str:
    plane = _plane(setting)
    x, y = (f"({plane.paths[i]!r}, {linspace_source(*plane.axis(i, count))})" for i, count in enumerate(_SHARP_GRID))
    model = (
        "model"
        if plane.model is setting.model
        else f"model.copy({{'kernel': {kernel_source(plane.model.get('kernel'))}}})"
    )
    return f"central = dd.stability_map(\n    {model},\n    x={x},\n    y={y},\n)\n"


def _facts(model: Model) -> list[str]:
    if not isinstance(model, models.Volterra):
        return []
    return [f"α = {readable(model.alpha)}", f"β = {readable(model.beta)}", f"time scale {readable(model.time_scale)}"]


def _preset(title: str, kind: type[Model], mean: float, **values: float) -> Preset:
    ranges = {"kernel.mean": (0, 5), "kernel.variance": (0, 6)}
    return Preset(title, lambda: kind(kernel=kernels.Gamma(mean=mean, variance=0.5), **values), ranges, span=100)


PAPER = Paper(
    headline="Spreading a delay makes it harmless",
    hint="Drag the variance v up until the dot crosses the boundary: the same mean delay no longer sustains a cycle.",
    citation="Eurich, Thiel and Fahse, Phys. Rev. Lett. 94, 158104 (2005)",
    presets={
        "ScaledVolterra": _preset("Volterra, scaled", models.ScaledVolterra, 2.2),
        "Volterra": _preset("Volterra", models.Volterra, 1.5),
        "Polyphagous": _preset("Polyphagous predator", models.Polyphagous, 3.2, f12=4),
    },
    central_title="Critical delay T* against spread",
    central=critical_delay_chart,
    pick=_pick,
    script=_script,
    facts=_facts,
)
