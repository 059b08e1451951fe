"""Priors that differ within and between communities, whether given or learned."""

import cases
import numpy as np
import pymc as pm
import pytest
from cases import N
from exact import assert_mean, assert_samples, partitions, run
from scipy.special import betaln, gammaln, logsumexp, softmax

import pymc_sbm as sbm
from pymc_sbm.models.graph.starts import jittered
from pymc_sbm.samplers.blocks.hyper.block_priors import BlockPriors
from pymc_sbm.samplers.chain import steps_for

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")

STATES, DRAWS = partitions(N), 200_000
PRIOR = np.array([cases.pitman_yor(z, 1.3, 0) for z in STATES])
SHORT = {"draws": 60, "tune": 30, "chains": 2, "cores": 1, "seed": 1, "progress": False}
NAMES = ["within_mean", "within_shape", "between_mean", "between_shape"]


def is_within(key):
    return key == "within" or (key != "between" and key[0] == key[1])


def beta_block(y, a, b):
    return betaln(a + (y != 0).sum(), b + (y == 0).sum()) - betaln(a, b)


def gamma_block(y, a, b):
    rates = a * np.log(b) - (a + y.sum()) * np.log(b + len(y))
    return gammaln(a + y.sum()) - gammaln(a) + rates - gammaln(y + 1).sum()


def marginal(block, z, values, between, within, directed=False, shared=None):
    blocks = cases._blocks(z, values, directed, shared).items()
    return sum(block(y, *(within if is_within(key) else between)) for key, y in blocks)


def chain(model, draws):
    point = model.initial_point()
    step = steps_for(model, None, "nuts", point)
    assert not any(isinstance(method, pm.NUTS) for method in step.methods)
    return run(step, point, draws)


@pytest.mark.long
@pytest.mark.parametrize(
    ("block", "directed", "shared", "moves"),
    [
        (beta_block, False, None, None),
        (beta_block, True, "both", None),
        (gamma_block, True, None, ["conditional"]),
        (gamma_block, False, "between", ["conditional"]),
        (gamma_block, False, "between", ["split_merge"]),
    ],
)
def test_a_prior_of_their_own_for_the_blocks_within(block, directed, shared, moves):
    values, counts = cases.matrix(directed=directed, hidden=True), block is gamma_block
    net = sbm.Network.from_adjacency(values, directed=directed, weights=counts)
    with pm.Model() as model:
        z, family = sbm.CRP("z", 1.3, n=N), sbm.BlockPoisson if counts else sbm.BlockBernoulli
        family("edges", z, 0.6, 1.4, within=(3, 0.8), shared=shared, observed=net)
    priors = (0.6, 1.4), (3, 0.8)
    logp = PRIOR + [marginal(block, z, values, *priors, directed, shared) for z in STATES]
    graph = model.compile_logp(mode="FAST_COMPILE")
    np.testing.assert_allclose([graph({"z": z}) for z in STATES], logp)
    step = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves)
    draws = [point["z"] for point in run(step, {"z": np.array([0, 0, 0, 1, 1])}, 5000)]
    is_reached = (STATES.max(axis=1) == 1) | (moves != ["conditional"])
    assert_samples(draws, STATES, np.where(is_reached, logp, -np.inf))


def assert_joint(points, keys, logs, likelihoods):
    """`likelihoods` is by state and by draw from the prior, whose stored values are `logs`."""
    joint = PRIOR[:, None] + likelihoods
    assert_samples([point["z"] for point in points], STATES, logsumexp(joint, axis=1))
    found = np.array([[point[key] for key in keys] for point in points])
    weights = softmax(logsumexp(joint, axis=0))
    assert_mean(np.hstack([found, found**2]), np.vstack([logs, logs**2]) @ weights)


def test_the_joint_posterior_of_the_labels_and_the_priors():
    values, rng = cases.matrix(hidden=True), np.random.default_rng(0)
    net = sbm.Network.from_adjacency(values, weights=False)
    model, logs = sbm.irm(net, 1.3, "learned"), rng.normal(0, 2, (4, DRAWS))
    logs[::2] = np.log(rng.standard_gamma(0.5, (2, DRAWS)) / rng.standard_gamma(0.5, (2, DRAWS)))
    within, between = ((np.exp(s), np.exp(s - m)) for m, s in (logs[:2], logs[2:]))
    likelihoods = [marginal(beta_block, z, values, between, within) for z in STATES]
    keys = [model.rvs_to_values[model[name]].name for name in NAMES]
    assert_joint(chain(model, 18_000), keys, logs, likelihoods)


@pytest.mark.exhaustive
@pytest.mark.parametrize("hidden", [False, True])
def test_the_joint_posterior_with_degree_correction(hidden):
    values, rng = cases.matrix(hidden=hidden), np.random.default_rng(0)
    net, names = sbm.Network.from_adjacency(values, weights=False), [*NAMES, "concentration"]
    model = sbm.irm(net, 1.3, "learned", degree_corrected=True)
    model = sbm.edit(model, **dict.fromkeys(names, pm.LogNormal.dist(0.3, 0.7)))
    logs, likelihoods = rng.normal(0.3, 0.7, (5, DRAWS)), np.zeros((len(STATES), DRAWS))
    drawn = np.exp(logs)
    raw = rng.standard_gamma(drawn[4], (N, DRAWS))
    rates = [rng.gamma(s, m / s, (N * N, DRAWS)) for m, s in (drawn[2:4], drawn[:2])]
    for z, total in zip(STATES, likelihoods):
        theta = [raw[i] / raw[z == z[i]].mean(axis=0) for i in range(N)]
        for i, j in np.argwhere(np.triu(~np.isnan(values), 1)):
            rate = (
                rates[int(z[i] == z[j])][N * min(z[[i, j]]) + max(z[[i, j]])] * theta[i] * theta[j]
            )
            total += np.log(1e-300 - np.expm1(-rate)) if values[i, j] else -rate
    assert_joint(chain(model, 9000), [f"{name}_log__" for name in names], logs, likelihoods)


@pytest.fixture(scope="module")
def net():
    return sbm.simulate.block_model([20, 20, 20], 0.03 + 0.5 * np.eye(3), seed=1)


@pytest.mark.long
def test_they_are_learned_checked_and_saved(net, tmp_path):
    fit = sbm.fit(sbm.mfm(net, edge_prior="learned"), **SHORT | {"draws": 200})
    medians = (
        fit.idata.posterior["within_mean"].median(),
        fit.idata.posterior["between_mean"].median(),
    )
    assert 0.3 < medians[0] < 0.7 and medians[1] < 0.1
    assert set(NAMES) <= set(fit.diagnostics.index)
    assert np.diag(fit.block_probabilities()) == pytest.approx(0.53, abs=0.1)
    assert fit.draw_parameters(5, seed=1)["edges"].shape == (5, 3, 3)
    assert (
        fit.assign(links=net.edges[net.edges[:, 0] == 0, 1].tolist(), non_links="rest").idxmax()
        == fit.labels[0]
    )
    fit.save(tmp_path / "fit.nc")
    assert sbm.load(tmp_path / "fit.nc").predict([(0, 1)]) == fit.predict([(0, 1)])
    with pytest.raises(sbm.InputError, match="Give edge_prior two numbers"):
        sbm.bayes_factor(fit, "truth")


@pytest.mark.long
@pytest.mark.parametrize(
    ("build", "extra"),
    [
        (lambda net: sbm.finite(net, 3, edge_prior="learned", assortative="homogeneous"), []),
        (lambda net: sbm.irm(net, edge_prior="learned", degree_corrected=True), ["concentration"]),
        (
            lambda net: sbm.bcdc(net, ["truth"], edge_prior="learned", layers=[net]),
            ["within_mean_2"],
        ),
    ],
)
def test_every_builder_takes_it(net, build, extra):
    fit = sbm.fit(model := build(net), **SHORT)
    assert {*NAMES, *extra} <= set(fit.diagnostics.index)
    assert sbm.diagnostics.nmi(fit.labels, net.nodes["truth"]) > 0.9
    assert np.isfinite(sbm.waic(fit).elpd) and len(sbm.prior_predictive(model, 3, seed=1)) == 3


def test_two_modes_have_no_blocks_within():
    net = sbm.Network.from_biadjacency(np.eye(3), weights=False)
    assert [rv.name for rv in sbm.mfm(net, edge_prior="learned").free_RVs] == ["z", *NAMES[2:]]
    with pm.Model(), pytest.raises(sbm.InputError, match="Leave out within="):
        sbm.BlockBernoulli("edges", sbm.CRP("z", n=6, n_rows=3), within=(1, 1), observed=net)


@pytest.mark.long
def test_they_can_be_edited(net):
    model = sbm.mfm(net, edge_prior="learned")
    model = sbm.edit(model, within_shape=4, between_shape=pm.HalfNormal.dist(3))
    steps = steps_for(model, None, "nuts", model.initial_point()).methods
    expected = {sbm.CollapsedGibbs: 1, BlockPriors: 2, pm.NUTS: 1}
    assert {type(step): len(step.vars) for step in steps} == expected
    with pytest.raises(sbm.InputError, match="within_mean must be"):
        sbm.edit(model, within_mean=1.5)
    with pytest.raises(sbm.InputError, match="or 'learned'"):
        sbm.mfm(net, edge_prior="learnt")


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, "edge_a edge_b"),
        ({"assortative": True}, "edge_a edge_b"),
        ({"weights": "counts"}, "edge_a edge_b"),
        ({"degree_corrected": True}, "edge_a edge_b concentration"),
        ({"weights": "real"}, "edge_a weight_kappa weight_nu weight_scale"),
    ],
)
def test_a_users_gamma_prior_is_sliced_on_the_density_of_the_graph(options, names, hidden):
    net = sbm.Network.from_adjacency(cases.matrix(hidden=hidden), weights="weights" in options)
    model = sbm.edit(sbm.irm(net, **options), **dict.fromkeys(names.split(), pm.Gamma.dist(2, 1)))
    step, logp = BlockPriors.of(model), model.compile_logp(mode="FAST_COMPILE")
    assert len(step.var_names) == len(names.split())
    point = jittered(model.initial_point(), np.random.default_rng(0)) | {"z": STATES[20]}
    for key in step.var_names:
        density = step._log_density(dict(point))
        ours = [density(key, x) for x in (0.9, -0.4)]
        graph = [logp(point | {key: np.asarray(x)}) for x in (0.9, -0.4)]
        assert np.diff(ours) == pytest.approx(np.diff(graph))
