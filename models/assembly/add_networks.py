"""The network terms that the block models' builders add, with their defaults."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.assembly import learned_priors
from pymc_sbm.models.assembly.add_effects import add_effects, recorded_covariates
from pymc_sbm.models.assembly.add_weights import add_weights
from pymc_sbm.models.assembly.hyperparameters import hyperparameter
from pymc_sbm.models.assembly.weight_forms import Weights, by_layer, choose_weights
from pymc_sbm.models.distributions.networks.edge_families import (
    SEPARATE,
    edge_family,
)
from pymc_sbm.models.distributions.networks.regression import BlockRegression
from pymc_sbm.models.distributions.weights.base import require_weights
from pymc_sbm.models.graph.recipe import note, remember
from pymc_sbm.networks.errors import InputError, counted, examples, require_choice, require_positive
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pair_covariates import PairCovariates
from pymc_sbm.networks.pairs import pair_keys, pairs_of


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
    if isinstance(edge_prior, str) and edge_prior == learned_priors.LEARNED:
        if not net.two_mode:
            own["within"] = learned_priors.block_prior("within", suffix, family, links)
        a, b = learned_priors.block_prior("between", suffix, family, links)
        if degree_corrected:
            own["concentration"] = learned_priors.concentration()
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
