"""The papers' models. `delaydash.load` reads any other."""

from .base import Model
from .builtin.chemostat import Chemostat
from .builtin.food_chain import FoodChain
from .builtin.food_web import FoodWeb
from .builtin.logistic_capacity import LogisticCapacity
from .builtin.predator_prey import PredatorPrey
from .builtin.volterra import Polyphagous, ScaledVolterra, Volterra

__all__ = [
    "MODELS",
    "Chemostat",
    "FoodChain",
    "FoodWeb",
    "LogisticCapacity",
    "Model",
    "Polyphagous",
    "PredatorPrey",
    "ScaledVolterra",
    "Volterra",
]

MODELS: dict[str, type[Model]] = {
    family.__name__: family
    for family in (ScaledVolterra, Volterra, Polyphagous, FoodChain, FoodWeb, Chemostat, PredatorPrey, LogisticCapacity)
}
