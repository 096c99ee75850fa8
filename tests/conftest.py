import importlib
import pkgutil

from hypothesis import HealthCheck, settings

import delaydash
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
