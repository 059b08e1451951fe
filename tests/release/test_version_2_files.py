"""Files of version 2 keep opening. As with those of version 1, never write them again."""

import json
from pathlib import Path

import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.draws import points

SAVED = Path(__file__).with_name("saved")
EXPECTED = json.loads((SAVED / "expected-v2.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_model_is_rebuilt(name):
    old, expected = sbm.load(SAVED / f"{name}.nc"), EXPECTED[name]
    assert "".join(map(str, old.labels)) == expected["labels"]
    assert [variable.name for variable in old.model.basic_RVs] == expected["variables"]
    logp = old.model.compile_logp(mode="FAST_COMPILE")(next(points(old, old.model, 1)))
    assert logp == pytest.approx(expected["logp"], rel=1e-8)


def test_two_modes():
    old = sbm.load(SAVED / "v2-irm-two-mode.nc")
    assert old.network.n_rows == 8 and "".join(map(str, old.labels)) == "0000111100001111"
