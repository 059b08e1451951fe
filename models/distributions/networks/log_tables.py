"""Logarithms and log-gamma values of counts, looked up in a family's packed parameters.

Each table is `ROW` long: a shift, and then the function at the shift plus 0, 1, 2 ... steps.
"""

import math
from functools import lru_cache

import numpy as np
from numba.extending import register_jitable
from scipy.special import gammaln

from pymc_sbm.models.terms import Floats

_ENTRIES = 16_384
ROW = _ENTRIES + 1


@lru_cache(maxsize=12)
def log_gamma_table(shift: float) -> np.ndarray:
    return np.append(shift, gammaln(shift + np.arange(_ENTRIES)))


@lru_cache(maxsize=12)
def log_table(shift: float) -> np.ndarray:
    """In steps of a half, since a diagonal block may hold half a square of pairs."""
    with np.errstate(divide="ignore"):
        return np.append(shift, np.log(shift + np.arange(_ENTRIES) / 2))


@register_jitable(forceinline=True, error_model="numpy")
def log_gamma_at(packed: Floats, table: int, count: float) -> float:
    if count < _ENTRIES:
        return packed[table + 1 + np.int64(count)]
    x = packed[table] + count
    return (x - 0.5) * math.log(x) - x + 0.9189385332046727 + 1 / (12 * x)  # Stirling, to 1e-14


@register_jitable(forceinline=True, error_model="numpy")
def log_at(packed: Floats, table: int, count: float) -> float:
    if count < _ENTRIES / 2:
        return packed[table + 1 + np.int64(2 * count)]
    return math.log(packed[table] + count)
