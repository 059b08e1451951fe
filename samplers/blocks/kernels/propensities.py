"""Gibbs updates of each node's propensity under covariates of pairs, given the blocks' rates.

It is Gamma(shape + its count, rate + the count that it expects for each unit of propensity).
`ways` has, for each row of `theta`, the rates from that row's nodes to their partners.
"""

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, formula
from pymc_sbm.models.kernels.latent_counts import gamma_or_mean
from pymc_sbm.models.kernels.regression import fill_row

Hidden = tuple[
    np.ndarray, np.ndarray, np.ndarray
]  # (row, node) starts, partners, and their factors


@formula
def _unobserved(
    hidden: Hidden, way: int, node: int, rates: np.ndarray, z: np.ndarray, partner: np.ndarray
) -> float:
    (starts, others, factors), total = hidden, 0.0
    for e in range(starts[way, node], starts[way, node + 1]):
        total += rates[z[node], z[others[e]]] * partner[others[e]] * factors[e]
    return total


@allocating
def sweep_dense(
    matrices: np.ndarray,
    effects: np.ndarray,
    hidden: Hidden,
    z: np.ndarray,
    ways: np.ndarray,
    shapes: np.ndarray,
    rate: float,
    theta: np.ndarray,
    rng_address: int,
) -> None:
    """A receiver's sum is gathered while the senders are drawn, so the matrices are read once."""
    n = len(z)
    row, received = np.zeros(n), np.zeros(n)
    for i in range(n):
        fill_row(matrices, effects, i, 0, n, row)
        own, partner, total = ways[0, z[i]], theta[-1], 0.0
        for j in range(n):
            row[j] *= own[np.uint64(z[j])]
            total += row[j] * partner[j]
        total = max(total - _unobserved(hidden, 0, i, ways[0], z, partner), 0.0)
        theta[0, i] = drawn = gamma_or_mean(shapes[0, i], rng_address) / (rate + total)
        for j in range(n * (len(theta) - 1)):
            received[j] += drawn * row[j]
    for j in range(n * (len(theta) - 1)):
        total = max(received[j] - _unobserved(hidden, 1, j, ways[1], z, theta[0]), 0.0)
        theta[1, j] = gamma_or_mean(shapes[1, j], rng_address) / (rate + total)


@allocating
def sweep_shared(
    columns: np.ndarray,
    weights: np.ndarray,
    hidden: Hidden,
    z: np.ndarray,
    ways: np.ndarray,
    shapes: np.ndarray,
    rate: float,
    theta: np.ndarray,
    rng_address: int,
) -> None:
    """`columns` and `weights` are as in `exposures.py`."""
    n, k = len(z), ways.shape[1]
    for way in range(len(theta)):
        partner, totals = theta[len(theta) - 1 - way], np.zeros((columns.max() + 1, k))
        for j in range(n):
            for column in columns[j]:
                totals[column, z[j]] += partner[j]
        for i in range(n):
            own, total = ways[way, z[i]], 0.0
            for subset in range(len(weights)):
                sums = totals[columns[i, subset]]
                sums[z[i]] -= partner[i]
                for m in range(k):
                    total += weights[subset] * own[m] * sums[m]
            total = max(total - _unobserved(hidden, way, i, ways[way], z, partner), 0.0)
            theta[way, i] = gamma_or_mean(shapes[way, i], rng_address) / (rate + total)
            for column in columns[i]:
                totals[column, z[i]] += partner[i]
