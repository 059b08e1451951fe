"""One fit of each kind, written by release a3f3503, opens whole. Never write these files again.

`expected-a3f3503.json` has what that release gave after opening them.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.draws import points

SAVED = Path(__file__).with_name("saved")
EXPECTED = json.loads((SAVED / "expected-a3f3503.json").read_text())


@pytest.fixture(params=EXPECTED)
def opened(request):
    return sbm.load(SAVED / f"{request.param}.nc"), EXPECTED[request.param]


def as_text(labels):
    return "".join(map(str, labels))


def assert_holds(fit, expected):
    assert fit.network.fingerprint().startswith(expected["network"])
    assert list(fit.network.nodes) == expected["attributes"]
    assert fit.settings["versions"]["pymc"][0] == expected["pymc"]
    assert fit.settings.get("choice", {}).get("call") == expected["call"]
    sums = {name: fit.idata.posterior[name].values.sum(dtype=float) for name in expected["draws"]}
    assert sums == pytest.approx(expected["draws"])
    counts = {str(k): chance for k, chance in fit.n_communities.items()}
    assert counts == pytest.approx(expected["n_communities"])
    assert as_text(fit.labels) == expected["labels"]
    assert fit.hierarchy == pytest.approx(np.array(expected["hierarchy"]))
    assert as_text(fit.cut(2)) == expected["halves"]
    assert set(expected["columns"]) <= set(fit.communities())


def test_it_holds_what_it_held_and_can_be_saved_again(opened, tmp_path):
    fit, expected = opened
    assert_holds(fit, expected)
    assert f"{fit.network.n_edges} edges" in fit.summary()
    fit.save(tmp_path / "again.nc")
    assert_holds(sbm.load(tmp_path / "again.nc"), expected)


def test_its_model_is_rebuilt(opened):
    """Degree correction took a link for a count of 1, which is today's model at extra counts of 0,
    and bent its predictions to make up for that."""
    fit, expected = opened
    names, point = (
        [variable.name for variable in fit.model.basic_RVs],
        next(points(fit, fit.model, 1)),
    )
    if is_corrected := "edges_extra" in point:
        names.remove("edges_extra")
        point["edges_extra"][:] = 0
    assert names == expected["variables"]
    logp = fit.model.compile_logp(mode="FAST_COMPILE")(point)
    assert logp == pytest.approx(expected["logp"], rel=1e-8)
    found, then = fit.predict(expected["pairs"]), expected["predictions"]
    assert found == (
        pytest.approx(then, abs=0.15) if is_corrected else pytest.approx(then, rel=1e-6)
    )
