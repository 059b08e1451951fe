"""Write a network and its communities for Gephi and Cytoscape."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_sbm.networks.attributes import kind_of
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import SIDE_NAMES, Network
from pymc_sbm.output.files import atomic

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# NetworkX's GEXF writer gives these node attributes a meaning of its own.
_RESERVED = ("id", "pid", "start", "end", "viz", "parents", "spells", "slices")


def _text(value: Any) -> str:
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(value))


def export_graph(network: Network, results: pd.DataFrame, path: Path) -> None:
    """`results` become node attributes. One of the user's own with such a name gains ``input_``."""
    import networkx as nx

    writer = {".graphml": nx.write_graphml, ".gexf": nx.write_gexf}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell the format of {path}. End its name in .graphml or .gexf.")
    ids = pd.Index([_text(node) for node in network.ids])
    if ids.has_duplicates:
        raise InputError(
            f"Different ids would be written as {examples(ids[ids.duplicated()])}. Rename them."
        )
    graph = nx.DiGraph() if network.directed else nx.Graph()
    graph.add_nodes_from(ids)
    if network.two_mode:
        results = results.assign(side=SIDE_NAMES[network.sides])
    taken = {*results.columns, *_RESERVED}
    columns = dict(results.items())
    for name, column in network.nodes.items():
        name = _text(name)
        while name in taken:
            name = "input_" + name
        taken.add(name)
        columns[name] = column
    for name, column in columns.items():
        present = column.notna().to_numpy()
        numeric = kind_of(column) == "numeric"
        values = pd.to_numeric(column[present]).tolist() if numeric else map(_text, column[present])
        nx.set_node_attributes(graph, dict(zip(ids[present], values)), name)
    ends = [ids[end] for end in network.edges.T]
    if network.weights is None:
        graph.add_edges_from(zip(*ends))
    else:
        graph.add_weighted_edges_from(zip(*ends, network.weights.tolist()))
    with atomic(path) as temporary:
        writer(graph, temporary)
