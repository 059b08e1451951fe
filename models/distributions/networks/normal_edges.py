"""Edges with real weights: whether a pair is linked, and then a normal weight."""

import math
from typing import Any

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import NUMPY, TINY, Array, Ops, log_rising, parameter
from pymc_sbm.models.distributions.networks.bernoulli import (
    PACKED_LENGTH,
    BlockBernoulliRV,
    bernoulli_draw,
    bernoulli_score,
    pack_bernoulli,
)
from pymc_sbm.models.distributions.networks.edge_table import Blocks, NetworkDistribution
from pymc_sbm.models.terms import Floats, PairTerm
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import require_network


def normal_edges_score(
    pairs: float, edges: float, total: float, squares: float, packed: Floats
) -> float:
    """The links' beta-Bernoulli marginal times the weights' normal-inverse-gamma one."""
    links = bernoulli_score(pairs, edges, total, squares, packed)
    if edges == 0:
        return links
    mu, kappa = packed[PACKED_LENGTH], packed[PACKED_LENGTH + 1]
    shape, scale = packed[PACKED_LENGTH + 2], packed[PACKED_LENGTH + 3]
    spread = squares + kappa * mu * mu - (total + kappa * mu) ** 2 / (kappa + edges)
    after = shape + edges / 2
    gammas = math.lgamma(after) - math.lgamma(shape)
    scales = shape * math.log(scale) - after * math.log(scale + max(spread, 0.0) / 2)
    return links + gammas + scales - (math.log1p(edges / kappa) + edges * math.log(2 * math.pi)) / 2


def normal_edges_draw(
    pairs: float,
    edges: float,
    total: float,
    squares: float,
    packed: Floats,
    out: Floats,
    rng: np.random.Generator,
) -> float:
    bernoulli_draw(pairs, edges, total, squares, packed, out, rng)
    mu, kappa = packed[PACKED_LENGTH], packed[PACKED_LENGTH + 1]
    shape, scale = packed[PACKED_LENGTH + 2], packed[PACKED_LENGTH + 3]
    centre = (total + kappa * mu) / (kappa + edges)
    spread = max(squares + kappa * mu * mu - (kappa + edges) * centre * centre, 0.0)
    precision = rng.standard_gamma(shape + edges / 2) / (scale + spread / 2) + TINY
    mean = centre + rng.standard_normal() / math.sqrt((kappa + edges) * precision)
    out[1] += (math.log(precision / (2 * math.pi)) - precision * mean * mean) / 2
    out[2], out[3] = precision * mean, -precision / 2
    return 0.0


def _posterior(xp: Ops, blocks: Blocks, *prior: Array) -> tuple[Array, Array, Array, Array]:
    mu, kappa, shape, scale = prior
    count = kappa + blocks.edges
    centre = (blocks.total + kappa * mu) / count
    spread = xp.maximum(blocks.squares + kappa * mu**2 - count * centre**2, 0)
    return centre, count, shape + blocks.edges / 2, scale + spread / 2


class BlockNormalEdgesRV(BlockBernoulliRV):
    name = "block_normal_edges"
    dtype = "float64"
    weighted = True
    _print_name = ("BlockNormalEdges", "\\operatorname{BlockNormalEdges}")

    def conditions(self, *parameters: Array) -> list[Array]:
        return super().conditions(*parameters[:2], *parameters[3:])

    def log_marginal(self, xp: Ops, blocks: Blocks, *parameters: Array) -> Array:
        _, kappa, shape, scale = parameters[2:]
        _, count, new_shape, new_scale = _posterior(xp, blocks, *parameters[2:])
        scales = shape * xp.log(scale) - new_shape * xp.log(new_scale)
        constants = (xp.log(count / kappa) + blocks.edges * math.log(2 * math.pi)) / 2
        weights = log_rising(xp, shape, blocks.edges / 2) + scales - constants
        return super().log_marginal(xp, blocks, *parameters) + weights

    def pair_term(self, table: np.ndarray) -> PairTerm:
        def pack(a: np.ndarray, b: np.ndarray, *prior: np.ndarray) -> np.ndarray:
            return np.append(pack_bernoulli(a, b), prior)

        return PairTerm(normal_edges_score, pack, normal_edges_draw)

    def draw_natural(
        self, rng: np.random.Generator, blocks: Blocks, *parameters: np.ndarray
    ) -> np.ndarray:
        natural = super().draw_natural(rng, blocks, *parameters)
        centre, count, shape, scale = _posterior(NUMPY, blocks, *parameters[2:])
        precision = rng.standard_gamma(shape) / scale + TINY
        mean = rng.normal(centre, 1 / np.sqrt(count * precision))
        natural[1] += (np.log(precision / (2 * np.pi)) - precision * mean**2) / 2
        natural[2], natural[3] = precision * mean, -precision / 2
        return natural


class BlockNormalEdges(NetworkDistribution):
    """A network whose links follow `BlockBernoulli`, and have normally distributed weights.

    The weights have a mean and a variance for each pair of communities. Both are integrated out.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    a, b : float or variable
        Each link probability is Beta(`a`, `b`).
    mu, kappa : float or variable, optional
        Each mean is normal about `mu`, with the weights' variance over `kappa`. By default `mu` is
        the mean of all the weights.
    nu, scale : float or variable, optional
        Each variance is InverseGamma(`nu`, `scale`). By default `scale` is the variance of all the
        weights.
    shared : {None, "between", "both"}
        "between" gives all pairs of different communities one set of parameters. "both" also gives
        all communities one within. By default each pair of communities has its own.
    observed : Network
        The network. It must have weights.
    """

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        a: TensorLike = 1,
        b: TensorLike = 1,
        *,
        mu: TensorLike = None,
        kappa: TensorLike = 1,
        nu: TensorLike = 2,
        scale: TensorLike = None,
        **kwargs: Any,
    ) -> Variable:
        weights = require_network(kwargs["network"]).weights
        if weights is None or not len(weights):
            raise InputError("The network has no weights. Read it with weights=True.")
        parameters = [
            parameter("a", a),
            parameter("b", b),
            parameter("mu", weights.mean() if mu is None else mu, -np.inf),
            parameter("kappa", kappa),
            parameter("nu", nu),
            parameter("scale", (weights.var() or 1) if scale is None else scale),
        ]
        return cls.on_blocks(BlockNormalEdgesRV, z, parameters, **kwargs)
