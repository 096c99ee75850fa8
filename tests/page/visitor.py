"""A session without a browser."""

import json
import time

from delaydash.page import registry
from delaydash.page.session import Session
from delaydash.views import address


def wait_for(condition):
    deadline = time.monotonic() + 600  # long enough to compile the solver
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


class Visitor:
    def __init__(self, link="", topics=None):
        self.session = Session(topics or registry.topics(), address.read(link))
        self.settle()

    def settle(self):
        wait_for(lambda: all(job.finished or job.stopped for job in self.session.runner.jobs))
        self.page = json.loads(json.dumps(self.session.describe(), allow_nan=False))
        if self.status["working"]:  # a finished task has started others
            self.settle()

    def act(self, key, value=None, dragging=False):
        file = self.session.handle([{"key": key, "value": value, "dragging": dragging}])
        self.settle()
        return file

    @property
    def model(self):
        return self.session.view.current.model

    @property
    def status(self):
        return self.page["status"]

    @property
    def messages(self):
        return {card["key"]: card["message"] for card in self.page["cards"] if "message" in card}

    def card(self, key):
        return next(card for card in self.page["cards"] if card["key"] == key)

    def control(self, key):
        return next(each for group in self.page["controls"] for each in group["controls"] if each["key"] == key)

    def layers(self, key, name):
        return [layer for layer in self.session.display.cards[key].layers if name in (layer.name, layer.label)]
