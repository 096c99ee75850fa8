"""The cards of the bifurcation diagram on the page, as they fill in."""

from __future__ import annotations

import time
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.continuation.diagram import Branch, Branches, unfolding
from ..analysis.periodic.cycle import Cycle
from ..analysis.scans.orbit_diagram import unfold
from ..analysis.support.cache import CACHE
from ..errors import DelayDashError
from ..models import Model
from ..wording import listing
from .bifurcations import orbit_count, orbit_diagram, without_runaways
from .branches import diagram_layers, events_table, framed, period_chart
from .course import course_chart, drawn_run
from .cycles import cycle_chart, cycle_name, multipliers_chart
from .description import HERE, Axis, Card, Chart, Layer, Message, Points, Progress, Rule, Table, Text
from .footprint import footprint
from .labels import parameter_symbol, state_label
from .memo import signature
from .numbers import readable
from .orbits import extremes, orbit_values
from .scan import Scan, analysed_state

CARDS = "orbits", "period", "events", "cycle", "multipliers"

_FRAME = 0.25  # seconds between pictures
_BRANCHES_SHARE = 0.6  # of the progress bar
_MATCH = 0.03  # of the diagram's height: a simulated attractor this near to a stable branch is that branch

_PATIENCE = 6.0  # seconds of CPU for the branches. The stable ones come first
_CUT_SHORT = "There are more branches than could be followed here. Narrow the range, or use dd.branches."


class Pick(NamedTuple):
    """Which of the cycles at the parameter's present value is shown, and what is done with it."""

    height: float | None  # the one that passes nearest to this; by default a stable one
    span: float | None  # if given, a further card has a time course that starts on it


def diagram_cards(model: Model, scan: Scan, state: int, pick: Pick) -> Iterator[Progress]:
    """For `CARDS`. Moving the scan's own parameter costs only the one cycle."""
    state = analysed_state(model, scan, state)
    picked = _Picked([_blank("The branches have not come this far yet.")] * (2 + bool(pick.span)), [])
    try:
        shown = -np.inf
        for found in _growing(model, scan):
            if found.progress < 1 and not _is_final(model, scan) and time.monotonic() > shown + _FRAME:
                if not picked.marks and any(any(_passes(each, model.get(scan.path))) for each in found.cycles):
                    picked = _of_cycle(model, found, state, pick)
                cards = [*_of_branches(model, scan, state, found, picked.marks), *picked.cards]
                yield Progress(cards, _BRANCHES_SHARE * found.progress, "Following the branches")
                shown = time.monotonic()
    except DelayDashError as refusal:
        yield from _simulated_only(model, scan, state, pick, refusal)
        return
    picked = _of_cycle(model, found, state, pick)
    if (dots := CACHE.get(key := ("simulated dots", signature(model, [scan.path]), scan, state))) is None:
        dots = []
        yield Progress([*_of_branches(model, scan, state, found, picked.marks), *picked.cards], _BRANCHES_SHARE)
        for done, dots in _unexplained(model, scan, state, found):
            if time.monotonic() > shown + _FRAME:
                cards = [*_of_branches(model, scan, state, found, [*dots, *picked.marks]), *picked.cards]
                yield Progress(cards, _BRANCHES_SHARE + (1 - _BRANCHES_SHARE) * done, "Simulating")
                shown = time.monotonic()
        CACHE.put(key, dots, footprint(dots))
    yield Progress([*_of_branches(model, scan, state, found, [*dots, *picked.marks]), *picked.cards], 1.0)


def _blank(sentence: str) -> Chart:
    """Not a `Message`, since nothing is wrong, and the card should keep its size while a slider moves."""
    words = Text(0.5, 0.5, [sentence], "center", color="grey")
    return Chart(Axis("", 0, 1, visible=False), Axis("", 0, 1, visible=False), [words])


def _cut_short_key(model: Model, scan: Scan) -> Hashable:
    return "branches cut short", signature(model, [scan.path]), scan


def _is_final(model: Model, scan: Scan) -> bool:
    return CACHE.get(_cut_short_key(model, scan)) is not None


def _growing(model: Model, scan: Scan) -> Iterator[Branches]:
    """The steps of `unfolding`, within the page's patience. A diagram that is cut short is kept as it is."""
    key, deadline = _cut_short_key(model, scan), time.thread_time() + _PATIENCE
    if kept := CACHE.get(key):
        yield kept
        return
    for found in unfolding(model, scan.path, scan.low, scan.high):
        if late := found.progress < 1 and time.thread_time() > deadline:
            CACHE.put(key, found, found._nbytes)
        yield found
        if late:
            return


def _simulated_only(model: Model, scan: Scan, state: int, pick: Pick, refusal: DelayDashError) -> Iterator[Progress]:
    others: list[Card] = [_blank("No branches were followed.")] * (len(CARDS) - 1)
    others[CARDS.index("events") - 1] = Table({}, str(refusal))
    others += [_time_course(model, pick.span, None)] if pick.span else []
    for step in orbit_diagram(model, scan, state):
        assert isinstance(step.cards, Chart)
        chart = replace(step.cards, note=f"These are simulations only. {refusal} {step.cards.note}".strip())
        yield replace(step, cards=[chart, *others])


def _of_branches(model: Model, scan: Scan, state: int, found: Branches, more: list[Layer]) -> list[Card]:
    x, here = scan.axis(model), Rule(x=model.get(scan.path), label=HERE, color="ink")
    layers = diagram_layers(found, state)
    diagram = Chart(x, framed(Axis(state_label(model, state)), layers), [*layers, *more, here])
    period = _blank("No cycle was found in this range." if found.progress == 1 else "No cycle so far.")
    if found.cycles:
        chart = period_chart(found, x)
        period = replace(chart, layers=[*chart.layers, replace(here, label="", name=HERE)])
    diagram = diagram if diagram.y.low is not None else without_runaways(diagram)
    if found.progress < 1 and _is_final(model, scan):
        diagram = replace(diagram, note=f"{_CUT_SHORT} {diagram.note}".strip())
    return [diagram, period, events_table(found, parameter_symbol(model, scan.path))]


def _passes(branch: Branch, value: float) -> Iterator[tuple[np.ndarray, bool]]:
    """The extremes [low or high, state] and the stability, wherever the branch has this value."""
    offsets, ends = branch.values - value, np.stack([branch.low, branch.high], axis=1)
    for k in np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (offsets[:-1] != offsets[1:])).tolist():
        share = offsets[k] / (offsets[k] - offsets[k + 1])
        yield ends[k] + share * (ends[k + 1] - ends[k]), bool(branch.stable[k] and branch.stable[k + 1])


def _unexplained(model: Model, scan: Scan, state: int, found: Branches) -> Iterator[tuple[float, list[Layer]]]:
    """The share that is done, and dots for the simulated attractors that are on no stable branch."""
    every, values = (
        [*found.equilibria, *found.cycles],
        orbit_values(model, scan.path, (scan.low, scan.high), orbit_count(model)),
    )
    stable = [[ends[:, state] for each in every for ends, kept in _passes(each, value) if kept] for value in values]
    height = np.ptp(np.concatenate([np.ravel(each) for each in stable])) if any(stable) else 0.0
    try:
        for diagram in unfold(model, scan.path, values):
            low, high, peaks = diagram.low.copy(), diagram.high.copy(), diagram.peaks.copy()
            for k, known in enumerate(stable):
                simulated = np.array([low[k, state], high[k, state]])
                # Next to a bifurcation a run is still on its way.
                slack = _MATCH * (height + 1e-2 * np.abs(simulated).max()) * (1 if diagram.settled[k] else 3)
                if any(np.abs(simulated - ends).max() <= slack for ends in known):
                    low[k] = high[k] = peaks[k] = np.nan
            layers = extremes(replace(diagram, low=low, high=high, peaks=peaks), state)
            dots = [replace(each, color="green", size=4) for each in layers if isinstance(each, Points)]
            yield (
                diagram.progress,
                [replace(each, label=f"simulated: {each.label}") for each in dots if np.size(each.x)],
            )
    except DelayDashError:
        return  # no value could be simulated, and the time course says why


class _Picked(NamedTuple):
    cards: list[Card]
    marks: list[Layer]


def picked_cycle(found: Branches, value: float, state: int, height: float | None) -> Cycle | None:
    def rank(ends: np.ndarray, stable: bool) -> float:
        return float(not stable) if height is None else float(np.abs(ends[:, state] - height).min())

    passing = [(rank(*each), k) for k, branch in enumerate(found.cycles) for each in _passes(branch, value)]
    cycles = found.cycles[min(passing)[1]].cycles_at(value) if passing else []
    return min(cycles, key=lambda each: rank(np.array([each.low, each.high]), each.stable), default=None)


def _of_cycle(model: Model, found: Branches, state: int, pick: Pick) -> _Picked:
    value = model.get(found.path)
    cycle = picked_cycle(found, value, state, pick.height)
    course = [_time_course(model, pick.span, cycle)] if pick.span else []
    if cycle is None:
        where = f"{parameter_symbol(model, found.path)} = {readable(value)}"
        none = _blank(f"No branch has a cycle\nat {where}." + "\nClick on one." * bool(found.cycles))
        return _Picked([none, none, *course], [])
    ends = [cycle.low[state], cycle.high[state]]
    mark = Points([value, value], ends, size=13, hollow=True, name="the cycle that is shown", color="ink")
    multipliers = multipliers_chart(cycle.multipliers, not cycle._system.forced)
    return _Picked([cycle_chart(cycle, model.state_labels), multipliers, *course], [mark])


def _time_course(model: Model, span: float, cycle: Cycle | None) -> Card:
    try:
        run = drawn_run(model, span, history=cycle.at if cycle else None)
    except DelayDashError as error:
        return Message(str(error))
    start = f"It starts on the {cycle_name(cycle)}." if cycle else "There is no cycle here, so it starts as usual."
    if cycle and (own := [name for name, _ in model._system().definition.history if name not in run.states]):
        start = f"The states start on the {cycle_name(cycle)}, but the history of {listing(own)} is as written."
    chart = course_chart(run, model._labels)
    return replace(chart, note=f"{start} {chart.note}".strip())
