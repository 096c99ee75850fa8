"""What every result can do."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Result:
    def to_frame(self) -> pd.DataFrame:
        """The numbers as a table."""
        import pandas as pd

        return pd.DataFrame(self._columns(), copy=True)

    def plot(self) -> Any:
        """A HoloViews object, for notebooks."""
        from ..charts import plots  # HoloViews takes seconds to import

        return plots.draw(self)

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
