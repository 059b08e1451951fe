import html
import os
import re
import shutil
import subprocess

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pymc_sbm as sbm
from pymc_sbm.diagnostics.plots.style import colours

matplotlib.use("agg")
HOSTILE = [
    "</script><script>document.title='run'</script>",
    "<img src=x onerror=\"document.title='run'\">",
    "$\\notacommand$",
    "{{ 7 * 7 }}",
    "<!--",
    "名前\x1b[2J",
]


@pytest.fixture(scope="module")
def fit():
    base = sbm.examples.karate_club()
    ids = [*HOSTILE, *map(str, range(len(HOSTILE), 34))]
    nodes = pd.DataFrame({HOSTILE[1]: np.resize(HOSTILE, 34), HOSTILE[2]: np.arange(34.0)}, ids)
    net = sbm.Network.from_adjacency(base.adjacency(), nodes)
    return sbm.fit(sbm.bcdc(net, list(nodes)), draws=100, cores=1, seed=1, progress=False)


def test_the_report_in_a_browser(fit, tmp_path):
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("needs chromium")
    page = tmp_path / "report.html"
    fit.report(page)
    text = page.read_text()
    assert not re.search(r'(src|href)="(?!data:)', text)
    assert text.index(fit.summary().findings[0]) < text.index("<img") < text.index("seed=1")
    probe = """<script>search.value = "ONERROR"; search.dispatchEvent(new Event("input"));
    onload = () => document.body.dataset.drawn = [...document.images].every(i => i.naturalWidth);
    </script></body>"""
    page.write_text(text.replace("</body>", probe))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    dom = subprocess.run(
        [browser, *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert "<title>BCDC on 34 nodes and 78 edges</title>" in dom and 'data-drawn="true"' in dom
    assert "6 shown of 6 matching" in dom
    assert f"<td>{html.escape(HOSTILE[1], quote=False)}</td>" in dom and '<img src="x"' not in dom


def test_notebook_and_terminal_displays_keep_text_as_text(fit):
    for shown in (fit, fit.network):
        assert "<img" not in shown._repr_html_() and "&lt;img" in shown._repr_html_()
        assert "\x1b" not in repr(shown) and "34 nodes" in repr(shown)


@pytest.mark.parametrize("n", [600, 6000])
def test_plots_of_large_networks_stay_small(n):
    net = sbm.simulate.planted_partition(n, 3, seed=1)
    large = sbm.fit(sbm.mfm(net), draws=10, tune=10, chains=1, seed=1, progress=False)
    for plot in (sbm.plots.adjacency, sbm.plots.coclustering):
        assert max(plot(large, Figure().subplots()).images[0].get_array().shape) <= 300
    ax = sbm.plots.network(large, Figure().subplots())
    ax.figure.savefig(os.devnull, format="png")
    assert len(ax.patches) == (6 if n > 5000 else 0)
    assert [text.get_text() for text in ax.texts] == ["0", "1", "2"]
    shown = [float(text.get_text()) for text in sbm.plots.blocks(large, Figure().subplots()).texts]
    np.testing.assert_allclose(shown, large.block_probabilities().values.ravel(), rtol=0.34)
    bar = sbm.plots.adjacency(large, Figure().subplots()).child_axes[1].images[0].get_array()
    assert bar.shape == (1, 100, 3)


def test_plots_show_the_fits_own_numbers(fit):
    ax = Figure().subplots()
    assert sbm.plots.n_communities(fit, ax) is ax
    assert [bar.get_height() for bar in ax.patches] == fit.n_communities.tolist()
    assert sbm.plots.adjacency(fit, Figure().subplots()).images[0].get_array().sum() == 2 * 78
    drawn = sbm.plots.blocks(fit, Figure().subplots()).images[0].get_array()
    np.testing.assert_allclose(drawn, fit.block_probabilities())
    faces = sbm.plots.network(fit, Figure().subplots()).collections[1].get_facecolors()[:, :3]
    own = np.isclose(faces, colours(fit.labels)).all(axis=1)
    assert own.tolist() == (fit.certainty >= 0.9).tolist()
