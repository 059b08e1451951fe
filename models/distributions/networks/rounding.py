"""Weights that are all whole numbers are scored by their probability, and never by a density.
Otherwise a fit of them could not be compared with one of counts."""

import math

import numpy as np
from scipy.special import log_ndtr

from pymc_sbm.networks.network import Network

_NARROW = 1e-5  # standard deviations; across so few, the density is as good as constant


def has_whole_weights(network: Network) -> bool:
    return network.weights is not None and bool((network.weights % 1 == 0).all())


def log_normal_mass(low: np.ndarray, high: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Of a standard normal. `width` is `high - low`, which a subtraction may round to 0."""
    # By symmetry, in the lower tail, where the difference keeps its precision.
    low, high = np.where(low > 0, [-high, -low], [low, high])
    with np.errstate(divide="ignore", invalid="ignore"):
        wide = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    narrow = np.log(width / math.sqrt(2 * math.pi)) - (high - np.minimum(width, 1) / 2) ** 2 / 2
    return np.where(width < _NARROW, narrow, wide)
