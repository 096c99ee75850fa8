"""The cards about measurements and fits. They are computed off the event loop, and may be shared between visitors."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

import delaydash as dd

from ...analysis.fitting import uncertainty
from ...analysis.fitting.comparison import FAMILIES, KernelComparison, comparing
from ...analysis.fitting.course import Course
from ...analysis.fitting.draws import Draws
from ...analysis.fitting.estimation import Problem, Stage
from ...analysis.fitting.fit import ASSUMPTION, DRAWS, Fit, fitting
from ...charts import draws as charts
from ...charts.description import Card, Message, Progress, Table, Verdict
from ...charts.measurements import Bands, course_over_data, drawn, misfit_note, portrait_over_data, residual_chart
from ...charts.numbers import Range, readable
from ...charts.script import model_source
from ...doubts import collecting
from ...models import Model
from .table import Reading

Value = TypeVar("Value")
Ranges = tuple[tuple[str, Range], ...]  # by path

PLOTS = "time", "residuals", "phase"

_PACE_SECONDS = 0.25
_TONES: dict[str, Literal["stable", "unstable", "neutral"]] = {
    "stable": "stable",
    "unstable": "unstable",
    "undecided": "neutral",
}
_SO_FAR = "The best so far, and not the sliders' values. "


@dataclass(frozen=True)
class Request:
    """What a press of Fit asks for."""

    model: Model
    reading: Reading
    paths: tuple[str, ...]
    ranges: Ranges


@dataclass(frozen=True)
class Fitted:
    """A fit follows from its request, so that alone says whether two are equal."""

    request: Request
    fit: Fit = field(compare=False)
    bands: Bands = field(compare=False)


@dataclass(frozen=True, eq=False)
class FitTable(Table):
    """The last card of a fit, which brings the result to each visitor who has asked for it."""

    fitted: Fitted | None = None


def plots(model: Model, reading: Reading, fitted: Fitted | None) -> list[Card]:
    """The cards of `PLOTS` at the model's values."""
    return _plots(model, Course(model, reading.observations(model)), {}, fitted.bands if fitted else None, "")


def _plots(model: Model, course: Course, values: Mapping[str, float], bands: Bands | None, remark: str) -> list[Card]:
    data, found = course.data, drawn(course, values)
    over_time = course_over_data(model, data, found, bands, remark + misfit_note(data, found))
    return [over_time, residual_chart(data, found), portrait_over_data(model, data, found)]


def _paced(stages: Generator[Stage, None, Value], results: list[Value]) -> Iterator[Stage]:
    """A few of the stages in each second, since showing one slows the work. What they return joins the `results`."""
    shown = -math.inf
    while True:
        try:
            stage = next(stages)
        except StopIteration as end:
            return results.append(end.value)
        if time.monotonic() - shown > _PACE_SECONDS:
            yield stage
            shown = time.monotonic()


def fit_stages(request: Request) -> Iterator[Progress]:
    """The cards of `PLOTS` and a table, whenever the fit has improved. The last table is a `FitTable`."""
    model, fits = request.model, list[Fit]()
    with collecting():  # the plots have raised them
        data = request.reading.observations(model)
    problem = Problem(model, data, request.paths, dict(request.ranges), None, DRAWS, 0)
    shown, pictures = math.inf, list[Card]([Message("Fitting…")] * len(PLOTS))
    for stage in _paced(fitting(problem, ()), fits):
        cards = None
        if stage.loss < shown:
            with collecting():
                pictures = _plots(model, Course(model, data), stage.values, None, _SO_FAR)
            so_far = {"parameter": [charts.path_symbol(model, path) for path in stage.values]}
            cards = [*pictures, Table(so_far | {"best so far": [readable(value) for value in stage.values.values()]})]
            shown = stage.loss
        yield Progress(cards, stage.share, stage.text)
    table = fit_table(fit := fits[0])
    yield Progress([*pictures, FitTable(table.columns, table.note, Fitted(request, fit, charts.bands(fit)))], 1.0)


def repeated_fit(request: Request) -> Iterator[Progress]:
    """`fit_stages` with only the table."""
    for step in fit_stages(request):
        yield replace(step, cards=step.cards[-1] if isinstance(step.cards, list) else None)


def fit_table(fit: Fit) -> Table:
    return charts.interval_table(fit, f"Least misfit {readable(fit.loss)}; {fit._estimate.search}.")


def allowed(model: Model, fitted: Fitted | None) -> Draws:
    """The parameter sets of the fit, or else those of the errors in the model's text."""
    return fitted.fit if fitted else dd.uncertainty(model)


def how_sure(model: Model, fitted: Fitted | None) -> Iterator[Progress]:
    """The verdict on the `allowed` parameter sets: first their regimes, and then with the critical lag."""
    draws = allowed(model, fitted)
    facts, warning = [ASSUMPTION if fitted else uncertainty.ASSUMPTION], " ".join(fitted.fit.warnings) if fitted else ""
    yield Progress(Verdict("Judging the parameters that are allowed…", facts=facts, warning=warning), 0.0)
    with collecting():  # the verdict says what has no equilibrium
        tone = _TONES[draws._clear_regime]
    for fraction, text in ((0.5, draws._of_regimes), (1.0, lambda: draws.verdict)):
        yield Progress(Verdict(text(), tone, facts, warning=warning), fraction, "Finding the critical lag")


def kernel_comparison(fitted: Fitted, kernel: str) -> Iterator[Progress]:
    found: list[KernelComparison] = []
    for stage in _paced(comparing(fitted.fit, kernel, FAMILIES), found):
        yield Progress(None, stage.share, stage.text)
    with collecting():  # a draw without an equilibrium is simply not unstable
        table = charts.comparison_table(found[0])
    yield Progress(table, 1.0)


def fit_source(request: Request, kernel: str) -> str:
    """Python for the fit, with the table in it; and for the comparison of a `kernel`, if one is named."""
    reading = request.reading
    columns = "".join(
        f"        {name!r}: {repr(reading.series.column(name).values.tolist()).replace('nan', 'np.nan')},\n"
        for name in (reading.time, *dict(reading.observe))
    )
    data = f"import pandas as pd\n\ndata = pd.DataFrame(\n    {{\n{columns}    }}\n)\n"
    if not (request.paths and reading.observe):
        return data
    settings = (
        f"time={reading.time!r}, observe={dict(reading.observe)!r}, scale={reading.scale!r}, start={reading.start!r}"
    )
    settings += f", ranges={dict(request.ranges)!r}" * bool(request.ranges)
    call = f"fit = dd.fit(guess, data, {list(request.paths)!r}, {settings})\nprint(fit)\n"
    compared = f"print(dd.compare_kernels(fit, {kernel!r}).answer)\n" * bool(kernel)
    return f"{data}{model_source(request.model, 'guess')}{call}{compared}"
