"""What a likelihood of a network is the probability of. Only like outcomes can be compared.

Weights that are all whole numbers are scored by their probability, and not by a density.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network, require_network

_EXACT = 2**53  # the whole numbers that a float holds
_NARROW = 1e-5  # standard deviations; across so few, the density is as good as constant


def _require_nothing(network: Network) -> None:
    pass


class Outcome(NamedTuple):
    name: str
    dtype: str  # of a pair's value
    require: Callable[[Network], None] = _require_nothing  # refuses unsuitable weights
    decides_links: bool = False  # whether a pair is unlinked just when its weight comes out as 0


def require_counts(network: Network) -> None:
    weights = require_network(network).weights
    if weights is not None and (bad := (weights < 0) | (weights != np.round(weights))).any():
        raise InputError(
            f"This model needs weights that are counts, but they include {examples(weights[bad])}. "
            "Read the network without weights, or give a block model weights='lognormal' or "
            "'signed' (--weights-as)."
        )
    if weights is not None and weights.sum() > _EXACT:
        raise InputError(
            f"The weights add up to {weights.sum():.3g}, too much to be counted exactly. Use "
            "weights='lognormal' (--weights-as lognormal), or larger units."
        )


LINKS = Outcome("links", "int8")
COUNTS = Outcome("counts", "int64", require_counts, decides_links=True)
REALS = Outcome("real weights", "float64")
SIGNS = Outcome("signs", "float64")
SIZES = Outcome("sizes of weights", "float64")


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
