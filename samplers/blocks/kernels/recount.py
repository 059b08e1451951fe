"""Build a chain's counts from its labels alone."""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import allocating, inner, kernel, pointer
from pymc_sbm.samplers.blocks.kernels.by_pointer import reference
from pymc_sbm.samplers.blocks.kernels.state import (
    BETWEEN,
    DIRECTED,
    LINKED,
    OUT,
    STATISTICS,
    UNOBSERVED,
    WEIGHTED,
    WITHIN,
    State,
    Target,
    rescore_all,
    shift_features,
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
def _clear(values: np.ndarray) -> None:
    flat = pointer(values, 0)
    for index in range(values.size):
        flat[index] = 0.0


@kernel
def load(the_target: Target, the_state: State, slots: np.ndarray) -> None:
    """Count everything afresh (Shen et al., eq. 21), for labels that run from 0 without gaps."""
    target, state = reference(the_target), reference(the_state)
    _clear(state.cells)
    _clear(state.scores)
    _clear(state.pooled)
    _clear(state.totals)
    _clear(state.pull)
    state.count[0] = 0
    for k in range(len(state.sizes)):
        state.sizes[k] = 0
    for node in range(len(slots)):
        k = state.z[node] = slots[node]
        state.count[0] = max(state.count[0], k + 1)
        state.sizes[k] += 1
        shift_features(target, state, node, k, 1, 0, target.features.shape[1])
    for k in range(state.count[0]):
        state.pull[k] = math.log(state.sizes[k] - target.discount)
    for layer in range(len(target.layers)):
        _count_blocks(target, state, layer)
    rescore_all(target, state)


@inner
def _count_blocks(target: Target, state: State, layer: int) -> None:
    cells, starts = state.cells[layer], target.starts[layer, OUT]
    directed, weighted = target.layers[layer, DIRECTED], target.layers[layer, WEIGHTED]
    z, neighbours = pointer(state.z, 0), pointer(target.neighbours, 0)
    for node in range(len(state.z)):
        row = pointer(cells[z[node]], 0)
        for e in range(starts[LINKED, node], starts[LINKED, node + 1]):
            at = STATISTICS * z[neighbours[e]]
            row[at + 1] += 1.0
            if weighted:
                row[at + 2] += target.edge_weights[e]
                row[at + 3] += target.edge_weights[e] ** 2
        for e in range(starts[UNOBSERVED, node], starts[UNOBSERVED, node + 1]):
            row[STATISTICS * z[neighbours[e]]] -= 1.0
    for k in range(state.count[0]):
        for m in range(state.count[0]):
            cells[k, m, 0] += state.sizes[k] * (state.sizes[m] - (k == m))
        if not directed:
            for s in range(STATISTICS):
                cells[k, k, s] /= 2  # each pair was met from both ends
        cells[k, k, 0] += state.sizes[k] * target.loop_exposure[layer]
        for m in range(0 if directed else k, state.count[0]):
            for s in range(STATISTICS):
                state.pooled[layer, WITHIN if k == m else BETWEEN, s] += cells[k, m, s]
