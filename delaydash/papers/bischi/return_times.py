"""The return time along one parameter (Figs. 1, 3, 5, 6 and 8 to 10), and the roots behind it (Fig. 7)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

import delaydash as dd

from ... import kernels, models
from ...analysis.dispatch import equilibrium_spectrum
from ...charts.description import Axis, Chart, Layer, Line, Points, Rule, Text
from ...charts.labels import parameter_symbol, scan_label
from ...charts.memo import remembered, signature
from ...charts.numbers import Range, readable
from ...charts.return_curve import return_curve
from ...models import Model
from ..figure import you_are_here

PRINTED_CRITICAL_B = 0.98

_FIG_1 = signature(models.Chemostat(kernel=kernels.Erlang(mean=0, stages=1)), ["b"])
_FIG_1_NOTE = (
    "Our copy of the paper reads b_c = 0.98, which may be a scan error: its own (15) with Table 1 gives the switch "
    "marked here."
)
_GAP = complex(np.nan, np.nan)
_LABELLED_LAGS = (1, 5, 10, 20, 50, 100)


def fastest_return(model: Model, path: str, limits: Range) -> tuple[float, float]:
    """The value within `limits` at which the return time is least, and that time."""
    low, high = limits
    for count in (41, 17, 17, 17):
        result = dd.return_times(model, path, np.linspace(low, high, count))
        best = int(np.nan_to_num(result.return_time, nan=np.inf, posinf=np.inf).argmin())
        low, high = result.values[[max(best - 1, 0), min(best + 1, count - 1)]]
    return float(result.values[best]), float(result.return_time[best])


def _curve_layers(model: Model, path: str, limits: Range, sharp: bool) -> list[Layer]:
    # Closer steps at both ends, where the curves are steepest.
    steps = (1 - np.cos(np.linspace(0, math.pi, 121 if sharp else 21))) / 2
    curve = return_curve(model, path, limits[0] + (limits[1] - limits[0]) * steps)
    symbol = parameter_symbol(model, path)
    layers: list[Layer] = [*curve.lines("return time")]
    if len(curve.switches):
        words = [f"{'b_c' if path == 'b' else symbol} = {readable(value)}" for value in curve.switches]
        layers += [
            Points(curve.switches, curve.switch_times, "diamond", 13, label="switch", color="green"),
            Text(curve.switches, curve.switch_times, words, offset=(9, -10), color="green", fit=False),
        ]
    if sharp:
        value, time = fastest_return(model, path, limits)
        if math.isfinite(time) and np.abs(np.r_[limits, curve.switches] - value).min() > np.ptp(limits) / 200:
            words = [f"{readable(time)} at {symbol} = {readable(value, 3)}"]
            layers += [
                Points(value, time, "triangle", 12, label="fastest return", color="purple"),
                Text(value, time, words, offset=(-12, -15), color="purple", fit=False),
            ]
    return layers


def return_time_chart(model: Model, path: str, limits: Range, log: bool = True, sharp: bool = True) -> Chart:
    key = signature(model, [path])
    layers = [
        *remembered(("return curves", key, path, limits), lambda: _curve_layers(model, path, limits, sharp), sharp)
    ]
    times = np.concatenate([np.asarray(layer.y) for layer in layers if isinstance(layer, Line)])
    if np.isnan(times).all():
        dd.spectrum(model)  # its refusal says why
    least, most = np.nanmin(np.r_[times, np.inf]), np.nanmax(np.r_[times, 0])
    if spectrum := equilibrium_spectrum(model):
        layers.append(you_are_here(model.get(path), spectrum.return_time))
    if as_printed := path == "b" and key == _FIG_1:
        layers.append(Rule(x=PRINTED_CRITICAL_B, width=1.6, dash="dashed", label="paper's b_c", color="red"))
    # Room below the curve for the labels.
    floor = None if most <= least else least / (most / least) ** 0.12 if log else least - 0.12 * (most - least)
    y = Axis("return time", floor, log=log)
    return Chart(Axis(scan_label(model, path), *limits), y, layers, _FIG_1_NOTE if as_printed else "")


def _roomy(label: str, values: NDArray[np.float64]) -> Axis:
    """With space for words at the ends of a curve."""
    if not len(known := values[np.isfinite(values)]) or not np.ptp(known):
        return Axis(label)
    return Axis(label, known.min() - 0.15 * np.ptp(known), known.max() + 0.2 * np.ptp(known))


def locus_charts(model: Model, path: str, limits: Range) -> tuple[Chart, Chart, Chart]:
    """The slowest roots in the plane as the lag grows, the complex one close up, and their real parts."""
    marked = [lag for lag in _LABELLED_LAGS if limits[0] <= lag <= limits[1]]
    loci = dd.root_loci(model, path, np.union1d(np.linspace(*limits, 199), marked), count=2)
    spectrum, symbol = dd.spectrum(model), parameter_symbol(model, path)
    lags = np.resize(np.r_[loci.values, np.nan], loci.roots.size + loci.roots.shape[1])
    roots = np.vstack([loci.roots, np.full(loci.roots.shape[1], _GAP)]).T.ravel()
    slowest = np.fmax.reduce(loci.roots.real, axis=1)
    left = 2.5 * float(np.nanmin(np.r_[slowest, spectrum.rightmost.real]))
    pair, real = np.where(roots.imag > 0, roots, _GAP), np.where(roots.imag == 0, roots, _GAP)
    now, pairs = spectrum.roots[:2], np.r_[pair, pair.conj()]

    def labelled(branch: NDArray[np.complex128]) -> list[Layer]:
        chosen = np.isin(lags, marked) & (branch.real > left)
        x, y, words = branch[chosen].real, branch[chosen].imag, [f"{symbol} = {readable(v)}" for v in lags[chosen]]
        return [Points(x, y, size=5, name="mark", color="grey"), Text(x, y, words, "center", (0, 11), color="grey")]

    plane: list[Layer] = [
        Line(pairs.real, pairs.imag, 2.4, hover={symbol: np.r_[lags, lags]}, label="complex pair", color="orange"),
        Line(real.real, real.imag, 2.4, hover={symbol: lags}, label="real root"),
        *labelled(real),
        Points(np.r_[now, now].real, np.r_[now, now.conj()].imag, size=8, label="you are here", color="ink"),
    ]
    close: list[Layer] = [
        Line(pair.real, pair.imag, 2.4, hover={symbol: lags}, name="complex root", color="orange"),
        *labelled(pair),
        Points(now[now.imag > 0].real, now[now.imag > 0].imag, size=10, name="you are here", color="ink"),
    ]
    parts: list[Layer] = [
        Line(lags, pair.real, 2.4, label="complex pair", color="orange"),
        Line(lags, real.real, 2.4, label="real root"),
        Rule(x=model.get(path), name="you are here", color="ink"),
    ]
    rate, frequency = Axis("growth rate, Re λ", left, 0), Axis("frequency, Im λ")
    return (
        Chart(rate, frequency, plane),
        Chart(_roomy(rate.label, pair.real), _roomy(frequency.label, pair.imag), close),
        Chart(Axis(scan_label(model, path), *limits), rate, parts),
    )
