"""Weighing several options, and drawing one."""

import math
from typing import Any

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, pointer

_STRIDE = 8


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


@inline
def dot(first: Any, second: Any, length: int) -> float:
    """Of arrays or pointers. Short rows would lose more to a BLAS call than they gain."""
    total = 0.0
    for k in range(length):
        total += first[k] * second[k]
    return total


@inline
def pick(first: np.ndarray, second: np.ndarray, threshold: float) -> int:
    """The k at which the running sum of the products passes the threshold."""
    start = 0
    while start + _STRIDE < len(first):  # whole stretches are summed in parallel, and skipped
        stretch = dot(pointer(first, start), pointer(second, start), _STRIDE)
        if stretch > threshold:
            break
        start, threshold = start + _STRIDE, threshold - stretch
    last = 0
    for k in range(start, len(first)):
        weight = first[k] * second[k]
        if weight > 0:
            threshold, last = threshold - weight, k
            if threshold < 0:
                break
    return last
