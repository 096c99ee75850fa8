"""A visitor's fit: what is ticked, the work under way, and the result for as long as it holds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial

from ...analysis.fitting.unknowns import fittable_paths, state_started
from ...charts.description import Card, Message
from ...models import Model
from ...models.files.load import FileModel
from .. import address
from ..address import Refuse
from ..controls import parse_number
from .cards import FitTable, Fitted, Ranges, Request
from .table import Reading

_TICKED_AT_FIRST = 6  # parameters; of more, none is
_OUTDATED = "The table, or a part of the model that was not fitted, has changed since the fit. Press Fit again."


class FitState:
    def __init__(self) -> None:
        self.running: Request | None = None  # by a press of Fit
        self.presses = 0  # while one was running or stopped; each begins it anew
        self.repeating: Request | None = None  # the fit of a link, which moves no slider
        self.compared = ""  # the kernel whose families are compared
        self.latest: Fitted | None = None
        self._failed: tuple[Request, str] | None = None
        self._ticked: list[str] | None = None
        self._linked: tuple[tuple[str, ...], Ranges] | None = None  # until the link's model is read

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
        return fitted if held(model) in map(held, (fitted.request.model, fitted.fit.model)) else None

    def why_none(self, request: Request) -> str:
        """A sentence on a fit that has failed or no longer holds, given what a press of Fit would ask for now."""
        if self._failed and self._failed[0] == request:
            return self._failed[1]
        return _OUTDATED if self.latest and self.latest.request.reading.series == request.reading.series else ""

    def conclude(self, request: Request, cards: Sequence[Card]) -> None:
        """Take the last cards of a fit."""
        self.running = self.repeating = None
        self.latest = cards[-1].fitted if isinstance(cards[-1], FitTable) else None
        self._failed = (request, cards[-1].text) if isinstance(cards[-1], Message) else None

    def take_model(self, model: Model, reading: Reading | None) -> None:
        """A model has been read. If a link brought it, and a fit with it, that is to be repeated."""
        self.repeating = Request(model, reading, *self._linked) if self._linked and reading else None
        self._linked = None

    def state(self, model: Model, reading: Reading | None) -> address.State:
        if not reading:
            return {}
        state = {} if self._ticked is None else {"data.fit": ",".join(self._ticked)}
        request = fitted.request if (fitted := self.result(model, reading)) else self.repeating
        if shown := (request.paths, request.ranges) if request else self._linked:
            ranges = {path: "=" + ":".join(map(address.write_number, ends)) for path, ends in shown[1]}
            state["data.fitted"] = ",".join(path + ranges.get(path, "") for path in shown[0])
            state |= {"data.compare": self.compared} if self.compared else {}
        return state

    def restore(self, state: address.State, refuse: Refuse) -> None:
        attempt = partial(address.attempt, state, refuse)
        attempt("data.fit", lambda text: setattr(self, "_ticked", text.split(",") if text else []))
        attempt("data.fitted", self._restore_fit)
        attempt("data.compare", partial(setattr, self, "compared"))

    def _restore_fit(self, text: str) -> None:
        """From paths, each with any range: "r=0:3,tau"."""
        parts = [each.partition("=") for each in text.split(",")]
        ends = {path: limits.partition(":")[::2] for path, sign, limits in parts if sign}
        ranges = tuple((path, (parse_number(low), parse_number(high))) for path, (low, high) in ends.items())
        self._linked = tuple(path for path, _, _ in parts), ranges


def _held(paths: tuple[str, ...], model: Model) -> Hashable:
    """Equal for models of one text that differ only at these paths."""
    key = model._snapshot().key(path for path in paths if not state_started(path))
    return getattr(model, "source", type(model)), key
