"""CALF-SBM's samplers against enumeration and against the prior."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from cases import N, matrix
from exact import LIMIT, assert_mean, assert_samples, labellings, run
from scipy.special import expit
from scipy.stats import sem

import pymc_sbm as sbm
from pymc_sbm.samplers.chain import steps_for

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(0)
S, OFFSET = RNG.uniform(0, 2, (2, N, N))
BETA, (THETA, RECEIVER) = RNG.normal(0, 0.8, (3, 3)), RNG.normal(0, 0.5, (2, N))
SHARES = np.array([0.5, 0.3, 0.2])


def fixed_model(directed):
    """With the log posterior of every labelling."""
    s, offset, beta = (m if directed else np.triu(m) + np.triu(m, 1).T for m in (S, OFFSET, BETA))
    values = matrix(directed=directed, hidden=True)
    net = sbm.Network.from_adjacency(values, directed=directed)
    with pm.Model() as model:
        z = pm.Categorical("z", SHARES, shape=N)
        options = {"theta": THETA, "receiver": RECEIVER if directed else None, "offset": offset}
        sbm.BlockLogit("edges", z, beta, s, intercept=-0.4, observed=net, **options)
    states = labellings(N, 3)
    logit = -0.4 + beta[states[:, :, None], states[:, None]] * s + offset
    logit += THETA[:, None] + (RECEIVER if directed else THETA)
    seen = ~np.isnan(values) & (
        ~np.eye(N, dtype=bool) if directed else np.triu(np.ones((N, N), bool), 1)
    )
    pairs = np.log(expit(np.where(values != 0, logit, -logit)))[:, seen]
    return model, states, pairs.sum(axis=1) + np.log(SHARES)[states].sum(axis=1)


@pytest.mark.parametrize("directed", [False, True])
def test_labels_against_enumeration(directed):
    model, states, logp = fixed_model(directed)
    function = model.compile_logp(mode="FAST_COMPILE")
    np.testing.assert_allclose([function({"z": z}) for z in states], logp, atol=1e-10)
    points = run(sbm.LogitLabels([model["z"]], model=model), {"z": np.zeros(N, int)}, 6000)
    assert_samples([point["z"] for point in points], states, logp)


@pytest.mark.filterwarnings("ignore:The compiled sweep")
def test_a_potential_on_the_labels():
    model, states, logp = fixed_model(False)
    with model:
        pm.Potential("pull", 1.5 * pt.eq(model["z"][0], model["z"][4]))
    points = run(sbm.LogitLabels([model["z"]], model=model), {"z": np.zeros(N, int)}, 3000)
    assert_samples([p["z"] for p in points], states, logp + 1.5 * (states[:, 0] == states[:, 4]))


@pytest.mark.long
def test_a_potential_on_the_labels_through_plain_sample():
    model, states, logp = fixed_model(False)
    with model:
        pm.Potential("pull", 1.5 * pt.eq(model["z"][0], model["z"][4]))
        idata = pm.sample(4000, tune=50, chains=1, random_seed=1, progressbar=False)
    assert "n_communities" in idata.sample_stats
    assert_samples(
        idata.posterior["z"].values[0], states, logp + 1.5 * (states[:, 0] == states[:, 4])
    )


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.long
def test_labels_and_node_effects_move_together_and_keep_the_joint_distribution(directed):
    """One sweep from each of many exact draws, so the differences that it makes average 0."""
    rng, means, spreads = np.random.default_rng(1), THETA, np.linspace(0.6, 2, N)
    s, beta = (m if directed else (m + m.T) / 2 for m in (S, 2 * BETA))
    names = ["theta", "receiver"][: 1 + directed]
    with pm.Model():
        z = pm.Categorical("z", SHARES, shape=N)
        effects = {name: pm.Normal(name, means, spreads) for name in names}
        net = sbm.Network.from_adjacency(1 - np.eye(N), directed=directed)
        sbm.BlockLogit("edges", z, beta, s, intercept=0.8, observed=net, **effects)
        step = sbm.LogitLabels([z], rng=1)
    step.stop_tuning()
    i, j = net.edges.T

    def logits(p):
        return 0.8 + beta[p["z"][i], p["z"][j]] * s[i, j] + p["theta"][i] + p[names[-1]][j]

    def measures(p, linked):
        scores = [(p[name] - means) / spreads for name in names]
        logp = np.log(expit(np.where(linked, 1, -1) * logits(p))).sum()
        by_label = [x @ (p["z"][:, None] == range(3)) for x in (np.ones(N), *scores)]
        return np.hstack([logp, *by_label, *np.square(scores)])

    changes = []
    for _ in range(8000):
        point = {name: rng.normal(means, spreads) for name in names}
        point["z"] = rng.choice(3, N, p=SHARES)
        linked = rng.random(len(i)) < expit(logits(point))
        step.links[0, i, j] = step.links[-1, j, i] = linked
        moved, (stats,) = step.step(point)
        assert stats["network_logp"] == pytest.approx(measures(moved, linked)[0])
        changes.append(measures(moved, linked) - measures(point, linked))
    assert np.std(changes, axis=0).min() > 0.1
    assert np.abs(np.mean(changes, axis=0) / sem(changes)).max() < LIMIT


@pytest.mark.parametrize(
    ("effect", "moves"),
    [
        (lambda x: pm.Deterministic("theta", 1 + x - pm.Normal("shift")), True),
        (lambda x: 1 - x, False),
        (lambda x: x + x, False),
        (lambda x: x - x.mean(), False),
        (lambda x: x * pm.HalfNormal("scale"), False),
        (lambda x: x[::-1], False),
        (lambda x: pm.StudentT("heavy", 3, mu=x), False),
        (lambda x: (pm.Potential("extra", -x.sum()), x)[1], False),
    ],
)
def test_only_a_plain_normal_effect_moves_with_the_labels(effect, moves):
    for directed in (False, True):  # in a directed network, theta then serves both ends
        with pm.Model():
            z, theta = pm.Categorical("z", SHARES, shape=N), effect(pm.Normal("x", shape=N))
            net = sbm.Network.from_adjacency(matrix(), directed=directed)
            sbm.BlockLogit("edges", z, BETA, S + S.T, theta=theta, observed=net)
            assert bool(sbm.LogitLabels([z]).effects) == (moves and not directed)


def test_the_builders_effects_move_with_the_labels():
    net = sbm.Network.from_adjacency(matrix(directed=True), directed=True)
    with sbm.calf(net, 2, similarity=S) as model:
        effects = sbm.LogitLabels([model["z"]]).effects
    assert [key for key, _ in effects.values()] == ["level", "level_receiver"]


@pytest.mark.parametrize("directed", [False, True])
def test_gradients_follow_an_edited_graph(directed):
    net = sbm.Network.from_adjacency(matrix(directed=directed, hidden=True), directed=directed)
    with pm.Model() as model:
        x = pm.Flat("x", shape=17)
        sbm.BlockLogit(
            "edges", np.array([0, 1, 2, 1, 0]), x[:9].reshape((3, 3)), pt.exp(-x[9] * S),
            intercept=x[10], theta=x[11:16], offset=x[16] * OFFSET, observed=net,
        )  # fmt: skip
    logp, at = model.compile_logp(mode="FAST_COMPILE"), np.linspace(-1, 1.5, 17)
    numeric = [(logp({"x": at + h}) - logp({"x": at - h})) / 2e-6 for h in 1e-6 * np.eye(17)]
    np.testing.assert_allclose(
        model.compile_dlogp(mode="FAST_COMPILE")({"x": at}), numeric, atol=1e-6
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "continuous", ["nuts", pytest.param("metropolis", marks=pytest.mark.exhaustive)]
)
def test_the_joint_distribution(continuous):
    """Geweke (2004): with the network redrawn after every iteration, draws follow the prior."""
    rng, s = np.random.default_rng(1), S + S.T
    with pm.Model() as model:
        gamma = pm.Beta("gamma", 1, 2, shape=2)
        z = pm.Categorical("z", gamma / gamma.sum(), shape=N)
        beta0, slopes = pm.Normal("beta0", 0, 0.7), pm.Normal("slopes", 0, 0.7, shape=3)
        sigma2 = pm.InverseGamma("sigma2", 6, 2)
        level = pm.Normal("level", beta0 / 2, pm.math.sqrt(sigma2), shape=N)
        options = {"intercept": beta0, "theta": level - beta0 / 2}
        complete = sbm.Network.from_adjacency(1 - np.eye(N))
        edges = sbm.BlockLogit(
            "edges", z, slopes[[[0, 1], [1, 2]]], s, observed=complete, **options
        )
    table = model.rvs_to_values[edges] = pytensor.shared(complete.edges, shape=complete.edges.shape)
    point = model.initial_point(random_seed=1)
    step = steps_for(model, None, continuous, point)
    readers = [method for method in step.methods if hasattr(method, "links")]
    assert len(step.methods) == len(readers) == 2 or continuous == "metropolis"
    run(step, point, 0)
    step.reset_tuning()
    for method in step.methods:
        method.tune = True
    i, j = complete.edges.T
    rows = []
    for iteration in range(5500 if continuous == "nuts" else 12_500):
        if iteration == 500:
            step.stop_tuning()
        slope = point["slopes"][point["z"][i] + point["z"][j]]
        chance = expit(slope * s[i, j] + point["level"][i] + point["level"][j])
        linked = rng.random(len(i)) < chance
        table.set_value(complete.edges * linked[:, None])  # (0, 0) stands for no edge
        for method in readers:
            method.links[0, i, j] = method.links[0, j, i] = linked
        point = step.step(point)[0]
        slope = point["slopes"][point["z"][i] + point["z"][j]]
        residual = linked - expit(slope * s[i, j] + point["level"][i] + point["level"][j])
        moments = [point["beta0"], point["beta0"] ** 2, *point["slopes"] ** 2]
        moments += [np.exp(point["sigma2_log__"]), point["level"][0] ** 2]
        moments += [expit(point["gamma_logodds__"][0]), point["z"].mean()]
        rows.append([*moments, linked.mean(), residual @ slope])
    assert_mean(rows[500:], [0, 0.49, 0.49, 0.49, 0.49, 0.4, 0.4 + 0.49 / 4, 1 / 3, 0.5, 0.5, 0])
