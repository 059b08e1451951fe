"""Are the probabilities right? Draw networks from a model's own prior, and fit that model.

`python calibration.py small [FIGURE]` has every model on 24 nodes, and draws the reliability plot.
`python calibration.py large` has block models on thousands of nodes. The tests run a part of each.
"""

import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats
from scipy.special import expit

import pymc_sbm as sbm
from pymc_sbm.diagnostics.partitions.relabelling import renaming
from pymc_sbm.models.arrays import triangle_index

NODES, NETWORKS, HIDDEN = 24, 100, 0.1
LARGE_SIZES, LARGE_NETWORKS = (1_000, 2_000, 3_000), 18
EDGES = np.array([0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0001])  # of the bins of probability
FEWEST = 20  # claims, for a bin to be shown
KINDS = ("nodes", "pairs", "links")
PLACES = np.linspace(0, 2, NODES)  # from which CALF-SBM's similarity is made


def blocks(prior, family, covariate=False):
    """Written out, because the builders scale some priors to the data."""

    def build(net, x):
        with pm.Model() as model:
            z = prior()
            if covariate:
                sbm.BlockNormal("x", z, pm.Uniform("sigma", 0.5, 2), 1.5, observed=x)
            family("edges", z, 1, 1, observed=net)
        return model

    return build


def calf(net, x):
    """Under the papers' vague priors nearly every network would be empty or complete."""
    model = sbm.calf(net, 2, similarity=np.abs(PLACES[:, None] - PLACES))
    firmer = {"beta0": pm.Normal.dist(0, 1), "slopes": pm.Normal.dist(0, 2)}
    return sbm.edit(model, sigma2=pm.InverseGamma.dist(4, 1), **firmer)


def learned(net, x):
    """With degree correction, and with hyperpriors that do not depend on the network."""
    centres = {"within_mean": 0, "between_mean": -1.5, "concentration": 0.5}
    centres |= {"within_shape": 0.5, "between_shape": 0.5}
    model = sbm.mfm(net, 1, 3, "learned", degree_corrected=True)
    return sbm.edit(model, **{name: pm.LogNormal.dist(mu, 0.7) for name, mu in centres.items()})


def overlapping(builder, **firmer):
    priors = {"gamma0": (6, 3), "c0": (6, 3), **firmer}
    return lambda net, x: sbm.edit(
        builder(net, 3), **{name: pm.Gamma.dist(*own) for name, own in priors.items()}
    )


MODELS = {
    "irm": blocks(lambda: sbm.CRP("z", pm.Gamma("alpha", 2, 2), n=NODES), sbm.BlockBernoulli),
    "mfm": blocks(lambda: sbm.MFM("z", 1, 3, n=NODES), sbm.BlockBernoulli),
    "finite, counts": blocks(
        lambda: sbm.DirichletMultinomial("z", 3, 1, n=NODES), sbm.BlockPoisson
    ),
    "bcdc": blocks(lambda: sbm.CRP("z", 1, n=NODES), sbm.BlockBernoulli, covariate=True),
    "degree-corrected": blocks(lambda: sbm.MFM("z", 1, 3, n=NODES), sbm.BlockDegreeCorrected),
    "calf": calf,
    "hgp_epm": overlapping(sbm.hgp_epm, a=(4, 8), c=(8, 8), xi=(4, 4), beta=(8, 8)),
    "gp_epm": overlapping(sbm.gp_epm, a=(4, 8), c=(8, 8)),
    "agm": overlapping(sbm.agm, epsilon=(4, 40)),
    "learned priors": learned,
}


def drawn(name, rng):
    """The true values, the matrix of links or counts, and a covariate."""
    blank = sbm.Network.from_adjacency(np.eye(NODES, k=1) + np.eye(NODES, k=-1))
    prior, shape = MODELS[name](blank, PLACES), (NODES, NODES)
    variables = prior.free_RVs + [own for own in prior.deterministics if own.name != "z"]
    values = pm.draw(variables, random_seed=rng, mode="FAST_COMPILE")
    truth = dict(zip((rv.name for rv in variables), values))
    if "phi" in truth:
        lam = truth["lam"][triangle_index(3)] if "lam" in truth else np.diag(truth["r"])
        rates = truth["phi"] @ lam @ truth["phi"].T + truth.get("epsilon", 0)
        return truth, rng.poisson(rates) > 0, None
    z = truth["z"]
    block = np.minimum.outer(z, z), np.maximum.outer(z, z)
    if name == "calf":
        odds = truth["beta"][block] * np.abs(PLACES[:, None] - PLACES) + truth["beta0"]
        matrix = rng.random(shape) < expit(odds + truth["theta"][:, None] + truth["theta"])
    elif name in ("degree-corrected", "learned priors"):
        theta = rng.standard_gamma(truth.get("concentration", 1), NODES)
        theta *= np.bincount(z)[z] / np.bincount(z, theta)[z]
        a, mean = (
            np.where(np.eye(NODES), truth.get(f"within_{own}", 1), truth.get(f"between_{own}", 1))
            for own in ("shape", "mean")
        )
        matrix = rng.poisson(np.outer(theta, theta) * rng.gamma(a, mean / a)[block]) > 0
    elif "counts" in name:
        matrix = rng.poisson(rng.exponential(size=shape)[block])
    else:
        matrix = rng.random(shape) < rng.random(shape)[block]
    return truth, matrix, rng.normal(rng.normal(0, 1.5, NODES)[z], truth.get("sigma", 1))


def one_network(name, seed):
    """For each kind, the stated probabilities and what was true. And the truth's place among the
    draws of each quantity, from 0 to 1, which is uniform if all is well (Talts et al. 2018)."""
    rng = np.random.default_rng([seed, list(MODELS).index(name)])
    truth, matrix, x = drawn(name, rng)
    pairs = np.column_stack(np.triu_indices(NODES, 1))
    hidden = pairs[rng.random(len(pairs)) < HIDDEN]
    seen = np.triu(matrix, 1).astype(float)
    seen[tuple(hidden.T)] = np.nan
    net = sbm.Network.from_adjacency(seen + seen.T, weights="counts" in name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbm.ConvergenceWarning)
        warnings.filterwarnings("ignore", "The truncation level")
        fit = sbm.fit(MODELS[name](net, x), 200, 100, 2, 1, seed, progress=False)
    claims = {"links": (fit.predict(hidden.tolist()), matrix[tuple(hidden.T)] > 0)}
    numbers = {key: value for key, value in truth.items() if not np.ndim(value)}
    if (z := truth.get("z")) is not None:  # an overlapping model's shares are no probabilities
        claims |= claims_on_labels(fit, z)
        numbers["n_communities"] = len(np.unique(z))
    ranks = {}
    for key, value in numbers.items():
        draws = fit.idata.posterior[key].values.ravel()[::10]
        ties = 1 + (draws == value).sum()
        ranks[key] = ((draws < value).sum() + ties * rng.random()) / (len(draws) + 1)
    return claims, ranks


def large_network(corrected, seed):
    """The claims on 1,000 to 3,000 nodes. A node has about six links, so many are in doubt."""
    rng, n = np.random.default_rng([seed, corrected]), LARGE_SIZES[seed % len(LARGE_SIZES)]
    between, within = (20, 20 * n / 1.5), (20, 20 * n / 27)  # the rates' shapes and rates
    z = rng.choice(6, n, p=rng.dirichlet(np.full(6, 20)))
    rates = np.triu(rng.gamma(between[0], 1 / between[1], (6, 6)), 1)
    rates += rates.T + np.diag(rng.gamma(within[0], 1 / within[1], 6))
    theta = rng.standard_gamma(2, n) if corrected else np.ones(n)
    theta *= np.bincount(z)[z] / np.bincount(z, theta)[z]
    matrix = np.triu(rng.poisson(np.outer(theta, theta) * rates[z][:, z]), 1)
    net = sbm.Network.from_adjacency(matrix + matrix.T, weights=not corrected)
    with pm.Model() as model:
        given = "edges", sbm.DirichletMultinomial("z", 6, 20, n=n), *between
        if corrected:
            sbm.BlockDegreeCorrected(*given, 2, within=within, observed=net)
        else:
            sbm.BlockPoisson(*given, within=within, observed=net)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbm.ConvergenceWarning)
        fit = sbm.fit(model, 300, 200, 2, 1, seed, progress=False)
    return claims_on_labels(fit, z)


def claims_on_labels(fit, z):
    labels, upper = fit.labels.to_numpy(), np.triu_indices(len(z), 1)
    places = np.column_stack([fit.membership, fit.elsewhere])
    return {
        "nodes": (places, renaming(z, labels)[z, None] == range(labels.max() + 2)),
        "pairs": (fit.coclustering().to_numpy()[upper], (z[:, None] == z)[upper]),
    }


def reliability(claims):
    """By bin: the mean stated probability, the share that was true, and the standard error of their
    difference. Claims on one network stand or fall together, so a network is the unit."""
    sums = np.zeros((len(claims), 3, len(EDGES) - 1))
    for own, (stated, true) in zip(sums, claims):
        bins = np.digitize(stated.ravel(), EDGES) - 1
        own[:] = [np.bincount(bins, w, own.shape[1]) for w in (None, stated.ravel(), true.ravel())]
    count, stated, true = sums.sum(axis=0)
    se = np.sqrt(((sums[:, 2] - sums[:, 1]) ** 2).sum(axis=0))
    table = pd.DataFrame({"stated": stated, "true": true, "se": se})[count >= FEWEST]
    return table.div(count[count >= FEWEST], axis=0)


def uniformity(ranks):
    """The p-value of the Kolmogorov-Smirnov test, for each quantity."""
    return pd.DataFrame(ranks).apply(lambda own: stats.kstest(own, "uniform").pvalue)


def plot(tables, path):
    from matplotlib.figure import Figure

    figure = Figure((10.5, 3.2), layout="constrained")
    titles = "A node is in a community", "Two nodes are together", "A hidden pair is linked"
    for ax, kind, title in zip(figure.subplots(1, 3, sharey=True), KINDS, titles):
        ax.plot([0, 1], [0, 1], color="0.7", lw=1)
        for name, own in tables.items():
            stated, true, se = own[kind].to_numpy().T if kind in own else np.empty((3, 0))
            ax.errorbar(stated, true, 2 * se, fmt="o", ms=3, lw=1, label=name)
        ax.set(title=title, xlabel="stated probability")
    figure.axes[0].set_ylabel("share that was true")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=100)


def in_parallel(function, model, count):
    with ProcessPoolExecutor(int(os.environ.get("CORES", "2"))) as pool:
        return list(pool.map(function, [model] * count, range(count)))


def tables_of(name, claims):
    tables = {kind: reliability([own[kind] for own in claims]) for kind in claims[0]}
    both = pd.concat(tables)
    gaps = (both["true"] - both["stated"]).abs()
    print(
        f"{name}: largest gap {gaps.max():.3f}, and {(gaps / both['se']).max():.1f} standard "
        f"errors, at {(gaps / both['se']).idxmax()}",
        flush=True,
    )
    return tables


def small(figure=None):
    tables = {}
    for name in MODELS:
        claims, ranks = zip(*in_parallel(one_network, name, NETWORKS))
        tables[name] = tables_of(name, claims)
        print(f"    ranks uniform with p = {uniformity(ranks).round(2).to_dict()}")
    if figure:
        plot(tables, figure)


def large():
    for corrected, name in enumerate(["counts", "degree-corrected links"]):
        tables = tables_of(name, in_parallel(large_network, corrected, LARGE_NETWORKS))
        print(pd.concat(tables).round(3))


if __name__ == "__main__":
    {"small": small, "large": large}[sys.argv[1]](*sys.argv[2:])
