"""BCDC, the block model with covariates of Shen et al."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly.add_covariates import add_covariates
from pymc_sbm.models.assembly.add_features import add_features
from pymc_sbm.models.assembly.add_networks import add_networks
from pymc_sbm.models.assembly.add_partition import Known, Prior, add_partition
from pymc_sbm.models.assembly.shared_options import with_shared_options
from pymc_sbm.models.assembly.weight_forms import Weights
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.attribute_kinds import as_names
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network

_ALPHA = 0.3


@builder
@with_shared_options
def bcdc(
    net: Network,
    covariates: str | Sequence[str] | None = None,
    alpha: TensorLike = _ALPHA,
    edge_prior: Sequence[TensorLike] | str | None = None,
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
    weights: Weights = None,
    known: Known = None,
    layers: Sequence[Network] = (),
    pair_covariates: Any = None,
) -> pm.Model:
    """BCDC: communities from the links and from the nodes' attributes together.

    This is `irm` in which nodes with similar covariates tend to share a community (Shen et al.).

    A distribution such as ``pm.Gamma.dist(2, 1)``, in place of any prior's number, makes that
    number a variable to be learned.

    Parameters
    ----------
    net : Network
        The network.
    covariates : list of str, optional
        Node attributes, numeric or categorical. Missing values are skipped.
    alpha : float or distribution
        A larger one expects more communities. It applies to the priors "crp" and "pitman-yor".
    edge_prior : (float, float) or "learned", optional
        As in `irm`. The default is Beta(1, b), whose mean is the network's density, with b between
        1 and 10. That lets many faint communities be told apart, and the small `alpha` holds back
        tiny ones. With counts or degree correction the default is (1, 1).
    sigma, tau : float or distribution, optional
        The spread of a numeric covariate within communities, and that of their centres. Each is
        learned for every covariate unless given.
    standardize : bool
        Scale numeric covariates to mean 0 and standard deviation 1 first.
    features : SciPy matrix or DataFrame, optional
        Counts or presence of many features, such as words; see `BlockMultinomial`. A matrix has its
        rows in the order of ``net.ids``, and a DataFrame is joined by id.
    prior : str, int, (int, int) or distribution
        The prior on the partition: "crp", "mfm", "pitman-yor" or "gnedin", each with its default
        parameters. A number k, or (rows, columns) with two modes, allows at most so many
        communities. For other parameters, give a distribution such as ``sbm.PitmanYor.dist(1,
        0.3)``.
    gamma : float or distribution
        The prior count of each category of a categorical covariate. A smaller one expects purer
        communities.
    categorical : list of str
        Numeric covariates that are really codes.
    {shared_options}

    Returns
    -------
    pymc.Model
        Pass it to `fit`. Its variable ``z`` is each node's community.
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
        add_networks(
            z, [net, *layers], pair_covariates, edge_prior, degree_corrected, assortative, weights
        )
    return model
