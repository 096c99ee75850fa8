"""The commands that analyse one model: roots, simulate, crossings, branches, map, fate, and those of `fitting`."""

from __future__ import annotations

import argparse
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.attractors.fate import fate
from ..analysis.attractors.lyapunov import lyapunov
from ..analysis.continuation.diagram import branches
from ..analysis.dispatch import crossings, spectrum, stability_map
from ..analysis.forced.spectrum import ForcedSpectrum
from ..analysis.scans.fate_map import FateMap, fate_map
from ..analysis.simulation.simulate import simulate
from ..analysis.stability.base import StabilityMap
from ..analysis.support import arguments
from ..analysis.support.progress import with_progress
from ..charts.branches import endings
from ..charts.course import suggested_span
from ..charts.labels import held_clause
from ..errors import DelayDashError, SimulationStopped
from ..model_choice import choose, locate, named_models, number
from ..models import Model
from ..wording import quote
from . import fitting, ranges
from .report import Report, print_json, print_summary, print_table, records, write_csv

_COLUMNS, _ROWS = 11, 21  # a map that fits a terminal
_MAX_TIMES = 5_000_000
_FATE_FIELDS = ("kind", "period", "states", "low", "high", "amplitude")

Analysis = Callable[[Model, argparse.Namespace], Report]


def add_commands(commands: Any) -> None:
    def command(name: str, purpose: str, analysis: Analysis) -> Callable[..., Any]:
        parser = commands.add_parser(name, help=purpose, description=f"Print {purpose}.")
        parser.set_defaults(run=functools.partial(_run, analysis))
        parser.add_argument("model", metavar="MODEL", help=f"a model file, or one of {', '.join(named_models())}")
        parser.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="such as beta=1.3, kernel.mean=2, kernel=gamma or kernel=lags.csv; may be repeated",
        )
        parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
        parser.add_argument("--output", type=Path, metavar="FILE", help="write the table as CSV")
        return parser.add_argument

    option = command("roots", "the characteristic roots and the verdict on stability", _roots)
    option("--count", type=int, default=12, help="how many of the rightmost roots (default: 12)")

    option = command("simulate", "a time course", _simulate)
    option("--until", metavar="TIME", help="the last time (default: several lags and turns)")
    option("--points", type=int, default=201, help="how many times, evenly spaced from 0 (default: 201)")
    option("--history", metavar="X,Y,...", help="a constant history, a number for each state (default: the model's)")
    option("--rtol", type=float, default=1e-8, help="the relative tolerance (default: 1e-8)")
    option("--max-step", metavar="TIME", help="the longest step (default: no limit)")
    option("--stops", metavar="T,T,...", help="times that steps must end on")

    option = command("crossings", "where roots cross the imaginary axis along a parameter", _crossings)
    option("--along", metavar="NAME[=LOW:HIGH]", help="the parameter and its range (default: the lag)")

    option = command("branches", "the bifurcations of equilibria and cycles along a parameter", _branches)
    option("--along", metavar="NAME[=LOW:HIGH]", help="the parameter and its range (default: the lag)")

    option = command("map", "the number of unstable roots over two parameters", _map)
    option("--x", metavar="NAME[=LOW:HIGH[:POINTS]]", help=f"default: the first parameter, {_COLUMNS} points")
    option("--y", metavar="NAME[=LOW:HIGH[:POINTS]]", help=f"default: the lag, {_ROWS} points")

    option = command("fate", "what the history leads to: rest, a cycle, chaos or a runaway", _fate)
    option("--exponents", type=int, metavar="N", help="also the N largest Lyapunov exponents")
    option("--x", metavar="NAME[=LOW:HIGH[:POINTS]]", help="give a map instead; the default is as for map")
    option("--y", metavar="NAME[=LOW:HIGH[:POINTS]]", help="likewise")

    fitting.add_commands(command)


def _run(analysis: Analysis, options: argparse.Namespace) -> None:
    scanned = filter(None, (getattr(options, flag, None) for flag in ("along", "x", "y")))
    model = choose(options.model, dict(map(_setting, options.set)), varied=map(ranges.name_in, scanned))
    if options.output:
        _check_output(options.output, locate(options.model))
    report = with_progress(analysis)(model, options)
    if options.output:
        write_csv(report, options.output)
    if options.json:
        print_json(model, report)
    else:
        print_summary(model, report)
        if not options.output:
            print_table(report)
    if report.failure:
        raise DelayDashError(report.failure)


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise DelayDashError(f"--set takes NAME=VALUE, not {quote(text)}.")
    return name.strip(), value.strip()


def _check_output(path: Path, source: object) -> None:
    if not path.parent.is_dir():
        raise DelayDashError(f"Cannot write {path}: there is no folder {path.parent}.")
    if isinstance(source, Path) and path.exists() and path.samefile(source):
        raise DelayDashError(f"{path} is the model's own file. Choose another for --output.")


def _roots(model: Model, options: argparse.Namespace) -> Report:
    found = spectrum(model, options.count)
    equilibrium = dict(zip(model.states, found.equilibrium, strict=True))
    fields = {
        "equilibrium": equilibrium,
        **{name: getattr(found, name) for name in ("verdict", "stable", "unstable", "oscillatory", "return_time")},
        "verified": found.evidence.ok,
        "roots": records(found._columns()),
    }
    subject = "mean of the solution" if isinstance(found, ForcedSpectrum) else "equilibrium"
    summary = [f"{subject}: {', '.join(f'{name} = {x:.8g}' for name, x in equilibrium.items())}", found.verdict]
    if isinstance(found, ForcedSpectrum):
        fields["period"] = found.period
    elif not found.evidence.ok:
        summary.append("Not verified: the roots lie too densely to be sure that none is missing.")
    return Report(summary, found._columns(), fields)


def _simulate(model: Model, options: argparse.Namespace) -> Report:
    until = suggested_span(model) if options.until is None else number(options.until, "--until")
    if until <= 0:
        raise DelayDashError(f"--until must be positive, not {until:g}.")
    times = np.linspace(0, until, arguments.whole(options.points, "--points", 2, _MAX_TIMES))
    history = options.history and [number(part, "Each part of --history") for part in options.history.split(",")]
    longest = None if options.max_step is None else number(options.max_step, "--max-step")
    stops = [number(part, "Each part of --stops") for part in options.stops.split(",")] if options.stops else None
    try:
        run, stopped = simulate(model, times, history or None, rtol=options.rtol, max_step=longest, stops=stops), None
    except SimulationStopped as error:
        run, stopped = error.partial, str(error)
    extinct = {name: time for name, time in zip(run.states, run.extinction_time, strict=True) if np.isfinite(time)}
    fields: dict[str, Any] = {
        "states": run.states,
        "t": run.t,
        "y": run.y,
        "extinction_time": extinct,
        "stopped": stopped,
        "outputs": dict(run.outputs),
        "stopped_at": run.stopped_at,
    }
    summary = [f"{name} goes extinct at t = {time:.6g}" for name, time in extinct.items()]
    summary += [run._stop] if run._stop else []
    return Report(summary, run._columns(), fields, failure=stopped or "")


def _held(model: Model, path: str, other: str = "") -> list[str]:
    """A line for each scanned path that moves a kernel's mean, on what stays fixed."""
    clauses = {path: held_clause(model, path, other)} | ({other: held_clause(model, other, path)} if other else {})
    return [f"along {each}: {clause}" for each, clause in clauses.items() if clause]


def _crossings(model: Model, options: argparse.Namespace) -> Report:
    path, low, high = ranges.interval(model, options.along or ranges.default_path(model))
    found = crossings(model, path, low, high)
    summary = [f"{len(found) or 'no'} crossing{'s' * (len(found) != 1)} for {path} from {low:g} to {high:g}"]
    summary += _held(model, path)
    summary += [f"the equilibrium or the kernel ends at {path} = {end:.6g}" for end in found.ends]
    fields = {"along": path, "low": low, "high": high, "ends": found.ends, "crossings": records(found._columns())}
    fields["held_fixed"] = model._held_fixed(path)
    return Report(summary, found._columns(), fields)


def _branches(model: Model, options: argparse.Namespace) -> Report:
    """The terminal gets the events, and a file the branches' points."""
    path, low, high = ranges.interval(model, options.along or ranges.default_path(model))
    found = branches(model, path, low, high)
    names = "kind", "value", "period", "on_cycles", "changes_stability"
    events = {name: [getattr(each, name) for each in found.events] for name in names}
    parts = "kind", "values", "low", "high", "period", "unstable", "ends"
    every = [{name: getattr(each, name) for name in parts} for each in (*found.equilibria, *found.cycles)]
    fields = {"along": path, "low": low, "high": high, "states": found.states, "events": records(events)}
    fields["held_fixed"] = model._held_fixed(path)
    counts = f"branches of equilibria: {len(found.equilibria)}, of cycles: {len(found.cycles)}"
    summary = [f"{len(found.events) or 'no'} event{'s' * (len(found.events) != 1)} for {path} from {low:g} to {high:g}"]
    rows = [[None if cell != cell else cell for cell in row] for row in zip(*events.values(), strict=True)]
    return Report(
        [*summary, *_held(model, path), counts, *endings(found)],
        found._columns(),
        fields | {"branches": every},
        [names, *rows],
    )


def _axes(model: Model, options: argparse.Namespace) -> tuple[tuple[str, np.ndarray], tuple[str, np.ndarray]]:
    up = options.y or ranges.default_path(model, besides=ranges.name_in(options.x or ""))
    across = options.x or ranges.default_path(model, besides=ranges.name_in(up))
    return ranges.axis(model, across, _COLUMNS), ranges.axis(model, up, _ROWS)


def _axis_fields(model: Model, chart: StabilityMap | FateMap) -> dict[str, Any]:
    axes = {"x": (chart.x_path, chart.x), "y": (chart.y_path, chart.y)}
    fields: dict[str, Any] = {key: {"name": path, "values": values} for key, (path, values) in axes.items()}
    return fields | {"held_fixed": model._held_fixed(chart.x_path, chart.y_path)}


def _grid(chart: StabilityMap | FateMap, cells: np.ndarray) -> list[list[Any]]:
    rows = [[f"{y:.4g}", *row] for y, row in zip(chart.y, cells.tolist(), strict=True)]
    return [["", *(f"{x:.4g}" for x in chart.x)], *rows[::-1]]


def _map(model: Model, options: argparse.Namespace) -> Report:
    chart = stability_map(model, *_axes(model, options))
    fields = {**_axis_fields(model, chart), "unstable": chart.unstable}
    grid = _grid(chart, np.where(chart.unstable >= 0, chart.unstable.astype(str), "-"))
    summary = f"unstable roots, with {chart.x_path} across and {chart.y_path} up ('-': no equilibrium or no kernel)"
    return Report([summary, *_held(model, chart.x_path, chart.y_path)], chart._columns(), fields, grid)


def _fate(model: Model, options: argparse.Namespace) -> Report:
    if options.x or options.y:
        return _fate_map(model, options)
    found = fate(model)
    fields = {name: getattr(found, name) for name in ("description", *_FATE_FIELDS)}
    summary = [found.description]
    if options.exponents is not None:
        rates = lyapunov(model, options.exponents)
        fields |= {"exponents": rates.exponents, "error": rates.error, "dimension": rates.dimension}
        summary += [f"Lyapunov exponents: {rates._in_words()}", f"Kaplan–Yorke dimension: {rates.dimension:.4g}"]
    return Report(summary, found._columns(), fields)


def _fate_map(model: Model, options: argparse.Namespace) -> Report:
    if options.exponents is not None:
        raise DelayDashError("--exponents is for a single point, so it cannot go with --x or --y.")
    chart = fate_map(model, *_axes(model, options))
    fields = {**_axis_fields(model, chart), **{name: getattr(chart, name) for name in (*_FATE_FIELDS, "coexisting")}}
    cells = np.where(chart.kind == "cycle", np.char.mod("%.4g", chart.period), chart.kind)
    cells = np.char.add(np.where(cells == "", "-", cells), np.where(chart.coexisting, "*", ""))
    summary = [
        f"what the history leads to, with {chart.x_path} across and {chart.y_path} up",
        "(a number: a cycle of that period; '*': a stable equilibrium and a stable cycle; '-': no kernel or history)",
        *_held(model, chart.x_path, chart.y_path),
    ]
    return Report(summary, chart._columns(), fields, _grid(chart, cells))
