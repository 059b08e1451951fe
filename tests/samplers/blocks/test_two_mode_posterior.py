"""Latent block models against densities worked out by hand, on three rows and two columns."""

import itertools
import math

import cases
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from exact import assert_samples, is_precise, labellings, partitions, run
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp, poch

import pymc_sbm as sbm
from pymc_sbm.diagnostics.comparison.evidence import log_evidence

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


def chain(model, start, moves=None, draws=2000):
    step, found = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves), [start]
    while len(found) < draws or not is_precise(np.array(found[1:])):
        found += [point["z"] for point in run(step, {"z": found[-1]}, draws, len(found))]
    return np.array(found[1:])


@pytest.mark.parametrize(("prior", "likelihood"), PAIRINGS)
def test_logp(prior, likelihood):
    model, states, expected = build(prior, likelihood)
    logp = model.compile_logp(mode="FAST_COMPILE")
    np.testing.assert_allclose([logp({"z": z}) for z in states], expected)
    assert logp({"z": np.array([0, 0, 1, 1, 2])}) == -np.inf
    drawn = pm.draw(model["z"], 30, random_seed=1, mode="FAST_COMPILE")
    assert {tuple(z) for z in drawn} <= {tuple(z) for z in states}


@pytest.mark.parametrize("moves", [None, ["collapsed"], ["split_merge"]])
@pytest.mark.parametrize(("prior", "likelihood"), PAIRINGS)
def test_enumeration(prior, likelihood, moves):
    model, states, logp = build(prior, likelihood)
    assert_samples(chain(model, states[0], moves), states, logp)


@pytest.mark.parametrize("move", ["conditional", "redivide"])
def test_moves_that_keep_the_communities(move):
    model, states, logp = build("crp", bernoulli)
    logp[(states[:, :3].max(axis=1) != 1) | (states.max(axis=1) != 3)] = -np.inf
    assert_samples(chain(model, np.array([0, 0, 1, 2, 3]), [move]), states, logp)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The compiled sweep")
@pytest.mark.parametrize("prior", ["crp", "finite"])
def test_general_path_and_known_labels(prior):
    model, states, logp = build(prior, bernoulli, known=[0, -1, -1, 2, -1])
    with model:
        z = model["z"]
        pm.Potential("pull", 1.5 * pt.eq(z[0], z[1]) * pt.eq(z[3], z[4]))
    logp += 1.5 * (states[:, 0] == states[:, 1]) * (states[:, 3] == states[:, 4])
    if prior == "finite":
        logp[(states[:, 0] != 0) | (states[:, 3] != 2)] = -np.inf
    assert_samples(chain(model, states[0], draws=1000), states, logp)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
@pytest.mark.parametrize("prior", ["mfm", "finite"])
def test_evidence(prior):
    model, _, logp = build(prior, bernoulli)
    fit = sbm.fit(model, draws=100, tune=20, chains=1, cores=1, seed=1, progress=False)
    value, se = log_evidence(fit, seed=1)
    assert se < 0.05
    assert abs(value - logsumexp(logp)) < 5 * se


def test_prior_number_of_communities():
    found = sbm.prior_n_communities(sbm.CRP.dist(1, **SIZES))
    np.testing.assert_allclose(found, [0, 2 / 12, 5 / 12, 4 / 12, 1 / 12])
