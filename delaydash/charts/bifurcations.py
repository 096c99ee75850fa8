"""What happens along one parameter: the crossings as a table, and the return time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import delaydash as dd

from ..analysis.simulation.forcing import is_periodic
from ..analysis.stability.base import Crossing, Region
from ..errors import DelayDashError
from ..models import Model
from ..models.inputs import input_times
from .crossings import crossing_name
from .description import HERE, Chart, Layer, Line, Points, Progress, Rule, Table, Text
from .labels import parameter_symbol, state_label
from .memo import remembered, signature
from .numbers import readable
from .orbits import orbit_charts, orbit_values
from .return_curve import return_chart
from .scan import Scan, analysed_state
from .script import linspace_source
from .sharpening import grids

_MOST_ROWS = 200
_MOST_REGIONS = 6
_RUNAWAY = 30  # times the largest settled value


def orbit_count(model: Model) -> int:
    return 61 if len(model.states) <= 4 else 21


def orbit_diagram(model: Model, scan: Scan, state: int) -> Iterator[Progress]:
    for step in orbit_charts(model, scan.path, (scan.low, scan.high), orbit_count(model), (state,)):
        assert isinstance(step.cards, Sequence) and isinstance(step.cards[0], Chart)
        chart = step.cards[0]
        yield replace(step, cards=without_runaways(chart))


def without_runaways(chart: Chart) -> Chart:
    """Keep a solution that grows without bound from squeezing all else into one line."""
    drawn = [layer for layer in chart.layers if isinstance(layer, Line | Points)]
    values = np.concatenate([[], *(np.ravel(layer.y) for layer in drawn)])
    settled = np.concatenate([[], *(np.ravel(layer.y) for layer in drawn if not getattr(layer, "hollow", False))])
    limit = _RUNAWAY * (np.abs(settled[np.isfinite(settled)]).max(initial=0) or 1.0)
    if not (np.abs(values) > _RUNAWAY * limit).any() or not len(near := values[np.abs(values) <= limit]):
        return chart
    margin = 0.1 * np.ptp(near) or 1.0
    y = replace(chart.y, low=near.min() - margin, high=near.max() + margin)
    return replace(chart, y=y, note=f"Where dots are missing, the solution grows far beyond the plot. {chart.note}")


def same_diagram(model: Model, other: Model, path: str) -> bool:
    """Whether the two differ at most in the parameter that the diagram runs along."""
    try:
        return signature(model, [path]) == signature(other, [path])
    except DelayDashError:
        return False


def _amplitude_law(crossing: Crossing, symbol: str, state: int) -> str:
    """Such as "0.8 √(T − 1.571)", which is real on the side that has the cycle."""
    step = abs(crossing.value) or 1.0
    below, above = crossing.amplitude([crossing.value - step, crossing.value + step])[:, state] / math.sqrt(step)
    if np.isfinite(above):
        return f"{readable(above)} √({symbol} {'+' if crossing.value < 0 else '−'} {readable(abs(crossing.value))})"
    return f"{readable(below)} √({readable(crossing.value)} − {symbol})" if np.isfinite(below) else ""


def _roots_change(crossing: Crossing) -> str:
    return " → ".join("gone" if n < 0 else str(n) for n in (crossing.unstable_before, crossing.unstable_after))


def _kind(crossing: Crossing, regions: Sequence[Region]) -> str:
    sides = [region.name for region in regions if crossing.value in (region.low, region.high)]
    if len(sides) == 2 and not crossing.omega:
        return f"{'exchange' if crossing.kind == 'real' else 'fold'}: {sides[0]} → {sides[1]}"
    return crossing_name(crossing)


def crossings_table(model: Model, scan: Scan, state: int) -> Table:
    found = dd.crossings(model, scan.path, scan.low, scan.high)
    symbol, rows = parameter_symbol(model, scan.path), found[:_MOST_ROWS]
    state = analysed_state(model, scan, state)
    columns: dict[str, Sequence[float | str]] = {
        f"at {symbol}": [each.value for each in rows],
        "crossing": [_kind(each, found.regions) for each in rows],
        "unstable roots": [_roots_change(each) for each in rows],
        "period": [each.period if each.omega else "" for each in rows],
        "predicted amplitude": [_amplitude_law(each, symbol, state) for each in rows],
    }
    notes = []
    if not found:
        notes.append(f"No root crosses the axis for {symbol} from {readable(scan.low)} to {readable(scan.high)}.")
    if any(each.kind == "hopf" for each in rows):
        notes.append(
            f"The amplitude is half the swing of {state_label(model, state)} close to the point. "
            "Where stability is lost, a supercritical cycle grows gently; past a subcritical point the state jumps. "
            "Cycles born at the other points are unstable."
        )
    if found.regions:
        parts = [f"{each.name} from {readable(each.low)} to {readable(each.high)}" for each in found.regions]
        notes.append(f"The history leads to {'; '.join(parts[:_MOST_REGIONS])}{'; …' * (len(parts) > _MOST_REGIONS)}.")
    if len(found) > len(rows):
        notes.append(f"{len(found) - len(rows)} more lie further on; zoom in to see them.")
    if ends := [readable(end) for end in found.ends if end - scan.low > 1e-6 * (scan.high - scan.low)]:
        notes.append(f"The equilibrium or the kernel exists on one side only of {', '.join(ends[:5])}.")
    return Table(columns, " ".join(notes))


def _region_names(model: Model, scan: Scan, top: float) -> list[Layer]:
    if scan.whole or not model._snapshot().led_by_history:
        return []
    try:
        regions = dd.crossings(model, scan.path, scan.low, scan.high).regions
    except DelayDashError:
        return []  # the table says why
    layers: list[Layer] = [Rule(x=each.low, color="purple", dash="dotted") for each in regions[1:_MOST_REGIONS]]
    for row, each in enumerate(regions[:_MOST_REGIONS]):
        offset = 4, -12 - 16 * (row % 2)
        layers.append(Text(each.low, top, [each.name], offset=offset, name="equilibrium", color="ink", fit=False))
    return layers


def _return_chart(model: Model, scan: Scan, cells: int) -> Chart:
    chart = return_chart(dd.return_times(model, scan.path, scan.values(cells)), scan.axis(model))
    return replace(chart, layers=[*chart.layers, *_region_names(model, scan, chart.y.high or 1.0)])


def return_time_chart(model: Model, scan: Scan, sharp: bool = True) -> Chart:
    cells = grids(model)[-1 if sharp else 0][0]
    chart = remembered(
        ("return chart", signature(model, [scan.path]), scan), lambda: _return_chart(model, scan, cells), sharp
    )
    return Chart(chart.x, chart.y, [*chart.layers, Rule(x=model.get(scan.path), name=HERE, color="ink")], chart.note)


def bifurcations_source(model: Model, orbit: Scan, returns: Scan) -> str:
    values = orbit_values(model, orbit.path, (orbit.low, orbit.high), orbit_count(model)).tolist()
    grid = repr(values) if orbit.whole else linspace_source(orbit.low, orbit.high, len(values))
    snapshot, along = model._snapshot(), f"model, {orbit.path!r}, {orbit.low!r}, {orbit.high!r}"
    calls = {"orbits": f"orbit_diagram(model, {orbit.path!r}, {grid})"}
    if input_times(snapshot).come_to_an_end or is_periodic(snapshot):
        calls["returns"] = f"return_times(model, {returns.path!r}, {returns.source(grids(model)[-1][0])})"
    if not orbit.whole and "returns" in calls:
        calls |= {"crossings": f"crossings({along})", "branches": f"branches({along})"}
    return "".join(f"{name} = dd.{call}\nprint({name}.to_frame())\n" for name, call in calls.items())
