"""Every difference between PyMC's versions, and every use of what it does not make public."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pymc as pm
from pymc.distributions.distribution import Distribution, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.sampling import mcmc
from pymc.step_methods.compound import BlockedStep, CompoundStep, StepMethodState
from pytensor.graph.basic import Variable
from pytensor.graph.op import Op

PYMC6 = int(pm.__version__.split(".")[0]) >= 6

Step: TypeAlias = BlockedStep | CompoundStep
Steps: TypeAlias = Step | Sequence[Step] | None  # as `pm.sample` takes them

register_logp, register_start = _logprob.register, _support_point.register


def default_transform_of(dist: Variable) -> Any:
    return _default_transform(dist.owner.op, dist)


def variable_of(op: Op, inputs: list[Variable], **kwargs: Any) -> Variable:
    """What a ``dist`` returns. PyMC looks for the op on a class, but ours differ between calls."""
    holder = SimpleNamespace(rv_op=op, rv_type=type(op))
    return Distribution.dist.__func__(holder, inputs, **kwargs)


class PortableStep(BlockedStep):
    """A step that pickles without its constructor's arguments, which hold the whole model."""

    _state_class = StepMethodState

    def __reduce_ex__(self, protocol: Any) -> tuple:
        state = {k: v for k, v in self.__dict__.items() if k != "_BlockedStep__newargs"}
        return _blank, (type(self),), state


def _blank(cls: type) -> Any:
    return object.__new__(cls)


def begin_chain(step: Step, rng: np.random.Generator, tune: int, draws: int) -> None:
    if hasattr(step, "setup_chain"):  # from PyMC 6.3
        step.setup_chain(rng, tune, draws)
    else:
        step.set_rng(rng)


def ask_steps_inside_the_model() -> None:
    """PyMC asks a step about a variable without naming the model. From now on it does so inside
    the model's ``with`` block, also for ``pm.sample(model=model)``. Nothing else changes."""
    assign = inspect.unwrap(mcmc.assign_step_methods)

    @wraps(assign)
    def inside(model: pm.Model, *args: Any, **kwargs: Any) -> Any:
        with model:
            return assign(model, *args, **kwargs)

    mcmc.assign_step_methods = inside


def assigned_steps(
    model: pm.Model,
    given: Steps,
    point: Mapping[str, np.ndarray],
    adjust: Callable[[dict[type, list[Variable]]], dict[type, dict[str, Any]]],
) -> list[Step]:
    """The steps of `pm.sample`. `adjust` may edit PyMC's choice, and returns options by step."""
    own, selected = mcmc.assign_step_methods(model, given)
    options, shared = adjust(selected), {"model": model, "initial_point": point}
    return own + [kind(vars=x, **shared, **options.get(kind, {})) for kind, x in selected.items()]


def posterior_being_predicted() -> tuple[pm.Model, Mapping[str, Any]] | None:
    """From inside `pm.sample_posterior_predictive`: its model, and its trace's observed data.

    PyMC tells an op neither, nor that it draws from the posterior, so only the stack has them.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        is_pymc = frame.f_globals.get("__name__", "").startswith("pymc.")
        if is_pymc and frame.f_code.co_name == "sample_posterior_predictive":
            return frame.f_locals["model"], frame.f_locals.get("observed_data") or {}
    return None


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Without the notices that say nothing about the user's model."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", r".*use of fork\(\) may lead to deadlocks")
        yield
