"""Find the node effects of a `BlockLogit` that may move together with the labels."""

import pymc as pm
from pytensor import scalar
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Variable
from pytensor.tensor.shape import SpecifyShape

from pymc_sbm.models.distributions.networks.logit import LogitInputs
from pymc_sbm.models.graph.inspection import children, inputs_of, random_parents, scale_of


def _adds(model: pm.Model, expression: Variable, rv: Variable) -> bool:
    """Whether the expression is `rv` plus terms without it."""
    if expression is rv:
        return True
    inputs, op = expression.owner.inputs, expression.owner.op
    using = [place for place, x in enumerate(inputs) if rv in random_parents(model, [x])]
    op = getattr(op, "scalar_op", op)
    first_only = isinstance(op, scalar.Sub | scalar.Identity | SpecifyShape | ViewOp)
    passes = len(using) == 1 if isinstance(op, scalar.Add) else first_only and using == [0]
    return passes and _adds(model, inputs[using[0]], rv)


def movable_effects(model: pm.Model, term: Variable) -> list[Variable | None]:
    """For senders, and in a directed network for receivers too, a free variable or None.

    It must be a normal vector that is added to that effect, and has no other use.
    """
    inputs, directed = LogitInputs(*inputs_of(term)), term.owner.op.network.directed
    effects = [inputs.sender, inputs.receiver]

    def find(effect: Variable, other: Variable) -> Variable | None:
        rest = [inputs.beta, inputs.similarity, inputs.offset, *[other] * directed]
        alone = random_parents(model, [effect]) - random_parents(model, rest)
        for rv in model.free_RVs:
            if (
                rv in alone
                and isinstance(rv.owner.op, pm.Normal)
                and rv.type.broadcastable == (False,)
                and getattr(scale_of(model, rv), "kind", None) == "plain"
                and children(model, rv) == [term]
                and _adds(model, effect, rv)
            ):
                return rv
        return None

    return [find(*effects), find(*effects[::-1])][: 1 + directed]
