"""The words and presets of the paper's figures. What a preset does not name is from its Table 1."""

from __future__ import annotations

from ... import kernels, models
from ...charts.numbers import Range
from ...views.preset import Preset
from ..figure import Figure
from .limits import quasi_closed_facts

_WEAK, _STRONG = 1, 2  # stages
_RANGES: dict[str, Range] = {"kernel.mean": (0, 100), "b": (0, 0.99), "S0": (0.01, 1.5)}
_CLICK = "Click on the curve to see the roots and the time course there."


def _preset(
    title: str,
    lag: float,
    stages: int = _WEAK,
    ranges: dict[str, Range] | None = None,
    span: float = 600,
    **values: float,
) -> Preset:
    kernel = kernels.Erlang(mean=lag, stages=stages)
    return Preset(title, lambda: models.Chemostat(kernel=kernel.copy(), **values), _RANGES | (ranges or {}), span)


def _lags(stages: int, *lags: float) -> dict[str, Preset]:
    return {panel: _preset(f"({panel}) T = {lag}", lag, stages) for panel, lag in zip("abcd", lags, strict=False)}


def _shares(lag: float, stages: int, *shares: float, longest: float = 100, span: float = 600) -> dict[str, Preset]:
    return {
        panel: _preset(f"({panel}) b = {b}", lag, stages, {"kernel.mean": (0, longest)}, span, b=b)
        for panel, b in zip("ab", shares, strict=True)
    }


FIG_1 = Figure(
    "Fig. 1: instant recycling",
    "Recovery is fastest at b_c, where it stops oscillating. " + _CLICK,
    {"a": _preset("", 0, ranges={"b": (0.5, 1)}, span=300, b=0.6)},
)
FIG_2 = Figure(
    "Fig. 2: time courses with instant recycling",
    "Compare the two panels. The paper does not give its start, so the biomass is changed by a factor you can set.",
    _shares(0, _WEAK, 0.3, 0.98),
)
FIG_3 = Figure(
    "Fig. 3: recycling, with the weak kernel",
    "Go through the panels: the longer the lag T, the sooner more recycling slows recovery.",
    _lags(_WEAK, 2, 10, 20, 90),
)
FIG_4 = Figure(
    "Fig. 4: time courses with the weak kernel",
    "Panel (a) lies below b_c and oscillates, (b) above it. The factor sets the start, which the paper leaves open.",
    _shares(10, _WEAK, 0.3, 0.8),
)
FIG_5 = Figure(
    "Fig. 5: inflow, with the weak kernel",
    "A richer inflow speeds up recovery only until the oscillations end. " + _CLICK,
    _lags(_WEAK, 2, 10, 20, 90),
)
FIG_6 = Figure(
    "Fig. 6: lag, with the weak kernel",
    "A short lag speeds up recovery, and the fastest return comes well before the switch. " + _CLICK,
    _shares(10, _WEAK, 0.1, 0.3),
)
FIG_7 = Figure(
    "Fig. 7: the roots as the lag grows",
    "Drag the mean lag T: the complex pair turns back, and then the real root overtakes it.",
    {"a": _preset("", 30, ranges={"kernel.mean": (1, 100)})},
)
FIG_8 = Figure(
    "Fig. 8: recycling, with the strong kernel",
    "Set the stages to 1 and back: the strong kernel keeps the oscillations to a larger b than in Fig. 3.",
    _lags(_STRONG, 10, 90),
)
FIG_9 = Figure(
    "Fig. 9: inflow, with the strong kernel",
    "Set the stages to 1 and back: the strong kernel keeps the oscillations to a larger S₀ than in Fig. 5.",
    _lags(_STRONG, 10, 90),
)
FIG_10 = Figure(
    "Fig. 10: lag, with the strong kernel",
    "Set the stages to 1 and back: the least return time is lower than in Fig. 6, and the switch comes later.",
    _shares(10, _STRONG, 0.1, 0.3, longest=150),
)
QUASI_CLOSED = Figure(
    "An almost closed system recovers very slowly",
    "Lower the recycled share b to see the paper's approximation (38) part from the exact return time.",
    {"a": _preset("", 10, ranges={"b": (0, 1), "D": (0.00001, 0.002)}, b=0.9)},
    quasi_closed_facts,
)
_WASHOUT: dict[str, Range] = {"D": (0.001, 0.25), "S0": (0, 0.1)}
WASHOUT = Figure(
    "Too fast a flow washes life out",
    "Click on either side of the boundary, which is the paper's condition (8).",
    {
        "fast": _preset("fast flow", 10, ranges=_WASHOUT, span=300, D=0.21),
        "poor": _preset("poor inflow", 10, ranges=_WASHOUT, span=300, D=0.1, S0=0.005),
    },
)
LARGE_DISTURBANCES = Figure(
    "How long after a large disturbance?",
    "The paper's closing question. Click on the curve to multiply the resting biomass by that factor.",
    {"a": _preset("", 10)},
)
