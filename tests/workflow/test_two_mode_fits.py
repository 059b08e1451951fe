"""Two-mode networks, from builder to results."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.partitions.estimates import point_estimate
from pymc_sbm.diagnostics.prediction.checks import degree_dispersion
from pymc_sbm.output.results_folder import ResultsFolder

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
ROWS, COLUMNS = np.repeat([0, 1], [18, 12]), np.repeat([0, 1, 2], [16, 14, 10])
TRUTH = np.append(ROWS, COLUMNS + 2)
CHANCES = np.array([[0.95, 0.05, 0.95], [0.05, 0.95, 0.95]])[ROWS][:, COLUMNS]
LINKS = np.random.default_rng(0).random(CHANCES.shape) < CHANCES
NET = sbm.Network.from_biadjacency(LINKS, pd.DataFrame({"x": ROWS + np.linspace(0, 0.2, 30)}))
QUICK = {"draws": 40, "tune": 20, "chains": 2, "cores": 1, "seed": 1, "progress": False}


def same(first, second):
    return len(set(zip(first, second))) == len(set(first)) == len(set(second))


@pytest.fixture(scope="module")
def fit():
    return sbm.fit(sbm.finite(NET, (2, 3)), **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda: sbm.irm(NET, known={0: "a", 29: "b", 30: "a"}),
        lambda: sbm.mfm(NET.hide([(0, 30), (5, 50)]), degree_corrected=True),
        lambda: sbm.bcdc(NET, "x", prior=(2, 3), known={29: "a", 69: "a"}),
    ],
)
def test_builders_find_both_partitions(build):
    assert same(sbm.fit(build(), **QUICK).labels, TRUTH)


@pytest.mark.slow
def test_results_know_only_pairs_across(fit):
    assert same(fit.labels, TRUTH)
    assert fit.label_draws[:, :30].max() < 2 <= fit.label_draws[:, 30:].min()
    assert sbm.waic(fit).n_data_points == 30 * 40
    assert len(fit.missing_links(10_000)) == (~LINKS).sum()
    for network in [*fit.simulate(3, 1), *sbm.prior_predictive(fit.model, 3, 1)]:
        assert network.are_pairs(*network.edges.T).all()
    assert fit.check(40, 1).table.loc["density", "mean"] == pytest.approx(LINKS.mean(), abs=0.02)
    assert fit.block_probabilities().notna().sum().sum() == 2 * 2 * 3
    assert fit.communities().loc[0, "density"] == LINKS[:18].mean()


@pytest.mark.slow
def test_newcomers_join_their_own_side(fit):
    row = fit.assign(links=30 + np.flatnonzero(LINKS[0]), non_links="rest")
    column = fit.assign(links=np.flatnonzero(LINKS[:, 0]), non_links="rest")
    assert row[fit.labels[0]] > 0.99 and column[fit.labels[30]] > 0.99
    with pytest.raises(sbm.InputError, match="side="):
        fit.assign(links=[0, 30])


@pytest.mark.slow
def test_files_show_the_sides(fit, tmp_path):
    ResultsFolder(tmp_path, False).write(fit, False)
    assert pd.read_csv(tmp_path / "labels.csv")["side"].tolist() == ["row"] * 30 + ["column"] * 40
    loaded = sbm.load(tmp_path)
    assert "30 rows form 2 communities, and the 40 columns 3" in loaded.summary()
    assert loaded.predict([(0, 30)]) == fit.predict([(0, 30)])


def test_estimates_never_mix_the_sides():
    rng = np.random.default_rng(0)
    draws = np.hstack([rng.integers(3, size=(200, 30)), np.full((200, 1), 3)])
    labels = point_estimate(draws)
    assert labels[-1] not in labels[:-1]


def test_a_side_gets_no_more_communities_than_its_draws_have():
    """The last row is in doubt, and the columns leave a community to spare."""
    draws = np.tile(np.repeat([0, 1, 2, 0, 3], [9, 9, 9, 1, 9]), (30, 1))
    draws[:, 27], draws[0, -1] = np.arange(30) % 3, 4
    assert len(set(point_estimate(draws)[:28])) == 3


def test_degree_check_counts_the_other_side():
    assert degree_dispersion(NET, TRUTH) is None
    uneven = sbm.Network.from_biadjacency(np.arange(8) < np.tile([1, 7], 50)[:, None])
    assert degree_dispersion(uneven, np.append(np.zeros(100, int), np.arange(1, 9))) > 4


def test_a_transposed_layer_is_joined():
    frame = pd.DataFrame(LINKS).rename(index="r{}".format, columns="c{}".format)
    first, second = map(sbm.Network.from_biadjacency, (frame, frame.T))
    layer = sbm.irm(first, layers=[second])["edges_2"].owner.op.network
    assert layer.fingerprint() == first.fingerprint()


def by_hand(prior):
    with pm.Model():
        sbm.BlockBernoulli("edges", prior(), observed=NET)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: sbm.irm(NET, assortative=True), "assortative"),
        (lambda: sbm.calf(NET, 2, "x"), "CALF-SBM cannot model a two-mode"),
        (lambda: sbm.agm(NET, 3), "edge partition models cannot model a two-mode"),
        (lambda: sbm.finite(sbm.examples.karate_club(), (2, 3)), "two_mode=True"),
        (lambda: sbm.finite(NET, (1, 3), known={0: "a", 1: "b"}), "Raise k"),
        (lambda: sbm.irm(NET, layers=[sbm.Network.from_edges([(0, 1)])]), "two-mode"),
        (lambda: by_hand(lambda: sbm.CRP("z", n=70)), "n_rows=30"),
        (lambda: by_hand(lambda: pm.Categorical("z", [0.5, 0.5], shape=70)), "n_rows=30"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(sbm.InputError, match=words):
        build()
