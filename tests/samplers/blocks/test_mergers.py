"""With fewer labels than groups, the ways to join the groups get their true probabilities."""

import itertools

import numpy as np
import pytest
from scipy.special import gammaln, softmax

import pymc_sbm as sbm
from pymc_sbm.models.arrays import NUMPY


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("groups", "k", "size", "within", "between"),
    [(3, 2, 10, 1.0, 0.0), (4, 2, 12, 1.0, 0.0), (6, 3, 20, 0.9, 0.01), (4, 3, 30, 0.6, 0.02)],
)
def test_against_every_way_to_join_whole_groups(groups, k, size, within, between):
    chances = between + (within - between) * np.eye(groups)
    net = sbm.simulate.block_model([size] * groups, chances, seed=0)
    model, truth = sbm.finite(net, k), net.nodes["truth"].to_numpy()
    op, ways = model["edges"].owner.op, np.array(list(itertools.product(range(k), repeat=groups)))
    logp = [
        op.log_likelihood(NUMPY, way[truth], op.table(), 1.0, 1.0)
        + gammaln(1 + size * np.bincount(way, minlength=k)).sum()
        for way in ways
    ]
    exact = np.tensordot(softmax(logp), ways[:, :, None] == ways[:, None], 1)
    fit = sbm.fit(model, draws=800, tune=50, chains=2, cores=1, seed=1, progress=False)
    leaders = net.ids[np.unique(truth, return_index=True)[1]]
    np.testing.assert_allclose(fit.coclustering(leaders), exact, atol=0.1)
