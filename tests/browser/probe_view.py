import gc
import itertools
import threading
import time
from functools import partial

import numpy as np
import panel as pn
import param

from delaydash.charts.description import Axis, Chart, Line, Progress, Table
from delaydash.page.session import Session
from delaydash.papers.predator_prey.overview import PAPER
from delaydash.views.controls import Button, Group, Note
from delaydash.views.linked_view import LinkedView
from delaydash.views.task import Task
from delaydash.views.view import Slot, Topic


def endless(seed):
    for count in itertools.count(2):
        time.sleep(0.02)
        chart = Chart(Axis("x"), Axis("y", log=True), [Line(np.arange(count), seed, name="seed")])
        yield Progress([chart, Table({"<i>count</i>": [count]})], 0.5, "half")


class Endless(LinkedView):
    key, title = "endless", "Endless"
    seed = param.Integer(1, label="seed")

    def __init__(self, topic, current):
        super().__init__(topic, current)
        self.panel = pn.pane.Str("a Panel object")

    def groups(self):
        return [Group("Work", [self.control("seed")]), *super().groups()]

    def slots(self):
        return [Slot("work", "Work"), Slot("count", "Count"), Slot("panel", panel=self.panel), *super().slots()]

    def tasks(self, dragging):
        return [*super().tasks(dragging), Task(("work", "count"), partial(endless, self.seed), self.seed, long=True)]


class Census(LinkedView):
    key, title = "census", "Census"

    def groups(self):
        gc.collect()
        sessions = sum(type(each) is Session for each in gc.get_objects())
        workers = sum(thread.name == "delaydash-job" for thread in threading.enumerate())
        return [Group("", [Note("census", f"{sessions} {workers}"), Button("count", "Count", on_press=lambda: None)])]

    def slots(self):
        return []

    def tasks(self, dragging):
        return []


PROBE = Topic("probe", "Probe", lambda: PAPER.presets, [Endless, Census])
