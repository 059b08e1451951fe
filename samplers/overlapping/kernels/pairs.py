"""Sums over the pairs of a network, as all pairs less the few that count for less."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pymc_sbm.models.libraries.for_numba import inline, pointer
from pymc_sbm.samplers.kernels.lanes import LANES


class Pairs(NamedTuple):
    """Each node's edges and unobserved pairs. Edge e has the ends 2e and 2e + 1."""

    nodes: np.ndarray  # of each end
    starts: np.ndarray  # of each node's stretch of the next two
    ends: np.ndarray
    neighbours: np.ndarray
    hidden_starts: np.ndarray
    hidden: np.ndarray  # in order, within a node's stretch
    spared: np.ndarray  # of each edge: the share of its rate that it is not charged


class Priors(NamedTuple):
    """The present shapes and rates of eq. 10."""

    a: np.ndarray
    c: np.ndarray
    r_shape: np.ndarray
    r_rate: np.ndarray
    xi: float
    beta: np.ndarray  # a matrix, which is empty if lambda is the diagonal r


def _row_adder(width: int) -> Any:
    """Sums `width` columns of some rows in registers, which the compiler would not do unasked."""
    vector = ir.VectorType(ir.FloatType(), width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, rows, stride, chosen, count = arguments
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * width))
        with cgutils.for_range(builder, count) as loop:
            row = builder.sext(builder.load(builder.gep(chosen, [loop.index])), stride.type)
            start = builder.gep(rows, [builder.mul(row, stride)])
            values = builder.load(builder.bitcast(start, vector.as_pointer()), align=4)
            builder.store(builder.fadd(builder.load(total), values), total)
        builder.store(builder.load(total), builder.bitcast(out, vector.as_pointer()), align=4)
        return context.get_dummy_value()

    @intrinsic
    def add(typing_context: Any, out: Any, rows: Any, stride: Any, chosen: Any, count: Any) -> Any:
        return types.none(out, rows, types.int64, chosen, types.int64), generate

    return add


_WIDE = 6 * LANES
_add_wide, _add_narrow = _row_adder(_WIDE), _row_adder(LANES)


@inline
def padded(k: int) -> int:
    return -(-k // LANES) * LANES


@inline
def sum_rows(out: np.ndarray, rows: np.ndarray, chosen: np.ndarray) -> None:
    """Of single-precision rows, whose length is `padded`."""
    width, first, count = len(out), pointer(chosen, 0), len(chosen)
    whole = width // _WIDE * _WIDE
    for at in range(0, whole, _WIDE):
        _add_wide(pointer(out, at), pointer(rows, at), width, first, count)
    for at in range(whole, width, LANES):
        _add_narrow(pointer(out, at), pointer(rows, at), width, first, count)
