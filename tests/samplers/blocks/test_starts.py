"""In a large network a chain seldom gains a community, so its start must have them all."""

import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.samplers.chain import Sampler

pytestmark = pytest.mark.slow


def starts(model, chains):
    sampler = Sampler(model, "auto", None, "nuts", np.random.default_rng(1))
    return [sampler.starts[0](sampler.point, c, np.random.default_rng(c))["z"] for c in chains]


@pytest.mark.parametrize("builder", [sbm.mfm, lambda net: sbm.finite(net, 10)])
def test_small_communities_beside_large_ones(builder):
    sizes = 200 * np.array([50, 25, 10, 5, 3, 2, 2, 1, 1, 1])
    net = sbm.simulate.block_model(sizes, 2.5 / sizes.sum() + np.diag(8 / sizes), seed=1)
    for z in starts(builder(net), range(6)):
        by_truth = net.nodes.assign(z=z).groupby("truth")["z"]
        assert by_truth.agg(lambda own: own.mode()[0]).nunique() == 10


def test_two_faint_communities():
    """Degrees 8.5 and 4 are 1.6 times the Kesten-Stigum threshold."""
    net = sbm.simulate.block_model([4000, 4000], (4 + 4.5 * np.eye(2)) / 4000, seed=1)
    assert all(nmi(z, net.nodes["truth"]) > 0.1 for z in starts(sbm.mfm(net), range(2)))


@pytest.mark.parametrize("k", [2, 3])
def test_no_spare_group_is_left_between_faint_communities(k):
    net = sbm.simulate.planted_partition(6000, k, 9 if k == 2 else 7, seed=1)
    assert [len(np.unique(z)) for z in starts(sbm.mfm(net), range(8))] == [k] * 8


@pytest.mark.parametrize("chance", [0, 1e-6, 3e-3])
def test_a_network_without_communities(chance):
    net = sbm.simulate.block_model([3000], [[chance]], seed=1)
    assert np.bincount(starts(sbm.mfm(net), [0])[0]).max() > 2900
