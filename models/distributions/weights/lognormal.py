"""The size of a link's weight: its logarithm is its block's mean, plus an effect for each of its
ends, plus normal noise."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import NUMPY, Array, Ops, parameter, static_shape
from pymc_sbm.models.distributions.networks.formulas import Prior, log, log_at, log_table
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.outcomes import REALS, has_whole_weights
from pymc_sbm.models.distributions.weights.base import WeightsRV, require_weights, sizes_vary
from pymc_sbm.models.distributions.weights.laws import SizeLaw, size_at
from pymc_sbm.models.terms import Floats
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network

_RATIO, _LOG_RATIO, _MU, _VARIANCE, _LOG_NORMALISER = range(5)  # the ratio is variance / tau^2
_FINEST = 0.01  # of the logarithms' standard deviation: the least rounding error that is assumed


class LogScale(NamedTuple):
    """Of the logarithms of a network's sizes. A change of unit moves only the `centre`."""

    centre: float
    sd: float
    rounding: float  # the standard deviation of an error that fills the gap to the nearest value


def log_scale(network: Network) -> LogScale:
    logs = np.log(np.abs(require_weights(network)))
    if not sizes_vary(network):
        return LogScale(logs.mean(), 1.0, _FINEST)
    ordered = np.sort(logs)
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-9)
    gaps, counts = np.diff(ordered[firsts]), np.diff(firsts, append=len(logs))
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    rounding = math.sqrt((counts - 1) @ nearest**2 / (12 * len(logs)))  # only ties show rounding
    return LogScale(logs.mean(), logs.std(), max(rounding, _FINEST * logs.std()))


def lognormal_score(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior
) -> Array:
    """The normal-normal marginal of one block's logarithms, less their nodes' effects."""
    excess = total - edges * prior[_MU]
    spread = squares - prior[_MU] * (total + excess) - excess * excess / (prior[_RATIO] + edges)
    shrinkage = log_at(prior, _RATIO, edges) - prior[_LOG_RATIO]
    return -(spread / prior[_VARIANCE] + shrinkage + edges * prior[_LOG_NORMALISER]) / 2


def lognormal_draw(
    pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior, out: Floats, rng: Any
) -> None:
    count, variance = prior[_RATIO] + edges, prior[_VARIANCE]
    mean = rng.normal((total + prior[_RATIO] * prior[_MU]) / count, np.sqrt(variance / count))
    out[1] = -(prior[_LOG_NORMALISER] + mean * mean / variance) / 2
    out[2], out[3] = mean / variance, -0.5 / variance


class BlockLogNormalRV(WeightsRV):
    """After ``z`` come mu, tau and sigma, each for the blocks between and within, and the effects.
    Its `values` are centred, so that their sums keep their precision in any unit."""

    name = "block_lognormal"
    weights = REALS
    aspect = "size"
    n_paired = 3
    _print_name = ("BlockLogNormal", "\\operatorname{BlockLogNormal}")

    score, draw, tables = lognormal_score, lognormal_draw, (log_table,)

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.scale = log_scale(self.network)

    @cached_property
    def rounds_weights(self) -> bool:
        return has_whole_weights(self.network)

    @cached_property
    def step(self) -> float:
        """The smallest size, if all are whole multiples of it. Otherwise 0."""
        assert self.network.weights is not None
        sizes = np.abs(self.network.weights)
        if sizes.max() / 1e8 > sizes.min():  # at the precision below, anything is a multiple
            return 0.0
        multiples = sizes / sizes.min()
        return sizes.min() * np.allclose(multiples, multiples.round(), rtol=1e-9, atol=0)

    def conditions(self, *parameters: Array) -> list[Array]:
        return super().conditions(*parameters[1:3])

    def variance(self, sigma: Array) -> Array:
        """Without the rounding error, a block of equal weights would have an infinite density."""
        return sigma**2 + self.scale.rounding**2

    def prior(self, *parameters: Array) -> tuple[Array, ...]:
        mu, tau, variance = parameters[0], parameters[1], self.variance(parameters[2])
        ratio = variance / tau**2
        return ratio, log(ratio), mu - self.scale.centre, variance, log(2 * math.pi * variance)

    def ends(self, effects: Array) -> tuple[Array, Array]:
        """Each node's effect as a link's first end, and as its second."""
        return (effects[0], effects[-1]) if effects.ndim == 2 else (effects, effects)

    def values(self, xp: Ops, table: Array, *parameters: Array) -> Array:
        logs = xp.log(abs(table[:, 2])) - self.scale.centre
        if not parameters:
            return logs
        (sender, receiver), nodes = self.ends(parameters[3]), table[:, :2].astype("int64")
        return logs - sender[nodes[:, 0]] - receiver[nodes[:, 1]]

    def log_constant(self, xp: Ops, table: Array) -> Array:
        return -xp.log(abs(table[:, 2])).sum()

    def log_with_newcomer(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> float:
        """Its effects are normal, and as widely spread as the others'. The log-likelihood is
        quadratic in them, so a few of its values give the integral."""
        *own, effects = parameters
        sd, ways = np.sqrt(np.mean(effects**2)), np.eye(len(np.atleast_2d(effects)))

        def at(new: np.ndarray) -> float:
            longer = np.column_stack([np.atleast_2d(effects), sd * new])
            return self.log_likelihood(NUMPY, z, table, *own, longer)

        base, up, down = at(0 * ways[0]), *(np.array([at(s * x) for x in ways]) for s in (1, -1))
        slope, precision = (up - down) / 2, np.diag(1 + 2 * base - up - down)
        if len(ways) == 2:
            precision += (1 - ways) * (up.sum() - base - at(np.ones(2)))
        return (
            base + (slope @ np.linalg.solve(precision, slope) - np.linalg.slogdet(precision)[1]) / 2
        )

    def mean_of(self, natural: np.ndarray) -> np.ndarray:
        """The median size of a link between nodes without effects."""
        return size_at(self.scale.centre - natural[2] / (2 * natural[3]))

    def law_with(self, labels: np.ndarray, means: np.ndarray, *parameters: Any) -> SizeLaw:
        sd, ends = np.sqrt(self.variance(parameters[2])), self.ends(parameters[3])
        return SizeLaw(labels, np.log(means), sd, *ends, self.step, self.rounds_weights)


class BlockLogNormal(NetworkDistribution):
    """The sizes of a network's weights, where a few may be far larger than the rest.

    The logarithm of a weight's absolute value is normal about the mean of its block, plus the
    `effects` of its two ends. The blocks' means are integrated out. It says nothing of which pairs
    are linked, so add it after a term for that, such as `BlockBernoulli`.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    mu, tau : float or variable, optional
        Each block's mean is Normal(`mu`, `tau`). By default they are the mean and the standard
        deviation of all the logarithms.
    sigma : float or variable, optional
        The standard deviation about that mean; by default, that of all the logarithms. The
        variance of rounding to the weights that occur is added to its square.
    effects : array or variable, optional
        How much heavier each node's links are, such as ``pm.Normal("u", 0, 1, shape=n)``. In a
        directed network it may have two rows: for the links sent, and for those received.
    shared : {None, "between", "both"}
        "between" gives all pairs of different communities one mean. "both" also gives all
        communities one within. By default each pair of communities has its own.
    within : (mu, tau, sigma), optional
        Other values, for the blocks within communities.
    observed : Network
        The network. It must have weights.
    """

    needs_weights = True

    @classmethod
    def arguments(cls) -> list[str]:
        return [*super().arguments(), "shared", "within"]

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        mu: TensorLike = None,
        tau: TensorLike = None,
        sigma: TensorLike = None,
        effects: TensorLike = None,
        **kwargs: Any,
    ) -> Variable:
        network, between = kwargs["network"], (mu, tau, sigma)
        within = kwargs.pop("within", None)
        if within is not None and (network.two_mode or not _is_triple(within)):
            raise InputError(
                "within must be (mu, tau, sigma), and a two-mode network takes none. Change it, or "
                "leave it out."
            )
        scale = log_scale(network)
        kinds = [_checked(scale, *own) for own in (between, within or between)]
        parameters = [*(pt.stack(pair) for pair in zip(*kinds)), _effects(effects, network)]
        return cls.on_blocks(BlockLogNormalRV, z, parameters, **kwargs)


def _is_triple(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 3


def _checked(scale: LogScale, mu: Any, tau: Any, sigma: Any) -> list[Variable]:
    return [
        parameter("mu", scale.centre if mu is None else mu, -np.inf),
        parameter("tau", scale.sd if tau is None else tau),
        parameter("sigma", scale.sd if sigma is None else sigma),
    ]


def _effects(given: Any, network: Network) -> Variable:
    n = network.n_nodes
    effects = parameter("effects", np.zeros(n) if given is None else given, -np.inf, max_ndim=2)
    shapes = [(n,), (1, n), (2, n)][: 2 + network.directed]
    if tuple(static_shape(list(effects.shape))) not in shapes:
        raise InputError(
            f"effects must have one number for each of the {n:,} nodes"
            f"{', or two rows of those' * network.directed}. Change its shape."
        )
    return effects
