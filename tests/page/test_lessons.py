import pytest

import delaydash as dd
from delaydash.page import registry
from delaydash.page.lessons import find_lessons
from tests.page.visitor import Visitor

LESSON = """title = "Mine"
[[steps]]
question = "Why?"
link = "https://example.org/class/app?v=1&topic=bischi&p.b=0.4&theme=dark"
notice = "Because."
"""


@pytest.mark.parametrize("topic", [topic.key for topic in registry.topics() if topic.paper])
def test_each_paper_has_a_lesson_whose_steps_all_draw(topic):
    visitor = Visitor(f"topic={topic}")
    [(key, _)] = visitor.page["frame"]["lessons"]
    steps = find_lessons()[0][key].steps
    assert 4 <= len(steps) <= 6
    for number, step in enumerate(steps, 1):
        visitor.act("@lesson", {"key": key, "step": number})
        assert visitor.page["frame"]["lesson"]["question"] == step.question
        assert (visitor.messages, visitor.status["notices"]) == ({}, [])


@pytest.mark.parametrize(
    ("lesson", "step", "path", "limits", "stated", "digits"),
    [
        ("eurich", 2, "kernel.mean", (1, 3), 1.597, 3),
        ("eurich", 3, "kernel.variance", (0, 6), 1.6, 1),
        ("eurich", 4, "kernel.mean", (0.1, 5), 2.836, 3),
        ("predator_prey", 3, "kernel.mean", (0, 1.5), 0.5571, 4),
        ("predator_prey", 4, "K", (3, 10), 4.5, 1),
    ],
)
def test_the_thresholds_that_lessons_state_are_true(lesson, step, path, limits, stated, digits):
    visitor = Visitor(f"lesson={lesson}&step={step}")
    [crossing] = dd.crossings(visitor.model, path, *limits)
    assert round(crossing.value, digits) == stated
    assert str(stated) in visitor.page["frame"]["lesson"]["notice"]


def test_a_step_starts_from_the_defaults_and_keeps_the_look():
    visitor = Visitor("p.beta=2.5&theme=dark")
    visitor.act("@lesson", {"key": "eurich", "step": 1})
    assert (visitor.model.beta, visitor.model.kernel.kind, visitor.page["frame"]["dark"]) == (1.3, "discrete", True)


def test_a_teacher_adds_a_lesson_by_pasting_links(tmp_path, monkeypatch):
    (tmp_path / "mine.toml").write_text(LESSON, encoding="utf-8-sig")
    monkeypatch.setenv("DELAYDASH_LESSONS", str(tmp_path))
    visitor = Visitor("lesson=mine")
    assert ["mine", "Mine"] in visitor.page["frame"]["lessons"]
    assert (visitor.model.b, visitor.page["frame"]["dark"], visitor.status["notices"]) == (0.4, False, [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (LESSON.replace("notice", "note"), "step 1 needs a text called notice"),
        ("title = ", "TOML"),
        ("", "no [[steps]]"),
    ],
)
def test_a_faulty_lesson_is_named_and_left_out(tmp_path, monkeypatch, text, reason):
    (tmp_path / "mine.toml").write_text(text)
    monkeypatch.setenv("DELAYDASH_LESSONS", str(tmp_path))
    lessons, [problem] = find_lessons()
    assert "mine.toml" in problem and reason in problem
    assert "mine" not in lessons and "eurich" in lessons
