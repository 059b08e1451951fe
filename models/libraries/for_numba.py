"""How the kernels are compiled, and how they call a family's own function."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# Reordering sums lets loops vectorise. Infinities and NaN keep their meaning.
FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"error_model": "numpy", "fastmath": FAST_MATH}

allocating = numba.njit(cache=True, nogil=True, **_OPTIONS)
# Without reference counts a kernel cannot allocate, but passing its many arrays is free.
kernel = numba.njit(cache=True, nogil=True, _nrt=False, **_OPTIONS)
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
inner = numba.njit(**_INNER)
inline = numba.njit(forceinline=True, **_INNER)

_FLOATS = types.CPointer(types.float64)
SCORE = types.float64(types.float64, types.float64, types.float64, types.float64, _FLOATS)
GAIN = types.float64(_FLOATS, _FLOATS, _FLOATS, types.int64)


@cache
def compiled(function: Callable[..., float], signature: Any) -> Any:
    """A C function, kept alive here so that its address stays valid."""
    try:
        return numba.cfunc(signature, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # defined at a prompt, where Numba has no file to cache beside
        return numba.cfunc(signature, **_OPTIONS)(function)


@intrinsic
def pointer(typing_context: Any, array: Any, offset: Any) -> Any:
    """The address of a contiguous array's element, counted from its first.

    Indexing through it skips the test for negative indices, which would slow the inner loops.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.gep(data, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.int64), generate


def _caller(signature: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address, *rest = arguments
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in rest])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), rest)

    return types.float64(types.int64, *signature.args), generate


@intrinsic
def call_score(
    typing_context: Any, address: Any, pairs: Any, edges: Any, total: Any, squares: Any, packed: Any
) -> Any:
    return _caller(SCORE)


@intrinsic
def call_gain(
    typing_context: Any, address: Any, total: Any, row: Any, packed: Any, width: Any
) -> Any:
    return _caller(GAIN)
