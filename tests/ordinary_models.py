"""Well-known models on which analyses can easily contradict each other, or take long. The benchmarks time some."""

import delaydash as dd

TEXTS = {
    "lotka-volterra": "x' = x (1 - y); y' = y (x(t-tau) - 1); tau = 0.3; x(0) = 1.2; y(0) = 1",
    "hutchinson": "x' = r x (1 - x(t-1)); r = 8; x(0) = 0.9",
    "toggle": "u' = a/(1 + v(t-6)^2) - u; v' = b/(1 + u(t-6)^2) - v; a = 4; b = 4; u(0) = 0.5; v(0) = 0.6",
    "lorenz": "x' = 10 (y - x); y' = x (r - z) - y; z' = x y - 8/3 z; r = 24.5; x(0) = 1; y(0) = 1; z(0) = 1",
    "ikeda": "x' = -x + a sin(x(t-tau)); a = 4; tau = 2; x(0) = 1",
    "two cells": """
        0.01 x1' = x1 - x1^3/3 - y1 + C (x2(t-3) - x1); y1' = x1 + 1.3
        0.01 x2' = x2 - x2^3/3 - y2 + C (x1(t-3) - x2); y2' = x2 + 1.3
        history x1 = -1.3; history x2 = -1.3; history y1 = -0.567; history y2 = -0.567; x1(0) = 2; C = 0.668
    """,
    "sigmoid": "x' = -tanh(k x(t-1)); k = 10; x(0) = 1",
    "el niño": "h' = -tanh(k h(t-0.65)) + b cos(2 pi t); k = 11; b = 1; h(0) = 1",
    "wright": "x' = -a x(t-1) (1 + x); a = 3.5; x(0) = 0.1",
    "two walls": "x' = x (1 - x) (0.5 - x(t-tau)); tau = 50; x(0) = 0.4",
    "season": "x' = -x (1 + 0.5 x(t-1)) + A (2 + sin(2 pi t/365)); A = 1; x(0) = 1",
    "pitchfork": "x' = r x - x(t-0.1)^3; r = 0.3; x(0) = 1",
    "two wells": "x'' = -d x' + x - x^3 + 0.3 x^2 + c (x(t-0.1) - x); d = 0.1; c = 0.01; x(0) = 4",
    "mathieu": "x'' = -0.1 x' - (delta + 2 cos(t)) x - b x(t - 2 pi); delta = 3; b = 0.15; x(0) = 1",
    "wilson-cowan": """
        f(z) = 1/(1 + exp(-60 z)); u(0) = 0.1; v(0) = 0.05
        u' = -u + f(0.2 - 6 u(t-0.1) + 2.5 v(t-0.1)); v' = -v + f(0.2 - 6 v(t-0.1) + 2.5 u(t-0.1))
    """,
    "pi loop": "10 y' + y = 10 u(t-5); u = Kp (r - y + z/10); z' = r - y; r = step(t); Kp = 0.1",
    "two doses": "N' = r N (1 - N(t-1)) - C N; C' = -C; at 10, 20: C += 2; r = 1; N(0) = 0.5; C(0) = 0",
    "laser": """
        E' = 0.5 (D - 3.5/(1 + 2 E^2) - 1) E; D' = 0.05 (A - (1 + E^2) D); P' = D
        A = 7; E(0) = 8.7; D(0) = 0.114
    """,
    "two cars": "a'' = 0; b'' = k (a'(t-1.5) - b'(t-1.5)); k = 0.5; a'(0) = 20; b'(0) = 18",
    "rotor": "x' = 1.2 - sin(x(t-0.1)); x(0) = 0",
    "kuramoto": "p' = 1 + 0.5 sin(q(t-1) - p); q' = 1.2 + 0.5 sin(p(t-1) - q); p(0) = 0; q(0) = 1",
    "brusselator": """
        x' = 1 - (B + 1) x + x^2 y; y' = B k(x) - x^2 y; k ~ erlang(mean = 0.5, stages = 3)
        B = 3; x(0) = 1; y(0) = 1
    """,
    "hindmarsh-rose": """
        x' = y - x^3 + 3 x^2 - z + I; y' = 1 - 5 x^2 - y; z' = 0.006 (4 (x + 1.6) - z)
        I = 2; x(0) = -1; y(0) = -5; z(0) = 2
    """,
}


def ordinary(name, **values):
    return dd.loads(TEXTS[name]).copy(values)
