"""The paths that many links a node, and high rates, take in the model of change."""

import numpy as np
import pytest
from exact import assert_frequencies
from scipy import stats
from scipy.special import softmax

import pymc_sbm as sbm
from pymc_sbm.models.graph.inspection import point_from_draw
from pymc_sbm.samplers.dynamic.step import PathGibbs

pytestmark = pytest.mark.slow

N, K, TIMES = 150, 3, 3


def model_and_values(directed, counts):
    """A node has several batches of links at each time, and faint communities leave it in doubt."""
    rng = np.random.default_rng(0)
    matrices = rng.poisson(0.5, (TIMES, N, N)) * (1 - np.eye(N))
    matrices[:, 0, 7] = np.nan
    matrices = matrices if directed else np.triu(matrices) + np.triu(matrices).swapaxes(1, 2)
    nets = [
        sbm.Network.from_adjacency(
            own if counts else np.sign(own), directed=directed, weights=counts
        )
        for own in matrices
    ]
    model = sbm.dynamic(nets, K)
    shapes = model.eval_rv_shapes()
    values = {rv.name: rng.uniform(0.95, 1.05, shapes[rv.name]) for rv in model.free_RVs}
    values |= {"stay": 0.5, "z": np.tile(np.arange(N) % K, TIMES), "activity": np.full(TIMES, 0.5)}
    return model, values


@pytest.mark.parametrize(("directed", "counts"), [(False, False), (True, False), (True, True)])
def test_a_path_and_the_density_are_those_of_the_graph(directed, counts):
    model, values = model_and_values(directed, counts)
    point, cells = point_from_draw(model)(values), N * np.arange(TIMES)
    logp = model.compile_logp([model["z"], model["edges"]], sum=False, mode="FAST_COMPILE")
    exact, z = [], values["z"].copy()
    for z[cells] in np.ndindex((K,) * TIMES):
        exact.append(sum(logp(point | {"z": z})))
    step, rng = PathGibbs([model["z"]], model=model), np.random.default_rng(0)
    state, draws = step._state(point), []
    for _ in range(5_000):
        state.sweep(rng, np.zeros(1, np.int64))
        draws.append(np.ravel_multi_index(state.z[cells], (K,) * TIMES))
    assert softmax(exact).max() < 0.5
    assert_frequencies(draws, softmax(exact))
    after, (statistics,) = step.step(point)
    assert statistics["network_logp"] == pytest.approx(logp(after)[1], rel=1e-9)


@pytest.mark.parametrize("rate", [0.01, 3.0, 12.0])
def test_the_count_behind_a_link(rate):
    """By inversion at a low rate, and by rejection at a high one."""
    net = sbm.Network.from_edges([(2 * pair, 2 * pair + 1) for pair in range(10_000)])
    model = sbm.dynamic([net, net], 2, degree_corrected=False)
    shapes = model.eval_rv_shapes()
    values = {rv.name: np.ones(shapes[rv.name]) for rv in model.free_RVs}
    values |= {"stay": 0.5, "activity": np.full(2, rate)}
    state = PathGibbs([model["z"]], model=model)._state(point_from_draw(model)(values))
    counts = state.counts(np.random.default_rng(0)).degrees[0, ::2].astype(int)
    assert_frequencies(
        counts, np.append(0, stats.poisson(rate).pmf(range(1, 60))) / -np.expm1(-rate)
    )
