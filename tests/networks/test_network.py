import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pymc_sbm.networks import InputError, Network

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    "ids", [[1, 2, 3], [1, "1", 2.5], [(0, 0), (0, 1), (1, 1)], [2**60, 2**60 + 1, 0.5]]
)
def test_ids_keep_their_types(ids):
    pairs = [(ids[0], ids[1]), (ids[1], ids[2])]
    for net in (Network.from_edges(pairs), Network.from_networkx(nx.Graph(pairs))):
        assert [(node, type(node)) for node in net.ids] == [(node, type(node)) for node in ids]
        assert net.hide(pairs[:1]).edges.tolist() == [[1, 2]]


def test_every_reduction_is_noted():
    edges = [("a", "b", 1), ("a", "b", 2), ("b", "a", 1), ("c", "c", 1), ("a", "c", 0)]
    net = Network.from_edges([*edges, ("b", "c", None)])
    assert (net.edges.tolist(), net.unobserved.tolist()) == ([[0, 1]], [[1, 2]])
    assert net.notes == (
        "1 loop dropped",
        "1 pair of weight 0 taken as no edge",
        "weights dropped; weights=True (--weights) keeps them",
        "1 repeated edge merged",
        "1 pair listed both ways",
        "1 pair without a value taken as unobserved",
    )


def test_weights_add_unless_the_list_is_its_own_mirror_image(links):
    mirrored = [("a", "b", 2), ("b", "a", 2)]
    assert links(Network.from_edges(mirrored, weights=True)) == {("a", "b"): 2}
    net = Network.from_edges([*mirrored, ("b", "c", 1)], weights=True)
    assert links(net) == {("a", "b"): 4, ("b", "c"): 1}


def test_an_undirected_graph_runs_both_ways(links):
    assert links(Network.from_networkx(nx.Graph([(1, 2)]), directed=True)) == {(1, 2), (2, 1)}


def test_parallel_edges_of_an_undirected_graph_add():
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph([(0, 1), (1, 0)], vertex_attrs={"name": ["a", "b"], "age": [1, 2]})
    net = Network.from_igraph(graph)
    assert net.nodes.to_dict() == {"age": {"a": 1, "b": 2}}
    graph.es["weight"] = [2, 2]
    assert Network.from_igraph(graph, weights=True).weights.tolist() == [4]


@pytest.mark.parametrize(
    "matrix",
    [
        PATH,
        PATH.tolist(),
        PATH.astype(bool),
        sparse.csr_matrix(PATH),
        pd.DataFrame(PATH),
        pd.DataFrame(PATH, dtype="Int64"),
        pd.DataFrame(PATH)[[2, 0, 1]],
    ],
)
def test_matrices(links, matrix):
    net = Network.from_adjacency(matrix)
    assert (links(net), net.notes) == ({(0, 1), (1, 2)}, ())


def test_matrix_names(links):
    named = pd.DataFrame(PATH, list("abc"), list("abc"))
    for matrix in (named[["b", "c", "a"]], pd.DataFrame(PATH, index=list("abc"))):
        assert links(Network.from_adjacency(matrix)) == {("a", "b"), ("b", "c")}
    net = Network.from_adjacency(PATH, pd.DataFrame({"id": list("xyz")}))
    assert links(net) == {("x", "y"), ("y", "z")}


def test_a_sorted_node_table_stays_with_its_rows():
    nodes = pd.DataFrame({"age": [30, 10, 20]}).sort_values("age")
    net = Network.from_adjacency(PATH, nodes)
    assert net.nodes["age"].iloc[net.degrees.argmax()] == 10


def test_nan_in_a_matrix_is_unobserved():
    matrix = np.where(PATH + np.eye(3), PATH, np.nan)
    for form in (matrix, sparse.coo_array(matrix), pd.DataFrame(matrix).convert_dtypes()):
        assert Network.from_adjacency(form).unobserved.tolist() == [[0, 2]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Network.from_edges([("a", None)]), "blank endpoint"),
        (lambda: Network.from_edges([("a", "")]), "blank endpoint"),
        (lambda: Network.from_edges(["ab", "bc"]), r"\(id, id\)"),
        (lambda: Network.from_edges("edges.csv"), "read_network"),
        (lambda: Network.from_edges(nx.grid_2d_graph(2, 2)), "from_networkx"),
        (lambda: Network.from_edges(PATH), "from_adjacency"),
        (lambda: Network.from_edges([]), "empty"),
        (lambda: Network.from_edges([(1, 2, -1)]), "negative"),
        (lambda: Network.from_edges([(1, 2)], weights=True), "have none"),
        (lambda: Network.from_edges([(1, 2)], pd.DataFrame(index=["1", "2"])), "not in the node"),
        (lambda: Network.from_adjacency(PATH[:2]), "square"),
        (lambda: Network.from_adjacency([["a", "b"], ["c", "d"]]), "only numbers"),
        (lambda: Network.from_adjacency(PATH, pd.DataFrame(index=list("aab"))), "'a' twice"),
        (lambda: Network.from_networkx(PATH), "NetworkX graph"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()
