"""`find_communities` on real networks, beside Leiden and graph-tool."""

import os
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from common import CORES, fit, graph_tool, leiden, public, run
from sklearn.metrics import adjusted_mutual_info_score, roc_auc_score

import pymc_sbm as sbm
from pymc_sbm.diagnostics.partitions.communities import STABLE
from pymc_sbm.diagnostics.partitions.linking import modularity

COLUMNS = {
    "dolphins": "group",
    "polbooks": "leaning",
    "football": "conference",
    "infinito": "locale",
    "mexican": "background",
    "weddell": "feeding",
}
# The default rule was shaped on the first two lists, and the third was set aside.
SMALL = ["dolphins", "lazega", "hospital", "uk_faculty", "infinito", "polbooks", "adjnoun"]
SMALL += ["football", "french_blogs", "school", "wisconsin"]
LARGE = ["pbmc_knn", "caltech", "email", "eurosis", "amherst", "cora", "openflights", "citeseer"]
ASIDE = ["mexican", "texas", "weddell", "simmons", "yeast_function", "fly_larva", "dblp_authors"]
LARGEST = ["flickr", "cora_full", "wordnet"]  # set aside too
PATIENCE = 400  # seconds, for graph-tool


def ami(given, labels):
    known = given.notna().to_numpy()
    return adjusted_mutual_info_score(pd.factorize(given[known])[0], np.asarray(labels)[known])


def found(net, **options):
    return sbm.find_communities(net, seed=1, progress=False, cores=CORES, **options)


def at_the_given_k(result, given):
    return ami(given, result.cut(min(given.nunique(), result.labels.nunique())))


def labelled(name):
    net = public(name)
    return net, net.nodes[COLUMNS.get(name, "label")]


def labels(names=SMALL + LARGE):
    rows = {}
    for name in names:
        (net, given), began = labelled(name), os.times()
        result = found(net)
        spent = np.subtract(os.times(), began)
        peer = graph_tool(net, "degree_corrected", PATIENCE)
        rows[name] = {
            "ours": ami(given, result.labels),
            "Leiden": ami(given, leiden(net, 1)),
            "graph-tool": ami(given, peer["labels"]) if peer else np.nan,
            "communities": result.labels.nunique(),
            "largest": (result.labels == 0).mean(),
            "settled": (result.communities()["stability"] >= STABLE).sum(),
            "converged": float(result.converged),
            "cut()": ami(given, result.cut()),
            "cut(k)": at_the_given_k(result, given),
            "share choosing": 1 - result.settings["seconds"] / spent[4],
            "processor seconds": spent[:4].sum(),
            "graph-tool's": peer["seconds"] if peer else np.nan,
        }
        call = result.settings["choice"]["call"]
        print(name, pd.Series(rows[name]).round(3).to_dict(), call, flush=True)
    print(pd.DataFrame(rows).mean(axis=1).round(3).to_dict(), flush=True)


def aside():
    labels(ASIDE)


def largest():
    labels(LARGEST)


def levels():
    """How well a cut of a fine partition does, by its own rule and by the highest modularity."""
    for names in (SMALL + LARGE, ASIDE):
        rows = {}
        for name in names:
            net, given = labelled(name)
            model = sbm.mfm(net, degree_corrected=True, edge_prior="learned")
            result = fit(model, 1, chains=1, tune=60, draws=60)
            cuts = [result.cut(k + 1).to_numpy() for k in range(result.labels.nunique())]
            rows[name] = {
                "labels": ami(given, result.labels),
                "cut()": ami(given, result.cut()),
                "modularity": ami(given, max(cuts, key=partial(modularity, net))),
                "communities": len(cuts),
                "groups": result.cut().nunique(),
            }
            print(name, pd.Series(rows[name]).round(3).to_dict(), flush=True)
        print(pd.DataFrame(rows).mean(axis=1).round(3).to_dict(), flush=True)


def links(names=SMALL + LARGE):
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
    run(labels, aside, largest, levels, links)
