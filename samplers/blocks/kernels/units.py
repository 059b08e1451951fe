"""Take a unit out of a chain's counts, and put it back. A unit is one node, or several of one
community that move together."""

from typing import Any, NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, inner, pointer
from pymc_sbm.samplers.blocks.kernels.entries import shift_entries, sum_entries
from pymc_sbm.samplers.blocks.kernels.exposures import (
    add_exposures,
    among_themselves,
    shift_exposures,
)
from pymc_sbm.samplers.blocks.kernels.state import (
    BETWEEN,
    DIRECTED,
    IN,
    LINKED,
    MOVING,
    OUT,
    PLANE,
    SHARING,
    STATISTICS,
    UNOBSERVED,
    UNSEATED,
    WEIGHTED,
    WITHIN,
    Block,
    State,
    Target,
    are_paired,
    block,
    cells_of,
    is_exposed,
    list_of,
    plus,
    score,
    scorer,
    side_of,
    store,
    tally_of,
)


class Unit(NamedTuple):
    nodes: Any  # a pointer
    size: int
    side: int
    row: Any  # a pointer to the sum of their features


@inline
def unit_of(target: Target, state: State, nodes: np.ndarray, start: int, size: int) -> Unit:
    """The nodes from `start` on. A unit of several lasts until the next such is made."""
    own, width = pointer(nodes, start), target.features.shape[1]
    row = pointer(target.features, own[0] * width)
    if size > 1:
        row = pointer(state.row, 0)
        for column in range(width):
            row[column] = 0.0
        for place in range(size):
            features = pointer(target.features, own[place] * width)
            for column in range(width):
                row[column] += features[column]
        sum_entries(target, state, own, size)
    return Unit(own, size, side_of(target, own[0]), row)


@inline
def can_move(target: Target, state: State, nodes: np.ndarray, start: int, size: int) -> bool:
    """Whether these nodes are free, and all in one community."""
    own, z, frozen = pointer(nodes, start), pointer(state.z, 0), target.frozen
    place = 0
    while place < size and z[own[place]] == z[own[0]] and not frozen[own[place]]:
        place += 1
    return place == size


@inline
def mark(state: State, unit: Unit, slot: int) -> None:
    z = pointer(state.z, 0)
    for place in range(unit.size):
        z[unit.nodes[place]] = slot


@inline
def own_pairs(target: Target, unit: Unit, layer: int, directed: int) -> float:
    """What a unit adds to the pairs of any community's diagonal block by itself."""
    if target.n_rows or is_exposed(target, layer):
        return 0.0
    return unit.size * (target.loop_exposure[layer] + (unit.size - 1) * (1 + directed) / 2)


@inner
def tally(target: Target, state: State, unit: Unit) -> None:
    """Count a unit's pairs with each community (Shen et al., eq. 15). It must be out of `sizes`."""
    mark(state, unit, MOVING)
    z, neighbours = pointer(state.z, 0), pointer(target.neighbours, 0)
    sizes, side = pointer(state.sizes, 0), pointer(state.side, 0)
    for layer in range(len(target.layers)):
        weighted = target.layers[layer, WEIGHTED]
        directed, exposed = target.layers[layer, DIRECTED], is_exposed(target, layer)
        twice = (0.0, 0.0, 0.0, 0.0)  # the unit's own pairs, each met from both ends
        for way in range(1 + directed):
            counts = tally_of(state, layer, way)
            for k in range(state.count[0] + 1):
                pairs = unit.size * sizes[k] * are_paired(target, unit.side, side[k])
                store(counts, k, (0.0 if exposed else float(pairs), 0.0, 0.0, 0.0), weighted)
            if exposed:
                plane = target.layers[layer, PLANE] + way
                add_exposures(target, state, plane, unit.nodes, unit.size, counts)
                among = among_themselves(target, state, plane, unit.nodes, unit.size)
                twice = plus(twice, (among, 0.0, 0.0, 0.0))
            linked = list_of(target, layer, way, LINKED)
            unobserved = list_of(target, layer, way, UNOBSERVED)
            for place in range(unit.size):
                node = unit.nodes[place]
                for e in range(linked[node], linked[node + 1]):
                    k, weight = z[neighbours[e]], target.edge_weights[e] if weighted else 0.0
                    edge = (0.0, 1.0, weight, weight * weight)
                    if k >= 0:
                        store(counts, k, plus(block(counts, k), edge), weighted)
                    elif k == MOVING:
                        twice = plus(twice, edge)
                for e in range(unobserved[node], unobserved[node + 1]):
                    k, amount = z[neighbours[e]], target.edge_weights[e] if exposed else 1.0
                    if k >= 0:
                        counts[STATISTICS * k] -= amount
                    elif k == MOVING:
                        twice = plus(twice, (-amount, 0.0, 0.0, 0.0))
                visited = linked[node + 1] - linked[node] + unobserved[node + 1] - unobserved[node]
                state.work[0] += 4 + visited // 3
        own = plus((own_pairs(target, unit, layer, directed), 0.0, 0.0, 0.0), twice, 0.5)
        store(pointer(state.own, 0), layer, own, weighted)
    mark(state, unit, UNSEATED)


@inline
def inside(state: State, layer: int, k: int) -> Block:
    """What the tallied unit adds to the diagonal block k by joining it."""
    both = plus(block(tally_of(state, layer, OUT), k), block(tally_of(state, layer, IN), k))
    return plus(both, block(pointer(state.own, 0), layer))


@inner
def _shift_blocks(target: Target, state: State, k: int, sign: float) -> None:
    """Add the tallied unit's pairs to community k, or take them away."""
    for layer in range(len(target.layers)):
        directed = target.layers[layer, DIRECTED]
        sharing = target.layers[layer, SHARING]
        of, (cells, scores, stride) = scorer(target, layer, BETWEEN), cells_of(state, layer)
        sent, received = tally_of(state, layer, OUT), tally_of(state, layer, IN)
        crossing = (0.0, 0.0, 0.0, 0.0)
        for m in range(state.count[0]):
            if m == k:
                continue
            at, mirror = k * stride + m, m * stride + k
            row = column = plus(block(cells, at), block(sent, m), sign)
            if directed:
                column = plus(block(cells, mirror), block(received, m), sign)
            store(cells, at, row, of.weighted)
            store(cells, mirror, column, of.weighted)
            if sharing:
                crossing = plus(crossing, plus(block(sent, m), block(received, m)))
            else:
                scores[at] = score(of, row)
                scores[mirror] = score(of, column) if directed else scores[at]
        at, own = k * stride + k, inside(state, layer, k)
        store(cells, at, plus(block(cells, at), own, sign), of.weighted)
        scores[at] = score(scorer(target, layer, WITHIN), block(cells, at))
        if sharing:
            pooled = pointer(state.pooled, 2 * STATISTICS * layer)
            store(pooled, BETWEEN, plus(block(pooled, BETWEEN), crossing, sign), of.weighted)
            store(pooled, WITHIN, plus(block(pooled, WITHIN), own, sign), of.weighted)
        state.work[0] += 4 + state.count[0] * (3 + 2 * directed) // (5 if sharing else 2)


@inline
def shift_features(state: State, unit: Unit, k: int, sign: int, start: int, stop: int) -> None:
    totals = pointer(state.totals, k * state.totals.shape[1])
    for column in range(start, stop):
        totals[column] += sign * unit.row[column]


@inner
def unseat(target: Target, state: State, unit: Unit) -> int:
    """Take a unit out of every count, and leave its pairs tallied. Returns where it was."""
    k: Any = np.int64(state.z[unit.nodes[0]])
    state.sizes[k] -= unit.size
    state.occupied[unit.side] -= state.sizes[k] == 0
    shift_features(state, unit, k, -1, 0, state.totals.shape[1])
    if len(target.sparse):
        shift_entries(target, state, unit.nodes, unit.size, k, -1)
    shift_exposures(target, state, unit.nodes, unit.size, k, -1.0)
    tally(target, state, unit)
    _shift_blocks(target, state, k, -1.0)
    return k


@inner
def seat(target: Target, state: State, unit: Unit, k: int) -> None:
    """Put the tallied unit into slot k, which may be the first unused one."""
    state.count[0] = max(state.count[0], k + 1)
    _shift_blocks(target, state, k, 1.0)
    state.occupied[unit.side] += state.sizes[k] == 0
    state.sizes[k] += unit.size
    state.side[k] = unit.side
    shift_features(state, unit, k, 1, 0, state.totals.shape[1])
    if len(target.sparse):
        shift_entries(target, state, unit.nodes, unit.size, k, 1)
    shift_exposures(target, state, unit.nodes, unit.size, k, 1.0)
    mark(state, unit, k)
