"""Adjacency and nomination lists: a row has a node, and then its neighbours."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from pymc_sbm.networks.columns import ID_NAMES, named_ends, plain
from pymc_sbm.networks.ends import position_of
from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.readers.options import Options
from pymc_sbm.networks.readers.tables.cells import is_missing, is_number
from pymc_sbm.networks.readers.tables.grid import Table
from pymc_sbm.networks.readers.tables.headers import (
    SAMPLE,
    drop_title,
    is_header_row,
    names_ends,
    numbered_names,
    numbers_rows,
    take_header,
    words_over_numbers,
)
from pymc_sbm.networks.readers.tables.separators import SPACES
from pymc_sbm.networks.sides import side_by_side
from pymc_sbm.networks.tidy import Listing, id_index

_OWNERS = (*ID_NAMES, "ego", "egoid", "respondent", "respondentid", "source", "from", "name")
_NOMINEES = re.compile("friend|alter|nom|choice|neighbo|target|advi[cs]")
_MARKS = ";|,"
_PADDING = " '\"[]{}"


def _numbered_groups(names: list[str]) -> dict[str, list[int]]:
    """Columns such as friend1 and friend2, by what their names share."""
    groups = defaultdict(list)
    for at, name in enumerate(names):
        if found := re.fullmatch(r"(.*\D)\d+(\D*)", plain(name)[:100]):
            groups[found[1] + found[2]].append(at)
    return {stem: columns for stem, columns in groups.items() if len(columns) > 1}


def _owner(names: list[str], before: int) -> int:
    return next((at for at in range(before) if plain(names[at]) in _OWNERS), int(not names[0]))


def _names_nominees(table: Table) -> list[str]:
    """The groups of numbered columns whose values are the ids of the table's rows."""
    names, below = list(table.cells[0]), table.cells[1:]
    found = []
    for stem, columns in _numbered_groups(names).items():
        if not columns[0] or not len(below):
            continue
        owners = set(below[:, _owner(names, columns[0])])
        rows = [[cell for cell in row if not is_missing(cell)] for row in below[:SAMPLE, columns]]
        values = {cell.removesuffix(".0") for row in rows for cell in row}
        telling = bool(_NOMINEES.search(stem))
        gaps = any(len(row) < len(columns) for row in rows)
        if len(columns) == 2 and not telling and (named_ends(names) or not gaps):
            continue
        # The rows of a matrix of counts repeat their values.
        repeats = sum(len(set(row)) < len(row) for row in rows) > len(rows) / 10
        ids = 2 * len(values & owners) > len(values) > 2
        if (ids and not repeats) or (telling and not values <= {"0", "1"} and values & owners):
            found.append(stem)
    return found


def is_nomination_table(table: Table, options: Options) -> bool:
    first = table.cells[0]
    if options.header is False or options.names_columns or table.width < 3:
        return False
    labelled = set(first[1:]).isdisjoint(table.cells[1:SAMPLE].ravel())
    return labelled and bool(_names_nominees(table))


def _pieces(cell: str, mark: str) -> list[str]:
    return [piece for part in cell.split(mark) if (piece := part.strip(_PADDING))]


def mark_between_targets(sources: np.ndarray, targets: np.ndarray) -> str | None:
    """What separates several ids in one cell, if the pieces are ids of other rows."""
    sample = set(targets[:: max(len(targets) // 2000, 1)])
    for mark in _MARKS + " ":
        cells = [cell for cell in sample if mark in cell]
        if not cells or any(mark in cell for cell in sources[:SAMPLE]):
            continue
        ids = {*sources, *sample}
        pieces = [piece for cell in cells for piece in _pieces(cell, mark)]
        if sum(piece in ids for piece in pieces) > len(pieces) * (0.8 if mark == " " else 0.5):
            return mark
    return None


def _mark_in_only_column(owners: np.ndarray, cells: np.ndarray) -> str | None:
    """A mark that no node's own id has. Spaces count only between ids."""
    ids, listed, own = set(owners), "".join(cells), "".join(owners)
    spaced = any(not ids.isdisjoint(cell.split()) for cell in cells if " " in cell)
    return next((m for m in _MARKS + " " * spaced if m in listed and m not in own), None)


def drop_list_title(table: Table, header: bool | None) -> Table:
    """Rows differ in length here, so a title shows only by having no word that is an id."""
    if not len(table):
        return drop_title(table)
    cells = table.cells
    for at in range(1, min(len(table), 20)) if header is not False else ():
        above = [cell for cell in cells[:at].ravel() if cell]
        words = {cell for cell in above if not is_number(cell)}
        if not words or not words.isdisjoint(cells[at + 1 :].ravel()) or _has_names(cells[:at]):
            break
        wordy = " " in above[0] or (table.separator == SPACES and len(words) > 1)
        numbers = all(is_number(row[0]) for row in cells[at:SAMPLE])
        apart = table.lines[at] > table.lines[at - 1] + 1
        sentence = " ".join(above).count(" ") > max(c.count(" ") for c in cells[at:SAMPLE].ravel())
        prose = wordy and sentence and (apart or numbers or table.separator != SPACES)
        if _has_names(cells[at:]) or (prose and words.isdisjoint(cells[at])):
            table.notes.append(
                f"{counted(at, 'title line')} skipped: {examples([' '.join(above)])}"
            )
            return table.rows(slice(at, None)).without_margins()
    return table.without_margins()


def _has_names(cells: np.ndarray) -> bool:
    first = [cell for cell in cells[0] if cell]
    named = is_header_row(cells, 0) or plain(first[0]) in _OWNERS
    numbered = any(map(_NOMINEES.search, _numbered_groups(first)))
    return len(first) > 1 and (named or numbered or names_ends(cells))


def _has_header(table: Table, options: Options) -> bool:
    if options.header is not None:
        return options.header
    first = [cell for cell in table.cells[0] if cell]
    if options.column_names() or _has_names(table.cells):
        return True
    pieces = {
        *first,
        *(piece for cell in first for m in _MARKS + " " for piece in _pieces(cell, m)),
    }
    recurs = not pieces.isdisjoint(table.cells[1:].ravel())
    if recurs or len(first) < 2 or any(is_number(c) or c in options.known for c in first):
        return False
    if words_over_numbers(table.cells) or _names_nominees(table):
        return True
    raise InputError(
        f"Line {table.lines[0]} ({examples(first)}) could be a header or a node's neighbours, "
        "since its names occur nowhere else. Say which with header= (--header or --no-header)."
    )


def _columns(
    table: Table, names: list[str], header: bool, options: Options
) -> tuple[int, list[int]]:
    groups = _numbered_groups(names) if header else {}
    ends = named_ends(names) if header else None
    stems = (_names_nominees(table) if groups else []) or list(groups)
    if options.target is not None:
        stem = plain(options.target)
        targets = groups.get(stem) or [position_of(options.target, names, table.margin)]
    elif len(stems) > 1:
        raise InputError(
            f"The neighbours could be in the columns of any of {examples(stems)}. "
            f"Choose with target= (--target {stems[0]})."
        )
    elif stems and groups[stems[0]][0]:
        targets = groups[stems[0]]
    else:
        targets = [ends[1]] if ends and not stems else []
    if options.source is not None:
        source = position_of(options.source, names, table.margin)
    elif ends and targets == [ends[1]]:
        source = ends[0]
    else:
        source = _owner(names, targets[0] if targets else 0) if header else 0
    return source, [at for at in targets or range(source + 1, len(names)) if at != source]


def _fillers(named: np.ndarray, rows: np.ndarray, owners: set[str], header: bool) -> list[str]:
    """What stands for 'nobody': NA, or in a survey a code such as 0, -9 or 99."""
    strangers = [cell for cell in pd.unique(named) if cell not in owners]
    codes = {cell for cell in strangers if header and re.fullmatch(r"0|-\d+|99+", cell)}
    listed = np.isin(named, list(codes)) if codes else np.zeros(len(named), bool)
    twice = {cell for (_, cell), n in Counter(zip(rows[listed], named[listed])).items() if n > 1}
    top = max((int(owner) for owner in owners if re.fullmatch("[0-9]{1,18}", owner)), default=0)
    codes = {cell for cell in codes if cell in twice or cell[0] != "9" or float(cell) > 2 * top}
    return [cell for cell in strangers if is_missing(cell) or cell in codes]


def list_adjacency_table(table: Table, options: Options) -> Listing:
    header, notes = _has_header(table, options), table.notes
    names, body = list(numbered_names(table.width)), table
    if header and not table.cells[0, -1]:  # 'node,neighbours' above rows of any length
        names = [
            name or spare for name, spare in zip(table.cells[0], [""] + ["more"] * table.width)
        ]
        body = table.rows(slice(1, None))
    elif header:
        names, body = take_header(table)
    source, targets = _columns(table, names, header, options)
    if header and not table.cells[0, -1] and options.target is None:
        last = max(np.flatnonzero(table.cells[0] != ""))
        targets += [
            at for at in range(last + 1, table.width) if last in targets and at not in targets
        ]
    owners = body.cells[:, source]
    if (owners == "").any():
        line = body.lines[(owners == "").argmax()]
        raise InputError(f"Line {line} has neighbours, but no node. Fill it in or remove the row.")
    rows, columns = np.nonzero(body.cells[:, targets] != "")
    named = body.cells[rows, np.array(targets, dtype=int)[columns]]
    mark = mark_between_targets(owners, named)
    if not mark and len(targets) == 1:
        mark = _mark_in_only_column(owners, named)
    if mark:
        split = [_pieces(cell, mark) for cell in named]
        rows = np.repeat(rows, [len(pieces) for pieces in split])
        named = np.array([piece for pieces in split for piece in pieces], dtype=object)
        notes.append(f"cells with several neighbours split at {mark!r}")
    require_within("edges", len(named))
    if header and all(map(str.isdigit, owners)) and any(cell.endswith(".0") for cell in named):
        named = np.array([cell.removesuffix(".0") for cell in named], dtype=object)
        notes.append("'.0' taken off the neighbours' ids: pandas adds it in a column with gaps")
    if fillers := _fillers(named, rows, set(owners), header and not options.two_mode):
        nobody = pd.Index(named).isin(fillers)
        rows, named = rows[~nobody], named[~nobody]
        notes.append(f"{counted(int(nobody.sum()), 'cell')} taken as nobody: {examples(fillers)}")
    notes.append("read as an adjacency list: each row has a node, and then its neighbours")
    unused = [
        name
        for at, name in enumerate(names)
        if at != source and at not in targets and not numbers_rows(name, body.cells[:, at])
    ]
    if header and unused:
        notes.append(f"columns not used: {examples(unused)}; nodes= (--nodes) reads attributes")
    listing = _listing(owners, rows, named, bool(options.two_mode))
    listing.notes, listing.keep_weights = notes, bool(options.weights)
    return listing


def _listing(owners: np.ndarray, rows: np.ndarray, named: np.ndarray, two_mode: bool) -> Listing:
    if two_mode:
        (first, row_ids), (second, column_ids) = pd.factorize(owners), pd.factorize(named)
        # NetworkX gives the second side's nodes rows too, in which they name nobody.
        kept = np.isin(np.arange(len(row_ids)), first[rows]) | ~pd.Index(row_ids).isin(column_ids)
        pairs = np.column_stack([(np.cumsum(kept) - 1)[first[rows]], second])
        return side_by_side(row_ids[kept], column_ids, pairs)
    codes, ids = pd.factorize(np.concatenate([owners, named]))
    pairs = np.column_stack([codes[rows], codes[len(owners) :]])
    return Listing(pd.DataFrame(index=id_index(ids)), pairs)
