"""CALF-SBM's sweep on rows longer than one product holds, where some labels are hopeless."""

import numpy as np
import pytest
from exact import LIMIT
from scipy.special import expit, log_expit, log_softmax
from scipy.stats import sem

from pymc_sbm.models.distributions.networks.logit import LogitInputs
from pymc_sbm.samplers.logit.kernels.label_sweep import KEEP
from pymc_sbm.samplers.logit.pairs import Guide, Pairs, State

pytestmark = pytest.mark.slow

N, K = 1_200, 4
# The first two communities are nearly alike, the third less so, and the last is far off.
BETA = np.add.outer(*[[0, 0.1, 0.3, 3]] * 2)


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    z, levels, s = rng.integers(K, size=N), rng.normal(-0.3, 0.5, N), rng.normal(size=(N, N))
    s = np.triu(s, 1) + np.triu(s, 1).T
    links = np.triu(rng.random((N, N)) < expit(BETA[z][:, z] * s + levels + levels[:, None]), 1)
    links = (links | links.T).astype(np.int8) - np.eye(N, dtype=np.int8)
    inputs = LogitInputs(z, BETA, levels, levels, s, np.empty((0, 0)))
    return Pairs(links[None].copy(), inputs), State.of(inputs, 1)


def guide(spread):
    return Guide(
        np.full((1, N), -0.3), spread, np.full((1, N, N), 0.2, np.float32), np.zeros((1, N))
    )


def row_logp(pairs, state, node):
    logits = BETA[state.z[node], state.z] * pairs.similarity[0, node]
    logits += state.levels[0] + state.levels[0, node]
    return log_expit(np.where(pairs.links[0, node], logits, -logits))[np.arange(N) != node].sum()


def test_the_weights_and_the_density_are_those_of_numpy(case):
    (pairs, state), nodes = case, np.arange(40)
    rng = np.random.default_rng(0)
    table = pairs.sweep(state, nodes, np.zeros(K), guide(0.0), rng, KEEP)[1][nodes]
    exact = [
        [
            row_logp(pairs, state._replace(z=np.where(np.arange(N) == i, c, state.z)), i)
            for c in range(K)
        ]
        for i in nodes
    ]
    assert np.isinf(table).any()
    np.testing.assert_allclose(*(np.exp(log_softmax(x, 1)) for x in (table, exact)), 1e-7, 1e-15)
    total = sum(row_logp(pairs, state, node) for node in range(N)) / 2
    assert pairs.gradient(state)[0] == pytest.approx(total, rel=1e-11)


def test_a_label_and_its_level_keep_the_joint_distribution(case):
    """One update from each of many exact draws, so the differences that it makes average 0."""
    (pairs, state), rng, moving, changes = case, np.random.default_rng(1), guide(0.5), []
    pairs = Pairs(
        pairs.links.copy(), LogitInputs(*[None] * 4, np.abs(pairs.similarity[0]), np.empty((0, 0)))
    )
    z, levels = state.z.copy(), state.levels.copy()
    state = state._replace(z=z, levels=levels)

    def measures(own):
        label, level = np.eye(K)[own.z[0]][:3], own.levels[0, 0] + 0.3
        return np.hstack([row_logp(pairs, own, 0), label, label * level, level**2])

    for _ in range(6_000):
        z[0], levels[0, 0] = rng.integers(K), rng.normal(-0.3, 0.5)
        logits = BETA[z[0], z] * pairs.similarity[0, 0] + levels[0] + levels[0, 0]
        pairs.links[0, 0, 1:] = (rng.random(N) < expit(logits))[1:]
        moved = pairs.sweep(state, np.zeros(1, int), np.zeros(K), moving, rng)[0]
        changes.append(measures(moved) - measures(state))
    assert np.count_nonzero(np.array(changes)[:, 1]) > 200
    assert np.abs(np.mean(changes, axis=0) / sem(changes)).max() < LIMIT
