"""Explore when delays make a system stable or unstable."""

from . import kernels, models
from .analysis.crossings import crossings
from .analysis.ensemble import ensemble
from .analysis.equilibria import equilibria, equilibrium
from .analysis.loci import return_times, root_loci
from .analysis.orbits import orbit_diagram
from .analysis.sensitivity import sensitivity
from .analysis.simulate import simulate
from .analysis.spectrum import spectrum
from .analysis.spread import least_spread
from .analysis.stability_map import stability_map
from .errors import DelayDashError, DelayDashWarning, NoEquilibrium, SimulationStopped
from .models.file import load, loads

__all__ = [
    "DelayDashError",
    "DelayDashWarning",
    "NoEquilibrium",
    "SimulationStopped",
    "crossings",
    "ensemble",
    "equilibria",
    "equilibrium",
    "kernels",
    "least_spread",
    "load",
    "loads",
    "models",
    "orbit_diagram",
    "return_times",
    "root_loci",
    "sensitivity",
    "simulate",
    "spectrum",
    "stability_map",
]
