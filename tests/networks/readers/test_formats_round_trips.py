"""Random networks, written by other libraries where they have a writer, must read back."""

import contextlib
import csv
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from pymc_sbm.networks import InputError
from pymc_sbm.networks.text import escape_cell

seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)
AWKWARD = ["007", "7", "NA", "1.0", "#a", "%b", "=1+1", "'x", "a, b", "a;b", "x#y", "é 中", "<&>"]
NAMES = st.sampled_from(AWKWARD) | st.text("abAB01 ,;|'#=-.é\"", min_size=1, max_size=5).map(
    lambda text: f"n{text}n"
)


@st.composite
def graphs(draw, names=NAMES, least=2):
    ids = draw(st.lists(names, min_size=least, max_size=8, unique=True))
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"age": draw(st.integers(-5, 99))}) for node in ids)
    pairs = [(u, v) for u in ids for v in ids if u != v]
    for u, v in draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=12)):
        graph.add_edge(u, v, weight=draw(st.sampled_from([1.0, 2.0, 0.25, -1.5, 1e-7])))
    return graph


def weighted(graph):
    return {(u, v): weight for u, v, weight in graph.edges(data="weight")}


def written(writer, *arguments):
    writer(*arguments, buffer := io.BytesIO())
    return buffer.getvalue()


@seeded
@given(
    graph=graphs(),
    separator=st.sampled_from(",;\t| "),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations([0, 1, 2]),
    mark=st.sampled_from(".,"),
)
def test_edge_and_node_tables(read, links, graph, separator, end, encoding, quoting, order, mark):
    def table(rows):
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
        return text.getvalue().encode(encoding)

    edges = [("Source", "Target", "Weight")] + [
        (escape_cell(u), escape_cell(v), str(weight).replace(".", mark))
        for (u, v), weight in weighted(graph).items()
    ]
    nodes = [("id", "age")] + [(escape_cell(node), age) for node, age in graph.nodes(data="age")]
    edges = [[row[at] for at in order] for row in edges]
    net = read(table(edges), table(nodes), directed=True, weights=True)
    assert links(net) == weighted(graph)
    assert net.nodes.to_dict("index") == dict(graph.nodes)


@seeded
@given(graph=graphs(st.integers(0, 50).map(str)), separator=st.sampled_from(",;\t "))
def test_edge_list_without_a_header(read, links, graph, separator):
    text = "\n".join(nx.generate_edgelist(graph, separator, data=["weight"]))
    assert links(read(text, directed=True, weights=True, format="edgelist")) == weighted(graph)


@seeded
@given(graph=graphs(), separator=st.sampled_from(",;\t"))
def test_named_matrix(read, links, graph, separator):
    text = nx.to_pandas_adjacency(graph).to_csv(sep=separator)
    net = read(text, directed=True, weights=True)
    assert (list(net.ids), links(net)) == (list(graph), weighted(graph))


@seeded
@given(graph=graphs(least=5), form=st.sampled_from(["text", "coordinate", "array"]))
def test_unnamed_matrix_and_matrix_market(read, links, graph, form):
    matrix = nx.to_scipy_sparse_array(graph)
    buffer = io.BytesIO()
    save = np.savetxt if form == "text" else scipy.io.mmwrite
    save(buffer, matrix if form == "coordinate" else matrix.toarray())
    if b"skew" not in buffer.getvalue():
        numbered = nx.relabel_nodes(graph, {node: str(at) for at, node in enumerate(graph, 1)})
        net = read(buffer.getvalue(), directed=True, weights=True)
        assert (list(net.ids), links(net)) == (list(numbered), weighted(numbered))


@seeded
@given(graph=graphs(), writer=st.sampled_from([nx.write_gml, nx.write_graphml, nx.write_gexf]))
def test_graph_files(read, links, graph, writer):
    net = read(written(writer, graph), directed=True, weights=True)
    assert links(net) == weighted(graph)
    assert net.nodes.to_dict("index") == dict(graph.nodes)


@seeded
@given(graph=graphs(NAMES.filter(lambda name: '"' not in name)))
def test_pajek(read, links, graph):
    for _, data in graph.nodes(data=True):
        data.clear()
    net = read(written(nx.write_pajek, graph), directed=True, weights=True)
    assert (list(net.ids), links(net)) == (list(graph), weighted(graph))


@settings(seeded, max_examples=10)
@given(graph=graphs())
def test_workbook(read, links, graph):
    rows = [(escape_cell(u), escape_cell(v), w) for (u, v), w in weighted(graph).items()]
    data = written(pd.DataFrame(rows, columns=["from", "to", "weight"]).to_excel)
    assert links(read(data, directed=True, weights=True)) == weighted(graph)


PIECES = ["a", "b", "0", "1", "2", "NA", "id", "from", "to", "weight", ",", ",", ";", " ", "\t",
          "\n", "\n", '"', "#", "[", "]", "node", "edge", "*Edges", "*Matrix"]  # fmt: skip
STARTS = [
    "",
    "",
    "from,to\n",
    "*Vertices 2\n",
    "graph [ ",
    "%%MatrixMarket matrix\n2 2 1\n",
    "dl n=2\ndata:\n",
    "dl nr=2 nc=2 format=el2\nlabels embedded\ndata:\n",
    '{"links": [',
    "id,friend1,friend2\n",
]
FORMATS = st.sampled_from([None, None, "matrix", "adjlist"])
JUNK = st.lists(st.sampled_from(PIECES), max_size=25).map("".join)


@settings(seeded, max_examples=300)
@given(st.sampled_from(STARTS), JUNK, st.none() | JUNK, FORMATS, st.sampled_from([None, True]))
@pytest.mark.slow
def test_damaged_files_raise_only_input_errors(read, start, text, nodes, format, two_mode):
    with contextlib.suppress(InputError):
        net = read(start + text, nodes, format=format, two_mode=two_mode)
        assert net.ids.is_unique
        assert "" not in net.ids
