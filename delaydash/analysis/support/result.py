"""What every result can do."""

from __future__ import annotations

import os
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import pandas as pd


class Result:
    # Charts are built on the analyses, so the package itself plugs in what loads them: `charts.results`.
    _charts: ClassVar[Callable[[], ModuleType]]

    def to_frame(self) -> pd.DataFrame:
        """The numbers as a table.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(), copy=True)

    def plot(self, *, log: str | None = None, panels: bool | None = None) -> Any:
        """The page's chart of this result, as HoloViews elements.

        It has options for Bokeh and for matplotlib. The current backend stays as it is; if none is loaded, it is Bokeh.

        Parameters
        ----------
        log : {"x", "y", "xy", ""}, optional
            The axes that are logarithmic. By default the chart decides.
        panels : bool, optional
            Whether each state gets a panel of its own. By default it does if their sizes differ widely.

        Returns
        -------
        holoviews.Overlay or holoviews.Layout
            A layout if there are several panels.
        """
        return Result._charts().plot(self, log, panels)

    def save_figure(
        self,
        path: str | os.PathLike[str],
        width: float = 120,
        height: float = 80,
        *,
        dpi: float = 300,
        log: str | None = None,
        panels: bool | None = None,
    ) -> None:
        """Write the chart as a figure for print, on white.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.svg``, ``.pdf`` or ``.png``.
        width, height : float
            Of the whole figure, in millimetres. The type is 8 pt at any size.
        dpi : float
            Pixels an inch of a PNG, and of a colour scale's image in the other formats.
        log, panels
            As in `plot`.
        """
        Result._charts().save_figure(self, path, width, height, dpi, log, panels)

    def _along(self, path: str) -> str:
        """A scanned path for a repr, with what stays fixed if it moves a kernel's mean."""
        clause = vars(self).get("_held", {}).get(path)
        return f"{path} ({clause})" if clause else path

    def _columns(self) -> dict[str, Any]:
        raise NotImplementedError


def unique_columns(*pairs: tuple[str, Any]) -> dict[str, Any]:
    """Columns by name. A user's name may equal one of ours; the later one then gains underscores."""
    columns: dict[str, Any] = {}
    for name, values in pairs:
        while name in columns:
            name += "_"
        columns[name] = values
    return columns
