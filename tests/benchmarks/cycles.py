"""Cycles and bifurcation diagrams, in calls of qpmr: python -m tests.benchmarks.cycles

Each call has a slightly changed parameter, so that no cache answers, and starts from the model's history alone.
"""

import time

from tests.benchmarks.solvers import nudging, qpmr_call, report  # isort: skip  It sets the peer's BLAS threads.

import delaydash as dd
from tests.benchmarks.timing import contest
from tests.support import model


def mackey_glass():
    return model("beta*lag(x)/(1 + lag(x)^n) - gamma*x", 1.2, {"beta": 2, "gamma": 1, "n": 10}, history=1.2)


def race(work, allowed, ours, calls):
    qpmr = qpmr_call()
    result = contest(lambda: [qpmr() for _ in range(allowed)], ours, rounds=9, calls=calls, clock=time.process_time)
    report(work, f"{allowed} qpmr call{'s' * (allowed > 1)}", result, 1)


def main():
    m = mackey_glass()
    diagram = nudging(m, "beta", lambda: dd.branches(m, "lag.mean", 0.3, 1.5))
    race("Mackey–Glass diagram, lag 0.3 to 1.5, with multipliers and events", 15, diagram, 1)
    race("its cycle at lag 1.2, with multipliers, from the history", 1, nudging(m, "beta", lambda: dd.cycle(m)), 3)
    before = dd.cycle(m.copy({"lag.mean": 1.19}))
    race("the same, near the cycle at lag 1.19", 1, nudging(m, "beta", lambda: dd.cycle(m, near=before)), 3)


if __name__ == "__main__":
    main()
