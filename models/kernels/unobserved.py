"""Passes over the unobserved pairs of a degree-corrected network, which may be millions."""

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating


@allocating
def exposures(
    pairs: np.ndarray, z: np.ndarray, sender: np.ndarray, receiver: np.ndarray, k: int
) -> np.ndarray:
    """The sum of theta_i theta_j over these pairs, from each community to each."""
    total = np.zeros((k, k))
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        total[z[i], z[j]] += sender[i] * receiver[j]
    return total


@allocating
def draw_counts(
    pairs: np.ndarray,
    z: np.ndarray,
    rates: np.ndarray,
    sender: np.ndarray,
    receiver: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """Poisson counts, as rows for the pairs that got any, and the sum of all rates.

    One Poisson process runs through all the pairs, so most of them need no random number.
    """
    rows, found, total = np.empty((len(pairs), 3), np.int64), 0, 0.0
    wait = rng.standard_exponential()
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        rate = rates[z[i], z[j]] * sender[i] * receiver[j]
        total, wait = total + rate, wait - rate
        if wait < 0:
            rows[found, 0], rows[found, 1], rows[found, 2] = i, j, 1 + rng.poisson(-wait)
            found, wait = found + 1, rng.standard_exponential()
    return rows[:found].copy(), total
