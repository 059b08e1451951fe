"""Which expressions are the same formula everywhere, so that one evaluation identifies them.

Two rational functions that agree at a random point agree at all points. A clip, a threshold or an
overwritten entry can agree there and differ elsewhere, so only the operations below count.
"""

import numpy as np
import pymc as pm
from pytensor import scalar
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Variable
from pytensor.tensor.basic import Alloc, ExtractDiag
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape
from pytensor.tensor.subtensor import (
    AdvancedIncSubtensor,
    AdvancedSubtensor,
    IncSubtensor,
    Subtensor,
)

from pymc_sbm.models.graph.inspection import has_random_shape, random_parents

_PRODUCTS = (
    scalar.Mul,
    scalar.TrueDiv,
    scalar.Reciprocal,
    scalar.Sqr,
    scalar.Neg,
    scalar.Identity,
    Dot,
    Sum,
)
# These move the entries of their first input, as their other inputs say.
_MOVES = (
    DimShuffle,
    ViewOp,
    Reshape,
    SpecifyShape,
    Alloc,
    ExtractDiag,
    Subtensor,
    AdvancedSubtensor,
)
_WRITES = (IncSubtensor, AdvancedIncSubtensor)


def is_rational(model: pm.Model, expression: Variable) -> bool:
    """Whether it only multiplies, divides, adds and moves the model's variables.

    A constant may not be added: however small, it would swamp the values that underflow.
    """

    def varies(variable: Variable) -> bool:
        """A fixed shape does not count, though it is taken from a random variable."""
        if variable in model.basic_RVs:
            return True
        node = variable.owner
        if node is None:
            return False
        if isinstance(node.op, Shape | Shape_i):
            return has_random_shape(node.inputs[0])
        if variable not in known:
            known[variable] = any(map(varies, node.inputs))
        return known[variable]

    def is_zero(variable: Variable) -> bool:
        return not random_parents(model, [variable]) and not np.any(
            variable.eval(mode="FAST_COMPILE")
        )

    def holds(variable: Variable) -> bool:
        if variable in model.basic_RVs or not varies(variable):
            return True
        op, inputs = variable.owner.op, variable.owner.inputs
        if isinstance(op, Elemwise | Blockwise):
            op = op.scalar_op if isinstance(op, Elemwise) else op.core_op
        if isinstance(op, _PRODUCTS):
            values, fixed = inputs, []
        elif isinstance(op, _MOVES) or (
            isinstance(op, scalar.Cast) and variable.dtype == "float64"
        ):
            values, fixed = inputs[:1], inputs[1:]
        elif isinstance(op, scalar.Switch | scalar.Second):
            values, fixed = inputs[1:], inputs[:1] * isinstance(op, scalar.Switch)
        elif isinstance(op, scalar.Pow):
            values, fixed = inputs[:1], inputs[1:]
        elif isinstance(op, (scalar.Add, scalar.Sub, *_WRITES)):
            count = 2 if isinstance(op, _WRITES) else len(inputs)
            values, fixed = inputs[:count], inputs[count:]
            if not all(varies(value) or is_zero(value) for value in values):
                return False
        else:
            return False
        return not any(map(varies, fixed)) and all(map(holds, values))

    known: dict[Variable, bool] = {}
    return holds(expression)
