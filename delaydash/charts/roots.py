"""The characteristic roots, and their loci along a parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import param
from numpy.typing import NDArray

import delaydash as dd

from ..analysis.forced.spectrum import ForcedSpectrum
from ..analysis.linear.tails import heavy_branch_point
from ..analysis.stability.base import Spectrum
from ..analysis.stability.root_locus import RootLoci
from ..analysis.stability.spectrum import RootSpectrum
from ..errors import DelayDashError
from ..models import Model
from .cycles import multipliers_chart
from .description import Axis, Chart, Layer, Line, Points, Rule, Shade
from .labels import held_clause, parameter_symbol
from .memo import remembered, signature
from .numbers import Range, readable, round_up

LOCUS_BRANCHES = 4
_NEAR = 8  # times the deciding root's size
_GROWTH, _FREQUENCY = Axis("growth rate, Re λ"), Axis("frequency, Im λ")
_HALF_PLANE = Shade(0, math.inf, label="growth", color="orange", alpha=0.2), Rule(x=0, color="grey")
_HEAVY_TAIL = (
    "Roots beside the cut belong to the transform's analytic continuation, and describe the ringing. "
    "The last of the return follows the tail."
)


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


def _locus_line(roots: np.ndarray, along: np.ndarray, symbol: str, limits: Range, held: str = "") -> Line:
    # [Re, Im or value; above or below the axis; branch; value, and then a gap]
    table = np.full((3, 2, roots.shape[1], len(along) + 1), np.nan)
    table[0, ..., :-1], table[1, ..., :-1], table[2, ..., :-1] = roots.T.real, roots.T.imag, along
    table[1, 1] *= -1
    x, y, values = table.reshape(3, -1)
    label = f"loci, {symbol} from {readable(limits[0], 3)} to {readable(limits[1], 3)}" + f" ({held})" * bool(held)
    return Line(x, y, label=label, color="grey", width=1.2, hover={symbol: values}, fit=False)


def _locus_layers(model: Model, path: str, limits: Range, sharp: bool) -> list[Layer]:
    loci = dd.root_loci(model, path, locus_values(model, path, limits, sharp), count=LOCUS_BRANCHES if sharp else 3)
    roots, along = (loci.roots, loci.values) if sharp else _parted_at_the_real_axis(loci.roots, loci.values)
    return [_locus_line(roots, along, parameter_symbol(model, path), limits, held_clause(model, path))]


def loci_chart(loci: RootLoci, symbol: str) -> Chart:
    """The loci alone, from a ring at the parameter's first value."""
    line = _locus_line(loci.roots, loci.values, symbol, (loci.values[0], loci.values[-1]))
    first = _with_conjugates(loci.roots[0][np.isfinite(loci.roots[0])])
    start = Points(first.real, first.imag, hollow=True, label=f"at {symbol} = {readable(loci.values[0], 3)}")
    layers = [*_HALF_PLANE, line, start]
    if not (known := np.isfinite(loci.roots)).any():
        return Chart(_GROWTH, _FREQUENCY, layers)
    # A short lag has roots so far out that those which matter would be one dot.
    rows = loci.roots[known.any(axis=1)]
    size = np.abs(rows[np.arange(len(rows)), np.nanargmax(rows.real, axis=1)]).max() or 1.0
    roots = loci.roots[known]
    return _framed(layers, roots[(np.abs(roots) <= _NEAR * size) | (roots.real > 0)].tolist(), size)


def _with_conjugates(roots: np.ndarray) -> np.ndarray:
    return np.concatenate([roots, roots[roots.imag > 0].conj()])


def _that_matter(spectrum: Spectrum) -> tuple[list[complex], float]:
    """The unstable roots and the slowest few, and the size of the deciding one."""
    roots = spectrum.roots.tolist()
    known = roots or _branch_point(spectrum) is not None
    size = abs(spectrum.rightmost) if known and math.isfinite(spectrum.rightmost.real) else 1.0
    others = max(map(abs, roots[:3]), default=0)
    size = size if size > 1e-9 * others else others or 1.0
    first = 2 + spectrum.neutral
    return [z for rank, z in enumerate(roots) if (rank < first and abs(z) <= _NEAR * size) or z.real > 0], size


def _framed(layers: Sequence[Layer], near: Sequence[complex], size: float) -> Chart:
    left = round_up(1.2 * min([-size / 2, *(z.real for z in near)]))
    right = round_up(1.2 * max([-left / 4, *(z.real for z in near)]))
    top = round_up(1.25 * max([size / 2, *(z.imag for z in near)]))
    return Chart(Axis(_GROWTH.label, left, right), Axis(_FREQUENCY.label, -top, top), layers)


def roots_chart(model: Model, path: str, limits: Range, sharp: bool = True) -> Chart:
    """The characteristic roots, and their loci as the parameter at `path`, if any, crosses `limits`."""
    spectrum = dd.spectrum(model)
    if not path or isinstance(spectrum, ForcedSpectrum):
        return spectrum_chart(spectrum)
    try:
        key = signature(model, [path]), path, limits
        return spectrum_chart(
            spectrum, remembered(("loci", key), lambda: _locus_layers(model, path, limits, sharp), sharp)
        )
    except DelayDashError as error:
        chart = spectrum_chart(spectrum)
        return replace(chart, note=f"No loci: {error} {chart.note}".strip())


def spectrum_chart(spectrum: Spectrum, loci: Sequence[Layer] = ()) -> Chart:
    if isinstance(spectrum, ForcedSpectrum):
        chart = multipliers_chart(spectrum.multipliers, trivial=False)
        lead = f"A forced model has Floquet multipliers μ in place of roots, here over {readable(spectrum.period)}."
        return replace(chart, note=f"{lead} {chart.note}")
    roots = _with_conjugates(spectrum.roots)
    neutral = (roots == 0).nonzero()[0][: spectrum.neutral]
    others = np.delete(roots, neutral) if spectrum.neutral else roots
    growing, decaying = others[others.real > 0], others[others.real <= 0]
    layers = [
        *_HALF_PLANE,
        *loci,
        Points(decaying.real, decaying.imag, name="root", size=9),
        Points(growing.real, growing.imag, name="growing root", color="red", marker="diamond", size=13),
    ]
    if len(neutral):
        layers.append(Points(roots[neutral].real, roots[neutral].imag, name="neutral root", color="ink", hollow=True))
    near, size = _that_matter(spectrum)
    if (point := _branch_point(spectrum)) is None:
        return _framed(layers, near, size)
    rate = spectrum.rightmost.real
    if -math.inf < rate < 0 and rate not in spectrum.roots.real:
        name = "rate of the tail" if spectrum.tail_limited else "root behind the cut"
        layers.append(Points(rate, 0, label=name, color="purple", marker="diamond", hollow=True, size=11))
        near.append(complex(rate))
    far = 2 * min(point, -size, *spectrum.roots.real, *(z.real for z in near))
    cut = Line([far, point], [0, 0], 2.4, "dashed", label="cut of the heavy tail", color="purple", fit=False)
    layers.insert(len(_HALF_PLANE), cut)
    return replace(_framed(layers, near, size), note=_HEAVY_TAIL)


def _branch_point(spectrum: Spectrum) -> float | None:
    """Where the cut of a heavy tail begins, if there is one."""
    return heavy_branch_point(spectrum._found.linear) if isinstance(spectrum, RootSpectrum) else None
