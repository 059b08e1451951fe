"""Count edges with a gamma prior on each block's rate, with or without degree correction."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy.special import gammaln

from pymc_sbm.models.arrays import NUMPY, TINY, Array, Ops, log_rising, parameter
from pymc_sbm.models.distributions.networks.edge_table import (
    Blocks,
    EdgesRV,
    NetworkDistribution,
    NetworkRV,
)
from pymc_sbm.models.distributions.networks.log_tables import (
    ROW,
    log_at,
    log_gamma_at,
    log_gamma_table,
    log_table,
)
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw, PairLaw
from pymc_sbm.models.terms import Floats, NodeTerm, PairTerm
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network, require_network

_EXACT = 2**53  # the whole numbers that a float holds
_LOG_GAMMA, _LOG = 2, 2 + ROW  # where the tables are, among the packed parameters


def poisson_score(
    pairs: float, edges: float, total: float, squares: float, packed: Floats
) -> float:
    """The gamma-Poisson marginal of one block. `packed` has log(b^a / Gamma(a)), and tables that
    are shifted by a and by b."""
    rates = (packed[_LOG_GAMMA] + total) * log_at(packed, _LOG, pairs)
    return log_gamma_at(packed, _LOG_GAMMA, total) - rates + packed[1]


def poisson_draw(
    pairs: float,
    edges: float,
    total: float,
    squares: float,
    packed: Floats,
    out: Floats,
    rng: np.random.Generator,
) -> float:
    rate = rng.standard_gamma(packed[_LOG_GAMMA] + total) / (packed[_LOG] + pairs) + TINY
    out[0], out[1], out[2], out[3] = -rate, 0.0, math.log(rate), 0.0
    return 0.0


@register_jitable(forceinline=True, error_model="numpy")
def _log_propensities(size: float, degree: float, packed: Floats) -> float:
    """A community of m nodes with degree sum d gives m^d Gamma(m c) / Gamma(m c + d)."""
    mass, scale = size * packed[1], degree * log_at(packed, _LOG, size)
    if mass != np.int64(mass):
        return scale + math.lgamma(mass) - math.lgamma(mass + degree)
    return (
        scale
        + log_gamma_at(packed, _LOG_GAMMA, mass)
        - log_gamma_at(packed, _LOG_GAMMA, mass + degree)
    )


def propensity_gain(total: Floats, row: Floats, packed: Floats, width: int) -> float:
    """Statistics are the size, then the degree for each direction. `packed` has c."""
    gain = 0.0
    for column in range(1, width):
        gain += _log_propensities(total[0] + row[0], total[column] + row[column], packed)
        if total[0] > 0:
            gain -= _log_propensities(total[0], total[column], packed)
    return gain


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


class DegreeCorrectedRV(BlockPoissonRV):
    """The rate of i and j is theta_i theta_j omega, and theta / size is Dirichlet in a community.

    Theta integrates out only if a node may also link to itself, so the network is taken as a
    multigraph in which no loop happened to occur.
    """

    name = "block_degree_corrected"
    has_propensities = True
    loop_exposure = 1.0
    _print_name = ("BlockDegreeCorrected", "\\operatorname{BlockDegreeCorrected}")

    predictive_law = NetworkRV.predictive_law

    def degrees(self, xp: Ops, table: Array) -> list[Array]:
        """Out and in, or their sum if the network is undirected."""
        weights, n = table[:, 2].astype("float64"), self.network.n_nodes
        sent, received = (xp.add_at(table[:, end], weights, n) for end in (0, 1))
        return [sent, received] if self.network.directed else [sent + received]

    def log_rest(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Array:
        c = parameters[2]
        total = super().log_rest(xp, labels, sizes, table)
        for degrees in self.degrees(xp, table):
            sums = xp.add_at(labels, degrees, sizes.shape[0])
            total += (sums * xp.log(sizes) - log_rising(xp, sizes * c, sums)).sum()
            total += log_rising(xp, c, degrees).sum()
        return total

    def draw_propensities(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> list[np.ndarray]:
        draws = [rng.standard_gamma(parameters[2] + d) + TINY for d in self.degrees(NUMPY, table)]
        return [draw * (np.bincount(z) / np.bincount(z, draw))[z] for draw in draws]

    def node_term(self, table: np.ndarray) -> NodeTerm:
        degrees = np.column_stack(self.degrees(NUMPY, table))
        values, counts = np.unique(degrees, return_counts=True)

        def pack(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
            offset = counts @ log_rising(NUMPY, c, values)
            return np.concatenate([[offset, c], log_gamma_table(0.0), log_table(0.0)])

        return NodeTerm(np.column_stack([np.ones(len(degrees)), degrees]), propensity_gain, pack)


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
    """A network of counts, whose rate for each pair of communities is Gamma(`a`, rate `b`).

    Takes ``shared=`` as `BlockBernoulli` does.
    """

    @classmethod
    def dist(cls, z: TensorLike, a: TensorLike = 1, b: TensorLike = 1, **kwargs: Any) -> Variable:
        require_counts(kwargs["network"])
        return cls.on_blocks(BlockPoissonRV, z, [parameter("a", a), parameter("b", b)], **kwargs)


class BlockDegreeCorrected(NetworkDistribution):
    """`BlockPoisson` in which each node also has its own propensity to link.

    Propensities average 1 in each community, and are Dirichlet with this `concentration`: a
    smaller one allows more uneven degrees. Directed networks have one to send and one to receive.
    """

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        a: TensorLike = 1,
        b: TensorLike = 1,
        concentration: TensorLike = 1,
        **kwargs: Any,
    ) -> Variable:
        require_counts(kwargs["network"])
        if len(kwargs["network"].unobserved):
            raise InputError(
                "Degree correction cannot be combined with unobserved pairs: the propensities no "
                "longer integrate out. Drop one of the two, or use calf or hgp_epm."
            )
        parameters = [
            parameter("a", a),
            parameter("b", b),
            parameter("concentration", concentration),
        ]
        return cls.on_blocks(DegreeCorrectedRV, z, parameters, **kwargs)
