"""Models and strategies that several test files share."""

import json
from pathlib import Path

from hypothesis import strategies as st

import delaydash as dd
from delaydash import kernels

# Values computed independently of this project: closed forms, mpmath, the method of steps.
REFERENCE = json.loads((Path(__file__).parent / "data" / "reference.json").read_text())


def model(equations, lag=None, parameters=None, more_kernels=None, **tables):
    """A model through the file path. `lag` is a kernel or a discrete lag; a lone equation is for x."""
    if isinstance(equations, str):
        equations = {"x": equations}
    slots = ({} if lag is None else {"lag": lag}) | (more_kernels or {})
    slots = {name: k if isinstance(k, kernels.Kernel) else kernels.Discrete(mean=k) for name, k in slots.items()}
    lines = ["[kernels]"]
    for name, kernel in slots.items():
        lines.append(f"{name} = {{ {', '.join(f'{k} = {json.dumps(v)}' for k, v in kernel.to_dict().items())} }}")
    for section, entries in {"parameters": parameters or {}, "equations": equations, **tables}.items():
        entries = entries if isinstance(entries, dict) else {"x": entries}
        lines += [f"[{section}]", *(f'"{name}" = {json.dumps(value)}' for name, value in entries.items())]
    return dd.loads("\n".join(lines))


def mackey_glass(tau=17):
    return model("beta * lag(x / (1 + x^n)) - gamma * x", tau, {"beta": 0.2, "gamma": 0.1, "n": 10}, history=1.2)


def neurons(a=1.0):
    equations = {"x1": "-x1/2 - tanh(own(x1)) + tanh(far(x2))", "x2": "-x2/2 - tanh(own(x2)) + a * tanh(far(x1))"}
    return model(equations, None, {"a": a}, {"own": 1.5, "far": 0.2}, equilibrium={"x1": 0, "x2": 0})


def linear_system(now, delayed, lag):
    def terms(row, form):
        return " + ".join(f"({value!r}) * {form.format(j)}" for j, value in enumerate(row.tolist()) if value) or "0"

    equations = {f"x{i}": f"{terms(now[i], 'x{}')} + {terms(delayed[i], 'lag(x{})')}" for i in range(len(now))}
    return model(equations, lag, equilibrium=dict.fromkeys(equations, 0), history=dict.fromkeys(equations, 1))


ONE_OF_EACH = [
    kernels.Discrete(mean=1.5),
    kernels.TwoPoint(mean=1.5, half_width=0.7),
    kernels.Uniform(mean=1.5, half_width=1.5),
    kernels.Gamma(mean=1.5, variance=4.0),
    kernels.Gamma(mean=1.5, variance=0.9),
    kernels.Gamma(mean=1.5, variance=0.05),
    kernels.Erlang(mean=1.5, stages=3),
    kernels.Laplace(rate=2.0, peak=1.2),
    kernels.Empirical([0.4, 1.1, 1.7, 2.9], [1, 3, 4, 1]),
]

_means, _shares = st.floats(0.1, 6), st.floats(0.01, 1)
any_kernel = st.one_of(
    st.builds(kernels.Discrete, mean=_means),
    st.builds(lambda m, s: kernels.TwoPoint(mean=m, half_width=m * s), _means, _shares),
    st.builds(lambda m, s: kernels.Uniform(mean=m, half_width=m * s), _means, _shares),
    st.builds(lambda m, e: kernels.Gamma(mean=m, variance=m * m * 10**e), _means, st.floats(-3, 1.5)),
    st.builds(kernels.Erlang, mean=_means, stages=st.integers(1, 20)),
    st.builds(kernels.Laplace, rate=st.floats(0.3, 30), peak=st.just(0.0) | _means),
    st.builds(kernels.Empirical, st.lists(_means, min_size=1, max_size=6)),
)


def subcritical(lag, history=1):
    """Cycles fold at a lag of 1.38129, and the equilibrium is stable up to π/2."""
    return model("-lag(x) + c*x^3 - x^5", lag, {"c": 1}, history=history)
