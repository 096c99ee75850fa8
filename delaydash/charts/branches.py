"""The classic bifurcation diagram: stable branches solid, unstable ones dashed, and their events."""

from __future__ import annotations

import collections
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.continuation.diagram import Bifurcation, Branch, Branches
from ..analysis.continuation.ends import Reason
from .description import Axis, Chart, Color, Dash, Floats, Layer, Line, Marker, Points, Table, series_color
from .numbers import readable

_MOST_ROWS = 200
_MOST_ENDS = 4
_BETWEEN = 6  # points drawn for each that was computed
_OUTLYING = 4  # times the range of most of the diagram
_EVENTS: dict[str, tuple[str, Color, Marker]] = {
    "hopf": ("Hopf point", "green", "diamond"),
    "fold": ("fold", "purple", "square"),
    "branch": ("branch point", "purple", "circle"),
    "cycle fold": ("cycle fold", "red", "square"),
    "doubling": ("period doubling", "red", "triangle"),
    "torus": ("torus point", "sky", "diamond"),
}
_STYLES: dict[tuple[str, str], tuple[Color, float, Dash]] = {
    ("equilibrium", "stable"): ("ink", 2.6, "solid"),
    ("equilibrium", "marginal"): ("ink", 2.2, "dotted"),
    ("equilibrium", "unstable"): ("grey", 1.8, "dashed"),
    ("cycle", "stable"): ("blue", 2.6, "solid"),
    ("cycle", "marginal"): ("blue", 2.2, "dotted"),
    ("cycle", "unstable"): ("orange", 1.8, "dashed"),
}


def _smooth(branch: Branch, columns: Floats) -> tuple[Floats, np.ndarray]:
    """More rows of the parameter and these columns, and for each step between rows the point before it."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    table = np.column_stack([branch.values, columns])
    if branch.kind != "cycle" or len(table) < 3:
        return table, np.arange(len(table) - 1)
    steps = np.linalg.norm(np.diff(table, axis=0) / (np.ptp(table, axis=0) + 1e-300), axis=1)
    lengths = np.r_[0.0, (steps + 1e-9).cumsum()]
    finer = np.interp(np.arange(_BETWEEN * len(steps) + 1) / _BETWEEN, range(len(lengths)), lengths)
    return PchipInterpolator(lengths, table)(finer), np.arange(len(steps)).repeat(_BETWEEN)


def _lines(every: Sequence[Branch], columns: Callable[[Branch], Floats]) -> list[Layer]:
    """One layer for each kind and stability. Negative populations are left out."""
    parts: dict[tuple[str, str], list[Floats]] = collections.defaultdict(list)
    for branch in every:
        table, after = _smooth(branch, columns(branch))
        shown = branch.reachable[after] & branch.reachable[after + 1]
        calm, marginal = (mask[after] & mask[after + 1] for mask in (branch.unstable == 0, branch._marginal))
        for stability, part in {"stable": calm & ~marginal, "marginal": calm & marginal, "unstable": ~calm}.items():
            steps = np.r_[False, shown & part, False]
            for first, last in np.flatnonzero(steps[1:] != steps[:-1]).reshape(-1, 2).tolist():
                for column in range(1, table.shape[1]):
                    parts[branch.kind, stability] += [table[first : last + 1, [0, column]], np.full((1, 2), np.nan)]
    layers: list[Layer] = []
    for (kind, stability), (color, width, dash) in _STYLES.items():
        if runs := parts[kind, stability]:
            x, y = np.vstack(runs).T
            layers.append(Line(x, y, width, dash, label=f"{stability} {kind}", color=color))
    return layers


def _marks(events: Sequence[Bifurcation], heights: Callable[[Bifurcation], Sequence[float]]) -> list[Layer]:
    layers: list[Layer] = []
    for kind, (label, color, marker) in _EVENTS.items():
        if rows := [(each.value, y, each.period) for each in events if each.kind == kind for y in heights(each)]:
            x, y, periods = np.array(rows).T
            hover = {"period": periods} if np.isfinite(periods).all() else {}
            layers.append(Points(x, y, marker, 12, hover=hover, label=label, color=color))
    return layers


def diagram_layers(found: Branches, state: int) -> list[Layer]:
    """A cycle is drawn as its least and its greatest value."""

    def extremes(branch: Branch) -> Floats:
        return np.column_stack([branch.low[:, state], branch.high[:, state]][: 1 + (branch.kind == "cycle")])

    marks = _marks(found.events, lambda each: sorted({each.low[state], each.high[state]}))
    return [*_lines([*found.equilibria, *found.cycles], extremes), *marks]


def framed(axis: Axis, layers: Sequence[Layer]) -> Axis:
    """Keep a branch that escapes within a short stretch of the parameter from squeezing all else into one line."""
    steps = [
        np.column_stack([np.asarray(each.y)[1:], np.abs(np.diff(np.asarray(each.x)))])
        for each in layers
        if isinstance(each, Line)
    ]
    table = np.vstack([np.empty((0, 2)), *steps])
    y, weights = table[np.isfinite(table).all(axis=1)].T
    if not weights.sum():
        return axis
    low, high = np.quantile(y, [0.04, 0.96], weights=weights, method="inverted_cdf")
    if not 0 < _OUTLYING * (high - low) < np.ptp(y):
        return axis
    width = high - low
    return replace(axis, low=max(y.min() - 0.1 * width, low - width), high=min(y.max() + 0.1 * width, high + width))


def branches_chart(found: Branches, label: str, names: Sequence[str]) -> Chart:
    x = Axis(label, found.low, found.high)
    if len(names) == 1:
        layers = diagram_layers(found, 0)
        return Chart(x, framed(Axis(names[0]), layers), layers)
    layers = [
        replace(layer, state=name, label=f"{name}: {layer.label}", color=series_color(index))
        if isinstance(layer, Line)
        else replace(layer, state=name)
        for index, name in enumerate(names)
        if index in found._places
        for layer in diagram_layers(found, index)
    ]
    return Chart(x, framed(Axis(), layers), layers)


def period_chart(found: Branches, x: Axis) -> Chart:
    events = [each for each in found.events if np.isfinite(each.period)]
    layers = [*_lines(found.cycles, lambda branch: branch.period), *_marks(events, lambda each: [each.period])]
    # The diagram beside it has the legend.
    return Chart(x, Axis("period"), [replace(layer, label="", name=layer.label) for layer in layers])


def event_name(event: Bifurcation) -> str:
    name = _EVENTS[event.kind][0]
    if event.kind == "hopf":
        return f"{name}, {event.criticality}"
    return f"{name} of cycles" if event.kind == "branch" and event.on_cycles else name


def endings(found: Branches) -> list[str]:
    """A sentence for each branch that stops inside the range for another reason than an event."""
    sentences = []
    for branch in (*found.cycles, *found.equilibria):
        for end, reason, point in zip(branch.ends, branch._reasons, (0, -1), strict=False):
            if reason not in (Reason.LEAVES, Reason.CLOSES, Reason.BEGINS, Reason.ARRIVES) and branch.reachable[point]:
                kind = "cycles" if branch.kind == "cycle" else "equilibria"
                sentences.append(f"A branch of {kind} ends at {readable(branch.values[point])}: {end.rstrip('.')}.")
    return list(dict.fromkeys(sentences))


def events_table(found: Branches, symbol: str) -> Table:
    rows = found.events[:_MOST_ROWS]
    columns: dict[str, Sequence[float | str]] = {
        f"at {symbol}": [each.value for each in rows],
        "event": [event_name(each) for each in rows],
        "period": [each.period if np.isfinite(each.period) else "" for each in rows],
        "branch": ["changes stability" if each.changes_stability else "stays unstable" for each in rows],
    }
    notes = endings(found)[:_MOST_ENDS]
    if not rows and found.progress == 1:
        notes.insert(0, f"Nothing bifurcates for {symbol} from {readable(found.low)} to {readable(found.high)}.")
    if len(found.events) > len(rows):
        notes.append(f"{len(found.events) - len(rows)} more lie further on; zoom in to see them.")
    return Table(columns, " ".join(notes))
