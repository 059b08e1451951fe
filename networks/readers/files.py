"""From a path to the edges that its file lists, or to a table that goes with those."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.readers.adjacency_lists import (
    drop_list_title,
    is_nomination_table,
    list_adjacency_table,
)
from pymc_sbm.networks.readers.arrays import holds_arrays, list_array
from pymc_sbm.networks.readers.biadjacency import (
    is_biadjacency,
    list_biadjacency_table,
    require_told,
)
from pymc_sbm.networks.readers.decoding import decode, read_bytes
from pymc_sbm.networks.readers.edge_lists import (
    declares_two_modes,
    flatten_networkx_data,
    list_edge_table,
)
from pymc_sbm.networks.readers.formats import FORMATS, find_format
from pymc_sbm.networks.readers.matrices import (
    TWO_KINDS,
    all_values,
    is_matrix,
    list_matrix_table,
    without_lone_totals,
)
from pymc_sbm.networks.readers.options import Options
from pymc_sbm.networks.readers.tables.cytoscape import with_ends_from_names
from pymc_sbm.networks.readers.tables.grid import Table, split_table
from pymc_sbm.networks.readers.tables.headers import drop_title
from pymc_sbm.networks.readers.tables.parquet import is_columnar, read_columnar
from pymc_sbm.networks.readers.tables.workbooks import is_workbook, read_sheet
from pymc_sbm.networks.text import printable
from pymc_sbm.networks.tidy import Listing

FilePath = str | os.PathLike[str]
_NODE_AND_COLON = re.compile(r"^([^\s:,;#][^\n:,;]*+):(?: +|$)", re.MULTILINE)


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


def list_file(
    path: Path, format: str | None, separator: str | None, encoding: str | None, options: Options
) -> tuple[Listing, bool | None]:
    """The edges, and whether they are known to be two-mode."""
    listing, two_mode = _list_data(
        read_bytes(path), path.name, format, separator, encoding, options
    )
    if options.by is not None and listing.groups is None:
        raise InputError(
            f"Only a table with a row for each edge has a column such as {options.by!r}. Give one, "
            "or read each network from a file of its own."
        )
    return listing, two_mode


def _list_data(
    data: bytes,
    name: str,
    format: str | None,
    separator: str | None,
    encoding: str | None,
    options: Options,
) -> tuple[Listing, bool | None]:
    notes: list[str] = []
    if holds_arrays(data):
        return list_array(data, format, options), options.two_mode
    if is_columnar(data):
        return _list_table(read_columnar(data), format, replace(options, header=True))
    if is_workbook(data):
        return _list_table(read_sheet(data, "edges", notes), format, options)
    text = decode(data, encoding, notes)
    format = format or find_format(text, name)
    if format in ("sif", "ncol") and (options.names_columns or separator):  # tables, of a kind
        format = "table"
    if format == "adjlist":
        text = _NODE_AND_COLON.sub(r"\1\t", text) if _NODE_AND_COLON.match(text) else text
        return _list_table(split_table(text, separator, notes, ragged=True), format, options)
    if format in ("table", "edgelist", "matrix"):
        if flat := flatten_networkx_data(text, options.weights):
            options = replace(options, weights=options.weights and True)
        return _list_table(split_table(flat or text, separator, notes), format, options)
    if options.names_columns:
        raise InputError("This file has no columns to choose. Leave out source= and target=.")
    listing = FORMATS[format].read(text, options)
    if format == "dl" and options.two_mode is False and listing.sides is not None:
        raise InputError("This DL file has two modes. Leave out two_mode=False (--one-mode).")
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
    if not options.names_columns:
        table = without_lone_totals(with_ends_from_names(table))
    free = format in (None, "table") and options.by is None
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
    if is_columnar(data):
        return read_columnar(data)
    if is_workbook(data):
        return drop_title(read_sheet(data, role, notes))
    text = decode(data, encoding, notes)
    if find_format(text, "") not in ("table", "adjlist", "ncol", "metis"):
        raise InputError(f"This is a graph file, not a table of {role}. Give CSV or .xlsx.")
    return drop_title(split_table(text, None, notes))
