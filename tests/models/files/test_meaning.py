"""Texts that could be misread: one reading is taken where it is plain, and otherwise a doubt gives each."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash.doubts import collecting
from delaydash.errors import MistakeInText
from delaydash.models.files.rewriting import with_missing, with_settings
from delaydash.resources import ASSETS
from delaydash.rewrites import rewritten, span_of
from tests import ordinary_models, published_models


def read(text):
    with collecting() as doubts:
        return dd.loads(text), doubts


def course(text):
    m = read(text)[0]
    return dd.simulate(m, [0.4, 1.7], history=0.8, rtol=1e-10).y


def same_model(text, other):
    return np.allclose(course(text), course(other), rtol=1e-7, atol=0)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("x' = -b x; b = b0(1 + 0.5 cos(2 pi t)); b0 = R g; R = 2; g = 0.4", "x' = -0.8*(1 + 0.5*cos(2*pi*t))*x"),
        ("x' = sin(w (t - phi)); w = 2 pi f; f = 1; phi = 0.2", "x' = sin(2*pi*(t - 0.2))"),
        ("x' = sin(w(t - phi)); w = 3; phi = 0.2", "x' = sin(3*(t - 0.2))"),
        ("x' = c(2) + c(x) + c(t/2); c = 2 a; a = 0.2", "x' = 0.8 + 0.4*x + 0.2*t"),
        ("x' = c(t) + u(t - 1) + c(0); c = 2 a; u(t) = 3 a; a = 1", "x' = 7"),
        ("x' = -x^m(t - 1); m = 2 n; n = 1", "x' = -x(t - 1)^2"),
        ("N' = -k N (t > 1); k = 2", "N' = -2*N*step(t - 1)"),
        ("N' = N (1 + 0.5 sin(t) - N(t - 1))", "N' = N*(1 + 0.5*sin(t) - N(t - 1))"),
        ("N' = N (1 - N(t - 2)/(1 + 0.2 sin(t)))", "N' = N*(1 - N(t - 2)/(1 + 0.2*sin(t)))"),
        ("N' = N(1 - t/5) + N (cos(t))", "N' = N*(1 - t/5) + N*cos(t)"),
        ("x' = b; b = 2.4 × 10−1", "x' = 0.24"),
        ("x' = 5·10–1 x + a + b; a = 2 x 10^-1; b = 3 x 10-1", "x' = 0.5*x + 0.5"),
        ("x' = -c^2(t) x; c = 2 a; a = 0.7", "x' = -1.96*x"),
        ("dx(t)/dt + a x(t - 1) = 0; a = 2", "x' = -2*x(t - 1)"),
        ("x' = -x(t - h) - x(t - H) + w; H = 2 h; h = 0.5; w = 2 g/L; g = 1; L = 1", "x' = 2 - x(t - 0.5) - x(t - 1)"),
        ("x˙(t) = -x(t - 1)", "x' = -x(t - 1)"),
        ("x' = -a x; a = 0·5", "x' = -0.5*x"),
        ("x' = -c x - d; c = 3 d⁻¹; d = 0.01 d⁻¹", "x' = -3*x - 0.01"),
        ("x' = -a x; a = 0.3 day−1", "x' = -0.3*x"),
        ("x' = -pow(x, 3) + a; a = pow(2, -1)", "x' = -x^3 + 0.5"),
        ("x' = -pow (1 + x); pow = 2", "x' = -2*(1 + x)"),
    ],
)
def test_a_plain_reading_is_taken_without_a_word(text, meant):
    assert read(text)[1] == [] and same_model(text, meant)


# A text, the place that is marked, what it has always meant, and what else it may mean.
AMBIGUOUS = [
    ("x' = e e^(-d) - x; e = 0.25; d = 2", "e^(-d)", "x' = 4 - x", "x' = 0.25*exp(-2) - x"),
    ("e' = -e^{-t/9} e", "e^{-t/9}", "z' = -z^(1 - t/9)", "z' = -exp(-t/9)*z"),
    ("x' = b; b = 2.4 e-1", "2.4 e-1", "x' = 2.4*exp(1) - 1", "x' = 0.24"),
    ("x' = 3e−2t", "3e−2t", "x' = 0.03*t", "x' = 3*exp(-2*t)"),
    ("x' = 2.4*10-1 x", "10-1", "x' = 24 - x", "x' = 0.24*x"),
    ("x' = b; b = 2.4 × 10 − 1", "10 − 1", "x' = 23", "x' = 0.24"),
    ("x' = b; b = 10−1", "10−1", "x' = 9", "x' = 0.1"),
    ("x' = b; b = 1.5 × 102", "102", "x' = 153", "x' = 150"),
    ("x' = 1/(1 + x(t − 1)n); n = 3", "x(t − 1)n", "x' = 1/(1 + 3*x(t - 1))", "x' = 1/(1 + x(t - 1)^3)"),
    ("x' = 1 − (x/2)θ; θ = 3", "(x/2)θ", "x' = 1 - 1.5*x", "x' = 1 - (x/2)^3"),
    ("N' = N e−N", "e−N", "N' = (exp(1) - 1)*N", "N' = N*exp(-N)"),
    ("N' = e−d τ N; d = 0.2; τ = 2", "e−d τ N", "N' = exp(1) - 0.4*N", "N' = exp(-0.4)*N"),
    ("N' = N e(−N)", "e(−N)", "N' = -exp(1)*N^2", "N' = N*exp(-N)"),
    ("N' = e^-N/K; K = 2", "e^-N/K", "N' = exp(-N)/2", "N' = exp(-N/2)"),
    ("x' = -x^1/2", "^1/2", "x' = -0.5*x", "x' = -sqrt(x)"),
    ("x' = t/2 pi", "/2 pi", "x' = pi*t/2", "x' = t/(2*pi)"),
    ("x' = c + d; c = 3 d⁻¹; d = 0.5", "3 d⁻¹", "x' = 6.5", "x' = 3.5"),
    ("x' = c + h; c = 0.2/h; h = 0.5", "0.2/h", "x' = 0.9", "x' = 0.7"),
    ("x' = d - x(t - τ); τ = 2 d; d = 0.5", "2 d", "x' = 0.5 - x(t - 1)", "x' = 0.5 - x(t - 2)"),
    ("E' = tanh(16E-12I); I' = E", "16E-12", "E' = tanh(1.6e-11*I); I' = E", "E' = tanh(16*E - 12*I); I' = E"),
    ("x' = 2 (x* - x(t-1)); x* = 2", "x*", "x' = -2*x*x(t - 1)", "x' = 2*(2 - x(t - 1))"),
    ("x' = a; a = 0.3 (0.1–0.5)", "0.3 (0.1–0.5)", "x' = -0.12", "x' = 0.3"),
    ("x' = a; a = 0.3 [4-7]", "0.3 [4-7]", "x' = -0.9", "x' = 0.3"),
    ("x' = a; a = 2–5 days", "2–5", "x' = -3", "x' = 3.5"),
    ("x' = a; a = 0.3[12]", "0.3[12]", "x' = 3.6", "x' = 0.3"),
    ("x' = a; a = 0.3²", "0.3²", "x' = 0.09", "x' = 0.3"),
    ("x' = a; a = 0.3 +- 0.1", "0.3 +- 0.1", "x' = 0.2", "x' = 0.3"),
    ("x' = min(x, 0,5)", "0,5", "x' = 0", "x' = min(x, 0.5)"),
    ("x' = 0; at 0,5: x += 1", "0,5", "x' = 0; at 0, 5: x += 1", "x' = 0; at 0.5: x += 1"),
    ("x' = a; a = 2·5", "2·5", "x' = 10", "x' = 2.5"),
    ("x' = c(t - 1); c = 2 a; a = 1", "c(t - 1)", "x' = 2", "x' = 2*(t - 1)"),
    ("x' = b(1 + sin(t)); b = t", "b(1 + sin(t))", "x' = 1 + sin(t)", "x' = t*(1 + sin(t))"),
    ("x' = -x (t/2)", "x (t/2)", "x' = -x(t/2)", "x' = -x*t/2"),
    ("x' = 2 (1+x)−1", "(1+x)−1", "x' = 1 + 2*x", "x' = 2/(1 + x)"),
    ("x' = -τ−1 x; τ = 2", "τ−1", "x' = -2 - x", "x' = -x/2"),
    ("x' = 1/(1 + (x/2)γ); γ = 3", "(x/2)γ", "x' = 1/(1 + 1.5*x)", "x' = 1/(1 + (x/2)^3)"),
    ("x' = 1/(1 + x(t − 1) n); n = 3", "x(t − 1) n", "x' = 1/(1 + 3*x(t - 1))", "x' = 1/(1 + x(t - 1)^3)"),
    ("x' = -x n (t − 1); n = 3", "x n (t − 1)", "x' = -3*x*(t - 1)", "x' = -x(t - 1)^3"),
    ("x' = e x e−d; e = 0.2; d = 1", "e−d", "x' = 0.04*x - 1", "x' = 0.2*x*exp(-1)"),
    ("x' = x/2 × 10^2", "2 × 10^2", "x' = 50*x", "x' = x/200"),
    ("x' = x/2 × 10−1", "2 × 10−1", "x' = 5*x - 1", "x' = 5*x"),
    ("x' = b; b = 10 −2.5", "10 −2.5", "x' = 7.5", "x' = 10^-2.5"),
    ("x' = -2 x/1 + x^2", "/1 + x^2", "x' = -2*x + x^2", "x' = -2*x/(1 + x^2)"),
    ("x' = -a x + asin(x/9); a = 4", "asin", "x' = -4*x + arcsin(x/9)", "x' = -4*x + 4*sin(x/9)"),
    ("x' = 2[x - 1]+ - 0.1", "[x - 1]+", "x' = 2*x - 2.1", "x' = 2*max(x - 1, 0) - 0.1"),
    ("x' = a; a = 1/3–1/7", "1/3–1/7", "x' = 4/21", "x' = 5/21"),
    ("x' = a; a = 10^-2–10^-1", "10^-2–10^-1", "x' = -0.09", "x' = 0.055"),
    ("x' = a; a = 1–5 × 10−1", "1–5 × 10−1", "x' = 0.5", "x' = 0.3"),
    ("x' = a; a = (1–5) × 10^-1", "(1–5) × 10^-1", "x' = -0.4", "x' = 0.3"),
    ("x' = min(x, 1,500)/9", "1,500", "x' = min(x, 1)/9", "x' = x/9"),
    ("e1' = -2e1/100", "2e1", "z' = -0.2", "z' = -z/50"),
    ("x' = k + d; k = 1/4 d⁻¹; d = 0.5", "1/4 d⁻¹", "x' = 1", "x' = 0.75"),
    ("x' = k + d; k = 1/(4 d); d = 0.5", "1/(4 d)", "x' = 1", "x' = 0.75"),
    ("x' = D + d; D = 7 d; d = 0.5", "7 d", "x' = 4", "x' = 7.5"),
    ("x' = D + d; D = 3 d-1; d = 0.5", "3 d-1", "x' = 1", "x' = 3.5"),
    ("x' = q + L h; q = 3 L/h; L = 1; h = 2", "3 L/h", "x' = 3.5", "x' = 5"),
    ("x' = x^1-α; α = 0.3", "^1-α", "x' = x - 0.3", "x' = x^0.7"),
    ("x' = x^-1/2", "^-1/2", "x' = 0.5/x", "x' = 1/sqrt(x)"),
    ("x' = x/(7-13)", "7-13", "x' = -x/6", "x' = x/10"),
    ("x' = x + 0.3 +- 0.1", "0.3 +- 0.1", "x' = x + 0.2", "x' = x + 0.3"),
    ("x' = -b x(t - 1)   (2b); b = 2", ")   (2b)", "x' = -8*x(t - 1)", "x' = -2*x(t - 1)"),
    ("x' = (1 + x)−2", "(1 + x)−2", "x' = x - 1", "x' = 1/(1 + x)^2"),
    ("x' = 1/(1 + x n); n = 3", "x n", "x' = 1/(1 + 3*x)", "x' = 1/(1 + x^3)"),
    ("x' = T - K; T = 293 K; K = 0.5", "293 K", "x' = 146", "x' = 292.5"),
    ("x' = a(0); a = 2", "a(0)", "x' = 0", "x' = 2"),
]


@pytest.mark.parametrize(("text", "place", "released", "other"), AMBIGUOUS, ids=[each[0] for each in AMBIGUOUS])
def test_a_doubt_keeps_the_meaning_and_offers_each_reading(text, place, released, other):
    m, (doubt,) = read(text)
    assert text[slice(*span_of(doubt.place, text))] == place and re.match(r"Line 1, column \d+\. ", doubt)
    assert same_model(text, released) and with_settings(m) == text
    confirmed, *others = texts = [rewritten(text, each) for each in doubt.rewrites]
    assert same_model(confirmed, released) and any(same_model(each, other) for each in others if "e_1" not in each)
    assert [read(each)[1] for each in texts if "e_1" not in each] == [[]] * sum("e_1" not in each for each in texts)


@pytest.mark.parametrize(
    ("text", "other"), [("x' = x(r - 2 t); r = 1", "x*(r - 2 t)"), ("x' = 2 (x*-x(t - 1))", "x_star-x(t - 1)")]
)
def test_a_doubt_whose_other_reading_needs_more_lines_or_time(text, other):
    (doubt,) = read(text)[1]
    confirmed, changed = (rewritten(text, each) for each in doubt.rewrites)
    assert read(confirmed)[1] == [] and other in changed


def test_a_doubt_is_a_warning_and_serves_toml():
    text = '[equations]\nN = "a N e−N"\n[parameters]\na = "0.3[12]"'
    with pytest.warns(dd.DelayDashWarning) as caught:
        dd.loads(text)
    assert [str(each.message)[:19] for each in caught] == ["Line 2, column 10. ", "Line 4, column 6. '"]
    for _ in caught:
        text = rewritten(text, read(text)[1][0].rewrites[1])
    assert same_model(text, "N' = 0.3*N*exp(-N)")


def test_a_range_becomes_the_sliders_also_where_its_difference_is_refused():
    text = 'x\' = -x(t - tau)\ntau = 2–5 days, "lag"  # from a table'
    with pytest.raises(MistakeInText, match=r"'2–5' is read as a difference.*is -3") as refusal:
        dd.loads(text)
    m = dd.loads(rewritten(text, refusal.value.rewrites[1]))
    assert (m.tau, m.param.tau.softbounds, m.param.tau.label) == (3.5, (2, 5), "lag (days)")


CLEAN = {path.name: path.read_text(encoding="utf-8") for path in sorted((ASSETS / "models").iterdir())}
CLEAN |= ordinary_models.TEXTS | published_models.TEXTS


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_model_raises_no_doubt(name):
    assert read(CLEAN[name])[1] == []


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("x' = -x; a = 1", "No equation uses a, so it has"),
        ("x' = -x(t - 1); a = 1; b = 2 a; k ~ gamma(mean = c, sd = 1); c = 1", "No equation uses a, c and k"),
        ("x' = -x(t - 1); φ(t) = 1", "No equation uses φ, and x starts at 0"),
        ("x' = -x(t - 1); x0 = 1", "No equation uses x0, so x starts at 0. To start it at that value, write x(0)"),
    ],
)
def test_what_is_never_used_gets_a_notice(text, notice):
    (doubt,) = read(text)[1]
    assert notice in doubt


def test_any_use_counts():
    text = """x' = -k(x, m) - x(t - 2 a) - x(t - b - x^2); y = c x(t - d); noise x = f; x(0) = g; history x = h
        k ~ gamma(mean = j.mean, shape = n); j ~ discrete(mean = 1); every p: x += q; equilibrium x = r"""
    assert read(text + "".join(f"\n{name} = 1" for name in "abcdfghmnpqr"))[1] == []


def mended(text):
    """After taking the first offer each time, as a hurried user does."""
    for _ in range(6):
        try:
            read(text)
            return text
        except MistakeInText as mistake:
            assert mistake.rewrites or mistake.missing, mistake
            offered = mistake.rewrites and rewritten(text, mistake.rewrites[0])
            text = offered or with_missing(text, mistake.missing_kind, mistake.missing)
    raise AssertionError(text)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("dN/dt = rN(1 - N(t-τ)/K)", "N' = N*(1 - N(t - 1))"),
        ("S' = -βS(t)I(t-τ); I' = βS(t)I(t-τ) - γI; β = 2", "S' = -2*S*I(t - 1); I' = 2*S*I(t - 1) - I"),
        ("x' = 1/ax^2 + e^-ax - kx; a = 2", "x' = 1/(2*x^2) + exp(-2*x) - x"),
        ("x' = aexp(-μτ) - bsin(2πt) x; μ = 2", "x' = exp(-2) - sin(2*pi*t)*x"),
        ("x' = -sinx + cosωt; ω = 2", "x' = -sin(x) + cos(2*t)"),
        ("x' = -betax + x_tau; beta = 2", "x' = -2*x + x(t - 1)"),
        ("x' = 1 - x2", "x' = 1 - x^2"),
        ("x' = 1 - x2y; y' = 1/x2y", "x' = 1 - x^2*y; y' = 1/(x^2*y)"),
        ("x' = -x2y; x2' = 1; y' = 1", "x' = -z*y; z' = 1; y' = 1"),
        ("W' = W2/3 - math.pow(W, 2)", "W' = W^(2/3) - W^2"),
        ("E' = 1 - E; I' = 0.2E-0.1I", "E' = 1 - E; I' = 0.2*E - 0.1*I"),
        ("x' = -Sin(x) + np.exp(-x) + H(t - 1)", "x' = -sin(x) + exp(-x) + step(t - 1)"),
        ("x' = -g x; g = 1/14 days", "x' = -x/14"),
        ("x' = a - b x; a = 5 mg/L; b = 0.1/hr", "x' = 5 - 0.1*x"),
        ("x' = a + b; a = 2.4x10^-1; b = 2 E-1", "x' = 0.44"),
        ("x' = 3 (x(t-1) - x*); x* = 2", "x' = 3*(x(t - 1) - 2)"),
        ("T' = 1 - T; dT*/dt = T - T*(t - 1)", "T' = 1 - T; U' = T - U(t - 1)"),
        ("x' = Acos(t) - sin2(x) + sin ωt; A = 2; ω = 3", "x' = 2*cos(t) - sin(x)^2 + sin(3*t)"),
        ("x' = 1/(1 + x(t − 1)10) - a; a = ln2/5", "x' = 1/(1 + x(t - 1)^10) - 0.2*ln(2)"),
        ("x' = a + b + c; a = 1/(14 days); b = 2.4D-1; c = 0.3 (fixed)", "x' = 1/14 + 0.54"),
        ("x' = a + b; a = 2.4 × 10−1 mm3 day−1; b = 1_000", "x' = 1000.24"),
        ("x' = Asin(ωt)", "x' = sin(t)"),
        ("x' = βxτ/(1 + xτ^n) - λx; β = 2; n = 3", "x' = 2*x(t - 1)/(1 + x(t - 1)^3) - x"),
        ("x' = -x^ny; y' = 1; n = 2", "x' = -x^2*y; y' = 1"),
        ("∂x/∂t = -x", "x' = -x"),
        ("d[A]/dt = -k[A][B]; d[B]/dt = 2[A]; k = 3", "A' = -3*A*B; B' = 2*A"),
        ('[equations]\nN = "rN*(1 - N)"\nP = "rN - P"\n[parameters]\nr = 2', "N' = 2*N*(1 - N); P' = 2*N - P"),
    ],
)
def test_following_the_advice_gives_the_model_that_was_meant(text, meant):
    assert same_model(mended(text), meant)


@pytest.mark.parametrize("name", ["Vmax", "K_m", "N0", "mu", "beta", "tau1", "rate", "EC50", "Δt", "kon"])
def test_an_ordinary_name_is_offered_whole(name):
    with pytest.raises(MistakeInText) as refusal:
        dd.loads(f"x' = -a x + {name}; u' = 0; V' = 0; N' = 0; e' = 0; a = 1")
    assert refusal.value.missing == (name,)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("E' = (1 + 4 i) E(t-1)", "two real states"),
        ("z' = iω z; ω = 1", "two real states"),
        ("z' = -z; z(0) = 1 + 2j", "two real states"),
        ("z' = -conj(z)", "two real states"),
        ("x' = -0.1/day x", "Units are not converted"),
        ("x' = δ(t - 1) - x", "A pulse is an event"),
        ("x' = f(x(t - 1))", "A function needs a line"),
        (r"\frac{dx}{dt} = -x", "LaTeX"),
        (r"\dot{x} = -\alpha x(t-\tau)", "LaTeX"),
        (r"x' = -\gamma x", "LaTeX"),
        ("u'[t] == -u[t - 1]", "Mathematica"),
        ("NDSolve[{x'[t] == -x[t - 1], x[t /; t <= 0] == 1}, x, {t, 0, 9}]", "Mathematica"),
        ("x' = -Sin[x]", "Mathematica"),
        ("function dydt = f(t, y, Z)\ndydt = -Z(:,1);\nend", "MATLAB"),
        ("dydt(1) = -a*ylag(1);", "MATLAB"),
        ("x' = -x.^2", "MATLAB"),
        ("x'=-a*delay(x,tau)\npar a=1,tau=2\ninit x=1\n@ total=50\ndone", "XPPAUT"),
        ("∂u/∂t = D ∂²u/∂x²", "partial differential"),
        ("x' = f(x(t - 1)); f = x/(1 + x^2)", r"begin its line with f\(x\)"),
        ("dx = -x dt + s dW", "noise x = s"),
        ("x' = 0.3 +/- 0.1", "a line of its own"),
        ("diff(x(t), t) = -x(t - 1)", "with its stroke"),
        ("x' = a; a = 2 million", "Write the number out"),
        ("dxdt = -x", "with its stroke"),
        ("dx <- -a * lagvalue(t - tau)", "looks like R"),
        ("d[Ca2+]/dt = 1 - [Ca2+]", "as in dCa/dt"),
        ("x' = -1; if x < 1: stop", "as in 'when x < 1: stop'"),
        ("x' = -1; when x < 1: terminate", "write stop"),
        ("x' = v(t - 2); v = 3; history v = 0", r"write v = 3\*step\(t\)"),
        ("x' = -d x; d = 0.02 /d", "A unit goes after a comma"),
        ("x' = -x (t + 1)", r"For a product, write x\*"),
    ],
)
def test_what_cannot_be_read_is_recognised_and_nothing_is_offered_as_new(text, advice):
    with pytest.raises(MistakeInText, match=advice) as refusal:
        dd.loads(text)
    assert refusal.value.missing == () and refusal.value.span


PIECES = [*"xeEdnat1234()−-–+*/^·×,[] ", " ", "10", "0.5", "(t - 1)", "(1 + x)", "⁻¹", "e-", "asin(x)", "min(x, 0,5)"]


@settings(max_examples=600)
@given(
    st.lists(st.sampled_from(PIECES), min_size=2, max_size=7).map("".join),
    st.sampled_from(["x' = {}", "x' = c; c = {}"]),
)
def test_confirming_a_reading_changes_nothing(piece, form):
    text = f"{form.format(piece)}\nE' = -E; d = 0.3; n = 3; a = 0.7"
    try:
        m, doubts = read(text)
    except dd.DelayDashError:
        return
    for doubt in (each for each in doubts if len(each.rewrites) > 1):
        assert rates(read(rewritten(text, doubt.rewrites[0]))[0]) == pytest.approx(rates(m), nan_ok=True)


def rates(m):
    system = m._system()
    inputs = dict(zip(system.parameter_nodes, m._snapshot().vector(), strict=True)) | {system.time: 1.7}
    inputs |= dict.fromkeys(system.state_nodes, 0.4) | dict.fromkeys(system.lag_nodes, 0.9)
    return system.graph.evaluate(system.rates, inputs)
