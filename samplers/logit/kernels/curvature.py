"""The sums from which the Hessian of CALF-SBM's log-likelihood is built.

The first axis of an array is the direction, as in `label_sweep`.
"""

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.models.kernels.logit import fill_logits, row_log_likelihood


@inline
def _add_residuals(
    residuals: np.ndarray, similarity: np.ndarray, weights: np.ndarray, by_slope: np.ndarray
) -> float:
    total = 0.0
    for j in range(len(residuals)):
        total += residuals[j]
        by_slope[j] += residuals[j] * similarity[j]
        weights[j] = abs(residuals[j]) * (1 - abs(residuals[j]))
    return total


@allocating
def expand(
    z: np.ndarray,
    beta: np.ndarray,
    levels: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
    links: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Louit et al., eq. 3, and its first two derivatives, node by node.

    Returns the log-likelihood; its gradient in each level; that in each node's own slope towards
    each community, as (direction, community, node); and each pair's weight p (1 - p).
    """
    (ways, n), k = levels.shape, beta.shape[1]
    by_level, by_slope = np.empty((ways, n)), np.zeros((ways, k, n))
    weights, slopes, row = np.empty((ways, n, n), np.float32), np.empty((k, n)), np.empty(n)
    total = 0.0
    for way in range(ways):
        back = ways - 1 - way
        for c in range(k):
            for j in range(n):
                slopes[c, j] = beta[way, c, z[j]]
        for i in range(n):
            similar = similarity[way, i]
            fill_logits(row, levels[way, i], levels[back], slopes[z[i]], similar, offset[way, i])
            total += row_log_likelihood(row, links[way, i])
            by_level[way, i] = _add_residuals(row, similar, weights[way, i], by_slope[back, z[i]])
    return total / 2, by_level, by_slope, weights


@inline
def _add_weights(
    weights: np.ndarray, similarity: np.ndarray, first: np.ndarray, second: np.ndarray
) -> float:
    total = 0.0
    for j in range(len(weights)):
        total += weights[j]
        first[j] += weights[j] * similarity[j]
        second[j] += weights[j] * similarity[j] * similarity[j]
    return total


@allocating
def weighted_sums(
    z: np.ndarray, k: int, weights: np.ndarray, similarity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's sum of w; and of w S and of w S^2 over each community, as in `expand`."""
    ways, n = len(weights), len(z)
    totals, first, second = np.empty((ways, n)), np.zeros((ways, k, n)), np.zeros((ways, k, n))
    for way in range(ways):
        back = ways - 1 - way
        for i in range(n):
            totals[way, i] = _add_weights(
                weights[way, i], similarity[way, i], first[back, z[i]], second[back, z[i]]
            )
    return totals, first, second
