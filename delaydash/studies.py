"""Keeps alive the names that scripts from version 1 of “Copy as Python” import. Nothing of ours imports this."""

import importlib
import pkgutil
import sys
from types import ModuleType

from . import papers
from .charts import course, roots
from .views import paper

_linked = ModuleType(f"{__name__}.linked")
vars(_linked).update(roots_chart=roots.roots_chart, trajectory_charts=course.trajectory_charts)
sys.modules.update({_linked.__name__: _linked, f"{__name__}.paper": paper})
for _found in pkgutil.walk_packages(papers.__path__, f"{papers.__name__}."):
    sys.modules[_found.name.replace(papers.__name__, __name__)] = importlib.import_module(_found.name)
