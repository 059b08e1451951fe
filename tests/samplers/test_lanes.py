"""The vector loops agree with NumPy, inside a kernel that is compiled as the sweep is."""

import numpy as np
import pytest
from exact import assert_frequencies
from scipy.special import softmax

from pymc_sbm.models.kernels.compiling import kernel, pointer
from pymc_sbm.samplers.kernels.lanes import _exp_lanes, add_rows, choose_in_row


@kernel
def add_product(out, scale, factors, rows):
    add_rows(out, scale, factors, rows, len(factors), len(out))


@kernel
def exponentiate(row, shift):
    for start in range(0, len(row), 8):
        _exp_lanes(pointer(row, start), shift)


@kernel
def choose_often(logs, scratch, usual, out, rng):
    for draw in range(len(out)):
        for k in range(len(logs)):
            scratch[0, k] = logs[k]
        out[draw] = choose_in_row(scratch[0], scratch[1], len(logs), usual, rng)


@pytest.mark.parametrize("count", [0, 3, 8, 21])
@pytest.mark.parametrize("length", [8, 24])
def test_rows_are_added_in_proportion(count, length):
    rng = np.random.default_rng(1)
    out, factors, rows = (rng.normal(size=shape) for shape in (length, count, (count, length)))
    factors[::4] = 0
    expected = out + 0.7 * factors @ rows
    add_product(out, 0.7, factors, rows)
    np.testing.assert_allclose(out, expected, rtol=1e-12, atol=1e-12)


def test_the_exponential():
    logs = np.append(np.linspace(-190, 0, 7999), -np.inf)
    exponentiate(found := logs + 3, 3.0)
    np.testing.assert_allclose(found, np.exp(logs), rtol=1e-12)


@pytest.mark.parametrize("usual", [0, 9, 20, 31])
def test_options_are_drawn_by_their_weights(usual):
    """One lane is negligible and is skipped, unless it has the usual option."""
    rng, draws = np.random.default_rng(1), np.empty(200_000, np.int64)
    logs = rng.normal(500, 1, 32) - 100 * (np.arange(32) // 8 == 1)
    logs[[3, 29]] = -np.inf
    choose_often(logs, np.empty((2, 32)), usual, draws, rng)
    assert_frequencies(draws, softmax(logs))
