"""`find_communities` on real networks, beside Leiden and graph-tool."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
from common import CORES, graph_tool, leiden, public, run
from sklearn.metrics import adjusted_mutual_info_score, roc_auc_score

import pymc_sbm as sbm
from pymc_sbm.diagnostics.partitions.stability import STABLE

COLUMNS = {
    "dolphins": "group",
    "polbooks": "leaning",
    "football": "conference",
    "infinito": "locale",
}
TWELVE = [
    *COLUMNS,
    "lazega",
    "school",
    "hospital",
    "email",
    "cora",
    "citeseer",
    "caltech",
    "openflights",
]
UNSEEN = ["uk_faculty", "adjnoun", "french_blogs", "wisconsin", "pbmc_knn", "eurosis"]


def ami(given, labels):
    known = given.notna().to_numpy()
    return adjusted_mutual_info_score(pd.factorize(given[known])[0], np.asarray(labels)[known])


def found(net, **options):
    return sbm.find_communities(net, seed=1, progress=False, cores=CORES, **options)


def at_the_given_k(result, given):
    return ami(given, result.cut(min(given.nunique(), result.labels.nunique())))


def labels(names=TWELVE):
    rows = {}
    for name in names:
        net = public(name)
        given, began = net.nodes[COLUMNS.get(name, "label")], os.times()
        result = found(net)
        spent = np.subtract(os.times(), began)
        rows[name] = {
            "ours": ami(given, result.labels),
            "communities": result.labels.nunique(),
            "settled": (result.communities()["stability"] >= STABLE).sum(),
            "converged": float(result.converged),
            "cut": at_the_given_k(result, given),
            "share choosing": 1 - result.settings["seconds"] / spent[4],
            "processor seconds": spent[:4].sum(),
            "Leiden": ami(given, leiden(net, 1)),
        }
        if name in TWELVE + UNSEEN:
            rows[name]["graph-tool"] = ami(given, graph_tool(net, "degree_corrected")["labels"])
        print(
            name,
            pd.Series(rows[name]).round(3).to_dict(),
            result.settings["choice"]["call"],
            flush=True,
        )
        for column in ("subregion", "region") * (name == "openflights"):
            print(f"  cut at {column}: {at_the_given_k(result, net.nodes[column]):.2f}")
    print(pd.DataFrame(rows).mean(axis=1).round(3).to_dict(), flush=True)


def unseen():
    labels(UNSEEN)


def larger():
    labels(["amherst", "cora_full", "wordnet"])


def links(names=TWELVE):
    """A fifth of the edges is deleted, and scored against as many unlinked pairs."""
    for name in names:
        net, rng = public(name), np.random.default_rng(1)
        deleted = rng.random(net.n_edges) < 0.2
        others = rng.integers(net.n_nodes, size=(10 * deleted.sum(), 2))
        unlinked = (others[:, 0] != others[:, 1]) & ~np.isin(net.keys(others), net.keys(net.edges))
        pairs = np.concatenate([net.edges[deleted], others[unlinked][: deleted.sum()]])
        result = found(replace(net, edges=net.edges[~deleted]), chains=2, draws=200, tune=100)
        scores = result.predict(net.ids.to_numpy()[pairs].tolist())
        auc = roc_auc_score(np.arange(len(pairs)) < deleted.sum(), scores)
        print(f"{name}: AUC {auc:.3f}", flush=True)


if __name__ == "__main__":
    run(labels, unseen, larger, links)
