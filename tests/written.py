"""Small models with events, inputs or varying lags, from their equations."""

import itertools
import json

import numpy as np
from scipy.integrate import solve_ivp

import delaydash as dd


def written(equations, history=None, events=None, kernel="", table=None, start=None, **parameters):
    """`equations`, `history` and `start` are by state, or just those of x. `table` is the input u, `kernel` is k."""
    sections = {"equations": equations, "history": history, "start": start, "events": events, "parameters": parameters}
    lines = [f"[kernels]\nk = {{ {kernel} }}"] if kernel else []
    for name, entries in sections.items():
        entries = entries if isinstance(entries, dict) else {} if entries is None else {"x": entries}
        lines += [f"[{name}]", *(f"{json.dumps(key)} = {json.dumps(entry)}" for key, entry in entries.items())]
    if table is not None:
        times, values = (np.asarray(column, float).tolist() for column in table)
        lines.append(f"[inputs]\nu = {{ times = {times}, values = {values} }}")
    return dd.loads("\n".join(lines))


def by_steps(rate, history, start, edges, jump=lambda t, x: x):
    """SciPy's method of steps for x' = rate(t, x, past). Lags must be no shorter than the gaps between the edges."""
    pieces = []

    def past(t):
        return history(t) if t <= 1e-11 else pieces[min(np.searchsorted(edges, t) - 1, len(pieces) - 1)](t)[0]

    for a, b in itertools.pairwise(edges):
        inside = a + 1e-10, b - 1e-10
        run = solve_ivp(
            lambda t, x, inside=inside: [rate(np.clip(t, *inside), x[0], past)],
            (a, b), [start], "DOP853", rtol=1e-12, atol=1e-14, dense_output=True,
        )  # fmt: skip
        pieces.append(run.sol)
        start = jump(b, run.y[0, -1])
    return past
