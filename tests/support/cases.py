"""Each prior and likelihood on five nodes, with its log density worked out the slow way.

The references share no code with the package: they loop over pairs, or use SciPy's densities.
"""

import functools
import itertools
import math
from collections import defaultdict

import numpy as np
import pymc as pm
from exact import labellings, partitions
from scipy import stats
from scipy.special import betaln, gammaln, poch

import pymc_sbm as sbm

N = 5
NAN = np.nan
COUNTS = np.array(
    [[0, 3, 1, 0, 0], [0, 0, 2, 0, 0], [1, 0, 0, 1, 0], [0, 0, 0, 0, 2], [0, 1, 0, 4, 0]], float
)
REALS = COUNTS * np.array([0.7, -0.4, 0.3, 0.9, 0.6])
X = np.array([[-1.2, 0.3], [-0.8, NAN], [0.1, 0.2], [1.1, -0.5], [0.9, -0.9]])
PARTY = np.array([0, 0, -1, 2, 2])


def matrix(values=COUNTS, directed=False, hidden=False):
    values = values.copy()
    if hidden:
        values[0, 3] = values[1, 2] = NAN
    return values if directed else np.triu(values) + np.triu(values).T


def _seating(z, join, open_new):
    """The probability of z, one node after another."""
    total = 0.0
    for i in range(1, len(z)):
        before, k = list(z[:i]), len(set(z[:i]))
        total += math.log(join(before.count(z[i]), i, k) if z[i] in before else open_new(i, k))
    return total


def pitman_yor(z, alpha, d):
    return _seating(
        z, lambda m, i, k: (m - d) / (i + alpha), lambda i, k: (alpha + k * d) / (i + alpha)
    )


def gnedin(z, g):
    return _seating(
        z,
        lambda m, i, k: (m + 1) * (i - k + g) / (i * (i + g)),
        lambda i, k: k * (k - g) / (i * (i + g)),
    )


def finite(z, k, g):
    return math.log(poch(g, np.bincount(z)).prod() / poch(k * g, len(z)))


def mfm(z, g, rate):
    t, weights = len(set(z)), stats.poisson(rate).pmf(np.arange(60)) / -math.expm1(-rate)
    return math.log(
        sum(weights[k] * math.perm(k, t) * math.exp(finite(z, k, g)) for k in range(t, 60))
    )


PRIORS = {
    "crp": (lambda **o: sbm.CRP("z", 1.3, n=N, **o), lambda z: pitman_yor(z, 1.3, 0)),
    "mfm": (lambda **o: sbm.MFM("z", 0.8, 2.5, n=N, **o), lambda z: mfm(z, 0.8, 2.5)),
    "finite": (
        lambda **o: sbm.DirichletMultinomial("z", 3, 0.7, n=N, **o),
        lambda z: finite(z, 3, 0.7),
    ),
    "pitman_yor": (
        lambda **o: sbm.PitmanYor("z", 0.4, 0.3, n=N, **o),
        lambda z: pitman_yor(z, 0.4, 0.3),
    ),
    "gnedin": (lambda **o: sbm.Gnedin("z", 0.35, n=N, **o), lambda z: gnedin(z, 0.35)),
}


def states_of(prior):
    return labellings(N, 3) if prior == "finite" else partitions(N)


def _block(k, m, directed, shared):
    if shared and k != m:
        return "between"
    return "within" if shared == "both" else (k, m) if directed else (min(k, m), max(k, m))


def _blocks(z, values, directed, shared):
    found = defaultdict(list)
    for i, j in (itertools.permutations if directed else itertools.combinations)(range(N), 2):
        if not np.isnan(values[i, j]):
            found[_block(z[i], z[j], directed, shared)].append(values[i, j])
    return {key: np.array(block) for key, block in found.items()}


def bernoulli(z, values, directed=False, shared=None, a=0.6, b=1.4):
    blocks = _blocks(z, values, directed, shared).values()
    return sum(betaln(a + (y != 0).sum(), b + (y == 0).sum()) - betaln(a, b) for y in blocks)


def poisson(z, values, directed, shared, a=0.6, b=1.4):
    return sum(
        stats.nbinom.logpmf(y[t], a + y[:t].sum(), (b + t) / (b + t + 1))
        for y in _blocks(z, values, directed, shared).values()
        for t in range(len(y))
    )


def normal_edges(z, values, directed, shared):
    total = bernoulli(z, values, directed, shared)
    for y in _blocks(z, values, directed, shared).values():
        if count := (y != 0).sum():
            shape = 0.8 / 2 * (np.eye(count) + 1 / 0.5)
            total += stats.multivariate_t(np.full(count, 0.2), shape, df=4).logpdf(y[y != 0])
    return total


def degree_corrected(z, values, directed, shared, a=0.6, b=1.4, c=1.5):
    """Each block's total is negative binomial, and its edges' ends follow a Polya urn."""
    sizes, exposure = np.bincount(z), defaultdict(float)
    for k, m in itertools.product(set(z), repeat=2):
        exposure[_block(k, m, directed, shared)] += sizes[k] * sizes[m] / (1 if directed else 2)
    blocks, total = _blocks(z, values, directed, shared), 0.0
    for key, size in exposure.items():
        y = blocks.get(key, np.zeros(1))
        total += stats.nbinom.logpmf(y.sum(), a, b / (b + size))
        total += gammaln(y.sum() + 1) - y.sum() * math.log(size) - gammaln(y + 1).sum()
    for degrees in [values.sum(axis=1), values.sum(axis=0)][: 1 + directed]:
        for k in set(z):
            d = degrees[z == k]
            total += math.log(sizes[k] ** d.sum() * poch(c, d).prod() / poch(c * len(d), d.sum()))
    return total


def normal(z, x=X, sigma=(0.6, 0.9), tau=1.2):
    total = 0.0
    for column, spread in zip(x.T, sigma):
        seen = ~np.isnan(column)
        covariance = spread**2 * np.eye(seen.sum()) + tau**2 * (z[seen, None] == z[seen])
        total += stats.multivariate_normal(cov=covariance).logpdf(column[seen])
    return total


def categorical(z):
    return sum(finite(PARTY[(z == k) & (PARTY >= 0)], 3, 0.5) for k in set(z))


FAMILIES = {
    bernoulli: (sbm.BlockBernoulli, {}),
    poisson: (sbm.BlockPoisson, {}),
    degree_corrected: (sbm.BlockDegreeCorrected, {"concentration": 1.5}),
    normal_edges: (sbm.BlockNormalEdges, {"mu": 0.2, "kappa": 0.5, "nu": 2, "scale": 0.8}),
}


def layer(family, directed=False, hidden=False, shared=None):
    values = matrix(REALS if family is normal_edges else COUNTS, directed, hidden)
    net = sbm.Network.from_adjacency(values, directed=directed, weights=family is not bernoulli)
    distribution, options = FAMILIES[family]
    return (
        lambda name, z: distribution(name, z, 0.6, 1.4, shared=shared, observed=net, **options),
        lambda z: family(z, values, directed, shared),
    )


COVARIATES = [
    (lambda name, z: sbm.BlockNormal(name, z, [0.6, 0.9], 1.2, observed=X), normal),
    (lambda name, z: sbm.BlockCategorical(name, z, 0.5, observed=PARTY), categorical),
]
LIKELIHOODS = {
    "bernoulli": [layer(bernoulli)],
    "unobserved_covariates": [layer(bernoulli, hidden=True), *COVARIATES],
    "directed": [layer(bernoulli, directed=True, hidden=True)],
    "assortative": [layer(bernoulli, hidden=True, shared="between")],
    "homogeneous": [layer(bernoulli, directed=True, shared="both")],
    "counts": [layer(poisson, hidden=True)],
    "reals": [layer(normal_edges, directed=True, hidden=True)],
    "degree_corrected": [layer(degree_corrected), *COVARIATES],
    "two_networks": [layer(degree_corrected, directed=True, shared="between"), layer(bernoulli)],
}


@functools.cache
def _enumerated(factor, prior):
    return np.array([factor(z) for z in states_of(prior)])


def build(prior, likelihood, **options):
    """The model, every state, and the log joint density of each."""
    with pm.Model() as model:
        z = PRIORS[prior][0](**options)
        for index, (add, _) in enumerate(LIKELIHOODS[likelihood]):
            add(f"term{index}", z)
    factors = [PRIORS[prior][1], *(reference for _, reference in LIKELIHOODS[likelihood])]
    return model, states_of(prior), sum(_enumerated(factor, prior) for factor in factors)
