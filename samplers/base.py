"""What our step methods share."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep
from pymc.util import RandomGenerator, get_random_generator, get_value_vars_from_user_vars
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.models.graph.ownership import require_all_owned
from pymc_sbm.models.graph.pymc_internals import PortableStep, Step, ask_steps_inside_the_model
from pymc_sbm.networks.errors import InputError, examples

_OPTIONS = ("model", "rng", "initial_point", "compile_kwargs", "blocked")

Start = Callable[[Point, int, np.random.Generator], Point]  # takes the chain's number


class GraphStep(PortableStep):
    """A step that reads the graph once."""

    tune = True

    @property
    def can_jump(self) -> bool:
        """Whether it has found modes to move between. A long run may make that true."""
        return False

    def __init__(
        self,
        vars: Sequence[Variable],
        *,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        **_: Any,
    ) -> None:
        model = pm.modelcontext(model)
        require_all_owned(model)
        for rv in model.observed_RVs:
            if isinstance(rv.owner.op, NetworkRV):
                describe(model).network_in(rv)  # kernels would read a faulty table out of bounds
        self.vars = get_value_vars_from_user_vars(vars, model)
        self.var_names = tuple(value.name for value in self.vars)
        self.rng = get_random_generator(rng)
        self._read_graph(model, [model.values_to_rvs[value] for value in self.vars])

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        """Set up the updates of its `own` random variables."""
        raise NotImplementedError

    def reset_tuning(self) -> None:
        self.tune = True

    def try_harder(self) -> None:
        """The chains have failed the checks, and are about to go on."""

    def start(self, model: pm.Model, init: Any, rng: np.random.Generator) -> Start | None:
        """What gives each of `fit`'s chains its own first point."""
        return None

    def warm_up(self, point: Point) -> None:
        """Load or compile the kernels, so that forked workers inherit them."""
        self.step(point)


class RoleStep(GraphStep):
    """A step for the variables to which the model's description gives its `role`. If it is handed
    another all the same, it passes that on.

    One that is named "nuts" is given the options that `pm.sample` has for NUTS, and then leaves
    its variables to NUTS.
    """

    role: Role

    @classmethod
    def handles(cls, model: pm.Model, rv: Variable) -> bool:
        return describe(model).role_of(rv) is cls.role

    @classmethod
    def competence(cls, var: Variable, has_grad: bool) -> Competence:
        return Competence.IDEAL if role_in_context(var) is cls.role else Competence.INCOMPATIBLE

    @classmethod
    def of(cls, model: pm.Model) -> Self | None:
        """For all the variables of a model that it would take, if there are any."""
        own = describe(model).having(cls.role)
        return cls(own, model=model) if own else None

    def __new__(cls, vars: Sequence[Variable], **kwargs: Any) -> Step:
        if unknown := [key for key in kwargs if key not in _OPTIONS]:
            if cls.name == pm.NUTS.name:
                return pm.NUTS(vars, **kwargs)
            raise InputError(f"{cls.__name__} has no option {examples(unknown)}. Leave it out.")
        model = pm.modelcontext(kwargs.get("model"))
        values = get_value_vars_from_user_vars(vars, model)
        ours = [value for value in values if cls.handles(model, model.values_to_rvs[value])]
        rest = [value for value in values if value not in ours]
        if not rest:
            return super().__new__(cls, values, **kwargs)
        shared = {k: kwargs[k] for k in ("initial_point", "compile_kwargs") if k in kwargs}
        steps = [cls(ours, **kwargs)] if ours else []
        smooth = [value for value in rest if "float" in value.dtype]
        steps += [pm.NUTS(smooth, model=model, **shared)] if smooth else []
        for value in rest:
            if isinstance(model.values_to_rvs[value].owner.op, pm.Categorical):
                steps.append(pm.CategoricalGibbsMetropolis([value], model=model, **shared))
            elif value not in smooth:
                steps.append(pm.Metropolis([value], model=model, **shared))
        return CompoundStep(steps)


def role_in_context(rv: Variable) -> Role | None:
    """In the model whose ``with`` block is open."""
    model = pm.Model.get_context(error_if_none=False)
    return None if model is None else describe(model).role_of(rv)


def register(*steps: type[BlockedStep]) -> None:
    """Let `pm.sample` pick these steps. They go first, because the first of equals wins."""
    ours = [step for step in STEP_METHODS if step.__module__.startswith("pymc_sbm.")]
    STEP_METHODS[:] = [*steps, *(step for step in STEP_METHODS if step not in ours)]
    ask_steps_inside_the_model()


def require_unchanged(step: Step, data: DataWatch) -> None:
    """For the data that the step read once, when it was made."""
    if name := data.changed():
        raise InputError(
            f"{name!r} has changed since this {type(step).__name__} was made. Make the step "
            "again after pm.set_data, or leave out step=."
        )
