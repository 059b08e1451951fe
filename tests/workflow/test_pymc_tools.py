"""PyMC's own tools and priors work on our models."""

import math
import warnings
from dataclasses import replace

import cases
import numba
import numpy as np
import pymc as pm
import pytest
from pymc.stats import compute_log_prior

import pymc_sbm as sbm
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.covariates.count import BlockCountRV
from pymc_sbm.models.graph.starts import first_point
from pymc_sbm.samplers.first_run import announcing_compilation

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
SHORT = {"draws": 30, "tune": 30, "chains": 1, "seed": 1, "progress": False}
NET = sbm.simulate.block_model([12, 12], [[0.8, 0.05], [0.05, 0.8]], seed=1)
SIGNED = replace(NET, weights=np.random.default_rng(1).normal(size=NET.n_edges))
MODELS = {
    "within_mean": lambda: sbm.mfm(NET, edge_prior="learned", degree_corrected=True),
    "within_sign_mean": lambda: sbm.mfm(SIGNED, layers=[SIGNED]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_do_observe_and_the_log_prior(name):
    model = MODELS[name]()
    for changed in (pm.do(model, {name: 0.5}), pm.observe(model, {name: 0.5})):
        assert describe(changed).networks[0].name == "edges"
        assert all(
            rv.name.startswith(own.name + "_s") for rv, own in describe(changed).weights.items()
        )
        fit = sbm.fit(changed, **SHORT)
        assert name not in fit.idata.posterior
        assert NET.nodes["truth"].groupby(fit.labels).nunique().max() == 1
    trace = compute_log_prior(sbm.fit(model, **SHORT).idata, model=model, progressbar=False)
    assert np.isfinite(trace.log_prior[name]).all()


def test_the_sampler_still_starts_at_the_density_unless_it_is_told_otherwise():
    model = sbm.mfm(NET, edge_prior="learned")
    share = 1 / (1 + np.exp(-first_point(model)["within_mean_logodds__"]))
    assert share == pytest.approx(NET.n_edges / NET.n_pairs, abs=0.01)
    model.set_initval(model["within_mean"], 0.5)
    assert first_point(model)["within_mean_logodds__"] == 0


@pytest.mark.parametrize(
    ("prior", "is_taken"),
    [
        (lambda: pm.LogitNormal.dist(0, 1), True),
        (lambda: pm.Mixture.dist([0.5, 0.5], [pm.Beta.dist(1, 2), pm.Uniform.dist()]), True),
        (lambda: pm.Mixture.dist([0.5, 0.5], [pm.Beta.dist(1, 2), pm.Gamma.dist(2, 1)]), False),
        (lambda: pm.Normal.dist(0.5, 0.01), False),
        (lambda: pm.Censored.dist(pm.Normal.dist(), 0.1, 0.9), False),
    ],
)
def test_a_prior_on_a_probability_is_judged_by_its_range(prior, is_taken):
    model = sbm.mfm(NET, edge_prior="learned")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No safe default transform")
        if is_taken:
            assert "within_mean_logodds__" in sbm.edit(model, within_mean=prior()).initial_point()
        else:
            with pytest.raises(sbm.InputError, match="reaches beyond"):
                sbm.edit(model, within_mean=prior())


@pytest.mark.long
def test_a_logit_normal_prior_is_fitted_and_saved(tmp_path):
    model = sbm.edit(sbm.mfm(NET, edge_prior="learned"), within_mean=pm.LogitNormal.dist(-3, 0.01))
    sbm.fit(model, **SHORT | {"tune": 100}).save(tmp_path / "fit.nc")
    loaded = sbm.load(tmp_path / "fit.nc")
    assert loaded.idata.posterior["within_mean"].mean() == pytest.approx(0.0474, abs=0.002)
    assert "within_mean_logodds__" in loaded.model.initial_point()


def test_generated_code_may_be_compiled_while_progress_is_shown():
    """PyTensor's functions have no module."""
    generated = {}
    exec("def one():\n    return 1", generated)
    generated["one"].__module__ = None
    with announcing_compilation(True):
        assert numba.njit(generated["one"])() == 1


POWER = 1.0


def powered_gain(total, row, packed, width):
    return POWER * (math.log1p(total[0] + row[0]) - math.log1p(total[0]))


@pytest.mark.slow
def test_a_users_gain_reads_its_globals_afresh(monkeypatch):
    class PoweredRV(BlockCountRV):
        def logp(self, value, z, *parameters):
            return POWER * pm.math.log(1 + pm.math.eq(z[:, None], np.arange(5)).sum(axis=0)).sum()

        def node_term(self, value):
            return sbm.models.terms.NodeTerm(np.ones((5, 1)), powered_gain, lambda *_: np.zeros(1))

    monkeypatch.setattr("pymc_sbm.models.distributions.covariates.count.BlockCountRV", PoweredRV)
    for power in (1.0, 3.0):
        monkeypatch.setitem(globals(), "POWER", power)
        model = cases.build("crp", "bernoulli")[0]
        with model:
            sbm.BlockCount("own", model["z"], observed=np.ones(5, int))
        step = sbm.CollapsedGibbs([model["z"]], model=model)
        step.partition.load(np.zeros(5, int))
        assert step.others is None
        assert step.partition.log_density()[1] == pytest.approx(power * math.log(6))
