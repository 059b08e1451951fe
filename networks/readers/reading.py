"""Read networks, node tables and lists of pairs from files."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks import convert
from pymc_sbm.networks.attributes import as_names, mark_categorical
from pymc_sbm.networks.errors import InputError, examples, require_choice
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.readers.decoding import as_seen, decode, is_utf8, read_bytes
from pymc_sbm.networks.readers.edge_lists import (
    end_ids,
    find_ends,
    flatten_networkx_data,
    list_edge_table,
)
from pymc_sbm.networks.readers.formats import find_format, named_format
from pymc_sbm.networks.readers.gml import parse_gml
from pymc_sbm.networks.readers.matrices import is_matrix, list_matrix_table
from pymc_sbm.networks.readers.matrix_market import list_matrix_market
from pymc_sbm.networks.readers.node_tables import node_frame
from pymc_sbm.networks.readers.pajek import parse_pajek
from pymc_sbm.networks.readers.tables.grid import Table, split_table
from pymc_sbm.networks.readers.tables.headers import drop_title, has_edge_header
from pymc_sbm.networks.readers.tables.separators import named_separator
from pymc_sbm.networks.readers.tables.workbooks import is_workbook, read_sheet
from pymc_sbm.networks.readers.xml_graphs import parse_xml_graph
from pymc_sbm.networks.text import printable
from pymc_sbm.networks.tidy import Listing, id_index, indexed_by_id

FilePath = str | os.PathLike[str]
_GRAPH_PARSERS = {
    "gml": parse_gml,
    "pajek": parse_pajek,
    "graphml": parse_xml_graph,
    "gexf": parse_xml_graph,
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
) -> Network:
    """Read an edge list, an adjacency matrix, Matrix Market, GML, GraphML, GEXF or Pajek.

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
    format : {'edgelist', 'matrix', 'mtx', 'gml', 'graphml', 'gexf', 'pajek'}, optional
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
    attributes, table, known = None, None, set()
    if isinstance(nodes, pd.DataFrame):
        attributes = _with_text_ids(nodes)
        known = set(attributes.index)
    elif nodes is not None:
        with _naming(nodes) as file:
            table = _side_table(file, "nodes", encoding)
            known = set(table.cells[1:, 0])
    with _naming(path) as file:
        listing = _list_file(file, format, weights, header, separator, encoding, decimal, known)
        require_within("nodes", len(listing.nodes))
    _note_lookalikes(listing)
    if table is not None:
        with _naming(nodes):
            listed = {
                *listing.nodes.index,
                *(() if listing.other_ids is None else listing.other_ids),
            }
            attributes = node_frame(table, listed, decimal, categorical)
        listing.notes += [f"node table: {note}" for note in table.notes]
    if attributes is not None:
        _use_matching_ids(listing, attributes.index)
    network = mark_categorical(Network.from_listing(listing, attributes, directed), categorical)
    if missing is None:
        return network
    if isinstance(missing, str | os.PathLike):
        return network.hide(read_pairs(missing, network, encoding=encoding))
    source, target = ([_id_text(end) for end in ends] for ends in convert.pair_ends(missing))
    return network.hide(list(zip(source, target)))


def read_pairs(path: FilePath, network: Network, *, encoding: str | None = None) -> pd.DataFrame:
    """Pairs of ids as `network` has them, in the columns source and target, in file order."""
    texts = [_id_text(node) for node in network.ids]
    position = {text: at for at, text in enumerate(texts)}
    shared = {text for at, text in enumerate(texts) if position[text] != at}
    with _naming(path) as file:
        table = _side_table(file, "pairs", encoding)
        header = table.width > 1 and has_edge_header(table, position)
        _, body, ends = find_ends(table, bool(header))
        cells = np.column_stack(end_ids(body, ends)).ravel()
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
def _naming(path: Any) -> Iterator[Path]:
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
    path: Path,
    format: str | None,
    weights: bool | str | None,
    header: bool | None,
    separator: str | None,
    encoding: str | None,
    decimal: str | None,
    known: Collection[str],
) -> Listing:
    data = read_bytes(path)
    notes: list[str] = []
    if is_workbook(data):
        table = read_sheet(data, "edges", notes)
    else:
        text = decode(data, encoding, notes)
        format = format or find_format(text, path.name)
        if format == "mtx":
            return list_matrix_market(text, weights)
        if format in _GRAPH_PARSERS:
            listing = _GRAPH_PARSERS[format](text).listing(weights, format in ("gml", "pajek"))
            return replace(listing, notes=notes + listing.notes)
        table = split_table(flatten_networkx_data(text), separator, notes)
    table = drop_title(table, header)
    if format == "matrix" or (format != "edgelist" and is_matrix(table, header)):
        return list_matrix_table(table, header, weights, decimal)
    return list_edge_table(table, header, weights, decimal, known)


def _side_table(path: Path, role: str, encoding: str | None) -> Table:
    data = read_bytes(path)
    notes: list[str] = []
    if is_workbook(data):
        return drop_title(read_sheet(data, role, notes))
    text = decode(data, None if is_utf8(data) else encoding, notes)
    if find_format(text, "") != "table":
        raise InputError(f"This is a graph file, not a table of {role}. Give CSV or .xlsx.")
    return drop_title(split_table(text, None, notes))


def _id_text(node: Any) -> str:
    return as_seen(str(node)).strip()


def _with_text_ids(nodes: pd.DataFrame) -> pd.DataFrame:
    """A file's ids are text, so a DataFrame's are matched by their text."""
    nodes = indexed_by_id(nodes, [])
    return nodes if nodes.index.hasnans else nodes.set_axis(id_index(map(_id_text, nodes.index)))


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


def _note_lookalikes(listing: Listing) -> None:
    """Ids are never merged, but a slip of the hand or of a spreadsheet should be seen."""
    seen: dict[str, str] = {}
    for node in listing.nodes.index.tolist():
        first = seen.setdefault(node.casefold().removesuffix(".0").lstrip("0"), node)
        if first != node:
            listing.notes.append(
                f"ids that look alike kept apart, such as {examples([first, node])}"
            )
            return
