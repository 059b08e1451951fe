"""Are the probabilities right? Draw networks from a model's own prior, and fit that model.

`python calibration.py [FIGURE]` also draws the reliability plot. The tests run a small version.
"""

import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import pymc_sbm as sbm
from pymc_sbm.diagnostics.partitions.relabelling import renaming

NODES, NETWORKS, HIDDEN = 24, 150, 0.1
EDGES = np.array([0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0001])  # of the bins of probability
KINDS = ("nodes", "pairs", "links")
PRIORS = {
    "irm": lambda: sbm.CRP("z", pm.Gamma("alpha", 2, 2), n=NODES),
    "mfm": lambda: sbm.MFM("z", 1, 3, n=NODES),
    "finite, counts": lambda: sbm.DirichletMultinomial("z", 3, 1, n=NODES),
    "bcdc": lambda: sbm.CRP("z", 1, n=NODES),
}


def model_of(name, net, x):
    """Written out, because the builders scale some priors to the data."""
    with pm.Model() as model:
        z = PRIORS[name]()
        if name == "bcdc":
            sbm.BlockNormal("x", z, pm.Uniform("sigma", 0.5, 2), 1.5, observed=x)
        family = sbm.BlockPoisson if "counts" in name else sbm.BlockBernoulli
        family("edges", z, 1, 1, observed=net)
    return model


def drawn(name, rng):
    """The true values, the matrix of links, and a covariate."""
    with pm.Model() as prior:
        PRIORS[name]()
    values = pm.draw(prior.free_RVs, random_seed=rng, mode="FAST_COMPILE")
    truth = dict(zip((rv.name for rv in prior.free_RVs), values))
    z, shape = truth["z"], (NODES, NODES)
    blocks = np.minimum.outer(z, z), np.maximum.outer(z, z)
    if "counts" in name:
        matrix = rng.poisson(rng.exponential(size=shape)[blocks])
    else:
        matrix = rng.random(shape) < rng.random(shape)[blocks]
    if name == "bcdc":
        truth["sigma"] = rng.uniform(0.5, 2)
    x = rng.normal(rng.normal(0, 1.5, NODES)[z], truth.get("sigma", 1))
    return truth, matrix.astype(float), x


def one_network(name, seed):
    """For each kind, the stated probabilities and what was true. And the truth's place among the
    draws of each quantity, from 0 to 1, which is uniform if all is well (Talts et al. 2018)."""
    rng = np.random.default_rng([seed, list(PRIORS).index(name)])
    truth, matrix, x = drawn(name, rng)
    z, pairs = truth.pop("z"), np.column_stack(np.triu_indices(NODES, 1))
    hidden = pairs[rng.random(len(pairs)) < HIDDEN]
    seen = np.triu(matrix, 1)
    seen[tuple(hidden.T)] = np.nan
    net = sbm.Network.from_adjacency(seen + seen.T, weights="counts" in name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbm.ConvergenceWarning)
        fit = sbm.fit(model_of(name, net, x), 200, 100, 2, 1, seed, progress=False)
    labels, upper = fit.labels.to_numpy(), tuple(pairs.T)
    places = np.column_stack([fit.membership, fit.elsewhere])
    claims = {
        "nodes": (places, renaming(z, labels)[z, None] == range(labels.max() + 2)),
        "pairs": (fit.coclustering().to_numpy()[upper], (z[:, None] == z)[upper]),
        "links": (fit.predict(hidden.tolist()), matrix[tuple(hidden.T)] > 0),
    }
    ranks = {}
    for key, value in {"n_communities": len(np.unique(z)), **truth}.items():
        draws = fit.idata.posterior[key].values.ravel()[::10]
        ties = 1 + (draws == value).sum()
        ranks[key] = ((draws < value).sum() + ties * rng.random()) / (len(draws) + 1)
    return claims, ranks


def reliability(claims):
    """By bin: the mean stated probability, the share that was true, and the standard error of their
    difference. Claims on one network stand or fall together, so a network is the unit."""
    sums = np.zeros((len(claims), 3, len(EDGES) - 1))
    for own, (stated, true) in zip(sums, claims):
        bins = np.digitize(stated.ravel(), EDGES) - 1
        own[:] = [np.bincount(bins, w, own.shape[1]) for w in (None, stated.ravel(), true.ravel())]
    count, stated, true = sums.sum(axis=0)
    se = np.sqrt(((sums[:, 2] - sums[:, 1]) ** 2).sum(axis=0))
    table = pd.DataFrame({"stated": stated, "true": true, "se": se})[count > 0]
    return table.div(count[count > 0], axis=0)


def uniformity(ranks):
    """The p-value of the Kolmogorov-Smirnov test, for each quantity."""
    return pd.DataFrame(ranks).apply(lambda own: stats.kstest(own, "uniform").pvalue)


def plot(tables, path):
    from matplotlib.figure import Figure

    figure = Figure((9, 3.2), layout="constrained")
    titles = "A node is in a community", "Two nodes are together", "A hidden pair is linked"
    for ax, kind, title in zip(figure.subplots(1, 3, sharey=True), KINDS, titles):
        ax.plot([0, 1], [0, 1], color="0.7", lw=1)
        for name, own in tables.items():
            stated, true, se = own[kind].to_numpy().T
            ax.errorbar(stated, true, 2 * se, fmt="o", ms=3, lw=1, label=name)
        ax.set(title=title, xlabel="stated probability")
    figure.axes[0].set_ylabel("share that was true")
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    tables = {}
    for name in PRIORS:
        with ProcessPoolExecutor(int(os.environ.get("CORES", "2"))) as pool:
            claims, ranks = zip(*pool.map(one_network, [name] * NETWORKS, range(NETWORKS)))
        tables[name] = {kind: reliability([own[kind] for own in claims]) for kind in KINDS}
        both = pd.concat(tables[name])
        gaps = (both["true"] - both["stated"]).abs()
        print(
            f"{name}: largest gap {gaps.max():.3f}, and {(gaps / both['se']).max():.1f} standard "
            f"errors, at {(gaps / both['se']).idxmax()}; "
            f"ranks uniform with p = {uniformity(ranks).round(2).to_dict()}",
            flush=True,
        )
    if sys.argv[1:]:
        plot(tables, sys.argv[1])
