"""Degree correction for links, against the average of their probability over the prior."""

import functools

import cases
import numpy as np
import pymc as pm
import pytest
import two_mode_cases
from cases import N
from exact import assert_frequencies, assert_samples, partitions, run
from latent_cases import DRAWS, A, B, C, averaged
from scipy import stats

import pymc_sbm as sbm
from pymc_sbm.diagnostics.comparison.evidence import GivenGrouping
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.models.kernels.latent_counts import draw_extra
from pymc_sbm.samplers.blocks.hyper.degree_correction import ExtraCountsGibbs
from pymc_sbm.samplers.blocks.moves.jumps import LatentJumps
from pymc_sbm.samplers.chain import steps_for

FORMS = {
    "plain": {"within": (2.5, 1.1)},
    "directed": {"directed": True, "shared": "between"},
    "homogeneous": {"shared": "both", "within": (2.5, 1.1)},
    "unobserved": {"hidden": True},
}


def add(name, z, directed=False, shared=None, hidden=False, b=B, within=None):
    values = cases.matrix(directed=directed, hidden=hidden)
    net = sbm.Network.from_adjacency(values, directed=directed, weights=False)
    sbm.BlockDegreeCorrected(name, z, A, b, C, shared=shared, within=within, observed=net)


def build(*forms):
    with pm.Model() as model:
        z = sbm.CRP("z", 1.3, n=N)
        for form in forms:
            add(form, z, **FORMS[form])
    return model


@functools.cache
def reference(form, z):
    options = dict(FORMS[form])
    values = cases.matrix(directed="directed" in options, hidden=options.pop("hidden", False))
    return averaged(np.array(z), values, **options)


def posterior(forms, states):
    return [
        cases.pitman_yor(z, 1.3, 0) + sum(reference(form, tuple(z)) for form in forms)
        for z in states
    ]


def with_two_modes():
    links, values = two_mode_cases.COUNTS, np.full((N, N), np.nan)
    values[:3, 3:] = links
    with pm.Model() as model:
        z = two_mode_cases.PRIORS["crp"][0]()
        net = sbm.Network.from_biadjacency(links, weights=False)
        sbm.BlockDegreeCorrected("edges", z, A, B, C, observed=net)
    _, states, _ = two_mode_cases.build("crp", two_mode_cases.bernoulli)
    priors = [sum(cases.pitman_yor(side, 1.3, 0) for side in (z[:3], z[3:])) for z in states]
    return model, states, np.add(priors, [averaged(z, values) for z in states])


def visited(model, draws):
    point = model.initial_point()
    step = steps_for(model, None, "nuts", point)
    assert "extra_counts_gibbs" in {method.name for method in step.methods}
    return run(step, point, draws)


@pytest.mark.exhaustive
@pytest.mark.parametrize("forms", [["plain"], ["directed"], ["unobserved", "homogeneous"]])
def test_the_posterior(forms):
    states, draws = partitions(N), [point["z"] for point in visited(build(*forms), 6000)]
    assert_samples(draws, states, posterior(forms, states))


@pytest.mark.exhaustive
def test_the_posterior_with_two_modes():
    model, states, logp = with_two_modes()
    assert_samples([point["z"] for point in visited(model, 4000)], states, logp)


@pytest.mark.exhaustive
@pytest.mark.parametrize("forms", [["plain"], ["directed", "homogeneous"], ["two modes"]])
def test_jumps_alone_leave_the_posterior_as_it_is(forms):
    if forms == ["two modes"]:
        model, states, logp = with_two_modes()
    else:
        model, states = build(*forms), partitions(N)
        logp = posterior(forms, states)
    best, rng = np.argsort(logp)[::-1][[0, 2, 5]], np.random.default_rng(1)
    step, point = sbm.CollapsedGibbs([model["z"]], model=model), visited(model, 1)[0]
    counts = ExtraCountsGibbs(model.free_RVs[1:], model=model, rng=rng)
    partition, draws = step.partition, []
    partition.read(point := {**point, "z": states[best[0]]})
    jumps = LatentJumps(states[best], [np.full(N, np.inf)] * 3, partition)
    for _ in range(8000):
        partition.read(point := counts.step(point)[0])
        partition.load(point["z"])
        jumps.move(partition, rng)
        extra = dict(zip(counts.var_names, partition.reader.extra))
        draws.append((point := {"z": partition.labels(), **extra})["z"])
    reached = [tuple(z) in set(map(tuple, draws)) for z in states]
    assert sum(reached) >= 3
    assert_samples(draws, states, np.where(reached, logp, -np.inf))


@pytest.mark.long
def test_a_hub_is_not_held_by_its_counts():
    """A start that takes links for counts of 1 puts Valjean with the Thenardiers, some ten nats
    below the best mode."""
    net = sbm.examples.les_miserables()
    model = sbm.mfm(net, edge_prior=(8, 2.1), degree_corrected=True, assortative="homogeneous")
    z = sbm.fit(model, 100, 100, seed=1, cores=1, progress=False).label_draws
    valjean, judge = net.locate(["Valjean", "Judge"])
    assert (z[:, valjean] == z[:, judge]).mean() > 0.7


@pytest.mark.long
@pytest.mark.parametrize("forms", [["plain", "directed"], ["unobserved", "homogeneous"]])
def test_the_step_reports_the_density_of_the_graph(forms):
    model = build(*forms)
    logp = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")
    step, chain = sbm.CollapsedGibbs([model["z"]], model=model), visited(model, 20)
    assert all(max(point[f"{form}_extra"][-N:].max() for point in chain) > 1 for form in forms)
    for point in chain:
        after, (stats,) = step.step(point)
        assert stats["network_logp"] == pytest.approx(logp(after))


@pytest.mark.long
@pytest.mark.parametrize("form", FORMS)
def test_the_evidence_of_a_grouping(form):
    z, given = (0, 0, 0, 1, 1), GivenGrouping(build(form), np.random.default_rng(1))
    values, errors = np.transpose([given(np.array(z)) for _ in range(8)])
    error = np.sqrt(np.mean(errors**2) / len(errors))
    assert abs(values.mean() - reference(form, z)) < 5 * error < 0.3
    assert given.quick(np.array(z)) < reference(form, z) - 1


@pytest.mark.exhaustive
def test_the_evidence_of_a_grouping_with_a_learned_prior():
    z, rng = np.array([0, 0, 0, 1, 1]), np.random.default_rng(1)
    with pm.Model() as model:
        add("edges", sbm.CRP("z", 1.3, n=N), b=pm.Uniform("b", 0.5, 6))
    given, expected = (
        GivenGrouping(model, rng),
        averaged(z, cases.matrix(), b=rng.uniform(0.5, 6, DRAWS)),
    )
    values, errors = np.transpose([given(z) for _ in range(4)])
    assert abs(values.mean() - expected) < 5 * np.sqrt(np.mean(errors**2) / 4) < 0.4


@pytest.mark.exhaustive
def test_a_newcomer_is_placed_as_by_the_posterior_of_all():
    """The others' labels are known, so the newcomer has three places to be in."""
    values, known = cases.matrix(), np.array([0, 0, 1, 1])
    with pm.Model() as model:
        net = sbm.Network.from_adjacency(values[:4, :4], weights=False)
        sbm.BlockDegreeCorrected(
            "edges", sbm.CRP("z", 1.3, n=4, known=known), A, B, C, **FORMS["plain"], observed=net
        )
    fit = sbm.fit(model, 500, 50, 2, 1, 1, progress=False)
    states = [(*known, own) for own in range(3)]
    chances = np.exp([cases.pitman_yor(z, 1.3, 0) + reference("plain", z) for z in states])
    found = fit.assign(links=np.flatnonzero(values[4]).tolist(), non_links="rest")
    assert found.to_numpy() == pytest.approx(chances / chances.sum(), abs=0.04)


@pytest.mark.long
def test_a_trace_without_the_counts_predicts_as_one_with_them():
    net = sbm.simulate.block_model([15, 15], [[0.8, 0.1], [0.1, 0.8]], seed=1)
    model, pairs = sbm.mfm(net, degree_corrected=True), net.edges[:40].tolist()
    with model:
        options = {"draws": 1000, "tune": 100, "chains": 2, "cores": 1, "progressbar": False}
        traces = [pm.sample(**options, var_names=names, random_seed=1) for names in (None, ["z"])]
    whole, lean = (sbm.Fit(trace, model) for trace in traces)
    assert "edges_extra" in whole.idata.posterior and "edges_extra" not in lean.idata.posterior
    assert next(points(lean, model, 1))["edges_extra"].any()
    assert lean.predict(pairs) == pytest.approx(whole.predict(pairs), abs=0.03)


@pytest.mark.exhaustive
def test_the_evidence_of_the_model():
    fit = sbm.fit(build("plain"), 200, 100, 2, 1, 1, progress=False)
    value, se = sbm.diagnostics.log_evidence(fit, seed=1)
    assert abs(value - np.logaddexp.reduce(posterior(["plain"], partitions(N)))) < 4 * se < 0.6


@pytest.mark.parametrize("rate", [0.05, 1.0, 6.0, 25.0])
def test_the_counts_behind_links_and_loops(rate):
    """By a bound at a low rate, by a sum at a middling one, and else by the first event."""
    size, rng, law = 20_000, np.random.default_rng(1), stats.poisson(rate).pmf(range(80))
    counts = draw_extra(np.full(2 * size, rate), size, np.zeros(2 * size, int), address_of(rng))
    assert_frequencies(counts[:size], law[1:] / (1 - law[0]))
    assert_frequencies(counts[size:], law)
