import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import delaydash as dd
from tests.generated import Generated, generated_models, lags, rates, units

# In some units, Newton's method would leave their continua of equilibria by a rounding error.
TWO_TOTALS = Generated(
    family="latent",
    values={"a": 1.5062558046301688, "b": 0.550147737677488, "c": 0.5861387111704078},
    history=(0.07667329831063885, 0.08071329211876897, 0.26784646987565447, 0.14942891341556339),
    mean=1.2371330728571657,
    stages=0,
)
NO_OUTBREAK = Generated(
    family="latent",
    values={"a": 0.5534861243601674, "b": 1.4755055479389525, "c": 0.5463092797831308},
    history=(0.2902131221256957, 1.4836675378532553, 0.06762039500640832, 0.9283879013187767),
    mean=0.30540985059283526,
    stages=0,
)


@settings(max_examples=150)
@given(generated_models(), units, st.lists(units, min_size=4, max_size=4))
@example(TWO_TOTALS, 10.0, [0.001, 1.0, 0.001, 0.1])
@example(NO_OUTBREAK, 1e5, [1e-7, 1e5, 1e-4, 100.0])
def test_other_units_only_rescale_the_answer(drawn, time, sizes):
    plain, scaled = dd.spectrum(drawn.build()), dd.spectrum(drawn.build(time, sizes))
    assert scaled.equilibrium / sizes[: len(drawn.history)] == pytest.approx(plain.equilibrium, rel=1e-7, abs=1e-12)
    assert scaled.rightmost * time == pytest.approx(plain.rightmost, rel=1e-6)
    assert (scaled.unstable, scaled.neutral, scaled.evidence.ok) == (plain.unstable, plain.neutral, True)


@settings(max_examples=25)
@given(generated_models(), units, st.lists(units, min_size=4, max_size=4))
def test_other_units_leave_the_crossings(drawn, time, sizes):
    plain, scaled = (dd.crossings(m, "a", 0.3, 3) for m in (drawn.build(), drawn.build(time, sizes)))
    assert [(c.kind, c.criticality) for c in scaled] == [(c.kind, c.criticality) for c in plain]
    assert [c.value for c in scaled] == pytest.approx([c.value for c in plain], rel=1e-6)


@given(generated_models(), rates, lags)
def test_a_changed_copy_equals_the_file_with_those_values(drawn, a, mean):
    copied = dd.spectrum(drawn.build().copy({"a": a, "lag.mean": mean}))
    typed = dd.spectrum(drawn.changed(a=a, mean=mean).build())
    assert copied.equilibrium.tolist() == typed.equilibrium.tolist() and copied.verdict == typed.verdict


@settings(max_examples=150)
@given(generated_models())
def test_a_settled_time_course_ends_at_the_analysed_equilibrium(drawn):
    m = drawn.build()
    late = dd.simulate(m, np.linspace(1500, 2000, 50), rtol=1e-10).y
    assume(np.ptp(late, axis=0).max() < 1e-9)
    assert dd.equilibrium(m) == pytest.approx(late[-1], abs=1e-7)
    assert dd.spectrum(m).stable and "but" not in dd.spectrum(m).verdict


@settings(max_examples=25)
@given(generated_models())
def test_a_map_has_at_each_point_the_equilibrium_of_that_model(drawn):
    m, across, up = drawn.build(), np.linspace(0.31, 2.9, 11), np.linspace(0.12, 1.9, 9)
    chart = dd.stability_map(m, ("a", across), ("lag.mean", up))
    for iy, ix in [(1, 1), (3, 4), (7, 2), (5, 7), (2, 9), (6, 6)]:
        alone = dd.spectrum(m.copy({"a": across[ix], "lag.mean": up[iy]}))
        assert chart.equilibrium[iy, ix] == pytest.approx(alone.equilibrium, rel=1e-7, abs=1e-12)
        assert chart.unstable[iy, ix] == alone.unstable
