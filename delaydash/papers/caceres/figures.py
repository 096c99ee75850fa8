"""The words and presets of the paper's figures."""

from __future__ import annotations

import math

from ... import kernels, models
from ...views.preset import Preset
from ..figure import Figure
from .areas import TABLE_I

FIG_1_PEAKS = {"a": (0, 0.8, 1.5, 3), "b": (0, 0.3, 0.7, 1.5)}
# For each panel of Fig. 2: the end of the axis, and the rates and the peaks that it compares.
FIG_2_CURVES = {"a": (2 * math.pi, (0.3, 0.5, 5, 10, 100), ()), "b": (4 * math.pi, (), (1, 5, 10))}


def _preset(title: str, rate: float, peak: float, span: float = 40, longest: float = 10, K0: float = 0.2) -> Preset:
    return Preset(
        title,
        lambda: models.LogisticCapacity(N0=0.1, K0=K0, kernel=kernels.Laplace(rate=rate, peak=peak)),
        {"kernel.mean": (0, 10), "kernel.peak": (0, longest), "kernel.rate": (0.02, 5)},
        span,
    )


FIG_1 = Figure(
    "Fig. 1: real roots as intersections",
    "Raise the lag of the peak: two intersections meet and vanish, and the approach starts to oscillate.",
    {"a": _preset("(a) λ < 1", 0.5, 1.2, 15, longest=2), "b": _preset("(b) λ > 1", 2, 0.55, 15, longest=2)},
)
FIG_2 = Figure(
    "Fig. 2: zero crossings are only candidates",
    "Lower the rate λ until the crossings vanish. No residual is ever 0, so the model never loses stability.",
    {"a": _preset("(a) tᴅ = 0.1, five rates", 0.5, 0.1), "b": _preset("(b) λ = 0.5, three peaks", 0.5, 5)},
)
FIG_3 = Figure(
    "Fig. 3: growth to a plateau",
    "Solid curves are exact. Raise the lag of the peak, and the paper's approximation leaves the plateau sooner.",
    {
        "a": _preset("(a) λ = 0.5, K₀ = 0.4", 0.5, 1e-3, 15, longest=1, K0=0.4),
        "b": _preset("(b) λ = 0.5, K₀ = 0.2", 0.5, 1e-3, 15, longest=1),
        "c": _preset("(c) λ = 0.05, tᴅ = 0.0001", 0.05, 1e-4, 60, longest=1),
        "c2": _preset("(c) λ = 0.05, tᴅ = 0.5", 0.05, 0.5, 60, longest=1),
    },
)
FIG_4 = Figure(
    "Fig. 4: a runaway that is not the model's",
    "The paper places this case near an instability. The roots show none, and the exact curves settle.",
    {"a": _preset("", 1, 1e-3, 8, longest=1)},
)
TABLE = Figure(
    "Table I: how far the capacity falls",
    "Choose a row as the case to see its area. The exact Δ hardly depends on so early a peak.",
    {
        str(row): _preset(f"λ = {e.rate:g}, tᴅ = {e.peak:g}, K₀ = {e.K0:g}", e.rate, e.peak, 10, longest=1, K0=e.K0)
        for row, e in enumerate(TABLE_I, 1)
    },
)
AREA_RULE = Figure(
    "The area between K and N fixes the final size",
    "Change the kernel, even its family: the shaded area always equals the mean lag times Δ.",
    {"a": _preset("", 2, 3, 20)},
)
MOMENTS = Figure(
    "The kernel's mean and variance",
    "Raise the lag of the peak: the kernel turns from an exponential into a two-sided peak of twice the variance.",
    {"a": _preset("", 0.5, 3, longest=20)},
)
LIMITS = Figure(
    "Between an exponential and a single delay",
    "Drag the lag of the peak to 0 to reach one limit, or click far to the right for the other.",
    {"a": _preset("", 1, 2, 15, longest=5)},
)
