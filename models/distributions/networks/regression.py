"""Counts or links whose rate is a block's rate times a log-linear function of pair covariates.

The block rates still integrate out: a block's number of pairs becomes its sum of exposures.

A link whose first contact came at time t has the density rate * exp(-rate * t): a count of 1, with
a share t of its exposure. Over all t that is the chance of the link, and given t the blocks' rates
integrate out. The whole count would do so too, but that of a sure link is in the hundreds, and
would hold its rate and its nodes' labels in place.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Constant, Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import NUMPY, TINY, Array, Ops, occupied, parameter
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.edge_table import Blocks, NetworkRV
from pymc_sbm.models.distributions.networks.formulas import (
    Prior,
    log,
    log_rising_at,
    log_rising_table,
    maximum,
)
from pymc_sbm.models.distributions.networks.latent_counts import ExtraCountsRV
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw
from pymc_sbm.models.distributions.networks.poisson import BlockPoissonRV, poisson_draw
from pymc_sbm.models.kernels.regression import WIDEST, moments
from pymc_sbm.models.terms import TermDistribution
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pair_covariates import PairCovariates
from pymc_sbm.networks.pair_tables import pair_covariates_of
from pymc_sbm.networks.pairs import count_pairs

_MOST = np.nextafter(np.float32(1), np.float32(0))
_A, _B, _A_LOG_B = range(3)


class TimeLeftRV(ExtraCountsRV):
    """The time that was left after each link's first contact. It stands in for the extra counts."""

    name = "time_left"
    dtype = "float32"
    _print_name = ("TimeLeft", "\\operatorname{TimeLeft}")

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        return pt.switch(((value < 0) | (value > 1)).any(), -np.inf, np.float64(0))


class TimeLeft(TermDistribution):
    @classmethod
    def dist(cls, network: Network, **kwargs: Any) -> Variable:
        return cls.build(TimeLeftRV(length=network.n_edges, signature="->(m)"), [], **kwargs)


def draw_time_left(rng: np.random.Generator, rates: np.ndarray) -> np.ndarray:
    """The time of the first contact is exponential, and below 1."""
    first = -np.log1p(rng.random(len(rates)) * np.expm1(-rates)) / rates
    return np.clip((1 - first).astype(np.float32), 0, _MOST)


def exposed_score(pairs: Array, edges: Array, total: Array, squares: Array, prior: Prior) -> Array:
    """The gamma-Poisson marginal of one block, whose `pairs` need not be a whole number."""
    rates = prior[_A_LOG_B] - (prior[_A] + total) * log(prior[_B] + maximum(pairs, 0.0))
    return log_rising_at(prior, _A, total) + rates


def linear(covariates: PairCovariates, slopes: np.ndarray, first: Any, second: Any) -> np.ndarray:
    """effects . covariates at these pairs, up to a constant."""
    return np.clip(np.tensordot(slopes, covariates.at(first, second), 1), -WIDEST, WIDEST)


@dataclass
class RegressionLaw(BlockRateLaw):
    covariates: PairCovariates
    slopes: np.ndarray

    def rate(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        factors = np.exp(linear(self.covariates, self.slopes, first, second))
        return super().rate(first, second) * factors

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """Shared categories are not quadratic: draw at the highest rate, and thin."""
        top, net = np.maximum(self.slopes, 0).sum(), self.network
        masses = [np.bincount(self.z, side) for side in (self.sender, self.receiver)]
        if (
            self.covariates.is_dense
            or np.exp(top) * masses[0] @ self.rates @ masses[1] > net.n_pairs
        ):
            return self._pair_by_pair(rng)
        parts = self.z, np.exp(top) * self.rates, self.sender, self.receiver
        pairs = BlockRateLaw(net, self.counts, *parts).simulate(rng)
        chances = np.exp(linear(self.covariates, self.slopes, *pairs.T) - top)
        return pairs[rng.random(len(pairs)) < chances]


class Exposed(NamedTuple):
    blocks: Blocks
    log_mean: Array  # of exp(effects . covariates) over all pairs, by which that is divided


class RegressionRV(EdgesRV):
    """The inputs are z, a, b, the effects, the propensities to send and receive, and the time left
    after each link's first contact. The last two are constants where the model lacks them."""

    __props__ = (*EdgesRV.__props__, "covariates", "has_propensities", "counts")
    name = "block_regression"
    dtype = "int64"
    weights = BlockPoissonRV.weights
    _print_name = ("BlockRegression", "\\operatorname{BlockRegression}")

    score, draw, tables = exposed_score, poisson_draw, (log_rising_table,)
    prior, mean, mean_of = BlockPoissonRV.prior, BlockPoissonRV.mean, BlockPoissonRV.mean_of
    predictive_law = NetworkRV.predictive_law

    def __init__(
        self, *, covariates: PairCovariates, has_propensities: bool, counts: bool, **kwargs: Any
    ) -> None:
        self.covariates, self.has_propensities, self.counts = covariates, has_propensities, counts
        super().__init__(**kwargs)
        net = self.network
        self.all_pairs = max(count_pairs(net.n_nodes, net.directed, net.n_rows), 1)

    @property
    def models_weights(self) -> bool:
        return self.counts

    def conditions(self, *parameters: Array) -> list[Array]:
        return [(value > 0).all() for value in (*parameters[:2], parameters[3])]

    def discounted(self, xp: Ops, table: Array) -> Array:
        """The pairs that lose exposure: the unobserved, and then any links that are no counts."""
        return self.unobserved if self.counts else xp.concatenate([self.unobserved, table[:, :2]])

    def discounts(self, xp: Ops, left: Array) -> Array:
        """The share of it that each of those loses."""
        whole = np.ones(len(self.unobserved))
        return whole if self.counts else xp.concatenate([whole, left.astype("float64")])

    def values_at(self, xp: Ops, pairs: Array) -> Array:
        """The scaled covariates, with a column for each pair."""
        (first, second), own = (pairs[:, end].astype("int64") for end in (0, 1)), self.covariates
        if isinstance(pairs, np.ndarray):
            return own.at(first, second).astype(float)
        if own.is_dense:
            return self._matrices[:, first, second].astype("float64")
        return pt.eq(*(pt.constant(own.codes)[:, end] for end in (first, second))).astype("float64")

    @cached_property
    def _matrices(self) -> Variable:
        return pt.constant(self.covariates.matrices)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_matrices"}

    def shared_sums(self, xp: Ops, labels: Array, k: Array, theta: Array) -> list[Array]:
        """For each subset of the codes, theta_i theta_j summed over the pairs that agree on it,
        from each community to each."""
        net, found = self.network, []
        sent, received = theta[0], theta[-1]
        if net.two_mode:
            sent, received = sent * (1 - net.sides), received * net.sides
        itself = xp.add_at(labels * (k + 1), sent * received, k * k).reshape((k, k))
        for group in self.covariates.groups:
            size = int(group.max()) + 1
            left, right = (
                xp.add_at(group * k + labels, own, size * k).reshape((size, k))
                for own in (sent, received)
            )
            found.append((left.T @ right - itself) * (1.0 if net.directed or net.two_mode else 0.5))
        return found

    @cached_property
    def shared_pairs(self) -> np.ndarray:
        """How many pairs agree on each subset."""
        n = self.network.n_nodes
        return np.ravel(self.shared_sums(NUMPY, np.zeros(n, np.int64), 1, np.ones((1, n))))

    def subset_weights(self, xp: Ops, slopes: Array) -> Array:
        """exp(slopes . flags) is the sum of these, over the subsets on which a pair agrees."""
        return xp.where(self.covariates.subsets > 0, xp.expm1(slopes), 1.0).prod(axis=1)

    def _sums(self, xp: Ops, labels: Array, k: Array, slopes: Array, theta: Array) -> list[Array]:
        """Of theta_i theta_j exp(slopes . x) from each community to each, and of the last alone."""
        net, own = self.network, self.covariates
        if not own.is_dense:
            weights, sums = self.subset_weights(xp, slopes), self.shared_sums(xp, labels, k, theta)
            total = sum(weights[place] * part for place, part in enumerate(sums))
            return [total, (weights * self.shared_pairs).sum()]
        if xp is NUMPY:
            blocks, plain = self.moments(slopes, labels, theta, np.empty((2, 0, net.n_nodes)))
            return [blocks[..., 0], plain[0]]
        nodes = np.arange(net.n_nodes)
        listed = net.are_pairs(nodes[:, None], nodes) & (net.directed | (nodes[:, None] < nodes))
        factors = pt.exp((slopes[:, None, None] * self._matrices).sum(axis=0)) * listed
        by_row = xp.add_at(labels, theta[0][:, None] * factors * theta[-1], k)
        return [xp.add_at(labels, by_row.T, k).T, factors.sum()]

    def moments(
        self, slopes: np.ndarray, labels: np.ndarray, theta: np.ndarray, shifts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        net, labels = self.network, labels.astype(np.int64, copy=False)
        order = np.argsort(labels[: net.n_rows or None], kind="stable")
        order = np.append(order, labels.argmax())  # which tells the number of communities
        ends, form = np.array([theta[0], theta[-1]], float), (net.n_rows, net.directed)
        return moments(self.covariates.matrices, slopes, labels, order, ends, shifts, form)

    def exposed(self, xp: Ops, labels: Array, sizes: Array, table: Array, *given: Array) -> Exposed:
        _, _, effects, theta, left = given
        k, slopes = sizes.shape[0], effects * self.covariates.scales
        sums, whole = self._sums(xp, labels, k, slopes, theta)
        places, cells = k * k + 1, xp.arange(k * k)
        pairs = xp.add_at(self.block_index(xp, cells // k, cells % k, k), sums.ravel(), places)
        if len(self.unobserved) or not self.counts:
            hidden = self.discounted(xp, table)
            factors = xp.exp((slopes[:, None] * self.values_at(xp, hidden)).sum(axis=0))
            factors = factors * self.discounts(xp, left)
            amounts = theta[0][hidden[:, 0]] * theta[-1][hidden[:, 1]] * factors
            pairs = pairs - xp.add_at(self.index_of(xp, labels, k, hidden), amounts, places)
        index, counts = self.index_of(xp, labels, k, table), table[:, 2].astype("float64")
        totals = (xp.add_at(index, own, places) for own in (1.0, counts, counts**2))
        mean = whole / self.all_pairs
        return Exposed(Blocks(xp.maximum(pairs, 0.0) / mean, *totals), xp.log(mean))

    def blocks(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Blocks:
        return self.exposed(xp, labels, sizes, table, *parameters).blocks

    def log_of_links(self, xp: Ops, table: Array, log_mean: Array, *given: Array) -> Array:
        """The part of the logp that depends neither on the labels nor on a and b."""
        effects, theta, _ = given
        counts, (first, second) = table[:, 2], (table[:, end] for end in (0, 1))
        slopes = effects * self.covariates.scales
        logs = (slopes[:, None] * self.values_at(xp, table)).sum(axis=0) - log_mean
        logs = logs + xp.log(theta[0])[first] + xp.log(theta[-1])[second]
        return (counts * logs - xp.gammaln(counts + 1.0)).sum()

    def log_likelihood(self, xp: Ops, z: Array, table: Array, *parameters: Array) -> Array:
        blocks, log_mean = self.exposed(xp, *occupied(xp, z), table, *parameters)
        links = self.log_of_links(xp, table, log_mean, *parameters[2:])
        return self.log_marginal(blocks, *parameters).sum() + links

    def _drawn(self, rng: np.random.Generator, labels: Array, found: Exposed, *given: Array) -> Any:
        rates = self.mean_of(self.draw_natural(rng, found.blocks, *given)) / np.exp(found.log_mean)
        matrix, theta = self.as_matrix(rates, labels, 0.0), given[3].astype(float)
        own = self.covariates, given[2] * self.covariates.scales
        return RegressionLaw(self.network, self.counts, labels, matrix, theta[0], theta[-1], *own)

    def draw_law(self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray) -> Any:
        (labels, sizes), given = occupied(NUMPY, inputs[0]), inputs[1:]
        return self._drawn(rng, labels, self.exposed(NUMPY, labels, sizes, table, *given), *given)

    def draw_prior_law(self, rng: np.random.Generator, *inputs: np.ndarray) -> Any:
        (labels, sizes), given = occupied(NUMPY, inputs[0]), inputs[1:]
        blocks, log_mean = self.exposed(NUMPY, labels, sizes, self.table(), *given)
        return self._drawn(rng, labels, Exposed(Blocks(*0 * np.array(blocks)), log_mean), *given)

    def draw_rates(self, rng: np.random.Generator, table: np.ndarray, *inputs: Array) -> np.ndarray:
        """Of each link's count."""
        return self.draw_law(rng, table, *inputs).rate(table[:, 0], table[:, 1]) + TINY

    def draw_extra(self, rng: np.random.Generator, rates: np.ndarray, left: Array) -> np.ndarray:
        return draw_time_left(rng, rates)


class BlockRegression(NetworkDistribution):
    """Communities that are left after what is known about pairs, such as their distance.

    The count of a pair is Poisson. Its rate is that of the two communities, times
    exp(effects . covariates) divided by the mean of that over all pairs. The communities' rates
    are integrated out.

    In a network without weights, a link says that a pair's count is at least 1. The time that was
    left after each link's first contact is a variable, whose name has ``_time_left`` added.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    effects : vector or variable
        For each covariate, what one more unit of it adds to the logarithm of the rate.
    pair_covariates : DataFrame or dict
        The columns source and target, and one for each covariate. Or n by n matrices, by name.
    a, b : float or variable
        The shape and the rate of the gamma prior on the rate between each two communities.
    concentration : float or variable, optional
        Corrects for degree: each node gets a propensity that multiplies its rates, and is a gamma
        variable of this shape with mean 1. Its name has ``_propensity`` added.
    counts : bool
        False ignores the weights, so that a term such as `BlockLogNormal` can describe them.
    shared : {None, "between", "both"}
        "between" gives all pairs of different communities one rate. "both" also gives all
        communities one within. By default each pair of communities has its own.
    within : (a, b), optional
        Another `a` and `b`, for the blocks within communities.
    observed : Network
        The network, with counts as its weights or with none.
    """

    def __new__(
        cls,
        name: str,
        z: TensorLike,
        effects: TensorLike,
        pair_covariates: Any,
        a: TensorLike = 1,
        b: TensorLike = 1,
        concentration: TensorLike | None = None,
        *,
        observed: Any = None,
        **kwargs: Any,
    ) -> Variable:
        network = require_network(observed)
        covariates = pair_covariates_of(network, pair_covariates)
        if concentration is not None:
            c = parameter("concentration", concentration)
            shape = 1 + network.directed, network.n_nodes
            kwargs["propensities"] = pm.Gamma(f"{name}_propensity", c, c, shape=shape)
        if network.weights is None or not kwargs.get("counts", True):
            kwargs["left"] = TimeLeft(f"{name}_time_left", network)
        if isinstance(effects, Variable) and not isinstance(effects, Constant):
            model = pm.Model.get_context()
            if not effects.ndim or effects not in model.free_RVs + model.deterministics:
                # So that the trace has them.
                effects = pm.Deterministic(f"{name}_effects", pt.atleast_1d(effects))
        return super().__new__(cls, name, z, effects, covariates, a, b, observed=network, **kwargs)

    @classmethod
    def arguments(cls) -> list[str]:
        own = super().arguments()
        return [*own[:5], "concentration", *own[5:]]

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        effects: TensorLike,
        pair_covariates: Any,
        a: TensorLike = 1,
        b: TensorLike = 1,
        *,
        counts: bool = True,
        **kwargs: Any,
    ) -> Variable:
        form = {key: kwargs.pop(key, None) for key in ("network", "shared", "within")}
        network = require_network(form["network"])
        covariates = pair_covariates_of(network, pair_covariates)
        counts = counts and network.weights is not None
        form["network"] = network if counts else network.without_weights()
        plain = cls.on_blocks(BlockPoissonRV, z, [parameter("a", a), parameter("b", b)], **form)
        effects = parameter("effects", effects, -np.inf, max_ndim=1)
        effects = effects if effects.ndim else effects[None]
        if effects.type.shape[0] not in (None, len(covariates.names)):
            raise InputError(f"Give one effect for each of {examples(covariates.names, 20)}.")
        theta, left, node = kwargs.pop("propensities", None), kwargs.pop("left", None), plain.owner
        op = RegressionRV(
            network=network,
            sharing=node.op.sharing,
            signature=node.op.signature.replace("->", ",(p),(s,n),(m)->"),
            covariates=covariates,
            has_propensities=theta is not None,
            counts=counts,
        )
        theta = pt.constant(np.ones((1, network.n_nodes))) if theta is None else theta
        left = pt.constant(np.zeros(network.n_edges, np.float32)) if left is None else left
        return cls.build(op, [*node.op.dist_params(node), effects, theta, left], **kwargs)
