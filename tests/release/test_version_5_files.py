"""Files of version 5 keep opening. As with those of version 1, never write them again.

`v5-links.nc` keeps only two draws of its edge partition model, to be small.
"""

import json
from pathlib import Path

import h5py
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.output.saving import FORMAT_VERSION

SAVED = Path(__file__).with_name("saved")
EXPECTED = json.loads((SAVED / "expected-v5.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_model_of_version_5_is_rebuilt(name):
    old, expected = sbm.load(SAVED / f"{name}.nc"), EXPECTED[name]
    assert "".join(map(str, old.labels)) == expected["labels"]
    assert [variable.name for variable in old.model.basic_RVs] == expected["variables"]
    logp = old.model.compile_logp(mode="FAST_COMPILE")(next(points(old, old.model, 1)))
    assert logp == pytest.approx(expected["logp"], rel=1e-8)


@pytest.mark.slow
def test_saved_links_predict_what_they_did():
    """The classifiers know their columns only by position, so this fails if the scores change."""
    old = sbm.load(SAVED / "v5-links.nc")
    then = [0.03567133, 0.11276169, 0.0010295033]
    assert old.predict([(0, 9), (2, 33), (16, 25)]) == pytest.approx(then, rel=1e-4)
    assert "34 nodes" in old.summary()


def test_a_fit_over_time_keeps_its_labels_and_its_model():
    old = sbm.load(SAVED / "v5-dynamic.nc")
    assert "".join(map(str, old.labels[2023])) == "120120120120" and len(old.labels) == 4 * 12
    logp = old.model.compile_logp(mode="FAST_COMPILE")(next(points(old, old.model, 1)))
    assert logp == pytest.approx(-72.21377762975058, rel=1e-8)


@pytest.mark.parametrize("name", [*EXPECTED, "v5-links", "v5-dynamic", "v1-bcdc"])
def test_a_file_is_saved_again_in_the_current_version(name, tmp_path):
    sbm.load(SAVED / f"{name}.nc").save(tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc") as file:
        assert file["pymc_sbm"].attrs["format_version"] == FORMAT_VERSION
