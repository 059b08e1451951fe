"""Every use of what PyTensor does not make public."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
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
