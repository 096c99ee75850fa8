"""The cards that any model has: time course, phase portrait, roots and verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import param
from numpy.typing import NDArray

import delaydash as dd

from ..analysis.budget import OutOfTime
from ..analysis.spectrum import Spectrum
from ..errors import DelayDashError
from ..models import Model
from .chart import Axis, Card, Chart, Layer, Line, Message, Points, Rule, Shade, Verdict, series_color
from .memo import Memo, signature
from .numbers import readable, round_up
from .paper import Range
from .script import linspace_source

RTOL = 1e-6  # far below a pixel
LOCUS_BRANCHES = 4
_SPIRAL_SAMPLES = 48, 500  # for each turn, and the fewest in all
_CYCLE_SAMPLES = 120, 1000  # a grown cycle has sharper corners
_MOST_SAMPLES = 6000
_LEGEND_LIMIT = 8

_loci: Memo[list[Layer]] = Memo()


def spectrum_or_none(model: Model) -> Spectrum | None:
    """For cards that can do without it; the verdict says why there is none."""
    try:
        return dd.spectrum(model)
    except OutOfTime:
        raise
    except DelayDashError:
        return None


def parameter_label(model: Model, path: str) -> str:
    parameter = model._declared(path)
    label = parameter.symbol if parameter.label == path else f"{parameter.label}, {parameter.symbol}"
    kernel, dot, _ = path.partition(".")
    return f"{label} ({kernel})" if dot and len(model.kernel_names) > 1 else label


def state_label(model: Model, index: int) -> str:
    return str(model.state_labels[index])


def suggested_span(model: Model) -> float:
    """A time that shows several lags and several turns, or the return to equilibrium."""
    lag = max((model.get(name).mean for name in model.kernel_names), default=0.0)
    spectrum = spectrum_or_none(model)
    rate = abs(spectrum.rightmost) if spectrum and len(spectrum.roots) else 0.0
    return round_up(max(20 * lag, 60 / rate if 1e-6 < rate < math.inf else 0) or 100.0)


def sample_count(spectrum: Spectrum | None, span: float) -> int:
    """Enough times that the leading oscillation is drawn as a curve."""
    roots = spectrum.roots.tolist() if spectrum else []
    growing = [root for root in roots if root.real > 0]
    turns = span * max((root.imag for root in growing + roots[:1]), default=0) / (2 * math.pi)
    a_turn, fewest = _CYCLE_SAMPLES if growing else _SPIRAL_SAMPLES
    return 1 + 100 * math.ceil(min(max(turns * a_turn, fewest), _MOST_SAMPLES) / 100)


def trajectory_charts(
    model: Model, span: float, plane: tuple[int, int] = (0, 1), lagged: str = ""
) -> tuple[Card, Card]:
    """The time course, and the phase portrait in a `plane` of two states.

    A single state is drawn against its first convolution, which joins the time course too if `lagged` names it.
    """
    spectrum = spectrum_or_none(model)
    run = dd.simulate(model, t=np.linspace(0, span, sample_count(spectrum, span)), rtol=RTOL)
    names = model.state_labels
    course: list[Layer] = [
        Line(run.t, run.y[:, i], color=series_color(i), name=name, label=name if i < _LEGEND_LIMIT else "")
        for i, name in enumerate(names)
    ]
    if lagged:
        course.append(Line(run.t, run.lagged[:, 0], color="orange", label=lagged))
    time_course = Chart(Axis("time", 0, span), Axis(), course)

    marks: list[Layer] = []
    if len(names) > 1:
        x, y, x_name, y_name = run.y[:, plane[0]], run.y[:, plane[1]], names[plane[0]], names[plane[1]]
        if spectrum and not spectrum.neutral:
            x_rest, y_rest = spectrum.equilibrium[list(plane)]
            marks.append(Points(x_rest, y_rest, label="equilibrium", color="ink", marker="x", size=10))
    elif model.kernel_names:
        x, y, x_name, y_name = run.y[:, 0], run.lagged[:, 0], names[0], lagged or "delayed term"
    else:
        return time_course, Message("A single state without a delay has no phase portrait.")
    path = [Line(x, y, name="path", width=1.5, color="green"), Points(x[0], y[0], label="start", color="green")]
    return time_course, Chart(Axis(x_name), Axis(y_name), [*path, *marks])


def locus_values(model: Model, path: str, limits: Range, sharp: bool = True) -> NDArray[np.float64]:
    if isinstance(model._declared(path), param.Integer):
        return np.unique(np.linspace(*limits, 20).round())
    return np.linspace(*limits, 81 if sharp else 15)


def _parted_at_the_real_axis(roots: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With a gap where a pair turns real. Between few values, a chord would be far from the roots' sharp turn."""
    real, paired = roots.imag == 0, roots.imag > 0
    turns = (real[:-1] & paired[1:]) | (paired[:-1] & real[1:])
    if not turns.any():
        return roots, values
    doubled = roots.repeat(2, axis=0)
    doubled[1:-1:2][turns] = complex(np.nan, np.nan)
    return doubled, values.repeat(2)


def _locus_layers(model: Model, path: str, limits: Range, sharp: bool) -> list[Layer]:
    loci = dd.root_loci(model, path, locus_values(model, path, limits, sharp), count=LOCUS_BRANCHES if sharp else 3)
    roots, along = (loci.roots, loci.values) if sharp else _parted_at_the_real_axis(loci.roots, loci.values)
    # [Re, Im or value; above or below the axis; branch; value, and then a gap]
    table = np.full((3, 2, roots.shape[1], len(along) + 1), np.nan)
    table[0, ..., :-1], table[1, ..., :-1], table[2, ..., :-1] = roots.T.real, roots.T.imag, along
    table[1, 1] *= -1
    x, y, values = table.reshape(3, -1)
    symbol = model._declared(path).symbol
    label = f"loci, {symbol} from {readable(limits[0], 3)} to {readable(limits[1], 3)}"
    return [Line(x, y, label=label, color="grey", width=1.2, hover={symbol: values}, fit=False)]


def _window(spectrum: Spectrum) -> tuple[float, float, float]:
    """Left, right and top limits around the roots that matter: the unstable ones, and the slowest few."""
    roots = spectrum.roots.tolist()
    size = abs(spectrum.rightmost) if roots and math.isfinite(spectrum.rightmost.real) else 1.0
    size = size if size > 1e-9 else max(map(abs, roots[:3]), default=0) or 1.0
    near = [z for rank, z in enumerate(roots) if (rank < 2 + spectrum.neutral and abs(z) <= 8 * size) or z.real > 0]
    left = round_up(1.2 * min([-size / 2, *(z.real for z in near)]))
    right = round_up(1.2 * max([-left / 4, *(z.real for z in near)]))
    return left, right, round_up(1.25 * max([size / 2, *(z.imag for z in near)]))


def roots_chart(model: Model, path: str, limits: Range, sharp: bool = True) -> Chart:
    """The characteristic roots, and their loci as the parameter at `path`, if any, crosses `limits`."""
    spectrum = dd.spectrum(model)
    layers: list[Layer] = [Shade(0, math.inf, label="growth", color="orange", alpha=0.2), Rule(x=0, color="grey")]
    note = ""
    if path:
        try:
            key = signature(model, [path]), path, limits
            layers += _loci.get(key, lambda: _locus_layers(model, path, limits, sharp), sharp)
        except OutOfTime:
            raise
        except DelayDashError as error:
            note = f"No loci: {error}"
    roots = np.concatenate([spectrum.roots, spectrum.roots[spectrum.roots.imag > 0].conj()])
    neutral = (roots == 0).nonzero()[0][: spectrum.neutral]
    others = np.delete(roots, neutral) if spectrum.neutral else roots
    growing, decaying = others[others.real > 0], others[others.real <= 0]
    layers += [
        Points(decaying.real, decaying.imag, name="root", size=9),
        Points(growing.real, growing.imag, name="growing root", color="red", marker="diamond", size=13),
    ]
    if len(neutral):
        layers.append(Points(roots[neutral].real, roots[neutral].imag, name="neutral root", color="ink", hollow=True))
    left, right, top = _window(spectrum)
    return Chart(Axis("growth rate, Re λ", left, right), Axis("frequency, Im λ", -top, top), layers, note)


def verdict(model: Model, more_facts: Callable[[Model], Sequence[str]] | None = None) -> Verdict:
    spectrum = dd.spectrum(model)
    evidence = spectrum.evidence
    facts = more_facts(model) if more_facts else ()
    if not spectrum.neutral and len(model.states) <= 4:
        facts = [f"equilibrium ({', '.join(map(readable, spectrum.equilibrium))})", *facts]
    text, *remarks = spectrum.verdict.split("; ")
    return Verdict(
        text,
        "stable" if spectrum.stable else "unstable" if spectrum.unstable else "neutral",
        [*remarks, *facts],
        evidence=(
            f"A contour integral around the searched region counts {evidence.counted} roots, and {evidence.found} "
            f"were found. The largest residual of the characteristic equation is {evidence.residual:.1e}."
        ),
        warning="" if evidence.ok else "The check of the roots failed, so this verdict may be wrong. See the evidence.",
    )


def linked_source(model: Model, span: float, path: str, limits: Range | None) -> str:
    """Python that computes these cards' numbers from `model`."""
    spectrum = spectrum_or_none(model)
    lines = [
        f"run = dd.simulate(model, t={linspace_source(0, span, sample_count(spectrum, span))}, rtol={RTOL})",
        "print(run.to_frame())",
    ]
    if spectrum:
        lines += ["spectrum = dd.spectrum(model)", "print(spectrum.verdict)", "print(spectrum.roots)"]
        if path and limits:
            values = locus_values(model, path, limits)
            source = linspace_source(*limits, len(values)) if len(values) > 20 else repr(values.tolist())
            lines.append(f"loci = dd.root_loci(model, {path!r}, {source}, count={LOCUS_BRANCHES})")
    return "\n".join(lines) + "\n"
