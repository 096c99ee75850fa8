"""A history that comes from a table was measured too, and its errors move the whole course."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .observations import Observations

_LEAST_OF_A_COUNT = 0.1  # the share of it that a made-up error leaves, since a population at 0 would stay there
_FEWEST_BENDS = 3  # second differences, that say anything about the rows' scatter
_MARGIN = 1.5  # since they are few all the same


def history_rows(data: Observations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The history's values state after state, as `column`, `t` and `values` have the fitted ones."""
    names = list(data.columns.values())
    rows = [(np.full(len(t), names.index(state)), t, values) for state, (t, values) in data.history.items()]
    column, t, values = map(np.concatenate, zip((np.empty(0, int), np.empty(0), np.empty(0)), *rows, strict=True))
    return column, t, values


def no_rougher_than_history(data: Observations, errors: np.ndarray) -> np.ndarray:
    """Made-up errors [set, row], scaled down for a state whose rows are too smooth to have errors of that size.

    Residuals also hold what the model gets wrong, which the rows of the history do not.
    """
    column, _, values = history_rows(data)
    errors = errors.copy()
    for own in (column == k for k in np.unique(column)):
        shifted = values[own] + data.offsets[column[own]]
        if len(shifted) - 2 >= _FEWEST_BENDS and (data.scale == "linear" or shifted.min() > 0):
            seen = np.mean(np.diff(np.log(shifted) if data.scale == "log" else shifted, 2) ** 2)
            errors[:, own] *= min(1.0, _MARGIN * np.sqrt(seen / np.mean(np.diff(errors[:, own], 2) ** 2)))
    return errors


def with_history_errors(data: Observations, errors: np.ndarray) -> Observations:
    """The observations with these errors, on the fit's scale, added to the `history_rows`."""
    column, _, values = history_rows(data)
    offsets = data.offsets[column]
    moved = (values + offsets) * np.exp(errors) - offsets if data.scale == "log" else values + errors
    if values.min() >= 0 and data.values.min() >= 0:
        moved = np.maximum(moved, _LEAST_OF_A_COUNT * values)
    parts = np.split(moved, np.cumsum([len(t) for t, _ in data.history.values()])[:-1])
    history = {state: (t, part) for (state, (t, _)), part in zip(data.history.items(), parts, strict=True)}
    return replace(data, history=history)
