"""One sheet of an .xlsx workbook as a table."""

import datetime
import io
import warnings
import zipfile
from typing import Any

import numpy as np

from pymc_sbm.networks.columns import is_known_header, plain
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.readers.decoding import as_seen
from pymc_sbm.networks.readers.tables.grid import Table, make_table, split_table
from pymc_sbm.networks.text import unescape_cell

_SHEET_NAMES = {
    "edges": ("edge", "link", "tie", "matrix", "adjacency", "network"),
    "nodes": ("node", "vertices", "vertex", "attribute"),
    "pairs": ("pair", "missing", "unobserved"),
}
_LAST_ROW = 1_048_576


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, role: str, notes: list[str]) -> Table:
    """The sheet named for this role ('edges', 'nodes' or 'pairs'), or else the first with data."""
    import openpyxl

    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets.sort(key=lambda sheet: not plain(sheet.title).startswith(_SHEET_NAMES[role]))
            sheet, table = _first_with_data(sheets)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for damaged files
        raise InputError(
            f"The workbook cannot be opened ({error}). Save it again as .xlsx or CSV."
        ) from None
    if others := [other.title for other in sheets if other is not sheet]:
        notes.append(f"read the sheet {sheet.title!r}, and not {examples(others)}")
    if table.width == 1 and all("," in cell or ";" in cell for cell in table.cells[:, 0]):
        notes.append("each row is in one cell, so it was split as in a CSV file")
        return split_table("\n".join(table.cells[:, 0]), None, notes)
    comments = [row[0].startswith(("# ", "% ")) and not any(row[1:]) for row in table.cells]
    table = table.rows(~np.array(comments, dtype=bool))
    table.notes = notes
    return table


def _first_with_data(sheets: list[Any]) -> tuple[Any, Table]:
    """A cover sheet has a few lines in one column, and no header."""
    covers = []
    for sheet in sheets:
        table = _sheet_table(sheet).without_margins()
        if not len(table):
            continue
        if table.width > 1 or len(table) > 20 or is_known_header(table.cells[0]):
            return sheet, table
        covers.append((sheet, table))
    if not covers:
        raise InputError("The workbook is empty. Give one that has rows.")
    return covers[0]


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                "This is a zip archive, but not an .xlsx workbook. Unpack it, or save the "
                "spreadsheet as .xlsx or CSV."
            )
        require_within("bytes when unpacked", sum(part.file_size for part in archive.infolist()))
        for name in archive.namelist():
            if b"<!ENTITY" in archive.read(name).replace(b"\0", b""):
                raise InputError(
                    "The workbook declares XML entities, which can expand without limit. "
                    "Save it again as .xlsx or CSV."
                )


def _sheet_table(sheet: Any) -> Table:
    sheet.reset_dimensions()  # the stated size is often wrong
    cells: list[str] = []
    widths, lines, seen = [], [], 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(row)
        require_within("cells", seen)
        if line > _LAST_ROW:
            raise InputError("The sheet has more rows than a workbook can. Save it as CSV.")
        if row.count(None) < len(row):
            cells += map(_text, row)
            widths.append(len(row))
            lines.append(line)
    return make_table(cells, widths, lines, ",")


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return unescape_cell(as_seen(str(value)).strip())
