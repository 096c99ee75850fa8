import math

import pytest

from delaydash.charts import sharpening


@pytest.fixture
def small_maps(monkeypatch):
    """For tests that go through many models, and need no sharp picture."""
    monkeypatch.setattr(sharpening, "GRIDS", {math.inf: ((4, 3), (8, 6), (16, 12))})
