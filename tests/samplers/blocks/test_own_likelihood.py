"""The compiled sweep, and NUTS on its table, are exact for a likelihood of the user's own."""

import itertools

import cases
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from exact import assert_mean, assert_samples, labellings, partitions, run
from scipy import special, stats

import pymc_sbm as sbm
from pymc_sbm.models.description import tables
from pymc_sbm.models.description.entries import Entries
from pymc_sbm.models.graph.starts import jittered
from pymc_sbm.samplers.blocks.hyper.own_parameters import Density, TabledNUTS, _Counted
from pymc_sbm.samplers.chain import steps_for

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:The compiled sweep")]
N, RNG = 5, np.random.default_rng(3)
COUNTS = RNG.poisson(1.2, (N, N)) * (1 - np.eye(N, dtype=int))
RATES = np.array([[2.0, 0.5, 1.0], [0.9, 1.6, 0.4], [1.4, 0.7, 1.1]])
SHARES, OUTCOME = np.array([0.5, 0.3, 0.2]), RNG.normal(size=N)
EXPOSURE = RNG.uniform(0.5, 1.5, (N, N))


def dyads(directed):
    values = COUNTS if directed else np.triu(COUNTS) + np.triu(COUNTS).T
    return (
        sbm.Network.from_adjacency(values, directed=directed, weights=True).hide([(1, 3)]).dyads()
    )


def zero_inflated(y, rates):
    return np.log(0.3 * (y == 0) + 0.7 * stats.poisson(rates).pmf(y)).sum(axis=1)


def drawn(model, first, count=8000, **options):
    step = sbm.CollapsedGibbs([model["z"]], model=model, **options)
    assert step.pairs is step.others is not None
    return np.array([point["z"] for point in run(step, {"z": np.array(first)}, count)])


@pytest.mark.parametrize("directed", [False, True])
def test_fixed_labels(directed):
    (i, j, y), states = dyads(directed), labellings(N, 3)
    with pm.Model() as model:
        z = pm.Categorical("z", SHARES, shape=N)
        pm.ZeroInflatedPoisson("y", psi=0.7, mu=pt.constant(RATES)[z[i], z[j]], observed=y)
    logp = np.log(SHARES)[states].sum(axis=1) + zero_inflated(y, RATES[states[:, i], states[:, j]])
    assert_samples(drawn(model, [0] * N), states, logp)


def test_a_matrix_in_blocks_with_loops_known_labels_and_an_outcome(monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK", 40)
    states, known = labellings(N, 3), np.array([1, -1, -1, -1, -1])
    with pm.Model() as model:
        z = sbm.DirichletMultinomial("z", 3, 0.7, n=N, known=known)
        pm.Poisson("y", pt.constant(RATES)[z][:, z] * EXPOSURE, observed=COUNTS)
        pm.Normal("outcome", z - 1.0, 2, observed=OUTCOME)
    sizes = (states[..., None] == range(3)).sum(axis=1)
    rates = RATES[states[:, :, None], states[:, None]] * EXPOSURE
    logp = special.gammaln(0.7 + sizes).sum(axis=1) + stats.poisson(rates).logpmf(COUNTS).sum(
        (1, 2)
    )
    logp += stats.norm(states - 1, 2).logpdf(OUTCOME).sum(axis=1)
    assert_samples(drawn(model, [1] * N), states, np.where(states[:, 0] == 1, logp, -np.inf))


def test_labels_that_only_group_beside_a_network_of_ours():
    (i, j, y), states = dyads(True), np.array(list(partitions(N)))
    with sbm.irm(sbm.Network.from_adjacency(cases.matrix())) as model:
        base = model.compile_logp(mode="FAST_COMPILE")
        together = pt.eq(model["z"][i], model["z"][j])
        pm.ZeroInflatedPoisson("y", psi=0.7, mu=pt.switch(together, 2.0, 1.0), observed=y)
    logp = zero_inflated(y, 1.0 + (states[:, i] == states[:, j])) + [base({"z": z}) for z in states]
    assert_samples(drawn(model, [0] * N), states, logp)


@pytest.mark.long
def test_two_modes():
    i, j = np.array(list(itertools.product(range(2), range(2, N)))).T
    rates, states = np.arange(1, 17).reshape(4, 4) % 5 / 2 + 0.3, labellings(N, 4)
    with pm.Model() as model:
        z = sbm.DirichletMultinomial("z", (2, 2), n=N, n_rows=2)
        pm.Poisson("y", pt.constant(rates)[z[i], z[j]], observed=COUNTS[i, j])
    logp = model.compile_logp(mode="FAST_COMPILE")
    assert_samples(
        drawn(model, [0, 0, 2, 2, 2]), states, np.array([logp({"z": z}) for z in states])
    )


def test_labels_and_parameters_together():
    """Against the exact posterior, in which each block's chance is integrated out."""
    n, rng = 6, np.random.default_rng(2)
    i, j, y = sbm.Network.from_adjacency(rng.random((n, n)) < 0.4, directed=True).dyads()
    with pm.Model() as model:
        z = pm.Bernoulli("z", 0.4, shape=n)
        pm.Bernoulli("y", pm.Beta("p", 2, 3, shape=(2, 2))[z[i], z[j]], observed=y)
    step = steps_for(model, None, "nuts", point := model.initial_point())
    assert [type(own) for own in step.methods] == [sbm.CollapsedGibbs, TabledNUTS]
    assert step.methods[1].density._counted
    points, states = run(step, point, 6000), labellings(n, 2)
    in_block = (2 * states[:, i] + states[:, j])[..., None] == range(4)
    a, b = 2 + (in_block * y[:, None]).sum(axis=1), 3 + (in_block * (1 - y)[:, None]).sum(axis=1)
    logp = special.betaln(a, b).sum(axis=1) + np.log([0.6, 0.4])[states].sum(axis=1)
    assert_samples([own["z"] for own in points], states, logp)
    chances = [special.expit(own["p_logodds__"]).ravel() for own in points]
    assert_mean(chances, special.softmax(logp) @ (a / (a + b)))


@pytest.mark.long
def test_the_density_of_the_table_is_that_of_the_graph():
    """Some cells are impossible, which must not matter while they are empty."""
    rng, n = np.random.default_rng(1), 30
    labels = np.arange(n) % 2
    i, j = np.triu_indices(n, 1)
    y = rng.poisson(2, len(i)) * (labels[i] == labels[j])
    with pm.Model() as model:
        z = pm.Categorical("z", pm.Dirichlet("shares", np.ones(2)), shape=n)
        rate = pm.Gamma("rate", 2, 1, shape=2) * np.eye(2)
        pm.ZeroInflatedPoisson("y", pm.Beta("psi", 2, 2), rate[z[i], z[j]], observed=y)
    values = model.continuous_value_vars
    density, point = TabledNUTS(values, model=model).density, model.initial_point()
    point = jittered(point, rng) | {"z": labels}
    density.function.set_extra_values(density.completed(point))
    logp, gradient = density.function(np.concatenate([point[own.name].ravel() for own in values]))
    exact = model.compile_logp(mode="FAST_COMPILE")
    assert density._counted and logp == pytest.approx(exact(point))
    moved = exact(point | {"psi_logodds__": point["psi_logodds__"] + 1e-6})
    assert gradient[-1] == pytest.approx((moved - logp) / 1e-6, rel=1e-4)
    assert np.isfinite(gradient).all()


def test_a_table_that_differs_from_the_graph_is_not_used(monkeypatch):
    label = Entries._label
    monkeypatch.setattr(Entries, "_label", lambda self, nodes: label(self, (nodes + 1) % N))
    i, j, y = (np.tile(own, 4) for own in dyads(True))
    with pm.Model() as model:
        z = pm.Categorical("z", SHARES, shape=N)
        pm.Poisson("y", pm.Gamma("rate", 2, 1, shape=(3, 3))[z[i], z[j]], observed=y)
    with pytest.warns(UserWarning, match="does not know 'y'"):
        assert sbm.CollapsedGibbs([z], model=model).pairs is None
    values, options = model.continuous_value_vars, {"mode": "FAST_COMPILE"}
    assert not Density(model, values, **options)._counted
    monkeypatch.setattr(_Counted, "agrees", lambda *_: True)
    assert Density(model, values, **options)._counted


@pytest.mark.long
def test_the_search_leaves_the_table_of_two_terms_as_it_was():
    i, j, y = dyads(True)
    with pm.Model() as model:
        z = pm.Categorical("z", SHARES, shape=N)
        for name, values in (("y", y), ("again", y[::-1])):
            pm.Poisson(name, pt.constant(RATES)[z[i], z[j]], observed=values)
    step, rng = sbm.CollapsedGibbs([z], model=model), np.random.default_rng(0)
    step.start(model, "auto", rng)(model.initial_point(), 0, rng)
    logp = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")
    for labels in labellings(N, 3)[::20]:
        assert step.pairs.logp({}, labels) == pytest.approx(logp({"z": labels}))


@pytest.mark.long
def test_a_few_pairs_among_many_nodes():
    n, y = 5000, np.arange(4999) // 100 % 2
    with pm.Model() as model:
        z = pm.Categorical("z", [0.5, 0.5], shape=n)
        pm.Normal("y", (z[1:] + z[:-1]) / 2, 0.1, observed=y)
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    idata = pm.sample(5, tune=5, chains=1, model=model, random_seed=1, **quiet)
    assert (idata.posterior["z"].values[0, -1, 1:] == y).mean() > 0.95
