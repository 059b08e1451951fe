"""MFM-SBM, the mixture of finite mixtures of Geng et al."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, on_nodes
from pymc_sbm.models.assembly.hyperparameters import hyperparameter
from pymc_sbm.models.assembly.shared_options import with_shared_options
from pymc_sbm.models.assembly.weight_forms import Weights
from pymc_sbm.models.distributions.partitions.priors import MFM
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.network import Network


@builder
@with_shared_options
def mfm(
    net: Network,
    gamma: TensorLike = 1,
    rate: TensorLike = 1,
    edge_prior: Sequence[TensorLike] | str = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: Weights = None,
    known: Known = None,
    layers: Sequence[Network] = (),
    pair_covariates: Any = None,
) -> pm.Model:
    """MFM-SBM: communities and their number, under a prior that makes few tiny ones.

    The prior is `MFM`, a mixture of finite mixtures (Geng et al.).

    A distribution such as ``pm.Gamma.dist(2, 1)``, in place of any prior's number, makes that
    number a variable to be learned.

    Parameters
    ----------
    net : Network
        The network.
    gamma : float or distribution
        A larger one expects communities of more equal size.
    rate : float or distribution
        A larger one expects more communities. It is the rate of a Poisson prior on their number.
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
        gamma, rate = hyperparameter("gamma", gamma, "gamma"), hyperparameter("rate", rate, "rate")
        z = MFM("z", gamma, rate, **on_nodes(net, known))
        add_networks(
            z, [net, *layers], pair_covariates, edge_prior, degree_corrected, assortative, weights
        )
    return model
