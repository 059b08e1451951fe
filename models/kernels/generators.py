"""Pass a NumPy generator to a kernel as one integer.

Numba takes some 25 microseconds to unpack a generator, which is as long as a sweep of a small
network. The address of its `bitgen_t`, a part of NumPy's C interface, leads to the same stream.
"""

from typing import Any

import numpy as np
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

_GENERATOR = typeof(np.random.default_rng(0))
# Numba's names for the first members of `bitgen_t`, in their order there.
_MEMBERS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")


def address_of(rng: np.random.Generator) -> int:
    """Valid for as long as `rng` lives."""
    return rng.bit_generator.ctypes.bit_generator.value


@intrinsic
def generator_at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = builder.inttoptr(arguments[0], cgutils.intp_t.as_pointer())
        bits = context.make_helper(builder, types.NumPyRandomBitGeneratorType("bit_generator"))
        for index, name in enumerate(_MEMBERS):
            setattr(bits, name, builder.load(cgutils.gep(builder, members, index)))
        generator = context.make_helper(builder, _GENERATOR)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return _GENERATOR(types.intp), generate
