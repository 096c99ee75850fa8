"""The central plots against values computed independently of this project."""

import math

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models
from delaydash.papers.caceres.candidates import condition, residual, zero_crossings
from delaydash.papers.eurich.overview import coefficients
from delaydash.papers.eurich.taylor import taylor_branches
from tests.page.visitor import Visitor


def height(line, x):
    known = np.isfinite(line.y)
    order = np.argsort(np.asarray(line.x)[known])
    return np.interp(x, np.asarray(line.x)[known][order], np.asarray(line.y)[known][order])


def test_the_taylor_branches_are_the_papers():
    boundary, second = taylor_branches(1, 1.3, [1, 2, 3, 4, 20])
    assert boundary[[0, 1, 3, 4]] == pytest.approx([1.9724, 2.2857, 2.8066, 5.3565], abs=5e-5)
    assert np.isnan(second[:2]).all()
    assert second[2] == pytest.approx(1.3507, abs=5e-5)


def test_the_drawn_boundary_is_the_exact_one():
    [boundary] = Visitor().layers("central", "exact boundary")
    assert height(boundary, [0, 1, 2, 4]) == pytest.approx([1.59696, 1.98775, 2.31245, 2.83619], abs=1e-4)


def test_volterras_coefficients_give_its_roots_in_its_own_time():
    model = models.Volterra(r1=3, r2=0.7, K1=2.5, f12=0.9, f21=1.8)
    (alpha, beta), root = coefficients(model), dd.spectrum(model).rightmost
    assert root**2 + beta * root + alpha * model.kernel.transform(root) == pytest.approx(0, abs=1e-10)


def test_the_switch_without_delay_is_marked_where_both_parts_meet():
    visitor = Visitor("topic=bischi&p.kernel.mean=0")
    [switch] = visitor.layers("central", "switch b_c")
    [oscillatory], [monotone] = (
        visitor.layers("central", f"this kernel, {kind}") for kind in ("oscillatory", "monotone")
    )
    assert switch.x == pytest.approx([0.7814], abs=5e-5)
    assert oscillatory.x[np.isfinite(oscillatory.y)].max() == switch.x[0] == monotone.x[np.isfinite(monotone.y)].min()
    assert (height(oscillatory, 0.1), height(monotone, 0.8)) == pytest.approx((85.2037321, 33.5203600))


def test_the_papers_hopf_delay_is_drawn_only_at_the_papers_parameters():
    visitor = Visitor("topic=predator_prey")
    assert visitor.layers("central", "Hopf delay")[0].x == pytest.approx([0.557101], abs=5e-7)
    assert visitor.layers("central", "paper's 0.46")
    visitor.act("p.r", 0.9)
    assert not visitor.layers("central", "paper's 0.46")


@pytest.mark.parametrize(("rate", "peak"), [(0.5, 5), (0.5, 1), (5, 0.1), (0.1, 0.1)])
def test_candidates_solve_the_papers_condition_but_not_the_full_equation(rate, peak):
    zeros = zero_crossings(rate, peak, 4 * math.pi)
    assert len(zeros) == np.count_nonzero(
        np.diff(np.sign(condition(np.linspace(1e-6, 4 * math.pi, 10**5), rate, peak)))
    )
    assert condition(zeros, rate, peak) == pytest.approx(0, abs=1e-10)
    # |iω + 1| − |L| is a lower bound, and |L| ≤ 1.
    assert (residual(kernels.Laplace(rate=rate, peak=peak), zeros / peak) >= np.hypot(zeros / peak, 1) - 1).all()


def test_the_papers_condition_is_a_combination_of_the_full_equations_two_parts():
    rate, peak, omega = 0.7, 2.0, np.linspace(0.1, 5, 9)
    kernel = kernels.Laplace(rate=rate, peak=peak)
    full = (1j * omega + 1 - kernel.transform(1j * omega)) * (omega**2 + rate**2)
    scale = 2 * rate * float(kernel.density(peak)) / (omega * peak)
    assert full.imag / omega - full.real == pytest.approx(scale * condition(omega * peak, rate, peak), rel=1e-9)


def test_coarse_loci_draw_no_chord_from_a_pair_to_the_real_axis():
    visitor = Visitor("topic=bischi")
    visitor.act("p.A", 0.0491, dragging=True)
    (loci,) = visitor.layers("roots", "loci, b from 0 to 0.99")
    drawn = np.isfinite(loci.y[:-1] + loci.y[1:])
    starts, ends = (loci.y[:-1] == 0)[drawn], (loci.y[1:] == 0)[drawn]
    assert starts.any() and not starts.all()
    assert (starts == ends).all()
