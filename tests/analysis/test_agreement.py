"""All analyses of the long term give one answer about a model, or admit their doubt."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from tests.generated import Generated, generated_models, units
from tests.ordinary_models import ordinary

# A model, the range of a parameter over which its fate changes, and another parameter for the maps.
WELL_KNOWN = [
    ("hutchinson", "r", 0.2, 4.0, "lag.mean"),
    ("wright", "a", 0.2, 4.5, "lag.mean"),
    ("toggle", "a", 1.0, 6.0, "b"),
    ("ikeda", "a", 0.5, 3.5, "tau"),
    ("sigmoid", "k", 0.3, 12.0, "lag.mean"),
    ("two walls", "tau", 1.0, 40.0, None),
    ("pitchfork", "r", -0.7, 7.0, "lag.mean"),
    ("two wells", "d", 0.05, 0.5, "c"),
    ("two doses", "r", 0.5, 2.5, "lag.mean"),
    ("brusselator", "B", 1.0, 5.0, "k.mean"),
]


def unless_in_doubt(analysis, *arguments):
    """The result; None if it comes with a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = analysis(*arguments)
    return None if caught else found


def check_agreement(model, path, other):
    end, value = dd.fate(model), model.get(path)
    if end.kind not in ("equilibrium", "cycle"):
        assert end.kind == "undecided" or not dd.spectrum(model).stable or "but" in dd.spectrum(model).verdict
        return
    sizes = np.maximum(np.abs([end.low, end.high]).max(axis=0), np.abs(dd.simulate(model, [0]).y[0]))

    def matches(low, high, share):
        slack = share * np.maximum(end.high - end.low, 1e-2 * sizes) + 1e-290  # the least that is computed
        return (np.abs(low - end.low) <= slack).all() and (np.abs(high - end.high) <= slack).all()

    roots, state = dd.spectrum(model), dd.equilibrium(model)
    assert np.array_equal(roots.equilibrium, state)
    if end.kind == "equilibrium":
        assert matches(state, state, 1e-3) and not roots.unstable
        with pytest.raises(dd.DelayDashError, match="settles at the equilibrium"):
            dd.cycle(model)
    else:
        assert roots.unstable or "but the history" in roots.verdict
        if cycle := unless_in_doubt(dd.cycle, model):
            assert cycle.stable and cycle.period == pytest.approx(end.period, rel=1e-4)
            assert matches(cycle.low, cycle.high, 1e-3)

    orbits = unless_in_doubt(dd.orbit_diagram, model, path, [value])
    assert not (orbits and orbits.settled[0]) or matches(orbits.low[0], orbits.high[0], 0.05)

    around = sorted(value * factor for factor in (0.95, 1, 1.05))
    if other:
        axes = (path, around), (other, [model.get(other)])
        if chart := unless_in_doubt(dd.stability_map, model, *axes):
            assert chart.unstable[0, 1] == roots.unstable
            assert (np.abs(chart.equilibrium[0, 1] - state) <= 1e-4 * sizes).all()
        if fates := unless_in_doubt(dd.fate_map, model, *axes):
            assert fates.kind[0, 1] in (end.kind, "undecided") and fates.stable[0, 1] == roots.stable

    if diagram := unless_in_doubt(dd.branches, model, path, around[0], around[-1]):
        if end.kind == "cycle":
            assert any(each.stable and matches(each.low, each.high, 1e-3) for each in diagram.cycles_at(value))
        elif not roots.neutral:  # a branch through a continuum of equilibria is one of many
            assert any(each.stable and matches(each, each, 1e-3) for each in diagram.equilibria_at(value))


@given(generated_models(), units, st.lists(units, min_size=4, max_size=4))
def test_on_generated_models_in_any_units(generated, time, sizes):
    check_agreement(generated.build(time, sizes), "a", "b")


@pytest.mark.parametrize(("name", "path", "low", "high", "other"), WELL_KNOWN)
@settings(max_examples=4)
@given(draw=st.integers(0, 10**6))
def test_on_well_known_models(name, path, low, high, other, draw):
    share = (0.41 + draw * 0.6180339887) % 1
    check_agreement(ordinary(name, **{path: low + share * (high - low)}), path, other)


def test_on_cases_that_are_rarely_drawn():
    check_agreement(ordinary("toggle", a=3.835954514854287), "a", "b")  # a transient ends between two readings of a run
    outbreak = Generated("one outbreak", {"a": 1.15091, "b": 0.527308, "c": 1}, (0.879157, 1.38484, 0.75324), 0.3955, 3)
    check_agreement(outbreak.build(1e-6, [1e-7, 1e-5, 1e9]), "a", "b")  # it ends next to a corner of the continuum
    wells = Generated("two wells", {"a": 1.09247, "b": 0.452279, "c": 0.591184}, (-0.0528877, -0.490155), 1.25472, 3)
    check_agreement(wells.build(1e-6, [1e6, 100.0]), "a", "b")  # a quick search finds only the other well
    lock = Generated("phase lock", {"a": 2.407654, "b": 0.68166991, "c": 1}, (0.26,), 1.10851465, 3)
    check_agreement(lock.build(), "a", "b")  # its cycle lies within the first step from the Hopf point
