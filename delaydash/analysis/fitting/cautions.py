"""Reasons not to take a fit at its word."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from ...doubts import collecting
from ...equations.reduced import unread_states
from ...errors import DelayDashError
from ...models import Model
from ...wording import listing, quote, three_digits
from ..attractors.fate import fate
from ..attractors.lyapunov import lyapunov
from ..attractors.outcome import Kind
from .bootstrap import Neighbourhood
from .draws import interval_of
from .least_squares import Minimum, Misfit
from .observations import Observations
from .scatter import excess
from .search import Found
from .unknowns import model_with, state_started

_MOST_OF_RANGE = 0.75  # an interval that covers this share of its parameter's range says little
_AT_BOUND = 0.01  # of an interval's width
_HARDLY_BETTER, _POOR = 0.8, 0.5  # shares of a constant's loss
_BY_CHANCE = 0.01  # a gain over a constant that the errors give this often is none. The search looks in many places
_TRIES_FOR_CHAOS = 12  # after a poor fit, so many minima are looked at, and as many points of the ranges
_ENOUGH_HISTORY = 0.8  # of the lag
_FOLDINGS = 5  # Lyapunov times, after which two paths that began alike have parted


def on_parameters(misfit: Misfit, best: Minimum, around: Neighbourhood, points: np.ndarray) -> Iterator[str]:
    """Sentences on parameters that the data leave open, or that a bound holds back. `points` are the draws."""
    unknowns = misfit.unknowns
    low, high = np.array([interval_of(column) for column in points.T]).T
    vague = ~around.is_open & (high - low > _MOST_OF_RANGE)
    if names := [path for path, chosen in zip(unknowns.paths, around.is_open, strict=True) if chosen]:
        if len(names) == 1:
            yield f"{names[0]} is not determined by the data: it has no effect on what was measured."
        else:
            yield (
                f"{listing(names)} are not determined by the data: other values of them give the very same course. "
                "Fix one of them at a known value, or measure something else too."
            )
    if names := [path for path, chosen in zip(unknowns.paths, vague, strict=True) if chosen]:
        verb, own = ("are", "their ranges") if len(names) > 1 else ("is", "its range")
        yield f"{listing(names)} {verb} not determined by the data, which allow most of {own}."
    for k in np.flatnonzero(~around.is_open):
        path, near = unknowns.paths[k], _AT_BOUND * (high[k] - low[k]) + 1e-6
        sides = zip(("lower", "upper"), unknowns.bounds, (unknowns.least, unknowns.most), (low, high), strict=True)
        for side, bound, value, end in sides:
            advice = "" if value[k] == 0 else " Widen its range, if it can lie beyond."
            if abs(best.point[k] - bound[k]) < near:
                yield f"{path} sits on its {side} bound, {value[k]:g}.{advice}"
            elif abs(end[k] - bound[k]) < near and value[k] and not vague[k]:
                yield f"The interval of {path} is cut off by the {side} end of its range, {value[k]:g}."


def on_search(found: Found, rivals: Sequence[str]) -> Iterator[str]:
    """Sentences on the other minima, each given in words, and on a best one that may not be the best."""
    if rivals:
        count = "another minimum" if len(rivals) == 1 else f"{len(rivals)} other minima"
        yield f"The data also allow {count}, and the intervals cover them all: {'; '.join(rivals[:3])}."
    if found.confirmations == 1 < found.tried:
        yield f"Only one of {found.tried} starts has reached this loss, so a better fit may exist. Try more starts."


def on_quality(misfit: Misfit, best: Minimum, errors: np.ndarray) -> Iterator[str]:
    """A sentence for the columns that the model fits no better than their means do."""
    data = misfit.course.data
    limit = special.chdtri(len(best.point), _BY_CHANCE)
    for k, name in enumerate(data.columns):
        own = data.column == k
        residuals, flat = best.residuals[own], (misfit.target[own] - misfit.target[own].mean()) / misfit.unit
        loss, constant = residuals @ residuals, flat @ flat
        is_chance = loss > _POOR * constant and excess(errors[:, own], flat, residuals) < limit
        if len(flat) > 1 and (is_chance or loss >= _HARDLY_BETTER * constant):
            yield (
                f"The model fits {quote(name)} no better than a constant, or hardly: its loss is "
                f"{loss * misfit.unit**2:.4g}, and a constant's {constant * misfit.unit**2:.4g}."
            )


def on_chaos(model: Model, misfit: Misfit, best: Minimum, found: Found) -> Iterator[str]:
    """A sentence if the fitted model is chaotic; or if it fits poorly, and other values in the ranges are."""
    unknowns, span = misfit.unknowns, misfit.course.times[-1]
    if _is_chaotic(model, values := unknowns.by_path(best.point)):
        horizon = _lyapunov_time(model_with(model, values))
        if span < _FOLDINGS * horizon:
            yield (
                f"The fitted model is chaotic, with a Lyapunov time of {three_digits(horizon)}. The data span only "
                f"{three_digits(span)}, so the path can be fitted, but not forecast much further."
            )
        else:
            growth = f" Its Lyapunov time is {three_digits(horizon)}, and the data span {three_digits(span)}."
            yield (
                "The fitted model is chaotic. Any error in its history or equations grows, so a fit of a long path is "
                f"meaningless, and so are its intervals.{growth * (horizon > 0)} Fit a short stretch."
            )
    elif best.loss * misfit.unit**2 > _POOR * misfit.course.data.constant_losses().sum():
        anywhere = np.random.default_rng(0).uniform(unknowns.low, unknowns.high, (_TRIES_FOR_CHAOS, len(best.point)))
        others = [unknowns.given, *(each.point for each in found.minima[1:_TRIES_FOR_CHAOS]), *unknowns.point(anywhere)]
        if any(_is_chaotic(model, unknowns.by_path(point)) for point in others):
            yield (
                "The fit is poor, and the model is chaotic in part of these ranges. If the data come from chaos, a fit "
                "of their whole path is meaningless: fit a short stretch."
            )


def on_beginning(model: Model, data: Observations, values: Mapping[str, float]) -> Iterator[str]:
    """Sentences on what a run takes for granted where it begins at `start`. `values` are the best ones."""
    started = [state_started(path) for path in values if state_started(path)]
    if data.start and started:
        yield f"{started[0]}(0) is the value when the run begins, at {data.start:g}. The fitted model has it at time 0."
    if not data.history:
        return
    unread = [model.states[k] for k in unread_states(model._system())]
    hidden = [state for state in model.states if state not in (*data.history, *started, *unread)]
    if data.start and hidden:
        yield (
            f"The rows give no history of {listing(hidden)}, so the model's own is used at {data.start:g}, as if that "
            f"were time 0. If it does not hold then, fit {hidden[0]}(0) too, or run from time 0."
        )
    span = data.start - max(t[0] for t, _ in data.history.values())
    lag = model_with(model, values)._snapshot().longest_mean_lag()
    if span < _ENOUGH_HISTORY * lag:
        yield (
            f"The rows of the history span {three_digits(span)}, less than the lag of {three_digits(lag)}. "
            "Before them it is taken as constant, whatever the model's own is. If it was not, set a later start."
        )


def on_held_errors(model: Model, paths: Sequence[str]) -> Iterator[str]:
    """A sentence on parameters that have an error in the text, and are not fitted."""
    if held := [name for name in model._errors if name not in map(model._own_path, paths)]:
        yield f"The ± of {listing(held)} is not in the intervals: what is not fitted is held at its value."


def _is_chaotic(model: Model, values: Mapping[str, float]) -> bool:
    with contextlib.suppress(DelayDashError), collecting():
        return fate(model_with(model, values)).kind == Kind.CHAOS
    return False


def _lyapunov_time(model: Model) -> float:
    """0 if it cannot be measured."""
    with contextlib.suppress(DelayDashError), collecting():
        rate = float(lyapunov(model).exponents[0])
        return 1 / rate if rate > 0 else 0.0
    return 0.0
