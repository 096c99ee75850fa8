import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import holoviews as hv
import numpy as np
import pytest
import threadpoolctl

import delaydash as dd
from delaydash import models
from delaydash.analysis.support.budget import Supervision, budget
from delaydash.analysis.support.cache import Cache
from delaydash.analysis.support.stages import Stages
from delaydash.analysis.support.threads import Team
from delaydash.analysis.warmup import warm_up
from delaydash.doubts import doubt
from delaydash.errors import Cancelled, OutOfTime

LAGS = np.linspace(0.1, 1, 5)
ANALYSES = {
    "simulate": lambda m: dd.simulate(m, LAGS),
    "spectrum": dd.spectrum,
    "crossings": lambda m: dd.crossings(m, "kernel.mean", 0, 1),
    "cycle": lambda m: dd.cycle(m.copy({"kernel.mean": 0.8})),
    "branches": lambda m: dd.branches(m, "kernel.mean", 0.4, 0.7),
    "stability_map": lambda m: dd.stability_map(m, x=("r", LAGS), y=("kernel.mean", LAGS)),
    "root_loci": lambda m: dd.root_loci(m, "kernel.mean", LAGS),
    "return_times": lambda m: dd.return_times(m, "kernel.mean", LAGS),
    "ensemble": lambda m: dd.ensemble(m, LAGS, paths=3),
    "orbit_diagram": lambda m: dd.orbit_diagram(m, "kernel.mean", LAGS, duration=50),
    "sensitivity": dd.sensitivity,
    "least_spread": lambda m: dd.least_spread(m.copy({"kernel.mean": 0.56})),
}


@pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)
def test_every_result_has_a_table_and_a_plot_and_follows_the_model(analyse):
    m = models.PredatorPrey()
    result = analyse(m)
    assert repr(m) == repr(models.PredatorPrey())
    assert len(result.to_frame()) and hv.render(result.plot()).renderers
    m.a, m.sigma = 0.31, 0.012
    assert not analyse(m).to_frame().equals(result.to_frame()) or analyse is ANALYSES["stability_map"]


def test_a_cached_result_cannot_be_spoilt_and_the_inputs_stay_the_callers():
    m, t = models.Chemostat(), np.linspace(0, 1, 3)
    run = dd.simulate(m, t)
    assert dd.simulate(m.copy(), t) is run and t.flags.writeable
    with pytest.raises(ValueError, match="read-only"):
        run.y[0] = 0
    m.kernel.stages = 2
    assert dd.simulate(m, t) is not run
    assert models.Chemostat().kernel.stages == 1


def test_a_scan_is_shared_by_all_values_of_its_own_parameter():
    scans = [dd.return_times(models.Chemostat(b=b, D=D), "b", LAGS) for b, D in ((0.1, 1e-3), (0.2, 1e-3), (0.2, 2e-3))]
    assert scans[0] is scans[1] is not scans[2]


def test_the_cache_keeps_the_recently_used_within_its_bound():
    @dataclass
    class Entry:
        values: np.ndarray

    cache = Cache(1_000_000)
    for key in range(100):
        cache.put(key, Entry(np.zeros(5000)))
        assert cache.get(0) is not None and cache.size <= cache.limit
    assert cache.get(1) is None and cache.get(99) is not None


def test_budgets_stop_the_work():
    cancel = threading.Event()
    cancel.set()
    with budget(cancel=cancel), pytest.raises(Cancelled):
        dd.ensemble(models.PredatorPrey(), [1e4])
    with budget(0.01), pytest.raises(OutOfTime, match=r"0\.01 s"):
        dd.simulate(models.PredatorPrey(sigma=0.3), [1e6])


def test_a_team_starts_no_item_before_the_one_it_must_follow_is_done():
    done = {-3, -2, -1}

    def work(item):
        ready = item - 3 in done
        time.sleep(0.02 * (item % 4 == 0))
        done.add(item)
        return item, ready

    with Team(5) as team:
        assert list(team.map(work, range(12), ahead=3)) == [(item, True) for item in range(12)]


def test_a_second_process_compiles_nothing_and_imports_no_panel():
    warm_up()
    script = """
import sys
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    import delaydash as dd
    from delaydash.analysis.warmup import warm_up
    from tests.support import ONE_OF_EACH, mackey_glass
    warm_up()
    for m in (mackey_glass(), dd.models.FoodChain(), dd.models.Chemostat(b=1)):
        for kernel in ONE_OF_EACH:
            name = m.kernel_names[0]
            m.set(name, kernel)
            kernel.transform(1j), kernel.transform(dd.spectrum(m).roots)
            dd.simulate(m, range(5), history=lambda t: 1), dd.spectrum(m, box=(-1, 1, 1)).evidence, dd.equilibria(m)
            dd.ensemble(m, [1], 2, noise="demographic"), dd.sensitivity(m)
            chart = dd.stability_map(m, (f"{name}.mean", [2, 9]), (m.parameter_paths()[0], [0.2, 1]))
            chart.regime, [curve.criticality for curve in chart.curves]
print(len(recorder.buffer), "panel" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("0 False\n", "")


def test_a_second_asker_joins_the_work_in_flight():
    cache, started, release, calls = Cache(10**6), threading.Event(), threading.Event(), []

    def compute():
        calls.append(1)
        started.set()
        release.wait(60)
        return [len(calls)]

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(cache.fetch, "key", compute)
        started.wait(60)
        with budget(0.05), pytest.raises(OutOfTime):
            cache.fetch("key", compute)
        second = pool.submit(cache.fetch, "key", compute)
        release.set()
        assert first.result() is second.result() and len(calls) == 1


def test_work_in_flight_that_fails_or_is_held_up_is_not_waited_for():
    class Paused(Supervision):
        def holds_up(self):
            return True

    cache, started, release = Cache(10**6), threading.Event(), threading.Event()

    def stuck():
        started.set()
        release.wait(60)
        raise Cancelled

    def ask():
        with budget(cancel=Paused()):
            cache.fetch("key", stuck)

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(ask)
        started.wait(60)
        assert cache.fetch("key", lambda: "mine") == "mine" and not first.done()
        release.set()
        assert isinstance(first.exception(), Cancelled)
    cache.clear()
    assert cache.fetch("key", lambda: "again") == "again"


def test_models_that_differ_in_a_label_alone_keep_their_own():
    typed = [dd.loads(f'x\' = -a x(t - 1); a = 1, "{label}"; x(0) = 1') for label in ("gain", "rate")]
    scans = [dd.return_times(each, "a", [0.5, 1]) for each in typed]
    assert [hv.render(each.plot()).xaxis[0].axis_label for each in scans] == ["gain, a", "rate, a"]


@pytest.mark.parametrize(
    "analyse",
    [
        lambda m: dd.crossings(m, "a", 1, 2),
        lambda m: dd.stability_map(m, ("a", [1, 2]), ("tau", [1, 2])),
        lambda m: dd.branches(m, "a", 1.4, 1.7),
        lambda m: dd.cycle(m.copy({"a": 2})),
        dd.spectrum,
        dd.fate,
        dd.lyapunov,
    ],
)
def test_a_typed_models_result_can_go_to_another_process(analyse):
    found = analyse(dd.loads("x' = -a x(t - tau) (1 + x); a = 1; tau = 1; x(0) = 0.1"))
    copy = pickle.loads(pickle.dumps(found))
    assert repr(copy) == repr(found) and copy.to_frame().equals(found.to_frame())


def test_overlapping_diagrams_leave_the_blas_threads_as_they_were():
    def diagram(high):
        return dd.branches(dd.loads("x' = r x (1 - x(t - 1)); r = 1; x(0) = 0.5"), "r", 1, high)

    def threads():
        return [each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]

    diagram(1.7)
    with threadpoolctl.threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before = threads()
        list(pool.map(diagram, [1.9, 2.8, 2.1, 2.6]))
        assert threads() == before == pool.submit(threads).result()


def test_cheap_runs_do_not_fill_the_cache():
    m = models.PredatorPrey()
    dear = dd.simulate(m, [1e5], max_step=10)
    cheap = [dd.simulate(m, [end]) for end in range(1, 11)]
    assert dd.simulate(m, [10]) is cheap[-1] and dd.simulate(m, [1]) is not cheap[0]
    assert dd.simulate(m, [1e5], max_step=10) is dear


@pytest.mark.parametrize("whole_first", [True, False])
def test_a_computation_in_stages_is_done_once_and_keeps_its_doubts(whole_first):
    key, calls = object(), []

    def results():
        calls.append(1)
        doubt("early")
        yield SimpleNamespace(progress=0.5)
        yield SimpleNamespace(progress=1)

    def ask(whole):
        stages = Stages(key, results(), lambda _: 0)
        with pytest.warns(dd.DelayDashWarning, match="early"):
            return [stages.finished()] if whole else list(stages.so_far())

    first, second = ask(whole_first), ask(not whole_first)
    assert [each.progress for each in first] == ([1] if whole_first else [0.5, 1])
    assert len(second) == len(calls) == 1 and second[0] is first[-1]
