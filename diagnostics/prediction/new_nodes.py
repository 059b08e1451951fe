"""Where a new node belongs, without fitting again."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.basic import Variable
from scipy.special import softmax

from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.partitions.relabelling import renaming
from pymc_sbm.models.arrays import NUMPY, occupied
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.covariates.categorical import BlockCategoricalRV
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomialRV
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.degree_corrected import (
    DegreeCorrectedRV,
    PartlyObservedRV,
)
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV, counted
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV, Side
from pymc_sbm.models.graph.inspection import Reader, inputs_of, observed_value
from pymc_sbm.networks.errors import InputError, examples, require_choice
from pymc_sbm.networks.network import SIDE_NAMES, Network
from pymc_sbm.samplers.blocks.kernels.covariates import sum_by_label

_WORK = 20_000_000  # edges times communities times draws


def _ids(given: Any) -> Any:
    if isinstance(given, pd.Series | str) or not isinstance(given, Collection):
        raise InputError("Give links as a list of ids, or as a dict of weights by id.")
    return given


def _side(net: Network, side: str | None, links: Any, non_links: Any) -> int:
    """The newcomer's side: as given, or opposite to the nodes that it is paired with."""
    if not net.two_mode:
        if side is not None:
            raise InputError("side is for two-mode networks. Leave it out.")
        return 0
    partners = [*links, *([] if isinstance(non_links, str) else non_links)]
    found = set((1 - net.sides[net.locate(partners)]).tolist()) if partners else set()
    if side is not None:
        require_choice("side", side, SIDE_NAMES.tolist())
        found.add(SIDE_NAMES.tolist().index(side))
    if len(found) != 1:
        raise InputError(
            "In a two-mode network a newcomer is on one side, and all its links and non-links on "
            "the other. Give only such nodes, or else side='row' or side='column'."
        )
    return found.pop()


def _with_newcomer(
    op: EdgesRV, net: Network, side: int, links: Any, links_from: Any, non_links: Any
) -> EdgesRV:
    """The likelihood of the network with one more node, which comes last."""
    n, rows, unobserved = net.n_nodes, [], []
    if len(links_from) and not net.directed:
        raise InputError("links_from is for directed networks. Put all the links in links.")
    if isinstance(counted(op), PartlyObservedRV | RegressionRV):
        raise InputError(
            "With covariates of pairs, or with degree correction and unobserved pairs, a newcomer "
            "can be placed only by its own covariates. Add the node and fit again."
        )
    complete = isinstance(non_links, str)
    if complete:
        require_choice("value of non_links=", non_links, ["rest"])
    elif isinstance(counted(op), DegreeCorrectedRV):
        raise InputError(
            "Under degree correction a newcomer's links must be all known or all unknown. Pass "
            "non_links='rest'."
        )
    partners = np.flatnonzero(net.sides != side) if net.two_mode else np.arange(n)
    absent = partners if complete else net.locate(non_links)
    for given, order in ((links, [1, 0]), (links_from, [0, 1]))[: 1 + net.directed]:
        weights = given if isinstance(given, Mapping) else dict.fromkeys(given, 1)
        if op.models_weights and len(given) and not isinstance(given, Mapping):
            raise InputError("This model has weights, so give the links as {id: weight}.")
        others, values = net.locate(list(weights)), np.array(list(weights.values()), float)
        if not complete and len(both := np.intersect1d(others, absent)):
            raise InputError(f"{examples(net.ids[both])} cannot be both a link and a non-link.")
        stated, others, values = others, others[values != 0], values[values != 0]
        order = order if net.directed else [0, 1]
        rows.append(
            np.column_stack([np.column_stack([others, np.full(len(others), n)])[:, order], values])
        )
        unknown = np.setdiff1d(partners, np.append(stated, absent))
        unobserved.append(np.column_stack([unknown, np.full(len(unknown), n)])[:, order])
    added, grown = np.concatenate(rows), copy.copy(counted(op))
    grown.network = replace(
        net,
        nodes=pd.DataFrame(index=range(n + 1)),
        edges=np.concatenate([net.edges, added[:, :2].astype(np.int64)]),
        weights=np.append(net.weights, added[:, 2])
        if op.models_weights and net.weights is not None
        else None,
        unobserved=np.concatenate([net.unobserved, *unobserved]),
    )
    if net.two_mode:
        grown.sides = np.append(net.sides, side)
    op.outcome.require(grown.network)
    if not np.isfinite(added).all():
        raise InputError("A newcomer's weights must be finite numbers. Leave out the others.")
    return LatentCountsRV.over(grown, grown.network) if isinstance(op, LatentCountsRV) else grown


def _covariate_values(
    model: pm.Model, terms: list[Variable], covariates: Mapping[str, Any], others: list[str]
) -> list[np.ndarray]:
    """Each term's observed value, with the newcomer's row added."""
    encoders = {rv.name: rv.owner.op.encoder for rv in terms if rv.owner.op.encoder}
    takes = [
        column
        for rv in terms
        for column in (encoders[rv.name].columns if rv.name in encoders else [rv.name])
    ]
    for name in covariates:
        require_choice("covariate of this model", name, takes + others)
    values = []
    for rv in terms:
        value = observed_value(model, rv)
        blank = np.nan if value.dtype.kind == "f" else -1
        row = (
            encoders[rv.name].encode(covariates)
            if rv.name in encoders
            else covariates.get(rv.name, blank)
        )
        try:
            row = np.broadcast_to(np.asarray(row, float), (1, *value.shape[1:]))
        except (TypeError, ValueError):
            row = np.array(np.inf)
        known = not isinstance(rv.owner.op, BlockCategoricalRV) or row.item() in range(
            -1, int(inputs_of(rv)[2].data)
        )
        whole = value.dtype.kind == "f" or ((row >= -1) & (row == np.round(row))).all()
        if np.isinf(row).any() or not known or not whole:
            raise InputError(
                f"Give {rv.name!r} as the model holds it, like {examples(value[:1].tolist())}."
            )
        values.append(np.concatenate([value, row.astype(value.dtype)]))
    return values


def _prior_weights(prior: PartitionRV, side: Side, labels: np.ndarray) -> np.ndarray:
    """Of joining each community, and last of opening one."""
    sizes, n = np.bincount(labels[side.nodes], minlength=labels.max() + 1), len(side.known)
    near = np.flatnonzero(sizes)
    stay, open_new = prior.log_v(NUMPY, n + 1, len(near) + np.arange(2), *side.parameters)
    weights = np.append(np.full(len(sizes), -np.inf), open_new)
    weights[near] = stay + np.log(sizes[near] - prior.discount(*side.parameters))
    return weights - prior.log_v(NUMPY, n, np.array([len(near)]), *side.parameters)


def assign(
    fit: Source,
    model: pm.Model,
    labels: np.ndarray,
    covariates: Mapping[str, Any],
    links: Any,
    links_from: Any,
    non_links: Any,
    side: str | None = None,
) -> pd.Series:
    """Each draw is extended by the newcomer in every way, and weighted by the joint density."""
    z = describe(model).labels.prior
    terms, k = describe(model).labels_in(z), labels.max() + 1
    if not isinstance(z.owner.op, PartitionRV) or terms.others:
        raise InputError(
            "New nodes can be placed only by irm, mfm, finite and bcdc, without custom terms. "
            "Add the node and fit again."
        )
    links, links_from = _ids(links), _ids(links_from)
    non_links = non_links if isinstance(non_links, str) else _ids(non_links)
    informed = len(links) or len(links_from) or len(non_links)
    place, layers = _side(describe(model).network, side, links, non_links), []
    if informed:  # the pairs are those of the first network
        net, first = describe(model).network, terms.layers[0]
        are_weighed = isinstance(links, Mapping) or isinstance(links_from, Mapping)
        for rv in [first, *describe(model).weights_of(first) * are_weighed]:
            grown = _with_newcomer(rv.owner.op, net, place, links, links_from, non_links)
            read = Reader(model, inputs_of(rv)[1:])
            layers.append((rv.owner.op, observed_value(model, rv), grown, grown.table(), read))
    wide = [rv for rv in terms.covariates if isinstance(rv.owner.op, BlockMultinomialRV)]
    narrow = [rv for rv in terms.covariates if rv not in wide]
    values = _covariate_values(model, narrow, covariates, [rv.name for rv in wide])
    features = [
        (
            rv.owner.op,
            rv.owner.op.matrix(observed_value(model, rv)),
            rv.owner.op.newcomer(covariates[rv.name]),
            Reader(model, inputs_of(rv)[1:]),
        )
        for rv in wide
        if rv.name in covariates
    ]
    factors = [
        (rv.owner.op.node_term(v[:-1]), rv.owner.op.node_term(v), Reader(model, inputs_of(rv)[1:]))
        for rv, v in zip(narrow, values)
    ]
    prior, read_prior = z.owner.op, Reader(model, [z, *inputs_of(z)])
    cost = (k + 1) * (len(labels) + sum(len(layer[1]) for layer in layers))
    cost += sum(matrix.nnz for _, matrix, _, _ in features)
    log_weights, names, rng = [], [], np.random.default_rng(0)
    for point in points(fit, model, int(np.clip(_WORK // cost, 10, 1000))):
        own, *parameters = read_prior(point)
        own, sizes = occupied(NUMPY, own)
        count, n = len(sizes), len(own)
        weights = _prior_weights(prior, prior.sides(*parameters)[place], own)
        for before, term, read in factors:
            statistics, packed = (
                np.ascontiguousarray(term.statistics, float),
                term.pack(*read(point)),
            )
            totals = np.vstack([sum_by_label(statistics[:n], own), np.zeros(statistics.shape[1])])
            weights += [term.gain(total, statistics[n], packed, len(total)) for total in totals]
            weights += packed[0] - before.pack(*read(point))[0]
        for op, matrix, row, read in features:
            weights += op.log_predictive(matrix, own, row, *read(point))
        for op, table, grown, longer, read in layers:
            weights += [
                grown.log_with_newcomer(rng, np.append(own, c), longer, *read(point))
                for c in range(count + 1)
            ]
            weights -= op.log_likelihood(NUMPY, own, table, *read(point))
        log_weights.append(weights)
        names.append(np.append(renaming(own, labels), k))
    shares = np.bincount(np.concatenate(names), softmax(np.concatenate(log_weights)), k + 1)
    return pd.Series(shares, pd.Index([*range(k), "new"], name="community"), name="probability")
