"""The paths that only a large network takes. All labels but two are known, so the posterior can
be enumerated from the graph's own density."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from cases import build
from exact import assert_frequencies, assert_mean, assert_samples, run
from scipy import sparse, stats
from scipy.special import gammaln, softmax

import pymc_sbm as sbm
from pymc_sbm.models.graph.starts import first_point
from pymc_sbm.models.kernels.compiling import kernel
from pymc_sbm.samplers.blocks.kernels.covariates import _of_concentration, _of_scale
from pymc_sbm.samplers.blocks.kernels.state import empty_state
from pymc_sbm.samplers.blocks.settings import SETTINGS

pytestmark = pytest.mark.slow

# Blocks of more pairs than the tables of logarithms hold, and more communities than one lane.
TRUTH = np.repeat(np.arange(10), [200, 200, *[50] * 8])
N, K, FREE = len(TRUTH), 10, [0, 1]
KNOWN = {node: label for node, label in enumerate(TRUTH) if node not in FREE}


def network(weights=None, directed=False):
    """The free nodes have each other and a few far-flung friends, which leaves them in doubt."""
    rng = np.random.default_rng(0)
    matrix = 1.0 * (rng.random((N, N)) < np.where(TRUTH[:, None] == TRUTH, 0.02, 0.008))
    matrix[FREE], matrix[:, FREE] = 0, 0
    matrix[0, [1, 410, 520, 790]] = matrix[1, [300, 720, 780]] = 1
    matrix[5, 6] = matrix[0, 9] = np.nan if directed else 0
    matrix = matrix if directed else np.triu(matrix, 1)
    if weights:
        matrix *= weights(rng, (N, N))
    matrix = matrix if directed else matrix + matrix.T
    net = sbm.Network.from_adjacency(matrix, directed=directed, weights=bool(weights))
    net.nodes[list("abcdefghi")] = rng.normal(size=(N, 9)) + 0.3 * rng.normal(size=(K, 9))[TRUTH]
    net.nodes["office"] = rng.choice(list("xyz"), N)
    return net


def finite(net, **options):
    return sbm.finite(net, K, known=KNOWN, **options)


def with_covariates():
    options = {"sigma": 1, "tau": 1, "prior": K, "known": KNOWN}
    return sbm.bcdc(network(), [*"abcdefghi", "office"], **options)


def with_words():
    words = sparse.csr_array(np.random.default_rng(0).poisson(0.2, (N, 30)))
    return sbm.bcdc(network(), features=words, prior=K, known=KNOWN)


def with_an_outcome():
    with finite(net := network()) as model:
        centres = pm.math.constant(np.linspace(-1, 1, K))
        pm.Normal("y", centres[model["z"]], 1, observed=net.nodes["a"])
    return model


def with_pairs(**covariates):
    net = network(lambda rng, shape: 1 + rng.poisson(0.5, shape))
    model = finite(net, pair_covariates=net.pair_table(**covariates), weights="counts")
    return sbm.edit(model, effects=[0.7])


MODELS = {
    "links": lambda: finite(network()),
    "directed": lambda: finite(network(directed=True), assortative=True),
    "degree_corrected": lambda: finite(network(), degree_corrected=True, edge_prior="learned"),
    "counts": lambda: finite(network(lambda rng, n: 1 + rng.poisson(0.5, n)), weights="counts"),
    "real": lambda: finite(network(lambda rng, shape: rng.normal(2, 1, shape)), weights="real"),
    "signed": lambda: finite(network(lambda rng, shape: rng.normal(1, 1, shape))),
    "covariates": with_covariates,
    "words": with_words,
    "outcome": with_an_outcome,
    "categories_of_pairs": lambda: with_pairs(same="office"),
    "matrix_of_pairs": lambda: with_pairs(difference="a"),
}


def exact_and_drawn(model, moves, draws=4_000):
    """Any other variable is held where it starts."""
    point, logp = first_point(model), model.compile_logp(mode="FAST_COMPILE")
    if "edges_extra" in point:
        point["edges_extra"] = np.random.default_rng(0).poisson(0.3, len(point["edges_extra"]))
    z = point["z"].copy()
    exact = [logp(point | {"z": np.append(own, z[2:])}) for own in np.ndindex(K, K)]
    step = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves)
    step.step(point)
    assert step.others is None and step.mover.schedule.conditional == (moves is None)
    drawn = np.array([own["z"][FREE] for own in run(step, point, draws)])
    last, (statistics,) = step.step(point)
    terms = [rv for rv in model.observed_RVs if rv.name.startswith("edges")]
    of_networks = model.compile_logp(terms, mode="FAST_COMPILE")(last)
    assert statistics["network_logp"] == pytest.approx(float(of_networks), rel=1e-7)
    return softmax(exact).reshape(K, K), drawn


@pytest.mark.parametrize(
    ("name", "moves"),
    [
        *((name, None) for name in MODELS),
        ("links", ["collapsed"]),
        ("words", ["collapsed"]),
        ("counts", ["collapsed"]),
    ],
)
def test_the_free_labels_have_their_posterior(name, moves):
    exact, drawn = exact_and_drawn(MODELS[name](), moves)
    assert exact.max() < 0.5, "too sure for this test to mean anything"
    for node, marginal in enumerate((exact.sum(axis=1), exact.sum(axis=0))):
        assert_frequencies(drawn[:, node], marginal)
    assert_mean(drawn[:, 0] == drawn[:, 1], exact.trace())


def test_doubtful_nodes_among_two_large_communities():
    """There the drawn parameters vary so little that they blur no fault in a node's weights. The
    free nodes are not linked to each other, so each has its conditional given the rest."""
    net = sbm.simulate.block_model([1_000, 1_001], [[0.006, 0.004], [0.004, 0.006]], seed=1)
    z, links, free = net.nodes["truth"].to_numpy(), net.adjacency(), []
    for node in range(net.n_nodes):
        free += [node] * (len(free) < 40 and not links[[node]][:, free].sum())
    model = sbm.finite(net, 2, known={node: z[node] for node in set(range(2_001)) - set(free)})
    point, logp = model.initial_point(), model.compile_logp(mode="FAST_COMPILE")
    drawn = np.array(
        [p["z"][free] for p in run(sbm.CollapsedGibbs([model["z"]], model=model), point, 4_000)]
    )
    exact = np.zeros(len(free))
    for given in drawn[::400]:
        for place, node in enumerate(free):
            both = np.tile(point["z"], (2, 1))
            both[:, free], both[:, node] = given, [0, 1]
            exact[place] += softmax([logp({"z": own}) for own in both])[1] / 10
    errors = (drawn.mean(axis=0) - exact) / np.sqrt(exact * (1 - exact) / len(drawn))
    assert np.sqrt(np.mean(errors**2)) < 1.45  # a chi-square's quantile of 1 in 10,000


@pytest.mark.parametrize("likelihood", ["bernoulli", "two_networks"])
def test_the_schedule_of_a_large_network_by_enumeration(likelihood, monkeypatch):
    """Some nodes get the collapsed update, picked by the sizes of their communities in tuning."""
    monkeypatch.setattr(sbm.CollapsedGibbs, "settings", replace(SETTINGS, collapsed_work=0))
    model, states, logp = build("mfm", likelihood)
    step = sbm.CollapsedGibbs([model["z"]], model=model)
    step.step(start := {"z": np.array([0, 0, 0, 0, 1])})
    assert step.mover.schedule.conditional and np.ptp(np.diff(step.mover._attention, prepend=0))
    step.mover.schedule = step.mover.schedule._replace(groups=0, split_merge=0, redivide=0)
    draws = [point["z"] for point in run(step, start, 20_000)]
    assert_samples(draws, states, logp)


def test_more_communities_than_the_arrays_had_room_for():
    """So firm a prior on the links leaves the partition's own."""
    with pm.Model() as model:
        z = sbm.CRP("z", 12, n=34)
        sbm.BlockBernoulli("edges", z, 1e7, 1e7, observed=sbm.examples.karate_club())
    partition, counts = sbm.CollapsedGibbs([z], model=model).partition, []
    partition.read({})
    for seed in range(1_000):
        partition.state = empty_state(partition.target, 4)
        partition.load(np.zeros(34, int))
        partition.collapsed_sweep(partition.everyone, np.random.default_rng(seed), 20)
        counts.append(partition.count)
    assert max(counts) > 20
    assert_mean(counts, (12 / (12 + np.arange(34))).sum())


@kernel
def log_marginal(concentration, given):
    return _of_concentration(concentration, given)


@pytest.mark.parametrize("concentration", [1e-3, 5.0, 1e6])
def test_the_marginal_of_many_words_by_products_and_by_gammas(concentration):
    rng = np.random.default_rng(0)
    shares, counts = rng.dirichlet(np.ones(3_000)), rng.integers(1, 15, 3_000)
    prior, lengths = concentration * shares, np.array([counts.sum()], float)
    expected = (gammaln(prior + counts) - gammaln(prior)).sum()
    expected -= gammaln(concentration + lengths[0]) - gammaln(concentration)
    found = log_marginal(concentration, (shares, counts, lengths, 0.5))
    assert found == pytest.approx(0.5 * expected, rel=1e-10)


@kernel
def covariate_marginal(value, given):
    return _of_scale(value, given)


def test_the_marginal_of_a_covariate_in_many_communities():
    """Their factors are multiplied for as long as a float holds the product."""
    x, sigma, tau = np.random.default_rng(0).normal(size=(300, 4)), 0.7, 1.5
    totals = np.column_stack([np.full(len(x), 4.0), x.sum(axis=1)])
    given = totals, np.array([(x**2).sum()]), np.array([[sigma], [tau]]), 0, 0
    expected = stats.multivariate_normal(cov=sigma**2 * np.eye(4) + tau**2).logpdf(x).sum()
    assert covariate_marginal(sigma, given) == pytest.approx(expected + 600 * np.log(2 * np.pi))
