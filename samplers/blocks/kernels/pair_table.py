"""Gibbs updates under a table of each pair's log probability by the labels of its two nodes.

Where only the grouping means anything, the table has two columns: together, and apart.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, kernel, pointer
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.blocks.kernels.gibbs import weigh_options
from pymc_sbm.samplers.blocks.kernels.names import is_free, label_weight, mean_label_weight
from pymc_sbm.samplers.blocks.kernels.state import State, Target, close_slot, is_full
from pymc_sbm.samplers.blocks.kernels.units import Unit, seat, unit_of
from pymc_sbm.samplers.kernels.choice import choose


class Lists(NamedTuple):
    """By direction and node, its pairs. A node's pair with itself is listed only as outgoing."""

    starts: np.ndarray
    others: np.ndarray
    rows: np.ndarray  # of the table


@inline
def _weigh_labels(
    lists: Lists, table: np.ndarray, node: int, labels: Any, k: int, out: Any
) -> None:
    for label in range(k):
        out[label] = 0.0
    others, rows, n = pointer(lists.others, 0), pointer(lists.rows, 0), len(lists.starts) // 2
    for entry in range(lists.starts[node], lists.starts[node + 1]):
        is_loop = others[entry] == node
        cells = pointer(table, rows[entry] * k * k + (0 if is_loop else labels[others[entry]]))
        for label in range(k):
            out[label] += cells[label * (k + is_loop)]
    for entry in range(lists.starts[n + node], lists.starts[n + node + 1]):
        cells = pointer(table, (rows[entry] * k + labels[others[entry]]) * k)
        for label in range(k):
            out[label] += cells[label]


@inline
def _add_known_terms(
    target: Target, state: State, unit: Unit, options: int, weights: np.ndarray
) -> int:
    """Add the other terms to each label's weight. Returns the slot of a new community."""
    new, unused = 0, 0
    for slot in range(options):
        if state.sizes[slot]:
            weights[state.names[slot]] += state.weights[slot]
        else:
            new = slot
    for place in range(target.n_labels):
        unused += is_free(target, state, place, unit.side)
    shared = state.weights[new] - math.log(max(unused, 1))
    shared -= mean_label_weight(target, state, unit.row, unit.side)
    for place in range(target.n_labels):
        if is_free(target, state, place, unit.side):
            weights[state.names[place]] += shared + label_weight(target, state, unit.row, place)
        elif place >= options or not state.sizes[place]:
            weights[state.names[place]] = -math.inf
    return new


@inline
def _slot_of(state: State, label: int, k: int, options: int, new: int) -> int:
    """An unused label goes to the `new` slot."""
    for place in range(k):
        if state.names[place] == label:
            if place < options and state.sizes[place]:
                return place
            state.names[place], state.names[new] = state.names[new], label
            break
    return new


@inline
def _weigh_slots(lists: Lists, table: np.ndarray, state: State, node: int) -> None:
    for own in range(node, 2 * len(state.z), len(state.z)):
        for entry in range(lists.starts[own], lists.starts[own + 1]):
            other, row = lists.others[entry], lists.rows[entry]
            if other != node:
                state.weights[state.z[other]] += table[row, 0] - table[row, 1]


@inline
def _drawn(weights: np.ndarray, count: int, rng: np.random.Generator) -> int:
    top = -math.inf
    for option in range(count):
        top = max(top, weights[option])
    for option in range(count):
        weights[option] -= top  # they may all be as low as `IMPOSSIBLE`
    return choose(weights, count, rng)


@kernel
def table_sweep(
    target: Target,
    state: State,
    lists: Lists,
    table: np.ndarray,
    first: int,
    labels: np.ndarray,
    weights: np.ndarray,
    rng_address: int,
) -> int:
    """Update the nodes from `first` on, and with fixed labels keep `labels` up to date. Returns
    the node at which it stopped, which is short of the last if `is_full`."""
    rng, n, k = generator_at(rng_address), len(state.z), target.n_labels
    for node in range(first, n):
        if is_full(state):
            return node
        if target.frozen[node]:
            continue
        state.members[0], old = node, np.int64(state.z[node])
        unit = unit_of(target, state, state.members, 0, 1)
        options = weigh_options(target, state, unit)
        if k:
            _weigh_labels(lists, table, node, pointer(labels, 0), k, pointer(weights, 0))
            new = _add_known_terms(target, state, unit, options, weights)
            labels[node] = _drawn(weights, k, rng)
            slot = _slot_of(state, labels[node], k, options, new)
        else:
            _weigh_slots(lists, table, state, node)
            slot = _drawn(state.weights, options, rng)
        seat(target, state, unit, slot)
        if state.sizes[old] == 0:
            close_slot(state, old)
    return n


@kernel
def count_cells(lists: Lists, labels: np.ndarray, k: int, counts: np.ndarray) -> None:
    """How many pairs these labels put in each cell of the table."""
    cells, width = pointer(counts, 0), counts.shape[1]
    others, rows, given = pointer(lists.others, 0), pointer(lists.rows, 0), pointer(labels, 0)
    for node in range(len(labels)):
        own = given[node]
        for entry in range(lists.starts[node], lists.starts[node + 1]):
            other = given[others[entry]]
            cells[rows[entry] * width + (own * k + other if k else np.int64(own != other))] += 1.0
