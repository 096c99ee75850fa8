"""Round numbers for axes and sliders, and numbers as people read them."""

import bisect
import functools
import math

_ROUND_MANTISSAS = (1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)


def round_up(value: float) -> float:
    """The nearest round number at least as far from zero."""
    if value == 0 or not 1e-300 < abs(value) < 1e300:
        return value
    unit = 10.0 ** math.floor(math.log10(abs(value)))
    mantissa = _ROUND_MANTISSAS[bisect.bisect_left(_ROUND_MANTISSAS, abs(value) * (1 - 1e-12) / unit)]
    return math.copysign(float(f"{mantissa * unit:.3g}"), value)


@functools.lru_cache(maxsize=256)  # every slider asks at every event
def round_step(span: float, parts: int) -> float:
    """The largest of 1, 2 or 5 times a power of ten that cuts `span` into at least `parts`."""
    unit = 10.0 ** math.floor(math.log10(span / parts))
    return float(f"{max(m for m in (1, 2, 5) if m == 1 or m * unit <= span / parts) * unit:.3g}")


def readable(value: float, digits: int = 4) -> str:
    return f"{value + 0.0:.{digits}g}".replace("-", "−").replace("inf", "∞")


def snapped(value: float) -> float:
    """A pointer's position, without the digits that only tell which pixel it was."""
    return float(f"{value:.3g}")


Range = tuple[float, float]
