import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import delaydash as dd
from delaydash.kernels import Discrete, Gamma, TwoPoint, Uniform
from delaydash.models import FoodChain, FoodWeb, Polyphagous, ScaledVolterra, Volterra
from delaydash.papers.eurich import community, surveys, survival, two_species
from tests.charts.cards import final, layer


def chain(mean, width, **values):
    return FoodChain(kernel1=Gamma(mean=mean, variance=width**2), **values)


def web(width, **values):
    return FoodWeb(kernel=Gamma(mean=5, variance=width**2), **values)


@pytest.mark.parametrize("alpha, beta", [(1, 1.3), (4, 0.5), (0.2, 2)])
def test_the_printed_single_delay_is_exact(alpha, beta):
    exact = two_species.critical_delay(ScaledVolterra(alpha=alpha, beta=beta), Discrete(mean=1))
    assert two_species.expanded_critical_delay(alpha, beta, 0) == pytest.approx(exact, rel=1e-9)


def test_the_boundary_for_two_delays_solves_the_exact_frequency_equation():
    chart = two_species.two_delay_chart(ScaledVolterra(kernel=TwoPoint(mean=2, half_width=1)), 5)
    boundary = layer(chart, "exact boundary")
    assert np.ptp(boundary.x) == pytest.approx(3)
    for tau, mean in zip(boundary.x[::10], boundary.y[::10], strict=True):
        omega = brentq(lambda w, tau=tau: np.hypot(w * w, 1.3 * w) - np.cos(w * tau), 0.01, 0.7)
        assert mean == pytest.approx(np.arctan2(1.3, omega) / omega, rel=1e-7)


def test_the_table_of_fig_1():
    columns = two_species.critical_delay_table(ScaledVolterra()).columns
    assert columns["paper's T*"] == ["1.597", "1.9724", "2.2857", "2.8066", "5.3565"]
    assert columns["exact T*"] == ["1.597", "1.9878", "2.3124", "2.8362", "5.2728"]


def test_the_formulas_hold_for_volterras_model_in_its_own_time_and_refuse_others():
    model = Volterra(kernel=TwoPoint(mean=1, half_width=0))
    (fact,) = two_species.two_delay_facts(model)
    assert fact.count(f"{two_species.critical_delay(model, Discrete(mean=1)):.5g}") == 2
    with pytest.raises(dd.DelayDashError, match="Volterra's model"):
        two_species.critical_delay_table(Polyphagous())


@pytest.mark.parametrize("alpha, manner", [(1, "oscillating"), (0.3, "monotone")])
def test_a_very_wide_kernel_has_the_roots_of_no_delay(alpha, manner):
    model = ScaledVolterra(alpha=alpha)
    chart, limit = two_species.wide_kernel_chart(model), dd.spectrum(survival.without_delay(model)).rightmost
    assert two_species.limit_root(alpha, 1.3) == pytest.approx(limit)
    assert layer(chart, "leading root").y[-1] == pytest.approx(limit.real, abs=2e-3)
    assert any(manner in each.label for each in chart.layers)


def test_the_chain_of_fig_2():
    assert dd.equilibrium(FoodChain()) == pytest.approx([0.27989, 0.45007, 0.51806], abs=5e-6)
    assert [survival.survivors(chain(*panel), 200) for panel in surveys.PANELS.values()] == [3, 1, 3]
    verdict, course = community.chain_cards(chain(2.5, 0), 200)
    assert verdict.text == "1 of 3 species survive to time 200"
    assert layer(course, "top predator").y[-1] == pytest.approx(FoodChain.K3, rel=1e-4)


def test_random_chains_follow_the_protocol():
    names = ["f12", "f21", "f23", "f32"]
    chains = [survival.draw(FoodChain(), seed) for seed in range(150)]
    shares = np.array([[each.get(name) / FoodChain().get(name) for name in names] for each in chains])
    assert shares.mean() == pytest.approx(1, abs=3 * 0.2 / shares.size**0.5)
    assert shares.std() == pytest.approx(0.2, abs=3 * 0.2 / (2 * shares.size) ** 0.5)
    assert all(dd.equilibrium(each).min() > 0 for each in chains)
    assert repr(survival.draw(FoodChain(), 7)) == repr(chains[7])


def test_draws_are_refused_with_their_reason():
    with pytest.raises(dd.NoEquilibrium, match="random chains"):
        survival.draw(FoodChain(variant="monophagous", K1=0.01), 0)
    with pytest.raises(dd.NoEquilibrium, match="random webs"):
        final(surveys.web_survey(FoodWeb(species=40), 1, 0, 10, 4, 2))
    with pytest.raises(dd.DelayDashError, match="not for Volterra"):
        survival.draw(Volterra(), 0)


@pytest.mark.parametrize("variant", ["polyphagous", "monophagous", "holling"])
def test_the_survival_map_is_the_mean_over_its_chains(variant):
    model = chain(1, 1, variant=variant)
    image = layer(final(surveys.survival_map(model, 3, 5, 200, 5, 4, 2)), "share surviving")
    expected = [
        [
            np.mean([survival.survivors(survival.draw(chain(t, s, variant=variant), k), 200) / 3 for k in (5, 6, 7)])
            if t or not s
            else np.nan
            for t in (0, 2.5, 5)
        ]
        for s in (0, 2, 4)
    ]
    np.testing.assert_allclose(image.values, expected)
    assert np.nanmean(image.values[2]) > image.values[0, 1:].mean()


def test_an_interrupted_map_resumes_and_a_moved_marker_runs_nothing(monkeypatch):
    runs, real = [], survival.survivors
    monkeypatch.setattr(survival, "survivors", lambda *arguments: runs.append(1) or real(*arguments))
    monkeypatch.setenv("DELAYDASH_THREADS", "1")
    sizes = 2, 11, 50, 5, 4, 2
    next(surveys.survival_map(chain(1, 1), *sizes))
    final(surveys.survival_map(chain(1, 1), *sizes))
    marker = layer(final(surveys.survival_map(chain(2, 3), *sizes)), "you are here")
    assert (len(runs), marker.x, marker.y) == (2 * 7, 2, 3)


@pytest.mark.parametrize("reach, share, error", [(5, 0.029, 0.004), (1, 0.71, 0.015)])
def test_the_share_of_webs_with_a_positive_equilibrium(reach, share, error):
    model = FoodWeb(C=reach)
    pattern = np.where(model.couplings < 0, -1.5, np.sign(model.couplings))
    couplings = 0.2 * pattern * np.random.default_rng(0).random((20_000, 10, 10))
    equilibria = np.linalg.solve(np.diag(1 / model.capacities) - couplings, np.ones((20_000, 10, 1)))
    # The error is half the last digit and three standard errors.
    assert (equilibria > 0).all(axis=(1, 2)).mean() == pytest.approx(share, abs=error)


@pytest.mark.parametrize("width, expected", [(None, 9.9), (0, 5.8), (1, 6.4), (2, 8.1), (3, 9.5), (4, 9.7)])
def test_mean_survivors_match_an_independent_survey_of_40_webs(width, expected):
    model = FoodWeb(kernel=Discrete(mean=0)) if width is None else web(width)
    counts = [survival.survivors(survival.draw(model, seed), 100) for seed in range(80)]
    error = np.std(counts, ddof=1) * (1 / 80 + 1 / 40) ** 0.5
    assert np.mean(counts) == pytest.approx(expected, abs=0.05 + 2 * error)


def heun_survivors(webs, starts, duration, step=0.01):
    """The paper's own method, for a single delay of 5."""
    couplings, rest = np.array([each.couplings for each in webs]), np.array([dd.equilibrium(each) for each in webs])
    gains, losses, lag = couplings.clip(min=0), couplings.clip(max=0), round(5 / step)

    def slope(now, then):
        feeding = (gains @ then[..., None] + losses @ now[..., None])[..., 0]
        return webs[0].rates * now * (1 - now / webs[0].capacities + feeding)

    past = [rest] * lag + [np.array(starts)]
    for _ in range(round(duration / step)):
        first = slope(past[-1], past[-1 - lag])
        state = past[-1] + step / 2 * (first + slope(past[-1] + step * first, past[-lag]))
        past.append(np.where(state < 1e-3 * rest, 0, state))
    return (past[-1] > 0).sum(axis=1).tolist()


def test_survivors_agree_with_heuns_method():
    webs = [web(0, seed=seed) for seed in range(8)]
    expected = heun_survivors(webs, [each.initial_state() for each in webs], 100)
    assert [survival.survivors(each, 100) for each in webs] == expected
    assert min(expected) < 8


def test_deletion_stability_agrees_with_heuns_method():
    model = web(0, f0=0.08, seed=3)
    starts = model.initial_state() * (1 - np.eye(10))
    harmless = heun_survivors([model] * 10, starts, 60).count(9)
    assert 0 < harmless < 10
    assert survival.deletion_stability(model, 60) == harmless / 10


def test_the_measures_can_be_sent_to_another_process():
    function, model = pickle.loads(pickle.dumps((survival.survival_ratio, survival.draw(web(1), 4))))
    assert function(model, 100) == survival.survival_ratio(web(1, seed=4), 100)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_fig_3_shows_the_mean_and_deviation_of_both_measures(threads, monkeypatch):
    monkeypatch.setenv("DELAYDASH_THREADS", threads)
    steps = list(surveys.web_survey(web(1, seed=2), 4, 2, 100, 4, 2))
    ratios = [[survival.survival_ratio(web(s, seed=k), 100) for s in (0, 4)] for k in range(2, 6)]
    deletions = [[survival.deletion_stability(web(s, seed=k)) for s in (0, 4)] for k in (2, 3)]
    assert len(steps) == 6
    for name, values in [("mean survival ratio", ratios), ("species deletion stability", deletions)]:
        mean, band = layer(steps[-1].cards, name).y, layer(steps[-1].cards, f"{name} ± s.d.")
        assert mean == pytest.approx(np.mean(values, axis=0))
        assert band.high - mean == pytest.approx(np.std(values, axis=0, ddof=1))
        assert mean[1] > mean[0]


def test_a_width_that_the_family_cannot_have_is_left_out_and_named():
    chart = final(surveys.web_survey(FoodWeb(kernel=Uniform(mean=5, half_width=1)), 1, 0, 20, 4, 3))
    assert np.isnan(layer(chart, "mean survival ratio").y).tolist() == [False, False, True]
    assert "no Uniform kernel" in chart.note


def test_the_graph_shows_each_species_fate_where_a_click_finds_it():
    model = web(1)
    verdict, graph, _ = community.web_cards(model, 100, (3,))
    lost = ~np.isnan(survival.disturbed_run(model, [100], [3]).extinction_time)
    for fate, expected in [("deleted", {3}), ("went extinct", set(np.flatnonzero(lost)) - {3})]:
        points = layer(graph, fate)
        assert {community.species_near(10, x, y) for x, y in zip(points.x, points.y, strict=True)} == expected
    assert verdict.text.startswith(f"{(~lost).sum()} of 9 species")
    assert community.species_near(10, 0, 0) is None
