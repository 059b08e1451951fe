"""Jumps between modes are exact, and connect what single moves do not."""

from dataclasses import replace

import numpy as np
import pytest
import two_mode_cases as two_mode
from cases import build
from exact import assert_samples, canonical, partitions
from scipy.special import softmax

import pymc_sbm as sbm
from pymc_sbm.samplers.blocks.kernels.jumps import jumped
from pymc_sbm.samplers.blocks.moves.jumps import Jumps
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.matching import moves_apart


def partition_of(model):
    partition = sbm.CollapsedGibbs([model["z"]], model=model).partition
    partition.read({})
    return partition


def jumps_among(partition, states, rng, count=8):
    distinct = np.unique([canonical(z) for z in states], axis=0)
    modes = rng.permutation(distinct)[:count]
    # So few nodes have small margins, and jumps would leave most of them out.
    return Jumps(modes, rng.exponential(5, modes.shape) + 1)


def test_the_jump_back_undoes_every_jump():
    states, rng = partitions(6), np.random.default_rng(1)
    net = sbm.simulate.block_model([3, 3], [[0.9, 0.3], [0.3, 0.9]], seed=1)
    routes = jumps_among(partition_of(sbm.mfm(net)), states, rng, 20).routes
    changes = set()
    for z in states:
        for index, end in np.ndindex(len(routes.node_starts) - 1, 2):
            if len(there := jumped(z, routes, index, end)):
                back = jumped(np.array(canonical(there)), routes, index, 1 - end)
                assert canonical(back) == tuple(z)
                changes.add(len(set(there)) - len(set(z)))
    assert changes >= {-1, 0, 1}


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "case",
    [
        lambda: build("crp", "bernoulli"),
        lambda: build("mfm", "unobserved_covariates"),
        lambda: build("finite", "directed"),
        lambda: two_mode.build("mfm", two_mode.degree_corrected),
        lambda: two_mode.build("finite", two_mode.bernoulli),
    ],
)
def test_jumps_by_themselves_keep_the_posterior(case):
    """They cannot reach every state, so each trial begins at an exact draw."""
    (model, states, logp), rng = case(), np.random.default_rng(1)
    partition, draws, moved = partition_of(model), [], 0
    jumps = jumps_among(partition, states, rng)
    for start in rng.choice(states, 6000, p=softmax(logp)):
        partition.load(start)
        for _ in range(5):
            jumps.move(partition, rng)
        draws.append(partition.labels())
        moved += canonical(start) != canonical(draws[-1])
    assert moved > 1500
    assert_samples(draws, states, logp)


@pytest.mark.slow
def test_the_step_finds_modes_and_gives_each_its_share():
    """Four equal cliques have two labels, so the first is as often with one as with another."""
    cliques = np.arange(40) // 10
    model = sbm.finite(sbm.Network.from_adjacency(np.triu(cliques[:, None] == cliques, 1)), 2)
    shares = []
    for moves in (["collapsed"], ["collapsed", "jumps"]):
        step = sbm.CollapsedGibbs([model["z"]], model=model, moves=moves)
        fit = sbm.fit(model, 2000, 0, 1, seed=1, progress=False, init=cliques // 2, step=step)
        shares.append((fit.label_draws[:, [0]] == fit.label_draws[:, [10, 20, 30]]).mean(axis=0))
    assert shares[0].tolist() == [1, 0, 0]
    assert np.ptp(shares[1]) < 0.1 and shares[1].min() > 0.25


@pytest.mark.parametrize(
    ("uneven", "disagreed", "wanted"),
    [(True, False, True), (False, False, False), (False, True, True)],
)
def test_even_degrees_wait_for_disagreement_before_modes_are_sought(
    monkeypatch, uneven, disagreed, wanted
):
    monkeypatch.setattr(sbm.CollapsedGibbs, "settings", replace(SETTINGS, modes_after_tuning=(0,)))
    even = sbm.simulate.block_model([20, 20], 0.05 + 0.4 * np.eye(2), seed=1)
    model = sbm.mfm(sbm.examples.karate_club() if uneven else even)
    step = sbm.CollapsedGibbs([model["z"]], model=model)
    if disagreed:
        step.try_harder()
    assert step._wants_modes() == wanted


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["protein230", "nips234"])
def test_default_chains_agree_on_networks_with_many_modes(data, name):
    fit = sbm.fit(sbm.mfm(data(name)), seed=1, progress=False)
    assert fit.settings["stopped"] == "agreed"


def test_names_do_not_count_as_moves():
    first = np.array([0, 0, 0, 1, 1, 2])
    assert moves_apart(first, np.array([2, 2, 2, 0, 0, 1])) == 0
    assert moves_apart(first, np.array([1, 1, 0, 0, 0, 0])) == 2
