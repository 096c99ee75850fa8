"""A table of measurements, uploaded as a model's input."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...kernels.series_file import Column, Series, read_series
from ...models.files.rewriting import input_names, with_input
from ...wording import listing, quote


class Input(NamedTuple):
    name: str
    times: list[float]
    values: list[float]
    account: str  # what was read, for the visitor


def with_uploaded_input(source: str, data: bytes) -> tuple[str, str]:
    """The model's text with the table written into it, and an account of that for the visitor."""
    wanted = input_names(source)
    table = read_input(data, wanted)
    advice = "" if wanted else f" Use {table.name}(t) in an equation."
    return with_input(source, table.name, table.times, table.values), table.account + advice


def read_input(data: bytes, wanted: Sequence[str]) -> Input:
    """`wanted` are the inputs that the model has or lacks. The header names one, or else the first is meant."""
    time, column = _columns(read_series(data), wanted)
    whole = ~np.isnan(time.values + column.values)
    if not whole.any():
        raise DelayDashError("No row of the table has both a time and a value.")
    times, values = time.values[whole], column.values[whole]
    order = np.argsort(times, kind="stable")
    name = column.name if column.name in wanted else next(iter(wanted), "u")
    account = f"{name}(t) is the column {quote(column.name)} over {quote(time.name)}: {len(times):,} rows"
    account += "" if time.first_date else f", from t = {times.min():g} to {times.max():g}"
    account += f", {time.remark}." if time.remark else "."
    account += " They were put in the order of time." * bool((np.diff(times) < 0).any())
    if left_out := np.count_nonzero(~whole):
        account += f" Rows left out for a missing value: {left_out:,}."
    return Input(name, times[order].tolist(), values[order].tolist(), account)


def _columns(series: Series, wanted: Sequence[str]) -> tuple[Column, Column]:
    """Of the times and of the values. One that cannot be read counts if it is needed, so that its fault is told."""
    meant = [each for each in series.columns if each.has_numbers or each.name in wanted]
    filled = meant if len(meant) > 1 else [each for each in series.columns if each.has_numbers or each.problem]
    times = [each for each in filled if each.is_named_as_time] or filled
    others = [each for each in filled if each is not times[0]]
    values = [each for each in others if each.name in wanted] or others
    if len(values) != 1:
        found = listing([quote(each.name) for each in filled] or ["none"])
        naming = f" Keep two, or head the values with {quote(wanted[0])}." if values and wanted else ""
        raise DelayDashError(f"An input needs a column of times and one of values; the table has {found}.{naming}")
    return times[0], values[0]
