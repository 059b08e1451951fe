import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pymc_sbm.networks import InputError, Network, examples, read_network, read_pairs
from pymc_sbm.networks.holdout import hold_out
from pymc_sbm.output.encoding import decode, encode

MATRIX = np.array([[1, 0, 1], [0, 1, 1]])
EDGES = [[0, 2], [0, 4], [1, 3], [1, 4]]
NAMED = {("a", "x"), ("a", "z"), ("b", "y"), ("b", "z")}
RATINGS = "userId,movieId\n1,1\n1,3\n2,2\n2,3\n"
NUMBERED = {(f"row:{i}", f"column:{j}") for i, j in [(1, 1), (1, 3), (2, 2), (2, 3)]}
PAJEK = '*Vertices 5 2\n1 "a"\n2 "b"\n3 "x"\n4 "y"\n5 "z"\n'


def across(net):
    assert (net.sides[net.edges] == [0, 1]).all() and not net.directed
    return {tuple(net.ids[edge]) for edge in net.edges}


def marked_graph():
    graph = nx.Graph()
    for node in "xazby":
        graph.add_node(node, bipartite=int(node > "b"))
    graph.add_edges_from(sorted(NAMED))
    return graph


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("source,target\na,x\na,z\nb,y\nb,z\n", NAMED),
        (RATINGS, NUMBERED),
        ("1 1 5 881250949\n1 3 4 881250950\n2 2 1 881250951\n2 3 2 881250955\n", NUMBERED),
        ("time,user,item\n5,1,1\n6,1,3\n7,2,2\n8,2,3\n", NUMBERED),
        ("person,x,y,z\na,1,0,1\nb,0,1,1\n", NAMED),
        ("Who went where;;;\n;x;y;z\na;2,5;;1\nb;;7;1\n", NAMED),
        (",x,y,z,Total\na,1,0,1,2\nb,0,1,1,2\nTotal,1,1,2,4\n", NAMED),
        ("x y z\na 3 0 1\nb 0 2 1\n", NAMED),
        ("id,1,2,3\n1,1,0,1\n2,0,1,1\n", NUMBERED),
        ("1 0 1\n0 1 1\n", NUMBERED),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 4\n1 1\n1 3\n2 2\n2 3\n", NUMBERED),
        ("%%MatrixMarket matrix array real general\n2 3\n1\n0\n0\n1\n1\n1\n", NUMBERED),
        (PAJEK.replace("5 2", "5") + "*Edges\n3 1\n1 5\n2 4\n2 5\n", NAMED),
    ],
)
def test_files_with_the_flag(read, text, expected):
    net = read(text, two_mode=True)
    assert (across(net), net.n_rows, net.n_nodes, net.n_pairs) == (expected, 2, 5, 6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("% bip unweighted\n% 4 2 3\n1 1\n1 3\n2 2\n2 3\n", NUMBERED),
        (PAJEK + "*Edges\n3 1\n1 5\n2 4\n2 5\n", NAMED),
        (PAJEK + "*Matrix\n1 0 1\n0 1 1\n", NAMED),
        ("dl nr=2 nc=3\nrow labels:\na b\ncol labels:\nx y z\ndata:\n1 0 1\n0 1 1\n", NAMED),
        ("dl nr=2 nc=3 format=nodelist2\ndata:\n1 1 3\n2 2 3\n", NUMBERED),
        ("\n".join(nx.generate_graphml(marked_graph())), NAMED),
        (json.dumps(nx.node_link_data(marked_graph())), NAMED),
    ],
    ids=lambda value: str(value)[:12] if isinstance(value, str) else "",
)
def test_files_that_say_so(read, text, expected):
    for net in (read(text), read(text, two_mode=True)):
        assert (across(net), net.n_rows, net.n_nodes) == (expected, 2, 5)


def test_an_adjacency_list(read):
    assert across(read("a x z\nb y z\nx\ny\nz\n", format="adjlist", two_mode=True)) == NAMED


@pytest.mark.parametrize("text", [RATINGS, "from,to\na,x\na,z\nb,y\nb,z\n", "1 1\n1 3\n2 2\n2 3\n"])
def test_a_file_that_looks_two_mode_is_noted(read, text):
    net = read(text)
    assert not net.two_mode and any("--two-mode" in note for note in net.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("p,x,y,z\na,1,0,1\nb,0,1,1\nc,1,1,0\nd,0,0,1\n", {}, "--two-mode"),
        ("site,sp1,sp2,sp3\na,4,0,1\nb,0,7,1\n", {}, "--two-mode"),
        (",x,y,z\na,1,0,1\nb,0,1,1\nc,1,1,0\n", {}, "--two-mode"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 0\n", {}, "--two-mode"),
        (RATINGS, {"two_mode": True, "directed": True}, "no direction"),
        (RATINGS, {"column_nodes": pd.DataFrame(index=[1])}, "--two-mode"),
        ("p,x,y,z\na,#REF!,0,1\nb,0,1,1\nc,1,1,0\n", {"two_mode": True}, "Line 2 has '#REF!'"),
        ("% bip\n1 1\n", {"two_mode": False}, "1 on the left"),
        (PAJEK + "*Edges\n1 2\n1 3\n", {"two_mode": True}, "one side, such as 'a', 'b'"),
        ("*Vertices 4\n*Edges\n1 2\n3 4\n", {"two_mode": True}, "not connected"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_table_for_each_side(read, write):
    films = write("year,movieId\n1990,3\n1991,2\n1992,1\n1993,9\n", "films")
    net = read(RATINGS, "id,age\n2,20\n1,10\n", two_mode=True, column_nodes=films)
    assert list(net.ids) == ["row:2", "row:1", "column:3", "column:2", "column:1", "column:9"]
    assert net.nodes.fillna(0).to_dict("list") == {
        "age": [20, 10, 0, 0, 0, 0],
        "year": [0, 0, 1990, 1991, 1992, 1993],
    }
    assert across(net) == NUMBERED


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("id,v\n1,5\n2,6\n", {"row:1": 5, "row:2": 6}),
        ("movieId,v\n1,5\n2,6\n", {"column:1": 5, "column:2": 6}),
        ("id,v\nrow:1,5\ncolumn:1,6\ncolumn:3,7\n", {"row:1": 5, "column:1": 6, "column:3": 7}),
        (
            "id,mode,v\n1,film,5\n3,film,7\n1,user,6\n",
            {"row:1": 6, "column:1": 5, "column:3": 7},
        ),
    ],
)
def test_one_table_finds_its_side(read, table, values):
    assert read(RATINGS, table, two_mode=True).nodes["v"].dropna().to_dict() == values


def test_isolated_nodes_need_a_side(read):
    edges = "from,to\na,x\na,z\nb,y\nb,z\n"
    table = "id,mode\nx,event\nw,event\na,person\nb,person\nc,person\ny,event\nz,event\n"
    net = read(edges, table, two_mode=True)
    assert ("".join(net.ids), net.n_rows, across(net)) == ("abcxwyz", 3, NAMED)
    turned = read(edges.replace("b,y", "y,b"), table, two_mode=True)
    assert turned.fingerprint() == net.fingerprint()
    with pytest.raises(InputError, match="which side has 'w'"):
        read(edges, "id\na\nb\nx\ny\nz\nw\n", two_mode=True)
    with pytest.raises(InputError, match="--column-nodes"):
        read(RATINGS, "id,v\n1,5\n2,6\n3,7\n", two_mode=True)


def test_from_biadjacency():
    for matrix in (MATRIX, sparse.csr_array(MATRIX), pd.DataFrame(MATRIX)):
        net = Network.from_biadjacency(matrix)
        assert (list(net.ids), net.edges.tolist()) == ([0, 1, 2, 3, 4], EDGES)
        assert net.sides.tolist() == [0, 0, 1, 1, 1]
    assert across(Network.from_biadjacency(pd.DataFrame(MATRIX, [*"ab"], [*"xyz"]))) == NAMED
    nodes = pd.DataFrame({"v": range(5)}, [*"abxyz"])
    assert across(Network.from_biadjacency(MATRIX, nodes)) == NAMED
    assert across(Network.from_biadjacency(MATRIX, nodes[:2], column_nodes=nodes[2:])) == NAMED
    net = Network.from_biadjacency(MATRIX, column_nodes=pd.DataFrame({"v": [7, 8, 9]}))
    assert net.nodes["v"].dropna().to_dict() == {2: 7, 3: 8, 4: 9}
    net = Network.from_biadjacency([[2, np.nan], [0, 3]], weights=True)
    assert (net.weights.tolist(), net.unobserved.tolist(), net.n_pairs) == ([2, 3], [[0, 3]], 3)
    with pytest.raises(InputError, match="from_biadjacency"):
        Network.from_adjacency(MATRIX)


def test_graphs():
    assert across(Network.from_networkx(marked_graph())) == NAMED
    assert not Network.from_networkx(marked_graph(), two_mode=False).two_mode
    assert across(Network.from_edges(sorted(NAMED), two_mode=True)) == NAMED
    women = examples.southern_women()
    assert (women.n_rows, women.n_nodes, women.n_edges) == (18, 32, 89)


def test_igraph():
    igraph = pytest.importorskip("igraph")
    net = Network.from_igraph(igraph.Graph.Biadjacency(MATRIX.tolist()))
    assert (net.n_rows, net.edges.tolist()) == (2, EDGES)


def test_pairs_go_across(read, write):
    net = read(RATINGS, two_mode=True)
    assert net.positions([(1, 1), ("column:1", "row:2")]).tolist() == [[0, 2], [1, 2]]
    assert read_pairs(write("2,1\n", "pairs"), net).to_numpy().tolist() == [["row:2", "column:1"]]
    hidden = net.hide([("column:1", "row:1")])
    assert (hidden.n_rows, hidden.unobserved.tolist(), hidden.n_pairs) == (2, [[0, 2]], 5)
    with pytest.raises(InputError, match="'row:1', 'row:2' are on the same side"):
        net.hide([("row:1", "row:2")])


def test_hold_out():
    net = Network.from_biadjacency(np.ones((10, 20)))
    split = hold_out(net, 0.25, seed=1)
    assert (len(split.pairs), split.train.n_pairs, split.linked.all()) == (50, 150, True)


def test_saving():
    net = examples.southern_women()
    plain = replace(net, n_rows=0)
    assert net.fingerprint() != plain.fingerprint()
    for network in (net, plain):
        text = json.dumps(encode(network, arrays := {}))
        assert decode(json.loads(text), arrays).fingerprint() == network.fingerprint()


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("cstr", (475, 1000, 16157, 0)),
        ("house_votes", (435, 16, 3421, 392)),
        ("fungus_tree", (154, 51, 543, 0)),
    ],
)
def test_public_networks(shared, name, sizes):
    folder = shared / "data" / name
    net = read_network(folder / "edges.csv", folder / "nodes.csv", two_mode=True)
    assert (*np.bincount(net.sides), net.n_edges, len(net.unobserved)) == sizes
    assert (pd.factorize(net.nodes["mode"])[0] == net.sides).all()
