"""The manual covers every public name, and the Python in it runs."""

import dataclasses
import doctest
import importlib
import inspect
import os
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import pytest
from link_check import broken_links
from public_names import members, public_names, signature_of

import pymc_sbm as sbm

matplotlib.use("agg")
ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text() and page.stem != "walkthrough"
]


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.S))
    exec(compile(code, "<manual>", "exec"), {"__name__": "manual"})


@pytest.mark.long
def test_the_walkthrough_reaches_its_conclusion(tmp_path):
    page = runpy.run_path(ROOT / "docs/walkthrough/refresh.py")["run"](tmp_path)
    output = " ".join("".join(re.findall(r"```text\n(.*?)```", page, re.S)).split())
    for finding in [
        "90 nodes, 353 edges",
        "Most likely 4 communities",
        "Chose a degree-corrected model",
        "The chains agree",
        "better than 999 of 999 shuffles",
        "very strong evidence for communities learned from the network",
        "outside the 95% credible ball",
    ]:
        assert finding in output
    assert "fails, and matters" not in output
    assert all((tmp_path / name).exists() for name in re.findall(r"/(\w+\.png)\)", page))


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


def public_surface():
    """Every public function, class, method and property, by its full name."""
    for name, value in public_names().items():
        yield name, value
        for own, member in (members(value) if inspect.isclass(value) else {}).items():
            is_method = inspect.isfunction(member) or isinstance(member, classmethod)
            yield f"{name}.{own}", getattr(value, own) if is_method else member


SURFACE = dict(public_surface())


def test_the_surface_holds_what_was_released():
    found = {getattr(value, "__func__", value) for value in SURFACE.values()}
    names = re.findall(r"^[\w.:]+(?=\()", (ROOT / "tests/release/names.txt").read_text(), re.M)
    released = {name: pkgutil.resolve_name(name) for name in names}
    lacking = [k for k, v in released.items() if getattr(v, "__func__", v) not in found]
    assert lacking == ["pymc_sbm.models.arrays:TENSOR.add_at"]  # an entry in a table of functions


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    names = [*set(sbm.__all__) - {"samplers"}, *sbm.diagnostics.__all__, *sbm.plots.__all__]
    owners = tuple(f"pymc_sbm.{name}." for name in ("Fit", "Network", "examples", "simulate"))
    names += [name.rpartition(".")[2] for name in SURFACE if name.startswith(owners)]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", page)] == []


def entries(doc, *sections):
    """What these sections of a NumPy-style docstring name, and whether more is said of it."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", doc, flags=re.M)
    text = "\n".join(body for title, body in zip(parts[1::2], parts[2::2]) if title in sections)
    return {
        name.strip("* "): bool(described) or " : " in names
        for names, described in re.findall(r"^(\S.*)(\n +\S)?", text, re.M)
        for name in names.split(" :")[0].split(",")
    }


def gaps(value):
    """What the docstring of a function, class or property lacks, or describes in vain."""
    is_class = inspect.isclass(value)
    doc = inspect.cleandoc(value.__doc__ or "") if is_class else inspect.getdoc(value)
    if not doc or doc.startswith(f"{getattr(value, '__name__', '')}("):  # as dataclasses make one
        return ["a docstring"]
    if not callable(value) or (is_class and issubclass(value, Exception | str)):
        return []
    signature, found = signature_of(value), []
    taken = {name: p for name, p in signature.parameters.items() if name not in ("self", "_")}
    given = entries(doc, "Parameters", "Other Parameters")
    if value.__name__ == "dist":  # its class describes the parameters
        taken = given = {}
    if not any(p.kind is p.VAR_KEYWORD for p in taken.values()):
        found += [f"{name} is no parameter" for name in given if name not in taken]
    if is_class:
        given = entries(doc, "Attributes") | given
    elif signature.return_annotation not in (None, "None"):
        found += [] if entries(doc, "Returns", "Yields") else ["what it returns"]
    return found + [name for name in taken if not given.get(name)]


def test_every_public_name_documents_its_parameters_and_result():
    lines = [f"{name}: {', '.join(gaps(value))}" for name, value in SURFACE.items() if gaps(value)]
    assert not lines, "\n".join(["These docstrings have gaps:", *lines])


def test_the_check_of_docstrings_notices_gaps():
    def function(first, second, third, *, fourth) -> int:
        """Summary.

        Parameters
        ----------
        first, gone : int
            Described.
        second
        fourth
            Described.
        """

    assert gaps(function) == ["gone is no parameter", "what it returns", "second", "third"]
    assert gaps(property(lambda self: 0)) == ["a docstring"]
    assert gaps(dataclasses.make_dataclass("Result", ["value"])) == ["a docstring"]


def test_the_check_of_links_notices_broken_and_remote_ones(tmp_path):
    (tmp_path / "b.html").write_text('<h1 id="here">')
    (tmp_path / "style.css").write_text("@import 'https://example.org/font.css';")
    good = ["b.html", "b.html#here", "#", "https://example.org"]
    links = "".join(f'<a href="{to}">' for to in [*good, "c.html", "b.html#there", "#here"])
    (tmp_path / "a.html").write_text(links + '<script src="//example.org/x.js"></script>')
    assert broken_links(tmp_path) == [
        "a.html links to c.html, which does not exist",
        "a.html links to b.html#there, which has no such anchor",
        "a.html links to #here, which has no such anchor",
        "a.html loads //example.org/x.js from another host",
        "style.css loads https://example.org/font.css from another host",
    ]


@pytest.mark.skipif(not os.environ.get("RUN_NOTEBOOKS"), reason="`make notebooks` runs these")
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "store it with its outputs"
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
