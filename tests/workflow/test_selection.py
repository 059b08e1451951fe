"""`select_k` returns a fit that shows the k that it names."""

import numpy as np
import pandas as pd
import pytest

import pymc_sbm as sbm
from pymc_sbm.model_choice import select_k

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
NET = sbm.simulate.block_model([20, 20, 20], 0.03 + 0.6 * np.eye(3), seed=1)
SHORT = {"model": "finite", "chains": 2, "cores": 1, "seed": 1, "progress": False}


def test_a_fit_with_spare_communities_speaks_for_the_number_that_it_uses():
    table = pd.DataFrame({"used": [2, 2, 3, 3], "converged": True}, index=[2, 3, 4, 5])
    assert select_k._judged_by(table) == {2: 2, 3: 4}
    assert "that of k = 4, which uses 3" in select_k._verdict(3, 4, table)


@pytest.mark.slow
@pytest.mark.parametrize("length", [{}, {"draws": 100, "tune": 50}])
@pytest.mark.parametrize("recovers", [True, False])
def test_a_fit_that_got_stuck_is_not_the_choice(monkeypatch, recovers, length):
    """The chains for k = 3 end with two communities, and disagree."""
    fit_all, runs = select_k.fit_all, []

    def stuck(models, **options):
        runs.append(options)
        fits = fit_all(models, **options)
        if len(runs) == 1 or (len(runs) == 2 and not recovers):
            trace = fits[-2 if len(runs) == 1 else 0].idata.copy()
            trace.posterior["z"].values[:] = np.minimum(NET.nodes["truth"], 1).to_numpy()
            trace.posterior["z"].values[0, :, 0] ^= 1
            old = fits[place := len(fits) // 2]
            fits[place] = sbm.Fit(trace, old.model, settings=old.settings)
        return fits

    monkeypatch.setattr(select_k, "fit_all", stuck)
    chosen = sbm.select_k(NET, [2, 3, 4], **SHORT, **length)
    assert chosen.k == 3 == chosen.fit.labels.nunique() and len(runs) == 2
    assert chosen.fit is chosen.fits[3 if recovers else 4]
    assert runs[1].get("thin") == (2 if length else None)


@pytest.mark.slow
def test_fewer_than_any_k_that_was_tried():
    chosen = sbm.select_k(NET, [5, 6], **SHORT, draws=100)
    assert chosen.k == 3 == chosen.fit.labels.nunique() and chosen.fit is chosen.fits[5]
    assert sbm.plots.waic(chosen) is not None
