"""Slice sampling of each covariate's sigma and tau, from its sums by community."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline, kernel
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler


@allocating
def sum_by_label(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    totals = np.zeros((labels.max() + 1, features.shape[1]))
    for node in range(len(labels)):
        total, row = totals[labels[node]], features[node]
        for column in range(len(row)):
            total[column] += row[column]
    return totals


@inline
def _log_marginal(value: float, given: tuple) -> float:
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


_slice = inline(slice_sampler(_log_marginal))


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
        scales[which, d] = _slice(scales[which, d], given, prior[d], width, rng)
