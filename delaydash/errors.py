"""Every way in which delaydash says no."""

from __future__ import annotations

from typing import Any


class DelayDashError(ValueError):
    """A refusal. The message names the cause and is fit to show to a user, as plain text."""


class MistakeInText(DelayDashError):
    """A model's text is refused. The attributes say where, as far as that is known, and what the text lacks."""

    passage = ""  # the expression or the name at fault
    position = 0  # within the passage
    span: tuple[int, int] | None = None  # within the whole text
    missing: tuple[str, ...] = ()  # names that are used but not given
    missing_kind = "parameter"  # or "kernel", or "input"
    rewrites: tuple[Any, ...] = ()  # each a `Rewrite` that may mend it


class NoEquilibrium(DelayDashError):
    """The model has no equilibrium at these parameters, or the one being followed has ended."""


class SimulationStopped(DelayDashError):
    """The solution ends at `time`; `partial` is the `Trajectory` before it."""

    def __init__(self, message: str, time: float, partial: Any) -> None:
        super().__init__(message)
        self.time = time
        self.partial = partial

    def __reduce__(self) -> tuple[type, tuple[str, float, Any]]:
        return type(self), (str(self), self.time, self.partial)


class DelayDashWarning(UserWarning):
    """A doubt about a result that is given all the same."""


class Interrupted(Exception):
    """The work was broken off from outside. It says nothing about the model, so no analysis catches it."""


class Cancelled(Interrupted):
    """Whoever asked for the work no longer wants it."""


class OutOfTime(Interrupted):
    """The analysis did not finish within its budget. The message is fit to show to a user."""
