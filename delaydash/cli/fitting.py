"""The commands fit and uncertainty."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..analysis.fitting import uncertainty as estimates
from ..analysis.fitting.comparison import compare_kernels
from ..analysis.fitting.draws import Draws
from ..analysis.fitting.fit import ASSUMPTION, DRAWS, fit
from ..analysis.fitting.observations import SCALES
from ..analysis.fitting.unknowns import fittable_paths, state_started
from ..doubts import collecting
from ..errors import DelayDashError
from ..kernels.tables.dates import are_dates
from ..model_choice import number
from ..models import Model
from ..wording import quote
from .report import Report, records


def add_commands(command: Callable[..., Callable[..., Any]]) -> None:
    """`command` makes one that takes a model, and returns the function that gives it an option."""
    option = command("fit", "the parameters that fit a table of measurements, their intervals and the regime", _fit)
    option("data", type=Path, metavar="DATA", help="a CSV, text or xlsx table")
    option(
        "--fit",
        action="append",
        metavar="NAME[=LOW:HIGH],...",
        help="such as r,tau=1:30,N(0) (default: all parameters)",
    )
    option("--observe", action="append", metavar="COLUMN=NAME", help="what a column measures (default: by name)")
    option("--time", metavar="COLUMN", help="the column of the times (default: the first)")
    option("--scale", choices=SCALES, default="linear", help="compare the values or their logarithms (default: linear)")
    option("--start", metavar="TIME", help="the rows up to this time or date are the history")
    option("--starts", type=int, metavar="N", help="how many starts (default: until three agree)")
    option("--compare", action="store_true", help="also fit with a single lag and with spread ones")
    _add_draws(option, DRAWS)
    _add_draws(
        command("uncertainty", "what errors such as r = 1 ± 0.2 mean for the regime", _uncertainty), estimates.DRAWS
    )


def _add_draws(option: Callable[..., Any], usual: int) -> None:
    option("--draws", type=int, default=usual, metavar="N", help=f"how many parameter sets (default: {usual})")
    option("--seed", type=int, default=0, help="the same seed gives the same answer (default: 0)")


def _unknowns(model: Model, lists: list[str] | None) -> tuple[list[str], dict[str, list[float]]]:
    """The paths to fit, and the ranges of those that are given one."""
    if not lists:
        return [path for path in fittable_paths(model) if not state_started(path)], {}
    parts = [[word.strip() for word in each.partition("=")] for each in ",".join(lists).split(",")]
    ranges = {
        path: [number(end, f"An end of {path}'s range") for end in ends.split(":")]
        for path, sign, ends in parts
        if sign
    }
    return [path for path, _, _ in parts], ranges


def _observed(text: str) -> tuple[str, str]:
    column, equals, name = text.rpartition("=")
    if not equals:
        raise DelayDashError(f"--observe takes COLUMN=NAME, not {quote(text)}.")
    return column.strip(), name.strip()


def _regime_fields(draws: Draws) -> dict[str, Any]:
    with collecting():  # the verdict says what has no equilibrium
        share, lag = draws.unstable_share, draws.critical_lag
    return {
        "values": draws.values,
        "intervals": draws.intervals,
        "unstable_share": share,
        "critical_lag": lag and lag._asdict(),
        "verdict": draws.verdict,
        "draws": dict(zip(draws._paths, draws._table.T, strict=True)),
    }


def _fit(model: Model, options: argparse.Namespace) -> Report:
    if options.output and options.output.exists() and options.data.exists() and options.output.samefile(options.data):
        raise DelayDashError(f"{options.output} is the table of measurements. Choose another file for --output.")
    paths, ranges = _unknowns(model, options.fit)
    observe = dict(map(_observed, options.observe)) if options.observe else None
    start = options.start if options.start is None or are_dates([options.start]) else number(options.start, "--start")
    settings = {"time": options.time, "ranges": ranges, "starts": options.starts, "draws": options.draws}
    found = fit(model, options.data, paths, observe, options.scale, start, options.seed, **settings)
    fields = _regime_fields(found) | {
        "reading": found.reading,
        "loss": found.loss,
        "residuals": found.residuals,
        "alternatives": [{"values": each.values, "loss": each.loss} for each in found.alternatives],
        "warnings": found.warnings,
        "assumption": ASSUMPTION,
    }
    summary = [found.reading, found._of_loss(), found.verdict, ASSUMPTION]
    if options.compare:
        compared = compare_kernels(found)
        fields["comparison"] = {"answer": compared.answer, "kernels": records(compared._columns())}
        summary.append(compared.answer)
    return Report(summary, found._columns(), fields)


def _uncertainty(model: Model, options: argparse.Namespace) -> Report:
    found = estimates.uncertainty(model, draws=options.draws, seed=options.seed)
    fields = _regime_fields(found) | {"assumption": estimates.ASSUMPTION}
    return Report([found.verdict, estimates.ASSUMPTION], found._columns(), fields)
