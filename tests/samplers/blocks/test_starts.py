"""In a large network a chain seldom gains a community, so its start must have them all."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.diagnostics.partitions.linking import modularity
from pymc_sbm.samplers.blocks.search import trial
from pymc_sbm.samplers.blocks.search.local_search import LocalSearch
from pymc_sbm.samplers.blocks.search.louvain import modules
from pymc_sbm.samplers.chain import Sampler

pytestmark = pytest.mark.long


def starts(model, chains):
    sampler = Sampler(model, "auto", None, "nuts", np.random.default_rng(1))
    return [sampler.starts[0](sampler.point, c, np.random.default_rng(c))["z"] for c in chains]


@pytest.mark.exhaustive
@pytest.mark.parametrize("builder", [sbm.mfm, lambda net: sbm.finite(net, 10)])
def test_small_communities_beside_large_ones(builder):
    sizes = 200 * np.array([50, 25, 10, 5, 3, 2, 2, 1, 1, 1])
    net = sbm.simulate.block_model(sizes, 2.5 / sizes.sum() + np.diag(8 / sizes), seed=1)
    for z in starts(builder(net), range(6)):
        by_truth = net.nodes.assign(z=z).groupby("truth")["z"]
        assert by_truth.agg(lambda own: own.mode()[0]).nunique() == 10


@pytest.mark.exhaustive
def test_faint_communities_are_not_merged_before_their_covariates_scales_are_learned():
    net = sbm.simulate.bcdc_mixed(1000, seed=1)
    model = sbm.bcdc(net, list(net.nodes.drop(columns="truth")))
    assert all(len(np.unique(z)) >= 19 for z in starts(model, range(2)))


def test_two_faint_communities():
    """Degrees 8.5 and 4 are 1.6 times the Kesten-Stigum threshold."""
    net = sbm.simulate.block_model([4000, 4000], (4 + 4.5 * np.eye(2)) / 4000, seed=1)
    assert all(nmi(z, net.nodes["truth"]) > 0.1 for z in starts(sbm.mfm(net), range(2)))


@pytest.mark.exhaustive
@pytest.mark.parametrize("k", [2, 3])
def test_no_spare_group_is_left_between_faint_communities(k):
    net = sbm.simulate.planted_partition(6000, k, 9 if k == 2 else 7, seed=1)
    assert [len(np.unique(z)) for z in starts(sbm.mfm(net), range(8))] == [k] * 8


@pytest.mark.parametrize("chance", [0, 1e-6, 3e-3])
def test_a_network_without_communities(chance):
    net = sbm.simulate.block_model([3000], [[chance]], seed=1)
    assert np.bincount(starts(sbm.mfm(net), [0])[0]).max() > 2900


def branching_groups(groups, size, rng):
    """Each group is a tree, with a few more links within it and to other groups."""
    place, first = np.tile(np.arange(size), groups), np.repeat(np.arange(groups) * size, size)
    parents = first + (place * rng.random(len(place))).astype(int)
    ends = rng.integers(len(place), size=(2, len(place) // 3))
    ends[1] = np.where(rng.random(ends.shape[1]) < 0.8, first[ends[0]] + place[ends[1]], ends[1])
    pairs = np.hstack([[np.arange(len(place)), parents], ends])
    adjacency = sparse.coo_array((np.ones(pairs.shape[1]), pairs), (len(place),) * 2)
    return sbm.Network.from_adjacency((adjacency + adjacency.T > 0).astype(int)), first // size


def sketched(net, most=None):
    options = {"degree_corrected": True, "assortative": True, "edge_prior": (8, 0.4)}
    model = sbm.finite(net, most, **options) if most else sbm.mfm(net, **options)
    return trial.trial(model, None, np.random.default_rng(1)).labels


@pytest.mark.parametrize(("most", "cold"), [(None, False), (None, True), (5, True)])
def test_communities_that_are_nearly_trees(most, cold, monkeypatch):
    if cold:
        monkeypatch.setattr(trial, "SETTINGS", replace(trial.SETTINGS, underrated=-np.inf))
    net, truth = branching_groups(55, 200, np.random.default_rng(1))
    z = sketched(net, most)
    assert z.max() < most if most else nmi(z, truth) > 0.8


@pytest.mark.exhaustive
def test_wordnet_s_branches_are_not_merged_by_a_warm_search(data, monkeypatch):
    """Later rounds may still form a remainder, where that raises the density."""
    begin, found = LocalSearch.begin, []

    def watched(search):
        mode = begin(search)
        found.append((search.space.cold, np.bincount(mode.labels).max() / len(mode.labels)))
        return mode

    monkeypatch.setattr(LocalSearch, "begin", watched)
    sketched(data("wordnet"))
    ((is_cold, largest),) = found
    assert is_cold and largest < 0.3


def test_louvain_s_groups_in_a_large_random_graph_are_not_kept():
    net = sbm.simulate.block_model([12_000], [[3 / 12_000]], seed=1)
    assert np.bincount(starts(sbm.mfm(net), [0])[0]).max() > 11_600


def test_our_louvain_is_as_good_as_networkx_s():
    graph = nx.powerlaw_cluster_graph(1500, 2, 0.3, seed=1)
    net = sbm.Network.from_networkx(graph)
    adjacency = net.adjacency()
    ours = modules(adjacency.indptr, adjacency.indices, np.random.default_rng(1))
    theirs = nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=1))
    assert modularity(net, ours) > theirs - 0.01
    assert (np.diff(np.bincount(ours)) <= 0).all()


@pytest.mark.parametrize("source", ["covariates", "layer"])
def test_every_start_follows_the_stronger_of_two_sources_that_disagree(source):
    rng = np.random.default_rng(0)
    net = sbm.simulate.block_model([150] * 6, 0.002 + 0.05 * np.eye(6), seed=1)
    other = rng.permutation(np.repeat(range(6), 150))
    if source == "covariates":
        columns = dict(zip("abcdef", (12 * np.eye(6)[other] + rng.normal(size=(900, 6))).T))
        model = sbm.bcdc(replace(net, nodes=net.nodes.assign(**columns)), list(columns), prior=6)
    else:
        linked = rng.random((900, 900)) < 0.002 + 0.057 * (other[:, None] == other)
        layer = replace(net, edges=np.argwhere(np.triu(linked, 1)))
        model = sbm.finite(net, 6, layers=[layer])
    with pytest.warns(sbm.ConvergenceWarning):
        fit = sbm.fit(model, draws=1, tune=10, cores=1, seed=1, progress=False)
    assert min(nmi(z, other) for z in fit.label_draws) > 0.9
