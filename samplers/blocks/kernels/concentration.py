"""Slice sampling of the concentration of `BlockMultinomial`, from its counts by community."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler

_FEW = 8  # up to this count, a product is cheaper than two log gammas


@inline
def _log_marginal(concentration: float, given: tuple) -> float:
    shares, counts, lengths, weight = given
    total, product = 0.0, 1.0
    for cell in range(len(shares)):
        prior = concentration * shares[cell]
        if counts[cell] > _FEW:
            total += math.lgamma(prior + counts[cell]) - math.lgamma(prior)
            continue
        for step in range(counts[cell]):
            product *= prior + step
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    for length in lengths:
        total -= math.lgamma(concentration + length) - math.lgamma(concentration)
    return weight * (total + math.log(product))


_slice = inline(slice_sampler(_log_marginal))


@allocating
def slice_concentration(
    table: np.ndarray,
    shares: np.ndarray,
    labels: np.ndarray,
    concentration: float,
    weight: float,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> float:
    totals = np.zeros((labels.max() + 1, len(shares)), np.int64)
    for entry in range(len(table)):
        totals[labels[table[entry, 0]], table[entry, 1]] += table[entry, 2]
    own, counts, cells = np.empty(len(table) + 1), np.empty(len(table) + 1, np.int64), 0
    lengths = np.zeros(len(totals))
    for k in range(len(totals)):
        for feature in range(len(shares)):
            own[cells], counts[cells] = shares[feature], totals[k, feature]
            lengths[k] += totals[k, feature]
            cells += totals[k, feature] > 0
    # Mostly about as wide as the posterior, but that is much wider if the features say nothing.
    width = 4.0 if rng.random() < 0.25 else min(4.0, 20 / math.sqrt(1 + weight * cells))
    return _slice(concentration, (own[:cells], counts[:cells], lengths, weight), prior, width, rng)
