"""Count edges, where each node also has its own propensity to link."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import NUMPY, TINY, Array, Ops, log_rising, occupied, parameter
from pymc_sbm.models.distributions.networks.edge_families import (
    EdgeFamily,
    Hyperparameter,
    register,
)
from pymc_sbm.models.distributions.networks.edge_table import (
    NetworkDistribution,
    NetworkRV,
)
from pymc_sbm.models.distributions.networks.formulas import (
    Prior,
    formula,
    log_at,
    log_rising_at,
    log_rising_table,
    log_table,
    pack,
)
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw, LinkRateLaw, PairLaw
from pymc_sbm.models.distributions.networks.poisson import (
    BlockPoissonRV,
    in_mean_counts,
)
from pymc_sbm.models.distributions.networks.unobserved_kernel import draw_counts, exposures
from pymc_sbm.models.libraries.for_numba import pointer
from pymc_sbm.models.terms import Floats, NodeTerm, suggest_step
from pymc_sbm.networks.network import require_network

_POINTS, _ITERATIONS = 4, 30  # of the integral over unobserved pairs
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

    def log_node_terms(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Array:
        c, total = parameters[2], 0.0
        for degrees in self.degrees(xp, table):
            sums = xp.add_at(labels, degrees, sizes.shape[0])
            total += _log_propensities(sizes, sums, (1.0, 0.0, c)).sum()
            total += log_rising(xp, c, degrees).sum()
        return total

    def draw_law(self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray) -> PairLaw:
        law = self.draw_rates(rng, table, *inputs)
        if self.models_weights:
            return law
        # The prior pulls dense blocks down and sparse ones up. Undo that on average, so that as
        # many links are expected within communities, and between them, as were seen.
        sizes, own = np.bincount(law.z), np.arange(len(law.rates))
        blocks = self.blocks(NUMPY, law.z, sizes, table, *inputs[1:])
        within = np.zeros(len(blocks.pairs), int)
        within[self.block_index(NUMPY, own, own, len(own))] = 1
        expected = np.bincount(within, self.mean(blocks, *inputs[1:]) * blocks.pairs)
        factors = (np.bincount(within, blocks.total) + 1) / (expected + 1)
        # No loop was ever seen, so a community's links all fall on its real pairs.
        real = np.maximum(1 - np.bincount(law.z, law.sender * law.receiver) / sizes**2, 0.5)
        rates = law.rates * factors[0]
        rates[own, own] = law.rates.diagonal() * factors[1] / real
        links = LinkRateLaw(self.network, False, law.z, rates, law.sender, law.receiver)
        links.make_up_for_the_bend(rng)
        return links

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
        return DegreeCorrectedRV(
            network=whole, sharing=self.sharing, signature="(n),(),(),()->(e,c)"
        )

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

    def fill_in(
        self, rng: np.random.Generator, table: np.ndarray, law: BlockRateLaw, share: float = 1.0
    ) -> tuple[np.ndarray, float]:
        """The table with counts drawn for the unobserved pairs, and the total that they expect."""
        pairs, ends = self.network.unobserved, (law.sender, law.receiver)
        rows, expected = draw_counts(pairs, law.z, share * law.rates, *ends, rng)
        return np.concatenate([table, rows.astype(table.dtype)]), expected

    def draw_raw(
        self, rng: np.random.Generator, z: np.ndarray, filled: np.ndarray, c: np.ndarray
    ) -> np.ndarray:
        """The last input, given a filled-in table. Its sum in a community keeps its prior."""
        labels, sizes = occupied(NUMPY, z)
        sides = DegreeCorrectedRV.draw_propensities(self, rng, labels, filled, c, c, c)
        means = rng.standard_gamma(sizes * c, (len(sides), len(sizes))) / sizes
        return np.array(sides) * means[:, labels] + TINY

    def log_evidence(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> tuple[float, float]:
        """log p(network | z) with theta integrated out too, and its standard error.

        Let a share t of each unobserved pair's count be unseen, and the rest be 0. At t = 0 there
        is a closed form, and the derivative in t is the total rate of those pairs.
        """
        whole, variance = self.completed(), 0.0
        total, filled = whole.log_likelihood(NUMPY, z, table, *parameters), table
        for point, weight in zip(*np.polynomial.legendre.leggauss(_POINTS)):
            share, slopes = (point + 1) / 2, []
            for _ in range(_ITERATIONS):
                law = whole.draw_rates(rng, filled, z, *parameters)
                filled, expected = self.fill_in(rng, table, law, share)
                slopes.append(expected / share)
            batches = np.reshape(slopes, (6, -1))[1:].mean(axis=1)
            total += weight / 2 * batches.mean()
            variance += (weight / 2) ** 2 * batches.var(ddof=1) / len(batches)
        return float(total), math.sqrt(variance)


class BlockDegreeCorrected(NetworkDistribution):
    """`BlockPoisson` for networks with hubs: each node also has its own propensity to link.

    Propensities average 1 in each community. Directed networks have one to send and one to receive.
    They are integrated out, unless the network has unobserved pairs. Then they become a variable,
    whose name is this one's with ``_propensity`` added.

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
    shared : {None, "between", "both"}
        "between" gives all pairs of different communities one rate. "both" also gives all
        communities one within. By default each pair of communities has its own.
    observed : Network
        The network. Without weights, a link is a count of 1.
    """

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Variable:
        network = require_network(observed)
        if len(network.unobserved) and "propensities" not in kwargs:
            c = parameter("concentration", args[3] if args[3:] else kwargs.get("concentration", 1))
            shape = 1 + network.directed, network.n_nodes
            kwargs["propensities"] = pm.Gamma(f"{name}_propensity", c, 1, shape=shape)
            suggest_step("propensity_gibbs", kwargs["propensities"])
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        a: TensorLike = 1,
        b: TensorLike = 1,
        concentration: TensorLike = 1,
        **kwargs: Any,
    ) -> Variable:
        parameters = [
            parameter("a", a),
            parameter("b", b),
            parameter("concentration", concentration),
        ]
        network = kwargs["network"]
        if not len(network.unobserved):
            return cls.on_blocks(DegreeCorrectedRV, z, parameters, **kwargs)
        raw = kwargs.pop("propensities", np.ones((1 + network.directed, network.n_nodes)))
        return cls.on_blocks(PartlyObservedRV, z, [*parameters, pt.as_tensor(raw)], **kwargs)


_FAMILY = EdgeFamily(
    BlockDegreeCorrected,
    scaled=in_mean_counts,
    hyperparameters={"concentration": Hyperparameter("concentration", 1)},
)
register(_FAMILY, None, degree_corrected=True)
register(_FAMILY, "counts", degree_corrected=True)
