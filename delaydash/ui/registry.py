"""The page's tabs, and the views under each. Their keys are part of every link, so they never change."""

from __future__ import annotations

from ..studies.bischi import overview as bischi
from ..studies.caceres import overview as caceres
from ..studies.eurich import overview as eurich
from ..studies.paper import Paper
from ..studies.predator_prey import overview as predator_prey
from .overview import Overview
from .view import Topic, View


def _paper_topic(key: str, title: str, paper: Paper) -> Topic:
    views: list[type[View]] = [
        Overview,
    ]
    return Topic(key, title, lambda: paper.presets, views, paper)


def topics() -> list[Topic]:
    return [
        _paper_topic("eurich", "Spread delays", eurich.PAPER),
        _paper_topic("bischi", "Nutrient cycle", bischi.PAPER),
        _paper_topic("predator_prey", "Predator and prey", predator_prey.PAPER),
        _paper_topic("caceres", "Moving capacity", caceres.PAPER),
    ]
