"""The paper's results for one prey and one predator: one delay, two delays, Fig. 1, and a very wide kernel."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

import delaydash as dd

from ... import kernels
from ...charts.course import drawn_run
from ...charts.description import Axis, Chart, Layer, Line, Points, Rule, Table, Text, series_color
from ...charts.memo import remembered, signature
from ...charts.numbers import readable
from ...charts.regimes import regime_layers
from ...errors import DelayDashError
from ...models import Model
from ..figure import you_are_here
from .overview import coefficients
from .survival import without_delay
from .taylor import taylor_branches

TABULATED_SPREADS = (0, 1, 2, 4, 20)
WIDE_VARIANCES = (0.1, 1e4)


def _alpha_beta(model: Model) -> tuple[float, float]:
    dd.equilibrium(model)
    if (pair := coefficients(model)) is None:
        raise DelayDashError("The paper's formulas are for Volterra's model. Choose one of the figure's presets.")
    return pair


def expanded_critical_delay(alpha: float, beta: float, half_width: ArrayLike) -> NDArray[np.float64]:
    """T₂*(τ) as printed, with ω expanded for small τ. At τ = 0 it is T₁*, and exact."""
    tau = np.asarray(half_width, dtype=float)
    damping = (alpha**2 * tau**2 + beta**2) / 2
    omega = alpha / np.sqrt(damping + np.hypot(damping, alpha))
    with np.errstate(invalid="ignore"):
        return np.arccos(omega**2 / (alpha * np.cos(omega * tau))) / omega


def critical_delay(model: Model, kernel: kernels.Kernel) -> float:
    """The least mean lag at which the equilibrium loses stability, at this spread; nan if there is none near."""
    alpha, beta = _alpha_beta(model)
    spread = math.sqrt(kernel.variance)
    shortest = getattr(kernel, "half_width", spread / 1000)
    longest = 5 * (spread + float(expanded_critical_delay(alpha, beta, 0)) + 1 / math.sqrt(alpha))
    found = dd.crossings(model.copy({"kernel": kernel}), "kernel.mean", shortest, longest)
    return next((each.value for each in found if each.unstable_before == 0), math.nan)


def _two_delay_backdrop(model: Model, longest: float, sharp: bool) -> list[Layer]:
    alpha, beta = _alpha_beta(model)
    widths, means = (np.linspace(0, end, 121 if sharp else 25) for end in (0.6 * longest, longest))
    chart = dd.stability_map(model, x=("kernel.half_width", widths), y=("kernel.mean", means))
    single = float(expanded_critical_delay(alpha, beta, 0))
    return [
        *regime_layers(chart),
        Line(widths, expanded_critical_delay(alpha, beta, widths), dash="dashed", label="paper's T₂*", color="red"),
        Points(0, single, "diamond", 15, label="one delay, T₁*", color="green"),
        Text(0, single, [f"T₁* = {readable(single, 5)}"], offset=(10, -12), color="green"),
    ]


def two_delay_chart(model: Model, longest: float, sharp: bool = True) -> Chart:
    """The regimes of two equally weighted delays at T − τ and T + τ."""
    kernel, pair = model.get("kernel"), model.copy({"kernel": kernels.TwoPoint(mean=1, half_width=0)})
    layers = [
        *remembered(("two delays", signature(pair), longest), lambda: _two_delay_backdrop(pair, longest, sharp), sharp)
    ]
    note = "The paper's ω is an expansion for small τ. The exact one solves ω⁴ + β²ω² = α²cos²(ωτ)."
    if isinstance(kernel, kernels.TwoPoint | kernels.Discrete):
        layers.append(you_are_here(math.sqrt(kernel.variance), kernel.mean))
    else:
        note = "This map is for two delays, not for the kernel you chose; a click switches back."
    return Chart(
        Axis("half the gap between the delays, τ = w", 0, 0.6 * longest), Axis("mean delay T", 0, longest), layers, note
    )


def two_delay_facts(model: Model) -> list[str]:
    kernel = model.get("kernel")
    if not isinstance(kernel, kernels.TwoPoint):
        return []
    exact, printed = critical_delay(model, kernel), expanded_critical_delay(*_alpha_beta(model), kernel.half_width)
    return (
        [f"T₂* = {readable(exact, 5)} (paper: {readable(float(printed), 5)})"] if math.isfinite(exact + printed) else []
    )


def critical_delay_table(model: Model) -> Table:
    """Fig. 1 in numbers."""
    alpha, beta = _alpha_beta(model)

    def compute() -> Table:
        variances = np.array(TABULATED_SPREADS) / alpha
        exact = [critical_delay(model, kernels.Gamma(mean=1, variance=v)) for v in variances.tolist()]
        printed = taylor_branches(alpha, beta, variances)[0]
        columns = {"paper's T*": printed.tolist(), "exact T*": exact}
        words = {name: [readable(v, 5) if math.isfinite(v) else "none" for v in each] for name, each in columns.items()}
        return Table({"αv": TABULATED_SPREADS, **words})

    return remembered(("critical delays", alpha, beta), compute)


def deviation_chart(model: Model, span: float, undelayed: bool = False) -> Chart:
    """The distance of each species from its equilibrium, as in the insets of Fig. 1."""
    rest, run = dd.equilibrium(model), drawn_run(model, span)
    own = run.y - rest
    layers: list[Layer] = [Rule(y=0, color="grey")]
    layers += [
        Line(run.t, own[:, i], label=name, color=series_color(i), state=name)
        for i, name in enumerate(model.state_labels)
    ]
    if undelayed:
        limit = drawn_run(without_delay(model), span)
        layers += [Line(limit.t, y, 1.5, "dashed", label="without delay", color="ink") for y in (limit.y - rest).T]
    return Chart(Axis("time", 0, span), Axis("deviation"), layers)


def limit_root(alpha: float, beta: float) -> complex:
    """The rightmost root of λ² + βλ + α, the paper's limit for an infinite variance."""
    return (-beta + complex(beta**2 - 4 * alpha) ** 0.5) / 2


def wide_kernel_chart(model: Model) -> Chart:
    """The leading root of a gamma kernel as its variance grows at a fixed mean."""
    kernel, limit = model.get("kernel"), limit_root(*_alpha_beta(model))
    if not kernel.mean:
        raise DelayDashError("A kernel with the mean 0 cannot be spread. Raise the mean lag.")
    variances = np.geomspace(min(WIDE_VARIANCES[0], kernel.variance or 1), max(WIDE_VARIANCES[1], kernel.variance), 81)
    gamma = model.copy({"kernel": kernels.Gamma(mean=kernel.mean, variance=1)})
    roots = dd.root_loci(gamma, "kernel.variance", variances, count=1).roots
    leading = roots[np.arange(len(roots)), np.isnan(roots).argmin(axis=1)]
    manner = "oscillating, as α > β²/4" if limit.imag else "monotone, as α ≤ β²/4"
    layers: list[Layer] = [
        Rule(y=0, color="grey"),
        Line(variances, leading.real, 2.6, label="leading root", hover={"ω": leading.imag}),
        Line(variances[[0, -1]], [limit.real] * 2, dash="dashed", label=f"paper's limit: {manner}", color="red"),
        Line(
            variances, -kernel.mean / variances, dash="dotted", label="kernel's tail, −T/v", color="purple", fit=False
        ),
    ]
    if isinstance(kernel, kernels.Gamma | kernels.Erlang) and kernel.variance:
        layers.append(Rule(x=kernel.variance, label="you are here", color="ink"))
    note = (
        "The roots tend to those without delay, as the paper says. A faint remainder of the disturbance fades only "
        "with the gamma kernel's tail, which therefore sets the return time."
    )
    return Chart(Axis("variance v", variances[0], variances[-1], log=True), Axis("growth rate, Re λ"), layers, note)
