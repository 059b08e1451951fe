"""`BlockLogit` under `DirichletMultinomial`."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from cases import N, matrix
from exact import assert_samples, labellings, run
from pymc.sampling.mcmc import assign_step_methods

import pymc_sbm as sbm

BETA = np.array([[1.0, -1, 0], [-1, 0.5, -2], [0, -2, -0.5]])


def model_with(known=None):
    with pm.Model() as model:
        z = sbm.DirichletMultinomial("z", 3, 0.8, n=N, known=known)
        net = sbm.Network.from_adjacency(matrix())
        sbm.BlockLogit("edges", z, BETA, np.ones((N, N)), observed=net)
    return model


@pytest.mark.slow
@pytest.mark.parametrize("known", [None, [2, -1, -1, 0, -1]])
def test_the_compiled_sweep_against_enumeration(known):
    model, states = model_with(known), labellings(N, 3)
    assert list(assign_step_methods(model)[1]) == [sbm.LogitLabels]
    step, logp = sbm.LogitLabels([model["z"]], model=model), model.compile_logp(mode="FAST_COMPILE")
    assert step.joint is None
    points = run(step, {"z": np.array([2, 0, 0, 0, 0])}, 8000)
    assert_samples([p["z"] for p in points], states, np.array([logp({"z": z}) for z in states]))
    if known:
        rng = np.random.default_rng(1)
        start = step.start(model, np.array([0, 0, 1, 0, 1]), rng)(points[0], 0, rng)
        assert np.isfinite(logp(start))


@pytest.mark.long
def test_the_general_path_names_its_cause_once():
    with model_with() as model, pytest.warns(UserWarning, match="'pull'.*slower") as caught:
        pm.Potential("pull", 1.0 * pt.eq(model["z"][0], model["z"][1]))
        run(sbm.LogitLabels([model["z"]]), {"z": np.zeros(N, int)}, 1)
    assert sum("slower" in str(warning.message) for warning in caught) == 1
