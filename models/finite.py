"""The block model with a fixed number of communities."""

from collections.abc import Sequence

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, on_nodes
from pymc_sbm.models.assembly.hyperparameters import hyperparameter
from pymc_sbm.models.distributions.partitions.priors import DirichletMultinomial
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.network import Network


@builder
def finite(
    net: Network,
    k: int | tuple[int, int],
    gamma: TensorLike = 1,
    edge_prior: Sequence[TensorLike] = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
    layers: Sequence[Network] = (),
) -> pm.Model:
    """The block model with at most `k` communities, whose shares are Dirichlet(`gamma`).

    For a two-mode network `k` is (rows, columns), or one number that holds for each side.
    """
    with new_model(net) as model:
        gamma = hyperparameter("gamma", gamma, "gamma")
        z = DirichletMultinomial("z", k, gamma, **on_nodes(net, known, k))
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model
