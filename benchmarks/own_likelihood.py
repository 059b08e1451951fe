"""Likelihoods that a user writes over pairs: the label step against PyMC's, and whole fits.

python own_likelihood.py step | simulated | real | largest
"""

import sys
import time

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from common import public, sbm
from sklearn.metrics import adjusted_mutual_info_score


def symmetric(name, dist, k, *parameters):
    values = dist(name, *parameters, shape=(k, k))
    return pt.triu(values) + pt.triu(values, 1).T


def links(i, j, y, z, k):
    pm.Bernoulli("y", symmetric("p", pm.Beta, k, 1, 1)[z[i], z[j]], observed=y)


def with_effects(i, j, y, z, k):
    effect = pm.Normal("effect", 0, 1, shape=z.shape)
    odds = symmetric("odds", pm.Normal, k, -2, 2)[z[i], z[j]]
    pm.Bernoulli("y", logit_p=odds + effect[i] + effect[j], observed=y)


def counts(i, j, y, z, k):
    mu = symmetric("mu", pm.LogNormal, k, 0, 2)[z[i], z[j]]
    psi, alpha = pm.Beta("psi", 1, 1), pm.LogNormal("alpha", 0, 1)
    pm.ZeroInflatedNegativeBinomial("y", psi=psi, mu=mu, alpha=alpha, observed=y)


def model_of(likelihood, dyads, n, k, shares=None):
    with pm.Model() as model:
        shares = pm.Dirichlet("shares", np.ones(k)) if shares is None else shares
        likelihood(*dyads, pm.Categorical("z", shares, shape=n), k)
    return model


def planted(n, k, likelihood, seed):
    """Groups of unequal sizes, in which a node has about 12 links within and 8 outside."""
    rng = np.random.default_rng(seed)
    z, (i, j) = rng.choice(k, n, p=rng.dirichlet(np.full(k, 8))), np.triu_indices(n, 1)
    rate = np.where(z[i] == z[j], 12 * k / n, 8 / n)
    if likelihood is counts:
        y = rng.poisson(4 * rate * rng.gamma(0.8, 1.25, len(i))) * (rng.random(len(i)) < 0.5)
        return z, (i, j, y)
    return z, (i, j, (rng.random(len(i)) < rate).astype(int))


def label_milliseconds(model, stock, draws):
    """Inside `pm.sample`, the median time of the labels' step."""
    kind, times = pm.CategoricalGibbsMetropolis if stock else sbm.CollapsedGibbs, []
    step = kind.step

    def timed(self, point):
        began = time.perf_counter()
        found = step(self, point)
        times.append(time.perf_counter() - began)
        return found

    kind.step = timed
    with model:
        given = {"step": kind([model["z"]])} if stock else {}
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        pm.sample(draws, tune=draws, chains=1, random_seed=1, **given, **quiet)
    kind.step = step
    return 1000 * np.median(times)


def step():
    def fixed(i, j, y, z, k):
        pm.Bernoulli("y", pt.constant(0.04 + 0.2 * np.eye(k))[z[i], z[j]], observed=y)

    cases = [(own, 200) for own in (fixed, links, counts, with_effects)] + [(links, 600)]
    for likelihood, n in cases:
        shares = np.ones(4) / 4 if likelihood is fixed else None
        model = model_of(likelihood, planted(n, 4, likelihood, 1)[1], n, 4, shares)
        ours, stock = label_milliseconds(model, False, 200), label_milliseconds(model, True, 5)
        print(
            f"{likelihood.__name__}, {n}: {ours:.2f} ms and {stock:.0f}, {stock / ours:.0f} times"
        )


def report(name, model, truth):
    fits, began = [], time.perf_counter()
    for seed in (1, 2):
        fits.append(sbm.fit(model, seed=seed, progress=False))
    seconds, (first, second) = (time.perf_counter() - began) / 2, (own.labels for own in fits)
    scores = [round(adjusted_mutual_info_score(truth, own.labels), 2) for own in fits]
    print(
        f"{name}: {seconds:.0f} s, AMI {scores}, between seeds "
        f"{adjusted_mutual_info_score(first, second):.2f}, K {first.nunique(), second.nunique()}, "
        f"converged {[own.converged for own in fits]}",
        flush=True,
    )


def simulated():
    for likelihood, n, k, given in (
        (links, 200, 4, 4),
        (links, 200, 3, 8),
        (counts, 200, 4, 4),
        (with_effects, 200, 4, 4),
        (links, 1000, 8, 8),
    ):
        truth, dyads = planted(n, k, likelihood, 7)
        name = f"{likelihood.__name__}, {n} nodes in {k} groups, k={given}"
        report(name, model_of(likelihood, dyads, n, given), truth)


def largest():
    truth, dyads = planted(3000, 6, links, 7)
    model, began = model_of(links, dyads, 3000, 6), time.perf_counter()
    fit = sbm.fit(model, seed=1, progress=False)
    fit.summary()
    score = adjusted_mutual_info_score(truth, fit.labels)
    print(f"{time.perf_counter() - began:.0f} s, AMI {score:.2f}, converged {fit.converged}")


def real():
    for name, k in (("football", 12), ("polbooks", 3), ("school", 11)):
        net = public(name)
        truth = net.nodes.iloc[:, 0]
        report(f"{name}, own", model_of(links, net.dyads(), net.n_nodes, k), truth)
        report(f"{name}, finite", sbm.finite(net, k), truth)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
