"""The infinite relational model of Legramanti et al."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, Prior, add_partition
from pymc_sbm.models.assembly.shared_options import with_shared_options
from pymc_sbm.models.assembly.weight_forms import Weights
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.network import Network

_ALPHA = 1


@builder
@with_shared_options
def irm(
    net: Network,
    alpha: TensorLike = _ALPHA,
    edge_prior: Sequence[TensorLike] | str = (1, 1),
    *,
    prior: Prior = "crp",
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: Weights = None,
    known: Known = None,
    layers: Sequence[Network] = (),
    pair_covariates: Any = None,
) -> pm.Model:
    """The infinite relational model (IRM): communities whose number is learned from the links.

    Its prior, the `CRP`, readily allows small communities. For fewer of those, use `mfm`.

    A distribution such as ``pm.Gamma.dist(2, 1)``, in place of any prior's number, makes that
    number a variable to be learned.

    Parameters
    ----------
    net : Network
        The network.
    alpha : float or distribution
        A larger one expects more communities. It applies to the priors "crp" and "pitman-yor".
    edge_prior : (float, float) or "learned"
        The two parameters of the beta prior on each link probability; (1, 1) is flat. With counts
        or degree correction, the shape and rate of a gamma prior on each rate, in units of the
        network's mean rate. "learned" finds that prior from the network, which predicts better.
    prior : str, int, (int, int) or distribution
        The prior on the partition: "crp", "mfm", "pitman-yor" or "gnedin", each with its default
        parameters. A number k, or (rows, columns) with two modes, allows at most so many
        communities. For other parameters, give a distribution such as ``sbm.PitmanYor.dist(1,
        0.3)``.
    {shared_options}

    Returns
    -------
    pymc.Model
        Pass it to `fit`. Its variable ``z`` is each node's community.

    Examples
    --------
    >>> irm(Network.from_edges([("a", "b"), ("b", "c")])).free_RVs
    [z]
    """
    with new_model(net) as model:
        z = add_partition(net, prior, alpha, _ALPHA, known)
        add_networks(
            z, [net, *layers], pair_covariates, edge_prior, degree_corrected, assortative, weights
        )
    return model
