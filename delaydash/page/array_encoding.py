"""Numbers in the form that is cheapest to send to a browser.

Bokeh sends each array as two websocket messages of its own, and each item of a list through several Python calls.
Between a few numbers and very many, it is cheaper to put the array's bytes in the text of the one message.
"""

from __future__ import annotations

import binascii
import math
import sys
import zlib
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializer
from numpy.typing import NDArray

LONGEST_LIST = 16
_MOST_INLINE_BYTES = 32_000


class _Inline(np.ndarray):
    """An array that travels in the text."""


def _encode(array: _Inline, serializer: Serializer) -> Any:
    # As Bokeh writes an array into a static page. Only images shrink enough to repay the time of compressing them.
    level = 1 if array.ndim == 2 else 0
    text = binascii.b2a_base64(zlib.compress(array.tobytes(), level, 16 + zlib.MAX_WBITS), newline=False).decode()
    return {
        "type": "ndarray",
        "array": {"type": "bytes", "data": text},
        "shape": array.shape,
        "dtype": array.dtype.type.__name__,
        "order": sys.byteorder,
    }


Serializer.register(_Inline, _encode)


def as_array(values: NDArray[Any]) -> NDArray[Any]:
    return values.view(_Inline) if values.nbytes <= _MOST_INLINE_BYTES else np.ascontiguousarray(values)


def packed(values: NDArray[Any]) -> Any:
    return values.tolist() if len(values) <= LONGEST_LIST else as_array(values)


def drawable(values: NDArray[np.float64]) -> Any:
    """Packed, with a gap for each infinity."""
    if len(values) <= LONGEST_LIST:
        return [value if math.isfinite(value) else math.nan for value in values.tolist()]
    return as_array(np.where(np.isfinite(values), values, np.nan))
