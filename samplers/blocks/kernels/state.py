"""The posterior of the labels as flat arrays, and the counts that a chain keeps for it."""

import math
from typing import Any, NamedTuple

import numpy as np

from pymc_sbm.models.libraries.for_numba import call_score, inline, inner, pointer

# Columns of Target.layers and Target.terms.
FUNCTION, PACKED = 0, 1
DIRECTED, SHARING, WEIGHTED = 2, 3, 4
COLUMN, WIDTH, DRAWN = 2, 3, 4
# Axes of Target.starts and State.tally, and rows of State.pooled.
OUT, IN = 0, 1
LINKED, UNOBSERVED = 0, 1
BETWEEN, WITHIN = 0, 1
# A block's statistics are its pairs, its edges, and their total weight and squared weight.
STATISTICS = 4
Block = tuple[float, float, float, float]
UNSEATED = -1


class Target(NamedTuple):
    """What the graph says. A layer is one observed network; a term is one factor on the nodes."""

    discount: float
    log_v: np.ndarray  # by number of communities
    n_labels: int  # 0 unless the prior has fixed labels
    frozen: np.ndarray  # nodes whose label is known
    layers: np.ndarray
    loop_exposure: np.ndarray
    layer_packed: np.ndarray
    starts: np.ndarray  # (layer, direction, kind, node) into `neighbours`
    neighbours: np.ndarray
    edge_weights: np.ndarray  # beside `neighbours`; empty if no layer has weights
    terms: np.ndarray
    term_packed: np.ndarray
    features: np.ndarray  # (node, column)


class State(NamedTuple):
    """Communities fill slots 0 to count - 1. Everything about the later slots is zero."""

    z: np.ndarray  # each node's slot
    count: np.ndarray  # type: ignore[assignment]  # one element, so that kernels can change it
    names: np.ndarray  # each slot's label, if the prior has fixed labels
    sizes: np.ndarray
    pull: np.ndarray  # log(size - discount)
    cells: np.ndarray  # (layer, slot, slot, statistic)
    scores: np.ndarray  # the log marginal of each cell
    pooled: np.ndarray  # (layer, BETWEEN or WITHIN, statistic)
    totals: np.ndarray  # (slot, column) of the features
    # Scratch space.
    tally: np.ndarray  # (layer, direction, slot, statistic) of one node's pairs
    weights: np.ndarray
    members: np.ndarray
    sides: np.ndarray


def empty_state(target: Target, capacity: int) -> State:
    n, layers = len(target.frozen), len(target.layers)
    return State(
        z=np.zeros(n, np.int32),
        count=np.zeros(1, np.int64),
        names=np.zeros(max(capacity, target.n_labels), np.int64),
        sizes=np.zeros(capacity, np.int64),
        pull=np.zeros(capacity),
        cells=np.zeros((layers, capacity, capacity, STATISTICS)),
        scores=np.zeros((layers, capacity, capacity)),
        pooled=np.zeros((layers, 2, STATISTICS)),
        totals=np.zeros((capacity, target.features.shape[1])),
        tally=np.zeros((layers, 2, capacity, STATISTICS)),
        weights=np.zeros(capacity),
        members=np.zeros(n, np.int64),
        sides=np.zeros(n, np.int64),
    )


@inline
def is_full(state: State) -> bool:
    """Whether a move might need a slot that the arrays lack. The caller then enlarges them."""
    return state.count[0] + 2 > len(state.sizes)


class Family(NamedTuple):
    """A layer's score function, and the parameters that it takes."""

    function: int
    packed: Any


@inline
def family(target: Target, layer: int) -> Family:
    packed = pointer(target.layer_packed, target.layers[layer, PACKED])
    return Family(target.layers[layer, FUNCTION], packed)


@inline
def is_plain(target: Target) -> bool:
    """One undirected network without weights or shared blocks.

    The hot functions are inlined once for this case, so that it pays for no other's tests.
    """
    row = pointer(target.layers, 0)
    return len(target.layers) == 1 and row[DIRECTED] + row[SHARING] + row[WEIGHTED] == 0


@inline
def option(target: Target, layer: int, column: int, plain: bool) -> int:
    return 0 if plain else target.layers[layer, column]


@inline
def block(values: Any, index: int) -> Block:
    at = STATISTICS * index
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@inline
def plus(a: Block, b: Block, sign: float = 1.0) -> Block:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3]


@inline
def store(values: Any, index: int, statistics: Block) -> None:
    at = STATISTICS * index
    values[at], values[at + 1], values[at + 2], values[at + 3] = statistics


@inline
def score(of: Family, statistics: Block) -> float:
    pairs, edges, total, squares = statistics
    return call_score(of.function, pairs, edges, total, squares, of.packed)


@inline
def cells_of(state: State, layer: int) -> tuple[Any, Any, int]:
    """Pointers to a layer's blocks and scores, and the step from one row to the next."""
    stride = len(state.sizes)
    first = layer * stride * stride
    return pointer(state.cells, first * STATISTICS), pointer(state.scores, first), stride


@inline
def tally_of(state: State, layer: int, way: int) -> Any:
    return pointer(state.tally, (2 * layer + way) * len(state.sizes) * STATISTICS)


@inner
def rescore_all(target: Target, state: State) -> None:
    for layer in range(len(target.layers)):
        of, (cells, scores, stride) = family(target, layer), cells_of(state, layer)
        for k in range(state.count[0]):
            for at in range(k * stride, k * stride + state.count[0]):
                scores[at] = score(of, block(cells, at))


@inline
def tally(target: Target, state: State, node: int) -> None:
    """Count a node's pairs with each community (Shen et al., eq. 15). It must be out of `sizes`."""
    if is_plain(target):
        _tally(target, state, node, True)
    else:
        _tally(target, state, node, False)


@inline
def _tally(target: Target, state: State, node: int, plain: bool) -> None:
    z, sizes, neighbours = (
        pointer(state.z, 0),
        pointer(state.sizes, 0),
        pointer(target.neighbours, 0),
    )
    stride = len(state.z) + 1
    for layer in range(1 if plain else len(target.layers)):
        weighted = option(target, layer, WEIGHTED, plain)
        for way in range(1 + option(target, layer, DIRECTED, plain)):
            counts = tally_of(state, layer, way)
            starts = pointer(target.starts, 2 * (2 * layer + way) * stride + node)
            for k in range(state.count[0] + 1):
                store(counts, k, (float(sizes[k]), 0.0, 0.0, 0.0))
            for e in range(starts[0], starts[1]):
                at = STATISTICS * z[neighbours[e]]
                if at >= 0:
                    counts[at + 1] += 1.0
                    if weighted:
                        counts[at + 2] += target.edge_weights[e]
                        counts[at + 3] += target.edge_weights[e] ** 2
            for e in range(starts[UNOBSERVED * stride], starts[UNOBSERVED * stride + 1]):
                at = STATISTICS * z[neighbours[e]]
                if at >= 0:
                    counts[at] -= 1.0


@inline
def inside(target: Target, state: State, layer: int, k: int) -> Block:
    """What the tallied node adds to the diagonal block k by joining it."""
    both = plus(block(tally_of(state, layer, OUT), k), block(tally_of(state, layer, IN), k))
    return plus(both, (target.loop_exposure[layer], 0.0, 0.0, 0.0))


@inner
def shift_blocks(target: Target, state: State, k: int, sign: float, refresh: bool) -> None:
    """Add the tallied node's pairs to community k, or take them away."""
    if is_plain(target):
        _shift_blocks(target, state, k, sign, refresh, True)
    else:
        _shift_blocks(target, state, k, sign, refresh, False)


@inline
def _shift_blocks(
    target: Target, state: State, k: int, sign: float, refresh: bool, plain: bool
) -> None:
    for layer in range(1 if plain else len(target.layers)):
        directed = option(target, layer, DIRECTED, plain)
        sharing = option(target, layer, SHARING, plain)
        of, (cells, scores, stride) = family(target, layer), cells_of(state, layer)
        sent, received = tally_of(state, layer, OUT), tally_of(state, layer, IN)
        pooled = pointer(state.pooled, 2 * STATISTICS * layer)
        for m in range(state.count[0]):
            if m == k:
                continue
            at, mirror = k * stride + m, m * stride + k
            row = column = plus(block(cells, at), block(sent, m), sign)
            if directed:
                column = plus(block(cells, mirror), block(received, m), sign)
            store(cells, at, row)
            store(cells, mirror, column)
            if sharing:
                crossing = plus(block(sent, m), block(received, m))
                store(pooled, BETWEEN, plus(block(pooled, BETWEEN), crossing, sign))
            elif refresh:
                scores[at] = score(of, row)
                scores[mirror] = score(of, column) if directed else scores[at]
        at, own = k * stride + k, inside(target, state, layer, k)
        store(cells, at, plus(block(cells, at), own, sign))
        store(pooled, WITHIN, plus(block(pooled, WITHIN), own, sign))
        scores[at] = score(of, block(cells, at))


@inline
def resize(target: Target, state: State, node: int, k: int, sign: int) -> None:
    """Add a node to community k's size, or take it away."""
    pointer(state.z, node)[0] = k if sign > 0 else UNSEATED
    size = pointer(state.sizes, k)
    size[0] += sign
    pointer(state.pull, k)[0] = math.log(size[0] - target.discount) if size[0] else 0.0


@inline
def shift_features(
    target: Target, state: State, node: int, k: int, sign: int, start: int, stop: int
) -> None:
    width = target.features.shape[1]
    totals, row = pointer(state.totals, k * width), pointer(target.features, node * width)
    for column in range(start, stop):
        totals[column] += sign * row[column]


@inline
def shift_node(target: Target, state: State, node: int, k: int, sign: int) -> None:
    resize(target, state, node, k, sign)
    shift_features(target, state, node, k, sign, 0, target.features.shape[1])


@inner
def unseat(target: Target, state: State, node: int) -> None:
    """Take a node out of every count, and leave its pairs tallied."""
    k = np.int64(state.z[node])
    shift_node(target, state, node, k, -1)
    tally(target, state, node)
    shift_blocks(target, state, k, -1.0, True)


@inner
def seat(target: Target, state: State, node: int, k: int) -> None:
    """Put the tallied node into slot k."""
    shift_blocks(target, state, k, 1.0, True)
    shift_node(target, state, node, k, 1)


@inner
def close_slot(state: State, k: int) -> None:
    """Fill an emptied slot with the last community."""
    last = state.count[0] - 1
    state.count[0] = last
    for layer in range(len(state.cells)):
        for s in range(STATISTICS):
            _move_last(state.cells[layer, :, :, s], k, last)
        _move_last(state.scores[layer], k, last)
    for column in range(state.totals.shape[1]):
        state.totals[k, column] = state.totals[last, column]
        state.totals[last, column] = 0.0
    state.sizes[k], state.pull[k] = state.sizes[last], state.pull[last]
    state.sizes[last], state.pull[last] = 0, 0.0
    state.names[k], state.names[last] = state.names[last], state.names[k]
    if k != last:
        for node in range(len(state.z)):
            if state.z[node] == last:
                state.z[node] = k


@inner
def _move_last(matrix: np.ndarray, k: int, last: int) -> None:
    for m in range(last + 1):
        matrix[k, m] = matrix[last, m]
        matrix[last, m] = 0.0
    for m in range(last + 1):
        matrix[m, k] = matrix[m, last]
        matrix[m, last] = 0.0


@inner
def name_new_slot(target: Target, state: State, k: int, rng: np.random.Generator) -> None:
    """Under fixed labels, a new community takes any unused one with equal probability."""
    if target.n_labels:
        other = state.count[0] - 1 + int(rng.random() * (target.n_labels - state.count[0] + 1))
        if other >= state.count[0]:
            state.names[k], state.names[other] = state.names[other], state.names[k]
