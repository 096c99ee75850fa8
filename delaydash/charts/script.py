"""Python source that builds a model as it is now. Text enters it only through `repr`."""

from __future__ import annotations

import numpy as np

from ..kernels import Kernel
from ..models import MODELS, Model
from ..models.base import layout_of
from ..models.choice import moved_since_choice
from ..models.files.load import FileModel

PREAMBLE = "import numpy as np\n\nimport delaydash as dd\nfrom delaydash import kernels, models\n"


def kernel_source(kernel: Kernel) -> str:
    arguments = ", ".join(f"{name}={value!r}" for name, value in kernel.to_dict().items() if name != "type")
    return f"kernels.{type(kernel).__name__}({arguments})"


def _literal(value: object) -> str:
    if isinstance(value, Kernel):
        return kernel_source(value)
    return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def model_source(model: Model, variable: str = "model") -> str:
    """Statements that leave the model in `variable`, following the same equilibrium."""
    if not model.followed:
        return _construction(model, variable)
    state, moved = model.followed[0], moved_since_choice(model)
    return f"{_construction(model, variable)}{variable}.follow({list(state)!r}{f', at={moved!r}' if moved else ''})\n"


def _construction(model: Model, variable: str) -> str:
    if MODELS.get(type(model).__name__) is type(model):
        settings = {name: value for name, value in model.param.values().items() if not model.param[name].constant}
        arguments = "".join(f"    {name}={_literal(value)},\n" for name, value in settings.items())
        return f"{variable} = models.{type(model).__name__}(\n{arguments})\n"
    assert isinstance(model, FileModel)
    paths = [*(path for path in model.parameter_paths() if "." not in path), *model._spreadable()]
    # A single lag that follows its formula needs no line of its own.
    plain = {name for name in model.kernel_names if model.get(name).kind == "discrete" == _written(model, name).kind}
    values = {path: _literal(model.get(path)) for path in paths if not (path in plain and model._lag_formulas(path))}
    lines = "".join(f"    {line!r}\n" for line in model.source.splitlines(keepends=True))
    changes = "".join(f"{variable}.set({path!r}, {value})\n" for path, value in values.items())
    return f"{variable} = dd.loads(\n{lines})\n{changes}"


def _written(model: Model, name: str) -> Kernel:
    return layout_of(type(model)).defaults[name]


def linspace_source(low: float, high: float, count: int) -> str:
    return f"np.linspace({float(low)!r}, {float(high)!r}, {count})"
