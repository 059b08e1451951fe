"""What ArviZ gets: label-free traces, labels that keep their meaning, and pairs."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from exact import assert_mean, canonical
from scipy.optimize import linear_sum_assignment

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.networks import limits

SHORT = {"draws": 60, "tune": 20, "chains": 2, "cores": 1, "seed": 1, "progress": False}
NET = sbm.simulate.block_model([7, 5, 4], 0.1 + 0.8 * np.eye(3), seed=1)
TRUTH = np.repeat([0, 1, 2], [7, 5, 4])
MEANS = np.array([0.0, 3, -3])
ORDERS = np.array([[2, 0, 1], [1, 0, 2], [0, 1, 2], [2, 1, 0]])
pytestmark = pytest.mark.filterwarnings("ignore")


def switched(**values):
    """Two chains of two draws, each with its own names for the same communities."""
    values["z"] = np.argsort(ORDERS)[:, TRUTH]
    variables = {
        name: (
            ("chain", "draw", *(f"{name}_{axis}" for axis in range(1, np.ndim(own)))),
            np.reshape(own, (2, 2, *np.shape(own)[1:])),
        )
        for name, own in values.items()
    }
    return make_idata({"posterior": xr.Dataset(variables, {"chain": [0, 1], "draw": [0, 1]})})


@pytest.mark.parametrize("centre", [0, MEANS])
def test_an_outcomes_means_move_with_the_labels_if_the_density_allows(centre):
    rng = np.random.default_rng(1)
    x, w = rng.normal(size=(16, 3)), rng.normal(size=(3, 3))
    with pm.Model() as model:
        # Three covariates and three communities: only the density can tell the axes apart.
        z = pm.Categorical("z", pm.math.softmax(x @ pm.Normal("w", shape=(3, 3)), axis=1))
        mu, effect = pm.Normal("mu", centre, 5, shape=3), pm.Normal("effect", shape=3)
        pm.Deterministic("gap", mu[1] - mu[0])
        pm.Normal("y", mu[z] + x @ effect, 1, observed=MEANS[TRUTH])
        sbm.BlockBernoulli("edges", z, observed=NET)
    mus = MEANS[ORDERS]
    given = switched(
        mu=mus, gap=mus[:, 1] - mus[:, 0], w=[w[:, o] for o in ORDERS], effect=[[1.0, 2, 3]] * 4
    )
    fit = sbm.Fit(given, model)
    assert (given.posterior["mu"].values.reshape(4, 3) == mus).all()
    if np.any(centre):
        assert fit.idata.posterior["mu"].equals(given.posterior["mu"])
        assert "not relabelled" in fit.description.notes[-1]
    else:
        for name, value in {"z": TRUTH, "mu": MEANS, "w": w, "effect": [1, 2, 3], "gap": 3}.items():
            assert (fit.idata.posterior[name].values == value).all()


@pytest.fixture(scope="module")
def fit():
    return sbm.fit(sbm.irm(NET, alpha=3), **SHORT)


def test_labels_are_numbered_like_the_estimate():
    trace = switched()
    trace.posterior["z"].values[0, 0, 0] = 3
    z = sbm.Fit(trace, sbm.irm(NET)).label_draws
    assert z[0].tolist() == [3, *TRUTH[1:]] and (z[1:] == TRUTH).all()
    assert list(map(canonical, z)) == list(
        map(canonical, trace.posterior["z"].values.reshape(4, -1))
    )
    assert (sbm.Fit(switched(), sbm.finite(NET, 4)).label_draws == TRUTH).all()


@pytest.mark.slow
def test_logp_is_the_models(fit):
    logp = fit.model.compile_logp(mode="FAST_COMPILE")
    expected = [logp(point) for point in points(fit, fit.model, 120)]
    for group in fit.idata.posterior, fit.idata.sample_stats:
        np.testing.assert_allclose(group["logp"].values.ravel(), expected)
        assert group["n_communities"].values.ravel().tolist() == [
            len(set(z)) for z in fit.label_draws
        ]


@pytest.mark.slow
@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.agm])
def test_an_edge_partition_models_components_are_renumbered(builder, monkeypatch):
    model = builder(NET.hide([(0, 9)]), 5)
    fit = sbm.fit(model, **SHORT)
    monkeypatch.setattr(type(fit.family), "relabelled", lambda self, fit: fit.idata)
    raw = sbm.fit(model, **SHORT)
    scores = fit.to_arviz().log_likelihood["edges"].sum("edges_pair")
    np.testing.assert_allclose(scores, raw.idata.posterior["logp"], rtol=1e-6)
    for draw in fit.label_draws:
        overlap = np.zeros((5, 5))
        np.add.at(overlap, (draw, fit.labels), 1)
        assert overlap.trace() == overlap[linear_sum_assignment(overlap, maximize=True)].sum()


@pytest.mark.slow
def test_arviz_takes_it_as_it_is(fit):
    plt.switch_backend("agg")
    traces = {"irm": fit.to_arviz(), "one": sbm.fit(sbm.finite(NET, 1), **SHORT).to_arviz()}
    assert az.compare(traces).index[0] == "irm"
    assert az.loo(traces["irm"]).n_data_points == NET.n_pairs
    names = ["n_communities", "logp"]
    assert az.summary(fit.idata, var_names=names)["r_hat"].notna().all()
    az.plot_trace(fit.idata, var_names=names)
    az.plot_rank(fit.idata, var_names=names)
    (az.plot_ppc if hasattr(az, "plot_ppc") else az.plot_ppc_pava)(traces["irm"])
    plt.close("all")
    assert fit.idata.observed_data["edges"].shape == (NET.n_edges, 2)


@pytest.mark.parametrize("weights", [None, "counts", "real"])
def test_replicates_are_pair_by_pair(weights):
    values = np.array([[0, 2, 0, np.nan], [2, 0, 5, 0], [0, 5, 0, 2], [np.nan, 0, 2, 0]])
    net = sbm.Network.from_adjacency(values, weights=bool(weights))
    labels = xr.Dataset({"z": (("chain", "draw", "node"), np.zeros((1, 2000, 4), int))})
    stats = xr.Dataset({"partition_logp": (("chain", "draw"), np.zeros((1, 2000)))})
    fit = sbm.Fit(
        make_idata({"posterior": labels, "sample_stats": stats}), sbm.irm(net, weights=weights)
    )
    trace = fit.to_arviz(seed=1)
    seen = trace.observed_data["edges"]
    assert seen.values.tolist() == ([2, 0, 5, 0, 2] if weights else [1, 0, 1, 0, 1])
    assert seen["edges_target"].values.tolist() == [1, 2, 2, 3, 3]
    mean = {None: 4 / 7, "counts": 10 / (5 / 9 + 5), "real": 3 * 4 / 7}[weights]
    assert_mean(trace.posterior_predictive["edges"].values[0], mean)


def test_too_many_pairs_are_refused(fit, monkeypatch):
    monkeypatch.setattr(limits, "total_memory", lambda: 200_000)
    with pytest.raises(sbm.InputError, match="thin="):
        fit.to_arviz()
    assert fit.to_arviz(thin=10).log_likelihood["edges"].shape == (2, 6, 120)
