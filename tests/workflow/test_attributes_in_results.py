"""Dates count as numbers wherever a fit shows or takes them, and numbers make poor groupings."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pymc_sbm as sbm
from pymc_sbm.diagnostics.partitions.groupings import grouping
from pymc_sbm.diagnostics.plots.heatmaps import _attribute_colours

NET = sbm.examples.karate_club()
NET.nodes["year"] = 1950 + np.arange(34)
NET.nodes["joined"] = [f"01/01/{year}" for year in NET.nodes["year"][:-1]] + ["25/01/1983"]


@pytest.mark.slow
def test_a_date_is_shown_and_taken_as_its_year():
    short = {"draws": 20, "tune": 20, "chains": 1, "cores": 1, "seed": 1, "progress": False}
    fit = sbm.fit(sbm.bcdc(NET, ["joined"]), **short)
    table = fit.communities()
    np.testing.assert_allclose(table["median joined"], table["median year"], atol=0.1)
    assert 1940 < sbm.plots.covariate(fit, "joined", Figure().subplots()).get_ylim()[0] < 1951
    colours = (
        _attribute_colours(NET.nodes[name][::-1], np.arange(34)) for name in ("joined", "year")
    )
    np.testing.assert_array_equal(*colours)
    pd.testing.assert_series_equal(
        fit.assign({"joined": "1960-01-01"}), fit.assign({"joined": 1960})
    )
    pd.testing.assert_series_equal(
        fit.assign({"joined": "01/07/1960"}), fit.assign({"joined": "1960-07-01"})
    )
    with pytest.raises(sbm.InputError, match="clear date"):
        fit.assign({"joined": "soon"})


def test_measurements_as_a_grouping_get_a_warning():
    for labels in "year", "joined", NET.nodes["year"], np.linspace(0, 1, 34):
        with pytest.warns(UserWarning, match="34 different numbers"):
            grouping(NET, labels)
    with warnings.catch_warnings(action="error"):
        grouping(NET, "club"), grouping(NET, np.arange(34))
