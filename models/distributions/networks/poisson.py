"""Count edges with a gamma prior on each block's rate."""

import math
from typing import Any

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy.special import gammaln

from pymc_sbm.models.arrays import TINY, Array, Ops, log_rising, parameter
from pymc_sbm.models.distributions.networks.edge_table import (
    Blocks,
    EdgesRV,
    NetworkDistribution,
)
from pymc_sbm.models.distributions.networks.log_tables import (
    ROW,
    log_at,
    log_gamma_at,
    log_gamma_table,
    log_table,
)
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw, PairLaw
from pymc_sbm.models.terms import Floats, PairTerm
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network, require_network

_EXACT = 2**53  # the whole numbers that a float holds
LOG_GAMMA, LOG = 2, 2 + ROW  # where the tables are, among the packed parameters


def poisson_score(
    pairs: float, edges: float, total: float, squares: float, packed: Floats
) -> float:
    """The gamma-Poisson marginal of one block. `packed` has log(b^a / Gamma(a)), and tables that
    are shifted by a and by b."""
    rates = (packed[LOG_GAMMA] + total) * log_at(packed, LOG, pairs)
    return log_gamma_at(packed, LOG_GAMMA, total) - rates + packed[1]


def poisson_draw(
    pairs: float,
    edges: float,
    total: float,
    squares: float,
    packed: Floats,
    out: Floats,
    rng: np.random.Generator,
) -> float:
    rate = rng.standard_gamma(packed[LOG_GAMMA] + total) / (packed[LOG] + pairs) + TINY
    out[0], out[1], out[2], out[3] = -rate, 0.0, math.log(rate), 0.0
    return 0.0


class BlockPoissonRV(EdgesRV):
    name = "block_poisson"
    dtype = "int64"
    weighted = True
    _print_name = ("BlockPoisson", "\\operatorname{BlockPoisson}")

    def log_marginal(self, xp: Ops, blocks: Blocks, *parameters: Array) -> Array:
        a, b = parameters[:2]
        rates = a * xp.log(b) - (a + blocks.total) * xp.log(b + blocks.pairs)
        return log_rising(xp, a, blocks.total) + rates

    def log_rest(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Array:
        return -xp.gammaln(table[:, 2] + 1.0).sum()

    def pair_term(self, table: np.ndarray) -> PairTerm:
        offset = -gammaln(table[:, 2] + 1.0).sum()

        def pack(a: np.ndarray, b: np.ndarray, *_: np.ndarray) -> np.ndarray:
            tables = log_gamma_table(float(a)), log_table(float(b))
            return np.concatenate([[offset, a * np.log(b) - gammaln(a)], *tables])

        return PairTerm(poisson_score, pack, poisson_draw)

    def draw_natural(
        self, rng: np.random.Generator, blocks: Blocks, *parameters: np.ndarray
    ) -> np.ndarray:
        a, b = parameters[:2]
        rate = rng.standard_gamma(a + blocks.total) / (b + blocks.pairs) + TINY
        return np.array([-rate, 0 * rate, np.log(rate), 0 * rate])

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


def require_counts(network: Network) -> None:
    weights = require_network(network).weights
    if weights is not None and (bad := (weights < 0) | (weights != np.round(weights))).any():
        raise InputError(
            f"This model needs weights that are counts, but they include {examples(weights[bad])}. "
            "Read the network without weights, or use a block model without degree correction."
        )
    if weights is not None and weights.sum() > _EXACT:
        raise InputError(
            f"The weights add up to {weights.sum():.3g}, too much to be counted exactly. Use "
            "larger units, or model their logarithms with weights='real'."
        )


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
    observed : Network
        The network. Its weights are the counts.
    """

    @classmethod
    def dist(cls, z: TensorLike, a: TensorLike = 1, b: TensorLike = 1, **kwargs: Any) -> Variable:
        require_counts(kwargs["network"])
        return cls.on_blocks(BlockPoissonRV, z, [parameter("a", a), parameter("b", b)], **kwargs)
