"""The survival of random food webs or chains, at each value of one or two parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ..errors import DelayDashError
from ..model_choice import set_numbers
from ..models import FoodChain, FoodWeb, Model
from ..papers.eurich import survival
from .base import Piece, Sweep, Variable
from .section import Section

MAX_WEBS = 10_000_000  # at all values together

_SPECIES_A_PIECE = 160
_MEANINGS = {
    "survivors": "species left after the disturbance",
    "survival_ratio": "survivors over those of the same web without delay",
    "deletion_stability": "share of species that can be removed without the loss of another",
}


class SurveySweep(Sweep):
    kind, keys = "survey", ("webs", "seed", "x", "y", "deletion")

    def __init__(self, model: Model, section: Section) -> None:
        super().__init__(model, section)
        if not isinstance(model, FoodWeb | FoodChain):
            raise DelayDashError('A survey needs model = "food-web" or "food-chain".')
        self.axes = {key: section.axis(key, model) for key in (("y", "x") if "y" in section else ("x",))}
        paths = [axis.path for axis in self.axes.values()]
        if len(set(paths)) < len(paths):
            raise DelayDashError(f"The two axes must be different parameters, but both are {paths[0]}.")
        if isinstance(model, FoodWeb) and (model.seed or model.f0_drawn != model.f0 or {"seed", "f0_drawn"} & {*paths}):
            raise DelayDashError("A survey sets seed and f0_drawn for each web. Its first seed is survey.seed.")
        webs = section.whole("webs", 1, MAX_WEBS)
        self.seeds = section.whole("seed", 0, 2**31 - 1 - webs, default=0) + np.arange(webs, dtype=np.int32)
        self.deletion = section.switch("deletion", default=False)
        self._shape = (*(len(axis.values) for axis in self.axes.values()), webs)
        if (total := math.prod(self._shape)) > MAX_WEBS:
            raise DelayDashError(f"A survey of {total:,} webs in all is too large; the limit is {MAX_WEBS:,}.")
        for corner in np.ndindex(*[2] * len(self.axes)):  # an impossible range shows now, not hours in
            self._model_at(self._point([-side for side in corner]))
        self._size = max(1, _SPECIES_A_PIECE // len(model.states))
        self.pieces = -(-total // self._size)

    def compute(self, index: int) -> Piece:
        rows = []
        for flat in range(index * self._size, min((index + 1) * self._size, math.prod(self._shape))):
            *place, web = map(int, np.unravel_index(flat, self._shape))
            point, seed = self._point(place), int(self.seeds[web])
            try:
                rows.append(self._measure(survival.draw(self._model_at(point), seed)))
            except ValueError as error:
                where = ", ".join(f"{path} = {value:g}" for path, value in point.items())
                raise DelayDashError(f"For seed {seed} at {where}: {error}") from None
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def assemble(self, pieces: Iterable[Piece]) -> dict[str, Variable]:
        kept = list(pieces)
        result = {
            name: Variable(
                (*self.axes, "web"), np.concatenate([each[name] for each in kept]).reshape(self._shape), _MEANINGS[name]
            )
            for name in kept[0]
        }
        result |= {key: Variable((key,), axis.values, axis.path) for key, axis in self.axes.items()}
        return result | {"web": Variable(("web",), self.seeds, "seed")}

    def _point(self, place: Iterable[int]) -> dict[str, float]:
        return {axis.path: float(axis.values[at]) for axis, at in zip(self.axes.values(), place, strict=True)}

    def _model_at(self, point: Mapping[str, float]) -> Model:
        model = self.model.copy()
        set_numbers(model, point)
        for name in model.kernel_names:
            model.get(name).validate()
        return model

    def _measure(self, web: Model) -> dict[str, float | np.int32]:
        duration = survival.WEB_DURATION if isinstance(web, FoodWeb) else survival.CHAIN_DURATION
        return {
            "survivors": np.int32(survival.survivors(web, duration)),
            "survival_ratio": survival.survival_ratio(web, duration),
            **({"deletion_stability": survival.deletion_stability(web)} if self.deletion else {}),
        }
