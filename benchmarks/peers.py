"""Real networks: NMI with the given labels, and held-out AUC, beside graph-tool and Leiden.

graph-tool and Leiden cannot leave pairs unobserved. So for every method, a fifth of the edges is
deleted, and they are ranked against as many non-edges.
"""

from dataclasses import replace

import networkx as nx
import numpy as np
from common import fit, graph_tool, leiden, public, run, shared, show
from sklearn.metrics import roc_auc_score

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.networks.pairs import pairs_of

LABELS = {
    "football": "conference",
    "polbooks": "leaning",
    "dolphins": "group",
    "infinito": "locale",
}


def _blogs():
    net = sbm.read_network(shared() / "files" / "polblogs.gml")
    largest = sorted(max(nx.connected_components(nx.Graph(net.edges.tolist())), key=len))
    return sbm.Network.from_adjacency(net.adjacency()[largest][:, largest], net.nodes.iloc[largest])


def _split(net, rng):
    edges, n = rng.permutation(net.edges), net.n_nodes
    count = len(edges) // 5
    others = np.setdiff1d(net.keys(np.column_stack(np.triu_indices(n, 1))), net.keys(edges))
    pairs = np.vstack([edges[:count], pairs_of(rng.choice(others, count, replace=False), n)])
    return (
        replace(net, edges=pairs_of(np.sort(net.keys(edges[count:])), n)),
        pairs,
        np.arange(2 * count) < count,
    )


def _block_densities(net, labels, pairs):
    """Leiden predicts nothing, so its groups are scored as a degree-corrected block model."""
    members = np.eye(labels.max() + 1)[labels]
    links, degrees = members.T @ (net.adjacency() @ members) + 0.5, net.degrees + 1
    shares = degrees / np.bincount(labels, degrees)[labels]
    return links[*labels[pairs].T] * shares[pairs].prod(axis=1)


def _compare(name, net, truth, seeds, **options):
    rows, known = [], truth.notna().to_numpy()
    for seed in seeds:
        (train, pairs, linked), row = _split(net, np.random.default_rng(seed)), {}
        found = {
            "graph-tool": (
                graph_tool(net, "degree_corrected", seed=seed)["labels"],
                graph_tool(train, "degree_corrected", seed=seed, pairs=pairs)["scores"],
            ),
            "Leiden": (leiden(net, seed), _block_densities(train, leiden(train, seed), pairs)),
        }
        for method, corrected in (("plain", False), ("degree-corrected", True)):
            whole, part = (
                fit(sbm.mfm(x, degree_corrected=corrected), seed, **options) for x in (net, train)
            )
            found[method] = whole.labels, part.predict(net.ids.to_numpy()[pairs])
        for method, (labels, scores) in found.items():
            row[f"{method} NMI"] = nmi(np.asarray(labels)[known], truth.to_numpy()[known])
            row[f"{method} AUC"] = roc_auc_score(linked, np.maximum(scores, -1e300))
        rows.append(row)
    show(name, rows)


def small():
    for name, column in LABELS.items():
        net = public(name)
        _compare(name, net, net.nodes[column], range(3))


def blogs():
    net = _blogs()
    for corrected in (False, True):
        labels = fit(sbm.finite(net, 2, degree_corrected=corrected), 0).labels
        print(
            f"blogs, k = 2, degree corrected {corrected}: NMI {nmi(labels, net.nodes['value']):.3f}"
        )
    _compare("blogs, one chain", net, net.nodes["value"], range(1), chains=1)


def evidence():
    result = fit(sbm.irm(public("irm60")), 0)
    for method in ("harmonic", "evidence"):
        found = [
            sbm.bayes_factor(result, name, method, seed=0) for name in ("true", "refined", "coarse")
        ]
        print(
            method,
            f"log p(Y) {found[0].log_first:.2f} ({found[0].se / 2:.2f})",
            [round(b.two_log_bf, 1) for b in found],
        )


if __name__ == "__main__":
    run(small, blogs, evidence)
