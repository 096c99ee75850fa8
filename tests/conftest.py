import importlib
import pkgutil

import pytest
from hypothesis import HealthCheck, settings

import delaydash
from delaydash.analysis.warmup import ENTRY_POINTS
from tests import time_limits

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Hypothesis draws constants from the modules that are loaded, so its examples would depend on the tests before.
for module in pkgutil.walk_packages(delaydash.__path__, "delaydash."):
    if module.name != "delaydash.__main__":
        importlib.import_module(module.name)

time_limits.lift()


@pytest.fixture(autouse=True)
def compiles_each_function_once():
    """An argument of another type, such as a read-only array, would make a visitor wait for the compiler."""
    before = [max(1, len(function.signatures)) for function in ENTRY_POINTS]
    yield
    assert [f.__name__ for f, count in zip(ENTRY_POINTS, before, strict=True) if len(f.signatures) > count] == []
