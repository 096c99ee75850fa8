import numpy as np
import pytest

import delaydash as dd
from delaydash.charts.noise import mean_and_error
from delaydash.kernels import Discrete, Gamma, Uniform
from delaydash.models import PredatorPrey
from delaydash.papers.predator_prey import batches, deterministic, extinction, means
from delaydash.papers.predator_prey.batches import Noise
from tests.charts.cards import final, layer


def species(delay, sigma=1 / 3, **values):
    return PredatorPrey(sigma=sigma, kernel=Discrete(mean=delay), **values)


def samples(*arguments):
    *_, last = batches.grow(*arguments)
    return last.samples


def test_the_papers_equilibrium_and_thresholds():
    model = PredatorPrey()
    assert [*dd.equilibrium(model), model.R0, model.Rc] == pytest.approx([0.6036, 1.4153, 8.2833, 2.9881], abs=5e-5)
    assert dd.spectrum(species(0)).unstable == 2


@pytest.mark.parametrize("sigma", [0.01, 1 / 3])
def test_a_delay_destabilises_only_above_the_threshold(sigma):
    model = species(1, sigma)
    capacity = model.Rc * deterministic.prey_at_rest(model)
    assert dd.crossings(model.copy({"K": 0.99 * capacity}), "kernel.mean", 0, 200) == []
    assert dd.crossings(model.copy({"K": 1.01 * capacity}), "kernel.mean", 0, 200)[0].direction == 1
    boundary = layer(deterministic.threshold_chart(model, (0, 15)), "exact boundary")
    assert model.Rc < boundary.x[np.isfinite(boundary.y)].min() < 1.05 * model.Rc


@pytest.mark.parametrize("delay, cycles", [(0.3, False), (0.46, False), (0.55, False), (0.565, True), (0.9, True)])
def test_the_portrait_ends_on_a_cycle_only_beyond_the_hopf_delay(delay, cycles):
    chart = deterministic.portrait_chart(species(delay, 0.01), 300, 10_000)
    swing = np.ptp(layer(chart, "near time 10000").x)
    assert swing > 0.3 if cycles else swing < 0.01
    assert bool(chart.note) == (delay in (0.46, 0.55))


def test_the_papers_delay_is_drawn_only_at_the_papers_parameters():
    for sigma, drawn in [(0.01, True), (0.02, False)]:
        prey, _ = final(deterministic.bifurcation_charts(species(0.3, sigma), (0, 1), 3))
        assert any(each.label == "paper's 0.46" for each in prey.layers) == drawn


@pytest.mark.parametrize("kind", ["environmental", "demographic"])
@pytest.mark.parametrize("threads", ["1", "3"])
def test_batches_add_up_to_the_ensemble_of_the_same_seed(kind, threads, monkeypatch):
    monkeypatch.setenv("DELAYDASH_THREADS", threads)
    noise = Noise(kind, 70, 0.01, int(threads), 20)
    sample = samples(species(0.2), [0.1, 0.5], noise)[0.5]
    whole = dd.ensemble(species(0.5), noise.times, 70, 0.01, noise.seed, kind)
    np.testing.assert_allclose(sample.mean, whole.mean, rtol=1e-12, atol=1e-14)
    np.testing.assert_array_equal(sample.late_mean, whole.late_mean)
    early = samples(species(0.2), [0.5], noise, True)[0.5]
    np.testing.assert_array_equal(early.extinction_time[:, 1], whole.extinction_time[:, 1])


def test_delays_at_which_the_kernel_cannot_lie_are_left_out():
    noise = Noise("environmental", 1, 0.1, 0, 1)
    assert list(samples(PredatorPrey(kernel=Uniform(mean=1, half_width=0.5)), [0, 0.3, 0.6], noise)) == [0, 0.6]
    assert list(samples(PredatorPrey(kernel=Gamma(mean=1, variance=0.5)), [0, 0.3], noise)) == [0, 0.3]
    with pytest.raises(dd.DelayDashError, match="too wide"):
        samples(PredatorPrey(kernel=Uniform(mean=1, half_width=0.5)), [0.1], noise)


def test_the_long_run_means_of_fig_4():
    chart = final(means.long_run_chart(species(0), Noise("environmental", 500, 0.01, 1, 1500), 1.2, 4, True))
    expected = {"prey": [0.924, 1.195, 1.429, 1.619], "predator": [1.617, 1.508, 1.411, 1.339]}
    for name, values in expected.items():
        points = next(each for each in chart.layers if each.name == name)
        # The independent values are good to 0.004, and these have an error of their own.
        assert (np.abs(points.y - values) < 0.004 + points.hover["standard error"]).all()
    assert layer(chart, "equal means, τ**").x == pytest.approx(0.78, abs=0.01)


def test_the_crossing_and_its_error_are_those_of_two_straight_lines():
    shifts = np.random.default_rng(0).normal(0, 0.1, 400)
    shifts -= shifts.mean()

    def sample(delay):
        return batches.Sample(None, np.column_stack([2 * delay + shifts, np.full(400, 1.5)]), None)

    expected = 0.75, shifts.std(ddof=1) / 20 / 2, 1.5
    assert means.equal_means({delay: sample(delay) for delay in (0, 0.5, 1)}) == pytest.approx(expected)
    assert means.equal_means({delay: sample(delay) for delay in (0, 0.5)}) is None


def test_each_path_keeps_swinging_while_the_mean_rests():
    _, prey, _ = final(means.path_charts(species(0.8), Noise("environmental", 128, 0.01, 1, 1500), 5, 1500))
    paths = [each.y[1500:] for each in prey.layers if each.label == "single path"]
    assert len(paths) == 5
    assert all(path.min() < 0.02 and path.max() > 4 for path in paths)
    assert layer(prey, "mean").y[1500:].std() < np.std(paths) / 8


def test_the_mean_portraits_are_for_the_papers_delays():
    chart = final(means.collapsing_portraits(species(0.9), Noise("demographic", 4, 0.01, 1, 12)))
    assert [each.label for each in chart.layers if each.label] == ["τ = 0.01", "τ = 0.3", "τ = 0.6", "τ = 0.9"]
    whole, late = final(means.settling_portraits(species(1.2), Noise("environmental", 4, 0.01, 1, 100)))
    run = dd.ensemble(species(1.2), np.linspace(0, 100, 3001), 4, 0.01, 1)
    assert layer(whole, "τ = 1.2").y == pytest.approx(run.mean[:, 1])
    assert layer(late, "τ = 1.2").x == pytest.approx(run.mean[1500:, 0])


@pytest.mark.parametrize("delay, expected", [(0.01, 8.56), (0.3, 8.86), (0.9, 9.16)])
def test_the_mean_time_to_extinction(delay, expected):
    noise = Noise("demographic", 2048, 0.001, 1, 100)
    prey, predator = samples(species(delay), [delay], noise, True)[delay].extinction_time.T
    mean, error = mean_and_error(predator)
    assert mean == pytest.approx(expected, abs=0.05 + 2 * error)
    assert (prey < predator).mean() == pytest.approx(0.6, abs=0.05)

    histogram = final(extinction.lifetime_histogram(species(delay), noise))
    starved, others, average = histogram.layers
    assert (starved.top.sum(), others.top.sum(), average.x) == pytest.approx(((prey < predator).mean(), 1, mean))


def test_paths_that_outlive_the_run_are_reported():
    chart = final(extinction.mean_lifetime_chart(species(0.3), Noise("demographic", 32, 0.01, 1, 5), 1, 2))
    assert "lower bounds" in chart.note
    assert layer(chart, "mean time to extinction").y.max() < 5
    message = final(extinction.lifetime_histogram(species(0.3), Noise("environmental", 8, 0.01, 1, 5)))
    assert "survives to time 5 on all 8 paths" in message.text
