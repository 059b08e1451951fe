"""CALF-SBM, the covariate-assisted latent factor block model of Louit et al."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.assembly.add_networks import add_effects, recorded_covariates
from pymc_sbm.models.assembly.hyperparameters import REAL, variable
from pymc_sbm.models.distributions.networks.logit import BlockLogit, require_dense_size
from pymc_sbm.models.graph.recipe import builder, new_model, note, remember
from pymc_sbm.networks import similarity as similarities
from pymc_sbm.networks.attribute_kinds import as_names
from pymc_sbm.networks.errors import InputError, examples, require_count
from pymc_sbm.networks.network import Network, require_one_mode

_USUAL_SPREAD = (0.05, 50)  # of a similarity for which Normal(0, 10) is a vague but usable prior


@builder
def calf(
    net: Network,
    k: int,
    covariates: str | Sequence[str] | None = None,
    similarity: Any = None,
    *,
    coordinates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    theta: bool = True,
    pair_covariates: Any = None,
    standardize: bool = True,
) -> pm.Model:
    """logit P(link) = beta0 + beta[z_i, z_j] S_ij + theta_i + theta_j, with `k` communities.

    Parameters
    ----------
    net : Network
        One-mode, directed or not, with at most 5,000 nodes.
    k : int
        The number of communities. Some may stay empty; `select_k` chooses among several.
    covariates : list of str
        The node attributes that the similarity S compares.
    similarity : str, matrix or function, optional
        "euclidean" distance (the default for numbers), the share of "matching" categories (for
        categories), "great-circle" distance in 1,000 km (for `coordinates`), or all of them scaled
        and "combined" (for a mixture). A function takes two nodes' covariates, as arrays.
    coordinates : (str, str)
        The attributes that hold latitude and longitude, in degrees.
    categorical : list of str
        Numeric covariates that are really codes.
    theta : bool
        Give each node its own tendency to link: in a directed network, to send and to receive.
    pair_covariates : DataFrame or dict, optional
        As for `mfm`. Their effects are the same in all communities, and add to the log odds.
    standardize : bool
        Divide S by its standard deviation if that is under 0.05 or over 50, where the prior of the
        slopes would decide the result. The summary says so, and the slopes are then in that unit.

    Returns
    -------
    pm.Model
        For `fit` or `pm.sample`. The labels are ``z``, and the slopes ``beta``.

    Examples
    --------
    >>> from pymc_sbm import simulate
    >>> calf(simulate.calf_design(50, 2, seed=1), 2, ["x1", "x2"]).free_RVs
    [gamma, z, beta0, slopes, sigma2, level]
    """
    require_one_mode(net, "CALF-SBM")
    require_dense_size(net)
    if require_count("k", k) > net.n_nodes:
        raise InputError(f"k is {k:,}, but there are only {net.n_nodes:,} nodes. Lower k.")
    with new_model(net) as model:
        s = _similarity(
            model,
            net,
            similarity,
            as_names(covariates),
            as_names(coordinates),
            as_names(categorical),
        )
        s = _in_usual_unit(model, s) if standardize else s
        model.add_coords({"community": range(k), "to_community": range(k)})
        gamma = variable("gamma", pm.Beta.dist(1, k), ("community",))
        z = pm.Categorical("z", gamma / gamma.sum(), dims="node")
        beta0 = variable("beta0", pm.Normal.dist(0, 10), bounds=REAL)
        if net.directed:
            beta = variable("beta", pm.Normal.dist(0, 10), ("community", "to_community"), REAL)
        else:
            model.add_coord("block", [f"{a}-{b}" for a, b in zip(*np.triu_indices(k))])
            slopes = variable("slopes", pm.Normal.dist(0, 10), ("block",), REAL)
            beta = pm.Deterministic(
                "beta", slopes[triangle_index(k)], dims=("community", "to_community")
            )
        effects = {"theta": _node_effects("", beta0)} if theta else {}
        if theta and net.directed:
            effects["receiver"] = _node_effects("_receiver", beta0)
        if pair_covariates is not None:
            known, nodes = recorded_covariates(net, pair_covariates), np.arange(net.n_nodes)
            values = known.at(nodes[:, None], nodes) * known.scales[:, None, None]
            effects["offset"] = (add_effects("", known)[:, None, None] * values).sum(axis=0)
        BlockLogit("edges", z, beta, s, intercept=beta0, observed=net, **effects)
    return model


def _node_effects(suffix: str, beta0: Variable) -> Variable:
    # The data fix beta0 / 2 + theta, so sampling that sum removes a ridge between the two.
    sigma2 = variable(f"sigma2{suffix}", pm.InverseGamma.dist(1, 1))
    level = pm.Normal(f"level{suffix}", beta0 / 2, pm.math.sqrt(sigma2), dims="node")
    return pm.Deterministic(f"theta{suffix}", level - beta0 / 2, dims="node")


def _similarity(
    model: pm.Model,
    net: Network,
    given: Any,
    covariates: list[str],
    coordinates: list[str],
    categorical: list[str],
) -> np.ndarray:
    if given is None or isinstance(given, str):
        matrix, name = similarities.measure(net, given, covariates, coordinates, categorical)
        note(model, f"the similarity is {name!r}")
    else:
        if unused := [*coordinates, *categorical, *([] if callable(given) else covariates)]:
            raise InputError(
                f"Your own similarity does not use {examples(unused)}. Leave out one or the other."
            )
        values = similarities.from_function(net, given, covariates) if callable(given) else given
        matrix = similarities.pair_matrix(net, values, "The similarity")
        remember(model, similarity=matrix, covariates=None)  # a file cannot hold a function
    return matrix


def _in_usual_unit(model: pm.Model, matrix: np.ndarray) -> np.ndarray:
    values = matrix[~np.eye(len(matrix), dtype=bool)]
    if not np.ptp(values):
        return matrix
    spread = (values / (largest := np.abs(values).max())).std() * largest
    if _USUAL_SPREAD[0] < spread < _USUAL_SPREAD[1]:
        return matrix
    note(model, f"the similarity is divided by its standard deviation of {spread:.3g}")
    return matrix / spread
