"""The opening view: the zero crossings of the paper's condition, each with the residual of the full equation."""

from __future__ import annotations

import math

import numpy as np

from ... import kernels, models
from ...charts.description import Axis, Chart, Line, Points, Rule, Text
from ...charts.numbers import readable, round_up, snapped
from ...charts.script import linspace_source
from ...kernels import Kernel
from ...views.paper import Paper, Setting
from ...views.preset import Preset
from .candidates import condition, residual, zero_crossings

_END = 4 * math.pi  # of the paper's Fig. 2b
_SAMPLES = 241
_HANDLE = math.pi / 2  # here the condition rises steadily with t_D, so a height stands for one t_D
_NOTE = (
    "The paper's (25) combines two conditions into one, so its zeros are candidates. "
    "A Hopf point needs a residual of 0, which no kernel gives."
)


def _has_candidates(kernel: Kernel) -> bool:
    return isinstance(kernel, kernels.Laplace) and kernel.peak > 0


def _highest_frequency(kernel: Kernel) -> float:
    return round_up(_END / kernel.mean) if kernel.mean else _END


def _residual_chart(kernel: Kernel) -> Chart:
    omega = np.linspace(0, _highest_frequency(kernel), _SAMPLES)
    return Chart(
        Axis("frequency ω", 0, omega[-1]),
        Axis("|iω + 1 − L(iω)|", low=0),
        [Line(omega, residual(kernel, omega), label="residual of the full equation", color="red")],
        "The paper's candidates need the Laplace kernel with tᴅ > 0. With any kernel the residual is 0 only at "
        "ω = 0, so there is no Hopf point.",
    )


def candidates_chart(setting: Setting) -> Chart:
    kernel = setting.model.get("kernel")
    kernel.validate()
    if not _has_candidates(kernel):
        return _residual_chart(kernel)
    rate, peak = kernel.rate, kernel.peak
    x = np.linspace(0, _END, _SAMPLES)
    curve = condition(x, rate, peak)
    zeros = zero_crossings(rate, peak, _END)
    misses = residual(kernel, zeros / peak)
    level = np.zeros(len(zeros))
    height = float(condition(_HANDLE, rate, peak))
    # Room for the whole slider, so that the axis holds still while the marker is dragged.
    reach = round_up(max(_END, 1.3 * setting.ranges["kernel.peak"][1], float(np.abs(curve).max())))
    layers = [
        Rule(y=0, color="grey"),
        Line(x, curve, label="paper's condition (25)", width=2.4),
        Points(
            zeros,
            level,
            size=10,
            hollow=True,
            color="red",
            label="candidate, with its residual",
            hover={"ω": zeros / peak, "residual": misses},
        ),
        Text(zeros, level, [readable(miss, 3) for miss in misses], offset=(7, 11), color="red"),
        Points(_HANDLE, height, label="you are here", color="ink", size=12),
        Text(_HANDLE, height, [f"tᴅ = {readable(peak)}"], "center", (0, 17), color="ink"),
    ]
    return Chart(Axis("X = ω tᴅ", 0, _END + 1.4), Axis("X cos X + tᴅ sin X − gX", -reach, reach), layers, _NOTE)


def _pick(setting: Setting, x: float, y: float) -> dict[str, float]:
    kernel = setting.model.get("kernel")
    if not _has_candidates(kernel):
        return {}
    peaks = np.linspace(0, setting.ranges["kernel.peak"][1], 201)[1:]
    heights = [float(condition(_HANDLE, kernel.rate, peak)) for peak in peaks]
    return {"kernel.peak": snapped(float(np.interp(y, heights, peaks)))}


def _script(setting: Setting) -> str:
    kernel = setting.model.get("kernel")
    if not _has_candidates(kernel):
        omega = linspace_source(0, _highest_frequency(kernel), _SAMPLES)
        return f"omega = {omega}\ncentral = abs(1j * omega + 1 - model.kernel.transform(1j * omega))\n"
    return (
        "from delaydash.papers.caceres.candidates import residual, zero_crossings\n\n"
        "candidates = zero_crossings(model.kernel.rate, model.kernel.peak, 4 * np.pi)\n"
        "central = residual(model.kernel, candidates / model.kernel.peak)\n"
        "print(candidates, central)\n"
    )


PAPER = Paper(
    headline="Oscillations that never take over",
    hint="Drag the peak tᴅ and the rate up: the roots creep towards the axis, but no residual ever reaches 0.",
    citation="Cáceres, Phys. Rev. E 90, 022137 (2014)",
    presets={
        "LogisticCapacity": Preset(
            "Logistic capacity",
            lambda: models.LogisticCapacity(N0=0.1, K0=0.2, kernel=kernels.Laplace(rate=0.5, peak=5)),
            {"kernel.mean": (0, 10), "kernel.rate": (0.05, 5)},
            span=40,
        )
    },
    central_title="Candidates for a Hopf point",
    central=candidates_chart,
    pick=_pick,
    script=_script,
    lagged="capacity K",
)
