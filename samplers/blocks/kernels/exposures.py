"""A block's pairs where covariates make each pair count by its exposure, theta_i theta_j e_ij.

A plane is one direction of one such layer. `State.exposures` has, for each community, its members'
propensities summed into columns. With a matrix of e_ij, node i reads column i, to which each member
j adds e_ij times its propensity. With shared categories, a node reads and adds to the column of its
own group for each subset of them, and a pair's e_ij is the sum of the weights of those it shares.
"""

from typing import Any

from pymc_sbm.models.kernels.compiling import inline, inner, pointer
from pymc_sbm.samplers.blocks.kernels.state import ADDS, READS, STATISTICS, State, Target


@inner
def _shift_plane(
    target: Target, state: State, plane: int, nodes: Any, size: int, k: int, sign: float
) -> None:
    (n, subsets), slots = target.exposure_columns.shape, state.exposures.shape[1]
    totals = pointer(state.exposures, (plane * slots + k) * state.exposures.shape[2])
    for place in range(size):
        node = nodes[place]
        amount = sign * target.propensities[plane, ADDS, node]
        if target.exposure_matrices.size:
            row = pointer(target.exposure_matrices, (plane * n + node) * n)
            for column in range(n):
                totals[column] += amount * row[column]
            state.work[0] += 2 + n // 12
        else:
            for subset in range(subsets):
                totals[target.exposure_columns[node, subset]] += amount
            state.work[0] += 1 + subsets // 3


@inline
def shift_exposures(
    target: Target, state: State, nodes: Any, size: int, k: int, sign: float
) -> None:
    for plane in range(len(target.propensities)):
        _shift_plane(target, state, plane, nodes, size, k, sign)


@inline
def _read(target: Target, state: State, plane: int, node: int, k: int) -> float:
    total = 0.0
    for subset in range(target.exposure_columns.shape[1]):
        column = target.exposure_columns[node, subset]
        total += target.subset_weights[plane, subset] * state.exposures[plane, k, column]
    return target.propensities[plane, READS, node] * total


@inner
def add_exposures(
    target: Target, state: State, plane: int, nodes: Any, size: int, counts: Any
) -> None:
    """Of these nodes with all that each community holds, to the pairs of a row of blocks."""
    for place in range(size):
        node = nodes[place]
        for k in range(state.count[0]):
            if target.n_rows == 0 or state.side[k] != (node >= target.n_rows):
                counts[STATISTICS * k] += _read(target, state, plane, node, k)
    state.work[0] += size * state.count[0] * (1 + target.exposure_columns.shape[1]) // 3


@inner
def with_themselves(target: Target, plane: int, nodes: Any, size: int) -> float:
    """What `add_exposures` counts for a node with itself, if its community holds it."""
    total, weight = 0.0, 0.0
    if target.exposure_matrices.size or target.n_rows:
        return total
    for subset in range(target.exposure_columns.shape[1]):
        weight += target.subset_weights[plane, subset]
    for place in range(size):
        node = nodes[place]
        total += target.propensities[plane, READS, node] * target.propensities[plane, ADDS, node]
    return weight * total


@inner
def among_themselves(target: Target, state: State, plane: int, nodes: Any, size: int) -> float:
    """Over their ordered pairs, by way of a spare slot."""
    total, spare = 0.0, state.exposures.shape[1] - 1
    if size == 1 or target.n_rows:
        return total
    _shift_plane(target, state, plane, nodes, size, spare, 1.0)
    for place in range(size):
        total += _read(target, state, plane, nodes[place], spare)
    _shift_plane(target, state, plane, nodes, size, spare, -1.0)
    return total - with_themselves(target, plane, nodes, size)
