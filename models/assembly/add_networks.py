"""The covariate and network terms that the block models' builders add, with their defaults."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.models.distributions.networks.bernoulli import BlockBernoulli
from pymc_sbm.models.distributions.covariates.categorical import BlockCategorical
from pymc_sbm.models.distributions.covariates.normal import BlockNormal
from pymc_sbm.models.distributions.networks.normal_edges import BlockNormalEdges
from pymc_sbm.models.distributions.networks.poisson import BlockDegreeCorrected, BlockPoisson
from pymc_sbm.models.graph.recipe import note
from pymc_sbm.models.terms import Encoder
from pymc_sbm.networks.attributes import split_covariates
from pymc_sbm.networks.errors import InputError, counted, examples, require_choice, require_positive
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pairs import pair_keys, pairs_of


def add_covariates(
    z: Any,
    net: Network,
    names: list[str],
    categorical: list[str],
    sigma: Any,
    tau: Any,
    standardize: bool,
    gamma: float,
) -> None:
    model = pm.Model.get_context()
    numbers, codes = split_covariates(net, names, categorical)
    numbers, codes = _varying(numbers, model), _varying(codes.where(codes >= 0), model)
    if len(numbers.columns):
        centre, unit = (numbers.mean(), numbers.std()) if standardize else (0, 1)
        x = (numbers - centre) / unit
        model.add_coord("covariate", [str(name) for name in x.columns])
        sigma = _spread_prior(x) if sigma is None else sigma
        tau = _centre_prior(x) if tau is None else tau
        term = BlockNormal("covariates", z, sigma, tau, observed=x, dims=("node", "covariate"))
        term.owner.op.encoder = Encoder(list(x), partial(_new_numbers, list(x), centre, unit))
    for name, column in codes.items():
        term = BlockCategorical(_variable_name(name, model), z, gamma, observed=column, dims="node")
        known = dict(zip(net.column(name)[column.notna()], column.dropna().astype(int)))
        term.owner.op.encoder = Encoder([name], partial(_new_code, name, known))


def _new_numbers(names: list[str], centre: Any, unit: Any, given: Mapping[str, Any]) -> np.ndarray:
    row = pd.Series([given.get(name) for name in names], names, dtype=object)
    numbers = pd.to_numeric(row, errors="coerce").astype(float)
    if (bad := row.notna() & ~np.isfinite(numbers)).any():
        raise InputError(f"{examples(row.index[bad])} must be a number, not {examples(row[bad])}.")
    return ((numbers - centre) / unit).to_numpy()


def _new_code(name: str, known: dict[Any, int], given: Mapping[str, Any]) -> int:
    if pd.isna(given.get(name)):
        return -1
    require_choice(f"category of {name!r} called", given[name], known)
    return known[given[name]]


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


def add_networks(z: Any, networks: Sequence[Network], *options: Any) -> None:
    for number, network in enumerate(networks, start=1):
        layer = _on_nodes_of(networks[0], require_network(network))
        _edges("edges" if number == 1 else f"edges_{number}", z, layer, *options)


def _on_nodes_of(first: Network, layer: Network) -> Network:
    """Joined by id. A node that the layer lacks has no links in it."""
    if layer.ids.equals(first.ids):
        return layer
    position = first.locate(layer.ids)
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
        edges=pairs_of(edges[order], first.n_nodes),
        weights=None if layer.weights is None else layer.weights[order],
        unobserved=pairs_of(np.sort(unobserved), first.n_nodes),
    )


def _edges(
    name: str,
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
        note(
            pm.Model.get_context(), f"the weights of {name!r} are modelled with weights={weights!r}"
        )
    if weights == "real" and degree_corrected:
        raise InputError(
            "Degree correction cannot be combined with real weights. Drop one of them."
        )
    if weights == "counts" or degree_corrected:
        total = net.n_edges if net.weights is None else net.weights.sum()
        family = BlockDegreeCorrected if degree_corrected else BlockPoisson
        family(name, z, a, b * max(net.n_pairs, 1) / max(total, 1), shared=shared, observed=net)
        return
    if scaled:  # beyond 10, the prior would rule out small dense communities
        b = float(np.clip(net.n_pairs / max(net.n_edges, 1) - 1, 1, 10))
    links = BlockNormalEdges if weights == "real" else BlockBernoulli
    links(name, z, a, b, shared=shared, observed=net)
