"""Models as a lab would type them, and a visitor who does."""

import base64

from tests.page.visitor import Visitor

LINEAR = """name = "Linear"
[parameters]
a = { value = -0.5, min = -4, max = 2 }
b = { value = -1, min = -4, max = 4 }
[kernels]
lag = { type = "discrete", mean = 1 }
[equations]
x = "a * x + b * lag(x)"
[history]
x = 1
[equilibrium]
x = 0
"""

# Folds at r = ±2/√27, between which it has three equilibria.
BISTABLE = """name = "Switch"
[parameters]
r = { value = 0, min = -1, max = 1 }
[kernels]
lag = { type = "discrete", mean = 0.2 }
[equations]
x = "r + lag(x) - x^3"
[history]
x = 0.9
"""

# Two uncoupled modes, whose Hopf curves p·lag = π/2 and q·lag = π/2 cross. The cubic term makes the second abrupt.
TWO_MODES = """name = "Two modes"
[parameters]
p = { value = 1, min = 0.5, max = 2.5 }
q = { value = 0.5, min = 0.25, max = 1.25 }
[kernels]
fast = { type = "discrete", mean = 1 }
slow = { type = "discrete", mean = 2 }
[equations]
x = "-p * fast(x - x^3)"
y = "-q * slow(y + y^3)"
[history]
x = 0.01
y = 0.01
[equilibrium]
x = 0
y = 0
"""

FORCED = """[parameters]
w = 2
k = 1
[equations]
x = "cos(w * t) * exp(-t / 50) - k * x"
"""


def chain(states):
    """Negative feedback around a chain of first-order steps."""
    steps = "".join(f'x{i} = "k * (x{i - 1} - x{i})"\n' for i in range(2, states + 1))
    return (
        f'name = "Chain of {states}"\n[parameters]\nk = 2\nn = 3\n[kernels]\n'
        'lag = { type = "gamma", mean = 3, variance = 2 }\n'
        f'[equations]\nx1 = "2 / (1 + lag(x{states})^n) - x1"\n{steps}[history]\nx1 = 0.5\n'
    )


def file_value(data, name="file.txt"):
    return {"name": name, "size": len(data), "data": base64.b64encode(data).decode()}


class Author(Visitor):
    def __init__(self, text=None, link="topic=model"):
        super().__init__(link)
        if text is not None:
            self.apply(text)

    def apply(self, text):
        self.act("text", {"text": text, "submit": True})

    @property
    def text(self):
        return self.control("text")["value"]

    @property
    def keys(self):
        return [each["key"] for group in self.page["controls"] for each in group["controls"]]

    def said(self, card):
        return self.card(card)["verdict"]["text"]

    def table(self, card):
        return self.session.display.cards[card].columns

    def reloaded(self):
        return Author(link=self.status["address"])

    def script_results(self):
        results = {}
        exec(self.act("@script").text, results)
        return results
