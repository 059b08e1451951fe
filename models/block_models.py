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
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.models.bernoulli import BlockBernoulli
from pymc_sbm.models.categorical import BlockCategorical
from pymc_sbm.models.normal import BlockNormal
from pymc_sbm.models.normal_edges import BlockNormalEdges
from pymc_sbm.models.poisson import BlockDegreeCorrected, BlockPoisson
from pymc_sbm.models.priors import CRP, MFM, DirichletMultinomial
from pymc_sbm.models.recipe import builder, new_model, note
from pymc_sbm.networks.attributes import as_names, codes_of, split_covariates
from pymc_sbm.networks.errors import InputError, require_choice, require_positive
from pymc_sbm.networks.network import Network

Known = str | Mapping[Any, Any] | pd.Series | None


@builder
def irm(
    net: Network,
    alpha: float = 1,
    edge_prior: Sequence[float] = (1, 1),
    *,
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
) -> pm.Model:
    """The infinite relational model: a `CRP` with concentration `alpha` on the communities.

    Examples
    --------
    >>> irm(Network.from_edges([("a", "b"), ("b", "c")])).free_RVs
    [z]
    """
    with new_model(net) as model:
        z = CRP("z", alpha, n=net.n_nodes, known=_known(net, known), dims="node")
        _edges(z, net, edge_prior, degree_corrected, assortative, weights)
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
) -> pm.Model:
    """MFM-SBM: an `MFM` prior, which estimates the number of communities consistently."""
    with new_model(net) as model:
        z = MFM("z", gamma, rate, n=net.n_nodes, known=_known(net, known), dims="node")
        _edges(z, net, edge_prior, degree_corrected, assortative, weights)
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
) -> pm.Model:
    """The block model with at most `k` communities, whose shares are Dirichlet(`gamma`)."""
    with new_model(net) as model:
        z = DirichletMultinomial(
            "z", k, gamma, n=net.n_nodes, known=_known(net, known), dims="node"
        )
        _edges(z, net, edge_prior, degree_corrected, assortative, weights)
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
    gamma: float = 1,
    categorical: Sequence[str] = (),
    degree_corrected: bool = False,
    assortative: bool | str = False,
    weights: str | None = None,
    known: Known = None,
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
    numbers, codes = split_covariates(net, as_names(covariates), as_names(categorical))
    with new_model(net) as model:
        z = CRP("z", alpha, n=net.n_nodes, known=_known(net, known), dims="node")
        numbers, codes = _varying(numbers, model), _varying(codes.where(codes >= 0), model)
        if len(numbers.columns):
            x = (numbers - numbers.mean()) / numbers.std() if standardize else numbers
            model.add_coord("covariate", [str(name) for name in x.columns])
            sigma = _spread_prior(x) if sigma is None else sigma
            tau = _centre_prior(x) if tau is None else tau
            BlockNormal("covariates", z, sigma, tau, observed=x, dims=("node", "covariate"))
        for name, column in codes.items():
            BlockCategorical(_variable_name(name, model), z, gamma, observed=column, dims="node")
        _edges(z, net, edge_prior, degree_corrected, assortative, weights)
    return model


def _varying(columns: pd.DataFrame, model: pm.Model) -> pd.DataFrame:
    constant = columns.columns[columns.nunique() < 2]
    for name in constant:
        note(model, f"{name!r} does not vary, so it says nothing about communities and is left out")
    return columns.drop(columns=constant)


def _spread_prior(x: pd.DataFrame) -> Any:
    # Rounded values (grades, ratings) would have unbounded density as sigma went to 0, and each
    # value would claim its own communities. At 0.4 steps the density is a probability of 1.
    steps = np.array([np.median(np.diff(np.unique(column.dropna()))) for _, column in x.items()])
    return pm.Uniform("sigma", 0.4 * steps, 0.4 * steps + 2 * x.std().to_numpy(), dims="covariate")


def _centre_prior(x: pd.DataFrame) -> Any:
    # Much of the mass is near 0, so that a covariate of pure noise can switch itself off.
    return pm.Gamma("tau", 0.5, 1 / np.sqrt((x**2).mean().to_numpy()), dims="covariate")


def _variable_name(column: Any, model: pm.Model) -> str:
    name = "covariate_" + re.sub(r"\W", "_", str(column))
    while name in model.named_vars:
        name += "_"
    return name


def _known(net: Network, known: Known) -> np.ndarray | None:
    if known is None:
        return None
    if isinstance(known, str):
        return codes_of(net.column(known))
    groups = dict(known)
    column = np.full(net.n_nodes, None, dtype=object)
    column[net.locate(list(groups))] = pd.Series(list(groups.values()), dtype=object)
    return codes_of(pd.Series(column))


def _edges(
    z: Any,
    net: Network,
    edge_prior: Sequence[float] | None,
    degree_corrected: bool,
    assortative: bool | str,
    weights: str | None,
) -> None:
    scaled = edge_prior is None
    edge_prior = (1, 1) if edge_prior is None else edge_prior
    if np.shape(edge_prior) != (2,):
        raise InputError(f"edge_prior must be two numbers, such as (1, 1), not {edge_prior!r}.")
    a, b = (require_positive("Each part of edge_prior", value) for value in edge_prior)
    require_choice("value of assortative=", assortative, [False, True, "homogeneous"])
    require_choice("value of weights=", weights, [None, "counts", "real"])
    shared = {False: None, True: "between", "homogeneous": "both"}[assortative]
    if weights is None and net.weights is not None and net.n_edges:
        whole = ((net.weights > 0) & (net.weights == np.round(net.weights))).all()
        weights = "counts" if whole else "real"
        note(pm.Model.get_context(), f"edge weights modelled with weights={weights!r}")
    if weights == "real" and degree_corrected:
        raise InputError(
            "Degree correction cannot be combined with real weights. Drop one of them."
        )
    if weights == "counts" or degree_corrected:
        total = net.n_edges if net.weights is None else net.weights.sum()
        family = BlockDegreeCorrected if degree_corrected else BlockPoisson
        family("edges", z, a, b * max(net.n_pairs, 1) / max(total, 1), shared=shared, observed=net)
        return
    if scaled:  # beyond 10, the prior would rule out small dense communities
        b = float(np.clip(net.n_pairs / max(net.n_edges, 1) - 1, 1, 10))
    links = BlockNormalEdges if weights == "real" else BlockBernoulli
    links("edges", z, a, b, shared=shared, observed=net)
