"""Recovery of planted communities with two default chains, on the designs of BCDC and MFM-SBM."""

import numpy as np
import pandas as pd
from common import fit, leiden, public, run, show
from sklearn.cluster import KMeans, SpectralClustering

import pymc_sbm as sbm
from pymc_sbm import simulate
from pymc_sbm.diagnostics import nmi, point_estimate, rand

SEEDS = range(1000, 1010)
DESIGNS = {
    "3.1, r = 0.5, mu = 1": lambda seed: simulate.bcdc_continuous(0.5, 1, seed=seed),
    "3.1, r = 0.4, mu = 0": lambda seed: simulate.bcdc_continuous(0.4, 0, seed=seed),
    "3.2 (1), r = 0.5": lambda seed: simulate.bcdc_categorical(1, 0.5, seed=seed),
    "3.2 (2), r = 0.3": lambda seed: simulate.bcdc_categorical(2, 0.3, seed=seed),
    "3.3, n = 300": lambda seed: simulate.bcdc_mixed(300, seed=seed),
    "3.3, n = 1000": lambda seed: simulate.bcdc_mixed(1000, seed=seed),
    "3.4, sparse": lambda seed: simulate.bcdc_sparse(seed=seed),
    "3.5, n = 600, beta = 0.1": lambda seed: simulate.bcdc_homophily(600, 0.1, seed=seed),
}


def casc(net, x, k, seed):
    """Binkiewicz et al. 2017: the weight that gives k-means the least spread, from a grid."""
    scale = 1 / np.sqrt(net.degrees + net.degrees.mean())
    laplacian = scale[:, None] * net.adjacency().toarray() * scale
    links, attributes = laplacian @ laplacian, x @ x.T
    unit = np.linalg.eigvalsh(links)[-1] / np.linalg.eigvalsh(x.T @ x)[-1]
    found = []
    for weight in unit * np.array([0.1, 0.3, 1]):
        vectors = np.linalg.eigh(links + weight * attributes)[1][:, -k:]
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12
        found.append(KMeans(k, n_init=5, random_state=seed).fit(vectors))
    return min(found, key=lambda result: result.inertia_).labels_


def estimates(net, seed):
    """The peers, except Leiden, are told the true number of communities."""
    attributes, k = net.nodes.drop(columns="truth"), net.nodes["truth"].nunique()
    x = pd.get_dummies(attributes).to_numpy(float)
    ours = fit(sbm.bcdc(net, list(attributes)), seed, chains=2)
    spectral = SpectralClustering(k, affinity="precomputed", random_state=seed)
    return {
        "BCDC": ours.labels,
        "BCDC, Binder": point_estimate(ours, "binder"),
        "CASC": casc(net, x - x.mean(axis=0), k, seed),
        "spectral": spectral.fit_predict(net.adjacency().toarray() + net.degrees.mean() / len(x)),
        "k-means": KMeans(k, n_init=5, random_state=seed).fit_predict(x),
        "Leiden": leiden(net, seed),
    }


def _table(designs):
    for name, design in designs:
        rows = []
        for seed in SEEDS:
            net = design(seed)
            rows.append({by: nmi(z, net.nodes["truth"]) for by, z in estimates(net, seed).items()})
        show(name, rows)


def small():
    _table(list(DESIGNS.items())[:4])


def large():
    _table(list(DESIGNS.items())[4:])


def noise():
    """BCDC with covariates of pure noise, and the same model without them."""
    rows = []
    for seed in range(1000, 1150):
        net = simulate.bcdc_continuous(0.4, 0, seed=seed)
        net.nodes["constant"] = 1.0  # which is left out
        models = {"with": sbm.bcdc(net, ["x1", "x2"]), "without": sbm.bcdc(net, ["constant"])}
        row = {
            key: nmi(fit(model, seed, chains=2, tune=100, draws=300).labels, net.nodes["truth"])
            for key, model in models.items()
        }
        rows.append({**row, "cost": row["without"] - row["with"]})
    show("noise covariates", rows)


def weddell():
    net = public("weddell")
    found = [fit(sbm.bcdc(net, ["log_mass"]), seed).labels for seed in SEEDS[:1]]
    show(
        "Weddell Sea",
        [{"BIC": sbm.bic(net, z), "NMI": nmi(z, net.nodes["feeding"])} for z in found],
    )


def mfm():
    """Geng et al., table 1."""
    for k, p in ((2, 0.5), (2, 0.24), (3, 0.5), (3, 0.33)):
        rows = []
        for seed in range(50):
            net = simulate.mfm_design(k, p, seed=seed)
            result = fit(sbm.mfm(net), seed, chains=2)
            right = result.n_communities.idxmax() == k
            agreement = rand(result.labels, net.nodes["truth"]) if right else np.nan
            rows.append({"right K": float(right), "Rand where K is right": agreement})
        show(f"K = {k}, p = {p}", rows)


if __name__ == "__main__":
    run(small, large, noise, weddell, mfm)
