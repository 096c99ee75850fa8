"""The figures as a visitor's session has them, without a browser."""

import pytest

from delaydash import kernels
from delaydash.charts.description import Chart, Table
from delaydash.page import registry
from delaydash.papers.eurich import community
from delaydash.papers.figure_view import FigureView
from tests.page.visitor import Visitor

SMALL = {"paths": 3, "step": 0.05, "delays": 3, "chains": 1, "cells": 2, "webs": 1, "deletion_webs": 1, "widths": 2}
FIGURES = [(topic.key, view) for topic in registry.topics() for view in topic.views if issubclass(view, FigureView)]
every_figure = pytest.mark.parametrize("topic, view", FIGURES, ids=[f"{topic}-{view.key}" for topic, view in FIGURES])


def open_small(topic, view):
    sizes = "".join(f"&s.{name}={value}" for name, value in SMALL.items() if name in view.param)
    return Visitor(f"topic={topic}&view={view.key}{sizes}")


def test_every_numbered_figure_is_there():
    for topic, count in {"eurich": 3, "bischi": 10, "predator_prey": 7, "caceres": 4}.items():
        numbered = [view.key for key, view in FIGURES if key == topic and view.key.startswith("fig")]
        assert numbered == [f"fig{number + 1}" for number in range(count)]


@every_figure
def test_every_case_is_drawn_and_kept_in_the_link(topic, view):
    visitor = open_small(topic, view)
    for name in view.figure.presets:
        visitor.act("model", name)
        assert (visitor.messages, visitor.status["notices"], visitor.status["errors"]) == ({}, [], {})
        assert all(card["computed"] for card in visitor.page["cards"])
    again = Visitor(visitor.status["address"])
    assert (again.status["notices"], again.page["controls"]) == ([], visitor.page["controls"])


@every_figure
def test_the_script_prints_the_numbers_on_the_screen(topic, view, capsys):
    visitor = open_small(topic, view)
    exec(visitor.act("@script").text, {})
    printed, display = capsys.readouterr().out, visitor.session.display
    shown = [key for key, card in display.cards.items() if isinstance(card, Chart | Table) and "kernel" not in key]
    assert shown
    assert [key for key in shown if display.csv(key) not in printed] == []


@every_figure
def test_another_kernel_gives_a_plot_or_a_reason(topic, view):
    visitor = open_small(topic, view)
    name = visitor.model.kernel_names[0]
    for kernel in (kernels.Uniform(mean=2, half_width=0.5), kernels.Laplace(rate=2, peak=1)):
        visitor.session.view.current.update({name: kernel})
        visitor.act("@hello")
        assert visitor.status["notices"] == []
        assert all("Laplace kernel" in text for text in visitor.messages.values())


@pytest.mark.parametrize(
    "link, card, point, expected",
    [
        ("eurich&view=two-delays", "map", (1, 3), {"kernel.half_width": 1, "kernel.mean": 3}),
        ("eurich&view=two-delays", "map", (2, 1), {"kernel.half_width": 1, "kernel.mean": 1}),
        ("eurich&view=fig1", "map", (4, 2.5), {"kernel.variance": 4, "kernel.mean": 2.5}),
        ("eurich&view=large-variance", "rates", (300, 0), {"kernel.variance": 300, "kernel.mean": 2}),
        ("eurich&view=fig2&s.cells=5&s.chains=1", "map", (2.2, 2.9), {"kernel1.mean": 2, "kernel1.variance": 9}),
        ("bischi&view=fig3", "curve", (2, 0), {"b": 0.99}),
        ("bischi&view=fig9", "curve", (0.5, 0), {"S0": 0.5}),
        ("bischi&view=fig10", "curve", (120, 0), {"kernel.mean": 120}),
        ("bischi&view=washout", "map", (0.1, 0.05), {"D": 0.1, "S0": 0.05}),
        ("predator_prey&view=thresholds&model=noisy", "map", (4, 2), {"K": 3, "kernel.mean": 2}),
        ("caceres&view=limits", "final", (20, 0), {"kernel.rate": 20}),
    ],
)
def test_a_click_moves_the_sliders(link, card, point, expected):
    visitor = Visitor(f"topic={link}")
    visitor.act(f"@pick:{card}", point)
    assert {path: visitor.model.get(path) for path in expected} == expected


def test_a_click_on_a_cell_without_a_kernel_says_so():
    visitor = Visitor("topic=eurich&view=fig2&s.cells=2&s.chains=1")
    visitor.act("@pick:map", (0, 4))
    assert visitor.status["notices"] == ["No Gamma kernel has the mean 0 and the width 4."]


def test_deleted_species_travel_in_the_link():
    visitor = Visitor("topic=eurich&view=web&deleted=2,7,11,x")
    assert "numbered from 1 to 10" in visitor.status["notices"][0]
    (points,) = visitor.layers("graph", "deleted")
    assert [community.species_near(10, *point) for point in zip(points.x, points.y, strict=True)] == [1, 6]
    visitor.act("@pick:graph", (points.x[0], points.y[0]))
    assert Visitor(visitor.status["address"]).session.view.deleted == (6,)
    visitor.act("restore")
    assert "deleted" not in visitor.status["address"]


def test_the_seed_changes_the_paths_and_gives_them_back():
    visitor, means = Visitor("topic=predator_prey&view=fig5&span=20&s.paths=3"), []
    for seed in (1, 2, 1):
        visitor.act("s.seed", seed)
        means.append(visitor.layers("means", "prey")[0].y.tolist())
    assert means[0] == means[2] != means[1]


def test_a_figure_leaves_the_overviews_model_alone():
    visitor = Visitor("topic=bischi&view=fig8")
    visitor.act("p.b", 0.5)
    visitor.act("@view", "overview")
    assert (visitor.model.b, visitor.model.kernel.stages) == (0.1, 1)
