"""Ensembles of noisy paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ...charts.noise import OWN, Draw, noise_cards, noise_kinds, noise_source
from ...parameters import Count, Quantity
from ..controls import Control, Group
from ..task import Task
from ..view import Slot
from .base import ExplorerView


class Noise(ExplorerView):
    key, title = "noise", "Noise"
    lead = "paths"
    question = "what does noise do?"
    hint = "The mean can come to rest while every path keeps swinging: compare them."

    noise = param.String("", label="Noise")
    across = param.String("", label="State")
    intensity = Quantity(0.1, symbol="ν", label="intensity", bounds=(0, None), softbounds=(0, 1))
    factor = Quantity(1.0, symbol="×", label="factor on the noise", bounds=(0, None), softbounds=(0, 4))
    paths = Count(200, symbol="n", label="paths", bounds=(1, 100_000), softbounds=(1, 2000))
    seed = Count(1, symbol="#", label="seed", bounds=(0, 2**31), softbounds=(0, 100))
    steps = Count(20_000, label="time steps", bounds=(1000, 10**8), softbounds=(1000, 200_000))

    @property
    def draw(self) -> Draw:
        kind = self.chosen("noise")
        intensity, untouched = self.factor if kind == OWN else self.intensity, self.steps == self.param.steps.default
        return Draw(kind, intensity, self.paths, self.seed, self.current.span, self.steps, or_more=untouched)

    def options(self, name: str) -> Mapping[str, str] | None:
        return noise_kinds(self.current.model) if name == "noise" else super().options(name)

    def own_controls(self) -> Sequence[Control]:
        names = ["noise", "factor" if self.draw.kind == OWN else "intensity", "paths", "seed", "steps"]
        names += ["across"] * (len(self.current.model.states) > 1)
        return [*map(self.control, names), self.current.span_slider()]

    def linked_groups(self) -> list[Group]:
        return self.current.groups(noise=self.draw.kind == OWN)

    def slots(self) -> Sequence[Slot]:
        return [
            Slot(self.lead, "Noisy paths", "lead"),
            Slot("outcomes", "Long-run means and extinctions"),
            Slot("means", "Mean over paths"),
            Slot("time", "Without noise"),
            *(slot for slot in super().slots() if slot.place in ("side", "verdict")),
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        arguments = self.current.model, self.draw, self.current.model.states.index(self.chosen("across"))
        noisy = Task((self.lead, "outcomes", "means"), partial(noise_cards, *arguments), arguments, long=True)
        return [self.verdict_task(dragging), *self.kernel_tasks(), self.trajectory_task(), noisy]

    def script(self) -> str:
        return f"{super().script()}\n{noise_source(self.current.model, self.draw)}"
