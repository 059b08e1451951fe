"""A term that the kernels would misread takes the general path."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from exact import assert_mean, assert_samples, is_precise, labellings, run

import pymc_sbm as sbm
from pymc_sbm.models.description.affine import responses
from pymc_sbm.models.description.entries import Graph
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.rational import is_rational
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.covariates.categorical import BlockCategoricalRV

NET = sbm.Network.from_edges([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)])
BY_SHAPE = [
    lambda z: -3 * pt.unique(z).shape[0],
    lambda z: -0.8 * z[pt.eq(z, 1)].shape[0] ** 2,
    lambda z: pt.switch(pt.nonzero(z)[0].shape[0] > 2, -np.inf, 0),
]


def assert_exact(model, name):
    states, logp = labellings(6, 2), model.compile_logp(mode="FAST_COMPILE")
    with pytest.warns(UserWarning, match=f"does not know '{name}'"):
        step = sbm.CollapsedGibbs([model["z"]], model=model)
    draws = [np.zeros(6, int)]
    while len(draws) < 50_000 and (len(draws) == 1 or not is_precise(np.array(draws))):
        draws += [point["z"] for point in run(step, {"z": draws[-1]}, 4000, seed=len(draws))]
    assert_samples(draws, states, np.array([logp({"z": z}) for z in states]))


@pytest.mark.long
def test_a_reward_for_few_communities():
    with sbm.finite(NET, 2) as model:
        pm.Potential("few", BY_SHAPE[0](model["z"]))
    with pytest.warns(UserWarning, match="does not know 'few'"):
        step = sbm.CollapsedGibbs([model["z"]], model=model)
    points = run(step, {"z": np.zeros(6, int)}, 3000)
    assert_mean([np.ptp(point["z"]) == 0 for point in points], 0.788)


@pytest.mark.exhaustive
@pytest.mark.parametrize("term", BY_SHAPE[1:])
def test_a_term_that_sees_the_labels_only_through_a_shape(term):
    with sbm.finite(NET, 2) as model:
        pm.Potential("few", term(model["z"]))
    assert_exact(model, "few")


@pytest.mark.parametrize("term", BY_SHAPE)
def test_the_check_catches_a_wrong_reading(term, monkeypatch):
    monkeypatch.setattr(Graph, "_has_shape", lambda *_: True)
    monkeypatch.setattr(Graph, "shape", lambda _, own: tuple(n or 1 for n in own.type.shape))
    with sbm.finite(NET, 2) as model:
        pm.Potential("few", term(model["z"]))
    with pytest.warns(UserWarning, match="does not know 'few'"):
        assert describe(model).labels.terms[model["few"]] is Kind.NODES
        assert sbm.CollapsedGibbs([model["z"]], model=model).others.names == ["few"]


@pytest.mark.long
def test_a_family_whose_kernel_differs_from_its_logp(monkeypatch):
    logp = BlockCategoricalRV.logp
    monkeypatch.setattr(BlockCategoricalRV, "logp", lambda *inputs: 2 * logp(*inputs))
    monkeypatch.setattr(BlockCategoricalRV, "__module__", "mine")
    with sbm.finite(NET, 2) as model:
        sbm.BlockCategorical("party", model["z"], 1, observed=np.array([0, 0, 1, 1, 1, 0]))
    assert_exact(model, "party")


def test_the_other_steps_take_no_random_shape_for_a_constant():
    with pm.Model(coords={"node": range(4)}) as model:
        x = pm.Normal("x", dims="node")
    assert responses(model, x / x.shape[0]) and is_rational(model, x / x.shape[0])
    varying = x * x[x > 0].shape[0]
    assert responses(model, varying) is None and not is_rational(model, varying)
