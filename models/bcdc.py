"""BCDC, the block model with covariates of Shen et al."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_covariates import add_covariates
from pymc_sbm.models.assembly.add_features import add_features
from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, Prior, add_partition
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.attributes import as_names
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network

_ALPHA = 0.3


@builder
def bcdc(
    net: Network,
    covariates: str | Sequence[str] | None = None,
    alpha: TensorLike = _ALPHA,
    edge_prior: Sequence[TensorLike] | None = None,
    sigma: TensorLike | None = None,
    tau: TensorLike | None = None,
    standardize: bool = True,
    *,
    features: Any = None,
    prior: Prior = "crp",
    gamma: TensorLike = 1,
    categorical: Sequence[str] = (),
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
    layers: Sequence[Network] = (),
) -> pm.Model:
    """BCDC: `irm` in which nodes with similar covariates tend to share a community.

    Parameters
    ----------
    covariates : list of str
        Node attributes, numeric or categorical. Missing values are skipped.
    features : SciPy matrix or DataFrame, optional
        Counts or presence of many features, such as words; see `BlockMultinomial`. A matrix has
        its rows in the order of ``net.ids``, and a DataFrame is joined by id.
    alpha, edge_prior
        The default edge prior is Beta(1, b), whose mean is the network's density, with b between
        1 and 10. That makes each community cheaper than Beta(1, 1) does, so that many faint ones
        can be told apart; the small `alpha` offsets this for tiny ones.
    sigma, tau : float or distribution, optional
        The spread of a numeric covariate within communities, and that of their centres. Each is
        learned for every covariate unless given.
    standardize : bool
        Scale numeric covariates to mean 0 and standard deviation 1 first.
    gamma : float or distribution
        The Dirichlet weight of each category.
    categorical : list of str
        Numeric covariates that are really codes.
    """
    if not as_names(covariates) and features is None:
        raise InputError(
            "BCDC needs covariates or features. Name some (--covariates, --features, --text), or "
            "use irm or mfm."
        )
    with new_model(net) as model:
        z = add_partition(net, prior, alpha, _ALPHA, known, "partition_gamma")
        add_covariates(
            z, net, as_names(covariates), as_names(categorical), sigma, tau, standardize, gamma
        )
        if features is not None:
            add_features(z, net, features)
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model
