"""Files of features: a matrix, a column for each feature, or rows of ``id,feature[,count]``."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.features import (
    Features,
    as_features,
    features_of,
    from_entries,
    is_count,
    positions_of,
)
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.readers.arrays import holds_arrays, read_array
from pymc_sbm.networks.readers.decoding import decode, read_bytes
from pymc_sbm.networks.readers.files import FilePath, naming, side_table
from pymc_sbm.networks.readers.matrix_market import BANNER, list_matrix_market
from pymc_sbm.networks.readers.options import Options
from pymc_sbm.networks.readers.tables.cells import is_number, is_value, parse_numbers, parse_weights
from pymc_sbm.networks.readers.tables.grid import Table
from pymc_sbm.networks.readers.tables.headers import is_header_row, is_row_numbers
from pymc_sbm.networks.readers.tables.parquet import is_columnar
from pymc_sbm.networks.readers.tables.workbooks import is_workbook

_HEADINGS = ("feature", "features", "word", "words", "term", "token", "tag", "keyword")


def read_features(
    path: FilePath, net: Network, ordered: bool = True, encoding: str | None = None
) -> Features:
    """`ordered` says that a node table gave the nodes their order, which a matrix's rows follow.
    Otherwise the rows can go only to nodes that are numbered."""
    with naming(path) as file:
        data = read_bytes(file)
        if holds_arrays(data):
            features = as_features(read_array(data))
        elif BANNER.search(text := _text(data, encoding), 0, 5000):
            features = _market_features(text)
        else:
            return _listed(side_table(file, "features", encoding), net)
        if net.two_mode and features.n_nodes != net.n_rows:  # a table's order is not the model's
            raise InputError(
                f"A matrix must have a row for each of the first side's {net.n_rows:,} nodes. For "
                "both sides, list the features as id,feature,count."
            )
        features = features_of(net, features)
        return features if ordered else _by_number(features, net)


def _text(data: bytes, encoding: str | None) -> str:
    return "" if is_workbook(data) or is_columnar(data) else decode(data, encoding, [])


def _market_features(text: str) -> Features:
    listing = list_matrix_market(text, Options(weights=True, two_mode=True))
    if listing.sides is None:
        raise InputError("A symmetric matrix cannot hold features. Give a general one.")
    n, (rows, columns) = int((listing.sides == 0).sum()), listing.pairs.T
    counts = np.ones(len(rows)) if listing.weights is None else listing.weights
    return from_entries(rows, columns - n + 1, counts, n)


def _by_number(features: Features, net: Network) -> Features:
    n, texts = net.n_nodes, set(map(str, net.ids))
    for first in (0, 1):
        if texts == {str(first + row) for row in range(n)}:
            nodes, columns, counts = features.table.T
            positions = positions_of(net, np.arange(first, first + n))
            return from_entries(positions[nodes], columns, counts, n, features.names)
    raise InputError(
        "A matrix's rows have no ids, and the nodes are not numbered from 0 or 1. Give a node "
        "table in the order of the rows (--nodes), or list the features as id,feature,count."
    )


def _listed(table: Table, net: Network) -> Features:
    if table.width > 2 and not table.cells[0, 0] and is_row_numbers(table.cells[1:, 0]):
        table = replace(table, cells=table.cells[:, 1:])  # as pandas and R write it
    table = replace(table, cells=table.cells[:, (table.cells != "").any(axis=0)])
    names = [name.lower() for name in table.cells[0]]
    if "id" in names and not {"count", *_HEADINGS}.isdisjoint(names):  # a header gives the order
        order = np.argsort([(name != "id") + (name == "count") for name in names], kind="stable")
        table = replace(table, cells=table.cells[:, order])
    if _is_wide(table):
        return _wide(table, net)
    if table.width not in (2, 3):
        raise InputError(
            f"A list of features has the columns id, feature and perhaps count, but this has "
            f"{counted(table.width, 'column')}. Give such a list, a table with an id and a named "
            "column of counts for each feature, Matrix Market or .npz."
        )
    if _has_header(table, net):
        table = table.rows(slice(1, None))
    if (blank := (table.cells == "").any(axis=1)).any():
        raise InputError(f"Line {table.lines[blank.argmax()]} has a blank cell. Fill it in.")
    counts = np.ones(len(table))
    if table.width == 3:
        counts = parse_numbers(table.cells[:, 2]).values
        if (bad := ~is_count(counts)).any():
            raise InputError(
                f"Line {table.lines[bad.argmax()]} has {examples(table.cells[bad, 2][:1])} where a "
                "count should be. Give whole numbers from 0, before any weighting such as TF-IDF."
            )
    (rows, ids), (columns, words) = (pd.factorize(table.cells[:, at]) for at in range(2))
    return from_entries(positions_of(net, ids)[rows], columns, counts, net.n_nodes, words)


def _is_wide(table: Table) -> bool:
    """A row for each node, and a named column of numbers for each feature."""
    top, body = table.cells[0], table.cells[1:]
    if table.width < 2 or not len(body) or len(set(body[:, 0])) < len(body):
        return False
    is_named = not any(map(is_number, top[1:])) or (table.width > 3 and not is_number(top[0]))
    is_list = table.width < 4 and top[1].lower() in _HEADINGS
    return is_named and not is_list and all(map(is_value, set(body[:, 1:].ravel())))


def _wide(table: Table, net: Network) -> Features:
    body = table.cells[1:, 1:]
    rows, columns = np.nonzero((body != "0") & (body != ""))
    counts = parse_weights(body[rows, columns], table.lines[1:][rows], None, True, [])
    nodes = positions_of(net, table.cells[1:, 0])
    return from_entries(
        nodes[rows], columns, np.nan_to_num(counts), net.n_nodes, table.cells[0, 1:]
    )


def _has_header(table: Table, net: Network) -> bool:
    first = table.cells[0]
    if first[0] in set(map(str, net.ids)) or is_number(first[0]):
        return False
    if table.width == 3:
        return not is_number(first[2])
    return first[1].lower() in _HEADINGS or is_header_row(table.cells, 0)
