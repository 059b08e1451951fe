"""Split one community, merge two, or divide two anew, as Metropolis-Hastings moves.

A hopeless merge is rejected in O(K), so most proposals are merges.
"""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import inner, kernel
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.blocks.kernels.density import merge_gain
from pymc_sbm.samplers.blocks.kernels.division import (
    CURRENT,
    DRAW,
    LAUNCH,
    PROPOSED,
    allocate,
    begin_redivision,
    begin_split,
    gather,
    lead_with,
    order_rest,
    remember,
    restore,
    restricted_scan,
    undivide,
)
from pymc_sbm.samplers.blocks.kernels.state import State, Target, is_full
from pymc_sbm.samplers.kernels.choice import below


@inner
def _log_selection(state: State, a: int, b: int, share: float) -> float:
    """In the split state: log P(choose this merge and these leaders) / P(choose the split)."""
    first, second = float(state.sizes[a]), float(state.sizes[b])
    leaders = (first + second) * (first + second - 1) / (first * second)
    return math.log((1 - share) / share * leaders / state.count[0])


@inner
def _try_split(
    target: Target, state: State, share: float, scans: int, rng: np.random.Generator
) -> bool:
    a, b = below(state.count[0], rng), state.count[0]
    size = begin_split(target, state, a, rng)
    if not size:
        return False
    log_q = allocate(target, state, size, a, b, scans, DRAW, rng)
    gain = -merge_gain(target, state, a, b)
    if math.log(rng.random()) < gain + _log_selection(state, a, b, share) - log_q:
        return True
    undivide(target, state, size, a, b)
    return False


@inner
def _try_merge(
    target: Target, state: State, share: float, scans: int, rng: np.random.Generator
) -> bool:
    if state.count[0] < 2:
        return False
    a, b = below(state.count[0], rng), below(state.count[0] - 1, rng)
    b += b >= a
    gain = merge_gain(target, state, a, b)
    margin = gain - _log_selection(state, a, b, share) - math.log(rng.random())
    if margin < 0:  # the reverse split has probability at most 1
        return False
    size = gather(state, a, b, rng)
    for place in range(size):
        if target.frozen[state.members[place]] and state.z[state.members[place]] == b:
            return False
    lead_with(state, size, 0, a, rng)
    lead_with(state, size, 1, b, rng)
    order_rest(target, state, size, rng)
    remember(state, size, CURRENT)
    if margin + allocate(target, state, size, a, b, scans, CURRENT, rng) < 0:
        return False
    undivide(target, state, size, a, b)
    return True


@kernel
def split_merge(
    target: Target, state: State, attempts: int, share: float, scans: int, rng_address: int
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
            accepted += _try_split(target, state, share, refine, rng)
        else:
            accepted += _try_merge(target, state, share, refine, rng)
    return attempts, accepted


@kernel
def redivide(target: Target, state: State, attempts: int, scans: int, rng_address: int) -> int:
    """Merge and split two communities in one move (after Peixoto 2020). Returns how often that
    changed them.

    The two leaders are chosen without looking at the labels, and stay where they are. So the old
    division and the new one are proposed from the same launch.
    """
    rng = generator_at(rng_address)
    changed = 0
    for _ in range(attempts):
        size, a, b = begin_redivision(target, state, rng)
        if not size:
            continue
        refine, gain = scans * below(2, rng), merge_gain(target, state, a, b)
        forward = allocate(target, state, size, a, b, refine, DRAW, rng)
        gain -= merge_gain(target, state, a, b)
        differing = 0
        for place in range(size):
            node = state.members[place]
            differing += state.z[node] != state.divisions[CURRENT, node]
        margin = gain - forward + rng.standard_exponential()
        if not differing:
            continue
        if margin < 0:  # the way back has probability at most 1
            restore(target, state, size, CURRENT)
        else:
            remember(state, size, PROPOSED)
            restore(target, state, size if refine else 0, LAUNCH)
            if margin + restricted_scan(target, state, size, a, b, refine == 0, CURRENT, rng) > 0:
                restore(target, state, size, PROPOSED)
                changed += 1
    return changed
