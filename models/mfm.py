"""MFM-SBM, the mixture of finite mixtures of Geng et al."""

from collections.abc import Sequence

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, on_nodes
from pymc_sbm.models.assembly.hyperparameters import hyperparameter
from pymc_sbm.models.distributions.partitions.priors import MFM
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.network import Network


@builder
def mfm(
    net: Network,
    gamma: TensorLike = 1,
    rate: TensorLike = 1,
    edge_prior: Sequence[TensorLike] = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
    layers: Sequence[Network] = (),
) -> pm.Model:
    """MFM-SBM: an `MFM` prior, which estimates the number of communities consistently."""
    with new_model(net) as model:
        gamma, rate = hyperparameter("gamma", gamma, "gamma"), hyperparameter("rate", rate, "rate")
        z = MFM("z", gamma, rate, **on_nodes(net, known))
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model
