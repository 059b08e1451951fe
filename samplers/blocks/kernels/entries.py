"""The sparse factors: a node's entries are its non-zero features, and cost only their number."""

from typing import Any

from pymc_sbm.models.kernels.compiling import call_gains, inline, inner, pointer
from pymc_sbm.samplers.blocks.kernels.state import COLUMN, FUNCTION, PACKED, WIDTH, State, Target


@inline
def _totals(target: Target, state: State, factor: int, k: int) -> Any:
    return pointer(state.sparse_totals, target.sparse[factor, COLUMN] * len(state.sizes) + k)


@inline
def _of_node(target: Target, factor: int, node: int) -> tuple[Any, Any, int]:
    start, stop = target.entry_starts[factor, node], target.entry_starts[factor, node + 1]
    return pointer(target.entry_columns, start), pointer(target.entry_values, start), stop - start


@inline
def _scratch(target: Target, state: State, factor: int, use: int) -> tuple[Any, Any]:
    """Room for a list of entries: `use` is 0 for a unit's, and 1 for a community's."""
    at = use * state.listed_columns.shape[1] + target.sparse[factor, COLUMN]
    return pointer(state.listed_columns, at), pointer(state.listed_values, at)


@inline
def _of_unit(
    target: Target, state: State, factor: int, nodes: Any, size: int
) -> tuple[Any, Any, int]:
    if size == 1:
        return _of_node(target, factor, nodes[0])
    columns, values = _scratch(target, state, factor, 0)
    return columns, values, state.listed[factor]


@inner
def sum_entries(target: Target, state: State, nodes: Any, size: int) -> None:
    """List the entries of a unit of several nodes, each column once."""
    for factor in range(len(target.sparse)):
        (columns, values), length = _scratch(target, state, factor, 0), 0
        places = pointer(state.places, 0)  # 1 + a column's place in the list, and otherwise 0
        for place in range(size):
            own, amounts, count = _of_node(target, factor, nodes[place])
            for e in range(count):
                if not places[own[e]]:
                    columns[length], values[length], places[own[e]] = own[e], 0.0, length + 1
                    length += 1
                values[places[own[e]] - 1] += amounts[e]
            state.work[0] += count
        for e in range(length):
            places[columns[e]] = 0
        state.listed[factor] = length


@inner
def shift_entries(target: Target, state: State, nodes: Any, size: int, k: int, sign: int) -> None:
    stride = len(state.sizes)
    for factor in range(len(target.sparse)):
        columns, values, length = _of_unit(target, state, factor, nodes, size)
        totals = _totals(target, state, factor, k)
        for e in range(length):
            totals[columns[e] * stride] += sign * values[e]
        state.work[0] += 1 + length // 3


@inner
def _gains(
    target: Target, state: State, factor: int, entries: tuple[Any, Any, int], k: int, count: int
) -> Any:
    """Of adding the entries to each of `count` slots from k on."""
    (columns, values, length), out = entries, pointer(state.sparse_gains, 0)
    function, totals = target.sparse[factor, FUNCTION], _totals(target, state, factor, k)
    packed = pointer(target.term_packed, target.sparse[factor, PACKED])
    call_gains(function, totals, len(state.sizes), count, columns, values, length, packed, out)
    state.work[0] += 3 * count + length * (8 + count) // 10
    return out


@inline
def entry_gain(target: Target, state: State, nodes: Any, size: int, k: int) -> float:
    """The change in the sparse factors when a unit joins k."""
    gain = 0.0
    for factor in range(len(target.sparse)):
        gain += _gains(target, state, factor, _of_unit(target, state, factor, nodes, size), k, 1)[0]
    return gain


@inner
def add_entry_gains(target: Target, state: State, nodes: Any, size: int, weights: Any) -> None:
    """`entry_gain` for all communities at once."""
    count = state.count[0]
    for factor in range(len(target.sparse)):
        entries = _of_unit(target, state, factor, nodes, size)
        gains = _gains(target, state, factor, entries, 0, count)
        for k in range(count):
            weights[k] += target.beta * gains[k]


@inner
def _shared(target: Target, state: State, factor: int, a: int, b: int) -> tuple[Any, Any, int]:
    """The totals of b, in the columns that a has too."""
    (columns, values), length, stride = _scratch(target, state, factor, 1), 0, len(state.sizes)
    first, second = _totals(target, state, factor, a), _totals(target, state, factor, b)
    for column in range(target.sparse[factor, WIDTH]):
        columns[length], values[length] = column, second[column * stride]
        length += first[column * stride] * second[column * stride] != 0
    state.work[0] += target.sparse[factor, WIDTH] // 2 + 4 * length
    return columns, values, length


@inner
def entry_merge_gain(target: Target, state: State, a: int, b: int) -> float:
    """A column that only one of the two has is as it was."""
    gain, (larger, smaller) = 0.0, (a, b) if state.sizes[a] > state.sizes[b] else (b, a)
    for factor in range(len(target.sparse)):
        entries = _shared(target, state, factor, larger, smaller)
        gain += _gains(target, state, factor, entries, larger, 1)[0]
        gain -= _gains(target, state, factor, entries, state.count[0], 1)[0]
    return gain


@inner
def entry_density(target: Target, state: State) -> float:
    total = 0.0
    for factor in range(len(target.sparse)):
        for k in range(state.count[0]):
            entries = _shared(target, state, factor, k, k)
            total += _gains(target, state, factor, entries, state.count[0], 1)[0]
    return total
