"""The `delaydash` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from ..errors import DelayDashWarning
from . import analyses, serve, sweep
from .terminal import INTERRUPTED, ending_on_signals, say


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation would stop working when a later release adds a flag.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        say(f"{message}. See '{self.prog} --help'.")
        sys.exit(2)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Any failure is one line on standard error."""
    parser = _Parser(prog="delaydash", description="Explore when delays make a system stable or unstable.")
    parser.add_argument("--version", action="version", version=f"delaydash {version('delaydash')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (serve, analyses, sweep):
        module.add_commands(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every console has Greek letters
    try:
        with ending_on_signals("interrupted."), warnings.catch_warnings():
            warnings.simplefilter("default", DelayDashWarning)
            warnings.showwarning = lambda message, *place: say(f"warning: {message}")
            options = parser.parse_args(arguments)
            try:
                options.run(options)
            finally:
                sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return 141  # as a shell reports a command whose reader has left
    except OSError as error:
        say(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
        _discard_output()
    except ValueError as error:  # ours, and Param's for a value out of bounds
        say(str(error))
    except MemoryError:
        say("There is not enough memory. Ask for fewer points.")
    except Exception as error:
        say(f"This failed through a fault in delaydash ({type(error).__name__}: {error}).")
    else:
        return 0
    return 1


def _discard_output() -> None:
    """Python flushes standard output again as it exits, and would print that failure too."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
