"""The infinite relational model of Legramanti et al."""

from collections.abc import Sequence

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, Prior, add_partition
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.network import Network

_ALPHA = 1


@builder
def irm(
    net: Network,
    alpha: TensorLike = _ALPHA,
    edge_prior: Sequence[TensorLike] = (1, 1),
    *,
    prior: Prior = "crp",
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
    layers: Sequence[Network] = (),
) -> pm.Model:
    """The infinite relational model: a `CRP` with concentration `alpha` on the communities.

    Examples
    --------
    >>> irm(Network.from_edges([("a", "b"), ("b", "c")])).free_RVs
    [z]
    """
    with new_model(net) as model:
        z = add_partition(net, prior, alpha, _ALPHA, known)
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model
