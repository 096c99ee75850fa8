"""Roughly how much memory cards and their parts keep alive."""

from __future__ import annotations

import numpy as np

_OBJECT_BYTES = 500  # a layer, an axis or a table
_ITEM_BYTES = 64  # a number or a word in a list


def footprint(parts: object) -> int:
    """In bytes, of cards, layers and arrays in any lists. What other cards hold too counts, since they may go first."""
    size, arrays, waiting = 0, {}, [parts]
    while waiting:
        part = waiting.pop()
        if isinstance(part, np.ndarray):
            whole = part.base if type(part.base) is np.ndarray else part  # a slice keeps all of it
            arrays[id(whole)] = whole.nbytes
        elif isinstance(part, list | tuple):
            size += _ITEM_BYTES * len(part)
            waiting += [item for item in part if not isinstance(item, float | int | str)]
        elif isinstance(part, dict):
            waiting += part.values()
        elif hasattr(part, "__dataclass_fields__"):
            size += _OBJECT_BYTES
            waiting += [field for field in vars(part).values() if not (field is None or isinstance(field, float | str))]
    return size + sum(arrays.values())
