"""`BlockMultinomial` against densities from SciPy, and its sampler against enumeration."""

import cases
import numpy as np
import pymc as pm
import pytest
from exact import assert_mean, assert_samples, is_precise, partitions, run
from pymc.step_methods.compound import CompoundStep
from scipy import sparse, stats
from scipy.special import gammaln, logsumexp, softmax

from pymc_sbm.models import BlockBernoulli, BlockMultinomial
from pymc_sbm.models.distributions.covariates.multinomial import feature_gains
from pymc_sbm.networks import Network
from pymc_sbm.samplers import CollapsedGibbs
from pymc_sbm.samplers.blocks.hyper.covariates import FeatureConcentration
from pymc_sbm.samplers.blocks.posterior.partition import Units

# With a feature that nobody has, a node without any, and counts too large for a product.
WORDS = np.array([[2, 0, 1, 0], [1, 0, 0, 25], [0, 0, 0, 0], [0, 0, 3, 12], [1, 0, 1, 2]])
TAGS = np.array([[1, 0], [1, 1], [0, 1], [0, 1], [1, 0]])


def multinomial(z, counts=WORDS, concentration=6.0):
    """Each node given the earlier ones of its community."""
    counts = counts[:, counts.any(axis=0)]
    prior = concentration * counts.sum(axis=0) / counts.sum()
    return sum(
        stats.dirichlet_multinomial.logpmf(
            x, prior + counts[:i][z[:i] == z[i]].sum(axis=0), x.sum()
        )
        for i, x in enumerate(counts)
        if x.any()
    )


def build(prior, likelihood):
    model, states, logp = cases.build(prior, likelihood)
    with model:
        BlockMultinomial("words", model["z"], 6.0, 0.4, observed=sparse.csr_array(WORDS))
        BlockMultinomial("tags", model["z"], 1.5, observed=TAGS)
    return model, states, logp + [0.4 * multinomial(z) + multinomial(z, TAGS, 1.5) for z in states]


def test_logp_and_the_kernels_density():
    model, states, expected = build("crp", "degree_corrected")
    logp = model.compile_logp(mode="FAST_COMPILE")
    np.testing.assert_allclose([logp({"z": z}) for z in states], expected)
    partition = CollapsedGibbs([model["z"]], model=model).partition
    partition.read({})
    for z, value in zip(states, expected):
        partition.load(z)
        assert sum(partition.log_density()) == pytest.approx(value)


@pytest.mark.parametrize("count", [1, 3, 4, 6])
def test_gains_for_many_communities_at_once(count):
    """A short run makes the products end several times."""
    rng, out = np.random.default_rng(0), np.empty(2 * count)
    totals, prior = rng.poisson(2, (9, 8)).astype(float), rng.random(9)
    columns, values = np.array([0, 2, 3, 5, 7, 8]), np.array([1.0, 3, 40, 2, 1, 4])
    feature_gains(totals.ravel(), 8, count, columns, values, 6, np.r_[0, 0, 0.4, 5, prior], out)
    before = prior[columns] + totals[columns, :count].T
    expected = 0.4 * (gammaln(before + values) - gammaln(before)).sum(axis=1)
    np.testing.assert_allclose(out[:count], expected)


def sample(draw):
    draws = []
    while len(draws) < 3000 or not is_precise(np.array(draws)):
        draws += [draw() for _ in range(3000)]
    return np.array(draws)


@pytest.mark.parametrize(
    ("prior", "likelihood", "moves"),
    [
        ("crp", "degree_corrected", None),
        ("finite", "bernoulli", None),
        ("mfm", "unobserved_covariates", ["collapsed"]),
        ("pitman_yor", "assortative", ["split_merge"]),
        ("gnedin", "degree_corrected", ["conditional"]),
        ("crp", "bernoulli", ["redivide"]),
    ],
)
def test_enumeration(prior, likelihood, moves):
    model, states, logp = build(prior, likelihood)
    if moves in (["conditional"], ["redivide"]):
        logp[states.max(axis=1) != 1] = -np.inf
    step, point = CollapsedGibbs([model["z"]], model=model, moves=moves), {"z": TAGS[:, 1]}
    point = run(step, point, 1)[0]

    def draw():
        point.update(step.step(point)[0])
        return point["z"]

    assert_samples(sample(draw), states, logp)


@pytest.mark.parametrize("sweep", ["collapsed_sweep", "conditional_sweep"])
def test_units_of_several_nodes(sweep):
    model, states, logp = build("crp", "bernoulli")
    logp[(states[:, 0] != states[:, 1]) | (states[:, 3] != states[:, 4])] = -np.inf
    if sweep == "conditional_sweep":
        logp[states.max(axis=1) != 1] = -np.inf
    partition, rng = CollapsedGibbs([model["z"]], model=model).partition, np.random.default_rng(1)
    partition.read({})
    partition.load(np.array([0, 0, 1, 1, 1]))
    units = Units(np.arange(5), np.array([[0, 2], [2, 1], [3, 2]]))

    def draw():
        getattr(partition, sweep)(units, rng)
        return partition.labels()

    assert_samples(sample(draw), states, logp)


def test_a_sweep_over_four_communities():
    model, states, logp = build("crp", "bernoulli")
    logp[states.max(axis=1) != 3] = -np.inf
    step = CollapsedGibbs([model["z"]], model=model, moves=["conditional"])
    points = run(step, {"z": np.array([0, 1, 2, 3, 3])}, 4000)
    assert_samples([point["z"] for point in points], states, logp)


@pytest.mark.slow
def test_the_concentration_is_learned():
    with pm.Model() as model:
        z = cases.PRIORS["crp"][0]()
        BlockMultinomial("words", z, weight=0.4, observed=WORDS)
        BlockBernoulli("edges", z, 0.6, 1.4, observed=Network.from_adjacency(cases.matrix()))
        step = CompoundStep(
            [CollapsedGibbs([z]), FeatureConcentration([model["words_concentration"]])]
        )
    states, grid = partitions(5), np.linspace(-12, 5, 30)
    logp = np.array(
        [
            cases.pitman_yor(z, 1.3, 0)
            + cases.bernoulli(z, cases.matrix())
            + 0.4 * np.array([multinomial(z, WORDS, s) for s in np.exp(grid)])
            for z in states
        ]
    )
    logp += grid - np.exp(grid) / 3
    key = "words_concentration_log__"
    points = run(step, {"z": states[0], key: np.array(0.0)}, 6000)
    assert_samples([point["z"] for point in points], states, logsumexp(logp, axis=1))
    assert_mean([point[key] for point in points], softmax(logsumexp(logp, axis=0)) @ grid)
