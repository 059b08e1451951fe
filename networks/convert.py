"""List the edges of Python objects: pairs, tables, matrices and other libraries' graphs."""

import os
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_sbm.networks.columns import named_ends, weight_column
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.tidy import Listing, id_column, id_index


def _edge_frame(edges: Any) -> pd.DataFrame:
    if isinstance(edges, pd.DataFrame):
        return edges
    if isinstance(edges, str | os.PathLike):
        raise InputError(f"Expected pairs of ids, but got {edges!r}. For a file, use read_network.")
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 2:
        return pd.DataFrame(edges)
    try:
        rows = [() if isinstance(row, str) else tuple(row) for row in edges]
    except TypeError:
        rows = [()]
    widths = {len(row) for row in rows} or {2}
    if widths not in ({2}, {3}):
        raise InputError(
            "Give every pair as (id, id), or every one as (id, id, weight), as in [('a', 'b')]."
        )
    names = ["source", "target", "weight"][: widths.pop()]
    return pd.DataFrame(
        {name: pd.Series([row[c] for row in rows], dtype=object) for c, name in enumerate(names)}
    )


def _split_ends(frame: pd.DataFrame) -> tuple[list[pd.Index], pd.DataFrame]:
    if frame.shape[1] < 2:
        raise InputError("A table of pairs needs two columns of ids. Name them source and target.")
    ends = named_ends(list(frame.columns)) or (0, 1)
    columns = [id_index(frame.iloc[:, end]) for end in ends]
    blank = columns[0].isna() | columns[1].isna()
    if blank.any():
        raise InputError(
            f"Row {examples(frame.index[blank])} has a blank endpoint. Fill it in or remove the row."
        )
    return columns, frame.iloc[:, [c for c in range(frame.shape[1]) if c not in ends]]


def pair_ends(pairs: Any) -> list[pd.Index]:
    """The first and the second ids of some pairs."""
    return _split_ends(_edge_frame(pairs))[0]


def _weights(columns: pd.DataFrame, weights: bool | str | None) -> np.ndarray | None:
    name = weight_column(list(columns.columns), weights)
    if name is None:
        return None
    numbers = pd.to_numeric(columns[name], errors="coerce")
    words = columns[name][numbers.isna() & columns[name].notna()]
    if len(words):
        raise InputError(
            f"The weights in {name!r} must be numbers, but include {examples(words)}. "
            "Correct them, or ignore the column with weights=False."
        )
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def number_ends(first: Any, second: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The nodes in order of appearance, and each edge as positions among them."""
    common = first.dtype if first.dtype == second.dtype and first.dtype.kind in "iuf" else object
    ends = np.column_stack([np.asarray(first, dtype=common), np.asarray(second, dtype=common)])
    codes, ids = pd.factorize(ends.ravel())
    return pd.DataFrame(index=id_index(ids)), codes.reshape(-1, 2)


def list_edges(edges: Any, weights: bool | str | None) -> Listing:
    frame = _edge_frame(edges)
    (first, second), others = _split_ends(frame)
    listing = Listing(*number_ends(first, second), _weights(others, weights), bool(weights))
    if frame.shape[1] > 2 and named_ends(list(frame.columns)) is None:
        listing.notes.append(f"the columns {examples(frame.columns[:2])} taken as the edges' ends")
    return listing


def list_matrix(matrix: Any, nodes: pd.DataFrame | None, weights: bool | None) -> Listing:
    ids = None
    if isinstance(matrix, pd.DataFrame) and not isinstance(matrix.columns, pd.RangeIndex):
        if not isinstance(matrix.index, pd.RangeIndex):
            matrix = _align_columns(matrix)
        ids = id_index(matrix.columns)
    try:
        values = matrix if sparse.issparse(matrix) else np.ma.asarray(matrix, float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"An adjacency matrix must hold only numbers or NaN: {error}.") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"An adjacency matrix must be square, but this one has shape {values.shape}. "
            "For a list of edges, use Network.from_edges."
        )
    n = values.shape[0]
    if ids is None and nodes is not None and len(nodes) != n:
        raise InputError(
            f"The matrix has {n:,} unnamed rows and the node table has {len(nodes):,}. "
            "Give one table row for each matrix row, in the same order."
        )
    if ids is None:
        ids = id_index(np.arange(n) if nodes is None else _table_ids(nodes))
    entries = sparse.coo_array(values, dtype=float)
    stated = entries.data != 0
    pairs = np.column_stack([entries.row, entries.col])[stated]
    found = entries.data[stated]
    if weights is False:
        found = np.where(np.isnan(found), np.nan, 1.0)
    return Listing(pd.DataFrame(index=ids), pairs, found, bool(weights), is_matrix=True)


def _table_ids(nodes: pd.DataFrame) -> Any:
    named = id_column(nodes)
    return nodes.index if named is None else nodes[named]


def _align_columns(matrix: pd.DataFrame) -> pd.DataFrame:
    if matrix.index.has_duplicates or matrix.columns.has_duplicates:
        names = matrix.index if matrix.index.has_duplicates else matrix.columns
        raise InputError(
            f"The matrix names {examples(names[names.duplicated()])} twice. Make its names unique."
        )
    order = matrix.columns.astype(str).get_indexer(matrix.index.astype(str))
    if (order < 0).any() or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"The matrix's rows ({examples(matrix.index)}) and columns "
            f"({examples(matrix.columns)}) must name the same nodes."
        )
    return matrix.iloc[:, order].set_axis(matrix.index, axis=1)


def list_networkx(graph: Any, weights: bool | str | None) -> Listing:
    if not hasattr(graph, "adj"):
        raise InputError(f"Expected a NetworkX graph, but got {type(graph).__name__}.")
    nodes = pd.DataFrame([data for _, data in graph.nodes(data=True)], index=id_index(graph.nodes))
    position = {node: i for i, node in enumerate(graph.nodes)}
    edges = list(graph.edges(data=True))
    pairs = np.array([(position[u], position[v]) for u, v, _ in edges], dtype=np.int64)
    columns = pd.DataFrame([data for _, _, data in edges])
    return graph_listing(nodes, pairs, columns, weights, graph.is_directed())


def list_igraph(graph: Any, weights: bool | str | None) -> Listing:
    if not hasattr(graph, "get_edgelist"):
        raise InputError(f"Expected an igraph graph, but got {type(graph).__name__}.")
    attributes = {name: graph.vs[name] for name in graph.vs.attributes()}
    ids = id_index(attributes.pop("name", range(graph.vcount())))
    if ids.has_duplicates:
        raise InputError(
            f"Several vertices are named {examples(ids[ids.duplicated()])}. Make the names unique."
        )
    columns = pd.DataFrame({name: graph.es[name] for name in graph.es.attributes()})
    pairs = np.array(graph.get_edgelist(), dtype=np.int64)
    return graph_listing(
        pd.DataFrame(attributes, ids), pairs, columns, weights, graph.is_directed()
    )


def graph_listing(
    nodes: pd.DataFrame,
    pairs: np.ndarray,
    columns: pd.DataFrame,
    weights: bool | str | None,
    directed: bool,
) -> Listing:
    """In graph libraries and graph files, an edge that states no weight has weight 1."""
    found = _weights(columns, weights)
    if found is not None:
        found = np.where(np.isnan(found), 1.0, found)
    return Listing(nodes, pairs.reshape(-1, 2), found, bool(weights), directed, mutual=not directed)
