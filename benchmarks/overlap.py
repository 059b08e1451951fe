"""Planted overlapping communities: the edge partition models beside two libraries' methods.

The score is NetworKit's overlapping NMI. Each peer gets the best of several settings on each
network, chosen with the truth in hand. Ours run with `k_max` 20 and two short chains.
"""

import networkit as nk
import networkx as nx
import numpy as np
from common import fit, run, show

import pymc_sbm as sbm

# The nodes, each group's first node and size, the link probability that a shared group gives, and
# the spread of the nodes' log activity. All pairs have a further chance of 0.01.
DESIGNS = {
    "two groups share half, dense": (60, [0, 20], 40, 0.5, 0),
    "two groups share half, sparse": (90, [0, 30], 60, 0.25, 0),
    "ring of six, uneven degrees": (120, range(0, 120, 20), 30, 0.35, 0.3),
}
MEMBER = 0.2  # of a node's strength, as in the summary


def planted(n, firsts, size, p, spread, rng):
    belongs = (np.arange(n)[:, None] - np.array(firsts)) % n < size
    belongs = rng.permutation(belongs)
    phi = belongs * rng.lognormal(0, spread, (n, 1))
    chance = 1 - 0.99 * (1 - p) ** (phi @ phi.T)
    return sbm.Network.from_adjacency(np.triu(rng.random((n, n)) < chance, 1)), belongs


def _cover(groups, n):
    cover = nk.Cover(n)
    cover.setUpperBound(len(groups) + 1)
    for index, group in enumerate(groups):
        for node in group:
            cover.addToSubset(index, int(node))
    return cover


def _scores(net, belongs, seed):
    n, theirs = net.n_nodes, nx.Graph(net.edges.tolist())
    graph, truth = nk.Graph(n), _cover([np.flatnonzero(column) for column in belongs.T], n)
    for i, j in net.edges.tolist():
        graph.addEdge(i, j)

    def score(cover):
        return 1 - nk.community.OverlappingNMIDistance().getDissimilarity(graph, cover, truth)

    def lfm(alpha):
        nk.setSeed(seed, False)
        return nk.community.LFM(graph, nk.scd.LFMLocal(graph, alpha)).run().getCover()

    row = {}
    for builder in (sbm.gp_epm, sbm.agm, sbm.hgp_epm):
        result = fit(builder(net, 20), seed, chains=2, tune=500, draws=100, thin=5)
        groups = [np.flatnonzero(column) for column in (result.membership >= MEMBER).to_numpy().T]
        row[builder.__name__] = score(_cover(groups, n))
        row[f"{builder.__name__} found"] = result.labels.nunique()
    cliques = list(nx.find_cliques(theirs))
    row["clique percolation"] = max(
        score(_cover(list(nx.community.k_clique_communities(theirs, k, cliques)), n))
        for k in range(3, 9)
    )
    row["LFM"] = max(score(lfm(alpha)) for alpha in (0.8, 1, 1.2, 1.5, 2))
    return row


def recovery():
    nk.setNumberOfThreads(1)
    for name, design in DESIGNS.items():
        seeds = range(1, 4)
        show(name, [_scores(*planted(*design, np.random.default_rng(s)), s) for s in seeds])


if __name__ == "__main__":
    run(recovery)
