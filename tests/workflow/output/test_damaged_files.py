"""A file whose parts do not fit together is refused by name."""

import shutil
from pathlib import Path

import h5py
import pytest

import pymc_sbm as sbm

SAVED = Path(__file__).parents[2] / "release" / "saved" / "v1-mfm.nc"


def edges(file):
    own = file["pymc_sbm"].values()
    return next(array for array in own if array.shape[1:] == (2,) and len(array))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([0, 16], "an edge with a node that does not exist"),
        ([-1, 3], "an edge with a node that does not exist"),
        ([3, 3], "cannot be linked"),
        (None, "twice"),
    ],
)
def test_a_wrong_edge(row, cause, tmp_path):
    path = shutil.copy(SAVED, tmp_path / "mine.nc")
    with h5py.File(path, "r+") as file:
        edges(file)[0] = edges(file)[1] if row is None else row
    with pytest.raises(sbm.InputError, match=f"mine.nc is damaged: .*{cause}"):
        sbm.load(path)


def test_a_wrong_draw(tmp_path):
    path = shutil.copy(SAVED, tmp_path / "mine.nc")
    with h5py.File(path, "r+") as file:
        file["posterior/z"][0, 0, 0] = -4
    with pytest.raises(sbm.InputError, match=r"mine\.nc is damaged: its draws"):
        sbm.load(path)
