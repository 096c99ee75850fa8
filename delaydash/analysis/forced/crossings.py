"""Where the multipliers of a periodically forced model cross the unit circle along one parameter."""

from __future__ import annotations

import collections
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ..continuation.arclength import LONGEST_STEP
from ..continuation.cycle_branch import BifurcationPoint
from ..continuation.diagram import cycle_events
from ..continuation.exploration import Exploration
from ..periodic.floquet import WIDEST_RANGE, Floquet
from ..periodic.unit_circle import kind_at
from ..stability.base import Crossing, Crossings
from ..support.blas import quietly
from ..support.ranges import Range, allowed_part
from .parameter_scan import ForcedScan, Response

KINDS = {"branch": "real", "cycle fold": "fold", "doubling": "doubling", "torus": "torus"}
WHY_NO_EQUILIBRIUM = "A forced model has a periodic solution in place of an equilibrium. See `cycle`."

_INTERVALS = 48
_MOST_HALVINGS = 6
_MOST_POINTS = 3000
_NEAR_THE_CIRCLE = 0.4  # a multiplier further off cannot reach it and return between two close values
_LONG_MOVE = 0.05  # of a multiplier between two values, along which its path need not be straight
_NO_MOVE = 1e-3  # within the error of a coarse mesh
_PRECISION = 1e-9  # to which a multiplier is placed on the circle
_MEETING = 1e-5  # from ±1: a pair that is about to meet moves with the square root of that
_ANGLE_ERROR = 0.02  # relative: `Floquet.angle` differs by so much from mesh to mesh


@dataclass(frozen=True)
class ForcedCrossing(Crossing):
    """Where a Floquet multiplier passes the unit circle. The counts are of the multipliers outside it.

    The kind is "doubling", "torus", "real" for a multiplier of +1, or "fold".
    """

    multiplier: complex = field(kw_only=True)
    forcing_period: float = field(kw_only=True)

    @property
    def equilibrium(self) -> np.ndarray:
        raise DelayDashError(WHY_NO_EQUILIBRIUM)


class _Passage(NamedTuple):
    """Where a multiplier passes the unit circle, and the period of the solution there."""

    value: float
    kind: str
    multiplier: complex
    period: float


def frequency(kind: str, multiplier: complex, period: float) -> float:
    """The `omega` of a crossing: 0 unless the multiplier brings a new frequency."""
    return abs(float(np.angle(multiplier))) / period * (kind in ("doubling", "torus"))


def forced_crossings(scan: ForcedScan, low: float, high: float) -> Crossings:
    """All crossings in that part of the range which the parameter's bounds allow."""
    varied = allowed_part(scan.snapshot, Range(scan.paths[0], low, high))
    with quietly():
        found = _scanned(scan, varied) if scan.linear else _followed(scan, varied)
    result = Crossings(sorted(found, key=lambda each: each.value))
    result.path, result.regions = varied.path, ()
    result.ends = tuple(end for end in (varied.low, varied.high) if end not in (low, high))
    return result


def _scanned(scan: ForcedScan, varied: Range) -> list[ForcedCrossing]:
    """The crossings of a model with one periodic solution, from its multipliers on a grid of values.

    An interval is halved for as long as a multiplier could have crossed the circle and returned within it.
    """
    values = np.linspace(varied.low, varied.high, _INTERVALS + 1).tolist()
    answers = {value: scan.at(value + 0j) for value in values}
    waiting = collections.deque((a, b, 0) for a, b in itertools.pairwise(values))
    found = []
    while waiting:
        a, b, halvings = waiting.popleft()
        first, last = answers[a], answers[b]
        if not (first and last):
            continue
        if halvings < _MOST_HALVINGS and len(answers) < _MOST_POINTS and _may_hide(first.floquet, last.floquet):
            middle = (a + b) / 2
            answers[middle] = scan.at(middle + 0j)
            waiting += [(a, middle, halvings + 1), (middle, b, halvings + 1)]
        else:
            found += _between(scan, (a, b), (first, last))
    if missing := [value for value, answer in answers.items() if not answer]:
        span = f"{varied.path} from {min(missing):.6g} to {max(missing):.6g}"
        if len(missing) == len(answers):
            raise DelayDashError(f"There are no multipliers for {span}. {scan.failure}")
        doubt(f"Crossings may be missing for {span}. {scan.failure}")
    if drowned := [value for value, answer in answers.items() if answer and answer.floquet.is_drowned]:
        doubt(
            f"For {varied.path} from {min(drowned):.6g} to {max(drowned):.6g} the largest multiplier is over "
            f"{WIDEST_RANGE:g}, so crossings of further ones cannot be seen."
        )
    return found


def _may_hide(first: Floquet, last: Floquet) -> bool:
    """Whether a multiplier may have crossed the unit circle and returned between two values with these multipliers."""
    if first.is_drowned and last.is_drowned:
        return False
    if abs(first.angle - last.angle) > 1 + _ANGLE_ERROR * first.angle:  # the multipliers may have gone right round
        return True
    for these, those in ((first, last), (last, first)):
        near = these.multipliers[np.abs(np.abs(these.multipliers) - 1) < _NEAR_THE_CIRCLE]
        if not len(near) or not len(those.multipliers):
            continue
        partners = those.multipliers[np.abs(near[:, None] - those.multipliers).argmin(axis=1)]
        moves, clearances = np.abs(partners - near), np.abs(np.abs([near, partners]) - 1).sum(axis=0)
        # A pair that meets on the real axis shoots outwards from there, in however narrow a range.
        meets = np.abs(near.imag) + np.abs(partners.imag) < 2 * moves
        if ((moves > 2 * clearances) & (meets | (moves > _LONG_MOVE)) & (moves > _NO_MOVE)).any():
            return True
    return False


def _between(scan: ForcedScan, ends: tuple[float, float], answers: tuple[Response, Response]) -> list[ForcedCrossing]:
    """The crossings between two values, one for each multiplier or pair by which their unstable counts differ."""
    before, after = (each.floquet.unstable for each in answers)
    (rank, most), direction, found = sorted((before, after)), 1 if after > before else -1, list[ForcedCrossing]()
    if any(each.floquet.is_drowned for each in answers):
        most = min(most, 1)  # only the largest is known on both sides
    while rank < most:
        kind = None
        if met := scan.on_the_circle((ends[0] + 0j, ends[1] + 0j), answers, rank, _PRECISION):
            multiplier, outside = (complex(each.floquet.multipliers[rank]) for each in (met[1], answers[direction > 0]))
            kind = KINDS[kind_at(multiplier, outside, _MEETING)]
            found.append(_crossing(scan, _Passage(met[0].real, kind, multiplier, met[1].period), direction, rank))
        else:
            doubt(f"A crossing between {scan.paths[0]} = {ends[0]:.6g} and {ends[1]:.6g} could not be located.")
        rank += 1 + (kind == "torus")
    return found


def _crossing(scan: ForcedScan, passage: _Passage, direction: int, fewer: int) -> ForcedCrossing:
    """The public form of a passage, with `fewer` unstable multipliers on its stabler side."""
    before, after = (fewer, fewer + 1 + (passage.kind == "torus"))[::direction]
    return ForcedCrossing(
        value=float(passage.value),
        omega=frequency(passage.kind, passage.multiplier, passage.period),
        direction=direction,
        kind=passage.kind,
        unstable_before=before,
        unstable_after=after,
        _scan=scan,
        multiplier=passage.multiplier,
        forcing_period=passage.period,
    )


def _followed(scan: ForcedScan, varied: Range) -> list[ForcedCrossing]:
    """The crossings of a nonlinear model, by continuation: its solutions may fold and exchange their stability."""
    exploration = Exploration(scan.snapshot, varied, scan.forcing.given, generations=0, longest=LONGEST_STEP / 3)
    collections.deque(exploration.run(), maxlen=0)
    if not exploration.cycle_branches:
        raise DelayDashError(
            f"No solution with the forcing's period was found for {varied.path} from {varied.low:g} to {varied.high:g}."
        )
    found = []
    for event in cycle_events(exploration.cycle_branches):
        bifurcation = event._source[1]
        assert isinstance(bifurcation, BifurcationPoint)
        passage = _Passage(event.value, KINDS[event.kind], bifurcation.multiplier, event.period)
        found.append(_crossing(scan, passage, bifurcation.direction or 1, bifurcation.point.unstable))
    return found
