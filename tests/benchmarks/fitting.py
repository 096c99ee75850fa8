"""The blowflies' fit: its time in Python and in a real browser, against jitcdde, and as the table grows."""

import contextlib
import statistics
import tempfile
import time
import warnings

import numpy as np
from playwright.sync_api import sync_playwright

from delaydash.analysis.fitting.course import RTOL, Course
from delaydash.analysis.fitting.least_squares import Misfit
from delaydash.analysis.fitting.observations import as_series, observations
from delaydash.analysis.fitting.search import search, usual_starts
from delaydash.analysis.fitting.unknowns import unknowns
from tests.benchmarks.timing import show
from tests.browser.driver import CHROMIUM_FLAGS, Dashboard, find_chromium, running_server
from tests.made_up_data import BLOWFLY_COUNTS, BLOWFLY_PATHS, BLOWFLY_READING, CYCLING, blowflies, quiet_fit

SEEDS = range(5)


def timed(function):
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def spread(durations):
    return f"{show(statistics.median(durations))} ({show(min(durations))} to {show(max(durations))})"


def whole_fit():
    fits, verdicts = [], []
    for seed in SEEDS:
        fit, seconds = timed(
            lambda s=seed: quiet_fit(blowflies(), BLOWFLY_COUNTS, BLOWFLY_PATHS, **BLOWFLY_READING, seed=s)
        )
        assert abs(fit.loss - 88.388) < 1e-3
        fits.append(seconds), verdicts.append(timed(lambda f=fit: f.verdict)[1])
    print(
        f"The fit with its intervals: {spread(fits)}; aim 10 s. Then the verdict and critical lag: {spread(verdicts)}"
    )


class MisfitByJitcdde(Misfit):
    """The same residuals at the same rtol, from a solver that is compiled once with the parameters left open."""

    def __init__(self, course, free):
        import symengine
        from jitcdde import jitcdde, t, y

        super().__init__(course, free)
        eggs, size, death, lag = symbols = symengine.symbols("P N0 delta tau")
        rate = eggs * y(0, t - lag) * symengine.exp(-y(0, t - lag) / size) - death * y(0)
        self.solver = jitcdde([rate], control_pars=symbols, max_delay=31, verbose=False)
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # setuptools would read pyproject.toml
            self.solver.compile_C(simplify=False)
        times, counts = course.data.history["N"]
        times, counts = np.r_[-40, times - course.data.start], np.r_[counts[0], counts]
        # Its past is a cubic spline, so each corner needs an anchor on either side.
        self.past = [
            (at + shift, [count], [slope])
            for k, slope in enumerate(np.diff(counts) / np.diff(times))
            for at, count, shift in ((times[k], counts[k], 1e-6), (times[k + 1], counts[k + 1], 0.0))
        ]

    def threads(self, point):
        return 1

    def residuals(self, point, times=None):
        solver, wanted = self.solver, self.course.times[:times]
        solver.purge_past()
        solver.add_past_points(self.past)
        solver.set_parameters(*self.unknowns.values(point))
        solver.set_integration_parameters(rtol=RTOL, atol=1e-12, first_step=1e-3)
        solver.adjust_diff(1e-8)
        values = np.full(len(self.target), np.nan)
        values[: len(wanted)] = [solver.integrate(at)[0] for at in wanted]
        return (self.target - self.course.data.scaled(values)) / self.unit


def against_jitcdde():
    warnings.filterwarnings("ignore", "The target time is smaller")  # jitcdde then interpolates, as it should
    model = blowflies()
    data = observations(model, as_series(BLOWFLY_COUNTS), time=None, **BLOWFLY_READING)
    misfits = [
        kind(Course(model, data), unknowns(model, BLOWFLY_PATHS, data, None)) for kind in (MisfitByJitcdde, Misfit)
    ]

    def seconds(misfit, seed):
        stages, taken = timed(lambda: list(search(misfit, usual_starts(4), np.random.default_rng(seed), False)))
        assert abs(stages[-1].minima[0].loss * misfit.unit**2 - 88.388) < 0.05
        return taken

    theirs, ours = np.array([[seconds(misfit, seed) for misfit in misfits] for seed in SEEDS[:3]]).T
    ratios = ", ".join(f"{ratio:.1f}×" for ratio in theirs / ours)
    print(f"The search: {spread(ours)}, and over jitcdde {spread(theirs)}. By turns: {ratios}; aim 10×")
    points = misfits[1].unknowns.point(np.array([7.3, 357, 0.13, 12.6])) + 1e-3 * np.arange(200)[:, None] / 200
    theirs, ours = (timed(lambda m=misfit: list(map(m.residuals, points)))[1] / len(points) for misfit in misfits)
    print(f"One run with its residuals: {show(ours)}, and over jitcdde {show(theirs)}")


def growth():
    for rows in (200, 2000, 20_000):
        design = CYCLING._replace(times=np.linspace(0, 60, rows))
        print(f"Hutchinson's equation on {rows:,} rows: {show(timed(lambda d=design: d.fit(0))[1])}")


def in_the_browser():
    pictures, tables = [], []
    with running_server() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        for lag in (7, 7.5, 8):  # another start each time, so that no fit is shared
            tab = Dashboard(browser.new_page(viewport={"width": 1366, "height": 768}))
            tab.open(f"{server.url}?topic=model&view=data&model=blowflies&p.tau={lag}")
            began = time.perf_counter()
            tab.control("fit").get_by_role("button").click()
            for durations, text in ((pictures, "best so far"), (tables, "95% from")):
                tab.page.wait_for_function("text => document.body.textContent.includes(text)", arg=text, polling=50)
                durations.append(time.perf_counter() - began)
            tab.settle().page.close()
    print(f"On the page: a first picture after {spread(pictures)}, aim 1 s; intervals after {spread(tables)}, aim 10 s")


if __name__ == "__main__":
    for part in (whole_fit, against_jitcdde, growth, in_the_browser):
        part()
