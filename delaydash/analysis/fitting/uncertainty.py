"""From the standard errors in a model's text to the regime."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...doubts import doubt
from ...errors import DelayDashError
from ...models import Model
from ...wording import abridged
from ..support import arguments
from .draws import FEWEST_DRAWS, LEVEL, MOST_DRAWS, Draws, percent
from .unknowns import hard_bounds

DRAWS = 256

_NOTABLE = 0.01  # a share of a distribution that is worth a word


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Draws):
    """Parameter sets drawn from a model's estimates, with `draws`, `unstable_share`, `interval` and `verdict`."""

    _what = "parameter sets that the estimates allow"

    def __repr__(self) -> str:
        return f"<Uncertainty: {abridged(self._estimates())}; {len(self._table):,} draws>"

    def __str__(self) -> str:
        return "\n".join([*self._estimates(), self.verdict, ASSUMPTION])


ASSUMPTION = "This assumes the model, and errors that are normal and independent, with ± as their standard deviation."


def uncertainty(model: Model, *, draws: int = DRAWS, seed: int = 0) -> Uncertainty:
    """What the errors in a model's text, such as ``r = 1 ± 0.2``, mean for its regime.

    Each is the standard deviation of a normal distribution around the parameter's present value, independent of the
    others. A distribution is cut off where the parameter has no meaning, and at the ends of a range that is written.

    Parameters
    ----------
    model : Model
    draws : int
        How many parameter sets to take. They are a scrambled Sobol sequence, which is more even than chance.
    seed : int

    Returns
    -------
    Uncertainty
        With `draws`, `unstable_share`, `interval`, `critical_lag` and `verdict`, as a `Fit` has them.
    """
    from scipy.stats import qmc  # slow to import

    snapshot = arguments.snapshot_of(model)
    count, seed = arguments.whole(draws, "draws", FEWEST_DRAWS, MOST_DRAWS), arguments.whole(seed, "seed", 0, 2**63)
    if not (paths := tuple(model._errors)):
        raise DelayDashError(
            "No parameter of the model has an error above 0. Write one beside its value, as in r = 1 ± 0.2."
        )
    shares = qmc.Sobol(len(paths), seed=seed).random_base2(math.ceil(math.log2(count)))[:count]
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    quantiles = np.array(
        [_quantiles(model, path, np.r_[tails, own]) for path, own in zip(paths, shares.T, strict=True)]
    )
    allowed = snapshot.allows(dict(zip(paths, quantiles[:, 2:], strict=True)))
    allowed = np.broadcast_to(allowed, count)
    if np.count_nonzero(allowed) < FEWEST_DRAWS / 2:
        raise DelayDashError("Hardly any values within these errors give a possible lag. Check their sizes.")
    if (impossible := 1 - allowed.mean()) > _NOTABLE:
        doubt(f"{percent(impossible)} of the draws give an impossible lag, and are left out.")
    values = {path: float(model.get(path)) for path in paths}
    return Uncertainty(
        model=model.copy(),
        values=values,
        intervals={path: (low, high) for path, (low, high) in zip(paths, quantiles[:, :2].tolist(), strict=True)},
        _given=model.copy(),
        _paths=paths,
        _centre=np.array(list(values.values())),
        _table=quantiles[:, 2:].T[allowed],
    )


def _quantiles(model: Model, path: str, shares: np.ndarray) -> np.ndarray:
    """Of a parameter's normal distribution, cut off at its bounds and at the written ends of its range."""
    if arguments.is_whole(model, path):
        raise DelayDashError(f"{path} takes whole numbers only, so it cannot have an error.")
    value, error, (least, most) = model.get(path), model._errors[path], hard_bounds(model, path)
    (low, high), is_open = model.parameter(path).softbounds, model._open_ends[path]
    least, most = least if is_open[0] or value < low else low, most if is_open[1] or value > high else high
    first, last = special.ndtr((np.array([least, most]) - value) / error)
    if first + 1 - last > _NOTABLE:
        doubt(f"{percent(first + 1 - last)} of {path} = {value:g} ± {error:g} lies outside its range, and is cut off.")
    values = np.clip(value + error * special.ndtri(first + (last - first) * shares), least, most)
    if low * high >= 0 and (flipped := np.mean(values[2:] * value < 0)) > _NOTABLE:
        advice = f'If it cannot, write "{"from" if value > 0 else "to"} 0" after it.'
        doubt(f"{path} = {value:g} ± {error:g} has the other sign in {percent(float(flipped))} of draws. {advice}")
    return values
