import numpy as np
import pandas as pd
import pytest

from pymc_sbm.networks import read_network


@pytest.mark.parametrize(
    ("name", "n_nodes", "n_edges"),
    [
        ("asoiaf-book1-edges.csv", 187, 684),
        ("ca-GrQc.txt", 5242, 14484),
        ("out.moreno_train", 64, 243),
        ("ca-netscience.mtx", 379, 914),
        ("quakers-network.graphml", 96, 162),
        ("miserables_handedited.gexf", 77, 254),
        ("ERDOS971.NET", 472, 1314),
        ("mexican_power.paj", 35, 117),
        ("polbooks.gml", 105, 441),
        ("polblogs.gml", 1490, 16715),
        ("weddell_net.csv", 488, 15435),
        ("sorority_matrix_wmissingdata.csv", 72, 120),
    ],
)
def test_true_counts_with_no_options(shared, name, n_nodes, n_edges):
    nodes = shared / "files" / name.replace("edges", "nodes") if "-edges" in name else None
    net = read_network(shared / "files" / name, nodes)
    assert (net.n_nodes, net.n_edges) == (n_nodes, n_edges)


@pytest.mark.long
def test_benchmark_networks_agree_with_pandas(shared):
    folders = [path.parent for path in (shared / "data").glob("*/edges.csv")]
    assert folders
    for folder in folders:
        edges = pd.read_csv(folder / "edges.csv", dtype={"source": str, "target": str})
        is_signed = (edges.get("weight", pd.Series()) < 0).any()  # which is refused unless told
        options = {"weights": False} if is_signed else {}
        net = read_network(folder / "edges.csv", folder / "nodes.csv", **options)
        nodes = pd.read_csv(folder / "nodes.csv", index_col="id", dtype={"id": str})
        nodes = nodes.replace(r"^\s+|\s+$", "", regex=True)
        pd.testing.assert_frame_equal(net.nodes, nodes, check_column_type=False)
        edges = edges[edges["source"] != edges["target"]].dropna()
        assert list(np.unique(net.keys(net.positions(edges)))) == list(net.keys(net.edges))
