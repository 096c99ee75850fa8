"""Explore when delays make a system stable or unstable."""

from typing import TYPE_CHECKING

from . import kernels, models
from .analysis.attractors.cycle import cycle
from .analysis.attractors.equilibrium import equilibria, equilibrium
from .analysis.attractors.fate import fate
from .analysis.attractors.lyapunov import lyapunov
from .analysis.continuation.diagram import branches
from .analysis.dispatch import crossings, return_times, root_loci, spectrum, stability_map
from .analysis.fitting.comparison import compare_kernels
from .analysis.fitting.fit import fit
from .analysis.fitting.uncertainty import uncertainty
from .analysis.scans.fate_map import fate_map
from .analysis.scans.least_spread import least_spread
from .analysis.scans.orbit_diagram import orbit_diagram
from .analysis.scans.sensitivity import sensitivity
from .analysis.simulation.simulate import simulate
from .analysis.stochastic.ensemble import ensemble
from .analysis.support.progress import with_progress as _with_progress
from .analysis.support.result import Result as _Result
from .analysis.warmup import compile_at_first_need as _compile_at_first_need
from .charts.naming import naming as _naming
from .errors import DelayDashError, DelayDashWarning, NoEquilibrium, SimulationStopped
from .models.files.load import load, loads

if TYPE_CHECKING:
    from types import ModuleType

    from .analysis.support.progress import Function
    from .views.explore import Explorer

__version__ = "0.1.0"


def _load_charts() -> "ModuleType":
    from .charts import results  # HoloViews takes seconds to import

    return results


def _public(analysis: "Function") -> "Function":
    """The analysis with a progress bar, under the name by which pickle finds it."""
    shown = _with_progress(analysis)
    shown.__module__ = __name__
    return shown


_Result._charts = _load_charts
_compile_at_first_need()

branches = _public(_naming(branches))
crossings = _public(_naming(crossings))
cycle = _public(_naming(cycle))
ensemble = _public(_naming(ensemble))
fate = _public(_naming(fate))
fate_map = _public(_naming(fate_map))
orbit_diagram = _public(_naming(orbit_diagram))
return_times = _public(_naming(return_times))
root_loci = _public(_naming(root_loci))
sensitivity = _public(_naming(sensitivity))
simulate = _public(_naming(simulate))
stability_map = _public(_naming(stability_map))
compare_kernels = _public(compare_kernels)
equilibria = _public(equilibria)
equilibrium = _public(equilibrium)
fit = _public(fit)
least_spread = _public(least_spread)
lyapunov = _public(lyapunov)
spectrum = _public(spectrum)
uncertainty = _public(uncertainty)


def explore(
    model: models.Model, *, x: str | None = None, y: str | None = None, span: float | None = None
) -> "Explorer":
    """Widgets, the verdict and linked plots of a model, for a notebook or a Panel app.

    A widget changes this very model, and a change of the model moves the widgets and the plots.

    Parameters
    ----------
    model : Model
        Built in, or from `load` or `loads`.
    x, y : str, optional
        The paths of the regime map's parameters. By default, the two that matter most.
    span : float, optional
        How long to simulate.

    Returns
    -------
    panel.viewable.Viewer
        Its `widgets` and `panes` are dictionaries, for a layout of one's own.
    """
    from .views.explore import Explorer  # Panel takes seconds to import

    return Explorer(model, x, y, span)


__all__ = [
    "DelayDashError",
    "DelayDashWarning",
    "NoEquilibrium",
    "SimulationStopped",
    "branches",
    "compare_kernels",
    "crossings",
    "cycle",
    "ensemble",
    "equilibria",
    "equilibrium",
    "explore",
    "fate",
    "fate_map",
    "fit",
    "kernels",
    "least_spread",
    "load",
    "loads",
    "lyapunov",
    "models",
    "orbit_diagram",
    "return_times",
    "root_loci",
    "sensitivity",
    "simulate",
    "spectrum",
    "stability_map",
    "uncertainty",
]
