"""How an expression responds to a variable, if the graph shows that response to be constant."""

from functools import lru_cache

import numpy as np
import pymc as pm
import pytensor
from pytensor import scalar
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.replace import clone_replace
from pytensor.tensor import subtensor
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from pymc_sbm.models.graph.inspection import has_random_shape, random_parents, scale_of

# Linear in their first input, while the others are constant.
_IN_FIRST = (
    DimShuffle,
    Reshape,
    SpecifyShape,
    ViewOp,
    subtensor.Subtensor,
    subtensor.AdvancedSubtensor,
    getattr(subtensor, "AdvancedSubtensor1", subtensor.AdvancedSubtensor),
    scalar.Identity,
    scalar.Neg,
    scalar.TrueDiv,
)
Responses = dict[Variable, tuple[np.ndarray, np.ndarray]]


def _degree(expression: Variable, known: dict[Variable, int]) -> int:
    """0 if it is constant, 1 if it is affine in the variables of degree 1, and otherwise more."""
    if expression not in known:
        if expression.owner is None:
            return 0 if isinstance(expression, Constant) else 2  # data can be set anew
        op = getattr(expression.owner.op, "scalar_op", expression.owner.op)
        if isinstance(op, Shape | Shape_i):
            return 2 * has_random_shape(expression.owner.inputs[0])
        first, *rest = degrees = [_degree(x, known) for x in expression.owner.inputs] or [0]
        if isinstance(op, scalar.Add | scalar.Sub):
            known[expression] = max(degrees)
        elif isinstance(op, scalar.Mul):
            known[expression] = sum(degrees)
        else:
            known[expression] = (
                first if isinstance(op, _IN_FIRST) and not any(rest) else 2 * any(degrees)
            )
    return known[expression]


def responses(model: pm.Model, expression: Variable) -> Responses | None:
    """For each variable that an affine expression uses, a change in it and the change it makes.

    The changes are random numbers, so whatever rule explains one explains all. None if the
    expression is not affine, or uses a variable that is transformed or observed.
    """
    parents = random_parents(model, [expression])
    used = tuple(rv for rv in model.free_RVs if rv in parents)
    plain = all(getattr(scale_of(model, rv), "kind", None) == "plain" for rv in used)
    if len(used) < len(parents) or not plain or any(rv.dtype != "float64" for rv in used):
        return None
    if _degree(expression, dict.fromkeys(used, 1)) > 1:
        return None
    return _probe(expression, used) if used else {}


def shape_of(rv: Variable) -> tuple[int, ...]:
    """Even if it comes from the model's coordinates, and so is no part of the type."""
    return tuple(rv.shape.eval(mode="FAST_COMPILE")) if None in rv.type.shape else rv.type.shape


@lru_cache(maxsize=16)  # several tests ask about the same expression
def _probe(expression: Variable, used: tuple[Variable, ...]) -> Responses:
    inputs, rng = [rv.type() for rv in used], np.random.default_rng(0)
    output = clone_replace(expression, dict(zip(used, inputs)))
    function = pytensor.function(inputs, output, mode="FAST_COMPILE", on_unused_input="ignore")
    zeros, found = [np.zeros(shape_of(rv)) for rv in used], {}
    for place, rv in enumerate(used):
        change = np.asarray(rng.uniform(1, 2, zeros[place].shape))
        changed = function(*zeros[:place], change, *zeros[place + 1 :])
        found[rv] = change, changed - function(*zeros)
    return found
