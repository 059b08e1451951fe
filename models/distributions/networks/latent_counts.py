"""Links as the pairs whose Poisson count is at least 1 (Peixoto 2020).

The counts are a variable of the graph. Given them the network is a multigraph, whose rates and
propensities integrate out. Summed over them, its likelihood is that of the links.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from scipy.special import gammaln, xlogy

from pymc_sbm.models.arrays import NUMPY, TINY, Array, Ops
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV, by_kind
from pymc_sbm.models.distributions.networks.edge_table import Blocks, NetworkRV
from pymc_sbm.models.distributions.networks.outcomes import COUNTS
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw
from pymc_sbm.models.distributions.networks.poisson import BlockPoissonRV
from pymc_sbm.models.graph.pytensor_internals import FixedShapeRV
from pymc_sbm.models.kernels import latent_counts
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.models.terms import Term, TermDistribution
from pymc_sbm.networks.network import Network

_NEWCOMER_ROUNDS = 3  # in which the counts of a new node settle


def _looped(network: Network) -> np.ndarray:
    """The nodes that can have loops."""
    return np.arange(network.n_nodes * (not network.two_mode))


class ExtraCountsRV(Term, FixedShapeRV):
    """Each link's count beyond its first, and then each node's loops. The network's term holds all
    their probability, and draws from the prior leave them at 0."""

    __props__ = (*Term.__props__, "length")
    name = "extra_counts"
    dtype = "int16"
    _print_name = ("ExtraCounts", "\\operatorname{ExtraCounts}")

    def __init__(self, *, length: int, **kwargs: Any) -> None:
        self.length = length
        super().__init__(**kwargs)

    def fixed_shape(self) -> tuple[int]:
        return (self.length,)

    def rng_fn(self, *args: Any) -> np.ndarray:
        return np.zeros(self.length, self.dtype)

    def start(self, rv: Variable, *inputs: Variable) -> Variable:
        return pt.zeros(self.length, self.dtype)

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        return pt.switch((value < 0).any(), -np.inf, np.float64(0))


class ExtraCounts(TermDistribution):
    @classmethod
    def dist(cls, network: Network, **kwargs: Any) -> Variable:
        length = network.n_edges + len(_looped(network))
        return cls.build(ExtraCountsRV(length=length, signature="->(m)"), [], **kwargs)


def are_extra_counts(rv: Variable) -> bool:
    return isinstance(getattr(rv.owner, "op", None), ExtraCountsRV)


class LatentCountsRV(EdgesRV):
    """The inputs are those of `counted`, the multigraph's likelihood, and then the extra counts."""

    __props__ = (*EdgesRV.__props__, "counted")
    name = "block_degree_corrected"
    dtype = "int64"
    weights = COUNTS
    has_propensities = True
    _print_name = ("BlockDegreeCorrected", "\\operatorname{BlockDegreeCorrected}")

    predictive_law = NetworkRV.predictive_law

    def __init__(self, *, counted: BlockPoissonRV, **kwargs: Any) -> None:
        self.counted = counted
        super().__init__(**kwargs)

    @classmethod
    def over(cls, counted: BlockPoissonRV, network: Network) -> "LatentCountsRV":
        """`network` is that of `counted`, with any weights that it leaves to other terms."""
        signature = counted.signature.replace("->", ",(m)->")
        return cls(counted=counted, network=network, sharing=counted.sharing, signature=signature)

    @property
    def models_weights(self) -> bool:
        return False

    def no_extra(self) -> np.ndarray:
        return np.zeros(self.network.n_edges + len(_looped(self.network)), ExtraCountsRV.dtype)

    def multigraph(self, xp: Ops, table: Array, extra: Array) -> Array:
        """The edge table with the whole counts, and with a row for each node's loops."""
        nodes = _looped(self.network)
        rows = xp.concatenate([table, np.column_stack([nodes, nodes, 0 * nodes])])
        return rows + extra[:, None] * np.array([0, 0, 1])

    def conditions(self, *parameters: Array) -> list[Array]:
        return self.counted.conditions(*parameters[:-1])

    def log_likelihood(self, xp: Ops, z: Array, table: Array, *parameters: Array) -> Array:
        """log p(links, extra counts | z)."""
        *own, extra = parameters
        return self.counted.log_likelihood(xp, z, self.multigraph(xp, table, extra), *own)

    def blocks(
        self, xp: Ops, labels: Array, sizes: Array, table: Array, *parameters: Array
    ) -> Blocks:
        *own, extra = parameters
        return self.counted.blocks(xp, labels, sizes, self.multigraph(xp, table, extra), *own)

    def given_labels(self, table: np.ndarray, *inputs: np.ndarray) -> Callable[..., float]:
        return self.counted.given_labels(self.multigraph(NUMPY, table, inputs[-1]), *inputs[:-1])

    def mean(self, blocks: Blocks, *parameters: np.ndarray) -> np.ndarray:
        return self.counted.mean(blocks, *parameters[:-1])

    def mean_of(self, natural: np.ndarray) -> np.ndarray:
        return self.counted.mean_of(natural)

    def draw_natural(
        self, rng: np.random.Generator, blocks: Blocks, *parameters: np.ndarray
    ) -> np.ndarray:
        return self.counted.draw_natural(rng, blocks, *parameters[:-1])

    def draw_law(
        self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray
    ) -> BlockRateLaw:
        *own, extra = inputs
        return self.counted.draw_rates(rng, self.multigraph(NUMPY, table, extra), *own)

    def draw_prior_law(self, rng: np.random.Generator, *inputs: np.ndarray) -> Any:
        return self.counted.draw_prior_law(rng, *inputs[:-1])

    def rates_of(self, table: np.ndarray, law: BlockRateLaw) -> np.ndarray:
        """Of the links, and then of the loops."""
        nodes = _looped(self.network)
        loops = law.rate(nodes, nodes) / (1 if self.network.directed else 2)
        return np.append(law.rate(table[:, 0], table[:, 1]), loops) + TINY

    def draw_extra(
        self, rng: np.random.Generator, rates: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return latent_counts.draw_extra(rates, self.network.n_edges, extra, address_of(rng))

    def expected_extra(self, rates: np.ndarray) -> np.ndarray:
        links, loops = rates[: self.network.n_edges], rates[self.network.n_edges :]
        return np.append(np.maximum(-links / np.expm1(-links) - 1, 0), loops)

    def log_chances(self, rates: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """With which `draw_extra` gives each of these."""
        is_link = np.arange(len(rates)) < self.network.n_edges
        poisson = xlogy(extra + is_link, rates) - rates - gammaln(extra + is_link + 1.0)
        return poisson - is_link * np.log(-np.expm1(-rates))

    def form(self, parameters: Sequence[np.ndarray]) -> latent_counts.Form:
        (a, b, concentration), (within_a, within_b, _) = by_kind(parameters)
        return 1 + self.network.directed, self.sharing, (a, within_a), (b, within_b), concentration

    def draw_rates(
        self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray
    ) -> np.ndarray:
        """`rates_of` a `draw_law`, by a kernel where every pair is observed."""
        if len(self.network.unobserved):
            return self.rates_of(table, self.draw_law(rng, table, *inputs))
        z, *parameters, extra = inputs
        z, form = z.astype(np.int64, copy=False), self.form(parameters)
        drawn = latent_counts.parameters_given(table, extra.astype(float), z, form, address_of(rng))
        return latent_counts.rates_of(table, len(extra), z, *drawn)

    def log_with_newcomer(
        self, rng: np.random.Generator, z: np.ndarray, table: np.ndarray, *parameters: np.ndarray
    ) -> float:
        """The last node is new, its links are the last rows, and the extra counts are the others'.
        Its own are summed over by importance sampling, so the exponential is unbiased."""
        *own, known = parameters
        extra, loops = self.no_extra(), max(len(_looped(self.network)) - 1, 0)
        is_new = np.ones(len(extra), bool)
        is_new[: len(known) - loops] = is_new[len(table) : len(table) + loops] = False
        extra[~is_new] = known
        for _ in range(_NEWCOMER_ROUNDS):
            rates = self.draw_rates(rng, table, z, *own, extra)
            extra[is_new] = self.draw_extra(rng, rates, extra)[is_new]
        chances = self.log_chances(rates, extra)
        return self.log_likelihood(NUMPY, z, table, *own, extra) - chances[is_new].sum()


def counted(op: Any) -> Any:
    """The likelihood that the kernels work with."""
    return op.counted if isinstance(op, LatentCountsRV) else op
