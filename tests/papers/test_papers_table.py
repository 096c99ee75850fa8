"""Keeps docs/papers.md true: each number in its table of differences is computed here, to the digits shown."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import delaydash as dd
from delaydash.kernels import Discrete, Erlang, Gamma, Laplace, TwoPoint
from delaydash.models import Chemostat, LogisticCapacity, PredatorPrey, ScaledVolterra
from delaydash.page import registry
from delaydash.papers.bischi import limits, return_times
from delaydash.papers.caceres import areas, growth
from delaydash.papers.caceres.candidates import zero_crossings
from delaydash.papers.eurich import two_species
from delaydash.papers.eurich.taylor import taylor_branches
from delaydash.papers.figure_view import FigureView
from delaydash.papers.predator_prey import batches, means
from delaydash.papers.predator_prey.overview import PAPER_HOPF_DELAY

TEXT = (Path(__file__).parents[2] / "docs" / "papers.md").read_text(encoding="utf-8")
SECTION = TEXT.partition("## Where paper and result differ")[2].partition("\n## ")[0]
ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in SECTION.splitlines() if line.startswith("|")][2:]
NOISY = PredatorPrey(sigma=1 / 3)


def gamma_boundary():
    variances = [1, 2, 4, 20]
    exact = [two_species.critical_delay(ScaledVolterra(), Gamma(mean=1, variance=v)) for v in variances]
    return taylor_branches(1, 1.3, variances)[0], exact


def second_branch():
    model = ScaledVolterra(kernel=Gamma(mean=1, variance=3))
    boundary = two_species.critical_delay(model, model.kernel)
    return [taylor_branches(1, 1.3, 3)[1]], [
        each.value for each in dd.crossings(model, "kernel.mean", 0.01, boundary - 1e-6)
    ]


def two_delays():
    exact = two_species.critical_delay(ScaledVolterra(), TwoPoint(mean=2, half_width=1.5))
    return [two_species.expanded_critical_delay(1, 1.3, 1.5)], [exact]


def wide_kernel():
    exact = dd.spectrum(ScaledVolterra(kernel=Gamma(mean=2, variance=1000))).return_time
    return [-1 / two_species.limit_root(1, 1.3).real], [exact]


def critical_share():
    result = dd.return_times(Chemostat(kernel=Erlang(mean=0, stages=1)), "b", [0.5, 0.9])
    return [return_times.PRINTED_CRITICAL_B], result.switches


def quasi_closed():
    model = Chemostat(b=0.9)
    return [limits.quasi_closed_time(model)], [dd.spectrum(model).return_time]


def hopf_delay():
    return [PAPER_HOPF_DELAY], [dd.crossings(PredatorPrey(), "kernel.mean", 0, 1)[0].value]


def long_run():
    *_, last = batches.grow(NOISY, np.linspace(0, 1.2, 4).tolist(), batches.Noise("environmental", 500, 0.01, 1, 1500))
    return last.samples


def equal_means():
    return [means.PAPER_CROSSING], [means.equal_means(long_run())[0]]


def larger_mean():
    return "predator", NOISY.state_labels[long_run()[1.2].late_mean.mean(axis=0).argmax()]


def late_paths():
    paths = dd.ensemble(NOISY.copy({"kernel.mean": 0.8}), np.linspace(750, 1500, 1501), 5, 0.01, 1).samples[..., 0]
    return "fixed point", "cycles" if np.ptp(paths, axis=0).min() > 3 else "fixed point"


def birth_rate():
    step = 1e-4
    run = dd.ensemble(NOISY.copy({"kernel.mean": 0}), [step], 100_000, step, 1, "demographic", history=(7.5, 0))
    return [0.8 * 7.5 * (1 - 7.5 / 5)], [run.std[0, 0] ** 2 / step]


def hopf_points():
    model = LogisticCapacity(kernel=Laplace(rate=0.5, peak=1))
    assert dd.spectrum(model).stable
    return [len(zero_crossings(0.5, 1, 4 * math.pi))], [len(dd.crossings(model, "kernel.peak", 0.01, 10))]


def runaway():
    model = LogisticCapacity(kernel=Laplace(rate=1, peak=1e-3))
    return [growth.truncated_run(model, [8]).y[0, 1]], [dd.simulate(model, [8]).lagged[0, 0]]


def table_entry(rate, peak):
    (entry,) = [each for each in areas.TABLE_I if each[:2] == (rate, peak)]
    return [entry.printed], [areas.gap(entry.model())]


def single_delay():
    stable = all(dd.spectrum(LogisticCapacity(kernel=Discrete(mean=lag))).stable for lag in (0.5, 1, 5, 50))
    return "at the edge of stability", "stable" if stable else "unstable"


COMPUTED = {
    "T\\* at αv": gamma_boundary,
    "second branch": second_branch,
    "T₂\\*": two_delays,
    "return time at T = 2": wide_kernel,
    "b_c without": critical_share,
    "return time at b = 0.9": quasi_closed,
    "Hopf delay": hopf_delay,
    "τ\\*\\*, where": equal_means,
    "larger mean": larger_mean,
    "Model 1 in the long run": late_paths,
    "variance rate": birth_rate,
    "Hopf points": hopf_points,
    "K at t = 8": runaway,
    "Δ at λ = 0.1": lambda: table_entry(0.1, 0.01),
    "Δ at λ = 0.05": lambda: table_entry(0.05, 0.5),
    "a single delay": single_delay,
}


def as_shown(values, cell):
    if isinstance(values, str):
        return values
    digits = [len(number.partition(".")[2]) for number in cell.split(", ")] + [0] * len(values)
    return ", ".join(f"{float(v):.{n}f}" for v, n in zip(values, digits, strict=False)).replace("-", "−") or "none"


def test_every_row_has_a_computation():
    assert [next((start for start in COMPUTED if row[1].startswith(start)), row[1]) for row in ROWS] == list(COMPUTED)


@pytest.mark.parametrize("row, compute", list(zip(ROWS, COMPUTED.values(), strict=False)), ids=list(COMPUTED))
def test_the_row_is_true(row, compute):
    assert [as_shown(values, cell) for values, cell in zip(compute(), row[2:4], strict=True)] == row[2:4]


def test_the_other_sheet_of_the_second_branch_solves_the_approximation():
    omega = brentq(lambda w: abs(1 - 1.5 * w * w) - np.hypot(w * w, 1.3 * w), 1, 3)
    mean = -np.angle((omega**2 - 1.3j * omega) / (1 - 1.5 * omega**2)) % math.tau / omega
    assert f"(8) is solved by {mean:.4f}" in SECTION


@pytest.mark.parametrize("delay, oscillates", [(0.4, False), (0.5, True)])
def test_eulers_method_oscillates_early(delay, oscillates):
    x, y = [3.0], [1.0] * (1 + round(delay / 0.1))
    for _ in range(30_000):
        feeding = 0.5 * x[-1] * y[-1 - round(delay / 0.1)] / (1 + 0.01 * x[-1])
        x.append(x[-1] + 0.1 * (0.8 * x[-1] * (1 - x[-1] / 5) - feeding))
        y.append(y[-1] + 0.1 * (feeding - 0.3 * y[-1]))
    assert (np.ptp(x[-500:]) > 0.1) == oscillates


def test_the_page_lists_every_figure():
    offered = {(t.key, view.key) for t in registry.topics() for view in t.views if issubclass(view, FigureView)}
    listed = set()
    for section in TEXT.split("\n### ")[1:]:
        topic, keys = re.search(r"`topic=(\w+)`", section)[1], re.findall(r"^\| (`.*?`) \|", section, re.MULTILINE)
        listed |= {(topic, key) for cell in keys for key in re.findall(r"`(.*?)`", cell)}
    assert listed == offered
