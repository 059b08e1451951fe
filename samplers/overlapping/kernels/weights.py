"""Gibbs updates of the communities' weights r, and of their total mass (Zhou 2015, appendix B)."""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import allocating
from pymc_sbm.samplers.kernels.choice import dot
from pymc_sbm.samplers.overlapping.kernels.variates import FLOOR, log_gamma, table_count


@allocating
def block_tables(
    by_block: np.ndarray, r: np.ndarray, xi: float, rng: np.random.Generator
) -> np.ndarray:
    """The table counts of eq. 22, as a symmetric matrix."""
    tables = np.zeros(by_block.shape)
    for k in range(len(r)):
        for m in range(k, len(r)):
            if by_block[k, m]:
                concentration = r[k] * (xi if k == m else r[m])
                tables[k, m] = tables[m, k] = table_count(by_block[k, m], concentration, rng)
    return tables


@allocating
def draw_weights(
    r: np.ndarray,
    shape: np.ndarray,
    rate: np.ndarray,
    coupling: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Eq. 22: r_k is Gamma(shape_k, rate_k + coupling_k . r), each in turn.

    Returns the sum of their logarithms, taken before any is raised to the floor.
    """
    total = 0.0
    for k in range(len(r)):
        own = rate[k] + dot(coupling[k], r, len(r))
        log_r = log_gamma(shape[k], rng) - math.log(own)
        r[k], total = max(math.exp(log_r), FLOOR), total + log_r
    return total


def slice_mass(
    mass: float,
    share: float,
    k: int,
    log_sum: float,
    shape: float,
    rate: float,
    rng: np.random.Generator,
) -> float:
    """gamma_0, given k draws from Gamma(`share` gamma_0, 1) whose logarithms add to `log_sum`.

    A slice step on its logarithm, which never rejects as the proposal of eq. 25 does. It is not
    compiled, because handing the generator to Numba takes longer than this.
    """
    current = proposal = math.log(mass)
    left = current - 2 * rng.random()
    right, level = left + 2, math.nan
    for _ in range(200):
        value = math.exp(proposal)
        density = (
            shape * proposal - value * (rate - share * log_sum) - k * math.lgamma(share * value)
        )
        if math.isnan(level):
            level = density - rng.standard_exponential()
        elif density >= level:
            return value
        elif proposal < current:
            left = proposal
        else:
            right = proposal
        proposal = left + (right - left) * rng.random()
    return mass
