"""The page's tabs, and the views under each. Their keys are part of every link, so they never change."""

from __future__ import annotations

from ..papers.bischi import overview as bischi
from ..papers.bischi import views as bischi_figures
from ..papers.caceres import overview as caceres
from ..papers.caceres import views as caceres_figures
from ..papers.eurich import overview as eurich
from ..papers.eurich import views as eurich_figures
from ..papers.opening_view import Overview
from ..papers.predator_prey import overview as predator_prey
from ..papers.predator_prey import views as predator_prey_figures
from ..views.editor.topic import own_model_topic
from ..views.explorer import EXPLORER_VIEWS
from ..views.paper import Paper
from ..views.view import Topic, View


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
