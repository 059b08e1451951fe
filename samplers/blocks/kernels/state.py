"""The posterior of the labels as flat arrays, and the counts that a chain keeps for it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import call_score, inline, inner, pointer
from pymc_sbm.samplers.kernels.records import Record

# Columns of Target.layers, Target.terms and Target.sparse.
FUNCTION, PACKED = 0, 1
DIRECTED, SHARING, WEIGHTED, DRAW, PACKED_WITHIN, PLANE = 2, 3, 4, 5, 6, 7
COLUMN, WIDTH, DRAWN = 2, 3, 4
# Axes of Target.starts and State.tally, and rows of State.pooled.
OUT, IN = 0, 1
LINKED, UNOBSERVED = 0, 1
BETWEEN, WITHIN = 0, 1
READS, ADDS = 0, 1  # of Target.propensities
# A block's statistics are its pairs, its edges, and their total weight and squared weight.
STATISTICS = 4
Block = tuple[float, float, float, float]
# In State.z: a node that is in no count, and one that is also among those being moved.
UNSEATED, MOVING = -1, -2
NO_TABLE = NO_PLANE = -1


@dataclass(frozen=True, eq=False)
class Target(Record):
    """What the graph says. A layer is one observed network; a term is one factor on the nodes.

    The nodes from `n_rows` on are the second side of a two-mode network. Otherwise it is 0.
    """

    beta: float  # inverse temperature: the power of the likelihood, 1 for the posterior itself
    size_weight: np.ndarray  # the prior's log factor for a community, by its size
    log_v: np.ndarray  # by side and number of communities
    n_rows: int
    n_labels: int  # 0 unless the prior has fixed labels
    row_labels: int  # how many of those belong to the first side
    table: int  # the first of the feature columns that hold a log weight for each fixed label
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
    sparse: np.ndarray  # the terms' sparse factors
    entry_starts: np.ndarray  # (factor, node) into the next two
    entry_columns: np.ndarray  # counted from the factor's first
    entry_values: np.ndarray
    # For layers with covariates of pairs, whose unobserved pairs have exposures as their weights.
    exposure_matrices: np.ndarray  # (plane, node, node), or empty
    exposure_columns: np.ndarray  # (node, subset)
    subset_weights: np.ndarray  # (plane, subset)
    propensities: np.ndarray  # (plane, READS or ADDS, node)


@dataclass(frozen=True, eq=False)
class State(Record):
    """Communities fill slots 0 to count - 1. Everything about the later slots is zero."""

    z: np.ndarray  # each node's slot
    count: np.ndarray  # one element, so that kernels can change it
    names: np.ndarray  # each slot's label, if the prior has fixed labels; then the unused ones
    sizes: np.ndarray
    side: np.ndarray  # of each slot
    occupied: np.ndarray  # communities on each side
    cells: np.ndarray  # (layer, slot, slot, statistic)
    scores: np.ndarray  # the log marginal of each cell
    pooled: np.ndarray  # (layer, BETWEEN or WITHIN, statistic)
    totals: np.ndarray  # (slot, column) of the features
    sparse_totals: np.ndarray  # (column, slot), so that one entry meets all slots in a row
    exposures: np.ndarray  # (plane, slot, column), with a spare slot
    work: np.ndarray  # one element: what the moves have cost, in evaluations of a block's score
    # Scratch space. A unit is one node, or several that move together.
    tally: np.ndarray  # (layer, direction, slot, statistic) of a unit's pairs with the others
    own: np.ndarray  # (layer, statistic) of its pairs with itself
    row: np.ndarray  # the sum of its features
    last_row: np.ndarray
    weights: np.ndarray
    touched: np.ndarray
    members: np.ndarray
    divisions: np.ndarray
    listed_columns: np.ndarray  # the sparse entries of a unit, and of a community
    listed_values: np.ndarray
    listed: np.ndarray  # how many the unit has, by factor
    places: np.ndarray
    sparse_gains: np.ndarray


def exposure_width(target: Target) -> int:
    return int(target.exposure_columns.max(initial=0)) + 1 if len(target.propensities) else 0


def empty_state(target: Target, capacity: int) -> State:
    n, layers, width = len(target.frozen), len(target.layers), target.features.shape[1]
    columns = int(target.sparse[:, WIDTH].sum())
    return State(
        z=np.zeros(n, np.int32),
        count=np.zeros(1, np.int64),
        names=np.zeros(max(capacity, target.n_labels), np.int64),
        sizes=np.zeros(capacity, np.int64),
        side=np.zeros(capacity, np.int64),
        occupied=np.zeros(2, np.int64),
        cells=np.zeros((layers, capacity, capacity, STATISTICS)),
        scores=np.zeros((layers, capacity, capacity)),
        pooled=np.zeros((layers, 2, STATISTICS)),
        totals=np.zeros((capacity, width)),
        sparse_totals=np.zeros((columns, capacity)),
        exposures=np.zeros((len(target.propensities), capacity + 1, exposure_width(target))),
        work=np.zeros(1, np.int64),
        tally=np.zeros((layers, 2, capacity, STATISTICS)),
        own=np.zeros((layers, STATISTICS)),
        row=np.zeros(width),
        last_row=np.zeros(width),
        weights=np.zeros(capacity + 8),
        touched=np.zeros(capacity + 1, np.int64),
        members=np.zeros(n, np.int64),
        divisions=np.zeros((4, n), np.int32),
        listed_columns=np.zeros((2, columns), np.int32),
        listed_values=np.zeros((2, columns)),
        listed=np.zeros(len(target.sparse), np.int64),
        places=np.zeros(columns, np.int32),
        sparse_gains=np.zeros(2 * capacity),
    )


@inline
def is_full(state: State) -> bool:
    """Whether a move might need a slot that the arrays lack. The caller then enlarges them."""
    return state.count[0] + 2 > len(state.sizes)


@inline
def is_exposed(target: Target, layer: int) -> bool:
    """Whether its pairs follow from covariates, and not from the communities' sizes."""
    return target.layers[layer, PLANE] != NO_PLANE


@inline
def side_of(target: Target, node: int) -> int:
    return int(0 < target.n_rows <= node)


@inline
def are_paired(target: Target, first_side: int, second_side: int) -> bool:
    """In a two-mode network, two nodes of one side are no pair."""
    return target.n_rows == 0 or first_side != second_side


class Scorer(NamedTuple):
    """A layer's score function, and the parameters that it takes."""

    function: int
    packed: Any
    weighted: int  # if not, every weight is 1 and only two statistics are kept


@inline
def scorer(target: Target, layer: int, kind: int) -> Scorer:
    """For the blocks BETWEEN communities, or for those WITHIN."""
    first = target.layers[layer, PACKED_WITHIN if kind == WITHIN else PACKED]
    packed = pointer(target.layer_packed, first + 1)
    return Scorer(target.layers[layer, FUNCTION], packed, target.layers[layer, WEIGHTED])


@inline
def block(values: Any, index: int) -> Block:
    at = STATISTICS * index
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@inline
def plus(a: Block, b: Block, sign: float = 1.0) -> Block:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3]


@inline
def store(values: Any, index: int, statistics: Block, weighted: int) -> None:
    at = STATISTICS * index
    values[at], values[at + 1] = statistics[0], statistics[1]
    if weighted:
        values[at + 2], values[at + 3] = statistics[2], statistics[3]


@inline
def complete(of: Scorer, statistics: Block) -> Block:
    pairs, edges, _, _ = statistics
    return statistics if of.weighted else (pairs, edges, edges, edges)


@inline
def score(of: Scorer, statistics: Block) -> float:
    pairs, edges, total, squares = complete(of, statistics)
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


@inline
def list_of(target: Target, layer: int, way: int, kind: int) -> Any:
    """Where each node's neighbours start in `Target.neighbours`."""
    return pointer(target.starts, (2 * (2 * layer + way) + kind) * (len(target.frozen) + 1))


@inner
def rescore_all(target: Target, state: State) -> None:
    count = state.count[0]
    for layer in range(len(target.layers)):
        cells, scores, stride = cells_of(state, layer)
        directed, sharing = target.layers[layer, DIRECTED], target.layers[layer, SHARING]
        for k in range(count):
            for m in range(0 if directed else k, count):
                if m == k or not sharing:
                    of = scorer(target, layer, int(m == k))
                    scores[k * stride + m] = score(of, block(cells, k * stride + m))
                    if not directed:
                        scores[m * stride + k] = scores[k * stride + m]
    state.work[0] += count * count // 2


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
    for column in range(len(state.sparse_totals)):
        state.sparse_totals[column, k] = state.sparse_totals[column, last]
        state.sparse_totals[column, last] = 0.0
    for plane in range(len(state.exposures)):
        for column in range(state.exposures.shape[2]):
            state.exposures[plane, k, column] = state.exposures[plane, last, column]
            state.exposures[plane, last, column] = 0.0
    state.work[0] += len(state.sparse_totals) // 2 + state.exposures.shape[2] // 8
    state.sizes[k], state.side[k] = state.sizes[last], state.side[last]
    state.sizes[last] = 0
    state.names[k], state.names[last] = state.names[last], state.names[k]
    if k != last:
        z = pointer(state.z, 0)
        for node in range(len(state.z)):
            z[node] = k if z[node] == last else z[node]
        state.work[0] += len(state.z) // 16


@inner
def _move_last(matrix: np.ndarray, k: int, last: int) -> None:
    for m in range(last + 1):
        matrix[k, m] = matrix[last, m]
        matrix[last, m] = 0.0
    for m in range(last + 1):
        matrix[m, k] = matrix[m, last]
        matrix[m, last] = 0.0
