"""Latent block models beside scikit-learn's SpectralCoclustering."""

import time

import numpy as np
from common import fit, public, run, show
from sklearn.cluster import SpectralCoclustering
from sklearn.metrics import normalized_mutual_info_score as nmi

import pymc_sbm as sbm

SEEDS = range(1, 6)
RUN = {"tune": 100, "draws": 200, "chains": 2}


def coclusters(net, k, seed):
    """Nodes without a link, which it cannot take, form a group of their own."""
    links, linked = net.adjacency()[: net.n_rows, net.n_rows :], net.degrees > 0
    rows, columns = np.split(linked, [net.n_rows])
    found = SpectralCoclustering(k, random_state=seed).fit(links[rows][:, columns])
    labels = np.full(net.n_nodes, k)
    labels[linked] = np.append(found.row_labels_, found.column_labels_)
    return labels


def against_labels(name, net, k, models):
    truth = net.nodes["label"].iloc[: net.n_rows].astype(str)
    peers = [coclusters(net, k, seed)[: net.n_rows] for seed in SEEDS]
    show(f"{name}, spectral", [{"NMI": nmi(truth, labels)} for labels in peers])
    for title, model in models.items():
        rows = []
        for seed in SEEDS:
            began = time.process_time()
            first, second = np.split(fit(model, seed, **RUN).labels.to_numpy(), [net.n_rows])
            counts = {"row groups": len(set(first)), "column groups": len(set(second))}
            rows.append({"NMI": nmi(truth, first), **counts, "cpu": time.process_time() - began})
        show(f"{name}, {title}", rows)


def cstr():
    net = public("cstr", two_mode=True)
    models = {
        f"finite {k}, degree-corrected": sbm.finite(net, k, degree_corrected=True)
        for k in ((4, 4), (4, 10))
    }
    against_labels("cstr", net, 4, models)


def house_votes():
    net = public("house_votes", two_mode=True, weights=None)  # so that NA stays unobserved
    against_labels("house_votes", net, 2, {"finite (2, 2)": sbm.finite(net, (2, 2))})


def fungus_tree():
    """It has no labels, so a fifth of its pairs are hidden and predicted."""
    net, rows = public("fungus_tree", two_mode=True), []
    for seed in SEEDS:
        split = sbm.hold_out(net, seed=seed)
        train, (first, second) = split.train, net.positions(split.pairs).T
        result = fit(sbm.mfm(train), seed, **RUN)
        k = result.labels.iloc[: net.n_rows].nunique()
        rows.append(
            {
                "AUC": split.score(result)["auc_roc"],
                "spectral AUC": split.score(spectral_rates(train, k, seed)[first, second])[
                    "auc_roc"
                ],
                "row groups": k,
                "column groups": result.labels.nunique() - k,
            }
        )
    show("fungus_tree, mfm", rows)


def spectral_rates(net, k, seed):
    """The share of linked pairs between the co-clusters of each two nodes."""
    z = coclusters(net, k, seed) + (k + 1) * net.sides
    sizes = np.bincount(z)
    links, pairs = np.zeros((len(sizes),) * 2), np.outer(sizes, sizes)
    np.add.at(links, tuple(z[net.edges].T), 1)
    np.subtract.at(pairs, tuple(z[net.unobserved].T), 1)
    return ((links + 0.5) / (pairs + 1))[z][:, z]


if __name__ == "__main__":
    run(cstr, house_votes, fungus_tree)
