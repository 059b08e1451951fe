"""Terms that factor over the nodes join the compiled sweep. All others stay out of it."""

import math

import cases
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from cases import N, build
from exact import assert_samples, labellings, run
from scipy import stats

import pymc_sbm as sbm
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.samplers.blocks.posterior.node_table import NodeTable

Y, SUBJECT = cases.X[:, 0], np.array([0, 0, 3, 4, 4, 4, 1])
MU, GRID = pt.constant([-1.0, 0.2, 1.0]), pt.constant([[0.1, 0.9], [1.5, -0.4], [0.3, 0.2]])
NET = sbm.Network.from_adjacency(cases.matrix())
X = np.nan_to_num(cases.X)
FACTORING = {
    "normal": lambda z: pm.Normal("y", MU[z], pt.exp(MU)[z], observed=Y),
    "columns": lambda z: pm.StudentT("y", 3, mu=GRID[z], sigma=1, observed=X),
    "slopes": lambda z: pm.Poisson("y", pt.exp((GRID[z] * X).sum(axis=1)), observed=np.arange(N)),
    "one_column": lambda z: pm.Normal("y", GRID[z, 1] + GRID.T[:, z][0], observed=Y),
    "repeated": lambda z: pm.Normal("y", MU[z[SUBJECT]], observed=Y[SUBJECT]),
    "some_nodes": lambda z: pm.Normal("y", MU[z][1:4], observed=Y[1:4]),
    "categorical": lambda z: pm.Categorical("y", logit_p=GRID[z], observed=[0, 1, 1, 0, 1]),
    "joint": lambda z: pm.MvNormal("y", GRID[z], [[1, 0.5], [0.5, 1]], observed=X),
    "at_times_impossible": lambda z: pm.Bernoulli(
        "y", (MU[z] + Y) / 2 + 0.3, observed=[0, 0, 1, 1, 1]
    ),
    "potential": lambda z: pm.Potential("y", 2 * (MU[z] * Y).sum() - pt.eq(z, 1).sum() + 3),
}
COUPLING = {
    "pair": lambda z: pm.Potential("y", 2.0 * pt.eq(z[0], z[1])),
    "centred": lambda z: pm.Normal("y", MU[z] - MU[z].mean(), observed=Y),
    "neighbours": lambda z: pm.Normal("y", MU[z] + MU[z[::-1]], observed=Y),
    "outer": lambda z: pm.Potential("y", (MU[z][:, None] * MU[z]).sum()),
    "running": lambda z: pm.Normal("y", MU[z].cumsum(), observed=Y),
    "correlated": lambda z: pm.MvNormal("y", MU[z], 0.5 + np.eye(N), observed=Y),
    "squared": lambda z: pm.Potential("y", MU[z].sum() * MU[z].sum()),
    "spillover": lambda z: pm.Normal("y", NET.adjacency().toarray() @ MU[z], observed=Y),
}


@pytest.fixture
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def read(add):
    with pm.Model() as model:
        term = add(z := sbm.DirichletMultinomial("z", 3, n=N))
    labels = describe(model).labels_in(z)
    return model, labels.terms[term], labels.factors.get(term)


@pytest.mark.parametrize("name", FACTORING)
def test_the_table_adds_up_to_the_logp(name, uncompiled):
    model, kind, factors = read(FACTORING[name])
    assert kind is Kind.NODES
    table = NodeTable(model, factors, N, 3)
    values, logp = table({}), model.compile_logp([model["y"]], mode="FAST_COMPILE")
    for z in labellings(N, 3)[::4]:
        total, expected = values[np.arange(N), z].sum(), logp({"z": z})
        assert total == pytest.approx(expected) if np.isfinite(expected) else total < -1e6


@pytest.mark.parametrize("name", COUPLING)
def test_a_term_that_couples_nodes_is_left_out(name):
    is_of_pairs = name in ("pair", "neighbours", "outer")
    assert read(COUPLING[name])[1] is (Kind.PAIRS if is_of_pairs else Kind.OTHER)


def draws_of(step, count):
    return np.array([point["z"] for point in run(step, {"z": np.array([0, 0, 0, 1, 1])}, count)])


@pytest.mark.parametrize("moves", [None, ["collapsed", "groups"], ["split_merge", "redivide"]])
@pytest.mark.long
def test_an_outcome_by_community(moves, recwarn):
    model, states, logp = build("finite", "bernoulli")
    with model:
        pm.Normal("y", MU[model["z"]], 1.5, observed=Y)
    step = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves)
    assert step.others is None and not [w for w in recwarn if "slower" in str(w.message)]
    outcome = stats.norm(MU.data[states], 1.5).logpdf(Y).sum(axis=1)
    assert_samples(draws_of(step, 12_000), states, logp + outcome)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("moves", "pull"), [(None, 0), (["conditional", "split_merge"], 0), (None, 1)]
)
def test_membership_by_covariates(moves, pull, recwarn):
    shares, states = np.exp(np.outer(Y, MU.data)), labellings(N, 3)
    shares /= shares.sum(axis=1, keepdims=True)
    with pm.Model() as model:
        z = pm.Categorical("z", shares)
        sbm.BlockBernoulli("edges", z, 0.6, 1.4, observed=NET)
        if pull:
            pm.Potential("pull", 1.0 * pt.eq(z[0], z[4]))
    step = sbm.CollapsedGibbs([z], model=model, moves=moves)
    assert sum("'pull'" in str(warning.message) for warning in recwarn) == pull
    logp = np.log(shares)[np.arange(N), states].sum(axis=1) + pull * (states[:, 0] == states[:, 4])
    logp += [cases.bernoulli(z, cases.matrix()) for z in states]
    point, (found,) = step.step({"z": states[7]})
    namings = np.log(math.perm(3, found["n_communities"]))
    expected = logp[(states == point["z"]).all(axis=1)][0] + namings
    assert found["partition_logp"] == pytest.approx(expected)
    assert_samples(draws_of(step, 5000 if pull else 12_000), states, logp)


def test_categorical_labels_get_the_step_and_its_start():
    net = sbm.simulate.block_model([40] * 3, 0.03 + 0.3 * np.eye(3), seed=1)
    with pm.Model() as model:
        sbm.BlockBernoulli("edges", pm.Categorical("z", np.ones(3) / 3, shape=120), observed=net)
    fit = sbm.fit(model, draws=10, tune=0, chains=2, cores=1, seed=1, progress=False)
    assert "splits_and_merges" in fit.idata.sample_stats
    assert sbm.diagnostics.nmi(fit.labels, net.nodes["truth"]) == 1


def test_a_step_refuses_data_that_changed_after_it_was_made():
    with pm.Model() as model:
        z = sbm.CRP("z", n=N)
        sbm.BlockNormal("x", z, observed=pm.Data("values", Y))
        step = sbm.CollapsedGibbs([z])
        step.step(model.initial_point())
        pm.set_data({"values": -Y})
    with pytest.raises(sbm.InputError, match="'values' has changed"):
        step.step(model.initial_point())
