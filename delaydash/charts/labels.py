"""Names of parameters and states, as axes and controls show them."""

from __future__ import annotations

from ..models import Model


def parameter_label(model: Model, path: str) -> str:
    parameter = model._declared(path)
    label = parameter.symbol if parameter.label == path else f"{parameter.label}, {parameter.symbol}"
    kernel, dot, _ = path.partition(".")
    return f"{label} ({kernel})" if dot and len(model.kernel_names) > 1 else label


def state_label(model: Model, index: int) -> str:
    return str(model.state_labels[index])
