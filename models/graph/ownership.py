"""Random variables that a graph uses although its model does not hold them.

No step would update one, and the trace would lack it, so it would act as one arbitrary draw.
"""

from collections.abc import Collection, Sequence

import pymc as pm
from pymc.distributions.distribution import SymbolicRandomVariable
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.type import TensorType

from pymc_sbm.networks.errors import InputError


def is_random(variable: Variable) -> bool:
    op = getattr(variable.owner, "op", None)
    random = isinstance(op, RandomVariable | SymbolicRandomVariable)
    return random and isinstance(variable.type, TensorType)


def unowned(expressions: Sequence[Variable], owned: Collection[Variable]) -> list[Variable]:
    """The random variables, other than `owned`, that the expressions use directly."""
    return [
        variable
        for variable in ancestors(expressions, blockers=owned)
        if is_random(variable) and variable not in owned
    ]


def require_owned(model: pm.Model, name: str, expressions: Sequence[Variable]) -> None:
    """Of the expressions that make up the term called `name`."""
    if found := unowned(expressions, set(model.basic_RVs)):
        raise _refusal(name, found[0])


def require_all_owned(model: pm.Model) -> None:
    owned = set(model.basic_RVs)
    terms = [(rv, rv.owner.inputs) for rv in model.basic_RVs]
    for term, expressions in terms + [(potential, [potential]) for potential in model.potentials]:
        if found := unowned(expressions, owned):
            try:  # the components of a mixture, for one, are rightly not in the model
                model.logp([term])
            except ValueError:
                raise _refusal(term.name, found[0]) from None


def _refusal(name: str, variable: Variable) -> InputError:
    kind = str(getattr(variable.owner.op, "name", "")).removesuffix("_rv")
    what = repr(variable.name) if variable.name else f"an unnamed {kind} distribution"
    return InputError(
        f"{name!r} depends on {what}, which is not a variable of this model and so would never be "
        "sampled. Write the model in a `with pm.Model():` block and name the variable there: "
        "pm.Gamma('alpha', 2, 1), not pm.Gamma.dist(2, 1)."
    )
