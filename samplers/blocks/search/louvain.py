"""Densely linked groups by Louvain's method (Blondel et al. 2008), as a start for a search.

NetworkX has the method too, but in pure Python it would take longer than the search itself.
"""

import numpy as np
from scipy import sparse

from pymc_sbm.models.kernels.compiling import allocating


@allocating
def _move_nodes(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    degrees: np.ndarray,
    order: np.ndarray,
) -> np.ndarray:
    """From one group a node, move each to where modularity gains most (their eq. 2)."""
    n, total = len(degrees), degrees.sum()
    labels, volumes, links = np.arange(n), degrees.copy(), np.zeros(n)
    moved = n
    while moved > n // 1000:
        moved = 0
        for node in order:
            own = range(starts[node], starts[node + 1])
            for e in own:
                links[labels[neighbours[e]]] += weights[e] * (neighbours[e] != node)
            old = new = labels[node]
            volumes[old] -= degrees[node]
            best = links[old] - degrees[node] * volumes[old] / total + 1e-9
            for e in own:
                k = labels[neighbours[e]]
                gain = links[k] - degrees[node] * volumes[k] / total
                if gain > best:
                    best, new = gain, k
                links[k] = 0.0
            labels[node] = new
            volumes[new] += degrees[node]
            moved += new != old
    return labels


def modules(starts: np.ndarray, neighbours: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A label for each node, with 0 for the largest group. Every call gives other groups."""
    n = len(starts) - 1
    graph = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), (n, n))
    labels = np.arange(n)
    while True:
        lists = graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data
        found = _move_nodes(*lists, graph.sum(axis=1), rng.permutation(n))
        kept, found = np.unique(found, return_inverse=True)
        if len(kept) == n:
            return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
        members = sparse.csr_array((np.ones(n), (np.arange(n), found)))
        graph, labels, n = sparse.csr_array(members.T @ graph @ members), found[labels], len(kept)
