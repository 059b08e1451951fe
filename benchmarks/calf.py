"""CALF-SBM on its paper's design: recovery, coverage, choosing K, speed, and the airports."""

from time import perf_counter, process_time

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
from common import CORES, fit, public, run, show, timed
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist

import pymc_sbm as sbm
from pymc_sbm.diagnostics import adjusted_rand
from pymc_sbm.diagnostics.partitions.distances import contingency
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.networks.simulate import calf_coefficients, calf_design

X = ["x1", "x2"]
AIRPORTS = {"covariates": ["log_population"], "coordinates": ["latitude", "longitude"]}


def _known(omega, seeds):
    for k in (3, 4):
        scores, rhats = [], []
        for seed in seeds:
            net = calf_design(400, k, omega, seed=seed)
            result = fit(sbm.calf(net, k, X), seed)
            scores.append(adjusted_rand(result.labels, net.nodes["truth"]))
            rhats.append(result.diagnostics["r_hat"].max())
            print(f"K = {k}, seed {seed}: ARI {scores[-1]:.3f}, R-hat {rhats[-1]:.3f}", flush=True)
        print(
            f"omega {omega}, K = {k}, {len(seeds)} runs: ARI median {np.median(scores):.3f}, least "
            f"{min(scores):.3f}; largest R-hat {max(rhats):.3f}",
            flush=True,
        )


def known():
    _known(1.5, range(10))


def weak():
    _known(0.5, range(5))


def choice():
    """With two short chains for each K."""
    short = {"chains": 2, "tune": 150, "draws": 200, "cores": CORES, "progress": False}
    for k in (3, 4):
        rows = []
        for seed in range(10):
            net = calf_design(400, k, seed=seed)
            found = sbm.select_k(net, range(2, 7), X, seed, **short)
            rows.append((found.k, found.waic_k))
            print(f"K = {k}, seed {seed}: chose {found.k}; raw WAIC {found.waic_k}", flush=True)
        ours, raw = (np.array(rows) == k).sum(axis=0)
        print(f"K = {k}: right in {ours} of 10; raw WAIC in {raw}", flush=True)


def coverage():
    rows = []
    for seed in range(40):
        net = calf_design(200, 3, seed=seed)
        result = fit(sbm.calf(net, 3, X), seed, chains=2)
        table = contingency(np.append(net.nodes["truth"], 2), np.append(result.labels, 2))
        order = linear_sum_assignment(table, maximize=True)[1]
        draws = result.idata.posterior
        beta = draws["beta"].values[..., order, :][..., order][..., *np.triu_indices(3)]
        truths = {
            "beta0": 1,
            "beta": calf_coefficients(3)[np.triu_indices(3)],
            "theta": net.nodes["theta"],
        }
        row = {}
        for name, truth in truths.items():
            low, high = np.quantile(
                beta if name == "beta" else draws[name], [0.025, 0.975], axis=(0, 1)
            )
            row[name] = np.mean((low <= truth) & (truth <= high))
        rows.append(row)
    show("coverage of 95% intervals, n = 200, K = 3", rows)


def speed():
    """Stock PyMC starts from one of our draws, and its tuning is not timed. Ours is all timed."""
    net = calf_design(400, 3, seed=0)
    fit(sbm.calf(net, 3, X), 0, draws=2, tune=2, chains=1)
    seconds, result = timed(lambda: (f := fit(sbm.calf(net, 3, X), 0), f.summary())[0])
    ours = float(az.ess(result.idata, var_names=["slopes"])["slopes"].min()) / (seconds * CORES)
    i, j = np.triu_indices(400, 1)
    with pm.Model() as model:
        gamma = pm.Beta("gamma", 1, 3, shape=3)
        z = pm.Categorical("z", gamma / gamma.sum(), shape=400)
        beta0, slopes = pm.Normal("beta0", 0, 10), pm.Normal("slopes", 0, 10, shape=6)
        level = pm.Normal("level", beta0 / 2, pm.InverseGamma("sigma2", 1, 1) ** 0.5, shape=400)
        logit = slopes[triangle_index(3)][z[i], z[j]] * pdist(net.nodes[X]) + level[i] + level[j]
        pm.Bernoulli("edges", logit_p=logit, observed=net.adjacency().toarray()[i, j])
    start = {rv.name: result.idata.posterior[rv.name].values[0, -1] for rv in model.free_RVs}
    times = []
    idata = pm.sample(
        80, tune=60, chains=1, random_seed=1, initvals=start, progressbar=False, model=model,
        callback=lambda **_: times.append(perf_counter()),
    )  # fmt: skip
    theirs = float(az.ess(idata, var_names=["slopes"])["slopes"].min()) / (times[-1] - times[59])
    print(
        f"default fit {seconds:.0f} s; worst ESS a core-second {ours:.1f}, stock {theirs:.2f}; "
        f"{ours / theirs:.0f}x"
    )


def selection():
    """Processor time, after a short run that compiles whatever needs it."""
    net, quiet = calf_design(400, 3, seed=0), {"cores": 1, "progress": False}
    sbm.select_k(net, range(2, 7), X, 0, chains=1, draws=10, tune=0, init="random", **quiet)
    began = process_time()
    found = sbm.select_k(net, range(2, 7), X, 0, chains=2, **quiet)
    print(f"select_k: {process_time() - began:.0f} processor seconds\n{found}")
    for k, result in found.fits.items():
        print(f"k = {k}: {float(result.idata.sample_stats['diverging'].mean()):.2%} diverged")


def _communities(result):
    """As in table 5 of Louit et al."""
    net, rows = result.network, []
    for _, nodes in net.nodes.groupby(result.labels):
        members = net.locate(nodes.index)
        pairs = max(len(nodes) * (len(nodes) - 1), 1)
        density = net.adjacency()[members][:, members].sum() / pairs
        centre = nodes[["latitude", "longitude"]].mean()
        rows.append([len(nodes), density, np.exp(nodes["log_population"]).median(), *centre])
    columns = ["size", "density", "population", "latitude", "longitude"]
    return pd.DataFrame(rows, columns=columns).sort_values("density").round(2)


def airports():
    began = process_time()
    result = fit(sbm.calf(public("airports"), 8, **AIRPORTS), 1, cores=1)
    print(result.diagnostics.to_string(), result.problem, _communities(result), sep="\n")
    print(f"{process_time() - began:.0f} processor seconds")


def airports_k():
    """With two chains of the usual length for each K."""
    options = {"seed": 1, "chains": 2, "thin": 1, "cores": CORES, "progress": False}
    found = sbm.select_k(public("airports"), range(6, 11), **AIRPORTS, **options)
    print(found)
    for k, result in found.fits.items():
        chains = result.idata.sample_stats["network_logp"].values.mean(axis=1).round()
        rhat, smallest = result.diagnostics["r_hat"].max(), result.labels.value_counts().min()
        print(f"K = {k}: R-hat {rhat:.2f}; chains at {chains}; smallest community {smallest}")


if __name__ == "__main__":
    run(known, choice, weak, coverage, speed, selection, airports, airports_k)
