"""The pairs that `missing_links` ranks. Cheap scores find them, a band of nodes at a time."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_sbm.diagnostics.links.inputs import NodeData
from pymc_sbm.diagnostics.links.posteriors import BlockDraws
from pymc_sbm.diagnostics.links.topology import Topology
from pymc_sbm.networks.features import tf_idf
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs, pairs_of, ranked_pairs

_ENTRIES = 2_000_000  # of a band's scores
_ONWARD = 100  # a node's likeliest ends of two links, from which walks go on
_RANDOM = 15_000  # pairs
_BY_BLOCKS = 200  # partners of a community

Scores = Callable[[np.ndarray], sparse.csr_array]  # of these nodes, with all others


def _best_in_rows(scores: sparse.csr_array, most: int) -> np.ndarray:
    """Which of its entries are among the `most` highest of their row."""
    rows = np.repeat(np.arange(scores.shape[0]), np.diff(scores.indptr))
    ranks = np.empty(scores.nnz, np.int64)
    ranks[
        np.argsort(rows - scores.data / (2.0 * scores.data.max(initial=0) + 1e-30), kind="stable")
    ] = np.arange(scores.nnz)
    return ranks - scores.indptr[rows] < most


def _pruned(scores: sparse.csr_array, most: int) -> sparse.csr_array:
    scores.data *= _best_in_rows(scores, most)
    scores.eliminate_zeros()
    return scores


def _cheap_scores(topology: Topology, blocks: BlockDraws, data: NodeData) -> Iterator[Scores]:
    links, walk = topology.links, topology.walk
    shares = sparse.csr_array(links * (1 / np.maximum(topology.degrees, 1)))
    yield lambda rows: shares[rows] @ links  # resource allocation
    yield lambda rows: walk[rows] @ walk
    yield lambda rows: _pruned(links[rows] @ walk, _ONWARD) @ links  # L3
    yield lambda rows: _pruned(walk[rows] @ walk, _ONWARD) @ walk
    z, propensities, rates = (own[-1] for own in blocks)
    partners = sparse.vstack(
        [_pruned(sparse.csr_array([own[z] * propensities[-1]]), _BY_BLOCKS) for own in rates], "csr"
    )
    yield lambda rows: sparse.csr_array(partners[z[rows]] * propensities[0, rows, None])
    if data.features is not None:
        weighted = tf_idf(data.features.matrix())
        transposed = sparse.csr_array(weighted.T)
        yield lambda rows: weighted[rows] @ transposed


def _unlinked(net: Network, pairs: np.ndarray) -> np.ndarray:
    return np.setdiff1d(net.keys(pairs[net.are_pairs(*pairs.T)]), net.keys(net.edges))


def random_pairs(net: Network) -> np.ndarray:
    """The same unlinked ones every time."""
    form = net.n_nodes, net.directed, net.n_rows
    ranks = np.random.default_rng(0).integers(count_pairs(*form), size=_RANDOM)
    return pairs_of(_unlinked(net, ranked_pairs(ranks, *form)), net.n_nodes)


def candidates(
    net: Network,
    topology: Topology,
    blocks: BlockDraws,
    data: NodeData,
    promising: np.ndarray,
    wanted: int,
) -> np.ndarray:
    """By each cheap score: the `wanted` best pairs, and about as many that are the best of one of
    their nodes. Unobserved pairs compete among themselves too, since they are far likelier.

    In a network that is nearly a tree, the best pairs lie far apart. So the ends of the most
    `promising` of some random pairs are also paired with each other.
    """
    n, found = net.n_nodes, [net.keys(net.unobserved[:: 1 + len(net.unobserved) // (5 * wanted)])]
    linked, hidden = net.keys(net.edges), net.keys(net.unobserved)
    first, second = (pd.unique(end)[: int(wanted**0.5)] for end in promising.T)
    found.append(_unlinked(net, np.array(np.meshgrid(first, second)).reshape(2, -1).T))
    for scores_of in _cheap_scores(topology, blocks, data):
        best = [(np.empty(0, np.int64), np.empty(0))] * 2
        for rows in np.array_split(np.arange(n), min(n, 1 + n * min(n, 5_000) // _ENTRIES)):
            scores = sparse.csr_array(scores_of(rows))
            pairs = np.column_stack([np.repeat(rows, np.diff(scores.indptr)), scores.indices])
            keys = net.keys(pairs)
            scores.data *= net.are_pairs(*pairs.T) & ~_is_among(keys, linked)
            found.append(keys[_best_in_rows(scores, max(wanted // n, 1)) & (scores.data > 0)])
            for kind, own in enumerate((scores.data > 0, _is_among(keys, hidden))):
                pool = (
                    np.append(best[kind][0], keys[own]),
                    np.append(best[kind][1], scores.data[own]),
                )
                kept = np.argpartition(-pool[1], wanted)[:wanted] if len(pool[1]) > wanted else ...
                best[kind] = pool[0][kept], pool[1][kept]
        found += [keys for keys, _ in best]
    return pairs_of(np.unique(np.concatenate(found)), n)


def _is_among(keys: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    return np.append(ordered, -1)[np.searchsorted(ordered, keys)] == keys
