"""The functions with which a block's score is written once, for the graph and for the kernels.

Each takes NumPy arrays or PyTensor variables, and plain numbers in compiled code. A score's `prior`
is a tuple of constants. Compiled code gets them packed, with a table for each of the first few.
A function that a score or a draw calls is marked with `compiling.formula`.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numba.extending import overload
from pytensor.graph.basic import Variable
from scipy.special import gammaln

from pymc_sbm.models.arrays import NUMPY, TENSOR, Array, Ops, log_rising
from pymc_sbm.models.kernels.compiling import FORMULA_OPTIONS

Prior = Any
Table = Callable[[float, int], np.ndarray]
LONG, SHORT = (
    16_384,
    1_024,
)  # entries of a table: for a fixed prior, and for one that keeps changing
_CONSTANTS, _ENTRIES = 16, 15  # the last of the constants says how many entries
_STIRLING = 16.0  # from here on, its series is right to 1e-11


def _compiled_as(version: Callable[..., float]) -> Callable[[Callable], Callable]:
    def decorate(function: Callable) -> Callable:
        overload(function, jit_options=FORMULA_OPTIONS, strict=False)(lambda *_: version)
        return function

    return decorate


def _ops(*values: Array) -> Ops:
    return TENSOR if any(isinstance(value, Variable) for value in values) else NUMPY


@_compiled_as(lambda x: math.log(x))
def log(x: Array) -> Array:
    return _ops(x).log(x)


@_compiled_as(lambda x: math.lgamma(x))
def log_gamma(x: Array) -> Array:
    return _ops(x).gammaln(x)


@_compiled_as(lambda x, y: max(x, y))
def maximum(x: Array, y: Array) -> Array:
    return _ops(x, y).maximum(x, y)


@lru_cache(maxsize=12)
def log_rising_table(constant: float, entries: int) -> np.ndarray:
    """It ends with log Gamma(constant), for the counts that it lacks."""
    values = gammaln(constant + np.arange(entries))
    return np.append(values - values[0], values[0])


def _log_rising_from_table(prior: Prior, index: int, count: float) -> float:
    entries, place = np.int64(prior[_ENTRIES]), np.int64(count)
    table, x = _CONSTANTS + index * (entries + 1), prior[index] + count
    if place < entries and place == count:
        return prior[table + place]
    if x < _STIRLING:
        return math.lgamma(x) - prior[table + entries]
    small = 1 / x
    series = small * (1 / 12 - small * small * (1 / 360 - small * small / 1260))
    return (x - 0.5) * math.log(x) - x + 0.9189385332046727 + series - prior[table + entries]


@_compiled_as(_log_rising_from_table)
def log_rising_at(prior: Prior, index: int, count: Array) -> Array:
    """log Gamma(c + count) - log Gamma(c), for a constant c that has a `log_rising_table`."""
    return log_rising(_ops(prior[index], count), prior[index], count)


@lru_cache(maxsize=12)
def log_table(constant: float, entries: int) -> np.ndarray:
    """In steps of a half, since a diagonal block may hold half a square of pairs."""
    with np.errstate(divide="ignore"):
        return np.log(constant + np.arange(entries + 1) / 2)


def _log_from_table(prior: Prior, index: int, count: float) -> float:
    if 2 * count < prior[_ENTRIES]:
        return prior[_CONSTANTS + index * (np.int64(prior[_ENTRIES]) + 1) + np.int64(2 * count)]
    return math.log(prior[index] + count)


@_compiled_as(_log_from_table)
def log_at(prior: Prior, index: int, count: Array) -> Array:
    """log(c + count), for a constant c that has a `log_table`, and a count of nodes or pairs."""
    return log(prior[index] + count)


def pack(
    offset: float, prior: Sequence[Array], tables: Sequence[Table], entries: int = LONG
) -> np.ndarray:
    """The part of the logp that the labels do not change, and then the `prior` of compiled code."""
    head = np.zeros(1 + _CONSTANTS)
    head[: 1 + len(prior)] = offset, *prior
    head[1 + _ENTRIES] = entries
    return np.concatenate([head, *(table(float(c), entries) for table, c in zip(tables, prior))])
