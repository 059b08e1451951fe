"""Build a chain's counts from its labels alone."""

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inner, kernel, pointer
from pymc_sbm.samplers.blocks.kernels.entries import shift_entries
from pymc_sbm.samplers.blocks.kernels.exposures import (
    add_exposures,
    shift_exposures,
    with_themselves,
)
from pymc_sbm.samplers.blocks.kernels.state import (
    BETWEEN,
    DIRECTED,
    LINKED,
    OUT,
    PLANE,
    SHARING,
    STATISTICS,
    UNOBSERVED,
    WEIGHTED,
    WITHIN,
    State,
    Target,
    are_paired,
    is_exposed,
    list_of,
    rescore_all,
    side_of,
)


@allocating
def first_appearance(labels: np.ndarray) -> np.ndarray:
    """Number the communities in the order in which they appear."""
    number = np.full(labels.max() + 1, -1)
    result, count = np.empty(len(labels), np.int64), 0
    for node in range(len(labels)):
        if number[labels[node]] < 0:
            number[labels[node]] = count
            count += 1
        result[node] = number[labels[node]]
    return result


@inner
def clear(values: np.ndarray) -> None:
    flat = pointer(values, 0)
    for index in range(values.size):
        flat[index] = 0


@kernel
def load(target: Target, state: State, slots: np.ndarray) -> None:
    """Count everything afresh (Shen et al., eq. 21), for labels that run from 0 without gaps."""
    clear(state.cells)
    clear(state.scores)
    clear(state.sizes)
    clear(state.occupied)
    state.count[0] = 0
    for node in range(len(slots)):
        k = state.z[node] = slots[node]
        state.count[0], state.side[k] = max(state.count[0], k + 1), side_of(target, node)
        state.occupied[state.side[k]] += state.sizes[k] == 0
        state.sizes[k] += 1
    _sum_features(target, state)
    clear(state.sparse_totals)
    for node in range(len(slots) if len(target.sparse) else 0):
        state.members[0] = node
        shift_entries(target, state, pointer(state.members, 0), 1, slots[node], 1)
    state.work[0] += state.sparse_totals.size // 16
    clear(state.exposures)
    for node in range(len(slots) if len(target.propensities) else 0):
        state.members[0] = node
        shift_exposures(target, state, pointer(state.members, 0), 1, slots[node], 1.0)
    for layer in range(len(target.layers)):
        _count_edges(target, state, layer)
    shift_pairs(target, state, 1.0)
    refresh(target, state)
    state.work[0] += len(slots) + len(target.neighbours) // 3 + state.cells.size // 32


@inner
def _sum_features(target: Target, state: State) -> None:
    clear(state.totals)
    width = state.totals.shape[1]
    for node in range(len(state.z) if width else 0):
        totals = pointer(state.totals, state.z[node] * width)
        row = pointer(target.features, node * width)
        for column in range(width):
            totals[column] += row[column]


@kernel
def rescore(target: Target, state: State) -> None:
    """After the parameters, or the table among the features, have changed."""
    _sum_features(target, state)
    rescore_all(target, state)


@inner
def _count_edges(target: Target, state: State, layer: int) -> None:
    cells, weighted = state.cells[layer], target.layers[layer, WEIGHTED]
    linked, unobserved = (
        list_of(target, layer, OUT, LINKED),
        list_of(target, layer, OUT, UNOBSERVED),
    )
    z, neighbours = pointer(state.z, 0), pointer(target.neighbours, 0)
    exposed, plane = is_exposed(target, layer), target.layers[layer, PLANE]
    for node in range(len(state.z)):
        row = pointer(cells[z[node]], 0)
        if exposed:
            state.members[0], alone = node, pointer(state.members, 0)
            add_exposures(target, state, plane, alone, 1, row)
            row[STATISTICS * z[node]] -= with_themselves(target, plane, alone, 1)
        for e in range(linked[node], linked[node + 1]):
            at = STATISTICS * z[neighbours[e]]
            row[at + 1] += 1.0
            if weighted:
                row[at + 2] += target.edge_weights[e]
                row[at + 3] += target.edge_weights[e] ** 2
        for e in range(unobserved[node], unobserved[node + 1]):
            row[STATISTICS * z[neighbours[e]]] -= target.edge_weights[e] if exposed else 1.0
    for k in range(0 if target.layers[layer, DIRECTED] else state.count[0]):
        for s in range(STATISTICS):
            cells[k, k, s] /= 2  # each pair was met from both ends


@inner
def shift_pairs(target: Target, state: State, sign: float) -> None:
    """Add to each block the pairs that follow from the sizes alone, or take them away."""
    sizes, side = pointer(state.sizes, 0), pointer(state.side, 0)
    for layer in range(len(target.layers)):
        share = 1.0 if target.layers[layer, DIRECTED] else 0.5
        for k in range(0 if is_exposed(target, layer) else state.count[0]):
            row = pointer(state.cells[layer, k], 0)
            for m in range(state.count[0]):
                if are_paired(target, side[k], side[m]):
                    within = share * (sizes[k] - 1) + target.loop_exposure[layer]
                    row[STATISTICS * m] += sign * sizes[k] * (within if k == m else sizes[m])


@inner
def refresh(target: Target, state: State) -> None:
    """The pooled blocks and the scores, from the cells."""
    clear(state.pooled)
    for layer in range(len(target.layers)):
        cells, pooled = state.cells[layer], state.pooled[layer]
        for k in range(state.count[0] if target.layers[layer, SHARING] else 0):
            for m in range(0 if target.layers[layer, DIRECTED] else k, state.count[0]):
                for s in range(STATISTICS):
                    pooled[WITHIN if k == m else BETWEEN, s] += cells[k, m, s]
    rescore_all(target, state)
