"""Propose how to divide some nodes between two communities.

They are allocated sequentially (Dahl 2003), and may then be refined by restricted Gibbs scans (Jain
and Neal 2004). Each community has a leader, which stays in it.
"""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, inner, pointer
from pymc_sbm.samplers.blocks.kernels.density import join_gain
from pymc_sbm.samplers.blocks.kernels.names import empty_row, label_weight, name_slot
from pymc_sbm.samplers.blocks.kernels.state import (
    DIRECTED,
    LINKED,
    State,
    Target,
    close_slot,
    list_of,
)
from pymc_sbm.samplers.blocks.kernels.units import seat, tally, unit_of, unseat
from pymc_sbm.samplers.kernels.choice import below

# Rows of State.divisions, by node. PLACE is 1 + its place among the members, and otherwise 0.
CURRENT, LAUNCH, PROPOSED, _PLACE = range(4)
DRAW = -1


@inner
def gather(state: State, a: int, b: int, rng: np.random.Generator) -> int:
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
def lead_with(state: State, size: int, place: int, k: int, rng: np.random.Generator) -> None:
    """Swap a random member of k, from `place` on, into `place`."""
    other = place + below(size - place, rng)
    while state.z[state.members[other]] != k:
        other = place + below(size - place, rng)
    _swap(state, place, other)


@inner
def order_rest(target: Target, state: State, size: int, rng: np.random.Generator) -> None:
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
def remember(state: State, size: int, division: int) -> None:
    for place in range(size):
        state.divisions[division, state.members[place]] = state.z[state.members[place]]


@inner
def restore(target: Target, state: State, size: int, division: int) -> None:
    for place in range(size):
        k = np.int64(state.divisions[division, state.members[place]])
        if state.z[state.members[place]] != k:
            unit = unit_of(target, state, state.members, place, 1)
            unseat(target, state, unit)
            seat(target, state, unit, k)


@inner
def restricted_scan(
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
    in the division `wanted`, unless that is `DRAW`.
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
        if wanted == DRAW:
            to_b = rng.random() < math.exp(log_b)
        else:
            to_b = state.divisions[wanted, members[place]] == b
        log_q += log_b if to_b else log_b - odds
        seat(target, state, unit, b if to_b else a)
        state.work[0] += 12
    return log_q


@inner
def allocate(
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
        restricted_scan(target, state, size, a, b, scan == 0, DRAW, rng)
    remember(state, size, LAUNCH)
    return restricted_scan(target, state, size, a, b, scans == 0, wanted, rng)


@inner
def undivide(target: Target, state: State, size: int, a: int, b: int) -> None:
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
def begin_split(target: Target, state: State, a: int, rng: np.random.Generator) -> int:
    """List a's members, and give one a new community. Returns their number, or 0 if it can't."""
    b, side = state.count[0], state.side[a]
    if state.sizes[a] < 2 or target.log_v[side, state.occupied[side] + 1] == -math.inf:
        return 0
    size = gather(state, a, a, rng)
    if target.frozen[state.members[1]]:
        return 0
    name_slot(target, state, b, empty_row(state), side, rng)
    leader = unit_of(target, state, state.members, 1, 1)
    unseat(target, state, leader)
    seat(target, state, leader, b)
    order_rest(target, state, size, rng)
    return size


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


@inner
def begin_redivision(
    target: Target, state: State, rng: np.random.Generator
) -> tuple[int, np.int64, np.int64]:
    """Choose two leaders without looking at the labels, and list the members of their communities.
    Returns the number of those, which is 0 if there is nothing to divide, and the communities."""
    first = below(len(state.z), rng)
    second = _nearby(target, first, rng)
    a, b = np.int64(state.z[first]), np.int64(state.z[second])
    if a == b or state.side[a] != state.side[b]:
        return 0, a, b
    size = gather(state, a, b, rng)
    for place, leader in enumerate((first, second)):
        for other in range(size):
            if state.members[other] == leader:
                _swap(state, place, other)
    order_rest(target, state, size, rng)
    remember(state, size, CURRENT)
    return size, a, b
