"""How the kernels are compiled, and how they call a family's own function."""

import hashlib
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from pymc_sbm.models.kernels.linking import InnerCompiler, KernelCompiler

# Reordering sums lets loops vectorise. Infinities and NaN keep their meaning, but a trick of
# rounding, such as (x + c) - c, is optimised away.
FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"error_model": "numpy", "fastmath": FAST_MATH}

_IMPORT = re.compile(r"^from pymc_sbm\.([\w.]+) import (\([^)]*\)|.*)", re.M)


def _imported_files(path: Path) -> Iterator[Path]:
    for module, names in _IMPORT.findall(path.read_text("utf-8")):
        stem = Path(__file__).parents[2].joinpath(*module.split("."))
        for candidate in (stem, *(stem / name for name in re.findall(r"\w+", names))):
            if (file := candidate.with_suffix(".py")).is_file():
                yield file


@cache
def source_digest(file: str) -> str:
    """Changes with the text of this file, and of any of ours that it leads to by imports."""
    paths = [Path(file)] if Path(file).is_file() else []
    for path in paths:
        paths += [other for other in dict.fromkeys(_imported_files(path)) if other not in paths]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:10]


def _cached(compiler: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[..., Any]:
    """Numba watches only a function's own file, but names its cache after the function. So a
    digest in the name makes it notice an edit to anything that the function may call."""

    def decorate(function: Callable[..., Any]) -> Any:
        code = function.__code__
        named = FunctionType(
            code, function.__globals__, None, function.__defaults__, function.__closure__
        )
        named.__qualname__ = f"{function.__qualname__}_{source_digest(code.co_filename)}"
        try:
            return compiler(*arguments, cache=True, **options, **_OPTIONS)(named)
        except RuntimeError:  # no folder can be written to
            return compiler(*arguments, **options, **_OPTIONS)(named)

    return decorate


_KERNEL = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
allocating = _cached(numba.njit, **_KERNEL)
# Without reference counts a kernel cannot allocate, but passing its many arrays is free.
kernel = _cached(numba.njit, _nrt=False, **_KERNEL)
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def _once(**options: Any) -> Callable[..., Any]:
    """Numba would compile a function anew for every constant that is passed to it. After inlining,
    LLVM makes use of the constants anyway."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(pipeline_class=InnerCompiler, **options, **_INNER)(function)
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(
            [types.unliteral(argument) for argument in args], kws
        )
        return dispatcher

    return decorate


inner = _once()
inline = _once(forceinline=True)
FORMULA_OPTIONS = {"forceinline": True, "error_model": "numpy"}
formula = register_jitable(**FORMULA_OPTIONS)  # for both Python and compiled code to call

_FLOATS = types.CPointer(types.float64)
SCORE = types.float64(types.float64, types.float64, types.float64, types.float64, _FLOATS)
DRAW = types.void(*SCORE.args, _FLOATS, numba.typeof(np.random.default_rng(0)))
GAIN = types.float64(_FLOATS, _FLOATS, _FLOATS, types.int64)
_INDEX = types.int64
GAINS = types.float64(
    _FLOATS, _INDEX, _INDEX, types.CPointer(types.int32), _FLOATS, _INDEX, _FLOATS, _FLOATS
)


def is_ours(function: Callable[..., Any]) -> bool:
    return (function.__module__ or "").startswith("pymc_sbm.")  # generated code has no module


def frozen(function: Any) -> Callable[..., Any]:
    """A user's function as a new one, with the values that its globals have now. Numba makes
    constants of those, so what it compiled for an earlier step or run may be out of date."""
    if is_ours(function):
        return function
    given = function.__defaults__, function.__closure__
    return FunctionType(function.__code__, dict(function.__globals__), None, *given)


@cache
def compiled(function: Callable[..., Any], signature: Any) -> Any:
    """A C function, kept alive here so that its address stays valid. It must be `frozen`."""
    if is_ours(function):
        return _cached(numba.cfunc, signature)(function)
    return numba.cfunc(signature, **_OPTIONS)(function)


@intrinsic
def pointer(typing_context: Any, array: Any, offset: Any) -> Any:
    """The address of an element, counted from a pointer or from a contiguous array's first.

    Indexing through it skips the test for negative indices, which would slow the inner loops.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = arguments[0]
        if isinstance(array, types.Array):
            data = context.make_array(array)(context, builder, data).data
        return builder.gep(data, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.int64), generate


def _caller(signature: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address, *rest = arguments
        result = context.get_value_type(signature.return_type)
        kind = ir.FunctionType(result, [value.type for value in rest])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), rest)

    return signature.return_type(types.int64, *signature.args), generate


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


@intrinsic
def call_gains(
    typing_context: Any,
    address: Any,
    totals: Any,
    stride: Any,
    count: Any,
    columns: Any,
    values: Any,
    length: Any,
    packed: Any,
    out: Any,
) -> Any:
    return _caller(GAINS)


@intrinsic
def call_draw(
    typing_context: Any,
    address: Any,
    pairs: Any,
    edges: Any,
    total: Any,
    squares: Any,
    packed: Any,
    out: Any,
    rng: Any,
) -> Any:
    return _caller(DRAW)
