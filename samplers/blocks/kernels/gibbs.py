"""Gibbs updates of one node at a time."""

import numpy as np

from pymc_sbm.models.libraries.for_numba import inline, inner, kernel, pointer
from pymc_sbm.samplers.blocks.kernels.by_pointer import reference
from pymc_sbm.samplers.blocks.kernels.density import join_gain, term_gain
from pymc_sbm.samplers.blocks.kernels.state import (
    COLUMN,
    DIRECTED,
    DRAWN,
    STATISTICS,
    WEIGHTED,
    WIDTH,
    State,
    Target,
    close_slot,
    is_full,
    is_plain,
    name_new_slot,
    option,
    rescore_all,
    resize,
    seat,
    shift_blocks,
    shift_features,
    tally,
    tally_of,
    unseat,
)
from pymc_sbm.samplers.kernels.choice import choose, dot


@inner
def weigh_options(target: Target, state: State, node: int) -> int:
    """Unseat a node and put its log full conditional in `weights` (Legramanti et al., algorithm 1).

    Returns the number of options. The one slot among them without nodes is a new community.
    """
    old = np.int64(state.z[node])
    unseat(target, state, node)
    alone = state.sizes[old] == 0
    others = state.count[0] - alone
    for k in range(others + 1):
        state.weights[k] = join_gain(target, state, node, k)
    if others:
        state.weights[old if alone else others] += target.log_v[others + 1] - target.log_v[others]
    return others + 1


@inner
def settle(
    target: Target, state: State, node: int, old: int, k: int, rng: np.random.Generator
) -> None:
    """Seat a node in one of the options, opening or closing a slot as needed."""
    state.count[0] = max(state.count[0], k + 1)
    seat(target, state, node, k)
    if state.sizes[k] == 1:
        name_new_slot(target, state, k, rng)
    if state.sizes[old] == 0:
        close_slot(state, old)


@kernel
def collapsed_sweep(
    the_target: Target, the_state: State, nodes: np.ndarray, rng: np.random.Generator
) -> int:
    """Update these nodes, in O(degree + K^2) each. Returns how many were done before `is_full`."""
    target, state = reference(the_target), reference(the_state)
    for done, node in enumerate(nodes):
        if is_full(state):
            return done
        if not target.frozen[node]:
            old = np.int64(state.z[node])
            options = weigh_options(target, state, node)
            settle(target, state, node, old, choose(state.weights, options, rng), rng)
    return len(nodes)


@kernel
def full_conditional(the_target: Target, the_state: State, node: int) -> int:
    """`weigh_options`, with the node put back afterwards."""
    target, state = reference(the_target), reference(the_state)
    old = np.int64(state.z[node])
    options = weigh_options(target, state, node)
    seat(target, state, node, old)
    return options


@inline
def _add_row(weights: np.ndarray, factor: float, natural: np.ndarray, row: int, count: int) -> None:
    values, out = pointer(natural, row * count), pointer(weights, 0)
    for k in range(count):
        out[k] += factor * values[k]


@inline
def _shift_terms(target: Target, state: State, node: int, k: int, sign: int, drawn: int) -> None:
    for term in range(len(target.terms)):
        if target.terms[term, DRAWN] == drawn:
            start = target.terms[term, COLUMN]
            shift_features(target, state, node, k, sign, start, start + target.terms[term, WIDTH])


@inline
def _add_pairs(target: Target, state: State, natural: np.ndarray, old: int, plain: bool) -> None:
    """Add to `weights` what the tallied node's pairs change from a node without links."""
    count, weights, sizes = state.count[0], state.weights, pointer(state.sizes, 0)
    for layer in range(1 if plain else len(target.layers)):
        used = STATISTICS if option(target, layer, WEIGHTED, plain) else 2
        for way in range(1 + option(target, layer, DIRECTED, plain)):
            counts, first = tally_of(state, layer, way), (2 * layer + way) * count * STATISTICS
            for m in range(count):
                row = m * STATISTICS
                lacking = counts[row] - sizes[m] - (m == old)
                if lacking != 0:
                    _add_row(weights, lacking, natural, first + row, count)
                if counts[row + 1] != 0:
                    for s in range(1, used):
                        _add_row(weights, counts[row + s], natural, first + row + s, count)


@kernel
def conditional_sweep(
    the_target: Target,
    the_state: State,
    natural: np.ndarray,
    node_natural: np.ndarray,
    base: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Update every node given drawn block parameters (Shen et al., eq. 18), in O(degree x K) each.

    No community opens or closes, so this is a Gibbs step given the set of communities.
    For a node in k, ``natural[layer, way, m, s, k]`` multiplies statistic s of its pairs with
    community m, and ``node_natural[k]`` its features. Terms that were not drawn stay collapsed.
    ``base[k]`` starts as the log-likelihood of a node in k without any link.
    """
    target, state = reference(the_target), reference(the_state)
    count, width = state.count[0], target.features.shape[1]
    weights, sizes = state.weights, pointer(state.sizes, 0)
    for node in range(len(state.z)):
        old = np.int64(state.z[node])
        if target.frozen[node] or sizes[old] == 1:
            continue
        pull = state.pull[old]
        resize(target, state, node, old, -1)
        _shift_terms(target, state, node, old, -1, 0)
        tally(target, state, node)
        for k in range(count):
            weights[k] = base[k] + state.pull[k]
        if width:
            features = pointer(target.features, node * width)
            for k in range(count):
                weights[k] += dot(features, pointer(node_natural, k * width), width)
        for term in range(len(target.terms)):
            if not target.terms[term, DRAWN]:
                for k in range(count):
                    weights[k] += term_gain(target, state, term, k, target.features, node)
        if is_plain(target):
            _add_pairs(target, state, natural, old, True)
        else:
            _add_pairs(target, state, natural, old, False)
        new = choose(weights, count, rng)
        _shift_terms(target, state, node, new, 1, 0)
        if new == old:
            state.z[node], state.pull[old] = old, pull
            sizes[old] += 1
            continue
        resize(target, state, node, new, 1)
        for k, sign in ((int(old), -1), (new, 1)):
            _shift_terms(target, state, node, k, sign, 1)
            shift_blocks(target, state, k, float(sign), False)
            for plane in range(2 * len(target.layers)):
                _add_row(base, sign, natural, (plane * count + k) * STATISTICS, count)
    rescore_all(target, state)
