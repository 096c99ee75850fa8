"""The vector forms of exp and log1p, against NumPy's."""

import numba
import numpy as np

from delaydash.numerics.lanes import WIDTH, exponential, load, log_1p, store


def in_lanes(function, values):
    @numba.njit
    def apply(array):
        for at in range(0, array.size, WIDTH):
            store(array, at, function(load(array, at)))
        return array

    return apply(values.copy())


def test_exponential_is_right_to_rounding_and_never_underflows():
    values = np.r_[np.linspace(-700, 709, 8000), np.geomspace(1e-300, 1, 792), np.zeros(8)]
    result = in_lanes(exponential, np.r_[values, -np.geomspace(701, 1e300, 7), -np.inf])
    np.testing.assert_allclose(result[:-8], np.exp(values), rtol=1e-15)
    assert (result[-8:] > 0).all() and (result[-8:] < 1e-303).all()


def test_log_1p_is_right_to_rounding():
    small = np.geomspace(1e-300, 0.999, 2000)
    values = np.r_[small, -small, np.linspace(-0.9, 3, 2000), np.geomspace(1, 1e300, 1000), 2.0 ** -np.arange(40) - 1]
    np.testing.assert_allclose(in_lanes(log_1p, values), np.log1p(values), rtol=1e-15)
