"""The papers' models. `delaydash.load` reads any other."""

from .base import Model
from .chemostat import Chemostat
from .food_chain import FoodChain
from .food_web import FoodWeb
from .logistic_capacity import LogisticCapacity
from .predator_prey import PredatorPrey
from .volterra import Polyphagous, ScaledVolterra, Volterra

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
