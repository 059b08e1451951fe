"""The vector loops agree with NumPy."""

import numba
import numpy as np
import pytest

from pymc_sbm.samplers.kernels.lanes import add_rows


@numba.njit
def add_product(out, scale, factors, rows):
    add_rows(out, scale, factors, rows, len(factors), len(out))


@pytest.mark.parametrize("count", [0, 3, 8, 21])
@pytest.mark.parametrize("length", [8, 24])
def test_rows_are_added_in_proportion(count, length):
    rng = np.random.default_rng(1)
    out, factors, rows = (rng.normal(size=shape) for shape in (length, count, (count, length)))
    factors[::4] = 0
    expected = out + 0.7 * factors @ rows
    add_product(out, 0.7, factors, rows)
    np.testing.assert_allclose(out, expected, rtol=1e-12, atol=1e-12)
