"""Names of parameters and states, as axes and controls show them."""

from __future__ import annotations

from ..equations.latex import plain_symbol
from ..models import Model
from ..models.base import layout_of

# For a kernel's symbols, where the model has a use of its own for them.
_SUBSTITUTES = {"T": ("τ", "θ"), "v": ("σ²",), "w": ("δ",), "n": ("m", "ν"), "k": ("κ",), "λ": ("ρ",), "Δ": ("δ",)}
_SUBSTITUTES |= {"θ": ("s",), "σ": ("s",), "μ": ("m",), "a": ("α",), "b": ("β",), "β": ("ρ",)}


def parameter_symbol(model: Model, path: str) -> str:
    """A parameter's symbol. That of a kernel's parameter is one that no state or other parameter of the model has."""
    symbol, path = str(model._declared(path).symbol), model._own_path(path)
    if "." not in path:
        return symbol
    taken = {*map(plain_symbol, model.states), *(rule.symbol for rule in layout_of(type(model)).rules.values())}
    return next((each for each in (symbol, *_SUBSTITUTES.get(symbol, ())) if each not in taken), path)


def parameter_label(model: Model, path: str) -> str:
    path = model._own_path(path)
    meaning, symbol = model._declared(path).label, parameter_symbol(model, path)
    unnamed = meaning == path or meaning.startswith(f"{path} (")  # it may have a unit
    label = symbol + meaning.removeprefix(path) if unnamed else f"{meaning}, {symbol}"
    kernel, dot, _ = path.partition(".")
    return f"{label} ({kernel})" if dot and len(model.kernel_names) > 1 else label


def held_clause(model: Model, path: str, besides: str = "") -> str:
    """Such as "variance fixed", if the path moves the mean of a spread kernel. `besides` is the scan's other axis."""
    held = model._held_fixed(path)
    if not held or model._own_path(besides).partition(".")[0] in held:
        return ""
    numbers = list(dict.fromkeys(number.replace("_", " ") for numbers in held.values() for number in numbers))
    return f"{' and '.join(numbers)} fixed" if numbers else "the spread follows it"


def scan_label(model: Model, path: str, besides: str = "") -> str:
    """The label of a scan's axis, with what stays fixed as a mean moves, since the answer depends on that."""
    clause = held_clause(model, path, besides)
    return parameter_label(model, path) + (f" ({clause})" if clause else "")


def state_label(model: Model, index: int) -> str:
    return str(model.state_labels[index])
