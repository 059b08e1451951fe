import datetime
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr

import pymc_sbm as sbm
from pymc_sbm.diagnostics.traces import with_traces
from pymc_sbm.output.page import script

SHORT = {"draws": 20, "tune": 10, "chains": 2, "cores": 1, "seed": 1, "progress": False}


@pytest.fixture(scope="module")
def fit():
    return sbm.fit(sbm.mfm(sbm.examples.karate_club()), **SHORT)


@pytest.mark.parametrize(
    "ids", [[7, "7", 7.5], [(0, 1), (1, 0), (2, "a")], ["007", "NA", "ü\n"], [2**60, -1, 0]]
)
def test_ids_and_attributes_keep_their_types(ids, tmp_path):
    columns = {
        "a/b": [1.5, np.nan, 2],
        3: pd.Categorical([1, 2, None]),
        "flag": [True, False, True],
    }
    columns |= {"day": [datetime.date(2020, 1, 2)] * 3, "count": pd.array([1, None, 3], "Int64")}
    nodes = pd.DataFrame(columns, pd.Index(ids, tupleize_cols=False))
    net = sbm.Network.from_edges([ids[:2], ids[1:]], nodes)
    sbm.fit(sbm.bcdc(net, ["a/b", 3]), **SHORT).save(tmp_path / "fit.nc")
    loaded = sbm.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.network.nodes, net.nodes)
    assert [type(node) for node in loaded.labels.index] == [type(node) for node in net.ids]
    assert 0 < loaded.predict([ids[::2]])[0] < 1


def test_a_hand_written_model_is_passed_again(tmp_path):
    net = sbm.examples.karate_club()
    with pm.Model() as model:
        sbm.BlockBernoulli("edges", sbm.CRP("z", 2, n=34), observed=net)
    fit = sbm.fit(model, **SHORT)
    fit.save(tmp_path / "fit.nc")
    loaded = sbm.load(tmp_path / "fit.nc")
    assert loaded.summary() == fit.summary()
    loaded.report(tmp_path / "report.html")
    with pytest.raises(sbm.InputError, match="model=model"):
        loaded.predict([(0, 9)])
    assert sbm.load(tmp_path / "fit.nc", model).predict([(0, 9)]) == fit.predict([(0, 9)])
    with pytest.raises(sbm.InputError, match="another network"):
        sbm.load(tmp_path / "fit.nc", sbm.irm(net.hide([(0, 1)])))


def test_files_that_cannot_be_opened(fit, tmp_path):
    path = tmp_path / "fit.nc"
    fit.save(path)
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file["pymc_sbm"].attrs["format_version"] = 99
    with pytest.raises(sbm.InputError, match="Upgrade pymc-sbm"):
        sbm.load(path)
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(sbm.InputError, match="truncated"):
        sbm.load(path)
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(sbm.InputError, match="not a saved fit"):
        sbm.load(tmp_path / "other.nc")


def test_a_failed_write_leaves_the_old_file(fit, tmp_path, monkeypatch):
    path = tmp_path / "fit.nc"
    path.write_text("old")

    def fill_the_disk(tree, target, **_):
        target.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(xr.DataTree, "to_netcdf", fill_the_disk)
    with pytest.raises(sbm.InputError, match="No space left"):
        fit.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_an_edited_model_is_saved_whole(fit, tmp_path):
    path, prior = tmp_path / "fit.nc", sbm.PitmanYor.dist(2, 0.1)
    model = sbm.edit(sbm.irm(fit.network, prior=prior), edge_b=pm.HalfNormal.dist(3), discount=0.3)
    posterior = fit.idata.posterior
    trace = with_traces(fit.idata, {"edge_b": np.full(posterior["logp"].shape, 2.0)}, ())
    sbm.Fit(trace, model).save(path)
    loaded, point = sbm.load(path), {"z": fit.label_draws[0].astype(int), "edge_b_log__": 0.4}
    before, after = (m.compile_logp(mode="FAST_COMPILE")(point) for m in (model, loaded.model))
    assert after == before
    assert "edge_b=pm.HalfNormal.dist(sigma=3)" in script(loaded.description.recipe, {})


def test_a_prior_that_no_file_can_hold_is_not_lost_silently(fit, tmp_path):
    model = sbm.mfm(fit.network, rate=pm.Gamma.dist(pytensor.shared(2.0), 1))
    trace = with_traces(fit.idata, {"rate": np.ones((2, 20))}, ())
    with pytest.warns(UserWarning, match="model=model"):
        sbm.Fit(trace, model).save(tmp_path / "fit.nc")
    assert sbm.load(tmp_path / "fit.nc").description.recipe is None


def test_an_agm_keeps_the_prior_that_it_was_fitted_with(tmp_path):
    def prior(fit):
        return [float(x.eval().item()) for x in fit.model["pi"].owner.inputs[-2:]]

    saved, path = Path(__file__).parents[2] / "release" / "saved", tmp_path / "fit.nc"
    for name, expected in (("v1-agm", [0.01, 0.01]), ("v3-agm", [1, 4])):
        fit = sbm.load(saved / f"{name}.nc")
        fit.save(path)
        assert prior(fit) == prior(sbm.load(path)) == pytest.approx(expected)
    assert list(fit.diagnostics.index) == ["membership", "link_probability"]
