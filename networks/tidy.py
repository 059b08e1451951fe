"""Reduce edges as a source listed them to what the models take, noting every change."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks.columns import TOTAL_NAMES, plain
from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.limits import HEAVIEST
from pymc_sbm.networks.pairs import count_pairs, pair_keys, pairs_of

NEARLY_ALL = 0.9  # of the pairs: if so many are linked, only weights can show communities


@dataclass
class Listing:
    """Edges before reduction: loops, repeats and zero weights are still there."""

    nodes: pd.DataFrame
    pairs: np.ndarray  # positions in `nodes`
    weights: np.ndarray | None = None  # NaN marks an unobserved pair
    keep_weights: bool = False
    declared_directed: bool = False
    is_matrix: bool = False  # both orders of every pair are stated, so symmetry is no news
    mutual: np.ndarray | bool = False  # which edges the source declares to run both ways
    other_ids: pd.Index | None = None  # a second set of names, which a node table may use
    notes: list[str] = field(default_factory=list)
    unused_numbers: list[Any] = field(default_factory=list)  # edge columns that could be weights
    from_columns: bool = False  # the nodes are only what two columns of ids name
    end_names: tuple[Any, Any] | None = None  # the names of those columns
    sides: np.ndarray | None = None  # 0 or 1 for each node; the sides may use the same ids
    n_rows: int = 0  # set once the first side's nodes come first
    ignores_weights: bool = False  # any entry but NaN is an edge, once the checks have seen it
    is_guessed: bool = False  # nothing but their place says that the ids are ids
    is_numbered: bool = False  # the ids only count a matrix's rows
    groups: np.ndarray | None = None  # each pair's layer or time, as text

    def with_weights(self, wanted: bool | str | None) -> "Listing":
        """For a matrix, given the user's `weights=`."""
        if isinstance(wanted, str):
            raise InputError("A matrix has no column of weights. Use weights=True (--weights).")
        return replace(self, keep_weights=bool(wanted), ignores_weights=wanted is False)

    def rows(self, kept: np.ndarray) -> "Listing":
        """With only some of its pairs."""
        own = {name: getattr(self, name) for name in ("pairs", "weights", "mutual", "groups")}
        return replace(self, **{k: v[kept] for k, v in own.items() if isinstance(v, np.ndarray)})

    def on_nodes(self, kept: np.ndarray) -> "Listing":
        """Without some nodes that no pair has. `kept` is true or false for each."""
        own = {name: getattr(self, name) for name in ("nodes", "other_ids", "sides")}
        changed = {name: value[kept] for name, value in own.items() if value is not None}
        pairs, n_rows = (np.cumsum(kept) - 1)[self.pairs], int(kept[: self.n_rows].sum())
        return replace(self, pairs=pairs, n_rows=n_rows, **changed)


def id_index(ids: Any) -> pd.Index:
    """Ids with their own types: tuples stay whole, and 1 does not become 1.0 beside 2.5."""
    if isinstance(ids, pd.Index | pd.Series | np.ndarray) and ids.dtype != object:
        return pd.Index(np.asarray(ids), name="id")
    values = list(ids)
    mixed = len({type(value) for value in values}) > 1
    return pd.Index(values, dtype=object if mixed else None, name="id", tupleize_cols=False)


def counts_from_zero(axis: pd.Index) -> bool:
    return isinstance(axis, pd.RangeIndex) and axis.equals(pd.RangeIndex(len(axis)))


def id_column(
    table: pd.DataFrame, known: Collection[Any] = (), likely: Collection[Any] = ()
) -> Any | None:
    """The id column of a table whose index is only row numbers, which must never be joined on.

    That is one of the `likely` names or 'id', unless only another column holds the `known` ids.
    """
    # Sorting or filtering leaves row numbers in a plain index, or in a range, by pandas' version.
    if table.index.dtype.kind not in "iu" or table.index.name is not None:
        return None
    names = [name for name in table.columns if name in likely]
    names += [name for name in table.columns if str(name).lower() == "id"]
    named = names[0] if names else None
    if named is not None and len(known) and not counts_from_zero(table.index):
        ids = set(map(str, known))
        if len(ids & set(map(str, table.index))) > len(ids & set(map(str, table[named]))):
            return None
    if not len(known):
        return named
    texts = set(map(str, known))

    def matches(values: Any) -> bool:
        found = len(texts.intersection(map(str, values)))
        return 2 * found > min(len(texts), len(table))

    if matches(table.index if named is None else table[named]):
        return named
    matching = [name for name, column in table.items() if matches(column)]
    return matching[0] if len(matching) == 1 else named


def indexed_by_id(
    table: pd.DataFrame, notes: list[str], known: Collection[Any] = (), likely: Collection[Any] = ()
) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"nodes must be a DataFrame indexed by id, not {type(table).__name__}.")
    if table.columns.has_duplicates:
        twice = examples(table.columns[table.columns.duplicated()])
        raise InputError(f"Two columns of the node table share the name {twice}. Rename one.")
    if (named := id_column(table, known, likely)) is not None:
        table = table.set_index(named)
        notes.append(f"node ids taken from the column {named!r}")
    return table.set_axis(id_index(table.index))


def tidy(listing: Listing, table: pd.DataFrame | None, directed: bool) -> dict[str, Any]:
    """The fields of a `Network`."""
    notes = list(listing.notes)
    if listing.ignores_weights and listing.weights is not None:
        listing = replace(listing, weights=np.where(np.isnan(listing.weights), np.nan, 1.0))
    nodes, pairs = _unique_rows(listing.nodes, notes), listing.pairs
    if len(nodes) < len(listing.nodes):
        pairs = nodes.index.get_indexer(listing.nodes.index)[pairs]
    if table is not None:
        listed = nodes.index
        nodes = join_table(nodes, table, notes)
        pairs = nodes.index.get_indexer(listed)[pairs]
    if len(nodes) < 2:
        raise InputError(
            f"The network is empty or too small: it has {counted(len(nodes), 'node')}. "
            "Give at least one edge, or a node table with two or more nodes."
        )
    n = len(nodes)
    if not listing.keep_weights and _only_weights_tell(listing, directed):
        listing = replace(listing, keep_weights=True)
        notes.append(
            "weights kept, since nearly every pair has one; weights=False (--no-weights) drops them"
        )
    pairs, weights, unknown = _drop_non_edges(pairs, listing, nodes.index, directed, notes)
    keys, merged = _merge_repeats(pairs, weights, unknown, n, directed, listing, notes)
    if merged is not None and listing.weights is None and len(merged):
        if merged.max() == 1:
            raise InputError(
                "Weights were asked for, but the edges have none, and no pair repeats. Leave out "
                "weights= (--weights)."
            )
        notes.append("the edges have no weights, so each pair's number of rows taken as its weight")
    unobserved = np.setdiff1d(np.unique(pair_keys(unknown, n, directed)), keys, assume_unique=True)
    if len(unobserved):
        notes.append(f"{counted(len(unobserved), 'pair')} without a value taken as unobserved")
    return {
        "nodes": nodes,
        "edges": pairs_of(keys, n),
        "unobserved": pairs_of(unobserved, n),
        "weights": merged,
        "directed": directed,
        "notes": tuple(notes),
        "n_rows": listing.n_rows,
    }


def _only_weights_tell(listing: Listing, directed: bool) -> bool:
    """Without its weights, a similarity matrix is a complete graph, which has no communities."""
    weights, pairs, n = listing.weights, listing.pairs, len(listing.nodes)
    if weights is None and not listing.unused_numbers:
        return False
    weights = np.ones(len(pairs)) if weights is None else weights
    distinct, unknown = pairs[:, 0] != pairs[:, 1], np.isnan(weights)
    edge = distinct & ~unknown & (weights != 0)
    total = count_pairs(n, directed, listing.n_rows)
    if total < (3 if listing.is_matrix else 6) or len(pairs) < NEARLY_ALL * total / 2:
        return False
    keys = np.unique(pair_keys(pairs[edge], n, directed))
    linked = len(keys) * (2 if directed and np.all(listing.mutual) else 1)
    total -= len(np.setdiff1d(pair_keys(pairs[distinct & unknown], n, directed), keys))
    if not linked or linked < NEARLY_ALL * total:
        return False
    if listing.weights is None and edge.sum() <= 2 * linked:
        raise InputError(
            "Nearly every pair is listed, so only weights could show communities. Name their "
            f"column ({examples(listing.unused_numbers)}) with weights= (--weight-column), or say "
            "weights=False (--no-weights)."
        )
    return bool(weights[edge].min() < weights[edge].max())


def _unique_rows(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if table.index.hasnans:
        raise InputError("A node has a blank id. Give it one, or remove its row.")
    repeated = table.index.duplicated()
    if not repeated.any():
        return table
    rows = table.astype(str).set_axis(range(table.shape[1]), axis=1).reset_index(names="id")
    conflicts = table.index[repeated & ~rows.duplicated().to_numpy()]
    if len(conflicts):
        raise InputError(
            f"These nodes are listed twice with different attributes: {examples(conflicts)}. "
            "Keep one row for each."
        )
    notes.append(f"{counted(int(repeated.sum()), 'repeated node row')} dropped")
    return table[~repeated]


def join_table(nodes: pd.DataFrame, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Join by id. The table's order becomes the model's."""
    table = _unique_rows(indexed_by_id(table, notes, nodes.index), notes)
    table = _without_total(table, nodes.index, notes)
    absent = nodes.index[table.index.get_indexer(nodes.index) < 0]
    if 2 * len(absent) > len(nodes):
        raise InputError(
            f"{len(absent):,} of the {len(nodes):,} ids in the edges are not in the node table. "
            f"The edges have {examples(absent)}; the table has {examples(table.index)}. "
            "Make the two use the same ids, in a column named 'id' (in Python: as the index)."
        )
    if len(absent) == 1 and _off_by_one(nodes.index, table.index):
        raise InputError(
            "One of the network and the node table numbers its nodes from 0 and the other from 1, "
            "so each node would get another's attributes. Make the two use the same ids."
        )
    if len(absent):
        notes.append(
            f"{counted(len(absent), 'node')} not in the node table, so with missing attributes: "
            + examples(absent)
        )
    isolated = table.index[nodes.index.get_indexer(table.index) < 0]
    if len(isolated):
        notes.append(
            f"{counted(len(isolated), 'node')} only in the node table, kept as isolated: "
            + examples(isolated, 3)
        )
    ids = id_index(table.index.append(absent)) if len(absent) else table.index
    replaced = nodes.columns.intersection(table.columns)
    if len(replaced):
        notes.append(f"the node table replaces the network's own {examples(replaced)}")
    return pd.concat([table.reindex(ids), nodes.drop(columns=replaced).reindex(ids)], axis=1)


def _without_total(table: pd.DataFrame, ids: pd.Index, notes: list[str]) -> pd.DataFrame:
    if not len(table):
        raise InputError("The node table has a header, but no rows. Fill it in, or leave it out.")
    if plain(last := table.index[-1]) in TOTAL_NAMES and last not in ids:
        notes.append(f"the node table's last row, {last!r}, skipped")
        table = table.iloc[:-1].infer_objects()
    return table


def _off_by_one(first: pd.Index, second: pd.Index) -> bool:
    numberings = [{str(i + start) for i in range(len(first))} for start in (0, 1)]
    return [set(map(str, first)), set(map(str, second))] in (numberings, numberings[::-1])


def _drop_non_edges(
    pairs: np.ndarray, listing: Listing, ids: pd.Index, directed: bool, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Edges, their weights, and the pairs whose value is unknown."""
    weights = np.ones(len(pairs)) if listing.weights is None else listing.weights
    loop, unknown, zero = pairs[:, 0] == pairs[:, 1], np.isnan(weights), weights == 0
    edge = ~(loop | unknown | zero)
    for bad, problem in (
        (np.isinf(weights), "an infinite weight. Correct the weights"),
        (
            (np.abs(weights) > HEAVIEST) & listing.keep_weights,
            f"a weight beyond {HEAVIEST:g}, too large to be added up. Use a larger unit",
        ),
        (
            (weights < 0) & (not listing.keep_weights),
            "a negative weight, which may not mean a link. Remove those edges, or keep the "
            "weights with weights=True (--weights)",
        ),
    ):
        if (bad & edge).any():
            first = ids[pairs[bad & edge][0]]
            count = counted(int((bad & edge).sum()), "edge has", "edges have")
            raise InputError(f"{count} {problem}. The first joins {examples(first)}.")
    if loops := int((loop & ~unknown & ~zero).sum()):
        notes.append(f"{counted(loops, 'loop')} dropped")
    if listing.from_columns and len(zero) and zero.all():
        raise InputError(
            "Every weight is 0, so there is no edge. If that column holds something else, such as "
            "a MultiGraph's keys, say weights=False (--no-weights), or use Network.from_networkx."
        )
    if zero.any():
        notes.append(f"{counted(int(zero.sum()), 'pair')} of weight 0 taken as no edge")
    if not listing.keep_weights and (weights[edge] != 1).any():
        notes.append("weights dropped; weights=True (--weights) keeps them")
    unknown &= ~loop
    mirror = np.logical_and(listing.mutual, directed)
    if mirrored := int((edge & mirror).sum()):
        notes.append(f"{counted(mirrored, 'undirected edge')} taken to run both ways")
    return (
        np.concatenate([pairs[edge], pairs[edge & mirror, ::-1]]),
        np.concatenate([weights[edge], weights[edge & mirror]]),
        np.concatenate([pairs[unknown], pairs[unknown & mirror, ::-1]]),
    )


def _are_rounding_errors(gaps: np.ndarray, totals: np.ndarray, weights: np.ndarray) -> bool:
    """Those of single precision, in which a small value may be a difference of large ones."""
    if (weights == np.round(weights)).all():
        return not gaps.any()
    return bool((np.abs(gaps) <= 1e-5 * np.abs(totals) + 1e-6 * np.abs(weights).max()).all())


def _merge_repeats(
    pairs: np.ndarray,
    weights: np.ndarray,
    unknown: np.ndarray,
    n: int,
    directed: bool,
    listing: Listing,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray | None]:
    """Sorted pair keys. Repeats add their weights; a mirror image is the same edge again."""
    keys, which = np.unique(pair_keys(pairs, n, directed=True), return_inverse=True)
    weights = np.bincount(which, weights, len(keys))
    summed = ", their weights added" if listing.keep_weights else ""
    if len(keys) < len(pairs):
        notes.append(f"{counted(len(pairs) - len(keys), 'repeated edge')} merged{summed}")
    if not directed:
        n_arcs = len(keys)
        arcs = pairs_of(keys, n)
        keys, which = np.unique(pair_keys(arcs, n, False), return_inverse=True)
        listed = np.bincount(which, minlength=len(keys))
        total = np.bincount(which, weights, len(keys))
        both_ways = n_arcs - len(keys)
        gaps = np.bincount(which, np.where(arcs[:, 0] < arcs[:, 1], weights, -weights), len(keys))
        gaps[(listed == 1) & np.isin(keys, pair_keys(unknown, n, False))] = 0
        symmetric = both_ways > 0 and _are_rounding_errors(gaps, total, weights)
        # Where direction is real, i -> j and j -> i are two events even if their weights agree.
        weights = total / listed if symmetric else total
        if both_ways and not (symmetric and listing.is_matrix):
            notes.append(
                f"{counted(both_ways, 'pair')} listed both ways{'' if symmetric else summed}"
            )
        had_direction = (listing.declared_directed or listing.is_matrix) and not listing.n_rows
        if both_ways < len(keys) and had_direction and not symmetric:
            notes.append("direction dropped; directed=True (--directed) keeps it")
    if not listing.keep_weights:
        return keys, None
    if cancelled := int((weights == 0).sum()):
        notes.append(f"{counted(cancelled, 'pair')} whose weights add to 0 taken as no edge")
    return keys[weights != 0], weights[weights != 0]
