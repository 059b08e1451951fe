"""Tell a table's title, header and row numbers from its data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from pymc_sbm.networks.columns import (
    TIME_NAMES,
    is_known_header,
    named_ends,
    plain,
    surely_names_ends,
)
from pymc_sbm.networks.dates import is_date
from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.readers.tables.cells import is_number, is_value
from pymc_sbm.networks.readers.tables.grid import Table
from pymc_sbm.networks.readers.tables.separators import SPACES

SAMPLE = 200
_TITLE_ROWS = 20
_ROW_NUMBER_NAMES = ("", "unnamed0", "x", "1", "index", "row", "no", "nr", "id", "edge", "edgeid")


def drop_title(table: Table, header: bool | None = None, names: Collection[str] = ()) -> Table:
    """Without the rows above the header or the data, and without empty margins.

    `names` are known to be in the header.
    """
    if not len(table):
        raise InputError("The file is empty, or has only comments. Give one that has rows.")
    rows = enumerate(table.cells[:_TITLE_ROWS] if names else ())
    named = next((at for at, row in rows if has_names(row, names)), None)
    count = 0 if header is False else _title_rows(table) if named is None else named
    if count:
        title = " ".join(filter(None, table.cells[0]))
        table.notes.append(f"{counted(count, 'title line')} skipped: {examples([title])}")
    return table.rows(slice(count, None)).without_margins()


def has_names(row: Collection[str], names: Collection[str]) -> bool:
    return bool(names) and set(map(plain, names)) <= set(map(plain, row))


def is_header_row(cells: np.ndarray, at: int) -> bool:
    """Whether this row has telling names. 'ID' may also be Idaho or Indonesia."""
    row = cells[at]
    if surely_names_ends(row):
        return True
    if "ID" in row:
        others = cells[at + 1 : SAMPLE, list(row).index("ID")]
        if len(others) and all(re.fullmatch("[A-Z]{2}|", cell) for cell in others):
            return False
    return is_known_header(row)


def _title_rows(table: Table) -> int:
    rows = [list(filter(None, row)) for row in table.cells[:SAMPLE]]
    usual = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]

    def recurs(count: int) -> bool:
        above = {row[0] for row in rows[:count]}
        return not above.isdisjoint(table.cells[count + 1 :].ravel())

    for at, row in enumerate(rows[:_TITLE_ROWS]):
        if is_header_row(table.cells, at) and (
            len(row) > 1 or usual == 1 or not table.cells[at, 0]
        ):
            if table.separator == SPACES and len(row) > usual:
                continue  # a title such as 'Links from one page to another'
            if all(len(above) < len(row) for above in rows[:at]):
                return at
            # Rows as wide as the header may be data, so the header has to be beyond doubt.
            stands_out = (
                surely_names_ends(row)
                or table.lines[at] > table.lines[at - 1] + 1
                or (plain(row[0]) == "id" and row[0] != "ID")
                or (words_over_numbers(table.cells[at:]) and not any(map(is_number, row)))
            )
            if stands_out and not recurs(at):
                return at

    def is_odd(row: list[str]) -> bool:
        if all(map(is_value, row)):
            return False
        if table.separator == SPACES:  # R's header is one short of its rows
            return len(row) not in (usual, usual - 1) or len(row) == 1
        return len(row) == 1 < usual

    count = next((at for at, row in enumerate(rows[:_TITLE_ROWS]) if not is_odd(row)), 0)
    if not count or recurs(count):
        return 0
    # A lone cell may also be an edge with a blank end, so it must stand apart in some way.
    below = table.cells[count:SAMPLE]
    apart = table.lines[count] > table.lines[count - 1] + 1
    wordy = " ".join(rows[0]).count(" ") > max(cell.count(" ") for cell in below.ravel())
    if table.separator == SPACES:
        wordy = wordy and all(is_number(row[0]) for row in rows[count + 1 :])
    headed = not below[0, 0] or names_ends(below) or words_over_numbers(below)
    return count if apart or wordy or headed else 0


def words_over_numbers(cells: np.ndarray) -> list[int]:
    """The columns that hold numbers, but have a word in the first row."""
    return [
        at
        for at, (top, *rest) in enumerate(cells[:SAMPLE].T)
        if not is_value(top) and all(map(is_value, rest)) and any(map(is_number, rest))
    ]


def _stem(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def names_ends(cells: np.ndarray) -> bool:
    """Whether the first row names the two ends. 'v1, v2' may do so, or be an edge."""
    ends = named_ends(list(cells[0]))
    if ends is None:
        return False
    if surely_names_ends(cells[0]):
        return True
    below = cells[1:][(cells[1:] != cells[0]).any(axis=1)][:, list(ends)]
    names = set(cells[0, list(ends)])
    if not names.isdisjoint(below.ravel()):
        return False
    stems = {_stem(name.rstrip("abAB")) for name in names}
    return stems.isdisjoint(_stem(cell.rstrip("abcdeABCDE")) for cell in below[:SAMPLE].ravel())


def has_edge_header(table: Table, known: Collection[str]) -> bool | None:
    """Whether an edge list's first row is a header, or None if nothing tells."""
    cells = table.cells
    first, below = list(cells[0]), cells[1:]
    if surely_names_ends(first):
        return True
    if all(cell in known for cell in first[:2]):
        return False
    if len(table) == 1:
        return False if len(first) == 2 or any(map(is_number, first)) else None
    if names_ends(cells):
        return True
    if any(plain(top) in TIME_NAMES and is_date(cell) for top, cell in zip(first, below[0])):
        return True
    ends = set(below[:, :2].ravel())
    if not first[0] and table.width > 2 and is_row_numbers(below[:, 0]):
        return True
    if not ends.isdisjoint(filter(None, first[:2])):
        return False
    worded = words_over_numbers(cells)
    if len(worded) > (table.width == 2):
        return True
    if worded and all(first[:2]):
        return None
    sample = below[:SAMPLE, :2].ravel()
    if first[:2] == ["0", "1"] and not any(map(is_number, sample)):  # pandas' default names
        return True
    stems = set(map(_stem, sample))
    if not all(first[:2]) or any(map(is_number, first)) or _stem(first[0]) in stems:
        return False
    return None


def is_row_numbers(cells: np.ndarray, gaps: bool = True) -> bool:
    """Whether a column counts rows. Those of a filtered or sorted table have gaps."""
    if not len(cells) or not all(cell.isascii() and cell.isdigit() for cell in cells[:SAMPLE]):
        return False
    if gaps:
        return len(set(cells)) == len(cells)
    start = 0 if cells[0] == "0" else 1
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def numbers_rows(name: str, cells: np.ndarray) -> bool:
    return plain(name) in _ROW_NUMBER_NAMES and is_row_numbers(cells, gaps=plain(name) != "id")


def take_header(
    table: Table, any_row_names: bool = False, other_fix: str = ""
) -> tuple[list[str], Table]:
    """The column names and the rows below. R leaves the column of row names out of its header."""
    names, body = list(table.cells[0]), table.rows(slice(1, None))
    alike = np.flatnonzero(body.cells[:, -1] == names[-1])
    repeats = alike[(body.cells[alike] == table.cells[0]).all(axis=1)]
    if len(repeats):
        table.notes.append(f"{counted(len(repeats), 'repeat')} of the header skipped")
        body = body.rows(np.delete(np.arange(len(body)), repeats))
    if names[-1] or not len(body):
        return names, body
    width = max(at for at, name in enumerate(names) if name) + 1
    over = (body.cells[:, width:] != "").any(axis=1)
    first = body.cells[:, 0]
    names_rows = is_row_numbers(first) or (any_row_names and len(set(first)) == len(first))
    if names_rows and over.all() and width == table.width - 1 and names[0]:
        table.notes.append("the header is one name short, so the first column names the rows")
        return ["", *names[:-1]], body
    if over.any():
        _refuse_width(body, int(over.argmax()), f"the header has {width}", other_fix)
    return names[:width], replace(body, cells=body.cells[:, :width])


def require_even_rows(table: Table, other_fix: str = "") -> None:
    """For tables in which nothing else tells which cell is absent or extra."""
    widths = table.width - (table.cells[:, ::-1] != "").argmax(axis=1)
    if len(table) and (widths != widths[0]).any():
        usual = np.bincount(widths).argmax()
        _refuse_width(
            table, int((widths != usual).argmax()), f"other lines have {usual}", other_fix
        )


def _refuse_width(table: Table, row: int, expected: str, other_fix: str) -> None:
    width = int(np.flatnonzero(table.cells[row] != "").max(initial=-1)) + 1
    raise InputError(
        f"Line {table.lines[row]} has {counted(width, 'cell')} "
        f"({examples(table.cells[row, :width])}), but {expected}. Give every column a name in a "
        "header row, and put quotes around values that contain the separator, "
        f"which is taken to be {table.separator!r} (separator=, --separator). {other_fix}".strip()
    )


def numbered_names(count: int) -> Sequence[str]:
    return [f"column{number}" for number in range(1, count + 1)]
