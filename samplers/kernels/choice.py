"""Drawing one of several options."""

import math

import numpy as np

from pymc_sbm.samplers.kernels.compile import inline


@inline
def choose(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> int:
    """An index below `count`. The weights are overwritten by their running sum."""
    best, total = -math.inf, 0.0
    for k in range(count):
        best = max(best, log_weights[k])
    for k in range(count):
        if log_weights[k] > best - 40:  # anything smaller is lost to rounding
            total += math.exp(log_weights[k] - best)
        log_weights[k] = total
    threshold = rng.random() * total
    for k in range(count - 1):
        if threshold < log_weights[k]:
            return k
    return count - 1


@inline
def below(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)
