"""Where a visitor is: the topic, the view, the theme and the lesson, and all of that as an address."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..charts.theme import Theme
from ..errors import DelayDashError
from ..views import address
from ..views.current_model import CurrentModel
from ..views.task import explanation
from ..views.view import Topic, View
from .lessons import find_lessons


class Navigation:
    """Views are built when first visited, and then keep their state."""

    def __init__(self, topics: Sequence[Topic], notify: Callable[[str], None]) -> None:
        self._topics = {topic.key: topic for topic in topics}
        self._notify = notify
        self._current_models: dict[str, CurrentModel] = {}
        self._views: dict[tuple[str, str], View] = {}
        self._lessons, problems = find_lessons()
        self._lesson: tuple[str, int] | None = None
        self.theme = Theme()
        self.view: View
        for problem in problems:
            notify(problem)

    def go(self, topic_key: str, view_key: str = "") -> None:
        topic = self._topics[address.one_of(topic_key, self._topics)]
        kinds = {kind.key: kind for kind in topic.views}
        view_key = address.one_of(view_key or topic.views[0].key, kinds)
        if topic.key not in self._current_models:
            self._current_models[topic.key] = topic.holder(topic.presets(), self._notify)
        if (topic.key, view_key) not in self._views:
            self._views[topic.key, view_key] = kinds[view_key](topic, self._current_models[topic.key])
        self.view = self._views[topic.key, view_key]

    def teach(self, lesson: str, step: int) -> None:
        """Set the state of a lesson's step, counted from 1. The theme stays as it is."""
        self._mark_step(lesson, str(step))
        self._apply(self._step_state(lesson, step))

    def reset(self) -> None:
        """Return to the lesson's step, or else to the view's defaults."""
        if self._lesson:
            self.teach(*self._lesson)
        else:
            self.view.reset()

    def end_lesson(self) -> None:
        self._lesson = None

    def link(self) -> str:
        state = {"topic": self.view.topic.key, "view": self.view.key, **self.view.state()}
        if self.theme.dark:
            state["theme"] = "dark"
        if self.theme.presenting:
            state["present"] = "1"
        if self._lesson:
            state |= {"lesson": self._lesson[0], "step": str(self._lesson[1])}
        return address.write(state)

    def open(self, state: address.State) -> None:
        """Go to an address. Whatever it leaves out takes its default."""
        self._lesson, self.theme = None, Theme()
        self._apply(state)

    def describe(self) -> dict[str, Any]:
        topic = self.view.topic
        description: dict[str, Any] = {
            "topics": [(each.key, each.title) for each in self._topics.values()],
            "topic": topic.key,
            "views": [(kind.key, kind.title) for kind in topic.views],
            "view": self.view.key,
            "dark": self.theme.dark,
            "presenting": self.theme.presenting,
            "lessons": self._offered_lessons(),
            "lesson": None,
        }
        if self._lesson:
            key, number = self._lesson
            lesson = self._lessons[key]
            step = lesson.steps[number - 1]
            description["lesson"] = {
                "key": key,
                "title": lesson.title,
                "step": number,
                "steps": len(lesson.steps),
                "question": step.question,
                "notice": step.notice,
            }
        return description

    def _offered_lessons(self) -> list[tuple[str, str]]:
        """The keys and titles of the topic's. Those of a view that `has_own_lessons` are offered only there."""
        topic = self.view.topic
        apart = {kind.key for kind in topic.views if kind.has_own_lessons}
        return [
            (key, lesson.title)
            for key, lesson in self._lessons.items()
            if lesson.topic == topic.key and {lesson.view} & apart == {self.view.key} & apart
        ]

    def _mark_step(self, lesson: str, step: str) -> None:
        steps = self._lessons[address.one_of(lesson, self._lessons)].steps
        self._lesson = lesson, int(address.one_of(step, [str(i + 1) for i in range(len(steps))]))

    def _step_state(self, lesson: str, step: int) -> address.State:
        state = address.read(self._lessons[lesson].steps[step - 1].link)
        return {key: value for key, value in state.items() if key not in ("v", "theme", "present", "lesson", "step")}

    def _apply(self, state: address.State) -> None:
        refused: dict[str, str] = {}
        refuse = refused.__setitem__
        attempt = partial(address.attempt, state, refuse)

        def set_theme(text: str) -> None:
            self.theme = replace(self.theme, dark=address.one_of(text, ["light", "dark"]) == "dark")

        def set_presenting(text: str) -> None:
            self.theme = replace(self.theme, presenting=address.one_of(text, ["0", "1"]) == "1")

        def set_lesson(key: str) -> None:
            self._mark_step(key, state.pop("step", "1"))
            if self._lesson and "view" not in state:  # a copied link has a view, and the whole state with it
                for name, value in self._step_state(*self._lesson).items():
                    state.setdefault(name, value)

        attempt("v", _check_version)
        attempt("theme", set_theme)
        attempt("present", set_presenting)
        attempt("lesson", set_lesson)
        self._current_models.pop(state.get("topic", ""), None)
        self._views = {key: view for key, view in self._views.items() if key[0] in self._current_models}
        attempt("topic", self.go)
        if not hasattr(self, "view"):
            self._go_anywhere()
        attempt("view", lambda key: self.go(self.view.topic.key, key))
        self.view.restore(state, refuse)
        for key in state:
            refuse(key, "this view has nothing of that name")
        for complaint in address.complaints(refused):
            self._notify(complaint)

    def _go_anywhere(self) -> None:
        for topic in sorted(self._topics.values(), key=lambda topic: not topic.opens_first):
            try:
                return self.go(topic.key)
            except DelayDashError as error:
                self._notify(f"{topic.title} could not be opened: {explanation(error)}")


def _check_version(version: str) -> None:
    if version != address.VERSION:
        raise DelayDashError(
            f"it is in format {version[:10]}, and was read as format {address.VERSION}, which may differ"
        )
