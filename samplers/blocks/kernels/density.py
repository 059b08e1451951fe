"""The log posterior of a partition, and how it changes when a node joins or communities merge."""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import call_gain, inline, inner, kernel, pointer
from pymc_sbm.samplers.blocks.kernels.by_pointer import reference
from pymc_sbm.samplers.blocks.kernels.state import (
    BETWEEN,
    COLUMN,
    DIRECTED,
    FUNCTION,
    IN,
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
    family,
    inside,
    is_plain,
    option,
    plus,
    score,
    tally_of,
)


@inner
def _pooled_gain(
    target: Target, state: State, layer: int, pool: int, added: Block, sign: float
) -> float:
    of, before = family(target, layer), block(pointer(state.pooled, 2 * STATISTICS * layer), pool)
    return score(of, plus(before, added, sign)) - score(of, before)


@inline
def term_gain(target: Target, state: State, term: int, k: int, rows: np.ndarray, row: int) -> float:
    """The change in one node term when ``rows[row]`` is added to community k."""
    start, width = target.terms[term, COLUMN], rows.shape[1]
    return call_gain(
        target.terms[term, FUNCTION],
        pointer(state.totals, k * width + start),
        pointer(rows, row * width + start),
        pointer(target.term_packed, target.terms[term, PACKED]),
        target.terms[term, WIDTH],
    )


@inner
def join_gain(target: Target, state: State, node: int, k: int) -> float:
    """The change in the log posterior when the unseated, tallied node joins k, without the prior's
    weight for a new community (Shen et al., eq. 11; Legramanti et al., algorithm 1)."""
    if is_plain(target):
        return _join_gain(target, state, node, k, True)
    return _join_gain(target, state, node, k, False)


@inline
def _join_gain(target: Target, state: State, node: int, k: int, plain: bool) -> float:
    gain, count = pointer(state.pull, k)[0], state.count[0]
    for term in range(len(target.terms)):
        gain += term_gain(target, state, term, k, target.features, node)
    for layer in range(1 if plain else len(target.layers)):
        sharing = option(target, layer, SHARING, plain)
        directed = option(target, layer, DIRECTED, plain)
        of, (cells, scores, stride) = family(target, layer), cells_of(state, layer)
        sent, received = tally_of(state, layer, OUT), tally_of(state, layer, IN)
        if sharing:
            crossing = (0.0, 0.0, 0.0, 0.0)
            for m in range(count):
                crossing = plus(crossing, plus(block(sent, m), block(received, m)), 1.0 * (m != k))
            gain += _pooled_gain(target, state, layer, BETWEEN, crossing, 1.0)
        else:
            for way in range(1 + directed):
                at, step, added = (k, stride, received) if way == IN else (k * stride, 1, sent)
                for m in range(count):
                    if m != k:
                        gain += score(of, plus(block(cells, at), block(added, m))) - scores[at]
                    at += step
        at, own = k * stride + k, inside(target, state, layer, k)
        if sharing == 2:
            gain += _pooled_gain(target, state, layer, WITHIN, own, 1.0)
        else:
            gain += score(of, plus(block(cells, at), own)) - scores[at]
    return gain


@inline
def _log_size_weight(target: Target, size: int) -> float:
    return math.lgamma(size - target.discount) - math.lgamma(1 - target.discount)


@inline
def prior_merge_gain(target: Target, state: State, a: int, b: int) -> float:
    count, sizes = state.count[0], state.sizes
    gain = target.log_v[count - 1] - target.log_v[count]
    gain += _log_size_weight(target, sizes[a] + sizes[b])
    return gain - _log_size_weight(target, sizes[a]) - _log_size_weight(target, sizes[b])


@inner
def merge_gain(target: Target, state: State, a: int, b: int) -> float:
    """The change in the log posterior if communities a and b were one, in O(K)."""
    count, gain = state.count[0], prior_merge_gain(target, state, a, b)
    for term in range(len(target.terms)):
        gain += term_gain(target, state, term, a, state.totals, b)
        gain -= term_gain(target, state, term, count, state.totals, b)
    for layer in range(len(target.layers)):
        sharing, directed = target.layers[layer, SHARING], target.layers[layer, DIRECTED]
        of, (cells, scores, stride) = family(target, layer), cells_of(state, layer)
        aa, ab, ba, bb = a * stride + a, a * stride + b, b * stride + a, b * stride + b
        crossing = plus(block(cells, ab), block(cells, ba), float(directed))
        if sharing == 2:
            gain += _pooled_gain(target, state, layer, WITHIN, crossing, 1.0)
        else:
            within = plus(plus(block(cells, aa), block(cells, bb)), crossing)
            gain += score(of, within) - scores[aa] - scores[bb]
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
    return gain


@kernel
def log_density(
    the_target: Target, the_state: State, n_network_terms: int
) -> tuple[float, float, float]:
    """log p(partition), log p(covariates | z) and log p(networks | z). The first node terms are
    part of the networks' likelihood."""
    target, state = reference(the_target), reference(the_state)
    count = state.count[0]
    prior, covariates, networks = target.log_v[count], 0.0, 0.0
    for k in range(count):
        prior += _log_size_weight(target, state.sizes[k])
    for term in range(len(target.terms)):
        total = target.term_packed[target.terms[term, PACKED]]
        for k in range(count):
            total += term_gain(target, state, term, count, state.totals, k)
        if term < n_network_terms:
            networks += total
        else:
            covariates += total
    for layer in range(len(target.layers)):
        sharing, directed = target.layers[layer, SHARING], target.layers[layer, DIRECTED]
        networks += target.layer_packed[target.layers[layer, PACKED]]
        for pool in range(sharing):
            networks += score(family(target, layer), block(pointer(state.pooled[layer], 0), pool))
        for k in range(count):
            for m in range(0 if directed else k, count):
                if sharing == 0 or (sharing == 1 and k == m):
                    networks += state.scores[layer, k, m]
    return prior, covariates, networks
