"""What all likelihoods for a network share.

A variable's value is the network's edge table: two positions a row, and the weight if the family
uses one. Unlisted pairs are unlinked, except those that the network marks as unobserved.
"""

import copy
import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pymc_sbm.models.arrays import (
    Array,
)
from pymc_sbm.models.distributions.networks.outcomes import LINKS, Outcome
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.models.graph.pytensor_internals import FixedShapeRV
from pymc_sbm.models.terms import Term
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import pairs_of

_SERIALS = itertools.count()


class Blocks(NamedTuple):
    """Sufficient statistics, one entry for each block."""

    pairs: Array
    edges: Array
    total: Array
    squares: Array


class NetworkRV(Term, FixedShapeRV):
    """An observed network. The op holds it, so that results can name its nodes."""

    __props__ = (*Term.__props__, "network")
    weights = LINKS  # what it makes of a network's weights
    has_propensities = True  # whether each node has its own tendency to link
    is_of_links = True  # and not only of the weights of those that there are

    def __init__(self, *, network: Network, **kwargs: Any) -> None:
        self.network, self.serial = network, next(_SERIALS)
        super().__init__(**kwargs)

    def __str__(self) -> str:
        return f"{self.name}_rv"

    @property
    def unobserved(self) -> np.ndarray:
        """The pairs that it must leave out."""
        return self.network.unobserved

    @property
    def weighted(self) -> bool:
        """Whether its table has a column of weights."""
        return self.weights != LINKS

    @property
    def models_weights(self) -> bool:
        """Whether the observations are weights, rather than only links."""
        return self.weighted and self.network.weights is not None

    @property
    def outcome(self) -> Outcome:
        return self.weights if self.models_weights else LINKS

    @property
    def rounds_weights(self) -> bool:
        """Whether its laws score weights as whole numbers, though it describes real ones."""
        return False

    @property
    def degree_blind(self) -> bool:
        """Whether it expects like degrees within a community, and has a form that does not."""
        return not self.has_propensities and (self.outcome == LINKS or self.outcome.decides_links)

    def predictive_law(
        self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray
    ) -> PairLaw:
        """As `draw_law`, for link probabilities only, and without drawing if it can."""
        return self.draw_law(rng, table, *inputs)

    def draw_law(self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray) -> PairLaw:
        """The distribution of each pair. Whatever was integrated out is drawn, given `table`."""
        raise NotImplementedError

    def draw_prior_law(self, rng: np.random.Generator, *inputs: np.ndarray) -> PairLaw:
        """As `draw_law`, as if no pair had been seen."""
        blank: Any = copy.copy(self)
        blank.blocks = lambda xp, labels, sizes, *_: Blocks(*np.zeros((4, len(sizes) ** 2 + 1)))
        return blank.draw_law(rng, self.table()[:0], *inputs)

    def table(self) -> np.ndarray:
        """The observed value."""
        network = self.network
        if not self.weighted:
            return network.edges
        weights = network.weights if self.models_weights else np.ones(network.n_edges)
        assert weights is not None
        return np.column_stack([network.edges, weights]).astype(self.dtype)

    def network_in(self, table: np.ndarray, name: str) -> Network:
        """The network that an observed value lists. After `pm.observe` it is not the op's own."""
        network = self.network
        if np.array_equal(table, self.table()):
            return network
        ends, weights = table[:, :2].astype(np.int64), table[:, 2:].ravel().astype(float)
        keys = network.keys(ends)
        valid = (
            table.shape == self.fixed_shape()
            and ((ends == table[:, :2]) & (ends >= 0) & (ends < network.n_nodes)).all()
            and network.are_pairs(ends[:, 0], ends[:, 1]).all()
            and len(np.setdiff1d(keys, network.keys(network.unobserved))) == len(keys)
            and (weights > 0 if self.outcome.decides_links else np.isfinite(weights)).all()
            and (self.models_weights or (weights == 1).all())
        )
        if not valid:
            raise InputError(
                f"The value observed for {name!r} is not an edge table of its network: each row "
                "must be another observed pair of node positions, with a weight only if the "
                "network has them. Make a Network of the new edges, and build the model on that."
            )
        order = np.argsort(keys)
        return replace(
            network,
            edges=pairs_of(keys[order], network.n_nodes),
            weights=weights[order] if self.models_weights else None,
            notes=(f"the edges of {name!r} were replaced after the model was built",),
        )

    def fixed_shape(self) -> tuple[int, int]:
        return self.network.n_edges, 2 + self.weighted

    def rng_fn(self, *args: Any) -> np.ndarray:
        raise InputError(
            "A network has no fixed number of edges, so PyMC cannot draw it. Leave it out with "
            "var_names=, or simulate networks with fit.simulate()."
        )
