"""Run the benchmarks, each in a process of its own: python -m tests.benchmarks [name ...]"""

import argparse
import platform
import subprocess
import sys

from delaydash.analysis.support.threads import cores
from delaydash.analysis.warmup import warm_up
from tests.benchmarks.timing import show, yardstick

MODULES = (
    "solvers",
    "growth",
    "cycles",
    "fate",
    "hard_calls",
    "fitting",
    "coverage",
    "page",
    "own_model",
    "figures",
    "classroom",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(MODULES)} (default: all)")
    names = parser.parse_args().names or MODULES
    if not set(names) <= set(MODULES):
        parser.error(f"the benchmarks are {', '.join(MODULES)}")
    warm_up()
    print(f"{platform.platform()}, {cores()} cores, Python {platform.python_version()}")
    failed = []
    for name in names:
        print(f"\n## {name} (yardstick {show(yardstick())})\n", flush=True)
        if subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    return f"These benchmarks failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
