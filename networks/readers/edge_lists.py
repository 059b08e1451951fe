"""Edge lists: one row for each edge."""

import re
from collections.abc import Collection
from itertools import combinations

import numpy as np

from pymc_sbm.networks.columns import WEIGHT_NAMES, named_ends, plain, weight_column
from pymc_sbm.networks.convert import number_ends
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.readers.tables.cells import (
    holds_weights,
    is_value,
    parse_numbers,
    parse_weights,
)
from pymc_sbm.networks.readers.tables.grid import Table
from pymc_sbm.networks.readers.tables.headers import (
    SAMPLE,
    has_edge_header,
    is_row_numbers,
    numbered_names,
    numbers_rows,
    require_even_rows,
    take_header,
)
from pymc_sbm.networks.readers.tables.separators import SPACES
from pymc_sbm.networks.tidy import Listing

_NAME_ENDS = "Name the two columns of ids source and target, in a header row."
_NETWORKX_DATA = re.compile(r"([ \t,;])\{('[^{\n]*)?\}$", re.MULTILINE)
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,)]+)")
_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\b")
_STATED_SIZE = re.compile(r"#\s*Nodes: (\d{1,12}),? Edges: \d+|%\s*\d+ (\d{1,12}) \2$")


def flatten_networkx_data(text: str) -> str:
    """NetworkX ends each line with a dictionary of edge data. Keep its weight."""
    if not _NETWORKX_DATA.search(text[-2000:]):
        return text

    def weight(data: re.Match[str]) -> str:
        found = _NETWORKX_WEIGHT.search(data[2] or "")
        return data[1] + (found[1] if found else "1")

    return _NETWORKX_DATA.sub(weight, text)


def list_edge_table(
    table: Table,
    header: bool | None,
    weights: bool | str | None,
    decimal: str | None,
    known: Collection[str],
) -> Listing:
    """`known` holds ids from the node table, which show that a first row is no header."""
    header = _decide_header(table, known) if header is None else header
    names, body, ends = find_ends(table, header)
    listing = Listing(*number_ends(*end_ids(body, ends)), notes=table.notes)
    listing.keep_weights = bool(weights)
    others = {
        name: body.cells[:, at]
        for at, name in enumerate(names)
        if at not in ends and name and not (at == 0 and numbers_rows(name, body.cells[:, 0]))
    }
    if header or isinstance(weights, str):
        weight = weight_column(list(others), weights)
    else:
        weight = names[ends[1] + 1] if weights is not False and ends[1] + 1 < len(names) else None
    if weight is not None and not weights and not holds_weights(others[weight]):
        weight = None
    if weight is not None:
        if names.count(weight) > 1:
            raise InputError(f"Two columns share the name {weight!r}. Rename one.")
        if plain(weight) != "weight" and header and not isinstance(weights, str):
            table.notes.append(f"weights taken from {weight!r}")
        cells = others.pop(weight)
        listing.weights = parse_weights(cells, body.lines, decimal, bool(weights), table.notes)
    _read_direction(listing, others)
    _read_comments(listing, table.comments)
    if others:
        table.notes.append(f"edge columns not used: {examples(others)}")
    if weight is None and weights is None:
        _note_possible_weights(others, table.notes)
    return listing


def _note_possible_weights(others: dict[str, np.ndarray], notes: list[str]) -> None:
    """A weight under an unusual name would make a difference if it is ever 0 or negative."""
    for name, cells in others.items():
        if all(map(is_value, cells[:SAMPLE])) and (parse_numbers(cells).values <= 0).any():
            notes.append(
                f"rows where {name!r} is 0 or negative count as edges; if it is the weight, "
                "name it with weights= (--weight-column)"
            )


def _decide_header(table: Table, known: Collection[str]) -> bool:
    header = has_edge_header(table, known) if table.width > 1 else False
    first = list(table.cells[0])
    if header is None:
        raise InputError(
            f"Line {table.lines[0]} ({examples(first)}) could be a header or an edge, since its "
            "names occur nowhere else. Say which with header= (--header or --no-header)."
        )
    counts_edges = not header and len(table) > 10 and first[1:2] == [str(len(table) - 1)]
    if counts_edges and first[0] == str(len(set(table.cells[1:, :2].ravel()))):
        raise InputError(
            f"Line {table.lines[0]} ({examples(first)}) could be an edge, or the numbers of "
            "nodes and edges. Skip it with header=True (--header), or keep it with "
            "header=False (--no-header)."
        )
    return header


def find_ends(table: Table, header: bool) -> tuple[list[str], Table, tuple[int, int]]:
    """Column names, the rows of edges, and the positions of the two columns of ids."""
    names, body = take_header(table) if header else (list(numbered_names(table.width)), table)
    require_within("edges", len(body))
    if len(names) < 2:
        raise InputError(
            f"Line {table.lines[0]} has one column ({examples(table.cells[0])}), but an edge needs "
            "two ids. Fill in the other, or name the separator with separator= (--separator)."
        )
    ends = named_ends(names) if header else None
    if not header or table.separator == SPACES:
        if not header and (body.cells[:, 1] == "").any():
            end_ids(body, (0, 1))
        require_even_rows(body)
    if ends is None:
        ends = _unnamed_ends(names, body, header)
        if header:
            table.notes.append(
                f"line {table.lines[0]} taken as a header, and "
                f"{examples(names[at] for at in ends)} as the edges' ends"
            )
        elif len(names) > 2:
            table.notes.append(
                f"no header, so columns {ends[0] + 1} and {ends[1] + 1} taken as the edges' ends"
            )
    return names, body, ends


def _unnamed_ends(names: list[str], body: Table, header: bool) -> tuple[int, int]:
    if len(names) == 2:
        return 0, 1
    cells = body.cells
    numeric = [all(map(is_value, column)) for column in cells[:SAMPLE].T]
    if header:
        counts = numbers_rows(names[0], cells[:, 0])
    else:
        counts = is_row_numbers(cells[:, 0], gaps=False)
        if counts and numeric[2] and len(body) >= 10:
            raise InputError(
                f"The first column counts upwards, so it could be row numbers or ids. {_NAME_ENDS}"
            )
        counts = counts and not numeric[1] and not numeric[2]
    free = [at for at in range(counts, len(names)) if plain(names[at]) not in WEIGHT_NAMES]
    if len(free) < 2:
        raise InputError(f"Two columns of ids were not found among {examples(names)}. {_NAME_ENDS}")
    ends = free[0], free[1]
    if not header and all(numeric[at] for at in ends):
        return ends
    # Two columns of ids share values. If the first two do not but others do, the order is unusual.
    values = {at: set(cells[:10_000, at]) - {""} for at in free[:10]}
    if values[ends[0]].isdisjoint(values[ends[1]]):
        if lone := [name for name in names if plain(name) in ("source", "target", "from", "to")]:
            raise InputError(f"The column {lone[0]!r} has no partner. {_NAME_ENDS}")
        for first, second in combinations(values, 2):
            if values[first] & values[second] and (first in ends or not numeric[first]):
                raise InputError(
                    f"The edges' ends could be columns {ends[0] + 1} and {ends[1] + 1}, or columns "
                    f"{first + 1} and {second + 1}, which share values. {_NAME_ENDS}"
                )
    ids = values[ends[0]] | values[ends[1]]
    for at in free[2:10]:
        if not numeric[at] and 2 * len(values[at] & ids) > len(values[at]):
            raise InputError(
                f"Column {at + 1} holds ids too, so a row may list several neighbours. "
                f"Give one row for each edge. {_NAME_ENDS}"
            )
    return ends


def end_ids(body: Table, ends: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    first, second = (body.cells[:, at] for at in ends)
    blank = (first == "") | (second == "")
    if blank.any():
        more = f" So have {blank.sum() - 1:,} more." if blank.sum() > 1 else ""
        raise InputError(
            f"Line {body.lines[blank.argmax()]} has a blank endpoint.{more} Fill it in or remove "
            "the row; a node without edges belongs in the node table (nodes=, --nodes)."
        )
    for row in np.flatnonzero(np.diff(body.lines, append=-1) != 1):
        if "\n" in first[row] + second[row]:
            raise InputError(
                f"Line {body.lines[row]} has an id that runs over several lines. "
                "Remove the line break, or the stray quotation marks."
            )
    return first, second


def _read_direction(listing: Listing, others: dict[str, np.ndarray]) -> None:
    """Gephi's Type column."""
    for name in [name for name in others if plain(name) == "type"]:
        kinds = {kind: kind.lower() for kind in set(others[name])}
        if set(kinds.values()) <= {"directed", "undirected", "mutual", ""}:
            both = {kind for kind in kinds if kinds[kind] in ("undirected", "mutual")}
            listing.mutual = np.array([kind in both for kind in others.pop(name)], dtype=bool)
            listing.declared_directed = "directed" in kinds.values()


def _read_comments(listing: Listing, comments: list[str]) -> None:
    """What SNAP and KONECT state above the edges."""
    for comment in comments[:6]:
        kind = found[1] if (found := _KONECT_KIND.match(comment)) else None
        if kind == "bip":
            raise InputError(
                "This is a two-mode network ('% bip'): each column numbers its own nodes, so "
                "1 on the left is not 1 on the right. Give the two kinds of node different ids, "
                "and remove that line."
            )
        if kind == "asym" or comment.startswith("# Directed graph"):
            listing.declared_directed = True
        if kind == "sym" or comment.startswith("# Undirected graph"):
            listing.mutual = True
        if size := _STATED_SIZE.match(comment):
            stated = int(size[1] or size[2])
            if stated != len(listing.nodes):
                listing.notes.append(
                    f"the file states {stated:,} nodes, but its edges name {len(listing.nodes):,}"
                )
