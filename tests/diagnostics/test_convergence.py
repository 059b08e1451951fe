"""The verdict on a fit looks at every entry, at the ESS, at divergences and at the start."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata, rhat_and_ess
from pymc_sbm.diagnostics.convergence import pooled_row
from pymc_sbm.samplers.chain import merge_statistics

NET = sbm.Network.from_edges([(0, 1), (1, 2), (2, 3)])
SETTINGS = {"tune": 0, "thin": 1, "seed": 0}


def fit_of(values, diverging=None, **settings):
    """A fit whose labels never change, with these draws of one more variable."""
    with pm.Model() as model:
        sbm.BlockBernoulli("edges", sbm.CRP("z", n=4), observed=NET)
        pm.Normal("x", shape=values.shape[2])
    z = np.broadcast_to([0, 0, 1, 1], (*values.shape[:2], 4))
    variables = {"z": (("chain", "draw", "node"), z), "x": (("chain", "draw", "entry"), values)}
    groups = {"posterior": xr.Dataset(variables)}
    if diverging is not None:
        groups["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw", "step"), diverging)})
    return sbm.Fit(make_idata(groups), model, settings=SETTINGS | settings)


def noise(entries, memory=0.0, draws=200):
    values = np.random.default_rng(1).normal(size=(4, draws, entries))
    for draw in range(1, draws):
        values[:, draw] = memory * values[:, draw - 1] + np.sqrt(1 - memory**2) * values[:, draw]
    return values


def test_one_entry_among_many_is_noticed():
    values = noise(200)
    assert fit_of(values).converged
    values[0, :, 101] += 2
    assert "The chains disagree" in fit_of(values).problem


def test_the_worst_of_many_sound_entries_is_allowed_for():
    fit = fit_of(noise(400, memory=0.65))
    assert fit.diagnostics.loc["x", "r_hat"] > 1.05
    assert fit.converged


def test_the_smallest_ess_is_that_of_any_entry():
    values = noise(2)
    values[0, :, 0] *= 1.6  # a high R-hat, with a large ESS
    values[..., 1] = np.sin(np.arange(200) * 2 * np.pi / 100) + 0.2 * values[..., 1]
    each = np.array([rhat_and_ess(values[..., entry]) for entry in range(2)])
    assert each[:, 0].argmax() != each[:, 1].argmin()
    assert fit_of(values).diagnostics.loc["x", "ess"] == pytest.approx(each[:, 1].min())
    assert "too few effective draws" in fit_of(values[..., 1:]).problem


def test_divergences_of_any_step_count():
    diverging = np.zeros((4, 200, 2), bool)
    assert fit_of(noise(1), diverging).converged
    diverging[..., 0] = True
    assert "NUTS diverged in 100% of the draws" in fit_of(noise(1), diverging).problem
    first, second = {"diverging": True, "depth": 1}, {"diverging": False, "depth": 2}
    assert merge_statistics([first, {}, second]) == {"diverging": True, "depth": 1, "depth_2": 2}


@pytest.mark.parametrize("init", ["auto", "given", "club"])
def test_a_shared_start_is_not_called_agreement(init):
    findings = " ".join(fit_of(noise(1), init=init).summary().findings)
    assert ("The chains agree" in findings) == (init == "auto")
    assert ("a shared start cannot show agreement" in findings) == (init != "auto")


def test_compare_keeps_both_warnings():
    good, stuck = fit_of(noise(1)), fit_of(noise(1) + np.arange(4)[:, None, None])
    table = sbm.compare({"good": good, "stuck": stuck, "plain": (good.idata, good.model)})
    assert table["converged"].dropna().to_dict() == {"good": True, "stuck": False}
    assert sbm.waic(good).warning and table["warning"].all()


def test_pooled_figures_match_those_of_the_entries_and_show_the_worst_group():
    values = noise(40, memory=0.7)
    _, _, rhat, ess, limit = pooled_row([values.reshape(-1, 40)], 4)
    each = np.array([rhat_and_ess(values[..., i]) for i in range(40)])
    assert rhat < limit and ess == pytest.approx(each[:, 1].mean(), rel=0.15)
    values[0, :, :2] += 3
    assert pooled_row(np.split(values.reshape(-1, 40), 20, axis=1), 4)[2] > 1.2
