"""A likelihood of the user's own gets a whole `Fit`."""

import subprocess
import sys
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import pymc_sbm as sbm
from pymc_sbm.diagnostics.comparison.waic import add_log_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
CHANCES = np.array([[0.7, 0.05, 0.1], [0.05, 0.5, 0.02], [0.1, 0.02, 0.9]])
PLANTED = sbm.simulate.block_model([25, 15, 10], CHANCES, seed=1)
NAMED = replace(PLANTED, nodes=PLANTED.nodes.rename(index="n{}".format))
TRUTH = PLANTED.nodes["truth"].to_numpy(int)
NET = NAMED.hide([("n0", "n1"), ("n0", "n30")])
SHORT = {"draws": 150, "tune": 150, "chains": 2, "cores": 1, "seed": 1, "progress": False}


def links(net=NET, symmetric=True):
    i, j, y = net.dyads()
    with pm.Model() as model:
        z = pm.Categorical("c", pm.Dirichlet("shares", np.ones(3)), shape=net.n_nodes)
        p = pm.Beta("raw", 1, 1, shape=(3, 3))
        p = pm.Deterministic("p", pt.triu(p) + pt.triu(p, 1).T) if symmetric else p
        pm.Bernoulli("y", p[z[i], z[j]], observed=y)
    return model


@pytest.fixture(scope="module")
def fit():
    return sbm.fit(links(), **SHORT)


def test_dyads():
    net = sbm.Network.from_edges([(0, 1, 2), (2, 0, 5)], directed=True, weights=True).hide([(1, 2)])
    assert np.array(net.dyads()).T.tolist() == [
        [0, 1, 2], [0, 2, 0], [1, 0, 0], [2, 0, 5], [2, 1, 0]
    ]  # fmt: skip
    assert net.dyads()[2].dtype.kind == "i"
    assert replace(net, weights=net.weights / 2).dyads()[2].tolist() == [1, 0, 0, 2.5, 0]
    women = sbm.examples.southern_women()
    i, j, y = women.dyads()
    assert (len(y), y.sum()) == (18 * 14, 89) and i.max() < 18 <= j.min()


def test_too_many_pairs_are_refused(monkeypatch):
    with pytest.raises(sbm.InputError, match="at most 5,000,000 pairs"):
        sbm.Network.from_edges([(node, node + 1) for node in range(100_000)]).dyads()
    model = links()
    monkeypatch.setattr("pymc_sbm.networks.pairs.MOST_LISTED", 1000)
    with pytest.raises(sbm.InputError, match="at most 1,000 pairs"):
        sbm.fit(model)


@pytest.mark.long
def test_it_has_labels_relabelled_parameters_and_a_summary(fit):
    assert fit.labels.to_dict() == dict(enumerate(TRUTH))
    assert fit.certainty.min() > 0.9
    np.testing.assert_allclose(fit.coclustering(), TRUTH[:, None] == TRUTH, atol=0.1)
    for chain in fit.idata.posterior["p"].mean("draw").values:
        np.testing.assert_allclose(chain, CHANCES, atol=0.12)
    assert fit.network.fingerprint() == PLANTED.hide([(0, 1), (0, 30)]).fingerprint()
    assert "Most likely 3 communities" in fit.summary() and not fit.summary().notes
    assert {"raw", "shares"} <= set(fit.diagnostics.index)


@pytest.mark.long
def test_its_pairs_are_scored_predicted_and_simulated(fit):
    (i, j, y), draws = NET.dyads(), fit.idata.posterior
    z, p = draws["c"].values[1, 7], draws["p"].values
    trace = fit.to_arviz(seed=1)
    expected = stats.bernoulli(p[1, 7][z[i], z[j]]).logpmf(y)
    np.testing.assert_allclose(trace.log_likelihood["y"][1, 7], expected)
    assert trace.posterior_predictive["y"].mean() == pytest.approx(y.mean(), abs=0.005)
    assert np.isfinite(az.loo(trace).se)
    hidden = p[..., TRUTH[0], TRUTH[[1, 30]]].mean(axis=(0, 1))
    np.testing.assert_allclose(fit.predict([(1, 0), (30, 0)]), hidden, atol=0.005)
    assert fit.check(50, seed=1).verdicts["density"].passes
    first, second = (fit.simulate(seed=2)[0].fingerprint() for _ in range(2))
    assert first == second != fit.network.fingerprint()


@pytest.mark.long
def test_it_compares_with_a_built_in_model(fit):
    rivals = {k: sbm.fit(sbm.finite(NET, k), **SHORT) for k in (2, 3)}
    table = sbm.compare({"own": fit, **rivals})
    assert table.loc["own", "elpd_waic"] == pytest.approx(table.loc[3, "elpd_waic"], abs=2)
    assert table.index[-1] == 2
    with pytest.raises(sbm.InputError, match="different networks"):
        sbm.compare({"own": fit, "whole": sbm.fit(sbm.finite(NAMED, 3), **SHORT)})


@pytest.mark.long
def test_a_network_adds_ids_and_the_report_and_a_file_keeps_them(fit, tmp_path):
    named = sbm.Fit(fit.idata, fit.model, network=NET)
    assert named.labels["n30"] == TRUTH[30] and "median truth" in named.communities()
    assert named.predict([("n0", "n1")]) == pytest.approx(fit.predict([(0, 1)]))
    named.report(tmp_path / "report.html")
    assert "n30" in (tmp_path / "report.html").read_text()
    named.save(path := tmp_path / "fit.nc")
    assert sbm.load(path).summary() == named.summary()
    assert sbm.waic(sbm.load(path, model=links())).elpd == pytest.approx(sbm.waic(fit).elpd)
    with pytest.raises(sbm.InputError, match="another network or model"):
        sbm.load(path, model=links(NAMED))
    with pytest.raises(sbm.InputError, match="34 nodes, but 'c' has 50"):
        sbm.fit(fit.model, network=sbm.examples.karate_club())


@pytest.mark.long
def test_parameters_that_are_not_symmetric_get_a_note():
    assert "order of the nodes" in sbm.fit(links(symmetric=False), **SHORT).summary().notes[-1]


@pytest.mark.long
def test_several_values_for_each_pair_and_a_potential():
    (i, j, y), rng = NET.dyads(), np.random.default_rng(1)
    reports = rng.random((len(y), 2)) < np.where(y, 0.9, 0.05)[:, None]
    chances = pt.constant(0.1 + 0.5 * np.eye(3))
    with pm.Model() as model:
        z = pm.Categorical("z", np.ones(3) / 3, shape=NET.n_nodes)
        pm.Bernoulli("y", chances[z[i], z[j]][:, None], observed=reports)
    fit = sbm.fit(model, **SHORT)
    assert sbm.diagnostics.nmi(fit.labels, TRUTH) == 1
    z = fit.label_draws[0]
    expected = stats.bernoulli(chances.data[z[i], z[j]][:, None]).logpmf(reports).sum(axis=1)
    np.testing.assert_allclose(add_log_likelihood(fit).log_likelihood["y"][0, 0], expected)
    with pytest.raises(sbm.InputError, match="several values for each pair"):
        fit.predict([(0, 2)])
    with pm.Model() as model:
        z = sbm.CRP("z", n=NET.n_nodes)
        chance = pt.switch(pt.eq(z[i], z[j]), pm.Beta("within", 2, 1), pm.Beta("between", 1, 2))
        pm.Potential("y", pm.logp(pm.Bernoulli.dist(chance), y))
    with pytest.raises(sbm.InputError, match="network=net"):
        sbm.fit(model)
    # With one chance for all communities, a node with few links may stand alone.
    labels = sbm.fit(model, network=NET, **SHORT).labels
    assert (labels == TRUTH)[labels < 3].all() and (labels < 3).mean() > 0.9


@pytest.mark.long
def test_a_further_term_that_has_no_table():
    with links() as model:
        pm.Potential("few", -1.0 * pt.unique(model["c"]).size)
    with pytest.warns(UserWarning, match="does not know 'few'"):
        fit = sbm.fit(model, **SHORT | {"draws": 10, "tune": 10})
    assert (fit.labels == TRUTH).all()


def test_two_vectors_of_labels_are_refused():
    with sbm.mfm(NET) as model:
        sbm.BlockBernoulli("more", sbm.CRP("other", n=NET.n_nodes), observed=NAMED)
    with pytest.raises(sbm.InputError, match=r"several vectors of labels .*'z'.*'other'"):
        sbm.fit(model)


PLAIN_PYMC = """
{}
import numpy as np
i, j, y = sbm.examples.karate_club().dyads()
with pm.Model() as model:
    z = pm.Categorical("z", [0.5, 0.5], shape=34)
    pm.Bernoulli("y", pm.Beta("p", 1, 1, shape=(2, 2))[z[i], z[j]], observed=y)
idata = pm.sample(5, tune=5, chains=1, target_accept=0.9, model=model, progressbar=False)
assert {{"partition_logp", "tree_depth"}} <= set(idata.sample_stats)
"""


@pytest.mark.long
@pytest.mark.parametrize("order", [1, -1])
def test_plain_pymc_finds_the_steps(order):
    imports = "\n".join(["import pymc as pm", "import pymc_sbm as sbm"][::order])
    subprocess.run([sys.executable, "-c", PLAIN_PYMC.format(imports)], check=True)
