"""Loops over short rows, eight numbers at a time.

Rows are padded to whole lanes. What is written in LLVM here is what the compiler does not vectorise
well by itself, and `benchmarks/hand_written.py` shows that each piece pays. Numba gives all of it
the calling kernel's fast math, so none may rely on the order of its operations.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pymc_sbm.models.kernels.compiling import inline, pointer

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_WHOLE = ir.VectorType(ir.IntType(64), LANES)
_SHORT = ir.VectorType(ir.IntType(32), LANES)
_NEGLIGIBLE = -200.0
_LOST = 36.0  # a weight so far below the largest is lost to rounding
_FLAGS = ("contract",)


def _constant(value: float, kind: Any = _VECTOR) -> Any:
    return ir.Constant(kind, [value] * LANES)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_constant(0.0), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _constant(0, _SHORT))


def _at(builder: Any, address: Any) -> Any:
    return builder.bitcast(address, _VECTOR.as_pointer())


def _load(builder: Any, address: Any) -> Any:
    return builder.load(_at(builder, address), align=8)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _fold(builder: Any, vector: Any, combine: Any) -> Any:
    for step in (4, 2, 1):
        order = [lane ^ step for lane in range(LANES)]
        mask = ir.Constant(_SHORT, order)
        vector = combine(vector, builder.shuffle_vector(vector, vector, mask))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def _add_lanes_of_rows(
    typing_context: Any, out: Any, scale: Any, factors: Any, rows: Any, stride: Any
) -> Any:
    """Of eight rows. They are summed first, so that no row waits for the one before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, scale, factors, rows, stride = arguments
        terms = []
        for index in map(stride.type, range(LANES)):
            factor = _spread(builder, builder.load(builder.gep(factors, [index])))
            row = _load(builder, builder.gep(rows, [builder.mul(index, stride)]))
            terms.append(builder.fmul(factor, row, flags=_FLAGS))
        while len(terms) > 1:
            terms = [*terms[2:], builder.fadd(*terms[:2], flags=_FLAGS)]
        scaled = builder.fmul(_spread(builder, scale), terms[0], flags=_FLAGS)
        total = builder.fadd(_load(builder, out), scaled, flags=_FLAGS)
        builder.store(total, _at(builder, out), align=8)
        return context.get_dummy_value()

    return types.none(out, types.float64, factors, rows, types.int64), generate


@intrinsic
def _largest_lane(typing_context: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fold(builder, _load(builder, arguments[0]), lambda a, b: _larger(builder, a, b))

    return types.float64(row), generate


@intrinsic
def _exp_lanes(typing_context: Any, row: Any, shift: Any) -> Any:
    """Replace x by exp(x - shift), to 1e-14, and return the sum. No x may be above `shift`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x = builder.fsub(_load(builder, arguments[0]), _spread(builder, arguments[1]))
        counts = builder.fcmp_ordered(">", x, _constant(_NEGLIGIBLE))
        x = builder.select(counts, x, _constant(0.0))
        # Rounded by a conversion. A kernel's fast math would cancel a large constant that is added
        # and taken away again. As x is at most 0, cutting off x - 1/2 gives the nearest integer.
        twos = builder.fsub(builder.fmul(x, _constant(1 / math.log(2))), _constant(0.5))
        twos = builder.fptosi(twos, _SHORT)
        rest = builder.fsub(x, builder.fmul(builder.sitofp(twos, _VECTOR), _constant(math.log(2))))
        series = _constant(1 / math.factorial(11))
        for power in range(10, -1, -1):
            series = builder.fmul(series, rest, flags=_FLAGS)
            series = builder.fadd(series, _constant(1 / math.factorial(power)), flags=_FLAGS)
        exponent = builder.shl(builder.sext(twos, _WHOLE), _constant(52, _WHOLE))
        result = builder.bitcast(builder.add(builder.bitcast(series, _WHOLE), exponent), _VECTOR)
        result = builder.select(counts, result, _constant(0.0))
        builder.store(result, _at(builder, arguments[0]), align=8)
        return _fold(builder, result, builder.fadd)

    return types.float64(row, types.float64), generate


@inline
def add_row(out: Any, factor: float, row: Any, length: int) -> None:
    for k in range(length):
        out[k] += factor * row[k]


@inline
def add_rows(out: Any, scale: float, factors: Any, rows: Any, count: int, length: int) -> None:
    """Add `scale` times the product of a vector and a matrix of `count` rows."""
    whole = count - count % LANES
    for first in range(0, whole, LANES):
        for start in range(0, length, LANES):
            corner = pointer(rows, first * length + start)
            _add_lanes_of_rows(pointer(out, start), scale, pointer(factors, first), corner, length)
    for index in range(whole, count):
        if factors[index]:
            add_row(out, scale * factors[index], pointer(rows, index * length), length)


@inline
def copy_row(out: Any, row: Any, length: int) -> None:
    for k in range(length):
        out[k] = row[k]


@inline
def choose_in_row(
    weights: Any, sums: Any, length: int, usual: int, rng: np.random.Generator
) -> int:
    """An index drawn by its log weight. `sums` is scratch space, and `usual` is tried first."""
    best, total = -math.inf, 0.0
    for start in range(0, length, LANES):
        sums[start] = _largest_lane(pointer(weights, start))
        best = max(best, sums[start])
    for start in range(0, length, LANES):
        if sums[start] > best - _LOST or start == usual - usual % LANES:
            sums[start] = _exp_lanes(pointer(weights, start), best)
        else:
            sums[start] = 0.0
        total += sums[start]
    threshold = rng.random() * total - weights[usual]
    if threshold < 0:
        return usual
    sums[usual - usual % LANES] -= weights[usual]
    weights[usual], start = 0.0, 0
    while start + LANES < length and threshold >= sums[start]:
        threshold, start = threshold - sums[start], start + LANES
    for index in range(start, start + LANES if sums[start] > 0 else 0):
        threshold -= weights[index]
        if threshold < 0:
            return index
    return usual  # only by rounding
