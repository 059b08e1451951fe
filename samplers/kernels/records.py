"""Pass a record of many arrays to a kernel, and on to what that calls, as one pointer.

Numba would unpack a named tuple at every call from Python, which takes longer than a sweep of a
small network, and then hand it on as hundreds of machine words.
"""

import struct
from dataclasses import fields
from functools import cache, cached_property
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox


class Record:
    """Base of frozen dataclasses of ints, floats and C-contiguous arrays. A kernel reads their
    fields as attributes, and may change what the arrays hold."""

    @property
    def _fields(self) -> tuple[tuple[str, Any], ...]:
        return _fields_of(self.__class__)  # type: ignore[arg-type]

    @cached_property
    def _numba_type_(self) -> types.Type:
        values = [getattr(self, name) for name, _ in self._fields]
        arrays = tuple((v.dtype, v.ndim) for v in values if isinstance(v, np.ndarray))
        return _type_of(type(self).__name__, self._fields, arrays)

    @cached_property
    def _words(self) -> np.ndarray:
        """The fields as compiled code holds them."""
        words: list[int] = []
        for name, kind in self._fields:
            value = getattr(self, name)
            if kind is float:
                words += struct.unpack("q", struct.pack("d", value))
            elif kind is int:
                words.append(value)
            elif value.flags.c_contiguous:  # first the owners, which Numba does not need
                words += 0, 0, value.size, value.itemsize, value.ctypes.data
                words += value.shape + value.strides
            else:
                raise ValueError(f"{type(self).__name__}.{name} must be C-contiguous.")
        return np.array(words, np.int64)

    @cached_property
    def _address(self) -> int:
        return self._words.ctypes.data

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name, _ in self._fields}  # and no addresses


@cache
def _fields_of(record: Any) -> tuple[tuple[str, Any], ...]:
    return tuple((field.name, field.type) for field in fields(record))


@cache
def _type_of(record: str, named: tuple, arrays: tuple[tuple[np.dtype, int], ...]) -> types.Type:
    numbers = {float: types.float64, int: types.int64}
    rest = (types.Array(from_dtype(dtype), ndim, "C") for dtype, ndim in arrays)
    members = {name: numbers.get(kind) or next(rest) for name, kind in named}
    return _RecordType(record, members)


class _RecordType(types.Type):
    def __init__(self, name: str, members: dict[str, types.Type]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.members.items())


@register_model(_RecordType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        members = manager.lookup(types.Tuple(list(kind.members.values())))
        super().__init__(manager, kind, members.get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, kind: _RecordType, name: str) -> Any:
        return kind.members.get(name)


@lower_getattr_generic(_RecordType)
def _field(context: Any, builder: Any, kind: _RecordType, value: Any, name: str) -> Any:
    loaded = builder.load(cgutils.gep_inbounds(builder, value, 0, list(kind.members).index(name)))
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))  # as it is frozen
    return loaded


@unbox(_RecordType)
def _unbox(kind: _RecordType, record: Any, c: Any) -> NativeValue:
    number = c.pyapi.object_getattr_string(record, "_address")
    failed = cgutils.is_null(c.builder, number)
    address = cgutils.alloca_once_value(c.builder, cgutils.voidptr_t(None))
    with c.builder.if_then(c.builder.not_(failed)):
        c.builder.store(c.pyapi.long_as_voidptr(number), address)
        c.pyapi.decref(number)
    pointer = c.builder.bitcast(c.builder.load(address), c.context.get_value_type(kind))
    return NativeValue(pointer, is_error=failed)
