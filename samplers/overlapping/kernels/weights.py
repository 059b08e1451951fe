"""Gibbs updates of the communities' weights r, and of their total mass (Zhou 2015, appendix B)."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating
from pymc_sbm.samplers.kernels.choice import dot
from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler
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


def _mass_log_likelihood(mass: float, given: tuple[float, int, float]) -> float:
    """Of k draws from Gamma(share gamma_0, 1), whose logarithms add up to log_sum."""
    share, k, log_sum = given
    return share * mass * log_sum - k * math.lgamma(share * mass)


# It never rejects, as the proposal of eq. 25 does, and is too short to be worth compiling.
slice_mass = slice_sampler(_mass_log_likelihood)
