"""Every difference between PyMC's versions, and every use of what it does not make public."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pymc as pm
from pymc.distributions.distribution import Distribution, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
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


def assigned_steps(
    model: pm.Model,
    given: Steps,
    point: Mapping[str, np.ndarray],
    adjust: Callable[[dict[type, list[Variable]]], dict[str, dict[str, Any]]],
) -> Steps:
    """The steps of `pm.sample`. `adjust` may edit PyMC's choice, and returns options by step."""
    own, selected = assign_step_methods(model, given)
    options = adjust(selected)
    return instantiate_steppers(model, own, selected, step_kwargs=options, initial_point=point)


def begin_chain(step: Step, rng: np.random.Generator, tune: int, draws: int) -> None:
    if hasattr(step, "setup_chain"):  # from PyMC 6.3
        step.setup_chain(rng, tune, draws)
    else:
        step.set_rng(rng)


def _locals_of(function: str) -> Mapping[str, Any] | None:
    """PyMC calls two of our hooks without the model, so we look for it in the calling function."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == function and frame.f_globals["__name__"].startswith("pymc."):
            return frame.f_locals
        frame = frame.f_back
    return None


def model_being_assigned() -> pm.Model | None:
    """From inside a step's ``competence``: the model whose variables are being given steps."""
    return (_locals_of("assign_step_methods") or {}).get("model")


def posterior_being_predicted() -> tuple[pm.Model, Mapping[str, Any]] | None:
    """From inside `pm.sample_posterior_predictive`: its model, and its trace's observed data."""
    found = _locals_of("sample_posterior_predictive")
    return None if found is None else (found["model"], found.get("observed_data") or {})


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Without the notices that say nothing about the user's model."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", r".*use of fork\(\) may lead to deadlocks")
        yield


def nuts_has_options() -> bool:
    """Whether `pm.sample` was given ``target_accept`` or ``nuts``, which only NUTS can take."""
    found = _locals_of("sample") or {}
    options = {**found, **found.get("kwargs", {})}
    return any(options.get(name) for name in ("nuts", "target_accept"))
