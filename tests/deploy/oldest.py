"""Prints the oldest versions that pyproject.toml allows, for pip. `.ci/run` tests on them."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    name, oldest = re.match(r"([\w.-]+)>=([\w.]+)", requirement).groups()
    print(f"{name}=={oldest}")
