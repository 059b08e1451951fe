"""Edges with real weights: whether a pair is linked, and then a normal weight."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import TINY, Array, parameter
from pymc_sbm.models.distributions.networks.bernoulli import (
    BlockBernoulliRV,
    bernoulli_draw,
    bernoulli_score,
    prior_at_the_density,
)
from pymc_sbm.models.distributions.networks.edge_families import (
    EdgeFamily,
    Hyperparameter,
    register,
)
from pymc_sbm.models.distributions.networks.formulas import (
    Prior,
    log,
    log_at,
    log_rising_at,
    log_rising_table,
    log_table,
    maximum,
)
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.outcomes import (
    REALS,
    has_whole_weights,
    log_normal_mass,
)
from pymc_sbm.models.distributions.networks.pair_laws import BlockLaw
from pymc_sbm.models.kernels.compiling import formula
from pymc_sbm.models.terms import Floats
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import require_network

_NU, _KAPPA, _MU, _SCALE, _NORMALISER = range(3, 8)  # after the constants of the links
_WIDEST = 1e130


@formula
def _posterior(edges: Array, total: Array, squares: Array, prior: Prior) -> tuple[Array, ...]:
    """mu, kappa, nu and scale, given a block's weights."""
    mu, kappa = prior[_MU], prior[_KAPPA]
    centre = (total + kappa * mu) / (kappa + edges)
    spread = maximum(squares + kappa * mu * mu - (kappa + edges) * centre * centre, 0.0)
    return centre, kappa + edges, prior[_NU] + edges / 2, prior[_SCALE] + spread / 2


def normal_edges_score(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior
) -> Array:
    """The links' beta-Bernoulli marginal times the weights' normal-inverse-gamma one."""
    _, _, nu, scale = _posterior(edges, total, squares, prior)
    weights = log_rising_at(prior, _NU, edges / 2) - nu * log(scale) + prior[_NORMALISER]
    weights -= (log_at(prior, _KAPPA, edges) + edges * math.log(2 * math.pi)) / 2
    return bernoulli_score(pairs, edges, total, squares, prior) + weights


def normal_edges_draw(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior, out: Floats, rng: Any
) -> None:
    bernoulli_draw(pairs, edges, total, squares, prior, out, rng)
    mu, kappa, nu, scale = _posterior(edges, total, squares, prior)
    precision = rng.standard_gamma(nu) / scale + TINY
    mean = rng.normal(mu, 1 / np.sqrt(kappa * precision))
    out[1] += (log(precision / (2 * math.pi)) - precision * mean * mean) / 2
    out[2], out[3] = precision * mean, -precision / 2


class _RoundedLaw(BlockLaw):
    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        cells, linked = self._lookup(first, second), np.flatnonzero(values)
        total, weights = self.natural[0].take(cells), values[linked]
        slope, curvature = self.natural[2:].reshape(2, -1)[:, cells[linked]]
        mean, sd = -slope / (2 * curvature), np.sqrt(-0.5 / curvature)
        # A link is never rounded away, so 1 and -1 reach to 0.
        below, above = 0.5 + 0.5 * (weights == 1), 0.5 + 0.5 * (weights == -1)
        ends = (weights - below - mean) / sd, (weights + above - mean) / sd
        of_link = np.log(TINY - np.expm1(total[linked]))
        total[linked] = of_link + log_normal_mass(*ends, (below + above) / sd)
        return total


class BlockNormalEdgesRV(BlockBernoulliRV):
    name = "block_normal_edges"
    dtype = "float64"
    weights = REALS
    _print_name = ("BlockNormalEdges", "\\operatorname{BlockNormalEdges}")

    score, draw = normal_edges_score, normal_edges_draw
    tables = (*BlockBernoulliRV.tables, log_rising_table, log_table)

    def conditions(self, *parameters: Array) -> list[Array]:
        return super().conditions(*parameters[:2], *parameters[3:])

    def prior(self, *parameters: Array) -> tuple[Array, ...]:
        a, b, mu, kappa, nu, scale = parameters
        return *super().prior(a, b), nu, kappa, mu, scale, nu * log(scale) + log(kappa) / 2

    def draw_weights(self, rng: np.random.Generator, natural: np.ndarray) -> np.ndarray:
        variance = -0.5 / natural[3]
        return rng.normal(natural[2] * variance, np.sqrt(variance))

    @cached_property
    def rounds_weights(self) -> bool:
        return has_whole_weights(self.network)

    def _law(self, labels: np.ndarray, natural: np.ndarray) -> BlockLaw:
        law = super()._law(labels, natural)
        return _RoundedLaw(**vars(law)) if self.rounds_weights else law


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
    within : (a, b), optional
        Another `a` and `b`, for the blocks within communities.
    observed : Network
        The network. It must have weights.
    """

    needs_weights = True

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
        if not 1 / _WIDEST < (largest := np.abs(weights).max()) < _WIDEST:
            raise InputError(
                f"The largest weight is {largest:.1g}, and the squares of such numbers do not fit "
                "in a float. Change their unit, or use weights='lognormal' or 'signed' "
                "(--weights-as)."
            )
        parameters = [
            parameter("a", a),
            parameter("b", b),
            parameter("mu", weights.mean() if mu is None else mu, -np.inf),
            parameter("kappa", kappa),
            parameter("nu", nu),
            parameter("scale", (weights.var() or 1) if scale is None else scale),
        ]
        return cls.on_blocks(BlockNormalEdgesRV, z, parameters, **kwargs)


_HYPERPARAMETERS = {
    "weight_mu": Hyperparameter("mu", None, (-np.inf, np.inf)),
    "weight_kappa": Hyperparameter("kappa", 1),
    "weight_nu": Hyperparameter("nu", 2),
    "weight_scale": Hyperparameter("scale", None),
}
register(
    EdgeFamily(BlockNormalEdges, prior_at_the_density, hyperparameters=_HYPERPARAMETERS), "real"
)
