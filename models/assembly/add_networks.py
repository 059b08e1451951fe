"""The terms for a builder's networks, with those for their weights and covariates of pairs."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly import hyperparameters
from pymc_sbm.models.assembly.hyperparameters import REAL, beta_prior, hyperparameter, variable
from pymc_sbm.models.assembly.weight_forms import Weights, by_layer, choose_weights
from pymc_sbm.models.distributions.networks.block_likelihood import SHARING
from pymc_sbm.models.distributions.networks.edge_families import (
    SEPARATE,
    edge_family,
)
from pymc_sbm.models.distributions.networks.regression import BlockRegression
from pymc_sbm.models.distributions.weights.base import require_weights, sizes_vary
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormal, log_scale
from pymc_sbm.models.distributions.weights.signs import BlockSigns
from pymc_sbm.models.graph.recipe import note, remember
from pymc_sbm.networks.errors import InputError, counted, examples, require_choice, require_positive
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pair_covariates import PairCovariates, require_informative
from pymc_sbm.networks.pair_tables import pair_covariates_of
from pymc_sbm.networks.pairs import pair_keys, pairs_of

_KINDS = ("between", "within")
_PRIOR_SD = 2.5  # of the effect of one sd of a covariate, or of its range if it has two values


def add_networks(
    z: Variable,
    networks: Sequence[Network],
    pair_covariates: Any,
    edge_prior: Sequence[TensorLike] | str | None,
    degree_corrected: bool,
    assortative: bool | str,
    weights: Weights,
) -> None:
    if pair_covariates is not None:
        pair_covariates = recorded_covariates(networks[0], pair_covariates)
    networks, model = [require_network(own) for own in networks], pm.Model.get_context()
    if weights in SEPARATE and all(own.weights is None for own in networks):
        require_weights(networks[0])
    if weights is None:
        weights, reasons = choose_weights(networks, degree_corrected, pair_covariates is not None)
        remember(model, weights=weights)  # so that a saved fit does not depend on the rule
        for reason in reasons:
            note(model, reason)
    for number, (network, form) in enumerate(zip(networks, by_layer(weights, len(networks))), 1):
        layer, options = _on_nodes_of(networks[0], network), (degree_corrected, assortative, form)
        _edges("" if number == 1 else f"_{number}", z, layer, pair_covariates, edge_prior, *options)


def _on_nodes_of(first: Network, layer: Network) -> Network:
    """Joined by id. A node that the layer lacks has no links in it."""
    if layer.ids.equals(first.ids) and layer.n_rows == first.n_rows:
        return layer
    if layer.two_mode != first.two_mode:
        raise InputError(
            "One layer is two-mode and another is not. Read them all with the same two_mode=."
        )
    position = first.locate(layer.ids)
    crossed = first.sides[position] != layer.sides
    if crossed.any() and not crossed.all():  # a transposed layer is the same network
        raise InputError(
            f"The layers put {examples(layer.ids[crossed])} on different sides. Give each node "
            "the same side in all of them."
        )
    if absent := first.n_nodes - layer.n_nodes:
        note(
            pm.Model.get_context(),
            f"a layer lacks {counted(absent, 'node')}, taken as isolated there",
        )
    edges, unobserved = (
        pair_keys(position[pairs], first.n_nodes, layer.directed)
        for pairs in (layer.edges, layer.unobserved)
    )
    order = np.argsort(edges)
    return replace(
        layer,
        nodes=first.nodes[[]],
        n_rows=first.n_rows,
        edges=pairs_of(edges[order], first.n_nodes),
        weights=None if layer.weights is None else layer.weights[order],
        unobserved=pairs_of(np.sort(unobserved), first.n_nodes),
    )


def _edges(
    suffix: str,
    z: Variable,
    net: Network,
    covariates: PairCovariates | None,
    edge_prior: Sequence[TensorLike] | str | None,
    degree_corrected: bool,
    assortative: bool | str,
    weights: str | None,
) -> None:
    require_choice("value of assortative=", assortative, [False, True, "homogeneous"])
    name, shared = (
        f"edges{suffix}",
        {False: None, True: "between", "homogeneous": "both"}[assortative],
    )
    if covariates is not None and weights not in (None, "counts", *SEPARATE):
        raise InputError(
            f"Covariates of pairs act on a rate, which {weights} weights do not have. Use "
            "weights='lognormal' or 'signed' (--weights-as), or leave out the weights."
        )
    family = edge_family(weights if covariates is None else "counts", degree_corrected)
    links = net.without_weights() if weights in SEPARATE else net
    edge_prior = family.default_prior(links) if edge_prior is None else edge_prior
    is_latent = (degree_corrected or covariates is not None) and links is not net
    own: dict[str, Any] = {"counts": False} if is_latent else {}
    if isinstance(edge_prior, str) and edge_prior == hyperparameters.LEARNED:
        if not net.two_mode:
            own["within"] = hyperparameters.block_prior("within", suffix, family, links)
        a, b = hyperparameters.block_prior("between", suffix, family, links)
        if degree_corrected:
            own["concentration"] = hyperparameters.concentration()
    elif isinstance(edge_prior, Collection) and len(edge_prior) == 2:
        a, b = (_edge_parameter(*named) for named in zip(("edge_a", "edge_b"), edge_prior))
        b = family.scaled(links, b)
    else:
        raise InputError(
            f"edge_prior must be two numbers, such as (1, 1), or 'learned', not {edge_prior!r}."
        )
    for key, (argument, default, bounds) in family.hyperparameters.items():
        if argument not in own:
            own[argument] = hyperparameter(key, default, bounds=bounds)
    if covariates is None:
        family.distribution(name, z, a, b, shared=shared, observed=net, **own)
    else:
        effects = add_effects(suffix, covariates)
        BlockRegression(name, z, effects, covariates, a, b, shared=shared, observed=net, **own)
    if links is not net and net.n_edges:
        add_weights(suffix, z, net, weights == "signed", shared)


def _edge_parameter(name: str, given: Any) -> Any:
    value = hyperparameter(name, given, "edge_prior")
    if isinstance(value, Variable):
        return value
    return require_positive("Each part of edge_prior" if value is given else name, value)


def add_weights(suffix: str, z: Variable, net: Network, signed: bool, shared: str | None) -> None:
    """One shared block has nothing to learn a prior from, and gets a wide one."""
    weights, name = require_weights(net), f"edges{suffix}"
    are_many = {kind: place >= SHARING[shared] for place, kind in enumerate(_KINDS)}
    if net.two_mode:
        del are_many["within"]
    if signed:
        positive = int((weights > 0).sum())
        between, *within = (
            beta_prior(f"{kind}_sign", suffix, positive, net.n_edges) if many else (1, 1)
            for kind, many in are_many.items()
        )
        form = {"shared": shared, "within": within[0] if within else None, "observed": net}
        BlockSigns(f"{name}_sign", z, *between, **form)
    elif (weights < 0).any():
        raise InputError(
            f"weights='lognormal' is for positive weights, but they include "
            f"{examples(weights[weights < 0], 3)}. Use weights='signed' (--weights-as signed)."
        )
    if sizes_vary(net):
        _add_sizes(suffix, z, net, are_many, shared)
    elif not signed:
        note(pm.Model.get_context(), f"the weights of {name!r} are all equal, so they say nothing")


def _add_sizes(
    suffix: str, z: Variable, net: Network, are_many: dict[str, bool], shared: str | None
) -> None:
    centre, sd, _ = log_scale(net)

    def spread(name: str) -> Variable:
        return variable(f"{name}{suffix}", pm.HalfNormal.dist(sd))

    def of_kind(kind: str) -> tuple[Any, ...]:
        if not are_many[kind]:
            return centre, 2 * sd, spread(f"{kind}_size_sd")
        mean = variable(f"{kind}_size_mean{suffix}", pm.Normal.dist(centre, 2 * sd), bounds=REAL)
        return mean, spread(f"{kind}_size_spread"), spread(f"{kind}_size_sd")

    between, *within = map(of_kind, are_many)
    if net.directed:
        pm.Model.get_context().add_coord("end", ["source", "target"])
    dims = ("end", "node") if net.directed else ("node",)
    shape = (2, net.n_nodes)[-len(dims) :]
    effects = pm.Normal(f"edges{suffix}_effect", 0, spread("effect_sd"), shape=shape, dims=dims)
    form = {"shared": shared, "within": within[0] if within else None, "observed": net}
    BlockLogNormal(f"edges{suffix}_size", z, *between, effects, **form)


def recorded_covariates(net: Network, given: Any) -> PairCovariates:
    """The recipe keeps them in this form, which a file can hold."""
    covariates, model = pair_covariates_of(net, given), pm.Model.get_context()
    require_informative(net, covariates)
    remember(model, pair_covariates=covariates)
    model.add_coord("pair_covariate", covariates.names)
    return covariates


def add_effects(suffix: str, covariates: PairCovariates) -> Variable:
    prior = pm.Normal.dist(0, _PRIOR_SD / covariates.scales)
    return variable(f"effects{suffix}", prior, ("pair_covariate",), REAL)
