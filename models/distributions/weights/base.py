"""What the likelihoods of weights share. Each stands beside a likelihood of the links, and says
nothing of which pairs are linked (Aicher et al. 2015; Peixoto 2018)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_sbm.models.arrays import NUMPY, Array, Ops, occupied
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.edge_table import Blocks
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, REALS, SIGNS, SIZES, Outcome
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.models.distributions.weights.laws import WeightedLaw, WeightLaw
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network


def require_weights(network: Network) -> np.ndarray:
    if network.weights is None or not network.n_edges:
        raise InputError("The network has no weights. Read it with weights=True (--weights).")
    return network.weights


def sizes_vary(network: Network) -> bool:
    """Whether its weights differ in more than their signs and rounding errors."""
    return bool(np.ptp(np.log(np.abs(require_weights(network)))) > 1e-9)


class WeightsRV(EdgesRV):
    """Its `score` ignores a block's pairs, and sees the `values` of its links as their weights."""

    dtype = "float64"
    is_of_links = False
    aspect: str  # the part of a weight that it describes

    @property
    def unobserved(self) -> np.ndarray:
        return self.network.unobserved[:0]

    def values(self, xp: Ops, table: Array, *parameters: Array) -> Array:
        """One for each link. Without `parameters`, as far as they do not depend on those."""
        raise NotImplementedError

    def blocks(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Blocks:
        k, values = sizes.shape[0], self.values(xp, table, *parameters)
        index = self.index_of(xp, labels, k, table)
        edges, total, squares = (
            xp.add_at(index, own, k * k + 1) for own in (1.0, values, values**2)
        )
        return Blocks(edges, edges, total, squares)

    def draw_law(self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray) -> Any:
        """A `WeightLaw`."""
        z, *parameters = inputs
        labels, sizes = occupied(NUMPY, z)
        blocks = self.blocks(NUMPY, labels, sizes, table, *parameters)
        means = self.mean_of(self.draw_natural(rng, blocks, *parameters))
        return self.law_with(labels, self.as_matrix(means, labels), *parameters)

    def law_with(self, labels: np.ndarray, means: np.ndarray, *parameters: Any) -> WeightLaw:
        """`means` has one for each two communities."""
        raise NotImplementedError


def outcome_of(ops: Sequence[Any]) -> Outcome:
    """Of a likelihood of links, together with those of their weights that follow it."""
    if len(ops) == 1:
        return ops[0].outcome
    aspects = {op.aspect for op in ops[1:]}
    if "size" not in aspects:
        return SIGNS
    return REALS if "sign" in aspects or (ops[1].network.weights > 0).all() else SIZES


def scored_as(ops: Sequence[Any]) -> Outcome:
    """What their laws give the likelihood of. Two fits compare only if that is the same."""
    outcome = outcome_of(ops)
    is_rounded = outcome == REALS and any(op.rounds_weights for op in ops)
    is_unit = outcome == SIGNS and (np.abs(ops[1].network.weights) == 1).all()
    return COUNTS if is_rounded or is_unit else outcome


def weighted_law(ops: Sequence[Any], links: PairLaw, factors: list[Any]) -> PairLaw:
    """The same, for the laws that they have drawn."""
    if not factors:
        return links
    network = ops[1].network
    unit = np.abs(network.weights).mean() if outcome_of(ops) == SIGNS else 1.0
    return WeightedLaw(network, links, factors, unit)
