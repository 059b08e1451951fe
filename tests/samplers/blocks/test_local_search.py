"""The local search, on dense networks in which few nodes are in doubt."""

from dataclasses import replace

import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.samplers.blocks.search.local_search import LocalSearch
from pymc_sbm.samplers.blocks.search.workspace import Workspace
from pymc_sbm.samplers.blocks.settings import SETTINGS

SIZES = [100] * 5 + [20]
RATES = np.where(np.eye(6), [0.1, 0.2, 0.3, 0.4, 0.6, 0.9], 0.01)
NET = sbm.simulate.block_model(SIZES, RATES, seed=1)
TRUTH = NET.nodes["truth"].to_numpy()


def searched(model, labels):
    partition = sbm.CollapsedGibbs([model["z"]], model=model).partition
    partition.read({})
    space = Workspace(partition, replace(SETTINGS, louvain=False), np.random.default_rng(1))
    return LocalSearch(space).run(labels).labels


@pytest.mark.slow
def test_a_scattered_community_is_gathered():
    scattered = np.where(TRUTH == 5, np.arange(len(TRUTH)) % 5, TRUTH)
    assert nmi(searched(sbm.mfm(NET), scattered), TRUTH) > 0.99 > nmi(scattered, TRUTH)


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 3])
def test_the_result_has_no_more_communities_than_the_prior_allows(k):
    assert len(np.unique(searched(sbm.finite(NET, k), TRUTH % k))) == k


@pytest.mark.exhaustive
def test_every_default_chain_finds_a_good_mode_of_a_dense_real_network(data):
    with pytest.warns(sbm.ConvergenceWarning):
        fit = sbm.fit(sbm.mfm(data("caltech")), seed=1, progress=False)
    assert fit.idata.sample_stats["partition_logp"].mean("draw").min() > -43_737
