"""Split one community, merge two, or divide two anew, as Metropolis-Hastings moves.

A division is allocated sequentially (Dahl 2003), and may then be refined by restricted Gibbs scans
(Jain and Neal 2004). A hopeless merge is rejected in O(K), so most proposals are merges.
"""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import inline, inner, kernel, pointer
from pymc_sbm.models.libraries.numba_generators import generator_at
from pymc_sbm.samplers.blocks.kernels.density import join_gain, merge_gain, prior_merge_gain
from pymc_sbm.samplers.blocks.kernels.names import empty_row, label_weight, name_slot
from pymc_sbm.samplers.blocks.kernels.state import (
    DIRECTED,
    LINKED,
    State,
    Target,
    close_slot,
    is_full,
    list_of,
)
from pymc_sbm.samplers.blocks.kernels.units import seat, tally, unit_of, unseat
from pymc_sbm.samplers.kernels.choice import below

# What a move accepts beyond Metropolis-Hastings. Only EXACT leaves the posterior as it is.
EXACT, GOOD_SPLITS, SPARE_MERGES = 0, 1, 2
# A large community that starts in two parts can stay so, because no proposal would retrace a split
# that was fitted to noise. At the threshold of detectability, the data repay a quarter of a nat for
# each node, or 36% of what the prior charges for an even split. Parts that repay less are spare.
_LARGE, _SPARE = 1_000, 0.64
# Rows of State.divisions, by node. PLACE is 1 + its place among the members, and otherwise 0.
_CURRENT, _LAUNCH, _PROPOSED, _PLACE = range(4)
_DRAW = -1


@inner
def _gather(state: State, a: int, b: int, rng: np.random.Generator) -> int:
    """List the nodes of a and b in random order."""
    size, z = 0, pointer(state.z, 0)
    for node in range(len(state.z)):
        if z[node] == a or z[node] == b:
            place = below(size + 1, rng)
            state.members[size] = state.members[place]
            state.members[place] = node
            size += 1
    state.work[0] += len(state.z) // 6 + 2 * size
    return size


@inline
def _swap(state: State, first: int, second: int) -> None:
    state.members[first], state.members[second] = state.members[second], state.members[first]


@inner
def _lead_with(state: State, size: int, place: int, k: int, rng: np.random.Generator) -> None:
    """Swap a random member of k, from `place` on, into `place`."""
    other = place + below(size - place, rng)
    while state.z[state.members[other]] != k:
        other = place + below(size - place, rng)
    _swap(state, place, other)


@inner
def _order_rest(target: Target, state: State, size: int, rng: np.random.Generator) -> None:
    """The order of allocation must not depend on the current division. Half the time it spreads
    along the edges, since in a sparse network a node learns nothing from distant ones."""
    members, places = state.members, state.divisions[_PLACE]
    for place in range(3, size):
        _swap(state, place, 2 + below(place - 1, rng))
    if rng.random() < 0.5 or not len(target.layers):
        return
    for place in range(size):
        places[members[place]] = place + 1
    reached = 2
    for place in range(size):
        node, reached = members[place], max(reached, place + 1)
        for way in range(1 + target.layers[0, DIRECTED]):
            linked = list_of(target, 0, way, LINKED)
            for e in range(linked[node], linked[node + 1]):
                other = target.neighbours[e]
                if places[other] > reached:
                    places[members[reached]] = places[other]
                    _swap(state, reached, places[other] - 1)
                    reached = places[other] = reached + 1
    for place in range(size):
        places[members[place]] = 0


@inner
def _remember(state: State, size: int, division: int) -> None:
    for place in range(size):
        state.divisions[division, state.members[place]] = state.z[state.members[place]]


@inner
def _restore(target: Target, state: State, size: int, division: int) -> None:
    for place in range(size):
        k = np.int64(state.divisions[division, state.members[place]])
        if state.z[state.members[place]] != k:
            unit = unit_of(target, state, state.members, place, 1)
            unseat(target, state, unit)
            seat(target, state, unit, k)


@inner
def _scan(
    target: Target,
    state: State,
    size: int,
    a: int,
    b: int,
    afresh: bool,
    wanted: int,
    rng: np.random.Generator,
) -> float:
    """Divide the members between a, which has the first, and b, which has the second.

    `afresh` first unseats the others. Returns the log probability of the pass, which is made to end
    in the division `wanted`, unless that is `_DRAW`.
    """
    members, log_q = state.members, 0.0
    for place in range(2, size if afresh else 0):
        if not target.frozen[members[place]]:
            unseat(target, state, unit_of(target, state, members, place, 1))
    for place in range(2, size):
        if target.frozen[members[place]]:
            continue
        unit = unit_of(target, state, members, place, 1)
        if afresh:
            tally(target, state, unit)
        else:
            unseat(target, state, unit)
        odds = 0.0
        for k in (a, b):
            gain = join_gain(target, state, unit, k, -math.inf)
            odds = gain + label_weight(target, state, unit.row, k) - odds
        log_b = min(odds, 0.0) - math.log1p(math.exp(-abs(odds)))
        if wanted == _DRAW:
            to_b = rng.random() < math.exp(log_b)
        else:
            to_b = state.divisions[wanted, members[place]] == b
        log_q += log_b if to_b else log_b - odds
        seat(target, state, unit, b if to_b else a)
        state.work[0] += 12
    return log_q


@inner
def _allocate(
    target: Target,
    state: State,
    size: int,
    a: int,
    b: int,
    scans: int,
    wanted: int,
    rng: np.random.Generator,
) -> float:
    """The log probability of the last of 1 + `scans` passes. Where it began is remembered."""
    for scan in range(scans):
        _scan(target, state, size, a, b, scan == 0, _DRAW, rng)
    _remember(state, size, _LAUNCH)
    return _scan(target, state, size, a, b, scans == 0, wanted, rng)


@inner
def _merge(target: Target, state: State, size: int, a: int, b: int) -> None:
    moving = 0
    for place in range(size):
        if state.z[state.members[place]] == b:
            _swap(state, place, moving)
            moving += 1
    unit = unit_of(target, state, state.members, 0, moving)
    unseat(target, state, unit)
    seat(target, state, unit, a)
    close_slot(state, b)


@inner
def _log_selection(state: State, a: int, b: int, share: float) -> float:
    """In the split state: log P(choose this merge and these leaders) / P(choose the split)."""
    first, second = float(state.sizes[a]), float(state.sizes[b])
    leaders = (first + second) * (first + second - 1) / (first * second)
    return math.log((1 - share) / share * leaders / state.count[0])


@inner
def _try_split(
    target: Target, state: State, share: float, scans: int, greedy: bool, rng: np.random.Generator
) -> bool:
    a, b = below(state.count[0], rng), state.count[0]
    side = state.side[a]
    if state.sizes[a] < 2 or target.log_v[side, state.occupied[side] + 1] == -math.inf:
        return False
    size = _gather(state, a, a, rng)
    if target.frozen[state.members[1]]:
        return False
    name_slot(target, state, b, empty_row(state), side, rng)
    leader = unit_of(target, state, state.members, 1, 1)
    unseat(target, state, leader)
    seat(target, state, leader, b)
    _order_rest(target, state, size, rng)
    log_q = _allocate(target, state, size, a, b, scans, _DRAW, rng)
    gain = -merge_gain(target, state, a, b)
    if math.log(rng.random()) < gain + _log_selection(state, a, b, share) - log_q or (
        greedy and gain > 0
    ):
        return True
    _merge(target, state, size, a, b)
    return False


@inner
def _try_merge(
    target: Target, state: State, share: float, scans: int, greedy: bool, rng: np.random.Generator
) -> bool:
    if state.count[0] < 2:
        return False
    a, b = below(state.count[0], rng), below(state.count[0] - 1, rng)
    b += b >= a
    gain = merge_gain(target, state, a, b)
    margin = gain - _log_selection(state, a, b, share) - math.log(rng.random())
    large = state.sizes[a] + state.sizes[b] > _LARGE
    spare = greedy and large and gain > _SPARE * prior_merge_gain(target, state, a, b)
    if margin < 0:  # the reverse split has probability at most 1
        return False
    size = _gather(state, a, b, rng)
    for place in range(size):
        if target.frozen[state.members[place]] and state.z[state.members[place]] == b:
            return False
    _lead_with(state, size, 0, a, rng)
    _lead_with(state, size, 1, b, rng)
    _order_rest(target, state, size, rng)
    _remember(state, size, _CURRENT)
    if not spare and margin + _allocate(target, state, size, a, b, scans, _CURRENT, rng) < 0:
        return False
    _merge(target, state, size, a, b)
    return True


@kernel
def split_merge(
    target: Target,
    state: State,
    attempts: int,
    share: float,
    scans: int,
    bias: int,
    rng_address: int,
) -> tuple[int, int]:
    """Returns how many attempts were made before `is_full`, and how many were accepted.

    `share` of them are splits, and half refine with `scans` scans.
    """
    rng = generator_at(rng_address)
    accepted = 0
    for done in range(attempts):
        if is_full(state):
            return done, accepted
        refine = scans * below(2, rng)
        if rng.random() < share:
            accepted += _try_split(target, state, share, refine, bias == GOOD_SPLITS, rng)
        else:
            accepted += _try_merge(target, state, share, refine, bias == SPARE_MERGES, rng)
    return attempts, accepted


@inner
def _nearby(target: Target, node: int, rng: np.random.Generator) -> int:
    """The end of a walk of one or two steps, or now and then any node."""
    if not len(target.layers) or rng.random() < 0.1:
        return below(len(target.frozen), rng)
    for _ in range(2 if target.n_rows else 1 + below(2, rng)):
        linked = list_of(target, 0, below(1 + target.layers[0, DIRECTED], rng), LINKED)
        degree = linked[node + 1] - linked[node]
        if degree:
            node = target.neighbours[linked[node] + below(degree, rng)]
    return node


@kernel
def redivide(
    target: Target,
    state: State,
    attempts: int,
    scans: int,
    greedy: bool,
    rng_address: int,
) -> int:
    """Merge and split two communities in one move (after Peixoto 2020). Returns how often that
    changed them.

    The two leaders are chosen without looking at the labels, and stay where they are. So the old
    division and the new one are proposed from the same launch.
    """
    rng = generator_at(rng_address)
    changed = 0
    for _ in range(attempts):
        first = below(len(state.z), rng)
        second = _nearby(target, first, rng)
        a, b = np.int64(state.z[first]), np.int64(state.z[second])
        if a == b or state.side[a] != state.side[b]:
            continue
        size = _gather(state, a, b, rng)
        for place, leader in enumerate((first, second)):
            for other in range(size):
                if state.members[other] == leader:
                    _swap(state, place, other)
        _order_rest(target, state, size, rng)
        _remember(state, size, _CURRENT)
        refine, gain = scans * below(2, rng), merge_gain(target, state, a, b)
        forward = _allocate(target, state, size, a, b, refine, _DRAW, rng)
        gain -= merge_gain(target, state, a, b)
        differing = 0
        for place in range(size):
            node = state.members[place]
            differing += state.z[node] != state.divisions[_CURRENT, node]
        margin = gain - forward + rng.standard_exponential()
        if not differing or (greedy and gain > 0):
            changed += differing > 0
        elif margin < 0:  # the way back has probability at most 1
            _restore(target, state, size, _CURRENT)
        else:
            _remember(state, size, _PROPOSED)
            _restore(target, state, size if refine else 0, _LAUNCH)
            if margin + _scan(target, state, size, a, b, refine == 0, _CURRENT, rng) > 0:
                _restore(target, state, size, _PROPOSED)
                changed += 1
    return changed


@kernel
def merge_gains(target: Target, state: State, gains: np.ndarray) -> None:
    """Fill the upper triangle of `gains` with `merge_gain`."""
    for a in range(state.count[0]):
        for b in range(a + 1, state.count[0]):
            gains[a, b] = merge_gain(target, state, a, b)
