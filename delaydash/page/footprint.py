"""Roughly how much memory cards keep alive."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..charts.description import Card, Chart, Table

_LAYER_BYTES = 500
_ITEM_BYTES = 64  # a number or a word in a list


def footprint(cards: Iterable[Card]) -> int:
    """In bytes. Layers that other cards hold too are counted, since those cards may go first."""
    size = 0
    columns: list[object] = []
    for card in cards:
        if isinstance(card, Table):
            columns += card.columns.values()
        elif isinstance(card, Chart):
            size += _LAYER_BYTES * len(card.layers)
            for layer in card.layers:
                columns += vars(layer).values()
                if hover := getattr(layer, "hover", None):
                    columns += hover.values()
    arrays = {}
    for column in columns:
        if type(column) is np.ndarray:
            whole = column.base if type(column.base) is np.ndarray else column  # a slice keeps all of it
            arrays[id(whole)] = whole.nbytes
        elif type(column) is list or type(column) is tuple:
            size += _ITEM_BYTES * len(column)
    return size + sum(arrays.values())
