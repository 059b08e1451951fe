"""The block model with a fixed number of communities."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, on_nodes
from pymc_sbm.models.assembly.hyperparameters import hyperparameter
from pymc_sbm.models.assembly.shared_options import with_shared_options
from pymc_sbm.models.assembly.weight_forms import Weights
from pymc_sbm.models.distributions.partitions.priors import DirichletMultinomial
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.network import Network


@builder
@with_shared_options
def finite(
    net: Network,
    k: int | tuple[int, int],
    gamma: TensorLike = 1,
    edge_prior: Sequence[TensorLike] | str = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: Weights = None,
    known: Known = None,
    layers: Sequence[Network] = (),
    pair_covariates: Any = None,
) -> pm.Model:
    """The block model with at most `k` communities, for when you know how many to look for.

    A distribution such as ``pm.Gamma.dist(2, 1)``, in place of any prior's number, makes that
    number a variable to be learned.

    Parameters
    ----------
    net : Network
        The network.
    k : int or (int, int)
        The most communities there may be. For a two-mode network, (rows, columns), or one number
        that holds for each side.
    gamma : float or distribution
        A larger one expects communities of more equal size. Their shares are Dirichlet(`gamma`).
    edge_prior : (float, float) or "learned"
        The two parameters of the beta prior on each link probability; (1, 1) is flat. With counts
        or degree correction, the shape and rate of a gamma prior on each rate, in units of the
        network's mean rate. "learned" finds that prior from the network, which predicts better.
    {shared_options}

    Returns
    -------
    pymc.Model
        Pass it to `fit`. Its variable ``z`` is each node's community.
    """
    with new_model(net) as model:
        gamma = hyperparameter("gamma", gamma, "gamma")
        z = DirichletMultinomial("z", k, gamma, **on_nodes(net, known, k))
        add_networks(
            z, [net, *layers], pair_covariates, edge_prior, degree_corrected, assortative, weights
        )
    return model
