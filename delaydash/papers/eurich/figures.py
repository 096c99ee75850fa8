"""The words and presets of the paper's figures."""

from __future__ import annotations

from ... import kernels, models
from ...views.preset import Preset
from ..figure import Figure
from .surveys import PANELS
from .survival import CHAIN_DURATION, WEB_DURATION
from .two_species import two_delay_facts

_LAGS = {"kernel.mean": (0, 5), "kernel.variance": (0, 6), "kernel.half_width": (0, 3)}
_NARROW = {"kernel.mean": (0, 3), "kernel.variance": (0, 3)}
_WIDE = {"kernel.mean": (0, 5), "kernel.variance": (0, 200)}


def _chain(title: str, panel: str, variant: str = "polyphagous", top_lag: float = 6) -> Preset:
    mean, width = PANELS[panel]
    first, second = kernels.Gamma(mean=mean, variance=width**2), kernels.Gamma(mean=top_lag, variance=0)
    return Preset(
        title,
        lambda: models.FoodChain(variant=variant, kernel1=first.copy(), kernel2=second.copy()),
        {"kernel1.mean": (0, 5), "kernel1.variance": (0, 16), "kernel2.mean": (0, 10), "kernel2.variance": (0, 16)},
        CHAIN_DURATION,
    )


def _webs(variance: float) -> dict[str, Preset]:
    def preset(title: str, reach: int) -> Preset:
        ranges = {"kernel.mean": (0, 10), "kernel.variance": (0, 16)}
        kernel = kernels.Gamma(mean=5, variance=variance)
        return Preset(title, lambda: models.FoodWeb(C=reach, kernel=kernel.copy()), ranges, WEB_DURATION)

    return {"web": preset("web, C = 5", 5), "chain": preset("chain, C = 1", 1)}


TWO_DELAYS = Figure(
    "Two delays are safer than one",
    "Drag the half width w, the paper's τ: the further apart the two delays, the longer their mean may be.",
    {"scaled": Preset("", lambda: models.ScaledVolterra(kernel=kernels.TwoPoint(mean=2, half_width=1.5)), _LAGS, 100)},
    two_delay_facts,
)
FIG_1 = Figure(
    "Fig. 1: the critical delay grows with the variance",
    "Click anywhere on the map for the time course there, as in the paper's insets.",
    {"scaled": Preset("", lambda: models.ScaledVolterra(kernel=kernels.Gamma(mean=2, variance=3)), _LAGS, 50)},
)
WIDE_KERNEL = Figure(
    "A very wide kernel acts like no delay",
    "Click far to the right: the time course closes in on the dashed one without delay.",
    {
        "oscillating": Preset(
            "α > β²/4", lambda: models.ScaledVolterra(kernel=kernels.Gamma(mean=2, variance=50)), _WIDE, 30
        ),
        "monotone": Preset(
            "α < β²/4", lambda: models.ScaledVolterra(alpha=0.3, kernel=kernels.Gamma(mean=2, variance=50)), _WIDE, 30
        ),
    },
)
SHRINKING = Figure(
    "A spread shrinks the cycle before it removes it",
    "Drag the variance v up from 0: the swings get smaller long before the equilibrium turns stable.",
    {"scaled": Preset("", lambda: models.ScaledVolterra(kernel=kernels.Gamma(mean=2.2, variance=0.5)), _NARROW, 100)},
)
FIG_2 = Figure(
    "Fig. 2: spread saves a food chain",
    "Click a cell of the map for its time course. The top predator is cut by a tenth at time 0.",
    {
        "a": _chain("(a) T₁ = 0, σ₁ = 0", "a"),
        "b": _chain("(b) T₁ = 2.5, σ₁ = 0", "b"),
        "c": _chain("(c) T₁ = 2.5, σ₁ = 3", "c"),
        # The paper gives no values for this variant, and with T₂ = 6 it collapses even without the other delay.
        "monophagous": _chain("monophagous predators, T₂ = 0", "c", "monophagous", top_lag=0),
        "holling": _chain("Holling II response", "c", "holling"),
    },
    first="b",
)
FIG_3 = Figure(
    "Fig. 3: wider kernels keep more species",
    "Each random web starts at its equilibrium, and half its species are cut by a tenth. Try a longer mean lag T.",
    _webs(4),
)
WEB = Figure(
    "One web, species by species",
    "Click a species to delete it, and again to put it back. Then narrow the kernel, or draw another web.",
    _webs(9),
)
