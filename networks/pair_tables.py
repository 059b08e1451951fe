"""Covariates of pairs from a table, from matrices, or from the nodes' attributes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import squareform

from pymc_sbm.networks.attribute_kinds import as_names, codes_of, kind_of, numbers_of
from pymc_sbm.networks.columns import named_ends
from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.frames import as_pandas, edge_frame
from pymc_sbm.networks.geography import great_circle
from pymc_sbm.networks.pair_covariates import (
    MOST_NODES,
    MOST_SHARED,
    Net,
    PairCovariates,
    of_codes,
    of_matrices,
    require_room_for_pairs,
)
from pymc_sbm.networks.tidy import counts_from_zero

Makers = dict[str, Callable[[], np.ndarray]]  # of each covariate's n by n matrix
Names = str | Sequence[str] | None


def _complete(net: Net, name: str) -> pd.Series:
    if (missing := (column := net.column(name)).isna()).any():
        raise InputError(
            f"{name!r} is missing at {examples(net.ids[missing])}, so their pairs have no value. "
            "Fill it in, or leave out those nodes."
        )
    return column


def _numbers(net: Net, name: str) -> np.ndarray:
    if kind_of(column := _complete(net, name)) not in ("numeric", "date"):
        raise InputError(f"{name!r} does not hold numbers. For categories, use same= (--same).")
    if not np.isfinite(values := numbers_of(column)).all():
        raise InputError(f"{name!r} has infinite values. Correct them.")
    return values


def _shared_codes(net: Net, same: Names) -> dict[str, np.ndarray]:
    return {f"same_{name}": codes_of(_complete(net, name)) for name in as_names(same)}


def from_attributes(net: Net, same: Names, difference: Names, distance: Names) -> Makers:
    def gaps(values: np.ndarray) -> np.ndarray:
        return np.abs(values[:, None] - values)

    def agreement(codes: np.ndarray) -> np.ndarray:
        return (codes[:, None] == codes).astype(float)

    makers: Makers = {
        name: partial(agreement, own) for name, own in _shared_codes(net, same).items()
    }
    makers |= {f"diff_{name}": partial(gaps, _numbers(net, name)) for name in as_names(difference)}
    if coordinates := as_names(distance):
        places = pd.DataFrame({name: _numbers(net, name) for name in coordinates})
        fix = "distance=('latitude', 'longitude') (--distance latitude,longitude)"
        makers["distance"] = lambda: squareform(great_circle(places, fix))
    return makers


def compared(net: Net, same: Names, difference: Names, distance: Names) -> PairCovariates:
    """`Network.pair_table`, without the table."""
    if not (makers := from_attributes(net, same, difference, distance)):
        raise InputError("Name some attributes with same=, difference= or distance=.")
    if len(makers) == len(codes := _shared_codes(net, same)) <= MOST_SHARED:
        return of_codes(net.ids, codes)
    return made(net, makers)


def made(net: Net, makers: Makers) -> PairCovariates:
    return of_matrices(net, list(makers), lambda name: makers[name]())


def pair_table(net: Net, same: Names, difference: Names, distance: Names) -> Any:
    makers = from_attributes(net, same, difference, distance)
    if net.n_nodes > MOST_NODES or not makers:
        return compared(net, same, difference, distance)
    require_room_for_pairs(net.n_nodes, len(makers))
    nodes = np.arange(net.n_nodes)
    listed = net.are_pairs(nodes[:, None], nodes) & (net.directed | (nodes[:, None] < nodes))
    ends = dict(zip(("source", "target"), np.nonzero(listed)))
    columns = {name: make()[listed] for name, make in makers.items()}
    ids = net.ids.rename(None)
    return pd.DataFrame({**{name: ids[own] for name, own in ends.items()}, **columns}, copy=False)


def _located(net: Net, table: pd.DataFrame, ends: tuple[int, int]) -> np.ndarray:
    if net.two_mode:
        return net.positions(table.iloc[:, list(ends)].set_axis(["source", "target"], axis=1)).T
    found = (pd.factorize(table.iloc[:, end], use_na_sentinel=False) for end in ends)
    return np.array([net.locate(list(ids)).astype(np.int32)[codes] for codes, ids in found])


def _pair_named(net: Net, first: Any, second: Any) -> str:
    return f"({examples(net.ids[[first, second]])})"


def _filled(net: Net, name: str, matrix: np.ndarray) -> np.ndarray:
    nodes = np.arange(net.n_nodes)
    if (lacking := ~np.isfinite(matrix) & net.are_pairs(nodes[:, None], nodes)).any():
        count = counted(int(lacking.sum()) // (2 - net.directed), "pair")
        raise InputError(
            f"The covariate {name!r} has no finite value for {count}, such as "
            f"{_pair_named(net, *divmod(lacking.argmax(), net.n_nodes))}. Give every pair one, "
            "whether it is linked or not."
        )
    return matrix


def _from_column(net: Net, ends: np.ndarray, column: pd.Series) -> np.ndarray:
    name, matrix = str(column.name), np.full((net.n_nodes,) * 2, np.nan)
    try:
        values = column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"The covariate {name!r} must hold numbers. Give each of its categories but one a "
            "column of 0 and 1, or leave it out."
        ) from None
    first, second = ends if net.directed else (ends.min(axis=0), ends.max(axis=0))
    matrix[first, second] = values
    if (odd := ~np.isclose(matrix[first, second], values, atol=0, equal_nan=True)).any():
        at = odd.argmax()
        raise InputError(
            f"The pair {_pair_named(net, first[at], second[at])} is given twice, with "
            f"{values[at]:g} and {matrix[first[at], second[at]]:g} for {name!r}. Give it once"
            + ("." if net.directed else ", or read the network as directed (--directed).")
        )
    # A table with no pair in both directions has each one's value for both.
    if not net.directed or not (np.isfinite(matrix[second, first]) & (first != second)).any():
        matrix[second, first] = values
    return _filled(net, name, matrix)


def from_table(net: Net, table: pd.DataFrame) -> Makers:
    ends = named_ends(list(table.columns)) or (0, 1)
    columns = [table.iloc[:, at] for at in range(table.shape[1]) if at not in ends]
    names = [str(column.name) for column in columns]
    if not names or len(set(names)) < len(names):
        raise InputError(
            "pair_covariates needs the columns source and target, and one with a name of its own "
            f"for each covariate, but it has {examples(table.columns)}."
        )
    require_room_for_pairs(net.n_nodes, len(names))
    located = _located(net, table, ends)
    return {name: partial(_from_column, net, located, own) for name, own in zip(names, columns)}


def _from_matrix(net: Net, name: str, given: Any) -> np.ndarray:
    n, rows, given = net.n_nodes, net.n_rows, as_pandas(given)
    matrix, shapes = np.full((n, n), np.nan), [(n, n), (rows, n - rows)][: 1 + net.two_mode]
    try:
        values = np.asarray(given.toarray() if sparse.issparse(given) else given, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if (
        isinstance(given, pd.DataFrame)
        and values.size
        and not all(map(counts_from_zero, given.axes))
    ):
        ends = np.meshgrid(*(np.arange(size) for size in values.shape), indexing="ij")
        if net.two_mode and values.shape != (n, n):
            pairs = {end: axis[own.ravel()] for end, axis, own in zip("ab", given.axes, ends)}
            matrix[tuple(net.positions(pd.DataFrame(pairs)).T)] = values.ravel()
        else:
            matrix[np.ix_(*(net.locate(axis) for axis in given.axes))] = values
    elif values.shape in shapes:
        matrix[: values.shape[0], n - values.shape[1] :] = values
    else:
        raise InputError(
            f"The covariate {name!r} must be a {shapes[-1][0]:,} by {shapes[-1][1]:,} matrix of "
            "numbers in the order of net.ids, or a DataFrame with the ids on both axes."
        )
    if net.two_mode:
        matrix[rows:, :rows] = matrix[:rows, rows:].T
    _filled(net, name, matrix)
    if not net.directed:
        if (odd := ~np.isclose(matrix, matrix.T, atol=0, equal_nan=True)).any():
            raise InputError(
                f"The covariate {name!r} is not symmetric, as at "
                f"{_pair_named(net, *divmod(odd.argmax(), n))}, but the network is undirected. "
                "Average it with its transpose, or read the network as directed."
            )
        matrix = (matrix + matrix.T) / 2
    return matrix


def pair_covariates_of(net: Net, given: Any) -> PairCovariates:
    """From whatever ``pair_covariates=`` takes."""
    if isinstance(given, PairCovariates):
        if not given.ids.equals(net.ids):
            raise InputError("These pair covariates are of other nodes. Use net.pair_table again.")
        rows, own = np.linspace(0, net.n_nodes - 1, 50 * given.is_dense).astype(int), given.matrices
        sent, received = own[:, rows], own[:, :, rows].swapaxes(1, 2)
        if not net.directed and not np.allclose(sent, received, atol=0):
            raise InputError(
                "The pair covariates differ by direction, but a layer is undirected. Read all "
                "layers as directed, or average the two directions."
            )
        return given
    given = as_pandas(given)
    if isinstance(given, Mapping) and given and not named_ends(list(given)):
        return made(net, {str(k): partial(_from_matrix, net, str(k), v) for k, v in given.items()})
    if not isinstance(given, pd.DataFrame | pd.Series | Mapping) or not len(given):
        raise InputError(
            "pair_covariates takes a table with the columns source, target and one for each "
            "covariate, as from net.pair_table, or a dictionary of matrices by name."
        )
    return made(net, from_table(net, edge_frame(given)))
