"""The page's tabs, and the views under each. Their keys are part of every link, so they never change."""

from __future__ import annotations

from ..studies.bischi import overview as bischi
from ..studies.caceres import overview as caceres
from ..studies.eurich import overview as eurich
from ..studies.paper import Paper
from ..studies.predator_prey import overview as predator_prey
from .editor.topic import own_model_topic
from .explorer import EXPLORER_VIEWS
from .figures import bischi as bischi_figures
from .figures import caceres as caceres_figures
from .figures import eurich as eurich_figures
from .figures import predator_prey as predator_prey_figures
from .overview import Overview
from .view import Topic, View


def _paper_topic(key: str, title: str, paper: Paper, figures: list[type[View]]) -> Topic:
    views: list[type[View]] = [
        Overview,
        *figures,
        *EXPLORER_VIEWS,
    ]
    return Topic(key, title, lambda: paper.presets, views, paper)


def topics() -> list[Topic]:
    return [
        _paper_topic("eurich", "Spread delays", eurich.PAPER, eurich_figures.VIEWS),
        _paper_topic("bischi", "Nutrient cycle", bischi.PAPER, bischi_figures.VIEWS),
        _paper_topic("predator_prey", "Predator and prey", predator_prey.PAPER, predator_prey_figures.VIEWS),
        _paper_topic("caceres", "Moving capacity", caceres.PAPER, caceres_figures.VIEWS),
        own_model_topic(),
    ]
