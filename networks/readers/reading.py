"""Read networks, node tables and lists of pairs from files."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks import convert
from pymc_sbm.networks.attributes import as_names, mark_categorical
from pymc_sbm.networks.columns import named_ends
from pymc_sbm.networks.errors import InputError, examples, require_choice
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.readers.adjacency_lists import (
    drop_list_title,
    is_nomination_table,
    list_adjacency_table,
)
from pymc_sbm.networks.readers.biadjacency import (
    is_biadjacency,
    list_biadjacency_table,
    require_told,
)
from pymc_sbm.networks.readers.decoding import as_seen, decode, is_utf8, read_bytes
from pymc_sbm.networks.readers.edge_lists import (
    declares_two_modes,
    end_ids,
    find_ends,
    flatten_networkx_data,
    list_edge_table,
)
from pymc_sbm.networks.readers.formats import find_format, named_format
from pymc_sbm.networks.readers.gml import parse_gml
from pymc_sbm.networks.readers.matrices import TWO_KINDS, all_values, is_matrix, list_matrix_table
from pymc_sbm.networks.readers.matrix_market import list_matrix_market
from pymc_sbm.networks.readers.node_link import parse_node_link
from pymc_sbm.networks.readers.node_tables import node_frame
from pymc_sbm.networks.readers.odd_ids import notes_on_ids
from pymc_sbm.networks.readers.options import Options
from pymc_sbm.networks.readers.pajek import parse_pajek
from pymc_sbm.networks.readers.tables.grid import Table, split_table
from pymc_sbm.networks.readers.tables.headers import drop_title, has_edge_header
from pymc_sbm.networks.readers.tables.separators import named_separator
from pymc_sbm.networks.readers.tables.workbooks import is_workbook, read_sheet
from pymc_sbm.networks.readers.ucinet import list_ucinet
from pymc_sbm.networks.readers.xml_graphs import parse_xml_graph
from pymc_sbm.networks.sides import PREFIXES
from pymc_sbm.networks.text import printable
from pymc_sbm.networks.tidy import Listing, id_column, id_index, indexed_by_id

FilePath = str | os.PathLike[str]
_NODE_AND_COLON = re.compile(r"^([^\s:,;#][^\n:,;]*+):(?: +|$)", re.MULTILINE)
_GRAPH_PARSERS = {
    "gml": parse_gml,
    "pajek": parse_pajek,
    "graphml": parse_xml_graph,
    "gexf": parse_xml_graph,
    "json": parse_node_link,
}


def read_network(
    path: FilePath,
    nodes: FilePath | pd.DataFrame | None = None,
    *,
    directed: bool | None = None,
    weights: bool | str | None = None,
    missing: Any = None,
    format: str | None = None,
    categorical: str | Sequence[str] = (),
    header: bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    two_mode: bool | None = None,
    column_nodes: FilePath | pd.DataFrame | None = None,
) -> Network:
    """Read an edge list, an adjacency list, a matrix or a graph file.

    Ids are text. The result is undirected and unweighted unless asked otherwise, and its
    ``notes`` say what was done to the input.

    Parameters
    ----------
    path : path
        A text file, which may be compressed, or an .xlsx workbook.
    nodes : path or DataFrame, optional
        Node attributes, joined by id.
    directed : bool, optional
        Keep the direction of edges.
    weights : bool or str, optional
        True or a column's name keeps weights. False ignores the column of weights.
    missing : path or pairs of ids, optional
        Pairs to mark as unobserved.
    format : str, optional
        'edgelist', 'adjlist', 'matrix', 'mtx', 'gml', 'graphml', 'gexf', 'pajek', 'json' or 'dl'.
    categorical : list of str
        Node attributes whose numbers are codes.
    header : bool, optional
        Whether the first row of `path` names its columns.
    separator : str, optional
        What separates the cells of `path`: one character, 'tab' or 'space'.
    encoding : str, optional
        For `path`, and for the other files if they are not UTF-8.
    decimal : {'.', ','}, optional
        The decimal mark in tables.
    source, target : str or int, optional
        The columns that hold the edges' ends: names, or positions from 1.
    two_mode : bool, optional
        Whether sources and targets, or rows and columns, are two kinds of node. By default,
        only if the file says so.
    column_nodes : path or DataFrame, optional
        Attributes of the second side. `nodes` then describes the first.

    Returns
    -------
    Network
        Print it to see what was read.

    Raises
    ------
    InputError
        If a file is damaged or ambiguous. The message names the cause and the fix.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "edges.csv")
    ...     _ = path.write_text("source,target\\n007,7\\n7,NA\\n")
    ...     list(read_network(path).ids)
    ['007', '7', 'NA']
    """
    format = None if format is None else named_format(format)
    separator = None if separator is None else named_separator(separator)
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ","))
    categorical = as_names(categorical)
    given = (nodes, column_nodes)
    tables = [_node_table(table, encoding) for table in given]
    known = {node for table in tables for node in _first_cells(table)}
    options = Options(header, weights, decimal, source, target, two_mode, known)
    with naming(path) as file:
        listing, two_mode = _list_file(file, format, separator, encoding, options)
        require_within("nodes", len(listing.nodes))
    first, second = (
        _attributes(table, origin, listing, decimal, categorical)
        for table, origin in zip(tables, given)
    )
    ids = listing.nodes.index.tolist()
    for attributes in (first, second):
        if attributes is not None:
            _use_matching_ids(listing, attributes.index)
            ids += attributes.index.dropna().tolist()
    listing.notes += notes_on_ids(ids)
    network = Network.from_listing(listing, first, directed, two_mode, second)
    network = mark_categorical(network, categorical)
    if missing is None:
        return network
    if isinstance(missing, str | os.PathLike):
        return network.hide(read_pairs(missing, network, encoding=encoding))
    ends = ([_id_text(end) for end in ends] for ends in convert.pair_ends(missing))
    return network.hide(list(zip(*ends)))


def _node_table(given: Any, encoding: str | None) -> Table | pd.DataFrame | None:
    if given is None or isinstance(given, pd.DataFrame):
        return given
    with naming(given) as file:
        return side_table(file, "nodes", encoding)


def _first_cells(table: Table | pd.DataFrame | None) -> Collection[str]:
    if isinstance(table, pd.DataFrame):
        return list(map(_id_text, indexed_by_id(table, []).index))
    return () if table is None else table.cells[1:, 0]


def _attributes(
    table: Table | pd.DataFrame | None,
    origin: Any,
    listing: Listing,
    decimal: str | None,
    categorical: Sequence[str],
) -> pd.DataFrame | None:
    if table is None:
        return None
    listed = {*listing.nodes.index, *(() if listing.other_ids is None else listing.other_ids)}
    # In a list of people and films, each column's name is also that of its table's ids.
    names = listing.end_names if listing.end_names and not named_ends(listing.end_names) else ()
    if isinstance(table, pd.DataFrame):
        return _with_text_ids(table, listed, names)
    with naming(origin):
        attributes = node_frame(table, listed, decimal, categorical, names)
    listing.notes += [f"node table: {note}" for note in table.notes]
    return attributes


def read_pairs(path: FilePath, network: Network, *, encoding: str | None = None) -> pd.DataFrame:
    """Pairs of ids as `network` has them, in the columns source and target, in file order."""
    texts = [_id_text(node) for node in network.ids]
    position = {text: at for at, text in enumerate(texts)}
    shared = {text for at, text in enumerate(texts) if position[text] != at}
    with naming(path) as file:
        table = side_table(file, "pairs", encoding)
        prefixed = network.two_mode and texts[0].startswith(PREFIXES[0])
        known = {*texts, *(text.partition(":")[2] for text in texts if prefixed)}
        header = table.width > 1 and has_edge_header(table, known)
        _, body, ends = find_ends(table, bool(header), Options(two_mode=network.two_mode))
        cells = np.column_stack(end_ids(body, ends)).ravel()
        if prefixed:  # a bare name goes by its place in the pair
            cells[:] = [c if c in position else PREFIXES[at % 2] + c for at, c in enumerate(cells)]
        found = np.array([position.get(cell, -1) for cell in cells], dtype=np.int64)
        if (found < 0).any():
            raise InputError(
                f"These ids are not in the network: {examples(dict.fromkeys(cells[found < 0]))}, "
                f"first on line {body.lines[(found < 0).argmax() // 2]}. Use ids as it has them, "
                f"such as {examples(network.ids, 3)}, in columns named source and target."
            )
        if unclear := shared.intersection(cells):
            raise InputError(
                f"Several of the network's ids are written {examples(sorted(unclear))}. "
                "Give the pairs in Python, where ids keep their types."
            )
    return pd.DataFrame({"source": network.ids[found[::2]], "target": network.ids[found[1::2]]})


@contextmanager
def naming(path: Any) -> Iterator[Path]:
    """Say in every refusal which file it is about."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, but got {type(path).__name__}. For data in Python, use "
            "Network.from_edges, Network.from_adjacency or Network.from_networkx."
        )
    try:
        yield Path(os.path.expanduser(path))
    except InputError as error:
        raise InputError(f"{printable(os.fspath(path))}: {error}") from None


def _list_file(
    path: Path, format: str | None, separator: str | None, encoding: str | None, options: Options
) -> tuple[Listing, bool | None]:
    """The edges, and whether they are known to be two-mode."""
    data = read_bytes(path)
    notes: list[str] = []
    if is_workbook(data):
        return _list_table(read_sheet(data, "edges", notes), format, options)
    text = decode(data, encoding, notes)
    format = format or find_format(text, path.name)
    if format == "adjlist":
        text = _NODE_AND_COLON.sub(r"\1\t", text) if _NODE_AND_COLON.match(text) else text
        return _list_table(split_table(text, separator, notes, ragged=True), format, options)
    if format in ("table", "edgelist", "matrix"):
        if flat := flatten_networkx_data(text, options.weights):
            options = replace(options, weights=options.weights and True)
        return _list_table(split_table(flat or text, separator, notes), format, options)
    if options.names_columns:
        raise InputError("This file has no columns to choose. Leave out source= and target=.")
    if format == "mtx":
        listing = list_matrix_market(text, options.weights, options.two_mode)
    elif format == "dl":
        listing = list_ucinet(text, options)
        if options.two_mode is False and listing.sides is not None:
            raise InputError("This DL file has two modes. Leave out two_mode=False (--one-mode).")
    else:
        listing = _GRAPH_PARSERS[format](text).listing(options.weights, format in ("gml", "pajek"))
    return replace(listing, notes=notes + listing.notes), options.two_mode


def _list_table(table: Table, format: str | None, options: Options) -> tuple[Listing, bool | None]:
    if declares_two_modes(table):
        if options.two_mode is False:
            raise InputError(
                "This is a two-mode network ('% bip'), in which 1 on the left is not 1 on the "
                "right. Leave out two_mode=False (--one-mode)."
            )
        table.notes.append("read as two-mode, as it is marked")
        format, options = "edgelist", replace(options, two_mode=True)
    if format == "adjlist":
        listing = list_adjacency_table(drop_list_title(table, options.header), options)
        return listing, options.two_mode
    table = drop_title(table, options.header, options.column_names())
    free = format in (None, "table")
    if free and is_nomination_table(table, options):
        listing = list_adjacency_table(table, options)
    elif format == "matrix" or (free and _holds_matrix(table, options)):
        listing = (list_biadjacency_table if options.two_mode else list_matrix_table)(
            table, options
        )
    else:
        listing = list_edge_table(table, options, one_target=format == "edgelist")
    return listing, options.two_mode


def _holds_matrix(table: Table, options: Options) -> bool:
    if options.names_columns:
        return False
    if options.two_mode:
        return require_told(is_biadjacency(table))
    if is_matrix(table, options.header):
        return True
    if not all_values(table.cells[1:, 0]) and is_biadjacency(table):
        raise InputError(
            f"This looks like a matrix that is not square. {TWO_KINDS} If it lists edges, say "
            "format='edgelist' (--format)."
        )
    return False


def side_table(path: Path, role: str, encoding: str | None) -> Table:
    data = read_bytes(path)
    notes: list[str] = []
    if is_workbook(data):
        return drop_title(read_sheet(data, role, notes))
    text = decode(data, None if is_utf8(data) else encoding, notes)
    if find_format(text, "") not in ("table", "adjlist"):
        raise InputError(f"This is a graph file, not a table of {role}. Give CSV or .xlsx.")
    return drop_title(split_table(text, None, notes))


def _id_text(node: Any) -> str:
    return as_seen(str(node)).strip()


def _with_text_ids(
    nodes: pd.DataFrame, known: Collection[str], likely: Collection[str]
) -> pd.DataFrame:
    """A file's ids are text, so a DataFrame's are matched by their text."""
    name = id_column(nodes, known, likely) or nodes.index.name or "id"
    nodes = indexed_by_id(nodes, [], known, likely)
    if nodes.index.hasnans:
        return nodes
    return nodes.set_axis(id_index(map(_id_text, nodes.index)).rename(name))


def _use_matching_ids(listing: Listing, table_ids: pd.Index) -> None:
    """Graph files have ids and labels, and a node table may go by either."""
    ids, others = listing.nodes.index, listing.other_ids
    if others is not None and others.isin(table_ids).sum() > ids.isin(table_ids).sum():
        if "label" not in listing.nodes and "name" not in listing.nodes:
            listing.nodes["label"] = ids
        listing.nodes.index = others
        listing.notes.append(
            f"nodes named as in the node table: {examples(others[:1])} for {examples(ids[:1])}"
        )
