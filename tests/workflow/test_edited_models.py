"""A fit stays true to its own model, whatever is done to that model or its arguments later."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata

pytestmark = pytest.mark.long

SHORT = {"draws": 20, "tune": 20, "chains": 2, "cores": 1, "seed": 1, "progress": False}
NET = sbm.examples.karate_club()
NET.nodes["age"] = 1950.0 + np.arange(34)


def test_changed_data_is_noticed():
    with pm.Model() as model:
        sbm.BlockBernoulli("edges", sbm.CRP("z", n=34), 1, pm.Data("b", 1.0), observed=NET)
        fit = sbm.fit(model, **SHORT)
        pm.set_data({"b": 500.0})
    with pytest.raises(sbm.InputError, match="'b' has changed"):
        fit.predict([(0, 9)])


def test_the_recipe_keeps_its_own_arguments(tmp_path):
    covariates = ["club"]
    fit = sbm.fit(sbm.bcdc(NET, covariates), **SHORT)
    covariates.append("age")
    fit.save(tmp_path / "fit.nc")
    assert set(sbm.load(tmp_path / "fit.nc").model.named_vars) == set(fit.model.named_vars)
    with pytest.raises(sbm.InputError, match="another network or model"):
        sbm.load(tmp_path / "fit.nc", sbm.mfm(NET))


def test_newcomers_after_an_edit():
    fit = sbm.fit(pm.do(sbm.bcdc(NET, ["age", "club"]), {"tau": np.ones(1)}), **SHORT)
    assert fit.assign({"age": 1951})[fit.labels[1]] > fit.assign({"age": 1983})[fit.labels[1]]
    pd.testing.assert_series_equal(fit.assign(links={1: 1, 2: 0}), fit.assign(None, [1], [2]))
    with pytest.raises(sbm.InputError, match="list of ids"):
        fit.assign(links=pd.Series({1: 2}))


def test_calf_with_a_constraint_and_a_square_beta():
    start = (np.arange(34) > 16).astype(int)
    with pm.Model() as model:
        z = pm.Categorical("z", [0.5, 0.5], shape=34, initval=start)
        sbm.BlockLogit("edges", z, pm.Normal("beta", shape=(2, 2)), np.ones((34, 34)), observed=NET)
    beta = np.random.default_rng(1).normal(size=(2, 2))
    swapped = np.array([[beta[1, 1], beta[0, 1]], [beta[1, 0], beta[0, 0]]])
    variables = {"z": [[start], [1 - start]], "beta": [[beta], [swapped]]}
    dims = {"z": ("chain", "draw", "node"), "beta": ("chain", "draw", "row", "column")}
    idata = make_idata({"posterior": xr.Dataset({k: (dims[k], v) for k, v in variables.items()})})
    assert (sbm.Fit(idata, model).idata.posterior["beta"].values == beta).all()
    with model:
        pm.Potential("given", pt.switch(pt.eq(z, start)[:30].all(), 0, -np.inf))
    fit = sbm.fit(model, **{**SHORT, "tune": 2, "draws": 2})
    assert (fit.idata.posterior["z"].values[..., :30] == start[:30]).all()


def test_fixed_labels_are_refused_before_sampling():
    with pytest.raises(sbm.InputError, match="no community labels to infer"):
        sbm.fit(pm.do(sbm.calf(NET, 2, ["age"]), {"z": np.arange(34) % 2}))
