"""Following a branch of cycles by pseudo-arclength steps, until there is a reason to stop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...doubts import doubt
from ...wording import listing
from ..periodic.breakpoints import Untreatable
from ..periodic.bvp import Orbit
from ..periodic.collocation import ROUGH, Solution, adapted, piece_errors, solve
from ..periodic.floquet import ERROR_BY_TRIVIAL, MARGIN, Floquet
from ..periodic.residual import NoCycle
from .cycle_branch import PRECISION, BifurcationPoint, Chord, CycleBranch, Point
from .ends import CLOSED, LEAVES, End, Reason

LONGEST_STEP = 0.3  # of the amplitude, or 7.5% of the range: two events closer than that may undo each other unseen
NAMES = {"hopf": "the Hopf point", "doubling": "the period doubling", "branch": "the branch point"}

_SHORTEST_STEP = 2e-5  # about the error of the mesh
_MOST_POINTS = 400
_BEND = 0.2  # the corrector's distance over the step, that is aimed at
_MOTION = 0.3  # of the multipliers near the unit circle in a step, likewise
_NEAR_THE_CIRCLE = 0.6, 1.6  # moduli: a multiplier outside of these cannot cross within a step
_LEAST_MOTION_STEP = 0.02  # their motion shortens no step further, or a canard would take for ever
_APPROACH = 0.4  # of the way to where a tangent says that the cycle's halves become equal
_UNRELIABLE = 1e-2  # an error of the trivial multiplier with which the others no longer decide stability
_MESH_ERROR = 3e-5  # the error of a multiplier on the mesh of a branch
_APART = 0.1  # of the range: more than a step covers, so such points lie in separate stretches
_DROWNING = 100.0  # a multiplier so large proves instability, however inaccurate the others are
_SHORT_STEP = 1e-3  # below it, a step is taken even if it bends or skips: shorter ones would do no better
_MOST_BEND, _MOST_SHORT_BEND = 0.5, 5.0  # of a step: a corrector that goes further may have changed branches
_NEXT_TO_ORIGIN = 0.25  # from 1, at most: a multiplier of the first cycle after a bifurcation

# The difference between a cycle's halves, as a share of the widest so far.
_SHRINKING = 0.6  # below it, the branch may be ending on a Hopf point or a doubling
_ARRIVING = 0.2  # below it, a known one that fits is taken for the end
_VANISHED = 2e-3  # below it, the branch ends even without
_MESH_NOISE = 1e-4  # not as a share but as a length: the halves of any cycle differ so on the mesh of a branch
_SAME_PERIOD, _SAME_PLACE = 0.05, 0.2  # how well a known one must fit: relative, and as a share of the states' range
_NEARLY_THERE, _SHIFT_ERROR = 0.01, 0.3  # of the range, the way that is left; and the error of its estimate

# A branch that goes on while the parameter stalls. Each pair is a factor of growth, and the parameter's pace along
# the branch, as a share of its range, below which that factor is enough.
_HOMOCLINIC = (2.0, 1e-5), (20.0, 1e-3)  # of the period, which grows only with the logarithm of the distance
_ESCAPING = (1e3, 1e-3), (1e9, math.inf)  # of the amplitude
_STUCK = 100  # a branch that cannot go on gets no nearer, so a pace that many times greater is enough for it
_RISING = 0.05  # of a step: the part that goes into the logarithm of the period
# Near a homoclinic orbit only the time at the saddle changes. Along a canard the parameter stalls too, but the
# amplitude grows. So it must be the same, to this share, as when the period was that share of what it is now.
_SAME_AMPLITUDE, _EARLIER = 0.02, 0.9
_STALLED, _DIED_OUT = 1e-4, 1e-6  # a pace, and a population's peak as a share of its greatest
_CLOSING = 0.02  # of the amplitude: how well a branch must meet its own first cycle to be a loop
_FEWEST_IN_A_LOOP = 8  # points: with fewer, the branch is still next to its start
_DEEPEST = 1e-250  # of a trough, with room left for products


@dataclass(eq=False)
class Origin:
    """Where a branch of cycles is born. Another may arrive there, which is then the same branch."""

    kind: str  # a key of NAMES
    point: Point  # with the period of the branch that is born
    used: bool = False

    def name(self, path: str) -> str:
        return f"{NAMES[self.kind]} at {path} = {self.point.orbit.value:.6g}"


def _error(spectrum: Floquet) -> float:
    """The error of these multipliers, on the mesh of a branch."""
    return _MESH_ERROR + ERROR_BY_TRIVIAL * spectrum.trivial_error


class Continuation:
    """Extends a branch from its last point, beginning with the change `first`.

    `spectrum` is that point's own, or None if it is an origin. `halved` becomes the cycle on which the branch ends
    by halving its period, if that is none of the `origins`.
    """

    def __init__(
        self,
        branch: CycleBranch,
        first: Orbit,
        spectrum: Floquet | None,
        origins: list[Origin],
        longest: float = LONGEST_STEP,
    ) -> None:
        self.branch, self.problem, self.origins, self.spectrum = branch, branch.problem, origins, spectrum
        self.step, self.longest = branch.length(first), longest
        self.tangent, self.mesh = first.times(1 / self.step), first.mesh
        self.halved: Orbit | None = None
        self._begun = self._reliable = len(branch.points) - 1  # the latter is the last with accurate multipliers
        self._covered = np.array([first.y.min(axis=0), first.y.max(axis=0)]) + self._here.orbit.y.mean(axis=0)
        self._widest, self._shrinking = 0.0, False  # of the difference between the cycle's halves
        self._undecided = spectrum is None  # whether the origin's multiplier of 1 has yet to show which way it goes
        self._doubtful: list[float] = []

    @property
    def _here(self) -> Point:
        return self.branch.points[-1]

    def run(self) -> Iterator[float]:
        """Yields after each new point how much work that took."""
        end, counted = None, self.problem.work
        while not end:
            try:
                end = self._advance() or self._why_done()
            except Untreatable as refusal:
                end = End(Reason.LOST, f"cannot be followed further. {refusal}")
            except NoCycle as failure:
                self.step /= 2
                if not self.step >= _SHORTEST_STEP:  # or NaN
                    end = self._why_done(stuck=True) or End(Reason.LOST, f"cannot be followed further. {failure}")
            else:
                work, counted = self.problem.work - counted, self.problem.work
                yield work
        self.branch.ends.append(end)
        self.warn_of_inaccuracy(end.reason)

    def warn_of_inaccuracy(self, reason: Reason) -> None:
        """Warn if the stability was carried over anywhere, except next to a homoclinic orbit, where it always is."""
        if self._doubtful and reason is not Reason.HOMOCLINIC:
            values, varied = np.sort(self._doubtful), self.branch.varied
            stretches = np.split(values, 1 + np.flatnonzero(np.diff(values) > _APART * varied.width))
            where = listing([f"from {each[0]:.6g} to {each[-1]:.6g}" for each in stretches])
            doubt(
                f"For {varied.path} {where} the multipliers of a branch of cycles are inaccurate. Its stability there "
                "is carried over from before."
            )

    def _advance(self) -> End | None:
        """Add one point by a predictor along the tangent and Newton's method, or raise `NoCycle` for a shorter step.

        Returns the end of the branch if that point is one.
        """
        branch, here, (_, low, high) = self.branch, self._here.orbit.on(self.mesh), self.branch.varied
        room = ((high if self.tangent.value > 0 else low) - here.value) / (self.tangent.value or -1e-300)
        if room < _SHORTEST_STEP / 10:
            return LEAVES
        self.step = min(self.step, room)
        guess, normal = here.plus(self.tangent, self.step), branch.normal(self.tangent)
        if last := self.step == room:
            guess = guess._replace(value=high if self.tangent.value > 0 else low)
            found = solve(self.problem, guess, None, PRECISION, patience=9)
        else:
            found = solve(self.problem, guess, normal, PRECISION, patience=9)
        bend = branch.length(found.orbit.plus(guess, -1)) / self.step
        if bend > (_MOST_BEND if self.step > _SHORT_STEP else _MOST_SHORT_BEND) or not branch.varied.holds(
            found.orbit.value
        ):
            raise NoCycle("It turns too sharply.")
        expected = _ARRIVING * self._odd_size(guess) if self._shrinking else 0.0
        if expected > _MESH_NOISE and self._odd_size(found.orbit) < expected:
            raise NoCycle("It falls onto the branch that it came from.")
        spectrum = branch.spectrum(found)
        if self.step > _SHORT_STEP and self._skips_something(spectrum):
            raise NoCycle("Its multipliers change too fast.")
        tangent = self.tangent if last else found.tangent.times(1 / branch.length(found.tangent))
        point = branch.point(found.orbit, self._count(spectrum, found.orbit.value), spectrum.growth())
        if tangent.value * self.tangent.value < 0 and (end := self._returned(point)):
            return end
        self._add(point, spectrum)
        self._prepare(found, spectrum, tangent, bend)
        return LEAVES if last else None

    def _skips_something(self, spectrum: Floquet) -> bool:
        """Whether the step may have passed a bifurcation that the count of unstable multipliers does not show."""
        if self.spectrum is None:  # next to an origin a multiplier is next to 1, unless the cycle is too large already
            return self.step > 10 * _SHORT_STEP and spectrum.distance_from_1 > _NEXT_TO_ORIGIN
        flips = [np.count_nonzero((z.imag == 0) & (z.real < -1 - MARGIN)) % 2 for z, *_ in (self.spectrum, spectrum)]
        return spectrum.unstable == self.spectrum.unstable and flips[0] != flips[1]

    def _count(self, spectrum: Floquet, value: float) -> int:
        """The unstable multipliers at a new point. Where they are too inaccurate to tell, it is the count before."""
        if self.spectrum is None:
            return spectrum.unstable
        if spectrum.trivial_error < _UNRELIABLE:
            # A multiplier that is 1 within its error, as next to a Hopf point, changes nothing yet. Any other on the
            # circle is not unstable: without damping it stays there.
            error = _error(spectrum)
            outside = np.abs(spectrum.multipliers) > 1 + error
            undecided = ~outside & (np.abs(spectrum.multipliers - 1) < error)
            return int(np.clip(self._here.unstable, outside.sum(), outside.sum() + undecided.sum()))
        if not (self._here.unstable and spectrum.growth() > math.log(_DROWNING)):
            self._doubtful.append(value)
        return self._here.unstable

    def _add(self, point: Point, spectrum: Floquet) -> None:
        """Add a point, after any bifurcations between it and the last."""
        branch = self.branch
        if self.spectrum is None or (self._undecided and spectrum.distance_from_1 < _NEXT_TO_ORIGIN):
            so_far = slice(self._begun, None)
            branch.points[so_far] = [each._replace(unstable=point.unstable) for each in branch.points[so_far]]
        elif point.unstable != self._here.unstable and not self._add_passed_fold(point):
            bifurcations = Chord(branch, self._here, point).bifurcations(self.spectrum, spectrum)
            branch.bifurcations += bifurcations
            branch.points += [each.point for each in bifurcations]
        branch.points.append(point)
        self._undecided &= spectrum.distance_from_1 < _error(spectrum) and not branch.bifurcations
        if spectrum.trivial_error < _UNRELIABLE:
            self._reliable = len(branch.points) - 1

    def _add_passed_fold(self, point: Point) -> bool:
        """Add a fold where the parameter turned back among points with inaccurate multipliers, as along a canard.

        Returns whether there is such a turn to explain why the new point's count differs by one from the last.
        """
        branch, points = self.branch, [*self.branch.points[self._reliable :], point]
        values = np.array([each.orbit.value for each in points])
        if len(points) < 3 or abs(point.unstable - self._here.unstable) != 1:
            return False
        beyond = np.maximum(values - values[[0, -1]].max(), values[[0, -1]].min() - values)
        if beyond[turn := int(beyond.argmax())] <= 0:
            self._doubtful.append(point.orbit.value)
            return False
        fold = points[turn]._replace(unstable=min(point.unstable, self._here.unstable))
        normal = Chord(branch, points[turn - 1], points[turn + 1]).normal
        branch.bifurcations.append(BifurcationPoint("cycle fold", fold, normal, 1 + 0j, 0))
        later = [each._replace(unstable=point.unstable) for each in points[turn + 1 : -1]]
        branch.points[self._reliable + turn :] = [fold, *later]
        return True

    def _prepare(self, found: Solution, spectrum: Floquet, tangent: Orbit, bend: float) -> None:
        """Choose the direction, length and mesh of the next step."""
        branch, y = self.branch, found.orbit.y
        self._covered = np.array(
            [np.minimum(self._covered[0], y.min(axis=0)), np.maximum(self._covered[1], y.max(axis=0))]
        )
        branch.scale = np.maximum(branch.scale, np.ptp(self._covered, axis=0))
        factor = _BEND / max(bend, _BEND / 2)
        if self.spectrum is not None and self.step > _LEAST_MOTION_STEP:
            count = min(len(spectrum.multipliers), len(self.spectrum.multipliers))
            sizes = [np.abs(each.multipliers[:count]).clip(*_NEAR_THE_CIRCLE) for each in (self.spectrum, spectrum)]
            factor = min(factor, _MOTION / max(np.abs(sizes[1] - sizes[0]).max(initial=0.0), 1e-9))
        length = branch.length(tangent)
        self.step = min(self.step * length * max(factor, 0.5), self.longest)
        self.tangent, self.spectrum = tangent.times(1 / length), spectrum
        excess = piece_errors(found.residual) * found.orbit.mesh.regular / ROUGH
        stale = excess.max() > 0.5 or (found.orbit.mesh.pieces > 12 and np.median(excess) < 1e-3)
        self.mesh = adapted(found.residual, excess) if stale else found.orbit.mesh

    def _why_done(self, stuck: bool = False) -> End | None:
        """The end that the branch has reached, if any. It is `stuck` if no further step succeeds."""
        points = self.branch.points[self._begun :]
        if len(points) < 3:
            return None
        if len(points) > _MOST_POINTS:
            return End(Reason.CUT_OFF, f"is cut off after {_MOST_POINTS} steps")
        if not stuck and (end := self._shrunk() or self._closed(points)):
            return end
        return self._diverged(points, stuck)

    def _diverged(self, points: list[Point], stuck: bool) -> End | None:
        """The end, if the period, the amplitude or the depth of a trough grows without bound.

        That happens at one value of the parameter, so it shows as a branch that goes on while the parameter stalls.
        """
        here, varied = self._here, self.branch.varied
        pace = abs(self.tangent.value) / varied.width / (_STUCK if stuck else 1)  # of the parameter along the branch
        extremes = np.array([each.ends for each in points])
        amplitudes, near = extremes[:, 1] - extremes[:, 0], f"as {varied.path} nears {here.orbit.value:.5g}"
        if self.tangent.log_period > _RISING and not self.problem.forced:
            periods = np.array([each.orbit.period for each in points])
            longer = periods[-1] / periods.min()
            earlier = np.flatnonzero(periods < _EARLIER * periods[-1]).max(initial=0)
            same_shape = (np.abs(amplitudes[-1] - amplitudes[earlier]) <= _SAME_AMPLITUDE * amplitudes[-1]).all()
            if same_shape and any(longer > factor and pace < slow for factor, slow in _HOMOCLINIC):
                return End(
                    Reason.HOMOCLINIC, f"the period grows without bound {near}: the cycle runs into an equilibrium"
                )
        first = np.maximum(amplitudes[2], np.abs(extremes[0]).max(axis=0))
        grown = (amplitudes[-1] / first)[np.isfinite(self.branch.scale)].max(initial=0.0)
        if any(grown > factor and pace < slow for factor, slow in _ESCAPING):
            return End(Reason.DEGENERATES, f"the amplitude grows without bound {near}")
        states, (low, high), logged = self.problem.snapshot.system.states, here.ends, self.problem.logged
        if pace < _STALLED and (lost := logged & (high < _DIED_OUT * extremes[:, 1].max(axis=0))).any():
            return End(Reason.DEGENERATES, f"{states[int(lost.argmax())]} dies out {near}")
        if (lost := logged & (low < _DEEPEST)).any():
            return End(
                Reason.DEGENERATES, f"{states[int(lost.argmax())]} falls below the least number that can be computed"
            )
        return None

    def _odd_size(self, orbit: Orbit) -> float:
        """The length of the difference between the cycle's two halves."""
        return self.branch.length(Orbit(orbit.mesh, orbit.change_over(0.5), 0.0))

    def _shrunk(self) -> End | None:
        """The end, if the cycle shrinks onto a Hopf point or halves its period. It also shortens the next step.

        In both cases the difference between the cycle's two halves vanishes. Stepping through such a point would only
        lead back along the same cycles, so it is approached and not passed.
        """
        branch, here = self.branch, self._here.orbit
        if not self.problem.may_halve:
            return None
        odd, rate = (Orbit(each.mesh, each.change_over(0.5), 0.0) for each in (here, self.tangent))
        size = branch.length(odd)
        speed, self._widest = branch.normal(odd).dot(rate) / (size or 1.0), max(self._widest, size)
        self._shrinking = speed < 0
        if speed >= 0 or size > _SHRINKING * self._widest:
            self.step = min(self.step, -_APPROACH * size / speed) if speed < 0 and size > 1e-3 else self.step
            return None
        self.step = min(self.step, -_APPROACH * size / speed)
        shift = -self.tangent.value * size / speed / 2  # the parameter goes with the square of the size
        even = here._replace(y=here.y - odd.y / 2, value=here.value + shift)
        if abs(shift) < _NEARLY_THERE * branch.varied.width and size < _ARRIVING * self._widest:
            slack = _SHIFT_ERROR * abs(shift) + 1e-6 * branch.varied.width
            if origin := self._origin_near(even, slack, "hopf", "doubling"):
                flat = even._replace(y=0 * even.y + even.mesh.weights @ even.y) if origin.kind == "hopf" else even
                return self._arrive(origin, flat)
        if size > _VANISHED * self._widest:
            return None
        if branch.length(Orbit(even.mesh, even.y - even.mesh.weights @ even.y, 0.0)) < size:
            return End(Reason.DEGENERATES, "shrinks onto an equilibrium")
        self.halved = even.shortened(2)._replace(value=here.value)
        return End(Reason.DEGENERATES, f"halves its period at {branch.varied.path} = {even.value:.6g}")

    def _returned(self, point: Point) -> End | None:
        """The end at a branch point, if the branch turns back there without a multiplier passing 1.

        It has then met the symmetric branch that it came from.
        """
        here = self._here.orbit
        if point.unstable != self._here.unstable or self.spectrum is None:
            return None
        middle = here.plus(point.orbit.plus(here, -1), 0.5)
        origin = self._origin_near(
            middle, abs(self.tangent.value) * self.step + 1e-6 * self.branch.varied.width, "branch"
        )
        return self._arrive(origin, middle) if origin else None

    def _origin_near(self, orbit: Orbit, slack: float, *kinds: str) -> Origin | None:
        """The known origin of these kinds that fits the orbit best, within `slack` in the parameter; or None."""
        ends = self.branch.point(orbit, 0).ends
        amplitudes = np.maximum(np.ptp(self.problem.states(self._covered), axis=0), 1e-300)

        def distance(origin: Origin) -> float:
            return float(
                (np.abs(origin.point.ends - ends) / amplitudes)[:, np.isfinite(self.branch.scale)].max(initial=0)
            )

        fitting = [
            each
            for each in self.origins
            if each.kind in kinds
            and abs(each.point.orbit.value - orbit.value) <= slack
            and abs(each.point.orbit.log_period - orbit.log_period) < _SAME_PERIOD
            and distance(each) < _SAME_PLACE
        ]
        return min(fitting, key=distance, default=None)

    def _arrive(self, origin: Origin, orbit: Orbit) -> End:
        """End the branch on this origin, which then starts no branch of its own."""
        origin.used, there = True, origin.point.orbit
        orbit = orbit._replace(log_period=there.log_period, value=there.value)
        self.branch.points.append(Point(orbit, origin.point.ends, self._here.unstable))
        return End(Reason.ARRIVES, f"ends at {origin.name(self.branch.varied.path)}", origin)

    def _closed(self, points: list[Point]) -> End | None:
        """The end, if the last step has passed the first point again."""
        first, (before, here) = points[0], points[-2:]
        way = here.orbit.value - before.orbit.value
        share = (first.orbit.value - before.orbit.value) / (way or 1e-300)
        if (
            len(points) < _FEWEST_IN_A_LOOP
            or not 0 < share <= 1
            or way * (points[1].orbit.value - first.orbit.value) < 0
        ):
            return None
        orbit = before.orbit.plus(here.orbit.plus(before.orbit, -1), share)
        if not first.is_like(Point(orbit, before.ends + share * (here.ends - before.ends), 0), _CLOSING):
            return None
        self.branch.points[-1] = Point(orbit, first.ends, first.unstable)
        return CLOSED
