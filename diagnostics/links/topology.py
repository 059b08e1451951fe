"""Scores of pairs from who is linked with whom."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from pymc_sbm.diagnostics.links.protocol import Columns, for_both_ends
from pymc_sbm.models.kernels.compiling import allocating
from pymc_sbm.networks.network import Network

OF_TWO = ("common", "resource allocation", "links among common", "local community")
OF_THREE = (
    "paths of 3",
    "L3",
    "first's likeness",
    "first's likest",
    "second's likeness",
    "second's likest",
)


@allocating
def neighbourhood_scores(
    starts: np.ndarray, neighbours: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """A column for each of `OF_TWO` and `OF_THREE`.

    Resource allocation is Zhou, Lü and Zhang's (2009), the local community is CH2 of Muscoloni et
    al. (2018), and L3 is that of Kovács et al. (2019). An end's likeness is the sum, over its
    neighbours, of their Jaccard similarity to the other end, and its likest is the largest.
    """
    n, scores = len(starts) - 1, np.zeros((len(first), 10), np.float32)
    near, shared, degrees = np.zeros(n, np.uint8), np.zeros(n), starts[1:] - starts[:-1]
    scale = 1 / np.sqrt(np.maximum(degrees, 1))
    for pair in range(len(first)):
        i, j, row = first[pair], second[pair], scores[pair]
        of_first, of_second = (
            neighbours[starts[i] : starts[i + 1]],
            neighbours[starts[j] : starts[j + 1]],
        )
        for u in of_first:
            near[u] = u != j
        for v in of_second:
            near[v] += 2 * (v != i)
        for u in of_first:
            if u == j:
                continue
            onward, inner = 0, 0
            for v in neighbours[starts[u] : starts[u + 1]]:
                if near[v] >= 2:
                    onward, inner = onward + 1, inner + (near[v] == 3)
                    shared[v] += 1
                    row[5] += scale[u] * scale[v]
            likeness = onward / (degrees[u] + degrees[j] - onward)
            row[4], row[6], row[7] = row[4] + onward, row[6] + likeness, max(row[7], likeness)
            if near[u] == 3:
                row[0], row[1], row[2] = row[0] + 1, row[1] + 1 / degrees[u], row[2] + inner / 2
                row[3] += (1 + inner) / (degrees[u] - inner - 1)
        for v in of_second:
            likeness = shared[v] / (degrees[v] + degrees[i] - shared[v])
            row[8], row[9] = row[8] + likeness, max(row[9], likeness)
            near[v], shared[v] = 0, 0
        for u in of_first:
            near[u] = 0
    return scores


NEIGHBOURS, PATHS, WALKS = "shared neighbours", "paths of three links", "longer walks"
DEGREES, DIRECTION, WEIGHTS = "degrees", "direction", "weights"
_STEPS, _DAMPING = 12, 0.85  # of personalised PageRank
_KEPT, _RETURNS = (2, 3, 4, 5, 6, 7, 11, 12), (2, 3, 4, 6)  # lengths of walks
_SOURCES, _PAIRS = 64, 20_000  # at a time


def normalised(links: sparse.csr_array) -> sparse.csr_array:
    """D^-1/2 A D^-1/2, whose powers are a random walk's chances, made symmetric."""
    scale = sparse.diags_array(1 / np.sqrt(np.maximum(links.sum(axis=1), 1)))
    return sparse.csr_array(scale @ links @ scale, dtype=np.float32)


def row_products(
    left: sparse.csr_array, right: sparse.csr_array, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """The inner product of each two rows."""
    parts = (slice(start, start + _PAIRS) for start in range(0, len(first), _PAIRS))
    products = (left[first[part]].multiply(right[second[part]]).sum(axis=1) for part in parts)
    return np.concatenate([np.empty(0), *products])


def near_scores(
    links: sparse.csr_array, first: np.ndarray, second: np.ndarray
) -> dict[str, np.ndarray]:
    arrays = (
        np.ascontiguousarray(own, np.int64) for own in (links.indptr, links.indices, first, second)
    )
    return dict(zip(OF_TWO + OF_THREE, neighbourhood_scores(*arrays).T))


class Topology:
    """Without regard to direction or weights."""

    def __init__(self, net: Network) -> None:
        self.links = links = net.adjacency()
        self.walk, self.degrees = normalised(links), links.sum(axis=1)
        self.component = connected_components(links)[1]
        divisor = np.maximum(self.degrees, 1)
        near = links @ np.log(divisor) / divisor
        self.of_nodes = {
            "degree": self.degrees,
            "neighbours' degree": near,
            "their neighbours' degree": links @ near / divisor,
            "largest neighbour": (links * self.degrees).max(axis=1).toarray().ravel(),
            "smallest neighbour": (links * (1 / divisor)).max(axis=1).toarray().ravel(),
            "component": np.bincount(self.component)[self.component],
        }
        # Ties are broken at random, because the order of the nodes may follow that of the links.
        chance = np.random.default_rng(0).random(net.n_nodes)
        self.rank = np.argsort(np.lexsort((chance, near, self.degrees)))

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        near, ends = near_scores(self.links, first, second), (first, second)
        found = {(NEIGHBOURS if name in OF_TWO else PATHS, name): near[name] for name in near}
        union = self.degrees[first] + self.degrees[second] - near["common"]
        found[NEIGHBOURS, "Jaccard"] = near["common"] / np.maximum(union, 1)
        found[WALKS, "same component"] = self.component[first] == self.component[second]
        for place, own, other in ("first", *ends), ("second", *ends[::-1]):
            gap = self.of_nodes["neighbours' degree"][own] - np.log1p(self.degrees[other])
            found[DEGREES, f"unlike the {place}'s neighbours"] = abs(gap) * (self.degrees[own] > 0)
        return found | self._walks(first, second) | for_both_ends(DEGREES, self.of_nodes, *ends)

    def _walks(self, first: np.ndarray, second: np.ndarray) -> Columns:
        n, nodes = len(self.degrees), np.union1d(first, second)
        order = np.argsort(first, kind="stable")
        chances = np.zeros((_STEPS + 1, len(first)), np.float32)
        returns = np.zeros((_STEPS + 1, n), np.float32)
        for start in range(0, len(nodes), _SOURCES):
            sources = nodes[start : start + _SOURCES]
            columns = np.arange(len(sources))
            own = order[slice(*np.searchsorted(first, [sources[0], sources[-1] + 1], sorter=order))]
            cells = second[own], np.searchsorted(sources, first[own])
            reached = self.walk[sources].T.toarray(order="C")
            for length in range(2, _STEPS + 1):
                reached = self.walk @ reached
                chances[length, own], returns[length, sources] = (
                    reached[cells],
                    reached[sources, columns],
                )
        terms = {2: NEIGHBOURS, 3: PATHS}
        found = {(terms.get(k, WALKS), f"walks of {k}"): chances[k] for k in _KEPT}
        found[WALKS, "PageRank"] = _DAMPING ** np.arange(_STEPS + 1) @ chances
        found[WALKS, "distance"] = np.where(
            chances.any(axis=0), (chances > 0).argmax(axis=0), _STEPS + 1
        )
        for k in (4, 6):
            found[WALKS, f"cosine of {k}"] = chances[k] / np.sqrt(
                returns[k, first] * returns[k, second] + 1e-12
            )
        of_nodes = {f"returns in {k}": returns[k] for k in _RETURNS}
        return found | for_both_ends(DEGREES, of_nodes, first, second)


def _matrix(net: Network, values: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((values, tuple(net.edges.T)), (net.n_nodes,) * 2)


class Direction:
    def __init__(self, net: Network) -> None:
        self.sent = _matrix(net, np.ones(net.n_edges))
        self.received = sparse.csr_array(self.sent.T)

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        sent, received = self.sent, self.received
        itself = sparse.eye_array(sent.shape[0], format="csr")
        products = {
            "link back": (received, itself),
            "paths onward": (sent, received),
            "paths back": (received, sent),
            "shared targets": (sent, sent),
            "shared sources": (received, received),
        }
        out = sent.sum(axis=1)
        mutual = sent.multiply(received).sum(axis=1) / np.maximum(out, 1)
        of_nodes = {"links sent": out, "links received": received.sum(axis=1), "returned": mutual}
        return for_both_ends(DIRECTION, of_nodes, first, second) | {
            (DIRECTION, name): row_products(*sides, first, second)
            for name, sides in products.items()
        }


class Weights:
    """By their ranks, so that neither the unit nor a heavy tail matters."""

    def __init__(self, net: Network, weights: np.ndarray, signed: bool) -> None:
        ranks = _matrix(net, stats.rankdata(np.abs(weights)) / len(weights) * np.sign(weights))
        self.signed, self.values = signed, ranks + ranks.T
        self.sizes = abs(self.values)
        strengths = self.sizes.sum(axis=1)
        self.shares = sparse.csr_array(self.sizes * (1 / (strengths + 1e-9)))
        self.of_nodes = {
            "strength": strengths,
            "mean weight": strengths / np.maximum(net.degrees, 1),
        }

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        common = row_products(self.sizes, self.sizes, first, second)
        found = {
            (WEIGHTS, "common"): common,
            (WEIGHTS, "resource allocation"): row_products(self.sizes, self.shares, first, second),
        }
        if self.signed:
            agreement = row_products(self.values, self.values, first, second)
            found[WEIGHTS, "balance"] = np.abs(agreement) / (common + 1e-9)
        return found | for_both_ends(WEIGHTS, self.of_nodes, first, second)
