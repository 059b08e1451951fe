"""Links that are present or absent, with a beta prior on each block's probability."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numba.extending import register_jitable
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy.special import betaln, gammaln

from pymc_sbm.models.arrays import TINY, Array, Ops, log_rising, parameter
from pymc_sbm.models.distributions.networks.edge_table import Blocks, EdgesRV, NetworkDistribution
from pymc_sbm.models.terms import Floats, PairTerm

_TABLE = 16_384
_ROW = _TABLE + 1  # a shift, then log-gamma at shift + 0, 1, ...
PACKED_LENGTH = 2 + 3 * _ROW


@register_jitable(forceinline=True, error_model="numpy")
def _log_gamma(packed: Floats, row: int, count: float) -> float:
    if count < _TABLE:
        return packed[row + 1 + np.int64(count)]
    x = packed[row] + count
    return (x - 0.5) * math.log(x) - x + 0.9189385332046727 + 1 / (12 * x)  # Stirling, to 1e-14


@register_jitable(forceinline=True, error_model="numpy")
def bernoulli_score(
    pairs: float, edges: float, total: float, squares: float, packed: Floats
) -> float:
    """Legramanti et al., eq. 2.1, for one block."""
    linked = _log_gamma(packed, 2, edges)
    unlinked = _log_gamma(packed, 2 + _ROW, pairs - edges)
    return linked + unlinked - _log_gamma(packed, 2 + 2 * _ROW, pairs) - packed[1]


@lru_cache(maxsize=4)
def _tables(a: float, b: float) -> np.ndarray:
    rows = [np.append(shift, gammaln(shift + np.arange(_TABLE))) for shift in (a, b, a + b)]
    return np.concatenate([[0.0, betaln(a, b)], *rows])


def pack_bernoulli(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _tables(float(a), float(b))


class BlockBernoulliRV(EdgesRV):
    name = "block_bernoulli"
    dtype = "int64"
    _print_name = ("BlockBernoulli", "\\operatorname{BlockBernoulli}")

    def log_marginal(self, xp: Ops, blocks: Blocks, *parameters: Array) -> Array:
        a, b = parameters[:2]
        both = log_rising(xp, a, blocks.edges) + log_rising(xp, b, blocks.pairs - blocks.edges)
        return both - log_rising(xp, a + b, blocks.pairs)

    def pair_term(self, table: np.ndarray) -> PairTerm:
        return PairTerm(bernoulli_score, pack_bernoulli)

    def draw_natural(
        self, rng: np.random.Generator, blocks: Blocks, *parameters: np.ndarray
    ) -> np.ndarray:
        a, b = parameters[:2]
        # A ratio of gamma draws keeps its precision near both 0 and 1.
        linked = rng.standard_gamma(a + blocks.edges) + TINY
        unlinked = rng.standard_gamma(b + blocks.pairs - blocks.edges) + TINY
        natural = np.zeros((4, len(linked)))
        natural[0] = np.log(unlinked) - np.log(linked + unlinked)
        natural[1] = np.log(linked) - np.log(unlinked)
        return natural

    def mean_of(self, natural: np.ndarray) -> np.ndarray:
        return -np.expm1(natural[0])

    def mean(self, blocks: Blocks, *parameters: np.ndarray) -> np.ndarray:
        a, b = parameters[:2]
        return (a + blocks.edges) / (a + b + blocks.pairs)


class BlockBernoulli(NetworkDistribution):
    """A network whose link probability for each pair of communities is Beta(`a`, `b`).

    The probabilities are integrated out. A directed network has one for each ordered pair.
    ``shared="between"`` gives all pairs of different communities one probability;
    ``shared="both"`` also gives all communities one within.

    Examples
    --------
    >>> import pymc as pm, pymc_sbm as sbm
    >>> net = sbm.Network.from_edges([(1, 2), (2, 3)])
    >>> with pm.Model():
    ...     edges = BlockBernoulli("edges", sbm.CRP("z", n=3), a=1, b=1, observed=net)
    """

    @classmethod
    def dist(cls, z: TensorLike, a: TensorLike = 1, b: TensorLike = 1, **kwargs: Any) -> Variable:
        return cls.on_blocks(BlockBernoulliRV, z, [parameter("a", a), parameter("b", b)], **kwargs)
