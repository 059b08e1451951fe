import io
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

import pymc_sbm as sbm
from pymc_sbm.diagnostics.links.folds import Examples
from pymc_sbm.diagnostics.links.learner import _BOOSTING, Regression, _sum_of_trees, boosted_trees
from pymc_sbm.diagnostics.links.stack import aucs_alone
from pymc_sbm.links.training import _node_data
from pymc_sbm.networks.pairs import count_pairs, ranked_pairs

pytestmark = pytest.mark.slow
SAVED = Path(__file__).parents[2] / "release" / "saved" / "v5-links.nc"


def predicted(net, *data, seed=1, cores=1):
    return sbm.predict_links(net, *data, seed=seed, progress=False, cores=cores)


def unlinked(net):
    form = net.n_nodes, net.directed, net.n_rows
    pairs = ranked_pairs(np.arange(count_pairs(*form)), *form)
    return pairs[~np.isin(net.keys(pairs), net.keys(net.edges))]


def named(net, pairs):
    return pd.DataFrame({"source": net.ids[pairs[:, 0]], "target": net.ids[pairs[:, 1]]})


def thinned(net):
    """Without a tenth of its links; all the pairs that are then unlinked, and which were links."""
    kept = np.random.default_rng(0).random(net.n_edges) > 0.1
    weights = None if net.weights is None else net.weights[kept]
    train = replace(net, edges=net.edges[kept], weights=weights)
    pairs = unlinked(train)
    return train, named(net, pairs), np.isin(net.keys(pairs), net.keys(net.edges))


@pytest.fixture(scope="module")
def case():
    """Points that link to those near them."""
    train, pairs, linked = thinned(
        sbm.Network.from_edges(list(nx.random_geometric_graph(150, 0.17, seed=1).edges))
    )
    return predicted(train), pairs, linked


@pytest.mark.long
def test_its_own_score_is_that_of_links_it_never_had(case):
    links, pairs, linked = case
    auc = roc_auc_score(linked, links.predict(pairs))
    assert auc > 0.95 and links.score["auc_roc"] == pytest.approx(auc, abs=0.02)


@pytest.mark.long
def test_probabilities_add_up_to_the_missing_links(case):
    links, pairs, linked = case
    probability = links.predict(pairs)
    for part in (probability < 0.3, probability >= 0.3):
        expected = probability[part].sum()
        assert abs(linked[part].sum() - expected) < 3.5 * expected**0.5
    assert (links.predict(named(links.network, links.network.edges)) == 1).all()


@pytest.mark.long
def test_the_list_has_the_best_pairs_and_true_reasons(case):
    links, pairs, _ = case
    listed = links.missing_links(30)
    np.testing.assert_allclose(listed.probability, np.sort(links.predict(pairs))[:-31:-1])
    graph = nx.Graph(links.network.ids.to_numpy()[links.network.edges].tolist())
    told = listed[listed.reason.str.contains("shared neighbour")]
    assert len(told) > 10
    for source, target, _, reason in told.itertuples(index=False):
        assert f"{len(list(nx.common_neighbors(graph, source, target)))} shared neighbour" in reason


@pytest.mark.long
def test_a_saved_result_predicts_the_same(case, tmp_path, command):
    links, pairs, _ = case
    links.save(tmp_path / "links.nc")
    opened = sbm.load(tmp_path / "links.nc")
    np.testing.assert_array_equal(opened.predict(pairs), links.predict(pairs))
    pd.testing.assert_frame_equal(opened.missing_links(), links.missing_links())
    assert opened.summary() == links.summary()
    assert "reason" in command("predict", "links.nc", "--top", 3).out
    assert "only 'predict'" in command("export", "links.nc", "a.gexf", status=2).err


@pytest.mark.long
def test_no_hidden_link_leaks():
    """In a random graph, nothing tells a hidden link from an unlinked pair."""
    links = predicted(sbm.Network.from_networkx(nx.gnp_random_graph(200, 0.06, seed=1)))
    error = (12 * links.score["hidden_links"]) ** -0.5
    assert links.score["auc_roc"] < 0.5 + 3 * error


@pytest.mark.long
def test_the_command_repeats_under_a_seed_on_any_number_of_cores(command, tmp_path):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "club.txt", data=False)
    printed = command("links", "club.txt", "--top", 5, "--seed", 3, "--cores", 2)
    listed = predicted(sbm.read_network(tmp_path / "club.txt"), seed=3).missing_links(5)
    table = pd.read_csv(io.StringIO(printed.out), dtype={"source": str, "target": str})
    pd.testing.assert_frame_equal(table, listed, check_dtype=False, atol=1e-4)
    assert "AUC" in printed.err


@pytest.mark.long
def test_direction_and_an_attribute_are_used():
    """Links go only from a lower rank to a higher one, and mostly within an office."""
    rng, n = np.random.default_rng(1), 160
    office = np.arange(n) % 20
    chance = np.triu(np.where(office[:, None] == office, 0.35, 0.006), 1)
    nodes = pd.DataFrame({"office": [f"room {own}" for own in office]})
    net = sbm.Network.from_adjacency(rng.random((n, n)) < chance, nodes, directed=True)
    links = predicted(net, "office")
    listed = links.missing_links(30)
    assert (listed.source < listed.target).mean() > 0.8
    assert listed.reason.str.contains("office").mean() > 0.8


@pytest.mark.long
def test_two_modes_with_weights_and_features():
    rng, rows, columns = np.random.default_rng(1), np.arange(90) % 10, np.arange(70) % 10
    linked = rng.random((90, 70)) < np.where(rows[:, None] == columns, 0.3, 0.005)
    net = sbm.Network.from_biadjacency(linked * rng.lognormal(size=(90, 70)), weights=True)
    words = sparse.csr_array(rng.poisson(3 * np.eye(10)[np.append(rows, columns)] + 0.05))
    train, pairs, linked = thinned(net)
    links = predicted(train, None, words)
    listed = links.missing_links(30)
    assert (listed.source < 90).all() and (listed.target >= 90).all()
    assert roc_auc_score(linked, links.predict(pairs)) > 0.8 and "features" in links.terms.index[0]


def test_a_list_from_a_saved_result(command):
    links = sbm.load(SAVED)
    best = np.sort(links.predict(named(links.network, unlinked(links.network))))[:-4:-1]
    table = pd.read_csv(io.StringIO(command("predict", SAVED, "--top", 3).out))
    np.testing.assert_allclose(table.probability, best, atol=1e-6)
    assert table.reason.notna().all()


def test_the_saved_trees_are_scikit_learns():
    rng = np.random.default_rng(1)
    table = rng.random((500, 6), np.float32)
    trained = HistGradientBoostingClassifier(**_BOOSTING).fit(table, rng.random(500) < table[:, 0])
    base, trees = boosted_trees(trained)
    expected = trained.decision_function(table)
    np.testing.assert_allclose(base + _sum_of_trees(*trees, table), expected, atol=1e-5)


def test_what_cannot_be_predicted_gets_a_message():
    with pytest.raises(sbm.InputError, match="nobody"):
        sbm.load(SAVED).predict([("nobody", 1)])
    with pytest.raises(sbm.InputError, match="too small"):
        predicted(nx.path_graph(12))
    with pytest.raises(sbm.InputError, match="Every observed pair is linked"):
        predicted(nx.complete_graph(12))


def noise_with_degrees():
    net = sbm.simulate.block_model([120], [[0.06]], seed=1)
    return replace(net, nodes=net.nodes[[]].assign(Degree=net.degrees, age=np.arange(120) % 7))


@pytest.mark.long
def test_attributes_are_used_only_if_named():
    links = predicted(noise_with_degrees())
    assert abs(links.score["auc_roc"] - 0.5) < 3 * links.score["auc_se"]
    assert "left out: 'Degree', 'age'" in " ".join(links.summary().split())


def test_a_named_attribute_that_tracks_the_degrees_gets_a_warning():
    with pytest.warns(UserWarning, match="tracked by 'Degree'[.]"):
        assert _node_data(noise_with_degrees(), ["age", "Degree"], None).attributes[1] == "Degree"


def test_a_term_that_the_stack_subtracts_does_not_run_backwards_alone():
    """The second is a noisy copy of the first, whose noise the stack would cancel with it."""
    rng, folds = np.random.default_rng(1), []
    for _ in range(2):
        linked, noise = np.arange(2000) < 500, rng.normal(size=2000)
        table = np.exp([linked + noise, linked + 2 * noise], dtype=np.float32).T
        folds.append(Examples([("first", ""), ("second", "")], table, linked, np.ones(2000)))
    assert Regression.trained(folds[0]).slopes[1] < 0
    assert aucs_alone(*folds) == pytest.approx({"first": 0.76, "second": 0.64}, abs=0.03)
