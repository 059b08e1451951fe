"""List the edges of Python objects: pairs, tables, matrices and other libraries' graphs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_sbm.networks.columns import named_ends, plain, weight_column
from pymc_sbm.networks.ends import Column, given_ends, infer_ends, looks_like_time
from pymc_sbm.networks.errors import InputError, examples, warn
from pymc_sbm.networks.sides import side_by_side
from pymc_sbm.networks.tidy import Listing, id_column, id_index, indexed_by_id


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


def _split_ends(
    frame: pd.DataFrame, ends: tuple[int, int] | None = None
) -> tuple[list[pd.Index], pd.DataFrame]:
    if frame.shape[1] < 2:
        raise InputError("A table of pairs needs two columns of ids. Name them source and target.")
    ends = ends or named_ends(list(frame.columns)) or (0, 1)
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


def note_times_as_weights(name: Any, notes: list[str]) -> None:
    text = f"{name!r} looks like times, but is used as weights, which add up where a pair repeats"
    notes.append(f"{text}; if that is not meant, leave out weights= (--weights)")
    warn(notes[-1])


def _add_weights(listing: Listing, columns: pd.DataFrame, weights: bool | str | None) -> Listing:
    numeric = {name: column for name, column in columns.items() if column.dtype.kind in "iufM"}
    times = [n for n, c in numeric.items() if looks_like_time(n, c.to_numpy(), listing.pairs)]
    name = weight_column(list(columns.columns), weights, times)
    if name in times:
        note_times_as_weights(name, listing.notes)
    if name is not None:
        listing.weights = _weights(columns, name, weights)
    elif weights is None:
        listing.unused_numbers = [n for n in numeric if n not in times and numeric[n].nunique() > 1]
    listing.keep_weights = bool(weights)
    return listing


def _weights(columns: pd.DataFrame, name: Any, weights: bool | str | None) -> np.ndarray | None:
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


def list_edges(
    edges: Any, weights: bool | str | None, source: Column, target: Column, two_mode: bool | None
) -> Listing:
    frame, notes = _edge_frame(edges), []
    names = list(frame.columns)
    counted_rows = len(names) > 2 and plain(names[0]) == "unnamed0"  # as read_csv calls them
    ends = given_ends(source, target, names) or named_ends(names)
    if ends is None and len(names) > 2:
        columns = [column.to_numpy() for _, column in frame.items()]
        ends = infer_ends(names, columns, counted_rows, two_mode)
        if len(names) - counted_rows > 2:
            notes.append(
                f"the columns {examples(names[at] for at in ends)} taken as the edges' ends"
            )
    (first, second), others = _split_ends(frame, ends)
    ends = ends or (0, 1)
    listing = Listing(*number_ends(first, second), notes=notes, from_columns=True)
    if all(isinstance(names[at], str) for at in ends):
        listing.end_names = names[ends[0]], names[ends[1]]
    return _add_weights(listing, others.iloc[:, int(counted_rows and 0 not in ends) :], weights)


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
    values = _numbers(matrix)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"An adjacency matrix must be square, but this one has shape {values.shape}. "
            "For a two-mode network, use Network.from_biadjacency; for a list of edges, from_edges."
        )
    n = values.shape[0]
    if ids is None and nodes is not None and len(nodes) != n:
        raise InputError(
            f"The matrix has {n:,} unnamed rows and the node table has {len(nodes):,}. "
            "Give one table row for each matrix row, in the same order."
        )
    if ids is None:
        ids = id_index(np.arange(n) if nodes is None else _table_ids(nodes, n))
    pairs, found = _entries(values, weights)
    return Listing(pd.DataFrame(index=ids), pairs, found, bool(weights), is_matrix=True)


def list_biadjacency(
    matrix: Any, nodes: pd.DataFrame | None, column_nodes: pd.DataFrame | None, weights: bool | None
) -> tuple[Listing, pd.DataFrame | None]:
    """The edges, and the columns' table as it is to be joined."""
    values = _numbers(matrix)
    if values.ndim != 2:
        raise InputError(f"A matrix has rows and columns, but this has shape {values.shape}.")
    height, width = values.shape
    tables = [nodes, column_nodes]
    if nodes is not None and column_nodes is None and len(nodes) == height + width:
        whole = indexed_by_id(nodes, [])
        whole = whole.reindex(_table_ids(nodes, len(nodes)))
        tables = [whole.iloc[:height], whole.iloc[height:]]
    ids = []
    for side, (table, size) in enumerate(zip(tables, values.shape)):
        what = ("rows", "columns")[side]
        if isinstance(matrix, pd.DataFrame) and not _counts_from_zero(matrix.axes[side]):
            ids.append(id_index(matrix.axes[side]))
            if ids[-1].has_duplicates or ids[-1].hasnans:
                bad = examples(ids[-1][ids[-1].duplicated() | ids[-1].isna()])
                raise InputError(f"The matrix's {what} need unique names, but have {bad}.")
        elif table is None:
            ids.append(id_index(np.arange(size) + side * height))
        elif len(table) == size:
            unnamed = _counts_from_zero(table.index) and id_column(table) is None
            if side and unnamed and column_nodes is not None:
                table = column_nodes = table.set_axis(id_index(np.arange(size) + height))
            ids.append(_table_ids(table, size))
        else:
            raise InputError(
                f"The matrix has {size:,} unnamed {what} and their node table has {len(table):,} "
                "rows. Give one table row for each, in the same order."
            )
    pairs, found = _entries(values, weights)
    listing = side_by_side(ids[0], ids[1], pairs, weights=found, keep_weights=bool(weights))
    return listing, column_nodes


def _numbers(matrix: Any) -> Any:
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.to_numpy(dtype=object, na_value=np.nan)
    try:
        return matrix if sparse.issparse(matrix) else np.ma.asarray(matrix, float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"An adjacency matrix must hold only numbers or NaN: {error}.") from None


def _entries(values: Any, weights: bool | None) -> tuple[np.ndarray, np.ndarray]:
    entries = sparse.coo_array(values, dtype=float, copy=True)
    entries.sum_duplicates()
    stated = entries.data != 0
    pairs = np.column_stack([entries.row, entries.col])[stated]
    found = entries.data[stated]
    if weights is False:
        found = np.where(np.isnan(found), np.nan, 1.0)
    return pairs, found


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
            f"({examples(matrix.columns)}) must name the same nodes. For a two-mode network, "
            "use Network.from_biadjacency."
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
    listing = Listing(nodes, pairs.reshape(-1, 2), declared_directed=directed, mutual=not directed)
    if (found := _add_weights(listing, columns, weights).weights) is not None:
        listing.weights = np.where(np.isnan(found), 1.0, found)
    return listing
