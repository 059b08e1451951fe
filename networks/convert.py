"""List the edges of Python objects: pairs, tables, matrices and other libraries' graphs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_sbm.networks.columns import named_ends, plain, weight_column
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.tidy import Listing, id_index, indexed_by_id


def _edge_frame(edges: Any) -> pd.DataFrame:
    if isinstance(edges, pd.DataFrame):
        return edges
    if isinstance(edges, str | os.PathLike):
        raise InputError(f"Expected pairs of ids, but got {edges!r}. For a file, use read_network.")
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 2:
        return pd.DataFrame(edges)
    if hasattr(edges, "adj") or sparse.issparse(edges) or isinstance(edges, Mapping):
        raise InputError(
            f"Expected pairs of ids, but got {type(edges).__name__}. For a graph or a matrix, "
            "use Network.from_networkx or Network.from_adjacency."
        )
    if isinstance(edges, np.ndarray) and edges.shape == (3, 3) and np.isin(edges, (0, 1)).all():
        raise InputError("This looks like an adjacency matrix. Use Network.from_adjacency.")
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
    blank = np.any([column.isna() | column.isin([""]) for column in columns], axis=0)
    if blank.any():
        raise InputError(
            f"Row {examples(frame.index[blank])} has a blank endpoint. Fill it in or remove it."
        )
    return columns, frame.iloc[:, [c for c in range(frame.shape[1]) if c not in ends]]


def pair_ends(pairs: Any) -> list[pd.Index]:
    """The first and the second ids of some pairs."""
    return _split_ends(_edge_frame(pairs))[0]


def _weights(columns: pd.DataFrame, weights: bool | str | None) -> np.ndarray | None:
    name = weight_column(list(columns.columns), weights)
    if name is None:
        return None
    if list(columns.columns).count(name) > 1:
        raise InputError(f"Two columns share the name {name!r}. Rename one.")
    numbers = pd.to_numeric(columns[name], errors="coerce")
    if not weights and numbers.isna().all():
        return None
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
    if frame.shape[1] > 2 and plain(frame.columns[0]) == "unnamed0":  # read_csv's row numbers
        frame = frame.iloc[:, 1:]
    (first, second), others = _split_ends(frame)
    listing = Listing(*number_ends(first, second), _weights(others, weights), bool(weights))
    if frame.shape[1] > 2 and named_ends(list(frame.columns)) is None:
        listing.notes.append(f"the columns {examples(frame.columns[:2])} taken as the edges' ends")
    return listing


def list_matrix(matrix: Any, nodes: pd.DataFrame | None, weights: bool | None) -> Listing:
    ids = None
    if isinstance(matrix, pd.DataFrame):
        named = [axis for axis in matrix.axes if not _counts_from_zero(axis)]
        for names in named:
            if names.has_duplicates:
                twice = examples(names[names.duplicated()])
                raise InputError(f"The matrix names {twice} twice. Make its names unique.")
        if len(named) == 2 or (named and set(matrix.index) == set(matrix.columns)):
            matrix = _align_columns(matrix)
            named = [matrix.index]
        ids = id_index(named[0]) if named else None
        matrix = matrix.to_numpy(dtype=object, na_value=np.nan)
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
        ids = id_index(np.arange(n) if nodes is None else _table_ids(nodes, n))
    entries = sparse.coo_array(values, dtype=float, copy=True)
    entries.sum_duplicates()
    stated = entries.data != 0
    pairs = np.column_stack([entries.row, entries.col])[stated]
    found = entries.data[stated]
    if weights is False:
        found = np.where(np.isnan(found), np.nan, 1.0)
    return Listing(pd.DataFrame(index=ids), pairs, found, bool(weights), is_matrix=True)


def _counts_from_zero(axis: pd.Index) -> bool:
    return isinstance(axis, pd.RangeIndex) and axis.equals(pd.RangeIndex(len(axis)))


def _table_ids(nodes: pd.DataFrame, n: int) -> pd.Index:
    """Row by row, unless the ids are the row numbers themselves in another order."""
    ids = indexed_by_id(nodes, []).index
    if ids.has_duplicates:
        twice = examples(ids[ids.duplicated()])
        raise InputError(f"The node table has {twice} twice. Give one row for each matrix row.")
    if ids.dtype.kind in "iu" and ids.sort_values().equals(pd.RangeIndex(n)):
        return id_index(np.arange(n))
    return ids


def _align_columns(matrix: pd.DataFrame) -> pd.DataFrame:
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
