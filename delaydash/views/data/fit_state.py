"""A visitor's fit: what is ticked, the work under way, and the result for as long as it holds."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

from ...analysis.fitting.unknowns import fittable_paths, state_started
from ...models import Model
from ...models.files.load import FileModel
from .. import address
from .cards import Fitted, Request
from .table import Reading, Refuse

_TICKED_AT_FIRST = 6  # parameters; of more, none is


class FitState:
    def __init__(self) -> None:
        self.running: Request | None = None
        self.presses = 0  # while one was running or stopped; each begins it anew
        self.linked = False  # a link has asked for its fit, which is repeated without moving the sliders
        self.failure = ""
        self.compared = ""  # the kernel whose families are compared
        self.latest: Fitted | None = None
        self._ticked: list[str] | None = None

    def offered(self, model: Model) -> list[str]:
        """A start goes into the model's text, so a model without one has none to fit."""
        return [path for path in fittable_paths(model) if isinstance(model, FileModel) or not state_started(path)]

    def ticked(self, model: Model) -> tuple[str, ...]:
        offered = self.offered(model)
        if self._ticked is not None and (not self._ticked or {*self._ticked} & {*offered}):
            return tuple(path for path in offered if path in self._ticked)
        numbers = tuple(path for path in offered if not state_started(path))
        return numbers if len(numbers) <= _TICKED_AT_FIRST else ()

    def tick(self, model: Model, path: str, on: bool) -> None:
        self._ticked = [each for each in self.ticked(model) if each != path] + [path] * on

    def result(self, model: Model, reading: Reading | None) -> Fitted | None:
        """The latest fit, unless the data have changed since, or anything of the model that was not fitted."""
        if not (fitted := self.latest) or fitted.request.reading != reading:
            return None
        held = partial(_held, fitted.request.paths)
        own = [each for each in (fitted.request.model, fitted.fit.model) if type(each) is type(model)]
        return fitted if own and held(model) == held(own[0]) else None

    def was_of(self, reading: Reading) -> bool:
        """Whether the latest fit was of this table, however it was read."""
        return bool(self.latest and self.latest.request.reading.series is reading.series)

    def state(self, model: Model, reading: Reading | None) -> address.State:
        if not reading:
            return {}
        result = self.result(model, reading)
        paths = result.request.paths if result else self._ticked
        state = {} if paths is None else {"data.fit": ",".join(paths)}
        if result or self.linked:
            state |= {"data.fitted": "1"} | ({"data.compare": self.compared} if self.compared else {})
        return state

    def restore(self, state: address.State, refuse: Refuse) -> None:
        attempt = partial(address.attempt, state, refuse)
        attempt("data.fit", lambda text: setattr(self, "_ticked", text.split(",") if text else []))
        attempt("data.fitted", lambda text: setattr(self, "linked", address.one_of(text, ["0", "1"]) == "1"))
        attempt("data.compare", partial(setattr, self, "compared"))


def _held(paths: tuple[str, ...], model: Model) -> Hashable:
    """Equal for models that differ only at these paths, or in the equilibrium that they follow."""
    return replace(model._snapshot(), anchor=None).key(path for path in paths if not state_started(path))
