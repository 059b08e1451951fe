"""Links that are present or absent, with a beta prior on each block's probability."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numba.extending import register_jitable
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy.special import betaln

from pymc_sbm.models.arrays import TINY, Array, Ops, log_rising, parameter
from pymc_sbm.models.distributions.networks.edge_table import Blocks, EdgesRV, NetworkDistribution
from pymc_sbm.models.distributions.networks.log_tables import ROW, log_gamma_at, log_gamma_table
from pymc_sbm.models.terms import Floats, PairTerm

_A, _B, _BOTH = 2, 2 + ROW, 2 + 2 * ROW  # where the tables are, among the packed parameters
PACKED_LENGTH = _BOTH + ROW


@register_jitable(forceinline=True, error_model="numpy")
def bernoulli_score(
    pairs: float, edges: float, total: float, squares: float, packed: Floats
) -> float:
    """Legramanti et al., eq. 2.1, for one block."""
    linked = log_gamma_at(packed, _A, edges)
    unlinked = log_gamma_at(packed, _B, pairs - edges)
    return linked + unlinked - log_gamma_at(packed, _BOTH, pairs) - packed[1]


@register_jitable(forceinline=True, error_model="numpy")
def bernoulli_draw(
    pairs: float,
    edges: float,
    total: float,
    squares: float,
    packed: Floats,
    out: Floats,
    rng: np.random.Generator,
) -> float:
    linked = rng.standard_gamma(packed[_A] + edges) + TINY
    unlinked = rng.standard_gamma(packed[_B] + pairs - edges) + TINY
    out[0], out[1] = math.log(unlinked / (linked + unlinked)), math.log(linked) - math.log(unlinked)
    out[2] = out[3] = 0.0
    return 0.0


@lru_cache(maxsize=4)
def _tables(a: float, b: float) -> np.ndarray:
    return np.concatenate([[0.0, betaln(a, b)], *map(log_gamma_table, (a, b, a + b))])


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
        return PairTerm(bernoulli_score, pack_bernoulli, bernoulli_draw)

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
    """A network of links, with one link probability for each pair of communities.

    The probabilities are integrated out. A directed network has one for each ordered pair.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    a, b : float or variable
        Each probability is Beta(`a`, `b`).
    shared : {None, "between", "both"}
        "between" gives all pairs of different communities one probability. "both" also gives all
        communities one within. By default each pair of communities has its own.
    observed : Network
        The network.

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
