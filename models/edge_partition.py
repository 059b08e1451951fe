"""The edge partition models of Zhou (2015), whose communities overlap."""

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.assembly.hyperparameters import SHARE, variable
from pymc_sbm.models.distributions.networks.bernoulli_poisson import (
    BernoulliPoisson,
    strongest_community,
)
from pymc_sbm.models.graph.recipe import builder, new_model, note, remember
from pymc_sbm.networks.errors import require_choice, require_count
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network


@builder
def hgp_epm(net: Network, k_max: int | None = None, *, weights: str | None = None) -> pm.Model:
    """HGP-EPM: overlapping communities, which may also link to each other.

    Choose it to predict links, or when some groups link to other groups more than among themselves.
    It is eq. 10 of Zhou (2015).

    Parameters
    ----------
    net : Network
        Undirected.
    k_max : int, optional
        The most components that the model may use; it leaves the spare ones empty. By default 100,
        or 256 beyond 1,000 nodes. `fit` warns if that is too few.
    weights : "counts", optional
        Take the weights for Poisson counts of contacts. By default only the links are used, since
        other weights would make communities of the heavy links.

    Returns
    -------
    pymc.Model
        For `fit`. Change a prior with `edit`.

    Examples
    --------
    >>> hgp_epm(Network.from_edges([("a", "b"), ("b", "c")]), k_max=5).free_RVs
    [gamma0, c0, r, a, c, phi, xi, beta, lam]
    """
    with new_model(net) as model:
        r, k = _community_weights(model, net, k_max)
        phi = _affiliations()
        xi, beta = _gamma("xi", 0.01), _gamma("beta", 1)
        first, second = np.triu_indices(k)
        shape = r[first] * pm.math.switch(first == second, xi, r[second])
        lam = pm.Gamma("lam", shape, beta)
        _observe(net, weights, phi, lam[triangle_index(k)])
    return model


@builder
def gp_epm(net: Network, k_max: int | None = None, *, weights: str | None = None) -> pm.Model:
    """GP-EPM: overlapping communities, with links only within each.

    Choose it to find groups that share members. It is eq. 26 of Zhou (2015).

    Parameters
    ----------
    net : Network
        Undirected.
    k_max : int, optional
        The most components that the model may use; it leaves the spare ones empty. By default 100,
        or 256 beyond 1,000 nodes. `fit` warns if that is too few.
    weights : "counts", optional
        Take the weights for Poisson counts of contacts. By default only the links are used, since
        other weights would make communities of the heavy links.

    Returns
    -------
    pymc.Model
        For `fit`. Change a prior with `edit`.
    """
    with new_model(net) as model:
        r, _ = _community_weights(model, net, k_max)
        _observe(net, weights, _affiliations(), r)
    return model


@builder
def agm(net: Network, k_max: int | None = None, *, weights: str | None = None) -> pm.Model:
    """The affiliation graph model: `gp_epm` in which a node is either in a community or not.

    It is eq. 31 of Zhou (2015), but for the prior of ``pi``, a node's chance to join a community.
    The paper's leaves most nodes of a sparse network in none. For that one, use
    ``edit(model, pi=pm.Beta.dist(0.01, 0.01))``.

    Parameters
    ----------
    net : Network
        Undirected.
    k_max : int, optional
        The most components that the model may use; it leaves the spare ones empty. By default 100,
        or 256 beyond 1,000 nodes. `fit` warns if that is too few.
    weights : "counts", optional
        Take the weights for Poisson counts of contacts. By default only the links are used, since
        other weights would make communities of the heavy links.

    Returns
    -------
    pymc.Model
        For `fit`. Change a prior with `edit`.
    """
    with new_model(net) as model:
        r, _ = _community_weights(model, net, k_max)
        # A community expects about sqrt(n) members.
        pi = variable("pi", pm.Beta.dist(1, np.sqrt(net.n_nodes)), ("node",), SHARE)
        phi = pm.Bernoulli("phi", pi[:, None], dims=("node", "component"))
        _observe(net, weights, phi, r, _gamma("epsilon", 0.01))
    return model


def _gamma(name: str, shape: float, *dims: str) -> Variable:
    """With mean 1."""
    return variable(name, pm.Gamma.dist(shape, shape), dims)


def _community_weights(model: pm.Model, net: Network, k_max: int | None) -> tuple[Variable, int]:
    k = (100 if net.n_nodes <= 1000 else 256) if k_max is None else require_count("k_max", k_max)
    require_memory(100 * k * (net.n_nodes + k), f"A model with k_max={k:,}", "Lower k_max (--k).")
    remember(model, k_max=k)
    model.add_coord("component", range(k))
    gamma0, c0 = _gamma("gamma0", 1), _gamma("c0", 1)
    return pm.Gamma("r", gamma0 / k, c0, dims="component"), k


def _affiliations() -> Variable:
    a, c = _gamma("a", 0.01, "node"), _gamma("c", 1, "node")
    # The Gibbs step needs no transform, and logarithms of all these would slow it by a tenth.
    return pm.Gamma(
        "phi", a[:, None], c[:, None], dims=("node", "component"), default_transform=None
    )


def _observe(
    net: Network,
    weights: str | None,
    phi: Variable,
    interaction: Variable,
    background: TensorLike = 0,
) -> None:
    require_choice("value of weights= for an edge partition model", weights, [None, "counts"])
    if weights is None and net.weights is not None:
        note(
            pm.Model.get_context(),
            "only the links are used; if the weights are counts of independent contacts, give "
            "weights='counts' (--weights-as counts)",
        )
    BernoulliPoisson("edges", phi, interaction, background, counts=bool(weights), observed=net)
    pm.Deterministic("z", strongest_community(phi, interaction), dims="node")
