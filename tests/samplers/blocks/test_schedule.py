"""Tuning finds out which moves are worth making."""

from statistics import median

import pytest

import pymc_sbm as sbm


def tuned_chances_of_group_moves(model, labels):
    step = sbm.CollapsedGibbs([model["z"]], model=model, rng=1)
    for _ in range(10):
        step.reset_tuning()
        point = {"z": labels.to_numpy()}
        for _ in range(60):
            point = step.step(point)[0]
        yield step.mover.schedule.groups


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
def test_every_chain_learns_that_groups_move_in_a_sparse_network(data):
    model = sbm.mfm(data("citeseer"))
    labels = sbm.fit(model, 10, 0, 1, seed=1, progress=False).labels
    assert min(tuned_chances_of_group_moves(model, labels)) > 0.2


def test_group_moves_become_rare_where_they_never_succeed():
    chances = [[0.65, 0.05], [0.05, 0.65]]
    net = sbm.simulate.block_model([60, 60], chances, seed=1)
    assert median(tuned_chances_of_group_moves(sbm.mfm(net), net.nodes["truth"])) < 0.2
