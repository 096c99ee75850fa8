"""Explore when delays make a system stable or unstable."""

from typing import TYPE_CHECKING

from . import kernels, models
from .analysis.attractors.equilibrium import equilibria, equilibrium
from .analysis.attractors.fate import fate
from .analysis.attractors.lyapunov import lyapunov
from .analysis.continuation.diagram import branches
from .analysis.periodic.cycle import cycle
from .analysis.scans.fate_map import fate_map
from .analysis.scans.least_spread import least_spread
from .analysis.scans.orbit_diagram import orbit_diagram
from .analysis.scans.sensitivity import sensitivity
from .analysis.simulation.simulate import simulate
from .analysis.stability.crossings import crossings
from .analysis.stability.root_locus import return_times, root_loci
from .analysis.stability.spectrum import spectrum
from .analysis.stability.stability_map import stability_map
from .analysis.stochastic.ensemble import ensemble
from .charts.naming import naming as _naming
from .errors import DelayDashError, DelayDashWarning, NoEquilibrium, SimulationStopped
from .models.files.load import load, loads

if TYPE_CHECKING:
    from .views.explore import Explorer

__version__ = "0.1.0"

branches = _naming(branches)
crossings = _naming(crossings)
cycle = _naming(cycle)
ensemble = _naming(ensemble)
fate = _naming(fate)
fate_map = _naming(fate_map)
orbit_diagram = _naming(orbit_diagram)
return_times = _naming(return_times)
root_loci = _naming(root_loci)
sensitivity = _naming(sensitivity)
simulate = _naming(simulate)
stability_map = _naming(stability_map)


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
    "crossings",
    "cycle",
    "ensemble",
    "equilibria",
    "equilibrium",
    "explore",
    "fate",
    "fate_map",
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
]
