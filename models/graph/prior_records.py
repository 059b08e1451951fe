"""Unnamed distributions as plain data, which a file can hold and a report can print."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.distribution import Distribution
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from pymc_sbm.models.distributions.partitions.gibbs_type import FREE, PartitionDistribution
from pymc_sbm.models.graph.inspection import inputs_of
from pymc_sbm.models.graph.ownership import is_random
from pymc_sbm.networks.errors import InputError

# Where an op's inputs are not the first arguments of its ``dist``.
_ARGUMENTS: dict[str, Callable[..., dict[str, Any]]] = {
    "Exponential": lambda scale: {"lam": 1 / scale},
    "Gamma": lambda alpha, scale: {"alpha": alpha, "beta": 1 / scale},
    "HalfCauchy": lambda *values: {"beta": values[-1]},
    "HalfNormal": lambda *values: {"sigma": values[-1]},
    "Mixture": lambda w, *parts: {"w": w, "comp_dists": list(parts) if parts[1:] else parts[0]},
    "Triangular": lambda lower, c, upper: {"lower": lower, "c": c, "upper": upper},
    "TruncatedNormal": lambda *values: dict(zip(("mu", "sigma", "lower", "upper"), values)),
    "Wald": lambda mu, lam, alpha: {"mu": mu, "lam": lam, "alpha": alpha},
}


def is_distribution(value: Any) -> bool:
    """Whether it is the result of a ``dist``, as opposed to a number or a model's variable."""
    return isinstance(value, Variable) and value.name is None and is_random(value)


def _classes() -> dict[str, Any]:
    """All that a file may name. Simulator and the custom ones would take functions."""
    ours = {
        f"sbm.{kind.__name__}": kind
        for kind in PartitionDistribution.__subclasses__()
        if kind.__module__.startswith("pymc_sbm.")
    }
    ours["pm.LogitNormal"] = pm.LogitNormal  # no `Distribution` in PyMC 6
    return ours | {
        f"pm.{name}": kind
        for name, kind in vars(pm.distributions).items()
        if isinstance(kind, type)
        and issubclass(kind, Distribution)
        and name == kind.__name__
        and getattr(kind, "rv_type", None) is not None
    }


@dataclass(frozen=True)
class PriorRecord:
    name: str  # such as "pm.Gamma"
    arguments: dict[str, Any]  # of its ``dist``

    def build(self) -> Variable:
        if self.name not in (classes := _classes()):
            raise InputError(
                f"The saved model uses {self.name!r}, which is no distribution of this PyMC or "
                "pymc-sbm. Upgrade them, or pass the model: sbm.load(path, model=model)."
            )
        return classes[self.name].dist(**{k: revived(v) for k, v in self.arguments.items()})

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return f"{self.name}.dist({arguments})"


def revived(value: Any) -> Any:
    """A builder's argument, with distributions in place of their records."""
    if type(value) in (list, tuple):
        return type(value)(map(revived, value))
    return value.build() if isinstance(value, PriorRecord) else value


def recorded(value: Any) -> Any:
    """The reverse of `revived`. A distribution that no record would rebuild stays as it is."""
    if type(value) in (list, tuple):
        return type(value)(map(recorded, value))
    if not is_distribution(value):
        return value
    try:
        record = _record(value)
        return record if _same(record.build(), value) else value
    except (TypeError, ValueError, LookupError):
        return value


def holds(value: Any, kind: type) -> bool:
    """Whether arguments have one of this kind, at any depth."""
    if isinstance(value, dict | list | tuple):
        return any(holds(x, kind) for x in (value.values() if isinstance(value, dict) else value))
    return isinstance(value, kind)


def partition_arguments(prior: Variable) -> tuple[Any, dict[str, Any]]:
    """The class of a prior on partitions, and its parameters by name."""
    for kind in PartitionDistribution.__subclasses__():
        if type(prior.owner.op).__name__ == f"{kind.__name__}RV":
            values = [x.data.item() if hasattr(x, "data") else x for x in inputs_of(prior)[1:]]
            named = dict(zip(kind.arguments(), values))
            if "k" in named:
                k, rows = int(named["k"]), prior.owner.op.row_labels
                named["k"] = (rows, k - rows) if rows else k
            return kind, named
    raise InputError(
        "prior must be a prior on partitions, such as sbm.PitmanYor.dist(alpha=1, discount=0.3)."
    )


def _value(parameter: Variable) -> Any:
    if is_distribution(parameter):
        return _record(parameter)
    if any(x.owner is None and not hasattr(x, "data") for x in ancestors([parameter])):
        raise ValueError("not constant")
    return np.asarray(parameter.eval(mode="FAST_COMPILE"))


def _record(dist: Variable) -> PriorRecord:
    op, classes = dist.owner.op, _classes()
    if hasattr(op, "log_v"):
        kind, arguments = partition_arguments(dist)
        arguments = {k: _value(v) if isinstance(v, Variable) else v for k, v in arguments.items()}
        if ((known := inputs_of(dist)[0].data) != FREE).any():
            arguments |= {"n": len(known), "known": known.tolist()}
            arguments |= {"n_rows": op.n_rows} if op.n_rows else {}
        return PriorRecord(f"sbm.{kind.__name__}", arguments)
    if isinstance(op, pm.Truncated):
        *inputs, lower, upper = _truncated_inputs(dist)
        base = op.base_rv_op.make_node(*inputs).default_output()
        name, arguments = "pm.Truncated", {"dist": _record(base)}
        arguments |= {"lower": _value(lower), "upper": _value(upper)}
    else:
        by_type = {getattr(kind, "rv_type", None): name for name, kind in reversed(classes.items())}
        name = "pm.LogitNormal" if type(op).__name__ == "LogitNormal" else by_type[type(op)]
        values = [_value(parameter) for parameter in inputs_of(dist)]
        names = inspect.signature(classes[name].dist).parameters
        spell = _ARGUMENTS.get(name.removeprefix("pm."))
        arguments = spell(*values) if spell else dict(zip(names, values))
    if dist.ndim:
        arguments["shape"] = dist.shape.eval(mode="FAST_COMPILE")
    plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in arguments.items()}
    return PriorRecord(name, plain)


def _truncated_inputs(dist: Variable) -> list[Variable]:
    """Those of the base distribution, and the two bounds. Generators may follow them."""
    inputs = list(dist.owner.inputs)
    while not hasattr(inputs[-1].type, "dtype"):
        inputs.pop()
    return inputs


def _same(first: Variable, second: Variable) -> bool:
    if type(first.owner.op).__name__ != type(second.owner.op).__name__:
        return False
    if hasattr(first.owner.op, "log_v"):  # its arguments were read off by name
        return True
    # A record of a record shows any argument that landed in the wrong place.
    return _close(_record(first), _record(second))


def _close(first: Any, second: Any) -> bool:
    if isinstance(first, PriorRecord):
        pairs = zip(first.arguments.values(), second.arguments.values(), strict=True)
        return first.name == second.name and all(_close(*pair) for pair in pairs)
    if holds(first, PriorRecord):
        return all(_close(*pair) for pair in zip(first, second, strict=True))
    return np.allclose(first, second, rtol=1e-12, atol=0)
