"""Views that explore any model: its regimes, bifurcations, kernels and sensitivity."""

from ..view import View
from .bifurcations import Bifurcations
from .regime_map import RegimeMap
from .sensitivity import Sensitivity
from .spread import Spread

EXPLORER_VIEWS: list[type[View]] = [RegimeMap, Bifurcations, Spread, Sensitivity]
