"""Ensembles of noisy paths."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...equations.system import System
from ...errors import DelayDashError
from ...models import Model
from ...models.equilibria.frozen_lags import name_lag
from ...numerics import stochastic
from ...numerics.stochastic import BLOCK, Block, Grid
from ...wording import quote, suggest
from ..simulation.initial_data import History, InitialData, extinction_thresholds, initial_data, with_own_pasts
from ..simulation.simulate import by_state
from ..support import arguments
from ..support.progress import Level, report
from ..support.result import Result, unique_columns
from ..support.stages import Stages
from ..support.threads import Team, cores
from .noise import DEMOGRAPHIC, ENVIRONMENTAL, OWN, grid_of, instant_weights, noisy_program
from .step_size import DEFAULT_STEP, step_check

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
SAMPLES = 5
MAX_PATHS = 1_000_000
MAX_STEPS = 1e11  # of all paths together
MAX_BYTES = 2e9  # for the paths' stored past

_ROUND = 1e8  # instructions × paths × steps between two partial results
_ROUND_OUTPUT = 1_000_000  # numbers held for the statistics of one round
_SHARES_A_THREAD = 2  # so that a quicker core can take more of the work


@dataclass(frozen=True, eq=False)
class Ensemble(Result):
    """Statistics of noisy paths. Below, i counts the times `t` and j the `states`; `dt` is the step that was taken."""

    t: np.ndarray
    states: tuple[str, ...]
    mean: np.ndarray  # [i, j], like Trajectory.y
    std: np.ndarray
    quantiles: np.ndarray  # [i, level, j]
    samples: np.ndarray  # [i, path, j]: the first few paths
    extinction_time: np.ndarray  # [path, j]; nan where it survived
    late_mean: np.ndarray  # [path, j]: each path's mean over the later half of the times
    progress: float = 1.0  # below 1 in a partial result
    levels: tuple[float, ...] = LEVELS
    dt: float = math.nan

    def __repr__(self) -> str:
        paths = f"{len(self.late_mean):,} paths, dt = {self.dt:g}"
        if not len(self.t):
            return f"<Ensemble: no times yet; {paths}>"
        return f"<Ensemble: {by_state(self.states, self.mean[-1], self.std[-1])} at t = {self.t[-1]:g}; {paths}>"

    def _columns(self) -> dict[str, Any]:
        statistics = {"mean": self.mean, "std": self.std}
        statistics |= {f"q{round(100 * level):02}": self.quantiles[:, k] for k, level in enumerate(self.levels)}
        pairs = ((f"{s}_{name}", table[:, j]) for j, s in enumerate(self.states) for name, table in statistics.items())
        return unique_columns(("t", self.t), *pairs)


def ensemble(
    model: Model,
    t: ArrayLike,
    paths: int = 500,
    dt: float | None = None,
    seed: int = 0,
    noise: str | None = None,
    *,
    intensity: float | None = None,
    history: History = None,
    start: ArrayLike | None = None,
    threads: int | None = None,
) -> Ensemble:
    """Statistics of Itô paths at the times t.

    Parameters
    ----------
    model : Model
        The equations, with their present values.
    t : array_like
        Ascending times from 0 on.
    paths : int
        How many paths to draw.
    dt : float, optional
        The fixed time step. By default 0.01, or less where that would be unstable or badly inaccurate. A given step
        that is too long for the model raises a `DelayDashWarning`.
    seed : int
        It gives the same result with any number of threads.
    noise : {"environmental", "demographic"}, optional
        By default the model's own. Environmental noise is intensity · x · dW. The variance rate of demographic noise
        is the sum of gains and losses, times intensity²; a state then stays at zero while nothing flows in.
    intensity : float, optional
        A factor on the noise. By default 1; for environmental noise the model's own intensities, or else 0.1.
    history, start : optional
        As for `simulate`.
    threads : int, optional
        By default one for each core.

    Returns
    -------
    Ensemble
    """
    settings: dict[str, Any] = {"intensity": intensity, "history": history, "start": start, "threads": threads}
    return in_stages(model, t, paths, dt, seed, noise, **settings).finished()


def in_stages(
    model: Model,
    t: ArrayLike,
    paths: int = 500,
    dt: float | None = None,
    seed: int = 0,
    noise: str | None = None,
    *,
    intensity: float | None = None,
    history: History = None,
    start: ArrayLike | None = None,
    threads: int | None = None,
    first_block: int = 0,
) -> Stages[Ensemble]:
    """`ensemble`, with results that grow as time advances. Paths are numbered from 32 × `first_block`."""
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    _require_fixed_steps(snapshot.system)
    times = arguments.output_times(t, len(snapshot.system.states) * (2 + len(LEVELS) + SAMPLES))
    paths, seed = arguments.whole(paths, "paths", 1, MAX_PATHS), arguments.whole(seed, "seed", 0, 2**64)
    dt = None if dt is None else arguments.number(dt, "dt", 1e-300)
    threads = cores() if threads is None else arguments.whole(threads, "threads", 1, 1024)
    _check_size(paths, float(times[-1]), dt or DEFAULT_STEP)
    kind, intensity = _choose_noise(model, noise, intensity)
    initial = with_own_pasts(initial_data(snapshot, history, start))
    suitable = step_check(model, initial, float(times[-1]), cached=not callable(history))
    if dt is None:
        dt = suitable.default()
        _check_size(paths, float(times[-1]), dt)
    suitable.judge(dt)
    level = None if history is None else initial.states_at(np.zeros(1)).tobytes()
    settings = _Settings(
        paths=paths,
        dt=dt,
        seed=seed,
        noise=kind,
        intensity=intensity,
        first_block=first_block,
        zero_is_final=model._zero_is_final,
    )
    key = "ensemble", snapshot.key(), times.tobytes(), settings, level, initial.start.tobytes()

    def stages() -> Iterator[Ensemble]:
        with Team(min(threads, -(-paths // BLOCK))) as team:
            yield from _Paths(initial, times, settings).run(team)

    return Stages(None if callable(history) else key, stages(), lambda _: snapshot.nbytes)


def _require_fixed_steps(system: System) -> None:
    """Refuse events and varying lags, which fixed steps cannot follow. Switches are simply evaluated at each step."""
    if system.written_events:
        cause = f"events, such as {quote(system.written_events[0].text)}"
    elif system.varying_lags:
        cause = f"a lag that varies, as {name_lag(system, next(iter(system.varying_lags)))} does"
    else:
        return
    raise DelayDashError(f"Noisy paths cannot have {cause}. The model can be simulated without noise.")


def _check_size(paths: int, end: float, dt: float) -> None:
    if (steps := max(paths, BLOCK) * end / dt) > MAX_STEPS:
        raise DelayDashError(f"{paths:,} paths with dt = {dt:g} take {steps:.2g} steps; the limit is {MAX_STEPS:g}.")


def _choose_noise(model: Model, noise: str | None, intensity: float | None) -> tuple[str, float]:
    """The kind of noise and its intensity, from the arguments and the model's own noise."""
    if noise not in (None, ENVIRONMENTAL, DEMOGRAPHIC):
        raise DelayDashError(f"There is no noise {quote(noise)}. {suggest(str(noise), (ENVIRONMENTAL, DEMOGRAPHIC))}")
    if noise is None and not model._system().definition.noise:
        raise DelayDashError(
            "The model has no noise of its own. Add a line such as 'noise x = 0.1 x' (in TOML, a [noise] table), "
            'or pass noise="environmental" or "demographic".'
        )
    if intensity is not None:
        return noise or OWN, arguments.number(intensity, "intensity", 0)
    if noise == ENVIRONMENTAL:
        return (OWN, 1.0) if model.noise_parameters else (ENVIRONMENTAL, 0.1)
    return noise or OWN, 1.0


def _stored_past(initial: InitialData, grid: Grid, dt: float, length: int) -> tuple[np.ndarray, np.ndarray]:
    """One path's ring [channel, step] and filters [signal, state] just before step 0."""
    lag_kernel, states = initial.snapshot.system.lag_kernel, int((grid.chains * grid.stages).max(initial=0))
    reach = 0.0 if initial.constant else initial.reach(1e-6)
    if (samples := math.ceil(reach / dt)) > 5e6:
        raise DelayDashError(f"The history is needed at {samples:,} steps of {dt:g}; the limit is 5,000,000.")
    signals = initial.signals_at(np.maximum(np.arange(-max(samples, 1), 0) * dt, -reach)).T
    filtered, filters = np.zeros_like(signals), np.zeros((len(signals), states))
    for k, kernel in enumerate(lag_kernel):
        for chain in range(grid.chains[kernel]):
            passed, gain = signals[k], grid.gains[kernel, chain]
            for stage in range(grid.stages[kernel]):
                if samples:
                    from scipy.signal import lfilter  # slow to import, and rarely needed

                    passed = passed[0] + lfilter([gain], [1, gain - 1], passed - passed[0])
                filters[k, chain * grid.stages[kernel] + stage] = passed[-1]
            filtered[k] += grid.weights[kernel, chain] * passed
    channels = np.vstack([signals, filtered]) if states else signals
    return channels[:, np.maximum(np.arange(-length, 0), -channels.shape[1])], filters


class _Settings(NamedTuple):
    paths: int
    dt: float
    seed: int
    noise: str
    intensity: float
    first_block: int
    zero_is_final: bool


class _Round(NamedTuple):
    """The steps first:last, and the rows of the output that they complete."""

    first: int
    last: int
    rows: slice
    progress: float


class _Paths:
    """All paths advance together through a stretch of time, so only that stretch's outputs are ever held."""

    def __init__(self, initial: InitialData, times: np.ndarray, settings: _Settings) -> None:
        snapshot, start, paths, dt = initial.snapshot, initial.start, settings.paths, settings.dt
        self.system, self.times, self.paths, self.dt, self.start = snapshot.system, times, paths, dt, start
        positions = times / dt
        self.positions = np.where(np.abs(positions - np.rint(positions)) < 1e-6, np.rint(positions), positions)
        self.program = noisy_program(self.system, settings.noise)
        self.grid = grid_of(snapshot.realise(1e-5, max(times[-1], dt)), dt)
        self.parameters = np.r_[initial.vector, settings.intensity, instant_weights(self.grid)]
        self.thresholds = extinction_thresholds(snapshot)
        if settings.noise == DEMOGRAPHIC:
            if start.min() < 0:
                name = self.system.states[int(start.argmin())]
                raise DelayDashError(f"Demographic noise needs populations, but {name} starts at {start.min():g}.")
            self.thresholds = np.maximum(self.thresholds, 0.0)
        length, count = int(self.grid.tap_steps.max(initial=0)) + 1, -(-paths // BLOCK)
        needed = 8.0 * count * BLOCK * (2 * len(self.system.signals) * length + self.program.registers)
        if needed > MAX_BYTES:
            raise DelayDashError(
                f"{paths:,} paths that remember {length:,} steps need {needed / 1e9:.1f} GB; the limit is "
                f"{MAX_BYTES / 1e9:g} GB. Use fewer paths or a larger dt."
            )
        ring, filters = _stored_past(initial, self.grid, dt, length)
        gone = start <= self.thresholds
        registers = np.zeros(self.program.registers)
        registers[1 : 1 + len(start)] = np.where(gone, 0.0, start)
        debt = np.zeros(0 if settings.zero_is_final or not (self.thresholds == 0).any() else len(start))

        def for_each_path(array: np.ndarray) -> np.ndarray:
            return np.repeat(array[..., None], BLOCK, axis=-1)

        self.blocks = [
            Block(
                registers=np.repeat(registers, BLOCK),
                ring=for_each_path(ring),
                filters=for_each_path(filters),
                extinction=for_each_path(np.where(gone, 0.0, np.nan)),
                debt=for_each_path(debt),
                previous=for_each_path(start),
                normals=for_each_path(start),
            )
            for _ in range(count)
        ]
        self.generators = [
            np.random.Generator(np.random.SFC64([settings.seed, settings.first_block + k])) for k in range(count)
        ]

    def run(self, team: Team) -> Iterator[Ensemble]:
        """Yields the statistics so far after each round."""
        times, n, paths = self.times, len(self.start), self.paths
        mean, std = np.empty((2, len(times), n))
        quantiles, samples = np.empty((len(times), len(LEVELS), n)), np.empty((len(times), min(SAMPLES, paths), n))
        late, half = np.zeros((n, paths)), len(times) // 2
        shares = np.array_split(np.arange(len(self.blocks)), min(len(self.blocks), _SHARES_A_THREAD * team.size))
        # No thread waits for the end of a round. Going just one round ahead keeps each share's rounds in order.
        jobs = ((stretch, share) for stretch in self._rounds(team.size) for share in shares)
        done = team.map(lambda job: self._advance(*job), jobs, ahead=len(shares))
        for stretch in self._rounds(team.size):
            failures, outputs, extinctions = zip(*itertools.islice(done, len(shares)), strict=True)
            self._require_finite(*min(failures))
            rows, written = stretch.rows, stretch.rows.stop
            if written > rows.start:
                values = np.concatenate(outputs, axis=2)[..., :paths]
                samples[rows] = values[..., :SAMPLES].transpose(0, 2, 1)
                for row in values[max(0, half - rows.start) :]:
                    late += row  # row by row, so that the rounding does not depend on the length of a round
                mean[rows], std[rows] = values.mean(axis=2), values.std(axis=2, ddof=min(1, paths - 1))
                quantiles[rows] = _quantiles(values)
            extinction = np.hstack(extinctions)[:, :paths].T
            extinction[extinction > times[-1]] = np.nan
            report(written / len(times), Level.RUNS)
            yield Ensemble(
                t=times[:written],
                states=self.system.states,
                mean=mean[:written],
                std=std[:written],
                quantiles=quantiles[:written],
                samples=samples[:written],
                extinction_time=extinction,
                late_mean=late.T / (written - half if written > half else np.nan),
                progress=stretch.progress,
                dt=self.dt,
            )

    def _rounds(self, threads: int) -> Iterator[_Round]:
        """The stretches of steps in turn, each short enough to show progress and to bound the outputs held."""
        positions, n = self.positions, len(self.start)
        total = max(1, math.ceil(positions[-1]))
        taps = len(self.grid.tap_steps) + int((self.grid.chains * self.grid.stages).sum())
        work = self.program.sections[-1] - self.program.sections[1] + 20 * n + taps * len(self.system.signals)
        stride = max(1, int(_ROUND * threads / (work * len(self.blocks) * BLOCK)))
        most = max(1, _ROUND_OUTPUT // (self.paths * n))
        step = written = 0
        while step < total:
            last = min(total, step + stride)
            if written + most < len(positions):
                last = min(last, max(step + 1, int(positions[written + most])))
            ahead = int(np.searchsorted(positions, last, "right"))
            yield _Round(step, last, slice(written, ahead), last / total)
            step, written = last, ahead

    def _advance(self, stretch: _Round, share: np.ndarray) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
        """For some blocks: the first step and state to fail, [output, state, path], and [state, path] of extinction."""
        positions, n = self.positions[stretch.rows], len(self.start)
        out, steps = np.zeros((len(share), len(positions), n, BLOCK)), (self.dt, stretch.first, stretch.last)
        outcomes: list[tuple[int, int]] = [(stretch.last, -1)]
        for k, values in zip(share, out, strict=True):
            if self.blocks[k].debt.size or np.isnan(self.blocks[k].extinction).any():
                paths = self.program, self.parameters, self.grid, self.blocks[k], self.generators[k]
                outcomes.append(stochastic.advance(*paths, self.thresholds, *steps, positions, values))
        outputs = out.transpose(1, 2, 0, 3).reshape(len(positions), n, len(share) * BLOCK)
        return min(outcomes), outputs, np.hstack([self.blocks[k].extinction for k in share])

    def _require_finite(self, step: int, state: int) -> None:
        if state >= 0:
            raise DelayDashError(
                f"On one path, {self.system.describe(state)} or its noise became undefined or blew up at "
                f"t = {step * self.dt:.6g}. A smaller dt than {self.dt:g} may help; write sqrt(max(x, 0)) for a state "
                "that noise can push below 0."
            )


def _quantiles(values: np.ndarray) -> np.ndarray:
    """As numpy.quantile over the paths, which is several times slower than this sort."""
    ordered = np.sort(values, axis=2)
    position = np.array(LEVELS) * (values.shape[2] - 1)
    low, high = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return (low + position % 1 * (high - low)).transpose(0, 2, 1)
