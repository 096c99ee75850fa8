import json

import numpy as np
import pytest
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Deserializer, Serializer

from delaydash.page import array_encoding

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    "values",
    [
        RANDOM.normal(size=500),
        RANDOM.normal(size=(100, 3))[:, 1],
        RANDOM.normal(size=40).astype(np.float32),
        RANDOM.integers(2**32, size=(30, 20), dtype=np.uint32).T,
    ],
    ids=["floats", "strided", "single precision", "transposed image"],
)
def test_a_middling_array_travels_whole_in_the_text(values):
    sent = Serializer().serialize(array_encoding.packed(values))
    received = Deserializer().deserialize(json.loads(serialize_json(sent)))
    assert not sent.buffers and received.dtype == values.dtype
    np.testing.assert_array_equal(received, values)


@pytest.mark.parametrize("count", [4, 400, 40_000])
def test_infinities_become_gaps_at_any_length(count):
    values = np.r_[np.inf, -np.inf, np.nan, np.arange(count)]
    received = Deserializer().deserialize(Serializer().serialize(array_encoding.drawable(values)))
    np.testing.assert_array_equal(received, np.r_[[np.nan] * 3, np.arange(count)])
