"""The labels pool no nodes that the draws keep apart, and name those that belong nowhere."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata


def fit_of(z, build=sbm.irm):
    net = sbm.simulate.block_model([z.shape[1]], [[0.3]], seed=1)
    draws = (("chain", "draw", "node"), z.reshape(2, -1, z.shape[1]))
    return sbm.Fit(make_idata({"posterior": xr.Dataset({"z": draws})}), build(net))


def least_together(fit):
    labels = fit.labels.to_numpy()
    return fit.coclustering().to_numpy()[labels[:, None] == labels].min()


@pytest.mark.parametrize("build", [sbm.irm, lambda net: sbm.finite(net, 3)])
def test_two_blocs_between_which_doubtful_nodes_pass(build):
    z = np.tile(np.repeat([0, 1, 2, 0], [20, 7, 5, 30]), (400, 1))
    z[:, 32:] = np.random.default_rng(1).integers(1, 3, (400, 30))
    assert len(set(sbm.diagnostics.point_estimate(z)[20:])) == 1
    fit = fit_of(z, build)
    assert fit.labels.nunique() == 3 and least_together(fit) > 0.3


def test_two_nodes_that_take_turns_in_a_community():
    z = np.tile(np.repeat(np.arange(5), 10), (100, 1))
    z[:, 0] = np.tile([0] * 4 + [1] * 3 + [2] * 3, 10)
    z[:, 1] = np.tile([3] * 3 + [4] * 3 + [0] * 4, 10)
    fit = fit_of(z)
    assert fit.labels[0] == fit.labels[2] != fit.labels[1] and least_together(fit) >= 0.3
    assert "Belonging nowhere, with no community likelier than not: 0, 1 (2 nodes)" in " ".join(
        fit.summary().findings
    )


def test_nodes_that_are_mostly_alone_get_labels_of_their_own():
    z, rng = np.tile(np.repeat([0, 1], 20), (200, 1)), np.random.default_rng(1)
    z[:, :6] = np.where(rng.random((200, 6)) < 0.55, 2 + np.arange(6), 0)
    fit = fit_of(z)
    assert np.bincount(fit.labels).tolist() == [20, 14, *[1] * 6]
    assert "In no community with others: 0, 1, 2, 3, 4, 5" in " ".join(fit.summary().findings)


def test_nodes_that_follow_nobody_are_a_remainder():
    rng, sure = np.random.default_rng(1), np.repeat(range(10, 20), 20)
    fit = fit_of(np.array([[*rng.permutation(np.arange(200) % 10), *sure] for _ in range(60)]))
    assert fit.communities()["verdict"].tolist() == ["remainder", *["firm"] * 10]


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
def test_the_cold_war(shared, seed):
    years = pd.read_csv(shared / "data/coldwar/edges.csv")
    net = sbm.Network.from_edges(years.groupby(["source", "target"])["weight"].sum())
    fit = sbm.find_communities(net, seed=seed, cores=1, progress=False)
    assert fit.labels["USR"] != fit.labels["CHN"] and least_together(fit) > 0.02
