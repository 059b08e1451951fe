"""Links that are present or absent, with a beta prior on each block's probability."""

from typing import Any

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import TINY, Array, parameter
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.edge_families import EdgeFamily, register
from pymc_sbm.models.distributions.networks.edge_table import Blocks
from pymc_sbm.models.distributions.networks.formulas import (
    Prior,
    Table,
    log,
    log_rising_at,
    log_rising_table,
)
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.kernels.compiling import formula
from pymc_sbm.models.terms import Floats
from pymc_sbm.networks.network import Network

_A, _B, _BOTH = range(3)


@formula
def bernoulli_score(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior
) -> Array:
    """Legramanti et al., eq. 2.1, for one block."""
    linked, unlinked = log_rising_at(prior, _A, edges), log_rising_at(prior, _B, pairs - edges)
    return linked + unlinked - log_rising_at(prior, _BOTH, pairs)


@formula
def bernoulli_draw(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior, out: Floats, rng: Any
) -> None:
    # A ratio of gamma draws keeps its precision near both 0 and 1.
    linked = rng.standard_gamma(prior[_A] + edges) + TINY
    unlinked = rng.standard_gamma(prior[_B] + pairs - edges) + TINY
    out[0], out[1] = log(unlinked / (linked + unlinked)), log(linked) - log(unlinked)


class BlockBernoulliRV(EdgesRV):
    name = "block_bernoulli"
    dtype = "int64"
    _print_name = ("BlockBernoulli", "\\operatorname{BlockBernoulli}")

    score, draw = bernoulli_score, bernoulli_draw
    tables: tuple[Table, ...] = (log_rising_table,) * 3

    def prior(self, *parameters: Array) -> tuple[Array, ...]:
        a, b = parameters[:2]
        return a, b, a + b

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
    within : (a, b), optional
        Another `a` and `b`, for the blocks within communities.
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


def prior_at_the_density(net: Network) -> tuple[float, float]:
    """Beyond 10, the prior would rule out small dense communities."""
    return 1, float(np.clip(net.n_pairs / max(net.n_edges, 1) - 1, 1, 10))


register(EdgeFamily(BlockBernoulli, prior_at_the_density), None)
