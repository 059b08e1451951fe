import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics import adjusted_rand
from pymc_sbm.networks import similarity

pytestmark = pytest.mark.long

NET = sbm.simulate.calf_design(150, 2, seed=1)
SHORT = {"chains": 2, "tune": 150, "draws": 200, "seed": 1, "progress": False}


@pytest.mark.parametrize("init", ["auto", "paper"])
def test_the_planted_model_is_recovered_and_relabelled(init):
    fit = sbm.fit(sbm.calf(NET, 2, ["x1", "x2"]), init=init, seed=1, progress=False)
    assert adjusted_rand(fit.labels, NET.nodes["truth"]) > 0.9
    beta = fit.idata.posterior["beta"]
    error = beta.mean("draw") - sbm.simulate.calf_coefficients(2)
    assert (abs(error) < 4 * beta.std("draw")).all()
    assert fit.diagnostics.loc[["slopes", "network_logp"], "r_hat"].max() < 1.05
    assert "the most that k = 2 allows" in fit.summary().findings[1]
    assert "diverged" not in fit.summary()
    fit.idata.sample_stats["diverging"].values[0] = True
    assert "NUTS diverged in 25% of the draws" in fit.summary()


@pytest.mark.exhaustive
def test_a_hand_written_graph_without_theta_and_with_an_edge_covariate():
    s = similarity.measure(NET, None, ["x1", "x2"])[0]
    noise = np.random.default_rng(1).normal(size=s.shape)
    with pm.Model() as model:
        z = pm.Categorical("z", pm.Dirichlet("shares", np.ones(2)), shape=150)
        beta = pm.StudentT("b", 4, mu=0, sigma=5, shape=3)[[[0, 1], [1, 2]]]
        offset = pm.Normal("effect") * (noise + noise.T)
        sbm.BlockLogit("edges", z, beta, s, intercept=pm.Normal("b0"), offset=offset, observed=NET)
        plain = sbm.Fit(pm.sample(100, tune=150, chains=1, random_seed=1, progressbar=False), model)
    assert adjusted_rand(plain.labels, NET.nodes["truth"]) > 0.85
    fit = sbm.fit(model, **{**SHORT, "chains": 4})
    assert abs(fit.idata.posterior["effect"].mean()) < 0.1
    assert (fit.idata.posterior["shares"].mean("draw")[:, 0] > 0.5).all()
    assert fit.diagnostics.loc["b", "r_hat"] < 1.05


def test_a_directed_network_has_sender_and_receiver_effects():
    rng = np.random.default_rng(1)
    sends, receives = rng.normal(0, 1, (2, 60))
    links = rng.logistic(size=(60, 60)) < sends[:, None] + receives
    net = sbm.Network.from_adjacency(links, pd.DataFrame({"x": rng.normal(size=60)}), directed=True)
    means = sbm.fit(sbm.calf(net, 2, ["x"]), **SHORT).idata.posterior.mean(("chain", "draw"))
    assert np.corrcoef(means["theta"], sends)[0, 1] > 0.85
    assert np.corrcoef(means["theta_receiver"], receives)[0, 1] > 0.85


@pytest.mark.exhaustive
def test_select_k(tmp_path):
    selection = sbm.select_k(NET, range(1, 4), ["x1", "x2"], **SHORT)
    assert selection.k == 2 == selection.fit.labels.nunique()
    assert list(selection.table.index) == [1, 2, 3]
    assert selection.table.loc[1, "elpd_diff"] > 4 * selection.table.loc[1, "dse"]
    assert f"best raw WAIC is at k = {selection.waic_k}" in " ".join(str(selection).split())
    selection.fit.save(tmp_path / "fit.nc")
    loaded = sbm.load(tmp_path / "fit.nc")
    summary = loaded.summary()
    assert summary.findings[1].startswith("Chosen: k = 2")
    stored = pd.DataFrame(json.loads(json.dumps(summary.data))["selection"]["table"])
    pd.testing.assert_frame_equal(stored.set_index("k"), selection.table)
    loaded.report(tmp_path / "report.html")
    assert 'alt="WAIC against k"' in (tmp_path / "report.html").read_text()


def test_similarities():
    nodes = {"lat": [0, 0, 90], "lon": [0, 180, 5], "x": [0, 3, 3], "y": [0, 4, 0]}
    nodes |= {"a": list("ppq"), "b": list("uvv")}
    net = sbm.Network.from_adjacency(1 - np.eye(3), pd.DataFrame(nodes))

    def pairs(*arguments):
        return similarity.measure(net, *arguments)[0][np.triu_indices(3, 1)]

    np.testing.assert_allclose(pairs(None, ["x", "y"]), [5, 3, 4])
    np.testing.assert_allclose(pairs(None, ["a", "b"]), [0.5, 0, 0.5])
    globe = np.pi * 6.371 * np.array([1, 0.5, 0.5])
    np.testing.assert_allclose(pairs("great-circle", ["lon", "lat"]), globe)
    combined = np.hypot(globe / globe.std(), np.array([4, 0, 4]) / np.std([4, 0, 4]))
    np.testing.assert_allclose(pairs(None, ["y"], ["lat", "lon"]), combined / combined.std())
    assert similarity.from_function(net, lambda u, v: abs(u - v).sum(), ["x", "y"])[1, 0] == 7
    shuffled = pd.DataFrame([[0, 1, 2], [1, 0, 3], [2, 3, 0]], [2, 0, 1], [2, 0, 1])
    assert similarity.pair_matrix(net, shuffled, "S")[0].tolist() == [0, 3, 1]
    for options, message in [
        ({}, "needs covariates"),
        ({"similarity": np.ones((2, 2))}, "3 by 3"),
        ({"similarity": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"similarity": "euclidean", "covariates": ["a"]}, "cannot use 'a'"),
    ]:
        with pytest.raises(sbm.InputError, match=message):
            sbm.calf(net, 2, **options)


def test_a_large_network_is_pointed_to_bcdc():
    with pytest.raises(sbm.InputError, match=r"at most 5,000 nodes.*bcdc"):
        sbm.calf(sbm.simulate.planted_partition(6000, 2, seed=1), 2, ["truth"])


def test_an_empty_communitys_slopes_follow_their_prior_without_divergences():
    fit = sbm.fit(sbm.calf(NET, 4, ["x1", "x2"]), **SHORT)
    assert fit.labels.nunique() == 2
    assert fit.idata.sample_stats["diverging"].mean() < 0.01
    z, beta = (fit.idata.posterior[name].values for name in ("z", "beta"))
    empty = ~(z[..., None] == np.arange(4)).any(axis=2)
    assert beta[empty].std() == pytest.approx(10, rel=0.1)
