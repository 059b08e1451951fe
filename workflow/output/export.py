"""A network with its communities, for NetworkX, Gephi and Cytoscape."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pymc_sbm.networks.attribute_kinds import kind_of
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import SIDE_NAMES, Network
from pymc_sbm.output.files import atomic
from pymc_sbm.output.reported import Reported

if TYPE_CHECKING:
    import networkx as nx

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# NetworkX's GEXF writer gives these node attributes a meaning of its own.
_RESERVED = ("id", "pid", "start", "end", "viz", "parents", "spells", "slices")


def _text(value: Any) -> str:
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(value))


def _columns(
    fit: Reported, given: Iterable[tuple[Any, pd.Series]], reserved: Collection[str] = ()
) -> dict[Any, pd.Series]:
    """Our results, then the user's attributes. One whose name is taken gains ``input_``."""
    columns = {"community": fit.labels, "probability": fit.certainty}
    if fit.network.two_mode:
        columns["side"] = pd.Series(SIDE_NAMES[fit.network.sides])
    for name, column in given:
        while name in columns or name in reserved:
            name = f"input_{name}"
        columns[name] = column
    return columns


def _graph(network: Network, ids: pd.Index, columns: dict[Any, pd.Series]) -> "nx.Graph":
    import networkx as nx

    graph = nx.DiGraph() if network.directed else nx.Graph()
    graph.add_nodes_from(ids)
    for name, column in columns.items():
        present = column.notna().to_numpy()
        nx.set_node_attributes(graph, dict(zip(ids[present], column[present].tolist())), name)
    ends = [ids[end] for end in network.edges.T]
    if network.weights is None:
        graph.add_edges_from(zip(*ends))
    else:
        graph.add_weighted_edges_from(zip(*ends, network.weights.tolist()))
    return graph


def to_graph(fit: Reported, network: Network) -> "nx.Graph":
    """Ids and attributes keep their types."""
    nodes = network.nodes
    if not network.two_mode:
        return _graph(network, network.ids, _columns(fit, nodes.items()))
    sides = pd.Series(network.sides, network.ids)
    given = [(n, c) for n, c in nodes.items() if n != "bipartite" or c.tolist() != sides.tolist()]
    return _graph(network, network.ids, _columns(fit, given, ["bipartite"]) | {"bipartite": sides})


def _for_xml(column: pd.Series) -> pd.Series:
    if kind_of(column) == "numeric":
        present = pd.to_numeric(column.reset_index(drop=True).dropna())
        return present.astype(object).reindex(range(len(column)))
    return column.astype(object).map(_text, na_action="ignore")


def export_graph(fit: Reported, network: Network, path: Path) -> None:
    """Ids, and attributes that are not numbers, become text."""
    import networkx as nx

    writer = {".graphml": nx.write_graphml, ".gexf": nx.write_gexf}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell the format of {path}. End its name in .graphml or .gexf.")
    ids = pd.Index([_text(node) for node in network.ids])
    if ids.has_duplicates:
        raise InputError(
            f"Different ids would be written as {examples(ids[ids.duplicated()])}. Rename them."
        )
    columns = _columns(fit, ((_text(n), c) for n, c in network.nodes.items()), _RESERVED)
    graph = _graph(network, ids, {name: _for_xml(column) for name, column in columns.items()})
    with atomic(path) as temporary:
        writer(graph, temporary)
