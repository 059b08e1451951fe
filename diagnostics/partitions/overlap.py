"""Overlapping communities of the edge partition models, aligned across draws and chains."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from scipy import sparse

from pymc_sbm.diagnostics.convergence import pooled_row
from pymc_sbm.diagnostics.draws import spaced, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.diagnostics.partitions.estimates import point_estimate

# Communities whose strengths are less alike than this are never one. Two sets of independent
# exponential strengths on the same nodes score 0.79.
_ALIKE = 0.6
_MEMBER = 0.25  # of a node's greatest strength
_WORK = 30_000_000  # entries of phi, times draws
_AVERAGED = 400  # draws
_WATCHED = 1000  # edges, and as many pairs two steps apart


class Agreement(NamedTuple):
    """How far the chains agree on what is shown."""

    rows: dict[str, list[float]]  # of the table of diagnostics
    labels: np.ndarray  # (chain, node): each node's strongest; a single chain counts as two halves


class Overlap(NamedTuple):
    """Community 0 is the strongest one of the most nodes."""

    strengths: np.ndarray  # (node, community): the count that a node expects by way of each
    interactions: np.ndarray  # the count expected between each two communities
    agreement: tuple[Any, ...] | None = None  # an `Agreement`, which older files lack


def _profiles(strengths: np.ndarray) -> np.ndarray:
    """Unit columns, whose products are Bhattacharyya coefficients."""
    return np.sqrt(strengths / (strengths.sum(axis=0) + 1e-300))


def _keep_apart(members: np.ndarray, adjacency: sparse.csr_array) -> bool:
    """Whether the nodes in only one of two communities link across less than half as much as they
    would in a single one. Shared members cannot tell overlap from a duplicate, but these can."""
    only = (members & ~members[:, ::-1]).astype(float)
    links = only.T @ (adjacency @ only)
    return bool(links[0, 1] < np.sqrt(links[0, 0] * links[1, 1]) / 2)


def _distinct(strengths: np.ndarray, adjacency: sparse.csr_array) -> np.ndarray:
    """The communities that are some node's strongest, and no repeat or part of a larger one."""
    profiles, kept = _profiles(strengths), np.empty(0, int)
    members = strengths >= _MEMBER * strengths.max(axis=1, keepdims=True)
    used = np.unique(strengths.argmax(axis=1))
    for k in used[np.argsort(-members[:, used].sum(axis=0), kind="stable")]:
        alike = kept[profiles[:, k] @ profiles[:, kept] > _ALIKE]
        if all(_keep_apart(members[:, [k, other]], adjacency) for other in alike):
            kept = np.append(kept, k)
    return strengths[:, kept]


def _watched_pairs(edges: np.ndarray, adjacency: sparse.csr_array) -> np.ndarray:
    """Edges, and pairs with a common neighbour. Most others have no chance in any chain."""
    chosen = edges[spaced(len(edges), _WATCHED)]
    starts, stops = adjacency.indptr[chosen[:, 1]], adjacency.indptr[chosen[:, 1] + 1]
    beyond = adjacency.indices[np.random.default_rng(0).integers(starts, stops)]
    pairs = np.concatenate([chosen, np.column_stack([chosen[:, 0], beyond])])
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _matching(own: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """(component, community): 1 for the community whose members are most like the component's."""
    return np.eye(reference.shape[1])[(_profiles(own).T @ reference).argmax(axis=1)]


def overlap(fit: Source, z: np.ndarray, model: pm.Model | None = None) -> Overlap:
    """Posterior means, after each draw's components are matched to common communities.

    The match is not one to one, because a draw often spends several components on the same nodes.
    The communities begin as a point estimate from the hard assignments `z`, and are refined as in
    k-means.
    """
    laws, labels = layer_of(fit, model, None), point_estimate(z, "binder")
    network, sizes = laws.network, trace_of(fit).posterior.sizes
    adjacency, chains, nodes = network.adjacency(), sizes["chain"], np.arange(network.n_nodes)
    strengths = np.eye(labels.max() + 1)[labels] * (network.degrees[:, None] + 0.01)
    law: Any = next(laws.drawn(1))
    most = int(np.clip(_WORK // law.phi.size, 40, _AVERAGED))
    for _ in range(2):
        reference = _profiles(_distinct(strengths, adjacency))
        strengths = np.zeros_like(reference)
        for law in laws.drawn(most // 4):
            own = law.strengths()
            strengths += own @ _matching(own, reference)

    strengths = _distinct(strengths, adjacency)
    reference, labels, k = _profiles(strengths), strengths.argmax(axis=1), strengths.shape[1]
    count = chains * min(sizes["draw"], max(_AVERAGED // chains, 100))  # as many from each chain
    parts, watched = min(max(chains, 2), count), _watched_pairs(network.edges, adjacency).T
    by_chain, interactions = np.zeros((parts, *strengths.shape)), np.zeros((k, k))
    shares, chances = np.empty((count, len(nodes))), np.empty((count, watched.shape[1]))
    for index, law in enumerate(laws.drawn(count)):
        own = law.strengths()
        move = _matching(own, reference)
        pooled = own @ move
        by_chain[index * parts // count] += pooled
        interactions += move.T @ law.block_counts() @ move
        shares[index] = pooled[nodes, labels] / (pooled.sum(axis=1) + 1e-300)
        chances[index] = law.probability(*watched)
    interactions[np.diag_indices(k)] /= 2  # pairs within were met from both ends
    strengths = by_chain.sum(axis=0)
    order = np.argsort(-np.bincount(strengths.argmax(axis=1), minlength=k), kind="stable")
    rows = {
        "membership": pooled_row([shares[:, labels == c] for c in np.unique(labels)], chains),
        "link_probability": pooled_row([chances], chains),
    }
    agreement = Agreement(rows, by_chain[:, :, order].argmax(axis=2))
    return Overlap(strengths[:, order] / count, interactions[order][:, order] / count, agreement)
