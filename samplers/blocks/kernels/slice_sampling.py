"""Slice sampling of each covariate's sigma and tau, from its sums by community."""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import allocating, inline
from pymc_sbm.models.libraries.numba_generators import generator_at


@allocating
def sum_by_label(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    totals = np.zeros((labels.max() + 1, features.shape[1]))
    for node in range(len(labels)):
        total, row = totals[labels[node]], features[node]
        for column in range(len(row)):
            total[column] += row[column]
    return totals


@inline
def _log_marginal(
    totals: np.ndarray, squares: np.ndarray, d: int, sigma: float, tau: float
) -> float:
    """Shen et al., eq. 2, over all communities, for one column."""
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


@allocating
def slice_scales(
    totals: np.ndarray,
    squares: np.ndarray,
    scales: np.ndarray,
    which: int,
    prior: np.ndarray,
    rng_address: int,
) -> None:
    """Update row `which` of (sigma, tau) in logarithms, by shrinkage (Neal 2003, section 4.2).

    The prior's rows are shape, rate, low and high: a gamma density between two bounds.
    """
    rng, width = generator_at(rng_address), 6.0 if which else 1.0
    for d in range(len(squares)):
        current = proposal = math.log(scales[which, d])
        left = current - width * rng.random()
        right, level = left + width, math.nan
        for _ in range(200):
            value = scales[which, d] = math.exp(proposal)
            density = prior[0, d] * proposal - prior[1, d] * value
            density += _log_marginal(totals, squares, d, scales[0, d], scales[1, d])
            if math.isnan(level):
                level = density + math.log(1 - rng.random())
            elif density >= level and prior[2, d] < value < prior[3, d]:
                break
            elif proposal < current:
                left = proposal
            else:
                right = proposal
            proposal = left + (right - left) * rng.random()
