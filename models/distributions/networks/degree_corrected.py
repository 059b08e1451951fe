"""Count edges, where each node also has its own propensity to link."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import (
    NUMPY,
    TINY,
    Array,
    Ops,
    log_rising,
    occupied,
    parameter,
)
from pymc_sbm.models.distributions.networks.edge_families import (
    EdgeFamily,
    Hyperparameter,
    register,
)
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.distributions.networks.formulas import (
    Prior,
    log_at,
    log_rising_at,
    log_rising_table,
    log_table,
    pack,
)
from pymc_sbm.models.distributions.networks.latent_counts import ExtraCounts, LatentCountsRV
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw
from pymc_sbm.models.distributions.networks.poisson import (
    BlockPoissonRV,
    in_mean_counts,
)
from pymc_sbm.models.kernels.compiling import formula, pointer
from pymc_sbm.models.kernels.unobserved import draw_counts, exposures
from pymc_sbm.models.terms import Floats, NodeTerm
from pymc_sbm.networks.network import require_network

_ONE, _ZERO, _C = range(3)  # the constants of the propensities' prior


@formula
def _log_propensities(size: Array, degree: Array, prior: Prior) -> Array:
    """A community of m nodes with degree sum d gives m^d Gamma(m c) / Gamma(m c + d)."""
    mass = size * prior[_C] - 1
    gammas = log_rising_at(prior, _ONE, mass) - log_rising_at(prior, _ONE, mass + degree)
    return degree * log_at(prior, _ZERO, size) + gammas


def propensity_gain(total: Floats, row: Floats, packed: Floats, width: int) -> float:
    """Statistics are the size, then the degree for each direction."""
    gain, prior = 0.0, pointer(packed, 1)
    for column in range(1, width):
        gain += _log_propensities(total[0] + row[0], total[column] + row[column], prior)
        if total[0] > 0:
            gain -= _log_propensities(total[0], total[column], prior)
    return gain


class DegreeCorrectedRV(BlockPoissonRV):
    """The rate of i and j is theta_i theta_j omega, and theta / size is Dirichlet in a community.

    Theta integrates out only if a node may also link to itself, so a network of counts is taken
    as a multigraph in which no loop happened to occur. Latent counts have loops.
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

    def log_node_terms(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Array:
        c, total = parameters[2], 0.0
        for degrees in self.degrees(xp, table):
            sums = xp.add_at(labels, degrees, sizes.shape[0])
            total += _log_propensities(sizes, sums, (1.0, 0.0, c)).sum()
            total += log_rising(xp, c, degrees).sum()
        return total

    def given_labels(self, table: np.ndarray, *inputs: np.ndarray) -> Callable[..., float]:
        blocks, nodes = (
            super().given_labels(table, *inputs),
            cache(self._of_concentration(table, *inputs)),
        )
        return lambda a, b, c: blocks(a, b) + nodes(float(c))

    def _of_concentration(self, table: np.ndarray, *inputs: np.ndarray) -> Callable[[float], float]:
        """`log_node_terms`, over the distinct degrees."""
        (labels, sizes), degrees = occupied(NUMPY, inputs[0]), self.degrees(NUMPY, table)
        sums = np.array([np.bincount(labels, own) for own in degrees])
        values, counts = np.unique(degrees, return_counts=True)
        return lambda c: (
            counts @ log_rising(NUMPY, c, values) - log_rising(NUMPY, sizes * c, sums).sum()
        )

    def log_constant(self, xp: Ops, table: Array) -> Array:
        loops = (xp.eq(table[:, 0], table[:, 1]) * table[:, 2]).sum() * int(
            not self.network.directed
        )
        return super().log_constant(xp, table) - math.log(2) * loops

    def draw_propensities(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> list[np.ndarray]:
        draws = [rng.standard_gamma(parameters[2] + d) + TINY for d in self.degrees(NUMPY, table)]
        return [draw * (np.bincount(z) / np.bincount(z, draw))[z] for draw in draws]

    def node_term(self, table: np.ndarray) -> NodeTerm:
        degrees = np.column_stack(self.degrees(NUMPY, table))
        values, counts = np.unique(degrees, return_counts=True)

        def packed(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
            offset = counts @ log_rising(NUMPY, c, values)
            return pack(offset, (1.0, 0.0, c), (log_rising_table, log_table))

        return NodeTerm(np.column_stack([np.ones(len(degrees)), degrees]), propensity_gain, packed)


class PartlyObservedRV(DegreeCorrectedRV):
    """With unobserved pairs theta no longer integrates out, so the last input holds it: Gamma(c)
    variables, a row for each direction, which are scaled to average 1 in each community.

    A sampler fills in those pairs, and can then work with the `completed` likelihood.
    """

    def completed(self) -> DegreeCorrectedRV:
        whole = replace(self.network, unobserved=self.network.unobserved[:0])
        signature = self.signature.replace(",(s,n)", "")
        return DegreeCorrectedRV(network=whole, sharing=self.sharing, signature=signature)

    def conditions(self, *parameters: Array) -> list[Array]:
        return [*super().conditions(*parameters[:3]), (parameters[3] > 0).all()]

    def propensities(self, xp: Ops, labels: Array, sizes: Array, raw: Array) -> list[Array]:
        sides = [raw[side] for side in range(1 + self.network.directed)]
        return [g * (sizes / xp.add_at(labels, g, sizes.shape[0]))[labels] for g in sides]

    def unobserved_pairs(self, xp: Ops, labels: Array, sizes: Array, *parameters: Array) -> Array:
        theta, k = self.propensities(xp, labels, sizes, parameters[3]), sizes.shape[0]
        pairs = self.network.unobserved
        if xp is NUMPY:
            index = self.block_index(xp, *np.divmod(np.arange(k * k), k), k)
            amounts = exposures(pairs, labels, theta[0], theta[-1], k).ravel()
        else:
            index = self.index_of(xp, labels, k, pairs)
            amounts = theta[0][pairs[:, 0]] * theta[-1][pairs[:, 1]]
        return xp.add_at(index, amounts, k * k + 1)

    def log_node_terms(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Array:
        sides = zip(self.degrees(xp, table), self.propensities(xp, labels, sizes, parameters[3]))
        return sum((degrees * xp.log(theta)).sum() for degrees, theta in sides)

    def draw_propensities(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> list[np.ndarray]:
        return self.propensities(NUMPY, z, np.bincount(z), parameters[3].astype(float))

    def _of_concentration(self, table: np.ndarray, *inputs: np.ndarray) -> Callable[[float], float]:
        """The density of the gamma variables."""
        logs, count = np.log(inputs[4]).sum(), inputs[4].size
        return lambda c: c * logs - count * math.lgamma(c)

    def fill_in(
        self, rng: np.random.Generator, table: np.ndarray, law: BlockRateLaw
    ) -> tuple[np.ndarray, float]:
        """The table with counts drawn for the unobserved pairs, and the total that they expect."""
        pairs, ends = self.network.unobserved, (law.sender, law.receiver)
        rows, expected = draw_counts(pairs, law.z, law.rates, *ends, rng)
        return np.concatenate([table, rows.astype(table.dtype)]), expected

    def draw_raw(
        self, rng: np.random.Generator, z: np.ndarray, filled: np.ndarray, c: np.ndarray
    ) -> np.ndarray:
        """The last input, given a filled-in table. Its sum in a community keeps its prior."""
        labels, sizes = occupied(NUMPY, z)
        sides = DegreeCorrectedRV.draw_propensities(self, rng, labels, filled, c, c, c)
        means = rng.standard_gamma(sizes * c, (len(sides), len(sizes))) / sizes
        return np.array(sides) * means[:, labels] + TINY


class BlockDegreeCorrected(NetworkDistribution):
    """`BlockPoisson` for networks with hubs: each node also has its own propensity to link.

    Propensities average 1 in each community. Directed networks have one to send and one to receive.
    They are integrated out, unless the network has unobserved pairs. Then they become a variable,
    whose name is this one's with ``_propensity`` added.

    In a network without weights, a link says that a pair's count is at least 1. The rest of each
    count is a variable too, with ``_extra`` added to the name.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    a, b : float or variable
        The shape and the rate of the gamma prior on the rate between each two communities.
    concentration : float or variable
        Of the propensities' Dirichlet prior. A smaller one allows more uneven degrees.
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

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Variable:
        network = require_network(observed)
        if len(network.unobserved) and "propensities" not in kwargs:
            c = parameter("concentration", args[3] if args[3:] else kwargs.get("concentration", 1))
            shape = 1 + network.directed, network.n_nodes
            kwargs["propensities"] = pm.Gamma(f"{name}_propensity", c, 1, shape=shape)
        if (network.weights is None or not kwargs.get("counts", True)) and "extra" not in kwargs:
            kwargs["extra"] = ExtraCounts(f"{name}_extra", network)
        return super().__new__(cls, name, *args, observed=network, **kwargs)

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        a: TensorLike = 1,
        b: TensorLike = 1,
        concentration: TensorLike = 1,
        *,
        counts: bool = True,
        **kwargs: Any,
    ) -> Variable:
        parameters = [
            parameter("a", a),
            parameter("b", b),
            parameter("concentration", concentration),
        ]
        network, family = require_network(kwargs["network"]), DegreeCorrectedRV
        if len(network.unobserved):
            raw = kwargs.pop("propensities", np.ones((1 + network.directed, network.n_nodes)))
            parameters, family = [*parameters, pt.as_tensor(raw)], PartlyObservedRV
        if network.weights is not None and counts:
            return cls.on_blocks(family, z, parameters, **kwargs)
        extra = kwargs.pop("extra") if "extra" in kwargs else ExtraCounts.dist(network).zeros_like()
        form = {key: kwargs.pop(key, None) for key in ("network", "shared", "within")}
        form["network"] = network.without_weights()
        node = cls.on_blocks(family, z, parameters, **form).owner
        op = LatentCountsRV.over(node.op, network)
        return cls.build(op, [*node.op.dist_params(node), extra], **kwargs)


_FAMILY = EdgeFamily(
    BlockDegreeCorrected,
    scaled=in_mean_counts,
    has_rates=True,
    hyperparameters={"concentration": Hyperparameter("concentration", 1)},
)
register(_FAMILY, None, degree_corrected=True)
register(_FAMILY, "counts", degree_corrected=True)
