"""How alike each two nodes are, as CALF-SBM takes it: one n by n matrix."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

from pymc_sbm.networks.attributes import split_covariates
from pymc_sbm.networks.errors import InputError, examples, require_choice
from pymc_sbm.networks.geography import great_circle
from pymc_sbm.networks.network import Network

MEASURES = ("euclidean", "matching", "great-circle", "combined")
_COORDINATES = "coordinates=['latitude', 'longitude'] (--coordinates latitude,longitude)"


def _scaled(distances: np.ndarray) -> np.ndarray:
    return distances / (distances.std() or 1)


def _complete(
    network: Network, names: Sequence[str], categorical: Sequence[str]
) -> list[pd.DataFrame]:
    for name in names:
        if (missing := network.column(name).isna()).any():
            raise InputError(
                f"{name!r} is missing at {examples(network.ids[missing])}, so their similarity is "
                "unknown. Fill it in, or use bcdc, which skips missing values."
            )
    return list(split_covariates(network, names, categorical))


def measure(
    network: Network,
    name: str | None,
    covariates: Sequence[str],
    coordinates: Sequence[str] = (),
    categorical: Sequence[str] = (),
) -> tuple[np.ndarray, str]:
    """Compare each two nodes by their attributes.

    Parameters
    ----------
    network : Network
        Its nodes hold the attributes.
    name : str or None
        One of `MEASURES`. By default it follows from the kinds of attribute.
    covariates, coordinates, categorical : list of str
        The attributes to compare; latitude and longitude; and numbers that are really codes.

    Returns
    -------
    matrix : ndarray
        n by n, in the order of ``network.ids``.
    name : str
        The measure that was used.
    """
    if name == "great-circle" and not coordinates:
        covariates, coordinates = (), covariates
    if not covariates and not coordinates:
        raise InputError("CALF-SBM needs covariates (--covariates), or a similarity matrix.")
    numbers, codes = _complete(
        network, [c for c in covariates if c not in coordinates], categorical
    )
    given = dict(zip(MEASURES, (list(numbers), list(codes), list(coordinates))))
    kinds = [kind for kind, columns in given.items() if columns]
    name = name or (kinds[0] if len(kinds) == 1 else "combined")
    require_choice("similarity", name, MEASURES)
    if name != "combined" and kinds != [name]:
        unfit = [column for kind in kinds if kind != name for column in given[kind]]
        raise InputError(f"The similarity {name!r} cannot use {examples(unfit)}. Use 'combined'.")
    parts = (
        [great_circle(_complete(network, coordinates, ())[0], _COORDINATES)] if coordinates else []
    )
    if name == "euclidean":
        return squareform(pdist(numbers)), name
    if name == "matching":
        return 1 - squareform(pdist(codes, "hamming")), name
    if name == "great-circle":
        return squareform(parts[0]), name
    # Louit et al., section 5.2: scale each distance, take the root sum of squares, scale again.
    gaps = (pdist(numbers[[column]]) for column in numbers)
    mismatches = [pdist(codes, "hamming")] if len(codes.columns) else []
    squares = sum(_scaled(part) ** 2 for part in itertools.chain(parts, gaps, mismatches))
    return squareform(_scaled(np.sqrt(squares))), name


def from_function(
    network: Network, function: Callable[[Any, Any], float], covariates: Sequence[str]
) -> np.ndarray:
    """Compare each two nodes by a function of the caller's.

    Parameters
    ----------
    network : Network
        Its nodes hold the attributes.
    function : callable
        Takes two nodes' covariates, as arrays, and returns a number.
    covariates : list of str
        The attributes in those arrays.

    Returns
    -------
    ndarray
        n by n, in the order of ``network.ids``.
    """
    if not covariates:
        raise InputError("A similarity function needs covariates to compare. Name some.")
    rows = pd.concat([network.column(name) for name in covariates], axis=1).to_numpy()
    pairs = (itertools.permutations if network.directed else itertools.combinations)(
        range(len(rows)), 2
    )
    matrix = np.zeros((len(rows), len(rows)))
    try:
        for i, j in pairs:
            matrix[i, j] = function(rows[i], rows[j])
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The similarity function must take two nodes' covariates and return a number: {error}."
        ) from error
    return matrix if network.directed else matrix + matrix.T


def pair_matrix(network: Network, values: Any, what: str) -> np.ndarray:
    """Check that there is a number for each pair of nodes.

    Parameters
    ----------
    network : Network
        If it is undirected, the values must be symmetric.
    values : array or DataFrame
        n by n. A DataFrame with the nodes' ids is put in their order.
    what : str
        How an error names the values.

    Returns
    -------
    ndarray
        A copy in floats, with a diagonal of 0.
    """
    n = network.n_nodes
    if isinstance(values, pd.DataFrame) and values.shape == (n, n):
        named = all(axis.isin(network.ids).all() for axis in values.axes)
        if named or not all(isinstance(axis, pd.RangeIndex) for axis in values.axes):
            values = values.iloc[*(np.argsort(network.locate(axis)) for axis in values.axes)]
    try:
        matrix = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (n, n):
        raise InputError(
            f"{what} must be a {n:,} by {n:,} matrix of numbers, in the order of net.ids."
        )
    np.fill_diagonal(matrix, 0)
    if not np.isfinite(matrix).all():
        raise InputError(f"{what} has missing or infinite values. Give a number for every pair.")
    if not network.directed and not np.allclose(matrix, matrix.T, atol=1e-8 * abs(matrix).max()):
        raise InputError(f"{what} must be symmetric, because the network is undirected.")
    return matrix
