import math

import numba
import pytest

from delaydash.numerics import jit


def test_an_entry_shares_no_function_with_the_rest_of_the_process():
    """A shared one could be another copy in a fresh compilation than in a load, and round differently."""

    def shared_definitions(**options):
        @numba.njit
        def depth(x):  # recursive, so that it cannot be inlined away
            return x if x < 1 else math.sqrt(depth(x / 2) + depth(x / 3))

        function = numba.njit(**options)(lambda x: depth(x))
        assert function(5.0) == pytest.approx(depth.py_func(5.0))
        return function.inspect_llvm(function.signatures[0]).count("define linkonce_odr")

    assert shared_definitions() > 0
    assert shared_definitions(pipeline_class=jit._Compiler) == 0
