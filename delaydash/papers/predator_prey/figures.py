"""The words and presets of the paper's figures."""

from __future__ import annotations

from ... import kernels, models
from ...charts.memo import signature
from ...models import Model
from ...views.preset import Preset
from ..figure import Figure
from .overview import PAPER

NOISY_SIGMA = 1 / 3

_FEEDING = r",\quad F = \frac{\beta x\,(\xi * y)}{1 + \sigma x}"
NOISY_EQUATIONS = {
    "environmental": (
        r"dx = (r x (1 - x/K) - F)\,dt + \nu_1 x\,dW_1",
        r"dy = (F - a y)\,dt + \nu_2 y\,dW_2" + _FEEDING,
    ),
    "demographic": (
        r"dx = (r x (1 - x/K) - F)\,dt + \sqrt{|r x (1 - x/K)| + F}\,dW_1",
        r"dy = (F - a y)\,dt + \sqrt{F + a y}\,dW_2" + _FEEDING,
    ),
}


def _preset(title: str, delay: float, span: float, sigma: float = 0.01, longest: float = 1.2) -> Preset:
    kernel = kernels.Discrete(mean=delay)
    return Preset(
        title, lambda: models.PredatorPrey(sigma=sigma, kernel=kernel.copy()), {"kernel.mean": (0, longest)}, span
    )


def _delays(delays: tuple[float, ...], span: float, sigma: float = 0.01) -> dict[str, Preset]:
    return {str(delay): _preset(f"τ = {delay}", delay, span, sigma) for delay in delays}


def has_paper_values(model: Model) -> bool:
    """Whether these are the parameters of the figures with noise, whatever the delay."""
    paper = models.PredatorPrey(sigma=NOISY_SIGMA, kernel=kernels.Discrete(mean=0))
    return signature(model, ["kernel.mean"]) == signature(paper, ["kernel.mean"])


THRESHOLDS = Figure(
    "When a delay can matter at all",
    "Click on the map. The delay τ of the paper is the mean lag T here, and a click sets R₀ through the capacity K.",
    {
        "deterministic": _preset("σ = 0.01, as in Figs. 1 and 2", 0.3, 300, longest=15),
        "noisy": _preset("σ = 1/3, as in Figs. 3 to 7", 0.3, 300, NOISY_SIGMA, longest=15),
    },
    PAPER.facts,
)
FIG_1 = Figure(
    "Fig. 1: from a point to a cycle",
    "Drag the mean lag T, the paper's τ, and watch where the path has arrived by time 10,000.",
    _delays((0.3, 0.46, 0.6, 0.9), 300),
    PAPER.facts,
)
FIG_2 = Figure(
    "Fig. 2: the cycle grows from the Hopf point",
    "Click on a diagram for the time course at that delay. Near its birth the cycle follows the normal form.",
    {"a": _preset("", 0.7, 300)},
    PAPER.facts,
)
FIG_3 = Figure(
    "Fig. 3: mean paths under environmental noise",
    "The four delays run from 0 to the mean lag T. Lower the number of paths to see the mean start to swing.",
    {"a": _preset("", 1.2, 1500, NOISY_SIGMA, longest=2)},
)
FIG_4 = Figure(
    "Fig. 4: a longer delay favours the prey",
    "The long-run means cross at τ**. Lower the saturation σ, and the crossing moves to a longer delay.",
    {"a": _preset("", 0.8, 1500, NOISY_SIGMA)},
)
FIG_5 = Figure(
    "Fig. 5: the mean settles, but no path does",
    "Without noise this equilibrium is unstable even at τ = 0. Noise only drives the paths out of phase.",
    _delays((0.4, 0.8, 1.2), 1500, NOISY_SIGMA),
)
FIG_6 = Figure(
    "Fig. 6: demographic noise ends in extinction",
    "Four delays run up to the mean lag T. The paper's birth rate is negative above K, so its size is used.",
    {"a": _preset("", 0.9, 12, NOISY_SIGMA)},
)
FIG_7 = Figure(
    "Fig. 7: the predator lasts a little longer with a delay",
    "Click for the distribution. The paper sees a dip at short delays: set its 100 paths and try some seeds.",
    {"a": _preset("", 0.3, 100, NOISY_SIGMA, longest=1)},
)
