"""The plots' options, the report's checks, and results that lose nothing.

The draws are written by hand, so each test knows what a picture should show.
"""

import base64
import html
import io
import itertools
import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.legend import Legend

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata
from pymc_sbm.diagnostics.plots.chains import chain_labels
from pymc_sbm.diagnostics.plots.colouring import by_attribute
from pymc_sbm.diagnostics.plots.style import colours
from pymc_sbm.networks.errors import InputWarning
from pymc_sbm.output.results_folder import ResultsFolder

TRUTH = np.repeat(range(4), [18, 14, 10, 6])
KINDS = ["_hidden", "$\\odd$", *(f"c{number}" for number in range(10))]


def fit_of(net, z, model=None):
    """Two chains of 20 draws, which are all `z` unless it has those axes."""
    z, dims = np.broadcast_to(z, (2, 20, net.n_nodes)).copy(), ("chain", "draw")
    coords = {"chain": range(2), "draw": range(20)}
    groups = {
        "posterior": xr.Dataset({"z": ((*dims, "node"), z)}, coords),
        "sample_stats": xr.Dataset({"logp": (dims, np.arange(40.0).reshape(2, 20))}, coords),
    }
    return sbm.Fit(make_idata(groups), model or sbm.mfm(net))


@pytest.fixture(scope="module")
def fit():
    links = sbm.simulate.block_model([18, 14, 10, 6], 0.04 + 0.6 * np.eye(4), seed=1).adjacency()
    nodes = pd.DataFrame(
        {"kind": np.resize(KINDS, 48), "x": np.arange(48) / 4, "y": np.arange(48) % 7},
        [f"node {i}" for i in range(48)],
    )
    z = np.tile(TRUTH, (2, 20, 1))
    z[1, :12, :3] = 1  # in 30% of all draws, and in most of the second chain's
    return fit_of(sbm.Network.from_adjacency(links, nodes), z)


def drawn(plot, *given, size=(7, 6), **options):
    ax = plot(*given, ax=Figure(size, layout="constrained").subplots(), **options)
    ax.figure.savefig(io.BytesIO(), format="png", dpi=ax.figure.dpi)
    return ax


def keys(ax):
    return {
        key.get_title().get_text(): {
            text.get_text(): to_rgb(mark.get_markerfacecolor())
            for text, mark in zip(key.get_texts(), key.legend_handles)
        }
        for key in ax.get_children()
        if isinstance(key, Legend)
    }


def test_categories_get_distinct_colours_and_a_key(fit):
    ax = drawn(sbm.plots.adjacency, fit)
    key = keys(ax)["kind"]
    assert set(key) == {kind.replace("$", r"\$") for kind in KINDS}
    assert (
        min(np.abs(np.subtract(a, b)).max() for a, b in itertools.combinations(key.values(), 2))
        > 0.2
    )
    assert set(map(tuple, ax.child_axes[1].images[0].get_array()[0].tolist())) == set(key.values())
    assert list(keys(ax)["x"])[::4] == ["0", "11.8"]
    ax = drawn(sbm.plots.network, fit, color_by="kind")
    expected = [keys(ax)["kind"][kind.replace("$", r"\$")] for kind in fit.network.nodes["kind"]]
    np.testing.assert_allclose(ax.collections[1].get_facecolors()[:, :3], expected)


def test_rare_and_missing_categories_are_in_the_key():
    paint = by_attribute(pd.Series([*(f"c{i}" for i in range(25)), "c24", None]))
    assert paint.key(paint.levels).texts[-4:] == ["c17", "c24", "6 more", "missing"]


def test_every_form_of_pos(fit):
    table = fit.network.nodes[["x", "y"]]
    by_id = {node: tuple(row) for node, row in table[::-1].iterrows()} | {"other": (0, 0)}
    for pos in ("x", "y"), by_id, table[::-1], table.to_numpy(), lambda graph: by_id:
        ax = sbm.plots.network(fit, Figure().subplots(), pos=pos)
        np.testing.assert_array_equal(ax.collections[1].get_offsets(), table)
    with pytest.warns(InputWarning, match="leaves out 1 node .*'node 5'"):
        ax = drawn(sbm.plots.network, fit, pos=table.drop("node 5").reindex(table.index))
    assert len(ax.collections[1].get_offsets()) == 47


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pos": {"node 0": (0, 0)}}, "nothing for the nodes 'node 1'"),
        ({"pos": ("x", "kind")}, "'kind' cannot be a coordinate"),
        ({"pos": "x"}, "two numbers for each of the 48"),
        ({"pos": np.zeros((48, 3))}, "two numbers"),
        ({"labels": ["nobody"]}, "not in the network: 'nobody'"),
        ({"labels": 3}, "Give True, False"),
        ({"labels": {9: "x"}, "show": "communities"}, "no community 9"),
        ({"color_by": "kinds"}, "Did you mean 'kind'"),
        ({"color_by": [1, 2]}, "a value for each of the 48"),
        ({"show": "node"}, "Did you mean 'nodes'"),
        ({"ax": {"node 0": (0, 0)}}, "such as pos="),
    ],
)
def test_bad_options(fit, options, message):
    with pytest.raises(sbm.InputError, match=message):
        sbm.plots.network(fit, **{"ax": Figure().subplots(), **options})


def test_labels_do_not_collide(fit):
    def texts(labels):
        return [
            t.get_text() for t in sbm.plots.network(fit, Figure().subplots(), labels=labels).texts
        ]

    assert texts(False) == [] and texts(["node 3"]) == ["node 3"] and len(texts("kind")) == 48
    assert texts({"node 3": "$5"}) == [r"\$5"]
    ax = drawn(sbm.plots.network, fit, labels=True)
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) == 48 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    with pytest.warns(InputWarning, match="no room for"):
        drawn(sbm.plots.network, fit, labels=True, size=(2.5, 2))


def test_many_communities_are_drawn_as_a_graph_of_communities():
    net = sbm.Network.from_networkx(nx.connected_caveman_graph(30, 15))
    ax = drawn(sbm.plots.network, fit_of(net, net.ids.to_numpy() // 15))
    assert len(ax.collections[0].get_segments()) == 30 and len(ax.texts) == 30
    for a, b in itertools.combinations(ax.patches[::2], 2):
        assert np.linalg.norm(a.center - b.center) > a.radius + b.radius


def test_the_hierarchy_shows_the_cut(fit):
    ax = drawn(sbm.plots.hierarchy, fit, k=2, labels=dict(enumerate("abcd")))
    leaves = [text.get_text() for text in ax.get_yticklabels()]
    assert sorted(leaves) == ["a (18)", "b (14)", "c (10)", "d (6)"]
    groups = fit.cut(2).groupby(fit.labels).first()[["abcd".index(leaf[0]) for leaf in leaves]]
    np.testing.assert_allclose(ax.collections[1].get_facecolors()[:, :3], colours(groups))
    heights = sorted(line[1, 0] for line in ax.collections[0].get_segments())
    np.testing.assert_allclose(heights, fit.hierarchy[:, 2])


def test_where_chains_disagree(fit):
    assert np.argwhere(chain_labels(fit) != TRUTH).tolist() == [[1, 0], [1, 1], [1, 2]]
    image = drawn(sbm.plots.disagreement, fit).images[0].get_array()
    assert np.isclose(image, colours(1)).all(axis=2).sum(axis=1).tolist() == [0, 3]
    lines = drawn(sbm.plots.trace, fit).lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], fit.idata.posterior["logp"])


def test_a_curve_keeps_its_name():
    split = sbm.hold_out(sbm.examples.karate_club(), 0.3, seed=1)
    ax = drawn(sbm.plots.roc, split, split.linked * 1.0, label="_mine")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_mine: 1.000"]


def report_of(fit, tmp_path):
    fit.report(tmp_path / "report.html")
    return html.unescape((tmp_path / "report.html").read_text())


def test_even_degrees_fail_a_check_harmlessly(tmp_path):
    net = sbm.Network.from_networkx(nx.random_regular_graph(6, 60, seed=1))
    even = fit_of(net, 0)
    verdict = even.check(seed=0).verdicts["degree_sd"]
    assert not verdict.passes and not verdict.matters
    page = report_of(even, tmp_path)
    assert verdict.text in page and "spread of degrees" in page.split("<h2>")[0]
    assert 'class="finding"' not in page
    assert re.findall('alt="(.*?)"', page) == [
        "The network, coloured by community",
        "The adjacency matrix in block order",
        "Observed and simulated degrees",
        "Observed and simulated transitivity",
        "The trace of the log density",
    ]


def test_hubs_fail_a_check_that_matters(fit):
    check = fit_of(sbm.Network.from_networkx(nx.barabasi_albert_graph(150, 2, seed=1)), 0).check(
        seed=0
    )
    assert list(check.verdicts) == [*check.table.index, "degrees"]
    assert check.verdicts["degree_sd"].matters and check.verdicts["density"].passes
    assert "degree_corrected=True" in repr(check)


def test_a_loaded_hand_written_model_says_why_it_is_not_checked(fit, tmp_path):
    with pm.Model() as model:
        sbm.BlockBernoulli("edges", sbm.CRP("z", alpha=1, n=48), observed=fit.network)
    fit_of(fit.network, fit.label_draws.reshape(2, 20, -1), model).save(tmp_path / "fit.nc")
    page = report_of(sbm.load(tmp_path / "fit.nc"), tmp_path)
    assert "was not checked" in page and 'alt="Where the chains disagree"' in page
    pictures = b"".join(map(base64.b64decode, re.findall('base64,(.*?)"', page)))
    assert b">_hidden<" in pictures and rb">$\odd$<" in pictures


def test_membership_csv_keeps_second_communities(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(sbm.Fit, "report", lambda *_: None)
    ResultsFolder(tmp_path, False).write(fit, False)
    rows = pd.read_csv(tmp_path / "membership.csv")
    assert rows.head(2).values.tolist() == [["node 0", 0, 0.7], ["node 0", 1, 0.3]]
    assert len(rows) == 48 + 3
    ResultsFolder(tmp_path, True).write(fit, False, cut=fit.cut(1))
    rows = pd.read_csv(tmp_path / "membership.csv")
    assert rows.values.tolist() == [[node, 0, 1] for node in fit.network.ids]


def test_to_networkx(fit):
    graph = fit.to_networkx()
    expected = {"community": 0, "probability": 0.7, "kind": "_hidden", "x": 0, "y": 0}
    assert graph.nodes["node 0"] == expected
    assert sbm.Network.from_networkx(graph).fingerprint() == fit.network.fingerprint()

    given = nx.DiGraph([((0, 1), "b", {"weight": 2}), ("b", 3, {"weight": 5})])
    given.nodes["b"]["community"] = "mine"
    net = sbm.Network.from_networkx(given, directed=True, weights=True)
    directed = fit_of(net, 0, model=sbm.mfm(net, weights="counts"))
    graph = directed.to_networkx()
    assert list(graph.edges(data=True)) == list(given.edges(data=True))
    assert nx.get_node_attributes(graph, "input_community") == {"b": "mine"}
    assert drawn(sbm.plots.network, directed, labels=[(0, 1)]).collections[-1].N == 2  # arrows


def test_two_modes():
    net = sbm.examples.southern_women()
    net = replace(net, nodes=net.nodes.assign(age=np.where(net.sides, np.nan, np.arange(32))))
    two = fit_of(net, 2 * net.sides + np.arange(32) % 2)
    graph = two.to_networkx()
    assert dict(graph.nodes(data="bipartite")) == dict(zip(net.ids, net.sides))
    assert sbm.Network.from_networkx(graph).n_rows == 18
    assert list(keys(drawn(sbm.plots.network, two))) == ["community", "side"]
    assert list(keys(drawn(sbm.plots.adjacency, two))) == ["age"]
