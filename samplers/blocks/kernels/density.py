"""The log posterior of a partition, and how it changes when a unit joins or communities merge."""

import math
from typing import Any

from pymc_sbm.models.kernels.compiling import call_gain, inline, inner, kernel, pointer
from pymc_sbm.samplers.blocks.kernels.entries import entry_density, entry_gain, entry_merge_gain
from pymc_sbm.samplers.blocks.kernels.names import label_weight
from pymc_sbm.samplers.blocks.kernels.state import (
    BETWEEN,
    COLUMN,
    DIRECTED,
    FUNCTION,
    IN,
    NO_TABLE,
    OUT,
    PACKED,
    SHARING,
    STATISTICS,
    WIDTH,
    WITHIN,
    Block,
    State,
    Target,
    block,
    cells_of,
    plus,
    score,
    scorer,
    tally_of,
)
from pymc_sbm.samplers.blocks.kernels.units import Unit, inside


@inner
def _pooled_gain(
    target: Target, state: State, layer: int, pool: int, added: Block, sign: float
) -> float:
    of = scorer(target, layer, pool)
    before = block(pointer(state.pooled, 2 * STATISTICS * layer), pool)
    return score(of, plus(before, added, sign)) - score(of, before)


@inline
def totals_of(state: State, k: int) -> Any:
    return pointer(state.totals, k * state.totals.shape[1])


@inline
def term_gain(target: Target, state: State, term: int, k: int, row: Any) -> float:
    """The change in one node term when a row of features is added to community k."""
    start = target.terms[term, COLUMN]
    return call_gain(
        target.terms[term, FUNCTION],
        pointer(totals_of(state, k), start),
        pointer(row, start),
        pointer(target.term_packed, target.terms[term, PACKED]),
        target.terms[term, WIDTH],
    )


@inline
def growth_gain(target: Target, size: int, added: int) -> float:
    weight = pointer(target.size_weight, size)
    return weight[added] - weight[0]


@inline
def opening_gain(target: Target, state: State, side: int) -> float:
    """The prior's weight for one more community."""
    return target.log_v[side, state.occupied[side] + 1] - target.log_v[side, state.occupied[side]]


@inner
def list_touched(target: Target, state: State) -> None:
    """Order the slots in `touched`: first those to which the tallied unit has an edge. Its last
    element says how many those are."""
    touched, front, back = pointer(state.touched, 0), 0, state.count[0] - 1
    for m in range(state.count[0]):
        linked = False
        for plane in range(2 * len(target.layers)):
            linked |= tally_of(state, 0, plane)[STATISTICS * m + 1] > 0
        touched[front] = touched[back] = m
        front, back = front + linked, back - (not linked)
    state.touched[-1] = front


@inner
def join_gain(target: Target, state: State, unit: Unit, k: int, floor: float) -> float:
    """The change in the log posterior when the unseated, tallied unit joins k, without the weights
    of a new community and of k's label (Shen et al., eq. 11; Legramanti et al., algorithm 1).

    With a finite `floor`, call `list_touched` first. Pairs without edges only lower the gain, so
    they come last, and the sum stops once it is below the floor.
    """
    prior = growth_gain(target, state.sizes[k], unit.size)
    gain, least = entry_gain(target, state, unit.nodes, unit.size, k), (floor - prior) / target.beta
    for term in range(len(target.terms)):
        gain += term_gain(target, state, term, k, unit.row)
    state.work[0] += 3 + len(target.terms) + state.totals.shape[1] // 16
    for layer in range(len(target.layers)):
        gain += _own_gain(target, state, layer, k)
    count, pruned = state.count[0], least > -math.inf
    linked = state.touched[-1] if pruned else count
    gain = _add_cross_gains(target, state, k, 0, linked, pruned, gain, -math.inf)
    if pruned:
        gain = _add_cross_gains(target, state, k, linked, count, pruned, gain, least)
    return prior + target.beta * gain


@inline
def _own_gain(target: Target, state: State, layer: int, k: int) -> float:
    """Of the block within k, and of a block that all pairs between communities share."""
    sharing, own = target.layers[layer, SHARING], inside(state, layer, k)
    if sharing == 2:
        gain = _pooled_gain(target, state, layer, WITHIN, own, 1.0)
    else:
        cells, scores, stride = cells_of(state, layer)
        at = k * stride + k
        gain = score(scorer(target, layer, WITHIN), plus(block(cells, at), own)) - scores[at]
    if sharing:
        sent, received = tally_of(state, layer, OUT), tally_of(state, layer, IN)
        crossing = (0.0, 0.0, 0.0, 0.0)
        for m in range(state.count[0]):
            crossing = plus(crossing, plus(block(sent, m), block(received, m)), 1.0 * (m != k))
        gain += _pooled_gain(target, state, layer, BETWEEN, crossing, 1.0)
        state.work[0] += 3 + state.count[0] // 4
    return gain


@inline
def _add_cross_gains(
    target: Target,
    state: State,
    k: int,
    start: int,
    stop: int,
    listed: bool,
    gain: float,
    least: float,
) -> float:
    """Of the blocks between k and a range of slots, or of those `listed` there in `touched`."""
    touched = pointer(state.touched, 0)
    for layer in range(len(target.layers)):
        of, (cells, scores, stride) = scorer(target, layer, BETWEEN), cells_of(state, layer)
        ways = 0 if target.layers[layer, SHARING] else 1 + target.layers[layer, DIRECTED]
        for way in range(ways):
            first, step = (k, stride) if way == IN else (k * stride, 1)
            added, place = tally_of(state, layer, way), start
            while place < stop and gain >= least:
                m, place = touched[place] if listed else place, place + 1
                if m != k:
                    at = first + m * step
                    gain += score(of, plus(block(cells, at), block(added, m))) - scores[at]
            state.work[0] += place - start
    return gain


@inline
def prior_merge_gain(target: Target, state: State, a: int, b: int) -> float:
    side, second = state.side[a], state.sizes[b]
    gain = target.log_v[side, state.occupied[side] - 1] - target.log_v[side, state.occupied[side]]
    return gain + growth_gain(target, state.sizes[a], second) - target.size_weight[second]


@inner
def merge_gain(target: Target, state: State, a: int, b: int) -> float:
    """The change in the log posterior if community b joined a, in O(K)."""
    if state.side[a] != state.side[b]:
        return -math.inf
    count, gain, row = state.count[0], entry_merge_gain(target, state, a, b), totals_of(state, b)
    for term in range(len(target.terms)):
        gain += term_gain(target, state, term, a, row) - term_gain(target, state, term, count, row)
    for layer in range(len(target.layers)):
        sharing, directed = target.layers[layer, SHARING], target.layers[layer, DIRECTED]
        of, (cells, scores, stride) = scorer(target, layer, BETWEEN), cells_of(state, layer)
        aa, ab, ba, bb = a * stride + a, a * stride + b, b * stride + a, b * stride + b
        crossing = plus(block(cells, ab), block(cells, ba), float(directed))
        if sharing == 2:
            gain += _pooled_gain(target, state, layer, WITHIN, crossing, 1.0)
        else:
            within = plus(plus(block(cells, aa), block(cells, bb)), crossing)
            gain += score(scorer(target, layer, WITHIN), within) - scores[aa] - scores[bb]
        if sharing:
            gain += _pooled_gain(target, state, layer, BETWEEN, crossing, -1.0)
            continue
        gain -= scores[ab] + directed * scores[ba]
        for way in range(1 + directed):
            across, along = (1, stride) if way == IN else (stride, 1)
            for m in range(count):
                if m not in (a, b):
                    am, bm = a * across + m * along, b * across + m * along
                    gain += score(of, plus(block(cells, am), block(cells, bm)))
                    gain -= scores[am] + scores[bm]
            state.work[0] += count
    state.work[0] += 10 + state.totals.shape[1] // 8
    renamed = label_weight(target, state, row, a) - label_weight(target, state, row, b)
    return prior_merge_gain(target, state, a, b) + target.beta * gain + renamed


@kernel
def log_density(target: Target, state: State, n_network_terms: int) -> tuple[float, float, float]:
    """log p(partition), log p(covariates | z) and log p(networks | z), without `beta`. The first
    node terms are part of the networks' likelihood, and a table counts as a covariate."""
    count, covariates, networks = state.count[0], entry_density(target, state), 0.0
    prior = target.log_v[0, state.occupied[0]] + target.log_v[1, state.occupied[1]]
    for k in range(count):
        prior += target.size_weight[state.sizes[k]]
        if target.table != NO_TABLE:
            covariates += state.totals[k, target.table + state.names[k]]
    for term in range(len(target.terms)):
        total = target.term_packed[target.terms[term, PACKED]]
        for k in range(count):
            total += term_gain(target, state, term, count, totals_of(state, k))
        if term < n_network_terms:
            networks += total
        else:
            covariates += total
    for layer in range(len(target.layers)):
        networks += _of_layer(target, state, layer)
    return prior, covariates, networks


@inner
def _of_layer(target: Target, state: State, layer: int) -> float:
    sharing, directed = target.layers[layer, SHARING], target.layers[layer, DIRECTED]
    total = target.layer_packed[target.layers[layer, PACKED]]
    for pool in range(sharing):
        total += score(scorer(target, layer, pool), block(pointer(state.pooled[layer], 0), pool))
    for k in range(state.count[0]):
        for m in range(0 if directed else k, state.count[0]):
            if sharing == 0 or (sharing == 1 and k == m):
                total += state.scores[layer, k, m]
    return total


@kernel
def layer_density(target: Target, state: State, layer: int) -> float:
    """One layer's part of `log_density`, without its node term."""
    return _of_layer(target, state, layer)
