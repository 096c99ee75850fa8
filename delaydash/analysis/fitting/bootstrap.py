"""The parameters that the data allow: the fit is repeated on the data plus made-up errors.

This is the randomised maximum likelihood of Kitanidis (1995) and Oliver, He and Reynolds (1996). Each draw is a minimum
of its own, so the draws follow a curved valley. Each is also pulled weakly towards a random point of the ranges, which
spreads them along any direction that the data leave open.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.threads import in_parallel
from .draws import LEVEL
from .history_errors import history_rows, no_rougher_than_history, with_history_errors
from .least_squares import DIFFERENCE, Effort, Minimum, Misfit, Residuals, descend, jacobian, on_bounds
from .scatter import excess, made_up_errors
from .search import polished

_MOST_MINIMA = 12
_NO_EFFECT = 1e-4  # a singular value of the Jacobian with columns of length 1, within the error of its differences
_NO_SLOPE = 1e-7  # of the data's spread, over a parameter's whole range
_TAKING_PART = 0.02  # a parameter's component in a direction without effect
_RIDGE = 1.0  # on the scale of χ²: what must lie between two minima for them to be two
_NEAR = 1e-3  # in each coordinate
_PRECISION = 0.3  # on the scale of χ²: a step that gains less ends a draw's descent
_MOST_STEPS = 25
_FIRST_STEP = 0.15  # a longer one may leap out of the valley
_HISTORY_DIRECTIONS, _ROWS_FOR_EACH = 2, 8
_NUDGE = 1e-4  # of the data's spread


class Neighbourhood(NamedTuple):
    """What the best minimum's surroundings and residuals say."""

    errors: np.ndarray  # [draw, value], made up
    history_errors: np.ndarray  # [draw, row], likewise for a measured history, in the data's own units
    open_directions: np.ndarray  # [direction, parameter]: those in which the course does not change

    @property
    def is_open(self) -> np.ndarray:
        """For each parameter, whether it can change without any effect, if need be together with others."""
        return np.linalg.norm(self.open_directions, axis=0) > _TAKING_PART


def neighbourhood(misfit: Misfit, best: Minimum, draws: int, random: np.random.Generator) -> Neighbourhood:
    """Made-up errors for so many draws, and the directions that the data leave open, from the best minimum."""
    bounds, course = misfit.unknowns.bounds, misfit.course
    slopes = jacobian(misfit.residuals, best, bounds, central=True)
    lengths = np.linalg.norm(slopes, axis=0)
    acting = lengths > _NO_SLOPE * np.sqrt(len(best.residuals))
    slopes *= acting / np.where(acting, lengths, 1.0)
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    # A parameter that a bound holds has absorbed nothing of the errors.
    free = slopes * ~np.any(on_bounds(best.point, bounds), axis=0)
    moves, lengths, _ = np.linalg.svd(np.hstack([free, _moved_by_history(misfit, best, random)]), full_matrices=False)
    predicted = course.predicted(course.run(misfit.unknowns.by_path(best.point), course.times))
    errors = made_up_errors(course.data, best.residuals, predicted, moves[:, lengths > _NO_EFFECT], draws, random)
    errors, in_history = np.hsplit(errors, [len(best.residuals)])
    return Neighbourhood(
        errors, no_rougher_than_history(course.data, in_history * misfit.unit), directions[sizes <= _NO_EFFECT]
    )


def _moved_by_history(misfit: Misfit, best: Minimum, random: np.random.Generator) -> np.ndarray:
    """[value, direction]: the main ways in which a history's errors move the course, as by a shift of its phase.

    The draws get those errors by themselves, so what they leave in the residuals must not count as scatter too.
    """
    data, count = (
        misfit.course.data,
        min(_HISTORY_DIRECTIONS, (len(best.residuals) - len(best.point)) // _ROWS_FOR_EACH),
    )
    if not data.history:
        return np.empty((len(best.residuals), 0))
    errors = _NUDGE * misfit.unit * random.standard_normal((4 * _HISTORY_DIRECTIONS, len(history_rows(data)[0])))
    courses = (misfit.course.with_history(with_history_errors(data, each)) for each in errors)
    changes = np.nan_to_num([misfit.residuals(best.point, course=each) - best.residuals for each in courses])
    return np.linalg.svd(changes.T, full_matrices=False)[0][:, :count]


def allowed_minima(misfit: Misfit, minima: Sequence[Minimum], around: Neighbourhood) -> list[Minimum]:
    """The best, and those within its confidence region (Beale 1960) that a ridge parts from it and from each other."""
    best, errors, limit = minima[0], around.errors, special.chdtri(len(minima[0].point), 1 - LEVEL)

    def are_one(a: Minimum, b: Minimum) -> bool:
        if np.abs(a.point - b.point).max() < _NEAR:
            return True
        if around.is_open.any() and np.sum((a.residuals - b.residuals) ** 2) < _RIDGE * np.mean(errors**2):
            return True  # they lie in one flat valley, which may well be curved
        between = (misfit.residuals(a.point + share * (b.point - a.point)) for share in (0.5, 0.2, 0.8))
        return all(excess(errors, each, b.residuals) < _RIDGE for each in between)

    kept = [best]
    allowed = (each for each in minima[1:] if excess(errors, each.residuals, best.residuals) <= limit)
    for each in itertools.islice((a for a in allowed if not any(are_one(b, a) for b in kept)), _MOST_MINIMA):
        each = polished(misfit, each)  # it may only have stopped short
        if not any(are_one(other, each) for other in kept):
            kept.append(each)
    return sorted(kept, key=lambda each: each.loss)


def redrawn(
    misfit: Misfit, minima: Sequence[Minimum], around: Neighbourhood, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """A point for each set of errors, from that of the minima which fits best once they are added."""
    best, bounds, errors, course = minima[0].point, misfit.unknowns.bounds, around.errors, misfit.course
    anchors = random.uniform(np.minimum(best, 0), np.maximum(best, 1), (len(errors), len(best)))
    lots = random.random((len(errors), len(minima)))  # between minima that a symmetry makes equal
    at_minima = _remembering(misfit, minima)

    def draw(k: int) -> np.ndarray:
        def residuals(point: np.ndarray) -> np.ndarray:
            return np.concatenate([of_data(point) + errors[k], pull * (point - anchors[k])])

        of_data = at_minima
        if course.data.history:
            own = course.with_history(with_history_errors(course.data, around.history_errors[k]))
            of_data = functools.partial(misfit.residuals, course=own)
        pull = np.sqrt(np.mean(errors[k] ** 2))
        losses = [np.sum((each.residuals + errors[k]) ** 2) for each in minima]
        first = minima[int(np.argmin(losses + _PRECISION * pull**2 * lots[k]))]
        tolerance = _PRECISION * pull**2 / (first.loss + errors[k] @ errors[k])
        effort = Effort(tolerance, _MOST_STEPS, first_step=_FIRST_STEP, method="dogbox")
        return (descend(residuals, first.point, bounds, effort) or first).point

    return in_parallel(draw, range(len(errors)), misfit.threads(best))


def _remembering(misfit: Misfit, minima: Sequence[Minimum]) -> Residuals:
    """The residuals, without a new run at the minima and the points beside them, where every descent begins."""
    known: dict[bytes, np.ndarray] = {}

    def residuals(point: np.ndarray) -> np.ndarray:
        if (found := known.get(point.tobytes())) is None:
            found = misfit.residuals(point)
            if any(np.abs(point - each.point).max() < 2 * DIFFERENCE for each in minima):
                known[point.tobytes()] = found
        return found

    return residuals
