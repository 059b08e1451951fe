"""Draws of the Poisson counts that lie behind links (Peixoto 2020).

`extra` has each link's count beyond its first, in the order of the edge table, and then each node's
loops, unless the network is two-mode.
"""

import math

import numpy as np

from pymc_sbm.models.arrays import TINY
from pymc_sbm.models.distributions.networks.formulas import formula
from pymc_sbm.models.libraries.for_numba import allocating
from pymc_sbm.models.libraries.numba_generators import generator_at

MOST_EXTRA = 32_767  # what 16 bits hold
_SUMMED = 20.0  # the highest rate at which a count is found by adding up its probabilities


@formula
def _beyond_first(rate: float, rng: np.random.Generator) -> int:
    """A Poisson count that is known to be positive, less 1."""
    if rate > _SUMMED:
        return rng.poisson(rate + math.log1p(rng.random() * math.expm1(-rate)))
    left = rng.random()
    if left < 1 - rate / 2:  # a bound on the chance of 0, which decides most links of a sparse net
        return 0
    extra, chance = 0, rate / math.expm1(rate)
    while left > chance > 0:
        left, extra = left - chance, extra + 1
        chance *= rate / (extra + 1)
    return extra


@allocating
def draw_extra(
    table: np.ndarray,
    extra: np.ndarray,
    z: np.ndarray,
    rates: np.ndarray,
    theta: np.ndarray,
    rng_address: int,
) -> np.ndarray:
    """Given the blocks' rates, and the propensities in a row for each direction. A count too large
    to hold is refused, as by a Metropolis step."""
    rng, drawn, links = generator_at(rng_address), extra.copy(), len(table)
    for row in range(len(extra)):
        if row < links:
            i, j = table[row, 0], table[row, 1]
            count = _beyond_first(rates[z[i], z[j]] * theta[0, i] * theta[-1, j], rng)
        else:
            i = row - links
            count = rng.poisson(rates[z[i], z[i]] * theta[0, i] * theta[-1, i] * len(theta) / 2)
        if count <= MOST_EXTRA:
            drawn[row] = count
    return drawn


@allocating
def draw_parameters(
    table: np.ndarray,
    extra: np.ndarray,
    z: np.ndarray,
    ways: int,
    sharing: int,
    prior: tuple[float, float, float],
    rng_address: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The rates and propensities that `draw_extra` takes, from their gamma and Dirichlet
    conditionals, where every pair is observed. A block without links or loops needs no rate."""
    rng, (a, b, c), n, k = generator_at(rng_address), prior, len(z), z.max() + 1
    theta, totals, sizes = np.zeros((ways, n)), np.zeros((k, k)), np.zeros(k)
    for row in range(len(extra)):
        i = j = row - len(table)
        if row < len(table):
            i, j = table[row, 0], table[row, 1]
        count = extra[row] + (row < len(table))
        theta[0, i] += count
        theta[-1, j] += count
        totals[z[i], z[j]] += count
    for node in range(n):
        sizes[z[node]] += 1
    for way in range(ways):
        sums = np.zeros(k)
        for node in range(n):
            theta[way, node] = rng.standard_gamma(c + theta[way, node]) + TINY
            sums[z[node]] += theta[way, node]
        for node in range(n):
            theta[way, node] *= sizes[z[node]] / sums[z[node]]
    total, within, pairs_within = 0.0, 0.0, 0.0
    for r in range(k):
        within, pairs_within = within + totals[r, r], pairs_within + sizes[r] ** 2
        for s in range(k):
            total += totals[r, s]
    shared_between = rng.standard_gamma(a + total - within) / (b + (n**2 - pairs_within) * ways / 2)
    shared_within = rng.standard_gamma(a + within) / (b + pairs_within * ways / 2)
    rates = np.zeros((k, k))
    for r in range(k):
        for s in range(0 if ways == 2 else r, k):
            is_folded = ways == 1 and r != s
            seen = totals[r, s] + is_folded * totals[s, r]
            if sharing > (r == s):
                rates[r, s] = shared_within if r == s else shared_between
            elif seen or r == s:
                pairs = sizes[r] * sizes[s] * (1 + is_folded) * ways / 2
                rates[r, s] = rng.standard_gamma(a + seen) / (b + pairs)
            if is_folded:
                rates[s, r] = rates[r, s]
    return rates, theta
