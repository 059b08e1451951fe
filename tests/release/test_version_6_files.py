"""Files of version 6 keep opening. As with those of version 1, never write them again."""

from pathlib import Path

import pymc_sbm as sbm


def test_each_layer_keeps_its_form():
    fit = sbm.load(Path(__file__).with_name("saved") / "v6-mfm-layers.nc")
    assert fit.description.recipe.settings["weights"] == ("lognormal", None)
    assert [rv.name for rv in fit.model.observed_RVs] == ["edges", "edges_size", "edges_2"]
    assert sbm.diagnostics.nmi(fit.labels, fit.network.nodes["truth"]) == 1
