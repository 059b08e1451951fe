"""Latent block models, with densities worked out by hand, on three rows and two columns."""

import itertools
import math

import cases
import numpy as np
import pymc as pm
from exact import labellings, partitions
from scipy import stats
from scipy.special import betaln, gammaln, poch

import pymc_sbm as sbm

COUNTS = np.array([[3, 0], [1, 2], [0, 1]], float)
HIDDEN = np.array([[3, 0], [np.nan, 2], [0, 1]])
SIZES = {"n": 5, "n_rows": 3}
PRIORS = {
    "crp": (lambda **o: sbm.CRP("z", 1.3, **SIZES, **o), lambda z, _: cases.pitman_yor(z, 1.3, 0)),
    "mfm": (lambda **o: sbm.MFM("z", 0.8, 2.5, **SIZES, **o), lambda z, _: cases.mfm(z, 0.8, 2.5)),
    "gnedin": (lambda **o: sbm.Gnedin("z", 0.35, **SIZES, **o), lambda z, _: cases.gnedin(z, 0.35)),
    "finite": (
        lambda **o: sbm.DirichletMultinomial("z", (2, 3), 0.7, **SIZES, **o),
        lambda z, side: cases.finite(z, 2 + side, 0.7),
    ),
}


def blocks(z, values):
    for k, m in itertools.product(set(z[:3]), set(z[3:])):
        y = values[z[:3] == k][:, z[3:] == m]
        yield y[~np.isnan(y)]


def bernoulli(z, values=HIDDEN):
    counts = [((y > 0).sum(), (y == 0).sum()) for y in blocks(z, values)]
    return sum(betaln(0.6 + ones, 1.4 + zeros) - betaln(0.6, 1.4) for ones, zeros in counts)


def poisson(z, values=HIDDEN):
    return sum(
        stats.nbinom.logpmf(y[t], 0.6 + y[:t].sum(), (1.4 + t) / (2.4 + t))
        for y in blocks(z, values)
        for t in range(len(y))
    )


def degree_corrected(z):
    degrees, total = np.append(COUNTS.sum(axis=1), COUNTS.sum(axis=0)), poisson(z, COUNTS)
    for d in (degrees[z == k] for k in set(z)):
        total += math.log(len(d) ** d.sum() / poch(len(d), d.sum())) + gammaln(d + 1).sum()
    return total


LIKELIHOODS = {
    bernoulli: (sbm.BlockBernoulli, HIDDEN),
    poisson: (sbm.BlockPoisson, HIDDEN),
    degree_corrected: (sbm.BlockDegreeCorrected, COUNTS),
}
PAIRINGS = [
    ("crp", bernoulli),
    ("mfm", degree_corrected),
    ("gnedin", poisson),
    ("finite", degree_corrected),
]


def build(prior, likelihood, **options):
    distribution, values = LIKELIHOODS[likelihood]
    net = sbm.Network.from_biadjacency(values, weights=likelihood is not bernoulli)
    with pm.Model() as model:
        distribution("edges", PRIORS[prior][0](**options), 0.6, 1.4, observed=net)
    fixed = prior == "finite"
    halves = (labellings(3, 2), labellings(2, 3)) if fixed else (partitions(3), partitions(2))
    states, logp = [], []
    for rows, columns in itertools.product(*halves):
        states.append(np.append(rows, columns + (2 if fixed else rows.max() + 1)))
        logp.append(PRIORS[prior][1](rows, 0) + PRIORS[prior][1](columns, 1))
    return model, np.array(states), logp + np.array([likelihood(z) for z in states])
