"""The partition sampler against the exact posterior."""

import cases
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from cases import LIKELIHOODS, PRIORS, N, build
from exact import assert_mean, assert_samples, canonical, is_precise, labellings, partitions, run
from scipy import stats
from scipy.special import logsumexp, softmax

import pymc_sbm as sbm
from pymc_sbm.models.distributions.networks import bernoulli
from pymc_sbm.samplers.blocks.posterior.partition import Units

pytestmark = pytest.mark.slow

QUICK = {"chains": 1, "tune": 300, "random_seed": 1, "progressbar": False}
QUICK["compute_convergence_checks"] = False
KEEPING = ("conditional", "redivide")  # moves that keep the set of communities
WITHOUT_COVARIATES = [name for name, terms in LIKELIHOODS.items() if len(terms) < 3]
NET = sbm.Network.from_adjacency(cases.matrix())


def chain(model, draws=5000, moves=None, start=None):
    step = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves)
    start = np.zeros(N, int) if start is None else np.array(start)
    found = np.array([point["z"] for point in run(step, {"z": start}, draws)])
    while not is_precise(found) and len(found) < 200_000:
        more = run(step, {"z": found[-1]}, len(found), seed=len(found))
        found = np.vstack([found, [point["z"] for point in more]])
    return found


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize("prior", PRIORS)
def test_every_pairing(prior, likelihood):
    model, states, logp = build(prior, likelihood)
    assert_samples(chain(model), states, logp)


@pytest.mark.parametrize("move", ["collapsed", "split_merge", "conditional", "redivide"])
@pytest.mark.parametrize(("index", "likelihood"), list(enumerate(LIKELIHOODS)))
@pytest.mark.long
def test_each_move_by_itself(index, likelihood, move):
    model, states, logp = build(list(PRIORS)[index % len(PRIORS)], likelihood)
    assert_move_samples(model, states, logp, [move], keeps_communities=move in KEEPING)


def assert_move_samples(model, states, logp, moves, keeps_communities):
    if keeps_communities:
        logp[[set(z) != {0, 1} for z in states]] = -np.inf
    draws = chain(model, 8000, moves, start=[0, 0, 0, 1, 1])
    if keeps_communities and len(states) > len(partitions(N)):
        draws = np.array([canonical(z) for z in draws])  # nor does it swap their names
        logp[states[:, 0] != 0] = -np.inf
    assert_samples(draws, states, logp)


@pytest.mark.parametrize("sweep", ["collapsed_sweep", "conditional_sweep"])
@pytest.mark.parametrize(("index", "likelihood"), list(enumerate(WITHOUT_COVARIATES, start=1)))
def test_groups_by_themselves(index, likelihood, sweep):
    """Nodes 0 and 1 move only as a group, and so do 2 and 3; then all three of 2, 3 and 4."""
    model, states, logp = build(list(PRIORS)[index % len(PRIORS)], likelihood)
    if index % 2:  # a tighter covariate would hold a pair of nodes to its drawn centre for too long
        with model:
            sbm.BlockNormal("x", model["z"], [1.5, 2], 1.2, observed=cases.X)
        logp += [cases.normal(z, sigma=(1.5, 2)) for z in states]
    logp[(states[:, 0] != states[:, 1]) | (states[:, 2] != states[:, 3])] = -np.inf
    partition, rng = (
        sbm.CollapsedGibbs([model["z"]], model=model).partition,
        np.random.default_rng(1),
    )
    partition.read({})
    partition.load(np.array([0, 0, 1, 1, 1]))
    units, draws = Units(np.arange(N), np.array([[0, 2], [2, 2], [2, 3], [4, 1]])), []
    while len(draws) < 6000 or not is_precise(np.array(draws)):
        assert len(draws) < 200_000
        for _ in range(6000):
            getattr(partition, sweep)(units, rng, 20)
            draws.append(partition.labels())
    if sweep == "conditional_sweep":
        logp[[set(z) != {0, 1} or z[0] != 0 for z in states]] = -np.inf
        draws = [canonical(z) for z in draws]
    assert_samples(draws, states, logp)


@pytest.mark.parametrize("moves", [["groups", "collapsed"], ["groups", "conditional"]])
def test_the_groups_that_the_step_finds(moves):
    model, states, logp = build("mfm", "two_networks")
    assert_move_samples(model, states, logp, moves, keeps_communities="conditional" in moves)


@pytest.mark.parametrize(
    "moves", [["collapsed"], ["split_merge"], ["conditional", "collapsed", "groups", "redivide"]]
)
@pytest.mark.parametrize("prior", ["crp", "mfm", "finite"])
def test_known_labels(prior, moves):
    model, states, logp = build(prior, "unobserved_covariates", known=[0, -1, -1, 1, -1])
    first, second = states[:, 0], states[:, 3]
    logp[((first != 0) | (second != 1)) if prior == "finite" else first == second] = -np.inf
    assert_samples(chain(model, 8000, moves, start=[0, 0, 0, 1, 1]), states, logp)


def test_a_broken_kernel_is_caught(monkeypatch):
    wrong = lambda _, a, b: (1.5 * a, b, 1.5 * a + b)  # noqa: E731
    monkeypatch.setattr(bernoulli.BlockBernoulliRV, "prior", wrong)
    model, states, logp = build("crp", "bernoulli")
    with pytest.raises(AssertionError, match="standard errors"):
        assert_samples(chain(model), states, logp)


@pytest.mark.parametrize("moves", [["collapsed"], ["split_merge"]])
def test_a_potential(moves):
    model, states, logp = build("crp", "bernoulli")
    with model:
        pm.Potential("pull", 2 * pt.eq(model["z"][0], model["z"][4]))
    assert_samples(chain(model, 10_000, moves), states, logp + 2 * (states[:, 0] == states[:, 4]))


def test_fixed_labels_may_be_indexed():
    model, _, logp = build("finite", "bernoulli")
    centres, y = np.array([-1.0, 0.0, 1.0]), cases.X[:, 0]
    with model:
        pm.Normal("y", pt.constant(centres)[model["z"]], 1, observed=y)
    states = labellings(N, 3)
    assert_samples(chain(model), states, logp + stats.norm(centres[states]).logpdf(y).sum(axis=1))


@pytest.mark.exhaustive
def test_priors_on_alpha_and_the_edge_prior_through_plain_sample():
    with pm.Model():
        z = sbm.CRP("z", alpha=pm.Gamma("alpha", 2, 1), n=N)
        sbm.BlockBernoulli("edges", z, a=2 * pm.Beta("half", 2, 2), b=1.4, observed=NET)
        posterior = pm.sample(5000, **QUICK).posterior
    states, alphas, halves = partitions(N), np.arange(0.02, 16, 0.04), np.arange(0.005, 1, 0.01)
    prior = np.array([[cases.pitman_yor(z, alpha, 0) for alpha in alphas] for z in states])
    prior += stats.gamma(2).logpdf(alphas)
    edges = np.array([cases.bernoulli(z, cases.matrix(), a=2 * halves) for z in states])
    edges += stats.beta(2, 2).logpdf(halves)
    logp = logsumexp(prior, axis=1) + logsumexp(edges, axis=1)
    assert_samples(posterior["z"].values[0], states, logp)
    assert_mean(posterior["alpha"].values[0], softmax(logp) @ softmax(prior, axis=1) @ alphas)


def test_learned_covariate_spreads():
    x = cases.X[:, 0]
    with pm.Model():
        z = sbm.CRP("z", 1.3, n=N)
        sbm.BlockNormal("x", z, pm.Uniform("sigma", 0.2, 2), pm.Gamma("tau", 2, 1.5), observed=x)
        sbm.BlockBernoulli("edges", z, 0.6, 1.4, observed=NET)
        idata = pm.sample(8000, **QUICK)
    assert "tree_depth" not in idata.sample_stats
    states = partitions(N)
    sigma, tau = (
        a.ravel() for a in np.meshgrid(np.arange(0.215, 2, 0.03), np.arange(0.04, 9, 0.08))
    )
    grid = []
    for z in states:
        covariance = np.multiply.outer(sigma**2, np.eye(N)) + np.multiply.outer(
            tau**2, z[:, None] == z
        )
        density = -0.5 * (np.linalg.slogdet(covariance)[1] + np.linalg.inv(covariance) @ x @ x)
        grid.append(density + cases.pitman_yor(z, 1.3, 0) + cases.bernoulli(z, cases.matrix()))
    grid = np.array(grid) + stats.gamma(2, scale=1 / 1.5).logpdf(tau)
    assert_samples(idata.posterior["z"].values[0], states, logsumexp(grid, axis=1))
    for name, values in (("sigma", sigma), ("tau", tau)):
        assert_mean(idata.posterior[name].values[0], softmax(grid).sum(axis=0) @ values)
