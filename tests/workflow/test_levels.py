"""`cut` picks its own level, keeps groups to a least size, and says how sure they are."""

import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.diagnostics.partitions.hierarchy import best_level, coarser, hierarchy, without_small
from pymc_sbm.diagnostics.partitions.linking import modularity, pattern

SHORT = {"draws": 60, "tune": 40, "chains": 2, "cores": 1, "seed": 1, "progress": False}
FAMILY = np.repeat([0, 1, 2], 2)
RELATED = FAMILY[:, None] == FAMILY
pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")


def planted(sizes, chances):
    net = sbm.simulate.block_model(sizes, chances, seed=1)
    return net, net.nodes["truth"].to_numpy()


def level(net, labels):
    tree = hierarchy(net, labels)
    k, rule = best_level(net, labels, tree)
    return coarser(tree, labels, k)[labels], rule


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        (0.01 + 0.3 * RELATED + 0.1 * np.eye(6), "modularity"),
        (0.01 + 0.3 * ~RELATED, "information"),
    ],
    ids=["groups", "disassortative"],
)
def test_fine_communities_join_into_their_families(chances, words):
    net, labels = planted([30] * 6, chances)
    groups, rule = level(net, labels)
    assert nmi(groups, FAMILY[labels]) == pytest.approx(1)
    assert words in rule and ("modularity" in rule) == (words == "modularity")


def test_a_ring_of_cliques_has_no_resolution_limit():
    ring = np.roll(np.eye(30), 1, axis=1)
    net, labels = planted([6] * 30, np.eye(30) + 0.05 * (ring + ring.T))
    assert modularity(net, labels // 2) > modularity(net, labels)
    assert level(net, labels)[0].max() == 29


def test_the_sides_of_a_two_mode_network_stay_apart():
    rows, columns = np.repeat(range(6), 20), np.repeat(range(3), 20)
    chances = 0.02 + 0.5 * (FAMILY[rows][:, None] == columns)
    net = sbm.Network.from_biadjacency(np.random.default_rng(1).random(chances.shape) < chances)
    labels = np.concatenate([rows, 6 + columns])
    assert nmi(level(net, labels)[0], np.append(FAMILY[rows], 3 + columns)) == pytest.approx(1)
    assert nmi(without_small(net, labels, 60)[labels], net.sides) > 0.7
    with pytest.raises(sbm.InputError, match="one side of the network has only 60"):
        without_small(net, labels, 61)


def test_small_groups_join_those_that_they_link_to_and_islands_each_other():
    chances = np.diag([0.4, 0.4, 1, 1, 1])
    chances[0, 1] = chances[1, 0] = 0.01
    chances[1, 2] = chances[2, 1] = 0.02
    net, labels = planted([40, 30, 5, 4, 4], chances)
    assert without_small(net, labels, 8).tolist() == [0, 1, 1, 2, 2]


def test_a_chain_of_roles_is_neither_groups_nor_a_core():
    chances = np.array([[0.5, 0, 0], [0, 0.02, 0.4], [0, 0.4, 0.02]]) + 0.005
    assert pattern(*planted([30] * 3, chances)).kind == "mixed"


def test_a_cut_of_a_fit_has_a_rule_and_certainty(tmp_path):
    net, truth = planted([40] * 6, 0.01 + 0.4 * RELATED + 0.25 * np.eye(6))
    fit = sbm.fit(sbm.mfm(net, edge_prior="learned"), **SHORT)
    table = fit.cut(certainty=True)
    assert fit.labels.nunique() == 6 and nmi(table["community"], FAMILY[truth]) == pytest.approx(1)
    assert table["community"].equals(fit.cut(3)) and "modularity" in table.attrs["rule"]
    assert fit.certainty.min() < 0.95 < table["probability"].min()
    assert "gives 3 groups, and places 240 nodes" in " ".join(fit.summary().findings)
    assert fit.cut(6, min_size=60).value_counts().min() >= 60
    fit.save(tmp_path / "fit.nc")
    assert sbm.load(tmp_path / "fit.nc").cut().equals(fit.cut())
    for wrong in (0, 2.5, 241):
        with pytest.raises(sbm.InputError, match="min_size"):
            fit.cut(min_size=wrong)
