"""Slice sampling of the parameters of covariates, from their sums by community."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline, kernel
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler

_FEW = 8  # up to this count, a product is cheaper than two log gammas


@allocating
def sum_by_label(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    totals = np.zeros((labels.max() + 1, features.shape[1]))
    for node in range(len(labels)):
        total, row = totals[labels[node]], features[node]
        for column in range(len(row)):
            total[column] += row[column]
    return totals


@inline
def _of_scale(value: float, given: tuple) -> float:
    """Shen et al., eq. 2, over all communities, for column d with this sigma or tau."""
    totals, squares, scales, which, d = given
    sigma, tau = (scales[0, d], value) if which else (value, scales[1, d])
    ratio = (tau / sigma) ** 2
    residual, count, log_growth, growth = squares[d], 0.0, 0.0, 1.0
    for k in range(len(totals)):
        factor = 1 + totals[k, d] * ratio
        residual -= ratio * totals[k, len(squares) + d] ** 2 / factor
        count += totals[k, d]
        growth *= factor
        if growth > 1e100:
            log_growth, growth = log_growth + math.log(growth), 1.0
    return -0.5 * (log_growth + math.log(growth) + residual / sigma**2) - count * math.log(sigma)


_slice_scale = inline(slice_sampler(_of_scale))


@kernel
def slice_scales(
    totals: np.ndarray,
    squares: np.ndarray,
    scales: np.ndarray,
    which: int,
    prior: np.ndarray,
    rng_address: int,
) -> None:
    """Update row `which` of (sigma, tau). `prior` has a row for each column."""
    rng, width = generator_at(rng_address), 6.0 if which else 1.0
    for d in range(len(squares)):
        given = totals, squares, scales, which, d
        scales[which, d] = _slice_scale(scales[which, d], given, prior[d], width, rng)


@inline
def _of_concentration(concentration: float, given: tuple) -> float:
    """The log marginal of the features' counts."""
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


_slice_concentration = inline(slice_sampler(_of_concentration))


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
    return _slice_concentration(
        concentration, (own[:cells], counts[:cells], lengths, weight), prior, width, rng
    )
