"""Count edges with a gamma prior on each block's rate."""

from typing import Any

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import TINY, Array, Ops, parameter
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.edge_families import EdgeFamily, register
from pymc_sbm.models.distributions.networks.edge_table import Blocks
from pymc_sbm.models.distributions.networks.formulas import (
    Prior,
    log,
    log_at,
    log_rising_at,
    log_rising_table,
    log_table,
)
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.outcomes import COUNTS
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw, PairLaw
from pymc_sbm.models.terms import Floats
from pymc_sbm.networks.network import Network

_A, _B, _A_LOG_B = range(3)
_SPREAD_OUT = 20  # communities alone make counts a few times more variable


def poisson_score(pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior) -> Array:
    """The gamma-Poisson marginal of one block."""
    rates = prior[_A_LOG_B] - (prior[_A] + total) * log_at(prior, _B, pairs)
    return log_rising_at(prior, _A, total) + rates


def poisson_draw(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior, out: Floats, rng: Any
) -> None:
    rate = rng.standard_gamma(prior[_A] + total) / (prior[_B] + pairs) + TINY
    out[0], out[2] = -rate, log(rate)


class BlockPoissonRV(EdgesRV):
    name = "block_poisson"
    dtype = "int64"
    weights = COUNTS
    _print_name = ("BlockPoisson", "\\operatorname{BlockPoisson}")

    score, draw, tables = poisson_score, poisson_draw, (log_rising_table, log_table)

    def prior(self, *parameters: Array) -> tuple[Array, ...]:
        a, b = parameters[:2]
        return a, b, a * log(b)

    def log_constant(self, xp: Ops, table: Array) -> Array:
        return -xp.gammaln(table[:, 2] + 1.0).sum()

    def draw_law(self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray) -> PairLaw:
        return self.draw_rates(rng, table, *inputs)

    def draw_rates(
        self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray
    ) -> BlockRateLaw:
        law: Any = super().draw_law(rng, table, *inputs)
        sides = self.draw_propensities(rng, law.z, table, *inputs[1:])
        return BlockRateLaw(
            self.network, self.models_weights, law.z, -law.natural[0], sides[0], sides[-1]
        )

    def draw_propensities(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> list[np.ndarray]:
        return [np.ones(len(z))]

    def mean_of(self, natural: np.ndarray) -> np.ndarray:
        return -natural[0]

    def mean(self, blocks: Blocks, *parameters: np.ndarray) -> np.ndarray:
        a, b = parameters[:2]
        return (a + blocks.total) / (b + blocks.pairs)


class BlockPoisson(NetworkDistribution):
    """A network of counts, with one Poisson rate for each pair of communities.

    The rates are integrated out.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    a, b : float or variable
        The shape and the rate of the gamma prior on each rate.
    shared : {None, "between", "both"}
        "between" gives all pairs of different communities one rate. "both" also gives all
        communities one within. By default each pair of communities has its own.
    within : (a, b), optional
        Another `a` and `b`, for the blocks within communities.
    observed : Network
        The network. Its weights are the counts.
    """

    @classmethod
    def dist(cls, z: TensorLike, a: TensorLike = 1, b: TensorLike = 1, **kwargs: Any) -> Variable:
        return cls.on_blocks(BlockPoissonRV, z, [parameter("a", a), parameter("b", b)], **kwargs)


def in_mean_counts(net: Network, b: Any) -> Any:
    total = net.n_edges if net.weights is None else net.weights.sum()
    return b * max(net.n_pairs, 1) / max(total, 1)


def are_counts(weights: np.ndarray) -> bool:
    return bool(((weights > 0) & (weights == np.round(weights))).all())


def count_dispersion(network: Network) -> float | None:
    """The counts' variance over their mean, if it is far above the 1 of a single Poisson rate."""
    counts = network.weights
    if counts is None or not counts.any():
        return None
    ratio = float((counts / counts.sum()) @ counts - counts.sum() / network.n_pairs)
    return ratio if ratio > _SPREAD_OUT else None


register(EdgeFamily(BlockPoisson, scaled=in_mean_counts, has_rates=True), "counts")
