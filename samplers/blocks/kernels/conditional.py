"""Gibbs updates given drawn block parameters (Shen et al., eq. 18), in O(degree x K) each.

No community opens or closes, so this is a Gibbs step given the set of communities. For a unit in
k, ``natural[layer, way, s, m, k]`` multiplies statistic s of its pairs with community m; at
m = K, that of its pairs with itself. The last axis is padded to whole lanes.
"""

import math
from typing import Any

import numpy as np

from pymc_sbm.models.kernels.compiling import call_draw, inline, inner, kernel, pointer
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.blocks.kernels.density import growth_gain, term_gain
from pymc_sbm.samplers.blocks.kernels.entries import add_entry_gains, shift_entries
from pymc_sbm.samplers.blocks.kernels.exposures import (
    add_exposures,
    among_themselves,
    shift_exposures,
    with_themselves,
)
from pymc_sbm.samplers.blocks.kernels.names import label_weight
from pymc_sbm.samplers.blocks.kernels.recount import clear, refresh, shift_pairs
from pymc_sbm.samplers.blocks.kernels.state import (
    BETWEEN,
    COLUMN,
    DIRECTED,
    DRAW,
    DRAWN,
    IN,
    LINKED,
    NO_TABLE,
    OUT,
    PLANE,
    SHARING,
    STATISTICS,
    UNOBSERVED,
    WEIGHTED,
    WIDTH,
    WITHIN,
    Block,
    State,
    Target,
    are_paired,
    block,
    cells_of,
    complete,
    is_exposed,
    list_of,
    plus,
    scorer,
    store,
    tally_of,
)
from pymc_sbm.samplers.blocks.kernels.units import (
    Unit,
    can_move,
    mark,
    own_pairs,
    shift_features,
    unit_of,
)
from pymc_sbm.samplers.kernels.lanes import add_row, add_rows, choose_in_row, copy_row

# Rows of the scratch space. BASE is the log-likelihood of a node without any link, PULL the prior's
# weight for one more node, and GAINS the collapsed terms' for the last unit's features. BARRED is
# 0, or minus infinity, for a unit of each side.
WEIGHTS, SUMS, BASE, PULL, GAINS, BARRED = range(6)
ROWS = 7


@inline
def _row(natural: np.ndarray, layer: int, way: int, s: int, m: int) -> Any:
    place = ((2 * layer + way) * STATISTICS + s) * natural.shape[3] + m
    return pointer(natural, place * natural.shape[4])


@inner
def _draw(
    target: Target, state: State, layer: int, kind: int, statistics: Block, rng: np.random.Generator
) -> Block:
    of, out = scorer(target, layer, kind), pointer(state.weights, 0)
    pairs, edges, total, squares = complete(of, statistics)
    store(out, 0, (0.0, 0.0, 0.0, 0.0), True)
    call_draw(target.layers[layer, DRAW], pairs, edges, total, squares, of.packed, out, rng)
    state.work[0] += 12
    return block(out, 0) if of.weighted else (out[0], out[1] + out[2] + out[3], 0.0, 0.0)


@inner
def _draw_layer(
    target: Target, state: State, layer: int, natural: np.ndarray, rng: np.random.Generator
) -> None:
    count, (cells, _, stride) = state.count[0], cells_of(state, layer)
    directed, sharing = target.layers[layer, DIRECTED], target.layers[layer, SHARING]
    pooled = pointer(state.pooled, 2 * STATISTICS * layer)
    between = within = (0.0, 0.0, 0.0, 0.0)
    if sharing:
        between = _draw(target, state, layer, BETWEEN, block(pooled, BETWEEN), rng)
    if sharing == 2:
        within = _draw(target, state, layer, WITHIN, block(pooled, WITHIN), rng)
    for k in range(count):
        for m in range(0 if directed else k, count):
            if not are_paired(target, state.side[k], state.side[m]):
                drawn = (0.0, 0.0, 0.0, 0.0)
            elif sharing > (k == m):
                drawn = within if k == m else between
            else:
                drawn = _draw(target, state, layer, int(k == m), block(cells, k * stride + m), rng)
            for s in range(STATISTICS if target.layers[layer, WEIGHTED] else 2):
                _row(natural, layer, OUT, s, m)[k] = drawn[s]
                _row(natural, layer, IN if directed else OUT, s, k)[m] = drawn[s]
                if k == m:
                    _row(natural, layer, OUT, s, count)[k] = drawn[s]


@inline
def _shift_base(target: Target, natural: np.ndarray, base: Any, m: int, nodes: float) -> None:
    for layer in range(len(target.layers)):
        for way in range(0 if is_exposed(target, layer) else 1 + target.layers[layer, DIRECTED]):
            add_row(base, nodes, _row(natural, layer, way, 0, m), natural.shape[4])


@inline
def _tally_sparsely(
    target: Target, state: State, unit: Unit, layer: int, way: int, weighted: int, old: int
) -> int:
    """List in `touched` the slots with which the unit has edges or unobserved pairs, and count
    those. The unit itself must be in slot K, having left `old`. Returns the length of the list."""
    z, neighbours = pointer(state.z, 0), pointer(target.neighbours, 0)
    counts, touched, length = tally_of(state, layer, way), pointer(state.touched, 0), 0
    linked, unobserved = (
        list_of(target, layer, way, LINKED),
        list_of(target, layer, way, UNOBSERVED),
    )
    exposed = is_exposed(target, layer)
    for place in range(unit.size):
        node = unit.nodes[place]
        for e in range(linked[node], linked[node + 1]):
            m = touched[length] = z[neighbours[e]]
            at = STATISTICS * m
            length += counts[at + 1] == counts[at]  # both are still 0
            counts[at + 1] += 1.0
            if weighted:
                counts[at + 2] += target.edge_weights[e]
                counts[at + 3] += target.edge_weights[e] ** 2
        for e in range(unobserved[node], unobserved[node + 1]):
            m = touched[length] = z[neighbours[e]]
            at = STATISTICS * m
            length += counts[at + 1] == counts[at]
            counts[at] -= target.edge_weights[e] if exposed else 1.0
        visited = linked[node + 1] - linked[node] + unobserved[node + 1] - unobserved[node]
        state.work[0] += 2 + visited // 3
    return _tally_exposures(target, state, unit, layer, way, old) if exposed else length


@inner
def _tally_exposures(
    target: Target, state: State, unit: Unit, layer: int, way: int, old: int
) -> int:
    """They touch every slot. Those of `old` still include the unit."""
    counts, plane, count = (
        tally_of(state, layer, way),
        target.layers[layer, PLANE] + way,
        state.count[0],
    )
    add_exposures(target, state, plane, unit.nodes, unit.size, counts)
    among = among_themselves(target, state, plane, unit.nodes, unit.size)
    counts[STATISTICS * old] -= among + with_themselves(target, plane, unit.nodes, unit.size)
    counts[STATISTICS * count] += among
    for m in range(count + 1):
        state.touched[m] = m
    return count + 1


@inline
def _add_pairs(
    target: Target, state: State, unit: Unit, natural: np.ndarray, weights: Any, old: int
) -> None:
    """Add what the unit's pairs change from nodes without any link."""
    count, width, beta = state.count[0], natural.shape[4], target.beta
    for layer in range(len(target.layers)):
        weighted = target.layers[layer, WEIGHTED]
        directed = target.layers[layer, DIRECTED]
        pairs = own_pairs(target, unit, layer, directed)
        if pairs:
            add_row(weights, beta * pairs, _row(natural, layer, OUT, 0, count), width)
        for way in range(1 + directed):
            counts = tally_of(state, layer, way)
            length = _tally_sparsely(target, state, unit, layer, way, weighted, old)
            for place in range(length):
                m = state.touched[place]
                # The unit's own pairs were met from both ends.
                side, share = (OUT, beta / 2) if m == count else (way, beta)
                for s in range(STATISTICS if weighted else 2):
                    amount = counts[STATISTICS * m + s]
                    if amount:
                        add_row(weights, share * amount, _row(natural, layer, side, s, m), width)
                store(counts, m, (0.0, 0.0, 0.0, 0.0), weighted)
            state.work[0] += length * (1 + width // 32)


@inner
def _move_edges(target: Target, state: State, unit: Unit, old: int, new: int) -> None:
    """In the cells, for a unit that is in slot K."""
    count = state.count[0]
    for layer in range(len(target.layers)):
        weighted, directed = target.layers[layer, WEIGHTED], target.layers[layer, DIRECTED]
        cells, _, stride = cells_of(state, layer)
        for way in range(1 + directed):
            counts = tally_of(state, layer, way)
            for place in range(_tally_sparsely(target, state, unit, layer, way, weighted, old)):
                m = state.touched[place]
                for k, sign in ((old, -1.0), (new, 1.0)):
                    other, share = (k, sign / 2) if m == count else (m, sign)
                    at, mirror = k * stride + other, other * stride + k
                    if way == IN:
                        at = mirror
                    moved = plus(block(cells, at), block(counts, m), share)
                    store(cells, at, moved, weighted)
                    if not directed:
                        store(cells, mirror, moved, weighted)
                store(counts, m, (0.0, 0.0, 0.0, 0.0), weighted)
                state.work[0] += 2


@inline
def _shift_terms(target: Target, state: State, unit: Unit, k: int, sign: int, drawn: int) -> None:
    for term in range(len(target.terms)):
        if target.terms[term, DRAWN] == drawn:
            start = target.terms[term, COLUMN]
            shift_features(state, unit, k, sign, start, start + target.terms[term, WIDTH])
    if drawn and target.table != NO_TABLE:
        shift_features(state, unit, k, sign, target.table, target.table + target.n_labels)


@inline
def _add_drawn_terms(
    target: Target, state: State, unit: Unit, node_natural: np.ndarray, weights: Any
) -> None:
    width = node_natural.shape[1]
    for term in range(len(target.terms)):
        if target.terms[term, DRAWN]:
            start, columns = target.terms[term, COLUMN], target.terms[term, WIDTH]
            rows = pointer(node_natural, start * width)
            add_rows(weights, target.beta, pointer(unit.row, start), rows, columns, width)
            state.work[0] += columns * width // 64
    if target.table != NO_TABLE:
        for k in range(state.count[0]):
            weights[k] += label_weight(target, state, unit.row, k)


@inner
def _collapsed_gain(target: Target, state: State, k: int, row: Any) -> float:
    gain = 0.0
    for term in range(len(target.terms)):
        if not target.terms[term, DRAWN]:
            gain += term_gain(target, state, term, k, row)
            state.work[0] += 2 + target.terms[term, WIDTH] // 2
    return target.beta * gain


@inline
def _is_new_row(target: Target, state: State, unit: Unit) -> bool:
    """Whether the collapsed terms see other features than the last unit's. Units come sorted by
    them, so a degree-corrected sweep weighs each community once for each degree, not each node."""
    new = False
    for term in range(len(target.terms)):
        if not target.terms[term, DRAWN]:
            start = target.terms[term, COLUMN]
            for column in range(start, start + target.terms[term, WIDTH]):
                new |= state.last_row[column] != unit.row[column]
                state.last_row[column] = unit.row[column]
    return new


@inline
def _sweep(
    target: Target,
    state: State,
    nodes: np.ndarray,
    units: np.ndarray,
    natural: np.ndarray,
    node_natural: np.ndarray,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> int:
    count, width, sizes, moved = state.count[0], rows.shape[1], pointer(state.sizes, 0), 0
    weights, sums = pointer(rows, WEIGHTS * width), pointer(rows, SUMS * width)
    base, pull = pointer(rows, BASE * width), pointer(rows, PULL * width)
    gains, collapsed, known = pointer(rows, GAINS * width), False, False
    for term in range(len(target.terms)):
        collapsed |= not target.terms[term, DRAWN]
    for index in range(len(units)):
        start, size = units[index, 0], units[index, 1]
        old: Any = np.int64(state.z[nodes[start]])
        if sizes[old] == size or not can_move(target, state, nodes, start, size):
            continue
        unit = unit_of(target, state, nodes, start, size)
        mark(state, unit, count)
        sizes[old] -= size
        copy_row(weights, pointer(rows, (BARRED + unit.side) * width), width)
        if size == 1:
            add_row(weights, 1.0, pull, width)
        add_row(weights, target.beta * size, base, width)
        _shift_base(target, natural, weights, old, -target.beta * size * size)
        _add_pairs(target, state, unit, natural, weights, old)
        _add_drawn_terms(target, state, unit, node_natural, weights)
        if collapsed:
            if _is_new_row(target, state, unit) or not known:
                for k in range(count):
                    gains[k], known = _collapsed_gain(target, state, k, unit.row), True
            add_row(weights, 1.0, gains, width)
            _shift_terms(target, state, unit, old, -1, 0)
            weights[old] += _collapsed_gain(target, state, old, unit.row) - gains[old]
        if len(target.sparse):
            shift_entries(target, state, unit.nodes, size, old, -1)
            add_entry_gains(target, state, unit.nodes, size, weights)
        if size == 1:
            weights[old] += growth_gain(target, sizes[old], 1) - pull[old]
        else:
            for k in range(count):
                weights[k] += growth_gain(target, sizes[k], size)
        new = choose_in_row(weights, sums, width, old, rng)
        sizes[new] += size
        _shift_terms(target, state, unit, new, 1, 0)
        if len(target.sparse):
            shift_entries(target, state, unit.nodes, size, new, 1)
        if new != old:
            moved += 1
            _move_edges(target, state, unit, old, new)
            for k, sign in ((old, -1), (new, 1)):
                _shift_terms(target, state, unit, k, sign, 1)
                shift_exposures(target, state, unit.nodes, size, k, float(sign))
                _shift_base(target, natural, base, k, sign * size)
                pull[k] = growth_gain(target, sizes[k], 1)
                gains[k] = _collapsed_gain(target, state, k, unit.row) if collapsed else 0.0
        mark(state, unit, new)
        state.work[0] += 10 + width // 3
    return moved


@kernel
def conditional_sweep(
    target: Target,
    state: State,
    nodes: np.ndarray,
    units: np.ndarray,
    natural: np.ndarray,
    node_natural: np.ndarray,
    rows: np.ndarray,
    repeats: int,
    rng_address: int,
) -> int:
    """Draw the block parameters into `natural`, and update each unit. Returns how many moved.

    ``node_natural[column, k]`` multiplies a unit's features; terms that were not drawn stay
    collapsed, as do the sparse factors. Exact only where `beta` is 1.
    """
    rng, moved = generator_at(rng_address), 0
    count = state.count[0]
    for _ in range(repeats):
        clear(rows)
        clear(state.tally)
        for layer in range(len(target.layers)):
            _draw_layer(target, state, layer, natural, rng)
        for k in range(rows.shape[1]):
            for side in range(2):
                rows[BARRED + side, k] = 0.0 if k < count and state.side[k] == side else -math.inf
            if k < count:
                rows[PULL, k] = growth_gain(target, state.sizes[k], 1)
                _shift_base(target, natural, pointer(rows[BASE], 0), k, state.sizes[k])
        shift_pairs(target, state, -1.0)
        moved += _sweep(target, state, nodes, units, natural, node_natural, rows, rng)
        shift_pairs(target, state, 1.0)
        refresh(target, state)
    return moved
