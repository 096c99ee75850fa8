"""What a heavy tail means for the return to an equilibrium. docs/kernels.md gives the reasons."""

from __future__ import annotations

import numpy as np

from ...numerics import characteristic, transforms
from ...numerics.roots import FLAT
from .linearisation import Linearisation


def heavy_branch_point(linear: Linearisation) -> float | None:
    """Where the cut of the heavy tails begins: at 0, or at minus the mortality. None if no such kernel acts."""
    rows = linear.kernels[0]
    kinds, sigmas = rows[:, 0], rows[:, 2]
    heavy = (kinds == transforms.LOGNORMAL) | ((kinds == transforms.WEIBULL) & (sigmas > 1))
    heavy &= linear.matrices[0, 1:].any(axis=(1, 2))
    if not heavy.any():
        return None
    return 0.0 - float(rows[heavy, transforms.MORTALITY].min() if rows.shape[1] > transforms.ROW else 0.0)


def deciding_root(roots: np.ndarray, facts: np.ndarray) -> tuple[complex, bool]:
    """The root that decides stability, from a search's roots in order, and whether it is a kernel's tail instead."""
    cut = float(facts[characteristic.CUT])
    if not (len(roots) and roots[0].real > cut):
        return complex(cut), cut > -np.inf and not facts[characteristic.HIDDEN]
    z = complex(roots[0])
    flat = facts[characteristic.HEAVY] and z.real < facts[characteristic.EDGE] and z.imag < -FLAT * z.real
    return complex(z.real) if flat else z, False


def tail_remark(linear: Linearisation) -> str:
    """A clause for the verdict on a stable equilibrium; empty if no heavy tail acts."""
    if (point := heavy_branch_point(linear)) is None:
        return ""
    pace = f"fading like exp(−{-point:.3g} t)" if point else "slower than any exponential"
    return f"its end follows the kernel's heavy tail, {pace}"
