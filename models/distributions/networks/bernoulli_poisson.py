"""The likelihood of the edge partition models: a link is a Poisson count above zero."""

from typing import Any

import numpy as np
import pytensor.sparse
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy import sparse

from pymc_sbm.models.arrays import TINY
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, require_counts
from pymc_sbm.models.distributions.networks.pair_laws import FactorLaw
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network, require_one_mode


def reach_of(phi: Variable, interaction: Variable) -> Variable:
    """The rate of i and j is the product of row i of this with row j of phi."""
    return phi @ interaction if interaction.ndim == 2 else phi * interaction


def strongest_community(phi: Variable, interaction: Variable) -> Variable:
    """Each node's hard assignment: the k with the largest phi_ik omega_ik (Zhou, section 2.3)."""
    reach = reach_of(phi, interaction)
    return pt.argmax(phi * (reach.sum(axis=0) - reach), axis=1)


class BernoulliPoissonRV(NetworkRV):
    """The inputs are phi, the interaction matrix or its diagonal, and the background rate."""

    name = "bernoulli_poisson"
    dtype = "int64"
    weights = COUNTS
    _print_name = ("BernoulliPoisson", "\\operatorname{BernoulliPoisson}")

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        """Zhou, eq. 11. Every pair costs its rate, and those add up through column sums."""
        phi, interaction, background = inputs
        network, reach = self.network, reach_of(phi, interaction)
        partners = (phi.sum(axis=0) - phi) / 2
        if count := len(network.unobserved):
            hidden = sparse.csr_matrix(
                (np.ones(count), network.unobserved.T), (network.n_nodes,) * 2
            )
            partners -= pytensor.sparse.structured_dot(
                pytensor.sparse.as_sparse_variable(hidden), phi
            )
        total = -(reach * partners).sum() - background * network.n_pairs
        rate = (reach[value[:, 0]] * phi[value[:, 1]]).sum(axis=1) + background + TINY
        if self.models_weights:
            total += (value[:, 2] * pt.log(rate) - pt.gammaln(value[:, 2] + 1.0)).sum()
        else:
            total += (rate + pt.log(-pt.expm1(-rate))).sum()
        return check_parameters(total, *(part >= 0 for part in inputs), msg="rates >= 0")

    def draw_law(
        self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray
    ) -> FactorLaw:
        phi, interaction, background = inputs
        return FactorLaw(
            self.network, self.models_weights, phi, interaction.astype(float), float(background)
        )


class _OfLinksRV(BernoulliPoissonRV):
    """Its network keeps its weights, for the results to show."""

    @property
    def models_weights(self) -> bool:
        return False


class BernoulliPoisson(NetworkDistribution):
    """Links between nodes whose communities overlap.

    Each pair has a Poisson count, of rate ``phi[i] @ interaction @ phi[j] + background``. A network
    without weights shows whether the count is positive; one with weights, the count.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    phi : (n, k) tensor
        How strongly each node belongs to each community.
    interaction : (k, k) symmetric tensor, or a vector for its diagonal
        The rate between each two communities.
    background : float or tensor
        A rate that every pair has, whatever its communities.
    counts : bool
        Whether any weights are those counts. If not, only the links are used.
    observed : Network
        Undirected, and with one kind of node.
    """

    @classmethod
    def dist(
        cls,
        phi: TensorLike,
        interaction: TensorLike,
        background: TensorLike = 0,
        *,
        network: Network,
        counts: bool = True,
        **kwargs: Any,
    ) -> Variable:
        """The distribution by itself, outside any model.

        Parameters
        ----------
        phi, interaction, background, counts
            As for the class.
        network : Network
            Gives the nodes, the unobserved pairs and whether there are weights.

        Returns
        -------
        TensorVariable
            A random table of edges.
        """
        require_one_mode(network, "The edge partition models")
        if counts:
            require_counts(network)
        if network.directed:
            raise InputError(
                "The edge partition models are for undirected networks. Read it without "
                "directed=True (--directed), or use a block model or calf."
            )
        inputs = [
            pt.as_tensor_variable(x).astype("float64") for x in (phi, interaction, background)
        ]
        if [x.ndim for x in inputs] not in ([2, 1, 0], [2, 2, 0]) or inputs[0].type.shape[
            0
        ] not in (None, network.n_nodes):
            raise InputError(
                f"phi must have shape ({network.n_nodes}, k), interaction (k,) or (k, k), and "
                "background must be one number."
            )
        cores = "(k,k)" if inputs[1].ndim == 2 else "(k)"
        kind = BernoulliPoissonRV if counts or network.weights is None else _OfLinksRV
        op = kind(network=network, signature=f"(n,k),{cores},()->(e,c)")
        return cls.build(op, inputs, **kwargs)
