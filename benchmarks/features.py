"""Networks whose nodes have words: accuracy, links, long texts and speed."""

import os
import time
from dataclasses import replace

import numpy as np
from common import CORES, fit, public, run, shared, show
from scipy import io, sparse
from sklearn.cluster import KMeans
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.metrics import normalized_mutual_info_score, roc_auc_score

import pymc_sbm as sbm

SEEDS = range(1, 1 + int(os.environ.get("SEEDS", "3")))
RUN = {"tune": 100, "draws": 200, "chains": int(os.environ.get("CHAINS", "4"))}


def with_words(name):
    return public(name), sparse.csr_array(io.mmread(shared() / "data" / name / "features.mtx.gz"))


def nmi(net, labels, column="label"):
    known = net.nodes[column].notna().to_numpy()
    truth = net.nodes[column][known].astype(str)
    return normalized_mutual_info_score(truth, np.asarray(labels)[known])


def fitted(net, words, seed, **options):
    """The fit, and the processor seconds of this process: all of them if CORES=1."""
    began = time.process_time()
    result = fit(sbm.bcdc(net, features=words, degree_corrected=True, **options), seed, **RUN)
    return result, time.process_time() - began


def given_k(names=("texas", "cora", "citeseer")):
    for name in names:
        (net, words), rows = with_words(name), []
        k, weighted = net.nodes["label"].nunique(), TfidfTransformer().fit_transform(words)
        for seed in SEEDS:
            result, seconds = fitted(net, words, seed, prior=k)
            alone = KMeans(k, n_init=10, random_state=seed).fit_predict(weighted)
            rows.append(
                {"NMI": nmi(net, result.labels), "k-means": nmi(net, alone), "cpu": seconds}
            )
        show(f"{name}, K given", rows)


def default(names=("flickr", "cora", "citeseer", "dblp_authors")):
    """`find_communities`, told the number of classes."""
    for name in names:
        net, words = with_words(name)
        k, began = net.nodes["label"].nunique(), time.process_time()
        result = sbm.find_communities(net, features=words, k=k, seed=1, progress=False, cores=CORES)
        seconds = time.process_time() - began
        alone = KMeans(k, n_init=10, random_state=1).fit_predict(
            TfidfTransformer().fit_transform(words)
        )
        scores = f"NMI {nmi(net, result.labels):.3f}, k-means {nmi(net, alone):.3f}"
        print(f"{name}: {scores}, {seconds:.0f} cpu", result.settings["choice"]["call"], flush=True)


def _free(title, net, words, column="label"):
    k, rows = net.nodes[column].nunique(), []
    for seed in SEEDS:
        result, seconds = fitted(net, words, seed)
        found = result.labels.nunique()
        scores = nmi(net, result.labels, column), nmi(net, result.cut(min(k, found)), column)
        rows.append({"K": found, "NMI": scores[0], "NMI of cut": scores[1], "cpu": seconds})
    show(f"{title}, K free", rows)


def free_k():
    for name in ("texas", "cora", "citeseer"):
        _free(name, *with_words(name))


def long_texts():
    """Four topics. Each text has 1,000 words, and its own bursts of some of them."""
    rng, net = np.random.default_rng(0), sbm.simulate.planted_partition(600, 4, 4, 2, seed=0)
    topics = rng.gamma(3, size=(4, 3000)) / np.arange(5, 3005)
    topics /= topics.sum(axis=1, keepdims=True)
    words = [rng.multinomial(1000, rng.dirichlet(200 * topics[k])) for k in net.nodes["truth"]]
    _free("600 long texts", net, sparse.csr_array(np.array(words)), "truth")


def links():
    """15% of Cora's edges are removed, and scored against as many non-edges."""
    (net, words), rows = with_words("cora"), []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        removed = rng.permutation(net.n_edges) < round(0.15 * net.n_edges)
        others = rng.integers(net.n_nodes, size=(2 * removed.sum(), 2))
        others = others[net.are_pairs(*others.T) & ~np.isin(net.keys(others), net.keys(net.edges))]
        pairs = net.ids.to_numpy()[np.vstack([net.edges[removed], others[: removed.sum()]])]
        result, seconds = fitted(replace(net, edges=net.edges[~removed]), words, seed)
        linked = np.repeat([1, 0], removed.sum())
        rows.append({"AUC": roc_auc_score(linked, result.predict(pairs)), "cpu": seconds})
    show("cora, links", rows)


def scaling():
    """One chain on 2,000 nodes and 5,000 features, with ten times the non-zeros."""
    rng, net = np.random.default_rng(0), sbm.simulate.planted_partition(2000, 5, 6, 2, seed=0)
    topics = rng.dirichlet(np.ones(5000), 5)[net.nodes["truth"]]
    for length in (2, 20, 200):  # the first also loads the kernels
        words, began = (
            sparse.csr_array(rng.random(topics.shape) < length * topics),
            time.process_time(),
        )
        fit(sbm.bcdc(net, features=words, prior=5), 1, **{**RUN, "chains": 1, "cores": 1})
        print(f"{words.nnz:,} non-zeros: {time.process_time() - began:.1f} cpu", flush=True)


if __name__ == "__main__":
    run(given_k, default, free_k, long_texts, links, scaling)
