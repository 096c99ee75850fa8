"""Reading the cards that studies return."""

import collections


def final(steps):
    """The cards of long work once it has finished."""
    last = collections.deque(steps, maxlen=1)[0]
    assert last.fraction == 1
    return last.cards


def layer(chart, name):
    """The first layer of that name or label."""
    return next(each for each in chart.layers if name in (each.name, each.label))
