"""Two published cases: the political blogs, and the evidence for Legramanti et al.'s network."""

import networkx as nx
from common import fit, public, run, shared

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi


def _blogs():
    net = sbm.read_network(shared() / "files" / "polblogs.gml")
    largest = sorted(max(nx.connected_components(nx.Graph(net.edges.tolist())), key=len))
    return sbm.Network.from_adjacency(net.adjacency()[largest][:, largest], net.nodes.iloc[largest])


def blogs():
    net = _blogs()
    for corrected in (False, True):
        labels = fit(sbm.finite(net, 2, degree_corrected=corrected), 0).labels
        print(
            f"blogs, k = 2, degree corrected {corrected}: NMI {nmi(labels, net.nodes['value']):.3f}"
        )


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
    run(blogs, evidence)
