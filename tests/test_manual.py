"""The Python in the README, the docs, the docstrings and the notebooks runs."""

import doctest
import importlib
import os
import pkgutil
import re
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import pytest

import pymc_sbm as sbm

matplotlib.use("agg")
ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.S))
    exec(compile(code, "<manual>", "exec"), {"__name__": "manual"})


@pytest.mark.slow
def test_docstrings():
    modules = [
        importlib.import_module(m.name) for m in pkgutil.walk_packages(sbm.__path__, "pymc_sbm.")
    ]
    for folder in (sbm.networks, sbm.models, sbm.samplers, sbm.diagnostics):
        modules += [
            importlib.import_module(m.name)
            for m in pkgutil.walk_packages(folder.__path__, folder.__name__ + ".")
        ]
    failed, attempted = map(sum, zip(*(doctest.testmod(module) for module in modules)))
    assert failed == 0 and attempted > 20


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    names = [*sbm.__all__, *sbm.diagnostics.__all__, *sbm.plots.__all__]
    names += [name for name in dir(sbm.Fit) if not name.startswith("_") and name != "family"]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", page)] == []


@pytest.mark.skipif(not os.environ.get("RUN_NOTEBOOKS"), reason="`make notebooks` runs these")
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "store it with its outputs"
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
