"""A model's named expressions along a time course, and the history that leads up to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...equations.extended import with_named_lags
from ...equations.system import System
from ...models.snapshot import Snapshot
from ...wording import abridged
from .initial_data import InitialData, initial_data

_HISTORY_TIMES = 65
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.25  # of a course's span, that its history takes in a picture
_TAIL = 0.02  # the share of a kernel that may lie before the history that is shown


class Outputs(Mapping[str, np.ndarray]):
    """The named expressions at the times of a run. Each is worked out when it is asked for.

    `lagged` has a column for each convolution of `with_named_lags(system)`. It is None for times before 0.
    """

    def __init__(
        self, system: System, vector: np.ndarray, t: np.ndarray, y: np.ndarray, lagged: np.ndarray | None
    ) -> None:
        self._system, self._vector, self._t, self._y, self._lagged = system, vector, t, y, lagged

    def __getitem__(self, name: str) -> np.ndarray:
        system = with_named_lags(self._system)
        node, lagged = system.named[name], self._lagged
        if lagged is None:
            node, lagged = system.named_pasts.get(name, node), np.full((1, len(system.lag_nodes)), np.nan)
        inputs = system.inputs_at(self._t, self._vector, self._y.T) | dict(zip(system.lag_nodes, lagged.T, strict=True))
        (values,) = system.graph.evaluate([node], inputs)
        return np.array(np.broadcast_to(values, self._t.shape), float)

    def __iter__(self) -> Iterator[str]:
        return iter(self._system.named)

    def __len__(self) -> int:
        return len(self._system.named)

    def __repr__(self) -> str:
        return f"<Outputs: {abridged(list(self)) or 'none'}>"

    @property
    def varying_names(self) -> tuple[str, ...]:
        """Of all but those that follow from the parameters alone."""
        return self._system.varying_named


class ShownHistory(NamedTuple):
    """What came before time 0, for a picture. A named expression is NaN there if it has a lag and no history."""

    t: np.ndarray
    y: np.ndarray
    outputs: Outputs


def shown_history(initial: InitialData, span: float, only_read: bool = False) -> ShownHistory | None:
    """The history that goes with a course of this span; None if no lag reads one.

    It is wide enough to be seen. With `only_read` it never begins before the longest lag, where it may be undefined.
    """
    system = initial.snapshot.system
    if not with_named_lags(system).signals or not span > 0:
        return None
    reach = initial.reach(_TAIL)
    if not (reach or (system.varying_lags and not only_read)):
        return None
    width = min(max(reach, 0.0 if only_read else _LEAST_SHARE * span), _MOST_SHARE * span)
    t = np.linspace(-width, -1e-300, 2 if initial.constant and not system.varying_named else _HISTORY_TIMES)
    y = initial.states_at(t)
    return ShownHistory(np.r_[t[:-1], 0.0], y, Outputs(system, initial.vector, t, y, None))


def constant_or_own_history(snapshot: Snapshot, level: np.ndarray | None, span: float) -> ShownHistory | None:
    """`shown_history` for the model's own history, or for one at this `level`."""
    return shown_history(initial_data(snapshot, level), span)


@dataclass(frozen=True)
class SampledHistory:
    """Taken from a function beforehand, since a result must pickle and a function may not. It serves for any span."""

    history: ShownHistory | None

    def __call__(self, span: float) -> ShownHistory | None:
        return self.history
