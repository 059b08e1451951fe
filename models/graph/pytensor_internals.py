"""Every difference between PyTensor's versions, and every use of what it does not make public."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor import TensorType, subtensor
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.variable import TensorVariable


class _KnowsItsShape(TensorVariable):
    @property
    def shape(self) -> Variable:
        return pt.constant(np.array(self.type.shape, np.int64))


class FixedShapeRV(RandomVariable):
    """A variable whose op gives its shape. Otherwise PyMC would draw it to find that out."""

    def fixed_shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    def _supp_shape_from_params(self, *_: Any, **__: Any) -> tuple[int, ...]:
        return self.fixed_shape()

    def make_node(self, *inputs: Variable) -> Apply:
        node = super().make_node(*inputs)
        node.outputs[1].__class__ = _KnowsItsShape
        return node


def register_numba(kind: type[Op], function_for: Callable[[Op], Callable], version: int) -> None:
    """Let the Numba backend compile such ops. It caches their code under `version`."""
    register_funcify_default_op_cache_key(kind)(
        lambda op, **_: (numba_njit(function_for(op)), version)
    )


def indices_of(node: Apply) -> list[Variable | slice] | None:
    """What is between the brackets, or None if this is no indexing that we can read."""
    kind = type(node.op).__name__
    if kind == "AdvancedSubtensor1":
        return [node.inputs[1]]
    if kind in ("Subtensor", "AdvancedSubtensor") and hasattr(node.op, "idx_list"):
        return list(subtensor.indices_from_subtensor(node.inputs[1:], node.op.idx_list))
    if kind == "AdvancedSubtensor":  # in PyTensor 2 every index is an input, a slice too
        indices = [_as_index(value) for value in node.inputs[1:]]
        return None if any(index is None for index in indices) else indices
    return None


def _as_index(value: Variable) -> Variable | slice | None:
    """None for a new axis, and for a slice that is not constant."""
    if isinstance(value.type, TensorType):
        return value
    if isinstance(value, Constant):
        return value.data
    ends = value.owner.inputs if value.owner else [value]
    return (
        slice(*(end.data for end in ends)) if all(isinstance(e, Constant) for e in ends) else None
    )
