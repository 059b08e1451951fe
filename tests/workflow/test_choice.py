"""`find_communities` tells densely linked groups from roles, and either from nothing."""

import networkx as nx
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, is_monotonic, is_valid_linkage

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.diagnostics.partitions.communities import chain_partitions, stability
from pymc_sbm.diagnostics.partitions.hierarchy import coarser, hierarchy
from pymc_sbm.model_choice.trials import Trials, choose_options
from pymc_sbm.samplers.blocks.search.trial import Trial

SHORT = {"draws": 60, "tune": 40, "chains": 2, "cores": 1, "seed": 1, "progress": False}
planted = sbm.simulate.block_model
pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")


def chosen(fit, option):
    return bool(fit.description.recipe.settings[option])


@pytest.mark.parametrize(
    ("sizes", "chances", "assortative", "words"),
    [
        ([40] * 3, 0.03 + 0.3 * np.eye(3), True, "keep to themselves"),
        ([40] * 3, 0.3 - 0.28 * np.eye(3), False, "avoid each other"),
        ([30, 120], [[0.6, 0.2], [0.2, 0.03]], False, "a core (1) and a periphery"),
    ],
    ids=["groups", "disassortative", "core_and_periphery"],
)
def test_planted_structure(sizes, chances, assortative, words):
    net = planted(sizes, chances, seed=1)
    fit = sbm.find_communities(net, **SHORT)
    assert chosen(fit, "assortative") == assortative
    assert nmi(fit.labels, net.nodes["truth"]) > 0.9
    assert sum(words in finding for finding in fit.summary().findings) == 1
    assert fit.cut().equals(fit.labels)


def test_a_handful_of_hubs_is_no_core():
    forms = [choose_options(sbm.examples.karate_club(), False, {}, seed)[0] for seed in range(5)]
    assert all(form["degree_corrected"] for form in forms)


def test_degrees_that_vary_smoothly_are_no_core():
    weights = np.random.default_rng(1).gamma(6, 2, 300)
    net = sbm.Network.from_networkx(nx.expected_degree_graph(weights, seed=1, selfloops=False))
    assert choose_options(net, False, {}, 1)[0]["degree_corrected"]


@pytest.mark.parametrize("corrected", [False, True])
def test_the_prior_is_learned_from_the_groups(corrected):
    def prior(within):
        net = planted([40] * 6, 0.01 + np.diag(within), seed=1)
        a, b = choose_options(net, False, {"degree_corrected": corrected}, 1)[0]["edge_prior"]
        return a, a / b * net.n_edges / net.n_pairs if corrected else a / (a + b)

    (alike, mean), (unlike, _) = prior([0.39] * 6), prior([0.2, 0.2, 0.3, 0.5, 0.8, 0.9])
    assert mean == pytest.approx(0.4, rel=0.1) and unlike < 5 < alike <= 8


@pytest.mark.long
def test_features_count_in_full_where_links_outnumber_them():
    net = planted([30, 30], 0.3 + 0.2 * np.eye(2), seed=1)
    features = sparse.csr_array(np.random.default_rng(1).random((60, 80)) < 0.1)
    fit = sbm.find_communities(net, features=features, k=2, **SHORT)
    call = fit.settings["choice"]["call"]
    assert call.endswith("feature_weight=1.0)")
    assert np.array_equal(sbm.fit(eval(call), **SHORT).label_draws, fit.label_draws)
    few = planted([30, 30], 0.02 + 0.1 * np.eye(2), seed=1)
    fit = sbm.find_communities(few, features=features, k=2, **SHORT)
    assert "feature_weight" not in fit.settings["choice"]["call"]


@pytest.mark.parametrize("spread", [0, 3])
def test_a_random_graph_has_one_community(spread):
    weights = 6 + spread * np.random.default_rng(1).pareto(2, 300)
    net = sbm.Network.from_networkx(nx.expected_degree_graph(weights, seed=1, selfloops=False))
    fit = sbm.find_communities(net, **SHORT)
    assert fit.labels.nunique() == 1 and chosen(fit, "degree_corrected") == bool(spread)
    assert fit.hierarchy.shape == (0, 4) and not fit.cut(1).any()


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "groups"), [("texas", False), ("weddell", False), ("lazega", True)]
)
def test_real_networks(data, name, groups):
    fit = sbm.find_communities(data(name), **{**SHORT, "chains": 1, "draws": 10, "tune": 0})
    assert chosen(fit, "assortative") == groups


@pytest.mark.long
def test_the_call_in_the_summary_builds_the_model_and_given_options_stand(tmp_path):
    net = sbm.examples.les_miserables()
    fit = sbm.find_communities(net, **SHORT)
    call = fit.settings["choice"]["call"]
    again = sbm.fit(eval(call), **SHORT)
    assert np.array_equal(again.label_draws, fit.label_draws)
    assert np.mean(fit.labels == 0) < 0.4
    fit.save(tmp_path / "fit.nc")
    assert call in " ".join(sbm.load(tmp_path / "fit.nc").summary().findings)
    assert "rate" in sbm.edit(fit.model, rate=pm.Gamma.dist(2, 1)).named_vars
    other = sbm.find_communities(net, k=3, degree_corrected=False, **SHORT)
    assert other.n_communities.index.max() == 3 and not chosen(other, "degree_corrected")
    with pytest.raises(sbm.InputError, match="'resolution'"):
        sbm.find_communities(net, resolution=2)


def test_the_choice_does_not_hang_on_the_seed():
    net = sbm.examples.les_miserables()
    forms = {choose_options(net, False, {}, seed)[0]["assortative"] for seed in range(10)}
    assert forms == {"homogeneous"}


def test_groups_that_the_first_trial_missed_are_found_from_the_roles():
    net = planted([20] * 6, 0.02 + 0.5 * np.eye(6), seed=1)
    trials, truth = Trials(net, 1), net.nodes["truth"].to_numpy()
    trials.groups = Trial(np.minimum(truth, 1), gain=10.0)
    assert trials.share_of_groups() > 0.9 and nmi(trials.groups.labels, truth) > 0.95


@pytest.mark.parametrize("linked_within", [True, False])
def test_the_hierarchy_joins_what_belongs_together(linked_within):
    family = np.repeat([0, 1, 2], 2)
    related = family[:, None] == family
    chances = 0.01 + (0.15 * related + 0.4 * np.eye(6) if linked_within else 0.3 * ~related)
    net = planted([30, 29, 28, 27, 26, 25], chances, seed=1)
    labels = net.nodes["truth"].to_numpy()
    tree = hierarchy(net, labels)
    assert is_valid_linkage(tree) and is_monotonic(tree)
    assert coarser(tree, labels, 3).tolist() == family.tolist()
    for k in range(1, 7):
        assert nmi(coarser(tree, labels, k), fcluster(tree, k, "maxclust")) == pytest.approx(1)
    with pytest.raises(sbm.InputError, match="from 1 to 6"):
        coarser(tree, labels, 7)


def test_small_islands_do_not_take_up_the_groups_of_a_cut():
    graph = nx.disjoint_union_all([nx.barbell_graph(12, 0), *[nx.complete_graph(3)] * 3])
    graph.add_edges_from((node, node + 12) for node in range(8))
    net, labels = sbm.Network.from_networkx(graph), np.repeat(range(5), [12, 12, 3, 3, 3])
    groups = coarser(hierarchy(net, labels), labels, 3)
    assert groups[0] != groups[1]


def test_one_odd_draw_does_not_make_a_community_unstable():
    labels = np.repeat(range(3), 5)
    draws = np.array([*[labels] * 9, np.minimum(labels, 1)] * 2)
    assert stability(chain_partitions(draws, 2), labels).tolist() == [1, 1, 1]


def test_chains_that_differ_say_what_is_settled():
    labels = np.repeat([0, 1, 2], [20, 10, 10])
    merged = np.minimum(labels, 1)
    assert stability(np.array([labels, merged]), labels).tolist() == [1, 0.5, 0.5]
    net = planted([20, 10, 10], 0.02 + 0.8 * np.eye(3), seed=1)
    fit = sbm.fit(sbm.mfm(net), **{**SHORT, "chains": 3})
    fit.idata.posterior["z"].values[:] = np.array([labels, labels, merged])[:, None]
    stuck = sbm.Fit(fit.idata, fit.model)
    first, second, *_ = stuck.summary().findings
    assert first == "The chains hold 2 to 3 communities, and every chain finds 1 of the 3 shown."
    assert second.startswith("In dispute, with 50% of the nodes: 1, 2.")
    assert stuck.communities()["stability"].tolist() == [1, 0.5, 0.5]


@pytest.mark.long
def test_a_cut_on_the_command_line(command, tmp_path):
    edges = planted([15] * 4, 0.02 + 0.7 * np.eye(4), seed=1).edges
    pd.DataFrame(edges, columns=["source", "target"]).to_csv("edges.csv", index=False)
    short = ["--draws", 20, "--tune", 20, "--chains", 2, "--cores", 1, "--seed", 1]
    command("fit", "edges.csv", "--out", "a", "--cut", 2, *short)
    table, fit = pd.read_csv("a/labels.csv"), sbm.load("a")
    assert table["community"].tolist() == fit.cut(2).tolist() and table["community"].nunique() == 2
    assert table["uncut"].tolist() == fit.labels.tolist() and table["uncut"].nunique() == 4
    assert (table["probability"] >= fit.certainty.to_numpy() - 1e-9).all()
    command("fit", "edges.csv", "--out", "b", "--cut", "auto", *short)
    assert pd.read_csv("b/labels.csv")["community"].nunique() == 4
    command("fit", "edges.csv", "--out", "c", "--min-size", 16, *short)
    assert pd.read_csv("c/labels.csv")["community"].value_counts().min() >= 30
    for flag, value in (("--min-size", 61), ("--cut", "few")):
        assert flag in command("fit", "edges.csv", "--out", "d", flag, value, status=2).err


@pytest.mark.long
def test_features_and_two_modes():
    net = planted([20, 20], 0.1 + 0.1 * np.eye(2), seed=1)
    words = np.random.default_rng(1).poisson(0.05 + np.eye(2)[net.nodes["truth"]].repeat(15, 1))
    fit = sbm.find_communities(net, features=sparse.csr_array(words), k=2, **SHORT)
    assert nmi(fit.labels, net.nodes["truth"]) == 1 and "features=features" in str(fit.summary())
    two_mode = sbm.Network.from_biadjacency(words > 0)
    fit = sbm.find_communities(two_mode, k=2, **SHORT)
    assert nmi(fit.labels[:40], net.nodes["truth"]) == 1
