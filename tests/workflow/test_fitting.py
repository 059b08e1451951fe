import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.diagnostics.arviz_versions import make_idata

pytestmark = pytest.mark.long

SHORT = {"draws": 60, "tune": 30, "progress": False, "seed": 3}


@pytest.fixture(scope="module")
def model():
    return sbm.bcdc(sbm.simulate.bcdc_continuous(0.5, 1, seed=1), ["x1", "x2"])


@pytest.fixture(scope="module")
def serial(model):
    return sbm.fit(model, cores=1, **SHORT).idata.posterior


@pytest.mark.parametrize("where", ["cores", "spawn", "threads"])
def test_a_seed_gives_the_same_draws_everywhere(model, serial, where):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) if where == "spawn" else ThreadPoolExecutor(2) as pool:
        other = sbm.fit(model, cores=2, executor=None if where == "cores" else pool, **SHORT)
    for name in ("z", "sigma"):
        np.testing.assert_array_equal(other.idata.posterior[name], serial[name])


def test_chains_and_seeds_differ(model, serial):
    assert len({chain.tobytes() for chain in serial["z"].values}) == 4
    other = sbm.fit(model, **{**SHORT, "seed": 4})
    assert not np.array_equal(other.idata.posterior["z"], serial["z"])


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_plain_sample_leaks_nothing_between_chains(model, method):
    options = {"tune": 20, "chains": 2, "random_seed": 1, "progressbar": False, "model": model}
    one = pm.sample(30, cores=1, compute_convergence_checks=False, **options).posterior["z"]
    two = pm.sample(30, cores=2, mp_ctx=method, compute_convergence_checks=False, **options)
    np.testing.assert_array_equal(one, two.posterior["z"])
    assert not np.array_equal(one[0], one[1])


@pytest.mark.parametrize(
    "matrix",
    [np.zeros((6, 6)), 1 - np.eye(6), 1 - np.eye(2), np.pad(1 - np.eye(4), (0, 3))],
    ids=["no edges", "complete", "two nodes", "isolated nodes"],
)
@pytest.mark.parametrize("name", ["irm", "mfm", "finite", "bcdc"])
def test_degenerate_networks(name, matrix):
    n = len(matrix)
    nodes = pd.DataFrame({"same": 1.0, "blank": np.nan, "x": np.arange(n)}, list("abcdefg"[:n]))
    arguments = {"finite": [3], "bcdc": [list(nodes)]}.get(name, [])
    model = getattr(sbm, name)(sbm.Network.from_adjacency(matrix, nodes), *arguments)
    fit = sbm.fit(model, cores=1, **SHORT)
    assert list(fit.labels.index) == list(nodes.index)
    np.testing.assert_allclose(fit.membership.sum(axis=1) + fit.elsewhere, 1)
    assert fit.n_communities.sum() == pytest.approx(1)
    assert ("'same' does not vary" in fit.summary()) == (name == "bcdc")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: sbm.Network.from_edges([]), "empty"),
        (lambda net: sbm.bcdc(net, ["clab"]), "Did you mean 'club'"),
        (lambda net: sbm.irm(net, alpha=-1), "alpha must be a positive number"),
        (lambda net: sbm.irm(net, edge_prior=1), "edge_prior must be two numbers"),
        (lambda net: sbm.finite(net, 0), "k must be a whole number"),
        (lambda net: sbm.mfm("edges.csv"), "Expected a Network"),
        (lambda net: sbm.fit(net), "fit takes a model"),
        (lambda net: sbm.fit(sbm.mfm(net), chains=0), "chains must be"),
        (lambda net: sbm.fit(sbm.mfm(net), init=[0, 1]), "2 labels for 34 nodes"),
        (lambda net: sbm.fit(sbm.mfm(net), init="paper"), "only for CALF-SBM"),
        (lambda net: sbm.fit(sbm.mfm(net), draws=10**12), "GB of memory"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sbm.InputError, match=message):
        call(sbm.examples.karate_club())


def test_a_posterior_on_one_partition_raises_no_warning():
    net = sbm.simulate.block_model([40, 30], np.eye(2), seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", sbm.ConvergenceWarning)
        fit = sbm.fit(sbm.mfm(net), **SHORT)
    assert fit.converged
    assert fit.n_communities.to_dict() == {2: 1}
    assert fit.labels.value_counts().to_dict() == {0: 40, 1: 30}
    np.testing.assert_allclose(fit.block_probabilities(), np.eye(2), atol=0.01)
    np.testing.assert_allclose(
        fit.draw_parameters(seed=1)["edges"].mean("sample"), np.eye(2), atol=0.01
    )
    np.testing.assert_array_equal(fit.coclustering(), np.equal.outer(*[fit.labels.to_numpy()] * 2))


def test_chains_that_disagree_raise_a_warning():
    model = sbm.irm(sbm.simulate.block_model([15] * 8, np.eye(8), seed=1))
    stuck = sbm.CollapsedGibbs([model["z"]], model=model, moves=["conditional"])
    with pytest.warns(sbm.ConvergenceWarning, match="Run them longer"):
        assert not sbm.fit(model, init="random", step=stuck, **SHORT).converged


def test_chains_that_each_keep_their_own_value_have_an_infinite_r_hat():
    model = sbm.irm(sbm.examples.karate_club())
    z = np.broadcast_to(np.arange(34) % np.array([[[2]], [[3]]]), (2, 30, 34))
    trace = make_idata({"posterior": xr.Dataset({"z": (("chain", "draw", "node"), z)})})
    assert "R-hat is infinite for n_communities" in sbm.Fit(trace, model).problem


def test_covariate_centres_are_recovered():
    net = sbm.simulate.bcdc_continuous(0.1, 2, seed=1)
    fit = sbm.fit(sbm.bcdc(net, ["x1"], standardize=False), **SHORT)
    centres = fit.draw_parameters(seed=1)["covariates"].mean("sample")[:2, 0]
    np.testing.assert_allclose(centres, net.nodes["x1"].groupby(fit.labels).mean()[:2], atol=0.15)


def test_the_units_of_a_covariate_do_not_matter(model, serial):
    net = sbm.simulate.bcdc_continuous(0.5, 1, seed=1)
    net.nodes[["x1", "x2"]] = 250 * net.nodes[["x1", "x2"]] + 1900
    other = sbm.fit(sbm.bcdc(net, ["x1", "x2"]), **SHORT)
    np.testing.assert_array_equal(other.idata.posterior["z"], serial["z"])


def test_dolphins(data):
    fit = sbm.fit(sbm.mfm(data("dolphins")), draws=10_000, seed=1, progress=False)
    assert fit.n_communities[3] == pytest.approx(0.85, abs=0.06)


def test_football(data):
    net = data("football")
    assert (
        nmi(sbm.fit(sbm.irm(net), seed=1, progress=False).labels, net.nodes["conference"]) >= 0.89
    )


def test_mexican_elites_with_the_authors_settings(data):
    model = sbm.bcdc(data("mexican"), ["year"], alpha=1, edge_prior=(10, 10), sigma=1, tau=1)
    fit = sbm.fit(model, draws=5000, seed=1, progress=False)
    assert fit.n_communities[[3, 4]].tolist() == pytest.approx([0.63, 0.32], abs=0.03)


@pytest.mark.parametrize(("k", "inside"), [(3, 16), (2, 16), (2, 9)])
def test_large_communities_start_whole_even_if_faint(k, inside):
    net = sbm.simulate.planted_partition(6000, k, inside, seed=1)
    assert sbm.fit(sbm.mfm(net), **{**SHORT, "draws": 10}).n_communities.to_dict() == {k: 1}
