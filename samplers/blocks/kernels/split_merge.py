"""Split one community or merge two, as a Metropolis-Hastings move.

A split is allocated sequentially (Dahl 2003), and may then be refined by restricted Gibbs scans
(Jain and Neal 2004). A hopeless merge is rejected in O(K), so most proposals are merges.
"""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import inner, kernel
from pymc_sbm.samplers.blocks.kernels.by_pointer import reference
from pymc_sbm.samplers.blocks.kernels.density import join_gain, merge_gain, prior_merge_gain
from pymc_sbm.samplers.blocks.kernels.state import (
    State,
    Target,
    close_slot,
    is_full,
    name_new_slot,
    seat,
    tally,
    unseat,
)
from pymc_sbm.samplers.kernels.choice import below

# What a move accepts beyond Metropolis-Hastings. Only EXACT leaves the posterior as it is.
EXACT, GOOD_SPLITS, SPARE_MERGES = 0, 1, 2
# A large community that starts in two parts can stay so, because no proposal would retrace a split
# that was fitted to noise. At the threshold of detectability, the data repay a quarter of a nat for
# each node, or 36% of what the prior charges for an even split. Parts that repay less are spare.
_LARGE, _SPARE = 1_000, 0.64


@inner
def _gather(state: State, a: int, b: int, rng: np.random.Generator) -> int:
    """List the nodes of a and b in random order."""
    size = 0
    for node in range(len(state.z)):
        if state.z[node] == a or state.z[node] == b:
            place = below(size + 1, rng)
            state.members[size] = state.members[place]
            state.members[place] = node
            size += 1
    return size


@inner
def _lead_with(state: State, size: int, place: int, k: int, rng: np.random.Generator) -> None:
    """Swap a random member of k, from `place` on, into `place`."""
    other = place + below(size - place, rng)
    while state.z[state.members[other]] != k:
        other = place + below(size - place, rng)
    state.members[place], state.members[other] = state.members[other], state.members[place]


@inner
def _shuffle_rest(state: State, size: int, rng: np.random.Generator) -> None:
    """The order of allocation must not depend on the current split."""
    for place in range(3, size):
        other = 2 + below(place - 1, rng)
        state.members[place], state.members[other] = state.members[other], state.members[place]


@inner
def _allocate(
    target: Target,
    state: State,
    size: int,
    a: int,
    b: int,
    scans: int,
    retrace: bool,
    rng: np.random.Generator,
) -> float:
    """Divide the members between a, which has the first, and b, which has the second.

    Returns the log probability of the last pass. With `retrace`, that pass is made to end in
    the division that there was at the start.
    """
    members = state.members
    for place in range(2, size):
        state.sides[place] = state.z[members[place]]
        if not target.frozen[members[place]]:
            unseat(target, state, members[place])
    log_q = 0.0
    for scan in range(scans + 1):
        log_q = 0.0
        for place in range(2, size):
            node = members[place]
            if target.frozen[node]:
                continue
            if scan:
                unseat(target, state, node)
            else:
                tally(target, state, node)
            odds = 0.0
            for k in (a, b):
                odds = join_gain(target, state, node, k) - odds
            log_b = min(odds, 0.0) - math.log1p(math.exp(-abs(odds)))
            if retrace and scan == scans:
                to_b = state.sides[place] == b
            else:
                to_b = rng.random() < math.exp(log_b)
            log_q += log_b if to_b else log_b - odds
            seat(target, state, node, b if to_b else a)
    return log_q


@inner
def _merge(target: Target, state: State, size: int, a: int, b: int) -> None:
    for place in range(size):
        node = state.members[place]
        if state.z[node] == b:
            unseat(target, state, node)
            seat(target, state, node, a)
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
    if state.sizes[a] < 2 or target.log_v[b + 1] == -math.inf:
        return False
    size = _gather(state, a, a, rng)
    leader = state.members[1]
    if target.frozen[leader]:
        return False
    unseat(target, state, leader)
    state.count[0] += 1
    seat(target, state, leader, b)
    log_q = _allocate(target, state, size, a, b, scans, False, rng)
    gain = -merge_gain(target, state, a, b)
    if math.log(rng.random()) < gain + _log_selection(state, a, b, share) - log_q or (
        greedy and gain > 0
    ):
        name_new_slot(target, state, b, rng)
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
    _shuffle_rest(state, size, rng)
    if not spare and margin + _allocate(target, state, size, a, b, scans, True, rng) < 0:
        return False
    _merge(target, state, size, a, b)
    return True


@kernel
def split_merge(
    the_target: Target,
    the_state: State,
    attempts: int,
    share: float,
    scans: int,
    bias: int,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Returns how many attempts were made before `is_full`, and how many were accepted.

    `share` of them are splits, and half refine with `scans` scans.
    """
    target, state = reference(the_target), reference(the_state)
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
