"""The probabilities that a fit reports are those of its draws."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata
from pymc_sbm.diagnostics.partitions.membership import certainty_error, likeliest
from pymc_sbm.output.results_folder import ResultsFolder

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
KARATE = sbm.examples.karate_club()
HALVES = np.repeat([0, 1], [20, 14])


def fit_of(chains, net=KARATE, **settings):
    trace = make_idata({"posterior": xr.Dataset({"z": (("chain", "draw", "node"), chains)})})
    fit = sbm.Fit(trace, sbm.irm(net))
    fit.settings |= settings
    return fit


def often_alone():
    z = np.tile(HALVES, (2, 50, 1))
    z[:, np.arange(50) % 5 < 2, 0] = 2
    return z


def test_a_node_that_is_often_alone_is_elsewhere():
    fit = fit_of(often_alone())
    assert fit.labels.tolist() == HALVES.tolist()
    assert fit.certainty.tolist() == [0.6] + [1] * 33
    assert fit.elsewhere.tolist() == [0.4] + [0] * 33
    assert "1 has a chance of 25% or more" in " ".join(fit.summary().findings)


@pytest.mark.parametrize(
    "build", [sbm.irm, lambda net: sbm.finite(net, 3), lambda net: sbm.finite(net, 7)]
)
def test_membership_labels_and_trace_agree(build, tmp_path):
    fit = sbm.fit(build(KARATE), draws=300, tune=50, chains=2, cores=1, seed=1, progress=False)
    fit.save(tmp_path / "fit.nc")
    for own in (fit, sbm.load(tmp_path / "fit.nc")):
        z, k = own.idata.posterior["z"].values.reshape(-1, 34), own.labels.nunique()
        np.testing.assert_allclose(own.membership, (z[..., None] == range(k)).mean(axis=0))
        np.testing.assert_allclose(own.elsewhere, (z >= k).mean(axis=0), atol=1e-9)
        assert own.certainty.tolist() == own.membership.max(axis=1).tolist()


def test_nodes_move_to_where_they_are_likeliest():
    z, start = np.tile(HALVES, (10, 1)), HALVES.copy()
    z[:7, 0] = 1
    start[[1, 2]] = 2
    assert likeliest(z, start).tolist() == [1, *HALVES[1:]]


def test_the_error_of_certainty_is_that_of_a_sticky_chain():
    """A node that switches with chance 0.05 has an autocorrelation time of 19 draws."""
    rng, errors = np.random.default_rng(0), []
    for _ in range(15):
        z = np.tile(HALVES, (4 * 500, 1))
        z[:, 0] = np.cumsum(rng.random(len(z)) < 0.05) % 2
        errors.append(certainty_error(z, HALVES, 4, np.arange(2)))
    moving, still = np.mean(errors, axis=0)[:2]
    assert moving == pytest.approx(np.sqrt(0.25 * 19 / 2000), rel=0.2)
    assert still == pytest.approx(1 / 2000, rel=0.01)


def test_chains_that_are_stuck_apart_have_a_large_error():
    z = np.tile(HALVES, (4, 50, 1))
    z[0, :, 0] = 1
    assert fit_of(z).certainty_se.iloc[0] == pytest.approx(0.25)


def test_the_files_have_names_errors_and_modularity(tmp_path):
    graph = nx.Graph(KARATE.edges.tolist())
    nodes = pd.DataFrame({"Name": [f"=member <{i}>" for i in range(34)]})
    net = sbm.Network.from_edges(KARATE.edges.tolist(), nodes=nodes)
    z = often_alone()
    z[0, 2, 0] = 2
    fit = fit_of(z, net)
    ResultsFolder(tmp_path, False).write(fit, raw_ids=False)
    first = pd.read_csv(tmp_path / "labels.csv").iloc[0].tolist()
    assert first == [0, 0, 0.59, 0.05, 0.41, "'=member <0>"]
    assert "=member <33>" in fit.summary() and fit.communities()["top_node"].tolist() == [0, 33]
    page = (tmp_path / "report.html").read_text()
    assert "<th>elsewhere</th>" in page and "<td>=member &lt;0&gt;</td>" in page
    expected = nx.community.modularity(graph, [range(20), range(20, 34)])
    found = json.loads((tmp_path / "summary.json").read_text())["modularity"]
    assert found == pytest.approx(expected)


def test_a_longer_run_is_advised_only_where_it_can_help():
    net = sbm.simulate.planted_partition(600, 3, seed=1)
    truth = np.arange(600) // 200
    z = np.broadcast_to(np.array([truth, truth, np.minimum(truth, 1)])[:, None], (3, 20, 600))
    run = {"init": "auto", "draws": 20, "thin": 1, "seed": 1}
    assert "Run them longer" in fit_of(z, net, tune=20, **run).problem
    lasting = fit_of(z, net, tune=500, **run)
    assert "longer" not in lasting.problem and not lasting.converged
    assert lasting.communities()["verdict"].tolist() == ["firm", "disputed", "disputed"]
    assert "Firm, with 33% of the nodes: 0." in " ".join(lasting.summary().findings)
