"""Stability along a curve of equilibria, and its Hopf points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...models.equilibria import steady
from ...models.equilibria.frozen_lags import rows_at
from ...numerics.steady import AS_GIVEN, NOT_FOUND
from ..linear.linearisation import Linearisation
from ..linear.rightmost import rightmost
from ..stability.parameter_scan import ParameterScan, Sample
from ..stability.root_crossings import Event, Resolution, locate
from ..support.budget import check
from .equilibrium_branch import EquilibriumBranch, EquilibriumEquations

UNKNOWN = -1

_RESOLUTION = Resolution(interval=1e-7, fold=1e-2, end=1e-2)  # continuation has placed the folds and ends already


class BranchScan(ParameterScan):
    """A scan whose parameter is the length along a branch, so that the search for crossings passes its folds."""

    def __init__(self, curve: EquilibriumBranch) -> None:
        equations = curve.equations
        self.curve, self.snapshot, self.paths = curve, equations.snapshot, (equations.varied.path,)
        self.size, self.stepped, self.basins = len(equations.system.states), [False], None

    def values(self, lengths: np.ndarray) -> np.ndarray:
        return self.curve.spline(lengths)[:, -1].clip(*self.curve.equations.varied[1:])

    def at(self, points: np.ndarray) -> Sample:
        check()
        guesses = self.curve.spline(points.real)
        guesses[:, -1] = self.values(points.real)
        found = self.curve.equations.newton(guesses)
        return self.sample(guesses[:, -1], found.states, steady.exists(found))

    def sample(self, values: np.ndarray, states: np.ndarray, found: np.ndarray | bool = True) -> Sample:
        vectors, rows, _ = self.snapshot.scan({self.paths[0]: values}, len(values))
        vectors = np.broadcast_to(vectors, (len(values), vectors.shape[1]))
        equilibria = steady.run(self.snapshot.system, vectors, AS_GIVEN, states)
        rows = rows_at(self.snapshot.system, rows, vectors, states)
        outcomes = np.where(found, equilibria.outcomes, NOT_FOUND)
        return Sample(
            self, Linearisation(equilibria.matrices, rows, self.snapshot.table()), outcomes, vectors, equilibria
        )


class EquilibriumBifurcation(NamedTuple):
    kind: str  # "hopf", "fold" or "branch"
    length: float
    value: float
    state: np.ndarray
    omega: float
    unstable: int  # roots that are unstable on both sides of it


class SurveyedBranch(NamedTuple):
    """A branch of equilibria with its stability, at points close enough for drawing, and its bifurcations."""

    scan: BranchScan
    values: np.ndarray
    states: np.ndarray
    unstable: np.ndarray
    marginal: np.ndarray  # where no root is unstable, but one stays on the axis
    crossings: list[EquilibriumBifurcation]


def unstable_counts(sample: Sample) -> np.ndarray:
    counts = np.full(len(sample.valid), UNKNOWN)
    counts[sample.valid] = sample.survey(np.flatnonzero(sample.valid)).counts
    return counts


def are_marginal(sample: Sample, counts: np.ndarray) -> np.ndarray:
    """`Spectrum.marginal` at each point, given its `unstable_counts`."""
    marginal = counts == 0
    marginal[marginal] = rightmost(sample.linear, np.flatnonzero(marginal), sample.neutral).real == 0
    return marginal


def reachable(equations: EquilibriumEquations, states: np.ndarray) -> np.ndarray:
    """For each row of states, False if one is negative although the equations keep it from turning so."""
    return np.asarray((states[..., equations.non_negative] >= 0).all(axis=-1))


def survey(curve: EquilibriumBranch) -> SurveyedBranch:
    """The branch with its numbers of unstable roots, and its Hopf points, folds and branch points."""
    scan, lengths = BranchScan(curve), curve.lengths
    middles = (lengths[:-1] + lengths[1:]) / 2
    searched = reachable(curve.equations, curve.points[:, :-1])
    searched = searched[:-1] | searched[1:]
    for each in curve.singular:
        searched &= np.abs(middles - each.length) > each.gap
    try:
        events = locate(scan, lengths[:-1][searched] + 0j, lengths[1:][searched] + 0j, _RESOLUTION)
        return _surveyed(scan, [event for event in events if event.kind in ("hopf", "real")])
    except DelayDashError as error:
        doubt(f"The stability of a branch of equilibria is unknown. {error}")
        return SurveyedBranch(
            scan=scan,
            values=curve.points[:, -1],
            states=curve.points[:, :-1],
            unstable=np.full(len(lengths), UNKNOWN),
            marginal=np.zeros(len(lengths), bool),
            crossings=[],
        )


def _surveyed(scan: BranchScan, events: list[Event]) -> SurveyedBranch:
    """The branch sampled at its own points, at these crossings and its singular points, and between all of them."""
    curve = scan.curve
    bifurcation = [(each.kind, each.length, 0.0) for each in curve.singular]
    bifurcation += [("hopf" if each.omega else "branch", each.point.real, each.omega) for each in events]
    bifurcation = [each for each in bifurcation if curve.lengths[0] <= each[1] <= curve.lengths[-1]]
    cuts = np.union1d(curve.lengths, [length for _, length, _ in bifurcation])
    lengths = np.union1d(cuts, (cuts[:-1] + cuts[1:]) / 2)
    sample, values = scan.at(lengths + 0j), scan.values(lengths)
    states, counts = (
        np.where(sample.valid[:, None], sample.states, curve.spline(lengths)[:, :-1]),
        unstable_counts(sample),
    )
    for each in curve.singular:
        states[lengths == each.length] = each.point[:-1]
    marginal, crossings = are_marginal(sample, counts), []
    for kind, length, omega in bifurcation:
        k = int(lengths.searchsorted(length))
        sides = [max(k - 1, 0), min(k + 1, len(counts) - 1)]
        counts[k] = counts[sides].min()
        marginal[k] = marginal[[side for side in sides if side != k]].any()
        crossings.append(EquilibriumBifurcation(kind, length, float(values[k]), states[k] + 0.0, omega, int(counts[k])))
    return SurveyedBranch(
        scan=scan, values=values, states=states + 0.0, unstable=counts, marginal=marginal, crossings=crossings
    )


def eigenvector(scan: BranchScan, hopf: EquilibriumBifurcation) -> np.ndarray:
    """The critical eigenvector at a Hopf point, by inverse iteration, which is free of the states' units."""
    linear = scan.sample(np.array([hopf.value]), hopf.state[None]).linear
    (matrix,), (slope,) = linear.characteristic_matrix(np.array([1j * hopf.omega * (1 + 1e-10)]))
    vector = np.exp(1j * np.arange(len(matrix)) ** 1.5)
    for _ in range(3):
        vector = np.linalg.solve(matrix, slope @ vector)
        vector /= np.abs(vector).max()
    return vector
