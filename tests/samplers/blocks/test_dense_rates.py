"""The Metropolis steps that free a dense block's rate from the counts or times behind its links."""

from types import SimpleNamespace

import numpy as np
import pytest
from exact import assert_mean
from scipy.special import softmax

from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.blocks.hyper.pair_effects import _stirred
from pymc_sbm.samplers.blocks.kernels.summed_out import stir_rates

pytestmark = pytest.mark.slow
A, B, LINKS, UNLINKED = 1.5, 0.8, 12, 3  # among six nodes


def assert_posterior(step):
    rates, rng, draws = np.ones(1), np.random.default_rng(1), []
    for _ in range(10_000):
        draws.append((rates := step(rates.copy(), rng))[0])
    grid = np.arange(0.005, 20, 0.01)
    logs = (A - 1) * np.log(grid) - (B + UNLINKED) * grid + LINKS * np.log(-np.expm1(-grid))
    assert_mean(np.power.outer(draws, [1, 2]), softmax(logs) @ np.power.outer(grid, [1, 2]))


def test_under_degree_correction():
    table = np.column_stack(np.triu_indices(6, 1))[:LINKS].copy()
    form = 1, 0, (A, A), (B, B), 1.0

    def step(rates, rng):
        stir_rates(table, np.zeros(6, int), 0, np.ones((1, 6)), rates[None], form, address_of(rng))
        return rates

    assert_posterior(step)


def test_with_covariates_of_pairs():
    given = {"given": SimpleNamespace(a=A, b=B), "unlinked": np.array([UNLINKED])}
    given |= {"links": np.zeros(LINKS, int), "of_links": np.ones(LINKS)}
    assert_posterior(lambda rates, rng: _stirred(rates=rates, rng=rng, **given))
