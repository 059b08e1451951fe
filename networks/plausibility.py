"""Checks for "this cannot be what you meant". Every file and every object passes through them.

What is beyond doubt is mended, with a note. What could be read in two ways is refused.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks.columns import TOTAL_NAMES, plain
from pymc_sbm.networks.errors import InputError, counted, examples, warn
from pymc_sbm.networks.tidy import Listing

_SAMPLE = 2_000
_FEW_VALUES = 10
_DECIMAL = re.compile(r"[+-]?\d*[.,]\d*[1-9]\d*([eE][+-]?\d+)?")
_ROUNDED = re.compile(
    r"\d([.,]\d{1,9})?E\+(1[1-9]|[2-9]\d)"
)  # as a spreadsheet shows a long number
_SEVERAL = re.compile(r"\w\s*[;|]\s*\w")


def checked(listing: Listing) -> Listing:
    ids = listing.nodes.index
    sample = ids[:: max(len(ids) // _SAMPLE, 1)].tolist()
    _require_no_values_as_ids(listing, sample)
    _require_unrounded_ids(listing, sample)
    _note_several_targets(listing, sample)
    return _with_mirrored_triangle(_without_margins(listing))


def _remark(listing: Listing, text: str) -> None:
    listing.notes.append(text)
    warn(text)


def _require_no_values_as_ids(listing: Listing, ids: list[Any]) -> None:
    decimals = [node for node in ids if listing.is_guessed and _DECIMAL.fullmatch(str(node))]
    if len(decimals) > 4 and len(decimals) > 0.8 * len(ids):
        raise InputError(
            f"The ids would be decimals, such as {examples(decimals, 3)}, which look like values. "
            "If this is a matrix without names, say format='matrix' and header=False (--format "
            "matrix --no-header), or use Network.from_adjacency. If they are ids, name their "
            "columns with source= and target= (--source, --target), or for a matrix say "
            "header=True."
        )


def _require_unrounded_ids(listing: Listing, ids: list[Any]) -> None:
    rounded = [
        node
        for node in ids
        if (_ROUNDED.fullmatch(node) if isinstance(node, str) else _is_inexact(node))
    ]
    lost = (
        f"ids such as {examples(rounded, 2)} are long numbers that a spreadsheet or a column of "
        "floats has rounded, so different nodes may have become one"
    )
    if 10 * len(rounded) > len(ids):
        raise InputError(
            f"The {lost}. Go back to the original data, and keep those columns as text (in pandas, "
            "dtype=str)."
        )
    long = [node for node in ids if isinstance(node, str) and len(node) > 16 and node.isdigit()]
    if rounded:
        _remark(listing, lost)
    elif len(long) > 4 and not any(node[15:].strip("0") for node in long):
        _remark(
            listing,
            f"long ids such as {examples(long, 2)} all end in zeros, as if a spreadsheet had "
            "rounded them to 15 digits, so different nodes may have become one",
        )


def _is_inexact(node: Any) -> bool:
    return isinstance(node, float) and abs(node) >= 2**53


def _note_several_targets(listing: Listing, ids: list[Any]) -> None:
    several = [node for node in ids if isinstance(node, str) and _SEVERAL.search(node)]
    if several and listing.from_columns:
        sources = listing.nodes.index[listing.pairs[:_SAMPLE, 0]]
        if not any(_SEVERAL.search(str(node)) for node in sources):
            _remark(
                listing,
                f"a target such as {examples(several, 2)} is taken as one id; if it lists several, "
                "read the file with format='adjlist' (--format adjlist), or split and explode the "
                "DataFrame's column",
            )


def _adds_up(listing: Listing, node: int, end: int, least: int) -> bool:
    """Whether its entries, at this end of the pairs, are the sums of so many rows or more."""
    assert listing.weights is not None
    n, values = len(listing.nodes), np.nan_to_num(listing.weights)
    own, rows = listing.pairs[:, end] == node, listing.pairs[:, 1 - end]
    stated, sums = (np.bincount(rows[kept], values[kept], n) for kept in (own, ~own))
    telling = np.bincount(rows[~own], values[~own] != 0, n) > 1
    stated[node] = sums[node]  # the corner is often left blank
    return bool(telling.sum() >= least) and np.allclose(stated, sums, rtol=1e-3, atol=0)


def _without_margins(listing: Listing) -> Listing:
    """A row or a column of totals, and the abundances that the Web of Life puts among species."""
    ids, n = listing.nodes.index, len(listing.nodes)
    if listing.weights is None or n < 4:
        return listing
    is_table = not listing.from_columns and (listing.is_matrix or listing.sides is not None)
    lasts = {n - 1} if listing.sides is None else {n - 1, int((listing.sides == 0).sum()) - 1}
    named = {
        at: plain(node)
        for at, node in enumerate(ids.tolist())  # far faster than Arrow's strings one by one
        if isinstance(node, str) and len(node) < 13 and node[:1] in "tTsSgGaA"
    }
    totals = {at: 4 for at in lasts if is_table} | {
        at: 1 for at in named if named[at] in TOTAL_NAMES
    }
    why = {
        at: "it adds up the others"
        for at, least in totals.items()
        if any(_adds_up(listing, at, end, least) for end in (0, 1))
    }
    if is_table and listing.sides is not None:
        why |= {at: "it is no species" for at in named if named[at] == "abundance"}
    for at in (lasts & named.keys()) - why.keys():
        if is_table and named[at] in TOTAL_NAMES:
            _remark(
                listing,
                f"the row or column {ids[at]!r} is not the sum of the others, so it is taken as a "
                "node; if it is none, remove it",
            )
    if not why:
        return listing
    kept = ~np.isin(np.arange(n), list(why))
    notes = [f"the row or column {ids[at]!r} skipped, as {text}" for at, text in why.items()]
    listing = listing.rows(kept[listing.pairs].all(axis=1)).on_nodes(kept)
    return replace(listing, notes=[*listing.notes, *dict.fromkeys(notes)])


def _with_mirrored_triangle(listing: Listing) -> Listing:
    n = len(listing.nodes)
    if not listing.is_matrix or listing.weights is None or n < 3:
        return listing
    half, unknown, (rows, columns) = n * (n - 1) // 2, np.isnan(listing.weights), listing.pairs.T
    empty = [side for side in (rows < columns, rows > columns) if (unknown & side).sum() == half]
    if len(empty) != 1:
        return listing
    note = "one triangle of the matrix has no values, so the other stands for both"
    kept = listing.rows(~empty[0])
    return replace(kept, is_matrix=False, mutual=True, notes=[*listing.notes, note])


def require_likely_ends(
    columns: Sequence[np.ndarray], ends: tuple[int, int], others: Sequence[int], numeric: set[int]
) -> None:
    """Of two columns that were only guessed to be the ends. A layer, a time or a kind of link that
    is taken for an end makes the same pairs come again and again."""
    first, second = (pd.Series(columns[at][: 50 * _SAMPLE]) for at in ends)
    if not others or pd.concat([first, second], axis=1).duplicated().mean() < 0.2:
        return
    values, (a, b) = [set(first), set(second)], ends
    for at in others:
        rival = columns[at][: len(first)]
        own = set(rival.tolist())
        if at not in numeric and values[0].isdisjoint(values[1]):
            few = int(len(values[1]) <= len(values[0]))
            if len(values[few]) <= min(_FEW_VALUES, len(own) / 3):
                shown = examples(islice(sorted(map(str, values[few])), 4), 3)
                raise InputError(
                    f"Column {ends[few] + 1} has only {counted(len(values[few]), 'value')} "
                    f"({shown}), so it may be a layer or a kind of link, and not an end. If so, "
                    f"say {_ends_fix(ends[1 - few], at)}. If not, say {_ends_fix(a, b)}."
                )
        elif at == b + 1 and 2 * len(own) >= len(values[1]) and not own.isdisjoint(values[1]):
            moves_loops = (first == second).sum() > 1 and not (second == rival).any()
            if moves_loops:
                raise InputError(
                    f"Column {a + 1} may be a layer or a time, and not an end: it would give loops "
                    f"and repeated edges. If so, say layer_column={a + 1} "
                    f"(--layer-column {a + 1}). If not, say {_ends_fix(a, b)}."
                )


def _ends_fix(source: int, target: int) -> str:
    first, second = sorted([source + 1, target + 1])
    return f"source={first} and target={second} (--source {first} --target {second})"
