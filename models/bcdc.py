"""The block models: IRM, MFM-SBM, the finite SBM and BCDC.

All four take these options.

edge_prior : (float, float)
    Beta prior on each link probability. For counts or degree correction it is a gamma prior on
    each rate, in units of the network's mean rate.
degree_corrected : bool
    Give each node its own propensity to link, so that communities are not sorted by degree.
assortative : bool or "homogeneous"
    True shares one probability among all pairs of different communities. "homogeneous" also
    shares one within communities.
weights : "counts" or "real"
    How to model the weights of a weighted network. By default, whole positive numbers are counts.
known : str or mapping
    The given group of some nodes: an attribute that is missing elsewhere, or groups by node id.
layers : list of Network
    More networks on the same nodes, which share the partition. Their terms are named
    ``edges_2``, ``edges_3`` and so on.

`irm` and `bcdc` also take another partition prior.

prior : "crp", "mfm", "pitman-yor", "gnedin", or an integer k for the finite prior
    Each has its default parameters; `alpha` applies to "crp" and "pitman-yor".
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.models.assembly.add_networks import add_covariates, add_networks
from pymc_sbm.models.distributions.partitions.priors import CRP, MFM, DirichletMultinomial, Gnedin, PitmanYor
from pymc_sbm.models.graph.recipe import builder, new_model
from pymc_sbm.networks.attributes import as_names, codes_of
from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.networks.network import Network

Prior = str | int
Known: TypeAlias = str | Mapping[Any, Any] | pd.Series | None


@builder
def irm(
    net: Network,
    alpha: float = 1,
    edge_prior: Sequence[float] = (1, 1),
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
        z = _partition(net, prior, alpha, known)
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model


@builder
def mfm(
    net: Network,
    gamma: float = 1,
    rate: float = 1,
    edge_prior: Sequence[float] = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
    layers: Sequence[Network] = (),
) -> pm.Model:
    """MFM-SBM: an `MFM` prior, which estimates the number of communities consistently."""
    with new_model(net) as model:
        z = MFM("z", gamma, rate, n=net.n_nodes, known=_known(net, known), dims="node")
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model


@builder
def finite(
    net: Network,
    k: int,
    gamma: float = 1,
    edge_prior: Sequence[float] = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
    layers: Sequence[Network] = (),
) -> pm.Model:
    """The block model with at most `k` communities, whose shares are Dirichlet(`gamma`)."""
    with new_model(net) as model:
        z = DirichletMultinomial(
            "z", k, gamma, n=net.n_nodes, known=_known(net, known), dims="node"
        )
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model


@builder
def bcdc(
    net: Network,
    covariates: str | Sequence[str],
    alpha: float = 0.3,
    edge_prior: Sequence[float] | None = None,
    sigma: Any = None,
    tau: Any = None,
    standardize: bool = True,
    *,
    prior: Prior = "crp",
    gamma: float = 1,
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
    alpha, edge_prior
        The default edge prior is Beta(1, b), whose mean is the network's density, with b between
        1 and 10. That makes each community cheaper than Beta(1, 1) does, so that many faint ones
        can be told apart; the small `alpha` offsets this for tiny ones.
    sigma, tau : float, optional
        The spread of a numeric covariate within communities, and that of their centres. Each is
        learned for every covariate unless given.
    standardize : bool
        Scale numeric covariates to mean 0 and standard deviation 1 first.
    gamma : float
        The Dirichlet weight of each category.
    categorical : list of str
        Numeric covariates that are really codes.
    """
    if not as_names(covariates):
        raise InputError("BCDC needs covariates. Name some (--covariates), or use irm or mfm.")
    with new_model(net) as model:
        z = _partition(net, prior, alpha, known)
        add_covariates(
            z, net, as_names(covariates), as_names(categorical), sigma, tau, standardize, gamma
        )
        add_networks(z, [net, *layers], edge_prior, degree_corrected, assortative, weights)
    return model


def _known(net: Network, known: Known) -> np.ndarray | None:
    if known is None:
        return None
    if isinstance(known, str):
        return codes_of(net.column(known))
    groups = dict(known)
    column = np.full(net.n_nodes, None, dtype=object)
    column[net.locate(list(groups))] = pd.Series(list(groups.values()), dtype=object)
    return codes_of(pd.Series(column))


def _partition(net: Network, prior: Prior, alpha: float, known: Known) -> Any:
    options: dict[str, Any] = {"n": net.n_nodes, "known": _known(net, known), "dims": "node"}
    if not isinstance(prior, str):
        return DirichletMultinomial("z", prior, **options)
    require_choice("prior", prior, ["crp", "mfm", "pitman-yor", "gnedin"])
    if prior in ("crp", "pitman-yor"):
        return (CRP if prior == "crp" else PitmanYor)("z", alpha, **options)
    return (MFM if prior == "mfm" else Gnedin)("z", **options)
