import numpy as np

import pymc_sbm as sbm
from pymc_sbm.samplers.logit import survey
from pymc_sbm.samplers.logit.climbing import Site


def test_other_names_for_the_same_communities_are_no_rival(monkeypatch):
    def renamed(terrain, summit):
        z, beta, _ = summit.state
        return Site(terrain, summit.state._replace(z=1 - z, beta=beta[::-1, ::-1].copy()))

    model = sbm.calf(sbm.simulate.calf_design(100, 2, seed=1), 2, ["x1", "x2"])
    step = sbm.LogitLabels([model["z"]], model=model)
    search = step.search(model.initial_point(), np.random.default_rng(1))
    start = search.best()
    assert np.bincount(start.z, minlength=2).min() > 10
    monkeypatch.setattr(survey, "_pushed", renamed)
    assert survey.survey(search.terrain, start) == []
