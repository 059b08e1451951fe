"""The Poisson counts that lie behind links (Peixoto 2020), and their rates.

`extra` has each link's count beyond its first, in the order of the edge table, and then each node's
loops, unless the network is two-mode. A `Form` is the number of directions, which blocks share a
rate, the priors' a and b, between communities and within, and the concentration.
"""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, formula
from pymc_sbm.models.kernels.generators import generator_at

Form = tuple[int, int, tuple[float, float], tuple[float, float], float]
TINY = 1e-300  # as in `arrays`, which would bring in PyTensor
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
def draw_extra(rates: np.ndarray, links: int, extra: np.ndarray, rng_address: int) -> np.ndarray:
    """Given each one's rate. A count too large to hold is refused, as by a Metropolis step."""
    rng, drawn = generator_at(rng_address), extra.copy()
    for row in range(len(extra)):
        count = _beyond_first(rates[row], rng) if row < links else rng.poisson(rates[row])
        if count <= MOST_EXTRA:
            drawn[row] = count
    return drawn


@formula
def gamma_or_mean(shape: float, rng_address: int) -> float:
    return generator_at(rng_address).standard_gamma(shape) + TINY if rng_address else shape


@formula
def _block_rates(totals: np.ndarray, sizes: np.ndarray, form: Form, rng_address: int) -> np.ndarray:
    """A block without links or loops needs no rate."""
    (ways, sharing, a, b, _), k = form, len(sizes)
    within, pairs_within, between, pairs_between = 0.0, 0.0, 0.0, 0.0
    for r in range(k):
        for s in range(k):
            within += totals[r, s] * (r == s)
            between += totals[r, s] * (r != s)
            pairs_within += sizes[r] * sizes[s] * (r == s) * ways / 2
            pairs_between += sizes[r] * sizes[s] * (r != s) * ways / 2
    shared_between = gamma_or_mean(a[0] + between, rng_address) / (b[0] + pairs_between)
    shared_within = gamma_or_mean(a[1] + within, rng_address) / (b[1] + pairs_within)
    rates = np.zeros((k, k))
    for r in range(k):
        for s in range(0 if ways == 2 else r, k):
            is_folded, kind = ways == 1 and r != s, int(r == s)
            seen = totals[r, s] + is_folded * totals[s, r]
            if sharing > (r == s):
                rates[r, s] = shared_within if r == s else shared_between
            elif seen or r == s:
                pairs = sizes[r] * sizes[s] * (1 + is_folded) * ways / 2
                rates[r, s] = gamma_or_mean(a[kind] + seen, rng_address) / (b[kind] + pairs)
            if is_folded:
                rates[s, r] = rates[r, s]
    return rates


@allocating
def parameters_given(
    table: np.ndarray, extra: np.ndarray, z: np.ndarray, form: Form, rng_address: int
) -> tuple[np.ndarray, np.ndarray]:
    """The propensities and the blocks' rates, where every pair is observed. They are drawn from
    their Dirichlet and gamma conditionals, or at the address 0 are their means."""
    ways, n, k, links = form[0], len(z), 0, len(table)
    for node in range(n):
        k = max(k, z[node] + 1)
    theta, totals, sizes = np.zeros((ways, n)), np.zeros((k, k)), np.zeros(k)
    for row in range(len(extra)):
        i, j = (table[row, 0], table[row, 1]) if row < links else (row - links, row - links)
        count = extra[row] + (row < links)
        theta[0, i] += count
        theta[-1, j] += count
        totals[z[i], z[j]] += count
    for node in range(n):
        sizes[z[node]] += 1
    for way in range(ways):
        sums = np.zeros(k)
        for node in range(n):
            theta[way, node] = gamma_or_mean(form[-1] + theta[way, node], rng_address)
            sums[z[node]] += theta[way, node]
        for node in range(n):
            theta[way, node] *= sizes[z[node]] / sums[z[node]]
    return theta, _block_rates(totals, sizes, form, rng_address)


@allocating
def rates_of(
    table: np.ndarray, length: int, z: np.ndarray, theta: np.ndarray, blocks: np.ndarray
) -> np.ndarray:
    """Of each latent count."""
    rates, links, ways = np.zeros(length), len(table), len(theta)
    for row in range(length):
        i, j = (table[row, 0], table[row, 1]) if row < links else (row - links, row - links)
        share = 1.0 if row < links else ways / 2
        rates[row] = share * blocks[z[i], z[j]] * theta[0, i] * theta[-1, j] + TINY
    return rates
