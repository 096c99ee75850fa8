"""A model fitted to measurements."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ...doubts import collecting, doubt
from ...errors import DelayDashError
from ...models import Model
from ...wording import abridged
from ..support import arguments
from ..support.progress import Level, report
from .draws import FEWEST_DRAWS, MOST_DRAWS, Draws
from .estimation import Estimate, Problem, Stage, estimation
from .observations import as_series, observations
from .search import MAX_STARTS
from .unknowns import model_with

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")

DRAWS = 200
ASSUMPTION = "The intervals are at 95%, allow for correlated residuals, and assume that the model is right."


class Alternative(NamedTuple):
    """Another minimum that the data allow. Its fields are those of a `Fit`."""

    model: Model
    values: dict[str, float]
    loss: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Draws):
    """A model at its best values, and how sure those are. `print` gives the whole report.

    Attributes
    ----------
    model, values, intervals, draws, unstable_share, critical_lag, verdict
        See `Draws`.
    loss : float
        The sum of the squared residuals.
    residuals : ndarray
        The data less the model, on the fit's scale: column after column, each in the order of time.
    alternatives : list of Alternative
        The other minima that the data allow, each with its `model`, `values` and `loss`.
    reading : str
        What was read from the table.
    warnings : tuple of str
        The doubts about the table and the fit, which were also raised as warnings.
    """

    loss: float
    residuals: np.ndarray
    alternatives: list[Alternative]
    reading: str
    warnings: tuple[str, ...]
    _problem: Problem = field(repr=False)
    _estimate: Estimate = field(repr=False)

    _what = "fits that the data allow"

    def __repr__(self) -> str:
        return f"<Fit: {abridged(self._estimates())}; loss {self.loss:.5g}; the intervals assume the model>"

    def __str__(self) -> str:
        return "\n".join([self.reading, self._of_loss(), *self._estimates(), self.verdict, *self.warnings, ASSUMPTION])

    @property
    def points(self) -> pd.DataFrame:
        """A row for each residual: its `column`, `t`, `observed` and `fitted` values, and `residual`."""
        import pandas as pd

        return pd.DataFrame(self._points(), copy=True)

    def _points(self) -> dict[str, Any]:
        data, course = self._problem.data, self._estimate.misfit.course
        with collecting():
            fitted = course.predicted(course.run(self._best, course.times))
        names = np.array(list(data.columns))[data.column]
        return {"column": names, "t": data.t, "observed": data.values, "fitted": fitted, "residual": self.residuals}

    def _of_loss(self) -> str:
        data = self._problem.data
        constant = f"on the {data.scale} scale, and a constant's {data.constant_losses().sum():.5g}"
        return f"The loss is {self.loss:.5g} {constant}; {self._estimate.search}."


def fit(
    model: Model,
    data: Any,
    paths: Sequence[str],
    observe: Mapping[str, str] | None = None,
    scale: str = "linear",
    start: float | str | None = None,
    seed: int = 0,
    *,
    time: str | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
    starts: int | None = None,
    draws: int = DRAWS,
) -> Fit:
    """The values of some parameters that bring a model closest to measurements, and how sure they are.

    It is least squares from many starts, and a bootstrap with correlated errors for the intervals.

    Parameters
    ----------
    model : Model
        It is not changed. Its present values are one of the starts.
    data : DataFrame, str or path
        A table, or its CSV, text or xlsx file. Dates become days from the first.
    paths : sequence of str
        What to fit: parameters, numbers of a kernel such as "lag.variance", or starts such as "N(0)".
    observe : mapping, optional
        By column, the state or named expression that it measures. By default they are matched by name.
    scale : {"linear", "log"}
        Whether the values or their logarithms are compared.
    start : float or date, optional
        The rows up to this time are the history, and the run begins there. By default it begins at time 0.
    seed : int
        The same seed gives the same answer.
    time : str, optional
        The column of the times; by default the first.
    ranges : mapping, optional
        By path, (low, high) in place of its slider's range. The search keeps within a range that is given or written.
    starts : int, optional
        How many starts. By default 8 and 3 more for each path, and up to four times as many until three agree.
    draws : int
        How many times the fit is repeated for the intervals.

    Returns
    -------
    Fit
        With `model`, `values`, `intervals`, `loss`, `residuals`, `alternatives`, `draws`, `unstable_share`,
        `interval` and `verdict`.

    Warns
    -----
    DelayDashWarning
        If a parameter is not determined or sits on a bound, the model fits no better than a constant or is chaotic,
        there are rival minima, or the table may be misread.
    """
    arguments.snapshot_of(model).check()
    with collecting() as doubts:
        found = observations(model, as_series(data), observe, time, scale, start)
    doubt(*doubts)  # now, since the fit may take a while
    starts = None if starts is None else arguments.whole(starts, "starts", 1, MAX_STARTS)
    draws, seed = arguments.whole(draws, "draws", FEWEST_DRAWS, MOST_DRAWS), arguments.whole(seed, "seed", 0, 2**63)
    if draws > (most := arguments.MAX_OUTPUT // len(found.values)):
        raise DelayDashError(f"{draws:,} draws are too many for so many values; the limit is {most:,}.")
    result = finished(fitting(Problem(model.copy(), found, paths, ranges, starts, draws, seed), doubts))
    doubt(*(sentence for sentence in result.warnings if sentence not in doubts))
    return result


def fitting(problem: Problem, doubts: Sequence[str]) -> Generator[Stage, None, Fit]:
    """Yields the stages of a fit, and returns it. It raises no doubt, but keeps them with those about the table."""
    estimate = yield from estimation(problem)
    misfit, (best, *rivals) = estimate.misfit, estimate.minima
    free, unit = misfit.unknowns, misfit.unit
    values = [free.by_path(each.point) for each in estimate.minima]
    with collecting() as of_run:
        misfit.course.run(values[0], misfit.course.times)
    return Fit(
        model=model_with(problem.model, values[0]),
        values=values[0],
        intervals=dict(zip(free.paths, estimate.intervals, strict=True)),
        loss=best.loss * unit**2,
        residuals=best.residuals * unit,
        alternatives=[
            Alternative(model_with(problem.model, own), own, each.loss * unit**2)
            for each, own in zip(rivals, values[1:], strict=True)
        ],
        reading=problem.data.account,
        warnings=(*doubts, *of_run, *estimate.cautions),
        _given=problem.model,
        _paths=free.paths,
        _centre=free.values(best.point),
        _table=estimate.table,
        _problem=problem,
        _estimate=estimate,
    )


def finished(stages: Generator[Stage, None, Value]) -> Value:
    """What the work returns, once its stages have moved the progress bar."""
    while True:
        try:
            report(next(stages).share, Level.ANALYSIS)
        except StopIteration as end:
            return end.value
