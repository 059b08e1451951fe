"""The fits and the programs of release c684533. Never write these files again.

`expected-c684533.json` has what that release gave after opening its fits, and `programs/c684533`
has the Python on each page of its manual.
"""

import json
import re
from pathlib import Path

import matplotlib
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.draws import points

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
EXPECTED = json.loads((HERE / "saved" / "expected-c684533.json").read_text())


def assert_holds(fit, expected):
    assert "".join(map(str, fit.labels)) == expected["labels"]
    sums = {name: fit.idata.posterior[name].values.sum(dtype=float) for name in expected["draws"]}
    assert sums == pytest.approx(expected["draws"])
    assert [variable.name for variable in fit.model.basic_RVs] == expected["variables"]
    logp = fit.model.compile_logp(sum=False, mode="FAST_COMPILE")(next(points(fit, fit.model, 1)))
    assert sum(term.sum() for term in logp) == pytest.approx(expected["logp"], rel=1e-8)
    assert fit.predict([(0, 1), (0, 15), (12, 2)]) == pytest.approx(expected["predictions"])


@pytest.mark.parametrize("name", EXPECTED)
def test_a_fit_opens_whole_and_can_be_saved_again(name, tmp_path):
    fit = sbm.load(HERE / "saved" / f"{name}.nc")
    assert_holds(fit, EXPECTED[name])
    assert "16 nodes" in fit.summary()
    fit.save(tmp_path / "again.nc")
    assert_holds(sbm.load(tmp_path / "again.nc"), EXPECTED[name])


def is_still_in_the_manual(program):
    """Then `test_manual.py` runs it."""
    page = ROOT / ("README.md" if program.stem == "README" else f"docs/{program.stem}.md")
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.S) if page.exists() else []
    return "\n".join(blocks) == program.read_text()


@pytest.mark.long
@pytest.mark.parametrize("program", sorted(HERE.glob("programs/*/*.txt")), ids=lambda own: own.stem)
def test_a_program_runs(program, tmp_path, monkeypatch):
    if is_still_in_the_manual(program):
        pytest.skip("the manual's own test runs this program")
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec(compile(program.read_text(), "<manual>", "exec"), {"__name__": "manual"})
