"""Matrix Market. SciPy's reader refuses loose banners, and trusts the stated size."""

import re

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.readers.tables.cells import parse_numbers, parse_weights
from pymc_sbm.networks.readers.tables.grid import Table, split_table
from pymc_sbm.networks.readers.tables.headers import require_even_rows
from pymc_sbm.networks.readers.tables.separators import SPACES
from pymc_sbm.networks.tidy import Listing, id_index

BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)


def list_matrix_market(text: str, weights: bool | str | None) -> Listing:
    banner = BANNER.search(text[:5000])
    kinds = set(banner[1].lower().split()) if banner else set()
    if unfit := kinds & {"complex", "hermitian", "skew-symmetric", "vector"}:
        raise InputError(
            f"A {unfit.pop()} Matrix Market file is not a network. Give a real, integer or "
            "pattern matrix that is general or symmetric."
        )
    if isinstance(weights, str):
        raise InputError("A matrix has no column of weights. Use weights=True (--weights).")
    dense, symmetric = "array" in kinds, "symmetric" in kinds
    table = split_table(re.sub(r"%.*", "", text), SPACES, [])
    n, count = _size(table, dense, symmetric)
    body = table.rows(slice(1, None)).without_margins()
    if len(body) != count:
        raise InputError(
            f"Line {table.lines[0]} promises {counted(count, 'entry', 'entries')}, but "
            f"{len(body):,} follow. Copy the file again, or correct that line."
        )
    require_even_rows(body)
    widths = (1,) if dense else (2, 3) if "pattern" in kinds or not kinds else (3,)
    if count and body.width not in widths:
        raise InputError(
            f"Line {body.lines[0]} has {counted(body.width, 'number')}, but this kind of "
            f"matrix has {widths[0]} in each entry. Correct the first line."
        )
    listing = Listing(
        pd.DataFrame(index=id_index(map(str, range(1, n + 1)))),
        _dense_pairs(n, symmetric) if dense else _stated_pairs(body, n),
        keep_weights=bool(weights),
        is_matrix=not symmetric,
        mutual=symmetric,
    )
    if body.width != 2 or dense:
        values = parse_weights(body.cells[:, -1], body.lines, None, bool(weights), listing.notes)
        stated = values != 0 if dense or weights is False else np.ones(count, dtype=bool)
        values = np.where(np.isnan(values), np.nan, 1.0) if weights is False else values
        listing.pairs, listing.weights = listing.pairs[stated], values[stated]
    return listing


def _size(table: Table, dense: bool, symmetric: bool) -> tuple[int, int]:
    words = list(filter(None, table.cells[0])) if len(table) else []
    if len(words) != 3 - dense or not all(word.isascii() and word.isdigit() for word in words):
        raise InputError(
            "A Matrix Market file starts with its numbers of rows, columns and entries, "
            f"but this one has {examples(words) or 'nothing'}. Add that line."
        )
    n, width, *stated = (int(word[:18]) for word in words)
    require_within("nodes", max(n, width))
    if n != width:
        raise InputError(
            f"An adjacency matrix must be square, but this one is {n:,} by {width:,}. "
            "Give one row and one column for each node."
        )
    count = stated[0] if stated else n * (n + 1) // 2 if symmetric else n * n
    require_within("edges", count)
    return n, count


def _dense_pairs(n: int, symmetric: bool) -> np.ndarray:
    """Column by column; a symmetric matrix states only its lower triangle."""
    columns, rows = np.triu_indices(n) if symmetric else np.divmod(np.arange(n * n), n)
    return np.column_stack([rows, columns])


def _stated_pairs(body: Table, n: int) -> np.ndarray:
    ends = parse_numbers(body.cells[:, :2].ravel()).values
    wrong = ~((ends >= 1) & (ends <= n) & (ends == np.trunc(ends)))
    if wrong.any():
        row = wrong.argmax() // 2
        raise InputError(
            f"Line {body.lines[row]} has the position {examples(body.cells[row, :2])}, but rows "
            f"and columns are numbered from 1 to {n:,}. Correct it."
        )
    return ends.astype(np.int64).reshape(-1, 2) - 1
