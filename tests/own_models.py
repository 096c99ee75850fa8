"""Models as a newcomer would type them: in real units, and with no word on the equilibrium."""

from tests.support import model


def waning(history=(0.99, 0.01, 0), incidence="beta * S * lag(I)", lag=5, beta=0.3):
    equations = {"S": f"-{incidence} + 0.01 * R", "I": f"{incidence} - 0.1 * I", "R": "0.1 * I - 0.01 * R"}
    return model(equations, lag, {"beta": beta}, history=dict(zip("SIR", history, strict=True)))


def head_count(history, **more):
    return waning(history, "beta * S * lag(I) / (S + I + R)", **more)


def ring_road():
    cars = range(5)
    equations = {f"h{i}": f"v{(i + 1) % 5} - v{i}" for i in cars}
    equations |= {f"v{i}": f"a * (lag((h{i} - 1)^3 / (1 + (h{i} - 1)^3)) - v{i})" for i in cars}
    history = dict(zip(equations, [2.6, 2.4, 2.5, 2.5, 2.5, *[0.5] * 5], strict=True))
    return model(equations, 0.2, {"a": 1}, history=history)


def virus(lag=1):
    equations = {
        "T": "1e4 - 0.01 * T - k * T * V",
        "I": "k * exp(-0.2 * lag.mean) * lag(T * V) - I",
        "V": "3000 * I - 23 * V",
    }
    return model(equations, lag, {"k": 2.4e-8}, history={"T": 1e6, "I": 0, "V": 1e5})


def seir_with_births(**history):
    equations = {
        "S": "mu * (1e6 - S) - beta * S * I / 1e6",
        "E": "beta * S * I / 1e6 - exp(-mu * lag.mean) * lag(beta * S * I / 1e6) - mu * E",
        "I": "exp(-mu * lag.mean) * lag(beta * S * I / 1e6) - (gamma + mu) * I",
        "R": "gamma * I - mu * R",
    }
    values = {"beta": 0.5, "gamma": 0.2, "mu": 3.9e-5}
    return model(equations, 8, values, history={"S": 999990, "E": 40, "I": 10, "R": 0} | history)


def laser():
    gain, turn = "(8.4e-13 * (n - 1.4e24) - 1 / 1.927e-12) / 2", "(phi - lag(phi))"
    equations = {
        "A": f"{gain} * A + 6e9 * lag(A) * cos{turn}",
        "phi": f"3 * {gain} - 6e9 * lag(A) / A * sin{turn}",
        "n": "1.098e33 - n / 2.04e-9 - 8.4e-13 * (n - 1.4e24) * A^2",
    }
    return model(equations, 1.5e-9, history={"A": 1.3e10, "phi": 0, "n": 1.9e24})


def saturating_predator(**tables):
    equations = {"x": "x * (1 - x / 3) - x * y / (1 + x)", "y": "x * y / (1 + x) - m * y"}
    return model(equations, None, {"m": 0.6}, history={"x": 1, "y": 1}, **tables)


def repressed_gene(**tables):
    equations = {"M": "1 / (1 + (lag(P) / 100)^5) - mu * M", "P": "M - mu * P"}
    return model(equations, 18.5, {"mu": 0.03}, history={"M": 3, "P": 100}, **tables)


def two_wells(history, p=0):
    return model("p + lag(x) - x^3", 0.1, {"p": p}, history=history)
