"""A generator that is passed by its address gives the same stream."""

import numba
import numpy as np
import pytest

from pymc_sbm.models.kernels.generators import address_of, generator_at


@numba.njit
def draw_by_address(address):
    rng = generator_at(address)
    return rng.random(), rng.standard_normal(), rng.integers(0, 1000), rng.standard_exponential()


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_the_draws_are_numpys_and_advance_its_state(bits):
    ours, plain = np.random.Generator(bits(1)), np.random.Generator(bits(1))
    expected = plain.random(), plain.standard_normal(), plain.integers(0, 1000)
    assert draw_by_address(address_of(ours)) == (*expected, plain.standard_exponential())
    assert ours.random() == plain.random()
