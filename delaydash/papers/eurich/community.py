"""One chain or web after its disturbance: who survives, the time course, and the web as a graph."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

import delaydash as dd

from ...analysis.dispatch import equilibrium_spectrum
from ...analysis.simulation.simulate import Trajectory
from ...charts.course import EVEN_TIMES, most_points
from ...charts.description import Axis, Card, Chart, Color, Layer, Line, Points, Text, Verdict, series_color
from ...charts.numbers import readable
from ...models import FoodWeb, Model
from ..figure import require
from .survival import disturbed_run

_EDGE_WIDTHS = (0.7, 1.6, 2.8)
_CLICK_RADIUS = 0.25
_ALIVE, _EXTINCT, _DELETED = "survives", "went extinct", "deleted"
_COLORS: dict[str, Color] = {_ALIVE: "blue", _EXTINCT: "red", _DELETED: "grey"}


def _run(model: Model, span: float, deleted: Collection[int] = ()) -> Trajectory:
    return disturbed_run(model, np.linspace(0, span, EVEN_TIMES), deleted, most_points(model))


def _fates(run: Trajectory, deleted: Collection[int]) -> list[str]:
    times = run.extinction_time.tolist()
    return [_DELETED if i in deleted else _ALIVE if math.isnan(time) else _EXTINCT for i, time in enumerate(times)]


def _verdict(model: Model, run: Trajectory, fates: Sequence[str]) -> Verdict:
    alive, present = fates.count(_ALIVE), len(fates) - fates.count(_DELETED)
    spectrum = equilibrium_spectrum(model)
    facts = [f"equilibrium with all species: {spectrum.verdict}"] if spectrum else []
    text = f"{alive} of {present} species survive to time {readable(run.t[-1])}"
    return Verdict(text, "stable" if alive == present else "unstable", facts)


def chain_cards(model: Model, span: float) -> tuple[Card, Card]:
    """The verdict on survival, and the time course."""
    run = _run(model, span)
    layers: list[Layer] = [
        Line(run.t, run.y[:, i], label=name, color=series_color(i)) for i, name in enumerate(model.state_labels)
    ]
    for i in np.flatnonzero(~np.isnan(run.extinction_time)).tolist():
        layers.append(Points(run.extinction_time[i], 0, "x", 13, label=_EXTINCT, color="red"))
    return _verdict(model, run, _fates(run, ())), Chart(
        Axis("time since the cut", 0, span), Axis("density", low=0), layers
    )


def _places(species: int) -> NDArray[np.float64]:
    """Clockwise around a circle, from the lowest species at the bottom."""
    angles = math.tau * (np.arange(species) + 0.5) / species
    return np.array([-np.sin(angles), -np.cos(angles)])


def species_near(species: int, x: float, y: float) -> int | None:
    """The index of the species that the graph draws at a point."""
    distances = np.hypot(*(_places(species) - [[x], [y]]))
    return int(distances.argmin()) if distances.min() <= _CLICK_RADIUS else None


def _arcs(starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
    """Curves that bow inwards, so that links between neighbours do not hide behind one another on the circle."""
    along = np.r_[np.linspace(0, 1, 9), np.nan]
    starts, ends = starts[..., None], ends[..., None]
    bend = (starts + ends) / 2 * (1 - 0.6 * np.linalg.norm(starts - ends, axis=0).clip(0, 1))
    return ((1 - along) ** 2 * starts + 2 * along * (1 - along) * bend + along**2 * ends).reshape(2, -1)


def _links(web: FoodWeb, alive: NDArray[np.bool_]) -> list[Layer]:
    places, (eater, eaten) = _places(web.species), np.nonzero(web.couplings > 0)
    intact = alive[eater] & alive[eaten]
    thickness = (len(_EDGE_WIDTHS) * web.couplings[eater, eaten] / (web.f0 or 1)).astype(int)
    layers: list[Layer] = []
    for index, width in enumerate(_EDGE_WIDTHS):
        for name, kept, alpha in (("feeding link", intact, 0.75), ("lost link", ~intact, 0.15)):
            if (chosen := kept & (thickness == index)).any():
                x, y = _arcs(places[:, eater[chosen]], places[:, eaten[chosen]])
                layers.append(Line(x, y, width, name=name, color="grey", alpha=alpha))
    return layers


def _graph(web: FoodWeb, run: Trajectory, fates: NDArray[np.str_]) -> Chart:
    x, y = _places(web.species)
    layers, numbers = _links(web, fates == _ALIVE), np.arange(1, web.species + 1)
    size, rest = min(26.0, max(8.0, 500 / web.species)), dd.equilibrium(web)
    for fate, color in _COLORS.items():
        if (chosen := fates == fate).any():
            hover = {"species": numbers[chosen], "equilibrium": rest[chosen]}
            hover |= {"extinct at": run.extinction_time[chosen]} if fate == _EXTINCT else {}
            layers.append(
                Points(
                    x[chosen],
                    y[chosen],
                    "diamond" if fate == _EXTINCT else "circle",
                    size * (1.3 if fate == _EXTINCT else 1),
                    hollow=fate == _DELETED,
                    hover=hover,
                    label=fate,
                    color=color,
                )
            )
    named = (numbers - 1) % math.ceil(web.species / 30) == 0
    layers.append(Text(1.16 * x[named], 1.16 * y[named], [str(n) for n in numbers[named]], "center", color="ink"))
    note = "Along each link the higher number eats the lower; thicker links are stronger."
    return Chart(Axis("", -1.35, 1.35, visible=False), Axis("", -1.28, 1.28, visible=False), layers, note)


def web_cards(model: Model, span: float, deleted: tuple[int, ...]) -> tuple[Card, Card, Card]:
    """The verdict on survival, the graph and the time course, with the species at these indices removed at time 0."""
    web = require(model, FoodWeb)
    run = _run(web, span, deleted)
    fates = _fates(run, deleted)
    densities = np.where(run.y > 0, run.y, np.nan)
    layers: list[Layer] = [
        Line(run.t, densities[:, i], 1.4, name=f"species {i + 1}", color=_COLORS[fate])
        for i, fate in enumerate(fates)
        if fate != _DELETED
    ]
    if lost := [i for i, fate in enumerate(fates) if fate == _EXTINCT]:
        when, floor = run.extinction_time[lost], web.extinction * dd.equilibrium(web)[lost]
        layers += [
            Points(when, floor, "x", 10, label=_EXTINCT, color="red"),
            Text(when, floor, [str(i + 1) for i in lost], offset=(7, 0), color="red"),
        ]
    course = Chart(Axis("time since the cut", 0, span), Axis("density", log=True), layers)
    return _verdict(web, run, fates), _graph(web, run, np.array(fates)), course
