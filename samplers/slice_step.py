"""A slice step for one number, as PyMC stores it."""

import math
from collections.abc import Callable

import numpy as np

from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler

WIDTH = 3.0  # of a slice, on the scale on which PyMC stores the variable
_FLAT = (0.0, 0.0, 0.0, np.inf)
_slice = slice_sampler(lambda value, density: density(math.log(value)))


def sliced(
    stored: np.ndarray,
    density: Callable[[float], float],
    rng: np.random.Generator,
    width: float = WIDTH,
) -> np.ndarray:
    return np.asarray(math.log(_slice(math.exp(stored), density, _FLAT, width, rng)))
