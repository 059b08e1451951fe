"""Under a prior with fixed labels, which label each community has.

The prior's V counts all the ways to name the communities. So the weight of a new community is a
mean over the unused labels, and each has an equal share unless a table says otherwise.
"""

import math
from typing import Any

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, inner, kernel, pointer
from pymc_sbm.samplers.blocks.kernels.state import NO_TABLE, State, Target
from pymc_sbm.samplers.kernels.choice import below


@inline
def label_weight(target: Target, state: State, row: Any, place: int) -> float:
    """The table's entry in a row of features, for the label at this place of `State.names`."""
    return 0.0 if target.table == NO_TABLE else target.beta * row[target.table + state.names[place]]


@inline
def _is_on_side(target: Target, state: State, place: int, side: int) -> bool:
    return (0 < target.row_labels <= state.names[place]) == side


@inline
def _is_used(state: State, place: int) -> bool:
    return place < state.count[0] and state.sizes[place] > 0


@inline
def is_free(target: Target, state: State, place: int, side: int) -> bool:
    """Whether a new community on this side could take the label at this place."""
    return not _is_used(state, place) and _is_on_side(target, state, place, side)


@inner
def mean_label_weight(target: Target, state: State, row: Any, side: int) -> float:
    best, total, count = -math.inf, 0.0, 0
    for place in range(target.n_labels):
        if is_free(target, state, place, side):
            weight = label_weight(target, state, row, place)
            total = total * math.exp(min(best - weight, 0)) + math.exp(min(weight - best, 0))
            best, count = max(best, weight), count + 1
    return best + math.log(total / count) if count else 0.0


@inner
def name_slot(
    target: Target, state: State, k: int, row: Any, side: int, rng: np.random.Generator
) -> None:
    """Give the empty slot k an unused label, in proportion to its weight in `row`."""
    best, chosen = -math.inf, k
    for place in range(target.n_labels):
        if is_free(target, state, place, side):
            key = label_weight(target, state, row, place) - math.log(rng.standard_exponential())
            if key > best:
                best, chosen = key, place
    state.names[k], state.names[chosen] = state.names[chosen], state.names[k]


@inline
def empty_row(state: State) -> Any:
    """Features that are all zero."""
    return pointer(state.totals, (len(state.sizes) - 1) * state.totals.shape[1])


@kernel
def swap_names(target: Target, state: State, attempts: int, rng: np.random.Generator) -> None:
    """Metropolis exchanges of two labels, which single nodes could never bring about."""
    for _ in range(attempts):
        a, b, gain = below(state.count[0], rng), below(target.n_labels, rng), 0.0
        possible = _is_on_side(target, state, b, state.side[a])
        for k, other in ((a, b), (b, a)):
            if _is_used(state, k):
                row = pointer(state.totals, k * state.totals.shape[1])
                gain += label_weight(target, state, row, other)
                gain -= label_weight(target, state, row, k)
        if possible and gain + rng.standard_exponential() > 0:
            for node in range(len(state.z)):
                possible &= not (target.frozen[node] and state.z[node] in (a, b))
            if possible:
                state.names[a], state.names[b] = state.names[b], state.names[a]
