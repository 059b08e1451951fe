"""Saved fits keep opening. Never write these files again: they stand for those that users have.

`expected.json` has what the release that wrote each file gave after opening it.
"""

import json
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pymc as pm
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.draws import points

SAVED = Path(__file__).with_name("saved")
EXPECTED = json.loads((SAVED / "expected.json").read_text())
UNCALIBRATED = ["v1-mfm-degree-corrected", "v1-mfm-degree-corrected-directed-assortative"]
PAIRS = [("n0", "n1"), ("n0", "n15"), ("n12", "n2"), ("n9", "n10")]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_gives_what_it_gave(name):
    old, expected = sbm.load(SAVED / f"{name}.nc"), EXPECTED[name]
    assert "".join(map(str, old.labels)) == expected["labels"]
    then, point = np.array(expected["predictions"]), next(points(old, old.model, 1))
    names = [variable.name for variable in old.model.basic_RVs]
    if name in UNCALIBRATED:
        # The release took a link for a count of 1, which made dense blocks too sparse.
        names.remove("edges_extra")
        point["edges_extra"][:] = 0
        assert (old.predict(PAIRS) > then)[[0, 3]].all()
        net = old.network
        pairs = list((permutations if net.directed else combinations)(net.ids, 2))
        assert old.predict(pairs).sum() == pytest.approx(net.n_edges, rel=0.1)
    else:
        assert old.predict(PAIRS) == pytest.approx(then, rel=1e-6)
    assert names == expected["variables"]
    logp = old.model.compile_logp(mode="FAST_COMPILE")(point)
    assert logp == pytest.approx(expected["logp"], rel=1e-8)
    assert "16 nodes" in old.summary()


@pytest.mark.parametrize(
    ("name", "builder"),
    [
        ("v1-pymc5-bcdc", "bcdc"),
        ("v1-pymc6-bcdc", "bcdc"),
        ("v1-pymc5-calf", "calf"),
        ("v1-pymc6-hgp_epm", "hgp_epm"),
    ],
)
def test_files_from_both_versions_of_pymc(name, builder):
    old = sbm.load(SAVED / f"{name}.nc")
    assert old.description.recipe.builder == builder
    assert old.settings["seed"] == 1 and old.settings["versions"]["pymc"][0] == name[7]
    assert list(old.network.nodes) == ["side", "x"] and old.network.ids[0] == "n0"
    assert sbm.diagnostics.nmi(old.labels, old.network.nodes["side"]) == 1
    assert "16 nodes and 55 edges" in old.summary()
    within, between = old.predict([("n0", "n1"), ("n0", "n15")])
    assert within > 0.6 > 0.3 > between
    assert np.isfinite(sbm.waic(old).elpd)


def test_a_file_without_extra_counts_takes_a_hand_written_model_that_has_them():
    path = SAVED / "v1-mfm-degree-corrected.nc"
    old = sbm.load(path)
    with pm.Model() as model:
        rate = old.network.n_pairs / old.network.n_edges
        sbm.BlockDegreeCorrected("edges", sbm.MFM("z", n=16), 1, rate, observed=old.network)
    assert sbm.load(path, model=model).predict(PAIRS) == pytest.approx(old.predict(PAIRS))


def test_a_file_of_version_4_has_its_extra_counts():
    old = sbm.load(SAVED / "v4-mfm-degree-corrected.nc")
    posterior = old.idata.posterior
    assert (
        posterior["edges_extra"].shape[2:] == (old.network.n_edges + 16,)
        and posterior["edges_extra"].any()
    )
    logp = old.model.compile_logp(mode="FAST_COMPILE")(next(points(old, old.model, 1)))
    assert logp == pytest.approx(-151.47639186, rel=1e-8)
