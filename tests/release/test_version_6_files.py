"""Files of version 6 keep opening. As with those of version 1, never write them again."""

from pathlib import Path

import pymc as pm

import pymc_sbm as sbm


def test_each_layer_keeps_its_form():
    fit = sbm.load(Path(__file__).with_name("saved") / "v6-mfm-layers.nc")
    assert fit.description.recipe.settings["weights"] == ("lognormal", None)
    assert [rv.name for rv in fit.model.observed_RVs] == ["edges", "edges_size", "edges_2"]
    assert sbm.diagnostics.nmi(fit.labels, fit.network.nodes["truth"]) == 1


def test_a_likelihood_of_ones_own_keeps_its_results_and_takes_its_model():
    net = sbm.examples.karate_club()
    i, j, y = net.dyads()
    with pm.Model() as model:
        z = pm.Categorical("z", [0.5, 0.5], shape=34)
        pm.Bernoulli("y", pm.Beta("p", 1, 1, shape=3)[z[i] + z[j]], observed=y)
    fit = sbm.load(Path(__file__).with_name("saved") / "v6-own.nc", model=model)
    assert fit.labels.index[fit.labels == 1].tolist() == [0, 1, 2, 32, 33]
    assert "commonest club" in fit.communities() and "Custom model" in fit.summary()
