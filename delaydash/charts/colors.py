"""The colour scale of images, and the categories that an image shows."""

from __future__ import annotations

import numpy as np
from bokeh.palettes import Viridis256

from .description import Category, Image

COLOR_SCALE = Viridis256


def scale_limits(image: Image) -> tuple[float, float]:
    if image.limits:
        return image.limits
    values = np.asarray(image.values, dtype=float)
    values = values[np.isfinite(values) & ((values > 0) | (not image.log))]
    return (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)


def shown_categories(image: Image) -> list[Category]:
    values = np.asarray(image.values)
    return [category for value, category in (image.categories or {}).items() if (values == value).any()]
