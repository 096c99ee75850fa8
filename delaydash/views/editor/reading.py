"""Turning a text or a link into a model. This runs off the event loop, and touches nothing of the visitor's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ...analysis.support.budget import budget, check
from ...charts.course import suggested_span
from ...doubts import collecting
from ...errors import DelayDashError, OutOfTime
from ...models import Model
from ...models.choice import moved_since_choice
from .. import address
from ..controls import parse_number
from ..current_model import CurrentModel
from ..library import carried_over
from ..preset import Preset
from ..task import explanation

READ_SECONDS = 10.0


@dataclass(frozen=True)
class Request:
    name: str  # a preset's, or empty for the visitor's own text
    build: Callable[[], Model]
    link: address.State = field(default_factory=dict)
    edited: tuple[Preset, Model] | None = None  # the model before an edit, as written and as adjusted


@dataclass
class Reading:
    current: CurrentModel
    rest: address.State  # the link's keys that are left for the view
    notices: list[str] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)


def read(request: Request) -> Reading:
    notices: list[str] = []
    try:
        with budget(READ_SECONDS):
            with collecting(notices):
                model = request.build()
            check()
            preset = Preset(model.title, lambda: model, span=suggested_span(model))
    except OutOfTime:
        raise DelayDashError(
            f"Reading this model and finding its roots was stopped at the limit of {READ_SECONDS:g} s. "
            "Try fewer states, shorter lags or a guess of the equilibrium."
        ) from None
    current = CurrentModel({request.name: preset}, notices.append)
    reading = Reading(current, dict(request.link), notices)
    if request.edited and (kept := carried_over(request.edited[0].build(), request.edited[1], model)):
        current.update(kept)
        notices.append(f"Your settings of {', '.join(list(kept)[:8])} were kept. Reset returns to the text's values.")
    if request.link:
        current.restore(reading.rest, reading.refused.__setitem__)
    if "equilibrium" in reading.rest:
        try:
            current.model = _following(current.model, reading.rest)
        except Exception as error:
            reading.refused["equilibrium"] = explanation(error)
    return reading


def equilibrium_state(model: Model) -> address.State:
    if not model.followed:
        return {}
    moved = {f"at.{path}": address.write_number(value) for path, value in moved_since_choice(model).items()}
    return {"equilibrium": ",".join(map(address.write_number, model.followed[0])), **moved}


def _following(model: Model, link: address.State) -> Model:
    state = link.pop("equilibrium").split(",")
    at = {key.removeprefix("at."): link.pop(key) for key in list(link) if key.startswith("at.")}
    follower = model.copy()
    follower.follow([*map(parse_number, state)], at={path: parse_number(text) for path, text in at.items()})
    return follower
