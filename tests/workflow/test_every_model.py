"""The checks that every model passes."""

import itertools
import subprocess
import sys
from functools import cache

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import logsumexp

import pymc_sbm as sbm
from pymc_sbm import diagnostics as d
from pymc_sbm.diagnostics.arviz_versions import groups_of
from pymc_sbm.diagnostics.comparison import waic
from pymc_sbm.diagnostics.prediction import links

pytestmark = pytest.mark.slow

BASE = sbm.simulate.block_model([22, 14], [[0.6, 0.05], [0.05, 0.7]], seed=1)
RNG = np.random.default_rng(1)
NODES = pd.DataFrame(
    {
        "truth": BASE.nodes["truth"].to_numpy(),
        "x": BASE.nodes["truth"].to_numpy() + RNG.normal(0, 0.5, 36),
    },
    [f"n{i}" for i in range(36)],
).assign(side=lambda table: np.array(["left", "right"])[table["truth"]])
LINKS = BASE.adjacency().toarray()
COMPLETE = sbm.Network.from_adjacency(LINKS, NODES)
NET = COMPLETE.hide([("n0", "n1"), ("n2", "n30")])
ARCS = sbm.Network.from_adjacency(LINKS * (RNG.random((36, 36)) < 0.8), NODES, directed=True)


def weighted(weights):
    return sbm.Network.from_adjacency(np.triu(LINKS * weights), NODES, weights=True)


COUNTS, REALS = weighted(RNG.integers(1, 3, (36, 36))), weighted(RNG.normal(1, 1, (36, 36)))
MODELS = {
    "irm": lambda: sbm.irm(NET),
    "mfm": lambda: sbm.mfm(NET, assortative=True, known={"n3": "a", "n4": "b"}),
    "finite": lambda: sbm.finite(NET, 3),
    "bcdc": lambda: sbm.bcdc(NET, ["x", "side"], prior="gnedin"),
    "calf": lambda: sbm.calf(NET, 2, ["x"], similarity=lambda u, v: 1 + abs(u - v).sum()),
    "hgp_epm": lambda: sbm.hgp_epm(NET, 10),
    "gp_epm": lambda: sbm.gp_epm(NET, 10),
    "agm": lambda: sbm.agm(NET, 10),
    "degree_corrected": lambda: sbm.mfm(NET, degree_corrected=True),
    "degree_corrected_whole": lambda: sbm.mfm(COMPLETE, degree_corrected=True),
    "directed": lambda: sbm.irm(ARCS, prior="pitman-yor"),
    "counts": lambda: sbm.irm(COUNTS),
    "reals": lambda: sbm.irm(REALS),
    "layers": lambda: sbm.mfm(NET, layers=[ARCS]),
}
COMPARABLE = list(MODELS)[:8]


@cache
def fitted(name):
    return sbm.fit(MODELS[name](), draws=100, tune=150, chains=2, cores=1, seed=1, progress=False)


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[pytest.mark.long] * (k in ("gp_epm", "agm"))) for k in MODELS]
)
def test_a_model(name, tmp_path):
    fit = fitted(name)
    assert fit.idata.posterior["z"].dims == ("chain", "draw", "node")
    assert d.nmi(fit.labels, NODES["truth"]) > 0.7
    assert fit.labels.value_counts().idxmax() == 0
    np.testing.assert_allclose(fit.membership.sum(axis=1) + fit.elsewhere, 1)
    assert "edges" in pm.model_to_graphviz(fit.model).source

    net = fit.network
    pairs = list((itertools.permutations if net.directed else itertools.combinations)(net.ids, 2))
    chance = fit.predict(pairs)
    assert chance.sum() == pytest.approx(net.n_edges, rel=0.25)
    simulated = fit.simulate(150, seed=1)
    assert np.mean([other.n_edges for other in simulated]) == pytest.approx(chance.sum(), rel=0.04)
    open_pairs = ~np.isin(net.keys(net.positions(pairs)), net.keys(net.edges))
    top = fit.missing_links(5)
    np.testing.assert_allclose(top["probability"], np.sort(chance[open_pairs])[::-1][:5])
    np.testing.assert_allclose(top["probability"], fit.predict(top))

    fit.save(tmp_path / "fit.nc")
    loaded = sbm.load(tmp_path / "fit.nc")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.network.nodes, net.nodes)
    pd.testing.assert_frame_equal(loaded.membership, fit.membership)
    np.testing.assert_array_equal(loaded.predict(pairs), chance)
    assert sbm.compare({"saved": loaded, "fresh": fit})["elpd_diff"].tolist() == [0, 0]
    assert az.from_netcdf(tmp_path / "fit.nc").posterior["z"].shape == (2, 100, 36)


@pytest.mark.parametrize("name", ["irm", "calf", "hgp_epm", "counts", "reals", "degree_corrected"])
def test_waic_follows_from_the_pointwise_log_likelihood(name):
    fit = fitted(name)
    found = sbm.waic(fit)
    idata = d.add_log_likelihood(fit.idata.copy(), model=fit.model)
    values = groups_of(idata)["log_likelihood"]["edges"].values.reshape(200, -1)
    assert values.shape[1] == fit.network.n_pairs
    pointwise = logsumexp(values, axis=0) - np.log(200) - values.var(axis=0)
    assert [found.elpd, found.se] == pytest.approx(
        [pointwise.sum(), np.sqrt(len(pointwise) * pointwise.var())]
    )
    if hasattr(az, "waic"):
        theirs = az.waic(idata)
        assert [found.elpd, found.se, found.p] == pytest.approx(
            [theirs.elpd_waic, theirs.se, theirs.p_waic]
        )
    loo = az.loo(idata)
    assert loo["elpd_loo" if hasattr(az, "waic") else "elpd"] == pytest.approx(found.elpd, rel=0.03)


@pytest.mark.parametrize("name", ["calf", "hgp_epm", "agm"])
def test_the_pairs_add_up_to_the_graphs_logp(name):
    fit = fitted(name)
    laws = waic.layers_of(fit, None)[0]
    total = next(waic._log_likelihoods(laws, waic.pairs_to_score(laws, np.inf), 1)).sum()
    logp = fit.model.compile_logp(fit.model["edges"], mode="FAST_COMPILE")
    assert total == pytest.approx(logp(next(d.draws.points(fit, fit.model, 1))))


def test_compare():
    """The edge partition models, whose WAIC is not taken, have tests of their own."""
    fits = {name: fitted(name) for name in COMPARABLE if not fitted(name).description.k_max}
    fits["one block"] = sbm.fit(sbm.finite(NET, 1), draws=100, tune=10, cores=1, progress=False)
    table = sbm.compare(fits)
    assert table["elpd_waic"].is_monotonic_decreasing and table.index[-1] == "one block"
    density = NET.n_edges / NET.n_pairs
    one = NET.n_pairs * (density * np.log(density) + (1 - density) * np.log(1 - density)) - 1
    assert table.loc["one block", "elpd_waic"] == pytest.approx(one, abs=0.4)
    theirs = az.compare({name: sbm.waic(fit) for name, fit in fits.items()})
    assert list(theirs.index) == list(table.index)
    with pytest.raises(sbm.InputError, match="different networks"):
        sbm.compare({"a": fitted("irm"), "b": fitted("directed")})


def test_a_sample_of_non_edges_reports_its_error(monkeypatch):
    exact = sbm.compare({"irm": fitted("irm")}).iloc[0]
    monkeypatch.setattr(waic, "ALL_PAIRS", 300)
    sampled = sbm.compare({"irm": fitted("irm")}).iloc[0]
    assert exact["subsampling_se"] == 0 < sampled["subsampling_se"] < sampled["se"]
    assert abs(sampled["elpd_waic"] - exact["elpd_waic"]) < 4 * sampled["subsampling_se"]


def test_the_shortlist_of_a_very_large_network(monkeypatch):
    exact = fitted("irm").missing_links(3)
    monkeypatch.setattr(links, "_EXHAUSTIVE_NODES", 10)
    np.testing.assert_allclose(
        fitted("irm").missing_links(3)["probability"], exact["probability"], atol=0.02
    )


def test_the_predictive_check():
    import networkx as nx

    table = fitted("irm").check(seed=1).table
    graph = nx.Graph(NET.edges.tolist())
    assert table.loc["transitivity", "observed"] == pytest.approx(nx.transitivity(graph))
    assert table["p_value"].min() > 0.02
    hubs = sbm.Network.from_networkx(nx.barabasi_albert_graph(150, 2, seed=1))
    poor = sbm.fit(sbm.finite(hubs, 1), draws=50, tune=0, cores=1, seed=1, progress=False)
    assert poor.check(seed=1).table.loc["degree_sd", "p_value"] < 0.02
    assert "degree_corrected=True" in poor.summary()
    assert "degree_corrected=True" not in fitted("irm").summary()


def test_a_saved_fit_works_in_a_new_process(tmp_path):
    fitted("bcdc").save(tmp_path / "fit.nc")
    script = (
        "import pymc_sbm as sbm; fit = sbm.load('fit.nc');"
        "print(fit.predict([('n0', 'n1')])[0], sbm.bayes_factor(fit, 'side', 'harmonic').in_ball)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == [str(fitted("bcdc").predict([("n0", "n1")])[0]), "True"]
