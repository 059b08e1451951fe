"""Collapsed Gibbs updates of one unit at a time."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, inner, kernel
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.blocks.kernels.density import join_gain, list_touched, opening_gain
from pymc_sbm.samplers.blocks.kernels.names import label_weight, mean_label_weight, name_slot
from pymc_sbm.samplers.blocks.kernels.state import NO_TABLE, State, Target, close_slot, is_full
from pymc_sbm.samplers.blocks.kernels.units import Unit, can_move, seat, unit_of, unseat


@inline
def _count_options(state: State, old: int) -> int:
    """The one slot among them without nodes is a new community."""
    return state.count[0] + (state.sizes[old] > 0)


@inline
def _weight(target: Target, state: State, unit: Unit, k: int, floor: float) -> float:
    """The log full conditional (Legramanti et al., algorithm 1), or some value below `floor`."""
    if state.sizes[k]:
        if state.side[k] != unit.side:
            return -math.inf
        weight = label_weight(target, state, unit.row, k)
    else:
        weight = opening_gain(target, state, unit.side)
        if weight == -math.inf:
            return weight
        if target.table != NO_TABLE:
            weight += mean_label_weight(target, state, unit.row, unit.side)
    return weight + join_gain(target, state, unit, k, floor - weight)


@inner
def weigh_options(target: Target, state: State, unit: Unit) -> int:
    """Unseat a unit and put its log full conditional in `weights`. Returns how many there are."""
    options = _count_options(state, unseat(target, state, unit))
    for k in range(options):
        state.weights[k] = _weight(target, state, unit, k, -math.inf)
    return options


@inner
def place_unit(
    target: Target, state: State, unit: Unit, old: int, k: int, rng: np.random.Generator
) -> None:
    """Seat a unit in one of the options, opening or closing a slot as needed."""
    if state.sizes[k] == 0:
        name_slot(target, state, k, unit.row, unit.side, rng)
    seat(target, state, unit, k)
    if state.sizes[old] == 0:
        close_slot(state, old)


@kernel
def collapsed_sweep(
    target: Target,
    state: State,
    nodes: np.ndarray,
    units: np.ndarray,
    rng_address: int,
) -> tuple[int, int]:
    """Update each unit: a start in `nodes`, and a size. One that is now divided stays as it is.

    The draw is the largest weight after Gumbel noise is added. That lets most options be dropped
    once the communities that the unit links to have been counted, which costs O(degree x K)
    instead of O(K^2). Returns how many units were done before `is_full`, and how many moved.
    """
    rng, moved = generator_at(rng_address), 0
    for done in range(len(units)):
        if is_full(state):
            return done, moved
        if not can_move(target, state, nodes, units[done, 0], units[done, 1]):
            continue
        unit = unit_of(target, state, nodes, units[done, 0], units[done, 1])
        old = new = unseat(target, state, unit)
        list_touched(target, state)
        best = _weight(target, state, unit, old, -math.inf) - math.log(rng.standard_exponential())
        for k in range(_count_options(state, old)):
            if k != old:
                noise = -math.log(rng.standard_exponential())
                key = noise + _weight(target, state, unit, k, best - noise)
                if key > best:
                    best, new = key, k
        state.work[0] += 3 * state.count[0]
        moved += new != old
        place_unit(target, state, unit, old, new, rng)
    return len(units), moved


@kernel
def full_conditional(target: Target, state: State, node: int) -> int:
    """`weigh_options` for one node, which is put back afterwards."""
    state.members[0], old = node, np.int64(state.z[node])
    unit = unit_of(target, state, state.members, 0, 1)
    options = weigh_options(target, state, unit)
    seat(target, state, unit, old)
    return options
