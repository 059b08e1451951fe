"""Signs and log-normal sizes, against enumeration."""

import functools

import cases
import latent_cases
import numpy as np
import pymc as pm
import pytest
import weight_cases
from exact import LIMIT, assert_samples, batch_error, run
from scipy.special import logsumexp, softmax
from weight_cases import partition

import pymc_sbm as sbm
from pymc_sbm.diagnostics.comparison.weight_evidence import WeightEvidence
from pymc_sbm.models.graph.inspection import Reader
from pymc_sbm.samplers.blocks.hyper.weights import WeightGibbs
from pymc_sbm.samplers.blocks.moves.jumps import LatentJumps
from pymc_sbm.samplers.chain import steps_for

FORMS = {
    "plain": ({"hidden": True}, None),
    "directed": ({"directed": True}, "between"),
    "homogeneous": ({}, "both"),
    "two_mode": ({"two_mode": True}, None),
}
MU, TAU, SIGMA = (0.1, 0.9), (0.8, 0.5), (0.7, 1.1)


def fixed(form):
    options, shared = FORMS[form]
    net, kinds = weight_cases.network(**options, signed=True), 1 + (form != "two_mode")
    effects = weight_cases.EFFECTS[: 1 + net.directed]
    with pm.Model() as model:
        z, states, logp = partition(net)
        own = {"shared": shared, "observed": net}
        sbm.BlockBernoulli("edges", z, 0.6, 1.4, **own)
        sbm.BlockSigns("signs", z, 0.8, 1.5, within=(2.0, 0.7) if kinds == 2 else None, **own)
        between, within = zip(MU, TAU, SIGMA)
        sbm.BlockLogNormal(
            "sizes", z, *between, effects, within=within if kinds == 2 else None, **own
        )
    logp += [
        weight_cases.links(net, s, shared)
        + weight_cases.signs(net, s, shared, (0.8, 1.5), (2.0, 0.7))
        + weight_cases.sizes(net, s, shared, MU, TAU, SIGMA, effects.ravel())
        for s in states
    ]
    return model, states, logp


@pytest.mark.parametrize("form", FORMS)
def test_the_graph_has_the_density(form):
    model, states, logp = fixed(form)
    function = model.compile_logp(mode="FAST_COMPILE")
    assert [function({"z": s}) for s in states[::3]] == pytest.approx(logp[::3])


@pytest.mark.long
@pytest.mark.parametrize(
    ("form", "moves"),
    [
        ("plain", None),
        ("directed", ["conditional", "split_merge"]),
        ("homogeneous", ["groups", "collapsed"]),
        ("two_mode", ["conditional", "split_merge"]),
    ],
)
def test_the_labels_follow_it(form, moves):
    model, states, logp = fixed(form)
    step = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves)
    assert step.others is None
    assert_samples([p["z"] for p in run(step, {"z": states[-1]}, 8_000)], states, logp)


def learned(form):
    """A model as a user would write it, with a prior of each kind that the step knows."""
    options, shared = FORMS[form]
    net = weight_cases.network(**options)
    with pm.Model() as model:
        z, states, logp = partition(net)
        sbm.BlockBernoulli("edges", z, 0.6, 1.4, shared=shared, observed=net)
        mu, tau = pm.Normal("mu", 0.3, 0.8), pm.HalfNormal("tau", 0.9)
        sigma, sd = pm.LogNormal("sigma", -0.2, 0.4), pm.Gamma("sd", 3, 5)
        effects = pm.Normal("effects", 0, sd, shape=(2, 5) if net.directed else 5)
        within = None if net.two_mode else (0.9, tau, pm.Uniform("inner", 0.4, 1.5))
        sbm.BlockLogNormal(
            "sizes", z, mu, tau, sigma, effects, shared=shared, within=within, observed=net
        )
    return model, net, states, logp + [weight_cases.links(net, s, shared) for s in states]


@functools.cache
def averaged(form, count=40_000):
    """Over draws from the prior. For each state, log p(sizes | z) and some posterior means."""
    _, net, states, _ = learned(form)
    rng, logs = np.random.default_rng(0), np.log(net.weights)
    mu, tau = rng.normal(0.3, 0.8, count), np.abs(rng.normal(0, 0.9, count))
    sigma, sd = rng.lognormal(-0.2, 0.4, count), rng.gamma(3, 1 / 5, count)
    pairs = (mu, 0.9 + 0 * mu), (tau, tau), (sigma, rng.uniform(0.4, 1.5, count))
    evidence, means = [], []
    for z in states:
        given = *map(np.column_stack, pairs), sd
        mean, covariance, design = weight_cases.moments(net, z, FORMS[form][1], *given)
        pull = np.linalg.solve(covariance, (logs - mean)[..., None])[..., 0]
        density = (
            -((pull * (logs - mean)).sum(1) + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
        )
        evidence.append(logsumexp(density) - np.log(count) - logs.sum())
        means.append(
            softmax(density)
            @ np.column_stack([mu, tau, sigma, sd, sd[:, None] ** 2 * pull @ design])
        )
    return np.array(evidence), np.array(means)


@pytest.mark.slow
@pytest.mark.parametrize(
    "form", [pytest.param(f, marks=[pytest.mark.exhaustive] * (f != "directed")) for f in FORMS]
)
def test_the_priors_and_the_effects_are_learned_exactly(form):
    (model, _, states, logp), (evidence, means) = learned(form), averaged(form)
    point = model.initial_point(random_seed=0)
    step = steps_for(model, None, "nuts", point)
    assert {type(own) for own in step.methods} == {sbm.CollapsedGibbs, WeightGibbs}
    visited = run(step, point, 12_000)
    assert_samples([p["z"] for p in visited], states, logp + evidence)
    read = Reader(model, [model[name] for name in ("mu", "tau", "sigma", "sd", "effects")])
    values = np.array([np.concatenate([np.ravel(own) for own in read(p)]) for p in visited])
    error = np.hypot(batch_error(values), values.std(axis=0) / 100)  # the reference has one too
    assert np.abs((values.mean(axis=0) - softmax(logp + evidence) @ means) / error).max() < LIMIT


@pytest.mark.long
def test_the_evidence_of_a_grouping():
    (model, _, states, _), (evidence, _) = learned("directed"), averaged("directed")
    estimate = WeightEvidence(model, model["sizes"])
    for index in (0, 20):
        value, se = estimate(states[index], np.random.default_rng(0))
        assert se < 0.05 and abs(value - evidence[index]) < 4 * np.hypot(se, 0.01)


@pytest.mark.exhaustive
@pytest.mark.parametrize("hidden", [False, True])
def test_beside_degree_correction(hidden):
    net, effects = weight_cases.network(hidden=hidden), weight_cases.EFFECTS[0]
    with pm.Model() as model:
        z, states, logp = partition(net)
        prior = latent_cases.A, latent_cases.B, latent_cases.C
        sbm.BlockDegreeCorrected("edges", z, *prior, counts=False, observed=net)
        sbm.BlockLogNormal("sizes", z, 0.5, 1.0, 0.9, effects, observed=net)
    point = model.initial_point(random_seed=0)
    step = steps_for(model, None, "nuts", point)
    if not hidden:  # with jumps, which sum the latent counts out
        run(step, point, 0)
        (labels,) = (own for own in step.methods if isinstance(own, sbm.CollapsedGibbs))
        modes = [np.array([0, 0, 0, 1, 1]), np.zeros(5, int), np.array([0, 0, 1, 1, 1])]
        labels.mover.jumps = LatentJumps(modes, [np.full(5, 9.0)] * 3, labels.partition)
    logp += [
        latent_cases.averaged(s, cases.matrix(weight_cases.SIZES, hidden=hidden))
        + weight_cases.sizes(net, s, None, (0.5, 0.5), (1, 1), (0.9, 0.9), effects)
        for s in states
    ]
    assert_samples([p["z"] for p in run(step, point, 5_000)], states, logp)


def test_a_prior_that_the_step_does_not_know_goes_to_nuts():
    net = weight_cases.network()
    with pm.Model() as model:
        z, shared = sbm.CRP("z", n=5), pm.HalfNormal("shared")
        sbm.BlockBernoulli("edges", z, observed=net)
        effects = pm.Normal("effects", 0, shared, shape=5)
        sbm.BlockLogNormal("sizes", z, pm.Laplace("mu", 0, 1), shared, 1, effects, observed=net)
    assert [rv.name for rv in model.free_RVs if WeightGibbs.handles(model, rv)] == ["effects"]
